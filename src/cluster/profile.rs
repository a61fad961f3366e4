//! The features of one failure or of many, as counts.
//!
//! Version, deployment and time are never features. Nor is the model, nor the lanes that merely ran: one cause shows
//! up under many.

use crate::{
    aggregate::{Entry, Histogram, SHAPE_SEPARATOR, Summary, Tally},
    record::{Amount, Label, Record, stable_hash},
};

const FOR_FEATURE: u64 = 4;

/// A question that a record gives at most one answer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Facet {
    ContentType,
    Class,
    Provider,
    Size,
    Iterations,
    ShapeNumber(u64),
    ShapeLabel(u64),
}

#[derive(Clone, Copy, Debug)]
pub struct Feature {
    pub facet: Facet,
    /// The hash of a label, or the bucket of a number.
    pub value: u64,
    pub count: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub records: f64,
    /// How often each lane failed, sorted by hash.
    pub lanes: Vec<(u64, f64)>,
    /// Sorted by facet, then value.
    pub features: Vec<Feature>,
}

impl Profile {
    pub fn of_record(record: &Record) -> Self {
        let mut profile = Self { records: 1.0, lanes: Vec::new(), features: Vec::with_capacity(8) };
        for lane in &record.lanes_failed {
            profile.add_lane(hash(lane), 1.0);
        }
        let labels = [Some(&record.content_type), record.failure_class.as_ref(), record.provider.as_ref()];
        for (facet, label) in [Facet::ContentType, Facet::Class, Facet::Provider].into_iter().zip(labels) {
            label.into_iter().for_each(|label| profile.add_feature(facet, hash(label), 1.0));
        }
        record.size.into_iter().for_each(|size| profile.add_feature(Facet::Size, size as u64, 1.0));
        record.iterations.into_iter().for_each(|count| profile.add_feature(Facet::Iterations, bucket(count), 1.0));
        for (key, number) in &record.shape_numbers {
            profile.add_feature(Facet::ShapeNumber(hash(key)), bucket(*number), 1.0);
        }
        for (key, label) in record.shape_labels.iter().filter(|(key, _)| is_evidence(key)) {
            profile.add_feature(Facet::ShapeLabel(hash(key)), hash(label), 1.0);
        }
        profile
    }

    /// Uses only the values that at least `min_sources` sources sent.
    pub fn of_summary(summary: &Summary, min_sources: u32) -> Self {
        fn shared<D>(tally: &Tally<32, D>, min_sources: u32) -> impl Iterator<Item = &Entry<D>> {
            tally.entries().iter().filter(move |entry| entry.sources.count() >= min_sources)
        }
        let mut profile = Self { records: summary.records as f64, ..Self::default() };
        for entry in shared(&summary.lanes_failed, min_sources) {
            profile.add_lane(hash(&entry.value), entry.count as f64);
        }
        let tallies = [&summary.content_types, &summary.classes, &summary.providers];
        for (facet, tally) in [Facet::ContentType, Facet::Class, Facet::Provider].into_iter().zip(tallies) {
            shared(tally, min_sources).for_each(|e| profile.add_feature(facet, hash(&e.value), e.count as f64));
        }
        for (size, count) in (0..).zip(summary.sizes).filter(|&(_, count)| count > 0) {
            profile.add_feature(Facet::Size, size, count as f64);
        }
        profile.add_numbers(Facet::Iterations, &summary.iterations, min_sources);
        for entry in shared(&summary.shape_numbers, min_sources) {
            profile.add_numbers(Facet::ShapeNumber(hash(&entry.value)), &entry.detail, min_sources);
        }
        for entry in shared(&summary.shape_labels, min_sources) {
            if let Some((key, label)) = entry.value.split(SHAPE_SEPARATOR).filter(|(key, _)| is_evidence(key)) {
                profile.add_feature(Facet::ShapeLabel(hash(&key)), hash(&label), entry.count as f64);
            }
        }
        profile
    }

    pub fn absorb(&mut self, other: &Self) {
        self.records += other.records;
        other.lanes.iter().for_each(|&(lane, count)| self.add_lane(lane, count));
        other.features.iter().for_each(|feature| self.add_feature(feature.facet, feature.value, feature.count));
    }

    /// The lanes that fail in at least half of the records.
    pub fn core_lanes(&self) -> impl Iterator<Item = u64> {
        self.lanes.iter().filter(|(_, count)| 2.0 * count >= self.records).map(|&(lane, _)| lane)
    }

    /// The features, one slice for each facet.
    pub fn facets(&self) -> impl Iterator<Item = (Facet, &[Feature])> {
        self.features.chunk_by(|a, b| a.facet == b.facet).filter_map(|values| Some((values.first()?.facet, values)))
    }

    fn add_numbers(&mut self, facet: Facet, histogram: &Histogram, min_sources: u32) {
        for (number, count, _) in histogram.buckets().filter(|(_, _, sources)| sources.count() >= min_sources) {
            self.add_feature(facet, bucket(number), count as f64);
        }
    }

    fn add_lane(&mut self, lane: u64, count: f64) {
        let index = self.lanes.partition_point(|known| known.0 < lane);
        match self.lanes.get_mut(index) {
            Some(known) if known.0 == lane => known.1 += count,
            _ => self.lanes.insert(index, (lane, count)),
        }
    }

    fn add_feature(&mut self, facet: Facet, value: u64, count: f64) {
        let index = self.features.partition_point(|known| (known.facet, known.value) < (facet, value));
        match self.features.get_mut(index) {
            Some(known) if (known.facet, known.value) == (facet, value) => known.count += count,
            _ => self.features.insert(index, Feature { facet, value, count }),
        }
    }
}

fn hash(label: &Label) -> u64 {
    stable_hash(FOR_FEATURE, &[label.as_str().as_bytes()])
}

/// A shape's `type` repeats the content type, which must not count twice.
fn is_evidence(shape_key: &Label) -> bool {
    shape_key.as_str() != "type"
}

/// Exact up to 10, and then in steps of about a third.
fn bucket(number: Amount) -> u64 {
    let number = number.get().max(0.0);
    (if number <= 10.0 { number } else { 10.0 + libm::log(number / 10.0) / 0.3 }).round() as u64
}
