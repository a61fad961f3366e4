//! Patterns across all runs, successes included.

use serde::{Deserialize, Serialize};

use super::{Expire, Expiry, Histogram, Sighting, Tally};
use crate::record::Record;

pub const PAIR_SEPARATOR: &str = "|";
/// Pairs grow with the square of the lanes, and an oscillation among many says little about any two.
const LANES_PAIRED: usize = 6;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Outcomes {
    pub runs: u64,
    pub failures: u64,
    /// Runs in a form that reports successes too. Only these can give a rate.
    pub rated_runs: u64,
    pub rated_failures: u64,
}

impl Outcomes {
    pub fn add(&mut self, rated: bool, failed: bool) {
        self.runs += 1;
        self.failures += u64::from(failed);
        self.rated_runs += u64::from(rated);
        self.rated_failures += u64::from(rated && failed);
    }

    pub fn failure_rate(self) -> Option<f64> {
        (self.rated_runs > 0).then(|| self.rated_failures as f64 / self.rated_runs as f64)
    }
}

impl Expire for Outcomes {}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ByContentType {
    pub outcomes: Outcomes,
    pub iterations: Histogram,
    pub lanes: Tally<32, Outcomes>,
}

impl Expire for ByContentType {
    fn expire(&mut self, expiry: Expiry) {
        self.lanes.expire(expiry);
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Insights {
    pub content_types: Tally<32, ByContentType>,
    pub oscillating_pairs: Tally<64>,
    pub issues: Tally<128>,
}

impl Insights {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        self.content_types.add_with(&record.content_type, sighting, |by_type| {
            by_type.outcomes.add(record.rated, record.is_failure());
            if let Some(iterations) = record.iterations {
                by_type.iterations.add(iterations, sighting.source);
            }
            let passed = record.lanes_executed.iter().filter(|lane| !record.lanes_failed.contains(lane));
            for (lane, failed) in record.lanes_failed.iter().map(|lane| (lane, true)).chain(passed.map(|l| (l, false)))
            {
                by_type.lanes.add_with(lane, sighting, |outcomes| outcomes.add(record.rated, failed));
            }
        });
        if record.oscillated {
            let lanes = || record.lanes_failed.iter().take(LANES_PAIRED);
            for first in lanes() {
                for second in lanes().filter(|&second| first < second) {
                    self.oscillating_pairs.add([&first.join(PAIR_SEPARATOR, second)], sighting);
                }
            }
        }
        self.issues.add(&record.issues, sighting);
    }
}

impl Expire for Insights {
    fn expire(&mut self, expiry: Expiry) {
        self.content_types.expire(expiry);
        self.oscillating_pairs.expire(expiry);
        self.issues.expire(expiry);
    }
}

/// Milliseconds by lane. Kept apart from [`Insights`] so that each fits one SQL row when full.
pub type LaneTimings = Tally<128, Histogram>;
