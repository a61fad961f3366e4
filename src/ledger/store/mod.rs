//! The tables: documents, the index of the clusters, and the transaction that changes both.

pub(super) mod capacity;
pub(super) mod clusters;
pub(super) mod copies;
pub(super) mod documents;
pub(super) mod evicted;
pub(super) mod hidden;
pub(super) mod index;
pub(super) mod key;
pub(super) mod leftovers;
pub(super) mod meter;
pub(super) mod queries;
pub(super) mod seen;
pub(super) mod seen_pages;
pub(super) mod set_aside;
pub(super) mod state;
pub(super) mod suspects;
pub(super) mod writer;
