//! Runs and failures over time.

use serde::{Deserialize, Serialize};

use crate::{
    aggregate::{Outcomes, Timeline},
    record::Timestamp,
};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Interval {
    Hour,
    Day,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Trends {
    interval: Interval,
    /// Oldest first, without gaps: up to 744 hours or 730 days, ending at the latest record.
    points: Vec<Point>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Point {
    /// The start of the hour or day.
    time: String,
    /// Where there are sessions, a crash is no run of its own.
    runs: u64,
    failures: u64,
    /// Among the record forms that report successes too, and crashes among sessions; null without them.
    failure_rate: Option<f64>,
}

impl Trends {
    pub fn of(timeline: &Timeline, interval: Interval) -> Self {
        let (series, seconds, capacity): (Vec<(u32, Outcomes)>, _, _) = match interval {
            Interval::Hour => {
                (timeline.hours.iter().map(|it| (it.0.0, it.1)).collect(), Timestamp::HOUR, Timeline::HOURS)
            }
            Interval::Day => (timeline.days.iter().map(|it| (it.0.0, it.1)).collect(), Timestamp::DAY, Timeline::DAYS),
        };
        let last = series.last().map_or(0, |point| point.0);
        let mut known =
            series.into_iter().skip_while(|point| last.saturating_sub(point.0) as usize >= capacity).peekable();
        let steps = known.peek().map(|first| first.0..=last).into_iter().flatten();
        let points = steps.map(|step| {
            let outcomes = known.next_if(|point| point.0 == step).map(|point| point.1).unwrap_or_default();
            let time = Timestamp(u64::from(step) * seconds).to_string();
            Point {
                time,
                runs: outcomes.all_runs(),
                failures: outcomes.failures,
                failure_rate: outcomes.failure_rate(),
            }
        });
        Self { interval, points: points.collect() }
    }
}
