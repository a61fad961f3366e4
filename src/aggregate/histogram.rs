//! A bounded distribution of numbers that knows how many sources stand behind each part of it.

use serde::{Deserialize, Serialize};

use super::{Aggregate, Policy, Sources};
use crate::record::Amount;

/// Numbers that enough sources sent have room of their own, so that junk cannot blur them.
const PUBLIC_CAPACITY: usize = 256;
const WAITING_CAPACITY: usize = 128;
/// The width of the finest cells, as a natural logarithm. It doubles until the numbers fit.
const FINEST_CELL: f64 = 0.04;
const DOUBLINGS: i32 = 12;

/// A value, its count and its sources.
pub type Bucket = (Amount, u64, Sources);

/// Sorted by value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Histogram(Vec<Bucket>);

impl Histogram {
    pub fn add(&mut self, value: Amount, sources: Sources) {
        self.add_bucket((value, 1, sources));
    }

    fn add_bucket(&mut self, (value, count, sources): Bucket) {
        let index = self.0.partition_point(|bucket| bucket.0 < value);
        match self.0.get_mut(index) {
            Some(bucket) if bucket.0 == value => {
                *bucket = (value, bucket.1.saturating_add(count), bucket.2.union(sources));
            }
            _ => self.0.insert(index, (value, count, sources)),
        }
    }

    pub fn buckets(&self) -> &[Bucket] {
        &self.0
    }

    pub fn total(&self) -> u64 {
        self.0.iter().map(|bucket| bucket.1).sum()
    }

    pub fn sources(&self) -> Sources {
        self.0.iter().fold(Sources::default(), |all, bucket| all.union(bucket.2))
    }

    /// Moves each value to the middle of its cell on a logarithmic scale, which is as fair to the tails as to the rest.
    fn coarsened(self, capacity: usize) -> Self {
        let in_cells = |doublings| {
            let width = FINEST_CELL * 2f64.powi(doublings);
            let mut coarse = Self::default();
            for &(value, count, sources) in &self.0 {
                let size = value.get().abs();
                let middle = libm::exp(((libm::log(size) / width).floor() + 0.5) * width);
                let middle = if size.fract() == 0.0 { middle.round() } else { middle };
                coarse.add_bucket((Amount::new(middle.copysign(value.get())), count, sources));
            }
            coarse
        };
        if self.0.len() <= capacity {
            return self;
        }
        (0..DOUBLINGS).map(in_cells).find(|coarse| coarse.0.len() <= capacity).unwrap_or_else(|| in_cells(DOUBLINGS))
    }
}

impl Aggregate for Histogram {
    fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|&bucket| self.add_bucket(bucket));
    }

    fn tidy(&mut self, policy: &Policy) {
        self.0.iter_mut().for_each(|bucket| bucket.2.tidy(policy));
        if self.0.len() > policy.capacity(WAITING_CAPACITY) {
            let (public, waiting) = self.0.iter().partition(|bucket| policy.admits(bucket.2));
            *self = Self(public).coarsened(policy.capacity(PUBLIC_CAPACITY));
            self.merge(&Self(waiting).coarsened(policy.capacity(WAITING_CAPACITY)));
        }
    }

    fn conceal(&mut self) {
        self.0.clear();
    }

    fn size(&self) -> usize {
        self.0.len()
    }
}
