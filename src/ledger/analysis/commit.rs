//! The transaction that turns a slice's records into aggregates.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::count::count;
use crate::{
    aggregate::{Sighted, Sighting, Sources},
    ledger::{
        Ledger,
        store::{set_aside, state::Receipt, writer::Writer},
    },
    record::{Product, Record},
    runtime::{Level, log},
    storage::{RawKey, Result, StorageError},
};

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

/// What a slice read.
#[derive(Default)]
pub struct SliceContents {
    pub batches: Vec<(RawKey, Vec<Record>)>,
    /// The objects to delete: those of `batches`, and unreadable ones that have expired.
    pub keys: Vec<String>,
    pub unreadable: Vec<(String, StorageError)>,
    /// Objects that R2 would not hand over this time.
    pub skipped: usize,
    /// Memory ran short before all the objects were read.
    pub is_cut_short: bool,
}

impl SliceContents {
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty() && self.unreadable.is_empty()
    }

    fn by_product(&self) -> BTreeMap<Product, Vec<Sighted<'_>>> {
        let mut products = BTreeMap::<_, Vec<_>>::new();
        for (key, records) in &self.batches {
            let (received, received_ms) = (key.received.day(), key.received_ms());
            for (product, records) in key.divide(records) {
                let sighted = |record| (record, Sighting { sources: Sources::of(record), received, received_ms });
                products.entry(product).or_default().extend(records.iter().map(sighted));
            }
        }
        products
    }
}

impl<O> Ledger<'_, O> {
    /// Returns `None`, having changed nothing, if another commit came after `epoch`.
    pub(super) fn commit(&self, epoch: u64, contents: &SliceContents) -> Result<Option<Progress>> {
        let now = self.runtime.now();
        self.write(|writer, state| {
            if state.epoch != epoch {
                return Ok(None);
            }
            let mut progress = Progress {
                objects: contents.batches.len() as u64,
                set_aside: contents.unreadable.len() as u64,
                expired: (contents.keys.len() - contents.batches.len()) as u64,
                ..Progress::default()
            };
            state.epoch += 1;
            state.objects_expired += progress.expired;
            (state.last_analysis_at, state.failing_since) = (Some(now), None);
            let received = contents.batches.iter().map(|(key, _)| key.received_ms());
            state.counted_until_ms = received.fold(state.counted_until_ms, u64::max);
            state.receipt = Receipt { keys: contents.keys.clone(), records: Vec::new() };
            progress.more = state.suspects.pass();

            for (product, records) in contents.by_product() {
                let counted = count(&Writer { is_analysis: true, ..writer.of(product) }, product, records)?;
                progress.duplicates += counted.duplicates;
                progress.records += counted.by_quarter.values().sum::<u64>();
                state.receipt.records.extend(counted.by_quarter.into_iter().map(|(quarter, n)| (product, quarter, n)));
            }
            for (key, error) in &contents.unreadable {
                set_aside::add(self.sql, key, now.day())?;
                log(self.runtime, Level::Warn, "object_set_aside", Some(error.code()), &[]);
            }
            Ok(Some(progress))
        })
    }
}
