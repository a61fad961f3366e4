//! What the issue labels of failing lanes say about whether two sets of failures have one cause.

use std::collections::{HashMap, HashSet};

use super::profile::{Facet, Feature, Profile, hash};
use crate::{
    aggregate::{Insights, Policy},
    record::{Label, Run},
};

/// A label is routine if working lanes report it once for every so many times that failing lanes do.
const FAILING_PER_WORKING: u64 = 100;
/// A cluster with labels other than its own on more of its records than this has labels that come and go.
const CHURN_SHARE: f64 = 0.2;
/// Among this many labels, one must also be on [`SHARE_AMONG_MANY`] of the records to mean anything.
const MANY_LABELS: f64 = 16.0;
const SHARE_AMONG_MANY: f64 = 0.03;
/// Where labels come and go, one must be seen this often before it can part two causes.
const REPEATS: f64 = 3.0;
const DEVIATIONS: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Agreement {
    /// Both have the same telling labels.
    Same,
    /// Neither has one, or its absence means nothing.
    Silent,
    /// One has a label more than the other, as when a lane now and then fails to report its own.
    Partial,
    /// Each has a label that the other lacks.
    Conflict,
}

/// How a product uses its labels.
#[derive(Default)]
pub struct LabelUse {
    /// Those that working lanes report too, which say nothing about a failure.
    routine: HashSet<u32>,
    /// Whether over two thirds of what failing lanes report is routine. A missing label then says little.
    is_mostly_routine: bool,
    /// How often each is reported in the records at hand, by failing lane.
    at_hand: HashMap<(u32, u32), f64>,
    /// For each lane whose labels are mostly seen once, how often one may recur by chance.
    by_chance: HashMap<u32, f64>,
}

/// If labels are drawn at random from many, twice the pairs over the singles estimates how often each is drawn.
fn recurrence_by_chance(at_hand: &HashMap<(u32, u32), f64>) -> HashMap<u32, f64> {
    let mut rare = HashMap::<u32, (f64, f64)>::new();
    for (&(lane, _), &count) in at_hand.iter().filter(|(_, count)| **count <= 2.0) {
        let (singles, pairs) = rare.entry(lane).or_default();
        *(if count < 2.0 { singles } else { pairs }) += 1.0;
    }
    let churning = rare.into_iter().filter(|(_, (singles, _))| *singles >= MANY_LABELS);
    let level = |mean: f64| REPEATS + mean + DEVIATIONS * mean.sqrt();
    churning.map(|(lane, (singles, pairs))| (lane, level(2.0 * pairs / singles))).collect()
}

impl LabelUse {
    pub fn of<'a>(insights: &Insights, failures: impl Iterator<Item = &'a Run>, policy: &Policy) -> Self {
        // The sources count too, or one sender could make any label routine.
        let routine = insights.working_issues.entries().iter().filter(|working| {
            insights.failing_issues.get(&working.value).is_none_or(|failing| {
                working.count.saturating_mul(FAILING_PER_WORKING) >= failing.count
                    && (policy.admits(working.sources) || 2 * working.sources.count() >= failing.sources.count())
            })
        });
        let routine: HashSet<_> = routine.map(|entry| hash(&entry.value)).collect();
        let public = || insights.failing_issues.entries().iter().filter(|entry| policy.admits(entry.sources));
        let routine_uses: u64 = public().filter(|it| routine.contains(&hash(&it.value))).map(|it| it.count).sum();
        let is_mostly_routine = routine_uses > public().map(|it| it.count).sum::<u64>() / 3 * 2;
        let mut at_hand = HashMap::new();
        for run in failures.filter(|run| !run.failing_issues.is_empty()) {
            let Some(lane) = run.lanes_failed.iter().map(hash).min() else { continue };
            for issue in &run.failing_issues {
                *at_hand.entry((lane, hash(issue))).or_default() += 1.0;
            }
        }
        Self { routine, is_mostly_routine, by_chance: recurrence_by_chance(&at_hand), at_hand }
    }

    pub fn is_routine(&self, label: &Label) -> bool {
        self.routine.contains(&hash(label))
    }

    /// How often a label is known to have come with these lanes.
    fn support(&self, profile: &Profile, label: u32) -> f64 {
        let at_hand = profile.core_lanes().next().and_then(|lane| self.at_hand.get(&(lane, label)));
        profile.count(Facet::Issue, label).max(at_hand.copied().unwrap_or(0.0))
    }

    /// How often the records at hand have the commonest telling label of one signature's records.
    pub fn best_support(&self, run: &Run) -> u64 {
        let lane = run.lanes_failed.iter().map(hash).min().unwrap_or(0);
        let own = run.failing_issues.iter().map(hash).filter(|label| !self.routine.contains(label));
        own.filter_map(|label| self.at_hand.get(&(lane, label))).map(|&count| count as u64).max().unwrap_or(0)
    }

    fn own(&self, profile: &Profile) -> impl Iterator<Item = u32> {
        profile.usual(Facet::Issue).filter(|label| !self.routine.contains(label))
    }

    pub fn compare(&self, small: &Profile, large: &Profile) -> Agreement {
        let all: Vec<&Feature> = large.values(Facet::Issue).iter().filter(|it| !self.routine.contains(&it.1)).collect();
        // The more labels a cluster has, the more often one recurs by chance.
        let distinct = all.len() as f64;
        let among_many = if distinct >= MANY_LABELS { SHARE_AMONG_MANY * large.records } else { 0.0 };
        let by_chance = large.core_lanes().next().and_then(|lane| self.by_chance.get(&lane)).copied().unwrap_or(0.0);
        let enough = (2.0 + (distinct / 4.0).floor() + among_many).max(by_chance);
        let is_typical = |it: &Feature| 2.0 * it.count() >= large.records || large.lead_issues.contains(&it.1);
        let (telling, stray): (Vec<&Feature>, Vec<_>) =
            all.into_iter().partition(|it| it.count() >= enough && is_typical(it));
        let churns =
            distinct >= MANY_LABELS || stray.iter().map(|it| it.count()).sum::<f64>() > CHURN_SHARE * large.records;

        let ours: Vec<u32> = self.own(small).collect();
        let lacks_one = telling.iter().any(|it| !ours.contains(&it.1));
        let mut extra = ours.iter().filter(|&&label| 2.0 * large.count(Facet::Issue, label) < large.records);
        let support = |&label: &u32| self.support(small, label) + large.count(Facet::Issue, label);
        if telling.is_empty() {
            let stands_out = large.records >= REPEATS && extra.any(|label| support(label) >= enough.max(REPEATS));
            return if stands_out && !self.is_mostly_routine { Agreement::Conflict } else { Agreement::Silent };
        }
        let has_another =
            extra.any(|label| !telling.iter().any(|it| it.1 == *label) && (!churns || support(label) >= REPEATS));
        match (lacks_one, has_another) {
            (false, false) => Agreement::Same,
            (true, true) => Agreement::Conflict,
            _ if self.is_mostly_routine => Agreement::Silent,
            _ => Agreement::Partial,
        }
    }

    /// Whether `small` has a label that `large` has seldom or never had, although its labels do not come and go.
    pub fn brings_new_label(&self, small: &Profile, large: &Profile) -> bool {
        let churns = large.values(Facet::Issue).len() as f64 >= MANY_LABELS.min(large.records / 2.0).max(REPEATS);
        !churns && self.own(small).any(|label| 4.0 * large.count(Facet::Issue, label) < large.records)
    }
}
