//! Groups failures by root cause, and tracks what maintainers do about each group.
//!
//! A record has an exact [signature](signature). A [`Cluster`] is a set of signatures, which move whole, so counts
//! stay exact and any merge can be undone.

mod commands;
mod crashes;
mod grouping;
mod id;
mod lanes;
mod merging;
mod placement;
mod postings;
mod ranking;
mod signature;
mod spikes;
mod store;
mod triage;

pub use crashes::{find_bug, suggestions};
pub use id::{ClusterId, SignatureId};
pub use lanes::{Listing, Profile, fingerprint};
pub use merging::{Merged, Privacy};
pub use placement::{Background, place};
pub use postings::{Posting, Postings};
pub use ranking::{breadth, score};
pub use signature::BySignature;
pub use spikes::{HourlyCounts, Spike};
pub use store::{ClusterStore, Evicted, Plan};
pub use triage::{Event, EventKind, Patch, PatchError, Status, Triage, Verdict, has_fix};

use std::{cmp::Reverse, collections::BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{
    aggregate::{Facts, Policy, Summary},
    record::{Quarter, Timestamp},
};

/// Each version of the algorithm with what it does, oldest first. Add one whenever a record could be grouped otherwise.
pub const ALGORITHM_VERSIONS: [(&str, &str); 3] = [
    (
        "1.0.0",
        "A weighted SimHash picks candidate clusters within CLUSTER_DISTANCE, a Bayes factor on each candidate's own \
         value frequencies decides, and clusters that converge are folded together.",
    ),
    (
        "2.0.0",
        "Records are counted by exact signature, and a cluster is a set of signatures. SimHash picks candidate \
         clusters for a signature, odds on its whole history decide, and it can be moved again. Crashes are grouped \
         exactly, by their type and innermost five frames.",
    ),
    (
        "3.0.0",
        "Crashes are grouped by bug: by their fingerprint, or by the type, the innermost own function and its line, \
         whatever the caller. Duplicates are suggested by shared rare frames. Runs are grouped as before.",
    ),
];

/// Past this many, a cluster's rarest signatures share one remainder.
pub const SIGNATURE_CAPACITY: usize = 64;
/// The same for those that a maintainer placed.
const PINNED_SIGNATURE_CAPACITY: usize = 192;
/// Ids of absorbed clusters that still redirect. Published ones always do; of the rest, this many.
const UNPUBLISHED_ALIAS_CAPACITY: usize = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cluster {
    pub id: ClusterId,
    /// Its place in the order of creation.
    pub serial: u64,
    pub signatures: BySignature<Facts>,
    /// The signatures that a maintainer placed here. They stay, even once they are counted in the remainder.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub pinned: BTreeSet<SignatureId>,
    pub triage: Triage,
    pub published_at: Option<Timestamp>,
    pub aliases: Vec<ClusterId>,
    /// The quarters that hold a summary of it.
    pub quarters: Vec<Quarter>,
    /// What is yet to be added to one of them. Kept here until the daily sweep, it spares each analysis a row written.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unfiled: Option<(Quarter, BySignature<Summary>)>,
    #[serde(default)]
    pub hourly: HourlyCounts,
    /// Whether its first record was made of values that were already public.
    #[serde(default)]
    pub is_familiar: bool,
    /// The clusters that a maintainer merged into it, directly or not, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub merged: Vec<Merged>,
}

impl Cluster {
    pub fn new(id: ClusterId, serial: u64) -> Self {
        Self {
            id,
            serial,
            signatures: BySignature::default(),
            pinned: BTreeSet::new(),
            triage: Triage::default(),
            published_at: None,
            aliases: Vec::new(),
            quarters: Vec::new(),
            unfiled: None,
            hourly: HourlyCounts::default(),
            is_familiar: false,
            merged: Vec::new(),
        }
    }

    pub fn facts(&self) -> Facts {
        self.signatures.whole()
    }

    /// The signature with the most records, which never leaves.
    pub fn lead(&self) -> Option<(SignatureId, &Facts)> {
        self.signatures.named().max_by_key(|(id, facts)| (facts.summary.records, Reverse(*id)))
    }

    /// The signatures whose records come here.
    pub fn claims(&self) -> BTreeSet<SignatureId> {
        self.signatures.named().map(|(id, _)| id).chain(self.pinned.iter().copied()).collect()
    }

    /// Moves into the remainder the signatures that have expired or that there is no room for.
    fn retire_signatures(&mut self, policy: &Policy) {
        let lead = self.lead().map(|(id, _)| id);
        let mut ranked: Vec<_> = self.signatures.named().map(|(id, facts)| (id, &facts.summary)).collect();
        ranked.sort_by_key(|(_, it)| Reverse((it.sources.count(), it.records, it.last_received)));
        let (pinned, free): (Vec<_>, Vec<_>) = ranked.into_iter().partition(|(id, _)| self.pinned.contains(id));
        let is_current = |(_, it): &(_, &Summary)| !policy.expires(it.sources, it.last_received);
        let free = free.into_iter().filter(is_current).take(policy.capacity(SIGNATURE_CAPACITY));
        let pinned = pinned.into_iter().take(policy.capacity(PINNED_SIGNATURE_CAPACITY));
        let kept: BTreeSet<_> = free.chain(pinned).map(|(id, _)| id).chain(lead).collect();
        let merged = &self.merged;
        self.signatures.regroup(|id| if kept.contains(&id) { id } else { merging::remainder_for(merged, id) });
    }

    /// Forgets what is withdrawn, what has expired and what there is no room for. Returns the sum of its signatures.
    pub fn tidy(&mut self, policy: &Policy) -> Facts {
        self.triage.tidy(policy);
        self.merged.iter_mut().for_each(|merged| merged.cluster.triage.tidy(policy));
        self.retire_signatures(policy);
        if let Some((_, summaries)) = &mut self.unfiled {
            let (signatures, merged) = (&self.signatures, &self.merged);
            summaries.regroup(|id| if signatures.get(id).is_some() { id } else { merging::remainder_for(merged, id) });
            summaries.tidy(policy);
        }
        self.signatures.tidy(policy)
    }

    /// Of two clusters that fold, the greater keeps its id: published first, then triaged, then older.
    pub fn seniority(&self) -> impl Ord + use<> {
        (self.published_at.is_some(), self.triage.is_touched(), Reverse(self.serial))
    }

    /// Folds in a cluster that the analysis found to have the same cause.
    pub fn absorb(&mut self, other: Self) {
        self.merged.extend(other.merged);
        self.signatures.absorb(other.signatures);
        self.pinned.extend(other.pinned);
        self.triage.absorb(other.triage);
        self.hourly.absorb(other.hourly);
        self.aliases.extend(other.aliases);
        if other.published_at.is_some() || self.aliases.len() < UNPUBLISHED_ALIAS_CAPACITY {
            self.aliases.push(other.id);
        }
        for quarter in other.quarters {
            self.note_quarter(quarter);
        }
    }

    pub fn note_quarter(&mut self, quarter: Quarter) {
        if !self.quarters.contains(&quarter) {
            self.quarters.push(quarter);
        }
    }
}
