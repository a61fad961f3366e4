//! Dedupe hashes in sets of small pages, where a look-up reads only the page that its hash would be on.
//!
//! A page's id is a flag, its shard, its set's day and place within that day, and its number.

use crate::storage::{Cell, Param, Result, Sql};

pub const FLAG: i64 = 1 << 52;
pub const PAGE_BYTES: usize = 4 << 10;
pub const MAX_SET_BYTES: usize = PAGE_BYTES << NUMBER_BITS;
/// A day and a place, as the rows of a log have them, in SQL.
pub const MOMENT: &str = "(id >> 10 & 68719476735)";

const NUMBER_BITS: u32 = 10;
const MOMENT_BITS: u32 = 36;
const PLACE_BITS: u32 = 20;

#[derive(Clone, Copy)]
pub struct Set {
    first_id: i64,
    pages: usize,
}

fn first_id(shard: u8, moment: i64) -> i64 {
    FLAG + (((i64::from(shard) << MOMENT_BITS) + moment) << NUMBER_BITS)
}

pub fn are_of_one_set(a: i64, b: i64) -> bool {
    a >= FLAG && a >> NUMBER_BITS == b >> NUMBER_BITS
}

/// Latest first. It reads one row of each.
pub fn sets(sql: &dyn Sql, shard: u8) -> Result<Vec<Set>> {
    let (mut sets, mut end) = (Vec::new(), first_id(shard, 1 << MOMENT_BITS));
    loop {
        let range = [Param::Integer(first_id(shard, 0)), Param::Integer(end)];
        let last = sql.number("SELECT max(id) FROM seen WHERE id >= ? AND id < ?", &range)?;
        if last == 0 {
            return Ok(sets);
        }
        end = last >> NUMBER_BITS << NUMBER_BITS;
        sets.push(Set { first_id: end, pages: (last - end) as usize + 1 });
    }
}

impl Set {
    fn page_of(self, hash: u64) -> usize {
        (((hash >> 32) * self.pages as u64) >> 32) as usize
    }

    fn moment(self) -> i64 {
        self.first_id >> NUMBER_BITS & ((1 << MOMENT_BITS) - 1)
    }

    /// Visits the pages that these hashes, which are in order, would be on.
    pub fn read(self, sql: &dyn Sql, hashes: impl Iterator<Item = u64>, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let mut ids: Vec<_> = hashes.map(|hash| self.first_id + self.page_of(hash) as i64).collect();
        ids.dedup();
        let statement = "SELECT hashes FROM seen WHERE id IN (SELECT value FROM json_each(?))";
        sql.query(statement, &[Param::Text(&format!("{ids:?}"))], &mut |row| {
            if let [Cell::Blob(page)] = row {
                visit(page);
            }
            Ok(())
        })
    }
}

/// Deletes the rows from one id to another, and adds their hashes to `hashes`.
pub fn take(sql: &dyn Sql, first_id: i64, last_id: i64, hashes: &mut Vec<u64>) -> Result<()> {
    let range = [Param::Integer(first_id), Param::Integer(last_id)];
    sql.query("DELETE FROM seen WHERE id BETWEEN ? AND ? RETURNING hashes", &range, &mut |row| {
        if let [Cell::Blob(stored)] = row {
            hashes.extend(stored.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)));
        }
        Ok(())
    })
}

/// Stores hashes as a set. It takes in the day's sets that are not much larger, so that a day has few.
pub fn put(sql: &dyn Sql, shard: u8, mut moment: i64, mut hashes: Vec<u64>) -> Result<()> {
    let day = moment >> PLACE_BITS;
    for set in sets(sql, shard)?.into_iter().filter(|set| set.moment() >> PLACE_BITS == day) {
        moment = moment.max(set.moment() + 1);
        let (ours, theirs) = (hashes.len() * 8, set.pages * PAGE_BYTES);
        if theirs <= 2 * ours && theirs + ours <= MAX_SET_BYTES {
            take(sql, set.first_id, set.first_id + set.pages as i64 - 1, &mut hashes)?;
        }
    }
    let pages = (hashes.len() * 8).min(MAX_SET_BYTES).div_ceil(PAGE_BYTES);
    let (set, mut bodies) = (Set { first_id: first_id(shard, moment), pages }, vec![Vec::new(); pages]);
    for hash in hashes {
        if let Some(body) = bodies.get_mut(set.page_of(hash)) {
            body.extend(hash.to_le_bytes());
        }
    }
    for (id, body) in (set.first_id..).zip(bodies) {
        sql.execute("INSERT OR REPLACE INTO seen VALUES (?, ?)", &[Param::Integer(id), Param::Blob(&body)])?;
    }
    Ok(())
}
