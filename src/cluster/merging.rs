//! A maintainer's merges and splits. A merge keeps all that the other cluster was, so that a split can restore it.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{Cluster, ClusterId, SignatureId};
use crate::aggregate::{Facts, Policy};

/// So many signatures may join one merged cluster. Later ones are counted in its remainder, and so still go with it.
const LATER_SIGNATURE_CAPACITY: usize = 256;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Merged {
    /// As it was, without its counts.
    pub cluster: Cluster,
    /// All that are its own: what it brought, its remainder, and those that have joined it since.
    pub signatures: BTreeSet<SignatureId>,
    later: BTreeSet<SignatureId>,
    pub privacy: Option<Privacy>,
}

/// Why the public sees a merged cluster's records counted, and none of its values or sources.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Privacy {
    Hidden,
    /// The target had too few sources. The next record lifts this, so that it is never the merge that publishes.
    Waiting,
}

/// Where a signature is counted when it has no place of its own. The oldest merge that holds it is the innermost.
pub(super) fn remainder_for(merged: &[Merged], id: SignatureId) -> SignatureId {
    let own = merged.iter().find(|it| it.signatures.contains(&id));
    match own {
        _ if id.is_remainder() => id,
        Some(merged) => SignatureId::remainder_of(merged.cluster.id),
        None => SignatureId::REMAINDER,
    }
}

impl Cluster {
    pub fn remainder_for(&self, id: SignatureId) -> SignatureId {
        remainder_for(&self.merged, id)
    }

    pub fn private_signatures(&self) -> BTreeSet<SignatureId> {
        self.merged.iter().filter(|it| it.privacy.is_some()).flat_map(|it| it.signatures.iter().copied()).collect()
    }

    /// What the publication rule is applied to. `None` if that is simply [`Cluster::facts`].
    pub fn facts_without_private(&self) -> Option<Facts> {
        let private = Some(self.private_signatures()).filter(|ids| !ids.is_empty())?;
        let mut signatures = self.signatures.clone();
        signatures.conceal(&private);
        Some(signatures.whole())
    }

    pub fn has_enough_sources(&self, min_sources: u32) -> bool {
        let private = self.private_signatures();
        let open = self.signatures.all().filter(|(id, _)| !private.contains(id)).map(|(_, it)| it.summary.sources);
        open.reduce(|all, it| all.union(it)).is_some_and(|sources| sources.count() >= min_sources)
    }

    /// Takes in `other`'s counts, and keeps its own verdict, note, link and visibility.
    pub fn merge(&mut self, mut other: Self, policy: &Policy) {
        let privacy = match other.triage.is_hidden {
            true => Some(Privacy::Hidden),
            false => (!self.has_enough_sources(policy.min_sources)).then_some(Privacy::Waiting),
        };
        let signatures = other.own_ids();
        let remainder = SignatureId::remainder_of(other.id);
        other.signatures.regroup(|id| if id == SignatureId::REMAINDER { remainder } else { id });
        self.pinned = &self.claims() | &other.claims();
        self.signatures.absorb(std::mem::take(&mut other.signatures));
        self.hourly.absorb(other.hourly.clone());
        self.aliases.extend(other.aliases.iter().chain([&other.id]));
        self.merged.append(&mut other.merged);
        self.merged.push(Merged { cluster: other, signatures, later: BTreeSet::new(), privacy });
    }

    /// The ids under which its counts are kept once it is merged.
    pub fn own_ids(&self) -> BTreeSet<SignatureId> {
        let inner = self.merged.iter().flat_map(|it| it.signatures.iter().copied());
        self.claims().into_iter().chain(inner).chain([SignatureId::remainder_of(self.id)]).collect()
    }

    /// Lets a new signature share the fate of the one that it is most like. Returns the id to count it under.
    pub fn file_beside(&mut self, new: SignatureId, like: SignatureId) -> SignatureId {
        if self.merged.iter().any(|it| it.signatures.contains(&like) && it.later.len() >= LATER_SIGNATURE_CAPACITY) {
            return self.remainder_for(like);
        }
        for merged in self.merged.iter_mut().filter(|it| it.signatures.contains(&like)) {
            merged.signatures.insert(new);
            merged.later.insert(new);
            self.pinned.insert(new);
        }
        new
    }

    /// Ends [`Privacy::Waiting`].
    pub fn note_new_records(&mut self) {
        for merged in &mut self.merged {
            merged.privacy.take_if(|privacy| *privacy == Privacy::Waiting);
        }
    }

    /// Takes out the signatures, and returns their cluster and every id that went. If they are what one merge
    /// brought, that cluster is restored; otherwise it is made by `create`.
    pub fn split(
        &mut self,
        ids: &BTreeSet<SignatureId>,
        create: impl FnOnce() -> Self,
    ) -> (Self, BTreeSet<SignatureId>) {
        let was_brought = |merged: &Merged| {
            let mut brought = merged.signatures.difference(&merged.later).filter(|id| !id.is_remainder());
            ids.is_subset(&merged.signatures)
                && brought.all(|id| ids.contains(id) || self.signatures.get(*id).is_none())
        };
        let (mut other, ids) = match self.merged.iter().position(was_brought) {
            Some(place) => {
                let Merged { mut cluster, signatures, .. } = self.merged.remove(place);
                cluster.merged = self.merged.extract_if(..place, |it| it.signatures.is_subset(&signatures)).collect();
                cluster.pinned.extend(cluster.merged.iter().flat_map(|it| it.later.iter()));
                cluster.pinned.retain(|id| signatures.contains(id));
                (cluster, signatures)
            }
            None => {
                let mut cluster = create();
                (cluster.triage.is_hidden, cluster.pinned) = (self.triage.is_hidden, ids.clone());
                (cluster, ids.clone())
            }
        };
        other.signatures = self.signatures.split_off(&ids);
        let remainder = SignatureId::remainder_of(other.id);
        other.signatures.regroup(|id| if id == remainder { SignatureId::REMAINDER } else { id });
        other.quarters.clear();

        let went = |alias: &ClusterId| *alias == other.id || other.aliases.contains(alias);
        self.aliases.retain(|alias| !went(alias));
        let mut was_hidden = false;
        for merged in &mut self.merged {
            was_hidden |= merged.privacy == Some(Privacy::Hidden) && !merged.signatures.is_disjoint(&ids);
            merged.signatures.retain(|id| !ids.contains(id));
            merged.cluster.aliases.retain(|alias| !went(alias));
        }
        other.triage.is_hidden |= was_hidden;
        self.pinned = &self.claims() - &ids;
        self.merged.retain(|merged| merged.signatures.iter().any(|&id| self.signatures.get(id).is_some()));
        (other, ids)
    }
}
