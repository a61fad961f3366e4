//! Quarterly reports, in FORGE's published format.

use std::cmp::Reverse;

use serde::Serialize;

use super::{
    cluster::{ReportCluster, Scope},
    rule::Named,
};
use crate::{
    aggregate::{QuarterTotals, Summary},
    cluster::ClusterId,
    ledger::State,
    record::{Quarter, VersionOrder},
};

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
    /// Largest first.
    clusters: Vec<ReportCluster>,
}

impl Report {
    pub fn of(
        quarter: Quarter,
        totals: &QuarterTotals,
        parts: &[(ClusterId, Summary)],
        state: &State,
        scope: Scope,
    ) -> Self {
        let Scope { product, rule, .. } = scope;
        let mut versions = rule.named(&totals.versions);
        versions.sort_by_key(|(version, _)| VersionOrder::of(version.as_str()));
        let mut parts: Vec<_> = parts.iter().filter(|(_, part)| rule.admits(part.sources)).collect();
        parts.sort_by_key(|(id, part)| (Reverse(part.records), *id));
        let analyzed = totals.versions.total();
        Self {
            report_period: quarter.to_string(),
            generated_at: if analyzed == 0 { quarter.start() } else { totals.updated_at }.to_string(),
            total_records_analyzed: analyzed,
            total_records_deleted: analyzed.saturating_sub(state.awaiting_deletion(product, Some(quarter))),
            forge_versions: versions.into_iter().map(|(version, _)| version).collect(),
            clusters: parts.into_iter().map(|(id, part)| ReportCluster::of(*id, part, product, rule)).collect(),
        }
    }
}
