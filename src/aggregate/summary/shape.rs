//! The shapes of runs, and the options of commands.

use serde::{Deserialize, Serialize};

use crate::{
    aggregate::{Aggregate, Histogram, Paths, Sighting, Tally, aggregate_of_fields},
    record::Shape,
};

/// Joins a shape key to its label value.
pub const SHAPE_SEPARATOR: &str = "=";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ShapeSummary {
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub numbers: Tally<32, Histogram, Paths>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub labels: Tally<32, (), Paths>,
}

aggregate_of_fields!(ShapeSummary: numbers, labels);

impl ShapeSummary {
    pub(super) fn add(&mut self, shape: &Shape, sighting: Sighting) {
        for (key, number) in &shape.numbers {
            self.numbers.add_with(key, sighting, |histogram| histogram.add(*number, sighting));
        }
        for (key, label) in &shape.labels {
            self.labels.add([&key.join(SHAPE_SEPARATOR, label)], sighting);
        }
    }
}
