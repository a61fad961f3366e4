//! An export, page by page: `{"format": 2, "documents": [{"key", "body"}], "seen": [{"id", "hashes"}]}`.
//!
//! It shows the ledger as it was at the first page, while analysis goes on: triggers keep the rows that change.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};

use crate::{
    ledger::{
        Ledger,
        migrations::FORMAT,
        store::{
            documents::{DAMAGED_PREFIX, decode, encode},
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

/// Where the next page starts. Asking for a page twice gives the same page.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExportCursor {
    backup: i64,
    /// The last key written, until all the documents are.
    after: Option<String>,
    seen_rows_done: usize,
    is_first_in_list: bool,
}

pub fn abandon_before(sql: &dyn Sql, time: Timestamp) -> Result<()> {
    sql.execute("DELETE FROM backups WHERE started_at < ?", &[Param::Integer(time.0 as i64)])?;
    sql.execute("DELETE FROM frozen WHERE backup NOT IN (SELECT id FROM backups)", &[])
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
        let backup = [Param::Integer(cursor.backup)];
        // A withdrawal or an import has ended it.
        let seen_rows = self.sql.blob("SELECT seen FROM backups WHERE id = ?", &backup)?.ok_or(StorageError::Sql)?;
        self.write_documents(&mut cursor, &mut page)?;
        for (id, length) in decode::<Vec<(i64, i64)>>(&seen_rows)?.into_iter().skip(cursor.seen_rows_done) {
            if page.len() >= PAGE_BYTES {
                break;
            }
            let row = [Param::Integer(length), Param::Integer(id)];
            if let Some(hashes) = self.sql.blob("SELECT substr(hashes, 1, ?) FROM seen WHERE id = ?", &row)? {
                cursor.start_row(&mut page);
                page.extend(format!(r#"{{"id":{id},"hashes":"{}"}}"#, BASE64_STANDARD.encode(hashes)).bytes());
            }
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
        let seen_rows = encode(&seen::latest(self.sql, SEEN_BYTES)?)?;
        let row = [Param::Integer(backup), Param::Integer(self.runtime.now().0 as i64), Param::Blob(&seen_rows)];
        self.sql.execute("INSERT INTO backups VALUES (?, ?, ?)", &row)?;
        Ok(ExportCursor { backup, after: Some(String::new()), seen_rows_done: 0, is_first_in_list: true })
    }

    pub(super) fn end_export(&self, cursor: &ExportCursor) -> Result<()> {
        let backup = [Param::Integer(cursor.backup)];
        self.sql.execute("DELETE FROM backups WHERE id = ?", &backup)?;
        self.sql.execute("DELETE FROM frozen WHERE backup = ?", &backup)
    }

    /// Stops when the page is full, or after opening the list of hashes.
    fn write_documents(&self, cursor: &mut ExportCursor, page: &mut Vec<u8>) -> Result<()> {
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

    /// A damaged row goes as base64, so that it spoils neither the JSON nor the import.
    fn write_row(&self, key: &str, body: &[u8], page: &mut Vec<u8>) -> Result<()> {
        if Key::parse(key).is_some_and(|key| fits(key, body)) {
            page.extend([br#"{"key":""#, key.as_bytes(), br#"","body":"#, body, b"}"].concat());
            return Ok(());
        }
        let key = if key.starts_with(DAMAGED_PREFIX) { key.to_owned() } else { self.documents().damaged_key(key) };
        page.extend(encode(&serde_json::json!({ "key": key, "body": BASE64_STANDARD.encode(body) }))?);
        Ok(())
    }
}

impl ExportCursor {
    fn start_row(&mut self, page: &mut Vec<u8>) {
        page.extend(if std::mem::take(&mut self.is_first_in_list) { &b"\n"[..] } else { b",\n" });
    }
}
