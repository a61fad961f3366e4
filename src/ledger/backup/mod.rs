//! Exports, imports and daily snapshots.

pub(super) mod export;
mod import;
mod rows;
mod snapshot;
pub(super) mod upload;

pub use export::ExportCursor;
pub use rows::{ImportError, RowBatch, RowList};
pub use snapshot::SNAPSHOT_PREFIX;
pub use upload::Piece;
