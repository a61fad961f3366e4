//! Snapshots: exports, gzipped into R2 in parts. They run beside the analysis and never before it.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use crate::{
    ledger::Ledger,
    record::Timestamp,
    runtime::{Level, log},
    storage::{Listing, ObjectStore, PAGE_SIZE, PART_BYTES, Result, StorageError},
};

pub const SNAPSHOT_PREFIX: &str = "snapshots/";
const SNAPSHOT_DAYS: u32 = 7;
const RETRY_SECONDS: u64 = Timestamp::HOUR;

impl<O: ObjectStore> Ledger<'_, O> {
    /// Takes the day's snapshot if it is due, and deletes old ones.
    pub async fn snapshot_daily(&self) {
        if let Err(error) = self.try_snapshot_daily().await {
            log(self.runtime, Level::Error, "snapshot_failed", Some(error.code()), &[]);
        }
    }

    async fn try_snapshot_daily(&self) -> Result<()> {
        let (now, state) = (self.runtime.now(), self.documents().state()?);
        let is_resting = state.snapshot_tried_at.is_some_and(|at| now.seconds_since(at) < RETRY_SECONDS);
        let is_changing = state.sweep.is_some() || !state.is_indexed_for(self.settings);
        if state.snapshot_on == Some(now.day()) || is_resting || is_changing || self.documents().is_empty()? {
            return Ok(());
        }
        self.update_state(|state| state.snapshot_tried_at = Some(now))?;
        // Old ones go first, so that a snapshot that keeps failing cannot keep them past their time.
        let newest_to_go = format!("{SNAPSHOT_PREFIX}{}~", now.day().minus(SNAPSHOT_DAYS));
        let mut listing = Listing::new(self.objects, SNAPSHOT_PREFIX);
        while let Some(page) = listing.next_page(PAGE_SIZE).await? {
            let old: Vec<_> = page.into_iter().map(|object| object.key).filter(|key| *key < newest_to_go).collect();
            if !old.is_empty() {
                self.objects.delete(&old).await?;
            }
        }
        self.snapshot(&format!("{SNAPSHOT_PREFIX}{}.json.gz", now.day())).await?;
        self.update_state(|state| (state.snapshot_on, state.snapshot_tried_at) = (Some(now.day()), None))
    }

    pub(super) async fn snapshot(&self, key: &str) -> Result<()> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        let (mut cursor, mut is_finished) = (None, false);
        let mut next_part = async || {
            while !is_finished && encoder.get_ref().len() < PART_BYTES {
                if cursor.is_some() {
                    // Whoever waits for the Ledger goes first.
                    self.runtime.sleep(1).await;
                }
                let (page, next) = self.export_page(cursor.clone())?;
                (is_finished, cursor) = (next.is_none(), next);
                let written =
                    encoder.write_all(&page).and_then(|()| if is_finished { encoder.try_finish() } else { Ok(()) });
                written.map_err(|_| StorageError::Corrupt)?;
            }
            let compressed = encoder.get_mut();
            let rest = compressed.split_off(compressed.len().min(PART_BYTES));
            Ok(std::mem::replace(compressed, rest))
        };
        let expires_at = self.runtime.now().plus(u64::from(SNAPSHOT_DAYS) * Timestamp::DAY);
        let stored = self.objects.put_parts(key, &mut next_part, expires_at).await;
        stored.and(cursor.map_or(Ok(()), |unfinished| self.end_export(&unfinished)))
    }
}
