//! The settings in force, and the projects.

use serde::Serialize;

use crate::{record::Product, settings::Settings};

/// The settings in force.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct PublicSettings {
    min_sources: u32,
    /// `networks` or `deployments`.
    sources: &'static str,
    rate_limit: u32,
    cluster_distance: u32,
    retention_days: u32,
    cache_seconds: u32,
    batch_wait_ms: u32,
    default_product: Product,
    /// Where a file of this service's source can be read, once a slash and its path are appended.
    source_url: Option<String>,
    /// The operator's message for the top of the dashboard.
    notice: Option<String>,
}

impl PublicSettings {
    pub fn of(settings: &Settings) -> Self {
        Self {
            min_sources: settings.min_sources,
            sources: if settings.trusts_deployments { "deployments" } else { "networks" },
            rate_limit: settings.rate_limit,
            cluster_distance: settings.cluster_distance,
            retention_days: settings.retention_days,
            cache_seconds: settings.cache_seconds,
            batch_wait_ms: settings.batch_wait_ms,
            default_product: settings.default_product,
            source_url: settings.source_url.clone(),
            notice: settings.notice.clone(),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Projects {
    projects: Vec<Project>,
    /// The one that reads give without `?product=`.
    default_product: Product,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Project {
    name: Product,
    title: String,
    /// The number in its DSN.
    id: Option<u64>,
    modules: Vec<String>,
    repository: Option<String>,
    /// Where a line of its source can be read, with `{version}`, `{file}` and `{line}` to fill in.
    source_url: Option<String>,
    /// Whether Sentry's sessions count as its runs.
    sessions: bool,
    kind: ProjectKind,
}

/// What a project mainly reports.
#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
enum ProjectKind {
    Failures,
    Commands,
    Crashes,
}

impl Projects {
    pub fn of(settings: &Settings) -> Self {
        let projects = settings.projects.iter().map(|project| Project {
            name: project.name,
            title: project.title.clone(),
            id: project.id,
            modules: project.modules.clone(),
            repository: project.repository.clone(),
            source_url: project.source_url.clone(),
            sessions: project.sessions,
            kind: match project.name {
                Product::VIBE_TOOLS => ProjectKind::Commands,
                name if name == Product::FORGE || project.id.is_none() => ProjectKind::Failures,
                _ => ProjectKind::Crashes,
            },
        });
        Self { projects: projects.collect(), default_product: settings.default_product }
    }
}
