//! Loads the aggregates that a document needs, and renders it.

use std::rc::Rc;

use super::{
    call::{Reading, Reply, View},
    error::ApiError,
    http::to_json,
};
use crate::{
    cluster::{Cluster, ClusterId},
    ledger::{Backlog, Documents, Ledger, State},
    publish::{
        Changelog, ClusterDetail, Feed, Health, InsightsDocument, Report, Reports, Rule, Scope, Stats, StatsInput,
        Trends, atom, metrics,
    },
    record::Product,
    storage::{ObjectStore, StorageError},
};

#[derive(Clone, Copy, PartialEq)]
pub enum Reader {
    Public,
    Admin,
}

pub fn scope<O>(ledger: &Ledger<O>, product: Product, reader: Reader) -> Scope {
    let public_rule = Rule::new(ledger.settings.min_sources);
    let rule = if reader == Reader::Admin { Rule::new(1) } else { public_rule };
    Scope { product, rule, public_rule, today: ledger.runtime.now().day() }
}

/// Ids are unique across products, so a link need not name one.
pub fn find_cluster(
    documents: Documents,
    product: Option<Product>,
    id: ClusterId,
) -> Result<(Product, Cluster), ApiError> {
    for candidate in
        documents.products()?.into_iter().filter(|&candidate| product.is_none_or(|wanted| wanted == candidate))
    {
        if let Some(cluster) = documents.find_cluster(candidate, id)? {
            return Ok((candidate, cluster));
        }
    }
    Err(ApiError::no_such_cluster())
}

pub async fn render(
    ledger: &Ledger<'_, impl ObjectStore>,
    reading: Reading,
    reader: Reader,
) -> Result<Reply, ApiError> {
    let (documents, now, origin) = (ledger.documents(), ledger.runtime.now(), &reading.origin);
    let product = reading.product.unwrap_or(ledger.settings.default_product);
    let scope = scope(ledger, product, reader);
    let text = |text: String| Rc::new(text.into_bytes());

    let body = match reading.view {
        View::Stats => {
            // Without R2 the totals are still worth serving; the document says that its pending count is not exact.
            let backlog = ledger.backlog().await.unwrap_or_default();
            to_json(&stats(ledger, product, &documents.state()?, &backlog)?)
        }
        View::Metrics => {
            let backlog = ledger.backlog().await?;
            let state = documents.state()?;
            let all: Result<Vec<_>, _> =
                ledger.settings.projects.iter().map(|it| stats(ledger, it.name, &state, &backlog)).collect();
            text(metrics(&all?, &state, &backlog))
        }
        View::Health => {
            let backlog = ledger.backlog().await.ok();
            to_json(&Health::of_ledger(&documents.state()?, backlog.as_ref(), now))
        }
        View::Feed(query) => {
            let path = if reader == Reader::Admin { "/v1/admin/clusters" } else { "/v1/feed" };
            to_json(&Feed::of(&documents.clusters(product)?, &query, scope, &format!("{origin}{path}")))
        }
        View::Cluster(id) => match find_cluster(documents, reading.product, id)? {
            (_, cluster) if !scope.shows(&cluster) => return Err(ApiError::no_such_cluster()),
            (product, cluster) if cluster.id != id && reader == Reader::Public => {
                let body = text(format!("/v1/clusters/{}{}", cluster.id, Scope { product, ..scope }.query()));
                return Ok(Reply { status: Reply::MOVED, body, rendered_at: now });
            }
            (product, cluster) => to_json(&ClusterDetail::of(&cluster, Scope { product, ..scope })),
        },
        View::Trends(interval) => to_json(&Trends::of(&documents.timeline(product)?, interval)),
        View::Changelog => {
            to_json(&Changelog::of(documents.state()?.parameter_changes, &documents.clusters(product)?, scope))
        }
        View::Atom => text(atom(&documents.clusters(product)?, scope, origin)),
        View::Insights => {
            let (insights, timings) = documents.insights(product)?;
            to_json(&InsightsDocument::of(&insights, &timings, scope.rule, scope.today))
        }
        View::Reports => to_json(&Reports::of(&documents.quarters(product)?, scope, origin)),
        View::Report(quarter) => {
            let current = (quarter == scope.today.quarter()).then(Default::default);
            let totals = documents.quarter(product, quarter)?.or(current);
            let totals = totals.ok_or_else(|| ApiError::not_found("that quarter has no records; see /v1/reports"))?;
            to_json(&Report::of(quarter, &totals, &documents.parts(product, quarter)?, &documents.state()?, scope))
        }
    };
    Ok(Reply { status: 200, body, rendered_at: now })
}

fn stats<O>(ledger: &Ledger<O>, product: Product, state: &State, backlog: &Backlog) -> Result<Stats, StorageError> {
    let documents = ledger.documents();
    let input = StatsInput {
        product,
        state,
        backlog,
        totals: documents.totals(product)?,
        cluster_sources: documents.cluster_sources(product)?,
        active_deployments: documents.active_deployments(product, ledger.runtime.now().hour())?,
    };
    Ok(Stats::of(input, Rule::new(ledger.settings.min_sources)))
}
