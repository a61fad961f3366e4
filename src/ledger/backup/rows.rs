//! The rows of an export as an import reads them, and what can be wrong with them.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{
    ledger::{
        migrations::fits_format,
        store::{
            documents::{DAMAGED_PREFIX, decode},
            key::Key,
            seen,
        },
    },
    storage::StorageError,
};

pub const MANIFEST_KEY: &str = "manifest";

/// How many other rows an export has, from format 3 on. It goes as a document, which every client passes along.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub documents: u64,
    pub seen: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum ImportError {
    #[error("this service already holds data; import into an empty one, or add ?replace=1")]
    NotEmpty,
    #[error("the body must be a complete export: a JSON object with format, documents and seen, plain or gzipped")]
    NotAnExport,
    #[error("format is newer than this release reads")]
    NewerFormat,
    #[error("{}[{}] is damaged", .0.name(), .1)]
    BadRow(RowList, usize),
    #[error(
        "the pieces of this upload do not make a whole export, so nothing was restored; send them all again under \
         another upload number, each with piece=0, 1, 2 and so on"
    )]
    Incomplete,
    #[error(transparent)]
    Storage(#[from] StorageError),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum RowList {
    Documents,
    Seen,
}

impl RowList {
    pub fn name(self) -> &'static str {
        match self {
            Self::Documents => "documents",
            Self::Seen => "seen",
        }
    }
}

/// Describes some rows of an export, which are sent one to a line.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RowBatch {
    pub upload: i64,
    pub list: RowList,
    /// `None` while the export has not said.
    pub format: Option<usize>,
}

#[derive(Deserialize)]
struct Written<'a> {
    key: Option<String>,
    #[serde(borrow)]
    body: Option<&'a RawValue>,
    id: Option<i64>,
    hashes: Option<String>,
}

pub enum Row {
    Document(String, Vec<u8>),
    Seen(i64, Vec<u8>),
}

impl Row {
    /// `None` unless it is sound in this format.
    pub fn read(list: RowList, line: &[u8], format: usize) -> Option<Self> {
        match (list, serde_json::from_slice(line).ok()?) {
            (RowList::Documents, Written { key: Some(key), body: Some(body), .. })
                if key.starts_with(DAMAGED_PREFIX) =>
            {
                let body = BASE64_STANDARD.decode(serde_json::from_str::<String>(body.get()).ok()?).ok()?;
                Some(Self::Document(key, body))
            }
            (RowList::Documents, Written { key: Some(name), body: Some(body), .. }) => {
                let body = body.get().as_bytes();
                let is_sound = match Key::parse(&name) {
                    Some(key) => fits_format(format, key, body),
                    None => name == MANIFEST_KEY && decode::<Manifest>(body).is_ok(),
                };
                is_sound.then(|| Self::Document(name, body.to_vec()))
            }
            (RowList::Seen, Written { id: Some(id), hashes: Some(hashes), .. }) if seen::is_id(id) => {
                Some(Self::Seen(id, BASE64_STANDARD.decode(hashes).ok().filter(|bytes| bytes.len() % 8 == 0)?))
            }
            _ => None,
        }
    }
}
