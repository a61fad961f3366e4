//! What a set of failures has in common.

use serde::{Deserialize, Serialize};

use super::{Distinct, Expire, Expiry, Histogram, Merge, Sighting, Sources, Tally};
use crate::record::{Day, Record};

/// Joins a shape key to its label value.
pub const SHAPE_SEPARATOR: &str = "=";

/// Holds a cluster's features and the fields of FORGE's report, for all time or for one quarter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub records: u64,
    pub sources: Sources,
    pub last_received: Day,
    pub deployments: Distinct,
    pub classes: Tally<32>,
    pub content_types: Tally<32>,
    pub providers: Tally<32>,
    /// In the order of `Size::ALL`.
    pub sizes: [u64; 4],
    pub iterations: Histogram,
    pub oscillations: u64,
    pub lanes_failed: Tally<32>,
    pub shape_numbers: Tally<32, Histogram>,
    pub shape_labels: Tally<32>,
}

impl Summary {
    pub fn add(&mut self, record: &Record, sighting: Sighting) {
        self.records += 1;
        self.sources.add(sighting.source);
        self.last_received = self.last_received.max(sighting.received);
        if let Some(deployment) = record.deployment {
            self.deployments.add(deployment);
        }
        self.classes.add(&record.failure_class, sighting);
        self.content_types.add([&record.content_type], sighting);
        self.providers.add(&record.provider, sighting);
        if let Some(count) = record.size.and_then(|size| self.sizes.get_mut(size as usize)) {
            *count += 1;
        }
        if let Some(iterations) = record.iterations {
            self.iterations.add(iterations, sighting.source);
        }
        self.oscillations += u64::from(record.oscillated);
        self.lanes_failed.add(&record.lanes_failed, sighting);
        for (key, number) in &record.shape_numbers {
            self.shape_numbers.add_with(key, sighting, |histogram| histogram.add(*number, sighting.source));
        }
        for (key, label) in &record.shape_labels {
            self.shape_labels.add([&key.join(SHAPE_SEPARATOR, label)], sighting);
        }
    }
}

impl Merge for Summary {
    fn merge(&mut self, other: Self) {
        self.records += other.records;
        self.sources = self.sources.union(other.sources);
        self.last_received = self.last_received.max(other.last_received);
        self.deployments.merge(other.deployments);
        self.classes.merge(other.classes);
        self.content_types.merge(other.content_types);
        self.providers.merge(other.providers);
        self.sizes.iter_mut().zip(other.sizes).for_each(|(ours, theirs)| *ours += theirs);
        self.iterations.merge(other.iterations);
        self.oscillations += other.oscillations;
        self.lanes_failed.merge(other.lanes_failed);
        self.shape_numbers.merge(other.shape_numbers);
        self.shape_labels.merge(other.shape_labels);
    }
}

impl Expire for Summary {
    fn expire(&mut self, expiry: Expiry) {
        let Self { classes, content_types, providers, lanes_failed, shape_labels, shape_numbers, .. } = self;
        for tally in [classes, content_types, providers, lanes_failed, shape_labels] {
            tally.expire(expiry);
        }
        shape_numbers.expire(expiry);
    }
}
