//! The ledger's own bookkeeping.

use std::hash::Hasher;

use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher13;

use crate::{
    record::{Day, Hex64, Product, Quarter, Timestamp},
    settings::Settings,
};

const PARAMETER_CHANGE_ROOM: usize = 100;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    /// Counts commits. A slice may commit only if no other has since it began.
    pub epoch: u64,
    pub(super) secret: Option<Secret>,
    pub(super) clusters_made: u64,
    pub(super) receipt: Receipt,
    /// The greatest key of the last commit.
    pub(super) last_key: String,
    /// Raw objects that reached their age limit without ever being readable.
    pub objects_expired: u64,
    pub last_analysis_at: Option<Timestamp>,
    /// Cleared by the next success.
    pub failing_since: Option<Timestamp>,
    pub(super) housekept_on: Option<Day>,
    pub snapshot_on: Option<Day>,
    pub snapshot_failing: bool,
    /// The settings that shape the data, as last applied.
    parameters: Vec<(String, u32)>,
    pub parameter_changes: Vec<ParameterChange>,
}

/// Objects that are counted but not known to be deleted yet.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Receipt {
    pub keys: Vec<String>,
    pub records: Vec<(Product, Quarter, u64)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ParameterChange {
    pub at: Timestamp,
    pub setting: String,
    pub from: u32,
    pub to: u32,
}

/// Keys the dedupe hashes and the cluster ids. It is made on first use and leaves only in a backup.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Secret(Hex64, Hex64);

impl Secret {
    pub fn new(random: u128) -> Self {
        Self(Hex64(random as u64), Hex64((random >> 64) as u64))
    }

    pub fn hash(self, bytes: &[u8]) -> u64 {
        let mut hasher = SipHasher13::new_with_keys(self.0.0, self.1.0);
        hasher.write(bytes);
        hasher.finish()
    }
}

fn parameters(settings: &Settings) -> Vec<(String, u32)> {
    let parameters = [
        ("CLUSTER_DISTANCE", settings.cluster_distance),
        ("MIN_SOURCES", settings.min_sources),
        ("RETENTION_DAYS", settings.retention_days),
    ];
    parameters.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

impl State {
    /// Whether no record was ever counted.
    pub fn is_empty(&self) -> bool {
        self.secret.is_none()
    }

    /// Records that are counted while their object may still be in R2.
    pub fn awaiting_deletion(&self, product: Product, quarter: Option<Quarter>) -> u64 {
        let matching = self.receipt.records.iter().filter(|it| it.0 == product && quarter.is_none_or(|q| q == it.1));
        matching.map(|&(_, _, records)| records).sum()
    }

    pub(super) fn has_parameters_of(&self, settings: &Settings) -> bool {
        self.parameters == parameters(settings)
    }

    pub(super) fn adopt_parameters(&mut self, settings: &Settings, at: Timestamp) {
        let before = std::mem::replace(&mut self.parameters, parameters(settings));
        for (setting, to) in self.parameters.iter().cloned() {
            if let Some(&(_, from)) = before.iter().find(|(name, from)| *name == setting && *from != to) {
                self.parameter_changes.push(ParameterChange { at, setting, from, to });
            }
        }
        let excess = self.parameter_changes.len().saturating_sub(PARAMETER_CHANGE_ROOM);
        self.parameter_changes.drain(..excess);
    }
}
