//! What a maintainer asks the Ledger to change.

use serde::{Deserialize, Serialize};

use crate::{
    cluster::{ClusterId, Patch, SignatureId},
    ledger::Change,
    record::{Label, Product},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Curation {
    /// Without one, the project of the first cluster named, or else the default.
    pub product: Option<Product>,
    pub is_dry_run: bool,
    pub action: Action,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    /// With the revision that the maintainer saw.
    Triage(ClusterId, Option<u32>, Patch),
    TriageMany(Vec<(ClusterId, Option<u32>)>, Patch),
    Undo(Vec<ClusterId>, Change),
    Merge(ClusterId, Vec<ClusterId>),
    Split(ClusterId, Vec<SignatureId>),
    Delete(Vec<ClusterId>),
    /// One slice: the value's spellings, and where the last slice ended. The reply is an [`crate::ledger::Erased`].
    Withdraw(Vec<Label>, Option<String>),
}
