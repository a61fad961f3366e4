//! What to fix next. docs/clustering.md gives the formula.

use libm::{exp2, log2};

use super::{rule::Rule, to_four_places};
use crate::{
    cluster::{Cluster, Status},
    record::Day,
};

const RECORD_HALF_LIFE_DAYS: f64 = 14.0;
const SILENCE_HALF_LIFE_DAYS: f64 = 30.0;
/// So that a crash loop on one machine counts as a hundred records, not as fifty thousand.
const MAX_RECORDS_PER_SOURCE: f64 = 100.0;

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

pub fn score(cluster: &Cluster, rule: Rule, today: Day) -> f64 {
    let summary = &cluster.summary;
    let decay = |day: Day, half_life: f64| exp2(-f64::from(today.days_since(day)) / half_life);
    let sources = summary.deployments.estimate().max(summary.sources.count().into()) as f64;
    let recent: f64 = cluster.daily.days().iter().map(|&(day, n)| n as f64 * decay(day, RECORD_HALF_LIFE_DAYS)).sum();
    // Withheld classes count as `other`, so that the score gives none away.
    let classes = rule.fractions(&summary.classes, summary.records);

    let severity: f64 = classes.iter().map(|(class, share)| severity(class.as_str()) * share).sum();
    let frequency = log2(1.0 + recent.min(MAX_RECORDS_PER_SOURCE * sources));
    let breadth = log2(1.0 + sources);
    let recency = decay(cluster.last_seen, SILENCE_HALF_LIFE_DAYS);
    let attention = match cluster.triage.status {
        Status::Regressed => 1.5,
        Status::Open => 1.0,
        Status::Fixed => 0.1,
        Status::Muted => 0.0,
    };
    to_four_places(severity * frequency * breadth * recency * attention)
}
