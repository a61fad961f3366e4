//! The public documents. They are built from aggregates only, and name a client's value only through [`Rule`].

mod atom;
mod changelog;
mod cluster;
mod feed;
mod health;
mod insights;
mod metrics;
mod ranking;
mod report;
mod repro;
mod rule;
mod stats;
mod trends;

pub use atom::atom;
pub use changelog::Changelog;
pub use cluster::{ClusterDetail, Scope};
pub use feed::{Feed, FeedQuery};
pub use health::{Component, Condition, Health};
pub use insights::InsightsDocument;
pub use metrics::metrics;
pub use report::{Report, Reports};
pub use rule::Rule;
pub use stats::{PublicSettings, Stats, StatsInput};
pub use trends::{Interval, Trends};

fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

fn to_four_places(number: f64) -> f64 {
    (number * 1e4).round() / 1e4
}
