//! What a maintainer asks the Ledger to change.

use serde::{Deserialize, Serialize};

use crate::{
    cluster::{ClusterId, Patch, SignatureId},
    record::{Label, Product},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Curation {
    One(Option<Product>, ClusterId, Change),
    /// With the value's spellings.
    Withdraw(Product, Vec<Label>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Change {
    Triage(Patch),
    Merge(Vec<ClusterId>),
    Split(Vec<SignatureId>),
}
