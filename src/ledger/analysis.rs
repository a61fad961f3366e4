//! One bounded slice of analysis, exactly once.
//!
//! 1. Finish deleting what the last commit consumed (its receipt).
//! 2. List and read some raw objects.
//! 3. In one transaction, unless another slice has committed meanwhile: count them and write a new receipt.
//! 4. Delete them, then clear the receipt.
//!
//! A crash before step 3 commits has changed nothing. A crash after it only repeats a delete.

use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};

use super::{Ledger, commit::SliceContents, set_aside};
use crate::{
    record::Day,
    runtime::{Level, log},
    storage::{Listed, Listing, ObjectStore, PAGE_SIZE, RAW_PREFIX, RawKey, Result, StorageError, decode_batch},
};

// The budget is in objects and bytes, because in production the clock stands still during CPU work. 500 reads stay
// under the free plan's 1,000 subrequests, and 6 MiB of objects take about twice that once decoded.
const SLICE_OBJECTS: usize = 500;
const SLICE_BYTES: u64 = 6 << 20;
/// Twice the largest object that ingest can write.
const MAX_OBJECT_BYTES: u64 = 16 << 20;
const MAX_LIST_PAGES: usize = 200;
/// The platform lets six calls wait for R2 at once; a few more keep its queue full.
const CONCURRENT_READS: usize = 12;

/// What an analysis did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Progress {
    /// Raw objects counted and deleted.
    pub objects: u64,
    pub records: u64,
    pub duplicates: u64,
    /// Raw objects that could not be read, and stay until they expire.
    pub set_aside: u64,
    /// Unreadable objects deleted at their age limit.
    pub expired: u64,
    /// Whether a backlog remains.
    pub more: bool,
}

impl Progress {
    pub fn then(self, next: Self) -> Self {
        Self {
            objects: self.objects + next.objects,
            records: self.records + next.records,
            duplicates: self.duplicates + next.duplicates,
            set_aside: self.set_aside + next.set_aside,
            expired: self.expired + next.expired,
            more: next.more,
        }
    }
}

#[derive(Default)]
struct Selection {
    objects: Vec<Listed>,
    more: bool,
    /// Of the objects that have not failed before.
    oldest: Option<Day>,
}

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
            Err(error) => {
                log(self.runtime, Level::Error, "analysis_failed", Some(error.code()), &[]);
                // If this fails too, health reports the analysis as stale instead.
                let _ =
                    self.update_state(|state| state.failing_since = state.failing_since.or(Some(self.runtime.now())));
            }
        }
        outcome
    }

    async fn slice(&self) -> Result<Progress> {
        let state = self.documents().state()?;
        if !state.receipt.keys.is_empty() {
            self.settle(state.epoch, &state.receipt.keys).await?;
        }
        let selection = self.select().await?;
        self.keep_house(&state, selection.oldest).await;

        let mut contents = self.read(selection.objects).await;
        let skipped = contents.skipped;
        let mut progress = Progress::default();
        if !contents.is_empty() {
            let keys = contents.keys.clone();
            let Some(committed) = self.commit(state.epoch, &mut contents)? else {
                return Ok(Progress { more: true, ..progress });
            };
            drop(contents);
            progress = Progress { more: selection.more, ..committed };
            self.settle(state.epoch + 1, &keys).await?;
        } else if skipped == 0 {
            self.update_state(|state| {
                (state.last_analysis_at, state.failing_since) = (Some(self.runtime.now()), None)
            })?;
        } else {
            return Err(StorageError::Objects);
        }
        // What R2 would not hand over gets its next try at once, in a slice that fails if it still will not.
        Ok(Progress { more: progress.more || skipped > 0, ..progress })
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

    /// The oldest objects that fit the budget, passing over those that have already failed today.
    async fn select(&self) -> Result<Selection> {
        let now = self.runtime.now();
        let set_aside = set_aside::load(self.sql)?;
        let page_size = (SLICE_OBJECTS + 1 + set_aside.len()).min(PAGE_SIZE as usize) as u32;
        let (mut selection, mut bytes) = (Selection::default(), 0);
        let mut listing = Listing::new(self.objects, RAW_PREFIX);
        for _ in 0..MAX_LIST_PAGES {
            let Some(page) = listing.next_page(page_size).await? else { break };
            for object in page {
                match set_aside.get(&object.key) {
                    Some(&day) if day >= now.day() && !object.has_expired(self.settings.retention_days, now) => {
                        continue;
                    }
                    Some(_) => {}
                    None => {
                        selection.oldest = selection.oldest.or(RawKey::parse(&object.key).map(|k| k.received.day()))
                    }
                }
                if selection.objects.len() == SLICE_OBJECTS || bytes >= SLICE_BYTES {
                    return Ok(Selection { more: true, ..selection });
                }
                bytes += object.size;
                selection.objects.push(object);
            }
        }
        Ok(Selection { more: !listing.is_finished() && !selection.objects.is_empty(), ..selection })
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

        let mut contents = SliceContents::default();
        while let Some((object, outcome)) = reads.next().await {
            // Gone: an overlapping slice took it.
            let Some(outcome) = outcome.transpose() else { continue };
            match outcome.and_then(|(key, body)| Ok((key, decode_batch(&body)?))) {
                Ok(batch) => {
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
