//! What a set of failures has in common.

use serde::{Deserialize, Serialize};

use super::{
    Aggregate, Daily, Distinct, Earliest, Histogram, Sighting, Sources, Tally, Versions, aggregate_of_fields,
    tally::Paths,
};
use crate::record::{Day, Label, Record};

/// Joins a shape key to its label value.
pub const SHAPE_SEPARATOR: &str = "=";
/// Joins a frame's depth to the frame.
pub const FRAME_SEPARATOR: &str = "|";
/// The two values of a flag. Either is withheld like any other value.
pub const YES: Label = Label::fixed("!yes");
pub const NO: Label = Label::fixed("!no");
const DEPTHS: [&str; 5] = ["!0", "!1", "!2", "!3", "!4"];

/// Holds a cluster's features and the fields of FORGE's report, for all time or for one quarter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub records: u64,
    pub sources: Sources,
    pub last_received: Day,
    pub deployments: Distinct,
    pub classes: Tally<32>,
    pub content_types: Tally<32>,
    #[serde(skip_serializing_if = "Aggregate::is_blank")]
    pub providers: Tally<32>,
    #[serde(skip_serializing_if = "Aggregate::is_blank")]
    pub sizes: Tally<32>,
    #[serde(skip_serializing_if = "Aggregate::is_blank")]
    pub iterations: Histogram,
    #[serde(skip_serializing_if = "Aggregate::is_blank")]
    pub oscillated: Tally<32>,
    #[serde(skip_serializing_if = "Aggregate::is_blank")]
    pub lanes_failed: Tally<32>,
    #[serde(skip_serializing_if = "Aggregate::is_blank")]
    pub failing_issues: Tally<32>,
    #[serde(skip_serializing_if = "Aggregate::is_blank")]
    pub shape_numbers: Tally<32, Histogram, Paths>,
    #[serde(skip_serializing_if = "Aggregate::is_blank")]
    pub shape_labels: Tally<32, (), Paths>,
    /// Each frame after its depth.
    #[serde(skip_serializing_if = "Aggregate::is_blank")]
    pub frames: Tally<32, (), Paths>,
    /// Its total is the number of crashes.
    #[serde(skip_serializing_if = "Aggregate::is_blank")]
    pub handled: Tally<32>,
}

aggregate_of_fields!(Summary: records, sources, last_received, deployments, classes, content_types, providers, sizes,
    iterations, oscillated, lanes_failed, failing_issues, shape_numbers, shape_labels, frames, handled);

impl Summary {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        let flag = |is_set| if is_set { YES } else { NO };
        self.records += 1;
        self.sources.merge(&sighting.sources);
        self.last_received.merge(&sighting.received);
        if let Some(deployment) = record.deployment {
            self.deployments.add(deployment);
        }
        self.classes.add(&record.failure_class, sighting);
        self.content_types.add([&record.content_type], sighting);
        self.providers.add(&record.provider, sighting);
        self.sizes.add(&record.size.map(|size| Label::fixed(size.name())), sighting);
        if let Some(iterations) = record.iterations {
            self.iterations.add(iterations, sighting.sources);
        }
        self.lanes_failed.add(&record.lanes_failed, sighting);
        self.failing_issues.add(&record.failing_issues, sighting);
        for (key, number) in &record.shape_numbers {
            self.shape_numbers.add_with(key, sighting, |histogram| histogram.add(*number, sighting.sources));
        }
        for (key, label) in &record.shape_labels {
            self.shape_labels.add([&key.join(SHAPE_SEPARATOR, label)], sighting);
        }
        match &record.crash {
            None => self.oscillated.add([&flag(record.oscillated)], sighting),
            Some(crash) => {
                self.handled.add([&flag(crash.handled)], sighting);
                for (depth, frame) in DEPTHS.into_iter().zip(&crash.frames) {
                    self.frames.add([&Label::fixed(depth).join(FRAME_SEPARATOR, frame)], sighting);
                }
            }
        }
    }

    pub fn is_of_crashes(&self) -> bool {
        self.handled.total() > 0 && 2 * self.handled.total() >= self.records
    }
}

/// All that is known of a signature or, added up, of a cluster.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Facts {
    pub summary: Summary,
    pub first_seen: Earliest,
    pub last_seen: Day,
    pub daily: Daily,
    pub versions: Versions<Daily>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub models: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub lanes_executed: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub transitions: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub issues: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub pythons: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub systems: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub runtimes: Tally<32>,
}

aggregate_of_fields!(Facts: summary, first_seen, last_seen, daily, versions, models, lanes_executed, transitions, issues,
    pythons, systems, runtimes);

impl Facts {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        let day = record.hour.day();
        self.summary.add(record, sighting);
        self.first_seen.merge(&Earliest(day));
        self.last_seen.merge(&day);
        self.daily.add(day, 1);
        self.versions.add_with(record.version.label(), sighting, |daily| daily.add(day, 1));
        self.models.add(&record.model, sighting);
        self.lanes_executed.add(&record.lanes_executed, sighting);
        self.transitions.add(&record.transitions, sighting);
        self.issues.add(&record.issues, sighting);
        self.pythons.add(&record.python, sighting);
        self.systems.add(&record.os, sighting);
        self.runtimes.add(&record.runtime, sighting);
    }
}
