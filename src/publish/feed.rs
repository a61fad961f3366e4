//! The ranked list of clusters.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::scope::Scope;
use crate::{
    aggregate::Totals,
    cluster::{ClusterId, Status},
    record::{Label, Version},
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct FeedQuery {
    pub limit: usize,
    pub offset: usize,
    pub status: Option<Status>,
    pub content_type: Option<Label>,
    pub version: Option<Version>,
    pub new_in: Option<Version>,
    /// In lower case.
    pub words: Vec<String>,
    pub sort: Sort,
    pub ascending: Option<bool>,
    /// These three are for an admin.
    pub hidden: Option<bool>,
    pub published: Option<bool>,
    pub ids_only: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Sort {
    #[default]
    Score,
    Records,
    Recent,
    Sources,
    FirstSeen,
    LastSeen,
    Title,
    Status,
    Version,
}

impl FeedQuery {
    pub fn is_ascending(&self) -> bool {
        self.ascending.unwrap_or(matches!(self.sort, Sort::Title | Sort::Status))
    }

    /// The query of the next page.
    fn next(&self, scope: Scope) -> String {
        let version = |version: &Option<Version>| version.as_ref().map(|it| it.label().as_str().to_owned());
        let flag = |flag: Option<bool>| flag.map(|it| u8::from(it).to_string());
        let sort = serde_json::to_value(self.sort).ok().filter(|_| self.sort != Sort::Score);
        let parameters = [
            ("product", Some(scope.product.to_string())),
            ("limit", Some(self.limit.to_string())),
            ("offset", Some(self.offset.saturating_add(self.limit).to_string())),
            ("status", self.status.map(|status| status.name().to_owned())),
            ("content_type", self.content_type.as_ref().map(|label| label.as_str().to_owned())),
            ("version", version(&self.version)),
            ("new_in", version(&self.new_in)),
            ("q", Some(self.words.join(" ")).filter(|words| !words.is_empty())),
            ("sort", sort.and_then(|sort| sort.as_str().map(str::to_owned))),
            ("order", self.ascending.map(|ascending| if ascending { "asc" } else { "desc" }.to_owned())),
            ("hidden", flag(self.hidden)),
            ("published", flag(self.published)),
        ];
        let given = parameters.into_iter().filter_map(|(name, value)| Some((name, value?)));
        form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish()
    }
}

/// Clusters, best ranked first unless another order was asked for.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Feed {
    #[cfg_attr(test, schemars(with = "Vec<super::FeedCluster>"))]
    clusters: Vec<Box<RawValue>>,
    /// For an admin who asks with `ids=1`: every match, in place of `clusters`.
    #[serde(skip_serializing_if = "Option::is_none")]
    ids: Option<Vec<String>>,
    /// How many match, on all pages.
    total: u64,
    /// The URL of the next page.
    next: Option<String>,
    /// For an admin: why nothing is published, and what to change.
    notice: Option<String>,
}

impl Feed {
    /// `page` has each cluster's entry as JSON. `url` is the feed's own, without a query.
    pub fn of(page: Vec<Box<RawValue>>, total: u64, query: &FeedQuery, scope: Scope, url: &str) -> Self {
        let has_more = (query.offset.saturating_add(query.limit) as u64) < total;
        Self {
            clusters: page,
            ids: None,
            total,
            next: has_more.then(|| format!("{url}?{}", query.next(scope))),
            notice: None,
        }
    }

    pub fn of_ids(ids: &[ClusterId], total: u64) -> Self {
        let ids = Some(ids.iter().map(ClusterId::to_string).collect());
        Self { clusters: Vec::new(), ids, total, next: None, notice: None }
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
