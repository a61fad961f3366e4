//! Moves raw records into the aggregates, a slice at a time and exactly once.

mod backlog;
mod commit;
mod count;
mod selection;
mod slice;
mod slice_size;

pub use backlog::Backlog;
pub use commit::Progress;
