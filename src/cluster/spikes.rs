//! A cluster's records by hour, and whether the latest hour is a spike. docs/verdicts.md gives the rule.

use serde::{Deserialize, Serialize};

use crate::{
    aggregate::{BySender, HourlyLevels, Timeline},
    record::{Hour, Record},
};

/// With less history than this, nothing is usual yet.
const MIN_HISTORY_HOURS: usize = 3;
const QUIET_HOURS_AFTER_SPIKE: u32 = 24;
/// A spike has more records than this,
const MIN_RECORDS: f64 = 10.0;
/// is this many times what was expected,
const TIMES_EXPECTED: f64 = 3.0;
/// and is too much for chance even in an hour that is this many times busier than expected.
const TIMES_BUSIER: f64 = 1.5;
/// As the logarithm of a likelihood ratio. A hundred clusters have 72,000 hours in a month.
const SURPRISE: f64 = 8.5;
/// Until a whole day is known, a busy morning cannot be told from a rise, so this much more is expected.
const DOUBT_ON_FIRST_DAY: f64 = 2.0;
/// The hours before that show today's level. The very last may hold the start of the rise.
const HOURS_BEFORE: [usize; 3] = [2, 3, 4];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Spike {
    /// In the hour so far, with the busiest senders counted like the rest.
    pub records: u64,
    /// What its history and the project's reported runs would have given.
    pub expected: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct HourlyCounts {
    #[serde(default)]
    levels: HourlyLevels,
    spiked: Option<Hour>,
}

impl HourlyCounts {
    pub fn add(&mut self, record: &Record, now: Hour) {
        self.levels.add(record, 1, now);
    }

    /// Moves the hours that have ended into the history.
    pub fn advance(&mut self, now: Hour, min_sources: u32) {
        self.levels.advance(now, min_sources);
    }

    pub fn absorb(&mut self, other: Self) {
        self.levels.absorb(other.levels);
        self.spiked = self.spiked.max(other.spiked);
    }

    /// Gives each spike once.
    pub fn take_spike(&mut self, timeline: &Timeline, min_sources: u32) -> Option<Spike> {
        let is_due =
            |hour: Hour| self.spiked.is_none_or(|last| hour.0 >= last.0.saturating_add(QUIET_HOURS_AFTER_SPIKE));
        let (hour, spike) = (self.levels.latest())
            .filter(|(hour, senders)| is_due(*hour) && senders.sources().count() >= min_sources)
            .find_map(|(hour, senders)| Some((hour, self.judge(hour, senders, timeline, min_sources)?)))?;
        self.spiked = Some(hour);
        Some(spike)
    }

    fn judge(&self, hour: Hour, senders: &BySender, timeline: &Timeline, min_sources: u32) -> Option<Spike> {
        let capped = senders.capped(min_sources);
        let level = Some(capped.total()).filter(|&level| level > MIN_RECORDS)?;
        let levels = Some(self.levels.back_from(hour, min_sources)).filter(|it| it.len() > MIN_HISTORY_HOURS)?;
        // Records that come several to a sender vary more than independent ones.
        let per_sender = match min_sources {
            1 => 1.0,
            _ => capped.counts.iter().map(|count| count * count).sum::<f64>() / level,
        };
        let is_spike = |expected: f64| {
            let hours = (levels.len() - 1) as f64;
            let expected = expected * if hours < 24.0 { DOUBT_ON_FIRST_DAY } else { 1.0 } + 1.0 / hours;
            let busy = TIMES_BUSIER * expected;
            level >= TIMES_EXPECTED * expected
                && (level * libm::log(level / busy) - (level - busy)) / per_sender >= SURPRISE
        };
        let usual = Some(usual(&levels)).filter(|&usual| is_spike(usual))?;
        let expected = usual.max(by_traffic(&levels, &timeline.reported_runs.back_from(hour, min_sources)));
        is_spike(expected).then(|| Spike { records: level as u64, expected: expected.round() as u64 })
    }
}

/// The mean of those of `hours` that are known.
fn mean(levels: &[f64], hours: impl IntoIterator<Item = usize>) -> Option<f64> {
    let known = hours.into_iter().filter_map(|hours_ago| levels.get(hours_ago));
    let (count, sum) = known.fold((0.0, 0.0), |(count, sum), level| (count + 1.0, sum + level));
    (count > 0.0).then(|| sum / count)
}

/// What the cluster's own past gives for this hour. Other failures are no guide: they may be rising too.
fn usual(levels: &[f64]) -> f64 {
    let on_earlier_days =
        |hours: &[usize]| mean(levels, (0..7).flat_map(|day| hours.iter().map(move |it| it + 24 * day)));
    let lately = mean(levels, HOURS_BEFORE).unwrap_or(0.0);
    let Some(at_this_hour) = on_earlier_days(&[24]) else {
        return lately.max(mean(levels, 1..levels.len()).unwrap_or(0.0));
    };
    let at_this_time = at_this_hour.max(on_earlier_days(&[23, 24, 25]).unwrap_or(0.0));
    // Today may be a quiet day or a busy one. A quiet one can end at any hour, so it is only half believed.
    let today = (lately + 2.0) / (on_earlier_days(&HOURS_BEFORE.map(|it| it + 24)).unwrap_or(lately) + 2.0);
    at_this_time * if today < 1.0 { today.sqrt() } else { today }
}

/// What this hour's successes and sessions give, at the cluster's rate in the hours that both know.
fn by_traffic(levels: &[f64], runs: &[f64]) -> f64 {
    let past = levels.iter().zip(runs).skip(1);
    let (failures, runs_before) = past.fold((0.0, 0.0), |sums, (level, runs)| (sums.0 + level, sums.1 + runs));
    if runs_before > MIN_RECORDS { runs.first().map_or(0.0, |now| now * failures / runs_before) } else { 0.0 }
}
