//! A cluster as reports, the feed and its own page show it.

use serde::Serialize;

use super::{
    ranking,
    repro::{self, ReproSpec, Shape},
    rule::{self, Counts, Fractions, Named, Rule, Spread},
    share,
};
use crate::{
    aggregate::{Daily, Summary},
    cluster::{Cluster, ClusterId, EventKind, Profile, Status, fingerprint},
    record::{Amount, Day, Hex64, Product, Size, VersionOrder},
};

const SPARKLINE_DAYS: u32 = 28;
const TOP_LANE_SHARE: f64 = 0.1;
const LANES_IN_TITLE: usize = 3;

/// Who is reading what, and when.
#[derive(Clone, Copy)]
pub struct Scope {
    pub product: Product,
    /// Decides what this reader sees.
    pub rule: Rule,
    /// Decides what everyone else sees. It differs from `rule` only for an admin.
    pub public_rule: Rule,
    pub today: Day,
}

impl Scope {
    pub fn shows(&self, cluster: &Cluster) -> bool {
        self.rule.admits(cluster.summary.sources)
    }

    /// What a link needs to stay with this product.
    pub fn query(&self) -> String {
        if self.product == Product::FORGE { String::new() } else { format!("?product={}", self.product.name()) }
    }
}

/// A cluster in FORGE's report format.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ReportCluster {
    cluster_id: String,
    title: String,
    record_count: u64,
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
}

impl ReportCluster {
    pub fn of(id: ClusterId, summary: &Summary, product: Product, rule: Rule) -> Self {
        let records = summary.records;
        let mut sizes = Counts::new();
        sizes.extend(
            Size::ALL.map(|size| Named::ours(size.name())).into_iter().zip(summary.sizes).filter(|it| it.1 > 0),
        );
        Self {
            cluster_id: id.to_string(),
            title: title(summary, product, rule),
            record_count: records,
            unique_deployments: Some(summary.deployments.estimate().min(records)).filter(|&count| count > 0),
            failure_class_distribution: rule.fractions(&summary.classes, records),
            content_type_distribution: rule.fractions(&summary.content_types, records),
            content_length_bucket_distribution: rule::fractions(sizes, records),
            median_iteration_count: rule.spread(&summary.iterations).map(Spread::median),
            oscillation_detected_rate: share(summary.oscillations, records),
            top_lanes_failed: repro::usual(&summary.lanes_failed, records, TOP_LANE_SHARE, rule),
            representative_shape: repro::shape(summary, rule),
        }
    }
}

/// Such as "oscillation in L1 + L3 on medium diff, 10 iterations".
pub fn title(summary: &Summary, product: Product, rule: Rule) -> String {
    let name =
        |tally, fallback: &str| repro::commonest(tally, rule).map_or(fallback.into(), |it| it.as_str().to_owned());
    let mut title = name(&summary.classes, "failure");
    if product == Product::VIBE_TOOLS {
        title += &format!(" in {}", name(&summary.content_types, "a command"));
        title.extend(repro::commonest(&summary.providers, rule).map(|it| format!(" with {}", it.as_str())));
        return title;
    }
    let mut lanes = repro::usual(&summary.lanes_failed, summary.records, 0.5, rule);
    lanes.sort_by_key(Named::clone);
    for (index, lane) in lanes.iter().take(LANES_IN_TITLE).enumerate() {
        title += if index == 0 { " in " } else { " + " };
        title += lane.as_str();
    }
    if lanes.len() > LANES_IN_TITLE {
        title += &format!(" + {} more", lanes.len() - LANES_IN_TITLE);
    }
    title += " on ";
    title.extend(repro::commonest_size(summary).map(|size| format!("{} ", size.name())));
    title += &name(&summary.content_types, "content");
    if let Some(count) = rule.spread(&summary.iterations).map(|spread| spread.median().get() as u64) {
        title += &format!(", {count} iteration{}", if count == 1 { "" } else { "s" });
    }
    title
}

/// A cluster in the feed.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct FeedCluster {
    #[serde(flatten)]
    report: ReportCluster,
    product: Product,
    /// Higher is more urgent.
    score: f64,
    status: Status,
    /// False only in admin replies.
    published: bool,
    first_seen: String,
    last_seen: String,
    /// The SimHash of the values that are shown, as 16 hex digits.
    fingerprint: String,
    model_distribution: Fractions,
    /// Record counts for up to 64 versions, then `other`.
    forge_version_counts: Counts,
    /// Records on each of the last 28 days, ending today (UTC).
    recent_counts: Vec<u64>,
    fixed_in: Option<String>,
    note: Option<String>,
    issue_url: Option<String>,
    repro_spec: ReproSpec,
}

impl FeedCluster {
    pub fn of(cluster: &Cluster, scope: Scope) -> Self {
        let (summary, triage, rule) = (&cluster.summary, &cluster.triage, scope.rule);
        let count_on = |day| cluster.daily.days().iter().rfind(|it| it.0 == day).map_or(0, |it| it.1);
        Self {
            report: ReportCluster::of(cluster.id, summary, scope.product, rule),
            product: scope.product,
            score: ranking::score(cluster, rule, scope.today),
            status: triage.status,
            published: scope.public_rule.admits(summary.sources),
            first_seen: cluster.first_seen.to_string(),
            last_seen: cluster.last_seen.to_string(),
            // A hash of a withheld value could be matched against guesses.
            fingerprint: Hex64(fingerprint(&Profile::of_summary(summary, rule.min_sources()))).to_string(),
            model_distribution: rule.fractions(&cluster.models, summary.records),
            forge_version_counts: rule.counts(&cluster.versions),
            recent_counts: (0..SPARKLINE_DAYS).rev().map(|days_ago| count_on(scope.today.minus(days_ago))).collect(),
            fixed_in: triage.fixed_in.as_ref().map(|version| version.label().as_str().to_owned()),
            note: triage.note.clone(),
            issue_url: triage.issue_url.clone(),
            repro_spec: ReproSpec::of(cluster, rule),
        }
    }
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
    /// Oldest first.
    history: Vec<Milestone>,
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
    /// Whether this version is `fixed_in` or later.
    has_fix: bool,
    daily_counts: Vec<DayCount>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Milestone {
    /// `published`, `fixed` or `regressed`.
    event: &'static str,
    at: String,
    fixed_in: Option<String>,
}

impl ClusterDetail {
    pub fn of(cluster: &Cluster, scope: Scope) -> Self {
        let (rule, records) = (scope.rule, cluster.summary.records);
        let by_day = |daily: &Daily| {
            daily.days().iter().map(|&(day, count)| DayCount { date: day.to_string(), count }).collect()
        };
        let mut versions = rule.named(&cluster.versions);
        versions.sort_by_key(|(version, _)| VersionOrder::of(version.as_str()));
        let versions = versions.into_iter().map(|(version, entry)| VersionCounts {
            version,
            count: entry.count,
            has_fix: cluster.triage.should_be_fixed_in(&entry.value),
            daily_counts: by_day(&entry.detail),
        });
        let published =
            cluster.published_at.map(|at| Milestone { event: "published", at: at.to_string(), fixed_in: None });
        let triaged = cluster.triage.events.iter().map(|event| Milestone {
            event: if event.kind == EventKind::Fixed { "fixed" } else { "regressed" },
            at: event.at.to_string(),
            fixed_in: Some(event.fixed_in.label().as_str().to_owned()),
        });
        Self {
            cluster: FeedCluster::of(cluster, scope),
            daily_counts: by_day(&cluster.daily),
            versions: versions.collect(),
            provider_distribution: rule.fractions(&cluster.summary.providers, records),
            python_version_distribution: rule.fractions(&cluster.pythons, records),
            os_platform_distribution: rule.fractions(&cluster.systems, records),
            history: published.into_iter().chain(triaged).collect(),
        }
    }
}
