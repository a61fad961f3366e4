//! Anonymous failure telemetry. docs/architecture.md follows a record through these modules.

// One panic stalls every other request in the isolate.
#![cfg_attr(
    not(test),
    deny(
        clippy::expect_used,
        clippy::indexing_slicing,
        clippy::panic,
        clippy::string_slice,
        clippy::unreachable,
        clippy::unwrap_used
    )
)]

pub mod aggregate;
pub mod alerts;
pub mod api;
pub mod cluster;
pub mod gate;
pub mod ingest;
pub mod ledger;
pub mod monitoring;
mod platform;
pub mod publish;
pub mod record;
pub mod runtime;
pub mod settings;
pub mod storage;
