//! Patterns across all runs, successes included.

use serde::{Deserialize, Serialize};

use super::{Histogram, Sighting, SourcedOutcomes, Tally, aggregate_of_fields};
use crate::record::{Body, Record, Run};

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
        let outcome = |by_type: &mut ByContentType| {
            by_type.outcomes.add(record.is_rated(), record.is_failure(), sighting.sources)
        };
        match &record.body {
            Body::Run(run) => self.add_run(run, sighting),
            Body::Command(command) => self.content_types.add_with(&command.name, sighting, outcome),
            Body::Crash(_) | Body::Sessions(_) => {}
        }
    }

    fn add_run(&mut self, run: &Run, sighting: Sighting) {
        self.content_types.add_with(&run.content_type, sighting, |by_type| {
            by_type.outcomes.add(run.rated, run.failure_class.is_some(), sighting.sources);
            if let Some(iterations) = run.iterations {
                by_type.iterations.add(iterations, sighting);
            }
            let passed = run.lanes_executed.iter().filter(|lane| !run.lanes_failed.contains(lane));
            for (lane, failed) in run.lanes_failed.iter().map(|lane| (lane, true)).chain(passed.map(|l| (l, false))) {
                by_type.lanes.add_with(lane, sighting, |outcomes| outcomes.add(run.rated, failed, sighting.sources));
            }
        });
        if run.oscillated {
            let lanes = || run.lanes_failed.iter().take(LANES_PAIRED);
            for first in lanes() {
                for second in lanes().filter(|&second| first < second) {
                    self.oscillating_pairs.add([&first.join(PAIR_SEPARATOR, second)], sighting);
                }
            }
        }
        self.issues.add(&run.issues, sighting);
        self.failing_issues.add(&run.failing_issues, sighting);
        self.working_issues.add(run.issues.iter().filter(|it| !run.failing_issues.contains(it)), sighting);
    }
}

/// Milliseconds by lane. Kept apart from [`Insights`] so that each has an SQL row to itself.
pub type LaneTimings = Tally<128, Histogram>;
