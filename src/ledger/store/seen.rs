//! Remembers for a week which records were counted, as keyed 64-bit hashes packed many to a row.
//!
//! New hashes are added to a log, which takes one write for each shard and is read whole. A row's id is its shard, its
//! day and its place within that day. The place follows the time at which the row was begun, so that a backup can take
//! the latest. Ordinary traffic has many records in few shards. Once much log is read for few records, it is moved into
//! [pages](super::seen_pages).

use std::cmp::Reverse;

use super::seen_pages::{self, MAX_SET_BYTES, PAGE_BYTES};
use crate::{
    aggregate::Secret,
    record::{Day, Digest, Timestamp},
    storage::{Cell, Param, Result, Sql},
};

pub const DEDUPE_DAYS: u32 = 7;
const SHARD_SHIFT: u32 = 40;
const MOMENT_MASK: i64 = (1 << SHARD_SHIFT) - 1;
const DAY_SHIFT: u32 = 20;
const PLACES_A_SECOND: u64 = 8;
/// A row takes more hashes until it is this large.
const ROW_BYTES: usize = 64 * 1024;
/// So much log may be read where pages would do with half as much. It is cheaper than the rows that pages take.
const TOLERATED_BYTES: usize = 2 << 20;
const MIN_PAGES: usize = 4;

/// A digest's shard, keyed hash and index.
type Hashed = (u8, u64, usize);

/// Rows of one shard's log that follow each other on one day.
struct Stretch {
    shard: u8,
    first_id: i64,
    last_id: i64,
    bytes: usize,
}

/// For each digest, whether this is its first sighting. Remembers those that are.
pub fn admit(sql: &dyn Sql, secret: Secret, now: Timestamp, digests: &[Digest]) -> Result<Vec<bool>> {
    let mut all: Vec<Hashed> =
        (0..).zip(digests).map(|(index, digest)| (digest.shard(), secret.hash(&digest.to_bytes()), index)).collect();
    all.sort_by_key(|&(shard, hash, _)| (shard, hash));
    all.dedup_by_key(|&mut (shard, hash, _)| (shard, hash));
    let (mut is_new, mut wasteful) = (vec![false; digests.len()], Vec::new());
    for hashes in all.chunk_by(|a, b| a.0 == b.0) {
        let (new, log) = admit_to_shard(sql, now, hashes)?;
        wasteful.extend(log.into_iter().filter(|it| it.bytes >= PAGE_BYTES * MIN_PAGES.max(2 * hashes.len())));
        for index in new {
            if let Some(flag) = is_new.get_mut(index) {
                *flag = true;
            }
        }
    }
    move_to_pages(sql, wasteful).map(|()| is_new)
}

/// Finds which of some sorted, distinct hashes are among those stored.
struct Search<'a> {
    hashes: &'a [Hashed],
    /// Of the hashes' top 18 bits. It spares nearly every stored hash the binary search.
    bitmap: Vec<u64>,
    is_known: Vec<bool>,
}

impl<'a> Search<'a> {
    fn slot(hash: u64) -> (usize, u64) {
        ((hash >> 52) as usize, 1 << (hash >> 46 & 63))
    }

    fn new(hashes: &'a [Hashed]) -> Self {
        let mut bitmap = vec![0; 1 << 12];
        for (word, bit) in hashes.iter().map(|&(_, hash, _)| Self::slot(hash)) {
            if let Some(word) = bitmap.get_mut(word) {
                *word |= bit;
            }
        }
        Self { hashes, bitmap, is_known: vec![false; hashes.len()] }
    }

    fn look_in(&mut self, stored: &[u8]) {
        for hash in stored.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)) {
            let (word, bit) = Self::slot(hash);
            if self.bitmap.get(word).is_some_and(|word| word & bit != 0)
                && let Ok(found) = self.hashes.binary_search_by_key(&hash, |&(_, hash, _)| hash)
                && let Some(flag) = self.is_known.get_mut(found)
            {
                *flag = true;
            }
        }
    }
}

/// Takes one shard's sorted, distinct hashes. Returns the indexes of those that are new, and the log that was read.
fn admit_to_shard(sql: &dyn Sql, now: Timestamp, hashes: &[Hashed]) -> Result<(Vec<usize>, Vec<Stretch>)> {
    let Some(&(shard, ..)) = hashes.first() else { return Ok(Default::default()) };
    let mut search = Search::new(hashes);
    for set in seen_pages::sets(sql, shard)? {
        set.read(sql, hashes.iter().map(|&(_, hash, _)| hash), |page| search.look_in(page))?;
    }

    let first = i64::from(shard) << SHARD_SHIFT;
    let todays_first = first | i64::from(now.day().0) << DAY_SHIFT;
    let fresh = todays_first + (now.0 % Timestamp::DAY * PLACES_A_SECOND) as i64;
    let (mut id, mut body, mut log) = (fresh, Vec::new(), Vec::<Stretch>::new());
    let range = [Param::Integer(first), Param::Integer(first + (1 << SHARD_SHIFT))];
    sql.query("SELECT id, hashes FROM seen WHERE id >= ? AND id < ? ORDER BY id", &range, &mut |row| {
        let [Cell::Integer(row_id), Cell::Blob(stored)] = row else { return Ok(()) };
        let (row_id, bytes) = (*row_id, stored.len());
        search.look_in(stored);
        match log.last_mut() {
            Some(last) if last.first_id >> DAY_SHIFT == row_id >> DAY_SHIFT && last.bytes + bytes <= MAX_SET_BYTES => {
                (last.last_id, last.bytes) = (row_id, last.bytes + bytes);
            }
            _ => log.push(Stretch { shard, first_id: row_id, last_id: row_id, bytes }),
        }
        if row_id >= todays_first {
            (id, body) =
                if bytes < ROW_BYTES { (row_id, std::mem::take(stored)) } else { (fresh.max(row_id + 1), vec![]) };
        }
        Ok(())
    })?;

    let new: Vec<_> = hashes.iter().zip(search.is_known).filter(|(_, known)| !known).map(|(&entry, _)| entry).collect();
    if !new.is_empty() {
        body.extend(new.iter().flat_map(|(_, hash, _)| hash.to_le_bytes()));
        let statement = "INSERT INTO seen VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET hashes = excluded.hashes";
        sql.execute(statement, &[Param::Integer(id), Param::Blob(&body)])?;
    }
    Ok((new.into_iter().map(|(.., index)| index).collect(), log))
}

/// Moves the largest, a few megabytes at a time. A backup that is running needs the rows where they are.
fn move_to_pages(sql: &dyn Sql, mut wasteful: Vec<Stretch>) -> Result<()> {
    let bytes: usize = wasteful.iter().map(|stretch| stretch.bytes).sum();
    if bytes <= TOLERATED_BYTES || sql.number("SELECT count(*) FROM backups", &[])? > 0 {
        return Ok(());
    }
    wasteful.sort_by_key(|stretch| Reverse(stretch.bytes));
    let mut moved = 0;
    for Stretch { shard, first_id, last_id, bytes } in wasteful {
        if moved >= 2 * MAX_SET_BYTES {
            break;
        }
        let mut hashes = Vec::new();
        seen_pages::take(sql, first_id, last_id, &mut hashes)?;
        seen_pages::put(sql, shard, last_id & MOMENT_MASK, hashes)?;
        moved += bytes;
    }
    Ok(())
}

/// Whether a row could have this id. Its day is before the year 2149.
pub fn is_id(id: i64) -> bool {
    let is_of_log = (0..64 << SHARD_SHIFT).contains(&id) && (id & MOMENT_MASK) >> DAY_SHIFT < 0xffff;
    is_of_log || (seen_pages::FLAG..2 * seen_pages::FLAG).contains(&id)
}

/// A row's day and place, in SQL.
fn moment() -> String {
    format!("CASE WHEN id >= {} THEN {} ELSE id & {MOMENT_MASK} END", seen_pages::FLAG, seen_pages::MOMENT)
}

/// Whether a row is from before `day`, in SQL.
pub fn is_before(day: Day) -> String {
    format!("{} < {}", moment(), i64::from(day.0) << DAY_SHIFT)
}

/// The id and length of the latest rows, up to the first that reaches `bytes` in all and the rest of its set of pages.
/// Rows only ever grow at the end.
pub fn latest(sql: &dyn Sql, bytes: usize) -> Result<Vec<(i64, i64)>> {
    let newest_first = format!("SELECT id, length(hashes) FROM seen ORDER BY {} DESC, id LIMIT 10000", moment());
    let mut rows = sql.rows(&newest_first, &[], |row| Some((row.first()?.integer(), row.get(1)?.integer())))?;
    let (mut left, mut last_kept) = (bytes as i64, 0);
    rows.retain(|&(id, length)| {
        let is_kept = left > 0 || seen_pages::are_of_one_set(id, last_kept);
        if is_kept {
            (left, last_kept) = (left - length, id);
        }
        is_kept
    });
    Ok(rows)
}
