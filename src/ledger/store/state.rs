//! The ledger's own bookkeeping.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::suspects::Suspects;
use crate::{
    record::{Day, Product, Quarter, Timestamp},
    settings::{ParameterChange, Settings},
};

const PARAMETER_CHANGE_CAPACITY: usize = 100;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// Counts commits. A slice may commit only if no other has since it began.
    pub epoch: u64,
    pub(in crate::ledger) clusters_made: u64,
    pub(in crate::ledger) receipt: Receipt,
    pub(in crate::ledger) suspects: Suspects,
    /// The latest receipt of anything counted.
    pub(in crate::ledger) counted_until_ms: u64,
    /// Raw objects that reached their age limit without ever being readable.
    pub objects_expired: u64,
    pub last_analysis_at: Option<Timestamp>,
    /// Cleared by the next success.
    pub failing_since: Option<Timestamp>,
    pub(in crate::ledger) housekept_on: Option<Day>,
    /// Rows may be waiting to be deleted in batches.
    pub(in crate::ledger) has_leftovers: bool,
    pub(in crate::ledger) hashes_kept_from: Day,
    /// The records that a slice takes, once one has been found to take too long.
    pub(in crate::ledger) slice_records: Option<usize>,
    pub(in crate::ledger) sweep: Option<Sweep>,
    /// The `MIN_SOURCES` and `SOURCES` that the index is built for, or is being built for.
    pub(in crate::ledger) indexed_for: Option<(u32, bool)>,
    pub snapshot_on: Option<Day>,
    /// When an attempt began that has not succeeded. It is noted first, in case the attempt kills the object.
    pub snapshot_tried_at: Option<Timestamp>,
    /// The settings that shape the data, as last applied.
    pub(in crate::ledger) parameters: Vec<(String, u32)>,
    pub parameter_changes: Vec<ParameterChange>,
}

/// Objects that are counted but not known to be deleted yet.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Receipt {
    pub keys: Vec<String>,
    pub records: Vec<(Product, Quarter, u64)>,
}

/// A pass over every document, which may take several transactions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Sweep {
    /// The last key done.
    pub after: String,
    /// It rebuilds the index, so reads and analysis wait for it.
    pub is_urgent: bool,
    /// It follows a withdrawal.
    pub is_erasing: bool,
    /// The daily sweep fell due meanwhile. Starting over instead might never reach the last keys.
    pub goes_again: bool,
    /// How often a step has failed at each key.
    pub failures: BTreeMap<String, u32>,
}

pub fn index_settings(settings: &Settings) -> (u32, bool) {
    (settings.min_sources, settings.trusts_deployments)
}

fn parameters(settings: &Settings) -> Vec<(String, u32)> {
    let parameters = [
        ("CLUSTER_DISTANCE", settings.cluster_distance),
        ("MIN_SOURCES", settings.min_sources),
        ("RETENTION_DAYS", settings.retention_days),
        ("SOURCES", settings.trusts_deployments.into()),
    ];
    parameters.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

impl State {
    /// Whether analyses keep dying without the chance to say so.
    pub fn is_crashing(&self) -> bool {
        self.suspects.failures() >= 2
    }

    /// Starts the sweep that erases what has been withdrawn. Reads and analysis go on beside it.
    pub fn erase_withdrawn(&mut self) {
        self.restart_sweep().is_erasing = true;
    }

    /// Whether documents may still hold a withdrawn value.
    pub fn is_erasing(&self) -> bool {
        self.sweep.as_ref().is_some_and(|sweep| sweep.is_erasing)
    }

    pub(in crate::ledger) fn restart_sweep(&mut self) -> &mut Sweep {
        let sweep = self.sweep.get_or_insert_default();
        (sweep.after, sweep.goes_again) = (String::new(), false);
        sweep
    }

    /// Whether the index is whole, and holds what is public under these settings.
    pub(in crate::ledger) fn is_indexed_for(&self, settings: &Settings) -> bool {
        self.indexed_for == Some(index_settings(settings)) && !self.sweep.as_ref().is_some_and(|sweep| sweep.is_urgent)
    }

    /// Records that are counted while their object may still be in R2.
    pub fn awaiting_deletion(&self, product: Product, quarter: Option<Quarter>) -> u64 {
        let matching = self.receipt.records.iter().filter(|it| it.0 == product && quarter.is_none_or(|q| q == it.1));
        matching.map(|&(_, _, records)| records).sum()
    }

    pub(in crate::ledger) fn has_parameters_of(&self, settings: &Settings) -> bool {
        self.parameters == parameters(settings)
    }

    pub(in crate::ledger) fn adopt_parameters(&mut self, settings: &Settings, at: Timestamp) {
        let before = std::mem::replace(&mut self.parameters, parameters(settings));
        for (setting, to) in self.parameters.iter().cloned() {
            if let Some(&(_, from)) = before.iter().find(|(name, from)| *name == setting && *from != to) {
                self.parameter_changes.push(ParameterChange { at, setting, from, to });
            }
        }
        let excess = self.parameter_changes.len().saturating_sub(PARAMETER_CHANGE_CAPACITY);
        self.parameter_changes.drain(..excess);
    }
}
