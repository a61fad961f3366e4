//! What to fix next. docs/verdicts.md gives the formula.

use libm::{exp2, log2};

use super::Status;
use crate::{
    aggregate::{BySender, Facts, Summary},
    record::Day,
};

const RECORD_HALF_LIFE_DAYS: f64 = 14.0;
const SILENCE_HALF_LIFE_DAYS: f64 = 30.0;
/// All that limits a crash loop where the senders of the records are not known, or one source is enough.
const MAX_RECORDS_PER_SOURCE: f64 = 100.0;
/// A score moves in steps of about 2%, because each change rewrites a row of the index.
const STEPS_A_DOUBLING: f64 = 32.0;

/// A loop that never settles costs its whole budget and yields nothing; a parse error fails at once.
fn severity(class: &str) -> f64 {
    match class {
        "oscillation" => 1.0,
        "max_iterations" | "lane_error" => 0.9,
        "budget_exceeded" => 0.8,
        "parse_error" | "parse_failure" | "quarantined" => 0.6,
        _ => 0.7,
    }
}

/// How many machines are affected: the lesser of the deployments and the networks.
pub fn breadth(summary: &Summary) -> f64 {
    let deployments = summary.deployments.estimate().max(summary.sources.deployment_count().into());
    (deployments as f64).min(summary.sources.networks_at_most())
}

pub fn score(facts: &Facts, status: Status, min_sources: u32, today: Day) -> f64 {
    let summary = &facts.summary;
    let decay = |day: Day, half_life: f64| exp2(-f64::from(today.days_since(day)) / half_life);
    let sources = breadth(summary);
    let recent: f64 = facts.daily.days().iter().map(|&(day, n)| n as f64 * decay(day, RECORD_HALF_LIFE_DAYS)).sum();
    let place = min_sources.min(BySender::SECOND);
    let by_sender = facts.senders.capped_and_weighed(place, |day| decay(day, RECORD_HALF_LIFE_DAYS));
    let of_unknown_senders = summary.records.saturating_sub(facts.senders.total()) as f64;
    let recent = recent.min(by_sender + of_unknown_senders);
    // Withheld classes count as `other`, so that the score gives none away.
    let other = severity("other");
    let named = summary.classes.leading(min_sources).into_iter();
    let above_other: f64 = named.map(|class| (severity(class.value.as_str()) - other) * class.count as f64).sum();

    let severity = other + above_other / summary.records.max(1) as f64;
    let frequency = log2(1.0 + recent.min(MAX_RECORDS_PER_SOURCE * sources));
    let breadth = log2(1.0 + sources);
    let recency = decay(facts.last_seen, SILENCE_HALF_LIFE_DAYS);
    let attention = match status {
        Status::Regressed => 1.5,
        Status::Open => 1.0,
        Status::Fixed => 0.1,
        Status::Muted => 0.0,
    };
    let steps = (log2(severity * frequency * breadth * recency * attention) * STEPS_A_DOUBLING).round();
    (exp2(steps / STEPS_A_DOUBLING) * 1e4).round() / 1e4
}
