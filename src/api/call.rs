//! What the Worker and the Ledger say to each other.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::reading::Reading;
use crate::{
    ledger::{ExportCursor, Piece, RowBatch},
    record::{Product, Timestamp},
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
    /// The body is a [`super::curation::Curation`].
    Curate,
    /// The body is the record of a crash. The reply is what the public knows of it.
    LookUp {
        product: Product,
        origin: String,
    },
    /// One step of an upgrade, of building the index or of erasing what is withdrawn. The reply is whether all are done.
    CatchUp,
    /// Go on without the withdrawals or the secret that were lost.
    Resume,
    /// The reply is the next cursor on a line of its own, and then the page.
    ExportPage(Option<ExportCursor>),
    MayImport {
        replaces: bool,
    },
    /// The body is the rows.
    Stage(RowBatch),
    /// A piece that is not the last has been staged.
    Staged(Piece),
    DiscardStaged(i64),
    Restore {
        #[serde(flatten)]
        last: Piece,
        replaces: bool,
    },
    /// The body is a [`crate::aggregate::LossReport`].
    Losses,
    TestWebhook,
}

impl Call {
    /// Whether the Worker may make it again and again for one request, each time for a share of some long work.
    pub fn is_one_of_many(&self) -> bool {
        matches!(
            self,
            Self::Analyze | Self::Curate | Self::CatchUp | Self::ExportPage(_) | Self::Stage(_) | Self::Restore { .. }
        )
    }
}

/// What an import restored.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Imported {
    pub documents: u64,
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
