//! Counts over time. Each series keeps its latest points only.

use serde::{Deserialize, Serialize};

use super::{Aggregate, Outcomes, Policy};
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
        update(&mut self.0, DAILY_CAPACITY, day, |total| *total += count);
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
        other.0.iter().for_each(|&(day, count)| self.add(day, count));
    }

    fn tidy(&mut self, policy: &Policy) {
        self.0.drain(..self.0.len().saturating_sub(policy.capacity(DAILY_CAPACITY)));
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

/// A product's runs and failures, oldest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Timeline {
    pub hours: Vec<(Hour, Outcomes)>,
    pub days: Vec<(Day, Outcomes)>,
}

impl Timeline {
    pub const HOURS: usize = 31 * 24;
    pub const DAYS: usize = 730;

    pub fn add(&mut self, record: &Record) {
        let count = |outcomes: &mut Outcomes| outcomes.add(record.is_rated(), record.is_failure());
        update(&mut self.hours, Self::HOURS, record.hour, count);
        update(&mut self.days, Self::DAYS, record.hour.day(), count);
    }
}
