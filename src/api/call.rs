//! What the Worker and the Ledger say to each other.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::{
    cluster::{ClusterId, Patch, SignatureId},
    ledger::{ExportCursor, RowBatch},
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
    /// The body is a [`Change`].
    Change(Option<Product>, ClusterId),
    /// The body is the value's spellings.
    Withdraw(Product),
    /// More of the sweep after a withdrawal or an import. The reply is whether it has finished.
    CatchUp,
    /// The reply is the next cursor on a line of its own, and then the page.
    ExportPage(Option<ExportCursor>),
    MayImport {
        replaces: bool,
    },
    /// The body is the rows.
    Stage(RowBatch),
    DiscardStaged(i64),
    Restore {
        upload: i64,
        format: usize,
        replaces: bool,
    },
    /// The body is a [`crate::ledger::LossReport`].
    Losses,
    TestWebhook,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Change {
    Triage(Patch),
    Merge(Vec<ClusterId>),
    Split(Vec<SignatureId>),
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

#[derive(Clone, Debug)]
pub struct Reply {
    pub status: u16,
    /// For a redirect, the path to go to.
    pub body: Rc<Vec<u8>>,
    pub rendered_at: Timestamp,
}

impl Reply {
    pub const MOVED: u16 = 301;
}
