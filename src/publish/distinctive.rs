//! What is special about a cluster: the public values that it has far more often than its project does.

use serde::Serialize;

use super::{
    rule::{Named, Rule},
    share, to_four_places,
};
use crate::aggregate::{Aggregate, BySender, Facts, Naming, Tally, Totals};

const MAX_SHOWN: usize = 6;
const MIN_EXCESS: f64 = 0.25;
const MIN_RATIO: f64 = 1.5;
/// So many standard errors above the project's share, so that a handful of records shows nothing by chance.
const MIN_STANDARD_ERRORS: f64 = 3.0;

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Distinctive {
    /// `python_version`, `runtime`, `os_platform`, `model`, `provider`, `version` or `content_length_bucket`.
    field: &'static str,
    value: Named,
    /// Of the cluster's records that have the field.
    share: f64,
    /// Of the project's, successes included.
    overall_share: f64,
}

/// Most striking first.
pub fn distinctive(facts: &Facts, totals: &Totals, rule: Rule) -> Vec<Distinctive> {
    let place = rule.min_sources().min(BySender::SECOND);
    let repeats = facts.senders.total().saturating_sub(facts.senders.capped(place).total() as u64);
    let mut found = [
        compare("python_version", &facts.runs.pythons, &totals.pythons, repeats, rule),
        compare("runtime", &facts.runtimes, &totals.runtimes, repeats, rule),
        compare("os_platform", &facts.systems, &totals.systems, repeats, rule),
        compare("model", &facts.models, &totals.models, repeats, rule),
        compare("provider", &facts.summary.commands.providers, &totals.providers, repeats, rule),
        compare("version", &facts.versions.by_release(), &totals.versions.by_release(), repeats, rule),
        compare("content_length_bucket", &facts.summary.runs.sizes, &totals.sizes, repeats, rule),
    ]
    .concat();
    found.sort_by(|a, b| (b.share - b.overall_share).total_cmp(&(a.share - a.overall_share)));
    found.truncate(MAX_SHOWN);
    found
}

fn compare<const OURS: usize, const ALL: usize, D: Aggregate, E: Aggregate, N: Naming>(
    field: &'static str,
    ours: &Tally<OURS, D, N>,
    all: &Tally<ALL, E, N>,
    repeats: u64,
    rule: Rule,
) -> Vec<Distinctive> {
    let overall = rule.named(all);
    let striking = rule.named(ours).into_iter().filter_map(|(value, entry)| {
        let (_, everywhere) = overall.iter().find(|(name, _)| *name == value)?;
        // It must hold even if all that the busiest senders repeated had this value.
        let records = ours.total().saturating_sub(repeats);
        let least = share(entry.count.saturating_sub(repeats), records);
        let (share, overall) = (share(entry.count, ours.total()), share(everywhere.count, all.total()));
        let standard_error = (overall * (1.0 - overall) / records.max(1) as f64).sqrt();
        let excess = MIN_EXCESS.max(MIN_STANDARD_ERRORS * standard_error);
        let is_striking = least >= overall + excess && least >= MIN_RATIO * overall;
        is_striking.then(|| Distinctive {
            field,
            value,
            share: to_four_places(share),
            overall_share: to_four_places(overall),
        })
    });
    striking.collect()
}
