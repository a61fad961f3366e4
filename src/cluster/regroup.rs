//! One round of clustering: assigns new failures to clusters, and folds clusters that have converged.

#![allow(clippy::indexing_slicing, reason = "every index is a position in `drafts`, which never shrinks")]

use std::{cmp::Reverse, collections::BTreeMap};

use super::{
    evidence::{SAME_LANES_FACET_WEIGHT, lane_likelihood, log_odds},
    fingerprint,
    profile::{Facet, Profile},
};
use crate::record::stable_hash;

/// How many of the nearest fingerprints are weighed, which bounds the work for one record.
const MAX_CANDIDATES: usize = 16;
/// A stored cluster may be the noise of this many of another's earlier records.
const NOISE_MEMORY_RECORDS: f64 = 300.0;

pub struct Known {
    pub profile: Profile,
    /// Two clusters that a maintainer has triaged are never folded together.
    pub triaged: bool,
}

/// Known clusters and new failures, by index, that are one cluster from now on.
#[derive(Debug, Default, PartialEq)]
pub struct Group {
    pub known: Vec<usize>,
    pub failures: Vec<usize>,
}

/// Returns the groups that changed. Each failure is in exactly one.
pub fn regroup(known: Vec<Known>, failures: &[Profile], max_distance: u32) -> Vec<Group> {
    let mut round = Round { drafts: Vec::new(), marks: Vec::new(), max_distance, nearest: Vec::new() };
    for (index, Known { profile, triaged }) in known.into_iter().enumerate() {
        let mark = Mark::of(&profile);
        round.open(mark, Draft { profile, triaged, group: Group { known: vec![index], failures: Vec::new() } });
    }

    // The commonest sets of lanes go first, so that a cause has its cluster before its noisy variants are judged.
    let mut marks: Vec<_> = failures.iter().map(Mark::of).enumerate().collect();
    marks.sort_by_key(|(_, mark)| mark.core);
    let mut by_lanes: Vec<_> = marks.chunk_by(|a, b| a.1.core == b.1.core).collect();
    by_lanes.sort_by_key(|alike| Reverse(alike.len()));
    for alike in by_lanes {
        round.assign(alike, failures);
    }
    round.fold();
    let groups = round.drafts.into_iter().map(|draft| draft.group);
    groups.filter(|group| group.known.len() > 1 || !group.failures.is_empty()).collect()
}

struct Draft {
    profile: Profile,
    triaged: bool,
    group: Group,
}

/// What the search for candidates looks at.
#[derive(Clone, Copy, Default)]
struct Mark {
    fingerprint: u64,
    /// A hash of the core lanes or, without lanes, of the content type, class and provider.
    core: u64,
    /// One bit for each core lane, to rule out quickly those that share none. Zero without lanes.
    lane_bits: u64,
    /// False once folded away, and for a variant until it is complete.
    is_candidate: bool,
}

impl Mark {
    fn of(profile: &Profile) -> Self {
        let lane_bits = profile.core_lanes().fold(0, |bits, lane| bits | 1 << (lane & 63));
        let is_label = |facet| matches!(facet, Facet::ContentType | Facet::Class | Facet::Provider);
        let labels = profile.features.iter().filter(|feature| lane_bits == 0 && is_label(feature.facet));
        let parts = profile.core_lanes().chain(labels.map(|feature| feature.value));
        let core = parts.fold(0, |core, part| stable_hash(core, &[&part.to_le_bytes()]));
        Self { fingerprint: fingerprint(profile), core, lane_bits, is_candidate: true }
    }
}

struct Round {
    drafts: Vec<Draft>,
    marks: Vec<Mark>,
    max_distance: u32,
    /// `(distance, draft)`, as `find_candidates` left it.
    nearest: Vec<(u32, usize)>,
}

impl Round {
    fn open(&mut self, mark: Mark, draft: Draft) -> usize {
        self.marks.push(mark);
        self.drafts.push(draft);
        self.drafts.len() - 1
    }

    fn open_empty(&mut self, mark: Mark) -> usize {
        self.open(mark, Draft { profile: Profile::default(), triaged: false, group: Group::default() })
    }

    fn find_candidates(&mut self, wanted: Mark) {
        self.nearest.clear();
        for (index, mark) in self.marks.iter().enumerate() {
            if mark.is_candidate && mark.lane_bits & wanted.lane_bits != 0 {
                let distance = simhash::hamming_distance(mark.fingerprint, wanted.fingerprint);
                self.nearest.extend((distance <= self.max_distance).then_some((distance, index)));
            }
        }
        if self.nearest.len() > MAX_CANDIDATES {
            self.nearest.select_nth_unstable(MAX_CANDIDATES);
            self.nearest.truncate(MAX_CANDIDATES);
        }
    }

    /// The candidate with the best odds, if they are better than even.
    fn best(&self, profile: &Profile, odds: impl Fn(usize) -> Option<f64>) -> Option<usize> {
        let shares_a_lane = |other: &Profile| other.core_lanes().any(|lane| profile.core_lanes().any(|l| l == lane));
        let candidates =
            self.nearest.iter().map(|&(_, index)| index).filter(|&i| shares_a_lane(&self.drafts[i].profile));
        let scored = candidates.filter_map(|index| Some((odds(index)?, index))).filter(|&(odds, _)| odds > 0.0);
        scored.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1))).map(|(_, index)| index)
    }

    /// Places failures that all have the same lanes.
    fn assign(&mut self, alike: &[(usize, Mark)], failures: &[Profile]) {
        // Failures that look like noise of a cluster with other lanes gather in a variant of it, to be judged together.
        let mut variants = BTreeMap::new();
        for &(index, mark) in alike {
            let failure = &failures[index];
            let best = if mark.lane_bits == 0 {
                // Without lanes there is too little to weigh, so the labels must match.
                self.marks.iter().position(|other| other.core == mark.core)
            } else {
                self.find_candidates(mark);
                self.best(failure, |other| Some(log_odds(failure, &self.drafts[other].profile, 1.0)))
            };
            let home = match best {
                Some(best) if self.marks[best].core == mark.core => best,
                Some(best) => *variants.entry(best).or_insert_with(|| self.open_empty(Mark::default())),
                None => self.open_empty(mark),
            };
            let draft = &mut self.drafts[home];
            draft.profile.absorb(failure);
            draft.group.failures.push(index);
            if (draft.profile.records as u64).is_power_of_two() && mark.lane_bits != 0 {
                self.marks[home].fingerprint = fingerprint(&draft.profile);
            }
        }
        // They stay out of the search until folding, so that they do not draw the failures of other variants.
        for variant in variants.into_values() {
            self.marks[variant] = Mark { is_candidate: false, ..Mark::of(&self.drafts[variant].profile) };
        }
    }

    /// Folds each draft, smallest first, into a larger one with the same cause.
    fn fold(&mut self) {
        self.marks.iter_mut().for_each(|mark| mark.is_candidate = true);
        let mut order: Vec<usize> = (0..self.drafts.len()).collect();
        order.sort_by_key(|&index| self.drafts[index].profile.records as u64);
        for small in order {
            let mark = self.marks[small];
            self.marks[small].is_candidate = false;
            self.find_candidates(mark);
            let Some(large) = self.best(&self.drafts[small].profile, |large| self.fold_odds(small, large)) else {
                self.marks[small].is_candidate = true;
                continue;
            };
            let Group { known, failures } = std::mem::take(&mut self.drafts[small].group);
            let (profile, triaged) = (std::mem::take(&mut self.drafts[small].profile), self.drafts[small].triaged);
            let survivor = &mut self.drafts[large];
            survivor.profile.absorb(&profile);
            survivor.triaged |= triaged;
            survivor.group.known.extend(known);
            survivor.group.failures.extend(failures);
        }
    }

    fn fold_odds(&self, small_index: usize, large_index: usize) -> Option<f64> {
        let (small, large) = (&self.drafts[small_index], &self.drafts[large_index]);
        let unchanged = small.group.failures.is_empty() && large.group.failures.is_empty();
        if unchanged || (small.triaged && large.triaged) || small.profile.records > large.profile.records {
            return None;
        }
        if self.marks[small_index].core == self.marks[large_index].core {
            return Some(log_odds(&small.profile, &large.profile, SAME_LANES_FACET_WEIGHT));
        }
        // Noise comes in step with the cluster it belongs to. A burst with other lanes is a cause of its own.
        let chance = libm::exp(lane_likelihood(&small.profile, &large.profile) / small.profile.records);
        let earlier = if small.group.known.is_empty() { 0.0 } else { large.profile.records.min(NOISE_MEMORY_RECORDS) };
        let plausible = 2.0 + 3.0 * chance * earlier.max(large.group.failures.len() as f64);
        (small.profile.records <= plausible).then(|| log_odds(&small.profile, &large.profile, 1.0))
    }
}
