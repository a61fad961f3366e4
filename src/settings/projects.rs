//! `PROJECTS`: the projects that a service takes records for.

use serde_json::Value;

use super::is_web_url;
use crate::record::Product;

/// Stats, metrics and housekeeping each visit every project.
const MAX_PROJECTS: usize = 100;
const MAX_TITLE_CHARACTERS: usize = 100;
/// The largest whole number that every JSON reader keeps exact.
const MAX_ID: u64 = (1 << 53) - 1;

#[derive(Clone, Debug, PartialEq)]
pub struct Project {
    pub name: Product,
    /// The number in its DSN. Without one it takes no envelopes.
    pub id: Option<u64>,
    pub title: String,
    /// Its own top-level modules or packages. Only their frames are kept.
    pub modules: Vec<String>,
    /// Without a slash at the end.
    pub repository: Option<String>,
    /// Where a line of its source can be read, with `{version}`, `{file}` and `{line}` to fill in.
    pub source_url: Option<String>,
    /// Whether Sentry's sessions count as its runs.
    pub sessions: bool,
}

impl Project {
    pub fn named(name: Product) -> Self {
        let title = if name == Product::FORGE { "FORGE" } else { name.name() }.to_owned();
        Self { name, id: None, title, modules: Vec::new(), repository: None, source_url: None, sessions: false }
    }
}

/// The projects, and what is wrong with the setting. A bad entry costs only itself.
pub(super) fn read(setting: Option<&str>) -> (Vec<Project>, Option<String>) {
    let (mut configured, mut problems) = (Vec::<Project>::new(), Vec::new());
    let entries = match setting.map(serde_json::from_str) {
        None => Vec::new(),
        Some(Ok(Value::Array(entries))) if entries.len() <= MAX_PROJECTS => entries,
        // `[vars.PROJECTS]` in wrangler.toml gives one table, where `[[vars.PROJECTS]]` gives a list.
        Some(Ok(entry @ Value::Object(_))) => vec![entry],
        Some(_) => {
            problems.push(format!("PROJECTS must be a JSON list of at most {MAX_PROJECTS} projects"));
            Vec::new()
        }
    };
    for (index, entry) in entries.iter().enumerate() {
        match read_entry(entry, &configured) {
            Ok(project) => configured.push(project),
            Err((field, expected)) => problems.push(format!("PROJECTS[{index}].{field} must be {expected}")),
        }
    }
    let mut projects = Vec::new();
    for name in Product::BUILT_IN {
        let entry = configured.iter().position(|project| project.name == name);
        projects.push(entry.map_or_else(|| Project::named(name), |index| configured.remove(index)));
    }
    projects.extend(configured);
    (projects, (!problems.is_empty()).then(|| problems.join("; ")))
}

fn read_entry(entry: &Value, earlier: &[Project]) -> Result<Project, (&'static str, &'static str)> {
    let field = |name: &str| entry.get(name).filter(|value| !value.is_null());
    let name = field("name").and_then(Value::as_str).and_then(Product::parse).ok_or(("name", Product::GRAMMAR))?;
    if earlier.iter().any(|other| other.name == name) {
        return Err(("name", "different from every other project's"));
    }
    let mut project = Project::named(name);

    if let Some(id) = field("id") {
        let id = id.as_u64().or_else(|| id.as_str()?.parse().ok()).filter(|&id| id <= MAX_ID);
        project.id = Some(id.ok_or(("id", "a whole number, 0 or more"))?);
        if earlier.iter().any(|other| other.id == project.id) {
            return Err(("id", "different from every other project's"));
        }
    }
    if let Some(modules) = field("modules") {
        let module = |value: &Value| Some(value.as_str()?.trim().to_owned()).filter(|name| !name.is_empty());
        let modules = modules.as_array().and_then(|list| list.iter().map(module).collect());
        project.modules = modules.ok_or(("modules", "a list of module or package names"))?;
    }
    if let Some(title) = field("title") {
        let is_title = |text: &&str| {
            (1..=MAX_TITLE_CHARACTERS).contains(&text.chars().count()) && !text.chars().any(char::is_control)
        };
        project.title = title.as_str().filter(is_title).ok_or(("title", "one line of 1 to 100 characters"))?.to_owned();
    }
    if let Some(url) = field("repository") {
        let url = url.as_str().filter(|url| is_web_url(url)).ok_or(("repository", "an http or https URL"))?;
        project.repository = Some(url.trim_end_matches('/').trim_end_matches(".git").to_owned());
    }
    if let Some(url) = field("source_url") {
        let url = url.as_str().filter(|url| is_web_url(url) && url.contains("{file}"));
        project.source_url = Some(url.ok_or(("source_url", "an http or https URL with {file} in it"))?.to_owned());
    }
    if let Some(sessions) = field("sessions") {
        project.sessions = sessions.as_bool().ok_or(("sessions", "true or false"))?;
    }
    Ok(project)
}
