//! Export, import and the daily snapshot. All three use one JSON document:
//! `{"format": 1, "documents": [{"key", "body"}], "seen": [{"id", "hashes"}]}`.
//!
//! It is written compressed and read row by row, so a ledger larger than memory still fits through.

use std::{
    fmt,
    io::{BufReader, Read, Write},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use flate2::{Compression, bufread::MultiGzDecoder, write::GzEncoder};
use serde::{
    Deserialize, Deserializer,
    de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor},
};
use serde_json::value::RawValue;

use super::{Documents, Ledger, documents::Key, schema::FORMAT, seen};
use crate::{
    ingest::GZIP_MAGIC,
    record::Timestamp,
    storage::{Cell, Listing, ObjectStore, PAGE_SIZE, Result, StorageError},
};

pub const SNAPSHOT_PREFIX: &str = "snapshots/";
const SNAPSHOT_DAYS: u32 = 7;
/// Dedupe hashes do not compress. This holds the latest million.
const MAX_SEEN_BYTES: usize = 8 << 20;
const MAX_INFLATED_BYTES: u64 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum ImportError {
    #[error("this service already holds data; import only into an empty one")]
    NotEmpty,
    #[error("the body must be a complete export: a JSON object with format, documents and seen, plain or gzipped")]
    NotAnExport,
    #[error("format is newer than this release reads")]
    NewerFormat,
    #[error("{0}[{1}] is damaged")]
    BadRow(&'static str, usize),
    #[error(transparent)]
    Storage(#[from] StorageError),
}

impl<O: ObjectStore> Ledger<'_, O> {
    /// The whole ledger, gzipped.
    pub fn export(&self) -> Result<Vec<u8>> {
        let mut output = GzEncoder::new(Vec::new(), Compression::fast());
        let mut write = |parts: &[&[u8]]| {
            parts.iter().try_for_each(|part| output.write_all(part)).map_err(|_| StorageError::Corrupt)
        };
        write(&[format!(r#"{{"format":{FORMAT},"documents":["#).as_bytes()])?;
        let mut separator = "\n";
        self.documents().scan("", &mut |key, body| {
            let start = format!(r#"{}{{"key":"{key}","body":"#, std::mem::replace(&mut separator, ",\n"));
            write(&[start.as_bytes(), body, b"}"])
        })?;
        write(&[b"\n],\"seen\":["])?;
        let (mut separator, mut bytes) = ("\n", 0);
        let newest_first = format!("SELECT id, hashes FROM seen ORDER BY {} DESC, id", seen::ROW_DAY);
        self.sql.query(&newest_first, &[], &mut |row| {
            let [Cell::Integer(id), Cell::Blob(hashes)] = row else { return Err(StorageError::Corrupt) };
            bytes += hashes.len();
            if bytes > MAX_SEEN_BYTES {
                return Ok(());
            }
            let start = format!(r#"{}{{"id":{id},"hashes":""#, std::mem::replace(&mut separator, ",\n"));
            write(&[start.as_bytes(), BASE64_STANDARD.encode(hashes).as_bytes(), b"\"}"])
        })?;
        write(&[b"\n]}\n"])?;
        output.finish().map_err(|_| StorageError::Corrupt)
    }

    /// Restores all of an export or none of it. Returns the number of documents.
    pub fn import(&self, body: &[u8]) -> Result<usize, ImportError> {
        let mut refusal = None;
        let outcome = self.transaction(|documents| {
            restore(documents, body).map_err(|error| {
                refusal = Some(error);
                StorageError::Corrupt
            })
        });
        outcome.map_err(|error| refusal.unwrap_or(error.into()))
    }

    pub(super) async fn snapshot(&self, now: Timestamp) -> Result<()> {
        let key = |days_ago| format!("{SNAPSHOT_PREFIX}{}.json.gz", now.day().minus(days_ago));
        self.objects.put(&key(0), self.export()?, now.plus(u64::from(SNAPSHOT_DAYS) * Timestamp::DAY)).await?;
        let (mut listing, newest_to_go) = (Listing::new(self.objects, SNAPSHOT_PREFIX), key(SNAPSHOT_DAYS));
        while let Some(page) = listing.next_page(PAGE_SIZE).await? {
            let old: Vec<_> = page.into_iter().map(|object| object.key).filter(|key| *key <= newest_to_go).collect();
            if !old.is_empty() {
                self.objects.delete(&old).await?;
            }
        }
        Ok(())
    }
}

fn restore(documents: Documents, body: &[u8]) -> Result<usize, ImportError> {
    let before = documents.state()?;
    if !before.is_empty() {
        return Err(ImportError::NotEmpty);
    }
    let input: Box<dyn Read> = match body {
        _ if body.starts_with(GZIP_MAGIC) => Box::new(MultiGzDecoder::new(body).take(MAX_INFLATED_BYTES)),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => Box::new(rest),
    };
    let mut import = Import { documents, format: None, list: "", restored: None, error: None };
    let mut json = serde_json::Deserializer::from_reader(BufReader::new(input));
    let parsed = json.deserialize_map(&mut import).and_then(|()| json.end());
    // A newer format explains any damaged row, so it is reported first.
    match import {
        Import { format: Some(format), .. } if format > FORMAT => Err(ImportError::NewerFormat),
        Import { error: Some(error), .. } => Err(error),
        Import { format: Some(FORMAT), restored: Some(restored), .. } if parsed.is_ok() => {
            let mut state = documents.state()?;
            // A slice that is under way must not commit on top of this.
            state.epoch = state.epoch.max(before.epoch) + 1;
            state.housekept_on = None;
            state.snapshot_on = None;
            documents.put(Key::State, &state)?;
            Ok(restored)
        }
        _ => Err(ImportError::NotAnExport),
    }
}

struct Import<'a> {
    documents: Documents<'a>,
    format: Option<usize>,
    /// The list being read.
    list: &'static str,
    restored: Option<usize>,
    /// The first thing that went wrong. Reading goes on, to find `format`.
    error: Option<ImportError>,
}

#[derive(Deserialize)]
struct Row {
    key: Option<String>,
    body: Option<Box<RawValue>>,
    id: Option<i64>,
    hashes: Option<String>,
}

impl Import<'_> {
    fn restore_row(&self, index: usize, row: Row) -> Result<(), ImportError> {
        let damaged = ImportError::BadRow(self.list, index);
        match row {
            Row { key: Some(key), body: Some(body), .. } => {
                let body = body.get().as_bytes();
                Key::parse(&key).filter(|key| key.fits(body)).ok_or(damaged)?;
                Ok(self.documents.put_raw(&key, body)?)
            }
            Row { id: Some(id), hashes: Some(hashes), .. } => {
                let hashes = BASE64_STANDARD.decode(hashes).ok().filter(|bytes| bytes.len() % 8 == 0);
                Ok(seen::put_row(self.documents.0, id, &hashes.ok_or(damaged)?)?)
            }
            _ => Err(damaged),
        }
    }
}

impl<'de> Visitor<'de> for &mut Import<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an export")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            match ["documents", "seen"].into_iter().find(|&list| list == key) {
                Some(list) => {
                    self.list = list;
                    map.next_value_seed(&mut *self)?;
                }
                None if key == "format" => self.format = Some(map.next_value()?),
                None => map.next_value::<IgnoredAny>().map(drop)?,
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> Result<(), A::Error> {
        let mut index = 0;
        while let Some(row) = rows.next_element()? {
            self.error = self.error.or_else(|| self.restore_row(index, row).err());
            index += 1;
        }
        if self.list == "documents" {
            self.restored = Some(index);
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Import<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}
