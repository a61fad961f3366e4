//! The Worker's variables. A bad value falls back on its default and is reported by name.

mod changes;
mod projects;
mod webhook;

pub use changes::ParameterChange;
pub use projects::Project;
pub use webhook::{Webhook, WebhookFormat};

use std::ops::RangeInclusive;

use crate::record::Product;

pub const MAX_RETENTION_DAYS: u32 = 90;
pub const MAX_URL_CHARACTERS: usize = 500;
const LOCATIONS: [&str; 9] = ["wnam", "enam", "sam", "weur", "eeur", "apac", "oc", "afr", "me"];
const MAX_NOTICE_CHARACTERS: usize = 300;

#[derive(Clone)]
pub struct Settings {
    pub min_sources: u32,
    pub rate_limit: u32,
    pub cluster_distance: u32,
    pub retention_days: u32,
    pub cache_seconds: u32,
    pub gate_shards: u32,
    pub batch_wait_ms: u32,
    /// `SOURCES=deployments`: deployment ids count as sources whatever network they come from.
    pub trusts_deployments: bool,
    /// The built-in products, then those of `PROJECTS` that could be read.
    pub projects: Vec<Project>,
    /// What is wrong with `PROJECTS`. It stops nothing that is already stored or configured.
    pub projects_problem: Option<String>,
    pub default_product: Product,
    /// Without a slash at the end.
    pub public_url: Option<String>,
    /// Where a file of the source can be read, once its path is appended.
    pub source_url: Option<String>,
    /// Where Cloudflare should put a Durable Object that does not exist yet.
    pub location_hint: Option<String>,
    pub webhook: Option<Webhook>,
    pub notice: Option<String>,
    pub admin_token: Option<String>,
    /// A sentence for each bad value. It does not repeat the value, which could be a misplaced secret.
    pub problems: Vec<String>,
    /// The same for settings that decide neither what is published nor what is deleted. The service goes on.
    pub warnings: Vec<String>,
}

impl Settings {
    pub fn read(variable: &dyn Fn(&str) -> Option<String>) -> Self {
        let text = |name: &str| variable(name).map(|text| text.trim().to_owned()).filter(|text| !text.is_empty());
        let (mut problems, mut warnings) = (Vec::new(), Vec::new());
        let trusts_deployments = match text("SOURCES").map(|text| text.to_ascii_lowercase()).as_deref() {
            None | Some("networks") => false,
            Some("deployments") => true,
            Some(_) => {
                problems.push("SOURCES must be networks or deployments".to_owned());
                false
            }
        };
        let (projects, projects_problem) = projects::read(text("PROJECTS").as_deref());
        let default_product = text("DEFAULT_PRODUCT").map_or(Product::FORGE, |name| {
            projects.iter().map(|project| project.name).find(|known| known.name() == name).unwrap_or_else(|| {
                warnings.push("DEFAULT_PRODUCT must be forge, vibe-tools or a name in PROJECTS".to_owned());
                Product::FORGE
            })
        });
        let mut url = |name: &str| {
            let url = Some(text(name)?.trim_end_matches('/').to_owned()).filter(|url| is_web_url(url));
            warnings.extend(url.is_none().then(|| format!("{name} must be an http or https URL")));
            url
        };
        let (public_url, source_url) = (url("PUBLIC_URL"), url("SOURCE_URL"));
        let location_hint = text("LOCATION_HINT").filter(|hint| LOCATIONS.contains(&hint.as_str()));
        if location_hint.is_none() && text("LOCATION_HINT").is_some() {
            warnings.push(format!("LOCATION_HINT must be one of {}", LOCATIONS.join(", ")));
        }
        let webhook = Webhook::read(&text).unwrap_or_else(|problem| {
            warnings.push(problem.to_owned());
            None
        });
        let mut number = |name: &str, default: u32, range: RangeInclusive<u32>| {
            let Some(text) = text(name) else { return default };
            text.parse().ok().filter(|number| range.contains(number)).unwrap_or_else(|| {
                problems.push(format!("{name} must be a whole number from {} to {}", range.start(), range.end()));
                default
            })
        };
        Self {
            min_sources: number("MIN_SOURCES", 5, 1..=32),
            rate_limit: number("RATE_LIMIT", 1_000, 0..=u32::MAX),
            cluster_distance: number("CLUSTER_DISTANCE", 26, 0..=64),
            retention_days: number("RETENTION_DAYS", MAX_RETENTION_DAYS, 1..=MAX_RETENTION_DAYS),
            cache_seconds: number("CACHE_SECONDS", 10, 0..=86_400),
            gate_shards: number("GATE_SHARDS", 1, 1..=64),
            batch_wait_ms: number("BATCH_WAIT_MS", 250, 0..=10_000),
            trusts_deployments,
            projects,
            projects_problem,
            default_product,
            public_url,
            source_url,
            location_hint,
            webhook,
            notice: text("NOTICE").map(|notice| notice.chars().take(MAX_NOTICE_CHARACTERS).collect()),
            admin_token: text("ADMIN_TOKEN"),
            problems,
            warnings,
        }
    }

    pub fn project(&self, name: Product) -> Option<&Project> {
        self.projects.iter().find(|project| project.name == name)
    }

    pub fn project_with_id(&self, id: u64) -> Option<&Project> {
        self.projects.iter().find(|project| project.id == Some(id))
    }

    pub fn warning(&self) -> Option<String> {
        let all: Vec<&str> = self.projects_problem.iter().chain(&self.warnings).map(String::as_str).collect();
        (!all.is_empty()).then(|| all.join("; "))
    }

    pub fn problem(&self) -> Option<String> {
        (!self.problems.is_empty()).then(|| self.problems.join("; "))
    }
}

/// Whether text can be shown as a link.
pub fn is_web_url(text: &str) -> bool {
    let rest = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://"));
    rest.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '['))
        && text.len() <= MAX_URL_CHARACTERS
        && text.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"<>\\".contains(&byte))
}
