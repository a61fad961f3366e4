//! What the Worker and the Ledger say to each other.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::{
    error::{ApiError, ErrorReply},
    http::to_json,
};
use crate::{
    cluster::{ClusterId, Patch},
    publish::{FeedQuery, Interval},
    record::{Product, Quarter, Timestamp},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Call {
    Read(Reading),
    /// The same, without the publication rule or the cache.
    AdminRead(Reading),
    /// One slice.
    Analyze,
    /// One slice, and more by alarm until the backlog is gone.
    Wake,
    Triage(ClusterId, Patch),
    Export,
    Import,
}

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

#[derive(Clone, Debug)]
pub struct Reply {
    pub status: u16,
    /// For a redirect, the path to go to.
    pub body: Rc<Vec<u8>>,
    pub rendered_at: Timestamp,
}

impl Reply {
    pub const MOVED: u16 = 301;

    pub(super) fn of_error(error: &ApiError, now: Timestamp) -> Self {
        Self { status: error.status, body: to_json(&ErrorReply { error }), rendered_at: now }
    }
}
