//! A product's totals, and the settings they were made under.

use std::collections::BTreeMap;

use serde::Serialize;

use super::rule::{Counts, CountsByVersion, Figure, Named, Rule, Spread};
use crate::{
    aggregate::{Losses, Spend, Tally, Totals},
    cluster::ALGORITHM_VERSIONS,
    record::{Day, Product, Timestamp},
};

const ALGORITHM_VERSION: &str = {
    let [.., (latest, _)] = ALGORITHM_VERSIONS;
    latest
};

pub struct StatsInput {
    pub product: Product,
    pub today: Day,
    /// Records in R2, and whether all of them could be counted.
    pub pending: (u64, bool),
    pub awaiting_deletion: u64,
    pub last_analysis_at: Option<Timestamp>,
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
    pub product: Product,
    /// Analyzed plus pending. A resent record leaves this count when the analysis finds it.
    records_collected: u64,
    pub records_pending: u64,
    /// False when the backlog could not be counted in full, so that the two counts above may be low.
    records_pending_exact: bool,
    pub records_analyzed: u64,
    /// Analyzed records whose raw copy is gone.
    pub records_deleted: u64,
    pub duplicates_dropped: u64,
    pub failures: u64,
    /// Published clusters.
    pub failure_clusters: u64,
    /// Hidden ones included.
    pub unpublished_clusters: u64,
    /// Failures that are in no cluster, because there was no room for it or it had to give way.
    pub unclustered_failures: u64,
    /// Clusters that were deleted, or never opened, for lack of room.
    pub evicted_clusters: u64,
    /// Crashes with no frame in the project's `modules`. Each is grouped by its type alone.
    crashes_without_own_frames: u64,
    /// Whether most recent crashes are such, which means that `modules` is wrong.
    pub modules_match_nothing: bool,
    /// Whether new clusters are being turned away for lack of room.
    pub is_full: bool,
    pub unique_deployments_24h: u64,
    algorithm_version: &'static str,
    /// When an analysis last succeeded.
    last_analysis_at: Option<String>,
    content_types: Counts,
    models: Counts,
    failure_classes: Counts,
    /// Null for a version that once lost its place, so that its count is not known.
    forge_versions: CountsByVersion,
    /// Of the records that name one.
    runtimes: Counts,
    systems: Counts,
    /// Time, tokens and failure rates of a CLI's commands. Null for a product that reports none.
    usage: Option<Usage>,
    pub losses: ApproximateLosses,
}

/// What ingest has refused or dropped.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "Losses"))]
pub struct ApproximateLosses {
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

/// Failures, tokens and durations are null while too few sources have reported them.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct UsageRow {
    runs: u64,
    failures: Figure<u64>,
    failure_rate: Figure<f64>,
    prompt_tokens: Option<u64>,
    completion_tokens: Option<u64>,
    /// Whether the tokens are estimates, in which an amount that too few sources sent weighs little.
    tokens_estimated: bool,
    duration_ms: Option<Spread>,
}

impl UsageRow {
    fn of(spend: &Spend, rule: Rule) -> Self {
        let tokens = |sum| rule.admits(spend.token_sources).then(|| rule.total(sum));
        Self {
            runs: spend.outcomes.counts.runs,
            failures: rule.failures(spend.outcomes),
            failure_rate: rule.failure_rate(spend.outcomes),
            prompt_tokens: tokens(&spend.prompt_tokens),
            completion_tokens: tokens(&spend.completion_tokens),
            tokens_estimated: !(rule.is_exact(&spend.prompt_tokens) && rule.is_exact(&spend.completion_tokens)),
            duration_ms: rule.spread(&spend.duration_ms),
        }
    }

    /// The project's own failures name nothing, like its hourly totals.
    fn total(spend: &Spend, rule: Rule) -> Self {
        let counts = Figure::exact(spend.outcomes.counts);
        Self {
            failures: counts.map(|it| it.failures),
            failure_rate: counts.and_then(|it| it.failure_rate()),
            ..Self::of(spend, rule)
        }
    }

    fn each<const CAPACITY: usize>(tally: &Tally<CAPACITY, Spend>, rule: Rule) -> BTreeMap<Named, Self> {
        rule.named(tally).into_iter().map(|(name, entry)| (name, Self::of(&entry.detail, rule))).collect()
    }
}

impl Stats {
    pub fn of(input: StatsInput, rule: Rule) -> Self {
        let StatsInput {
            product,
            today,
            pending: (pending, is_exact),
            awaiting_deletion,
            last_analysis_at,
            totals,
            published_clusters,
            all_clusters,
            losses,
            active_deployments,
        } = input;
        Self {
            product,
            records_collected: totals.analyzed + pending,
            records_pending: pending,
            records_pending_exact: is_exact,
            records_analyzed: totals.analyzed,
            records_deleted: totals.analyzed.saturating_sub(awaiting_deletion),
            duplicates_dropped: totals.duplicates,
            failures: totals.failures,
            failure_clusters: published_clusters,
            unpublished_clusters: all_clusters.saturating_sub(published_clusters),
            unclustered_failures: totals.unclustered,
            evicted_clusters: totals.evicted_clusters,
            crashes_without_own_frames: totals.own_frames.crashes_without,
            modules_match_nothing: totals.own_frames.are_mostly_missing(today),
            is_full: false,
            unique_deployments_24h: active_deployments,
            algorithm_version: ALGORITHM_VERSION,
            last_analysis_at: last_analysis_at.map(|at| at.to_string()),
            content_types: rule.counts(&totals.content_types),
            models: rule.counts(&totals.models),
            failure_classes: rule.counts(&totals.classes),
            forge_versions: rule.version_counts(&totals.versions),
            runtimes: rule.counts(&totals.runtimes),
            systems: rule.counts(&totals.systems),
            usage: (totals.spend.outcomes.counts.runs > 0).then(|| Usage {
                total: UsageRow::total(&totals.spend, rule),
                commands: UsageRow::each(&totals.spend_by_command, rule),
                providers: UsageRow::each(&totals.spend_by_provider, rule),
                models: UsageRow::each(&totals.spend_by_model, rule),
            }),
            losses: ApproximateLosses { approximate: true, counts: losses },
        }
    }
}
