//! The titles of clusters and signatures.

use super::{repro, rule::Rule, stack};
use crate::{
    aggregate::{OfKind, RunSummary, Summary, Tally},
    cluster::ClusterId,
};

const LANES_IN_TITLE: usize = 3;
const ISSUES_IN_TITLE: usize = 3;
const ID_DIGITS_IN_TITLE: usize = 6;

/// Such as "oscillation in L1 + L3 on medium diff, 10 iterations: bad_hunk" or "KeyError in mycli.config.load".
pub(super) fn of(summary: &Summary, rule: Rule) -> String {
    match summary.main_kind() {
        OfKind::Crashes(crashes) => {
            let place = stack::frames(crashes, rule).first().map(|frame| format!(" in {frame}"));
            name(&summary.classes, "Exception", rule) + &place.unwrap_or_default()
        }
        OfKind::Commands(commands) => {
            let provider = repro::commonest(&commands.providers, rule).map(|it| format!(" with {}", it.as_str()));
            let (error, command) = (name(&summary.classes, "failure", rule), name(&commands.names, "a command", rule));
            format!("{error} in {command}{}", provider.unwrap_or_default())
        }
        OfKind::Runs(runs) => name(&summary.classes, "failure", rule) + &of_runs(runs, rule),
    }
}

/// Tells a cluster from an earlier one that reads the same.
pub(super) fn with_id(mut title: String, id: Option<ClusterId>) -> String {
    title.extend(id.map(|id| format!(" #{:.ID_DIGITS_IN_TITLE$}", id.to_string())));
    title
}

fn name(tally: &Tally<32>, fallback: &str, rule: Rule) -> String {
    repro::commonest(tally, rule).map_or(fallback.into(), |it| it.as_str().to_owned())
}

fn of_runs(runs: &RunSummary, rule: Rule) -> String {
    let usual = |tally| repro::usual(tally, runs.records, 0.5, rule);
    let (mut title, mut lanes) = (String::new(), usual(&runs.lanes_failed));
    lanes.sort();
    for (index, lane) in lanes.iter().take(LANES_IN_TITLE).enumerate() {
        title += if index == 0 { " in " } else { " + " };
        title += lane.as_str();
    }
    if lanes.len() > LANES_IN_TITLE {
        title += &format!(" + {} more", lanes.len() - LANES_IN_TITLE);
    }
    title += " on ";
    title.extend(repro::commonest_size(runs, rule).map(|size| format!("{} ", size.name())));
    title += &name(&runs.content_types, "content", rule);
    if let Some(count) = rule.spread(&runs.iterations).map(|spread| spread.median().get() as u64) {
        title += &format!(", {count} iteration{}", if count == 1 { "" } else { "s" });
    }
    for (index, issue) in usual(&runs.failing_issues).iter().take(ISSUES_IN_TITLE).enumerate() {
        title += if index == 0 { ": " } else { ", " };
        title += issue.as_str();
    }
    title
}
