//! A cluster's records by hour, and whether the latest hour is a spike. docs/alerts.md gives the rule.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    aggregate::{Sources, Timeline},
    record::{Hour, Record},
};

const HISTORY_HOURS: u32 = 7 * 24;
/// With less history than this, nothing is usual yet.
const MIN_HISTORY_HOURS: u32 = 3;
const QUIET_HOURS_AFTER_SPIKE: u32 = 24;
/// A spike is this many times what the project's traffic explains,
const TIMES_TRAFFIC: f64 = 3.6;
/// this many times the cluster's own hourly mean,
const TIMES_MEAN: f64 = 2.2;
/// and so far above the larger of the two that chance does not explain it.
const STANDARD_DEVIATIONS: f64 = 5.0;
const EXTRA_RECORDS: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Spike {
    /// In the hour so far, with the busiest senders counted like the rest.
    pub records: u64,
    /// What its history and the project's traffic would have given.
    pub expected: u64,
}

/// One of the two latest hours, by sender.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Recent {
    sources: Sources,
    by_deployment: BTreeMap<u8, u32>,
    by_network: BTreeMap<u8, u32>,
}

impl Recent {
    /// No sender counts for more than the one in place `min_sources`, so that crash loops make no spike.
    fn level(&self, min_sources: u32) -> u32 {
        let capped = |counts: &BTreeMap<u8, u32>| {
            let mut counts: Vec<u32> = counts.values().copied().collect();
            counts.sort_by(|a, b| b.cmp(a));
            let cap = counts.get(min_sources.saturating_sub(1) as usize).copied().unwrap_or(1);
            counts.iter().fold(0u32, |sum, &count| sum.saturating_add(count.min(cap)))
        };
        capped(&self.by_deployment).min(capped(&self.by_network))
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct HourlyCounts {
    /// The first hour that it has seen, however long ago.
    since: Option<Hour>,
    history: BTreeMap<Hour, u32>,
    recent: BTreeMap<Hour, Recent>,
    spiked: Option<Hour>,
}

impl HourlyCounts {
    pub fn add(&mut self, record: &Record, now: Hour) {
        self.since = Some(self.since.map_or(record.hour, |since| since.min(record.hour)));
        let count = |counts: &mut u32| *counts = counts.saturating_add(1);
        if record.hour.0 + 1 >= now.0 {
            let recent = self.recent.entry(record.hour).or_default();
            recent.sources = recent.sources.union(Sources::of(record));
            count(recent.by_deployment.entry(record.source.group()).or_default());
            count(recent.by_network.entry(record.network.unwrap_or(record.source).group()).or_default());
        } else if record.hour.0 + HISTORY_HOURS >= now.0 {
            count(self.history.entry(record.hour).or_default());
        }
    }

    /// Moves the hours that have ended into the history.
    pub fn advance(&mut self, now: Hour, min_sources: u32) {
        let current = self.recent.split_off(&Hour(now.0.saturating_sub(1)));
        for (hour, ended) in std::mem::replace(&mut self.recent, current) {
            let count = self.history.entry(hour).or_default();
            *count = count.saturating_add(ended.level(min_sources));
        }
        self.history.retain(|hour, _| hour.0.saturating_add(HISTORY_HOURS) >= now.0);
    }

    pub fn absorb(&mut self, other: Self) {
        fn add_all<K: Ord>(ours: &mut BTreeMap<K, u32>, theirs: BTreeMap<K, u32>) {
            for (key, count) in theirs {
                let known = ours.entry(key).or_default();
                *known = known.saturating_add(count);
            }
        }
        self.since = self.since.into_iter().chain(other.since).min();
        self.spiked = self.spiked.max(other.spiked);
        add_all(&mut self.history, other.history);
        for (hour, theirs) in other.recent {
            let ours = self.recent.entry(hour).or_default();
            ours.sources = ours.sources.union(theirs.sources);
            add_all(&mut ours.by_deployment, theirs.by_deployment);
            add_all(&mut ours.by_network, theirs.by_network);
        }
    }

    /// Gives each spike once.
    pub fn take_spike(&mut self, traffic: &Timeline, min_sources: u32) -> Option<Spike> {
        let is_due =
            |hour: Hour| self.spiked.is_none_or(|last| hour.0 >= last.0.saturating_add(QUIET_HOURS_AFTER_SPIKE));
        let mut hours = self.recent.iter().filter(|(hour, it)| is_due(**hour) && it.sources.count() >= min_sources);
        let (hour, spike) = hours.find_map(|(&hour, it)| Some((hour, self.judge(hour, it, traffic, min_sources)?)))?;
        self.spiked = Some(hour);
        Some(spike)
    }

    fn judge(&self, hour: Hour, recent: &Recent, traffic: &Timeline, min_sources: u32) -> Option<Spike> {
        let level = f64::from(recent.level(min_sources));
        let first = self.since?.max(Hour(hour.0.saturating_sub(HISTORY_HOURS)));
        let hours = hour.0.checked_sub(first.0).filter(|&hours| hours >= MIN_HISTORY_HOURS && level > EXTRA_RECORDS)?;
        let runs = |from: Hour, to: Hour| {
            traffic.hours.iter().filter(|(at, _)| (from..to).contains(at)).map(|(_, it)| it.runs as f64).sum::<f64>()
        };
        let past: f64 = self.history.range(first..hour).map(|(_, &count)| f64::from(count)).sum::<f64>()
            + self.recent.range(first..hour).map(|(_, it)| f64::from(it.level(min_sources))).sum::<f64>();
        let mean = past / f64::from(hours);

        // The rest of the traffic carries the rhythm of days and weeks, and growth. Without any, the mean must do.
        let own: f64 = recent.by_deployment.values().map(|&count| f64::from(count)).sum();
        let (others_past, others_now) = (runs(first, hour) - past, runs(hour, Hour(hour.0 + 1)) - own);
        let by_traffic = if others_past > past / 2.0 { past * others_now.max(0.0) / others_past } else { mean };
        let expected = by_traffic.max(mean);
        // A few hours say little about what is usual.
        let doubt = 1.0 + 2.0 / f64::from(hours);
        let least = (doubt * (TIMES_TRAFFIC * by_traffic).max(TIMES_MEAN * mean))
            .max(expected + STANDARD_DEVIATIONS * expected.sqrt() + EXTRA_RECORDS);
        (level >= least).then(|| Spike { records: level as u64, expected: expected.round() as u64 })
    }
}
