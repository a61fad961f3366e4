//! What a maintainer does to the ledger: triage and its undo, merge, split, delete and withdraw.

mod regrouping;
mod triage;
mod withdrawal;

pub use triage::Change;
pub use withdrawal::Erased;

use super::store::{clusters::OpenCluster, key::Key, writer::Writer};
use crate::{
    cluster::{ClusterId, ClusterStore, PatchError},
    storage::{Result, StorageError},
};

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum CurationError {
    #[error("there is no such cluster")]
    NoSuchCluster,
    #[error("{0}[{1}] must be the id of a cluster of the same project")]
    NotACluster(&'static str, usize),
    #[error("revision is not the latest: someone else has changed the cluster, so read it again")]
    StaleRevision,
    #[error("from must name a cluster other than this one")]
    NothingToMerge,
    #[error("from must bring the clusters merged into this one to at most 1,000")]
    TooManyMerged,
    #[error("signatures[{0}] must be the id of one of this cluster's signatures")]
    NoSuchSignature(usize),
    #[error("signatures must leave at least one in the cluster")]
    NothingLeft,
    #[error("value cannot be withdrawn: 20,000 already are")]
    TooManyWithdrawals,
    #[error(transparent)]
    Patch(#[from] PatchError),
    #[error(transparent)]
    Storage(#[from] StorageError),
}

type Outcome<T> = Result<T, CurationError>;

/// The cluster with this id, or the one that absorbed it.
fn find(writer: &Writer, id: ClusterId) -> Result<Option<OpenCluster>> {
    writer.open(writer.documents.get(Key::Alias(writer.policy.product, id))?.unwrap_or(id))
}
