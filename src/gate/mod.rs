//! The Gate: the rate limit, and shared R2 writes for small requests. It keeps everything in memory.

mod allowance;
mod sharing;
mod windows;

pub use allowance::{Allowance, Traffic};
pub use sharing::is_small;
pub use windows::{Charge, WINDOW_SECONDS};

use std::cell::RefCell;

use serde::{Deserialize, Serialize};

use crate::{
    record::{Product, Timestamp},
    runtime::Runtime,
    storage::ObjectStore,
};
use sharing::Sharing;
use windows::Windows;

/// During a deploy this may meet a Gate or a Worker of 0.1, so it keeps the fields that they need.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ask {
    #[serde(rename = "network")]
    pub allowance: Allowance,
    pub records: u32,
    pub limit: u32,
    #[serde(rename = "dues")]
    pub refund: Refund,
    /// Present when the records come along, to be stored. The name is that of their format, so that a Gate that writes
    /// another leaves them to the Worker.
    #[serde(default, rename = "format_3")]
    pub store: Option<StoreRequest>,
}

impl Ask {
    /// The limit that stands for none.
    pub const UNLIMITED: u32 = u32::MAX;

    /// Charges nothing.
    pub fn refund(allowance: Allowance, refund: Charge) -> Self {
        Self { allowance, records: 0, limit: Self::UNLIMITED, refund: Refund { owed: 0, charge: refund }, store: None }
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Refund {
    /// Always 0. A Gate of 0.1 needs it.
    owed: u32,
    /// Records that were charged and then could not be stored.
    #[serde(rename = "refund")]
    charge: Charge,
}

/// How to store the records of a request.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct StoreRequest {
    pub product: Product,
    pub retention_days: u32,
    pub wait_ms: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Answer {
    Granted {
        at: Timestamp,
        /// Whether the records are in R2. If not, the Worker puts them there.
        #[serde(default)]
        is_stored: bool,
    },
    Refused {
        retry_after: u64,
    },
}

#[derive(Default)]
pub struct Gate {
    windows: RefCell<Windows>,
    sharing: Sharing,
}

impl Gate {
    /// `records` are those to store, as [`crate::storage::encode_records`] writes them.
    pub async fn answer(
        &self,
        objects: &impl ObjectStore,
        runtime: &dyn Runtime,
        ask: Ask,
        records: Vec<u8>,
    ) -> Answer {
        let at = runtime.now();
        self.windows.borrow_mut().refund(ask.allowance, ask.refund.charge);
        if ask.limit != Ask::UNLIMITED
            && let Err(retry_after) = self.windows.borrow_mut().charge(ask.allowance, ask.records, ask.limit, at)
        {
            return Answer::Refused { retry_after };
        }
        let is_stored = match ask.store.filter(|_| !records.is_empty()) {
            Some(request) => self.sharing.store(objects, runtime, request, (records, ask.records)).await,
            None => false,
        };
        Answer::Granted { at, is_stored }
    }

    /// Forgets the allowances that have been quiet for a minute. Returns whether any are left.
    pub fn forget_quiet(&self, now: Timestamp) -> bool {
        self.windows.borrow_mut().forget_quiet(now)
    }
}
