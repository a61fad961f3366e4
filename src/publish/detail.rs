//! A cluster as its own page shows it.

use std::cmp::Reverse;

use serde::Serialize;

use super::{
    distinctive::{Distinctive, distinctive},
    feed::withholding_notice,
    feed_cluster::FeedCluster,
    fix_evidence::FixEvidence,
    rule::{Fractions, Named},
    scope::Scope,
    title,
    viewed::Viewed,
};
use crate::{
    aggregate::{Daily, Releases, Totals},
    cluster::{ClusterId, Spike, Status},
    record::VersionOrder,
};

/// What a cluster is compared with.
pub struct Surroundings<'a> {
    pub totals: &'a Totals,
    pub releases: &'a Releases,
    pub similar: Vec<Similar>,
    /// A cluster that may be this one under a new name, since its fix.
    pub successor: Option<ClusterId>,
}

/// A cluster with its counts by day and version.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ClusterDetail {
    #[serde(flatten)]
    cluster: FeedCluster,
    /// Its latest 190 days with records, oldest first.
    daily_counts: Vec<DayCount>,
    /// The versions that may be named, lowest first.
    versions: Vec<VersionCounts>,
    provider_distribution: Fractions,
    python_version_distribution: Fractions,
    os_platform_distribution: Fractions,
    /// Such as `cpython-3.13`, for crashes.
    runtime_distribution: Fractions,
    /// Oldest first.
    history: Vec<Milestone>,
    /// Those that enough sources sent, largest first.
    signatures: Vec<Signature>,
    /// The records of every other signature.
    other_signature_records: u64,
    /// What SimHash suggests merging with it, nearest first.
    similar_clusters: Vec<Similar>,
    /// The values that it has far more often than the project does.
    distinctive: Vec<Distinctive>,
    /// Null unless it is fixed or has regressed.
    fix_evidence: Option<FixEvidence>,
    /// What a maintainer should know. Empty in public replies.
    warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Signature {
    signature_id: String,
    title: String,
    record_count: u64,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "SimilarCluster"))]
pub struct Similar {
    cluster_id: String,
    title: String,
    record_count: u64,
    /// The bits, of 64, in which the two fingerprints differ.
    distance: u32,
}

impl Similar {
    pub fn of(viewed: &Viewed, distance: u32, scope: Scope) -> Self {
        let (cluster_id, record_count) = (viewed.cluster.id.to_string(), viewed.facts.summary.records);
        Self { cluster_id, title: viewed.title(scope), record_count, distance }
    }
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct DayCount {
    date: String,
    count: u64,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct VersionCounts {
    version: Named,
    count: u64,
    /// Whether this version should have the fix.
    has_fix: bool,
    daily_counts: Vec<DayCount>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Milestone {
    /// `published`, `fixed`, `regressed` or `spiking`.
    event: &'static str,
    at: String,
    fixed_in: Option<String>,
    spike: Option<Spike>,
}

impl ClusterDetail {
    pub fn of(viewed: &Viewed, surroundings: Surroundings, scope: Scope) -> Self {
        let Viewed { cluster, facts, .. } = viewed;
        let (rule, records) = (scope.rule, facts.summary.records);
        let by_day = |daily: &Daily| {
            daily.days().iter().map(|&(day, count)| DayCount { date: day.to_string(), count }).collect()
        };
        let by_release = facts.versions.by_release();
        let mut versions = rule.named(&by_release);
        versions.sort_by_cached_key(|(version, _)| VersionOrder::of(version.as_str()));
        let versions = versions.into_iter().map(|(version, entry)| VersionCounts {
            version,
            count: entry.count,
            has_fix: cluster.triage.should_be_fixed_in(&entry.value),
            daily_counts: by_day(&entry.detail),
        });
        let published = cluster.published_at.map(|at| Milestone {
            event: "published",
            at: at.to_string(),
            fixed_in: None,
            spike: None,
        });
        let triaged = cluster.triage.events.iter().map(|event| Milestone {
            event: event.kind.name(),
            at: event.at.to_string(),
            fixed_in: event.fixed_in.last().map(|version| version.label().as_str().to_owned()),
            spike: event.spike,
        });
        let shown = cluster.signatures.named().filter(|(_, facts)| rule.admits(facts.summary.sources));
        let mut signatures: Vec<_> = shown
            .map(|(id, it)| Signature {
                signature_id: id.to_string(),
                title: title::of(&it.summary, rule),
                record_count: it.summary.records,
            })
            .collect();
        signatures.sort_by_key(|signature| (Reverse(signature.record_count), signature.title.clone()));
        Self {
            cluster: FeedCluster::of(viewed, scope),
            daily_counts: by_day(&facts.daily),
            versions: versions.collect(),
            provider_distribution: rule.fractions(&facts.summary.commands.providers, records),
            python_version_distribution: rule.fractions(&facts.runs.pythons, records),
            os_platform_distribution: rule.fractions(&facts.systems, records),
            runtime_distribution: rule.fractions(&facts.runtimes, records),
            history: published.into_iter().chain(triaged).collect(),
            other_signature_records: records.saturating_sub(signatures.iter().map(|it| it.record_count).sum()),
            signatures,
            similar_clusters: surroundings.similar,
            distinctive: distinctive(facts, surroundings.totals, rule),
            fix_evidence: FixEvidence::of(viewed, surroundings.releases, surroundings.successor, rule),
            warnings: if scope.is_admin { warnings(viewed, surroundings.totals, scope) } else { Vec::new() },
        }
    }
}

fn warnings(Viewed { cluster, facts, .. }: &Viewed, totals: &Totals, scope: Scope) -> Vec<String> {
    let on_fixed = facts.versions.entries().iter().filter(|it| cluster.triage.should_be_fixed_in(&it.value));
    let reports: u64 = on_fixed.map(|entry| entry.count).sum();
    let earlier = (cluster.triage.status == Status::Fixed && reports > 0).then(|| {
        format!(
            "Reports so far from versions that should have the fix: {reports}. Only those received after the verdict \
             can make it regress, so check fixed_in."
        )
    });
    let is_withheld = !scope.public_rule.admits(facts.summary.sources);
    earlier.into_iter().chain(withholding_notice(totals, scope).filter(|_| is_withheld)).collect()
}
