//! A product's totals, and the settings they were made under.

use std::collections::BTreeMap;

use serde::Serialize;

use super::rule::{Counts, Named, Rule, Spread};
use crate::{
    aggregate::{Outcomes, Spend, Tally, Totals},
    cluster::ALGORITHM_VERSIONS,
    ledger::{Backlog, Losses, State},
    record::Product,
};

const ALGORITHM_VERSION: &str = {
    let [.., (latest, _)] = ALGORITHM_VERSIONS;
    latest
};

pub struct StatsInput<'a> {
    pub product: Product,
    pub state: &'a State,
    pub backlog: &'a Backlog,
    pub totals: Totals,
    pub published_clusters: u64,
    pub all_clusters: u64,
    pub losses: Losses,
    pub active_deployments: u64,
}

/// Live totals. In each count map, `other` holds the values that too few sources have sent.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Stats {
    pub(super) product: Product,
    /// Analyzed plus pending. A resent record leaves this count when the analysis finds it.
    records_collected: u64,
    pub(super) records_pending: u64,
    /// False when the backlog could not be counted in full, so that the two counts above may be low.
    records_pending_exact: bool,
    pub(super) records_analyzed: u64,
    /// Analyzed records whose raw copy is gone.
    pub(super) records_deleted: u64,
    pub(super) duplicates_dropped: u64,
    pub(super) failures: u64,
    /// Published clusters.
    pub(super) failure_clusters: u64,
    /// Hidden ones included.
    pub(super) unpublished_clusters: u64,
    /// Failures that are in no cluster, because a flood left no room for one.
    pub(super) unclustered_failures: u64,
    pub(super) unique_deployments_24h: u64,
    algorithm_version: &'static str,
    /// When an analysis last succeeded.
    last_analysis_at: Option<String>,
    content_types: Counts,
    models: Counts,
    failure_classes: Counts,
    forge_versions: Counts,
    /// Time, tokens and failure rates of a CLI's commands. Null for a product that reports none.
    usage: Option<Usage>,
    pub(super) losses: ApproximateLosses,
}

/// What ingest has refused or dropped.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "Losses"))]
pub(super) struct ApproximateLosses {
    /// Always true: a Worker reports these some seconds late, and loses them if it stops first.
    approximate: bool,
    #[serde(flatten)]
    pub counts: Losses,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Usage {
    total: UsageRow,
    commands: BTreeMap<Named, UsageRow>,
    providers: BTreeMap<Named, UsageRow>,
    models: BTreeMap<Named, UsageRow>,
}

/// Tokens and durations are null until enough sources have reported them, and a row's failures are 0.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct UsageRow {
    runs: u64,
    failures: u64,
    failure_rate: f64,
    prompt_tokens: Option<u64>,
    completion_tokens: Option<u64>,
    duration_ms: Option<Spread>,
}

impl UsageRow {
    fn of(spend: &Spend, outcomes: Outcomes, rule: Rule) -> Self {
        let tokens = |sum| rule.admits(spend.token_sources).then(|| rule.total(sum));
        Self {
            runs: outcomes.runs,
            failures: outcomes.failures,
            failure_rate: outcomes.failure_rate().unwrap_or(0.0),
            prompt_tokens: tokens(&spend.prompt_tokens),
            completion_tokens: tokens(&spend.completion_tokens),
            duration_ms: rule.spread(&spend.duration_ms),
        }
    }

    fn each<const ROOM: usize>(tally: &Tally<ROOM, Spend>, rule: Rule) -> BTreeMap<Named, Self> {
        let row = |spend: &Spend| Self::of(spend, rule.outcomes(spend.outcomes), rule);
        rule.named(tally).into_iter().map(|(name, entry)| (name, row(&entry.detail))).collect()
    }
}

impl Stats {
    pub fn of(input: StatsInput, rule: Rule) -> Self {
        let StatsInput {
            product,
            state,
            backlog,
            totals,
            published_clusters,
            all_clusters,
            losses,
            active_deployments,
        } = input;
        Self {
            product,
            records_collected: totals.analyzed + backlog.records(product),
            records_pending: backlog.records(product),
            records_pending_exact: backlog.exact,
            records_analyzed: totals.analyzed,
            records_deleted: totals.analyzed.saturating_sub(state.awaiting_deletion(product, None)),
            duplicates_dropped: totals.duplicates,
            failures: totals.failures,
            failure_clusters: published_clusters,
            unpublished_clusters: all_clusters.saturating_sub(published_clusters),
            unclustered_failures: totals.unclustered,
            unique_deployments_24h: active_deployments,
            algorithm_version: ALGORITHM_VERSION,
            last_analysis_at: state.last_analysis_at.map(|at| at.to_string()),
            content_types: rule.counts(&totals.content_types),
            models: rule.counts(&totals.models),
            failure_classes: rule.counts(&totals.classes),
            forge_versions: rule.counts(&totals.versions.by_release()),
            usage: (totals.spend.outcomes.counts.runs > 0).then(|| Usage {
                total: UsageRow::of(&totals.spend, totals.spend.outcomes.counts, rule),
                commands: UsageRow::each(&totals.spend_by_command, rule),
                providers: UsageRow::each(&totals.spend_by_provider, rule),
                models: UsageRow::each(&totals.spend_by_model, rule),
            }),
            losses: ApproximateLosses { approximate: true, counts: losses },
        }
    }
}
