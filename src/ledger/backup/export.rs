//! An export, page by page: `{"format": 3, "documents": [{"key", "body"}], "seen": [{"id", "hashes"}]}`.
//!
//! It shows the ledger as it was at the first page, while analysis goes on: triggers keep the rows that change.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};

use super::rows::{MANIFEST_KEY, Manifest};
use crate::{
    ledger::{
        Ledger,
        migrations::FORMAT,
        store::{
            documents::{DAMAGED_PREFIX, decode, encode},
            hidden,
            key::Key,
            queries::fits,
            seen,
        },
    },
    record::Timestamp,
    storage::{Param, Result, Sql, StorageError},
};

const PAGE_BYTES: usize = 2 << 20;
const KEYS_AT_A_TIME: i64 = 500;
/// Dedupe hashes do not compress. This holds the latest million.
const SEEN_BYTES: usize = 8 << 20;
/// Each export that is under way keeps a copy of every row that changes, so one that has stopped is soon given up.
const IDLE_SECONDS: u64 = 15 * 60;
const MAX_UNDER_WAY: usize = 4;

/// Where the next page starts. Asking for a page twice gives the same page.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExportCursor {
    backup: i64,
    /// The last key written, until all the documents are.
    after: Option<String>,
    seen_rows_done: usize,
    is_first_in_list: bool,
    /// Those written so far, of the list being written.
    #[serde(default)]
    rows: u64,
}

/// Returns whether there was any. `started_at` is when an export's latest page was asked for.
pub fn abandon_idle(sql: &dyn Sql, now: Timestamp) -> Result<bool> {
    let since = [Param::Integer(now.0.saturating_sub(IDLE_SECONDS) as i64)];
    Ok(!sql.rows("DELETE FROM backups WHERE started_at < ? RETURNING id", &since, |_| Some(()))?.is_empty())
}

pub fn abandon_all(sql: &dyn Sql) -> Result<()> {
    ["DELETE FROM backups", "DELETE FROM frozen"].into_iter().try_for_each(|statement| sql.execute(statement, &[]))
}

impl<O> Ledger<'_, O> {
    /// A page, and the cursor of the next. Without a cursor, a new export begins.
    pub fn export_page(&self, cursor: Option<ExportCursor>) -> Result<(Vec<u8>, Option<ExportCursor>)> {
        let mut page = Vec::new();
        let mut cursor = match cursor {
            Some(cursor) => cursor,
            None => {
                page.extend(format!(r#"{{"format":{FORMAT},"documents":["#).bytes());
                self.begin_export()?
            }
        };
        let backup = [Param::Integer(self.runtime.now().0 as i64), Param::Integer(cursor.backup)];
        // There is none if a withdrawal or an import has ended it.
        let touch = "UPDATE backups SET started_at = ? WHERE id = ? RETURNING seen";
        let seen_rows: Vec<(i64, i64)> = decode(&self.sql.blob(touch, &backup)?.ok_or(StorageError::Sql)?)?;
        self.write_documents(&mut cursor, &mut page, seen_rows.len())?;
        for (id, length) in seen_rows.into_iter().skip(cursor.seen_rows_done) {
            if page.len() >= PAGE_BYTES {
                break;
            }
            let row = [Param::Integer(length), Param::Integer(id)];
            // One that has expired meanwhile goes empty, since the manifest has counted it.
            let hashes = self.sql.blob("SELECT substr(hashes, 1, ?) FROM seen WHERE id = ?", &row)?.unwrap_or_default();
            cursor.start_row(&mut page);
            page.extend(format!(r#"{{"id":{id},"hashes":"{}"}}"#, BASE64_STANDARD.encode(hashes)).bytes());
            cursor.seen_rows_done += 1;
        }
        if page.len() >= PAGE_BYTES {
            return Ok((page, Some(cursor)));
        }
        page.extend(b"\n]}\n");
        self.end_export(&cursor)?;
        Ok((page, None))
    }

    fn begin_export(&self) -> Result<ExportCursor> {
        let backup = (self.runtime.random() >> 80) as i64;
        let others = format!("SELECT id FROM backups ORDER BY started_at DESC LIMIT {}", MAX_UNDER_WAY - 1);
        self.sql.execute(&format!("DELETE FROM backups WHERE id NOT IN ({others})"), &[])?;
        let seen_rows = encode(&seen::latest(self.sql, SEEN_BYTES)?)?;
        let row = [Param::Integer(backup), Param::Integer(self.runtime.now().0 as i64), Param::Blob(&seen_rows)];
        self.sql.execute("INSERT INTO backups VALUES (?, ?, ?)", &row)?;
        Ok(ExportCursor { backup, after: Some(String::new()), seen_rows_done: 0, is_first_in_list: true, rows: 0 })
    }

    pub(super) fn end_export(&self, cursor: &ExportCursor) -> Result<()> {
        let backup = [Param::Integer(cursor.backup)];
        self.sql.execute("DELETE FROM backups WHERE id = ?", &backup)?;
        self.sql.execute("DELETE FROM frozen WHERE backup = ?", &backup)
    }

    /// Stops when the page is full, or after opening the list of hashes.
    fn write_documents(&self, cursor: &mut ExportCursor, page: &mut Vec<u8>, seen_rows: usize) -> Result<()> {
        let keys = "SELECT key FROM (SELECT key FROM documents WHERE key > ? ORDER BY key LIMIT ?) UNION \
                    SELECT key FROM (SELECT key FROM frozen WHERE backup = ? AND key > ? ORDER BY key LIMIT ?) \
                    ORDER BY key LIMIT ?";
        let body = "SELECT CAST(body AS BLOB) FROM (SELECT body FROM frozen WHERE backup = ? AND key = ? UNION ALL \
                    SELECT body FROM documents WHERE key = ? LIMIT 1)";
        let (backup, limit) = (Param::Integer(cursor.backup), Param::Integer(KEYS_AT_A_TIME));
        while let Some(after) = cursor.after.clone() {
            let after = Param::Text(&after);
            let keys = self
                .sql
                .rows(keys, &[after, limit, backup, after, limit, limit], |row| Some(row.first()?.text().to_owned()))?;
            if keys.is_empty() {
                self.write_last_documents(cursor, page, seen_rows)?;
                page.extend(b"\n],\"seen\":[");
                (cursor.after, cursor.is_first_in_list) = (None, true);
            }
            for key in keys {
                if page.len() >= PAGE_BYTES {
                    return Ok(());
                }
                // Alerts that are still queued belong to this service, not to its data.
                if !matches!(Key::parse(&key), Some(Key::Outbox))
                    && let Some(body) = self.sql.blob(body, &[backup, Param::Text(&key), Param::Text(&key)])?
                {
                    cursor.start_row(page);
                    self.write_row(&key, &body, page)?;
                }
                cursor.after = Some(key);
            }
        }
        Ok(())
    }

    /// Only the index knows that a cluster whose row is damaged was hidden.
    fn write_last_documents(&self, cursor: &mut ExportCursor, page: &mut Vec<u8>, seen_rows: usize) -> Result<()> {
        for (product, id, hidden) in hidden::list(self.documents())? {
            let has = |key: Key| self.documents().has(&key.to_string());
            if !has(Key::Cluster(product, id))? && !has(Key::Alias(product, id))? {
                cursor.start_row(page);
                self.write_row(&Key::Hidden(product, id).to_string(), &encode(&hidden)?, page)?;
            }
        }
        let manifest = Manifest { documents: cursor.rows, seen: seen_rows as u64 };
        cursor.start_row(page);
        page.extend(as_row(MANIFEST_KEY, &encode(&manifest)?));
        Ok(())
    }

    /// A damaged row goes as base64, so that it spoils neither the JSON nor the import.
    fn write_row(&self, key: &str, body: &[u8], page: &mut Vec<u8>) -> Result<()> {
        if Key::parse(key).is_some_and(|key| fits(key, body)) {
            page.extend(as_row(key, body));
            return Ok(());
        }
        let (documents, mut key) = (self.documents(), key.to_owned());
        if !key.starts_with(DAMAGED_PREFIX) {
            let original = key;
            key = documents.damaged_key(&original);
            // The manifest counts on every row having a key of its own.
            if documents.has(&key)? {
                key.push('@');
            }
            if documents.get_raw(&original)?.is_some_and(|stored| stored == body) {
                self.transaction(|documents| documents.set_aside(&original))?;
            }
        }
        page.extend(encode(&serde_json::json!({ "key": key, "body": BASE64_STANDARD.encode(body) }))?);
        Ok(())
    }
}

fn as_row(key: &str, json: &[u8]) -> Vec<u8> {
    [br#"{"key":""#, key.as_bytes(), br#"","body":"#, json, b"}"].concat()
}

impl ExportCursor {
    fn start_row(&mut self, page: &mut Vec<u8>) {
        self.rows += 1;
        page.extend(if std::mem::take(&mut self.is_first_in_list) { &b"\n"[..] } else { b",\n" });
    }
}
