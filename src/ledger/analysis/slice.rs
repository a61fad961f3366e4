//! One bounded slice of analysis, exactly once.
//!
//! 1. Finish deleting what the last commit consumed (its receipt).
//! 2. Choose some raw objects, note them in case they are fatal, and read them.
//! 3. In one transaction, unless another slice has committed meanwhile: count them and write a new receipt.
//! 4. Delete them, then clear the receipt.
//!
//! A crash before step 3 commits has changed nothing. A crash after it only repeats a delete.

use futures_util::{StreamExt, stream};

use super::{
    commit::{Progress, SliceContents},
    selection::Selection,
};
use crate::{
    ledger::{
        Ledger,
        store::{set_aside, state::State},
    },
    record::Record,
    runtime::{Level, log},
    storage::{Listed, ObjectStore, RawKey, Result, StorageError, decode_batch},
};

/// Twice the largest object that ingest can write.
const MAX_OBJECT_BYTES: u64 = 16 << 20;
/// A record takes two to ten times its stored size once decoded, so the size of the objects does not bound this.
const MAX_DECODED_BYTES: usize = 22 << 20;
/// However small, a record with a new signature makes the commit build a cluster.
const MAX_RECORDS: usize = 20_000;
/// The platform lets six calls wait for R2 at once; a few more keep its queue full.
const CONCURRENT_READS: usize = 12;

impl<O: ObjectStore> Ledger<'_, O> {
    pub async fn analyze_slice(&self) -> Result<Progress> {
        let outcome = self.slice().await;
        match outcome {
            Ok(Progress { objects: 0, set_aside: 0, expired: 0, .. }) => {}
            Ok(Progress { objects, records, duplicates, set_aside, expired, .. }) => {
                let level = if set_aside + expired > 0 { Level::Warn } else { Level::Info };
                let counts = [
                    ("objects", objects),
                    ("records", records),
                    ("duplicates", duplicates),
                    ("set_aside", set_aside),
                    ("expired", expired),
                ];
                log(self.runtime, level, "analyzed", None, &counts);
            }
            Err(error) => self.note_failure(error),
        }
        outcome
    }

    fn note_failure(&self, error: StorageError) {
        log(self.runtime, Level::Error, "analysis_failed", Some(error.code()), &[]);
        // If this fails too, health reports the analysis as stale instead.
        let _ = self.update_state(|state| state.failing_since = state.failing_since.or(Some(self.runtime.now())));
    }

    async fn slice(&self) -> Result<Progress> {
        if !self.catch_up()? {
            return Ok(Progress { more: true, ..Progress::default() });
        }
        let state = self.documents().state()?;
        if !state.receipt.keys.is_empty() {
            self.settle(state.epoch, &state.receipt.keys).await?;
        }
        let Selection { objects, more, .. } = self.begin(&state).await?;
        let again = Progress { more: true, ..Progress::default() };

        let contents = self.read(objects).await;
        // What R2 would not hand over gets its next try at once, in a slice that fails if it still will not.
        let more = more || contents.skipped > 0 || contents.is_cut_short;
        if contents.is_empty() {
            let has_suspects = self.update_state(|state| {
                if contents.skipped == 0 {
                    (state.last_analysis_at, state.failing_since) = (Some(self.runtime.now()), None);
                }
                state.suspects.pass()
            })?;
            let progress = Progress { more: more || has_suspects, ..again };
            return if contents.skipped == 0 { Ok(progress) } else { Err(StorageError::Objects) };
        }
        let committed = match self.commit(state.epoch, &contents) {
            Ok(Some(committed)) => committed,
            Ok(None) => return Ok(again),
            Err(error) if state.suspects.may_blame(self.runtime.now().day()) => {
                self.note_failure(error);
                return Ok(again);
            }
            Err(error) => return Err(error),
        };
        let SliceContents { keys, batches, .. } = contents;
        drop(batches);
        self.settle(state.epoch + 1, &keys).await?;
        Ok(Progress { more: more || committed.more, ..committed })
    }

    /// Notes the objects that are about to be read: new ones, or some of those of a slice that failed.
    async fn begin(&self, state: &State) -> Result<Selection> {
        let today = self.runtime.now().day();
        if state.suspects.any() {
            let (objects, culprit) = self.update_state(|state| state.suspects.resume(today))?;
            if let Some(key) = culprit {
                set_aside::add(self.sql, &key, today)?;
                log(self.runtime, Level::Warn, "object_set_aside", Some("analysis_failed"), &[]);
            }
            return Ok(Selection { objects, more: true, oldest: None });
        }
        let selection = self.select().await?;
        let is_sweeping = self.keep_house(state, selection.oldest);
        if !selection.objects.is_empty() {
            self.update_state(|state| state.suspects.begin(selection.objects.clone()))?;
        }
        Ok(Selection { more: selection.more || is_sweeping, ..selection })
    }

    async fn settle(&self, epoch: u64, keys: &[String]) -> Result<()> {
        if !keys.is_empty() {
            self.objects.delete(keys).await?;
        }
        self.update_state(|state| {
            if state.epoch == epoch {
                state.receipt = Default::default();
            }
        })
    }

    async fn read(&self, objects: Vec<Listed>) -> SliceContents {
        let mut reads = stream::iter(objects)
            .map(|object| async move {
                let outcome = match RawKey::parse(&object.key).filter(|_| object.size <= MAX_OBJECT_BYTES) {
                    Some(key) => self.objects.get(&object.key).await.map(|body| body.map(|body| (key, body))),
                    None => Err(StorageError::Corrupt),
                };
                (object, outcome)
            })
            .buffered(CONCURRENT_READS);

        let (mut contents, mut decoded_bytes, mut decoded_records) = (SliceContents::default(), 0, 0);
        while let Some((object, outcome)) = reads.next().await {
            if decoded_bytes >= MAX_DECODED_BYTES || decoded_records >= MAX_RECORDS {
                contents.is_cut_short = true;
                break;
            }
            // Gone: an overlapping slice took it.
            let Some(outcome) = outcome.transpose() else { continue };
            match outcome.and_then(|(key, body)| Ok((key, decode_batch(&body)?))) {
                Ok(batch) => {
                    let (_, records) = &batch;
                    decoded_bytes += records.iter().map(Record::memory_bytes).sum::<usize>();
                    decoded_records += records.len();
                    contents.batches.push(batch);
                    contents.keys.push(object.key);
                }
                Err(_) if object.has_expired(self.settings.retention_days, self.runtime.now()) => {
                    contents.keys.push(object.key);
                }
                Err(StorageError::Objects) => contents.skipped += 1,
                Err(error) => contents.unreadable.push((object.key, error)),
            }
        }
        contents
    }
}
