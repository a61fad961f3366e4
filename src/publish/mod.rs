//! The public documents. They are built from aggregates only, and name a client's value only through [`Rule`].

mod atom;
mod changelog;
mod detail;
mod distinctive;
mod feed;
mod feed_cluster;
mod fix_evidence;
mod insights;
mod lookup;
mod releases;
mod report;
mod report_cluster;
mod repro;
mod rule;
mod scope;
mod settings;
mod stack;
mod stats;
mod title;
mod trends;
mod viewed;

pub use atom::Atom;
pub use changelog::Changelog;
pub use detail::{ClusterDetail, Similar, Surroundings};
pub use feed::{Feed, FeedQuery, Sort, withholding_notice};
pub use feed_cluster::FeedCluster;
pub use insights::InsightsDocument;
pub use lookup::Lookup;
pub use releases::ReleaseList;
pub use report::{Report, Reports};
pub use rule::Rule;
pub use scope::Scope;
pub use settings::{Projects, PublicSettings};
pub use stats::{Stats, StatsInput};
pub use trends::{Interval, Trends};
pub use viewed::Viewed;

fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

fn to_four_places(number: f64) -> f64 {
    (number * 1e4).round() / 1e4
}
