//! The Worker's variables. A bad value falls back on its default and is reported by name.

use std::ops::RangeInclusive;

pub const MAX_RETENTION_DAYS: u32 = 90;
const MAX_NOTICE_CHARACTERS: usize = 300;

#[derive(Clone)]
pub struct Settings {
    pub min_sources: u32,
    pub rate_limit: u32,
    pub cluster_distance: u32,
    pub retention_days: u32,
    pub cache_seconds: u32,
    pub gate_shards: u32,
    pub notice: Option<String>,
    pub admin_token: Option<String>,
    /// A sentence for each bad value. It does not repeat the value, which could be a misplaced secret.
    pub problems: Vec<String>,
}

impl Settings {
    pub fn read(variable: &dyn Fn(&str) -> Option<String>) -> Self {
        let text = |name: &str| variable(name).map(|text| text.trim().to_owned()).filter(|text| !text.is_empty());
        let mut problems = Vec::new();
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
            notice: text("NOTICE").map(|notice| notice.chars().take(MAX_NOTICE_CHARACTERS).collect()),
            admin_token: text("ADMIN_TOKEN"),
            problems,
        }
    }

    pub fn problem(&self) -> Option<String> {
        (!self.problems.is_empty()).then(|| self.problems.join("; "))
    }
}
