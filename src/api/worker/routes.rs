//! The route table.

use crate::{
    cluster::ClusterId,
    ingest::Protocol,
    record::{Product, Quarter},
};

const MAX_SEGMENTS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    Dashboard,
    /// `None` is a malformed name.
    Ingest(Protocol, Option<Product>),
    /// With the id of a project.
    Sentry(Protocol, Option<u64>),
    /// With the name of a project, and the same as an id.
    Lookup(Option<Product>, Option<u64>),
    Read(Read),
    Admin(Admin),
}

/// A `None` is a malformed id or quarter, which is looked for and not found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Read {
    Stats,
    Feed,
    Cluster(Option<ClusterId>),
    Trends,
    Changelog,
    Atom,
    Insights,
    Releases,
    Projects,
    Reports,
    Report(Option<Quarter>),
    Health,
    Metrics,
    Settings,
    OpenApi,
    Schema,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Admin {
    Analyze,
    Clusters,
    Cluster(Option<ClusterId>, OnCluster),
    Undo,
    Delete,
    Withdraw,
    Export,
    Import,
    TestWebhook,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OnCluster {
    Itself,
    Merge,
    Split,
}

/// Empty ones are ignored, as when an endpoint that ends in a slash is joined to a path that starts with one.
fn segments(path: &str) -> impl Iterator<Item = &str> {
    path.split('/').filter(|segment| !segment.is_empty())
}

pub fn is_admin(path: &str) -> bool {
    segments(path).take(2).eq(["v1", "admin"])
}

impl Route {
    pub fn of(path: &str) -> Option<Self> {
        let segments: Vec<&str> = segments(path).take(MAX_SEGMENTS).collect();
        let on_cluster = |id, action| Self::Admin(Admin::Cluster(ClusterId::parse(id), action));
        Some(match segments[..] {
            [] => Self::Dashboard,
            ["v1", "ingest" | "records"] => Self::Ingest(Protocol::FailureRecords, Some(Product::FORGE)),
            ["v1", "ingest", name] => Self::Ingest(Protocol::FailureRecords, Product::parse(name)),
            ["api", "pipeline"] => Self::Ingest(Protocol::VibeTools, Some(Product::VIBE_TOOLS)),
            ["v1", "projects"] => Self::Read(Read::Projects),
            ["v1", "releases"] => Self::Read(Read::Releases),
            ["v1", "stats"] => Self::Read(Read::Stats),
            ["v1", "feed"] => Self::Read(Read::Feed),
            ["v1", "feed", "trends.json"] => Self::Read(Read::Trends),
            ["v1", "feed", "changelog.json"] => Self::Read(Read::Changelog),
            ["v1", "feed", "atom.xml"] => Self::Read(Read::Atom),
            ["v1", "clusters", id] => Self::Read(Read::Cluster(ClusterId::parse(id))),
            ["v1", "insights"] => Self::Read(Read::Insights),
            ["v1", "reports"] => Self::Read(Read::Reports),
            ["v1", "reports", file] => Self::Read(Read::Report(file.strip_suffix(".json").and_then(Quarter::parse))),
            ["v1", "health"] => Self::Read(Read::Health),
            ["v1", "metrics"] => Self::Read(Read::Metrics),
            ["v1", "settings"] => Self::Read(Read::Settings),
            ["v1", "openapi.json"] => Self::Read(Read::OpenApi),
            ["v1", "schema"] => Self::Read(Read::Schema),
            ["v1", "admin", "analyze"] => Self::Admin(Admin::Analyze),
            ["v1", "admin", "clusters"] => Self::Admin(Admin::Clusters),
            ["v1", "admin", "clusters", id] => on_cluster(id, OnCluster::Itself),
            ["v1", "admin", "clusters", id, "merge"] => on_cluster(id, OnCluster::Merge),
            ["v1", "admin", "clusters", id, "split"] => on_cluster(id, OnCluster::Split),
            ["v1", "admin", "undo"] => Self::Admin(Admin::Undo),
            ["v1", "admin", "delete"] => Self::Admin(Admin::Delete),
            ["v1", "admin", "withdraw"] => Self::Admin(Admin::Withdraw),
            ["v1", "admin", "webhook", "test"] => Self::Admin(Admin::TestWebhook),
            ["v1", "admin", "export"] => Self::Admin(Admin::Export),
            ["v1", "admin", "import"] => Self::Admin(Admin::Import),
            // A DSN may have a path, as behind a proxy.
            [.., "api", id, "envelope"] if !is_admin(path) => Self::Sentry(Protocol::Sentry, id.parse().ok()),
            [.., "api", id, "store"] if !is_admin(path) => Self::Sentry(Protocol::SentryEvent, id.parse().ok()),
            [.., "v1", "lookup", name] if !is_admin(path) => Self::Lookup(Product::parse(name), name.parse().ok()),
            _ => return None,
        })
    }

    /// As in an `Allow` header.
    pub fn methods(&self) -> &'static str {
        match self {
            Self::Dashboard | Self::Read(_) => "GET, HEAD, OPTIONS",
            Self::Ingest(..) | Self::Sentry(..) | Self::Lookup(..) => "POST, OPTIONS",
            Self::Admin(Admin::Export) => "GET",
            Self::Admin(Admin::Clusters | Admin::Cluster(_, OnCluster::Itself)) => "GET, PATCH",
            Self::Admin(_) => "POST",
        }
    }
}
