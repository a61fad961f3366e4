//! A cluster as one reader sees it.

use super::{rule::Rule, scope::Scope, stack, title};
use crate::{
    aggregate::{Facts, OfKind, Summary},
    cluster::{Cluster, has_fix},
    record::{Label, Version, VersionOrder},
};

/// A cluster with the sum of its signatures.
pub struct Viewed {
    pub cluster: Cluster,
    pub facts: Facts,
    /// Whether the public may see it.
    pub is_public: bool,
    /// Whether another cluster with its title comes before it.
    pub shares_title: bool,
}

impl Viewed {
    /// `None` if this reader may not see it.
    pub fn of(mut cluster: Cluster, scope: Scope) -> Option<Self> {
        if !scope.is_admin {
            let private = cluster.private_signatures();
            cluster.signatures.conceal(&private);
        }
        let facts = cluster.facts();
        Some(Self::whole(cluster, facts, scope.public_rule.min_sources())).filter(|it| it.is_public || scope.is_admin)
    }

    /// With nothing concealed.
    pub fn whole(cluster: Cluster, facts: Facts, min_sources: u32) -> Self {
        let is_public = !cluster.triage.is_hidden && cluster.has_enough_sources(min_sources);
        Self { cluster, facts, is_public, shares_title: false }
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
        title::with_id(self.title_under(scope.rule), self.shares_title.then_some(self.cluster.id))
    }

    /// A crash's own frames, innermost first.
    pub fn frames(&self, rule: Rule) -> Vec<String> {
        stack::of(self.headline(rule), rule)
    }

    /// Without the id that tells it from another.
    pub fn title_under(&self, rule: Rule) -> String {
        title::of(self.headline(rule), rule)
    }

    /// The versions that may be named, lowest first, and the one that it is new in: the lowest of all that sent it.
    /// Once the version of any record is forgotten, that is not known.
    pub fn versions(&self, rule: Rule) -> (Vec<Label>, Option<Label>) {
        let releases = self.facts.versions.by_release();
        let named = rule.named(&releases);
        let mut all: Vec<_> =
            releases.entries().iter().map(|it| (VersionOrder::of(it.value.as_str()), &it.value)).collect();
        all.sort();
        let is_named = |version: &Label| named.iter().any(|(_, entry)| entry.value == *version);
        let knows_all = releases.entries().iter().map(|it| it.count).sum::<u64>() == releases.total();
        let lowest = all.iter().find(|(order, _)| order.is_some()).map(|&(_, version)| version);
        let new_in = lowest.filter(|version| knows_all && is_named(version)).cloned();
        (all.into_iter().map(|(_, version)| version).filter(|it| is_named(it)).cloned().collect(), new_in)
    }

    /// The versions that may be named and that sent it, although they have a fix made in `fixed_in`. Lowest first.
    pub fn versions_with_fix(&self, fixed_in: &[Version], rule: Rule) -> Vec<String> {
        let versions = self.versions(rule).0.into_iter().filter(|version| has_fix(fixed_in, version));
        versions.map(|version| version.as_str().to_owned()).collect()
    }
}

pub(super) fn names(versions: &[Version]) -> Vec<String> {
    versions.iter().map(|version| version.label().as_str().to_owned()).collect()
}
