//! A bounded count of client-chosen values.

use std::{cmp::Reverse, collections::BTreeMap, marker::PhantomData};

use serde::{Deserialize, Serialize};

use super::{Aggregate, Claim, Entry, Policy, Sighting, Sources, crowded_out, versions::by_priority};
use crate::record::{Day, Label, Version, stable_hash};

const FOR_RETIRED: u64 = 5;

/// What kind of values a tally holds.
pub trait Naming: Clone + Default {
    /// Names joined by dots, any of which can be withdrawn.
    const IS_PATH: bool = false;
    const IS_VERSION: bool = false;
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plain;
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Paths;
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ordered;

impl Naming for Plain {}
impl Naming for Paths {
    const IS_PATH: bool = true;
}
impl Naming for Ordered {
    const IS_VERSION: bool = true;
}

pub type Versions<D = ()> = Tally<64, D, Ordered>;

/// Counts values, each with its sources and a further aggregate `D`. Up to `CAPACITY` of them are named in public.
///
/// Values that enough sources sent and values that are still waiting have separate room, so junk never pushes out
/// what is public. Whatever is dropped still counts in the total.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally<const CAPACITY: usize, D = (), N = Plain> {
    total: u64,
    /// Sorted by value.
    entries: Vec<Entry<D>>,
    /// 24-bit hashes of public values that lost their place, oldest first. Counted afresh they would show too few,
    /// so they are not counted again. A version is, with its count unknown.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    retired: Vec<u32>,
    #[serde(skip)]
    naming: PhantomData<N>,
}

fn retired_mark(value: &Label) -> u32 {
    (stable_hash(FOR_RETIRED, &[value.as_str().as_bytes()]) >> 40) as u32
}

impl<const CAPACITY: usize, D: Aggregate, N: Naming> Tally<CAPACITY, D, N> {
    /// Bare counts are small, so more of them are kept.
    const DETAILED_CAPACITY: usize = CAPACITY * if size_of::<D>() == 0 { 4 } else { 2 };
    /// A version may come back into use, so many more keep their totals.
    const PUBLIC_CAPACITY: usize = if N::IS_VERSION { CAPACITY * 8 } else { Self::DETAILED_CAPACITY };
    const WAITING_CAPACITY: usize = CAPACITY * 2;
    const RETIRED_CAPACITY: usize = CAPACITY * 8;

    pub fn of_one(value: Label, count: u64, sources: Sources, received: Day) -> Self {
        let entry =
            Entry { value, count, sources, first_received: received, last_received: received, detail: D::default() };
        Self { total: count, entries: Vec::from_iter((count > 0).then_some(entry)), ..Self::default() }
    }

    /// Notes that `sources` have sent every value too.
    pub fn credit(&mut self, sources: Sources) {
        for entry in &mut self.entries {
            entry.sources.merge(&sources);
        }
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    pub fn entries(&self) -> &[Entry<D>] {
        &self.entries
    }

    pub fn get(&self, value: &Label) -> Option<&Entry<D>> {
        self.entries.get(self.find(value).ok()?)
    }

    fn find(&self, value: &Label) -> Result<usize, usize> {
        // Most tallies are short and have the value, and most unequal labels differ in length.
        const SCANNED: usize = 24;
        if self.entries.len() <= SCANNED
            && let Some(index) = self.entries.iter().position(|entry| entry.value.as_str() == value.as_str())
        {
            return Ok(index);
        }
        self.entries.binary_search_by(|entry| entry.value.cmp(value))
    }

    /// Counts one sighting, and lets `update` add to the value's detail.
    pub fn add_with(&mut self, value: &Label, sighting: Sighting, update: impl FnOnce(&mut D)) {
        self.total += 1;
        let Sighting { sources, received, .. } = sighting;
        let index = self.find(value).unwrap_or_else(|index| {
            let (value, detail) = (value.clone(), D::default());
            self.insert(
                index,
                Entry { value, count: 0, sources, first_received: received, last_received: received, detail },
            );
            index
        });
        if let Some(entry) = self.entries.get_mut(index) {
            entry.count += 1;
            entry.sources.merge(&sources);
            entry.first_received = entry.first_received.min(received);
            entry.last_received.merge(&received);
            update(&mut entry.detail);
        }
    }

    pub fn add<'a>(&mut self, values: impl IntoIterator<Item = &'a Label>, sighting: Sighting) {
        for value in values {
            self.add_with(value, sighting, |_| {});
        }
    }

    fn insert(&mut self, index: usize, entry: Entry<D>) {
        // Growing by one keeps the many tallies that hold a single value small.
        self.entries.reserve_exact(usize::from(self.entries.len() < 4));
        self.entries.insert(index, entry);
    }

    /// Whether a value once lost its place, so that its entry lacks the records from before.
    pub fn was_retired(&self, value: &Label) -> bool {
        !self.retired.is_empty() && self.retired.contains(&retired_mark(value))
    }

    /// The entries that `min_sources` sent, commonest first, and up to `CAPACITY` of them.
    pub fn leading(&self, min_sources: u32) -> Vec<&Entry<D>> {
        let is_shown = |entry: &&Entry<D>| entry.sources.count() >= min_sources && entry.value != Label::OTHER;
        let mut leading: Vec<_> = self.entries.iter().filter(is_shown).collect();
        if N::IS_VERSION && leading.len() > CAPACITY {
            let places = by_priority(&leading).into_iter().take(CAPACITY);
            leading = places.filter_map(|place| leading.get(place).copied()).collect();
        }
        leading.sort_by_key(|entry| Reverse(entry.count));
        leading.truncate(CAPACITY);
        leading
    }

    /// Puts first the entries that are to be kept longest.
    fn rank_public(public: &mut Vec<Entry<D>>, capacity: usize) {
        if N::IS_VERSION {
            let places = by_priority(&public.iter().collect::<Vec<_>>());
            let mut unranked: Vec<_> = public.drain(..).map(Some).collect();
            public.extend(places.into_iter().filter_map(|place| unranked.get_mut(place)?.take()));
        } else {
            // The most counted, and the latest to arrive so that they have time to grow.
            public.sort_by_key(|entry| Reverse((entry.first_received, entry.sources.count())));
            let spared: Vec<_> = public.iter().take(capacity / 8).map(|entry| entry.value.clone()).collect();
            public.sort_by_cached_key(|it| Reverse((spared.contains(&it.value), it.count, it.sources.count())));
        }
    }

    fn trim_public(&mut self, public: &mut Vec<Entry<D>>, policy: &Policy) {
        let capacity = policy.capacity(Self::PUBLIC_CAPACITY);
        Self::rank_public(public, capacity);
        if public.len() > capacity {
            let dropped = public.split_off(capacity - capacity / 4);
            // One lost record is not worth a mark, of which junk would leave thousands.
            self.retired.extend(dropped.iter().rev().filter(|it| it.count > 1).map(|it| retired_mark(&it.value)));
        }
        for entry in public.iter_mut().skip(policy.capacity(Self::DETAILED_CAPACITY)) {
            entry.detail.shrink();
        }
    }

    fn trim_waiting(waiting: &mut Vec<Entry<D>>, capacity: usize) {
        waiting.sort_by_key(|entry| (entry.sources.count(), entry.last_received, entry.count));
        let claims: Vec<_> =
            waiting.iter().map(|entry| Claim { networks: entry.sources.networks(), is_familiar: false }).collect();
        let mut goes = crowded_out(&claims, capacity - capacity / 4).into_iter();
        waiting.retain(|_| goes.next() == Some(false));
    }
}

impl<D: Aggregate> Versions<D> {
    /// Counts the spellings of one version together, under the one that most sources use.
    pub fn by_release(&self) -> Self {
        let mut releases = BTreeMap::<_, Entry<D>>::new();
        let mut widest_first: Vec<_> = self.entries.iter().collect();
        widest_first.sort_by_key(|entry| Reverse(entry.sources.count()));
        for entry in widest_first {
            // Format 1 kept each version as it was spelled.
            let version = Version::parse(entry.value.as_str()).unwrap_or(Version::UNKNOWN);
            let renamed = || Entry { value: version.label().clone(), ..entry.clone() };
            releases.entry(version.order()).and_modify(|known| known.merge(entry)).or_insert_with(renamed);
        }
        let mut entries: Vec<_> = releases.into_values().collect();
        entries.sort_by(|a, b| a.value.cmp(&b.value));
        Self { total: self.total, entries, retired: self.retired.clone(), naming: PhantomData }
    }
}

impl<const CAPACITY: usize, D: Aggregate, N: Naming> Aggregate for Tally<CAPACITY, D, N> {
    fn merge(&mut self, other: &Self) {
        self.total.merge(&other.total);
        for theirs in &other.entries {
            match self.find(&theirs.value) {
                Ok(index) => {
                    if let Some(ours) = self.entries.get_mut(index) {
                        ours.merge(theirs);
                    }
                }
                Err(index) => self.insert(index, theirs.clone()),
            }
        }
        let unknown: Vec<u32> = other.retired.iter().copied().filter(|mark| !self.retired.contains(mark)).collect();
        self.retired.extend(unknown);
    }

    fn tidy(&mut self, policy: &Policy) {
        self.entries.retain_mut(|entry| {
            entry.sources.tidy(policy);
            entry.detail.tidy(policy);
            let is_retired =
                !N::IS_VERSION && !self.retired.is_empty() && self.retired.contains(&retired_mark(&entry.value));
            !is_retired
                && !policy.expires(entry.sources, entry.last_received)
                && !policy.withdrawals.covers(policy.product, &entry.value, N::IS_PATH)
        });
        let (detailed_capacity, waiting_capacity) =
            (policy.capacity(Self::DETAILED_CAPACITY), policy.capacity(Self::WAITING_CAPACITY));
        if self.entries.len() > detailed_capacity.min(waiting_capacity) {
            let (mut public, mut waiting): (Vec<_>, Vec<_>) =
                self.entries.drain(..).partition(|entry| policy.admits(entry.sources));
            if public.len() > detailed_capacity {
                self.trim_public(&mut public, policy);
            }
            if waiting.len() > waiting_capacity {
                Self::trim_waiting(&mut waiting, waiting_capacity);
            }
            self.entries = public.into_iter().chain(waiting).collect();
            self.entries.sort_by(|a, b| a.value.cmp(&b.value));
        }
        let excess = self.retired.len().saturating_sub(policy.capacity(Self::RETIRED_CAPACITY));
        if excess > 0 {
            // The mark of a version that came back must last as long as its entry.
            let present: Vec<_> = self.entries.iter().map(|entry| retired_mark(&entry.value)).collect();
            self.retired.sort_by_cached_key(|mark| present.contains(mark));
            self.retired.drain(..excess);
        }
    }

    fn tidy_as_part_of(&mut self, whole: &Self, policy: &Policy) {
        let before = self.entries.len();
        self.entries.retain_mut(|entry| {
            let Some(of_whole) = whole.get(&entry.value) else { return false };
            entry.sources.tidy(policy);
            entry.detail.tidy_as_part_of(&of_whole.detail, policy);
            true
        });
        if self.entries.len() < before || !self.retired.is_empty() {
            self.retired.clone_from(&whole.retired);
        }
    }

    fn conceal(&mut self) {
        *self = Self { total: self.total, ..Self::default() };
    }

    fn size(&self) -> usize {
        self.entries.iter().map(|entry| 1 + entry.detail.size()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{aggregate::Withdrawals, record::Product};

    fn add<const CAPACITY: usize, N: Naming>(tally: &mut Tally<CAPACITY, (), N>, value: &str, source: u64, day: u32) {
        let sighting = Sighting { sources: Sources::of_groups(source, source), received: Day(day), received_ms: 0 };
        tally.add([&Label::parse(value).unwrap()], sighting);
        let withdrawals = &Withdrawals::default();
        tally.tidy(&Policy {
            min_sources: 3,
            retention_days: 90,
            trusts_deployments: false,
            today: Day(day),
            withdrawals,
            product: Product::FORGE,
            squeeze: 0,
        });
    }

    fn named<const CAPACITY: usize, N: Naming>(tally: &Tally<CAPACITY, (), N>, value: &str) -> Option<u64> {
        tally.leading(3).iter().find(|entry| entry.value.as_str() == value).map(|entry| entry.count)
    }

    #[test]
    fn junk_neither_evicts_a_shared_value_nor_locks_a_new_one_out() {
        let mut tally = Tally::<4>::default();
        for source in 10..13 {
            add(&mut tally, "slow", source, 0);
            for n in 0..1000 {
                add(&mut tally, &format!("junk{source}-{n}"), n % 2, 1);
            }
        }
        assert_eq!((named(&tally, "slow"), tally.total()), (Some(3), 3003));
        assert!(tally.entries().len() <= 9);
    }

    #[test]
    fn a_public_value_that_lost_its_place_is_not_named_with_too_few() {
        let mut tally = Tally::<4>::default();
        for source in 0..3 {
            add(&mut tally, "old", source, 0);
        }
        for n in 0..80 {
            add(&mut tally, &format!("rival{}", n / 4), n, 1);
        }
        assert!(tally.get(&Label::fixed("old")).is_none());
        for source in 0..50 {
            add(&mut tally, "old", source, 2);
        }
        assert_eq!((named(&tally, "old"), tally.total()), (None, 133));
    }

    #[test]
    fn the_newest_version_is_named_among_many_larger_ones() {
        let mut tally = Versions::default();
        for n in 0..3000 {
            add(&mut tally, &format!("1.{}.0", n / 10), n, 0);
        }
        for source in 0..3 {
            add(&mut tally, "2.0.0", source, 0);
        }
        assert_eq!(named(&tally, "2.0.0"), Some(3));
    }

    #[test]
    fn spellings_of_one_version_count_together() {
        let mut tally = Versions::default();
        for (source, version) in (0..).zip(["3.1.0", "3.1.0", "3.1", "v3.1.0", "3.1.0-3-g9f2c1ab"]) {
            add(&mut tally, version, source, 0);
        }
        let releases = tally.by_release();
        let counts: Vec<_> = releases.entries().iter().map(|entry| (entry.value.as_str(), entry.count)).collect();
        assert_eq!(counts, [("3.1.0", 4), ("3.1.0.post3", 1)]);
    }

    #[test]
    fn merging_equals_adding_to_one() {
        let (mut left, mut right, mut whole) = <(Tally<4>, Tally<4>, Tally<4>)>::default();
        for n in 0..40 {
            let value = format!("v{}", n % 7);
            add(if n % 3 == 0 { &mut left } else { &mut right }, &value, n, 50 - n as u32);
            add(&mut whole, &value, n, 50 - n as u32);
        }
        left.merge(&right);
        assert_eq!(left, whole);
    }
}
