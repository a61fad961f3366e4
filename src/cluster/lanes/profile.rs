//! The features of a signature or a cluster, as counts of hashes.
//!
//! Version, deployment and time are never features. Nor is the model: one cause shows up under many.

use serde::{Deserialize, Serialize};

use crate::{
    aggregate::{Aggregate, Facts, Histogram, Naming, SHAPE_SEPARATOR, Sighted, Sources, Summary, Tally},
    cluster::Cluster,
    record::{Amount, Body, Label, Run, stable_hash},
};

const FOR_FEATURE: u64 = 4;
/// So many values of one facet, and so many in all, are kept in a stored profile.
const FACET_CAPACITY: usize = 32;
const CAPACITY: usize = 192;

/// A question about a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Facet {
    FailedLane,
    /// Of a failing lane.
    Issue,
    ContentType,
    Class,
    Provider,
    Frame,
    /// No evidence of a cause, but a lane that never runs cannot be a cause's noise.
    ExecutedLane,
    Size,
    Iterations,
    ShapeNumber(u32),
    ShapeLabel(u32),
}

/// A facet, the hash of a label or the bucket of a number, and a count.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Feature(pub Facet, pub u32, pub f32);

impl Feature {
    pub fn count(&self) -> f64 {
        self.2.into()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Profile {
    pub records: f64,
    pub sources: Sources,
    /// Sorted by facet, then value.
    features: Vec<Feature>,
    /// The issue labels of its largest signature.
    pub lead_issues: Vec<u32>,
}

impl Profile {
    pub fn of_records(records: &[Sighted]) -> Self {
        let mut profile = Self { records: records.len() as f64, ..Self::default() };
        for (record, sighting) in records {
            profile.sources.merge(&sighting.sources);
            if let Body::Run(run) = &record.body {
                profile.add_run(run);
            }
        }
        profile.lead_issues = profile.values(Facet::Issue).iter().map(|feature| feature.1).collect();
        profile
    }

    fn add_run(&mut self, run: &Run) {
        let lists: [(Facet, &[Label]); 6] = [
            (Facet::FailedLane, &run.lanes_failed),
            (Facet::Issue, &run.failing_issues),
            (Facet::ContentType, std::slice::from_ref(&run.content_type)),
            (Facet::Class, run.failure_class.as_slice()),
            (Facet::ExecutedLane, &run.lanes_executed),
            (Facet::Size, &[run.size.label()]),
        ];
        for (facet, labels) in lists {
            labels.iter().for_each(|label| self.add(facet, hash(label), 1.0));
        }
        if let Some(count) = run.iterations {
            self.add(Facet::Iterations, bucket(count), 1.0);
        }
        for (key, number) in &run.shape.numbers {
            self.add(Facet::ShapeNumber(hash(key)), bucket(*number), 1.0);
        }
        for (key, label) in &run.shape.labels {
            self.add_shape_label(key, label, 1.0);
        }
        self.trim_if_large();
    }

    /// Uses only the values that at least `min_sources` sources sent. Every kind has one, for its public fingerprint.
    pub fn of_facts(facts: &Facts, min_sources: u32) -> Self {
        fn shared<const CAPACITY: usize, N: Naming>(
            tally: &Tally<CAPACITY, (), N>,
            min_sources: u32,
        ) -> impl Iterator<Item = (&Label, f32)> {
            tally.leading(min_sources).into_iter().map(|entry| (&entry.value, entry.count as f32))
        }
        let summary @ Summary { runs, commands, crashes, .. } = &facts.summary;
        let mut profile = Self { records: summary.records as f64, sources: summary.sources, ..Self::default() };
        for (facet, tally) in [
            (Facet::FailedLane, &runs.lanes_failed),
            (Facet::Issue, &runs.failing_issues),
            (Facet::ContentType, &summary.content_types()),
            (Facet::Class, &summary.classes),
            (Facet::Provider, &commands.providers),
            (Facet::ExecutedLane, &facts.runs.lanes_executed),
            (Facet::Size, &runs.sizes),
        ] {
            shared(tally, min_sources).for_each(|(label, count)| profile.add(facet, hash(label), count));
        }
        for (frame, count) in crashes.stack.depths().iter().flat_map(|frames| shared(frames, min_sources)) {
            profile.add(Facet::Frame, hash(frame), count);
        }
        profile.add_numbers(Facet::Iterations, &runs.iterations, min_sources);
        for shape in [&runs.shape, &commands.options] {
            for entry in shape.numbers.leading(min_sources) {
                profile.add_numbers(Facet::ShapeNumber(hash(&entry.value)), &entry.detail, min_sources);
            }
            for (joined, count) in shared(&shape.labels, min_sources) {
                if let Some((key, label)) = joined.split(SHAPE_SEPARATOR) {
                    profile.add_shape_label(&key, &label, count);
                }
            }
        }
        profile.trim_if_large();
        profile.led_by(facts)
    }

    /// Takes the cluster's own [`Cluster::facts`].
    pub fn of_cluster(cluster: &Cluster, facts: &Facts) -> Self {
        Self::of_facts(facts, 0).led_by(cluster.lead().map_or(facts, |(_, lead)| lead))
    }

    fn led_by(self, lead: &Facts) -> Self {
        let issues = lead.summary.runs.failing_issues.leading(0).into_iter();
        Self { lead_issues: issues.map(|entry| hash(&entry.value)).collect(), ..self }
    }

    pub fn absorb(&mut self, other: &Self) {
        if other.records > self.records {
            self.lead_issues.clone_from(&other.lead_issues);
        }
        self.records += other.records;
        self.sources.merge(&other.sources);
        other.features.iter().for_each(|&Feature(facet, value, count)| self.add(facet, value, count));
        self.trim_if_large();
    }

    /// What remains without `part`. Sources cannot be subtracted, so those of the rest are given.
    pub fn without(&self, part: &Self, sources: Sources) -> Self {
        let less =
            |&Feature(facet, value, count): &Feature| Feature(facet, value, count - part.count(facet, value) as f32);
        let features = self.features.iter().map(less).filter(|feature| feature.2 > 0.0).collect();
        Self { records: self.records - part.records, sources, features, lead_issues: self.lead_issues.clone() }
    }

    /// Assumes that `records` more are like those it has.
    pub fn grow_by(&mut self, records: f64) {
        let factor = 1.0 + records / self.records.max(1.0);
        self.features.iter_mut().for_each(|feature| feature.2 *= factor as f32);
        self.records += records;
    }

    pub fn features(&self) -> &[Feature] {
        &self.features
    }

    pub fn values(&self, facet: Facet) -> &[Feature] {
        let start = self.features.partition_point(|feature| feature.0 < facet);
        let end = self.features.partition_point(|feature| feature.0 <= facet);
        self.features.get(start..end).unwrap_or_default()
    }

    pub fn count(&self, facet: Facet, value: u32) -> f64 {
        self.find(facet, value).ok().and_then(|index| self.features.get(index)).map_or(0.0, Feature::count)
    }

    /// The values that at least half of the records have.
    pub fn usual(&self, facet: Facet) -> impl Iterator<Item = u32> + Clone {
        self.values(facet).iter().filter(|feature| 2.0 * feature.count() >= self.records).map(|feature| feature.1)
    }

    pub fn core_lanes(&self) -> impl Iterator<Item = u32> + Clone {
        self.usual(Facet::FailedLane)
    }

    fn find(&self, facet: Facet, value: u32) -> Result<usize, usize> {
        self.features.binary_search_by_key(&(facet, value), |known| (known.0, known.1))
    }

    fn add(&mut self, facet: Facet, value: u32, count: f32) {
        match self.find(facet, value) {
            Ok(index) => {
                if let Some(known) = self.features.get_mut(index) {
                    known.2 += count;
                }
            }
            Err(index) => self.features.insert(index, Feature(facet, value, count)),
        }
    }

    fn add_numbers(&mut self, facet: Facet, histogram: &Histogram, min_sources: u32) {
        for &(number, count, _) in histogram.buckets().iter().filter(|bucket| bucket.2.count() >= min_sources) {
            self.add(facet, bucket(number), count as f32);
        }
    }

    /// A shape's `type` repeats the content type, which must not count twice.
    fn add_shape_label(&mut self, key: &Label, label: &Label, count: f32) {
        if key.as_str() != "type" {
            self.add(Facet::ShapeLabel(hash(key)), hash(label), count);
        }
    }

    /// Keeps the commonest values of each facet, and loses the shape first.
    fn trim_if_large(&mut self) {
        if self.features.len() <= CAPACITY {
            return;
        }
        self.features.sort_by(|a, b| a.0.cmp(&b.0).then(b.2.total_cmp(&a.2)));
        let facets = self.features.chunk_by(|a, b| a.0 == b.0);
        self.features =
            facets.flat_map(|values| values.iter().take(FACET_CAPACITY)).take(CAPACITY * 3 / 4).copied().collect();
        self.features.sort_by_key(|feature| (feature.0, feature.1));
    }
}

pub fn hash(label: &Label) -> u32 {
    stable_hash(FOR_FEATURE, &[label.as_str().as_bytes()]) as u32
}

/// Exact up to 10, and then in steps of about a third.
pub fn bucket(number: Amount) -> u32 {
    let number = number.get().max(0.0);
    (if number <= 10.0 { number } else { 10.0 + libm::log(number / 10.0) / 0.3 }).round() as u32
}
