//! One bounded slice of analysis, exactly once.
//!
//! 1. Finish deleting what the last commit consumed (its receipt).
//! 2. Choose some raw objects, and read them. Housekeeping takes a step, whether or not that works.
//! 3. In one transaction, unless another slice has committed meanwhile: count them and write a new receipt.
//! 4. Delete them, then clear the receipt.
//!
//! A crash before step 3 commits has changed nothing. A crash after it only repeats a delete.

use futures_util::{StreamExt, stream};

use super::{
    commit::{Progress, SliceContents},
    selection::Selection,
    slice_size::SliceSize,
};
use crate::{
    ledger::{
        Ledger,
        store::{meter::Meter, set_aside, state::State},
    },
    record::Record,
    runtime::{Level, log},
    storage::{Listed, ObjectStore, RawKey, Result, StorageError},
};

/// Twice the largest object that ingest can write.
const MAX_OBJECT_BYTES: u64 = 16 << 20;
/// A record takes two to ten times its stored size once decoded, so the size of the objects does not bound this.
const MAX_DECODED_BYTES: usize = 22 << 20;
/// The cron has had a turn at an object that is this old.
const OVERDUE_SECONDS: u64 = 6 * 60;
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
        let again = Progress { more: true, ..Progress::default() };
        if !self.catch_up()? {
            return Ok(again);
        }
        let (state, today) = (self.documents().state()?, self.runtime.now().day());
        let selection = self.settle_and_select(&state).await;
        // Without a listing, the oldest record that can be waiting is taken to be.
        let oldest =
            selection.as_ref().map_or(today.minus(self.settings.retention_days), |it| it.oldest.unwrap_or(today));
        let is_keeping_house = self.keep_house(oldest);
        self.expect_open()?;
        let Selection { objects, more, .. } = self.begin(&state, selection?)?;

        let size = SliceSize(state.slice_records);
        let contents = self.read(&objects, size.records()).await;
        // What R2 would not hand over gets its next try at once, in a slice that fails if it still will not.
        let more = more || is_keeping_house || contents.skipped > 0 || contents.is_cut_short;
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
        if !self.catch_up()? {
            return Ok(again);
        }
        self.expect_open()?;

        let meter = &Meter::for_analysis(self.sql, size.limit_micros(&contents));
        let committed = match self.metered_by(meter).commit(state.epoch, &contents) {
            Ok(Some(committed)) => committed,
            Ok(None) => return Ok(again),
            Err(_) if meter.is_past_limit() => {
                self.update_state(|state| {
                    state.slice_records = size.after_giving_up(&contents).0;
                    state.suspects.pass();
                })?;
                return Ok(again);
            }
            Err(error) => {
                if !state.suspects.any() {
                    self.update_state(|state| state.suspects.begin(objects))?;
                }
                if !state.suspects.may_blame(today) {
                    return Err(error);
                }
                self.note_failure(error);
                return Ok(again);
            }
        };
        let size = size.after(&contents, meter.micros());
        let SliceContents { keys, batches, .. } = contents;
        drop(batches);
        self.settle(state.epoch + 1, &keys, size).await?;
        Ok(Progress { more: more || committed.more, ..committed })
    }

    fn expect_open(&self) -> Result<()> {
        if self.documents().is_closed()? { Err(StorageError::Corrupt) } else { Ok(()) }
    }

    async fn settle_and_select(&self, state: &State) -> Result<Selection> {
        if !state.receipt.keys.is_empty() {
            self.settle(state.epoch, &state.receipt.keys, SliceSize(state.slice_records)).await?;
        }
        self.select().await
    }

    /// The objects to read: some of those of a slice that failed, or else the new ones.
    fn begin(&self, state: &State, selection: Selection) -> Result<Selection> {
        let now = self.runtime.now();
        if state.suspects.any() {
            let (objects, culprit) = self.update_state(|state| state.suspects.resume(now.day()))?;
            if let Some(key) = culprit {
                set_aside::add(self.sql, &key, now.day())?;
                log(self.runtime, Level::Warn, "object_set_aside", Some("analysis_failed"), &[]);
            }
            return Ok(Selection { objects, more: true, ..selection });
        }
        // Noting them is a row written, which is worth it only if an earlier slice may have died of one.
        if selection.objects.iter().any(|object| now.seconds_since(object.uploaded) > OVERDUE_SECONDS) {
            self.update_state(|state| state.suspects.begin(selection.objects.clone()))?;
        }
        Ok(selection)
    }

    async fn settle(&self, epoch: u64, keys: &[String], next_size: SliceSize) -> Result<()> {
        if !keys.is_empty() {
            self.objects.delete(keys).await?;
        }
        self.update_state(|state| {
            if state.epoch == epoch {
                (state.receipt, state.slice_records) = (Default::default(), next_size.0);
            }
        })
    }

    async fn read(&self, objects: &[Listed], max_records: usize) -> SliceContents {
        let mut reads = stream::iter(objects.to_vec())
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
            if decoded_bytes >= MAX_DECODED_BYTES || decoded_records >= max_records {
                contents.is_cut_short = true;
                break;
            }
            // Gone: an overlapping slice took it.
            let Some(outcome) = outcome.transpose() else { continue };
            match outcome.and_then(|(key, body)| key.decode(&body).map(|records| (key, records))) {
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
