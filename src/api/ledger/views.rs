//! Loads the aggregates that a document needs, and renders it. Clusters are read one at a time.

use std::rc::Rc;

use crate::{
    api::{
        call::Reply,
        error::ApiError,
        http::to_json,
        reading::{Reading, View},
    },
    cluster::{ClusterId, Profile, fingerprint},
    ledger::{Backlog, IndexFilter, Ledger},
    monitoring::{Health, LedgerStatus, metrics},
    publish::{
        Atom, Changelog, ClusterDetail, Feed, FeedCluster, FeedQuery, InsightsDocument, ReleaseList, Report, Reports,
        Scope, Similar, Stats, StatsInput, Surroundings, Trends, Viewed, withholding_notice,
    },
    record::{Label, Product, Quarter, Record, VersionOrder},
    storage::{Result, StorageError},
};

const MAX_SIMILAR: usize = 5;
/// Unrelated fingerprints differ in 32 bits, give or take 4.
const SIMILAR_DISTANCE: u32 = 20;

pub struct Views<'a, O> {
    pub ledger: &'a Ledger<'a, O>,
    pub is_admin: bool,
    /// Given for the views that need it, if R2 could be listed.
    pub backlog: Option<&'a Backlog>,
    pub is_taking_snapshot: bool,
}

/// The clusters that a reader may see.
fn filter(scope: Scope) -> IndexFilter<'static> {
    let (product, min_sources) = (scope.product, scope.rule.min_sources());
    IndexFilter { product, min_sources, shows_hidden: scope.is_admin, status: None, content_type: None }
}

impl<O> Views<'_, O> {
    pub fn render(&self, reading: Reading) -> Result<Reply, ApiError> {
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
                let first = FeedQuery { limit: 1, offset: 0, status: None, content_type: None };
                for project in &settings.projects {
                    self.stats(project.name)?;
                    self.feed(&first, self.scope(project.name), origin)?;
                }
                to_json(&Health::of_ledger(&self.status()?, self.backlog, rendered_at))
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
                let ids = self.ledger.index().latest_fixes(filter(scope), Changelog::MAX_FIXES)?;
                self.each(ids, scope, |viewed| changelog.add_fixes(&viewed, scope))?;
                to_json(&changelog)
            }
            View::Atom => {
                let mut atom = Atom::new(scope, origin);
                let ids = self.ledger.index().latest_events(filter(scope), Atom::MAX_ENTRIES)?;
                self.each(ids, scope, |viewed| atom.add(&viewed))?;
                text(atom.finish(settings.project(product).map_or(product.name(), |project| &project.title)))
            }
            View::Insights => {
                let (insights, timings) = documents.insights(product)?;
                to_json(&InsightsDocument::of(&insights, &timings, scope.rule, scope.today))
            }
            View::Releases => {
                let (releases, timeline) = (documents.releases(product)?, documents.timeline(product)?);
                let first_versions = self.ledger.index().first_versions(filter(scope))?;
                let new_in = |version: &Label, limit| {
                    let order = VersionOrder::of(version.as_str());
                    let new = || first_versions.iter().filter(|it| VersionOrder::of(it.1.as_str()) == order);
                    let mut leading = Vec::new();
                    self.each(new().take(limit).map(|it| it.0).collect(), scope, |it| leading.push(it))?;
                    Ok((new().count() as u64, leading))
                };
                to_json(&ReleaseList::of(&releases, &timeline, new_in, scope)?)
            }
            View::Reports => to_json(&Reports::of(&documents.quarters(product)?, scope, origin)),
            View::Report(quarter) => to_json(&self.report(quarter, scope)?),
        };
        Ok(Reply { status: 200, body, rendered_at })
    }

    fn scope(&self, product: Product) -> Scope {
        Scope::new(self.ledger.settings, product, self.is_admin, self.ledger.runtime.now().day())
    }

    /// The rule is applied to the cluster itself, so a stale index cannot publish one.
    fn load(&self, id: ClusterId, scope: Scope) -> Result<Option<Viewed>> {
        Ok(self.ledger.documents().cluster(scope.product, id)?.and_then(|cluster| Viewed::of(cluster, scope)))
    }

    /// The same, or the cluster that absorbed it.
    pub fn find_in(&self, id: ClusterId, scope: Scope) -> Result<Option<Viewed>> {
        Ok(self.ledger.documents().find_cluster(scope.product, id)?.and_then(|cluster| Viewed::of(cluster, scope)))
    }

    pub fn look_up(&self, _: Product, _: &Record, _: &str) -> Result<(), ApiError> {
        Err(ApiError::no_such_cluster())
    }

    fn each(&self, ids: Vec<ClusterId>, scope: Scope, mut visit: impl FnMut(Viewed)) -> Result<()> {
        ids.into_iter().try_for_each(|id| self.load(id, scope).map(|viewed| viewed.into_iter().for_each(&mut visit)))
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
        let own = fingerprint(&Profile::of_facts(&viewed.facts, scope.rule.min_sources()));
        let others = self.ledger.index().fingerprints(filter(scope))?.into_iter();
        let distances = others.map(|(id, theirs)| (simhash::hamming_distance(own, theirs), id));
        let mut nearest: Vec<_> =
            distances.filter(|it| it.0 <= SIMILAR_DISTANCE && it.1 != viewed.cluster.id).collect();
        nearest.sort_by_key(|&(distance, _)| distance);
        let mut similar = Vec::new();
        for (distance, id) in nearest.into_iter().take(MAX_SIMILAR) {
            similar.extend(self.load(id, scope)?.map(|other| Similar::of(&other, distance, scope)));
        }
        let documents = self.ledger.documents();
        let (totals, releases) = (&documents.totals(scope.product)?, &documents.releases(scope.product)?);
        Ok(ClusterDetail::of(viewed, Surroundings { totals, releases, similar, successor: None }, scope))
    }

    fn feed(&self, query: &FeedQuery, scope: Scope, origin: &str) -> Result<Feed> {
        let wanted = IndexFilter { status: query.status, content_type: query.content_type.as_ref(), ..filter(scope) };
        let (cards, mut page) = (self.ledger.index(), Vec::new());
        self.each(cards.page(wanted, query.offset, query.limit)?, scope, |it| page.push(FeedCluster::of(&it, scope)))?;
        let path = if self.is_admin { "/v1/admin/clusters" } else { "/v1/feed" };
        let feed = Feed::of(page, cards.count(wanted)?, query, scope, &format!("{origin}{path}"));
        if !self.is_admin {
            return Ok(feed);
        }
        Ok(feed.with_notice(withholding_notice(&self.ledger.documents().totals(scope.product)?, scope)))
    }

    fn report(&self, quarter: Quarter, scope: Scope) -> Result<Report, ApiError> {
        let documents = self.ledger.documents();
        let current = (quarter == scope.today.quarter()).then(Default::default);
        let totals = documents.quarter(scope.product, quarter)?.or(current);
        let totals = totals.ok_or_else(|| ApiError::not_found("that quarter has no records; see /v1/reports"))?;
        let hidden = self.ledger.index().hidden(scope.product)?;
        let mut report =
            Report::of(quarter, &totals, documents.state()?.awaiting_deletion(scope.product, Some(quarter)), scope);
        documents.each_in_quarter(scope.product, quarter, |id, summary| {
            if !hidden.contains(&id) {
                report.add(id, &summary, false, scope);
            }
        })?;
        Ok(report.finish())
    }

    fn stats(&self, product: Product) -> Result<Stats> {
        let (documents, cards, scope) = (self.ledger.documents(), self.ledger.index(), self.scope(product));
        let (published_clusters, all_clusters) = cards.count_among_all(filter(scope))?;
        let state = documents.state()?;
        let input = StatsInput {
            product,
            today: scope.today,
            awaiting_deletion: state.awaiting_deletion(product, None),
            last_analysis_at: state.last_analysis_at,
            // Without R2 the totals are still worth serving; the document says that its pending count is not exact.
            pending: self.backlog.map_or((0, false), |backlog| (backlog.records(product), backlog.exact)),
            totals: documents.totals(product)?,
            published_clusters,
            all_clusters,
            losses: documents.losses()?.products.remove(&product).unwrap_or_default(),
            active_deployments: documents.active_deployments(product, self.ledger.runtime.now().hour())?,
        };
        Ok(Stats::of(input, scope.public_rule))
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
