//! The tables, and the steps that bring an older ledger up to date.

mod format_2;
mod format_3;
mod json;

use super::store::{
    documents::{Documents, decode, encode},
    index::Index,
    key::Key,
    queries::fits,
    state::State,
};
use crate::storage::{Param, Result, StorageError};

/// The statements at place `n` turn the tables of format `n` into those of `n + 1`. Released ones are never edited.
const TABLES: [&[&str]; 3] = [FORMAT_1, FORMAT_2, &[]];

const FORMAT_1: &[&str] = &[
    "CREATE TABLE documents (key TEXT PRIMARY KEY, body BLOB NOT NULL)",
    "CREATE TABLE seen (id INTEGER PRIMARY KEY, hashes BLOB NOT NULL)",
    "CREATE TABLE set_aside (key TEXT PRIMARY KEY, tried_on INTEGER NOT NULL) WITHOUT ROWID",
];

const FORMAT_2: &[&str] = &[
    // Indexes of the clusters. A sweep makes both again from the documents.
    "CREATE TABLE signatures (id INTEGER PRIMARY KEY, cluster INTEGER NOT NULL)",
    "CREATE TABLE cards (id INTEGER PRIMARY KEY, product TEXT, score INTEGER, records INTEGER, serial INTEGER, \
     sources INTEGER, hidden INTEGER, status TEXT, kept INTEGER, familiar INTEGER, networks TEXT, event_at INTEGER, \
     fixed_at INTEGER, first_version TEXT, content_types TEXT, public_fingerprint TEXT, fingerprint TEXT, \
     listing TEXT, profile BLOB)",
    "CREATE INDEX cards_by_rank ON cards (product, score DESC, records DESC, serial, sources, hidden, kept, status)",
    // While a backup runs, the triggers keep each row as it was when the backup began, or null if it was not.
    "CREATE TABLE backups (id INTEGER PRIMARY KEY, started_at INTEGER NOT NULL, seen BLOB NOT NULL)",
    "CREATE TABLE frozen (backup INTEGER, key TEXT, body BLOB, PRIMARY KEY (backup, key))",
    "CREATE TRIGGER freeze_insert AFTER INSERT ON documents BEGIN INSERT INTO frozen SELECT id, new.key, NULL \
     FROM backups WHERE NOT EXISTS (SELECT 1 FROM frozen WHERE backup = id AND key = new.key); END",
    "CREATE TRIGGER freeze_update AFTER UPDATE ON documents BEGIN INSERT INTO frozen SELECT id, old.key, old.body \
     FROM backups WHERE NOT EXISTS (SELECT 1 FROM frozen WHERE backup = id AND key = old.key); END",
    "CREATE TRIGGER freeze_delete AFTER DELETE ON documents BEGIN INSERT INTO frozen SELECT id, old.key, old.body \
     FROM backups WHERE NOT EXISTS (SELECT 1 FROM frozen WHERE backup = id AND key = old.key); END",
    // The rows of an import, until all of it has arrived.
    "CREATE TABLE staged (upload INTEGER, key TEXT, staged_on INTEGER, body BLOB, PRIMARY KEY (upload, key))",
    // During the deploy, the old Ledger set aside what the new Worker had stored.
    "DELETE FROM set_aside",
];

pub const FORMAT: usize = TABLES.len();

pub fn migrate(documents: Documents) -> Result<()> {
    let sql = documents.sql;
    sql.execute("CREATE TABLE IF NOT EXISTS format (version INTEGER PRIMARY KEY)", &[])?;
    let stored = sql.number("SELECT max(version) FROM format", &[])? as usize;
    for (step, statements) in (stored + 1..).zip(TABLES.get(stored..).ok_or(StorageError::NewerFormat)?) {
        statements.iter().try_for_each(|statement| sql.execute(statement, &[]))?;
        sql.execute("INSERT INTO format VALUES (?)", &[Param::Integer(step as i64)])?;
    }
    if stored < FORMAT {
        Index(sql).reset()?;
        upgrade_documents(documents, stored)?;
    }
    Ok(())
}

pub fn upgrade_documents(documents: Documents, format: usize) -> Result<()> {
    if format == 1 {
        format_2::from_format_1(documents)?;
    }
    if !matches!(format, 1 | 2) {
        return Ok(());
    }
    documents.each_key("", |name| {
        let Some((key, body)) = Key::parse(name).zip(documents.get_raw(name)?) else { return Ok(()) };
        match to_format_3(key, &body) {
            Some(body) => documents.put_raw(name, &body),
            None => documents.set_aside(name),
        }
    })?;
    documents.update(Key::State, State::sweep_at_once)
}

fn to_format_3(key: Key, body: &[u8]) -> Option<Vec<u8>> {
    encode(&format_3::from_format_2(&key.to_string(), decode(body).ok()?)?).ok().filter(|body| fits(key, body))
}

/// Whether a body is the document that its key names, in a format.
pub fn fits_format(format: usize, key: Key, body: &[u8]) -> bool {
    match format {
        1 => format_2::convert_alone(key, body).is_some_and(|body| to_format_3(key, &body).is_some()),
        2 => to_format_3(key, body).is_some(),
        _ => fits(key, body),
    }
}
