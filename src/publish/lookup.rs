//! The answer to someone whose program has just crashed.

use serde::Serialize;

use super::{
    scope::Scope,
    viewed::{Viewed, names},
};
use crate::{cluster::Status, record::Version};

/// A crash that is unpublished, hidden or never seen gets `known` alone.
#[derive(Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Lookup {
    known: bool,
    #[serde(flatten)]
    bug: Option<KnownBug>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct KnownBug {
    cluster_id: String,
    /// Its page on the dashboard.
    url: String,
    title: String,
    status: Status,
    /// The first version with the fix in each release line, lowest first.
    fixed_versions: Vec<String>,
    /// The lowest of them above the event's release. Null unless it is fixed and that release is known to lack the fix.
    upgrade_to: Option<String>,
    note: Option<String>,
    issue_url: Option<String>,
}

impl Lookup {
    pub fn of(viewed: &Viewed, version: &Version, scope: Scope, origin: &str) -> Self {
        let (id, triage) = (viewed.cluster.id, &viewed.cluster.triage);
        let own =
            version.order().filter(|_| triage.status == Status::Fixed && !triage.should_be_fixed_in(version.label()));
        let upgrade_to =
            own.and_then(|own| triage.fixed_in.iter().find(|fix| fix.order().is_some_and(|fix| fix > own)));
        let bug = KnownBug {
            cluster_id: id.to_string(),
            url: format!("{origin}/#/clusters/{id}{}", scope.query()),
            title: viewed.title(scope),
            status: triage.status,
            fixed_versions: names(&triage.fixed_in),
            upgrade_to: upgrade_to.map(|version| version.label().as_str().to_owned()),
            note: triage.note.clone(),
            issue_url: triage.issue_url.clone(),
        };
        Self { known: true, bug: Some(bug) }
    }
}
