//! Patterns across clusters.

use std::cmp::Reverse;

use serde::Serialize;

use super::{
    rule::{Figure, Named, Rule, Spread},
    share,
};
use crate::{
    aggregate::{Insights, LaneTimings, PAIR_SEPARATOR},
    record::Day,
};

const NEW_ISSUE_DAYS: u32 = 30;

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "Insights"))]
pub struct InsightsDocument {
    lane_failure_rates: Vec<LaneRate>,
    /// Commonest first.
    oscillating_lane_pairs: Vec<LanePair>,
    /// Most iterations first.
    iterations_by_content_type: Vec<Iterations>,
    /// Issue labels first received in the last 30 days, newest first.
    new_issue_labels: Vec<IssueLabel>,
    /// Slowest first.
    lane_timings: Vec<LaneTiming>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct LaneRate {
    content_type: Named,
    lane: Named,
    runs: u64,
    /// Null if too few sources have had one.
    failures: Figure<u64>,
    /// How often the lane fails when it runs, among the record forms that report successes too; null without them, and
    /// if too few sources have had a failure or a success.
    failure_rate: Figure<f64>,
    /// The share of this content type's failures in which the lane failed, in any record form.
    share_of_failures: Figure<f64>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct LanePair {
    lanes: [Named; 2],
    /// Oscillations in which both failed.
    count: u64,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Iterations {
    content_type: Named,
    runs: u64,
    iterations: Spread,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct IssueLabel {
    label: Named,
    count: u64,
    first_seen: String,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct LaneTiming {
    lane: Named,
    runs: u64,
    duration_ms: Spread,
}

impl InsightsDocument {
    pub fn of(insights: &Insights, timings: &LaneTimings, rule: Rule, today: Day) -> Self {
        let (mut lane_failure_rates, mut iterations_by_content_type) = (Vec::new(), Vec::new());
        for (content_type, entry) in rule.named(&insights.content_types) {
            let by_type = &entry.detail;
            lane_failure_rates.extend(rule.named(&by_type.lanes).into_iter().map(|(lane, entry)| {
                let failures = rule.failures(entry.detail);
                LaneRate {
                    content_type: content_type.clone(),
                    lane,
                    runs: entry.detail.counts.runs,
                    failures,
                    failure_rate: rule.failure_rate(entry.detail),
                    share_of_failures: failures.map(|count| share(count, by_type.outcomes.counts.failures)),
                }
            }));
            let runs = by_type.iterations.total();
            let spread = rule.spread(&by_type.iterations);
            iterations_by_content_type.extend(spread.map(|iterations| Iterations { content_type, runs, iterations }));
        }
        iterations_by_content_type.sort_by_key(|it| Reverse((it.iterations.median(), it.iterations.range())));

        let pairs = rule.named(&insights.oscillating_pairs).into_iter().filter_map(|(pair, entry)| {
            Some(LanePair { lanes: pair.split(PAIR_SEPARATOR)?.into(), count: entry.count })
        });

        let mut issues = rule.named(&insights.issues);
        issues.retain(|(_, entry)| today.days_since(entry.first_received) < NEW_ISSUE_DAYS);
        issues.sort_by_key(|(_, entry)| Reverse(entry.first_received));
        let issues = issues.into_iter().map(|(label, entry)| IssueLabel {
            label,
            count: entry.count,
            first_seen: entry.first_received.to_string(),
        });

        let lanes = rule.named(timings).into_iter();
        let mut lane_timings: Vec<_> = lanes
            .filter_map(|(lane, entry)| {
                Some(LaneTiming { lane, runs: entry.count, duration_ms: rule.spread(&entry.detail)? })
            })
            .collect();
        lane_timings.sort_by_key(|timing| Reverse(timing.duration_ms.median()));

        Self {
            lane_failure_rates,
            oscillating_lane_pairs: pairs.collect(),
            iterations_by_content_type,
            new_issue_labels: issues.collect(),
            lane_timings,
        }
    }
}
