//! Brings an older ledger or export up to date: the tables at once, and the documents a few at a time.
//!
//! Each format has a step from the one before. A step turns JSON into JSON and uses none of the service's types, so it
//! stays as it was released however they change.

mod format_2;
mod format_3;
mod json;
mod step;
mod tables;

pub use tables::triggers;

use serde_json::{Value, json};

use super::store::{
    documents::{DAMAGED_PREFIX, Documents, decode, encode},
    index::Index,
    key::Key,
    meter::Meter,
    queries::fits,
    state::State,
};
use crate::storage::{Cell, Param, Result, StorageError};
use step::{Context, Step};
use tables::TABLES;

pub const FORMAT: usize = TABLES.len();

/// The step at place `n` starts from format `n + 1`.
const STEPS: [Step; FORMAT - 1] = [format_2::STEP, format_3::STEP];
/// A Durable Object takes no larger row.
const MAX_ROW_BYTES: usize = 1_990_000;

fn steps_from(format: usize) -> &'static [Step] {
    STEPS.get(format.wrapping_sub(1)..).unwrap_or_default()
}

/// Makes or changes the tables, and begins the upgrade of the documents.
pub fn migrate(documents: Documents) -> Result<()> {
    let sql = documents.sql;
    sql.execute("CREATE TABLE IF NOT EXISTS format (version INTEGER PRIMARY KEY)", &[])?;
    let stored = sql.number("SELECT max(version) FROM format", &[])? as usize;
    for (format, statements) in (stored + 1..).zip(TABLES.get(stored..).ok_or(StorageError::NewerFormat)?) {
        statements.iter().try_for_each(|statement| sql.execute(statement, &[]))?;
        sql.execute("INSERT INTO format VALUES (?)", &[Param::Integer(format as i64)])?;
    }
    let index = Index::new(sql);
    if stored < FORMAT {
        index.reset()?;
        begin_upgrade(documents, stored)?;
    } else if !index.has_own_tables()? {
        index.reset()?;
        documents.update(Key::State, |state: &mut State| state.indexed_for = None)?;
    }
    Ok(())
}

/// Takes the ledger's own few documents through every step at once, so that they can be used meanwhile.
pub fn begin_upgrade(documents: Documents, format: usize) -> Result<()> {
    let mut notes = json!({});
    for step in steps_from(format) {
        for key in ["state", "secret", "withdrawals", "losses", "outbox"] {
            // One that is damaged stays for its first reader to find.
            convert_row(documents, step, key, &mut notes)?;
        }
    }
    save_place(documents, format, "", &notes)
}

/// Converts documents until the meter has had a step. Returns whether all are in today's format.
pub fn continue_upgrade(documents: Documents, meter: &Meter) -> Result<bool> {
    let read = |row: &mut [Cell]| {
        let [Cell::Integer(format), Cell::Text(after), Cell::Blob(notes)] = row else { return None };
        Some((*format as usize, std::mem::take(after), decode(notes).unwrap_or(json!({}))))
    };
    let place = documents.sql.rows("SELECT format, after, notes FROM upgrade", &[], read)?.pop();
    let Some((mut format, mut after, mut notes)) = place else { return Ok(true) };
    while let Some(step) = steps_from(format).first() {
        let keys = documents.keys("", &after)?;
        if keys.is_empty() {
            (format, after) = (format + 1, String::new());
        }
        for (key, _) in keys {
            if key.contains('/') && !key.contains('@') && !convert_row(documents, step, &key, &mut notes)? {
                keep_unconverted(documents, &key, format)?;
            }
            after = key;
            if meter.has_had_a_step() {
                return save_place(documents, format, &after, &notes).map(|()| false);
            }
        }
    }
    save_place(documents, format, "", &notes).map(|()| true)
}

fn save_place(documents: Documents, format: usize, after: &str, notes: &Value) -> Result<()> {
    documents.sql.execute("DELETE FROM upgrade", &[])?;
    if steps_from(format).is_empty() {
        return Ok(());
    }
    let row = [Param::Integer(format as i64), Param::Text(after), Param::Blob(&encode(notes)?)];
    documents.sql.execute("INSERT INTO upgrade VALUES (?, ?, ?)", &row)
}

/// Returns whether it could be done. A row that was set aside is converted too, since it may yet be put back.
fn convert_row(documents: Documents, step: &Step, name: &str, notes: &mut Value) -> Result<bool> {
    let Some(body) = documents.get_raw(name)? else { return Ok(true) };
    let original = name.strip_prefix(DAMAGED_PREFIX).and_then(|rest| Some(rest.split_once('/')?.1));
    let key = original.unwrap_or(name);
    let other = (step.needs)(key, notes).map(|other| documents.get_raw(&other)).transpose()?.flatten();
    let mut context = Context { notes, other: other.and_then(|it| decode(&it).ok()), added: Vec::new() };
    let converted = decode(&body).ok().and_then(|document| (step.convert)(key, document, &mut context));
    let added = if original.is_some() { (step.in_place_of_damaged)(key, &body, &context) } else { context.added };
    for (key, document) in added {
        if original.is_none() || documents.get_raw(&key)?.is_none() {
            documents.put_raw(&key, &encode(&document)?)?;
        }
    }
    match converted.and_then(|it| encode(&it).ok()).filter(|it| it.len() <= MAX_ROW_BYTES) {
        Some(converted) if converted == body => Ok(true),
        Some(converted) => documents.put_raw(name, &converted).map(|()| true),
        None => Ok(false),
    }
}

/// Its key gains its format, so that it is never read as one of a later format.
fn keep_unconverted(documents: Documents, name: &str, format: usize) -> Result<()> {
    let kept = if name.starts_with(DAMAGED_PREFIX) { name.to_owned() } else { documents.damaged_key(name) };
    documents.put_raw(&format!("{kept}@{format}"), &documents.get_raw(name)?.unwrap_or_default())?;
    documents.delete_raw(name)
}

/// Whether a body is the document that its key names, in a format.
pub fn fits_format(format: usize, key: Key, body: &[u8]) -> bool {
    if format == FORMAT {
        return fits(key, body);
    }
    let (name, notes) = (key.to_string(), &mut json!({}));
    let convert =
        |document, step: &Step| (step.convert)(&name, document, &mut Context { notes, other: None, added: Vec::new() });
    let converted = decode(body).ok().and_then(|document| steps_from(format).iter().try_fold(document, convert));
    converted.and_then(|it| encode(&it).ok()).is_some_and(|body| fits(key, &body))
}
