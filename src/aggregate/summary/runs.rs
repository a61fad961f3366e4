//! What failed runs have in common.

use serde::{Deserialize, Serialize};

use super::{ShapeSummary, flag};
use crate::{
    aggregate::{Aggregate, Histogram, Sighting, Tally, aggregate_of_fields},
    record::Run,
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunSummary {
    pub records: u64,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub content_types: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub sizes: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub iterations: Histogram,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub oscillated: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub lanes_failed: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub failing_issues: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub shape: ShapeSummary,
}

aggregate_of_fields!(RunSummary: records, content_types, sizes, iterations, oscillated, lanes_failed, failing_issues,
    shape);

impl RunSummary {
    pub(super) fn add(&mut self, run: &Run, sighting: Sighting) {
        self.records += 1;
        self.content_types.add([&run.content_type], sighting);
        self.sizes.add([&run.size.label()], sighting);
        if let Some(iterations) = run.iterations {
            self.iterations.add(iterations, sighting);
        }
        self.oscillated.add([&flag(run.oscillated)], sighting);
        self.lanes_failed.add(&run.lanes_failed, sighting);
        self.failing_issues.add(&run.failing_issues, sighting);
        self.shape.add(&run.shape, sighting);
    }
}

/// What is kept for all time only.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunFacts {
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub lanes_executed: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub transitions: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub issues: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub pythons: Tally<32>,
}

aggregate_of_fields!(RunFacts: lanes_executed, transitions, issues, pythons);

impl RunFacts {
    pub(super) fn add(&mut self, run: &Run, sighting: Sighting) {
        self.lanes_executed.add(&run.lanes_executed, sighting);
        self.transitions.add(&run.transitions, sighting);
        self.issues.add(&run.issues, sighting);
        self.pythons.add(&run.python, sighting);
    }
}
