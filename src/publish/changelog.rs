//! What changed in how failures are grouped, and what maintainers fixed.

use std::cmp::Reverse;

use serde::Serialize;

use super::{
    scope::Scope,
    viewed::{Viewed, names},
};
use crate::{
    cluster::{ALGORITHM_VERSIONS, EventKind, Status},
    record::Timestamp,
    settings::ParameterChange,
};

/// Each list is newest first.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Changelog {
    algorithm_versions: Vec<AlgorithmVersion>,
    parameter_changes: Vec<Change>,
    fixes: Vec<Fix>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct AlgorithmVersion {
    version: &'static str,
    description: &'static str,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Change {
    /// When an analysis first ran with the new value.
    at: String,
    /// For `SOURCES`, 0 is `networks` and 1 is `deployments`.
    setting: String,
    from: u32,
    to: u32,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Fix {
    #[serde(skip)]
    order: (Timestamp, u32, u64),
    at: String,
    cluster_id: String,
    title: String,
    /// The highest of `fixed_versions`.
    fixed_in: String,
    /// The first version with the fix in each release line, lowest first.
    fixed_versions: Vec<String>,
    /// The cluster's status now.
    status: Status,
    note: Option<String>,
    issue_url: Option<String>,
}

impl Changelog {
    pub const MAX_FIXES: usize = 500;

    pub fn add_fixes(&mut self, viewed: &Viewed, scope: Scope) {
        let Viewed { cluster, .. } = viewed;
        let fixes = cluster.triage.events.iter().filter(|event| event.kind == EventKind::Fixed);
        self.fixes.extend(fixes.filter_map(|event| {
            Some(Fix {
                order: (event.at, event.number, cluster.serial),
                at: event.at.to_string(),
                cluster_id: cluster.id.to_string(),
                title: viewed.title(scope),
                fixed_in: event.fixed_in.last()?.label().as_str().to_owned(),
                fixed_versions: names(&event.fixed_in),
                status: cluster.triage.status,
                note: cluster.triage.note.clone(),
                issue_url: cluster.triage.issue_url.clone(),
            })
        }));
        self.fixes.sort_by_key(|fix| Reverse(fix.order));
        self.fixes.truncate(Self::MAX_FIXES);
    }

    pub fn of(changes: Vec<ParameterChange>) -> Self {
        let versions = ALGORITHM_VERSIONS.into_iter().rev();
        let changes = changes.into_iter().rev();
        Self {
            algorithm_versions: versions
                .map(|(version, description)| AlgorithmVersion { version, description })
                .collect(),
            parameter_changes: changes
                .map(|ParameterChange { at, setting, from, to }| Change { at: at.to_string(), setting, from, to })
                .collect(),
            fixes: Vec::new(),
        }
    }
}
