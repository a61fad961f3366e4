//! Quarterly reports, in FORGE's published format.

use std::cmp::Reverse;

use serde::Serialize;

use super::{report_cluster::ReportCluster, rule::Named, scope::Scope};
use crate::{
    aggregate::{QuarterTotals, Summary},
    cluster::ClusterId,
    record::{Quarter, VersionOrder},
};

/// Keeps a report within memory.
const MAX_CLUSTERS: usize = 5_000;

/// The quarters that have records, newest first.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Reports {
    reports: Vec<ReportLink>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct ReportLink {
    report_period: String,
    url: String,
    /// Whether the quarter has ended. Records up to 90 days late still add to it.
    complete: bool,
    total_records_analyzed: u64,
}

impl Reports {
    pub fn of(quarters: &[(Quarter, QuarterTotals)], scope: Scope, origin: &str) -> Self {
        let query = scope.query();
        let links = quarters.iter().rev().map(|(quarter, totals)| ReportLink {
            report_period: quarter.to_string(),
            url: format!("{origin}/v1/reports/{quarter}.json{query}"),
            complete: *quarter < scope.today.quarter(),
            total_records_analyzed: totals.versions.total(),
        });
        Self { reports: links.collect() }
    }
}

/// One quarter alone. The publication rule counts the sources of that quarter.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Report {
    report_period: String,
    /// When a record was last added to it.
    generated_at: String,
    total_records_analyzed: u64,
    total_records_deleted: u64,
    /// Lowest first.
    forge_versions: Vec<Named>,
    /// Largest first, up to 5,000.
    clusters: Vec<ReportCluster>,
    /// How many smaller ones there are.
    clusters_omitted: u64,
}

impl Report {
    /// Without its clusters, which [`Report::add`] takes one at a time.
    pub fn of(quarter: Quarter, totals: &QuarterTotals, awaiting_deletion: u64, scope: Scope) -> Self {
        let by_release = totals.versions.by_release();
        let mut versions = scope.rule.named(&by_release);
        versions.sort_by_cached_key(|(version, _)| VersionOrder::of(version.as_str()));
        let analyzed = totals.versions.total();
        Self {
            report_period: quarter.to_string(),
            generated_at: if analyzed == 0 { quarter.start() } else { totals.updated_at }.to_string(),
            total_records_analyzed: analyzed,
            total_records_deleted: analyzed.saturating_sub(awaiting_deletion),
            forge_versions: versions.into_iter().map(|(version, _)| version).collect(),
            clusters: Vec::new(),
            clusters_omitted: 0,
        }
    }

    /// Give them in order of id.
    pub fn add(&mut self, id: ClusterId, summary: &Summary, shares_title: bool, scope: Scope) {
        if scope.rule.admits(summary.sources) {
            self.clusters.push(ReportCluster::of(id, summary, summary, shares_title, scope.rule));
        }
        if self.clusters.len() >= MAX_CLUSTERS + MAX_CLUSTERS / 4 {
            self.keep_largest();
        }
    }

    pub fn finish(mut self) -> Self {
        self.keep_largest();
        self
    }

    fn keep_largest(&mut self) {
        self.clusters.sort_by_key(|cluster| Reverse(cluster.record_count));
        self.clusters_omitted += self.clusters.len().saturating_sub(MAX_CLUSTERS) as u64;
        self.clusters.truncate(MAX_CLUSTERS);
    }
}
