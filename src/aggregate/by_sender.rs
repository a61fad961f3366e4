//! Counts kept apart by group of senders, so that a verdict can limit what any one of them weighs.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::{Aggregate, Policy, Sources};
use crate::record::{Day, Record};

const GROUPS: usize = 64;
/// No group counts for more than this many times the group at the upper quartile.
const TIMES_QUARTILE: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Group {
    number: u8,
    count: u64,
    last_seen: Day,
}

/// The same counts twice, each sorted by group. A sender with many ids is one group of networks, and one that visits
/// many networks is one group of deployments.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BySender {
    deployments: Vec<Group>,
    networks: Vec<Group>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grouped {
    ByDeployment,
    ByNetwork,
}

/// Each group's count, with the busiest held down.
#[derive(Clone, Debug)]
pub struct Capped {
    pub grouped: Grouped,
    pub counts: [f64; GROUPS],
    pub cap: f64,
}

impl Capped {
    pub fn total(&self) -> f64 {
        self.counts.iter().sum()
    }

    pub fn plus(mut self, other: &Self) -> Self {
        for (ours, theirs) in self.counts.iter_mut().zip(other.counts) {
            *ours += theirs;
        }
        self
    }

    /// The sum of the squares of how far each group lies from its share of the total, by `runs`.
    pub fn scatter(&self, runs: &Self) -> f64 {
        let rate = self.total() / runs.total().max(1.0);
        self.counts.iter().zip(runs.counts).map(|(count, runs)| (count - rate * runs).powi(2)).sum()
    }
}

fn add_to(groups: &mut Vec<Group>, more: Group) {
    let index = groups.partition_point(|group| group.number < more.number);
    match groups.get_mut(index) {
        Some(group) if group.number == more.number => {
            group.count.merge(&more.count);
            group.last_seen.merge(&more.last_seen);
        }
        _ => {
            groups.reserve_exact(usize::from(groups.len() < 4));
            groups.insert(index, more);
        }
    }
}

impl BySender {
    /// The place of the busiest sender that may count in full, where no single one may.
    pub const SECOND: u32 = 2;

    pub fn add(&mut self, record: &Record, count: u64) {
        if count > 0 {
            let (last_seen, network) = (record.hour.day(), record.network.unwrap_or(record.source));
            add_to(&mut self.deployments, Group { number: record.source.group(), count, last_seen });
            add_to(&mut self.networks, Group { number: network.group(), count, last_seen });
        }
    }

    pub fn total(&self) -> u64 {
        self.deployments.iter().fold(0, |sum, group| sum.saturating_add(group.count))
    }

    pub fn sources(&self) -> Sources {
        let mask = |groups: &[Group]| groups.iter().fold(0, |mask, group| mask | 1 << group.number);
        Sources::of_masks(mask(&self.deployments), mask(&self.networks))
    }

    fn groups(&self, grouped: Grouped) -> &[Group] {
        match grouped {
            Grouped::ByDeployment => &self.deployments,
            Grouped::ByNetwork => &self.networks,
        }
    }

    /// The cap is set by the group a quarter of the way down, and by none above `place`. Without one it is 1.
    pub fn capped_as(&self, grouped: Grouped, place: u32) -> Capped {
        // Counting the lesser, a sender cannot lower the quartile by filling many groups with a record each.
        let quartile = self.deployments.len().min(self.networks.len()).div_ceil(4);
        let mut counts = [0.0; GROUPS];
        for group in self.groups(grouped) {
            if let Some(count) = counts.get_mut(usize::from(group.number)) {
                *count = group.count as f64;
            }
        }
        let index = quartile.max(place as usize).clamp(1, GROUPS) - 1;
        let at_place = *counts.clone().select_nth_unstable_by(index, |a, b| b.total_cmp(a)).1;
        let cap = (TIMES_QUARTILE * at_place).ceil().max(1.0);
        Capped { grouped, counts: counts.map(|count| count.min(cap)), cap }
    }

    /// Grouped in the way that leaves the least, which is the one that shows a busy sender as one.
    pub fn capped(&self, place: u32) -> Capped {
        let [deployments, networks] = [Grouped::ByDeployment, Grouped::ByNetwork].map(|it| self.capped_as(it, place));
        if deployments.total() < networks.total() { deployments } else { networks }
    }

    /// The capped total, with each group weighed by the day when it was last seen.
    pub fn capped_and_weighed(&self, place: u32, weight: impl Fn(Day) -> f64) -> f64 {
        let [deployments, networks] = [Grouped::ByDeployment, Grouped::ByNetwork].map(|grouped| {
            let cap = self.capped_as(grouped, place).cap;
            self.groups(grouped).iter().map(|it| (it.count as f64).min(cap) * weight(it.last_seen)).sum::<f64>()
        });
        deployments.min(networks)
    }
}

impl Aggregate for BySender {
    fn merge(&mut self, other: &Self) {
        for (ours, theirs) in [(&mut self.deployments, &other.deployments), (&mut self.networks, &other.networks)] {
            for &group in theirs {
                add_to(ours, group);
            }
        }
    }

    fn tidy(&mut self, policy: &Policy) {
        if policy.trusts_deployments {
            self.networks.clone_from(&self.deployments);
        }
    }

    fn conceal(&mut self) {
        *self = Self::default();
    }
}

/// The latest day, then a list for the deployments and, if it differs, one for the networks. A list has two numbers
/// for each group: 64 times the days that it was last seen before the latest plus its number, and its count.
type Stored = (Day, Vec<u64>, Option<Vec<u64>>);

impl Serialize for BySender {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let latest = self.deployments.iter().map(|group| group.last_seen).max().unwrap_or_default();
        let pair = |it: &Group| [u64::from(latest.days_since(it.last_seen)) << 6 | u64::from(it.number), it.count];
        let list = |groups: &[Group]| groups.iter().flat_map(pair).collect();
        let networks = (self.networks != self.deployments).then(|| list(&self.networks));
        Stored::serialize(&(latest, list(&self.deployments), networks), serializer)
    }
}

impl<'de> Deserialize<'de> for BySender {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (latest, deployments, networks) = Stored::deserialize(deserializer)?;
        let groups = |list: &[u64]| {
            let (pairs, rest) = list.as_chunks();
            let group = |&[key, count]: &[u64; 2]| Group {
                number: key as u8 & 63,
                count,
                last_seen: latest.minus((key >> 6) as u32),
            };
            let groups: Vec<_> = pairs.iter().map(group).collect();
            let is_whole = rest.is_empty() && groups.is_sorted_by(|a, b| a.number < b.number);
            is_whole.then_some(groups).ok_or_else(|| D::Error::custom("groups out of order"))
        };
        Ok(Self { networks: groups(networks.as_ref().unwrap_or(&deployments))?, deployments: groups(&deployments)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From each deployment, network and count.
    fn of(senders: impl IntoIterator<Item = (u8, u8, u64)>) -> BySender {
        let mut all = BySender::default();
        for (deployment, network, count) in senders {
            let last_seen = Day(20_000 - u32::from(deployment));
            add_to(&mut all.deployments, Group { number: deployment, count, last_seen });
            add_to(&mut all.networks, Group { number: network, count, last_seen });
        }
        all
    }

    #[test]
    fn one_sender_adds_at_most_a_cap_and_takes_nothing_away_however_it_spreads() {
        for count in [1, 1_000] {
            let spreads: [fn(u8) -> (u8, u8); 3] = [|_| (63, 63), |n| (n, 63), |n| (63, n)];
            for spread in spreads {
                let more = (0..64).map(spread).map(|(deployment, network)| (deployment, network, count));
                let total = of((0..10).map(|n| (n, n, 30)).chain(more)).capped(BySender::SECOND).total();
                assert_eq!(total, 345.0);
            }
        }
    }

    #[test]
    fn merging_and_storing_lose_nothing() {
        let senders = |range: std::ops::Range<u8>| range.map(|n| (n % 64, n % 7, u64::MAX >> (n % 64)));
        for (middle, end) in [(0, 0), (1, 2), (40, 200)] {
            let mut merged = of(senders(0..middle));
            merged.merge(&serde_json::from_str(&serde_json::to_string(&of(senders(middle..end))).unwrap()).unwrap());
            assert_eq!(merged, of(senders(0..end)));
        }
    }
}
