//! Whether a fix worked: the reports that came from fixed versions, against those that the old rate would have given.

use serde::Serialize;

use super::{rule::Rule, share, viewed::Viewed};
use crate::{
    aggregate::{Aggregate, Outcomes, Releases, Sources},
    cluster::{ClusterId, Status, breadth},
    record::{Label, VersionOrder},
};

/// A fix that works leaves at most this share of the reports.
const SHARE_LEFT_BY_A_FIX: f64 = 0.1;
/// The likelihood ratio that confirms. By Ville's inequality a fix that did nothing reaches it at most one time in this
/// many, however often it is looked at.
const ODDS_TO_CONFIRM: f64 = 100.0;
/// The old rate is taken to be this many standard errors lower than it was measured.
const STANDARD_ERRORS: f64 = 2.0;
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
    /// The reports that the fixed versions would have sent at the cluster's rate on the others.
    expected: f64,
    /// The reports that they did send. 0 until enough sources have.
    observed: u64,
    /// Their runs.
    runs_on_fixed_versions: u64,
}

impl FixEvidence {
    pub fn of(
        Viewed { cluster, facts, .. }: &Viewed,
        releases: &Releases,
        successor: Option<ClusterId>,
        rule: Rule,
    ) -> Option<Self> {
        let triage = Some(&cluster.triage).filter(|triage| !triage.fixed_in.is_empty())?;
        let (releases, ours) = (releases.by_release(), facts.versions.by_release());
        let order = |version: &Label| VersionOrder::of(version.as_str());
        let reports: Vec<_> = ours.entries().iter().filter_map(|it| Some((order(&it.value)?, it))).collect();
        // Versions from before the bug would only thin its rate.
        let first = reports.iter().filter(|(_, it)| rule.admits(it.sources)).map(|(order, _)| order).min();

        let (mut before, mut after, mut reports_before) = (Outcomes::default(), Outcomes::default(), 0);
        for (_, release) in rule.named(&releases) {
            let Some(version) = order(&release.value) else { continue };
            if triage.should_be_fixed_in(&release.value) {
                after.merge(&release.detail.outcomes.counts);
            } else if first.is_some_and(|first| version >= *first) {
                before.merge(&release.detail.outcomes.counts);
                reports_before += reports.iter().filter(|it| it.0 == version).map(|it| it.1.count).sum::<u64>();
            }
        }
        // If only one side reports its successes, failures are all that the two have in common.
        let is_rated =
            |outcomes: Outcomes| 2 * outcomes.rated_runs > outcomes.runs || outcomes.failures < outcomes.runs;
        let traffic = |it: Outcomes| if is_rated(before) == is_rated(after) { it.runs } else { it.failures };
        let expected = share(reports_before, traffic(before)) * traffic(after) as f64;

        let on_fixed = || reports.iter().map(|(_, it)| it).filter(|it| triage.should_be_fixed_in(&it.value));
        let observed: u64 = on_fixed().map(|it| it.count).sum();
        let is_shown = rule.admits(on_fixed().fold(Sources::default(), |all, it| all.union(it.sources)));

        // One install reports many times, so reports are worth less than independent ones would be.
        let clumping = (facts.summary.records as f64 / breadth(&facts.summary)).max(1.0).sqrt();
        let lowest = expected * (1.0 - STANDARD_ERRORS * (clumping / reports_before.max(1) as f64).sqrt()).max(0.0);
        let log_odds = (1.0 - SHARE_LEFT_BY_A_FIX) * lowest + observed as f64 * SHARE_LEFT_BY_A_FIX.ln();
        let verdict = match triage.status {
            Status::Regressed => FixVerdict::Contradicted,
            _ if is_shown && observed as f64 >= SHARE_THAT_CONTRADICTS * expected => FixVerdict::Contradicted,
            _ if successor.is_none() && log_odds / clumping >= ODDS_TO_CONFIRM.ln() => FixVerdict::Confirmed,
            _ => FixVerdict::TooEarly,
        };
        Some(Self {
            verdict,
            expected: (expected * 10.0).round() / 10.0,
            observed: if is_shown { observed } else { 0 },
            runs_on_fixed_versions: after.runs,
        })
    }
}
