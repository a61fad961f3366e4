//! A bounded distribution of numbers that knows how many sources stand behind each part of it.

use serde::{Deserialize, Serialize};

use super::{Expire, Merge, Sources};
use crate::record::{Amount, Source};

const ROOM: usize = 96;

/// Sorted `(value, count, sources)`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Histogram(Vec<(Amount, u64, Sources)>);

impl Histogram {
    pub fn add(&mut self, value: Amount, source: Source) {
        let mut sources = Sources::default();
        sources.add(source);
        self.add_bucket((value, 1, sources));
    }

    fn add_bucket(&mut self, (value, count, sources): (Amount, u64, Sources)) {
        let index = self.0.partition_point(|bucket| bucket.0 < value);
        match self.0.get_mut(index) {
            Some(bucket) if bucket.0 == value => *bucket = (value, bucket.1 + count, bucket.2.union(sources)),
            _ => self.0.insert(index, (value, count, sources)),
        }
        if self.0.len() > ROOM {
            self.coarsen();
        }
    }

    /// Joins the lightest pairs of neighbours until a quarter of the room is free. The heavier of a pair keeps its
    /// value and only its own sources, so no value is credited with a source that did not send it.
    fn coarsen(&mut self) {
        while self.0.len() > ROOM * 3 / 4 {
            let pairs = self.0.iter().zip(self.0.iter().skip(1)).enumerate();
            let Some((index, (&low, &high))) = pairs.min_by_key(|(_, (low, high))| low.1 + high.1) else { return };
            let heavier = if high.1 > low.1 { high } else { low };
            self.0.splice(index..index + 2, [(heavier.0, low.1 + high.1, heavier.2)]);
        }
    }

    pub fn buckets(&self) -> impl DoubleEndedIterator<Item = (Amount, u64, Sources)> {
        self.0.iter().copied()
    }

    pub fn total(&self) -> u64 {
        self.buckets().map(|(_, count, _)| count).sum()
    }

    pub fn sources(&self) -> Sources {
        self.buckets().fold(Sources::default(), |all, (_, _, sources)| all.union(sources))
    }

    /// Rounds towards the median, so that from three values up no percentile is the smallest or the largest.
    pub fn percentile(&self, percent: u64) -> Option<Amount> {
        let scaled = self.total().checked_sub(1)? * percent;
        let rank = if percent < 50 { scaled.div_ceil(100) } else { scaled / 100 };
        let mut seen = 0;
        self.buckets().find_map(|(value, count, _)| {
            seen += count;
            (seen > rank).then_some(value)
        })
    }
}

impl Merge for Histogram {
    fn merge(&mut self, other: Self) {
        other.0.into_iter().for_each(|bucket| self.add_bucket(bucket));
    }
}

impl Expire for Histogram {}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(values: impl IntoIterator<Item = u32>) -> Histogram {
        let mut histogram = Histogram::default();
        values.into_iter().for_each(|value| histogram.add(Amount::new(value.into()), Source::of_hash(0)));
        histogram
    }

    #[test]
    fn percentiles_of_few_values_are_not_their_extremes() {
        let histogram = of([1, 5, 5, 6, 90]);
        assert_eq!([10, 50, 90, 99].map(|percent| histogram.percentile(percent).unwrap().get()), [5.0, 5.0, 6.0, 6.0]);
        assert_eq!(of([]).percentile(50), None);
    }

    #[test]
    fn many_values_stay_bounded_and_close() {
        let histogram = of((0..100_000u32).map(|n| n.wrapping_mul(7919) % 100_000));
        assert!(histogram.0.len() <= ROOM);
        assert_eq!(histogram.total(), 100_000);
        for percent in [10, 50, 90] {
            let found = histogram.percentile(percent).unwrap().get();
            assert!((found / 1000.0 - percent as f64).abs() <= 3.0, "p{percent} is {found}");
        }
    }
}
