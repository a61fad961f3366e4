//! A bounded distribution of numbers that knows how many sources stand behind each part of it.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Aggregate, Policy, Sighting, Sources};
use crate::record::{Amount, Day};

/// Numbers that enough sources sent have room of their own, so that junk cannot blur them.
const PUBLIC_CAPACITY: usize = 256;
const WAITING_CAPACITY: usize = 128;
/// The width of the finest cells, as a natural logarithm. It doubles until the numbers fit.
const FINEST_CELL: f64 = 0.04;
const DOUBLINGS: i32 = 12;

/// A value, its count and its sources.
pub type Bucket = (Amount, u64, Sources);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Histogram {
    /// Sorted by value.
    buckets: Vec<Bucket>,
    /// When each was last received. One that enough sources sent needs no day, and formats 1 and 2 kept none.
    received: Vec<Option<Day>>,
}

type Dated = (Bucket, Option<Day>);

impl FromIterator<Dated> for Histogram {
    fn from_iter<I: IntoIterator<Item = Dated>>(buckets: I) -> Self {
        let mut histogram = Self::default();
        for bucket in buckets {
            histogram.add_bucket(bucket);
        }
        histogram
    }
}

impl Histogram {
    pub fn add(&mut self, value: Amount, sighting: Sighting) {
        self.add_bucket(((value, 1, sighting.sources), Some(sighting.received)));
    }

    fn add_bucket(&mut self, ((value, count, sources), received): Dated) {
        let index = self.buckets.partition_point(|bucket| bucket.0 < value);
        match self.buckets.get_mut(index).zip(self.received.get_mut(index)) {
            Some((bucket, day)) if bucket.0 == value => {
                *bucket = (value, bucket.1.saturating_add(count), bucket.2.union(sources));
                *day = received.max(*day);
            }
            _ => {
                self.buckets.insert(index, (value, count, sources));
                self.received.insert(index, received);
            }
        }
    }

    pub fn buckets(&self) -> &[Bucket] {
        &self.buckets
    }

    fn dated(&self) -> impl Iterator<Item = Dated> {
        self.buckets.iter().copied().zip(self.received.iter().copied())
    }

    pub fn total(&self) -> u64 {
        self.buckets.iter().map(|bucket| bucket.1).sum()
    }

    pub fn sources(&self) -> Sources {
        self.buckets.iter().fold(Sources::default(), |all, bucket| all.union(bucket.2))
    }

    /// Moves each value to the middle of its cell on a logarithmic scale, which is as fair to the tails as to the rest.
    fn coarsened(self, capacity: usize) -> Self {
        let in_cells = |doublings| {
            let width = FINEST_CELL * 2f64.powi(doublings);
            let to_middle = |((value, count, sources), received): Dated| {
                let size = value.get().abs();
                let middle = libm::exp(((libm::log(size) / width).floor() + 0.5) * width);
                let middle = if size.fract() == 0.0 { middle.round() } else { middle };
                ((Amount::new(middle.copysign(value.get())), count, sources), received)
            };
            self.dated().map(to_middle).collect::<Self>()
        };
        if self.size() <= capacity {
            return self;
        }
        (0..DOUBLINGS).map(in_cells).find(|coarse| coarse.size() <= capacity).unwrap_or_else(|| in_cells(DOUBLINGS))
    }

    fn tidy_sparing(&mut self, is_spared: impl Fn(Amount) -> bool, policy: &Policy) {
        for (bucket, received) in self.buckets.iter_mut().zip(&mut self.received) {
            bucket.2.tidy(policy);
            *received = (!policy.admits(bucket.2)).then(|| received.unwrap_or(policy.today));
        }
        let expires = |((value, _, sources), received): Dated| {
            received.is_some_and(|day| policy.expires(sources, day)) && !is_spared(value)
        };
        if self.dated().any(expires) {
            *self = self.dated().filter(|&bucket| !expires(bucket)).collect();
        }
        if self.size() > policy.capacity(WAITING_CAPACITY) {
            let side = |is_public| self.dated().filter(|it| policy.admits(it.0.2) == is_public).collect::<Self>();
            let (public, waiting) = (side(true), side(false));
            *self = public.coarsened(policy.capacity(PUBLIC_CAPACITY));
            self.merge(&waiting.coarsened(policy.capacity(WAITING_CAPACITY)));
        }
    }
}

impl Aggregate for Histogram {
    fn merge(&mut self, other: &Self) {
        for bucket in other.dated() {
            self.add_bucket(bucket);
        }
    }

    fn tidy(&mut self, policy: &Policy) {
        self.tidy_sparing(|_| false, policy);
    }

    fn tidy_as_part_of(&mut self, whole: &Self, policy: &Policy) {
        self.tidy_sparing(|value| whole.buckets.binary_search_by_key(&value, |bucket| bucket.0).is_ok(), policy);
    }

    fn conceal(&mut self) {
        *self = Self::default();
    }

    fn size(&self) -> usize {
        self.buckets.len()
    }
}

#[derive(Serialize, Deserialize)]
struct StoredBucket(Amount, u64, Sources, #[serde(default, skip_serializing_if = "Option::is_none")] Option<Day>);

impl Serialize for Histogram {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer
            .collect_seq(self.dated().map(|((value, count, sources), day)| StoredBucket(value, count, sources, day)))
    }
}

impl<'de> Deserialize<'de> for Histogram {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = Vec::deserialize(deserializer)?.into_iter();
        let (buckets, received) =
            stored.map(|StoredBucket(value, count, sources, day)| ((value, count, sources), day)).unzip();
        Ok(Self { buckets, received })
    }
}
