//! A cluster as reports and the feed show it.

use serde::Serialize;

use super::{
    report_cluster::ReportCluster,
    repro::ReproSpec,
    rule::{CountsByVersion, Fractions},
    scope::Scope,
    stack::Site,
    viewed::{Viewed, names},
};
use crate::{
    aggregate::OfKind,
    cluster::{Profile, Status, fingerprint, score},
    record::{Hex64, Label, Product, VersionOrder},
};

const SPARKLINE_DAYS: u32 = 28;

/// A cluster in the feed.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct FeedCluster {
    #[serde(flatten)]
    report: ReportCluster,
    product: Product,
    kind: ClusterKind,
    /// Higher is more urgent.
    score: f64,
    status: Status,
    /// False only in admin replies.
    published: bool,
    /// True only in admin replies.
    hidden: bool,
    first_seen: String,
    last_seen: String,
    /// The SimHash of the values that are shown, as 16 hex digits.
    fingerprint: String,
    model_distribution: Fractions,
    /// Record counts for up to 64 versions, then `other`.
    forge_version_counts: CountsByVersion,
    /// Records on each of the last 28 days, ending today (UTC).
    recent_counts: Vec<u64>,
    /// The highest of `fixed_versions`.
    fixed_in: Option<String>,
    /// The first version with the fix in each release line, lowest first.
    fixed_versions: Vec<String>,
    /// If it has regressed: the versions with the fix that sent it, lowest first, as far as they may be named.
    regressed_in: Vec<String>,
    /// The lowest version that may be named.
    first_version: Option<String>,
    /// The same, if no lower version has sent it, withheld or not.
    new_in: Option<String>,
    /// Null for anything but a crash with a frame.
    site: Option<Site>,
    /// Only in admin replies: how many sources are counted. It is published at `MIN_SOURCES`.
    sources: Option<u32>,
    /// Only in admin replies: it grows with each change of triage.
    revision: Option<u32>,
    note: Option<String>,
    issue_url: Option<String>,
    repro_spec: ReproSpec,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
enum ClusterKind {
    Failure,
    Command,
    Crash,
}

impl FeedCluster {
    pub fn of(viewed: &Viewed, scope: Scope) -> Self {
        let Viewed { cluster, facts, .. } = viewed;
        let (summary, triage, rule) = (&facts.summary, &cluster.triage, scope.rule);
        let count_on = |day| facts.daily.days().iter().rfind(|it| it.0 == day).map_or(0, |it| it.1);
        let (fixed_versions, (versions, new_in)) = (names(&triage.fixed_in), viewed.versions(rule));
        let first_version = versions.iter().map(Label::as_str).find(|it| VersionOrder::of(it).is_some());
        let headline = viewed.headline(rule);
        Self {
            report: ReportCluster::of(cluster.id, summary, headline, viewed.shares_title, rule),
            product: scope.product,
            kind: match summary.main_kind() {
                OfKind::Crashes(_) => ClusterKind::Crash,
                OfKind::Commands(_) => ClusterKind::Command,
                OfKind::Runs(_) => ClusterKind::Failure,
            },
            score: score(facts, triage.status, scope.public_rule.min_sources(), scope.today),
            status: triage.status,
            published: viewed.is_public,
            hidden: triage.is_hidden,
            first_seen: facts.first_seen.0.to_string(),
            last_seen: facts.last_seen.to_string(),
            // A hash of a withheld value could be matched against guesses.
            fingerprint: Hex64(fingerprint(&Profile::of_facts(facts, rule.min_sources()))).to_string(),
            model_distribution: rule.fractions(&facts.models, summary.records),
            forge_version_counts: rule.version_counts(&facts.versions),
            recent_counts: (0..SPARKLINE_DAYS).rev().map(|days_ago| count_on(scope.today.minus(days_ago))).collect(),
            fixed_in: fixed_versions.last().cloned(),
            fixed_versions,
            regressed_in: match triage.status {
                Status::Regressed => viewed.versions_with_fix(&triage.fixed_in, rule),
                _ => Vec::new(),
            },
            first_version: first_version.map(str::to_owned),
            new_in: new_in.map(|version| version.as_str().to_owned()),
            site: viewed.frames(rule).first().map(|frame| Site::of(frame, &facts.crashes, rule)),
            sources: scope.is_admin.then(|| summary.sources.count()),
            revision: scope.is_admin.then_some(triage.revision),
            note: triage.note.clone(),
            issue_url: triage.issue_url.clone(),
            repro_spec: ReproSpec::of(facts, rule),
        }
    }

    pub fn title(&self) -> &str {
        &self.report.title
    }

    pub fn regressed_in(&self) -> &[String] {
        &self.regressed_in
    }

    pub fn record_count(&self) -> u64 {
        self.report.record_count
    }
}
