//! Whether each release is worse than the one before.

use std::cmp::Reverse;

use serde::Serialize;

use super::{
    rule::{Figure, Named, Rule},
    scope::Scope,
    share, to_four_places,
    viewed::Viewed,
};
use crate::{
    aggregate::{self, Aggregate, Comparison, Entry, Outcomes, Releases, Timeline, is_stable},
    record::{Label, VersionOrder},
    storage::Result,
};

const ADOPTION_DAYS: u32 = 7;
const CLUSTERS_A_RELEASE: usize = 10;
const CLUSTERS_IN_ALL: usize = 100;
/// Fewer show too little of how senders differ, whatever `MIN_SOURCES` is.
const SOURCES_TO_COMPARE: u32 = 3;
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
    /// Its sessions, if it has any. This and the other counts are null for a version that once lost its place.
    runs: Figure<u64>,
    failures: Figure<u64>,
    /// Among its failures. Null if some were counted before crashes were told apart.
    crashes: Figure<u64>,
    /// The deployment ids that sent anything, so without successes or sessions the installs affected. Exact up to 511,
    /// then within about 5%. Null where they are not known.
    installs: Figure<u64>,
    /// Among the record forms that report successes too, and crashes among sessions; null without them.
    failure_rate: Figure<f64>,
    /// Wilson's 95% interval. It takes runs to be independent, which `against_previous` does not.
    failure_rate_interval: Figure<[f64; 2]>,
    /// Why `failure_rate` is null, and how to get it.
    no_rate_reason: Option<&'static str>,
    /// With each group of senders as one observation. `similar` means that no difference has been shown.
    against_previous: Option<Comparison>,
    /// The last stable release before it.
    compared_with: Option<Named>,
    /// Why `against_previous` is null.
    no_verdict_reason: Option<String>,
    /// Its share, in the last 7 days, of what `share_of` names.
    adoption: f64,
    share_of: ShareOf,
    /// How many published clusters no lower version has sent.
    new_clusters: u64,
    /// Up to 10 of them, best ranked first.
    first_seen_clusters: Vec<ClusterLink>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
enum ShareOf {
    Runs,
    Crashes,
    Failures,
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
        let mut recent = Outcomes::default();
        for (_, outcomes) in timeline.days.iter().filter(|(day, _)| *day >= since) {
            recent.merge(outcomes);
        }
        // After a silent week, the last day with records says what kind of project this is.
        let share_of = ShareOf::of(timeline.days.last().filter(|it| it.0 < since).map_or(recent, |it| it.1));
        let by_release = releases.by_release();
        let mut named = scope.rule.named(&by_release);
        named.sort_by_cached_key(|(version, _)| Reverse(VersionOrder::of(version.as_str())));

        let (mut releases, mut links_left) = (Vec::new(), CLUSTERS_IN_ALL);
        for (place, (version, entry)) in named.iter().enumerate() {
            let (new_clusters, leading) = new_in(&entry.value, CLUSTERS_A_RELEASE.min(links_left))?;
            links_left = links_left.saturating_sub(leading.len());
            let link = |it: &Viewed| ClusterLink {
                cluster_id: it.cluster.id.to_string(),
                title: it.title(scope),
                record_count: it.facts.summary.records,
            };
            let (release, whole) = (&entry.detail, scope.rule.whole(&by_release, entry).map(|it| &it.detail));
            let counts = whole.map(|it| it.outcomes.counts);
            let previous = named.iter().skip(place + 1).find(|(_, it)| is_stable(&it.value));
            let verdict = verdict(entry, previous, &by_release, scope.public_rule);
            let first_days = [&release.daily_runs, &release.daily_sessions].map(|it| it.days().first().map(|it| it.0));
            let adoption = match recent.sessions {
                0 => share(release.daily_runs.since(since), recent.runs),
                sessions => share(release.daily_sessions.since(since), sessions),
            };
            releases.push(Release {
                version: version.clone(),
                first_seen: first_days.into_iter().flatten().fold(entry.first_received, Ord::min).to_string(),
                runs: counts.map(Outcomes::all_runs),
                failures: counts.map(|it| it.failures),
                crashes: whole.and_then(aggregate::Release::crashes),
                installs: whole.and_then(|it| it.installs(entry.count)),
                failure_rate: counts.and_then(Outcomes::failure_rate),
                failure_rate_interval: counts.and_then(wilson_interval),
                no_rate_reason: no_rate_reason(release.outcomes.counts, by_release.was_retired(&entry.value)),
                against_previous: verdict.as_ref().ok().copied(),
                compared_with: previous.map(|(version, _)| version.clone()),
                no_verdict_reason: verdict.err(),
                adoption: to_four_places(adoption),
                share_of,
                new_clusters,
                first_seen_clusters: leading.iter().map(link).collect(),
            });
        }
        Ok(Self { releases })
    }
}

impl ShareOf {
    fn of(outcomes: Outcomes) -> Self {
        if outcomes.runs_with_a_rate() > 0 {
            Self::Runs
        } else if outcomes.crashes > 0 && outcomes.crashes == outcomes.failures {
            Self::Crashes
        } else {
            Self::Failures
        }
    }
}

fn no_rate_reason(counts: Outcomes, was_retired: bool) -> Option<&'static str> {
    if was_retired {
        Some("This version was once dropped for lack of room, so its earlier runs are not known.")
    } else if counts.runs_with_a_rate() > 0 {
        None
    } else if counts.rated_crashes > 0 {
        Some("This version has sent crashes and no sessions, so how often it runs is not known. Have it send sessions.")
    } else if counts.crashes > 0 {
        Some(
            "Only crashes are counted, so how often this version runs is not known. Set sessions = true for the \
             project in PROJECTS, and have the program send sessions.",
        )
    } else {
        Some(
            "Only failures are reported, so how often this version runs is not known. Report successes too or, for \
             crashes, count sessions.",
        )
    }
}

type Listed<'a> = &'a Entry<aggregate::Release>;

/// The comparison, or why there is none.
fn verdict(
    entry: Listed,
    previous: Option<&(Named, Listed)>,
    all: &Releases,
    rule: Rule,
) -> Result<Comparison, String> {
    let (name, previous) = previous.ok_or("There is no earlier stable release to compare it with.")?;
    let needed = rule.min_sources().max(SOURCES_TO_COMPARE);
    for (name, Entry { value, detail: release, .. }) in [("this version", entry), (name.as_str(), previous)] {
        if all.was_retired(value) {
            return Err(format!("A verdict needs a failure rate, and the earlier runs of {name} are not known."));
        }
        if release.outcomes.counts.runs_with_a_rate() == 0 {
            return Err(format!("A verdict needs a failure rate, and {name} reports neither successes nor sessions."));
        }
        if release.senders.sources().count() < needed {
            return Err(format!(
                "A verdict needs runs of {name} from {needed} sources, and fewer have been counted so far."
            ));
        }
    }
    Ok(entry.detail.against(&previous.detail))
}

fn wilson_interval(outcomes: Outcomes) -> Option<[f64; 2]> {
    let (rate, runs) = (outcomes.failure_rate()?, outcomes.runs_with_a_rate() as f64);
    let (middle, scale) = (rate + Z * Z / (2.0 * runs), 1.0 + Z * Z / runs);
    let margin = Z * (rate * (1.0 - rate) / runs + Z * Z / (4.0 * runs * runs)).sqrt();
    Some([middle - margin, middle + margin].map(|bound| (bound / scale * 1e6).round().clamp(0.0, 1e6) / 1e6))
}
