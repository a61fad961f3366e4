//! An import. Its rows are checked and staged as they arrive, and replace the ledger in one transaction at the end.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{export, snapshot::SNAPSHOT_PREFIX};
use crate::{
    aggregate::Withdrawals,
    alerts::Outbox,
    ledger::{
        Ledger,
        migrations::{FORMAT, fits_format, upgrade_documents},
        store::{documents::DAMAGED_PREFIX, key::Key, state::State},
    },
    storage::{ObjectStore, Param, Result, StorageError},
};

/// Sorts after the key of every document.
const SEEN_PREFIX: &str = "~";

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
struct Row<'a> {
    key: Option<String>,
    #[serde(borrow)]
    body: Option<&'a RawValue>,
    id: Option<u64>,
    hashes: Option<String>,
}

/// The key and body to stage, if the row is sound in this format.
fn read_row(list: RowList, line: &[u8], format: usize) -> Option<(String, Vec<u8>)> {
    match (list, serde_json::from_slice(line).ok()?) {
        (RowList::Documents, Row { key: Some(key), body: Some(body), .. }) if key.starts_with(DAMAGED_PREFIX) => {
            Some((key, BASE64_STANDARD.decode(serde_json::from_str::<String>(body.get()).ok()?).ok()?))
        }
        (RowList::Documents, Row { key: Some(name), body: Some(body), .. }) => {
            let (key, body) = (Key::parse(&name)?, body.get().as_bytes());
            fits_format(format, key, body).then(|| (name, body.to_vec()))
        }
        (RowList::Seen, Row { id: Some(id @ ..0x4000_0000_0000), hashes: Some(hashes), .. }) => {
            let hashes = BASE64_STANDARD.decode(hashes).ok().filter(|bytes| bytes.len() % 8 == 0)?;
            Some((format!("{SEEN_PREFIX}{id}"), hashes))
        }
        _ => None,
    }
}

impl<O: ObjectStore> Ledger<'_, O> {
    /// For each format from 1 up that the rows may have, the place of the first that is damaged in it.
    pub fn stage(&self, batch: RowBatch, lines: &[u8]) -> Result<Vec<Option<usize>>> {
        let formats = (1..=FORMAT).filter(|&format| batch.format.is_none_or(|known| known == format));
        let mut first_damaged = vec![None; FORMAT];
        self.transaction(|documents| {
            for (index, line) in lines.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).enumerate() {
                let mut sound = None;
                for format in formats.clone() {
                    match (read_row(batch.list, line, format), first_damaged.get_mut(format - 1)) {
                        (None, Some(first)) => *first = first.or(Some(index)),
                        (row, _) => sound = row,
                    }
                }
                let Some((key, body)) = sound else { continue };
                let today = Param::Integer(documents.today.0.into());
                let row = [Param::Integer(batch.upload), Param::Text(&key), today, Param::Blob(&body)];
                self.sql.execute("INSERT OR REPLACE INTO staged VALUES (?, ?, ?, ?)", &row)?;
            }
            Ok(first_damaged)
        })
    }

    pub fn discard_staged(&self, upload: i64) -> Result<()> {
        self.sql.execute("DELETE FROM staged WHERE upload = ?", &[Param::Integer(upload)])
    }

    /// Restores all of an upload or none of it. Returns the number of documents.
    pub async fn restore(&self, upload: i64, format: usize, replaces: bool) -> Result<u64, ImportError> {
        if !self.documents().is_empty()? {
            if !replaces {
                return Err(ImportError::NotEmpty);
            }
            let now_ms = self.runtime.now_ms();
            self.snapshot(&format!("{SNAPSHOT_PREFIX}{}.before-import-{now_ms}.json.gz", self.runtime.now().day()))
                .await?;
        }
        self.transaction(|documents| {
            let upload = [Param::Integer(upload)];
            let staged = format!("FROM staged WHERE upload = ? AND key < '{SEEN_PREFIX}'");
            let restored = self.sql.number(&format!("SELECT count(*) {staged}"), &upload)? as u64;
            // Replacing data with nothing is never what was meant.
            if restored == 0 && !documents.is_empty()? {
                return Err(ImportError::NotAnExport);
            }
            let (before, mut outbox) = (documents.state()?, documents.outbox()?);
            let withdrawn: Withdrawals = documents.get_or_default(Key::Withdrawals)?;

            export::abandon_all(self.sql)?;
            self.index().reset()?;
            for table in ["documents", "seen"] {
                self.sql.execute(&format!("DELETE FROM {table}"), &[])?;
            }
            self.sql.execute(&format!("INSERT INTO documents SELECT key, body {staged}"), &upload)?;
            let seen = "INSERT INTO seen SELECT CAST(substr(key, 2) AS INTEGER), body FROM staged WHERE upload = ?";
            self.sql.execute(&format!("{seen} AND key > '{SEEN_PREFIX}'"), &upload)?;
            self.sql.execute("DELETE FROM staged WHERE upload = ?", &upload)?;
            upgrade_documents(documents, format)?;

            // What was withdrawn since the backup stays withdrawn.
            documents.update(Key::Withdrawals, |all: &mut Withdrawals| all.merge(withdrawn))?;
            if self.settings.webhook.is_some() && !documents.is_empty()? {
                outbox.add_restore(self.runtime);
            }
            documents.update(Key::Outbox, |stored: &mut Outbox| *stored = outbox)?;
            documents.update(Key::State, |state: &mut State| {
                // A slice that is under way must not commit on top of this.
                state.epoch = state.epoch.max(before.epoch).saturating_add(1);
                (state.suspects, state.housekept_on) = Default::default();
                (state.snapshot_on, state.snapshot_tried_at) = (before.snapshot_on.filter(|_| replaces), None);
                state.indexed_for = None;
            })?;
            Ok(restored)
        })
    }
}
