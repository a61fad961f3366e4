//! The documents that the Worker may ask the Ledger for.

use serde::{Deserialize, Serialize};

use crate::{
    cluster::ClusterId,
    publish::{FeedQuery, Interval},
    record::{Product, Quarter},
};

/// A document to read. It is also the key in both caches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reading {
    pub view: View,
    pub product: Option<Product>,
    /// For links.
    pub origin: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum View {
    Stats,
    Feed(FeedQuery),
    Cluster(ClusterId),
    Trends(Interval),
    Changelog,
    Atom,
    Insights,
    Releases,
    Reports,
    Report(Quarter),
    Health,
    Metrics,
}

impl Reading {
    pub fn cache_key(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }
}
