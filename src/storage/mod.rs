//! The two stores, behind traits, and the format of the raw objects in one of them.

mod compact;
mod older_raw;
mod raw;
mod raw_key;

pub use raw::{RawBatch, decode_batch, encode_records, sweep_expired};
pub use raw_key::{RAW_PREFIX, RawKey};

use serde::{Deserialize, Serialize};

use crate::record::Timestamp;

/// Carries no text from the platform, so it is safe to log and to return.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum StorageError {
    #[error("the object store did not answer")]
    Objects,
    #[error("the ledger's database did not answer")]
    Sql,
    #[error("stored data is damaged")]
    Corrupt,
    #[error("stored data has a newer format than this release reads")]
    NewerFormat,
}

impl StorageError {
    pub fn code(self) -> &'static str {
        match self {
            Self::Objects => "objects",
            Self::Sql => "sql",
            Self::Corrupt => "corrupt",
            Self::NewerFormat => "newer_format",
        }
    }
}

pub type Result<T, E = StorageError> = std::result::Result<T, E>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Listed {
    pub key: String,
    pub size: u64,
    pub uploaded: Timestamp,
}

/// Keys in order. A page may be short, or even empty, and still not be the last.
pub struct Page {
    pub objects: Vec<Listed>,
    pub cursor: Option<String>,
}

/// The most keys that one list or delete takes.
pub const PAGE_SIZE: u32 = 1_000;
/// R2 wants every part of an upload but the last to have one size, of at least 5 MiB.
pub const PART_BYTES: usize = 5 << 20;

/// Where a page of a listing starts.
#[derive(Clone, Debug)]
pub enum Position {
    Start,
    After(String),
    Cursor(String),
}

/// R2. After an error, the effect may or may not have landed, and a put may still land later.
#[allow(async_fn_in_trait, reason = "Workers are single-threaded, so no future needs to be Send")]
pub trait ObjectStore {
    async fn put(&self, key: &str, body: Vec<u8>, expires_at: Timestamp) -> Result<()>;
    /// Stores one object from the parts that `next` gives. The first that is shorter than [`PART_BYTES`] is the last.
    async fn put_parts(
        &self,
        key: &str,
        next: &mut impl AsyncFnMut() -> Result<Vec<u8>>,
        expires_at: Timestamp,
    ) -> Result<()>;
    async fn get(&self, key: &str) -> Result<Option<Vec<u8>>>;
    async fn list(&self, prefix: &str, from: Position, limit: u32) -> Result<Page>;
    async fn delete(&self, keys: &[String]) -> Result<()>;
}

/// Walks a listing page by page.
pub struct Listing<'a, O> {
    objects: &'a O,
    prefix: &'static str,
    /// `None` after the last page.
    position: Option<Position>,
}

impl<'a, O: ObjectStore> Listing<'a, O> {
    pub fn new(objects: &'a O, prefix: &'static str) -> Self {
        Self { objects, prefix, position: Some(Position::Start) }
    }

    pub async fn next_page(&mut self, limit: u32) -> Result<Option<Vec<Listed>>> {
        let Some(position) = self.position.clone() else { return Ok(None) };
        let page = self.objects.list(self.prefix, position, limit).await?;
        self.position = page.cursor.map(Position::Cursor);
        Ok(Some(page.objects))
    }

    /// Passes over the remaining keys that start with `folder`.
    pub fn skip(&mut self, folder: &str) {
        // `~` sorts after every character of a key.
        self.position = self.position.as_ref().map(|_| Position::After(format!("{folder}~")));
    }

    pub fn is_finished(&self) -> bool {
        self.position.is_none()
    }
}

/// Integers must fit in 53 bits: the platform passes them as floats.
#[derive(Clone, Copy, Debug)]
pub enum Param<'a> {
    Integer(i64),
    Text(&'a str),
    Blob(&'a [u8]),
}

#[derive(Clone, Debug)]
pub enum Cell {
    Null,
    Integer(i64),
    Text(String),
    Blob(Vec<u8>),
}

impl Cell {
    /// 0 for any other type, so that one odd cell does not fail a query.
    pub fn integer(&self) -> i64 {
        if let Self::Integer(number) = self { *number } else { 0 }
    }

    pub fn text(&self) -> &str {
        if let Self::Text(text) = self { text } else { "" }
    }
}

/// SQLite in a Durable Object.
pub trait Sql {
    /// Runs one statement, and passes each row to `row` as it is read.
    fn query(&self, statement: &str, params: &[Param], row: &mut dyn FnMut(&mut [Cell]) -> Result<()>) -> Result<()>;

    /// Commits all of `work` or, if it fails, none. Nothing else runs meanwhile.
    fn transaction(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()>;

    fn execute(&self, statement: &str, params: &[Param]) -> Result<()> {
        self.query(statement, params, &mut |_| Ok(()))
    }
}

impl dyn Sql + '_ {
    /// Every row that `read` makes something of.
    pub fn rows<T>(
        &self,
        statement: &str,
        params: &[Param],
        read: impl Fn(&mut [Cell]) -> Option<T>,
    ) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        self.query(statement, params, &mut |row| {
            rows.extend(read(row));
            Ok(())
        })?;
        Ok(rows)
    }

    pub fn number(&self, statement: &str, params: &[Param]) -> Result<i64> {
        Ok(self.rows(statement, params, |row| row.first().map(Cell::integer))?.pop().unwrap_or(0))
    }

    pub fn blob(&self, statement: &str, params: &[Param]) -> Result<Option<Vec<u8>>> {
        let take = |row: &mut [Cell]| if let [Cell::Blob(bytes)] = row { Some(std::mem::take(bytes)) } else { None };
        Ok(self.rows(statement, params, take)?.pop())
    }
}
