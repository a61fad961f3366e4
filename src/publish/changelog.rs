//! What changed in how failures are grouped, and what maintainers fixed.

use std::cmp::Reverse;

use serde::Serialize;

use super::cluster::{Scope, title};
use crate::{
    cluster::{ALGORITHM_VERSIONS, Cluster, EventKind, Status},
    ledger::ParameterChange,
};

const MAX_FIXES: usize = 500;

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
    setting: String,
    from: u32,
    to: u32,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Fix {
    at: String,
    cluster_id: String,
    title: String,
    fixed_in: String,
    /// The cluster's status now.
    status: Status,
    note: Option<String>,
    issue_url: Option<String>,
}

impl Changelog {
    pub fn of(changes: Vec<ParameterChange>, clusters: &[Cluster], scope: Scope) -> Self {
        let shown = clusters.iter().filter(|cluster| scope.shows(cluster));
        let events = shown.flat_map(|cluster| cluster.triage.events.iter().map(move |event| (cluster, event)));
        let mut fixes: Vec<_> = events.filter(|(_, event)| event.kind == EventKind::Fixed).collect();
        fixes.sort_by_key(|(cluster, event)| Reverse((event.at, event.number, cluster.serial)));
        let fixes = fixes.into_iter().take(MAX_FIXES).map(|(cluster, event)| Fix {
            at: event.at.to_string(),
            cluster_id: cluster.id.to_string(),
            title: title(&cluster.summary, scope.product, scope.rule),
            fixed_in: event.fixed_in.label().as_str().to_owned(),
            status: cluster.triage.status,
            note: cluster.triage.note.clone(),
            issue_url: cluster.triage.issue_url.clone(),
        });
        let versions = ALGORITHM_VERSIONS.into_iter().rev();
        let changes = changes.into_iter().rev();
        Self {
            algorithm_versions: versions
                .map(|(version, description)| AlgorithmVersion { version, description })
                .collect(),
            parameter_changes: changes
                .map(|ParameterChange { at, setting, from, to }| Change { at: at.to_string(), setting, from, to })
                .collect(),
            fixes: fixes.collect(),
        }
    }
}
