//! The route table.

use crate::{
    cluster::ClusterId,
    ingest::Protocol,
    record::{Product, Quarter},
};

pub const ADMIN_PREFIX: &str = "/v1/admin";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    Dashboard,
    /// `None` is a malformed name.
    Ingest(Protocol, Option<Product>),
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
    Cluster(Option<ClusterId>),
    Export,
    Import,
}

impl Route {
    pub fn of(path: &str) -> Option<Self> {
        let segments: Vec<&str> = path.trim_end_matches('/').split('/').skip(1).take(5).collect();
        Some(match segments[..] {
            [] => Self::Dashboard,
            ["v1", "ingest" | "records"] => Self::Ingest(Protocol::FailureRecords, Some(Product::FORGE)),
            ["v1", "ingest", name] => Self::Ingest(Protocol::FailureRecords, Product::parse(name)),
            ["api", "pipeline"] => Self::Ingest(Protocol::VibeTools, Some(Product::VIBE_TOOLS)),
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
            ["v1", "admin", "clusters", id] => Self::Admin(Admin::Cluster(ClusterId::parse(id))),
            ["v1", "admin", "export"] => Self::Admin(Admin::Export),
            ["v1", "admin", "import"] => Self::Admin(Admin::Import),
            _ => return None,
        })
    }

    /// As in an `Allow` header.
    pub fn methods(&self) -> &'static str {
        match self {
            Self::Dashboard | Self::Read(_) => "GET, HEAD, OPTIONS",
            Self::Ingest(..) => "POST, OPTIONS",
            Self::Admin(Admin::Analyze | Admin::Import) => "POST",
            Self::Admin(Admin::Clusters | Admin::Export) => "GET",
            Self::Admin(Admin::Cluster(_)) => "GET, PATCH",
        }
    }
}
