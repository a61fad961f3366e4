//! The tables, and the steps that bring an older ledger up to date.

use crate::storage::{Cell, Param, Result, Sql, StorageError};

/// Step `n` turns format `n` into `n + 1`. A released step is never edited.
const MIGRATIONS: [&[&str]; 1] = [&[
    "CREATE TABLE documents (key TEXT PRIMARY KEY, body BLOB NOT NULL)",
    "CREATE TABLE seen (id INTEGER PRIMARY KEY, hashes BLOB NOT NULL)",
    "CREATE TABLE set_aside (key TEXT PRIMARY KEY, tried_on INTEGER NOT NULL) WITHOUT ROWID",
]];

pub const FORMAT: usize = MIGRATIONS.len();

pub fn migrate(sql: &dyn Sql) -> Result<()> {
    sql.execute("CREATE TABLE IF NOT EXISTS format (version INTEGER PRIMARY KEY)", &[])?;
    let mut stored = 0;
    sql.query("SELECT max(version) FROM format", &[], &mut |row| {
        if let [Cell::Integer(version)] = row {
            stored = *version as usize;
        }
        Ok(())
    })?;
    for (step, statements) in (stored + 1..).zip(MIGRATIONS.get(stored..).ok_or(StorageError::NewerFormat)?) {
        statements.iter().try_for_each(|statement| sql.execute(statement, &[]))?;
        sql.execute("INSERT INTO format VALUES (?)", &[Param::Integer(step as i64)])?;
    }
    Ok(())
}
