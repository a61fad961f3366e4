//! The publication rule: nothing that a client chose is public until `MIN_SOURCES` sources have sent it.
//!
//! Public documents hold client text only as [`Named`] and client numbers only as [`Spread`]. Their fields are private
//! to this file, so this is the only way in.

use std::collections::BTreeMap;

use serde::Serialize;

use super::share;
use crate::{
    aggregate::{Aggregate, Bucket, Entry, Histogram, NO, Naming, SourcedOutcomes, Sources, Sum, Tally, Versions, YES},
    record::{Amount, Label},
};

/// A number that too few sources sent weighs as this many records for each of them.
const RECORDS_PER_RARE_SOURCE: u64 = 2;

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

/// A figure that is true, or withheld and shown as null. Nothing takes the value out, so a withheld one cannot be
/// computed with as 0: whatever is made from it is withheld too.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline))]
pub struct Figure<T>(Option<T>);

impl<T> Figure<T> {
    pub const WITHHELD: Self = Self(None);

    /// For a figure that names nothing.
    pub fn exact(value: T) -> Self {
        Self(Some(value))
    }

    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Figure<U> {
        Figure(self.0.map(change))
    }

    /// `change` gives `None` for what is not known.
    pub fn and_then<U>(self, change: impl FnOnce(T) -> Option<U>) -> Figure<U> {
        Figure(self.0.and_then(change))
    }
}

impl<T> Default for Figure<T> {
    fn default() -> Self {
        Self::WITHHELD
    }
}

pub type CountsByVersion = BTreeMap<Named, Figure<u64>>;
pub type Counts = BTreeMap<Named, u64>;
pub type Fractions = BTreeMap<Named, f64>;

/// Percentiles of numbers rounded to two significant digits. None is a value that a few senders chose alone.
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

    /// The values that may be named, commonest first, and at most `CAPACITY` of them.
    pub fn named<const CAPACITY: usize, D: Aggregate, N: Naming>(
        self,
        tally: &Tally<CAPACITY, D, N>,
    ) -> Vec<(Named, &Entry<D>)> {
        tally.leading(self.min_sources).into_iter().map(|entry| (Named(entry.value.clone()), entry)).collect()
    }

    /// Sums to the tally's total.
    pub fn counts<const CAPACITY: usize, D: Aggregate, N: Naming>(self, tally: &Tally<CAPACITY, D, N>) -> Counts {
        let counts = self.named(tally).into_iter().map(|(name, entry)| (name, entry.count)).collect();
        fill(counts, Named::OTHER, tally.total())
    }

    /// Sums to 1 over all `records`; those that the tally does not cover gave no value.
    pub fn fractions(self, tally: &Tally<32>, records: u64) -> Fractions {
        let counts = fill(self.counts(tally), Named::UNKNOWN, records);
        counts.into_iter().map(|(name, count)| (name, share(count, records))).collect()
    }

    /// Like [`Rule::counts`]. A version whose count is not known has its records under `other`.
    pub fn version_counts<D: Aggregate>(self, versions: &Versions<D>) -> CountsByVersion {
        let by_release = versions.by_release();
        let (unknown, known): (Counts, Counts) = (self.named(&by_release).into_iter())
            .map(|(name, entry)| (name, entry.count))
            .partition(|(name, _)| by_release.was_retired(&name.0));
        let known = fill(known, Named::OTHER, versions.total()).into_iter().map(|(name, n)| (name, Figure::exact(n)));
        known.chain(unknown.into_keys().map(|name| (name, Figure::WITHHELD))).collect()
    }

    /// A version's entry, unless it lacks the records from before the version lost its place.
    pub fn whole<'a, D: Aggregate>(self, versions: &Versions<D>, entry: &'a Entry<D>) -> Figure<&'a Entry<D>> {
        Figure((!versions.was_retired(&entry.value)).then_some(entry))
    }

    /// How many records gave each of a flag's two answers, as far as enough sources did.
    fn answers(self, flags: &Tally<32>) -> [u64; 2] {
        [YES, NO].map(|answer| flags.get(&answer).filter(|it| self.admits(it.sources)).map_or(0, |it| it.count))
    }

    /// How often a flag was set. Withheld if too few sources gave one of the answers.
    pub fn rate(self, flags: &Tally<32>) -> Figure<f64> {
        let [yes, no] = self.answers(flags);
        Figure((yes + no == flags.total()).then(|| share(yes, flags.total())))
    }

    /// Whether a flag was set in at least half of the records. Withheld if that rests on a withheld answer.
    pub fn is_usual(self, flags: &Tally<32>) -> Figure<bool> {
        let ([yes, no], total) = (self.answers(flags), flags.total().max(1));
        Figure(if 2 * yes >= total { Some(true) } else { (2 * no > total || flags.total() == 0).then_some(false) })
    }

    /// Withheld if there were some, from too few sources.
    pub fn failures(self, SourcedOutcomes { counts, failed, .. }: SourcedOutcomes) -> Figure<u64> {
        Figure((counts.failures == 0 || self.admits(failed)).then_some(counts.failures))
    }

    /// Withheld if the failures or the successes are.
    pub fn failure_rate(self, outcomes @ SourcedOutcomes { counts, passed, .. }: SourcedOutcomes) -> Figure<f64> {
        let shows_successes = counts.runs == counts.failures || self.admits(passed);
        self.failures(outcomes).and_then(|_| counts.failure_rate().filter(|_| shows_successes))
    }

    pub fn spread(self, histogram: &Histogram) -> Option<Spread> {
        let buckets = self.weighed(histogram)?;
        let last_rank = buckets.iter().map(|bucket| bucket.1).sum::<u64>().checked_sub(1)?;
        // Each rounds towards the median, so that from three values up none is the smallest or the largest.
        let at = |percent: u64| {
            let scaled = last_rank.saturating_mul(percent);
            let (rank, mut seen) = (if percent < 50 { scaled.div_ceil(100) } else { scaled / 100 }, 0);
            buckets.iter().find_map(|&(value, count, _)| {
                seen += count;
                (seen > rank).then_some(value)
            })
        };
        let p50 = at(50)?;
        Some(Spread { p10: at(10)?.min(p50), p50, p90: at(90)?, p99: at(99)? })
    }

    pub fn is_exact(self, sum: &Sum) -> bool {
        !sum.is_rounded && self.shows_each_term(sum)
    }

    fn shows_each_term(self, sum: &Sum) -> bool {
        sum.terms.buckets().iter().all(|bucket| self.admits(bucket.2))
    }

    /// Exact if enough sources sent each term. Otherwise it is estimated from the terms as [`Rule::spread`] sees them.
    pub fn total(self, sum: &Sum) -> u64 {
        let own = match self.shows_each_term(sum) {
            true => sum.exact,
            false => {
                let terms = self.weighed(&sum.terms).unwrap_or_default().into_iter();
                terms.map(|(value, count, _)| value.get() * count as f64).sum::<f64>() as u64
            }
        };
        sum.carried.saturating_add(own)
    }

    /// A histogram in which a few senders can neither set an extreme, nor outweigh the rest, nor stand alone.
    fn weighed(self, histogram: &Histogram) -> Option<Vec<Bucket>> {
        let all = histogram.buckets();
        let senders = Some(histogram.sources()).filter(|&sources| self.admits(sources))?.count();
        let is_shared = |bucket: &Bucket| self.admits(bucket.2);
        // Where no two senders agree, as with a handful of timings, the middle of them is still worth showing.
        let tail =
            if all.iter().any(is_shared) { self.min_sources } else { (senders / 2).max(2).min(self.min_sources) };
        let bound = |buckets: &mut dyn Iterator<Item = &Bucket>| {
            let mut seen = Sources::default();
            let mut reached = buckets.filter(|bucket| {
                seen.merge(&bucket.2);
                seen.count() >= tail
            });
            reached.next().map(|bucket| bucket.0)
        };
        let (low, high) = (bound(&mut all.iter())?, bound(&mut all.iter().rev())?);

        let mut weighed = Vec::new();
        let mut shared_below = None;
        for run in all.chunk_by(|a, b| !is_shared(a) && !is_shared(b)) {
            // Rare numbers between two shared ones stand only if enough sources are among them.
            let stands = self.admits(run.iter().fold(Sources::default(), |all, bucket| all.union(bucket.2)));
            for bucket @ &(value, count, sources) in run {
                let most = if is_shared(bucket) { count } else { RECORDS_PER_RARE_SOURCE * u64::from(sources.count()) };
                let value = if stands { value } else { shared_below.unwrap_or(value) };
                weighed.push((value.max(low).min(high), count.min(most), sources));
            }
            shared_below = run.iter().find(|bucket| is_shared(bucket)).map(|bucket| bucket.0).or(shared_below);
        }
        (low <= high).then_some(weighed)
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
