//! The titles of clusters and signatures.

use std::collections::BTreeMap;

use super::{repro, scope::Scope};
use crate::{aggregate::Summary, record::Product};

const LANES_IN_TITLE: usize = 3;
const ISSUES_IN_TITLE: usize = 3;
const ID_DIGITS_IN_TITLE: usize = 6;

/// Such as "oscillation in L1 + L3 on medium diff, 10 iterations: bad_hunk" or "KeyError in mycli.config.load".
pub(super) fn title(summary: &Summary, Scope { product, rule, .. }: Scope) -> String {
    let name =
        |tally, fallback: &str| repro::commonest(tally, rule).map_or(fallback.into(), |it| it.as_str().to_owned());
    if summary.is_of_crashes() {
        let place = repro::frames(summary, rule).first().map(|frame| format!(" in {frame}"));
        return name(&summary.classes, "Exception") + &place.unwrap_or_default();
    }
    let mut title = name(&summary.classes, "failure");
    if product == Product::VIBE_TOOLS {
        title += &format!(" in {}", name(&summary.content_types, "a command"));
        title.extend(repro::commonest(&summary.providers, rule).map(|it| format!(" with {}", it.as_str())));
        return title;
    }
    let usual = |tally| repro::usual(tally, summary.records, 0.5, rule);
    let mut lanes = usual(&summary.lanes_failed);
    lanes.sort();
    for (index, lane) in lanes.iter().take(LANES_IN_TITLE).enumerate() {
        title += if index == 0 { " in " } else { " + " };
        title += lane.as_str();
    }
    if lanes.len() > LANES_IN_TITLE {
        title += &format!(" + {} more", lanes.len() - LANES_IN_TITLE);
    }
    title += " on ";
    title.extend(repro::commonest_size(summary, rule).map(|size| format!("{} ", size.name())));
    title += &name(&summary.content_types, "content");
    if let Some(count) = rule.spread(&summary.iterations).map(|spread| spread.median().get() as u64) {
        title += &format!(", {count} iteration{}", if count == 1 { "" } else { "s" });
    }
    for (index, issue) in usual(&summary.failing_issues).iter().take(ISSUES_IN_TITLE).enumerate() {
        title += if index == 0 { ": " } else { ", " };
        title += issue.as_str();
    }
    title
}

pub(super) trait Titled {
    fn id_and_title(&mut self) -> (&str, &mut String);
}

/// Where different clusters in one document still read the same, all but the first get the start of their id.
pub(super) fn distinguish(items: &mut [impl Titled]) {
    let mut firsts = BTreeMap::new();
    for (id, title) in items.iter_mut().map(Titled::id_and_title) {
        if firsts.entry(title.clone()).or_insert_with(|| id.to_owned()) != id {
            *title += &format!(" #{}", id.get(..ID_DIGITS_IN_TITLE).unwrap_or(id));
        }
    }
}
