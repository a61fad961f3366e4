//! Whether each release is worse than the one before.

use std::cmp::Reverse;

use serde::Serialize;

use super::{rule::Named, scope::Scope, share, to_four_places, viewed::Viewed};
use crate::{
    aggregate::{Outcomes, Releases, Timeline},
    record::{Label, VersionOrder},
    storage::Result,
};

const ADOPTION_DAYS: u32 = 7;
const CLUSTERS_A_RELEASE: usize = 10;
const CLUSTERS_IN_ALL: usize = 100;
/// For 95% intervals.
const Z: f64 = 1.96;

/// The versions that enough sources run, newest first.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "Releases"))]
pub struct ReleaseList {
    releases: Vec<Release>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Release {
    version: Named,
    first_seen: String,
    runs: u64,
    /// 0 until enough sources have had one.
    failures: u64,
    /// Among the record forms that report successes too; null without them.
    failure_rate: Option<f64>,
    /// Wilson's 95% interval. It takes runs to be independent.
    failure_rate_interval: Option<[f64; 2]>,
    /// By the two intervals. Null if either release has none.
    against_previous: Option<Comparison>,
    /// Its share of the project's records in the last 7 days.
    adoption: f64,
    /// How many published clusters name it as their lowest version.
    new_clusters: u64,
    /// Up to 10 of them, best ranked first.
    first_seen_clusters: Vec<ClusterLink>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
enum Comparison {
    Better,
    Similar,
    Worse,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct ClusterLink {
    cluster_id: String,
    title: String,
    record_count: u64,
}

impl ReleaseList {
    /// `new_in` gives how many published clusters are new in a version, and up to so many of them, best ranked first.
    pub fn of(
        releases: &Releases,
        timeline: &Timeline,
        new_in: impl Fn(&Label, usize) -> Result<(u64, Vec<Viewed>)>,
        scope: Scope,
    ) -> Result<Self> {
        let since = scope.today.minus(ADOPTION_DAYS - 1);
        let recent_runs = timeline.days.iter().filter(|(day, _)| *day >= since).map(|(_, it)| it.runs).sum();
        let by_release = releases.by_release();
        let mut named = scope.rule.named(&by_release);
        named.sort_by_cached_key(|(version, _)| Reverse(VersionOrder::of(version.as_str())));

        let (mut releases, mut links_left) = (Vec::<Release>::new(), CLUSTERS_IN_ALL);
        for (version, entry) in named {
            let (order, outcomes) = (VersionOrder::of(version.as_str()), scope.rule.outcomes(entry.detail.outcomes));
            let (new_clusters, leading) = new_in(&entry.value, CLUSTERS_A_RELEASE.min(links_left))?;
            links_left = links_left.saturating_sub(leading.len());
            let link = |it: &Viewed| ClusterLink {
                cluster_id: it.cluster.id.to_string(),
                title: it.title(scope),
                record_count: it.facts.summary.records,
            };
            let links = leading.iter().map(link).collect();
            let interval = wilson_interval(outcomes);
            if let Some(next) = releases.last_mut().filter(|_| order.is_some()) {
                next.against_previous = next.failure_rate_interval.zip(interval).map(compare);
            }
            releases.push(Release {
                version,
                first_seen: entry
                    .detail
                    .daily_runs
                    .days()
                    .first()
                    .map_or(entry.first_received, |it| it.0.min(entry.first_received))
                    .to_string(),
                runs: outcomes.runs,
                failures: outcomes.failures,
                failure_rate: outcomes.failure_rate(),
                failure_rate_interval: interval,
                against_previous: None,
                adoption: to_four_places(share(entry.detail.daily_runs.since(since), recent_runs)),
                new_clusters,
                first_seen_clusters: links,
            });
        }
        Ok(Self { releases })
    }
}

fn compare(([low, high], [previous_low, previous_high]): ([f64; 2], [f64; 2])) -> Comparison {
    match () {
        () if low > previous_high => Comparison::Worse,
        () if high < previous_low => Comparison::Better,
        () => Comparison::Similar,
    }
}

fn wilson_interval(outcomes: Outcomes) -> Option<[f64; 2]> {
    let (rate, runs) = (outcomes.failure_rate()?, outcomes.rated_runs as f64);
    let (middle, scale) = (rate + Z * Z / (2.0 * runs), 1.0 + Z * Z / runs);
    let margin = Z * (rate * (1.0 - rate) / runs + Z * Z / (4.0 * runs * runs)).sqrt();
    Some([middle - margin, middle + margin].map(|bound| (bound / scale * 1e6).round().clamp(0.0, 1e6) / 1e6))
}
