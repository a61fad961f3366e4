//! A cluster as reports and the feed show it.

use serde::Serialize;

use super::{
    repro::{self, ReproSpec, Shape},
    rule::{Counts, Fractions, Named, Spread},
    scope::{Scope, Viewed},
    title::{Titled, title},
};
use crate::{
    aggregate::Summary,
    cluster::{ClusterId, Profile, Status, fingerprint, score},
    record::{Amount, Hex64, Product},
};

const SPARKLINE_DAYS: u32 = 28;
const TOP_LANE_SHARE: f64 = 0.1;

/// A cluster in FORGE's report format.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ReportCluster {
    cluster_id: String,
    title: String,
    pub(super) record_count: u64,
    /// Within 3%. Null where no record carried a deployment id.
    unique_deployments: Option<u64>,
    failure_class_distribution: Fractions,
    content_type_distribution: Fractions,
    content_length_bucket_distribution: Fractions,
    median_iteration_count: Option<Amount>,
    oscillation_detected_rate: f64,
    /// The lanes that fail in at least a tenth of the records, commonest first.
    top_lanes_failed: Vec<Named>,
    representative_shape: Shape,
    /// Null for anything but a crash, and for a type that is withheld or is the user's own.
    exception_type: Option<Named>,
    /// A crash's frames in the project's own code, innermost first.
    frames: Vec<String>,
}

impl ReportCluster {
    /// `headline` gives the title and the frames.
    pub fn of(id: ClusterId, summary: &Summary, headline: &Summary, scope: Scope) -> Self {
        let (records, rule) = (summary.records, scope.rule);
        Self {
            cluster_id: id.to_string(),
            title: title(headline, scope),
            record_count: records,
            unique_deployments: Some(summary.deployments.estimate().min(records)).filter(|&count| count > 0),
            failure_class_distribution: rule.fractions(&summary.classes, records),
            content_type_distribution: rule.fractions(&summary.content_types, records),
            content_length_bucket_distribution: rule.fractions(&summary.sizes, records),
            median_iteration_count: rule.spread(&summary.iterations).map(Spread::median),
            oscillation_detected_rate: rule.rate(&summary.oscillated),
            top_lanes_failed: repro::usual(&summary.lanes_failed, records, TOP_LANE_SHARE, rule),
            representative_shape: repro::shape(summary, rule),
            exception_type: repro::commonest(&headline.classes, rule).filter(|_| summary.is_of_crashes()),
            frames: repro::frames(headline, rule),
        }
    }
}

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
    forge_version_counts: Counts,
    /// Records on each of the last 28 days, ending today (UTC).
    recent_counts: Vec<u64>,
    /// The highest of `fixed_versions`.
    fixed_in: Option<String>,
    /// The first version with the fix in each release line, lowest first.
    fixed_versions: Vec<String>,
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
        let Viewed { cluster, facts } = viewed;
        let (summary, triage, rule) = (&facts.summary, &cluster.triage, scope.rule);
        let count_on = |day| facts.daily.days().iter().rfind(|it| it.0 == day).map_or(0, |it| it.1);
        let fixed_versions: Vec<_> = triage.fixed_in.iter().map(|it| it.label().as_str().to_owned()).collect();
        Self {
            report: ReportCluster::of(cluster.id, summary, viewed.headline(rule), scope),
            product: scope.product,
            kind: match scope.product {
                _ if summary.is_of_crashes() => ClusterKind::Crash,
                Product::VIBE_TOOLS => ClusterKind::Command,
                _ => ClusterKind::Failure,
            },
            score: score(facts, triage.status, scope.public_rule.min_sources(), scope.today),
            status: triage.status,
            published: scope.public_rule.admits(summary.sources) && !triage.is_hidden,
            hidden: triage.is_hidden,
            first_seen: facts.first_seen.0.to_string(),
            last_seen: facts.last_seen.to_string(),
            // A hash of a withheld value could be matched against guesses.
            fingerprint: Hex64(fingerprint(&Profile::of_facts(facts, rule.min_sources()))).to_string(),
            model_distribution: rule.fractions(&facts.models, summary.records),
            forge_version_counts: rule.counts(&facts.versions.by_release()),
            recent_counts: (0..SPARKLINE_DAYS).rev().map(|days_ago| count_on(scope.today.minus(days_ago))).collect(),
            fixed_in: fixed_versions.last().cloned(),
            fixed_versions,
            note: triage.note.clone(),
            issue_url: triage.issue_url.clone(),
            repro_spec: ReproSpec::of(facts, rule),
        }
    }

    pub fn title(&self) -> &str {
        &self.report.title
    }

    pub fn record_count(&self) -> u64 {
        self.report.record_count
    }
}

impl Titled for ReportCluster {
    fn id_and_title(&mut self) -> (&str, &mut String) {
        (&self.cluster_id, &mut self.title)
    }
}

impl Titled for FeedCluster {
    fn id_and_title(&mut self) -> (&str, &mut String) {
        self.report.id_and_title()
    }
}
