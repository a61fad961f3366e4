//! Who is reading what.

use super::{rule::Rule, title::title};
use crate::{
    aggregate::{Facts, Summary},
    cluster::Cluster,
    ledger::CardFilter,
    record::{Day, Product},
    settings::Settings,
};

#[derive(Clone, Copy)]
pub struct Scope {
    pub product: Product,
    default_product: Product,
    pub is_admin: bool,
    /// Decides what this reader sees.
    pub rule: Rule,
    /// Decides what everyone else sees. It differs from `rule` only for an admin.
    pub public_rule: Rule,
    pub today: Day,
}

impl Scope {
    pub fn new(settings: &Settings, product: Product, is_admin: bool, today: Day) -> Self {
        let public_rule = Rule::new(settings.min_sources);
        let rule = if is_admin { Rule::new(1) } else { public_rule };
        Self { product, default_product: settings.default_product, is_admin, rule, public_rule, today }
    }

    pub fn shows(&self, viewed: &Viewed) -> bool {
        self.rule.admits(viewed.facts.summary.sources) && (self.is_admin || !viewed.cluster.triage.is_hidden)
    }

    /// The same as [`Scope::shows`], for the index.
    pub fn filter(&self) -> CardFilter<'static> {
        let (product, min_sources) = (self.product, self.rule.min_sources());
        CardFilter { product, min_sources, shows_hidden: self.is_admin, status: None, content_type: None }
    }

    /// What a link needs to stay with this product.
    pub fn query(&self) -> String {
        if self.product == self.default_product { String::new() } else { format!("?product={}", self.product) }
    }
}

/// A cluster with the sum of its signatures.
pub struct Viewed {
    pub cluster: Cluster,
    pub facts: Facts,
}

impl Viewed {
    pub fn of(cluster: Cluster) -> Self {
        Self { facts: cluster.facts(), cluster }
    }

    /// What names it. The frames of merged crashes would make a stack that never was, so their largest speaks for them.
    pub(super) fn headline(&self, rule: Rule) -> &Summary {
        let summaries = self.cluster.signatures.named().map(|(_, facts)| &facts.summary);
        let crashes = summaries.filter(|summary| self.facts.summary.is_of_crashes() && rule.admits(summary.sources));
        crashes.max_by_key(|summary| summary.records).unwrap_or(&self.facts.summary)
    }

    pub fn title(&self, scope: Scope) -> String {
        title(self.headline(scope.rule), scope)
    }
}
