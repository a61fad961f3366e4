//! Deletes in small batches what would hold the Ledger for long if it were deleted at once.

use super::{documents::Documents, key::Key, seen, state::State};
use crate::{
    record::Day,
    runtime::Runtime,
    storage::{Result, Sql},
};

/// A row of dedupe hashes is up to 64 KiB.
const BATCH_ROWS: usize = 1_000;

/// Frees the name of a table. [`clear`] deletes its rows.
pub fn discard(sql: &dyn Sql, table: &str, runtime: &dyn Runtime) -> Result<()> {
    sql.execute(&format!("ALTER TABLE {table} RENAME TO discarded_{:x}", runtime.random()), &[])
}

/// Deletes one batch from discarded tables, abandoned backups and expired hashes. Returns whether more may remain.
pub fn clear(documents: Documents) -> Result<bool> {
    documents.update(Key::State, |state: &mut State| {
        state.has_leftovers = delete_batch(documents.sql, state.hashes_kept_from)?;
        Ok(state.has_leftovers)
    })?
}

fn delete_batch(sql: &dyn Sql, hashes_kept_from: Day) -> Result<bool> {
    let mut room = BATCH_ROWS;
    let mut delete = |table: &str, condition: &str| -> Result<bool> {
        let batch = format!("SELECT rowid FROM {table} WHERE {condition} LIMIT {room}");
        let deleted =
            sql.rows(&format!("DELETE FROM {table} WHERE rowid IN ({batch}) RETURNING 1"), &[], |_| Some(()))?;
        room = room.saturating_sub(deleted.len());
        Ok(room == 0)
    };
    let discarded = "SELECT name FROM sqlite_master WHERE type = 'table' AND name GLOB 'discarded_*'";
    for table in sql.rows(discarded, &[], |row| Some(row.first()?.text().to_owned()))? {
        if delete(&table, "1")? {
            return Ok(true);
        }
        sql.execute(&format!("DROP TABLE {table}"), &[])?;
    }
    Ok(delete("frozen", "backup NOT IN (SELECT id FROM backups)")?
        || delete("seen", &seen::is_before(hashes_kept_from))?)
}
