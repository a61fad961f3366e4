//! What a maintainer needs to write a synthetic test for a cluster.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{
    rule::{Figure, Fractions, Named, Rule, Spread},
    share, to_four_places,
};
use crate::{
    aggregate::{Facts, OfKind, RunSummary, SHAPE_SEPARATOR, Summary, Tally},
    record::{Amount, Size},
};

/// A shape entry is typical if this share of the records has it.
const TYPICAL_SHAPE_SHARE: f64 = 0.25;

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged)]
pub enum ShapeValue {
    Flag(bool),
    Label(Named),
    Median(Amount),
    Range([Amount; 2]),
}

/// For a number, `key` is its median and `key_range` its 10th and 90th percentiles. If clients send a
/// `key_range` of their own, the percentiles are under `key_percentile_range`.
pub type Shape = BTreeMap<Named, ShapeValue>;

pub fn shape(summary: &Summary, rule: Rule) -> Shape {
    let sent = match summary.main_kind() {
        OfKind::Runs(runs) => &runs.shape,
        OfKind::Commands(commands) => &commands.options,
        OfKind::Crashes(_) => return Shape::new(),
    };
    let is_typical = |count| share(count, summary.records) >= TYPICAL_SHAPE_SHARE;
    let (mut shape, mut ranges) = (Shape::new(), Vec::new());
    for (key, entry) in rule.named(&sent.numbers) {
        if let Some(spread) = rule.spread(&entry.detail).filter(|_| is_typical(entry.count)) {
            ranges.push((key.clone(), spread.range()));
            shape.insert(key, ShapeValue::Median(spread.median()));
        }
    }
    let labels = rule.named(&sent.labels).into_iter().filter(|(_, entry)| is_typical(entry.count));
    for (key, value) in labels.filter_map(|(joined, _)| joined.split(SHAPE_SEPARATOR)) {
        shape.entry(key).or_insert_with(|| value.as_str().parse().map_or(ShapeValue::Label(value), ShapeValue::Flag));
    }
    for (key, range) in ranges {
        let free =
            ["range", "percentile_range"].map(|it| key.suffixed(it)).into_iter().find(|it| !shape.contains_key(it));
        shape.extend(free.map(|name| (name, ShapeValue::Range(range))));
    }
    shape
}

/// The commonest value, if it may be named.
pub fn commonest(tally: &Tally<32>, rule: Rule) -> Option<Named> {
    rule.named(tally).into_iter().next().map(|(name, _)| name)
}

pub fn commonest_size(runs: &RunSummary, rule: Rule) -> Option<Size> {
    // Of two that tie, the larger is likelier to reproduce the failure.
    let named = rule.named(&runs.sizes);
    let count = |size: Size| named.iter().find(|(name, _)| name.as_str() == size.name()).map(|(_, it)| it.count);
    Size::ALL.into_iter().filter_map(|size| Some((count(size)?, size))).max().map(|(_, size)| size)
}

/// The values that at least `min_share` of the records have, commonest first.
pub fn usual(tally: &Tally<32>, records: u64, min_share: f64, rule: Rule) -> Vec<Named> {
    let named = rule.named(tally).into_iter();
    named.filter(|(_, entry)| share(entry.count, records) >= min_share).map(|(name, _)| name).collect()
}

/// Enough to write a synthetic test. A part is null or empty when it was not reported or is withheld.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ReproSpec {
    /// The commonest content type; for vibe-tools, the command.
    content_type: Option<Named>,
    content_length_bucket: Option<Size>,
    /// The bucket's bounds. FORGE's flat form does not publish its own, which may differ.
    approximate_length: Option<Lengths>,
    shape: Shape,
    /// The lanes that fail in at least half of the records.
    lanes_failed: Vec<Named>,
    /// The share of the records in which each lane fails.
    lane_failure_shares: Fractions,
    /// The lanes that run in at least half of the records.
    lanes_executed: Vec<Named>,
    lane_state_transitions: Vec<Named>,
    /// Issue labels in at least a quarter of the records.
    issues: Vec<Named>,
    /// The labels that the failing lanes report in at least half of the records.
    expected_issues: Vec<Named>,
    iterations: Option<Spread>,
    /// Whether at least half of the records oscillate.
    oscillates: Figure<bool>,
    expected_failure_class: Option<Named>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Lengths {
    min: u32,
    max: Option<u32>,
}

impl ReproSpec {
    pub fn of(facts: &Facts, rule: Rule) -> Self {
        let summary = &facts.summary;
        let common = Self {
            content_type: commonest(&summary.content_types(), rule),
            shape: shape(summary, rule),
            expected_failure_class: commonest(&summary.classes, rule),
            oscillates: Figure::exact(false),
            ..Self::default()
        };
        let runs = match summary.main_kind() {
            OfKind::Runs(runs) => runs,
            // A command is reproduced by its name and options, and a crash by its stack.
            OfKind::Commands(_) | OfKind::Crashes(_) => return common,
        };
        let usual = |tally, min_share| usual(tally, runs.records, min_share, rule);
        let (size, lanes) = (commonest_size(runs, rule), rule.named(&runs.lanes_failed).into_iter());
        Self {
            content_length_bucket: size,
            approximate_length: size.map(Size::lengths).map(|(min, max)| Lengths { min, max }),
            lanes_failed: usual(&runs.lanes_failed, 0.5),
            lane_failure_shares: lanes
                .map(|(lane, it)| (lane, to_four_places(share(it.count, runs.records))))
                .collect(),
            lanes_executed: usual(&facts.runs.lanes_executed, 0.5),
            lane_state_transitions: usual(&facts.runs.transitions, 0.5),
            issues: usual(&facts.runs.issues, 0.25),
            expected_issues: usual(&runs.failing_issues, 0.5),
            iterations: rule.spread(&runs.iterations),
            oscillates: rule.is_usual(&runs.oscillated),
            ..common
        }
    }
}
