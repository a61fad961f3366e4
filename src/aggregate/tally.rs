//! A bounded count of client-chosen values.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::{Expire, Expiry, Merge, Sighting, Sources};
use crate::record::{Day, Label};

/// Counts values, each with its sources and a further aggregate `D`.
///
/// It grows to twice `ROOM` and is then cut back to the best attested `ROOM`. The slack gives a new value time to
/// gather sources however much junk came before it. What is cut still counts in the total.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tally<const ROOM: usize, D = ()> {
    total: u64,
    /// Sorted by value.
    entries: Vec<Entry<D>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry<D> {
    pub value: Label,
    pub count: u64,
    pub sources: Sources,
    pub first_received: Day,
    pub last_received: Day,
    pub detail: D,
}

impl<const ROOM: usize, D> Default for Tally<ROOM, D> {
    fn default() -> Self {
        Self { total: 0, entries: Vec::new() }
    }
}

impl<const ROOM: usize, D> Tally<ROOM, D> {
    pub fn total(&self) -> u64 {
        self.total
    }

    pub fn entries(&self) -> &[Entry<D>] {
        &self.entries
    }

    /// Counts one sighting, and lets `update` add to the value's detail.
    pub fn add_with(&mut self, value: &Label, sighting: Sighting, update: impl FnOnce(&mut D))
    where
        D: Default,
    {
        self.total += 1;
        let index = place(&mut self.entries, ROOM, value, sighting.received);
        if let Some(entry) = self.entries.get_mut(index) {
            entry.count += 1;
            entry.sources.add(sighting.source);
            entry.first_received = entry.first_received.min(sighting.received);
            entry.last_received = entry.last_received.max(sighting.received);
            update(&mut entry.detail);
        }
    }
}

impl<const ROOM: usize> Tally<ROOM> {
    pub fn add<'a>(&mut self, values: impl IntoIterator<Item = &'a Label>, sighting: Sighting) {
        for value in values {
            self.add_with(value, sighting, |()| {});
        }
    }
}

/// The index of a value's entry, which is made if there is none.
fn place<D: Default>(entries: &mut Vec<Entry<D>>, room: usize, value: &Label, received: Day) -> usize {
    // Most tallies are short, and equality is much cheaper to test than order.
    if let Some(index) = entries.iter().position(|entry| entry.value == *value) {
        return index;
    }
    if entries.len() >= 2 * room {
        let mut keep =
            best_first(entries.iter().map(|e| (e.sources.count(), e.last_received, e.count)).collect(), room);
        entries.retain(|_| keep.next().unwrap_or(false));
    }
    let index = entries.partition_point(|entry| entry.value < *value);
    let (count, sources, detail) = (0, Sources::default(), D::default());
    // Growing by one keeps the many tallies that hold a single value small.
    entries.reserve_exact(usize::from(entries.len() < 4));
    entries.insert(
        index,
        Entry { value: value.clone(), count, sources, first_received: received, last_received: received, detail },
    );
    index
}

/// For each `(sources, last day, count)`, whether it is among the best `room`.
fn best_first(ranks: Vec<(u32, Day, u64)>, room: usize) -> impl Iterator<Item = bool> {
    let mut order: Vec<_> = ranks.into_iter().enumerate().collect();
    // Sources count in powers of two, so that among values about as widespread a current one beats a retired one.
    order.sort_by_key(|&(_, (sources, day, count))| Reverse((sources.max(1).ilog2(), day, count)));
    let kept: Vec<usize> = order.iter().take(room).map(|&(index, _)| index).collect();
    (0..order.len()).map(move |index| kept.contains(&index))
}

impl<const ROOM: usize, D: Default + Merge> Merge for Tally<ROOM, D> {
    fn merge(&mut self, other: Self) {
        self.total += other.total;
        for theirs in other.entries {
            let index = place(&mut self.entries, ROOM, &theirs.value, theirs.first_received);
            if let Some(ours) = self.entries.get_mut(index) {
                ours.count += theirs.count;
                ours.sources = ours.sources.union(theirs.sources);
                ours.first_received = ours.first_received.min(theirs.first_received);
                ours.last_received = ours.last_received.max(theirs.last_received);
                ours.detail.merge(theirs.detail);
            }
        }
    }
}

impl<const ROOM: usize, D: Expire> Expire for Tally<ROOM, D> {
    fn expire(&mut self, expiry: Expiry) {
        self.entries.retain_mut(|entry| {
            entry.detail.expire(expiry);
            !expiry.applies(entry.sources, entry.last_received)
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::Source;

    fn add(tally: &mut Tally<4>, value: &str, source: u64, day: u32) {
        let sighting = Sighting { source: Source::of_hash(source << 58), received: Day(day) };
        tally.add([&Label::parse(value).unwrap()], sighting);
    }

    fn count(tally: &Tally<4>, value: &str) -> Option<u64> {
        tally.entries().iter().find(|entry| entry.value.as_str() == value).map(|entry| entry.count)
    }

    #[test]
    fn junk_neither_evicts_a_shared_value_nor_locks_a_new_one_out() {
        let mut tally = Tally::default();
        (0..3).for_each(|source| add(&mut tally, "old", source, 0));
        (0..1000).for_each(|n| add(&mut tally, &format!("junk{n}"), n, 1));
        (0..3).for_each(|source| add(&mut tally, "new", source, 1));
        (1000..2000).for_each(|n| add(&mut tally, &format!("junk{n}"), n, 2));
        assert_eq!((count(&tally, "old"), count(&tally, "new"), tally.total()), (Some(3), Some(3), 2006));
        assert!(tally.entries().len() <= 8);
    }

    #[test]
    fn merging_equals_adding_to_one() {
        let (mut left, mut right, mut whole) = (Tally::default(), Tally::default(), Tally::default());
        for n in 0..40 {
            let value = format!("v{}", n % 7);
            add(if n % 3 == 0 { &mut left } else { &mut right }, &value, n, 50 - n as u32);
            add(&mut whole, &value, n, 50 - n as u32);
        }
        left.merge(right);
        assert_eq!(left, whole);
    }
}
