//! How many runs failed.

use serde::{Deserialize, Serialize};

use super::{Aggregate, Sources, aggregate_of_fields};
use crate::record::{Body, Record};

/// The runs that a record stands for whether or not anything failed: a success, or sessions. Only these measure traffic.
pub fn reported_runs(record: &Record) -> u64 {
    match record.body {
        Body::Sessions(sessions) => sessions.count.into(),
        Body::Run(_) | Body::Command(_) | Body::Crash(_) => (!record.is_failure()).into(),
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcomes {
    /// Records other than sessions.
    pub runs: u64,
    pub failures: u64,
    /// Runs in a form that reports successes too. Only these can give a rate.
    pub rated_runs: u64,
    pub rated_failures: u64,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub sessions: u64,
    /// Among the failures. Formats 1 and 2 did not count them.
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub crashes: u64,
    /// Those that came while the project counted sessions.
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub rated_crashes: u64,
}

aggregate_of_fields!(Outcomes: runs, failures, rated_runs, rated_failures, sessions, crashes, rated_crashes);

impl Outcomes {
    pub fn add(&mut self, rated: bool, failed: bool) {
        self.runs += 1;
        self.failures += u64::from(failed);
        self.rated_runs += u64::from(rated);
        self.rated_failures += u64::from(rated && failed);
    }

    pub fn add_record(&mut self, record: &Record, counts_sessions: bool) {
        match record.body {
            Body::Sessions(sessions) => self.sessions.merge(&sessions.count.into()),
            Body::Crash(_) => {
                self.add(false, true);
                self.crashes += 1;
                self.rated_crashes += u64::from(counts_sessions);
            }
            Body::Run(_) | Body::Command(_) => self.add(record.is_rated(), record.is_failure()),
        }
    }

    /// Where there are sessions, a crash is no run of its own.
    pub fn all_runs(self) -> u64 {
        if self.sessions > 0 { self.runs_with_a_rate() } else { self.runs }
    }

    pub fn runs_with_a_rate(self) -> u64 {
        self.rated_runs.saturating_add(self.sessions)
    }

    /// At most 1, although one session can have many crashes.
    pub fn failure_rate(self) -> Option<f64> {
        let failures = self.rated_failures.saturating_add(if self.sessions > 0 { self.rated_crashes } else { 0 });
        (self.runs_with_a_rate() > 0).then(|| (failures as f64 / self.runs_with_a_rate() as f64).min(1.0))
    }
}

/// The outcomes of one lane, command or release. That it failed is a value like any other, so it has sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SourcedOutcomes {
    pub counts: Outcomes,
    pub failed: Sources,
    pub passed: Sources,
}

aggregate_of_fields!(SourcedOutcomes: counts, failed, passed);

impl SourcedOutcomes {
    pub fn add(&mut self, rated: bool, failed: bool, sources: Sources) {
        self.counts.add(rated, failed);
        self.note(failed, sources);
    }

    pub(super) fn note(&mut self, failed: bool, sources: Sources) {
        let known = if failed { &mut self.failed } else { &mut self.passed };
        *known = known.union(sources);
    }
}
