//! Patterns across all runs, successes included.

use serde::{Deserialize, Serialize};

use super::{Histogram, Sighting, SourcedOutcomes, Tally, aggregate_of_fields};
use crate::record::Record;

pub const PAIR_SEPARATOR: &str = "|";
/// Pairs grow with the square of the lanes, and an oscillation among many says little about any two.
const LANES_PAIRED: usize = 6;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ByContentType {
    pub outcomes: SourcedOutcomes,
    pub iterations: Histogram,
    pub lanes: Tally<32, SourcedOutcomes>,
}

aggregate_of_fields!(ByContentType: outcomes, iterations, lanes);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Insights {
    pub content_types: Tally<32, ByContentType>,
    pub oscillating_pairs: Tally<64>,
    pub issues: Tally<128>,
    /// The labels of `issues` again, by whether the lane that reported them failed. Clustering weighs them by this.
    #[serde(default)]
    pub failing_issues: Tally<128>,
    #[serde(default)]
    pub working_issues: Tally<128>,
}

aggregate_of_fields!(Insights: content_types, oscillating_pairs, issues, failing_issues, working_issues);

impl Insights {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        self.content_types.add_with(&record.content_type, sighting, |by_type| {
            by_type.outcomes.add(record.rated, record.is_failure(), sighting.sources);
            if let Some(iterations) = record.iterations {
                by_type.iterations.add(iterations, sighting.sources);
            }
            let passed = record.lanes_executed.iter().filter(|lane| !record.lanes_failed.contains(lane));
            for (lane, failed) in record.lanes_failed.iter().map(|lane| (lane, true)).chain(passed.map(|l| (l, false)))
            {
                by_type.lanes.add_with(lane, sighting, |outcomes| outcomes.add(record.rated, failed, sighting.sources));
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
        self.failing_issues.add(&record.failing_issues, sighting);
        self.working_issues.add(record.issues.iter().filter(|it| !record.failing_issues.contains(it)), sighting);
    }
}

/// Milliseconds by lane. Kept apart from [`Insights`] so that each has an SQL row to itself.
pub type LaneTimings = Tally<128, Histogram>;
