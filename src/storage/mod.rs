//! The two stores, behind traits, and the format of the raw objects in one of them.

mod raw;

pub use raw::{RAW_PREFIX, RawKey, decode_batch, store_batch, sweep_expired};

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

#[derive(Clone, Debug)]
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

/// R2. After an error, the effect may or may not have landed, and a put may still land later.
#[allow(async_fn_in_trait, reason = "Workers are single-threaded, so no future needs to be Send")]
pub trait ObjectStore {
    async fn put(&self, key: &str, body: Vec<u8>, expires_at: Timestamp) -> Result<()>;
    async fn get(&self, key: &str) -> Result<Option<Vec<u8>>>;
    async fn list(&self, prefix: &str, cursor: Option<String>, limit: u32) -> Result<Page>;
    async fn delete(&self, keys: &[String]) -> Result<()>;
}

/// Walks a listing page by page.
pub struct Listing<'a, O> {
    objects: &'a O,
    prefix: &'static str,
    cursor: Option<String>,
    finished: bool,
}

impl<'a, O: ObjectStore> Listing<'a, O> {
    pub fn new(objects: &'a O, prefix: &'static str) -> Self {
        Self { objects, prefix, cursor: None, finished: false }
    }

    pub async fn next_page(&mut self, limit: u32) -> Result<Option<Vec<Listed>>> {
        if self.finished {
            return Ok(None);
        }
        let page = self.objects.list(self.prefix, self.cursor.take(), limit).await?;
        (self.finished, self.cursor) = (page.cursor.is_none(), page.cursor);
        Ok(Some(page.objects))
    }

    pub fn is_finished(&self) -> bool {
        self.finished
    }
}

/// Integers must fit in 53 bits: the platform passes them as floats.
#[derive(Clone, Copy, Debug)]
pub enum Param<'a> {
    Integer(i64),
    Text(&'a str),
    Blob(&'a [u8]),
}

#[derive(Debug)]
pub enum Cell {
    Null,
    Integer(i64),
    Text(String),
    Blob(Vec<u8>),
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
