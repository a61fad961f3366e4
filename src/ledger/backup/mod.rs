//! Exports, imports and daily snapshots.

pub(super) mod export;
mod import;
mod snapshot;

pub use export::ExportCursor;
pub use import::{ImportError, RowBatch, RowList};
pub use snapshot::SNAPSHOT_PREFIX;
