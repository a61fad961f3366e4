//! The transaction that turns a slice's records into aggregates.

use std::collections::BTreeSet;

use super::{
    Documents, Ledger, Progress, State,
    clusters::ClusterBook,
    documents::Key,
    housekeeping::ACTIVE_HOURS,
    seen, set_aside,
    state::{Receipt, Secret},
};
use crate::{
    aggregate::{Distinct, Insights, LaneTimings, QuarterTotals, Sighting, Timeline, Totals},
    record::{Product, Record},
    runtime::{Level, log},
    storage::{RawKey, Result, StorageError},
};

/// What a slice read.
#[derive(Default)]
pub struct SliceContents {
    pub batches: Vec<(RawKey, Vec<Record>)>,
    /// The objects to delete: those of `batches`, and unreadable ones that have expired.
    pub keys: Vec<String>,
    pub unreadable: Vec<(String, StorageError)>,
    /// Objects that R2 would not hand over this time.
    pub skipped: usize,
}

impl SliceContents {
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty() && self.unreadable.is_empty()
    }
}

pub type Sighted<'a> = (&'a Record, Sighting);

impl<O> Ledger<'_, O> {
    /// Returns `None`, having changed nothing, if another commit came after `epoch`.
    pub(super) fn commit(&self, epoch: u64, contents: &mut SliceContents) -> Result<Option<Progress>> {
        let now = self.runtime.now();
        self.transaction(|documents| {
            let mut state = documents.state()?;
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
            state.last_key = contents.keys.last().cloned().unwrap_or_default();
            state.receipt = Receipt { keys: std::mem::take(&mut contents.keys), records: Vec::new() };

            for product in contents.batches.iter().map(|(key, _)| key.product).collect::<BTreeSet<_>>() {
                let batches = contents.batches.iter().filter(|(key, _)| key.product == product);
                let records = batches.flat_map(|(key, records)| {
                    records
                        .iter()
                        .map(|record| (record, Sighting { source: record.source, received: key.received.day() }))
                });
                let records: Vec<Sighted> = records.collect();
                if !records.is_empty() {
                    progress = progress.then(self.count(documents, &mut state, product, records)?);
                }
            }
            for (key, error) in &contents.unreadable {
                set_aside::add(self.sql, key, now.day())?;
                log(self.runtime, Level::Warn, "object_set_aside", Some(error.code()), &[]);
            }
            documents.put(Key::State, &state)?;
            Ok(Some(progress))
        })
    }

    fn count(&self, documents: Documents, state: &mut State, product: Product, all: Vec<Sighted>) -> Result<Progress> {
        let now = self.runtime.now();
        let secret = *state.secret.get_or_insert_with(|| Secret::new(self.runtime.random()));
        let digests: Vec<_> = all.iter().map(|(record, _)| record.digest).collect();
        let is_new = seen::admit(self.sql, secret, now.day(), &digests)?;
        let records: Vec<Sighted> = all.into_iter().zip(is_new).filter(|(_, new)| *new).map(|(it, _)| it).collect();
        let duplicates = (digests.len() - records.len()) as u64;

        documents.update(Key::Totals(product), |totals: &mut Totals| {
            totals.duplicates += duplicates;
            records.iter().for_each(|&(record, sighting)| totals.add(record, sighting));
        })?;
        documents.update(Key::Timeline(product), |timeline: &mut Timeline| {
            records.iter().for_each(|(record, _)| timeline.add(record));
        })?;
        documents.update(Key::Insights(product), |insights: &mut Insights| {
            records.iter().for_each(|&(record, sighting)| insights.add(record, sighting));
        })?;
        documents.update(Key::Timings(product), |timings: &mut LaneTimings| {
            for &(record, sighting) in &records {
                for (lane, ms) in &record.lane_ms {
                    timings.add_with(lane, sighting, |histogram| histogram.add(*ms, sighting.source));
                }
            }
        })?;

        let mut in_time = records.clone();
        in_time.sort_by_key(|(record, _)| record.hour);
        let hours: Vec<_> =
            in_time.chunk_by(|a, b| a.0.hour == b.0.hour).filter_map(|it| Some((it.first()?.0.hour, it))).collect();
        for &(hour, records) in hours.iter().filter(|(hour, _)| hour.0 + ACTIVE_HOURS > now.hour().0) {
            documents.update(Key::Active(product, hour), |active: &mut Distinct| {
                records.iter().filter_map(|(record, _)| record.deployment).for_each(|id| active.add(id));
            })?;
        }
        for hours in hours.chunk_by(|a, b| a.0.day().quarter() == b.0.day().quarter()) {
            let Some(quarter) = hours.first().map(|(hour, _)| hour.day().quarter()) else { continue };
            let records = || hours.iter().flat_map(|(_, records)| *records);
            documents.update(Key::Quarter(product, quarter), |totals: &mut QuarterTotals| {
                totals.updated_at = now;
                records().for_each(|&(record, sighting)| totals.versions.add([record.version.label()], sighting));
            })?;
            state.receipt.records.push((product, quarter, records().count() as u64));
        }

        let failures: Vec<Sighted> = records.iter().copied().filter(|(record, _)| record.is_failure()).collect();
        if !failures.is_empty() {
            let mut book = ClusterBook::load(documents, product)?;
            book.add(&failures, self.settings, now, &mut || {
                state.clusters_made += 1;
                (secret.hash(format!("cluster {}", state.clusters_made).as_bytes()), state.clusters_made)
            })?;
            book.save()?;
        }
        Ok(Progress { records: records.len() as u64, duplicates, ..Progress::default() })
    }
}
