//! Loads the aggregates that a document needs, and renders it. Clusters are read one at a time.

mod reader;
mod similar;

use std::rc::Rc;

use crate::{
    api::{
        call::Reply,
        error::ApiError,
        http::to_json,
        reading::{Reading, View},
    },
    cluster::ClusterId,
    ledger::{Backlog, Ledger},
    monitoring::{Health, LedgerStatus, metrics},
    publish::{
        Atom, Changelog, ClusterDetail, Feed, FeedQuery, InsightsDocument, Lookup, ReleaseList, Report, Reports, Scope,
        Similar, Stats, StatsInput, Surroundings, Trends, Viewed, withholding_notice,
    },
    record::{Label, Product, Quarter, Record, Version},
    storage::{Result, StorageError},
};
use reader::Reader;

pub struct Views<'a, O> {
    pub ledger: &'a Ledger<'a, O>,
    pub is_admin: bool,
    /// Given for the views that need it, if R2 could be listed.
    pub backlog: Option<&'a Backlog>,
    pub is_taking_snapshot: bool,
}

impl<O> Views<'_, O> {
    /// Only a report pauses, between its slices, and then `is_ready` is asked again.
    pub async fn render(
        &self,
        reading: Reading,
        is_ready: impl Fn() -> Result<(), ApiError>,
    ) -> Result<Reply, ApiError> {
        let (documents, settings, origin) = (self.ledger.documents(), self.ledger.settings, &reading.origin);
        let (rendered_at, product) = (self.ledger.runtime.now(), reading.product.unwrap_or(settings.default_product));
        let scope = self.scope(product);
        let text = |text: String| Rc::new(text.into_bytes());

        let body = match reading.view {
            View::Stats => to_json(&self.stats(product)?),
            View::Metrics => {
                let all: Result<Vec<_>> = settings.projects.iter().map(|it| self.stats(it.name)).collect();
                text(metrics(&all?, &self.status()?, self.backlog.ok_or(StorageError::Objects)?))
            }
            View::Health => {
                // Health fails when reads do, so it makes the two that matter most.
                let first = FeedQuery { limit: 1, ..FeedQuery::default() };
                let mut projects = Vec::new();
                for project in &settings.projects {
                    let stats = self.stats(project.name)?;
                    projects.push((project.name, stats.modules_match_nothing, stats.is_full));
                    self.feed(&first, self.scope(project.name), origin)?;
                }
                to_json(&Health::of_ledger(&self.status()?, self.backlog, rendered_at).with_projects(&projects))
            }
            View::Feed(query) => to_json(&self.feed(&query, scope, origin)?),
            View::Cluster(id) => match self.find(reading.product, id)? {
                (scope, viewed) if viewed.cluster.id != id && !self.is_admin => {
                    let body = text(format!("/v1/clusters/{}{}", viewed.cluster.id, scope.query()));
                    return Ok(Reply { status: Reply::MOVED, body, rendered_at });
                }
                (scope, viewed) => to_json(&self.detail(&viewed, scope)?),
            },
            View::Trends(interval) => to_json(&Trends::of(&documents.timeline(product)?, interval)),
            View::Changelog => {
                let mut changelog = Changelog::of(documents.state()?.parameter_changes);
                let reader = self.reader(scope)?;
                let ids = reader.index.latest_fixes(scope, Changelog::MAX_FIXES)?;
                reader.each(ids, |viewed| changelog.add_fixes(&viewed, scope))?;
                to_json(&changelog)
            }
            View::Atom => {
                let mut atom = Atom::new(scope, origin, &documents.timeline(product)?, &documents.totals(product)?);
                let reader = self.reader(scope)?;
                let ids = reader.index.latest_events(scope, Atom::MAX_ENTRIES)?;
                reader.each(ids, |viewed| atom.add(&viewed))?;
                text(atom.finish(settings.project(product).map_or(product.name(), |project| &project.title)))
            }
            View::Insights => {
                let (insights, timings) = documents.insights(product)?;
                to_json(&InsightsDocument::of(&insights, &timings, scope.rule, scope.today))
            }
            View::Releases => {
                let (releases, timeline) = (documents.releases(product)?, documents.timeline(product)?);
                let reader = self.reader(scope)?;
                let new_in = |version: &Label, limit| {
                    let query = FeedQuery { limit, new_in: Version::parse(version.as_str()), ..FeedQuery::default() };
                    let (ids, count) =
                        if query.new_in.is_some() { reader.index.page(&query, scope)? } else { Default::default() };
                    let mut leading = Vec::new();
                    reader.each(ids, |it| leading.push(it)).map(|()| (count, leading))
                };
                to_json(&ReleaseList::of(&releases, &timeline, new_in, scope)?)
            }
            View::Reports => to_json(&Reports::of(&documents.quarters(product)?, scope, origin)),
            View::Report(quarter) => to_json(&self.report(quarter, scope, is_ready).await?),
        };
        Ok(Reply { status: 200, body, rendered_at })
    }

    pub(super) fn scope(&self, product: Product) -> Scope {
        Scope::new(self.ledger.settings, product, self.is_admin, self.ledger.runtime.now().day())
    }

    pub(super) fn reader(&self, scope: Scope) -> Result<Reader<'_, O>> {
        Ok(Reader {
            ledger: self.ledger,
            index: self.ledger.index(),
            scope,
            withdrawals: self.ledger.pending_withdrawals()?,
        })
    }

    /// A cluster, or the one that absorbed it.
    pub fn find_in(&self, id: ClusterId, scope: Scope) -> Result<Option<Viewed>> {
        self.reader(scope)?.find(id)
    }

    pub fn look_up(&self, product: Product, record: &Record, origin: &str) -> Result<Lookup> {
        self.reader(self.scope(product))?.look_up(record, self.ledger.settings.public_url.as_deref().unwrap_or(origin))
    }

    /// Ids are unique across products, so a link need not name one.
    pub fn find(&self, product: Option<Product>, id: ClusterId) -> Result<(Scope, Viewed), ApiError> {
        let candidates = self.ledger.settings.projects.iter().map(|project| project.name);
        for candidate in candidates.filter(|&candidate| product.is_none_or(|wanted| wanted == candidate)) {
            let scope = self.scope(candidate);
            if let Some(viewed) = self.find_in(id, scope)? {
                return Ok((scope, viewed));
            }
        }
        Err(ApiError::no_such_cluster())
    }

    pub fn detail(&self, viewed: &Viewed, scope: Scope) -> Result<ClusterDetail> {
        let reader = self.reader(scope)?;
        let similar = reader.similar(viewed)?.iter().map(|other| Similar::of(other, viewed, scope)).collect();
        let documents = self.ledger.documents();
        let successor =
            self.reader(Scope::new(self.ledger.settings, scope.product, true, scope.today))?.successor(viewed)?;
        let successor = successor.map(|it| (it.cluster.id, it.is_public || scope.is_admin));
        let (totals, releases) = (&documents.totals(scope.product)?, &documents.releases(scope.product)?);
        Ok(ClusterDetail::of(viewed, Surroundings { totals, releases, similar, successor }, scope))
    }

    fn feed(&self, query: &FeedQuery, scope: Scope, origin: &str) -> Result<Feed> {
        let reader = self.reader(scope)?;
        let index = &reader.index;
        if query.ids_only {
            let (ids, total) =
                index.page(&FeedQuery { offset: 0, limit: i32::MAX as usize, ..query.clone() }, scope)?;
            return Ok(Feed::of_ids(&ids, total));
        }
        let (ids, total) = index.page(query, scope)?;
        let page = ids.into_iter().filter_map(|id| reader.feed_entry(id).transpose()).collect::<Result<_>>()?;
        let path = if self.is_admin { "/v1/admin/clusters" } else { "/v1/feed" };
        let feed = Feed::of(page, total, query, scope, &format!("{origin}{path}"));
        if !self.is_admin {
            return Ok(feed);
        }
        Ok(feed.with_notice(withholding_notice(&self.ledger.documents().totals(scope.product)?, scope)))
    }

    /// It reads every cluster of its quarter, so other requests are served in between.
    async fn report(
        &self,
        quarter: Quarter,
        scope: Scope,
        is_ready: impl Fn() -> Result<(), ApiError>,
    ) -> Result<Report, ApiError> {
        let documents = self.ledger.documents();
        let current = (quarter == scope.today.quarter()).then(Default::default);
        let totals = documents.quarter(scope.product, quarter)?.or(current);
        let totals = totals.ok_or_else(|| ApiError::not_found("that quarter has no records; see /v1/reports"))?;
        let mut report =
            Report::of(quarter, &totals, documents.state()?.awaiting_deletion(scope.product, Some(quarter)), scope);
        let mut after = String::new();
        while let Some(last) = self.reader(scope)?.add_to_report(quarter, &after, &mut report)? {
            after = last;
            self.ledger.runtime.sleep(1).await;
            is_ready()?;
        }
        Ok(report.finish())
    }

    fn stats(&self, product: Product) -> Result<Stats> {
        let (documents, scope, census) =
            (self.ledger.documents(), self.scope(product), self.ledger.index().census(product)?);
        let state = documents.state()?;
        let input = StatsInput {
            product,
            today: scope.today,
            awaiting_deletion: state.awaiting_deletion(product, None),
            last_analysis_at: state.last_analysis_at,
            // Without R2 the totals are still worth serving; the document says that its pending count is not exact.
            pending: self.backlog.map_or((0, false), |backlog| (backlog.records(product), backlog.exact)),
            totals: documents.totals(product)?,
            published_clusters: census.public,
            all_clusters: census.all,
            losses: documents.losses()?.products.remove(&product).unwrap_or_default(),
            active_deployments: documents.active_deployments(product, self.ledger.runtime.now().hour())?,
        };
        let mut stats = Stats::of(input, scope.public_rule);
        stats.is_full = self.ledger.index().is_full(product, scope.today)?;
        Ok(stats)
    }

    fn status(&self) -> Result<LedgerStatus> {
        let documents = self.ledger.documents();
        Ok(LedgerStatus {
            state: documents.state()?,
            outbox: documents.outbox()?,
            without_address_at: documents.losses()?.without_address_at,
            damaged_rows: documents.damaged_rows()?,
            is_taking_snapshot: self.is_taking_snapshot,
            has_webhook: self.ledger.settings.webhook.is_some(),
        })
    }
}
