//! What an operator watches: health and metrics.

mod health;
mod metrics;

pub use health::{Component, Condition, Health, LedgerStatus};
pub use metrics::metrics;
