//! A cluster as one reader sees it.

use super::{rule::Rule, scope::Scope, title};
use crate::{
    aggregate::{Facts, OfKind, Summary},
    cluster::Cluster,
};

/// A cluster with the sum of its signatures.
pub struct Viewed {
    pub cluster: Cluster,
    pub facts: Facts,
    /// Whether an earlier cluster has its title.
    pub shares_title: bool,
}

impl Viewed {
    /// `None` if this reader may not see it.
    pub fn of(cluster: Cluster, scope: Scope) -> Option<Self> {
        let facts = cluster.facts();
        let is_shown = scope.rule.admits(facts.summary.sources) && (scope.is_admin || !cluster.triage.is_hidden);
        is_shown.then_some(Self { cluster, facts, shares_title: false })
    }

    /// What names it. The frames of several crashes would make a stack that never was, so their largest speaks for them.
    pub(super) fn headline(&self, rule: Rule) -> &Summary {
        let whole = &self.facts.summary;
        match whole.main_kind() {
            OfKind::Crashes(_) => {
                let summaries = self.cluster.signatures.named().map(|(_, facts)| &facts.summary);
                summaries.filter(|it| rule.admits(it.sources)).max_by_key(|it| it.records).unwrap_or(whole)
            }
            OfKind::Runs(_) | OfKind::Commands(_) => whole,
        }
    }

    pub fn title(&self, scope: Scope) -> String {
        title::with_id(title::of(self.headline(scope.rule), scope.rule), self.shares_title.then_some(self.cluster.id))
    }
}
