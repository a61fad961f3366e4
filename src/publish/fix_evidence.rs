//! Whether a fix worked: the reports that came from fixed versions, against those that the old rate would have given.

use serde::Serialize;

use super::{rule::Rule, viewed::Viewed};
use crate::{
    aggregate::{BySender, Forecast, Releases, Sources},
    cluster::{ClusterId, Status},
    record::Label,
};

const SHARE_THAT_CONTRADICTS: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
enum FixVerdict {
    Confirmed,
    TooEarly,
    Contradicted,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct FixEvidence {
    verdict: FixVerdict,
    /// Why it is `too_early`, and what would settle it. Null for the other verdicts.
    reason: Option<String>,
    /// The reports that the fixed versions would have sent at the cluster's rate on the others, with the busiest
    /// senders counted like the rest. Null where that rate is not known.
    expected: Option<f64>,
    /// The reports that they did send.
    observed: u64,
    /// Their runs.
    runs_on_fixed_versions: u64,
    /// A cluster that is new in a fixed version, and may be this one under another name.
    successor: Option<String>,
}

impl FixEvidence {
    /// Give the public rule for every reader, so that an admin's verdict needs as many sources as anyone's.
    pub fn of(
        Viewed { cluster, facts, .. }: &Viewed,
        releases: &Releases,
        successor: Option<ClusterId>,
        rule: Rule,
    ) -> Option<Self> {
        let triage = Some(&cluster.triage).filter(|triage| !triage.fixed_in.is_empty())?;
        let has_fix = |version: &Label| triage.should_be_fixed_in(version);
        let on_fixed = || facts.versions.entries().iter().filter(|it| has_fix(&it.value));
        let observed: u64 = on_fixed().map(|it| it.count).sum();
        let reporters = on_fixed().fold(Sources::default(), |all, it| all.union(it.sources));
        let by_release = releases.by_release();
        let fixed_releases = by_release.entries().iter().filter(|it| has_fix(&it.value));

        let forecast = Forecast::of(facts, &by_release, has_fix, rule.min_sources());
        let is_rate_known = rule.admits(forecast.sources_before);
        let expected = is_rate_known.then_some(forecast.reports);
        let most = facts.senders.capped(BySender::SECOND).cap * f64::from(reporters.count());
        let is_common = expected.is_none_or(|it| (observed as f64).min(most) >= SHARE_THAT_CONTRADICTS * it);
        let is_contradicted = triage.status == Status::Regressed || (rule.admits(reporters) && is_common);

        let needed = rule.min_sources();
        let doubt = if successor.is_some() {
            Some("A similar failure is new in a fixed version. It may be this one under another name.".to_owned())
        } else if reporters.count() > 1 {
            Some("More than one source has sent it from a version that should have the fix.".to_owned())
        } else if !is_rate_known {
            Some(format!(
                "How often it happened is not known: fewer than {needed} sources have reported successes or sessions \
                 on the versions that have it. Report successes too or, for crashes, set sessions = true for the \
                 project in PROJECTS and send sessions."
            ))
        } else if !rule.admits(forecast.sources_after) {
            Some(format!("Fewer than {needed} sources have reported successes or sessions on a fixed version."))
        } else if !forecast.is_enough_to_confirm() {
            Some(
                "The fixed versions have not yet run enough, on enough installs, for silence to show a fix.".to_owned(),
            )
        } else {
            None
        };
        Some(Self {
            verdict: match doubt {
                _ if is_contradicted => FixVerdict::Contradicted,
                Some(_) => FixVerdict::TooEarly,
                None => FixVerdict::Confirmed,
            },
            reason: doubt.filter(|_| !is_contradicted),
            expected: expected.map(|reports| (reports * 10.0).round() / 10.0),
            observed,
            runs_on_fixed_versions: fixed_releases.map(|it| it.detail.outcomes.counts.all_runs()).sum(),
            successor: successor.map(|id| id.to_string()),
        })
    }

    /// For a reader who may not see the successor. It still stands in the way of `confirmed`.
    pub fn without_successor_id(self) -> Self {
        Self { successor: None, ..self }
    }
}
