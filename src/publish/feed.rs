//! The ranked list of clusters.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::{
    cluster::{FeedCluster, Scope},
    ranking,
};
use crate::{
    cluster::{Cluster, Status},
    record::Label,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FeedQuery {
    pub limit: usize,
    pub offset: usize,
    pub status: Option<Status>,
    pub content_type: Option<Label>,
}

/// Clusters, best ranked first.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Feed {
    clusters: Vec<FeedCluster>,
    /// How many match, on all pages.
    total: usize,
    /// The URL of the next page.
    next: Option<String>,
}

impl Feed {
    /// `url` is the feed's own, without a query.
    pub fn of(clusters: &[Cluster], query: &FeedQuery, scope: Scope, url: &str) -> Self {
        let matches = |cluster: &Cluster| {
            // Only named types match, or a filter would confirm a guess at a withheld one.
            let has_type = |wanted: &Label| {
                scope
                    .rule
                    .named(&cluster.summary.content_types)
                    .iter()
                    .any(|(name, _)| name.as_str() == wanted.as_str())
            };
            scope.shows(cluster)
                && query.status.is_none_or(|status| status == cluster.triage.status)
                && query.content_type.as_ref().is_none_or(has_type)
        };
        // The bits of a positive float sort as it does.
        let rank = |cluster: &Cluster| {
            (
                Reverse((ranking::score(cluster, scope.rule, scope.today).to_bits(), cluster.summary.records)),
                cluster.serial,
            )
        };
        let mut order: Vec<_> = clusters.iter().filter(|cluster| matches(cluster)).collect();
        order.sort_by_key(|cluster| rank(cluster));

        let page = order.iter().skip(query.offset).take(query.limit);
        let next_offset = query.offset.saturating_add(query.limit);
        let next = (next_offset < order.len()).then(|| {
            let mut next = format!("{url}?product={}&limit={}&offset={next_offset}", scope.product.name(), query.limit);
            next.extend(query.status.map(|status| format!("&status={}", status.name())));
            next.extend(query.content_type.as_ref().map(|label| format!("&content_type={}", label.as_str())));
            next
        });
        Self { clusters: page.map(|cluster| FeedCluster::of(cluster, scope)).collect(), total: order.len(), next }
    }
}
