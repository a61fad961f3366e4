//! How one kind of failure is grouped. [`super::place`] does the rest, alike for every kind.

use std::cmp::Reverse;

use super::{Cluster, ClusterId, SignatureId};
use crate::{
    aggregate::{Facts, Sighted, Sources},
    record::Record,
    storage::Result,
};

/// The records of one signature in one slice.
pub struct Arrival<'a, B> {
    pub id: SignatureId,
    pub reports: Vec<Sighted<'a>>,
    /// The first of them, and its body.
    pub first: (&'a Record, &'a B),
    /// Who sent it before it was evicted.
    pub earlier: Sources,
}

/// With only [`Grouping::signature`], each signature is a cluster.
pub trait Grouping {
    type Body;

    fn signature(&self, record: &Record, body: &Self::Body) -> SignatureId;

    /// Puts the signatures that have no cluster yet in the order in which they choose one.
    fn prepare(&mut self, strangers: &mut [Arrival<Self::Body>], _arriving: &[(ClusterId, usize)]) -> Result<()> {
        strangers.sort_by_key(|it| Reverse(it.reports.len()));
        Ok(())
    }

    /// The cluster that a new signature joins, or else `new_id`. Later signatures are judged as if it had.
    fn choose(&mut self, _arrival: &Arrival<Self::Body>, new_id: ClusterId) -> ClusterId {
        new_id
    }

    /// Of a cluster's signatures, the one that a new one is most like.
    fn most_alike(&self, _arrival: &Arrival<Self::Body>, _cluster: &Cluster) -> Option<SignatureId> {
        None
    }

    fn note_saved(&mut self, _cluster: &Cluster, _facts: &Facts) {}

    fn note_deleted(&mut self, _id: ClusterId) {}

    /// Whether a verdict on `cluster` can be trusted to cover a signature in it.
    fn verdict_covers(&self, _arrival: &Arrival<Self::Body>, _cluster: &Cluster) -> bool {
        true
    }

    /// Of the `due` signatures of a cluster, those that belong elsewhere.
    fn misplaced(&self, _cluster: &Cluster, _due: &[SignatureId]) -> Vec<SignatureId> {
        Vec::new()
    }

    /// Where a misplaced signature goes. `None` opens a cluster.
    fn new_home(&self, _signature: &Facts, _from: ClusterId) -> Option<ClusterId> {
        None
    }

    /// The clusters that may have the cause of one that has `grown`, smallest first.
    fn fold_candidates(&self, _grown: &[ClusterId]) -> Vec<ClusterId> {
        Vec::new()
    }

    /// A larger cluster with the same cause.
    fn fold_target(&self, _id: ClusterId) -> Option<ClusterId> {
        None
    }

    /// Reports a read that failed where it could not be.
    fn finish(&self) -> Result<()> {
        Ok(())
    }
}
