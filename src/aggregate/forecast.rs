//! What fixed versions would have sent of a failure if the fix had done nothing.

use super::{Aggregate, BySender, Facts, Releases, Sources, releases::Senders};
use crate::record::{Label, VersionOrder};

/// If so many senders were expected, at most one reports about one time in a hundred. Reports only add up, so looking
/// again and again does not raise that chance.
const SENDERS_TO_CONFIRM: f64 = 6.6;

#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    /// Who reported successes or sessions on the versions that have the failure, and on those with the fix.
    pub sources_before: Sources,
    pub sources_after: Sources,
    pub reports: f64,
    /// A cautious count of the senders behind those reports.
    senders: f64,
}

impl Forecast {
    /// Give `releases` by release. Only those that `min_sources` ran are used.
    pub fn of(facts: &Facts, releases: &Releases, has_fix: impl Fn(&Label) -> bool, min_sources: u32) -> Self {
        let ours = facts.versions.by_release();
        let order = |version: &Label| VersionOrder::of(version.as_str());
        let affected: Vec<_> = ours
            .entries()
            .iter()
            .filter(|it| !has_fix(&it.value))
            .filter_map(|it| Some((order(&it.value)?, it)))
            .collect();
        // Versions from before the bug would only thin its rate.
        let first = affected.iter().min_by_key(|(order, it)| (it.sources.count() < min_sources, order)).map(|it| &it.0);

        let (mut before, mut after) = (Senders::default(), Senders::default());
        let (mut reports, mut reporters) = (0, Sources::default());
        for release in releases.entries().iter().filter(|it| it.sources.count() >= min_sources) {
            let (Some(version), senders) = (order(&release.value), &release.detail.senders) else { continue };
            if has_fix(&release.value) {
                after.merge(senders);
            } else if first.is_some_and(|first| version >= *first) && senders.reported.total() > 0 {
                before.merge(senders);
                for (_, entry) in affected.iter().filter(|it| it.0 == version) {
                    reports += entry.detail.since(senders.reported_since.0);
                    reporters.merge(&entry.sources);
                }
            }
        }

        let capped = facts.senders.capped(BySender::SECOND);
        let reports = (reports as f64).min(capped.total()).min(capped.cap * f64::from(reporters.count()));
        let (runs_before, runs_after) = (before.runs().max(1.0), after.runs());
        let expected = reports * runs_after / runs_before;
        let (sources_before, sources_after) = (before.reported.sources(), after.reported.sources());

        // A bug strikes some installs again and again, and those may not have upgraded. Two things show how far: how
        // unevenly its reports fall on the groups, and the share of installs that it has struck. Each errs low.
        let per_group = |runs: f64, sources: Sources| runs / f64::from(sources.count().max(1));
        let longer_use = (per_group(runs_after, sources_after) / per_group(runs_before, sources_before)).max(1.0);
        let at_a_time = (capped.scatter(&before.runs_as(capped.grouped)) / capped.total().max(1.0)).max(1.0);
        let by_groups = allowing_for_chance(expected / (at_a_time * longer_use), reports / at_a_time);

        let installs = |ids: u64, sources: Sources| (ids as f64).min(sources.networks_at_most());
        let all = installs(before.installs(), before.sources());
        let struck = installs(facts.summary.deployments.estimate(), reporters).min(reports).min(all);
        let at_risk = -libm::log(1.0 - struck / (all + 1.0)) * installs(after.installs(), sources_after);
        let by_installs = allowing_for_chance(expected * at_risk / (expected + at_risk).max(1.0), struck);

        Self { sources_before, sources_after, reports: expected, senders: by_groups.max(by_installs) }
    }

    /// Whether reports from one sender at most are too few for a fix that did nothing.
    pub fn is_enough_to_confirm(self) -> bool {
        self.senders >= SENDERS_TO_CONFIRM
    }
}

/// Lowers an expected count that rests on a rate seen in only `seen` senders, which may have been high by chance.
fn allowing_for_chance(expected: f64, seen: f64) -> f64 {
    if seen > 0.0 { seen * libm::log1p(expected / seen) } else { 0.0 }
}
