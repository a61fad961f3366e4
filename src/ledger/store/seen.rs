//! Remembers for a week which records were counted, as keyed 64-bit hashes packed many to a row.
//!
//! A row's id is its shard, its day and its place within that day, so a shard is one range of ids. The place follows
//! the time at which the row was begun, so that a backup can take the latest.

use crate::{
    aggregate::Secret,
    record::{Day, Digest, Timestamp},
    storage::{Cell, Param, Result, Sql},
};

const DEDUPE_DAYS: u32 = 7;
const SHARD_SHIFT: u32 = 40;
const DAY_SHIFT: u32 = 20;
const PLACES_A_SECOND: u64 = 8;
/// A row takes more hashes until it is this large.
const ROW_BYTES: usize = 64 * 1024;
/// The day of a row, in SQL.
const ROW_DAY: &str = "(id >> 20 & 1048575)";

/// A digest's shard, keyed hash and index.
type Hashed = (u8, u64, usize);

/// For each digest, whether this is its first sighting. Remembers those that are.
pub fn admit(sql: &dyn Sql, secret: Secret, now: Timestamp, digests: &[Digest]) -> Result<Vec<bool>> {
    let mut all: Vec<Hashed> =
        (0..).zip(digests).map(|(index, digest)| (digest.shard(), secret.hash(&digest.to_bytes()), index)).collect();
    all.sort_by_key(|&(shard, hash, _)| (shard, hash));
    all.dedup_by_key(|&mut (shard, hash, _)| (shard, hash));
    let mut is_new = vec![false; digests.len()];
    for hashes in all.chunk_by(|a, b| a.0 == b.0) {
        for index in admit_to_shard(sql, now, hashes)? {
            if let Some(flag) = is_new.get_mut(index) {
                *flag = true;
            }
        }
    }
    Ok(is_new)
}

/// Takes one shard's sorted, distinct hashes and returns the indexes of those that are new.
fn admit_to_shard(sql: &dyn Sql, now: Timestamp, hashes: &[Hashed]) -> Result<Vec<usize>> {
    let Some(&(shard, ..)) = hashes.first() else { return Ok(Vec::new()) };
    // A bitmap of the hashes' top 18 bits spares nearly every stored hash the binary search.
    let mut bitmap = vec![0u64; 1 << 12];
    let slot = |hash: u64| ((hash >> 52) as usize, 1u64 << (hash >> 46 & 63));
    for (word, bit) in hashes.iter().map(|&(_, hash, _)| slot(hash)) {
        if let Some(word) = bitmap.get_mut(word) {
            *word |= bit;
        }
    }

    let first = i64::from(shard) << SHARD_SHIFT;
    let todays_first = first | i64::from(now.day().0) << DAY_SHIFT;
    let fresh = todays_first + (now.0 % Timestamp::DAY * PLACES_A_SECOND) as i64;
    let (mut id, mut body) = (fresh, Vec::new());
    let mut known = vec![false; hashes.len()];
    let range = [Param::Integer(first), Param::Integer(first + (1 << SHARD_SHIFT))];
    sql.query("SELECT id, hashes FROM seen WHERE id >= ? AND id < ? ORDER BY id", &range, &mut |row| {
        let [Cell::Integer(row_id), Cell::Blob(stored)] = row else { return Ok(()) };
        for hash in stored.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)) {
            let (word, bit) = slot(hash);
            if bitmap.get(word).is_some_and(|word| word & bit != 0)
                && let Ok(found) = hashes.binary_search_by_key(&hash, |&(_, hash, _)| hash)
                && let Some(flag) = known.get_mut(found)
            {
                *flag = true;
            }
        }
        if *row_id >= todays_first {
            (id, body) = if stored.len() < ROW_BYTES {
                (*row_id, std::mem::take(stored))
            } else {
                (fresh.max(*row_id + 1), vec![])
            };
        }
        Ok(())
    })?;

    let new: Vec<_> = hashes.iter().zip(known).filter(|(_, known)| !known).map(|(&entry, _)| entry).collect();
    if !new.is_empty() {
        body.extend(new.iter().flat_map(|(_, hash, _)| hash.to_le_bytes()));
        put_row(sql, id, &body)?;
    }
    Ok(new.into_iter().map(|(.., index)| index).collect())
}

fn put_row(sql: &dyn Sql, id: i64, hashes: &[u8]) -> Result<()> {
    let statement = "INSERT INTO seen VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET hashes = excluded.hashes";
    sql.execute(statement, &[Param::Integer(id), Param::Blob(hashes)])
}

/// The week runs from the oldest record still waiting, so that a late analysis still knows its copies.
pub fn expire(sql: &dyn Sql, oldest_waiting: Day) -> Result<()> {
    let oldest_kept = oldest_waiting.minus(DEDUPE_DAYS);
    sql.execute(&format!("DELETE FROM seen WHERE {ROW_DAY} < ?"), &[Param::Integer(oldest_kept.0.into())])
}

/// The id and length of the latest rows, up to the first that reaches `bytes` in all. Rows only ever grow at the end.
pub fn latest(sql: &dyn Sql, bytes: usize) -> Result<Vec<(i64, i64)>> {
    let newest_first =
        format!("SELECT id, length(hashes) FROM seen ORDER BY id & {} DESC, id", (1i64 << SHARD_SHIFT) - 1);
    let mut rows = sql.rows(&newest_first, &[], |row| Some((row.first()?.integer(), row.get(1)?.integer())))?;
    let mut left = bytes as i64;
    rows.retain(|(_, length)| {
        left -= length;
        left + length > 0
    });
    Ok(rows)
}
