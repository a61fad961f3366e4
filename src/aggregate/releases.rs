//! The runs of each version, and whether one fails more often than another.

use serde::{Deserialize, Serialize};

use super::{
    Aggregate, BusyInstalls, BySender, Daily, Earliest, Sighting, SourcedOutcomes, Sources, Versions,
    aggregate_of_fields,
    by_sender::{Capped, Grouped},
    distinct::Sketch,
};
use crate::record::{Body, Record};

/// Releases differ if their rates are this many standard errors apart. It is high because they are compared again
/// after every analysis.
const STANDARD_ERRORS: f64 = 2.8;
/// One rate must also be this many times the other, which is more than capping can distort them by.
const MIN_RATIO: f64 = 1.25;

pub type Releases = Versions<Release>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Release {
    pub outcomes: SourcedOutcomes,
    /// Its records other than sessions.
    pub daily_runs: Daily,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub daily_sessions: Daily,
    /// How many of its failures were counted since crashes are told apart. Formats 1 and 2 did not.
    #[serde(default)]
    failures_told_apart: u64,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub senders: Senders,
}

aggregate_of_fields!(Release: outcomes, daily_runs, daily_sessions, failures_told_apart, senders);

/// Who ran a release. Formats 1 and 2 did not keep this, so it may cover only the later records.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Senders {
    records: u64,
    installs: Sketch<11>,
    /// Successes and sessions.
    pub reported: BySender,
    /// The day of the first of them.
    pub reported_since: Earliest,
    /// Failed runs in a form that reports successes too.
    failed: BySender,
    /// Crashes, while the project counted sessions.
    crashed: BySender,
}

impl Aggregate for Senders {
    fn merge(&mut self, Self { records, installs, reported, reported_since, failed, crashed }: &Self) {
        self.records.merge(records);
        self.installs.merge(installs);
        self.reported.merge(reported);
        self.reported_since.merge(reported_since);
        self.failed.merge(failed);
        self.crashed.merge(crashed);
    }

    fn tidy(&mut self, policy: &super::Policy) {
        for counts in [&mut self.reported, &mut self.failed, &mut self.crashed] {
            counts.tidy(policy);
        }
    }

    fn conceal(&mut self) {
        *self = Self::default();
    }

    fn shrink(&mut self) {
        self.conceal();
    }
}

impl Senders {
    /// Those who sent any run that can feed a rate.
    pub fn sources(&self) -> Sources {
        self.reported.sources().union(self.failed.sources())
    }

    /// Distinct deployment ids.
    pub fn installs(&self) -> u64 {
        self.installs.estimate()
    }

    /// Its runs, with the busiest senders of successes and of failures each held down.
    pub fn runs(&self) -> f64 {
        self.reported.capped(BySender::SECOND).total() + self.failed.capped(BySender::SECOND).total()
    }

    pub fn runs_as(&self, grouped: Grouped) -> Capped {
        self.reported.capped_as(grouped, BySender::SECOND).plus(&self.failed.capped_as(grouped, BySender::SECOND))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Comparison {
    Better,
    Similar,
    Worse,
}

/// A failure rate in which each group of senders is one observation.
struct Estimate {
    failures: f64,
    runs: f64,
    /// How many groups of equal size would weigh as these do.
    groups: f64,
    /// Of the rate, from how much the groups differ.
    variance: f64,
}

impl Estimate {
    fn rate(&self) -> f64 {
        self.failures / self.runs
    }

    /// The variance of its rate if both have the rate `pooled`. A few senders can agree by chance, so it is at least
    /// what independent runs would give, and what the other's senders show.
    fn variance_beside(&self, other: &Self, pooled: f64) -> f64 {
        let scale = if other.failures > 0.0 { (pooled / other.rate()).powi(2).min(1.0) } else { 0.0 };
        let borrowed = other.variance * scale * other.groups / self.groups;
        self.variance.max(pooled * (1.0 - pooled) / self.runs).max(borrowed)
    }
}

impl Release {
    /// `counts_sessions` is the project's setting. Crashes from before it was set have no sessions to be a share of.
    pub fn add(&mut self, record: &Record, sighting: Sighting, counts_sessions: bool, busy: &BusyInstalls) {
        let (day, senders) = (record.hour.day(), &mut self.senders);
        self.outcomes.counts.add_record(record, counts_sessions);
        self.failures_told_apart += u64::from(record.is_failure());
        senders.records += 1;
        if let Some(deployment) = record.deployment {
            senders.installs.add(deployment);
        }
        match record.body {
            Body::Sessions(sessions) => self.daily_sessions.add(day, sessions.count.into()),
            Body::Run(_) | Body::Command(_) | Body::Crash(_) => {
                self.daily_runs.add(day, 1);
                self.outcomes.note(record.is_failure(), sighting.sources);
            }
        }
        match (&record.body, super::reported_runs(record)) {
            _ if busy.sent(record) => {}
            (_, runs @ 1..) => {
                senders.reported.add(record, runs);
                senders.reported_since.merge(&Earliest(day));
            }
            (Body::Crash(_), _) if counts_sessions => senders.crashed.add(record, 1),
            _ if record.is_rated() && record.is_failure() => senders.failed.add(record, 1),
            _ => {}
        }
    }

    /// `None` if some of its failures may or may not be crashes.
    pub fn crashes(&self) -> Option<u64> {
        let counts = self.outcomes.counts;
        (self.failures_told_apart == counts.failures || counts.rated_failures == counts.failures)
            .then_some(counts.crashes)
    }

    /// `None` if no record had a deployment id, or if those of some of its `records` are not known.
    pub fn installs(&self, records: u64) -> Option<u64> {
        Some(self.senders.installs()).filter(|&count| count > 0 && self.senders.records == records)
    }

    fn estimate(&self) -> Estimate {
        let senders = &self.senders;
        let mut failed = senders.failed.clone();
        if self.outcomes.counts.sessions > 0 {
            failed.merge(&senders.crashed);
        }
        let [by_deployment, by_network] = [Grouped::ByDeployment, Grouped::ByNetwork].map(|grouped| {
            let [failed, passed] = [&failed, &senders.reported].map(|it| it.capped_as(grouped, BySender::SECOND));
            let outliers = failed.outliers | passed.outliers;
            // A crashed run is a session too, so with sessions this is not quite the rate. It rises and falls with it.
            let mut groups = Vec::new();
            for (number, (failures, passes)) in failed.uncapped.into_iter().zip(passed.uncapped).enumerate() {
                if failures + passes > 0.0 && outliers >> number & 1 == 0 {
                    // Both are scaled alike, since capping each by itself would change the group's rate.
                    let weight = ((passed.cap + failed.cap) / (failures + passes)).min(1.0);
                    groups.push((weight * failures, weight * (failures + passes)));
                }
            }
            let sum = |term: &dyn Fn(f64, f64) -> f64| {
                groups.iter().map(|&(failures, runs)| term(failures, runs)).sum::<f64>()
            };
            let (failures, runs) = (sum(&|failures, _| failures), sum(&|_, runs| runs).max(1.0));
            let rate = failures / runs;
            let scatter = sum(&|failures, runs| (failures - rate * runs).powi(2));
            let senders = (runs * runs / sum(&|_, runs| runs * runs).max(1.0)).max(1.0);
            let variance = scatter / (runs * runs) * senders / (senders - 1.0).max(1.0);
            // Where many groups stand out, as many more may hold a loop or CI that does not.
            let doubt = 2.0 * (f64::from(outliers.count_ones()) / 64.0).powi(2) * rate;
            Estimate { failures, runs, groups: senders, variance: variance + doubt * doubt }
        });
        // What a busy sender sent before it stood out is left in one of the two.
        let size = |it: &Estimate| (it.failures + 1.0) * it.runs;
        if size(&by_deployment) < size(&by_network) { by_deployment } else { by_network }
    }

    /// Both must have runs from several sources.
    pub fn against(&self, previous: &Self) -> Comparison {
        let (new, old) = (self.estimate(), previous.estimate());
        let pooled = (new.failures + old.failures) / (new.runs + old.runs);
        // However well a handful of senders agree, they may all be loops.
        let for_being_few = 2.0 * ((new.rate() - old.rate()) / new.groups.min(old.groups)).powi(2);
        let error = (new.variance_beside(&old, pooled) + old.variance_beside(&new, pooled) + for_being_few).sqrt();
        // One failure more or less decides nothing.
        let least = STANDARD_ERRORS * error + 1.0 / new.runs.min(old.runs);
        let exceeds =
            |high: &Estimate, low: &Estimate| high.rate() - low.rate() > least && high.rate() > MIN_RATIO * low.rate();
        match (exceeds(&new, &old), exceeds(&old, &new)) {
            (true, _) => Comparison::Worse,
            (_, true) => Comparison::Better,
            _ => Comparison::Similar,
        }
    }
}
