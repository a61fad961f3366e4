//! What grouping needs of the ledger: one project's clusters, inside a transaction.

use std::{collections::HashMap, ops::DerefMut};

use super::{BySignature, Cluster, ClusterId, EventKind, SignatureId, postings::Postings};
use crate::{
    aggregate::{Facts, Policy, Secret, Sighted, Sources, Summary},
    record::Label,
    runtime::Runtime,
    storage::Result,
};

/// What a slice adds to one cluster.
pub struct Plan {
    pub id: ClusterId,
    pub is_new: bool,
    /// Whether its first record is made of values that are already public.
    pub is_familiar: bool,
    pub sources: Sources,
    pub records: usize,
    /// Each with all who are known to have sent it.
    pub signatures: Vec<(SignatureId, Sources)>,
}

/// What is in no cluster any more, or never was, for lack of room.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Evicted {
    pub clusters: u64,
    pub records: u64,
}

pub trait ClusterStore {
    /// A cluster that is being changed.
    type Open: DerefMut<Target = Cluster>;

    fn policy(&self) -> &Policy<'_>;
    fn runtime(&self) -> &dyn Runtime;
    fn secret(&self) -> Result<Secret>;
    fn new_id(&self) -> ClusterId;

    /// The cluster of each signature that has one.
    fn homes(&self, signatures: &[SignatureId]) -> Result<HashMap<SignatureId, ClusterId>>;
    /// What the search needs of each cluster that has failing lanes, as JSON, strongest first.
    fn lane_listings(&self) -> Result<Vec<(ClusterId, String)>>;
    fn lane_profile(&self, id: ClusterId) -> Result<Option<String>>;

    fn crash_postings(&self, keys: &[&Label]) -> Result<Postings>;
    /// Who sent each of these signatures before it was evicted.
    fn earlier_sources(&self, signatures: &[SignatureId]) -> Result<HashMap<SignatureId, Sources>>;

    /// Deletes the stored clusters that must give way. Returns their ids, and those of the plans that get no room.
    fn make_room(&self, plans: &[&Plan], evicted: &mut Evicted) -> Result<Vec<ClusterId>>;
    fn create(&self, id: ClusterId) -> Self::Open;
    /// A new cluster for the signatures of one whose row is damaged. It is hidden if any of that one was.
    fn replace_damaged(&self, id: ClusterId) -> Result<Self::Open>;
    fn open(&self, id: ClusterId) -> Result<Option<Self::Open>>;
    /// Counts records under their signatures, for all time and by quarter. Give the strongest signatures first.
    fn count_in(&self, open: &mut Self::Open, arrivals: &[(SignatureId, &[Sighted])]) -> Result<()>;
    fn update_this_quarter<R>(
        &self,
        open: &mut Self::Open,
        change: impl FnOnce(&mut BySignature<Summary>) -> R,
    ) -> Result<R>;
    /// Makes `other` part of `open`, in every quarter. Its id redirects from now on.
    fn absorb(&self, open: &mut Self::Open, other: Self::Open) -> Result<()>;
    fn announce(&self, open: &mut Self::Open, event: EventKind);
    /// Tidies and stores a cluster, and publishes it if it is due. Returns the sum of its signatures.
    fn save(&self, open: &mut Self::Open) -> Result<Facts>;
}
