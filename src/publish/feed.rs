//! The ranked list of clusters.

use serde::{Deserialize, Serialize};

use super::{feed_cluster::FeedCluster, scope::Scope};
use crate::{aggregate::Totals, cluster::Status, record::Label};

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
    total: u64,
    /// The URL of the next page.
    next: Option<String>,
    /// For an admin: why nothing is published, and what to change.
    notice: Option<String>,
}

impl Feed {
    /// `url` is the feed's own, without a query.
    pub fn of(page: Vec<FeedCluster>, total: u64, query: &FeedQuery, scope: Scope, url: &str) -> Self {
        let next_offset = query.offset.saturating_add(query.limit);
        let next = ((next_offset as u64) < total).then(|| {
            let mut next = format!("{url}?product={}&limit={}&offset={next_offset}", scope.product.name(), query.limit);
            next.extend(query.status.map(|status| format!("&status={}", status.name())));
            next.extend(query.content_type.as_ref().map(|label| format!("&content_type={}", label.as_str())));
            next
        });
        Self { clusters: page, total, next, notice: None }
    }

    pub fn with_notice(self, notice: Option<String>) -> Self {
        Self { notice, ..self }
    }
}

/// Explains to an admin why a project whose senders are too few, or are all behind one address, publishes nothing.
pub fn withholding_notice(totals: &Totals, scope: Scope) -> Option<String> {
    let (senders, needed) = (totals.senders, scope.public_rule.min_sources());
    if !scope.is_admin || senders.count() == 0 || senders.count() >= needed {
        return None;
    }
    Some(if senders.deployment_count() > senders.count() {
        format!(
            "Nothing new can be published: every record has come from fewer than {needed} networks, and one network is \
             one source however many deployments are behind it. For a private fleet, set SOURCES=deployments."
        )
    } else {
        format!(
            "Nothing new can be published until {needed} sources have reported. For a private fleet behind one address, \
             send deployment ids and set SOURCES=deployments, or lower MIN_SOURCES."
        )
    })
}
