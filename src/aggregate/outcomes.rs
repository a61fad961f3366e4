//! How many runs failed.

use serde::{Deserialize, Serialize};

use super::{Sources, aggregate_of_fields};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcomes {
    pub runs: u64,
    pub failures: u64,
    /// Runs in a form that reports successes too. Only these can give a rate.
    pub rated_runs: u64,
    pub rated_failures: u64,
}

aggregate_of_fields!(Outcomes: runs, failures, rated_runs, rated_failures);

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

/// The outcomes of one lane, command or release. That it failed is a value like any other, so it has sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SourcedOutcomes {
    pub counts: Outcomes,
    pub failed: Sources,
    pub passed: Sources,
}

aggregate_of_fields!(SourcedOutcomes: counts, failed, passed);

impl SourcedOutcomes {
    pub fn add(&mut self, rated: bool, failed: bool, sources: Sources) {
        self.counts.add(rated, failed);
        let known = if failed { &mut self.failed } else { &mut self.passed };
        *known = known.union(sources);
    }
}
