//! A cluster as its own page shows it.

use std::cmp::Reverse;

use serde::Serialize;

use super::{
    distinctive::{Distinctive, distinctive},
    feed::withholding_notice,
    feed_cluster::FeedCluster,
    fix_evidence::FixEvidence,
    rule::{Figure, Fractions, Named},
    scope::Scope,
    stack, title,
    viewed::{Viewed, names},
};
use crate::{
    aggregate::{Aggregate, Daily, Releases, Summary, Totals},
    cluster::{Cluster, ClusterId, EventKind, Merged, Profile, Spike, Status, fingerprint},
    record::VersionOrder,
};

/// What a cluster is compared with.
pub struct Surroundings<'a> {
    pub totals: &'a Totals,
    pub releases: &'a Releases,
    pub similar: Vec<Similar>,
    /// A cluster that may be this one under a new name, since its fix, and whether this reader may see it.
    pub successor: Option<(ClusterId, bool)>,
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
    /// What may be the same bug, likeliest first: by shared rare frames for a crash, and otherwise by SimHash.
    similar_clusters: Vec<Similar>,
    /// The values that it has far more often than the project does.
    distinctive: Vec<Distinctive>,
    /// Null unless it is fixed or has regressed.
    fix_evidence: Option<FixEvidence>,
    /// The clusters that were merged into it, oldest first. Empty in public replies.
    merged: Vec<MergedCluster>,
    /// What a maintainer should know. Empty in public replies.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Signature {
    signature_id: String,
    title: String,
    /// A crash's, innermost first.
    frames: Vec<String>,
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
    status: Status,
    published: bool,
    hidden: bool,
    /// For a crash: its innermost frame that the other lacks.
    differing_frame: Option<String>,
}

impl Similar {
    pub fn of(viewed: &Viewed, to: &Viewed, scope: Scope) -> Self {
        let [ours, theirs] =
            [viewed, to].map(|it| fingerprint(&Profile::of_facts(&it.facts, scope.rule.min_sources())));
        let shared = to.frames(scope.rule);
        Self {
            cluster_id: viewed.cluster.id.to_string(),
            title: viewed.title(scope),
            record_count: viewed.facts.summary.records,
            distance: simhash::hamming_distance(ours, theirs),
            status: viewed.cluster.triage.status,
            published: viewed.is_public,
            hidden: viewed.cluster.triage.is_hidden,
            differing_frame: viewed.frames(scope.rule).into_iter().find(|frame| !shared.contains(frame)),
        }
    }
}

/// What one merge brought. Splitting off its `signatures` restores it.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct MergedCluster {
    cluster_id: String,
    title: String,
    record_count: u64,
    signatures: Vec<String>,
}

impl MergedCluster {
    fn of(merged: &Merged, within: &Cluster, scope: Scope) -> Self {
        let mut summary = Summary::default();
        merged.signatures.iter().filter_map(|&id| within.signatures.get(id)).for_each(|it| summary.merge(&it.summary));
        Self {
            cluster_id: merged.cluster.id.to_string(),
            title: title::of(&summary, scope.rule),
            record_count: summary.records,
            signatures: merged.signatures.iter().filter(|id| !id.is_remainder()).map(|id| id.to_string()).collect(),
        }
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
    /// Null if some of its records were counted under `other`.
    count: Figure<u64>,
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
    /// The highest of `fixed_versions`.
    fixed_in: Option<String>,
    fixed_versions: Vec<String>,
    /// For a regression: the versions with that fix that have sent it, as far as they may be named.
    regressed_in: Vec<String>,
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
            count: rule.whole(&by_release, entry).map(|it| it.count),
            has_fix: cluster.triage.should_be_fixed_in(&entry.value),
            daily_counts: by_day(&entry.detail),
        });
        let published = cluster.published_at.map(|at| Milestone {
            event: "published",
            at: at.to_string(),
            fixed_in: None,
            fixed_versions: Vec::new(),
            regressed_in: Vec::new(),
            spike: None,
        });
        let triaged = cluster.triage.events.iter().map(|event| Milestone {
            event: event.kind.name(),
            at: event.at.to_string(),
            fixed_in: event.fixed_in.last().map(|version| version.label().as_str().to_owned()),
            fixed_versions: names(&event.fixed_in),
            regressed_in: match event.kind {
                EventKind::Regressed => viewed.versions_with_fix(&event.fixed_in, rule),
                EventKind::Fixed | EventKind::Spiking => Vec::new(),
            },
            spike: event.spike,
        });
        let shown = cluster.signatures.named().filter(|(_, facts)| rule.admits(facts.summary.sources));
        let mut signatures: Vec<_> = shown
            .map(|(id, it)| Signature {
                signature_id: id.to_string(),
                title: title::of(&it.summary, rule),
                frames: stack::of(&it.summary, rule),
                record_count: it.summary.records,
            })
            .collect();
        signatures.sort_by_key(|signature| (Reverse(signature.record_count), signature.title.clone()));
        let (successor, is_shown) = surroundings.successor.unzip();
        let fix_evidence = FixEvidence::of(viewed, surroundings.releases, successor, scope.public_rule)
            .map(|evidence| if is_shown == Some(false) { evidence.without_successor_id() } else { evidence });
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
            fix_evidence,
            merged: cluster
                .merged
                .iter()
                .filter(|_| scope.is_admin)
                .map(|it| MergedCluster::of(it, cluster, scope))
                .collect(),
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
