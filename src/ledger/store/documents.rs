//! Aggregates as JSON documents, one to a row, because Cloudflare bills each row written.
//!
//! A row that does not read back is moved under `damaged/` by whoever meets it, and counts as absent. It costs only
//! itself, and housekeeping puts it back if a later release can read it.

use serde::{Serialize, de::DeserializeOwned};

use super::{index::Index, key::Key};
use crate::{
    record::{Day, stable_hash},
    storage::{Param, Result, Sql, StorageError},
};

pub const DAMAGED_PREFIX: &str = "damaged/";
/// Without these a withdrawn value or a hidden cluster could be published again, so each has a copy.
pub const COPIED: [&str; 2] = ["secret", "withdrawals"];
const KEYS_AT_A_TIME: i64 = 500;
const FOR_CHECKSUM: u64 = 10;

/// It fits in 53 bits.
pub fn checksum(body: &[u8]) -> i64 {
    (stable_hash(FOR_CHECKSUM, &[body]) >> 11) as i64
}

pub fn decode<T: DeserializeOwned>(body: &[u8]) -> Result<T> {
    str::from_utf8(body).ok().and_then(|text| serde_json::from_str(text).ok()).ok_or(StorageError::Corrupt)
}

pub fn encode<T: Serialize>(document: &T) -> Result<Vec<u8>> {
    serde_json::to_vec(document).map_err(|_| StorageError::Corrupt)
}

#[derive(Clone, Copy)]
pub struct Documents<'a> {
    pub(in crate::ledger) sql: &'a dyn Sql,
    pub(in crate::ledger) today: Day,
}

impl Documents<'_> {
    pub(in crate::ledger) fn get_raw(self, key: &str) -> Result<Option<Vec<u8>>> {
        self.sql.blob("SELECT CAST(body AS BLOB) FROM documents WHERE key = ?", &[Param::Text(key)])
    }

    pub(in crate::ledger) fn has(self, key: &str) -> Result<bool> {
        Ok(self.sql.number("SELECT count(*) FROM documents WHERE key = ?", &[Param::Text(key)])? > 0)
    }

    /// The document, and the bytes that it was read from.
    pub(in crate::ledger) fn get_with_body<T: DeserializeOwned>(self, key: Key) -> Result<Option<(T, Vec<u8>)>> {
        let Some(body) = self.get_raw(&key.to_string())? else { return Ok(None) };
        match decode(&body) {
            Ok(document) => Ok(Some((document, body))),
            Err(_) => self.set_aside(&key.to_string()).map(|()| None),
        }
    }

    pub(in crate::ledger) fn get<T: DeserializeOwned>(self, key: Key) -> Result<Option<T>> {
        Ok(self.get_with_body(key)?.map(|(document, _)| document))
    }

    pub(in crate::ledger) fn get_or_default<T: DeserializeOwned + Default>(self, key: Key) -> Result<T> {
        self.get(key).map(Option::unwrap_or_default)
    }

    pub(in crate::ledger) fn damaged_key(self, key: &str) -> String {
        format!("{DAMAGED_PREFIX}{}/{key}", self.today.0)
    }

    pub(in crate::ledger) fn set_aside(self, key: &str) -> Result<()> {
        if let Some(body) = self.get_raw(key)? {
            self.put_raw(&self.damaged_key(key), &body)?;
        }
        if let Some(Key::Cluster(product, id)) = Key::parse(key) {
            Index::new(self.sql).forget_damaged(product, id)?;
        }
        self.delete_raw(key)
    }

    pub(in crate::ledger) fn put_raw(self, key: &str, body: &[u8]) -> Result<()> {
        if COPIED.contains(&key) {
            let copy = [Param::Text(key), Param::Integer(checksum(body)), Param::Blob(body)];
            self.sql.execute("INSERT OR REPLACE INTO copies VALUES (?, ?, ?)", &copy)?;
        }
        let statement = "INSERT INTO documents VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET body = excluded.body";
        self.sql.execute(statement, &[Param::Text(key), Param::Blob(body)])
    }

    pub(in crate::ledger) fn put<T: Serialize>(self, key: Key, document: &T) -> Result<()> {
        self.put_raw(&key.to_string(), &encode(document)?)
    }

    /// Changes a document, and writes it only if it then differs. One that is absent starts as the default.
    pub(in crate::ledger) fn update<T, R>(self, key: Key, change: impl FnOnce(&mut T) -> R) -> Result<R>
    where
        T: Serialize + DeserializeOwned + Default,
    {
        let (mut document, before) = match self.get_with_body(key)? {
            Some(stored) => stored,
            None => (T::default(), encode(&T::default())?),
        };
        let output = change(&mut document);
        let after = encode(&document)?;
        if after != before {
            self.put_raw(&key.to_string(), &after)?;
        }
        Ok(output)
    }

    pub(in crate::ledger) fn delete(self, key: Key) -> Result<()> {
        self.delete_raw(&key.to_string())
    }

    pub(in crate::ledger) fn delete_raw(self, key: &str) -> Result<()> {
        self.sql.execute("DELETE FROM documents WHERE key = ?", &[Param::Text(key)])
    }

    /// Some of the keys that start with `prefix` and come after `after`, in order, each with the size of its row.
    pub(in crate::ledger) fn keys(self, prefix: &str, after: &str) -> Result<Vec<(String, usize)>> {
        let statement = "SELECT key, length(body) FROM documents WHERE key > ? AND key < ? ORDER BY key LIMIT ?";
        // `~` sorts after every character of a key.
        let bounds =
            [Param::Text(prefix.max(after)), Param::Text(&format!("{prefix}~")), Param::Integer(KEYS_AT_A_TIME)];
        self.sql.rows(statement, &bounds, |row| Some((row.first()?.text().to_owned(), row.get(1)?.integer() as usize)))
    }

    /// Visits the keys that start with `prefix`, in order. `visit` may change the table.
    pub(in crate::ledger) fn each_key(self, prefix: &str, mut visit: impl FnMut(&str) -> Result<()>) -> Result<()> {
        let mut after = String::new();
        loop {
            let keys = self.keys(prefix, &after)?;
            keys.iter().try_for_each(|(key, _)| visit(key))?;
            match keys.into_iter().nth(KEYS_AT_A_TIME as usize - 1) {
                Some((last, _)) => after = last,
                None => return Ok(()),
            }
        }
    }

    /// Visits the documents under `prefix`, one in memory at a time.
    pub(in crate::ledger) fn each<T: DeserializeOwned>(
        self,
        prefix: &str,
        mut visit: impl FnMut(Key, T),
    ) -> Result<()> {
        self.each_key(prefix, |key| {
            let Some(key) = Key::parse(key) else { return self.set_aside(key) };
            if let Some(document) = self.get(key)? {
                visit(key, document);
            }
            Ok(())
        })
    }
}
