//! The publication rule: nothing that a client chose is public until `MIN_SOURCES` sources have sent it.
//!
//! Public documents hold client text only as [`Named`] and client numbers only as [`Spread`]. Their fields are private
//! to this file, so this is the only way in.

use std::{cmp::Reverse, collections::BTreeMap};

use serde::Serialize;

use super::share;
use crate::{
    aggregate::{Entry, Histogram, Sources, Tally},
    record::{Amount, Label},
};

/// A value that enough sources sent, or a word of our own.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline))]
pub struct Named(#[cfg_attr(test, schemars(with = "String"))] Label);

impl Named {
    /// Stands for every value that is withheld.
    pub const OTHER: Self = Self::ours("other");
    /// Stands for the records that gave no value.
    pub const UNKNOWN: Self = Self::ours("unknown");

    pub const fn ours(word: &'static str) -> Self {
        Self(Label::fixed(word))
    }

    /// Whoever sent a joined value sent both of its parts.
    pub fn split(&self, separator: &'static str) -> Option<(Self, Self)> {
        self.0.split(separator).map(|(first, second)| (Self(first), Self(second)))
    }

    pub fn suffixed(&self, suffix: &'static str) -> Self {
        Self(self.0.join("_", &Label::fixed(suffix)))
    }

    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }
}

pub type Counts = BTreeMap<Named, u64>;
pub type Fractions = BTreeMap<Named, f64>;

/// Percentiles of numbers rounded to two significant digits. Each is pulled in until more than one source reaches it.
#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Spread {
    p10: Amount,
    p50: Amount,
    p90: Amount,
    p99: Amount,
}

impl Spread {
    pub fn median(self) -> Amount {
        self.p50
    }

    pub fn range(self) -> [Amount; 2] {
        [self.p10, self.p90]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Rule {
    min_sources: u32,
}

impl Rule {
    pub fn new(min_sources: u32) -> Self {
        Self { min_sources }
    }

    pub fn min_sources(self) -> u32 {
        self.min_sources
    }

    pub fn admits(self, sources: Sources) -> bool {
        sources.count() >= self.min_sources
    }

    /// The values that may be named, commonest first, and at most `ROOM` of them.
    pub fn named<const ROOM: usize, D>(self, tally: &Tally<ROOM, D>) -> Vec<(Named, &Entry<D>)> {
        let mut admitted: Vec<_> = tally.entries().iter().filter(|entry| self.admits(entry.sources)).collect();
        admitted.sort_by_key(|entry| Reverse(entry.count));
        admitted.into_iter().take(ROOM).map(|entry| (Named(entry.value.clone()), entry)).collect()
    }

    /// Sums to the tally's total.
    pub fn counts<const ROOM: usize, D>(self, tally: &Tally<ROOM, D>) -> Counts {
        let mut counts = Counts::new();
        counts.extend(self.named(tally).into_iter().map(|(name, entry)| (name, entry.count)));
        fill(counts, Named::OTHER, tally.total())
    }

    /// Sums to 1 over all `records`.
    pub fn fractions<const ROOM: usize, D>(self, tally: &Tally<ROOM, D>, records: u64) -> Fractions {
        fractions(self.counts(tally), records)
    }

    pub fn spread(self, histogram: &Histogram) -> Option<Spread> {
        if !self.admits(histogram.sources()) {
            return None;
        }
        // With two sources at or beyond each bound, no bound is one sender's extreme, however many records they sent.
        let tail_sources = self.min_sources.div_ceil(2).min(2);
        let bound = |buckets: &mut dyn Iterator<Item = (Amount, u64, Sources)>| {
            let mut seen = Sources::default();
            for (value, _, sources) in buckets {
                seen = seen.union(sources);
                if seen.count() >= tail_sources {
                    return Some(value);
                }
            }
            None
        };
        let (low, high) = (bound(&mut histogram.buckets())?, bound(&mut histogram.buckets().rev())?);
        let at = |percent| histogram.percentile(percent).map(|value| value.max(low).min(high));
        let p50 = at(50)?;
        Some(Spread { p10: at(10)?.min(p50), p50, p90: at(90)?, p99: at(99)? })
    }
}

/// Puts what the counts lack of `total` under `rest`.
fn fill(mut counts: Counts, rest: Named, total: u64) -> Counts {
    let missing = total.saturating_sub(counts.values().sum());
    if missing > 0 {
        *counts.entry(rest).or_default() += missing;
    }
    counts
}

/// Records that the counts do not cover gave no value.
pub fn fractions(counts: Counts, records: u64) -> Fractions {
    let mut fractions = Fractions::new();
    fractions.extend(fill(counts, Named::UNKNOWN, records).into_iter().map(|(name, n)| (name, share(n, records))));
    fractions
}
