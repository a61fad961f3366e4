//! Where a crash happened.

use std::collections::BTreeMap;

use serde::Serialize;

use super::rule::{Named, Rule};
use crate::aggregate::{CrashFacts, CrashSummary, LINE_SEPARATOR, OfKind, Summary};

/// The commonest frame at each depth, innermost first, less those that may not be named. Each reads `module.function`.
pub fn frames(crashes: &CrashSummary, rule: Rule) -> Vec<String> {
    let mut frames = Vec::new();
    for (frame, _) in crashes.stack.depths().iter().filter_map(|frames| rule.named(frames).into_iter().next()) {
        // Stacks of different lengths have one caller at different depths.
        let frame = shown(&frame);
        if !frames.contains(&frame) {
            frames.push(frame);
        }
    }
    frames
}

/// None for anything but a crash.
pub fn of(summary: &Summary, rule: Rule) -> Vec<String> {
    match summary.main_kind() {
        OfKind::Crashes(crashes) => frames(crashes, rule),
        OfKind::Runs(_) | OfKind::Commands(_) => Vec::new(),
    }
}

fn shown(frame: &Named) -> String {
    frame.as_str().replace(':', ".")
}

/// The place in the project's own code where a crash was raised.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Site {
    /// The first of `frames`.
    frame: String,
    /// Relative to the project's package. Null if it was not sent, or is withheld.
    file: Option<Named>,
    /// The line in each version, where enough sources have sent both.
    lines: BTreeMap<Named, u32>,
}

impl Site {
    pub fn of(frame: &str, facts: &CrashFacts, rule: Rule) -> Self {
        let mut site = Self { frame: frame.to_owned(), file: None, lines: BTreeMap::new() };
        if let Some((_, known)) = rule.named(&facts.sites).into_iter().find(|(name, _)| shown(name) == frame) {
            site.file = rule.named(&known.detail.files).into_iter().next().map(|(file, _)| file);
            // The commonest comes last, and stays.
            let lines =
                rule.named(&known.detail.lines).into_iter().rev().filter_map(|(it, _)| it.split(LINE_SEPARATOR));
            site.lines.extend(lines.filter_map(|(version, line)| Some((version, line.as_str().parse().ok()?))));
        }
        site
    }
}
