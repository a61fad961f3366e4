//! Counts kept apart by group of senders, so that a verdict can limit what any one of them weighs.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::{Aggregate, Policy, Sources};
use crate::record::{Day, Record};

const GROUPS: usize = 64;
/// No group counts for more than this many times a large ordinary one.
const TIMES_TO_CAP: f64 = 2.0;
/// A group this many times a large ordinary one is taken to hold a loop or CI.
pub const TIMES_TO_STAND_OUT: u64 = 4;
const GROUPS_WHEN_FULL: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Group {
    number: u8,
    count: u64,
    last_seen: Day,
}

/// The same counts twice, each sorted by group. A sender with many ids is one group of networks, and one that visits
/// many networks is one group of deployments. Once either is busy, it is filed as one group in both.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BySender {
    sources: Sources,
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
    pub uncapped: [f64; GROUPS],
    pub cap: f64,
    /// A bit for each group that is far busier than the rest.
    pub outliers: u64,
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

/// Of the first `senders` counts, which are in falling order: the upper quartile, unless that is so far above the
/// median that it is a loop too. None above `place` is used.
pub fn large_ordinary(ranked: &[f64], senders: usize, place: u32) -> f64 {
    let at = |nth: usize| ranked.get(nth.max(place as usize).saturating_sub(1)).copied().unwrap_or(0.0);
    at(senders.div_ceil(4)).min(3.0 * at(senders.div_ceil(2)))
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
            self.sources.merge(&Sources::of(record));
            let network = record.network.unwrap_or(record.source);
            self.file(record.source.group(), network.group(), count, record.hour.day());
        }
    }

    fn file(&mut self, deployment: u8, network: u8, count: u64, last_seen: Day) {
        let count_of = |groups: &[Group], number| {
            let index = groups.binary_search_by_key(&number, |group| group.number).ok();
            index.and_then(|index| groups.get(index)).map_or(0, |group| group.count)
        };
        let stands_out = |groups: &[Group], count: u64, beside: u64| {
            let mut rivals = groups.iter().filter(|group| group.count > count / TIMES_TO_STAND_OUT);
            count > TIMES_TO_STAND_OUT && count / 2 > beside && rivals.nth((self.used() / 2).max(1)).is_none()
        };
        let (deployment, network) = match (count_of(&self.deployments, deployment), count_of(&self.networks, network)) {
            (by_id, by_network) if stands_out(&self.networks, by_network, by_id) => (network, network),
            (by_id, by_network) if stands_out(&self.deployments, by_id, by_network) => (deployment, deployment),
            _ => (deployment, network),
        };
        add_to(&mut self.deployments, Group { number: deployment, count, last_seen });
        add_to(&mut self.networks, Group { number: network, count, last_seen });
    }

    pub fn total(&self) -> u64 {
        self.deployments.iter().fold(0, |sum, group| sum.saturating_add(group.count))
    }

    pub fn sources(&self) -> Sources {
        self.sources
    }

    /// The lesser of the two, so that a sender cannot move the quartiles by filling many groups with a record each.
    fn used(&self) -> usize {
        self.deployments.len().min(self.networks.len())
    }

    fn groups(&self, grouped: Grouped) -> &[Group] {
        match grouped {
            Grouped::ByDeployment => &self.deployments,
            Grouped::ByNetwork => &self.networks,
        }
    }

    /// No group above `place` sets the cap. With fewer groups than that, it is 1.
    pub fn capped_as(&self, grouped: Grouped, place: u32) -> Capped {
        let mut counts = [0.0; GROUPS];
        for group in self.groups(grouped) {
            if let Some(count) = counts.get_mut(usize::from(group.number)) {
                *count = group.count as f64;
            }
        }
        let mut ranked = counts;
        ranked.sort_unstable_by(|a, b| b.total_cmp(a));
        let mut large = large_ordinary(&ranked, self.used(), place);
        // Once all groups are in use they hold several installs each, so more of them hold a loop, and the others
        // are more alike.
        if let Some(lower_quartile) = ranked.get(GROUPS * 3 / 4).filter(|_| self.used() >= GROUPS_WHEN_FULL) {
            large = large.min(2.0 * lower_quartile + 2.0);
        }
        let (cap, far) = ((TIMES_TO_CAP * large).max(1.0), TIMES_TO_STAND_OUT as f64 * large.max(1.0));
        let outliers = counts.iter().rev().fold(0, |bits, &count| bits << 1 | u64::from(count > far));
        Capped { grouped, counts: counts.map(|count| count.min(cap)), uncapped: counts, cap, outliers }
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
        self.sources.merge(&other.sources);
        for (ours, theirs) in [(&mut self.deployments, &other.deployments), (&mut self.networks, &other.networks)] {
            for &group in theirs {
                add_to(ours, group);
            }
        }
    }

    fn tidy(&mut self, policy: &Policy) {
        self.sources.tidy(policy);
        if policy.trusts_deployments {
            self.networks.clone_from(&self.deployments);
        }
    }

    fn conceal(&mut self) {
        *self = Self::default();
    }
}

/// The sources, the latest day, then a list for the deployments and, if it differs, one for the networks. A list has two numbers
/// for each group: 64 times the days that it was last seen before the latest plus its number, and its count.
type Stored = (Sources, Day, Vec<u64>, Option<Vec<u64>>);

impl Serialize for BySender {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let latest = self.deployments.iter().map(|group| group.last_seen).max().unwrap_or_default();
        let pair = |it: &Group| [u64::from(latest.days_since(it.last_seen)) << 6 | u64::from(it.number), it.count];
        let list = |groups: &[Group]| groups.iter().flat_map(pair).collect();
        let networks = (self.networks != self.deployments).then(|| list(&self.networks));
        Stored::serialize(&(self.sources, latest, list(&self.deployments), networks), serializer)
    }
}

impl<'de> Deserialize<'de> for BySender {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (sources, latest, deployments, networks) = Stored::deserialize(deserializer)?;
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
        Ok(Self {
            sources,
            networks: groups(networks.as_ref().unwrap_or(&deployments))?,
            deployments: groups(&deployments)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From each deployment, network and count.
    fn of(senders: impl IntoIterator<Item = (u8, u8, u64)>) -> BySender {
        let mut all = BySender::default();
        for (deployment, network, count) in senders {
            all.file(deployment, network, count, Day(20_000 - u32::from(deployment)));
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
                assert!((300.0..=500.0).contains(&total), "{total}");
            }
        }
    }

    #[test]
    fn a_sender_with_many_ids_and_one_on_many_networks_do_not_cover_for_each_other() {
        let busy = (0..6_400).flat_map(|n| [((n % 64) as u8, 62, 1), (63, (n % 64) as u8, 1)]);
        let total = of((0..20).map(|n| (n, n, 30)).chain(busy)).capped(BySender::SECOND).total();
        assert!((600.0..800.0).contains(&total), "{total}");
    }

    #[test]
    fn storing_loses_nothing() {
        for senders in [0, 1, 200] {
            let all = of((0..senders).map(|n| (n % 64, n % 7, u64::MAX >> (n % 64))));
            assert_eq!(serde_json::from_str::<BySender>(&serde_json::to_string(&all).unwrap()).unwrap(), all);
        }
    }
}
