//! The public documents. They are built from aggregates only, and name a client's value only through [`Rule`].

mod atom;
mod changelog;
mod cluster;
mod detail;
mod distinctive;
mod feed;
mod fix_evidence;
mod health;
mod insights;
mod metrics;
mod releases;
mod report;
mod repro;
mod rule;
mod scope;
mod settings;
mod stats;
mod title;
mod trends;

pub use atom::Atom;
pub use changelog::Changelog;
pub use cluster::FeedCluster;
pub use detail::{ClusterDetail, Similar, Surroundings};
pub use feed::{Feed, FeedQuery, withholding_notice};
pub use health::{Component, Condition, Health, LedgerStatus};
pub use insights::InsightsDocument;
pub use metrics::metrics;
pub use releases::ReleaseList;
pub use report::{Report, Reports};
pub use rule::Rule;
pub use scope::{Scope, Viewed};
pub use settings::{Projects, PublicSettings};
pub use stats::{Stats, StatsInput};
pub use trends::{Interval, Trends};

fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

fn to_four_places(number: f64) -> f64 {
    (number * 1e4).round() / 1e4
}
