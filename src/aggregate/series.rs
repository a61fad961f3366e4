//! Counts over time. Each series keeps its latest points only.

use serde::{Deserialize, Serialize};

use super::{Aggregate, HourlyLevels, Outcomes, Policy, reported_runs};
use crate::record::{Day, Hour, Record};

const DAILY_CAPACITY: usize = 190;

fn update<K: Ord + Copy, V: Default>(series: &mut Vec<(K, V)>, capacity: usize, key: K, change: impl FnOnce(&mut V)) {
    let index = series.binary_search_by_key(&key, |point| point.0).unwrap_or_else(|index| {
        series.insert(index, (key, V::default()));
        index
    });
    if let Some((_, value)) = series.get_mut(index) {
        change(value);
    }
    if series.len() > capacity {
        series.remove(0);
    }
}

/// Records on each day, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Daily(Vec<(Day, u64)>);

impl Daily {
    pub fn add(&mut self, day: Day, count: u64) {
        update(&mut self.0, DAILY_CAPACITY, day, |total| total.merge(&count));
    }

    pub fn days(&self) -> &[(Day, u64)] {
        &self.0
    }

    /// The records on `first` and after.
    pub fn since(&self, first: Day) -> u64 {
        self.0.iter().filter(|(day, _)| *day >= first).map(|(_, count)| count).sum()
    }
}

impl Aggregate for Daily {
    fn merge(&mut self, other: &Self) {
        for &(day, count) in &other.0 {
            self.add(day, count);
        }
    }

    fn tidy(&mut self, policy: &Policy) {
        self.0.drain(..self.0.len().saturating_sub(policy.capacity(DAILY_CAPACITY)));
    }

    fn tidy_as_part_of(&mut self, whole: &Self, policy: &Policy) {
        if whole.0.is_empty() { self.shrink() } else { self.tidy(policy) }
    }

    fn shrink(&mut self) {
        self.0 = Vec::new();
    }

    /// Days that were forgotten count as long ago.
    fn last_dated(&self) -> Option<Day> {
        Some(self.0.last().map_or(Day(0), |point| point.0))
    }
}

/// The first of some days.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Earliest(pub Day);

impl Default for Earliest {
    fn default() -> Self {
        Self(Day(u32::MAX))
    }
}

impl Aggregate for Earliest {
    fn merge(&mut self, other: &Self) {
        self.0 = self.0.min(other.0);
    }
}

/// The last of some days. Formats 1 and 2 kept none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Latest(Option<Day>);

impl Latest {
    pub fn add(&mut self, day: Day) {
        self.0 = self.0.max(Some(day));
    }
}

impl Aggregate for Latest {
    fn merge(&mut self, other: &Self) {
        self.0 = self.0.max(other.0);
    }

    fn last_dated(&self) -> Option<Day> {
        self.0
    }
}

/// A product's runs and failures, oldest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Timeline {
    pub hours: Vec<(Hour, Outcomes)>,
    pub days: Vec<(Day, Outcomes)>,
    /// Successes and sessions, which tell a spike from a busy hour.
    #[serde(default)]
    pub reported_runs: HourlyLevels,
}

impl Timeline {
    pub const HOURS: usize = 31 * 24;
    pub const DAYS: usize = 730;

    /// `counts_sessions` is the project's setting.
    pub fn add(&mut self, record: &Record, counts_sessions: bool, now: Hour) {
        if let runs @ 1.. = reported_runs(record) {
            self.reported_runs.add(record, runs, now);
        }
        let count = |outcomes: &mut Outcomes| outcomes.add_record(record, counts_sessions);
        update(&mut self.hours, Self::HOURS, record.hour, count);
        update(&mut self.days, Self::DAYS, record.hour.day(), count);
    }
}
