//! A week of hourly counts in which no few senders weigh much.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Aggregate, BySender};
use crate::record::{Hour, Record};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HourlyLevels {
    /// The first hour that it has seen, however long ago.
    since: Option<Hour>,
    /// Capped totals.
    history: BTreeMap<Hour, u32>,
    /// The two latest hours and, until the next [`HourlyLevels::advance`], what came late for earlier ones.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    by_sender: BTreeMap<Hour, BySender>,
}

impl HourlyLevels {
    pub const HOURS: u32 = 7 * 24;

    pub fn add(&mut self, record: &Record, count: u64, now: Hour) {
        self.since = Some(self.since.map_or(record.hour, |since| since.min(record.hour)));
        if record.hour.0.saturating_add(Self::HOURS) >= now.0 {
            self.by_sender.entry(record.hour).or_default().add(record, count);
        }
    }

    /// Moves the hours that have ended into the history, and forgets their senders.
    pub fn advance(&mut self, now: Hour, min_sources: u32) {
        let current = self.by_sender.split_off(&Hour(now.0.saturating_sub(1)));
        for (hour, ended) in std::mem::replace(&mut self.by_sender, current) {
            self.add_to_history(hour, ended.capped(min_sources).total() as u32);
        }
        self.history = self.history.split_off(&Hour(now.0.saturating_sub(Self::HOURS)));
    }

    fn add_to_history(&mut self, hour: Hour, count: u32) {
        let known = self.history.entry(hour).or_default();
        *known = known.saturating_add(count);
    }

    pub fn absorb(&mut self, other: Self) {
        self.since = self.since.into_iter().chain(other.since).min();
        for (hour, count) in other.history {
            self.add_to_history(hour, count);
        }
        for (hour, theirs) in other.by_sender {
            self.by_sender.entry(hour).or_default().merge(&theirs);
        }
    }

    pub fn latest(&self) -> impl Iterator<Item = (Hour, &BySender)> {
        self.by_sender.iter().map(|(hour, senders)| (*hour, senders))
    }

    /// The level of `hour` and of each hour before it, as far back as is known.
    pub fn back_from(&self, hour: Hour, min_sources: u32) -> Vec<f64> {
        let Some(known) = self.since.and_then(|since| hour.0.checked_sub(since.0)) else { return Vec::new() };
        let mut levels = vec![0.0; known.min(Self::HOURS) as usize + 1];
        let ended = self.history.range(..=hour).map(|(at, &count)| (at, f64::from(count)));
        let latest = self.by_sender.range(..=hour).map(|(at, senders)| (at, senders.capped(min_sources).total()));
        for (at, count) in ended.chain(latest) {
            if let Some(level) = levels.get_mut((hour.0 - at.0) as usize) {
                *level += count;
            }
        }
        levels
    }
}
