//! Reads one project's clusters for one reader, one at a time.

use serde_json::value::{RawValue, to_raw_value};

use crate::{
    aggregate::{Policy, Withdrawals},
    cluster::{Cluster, ClusterId},
    ledger::{Index, Ledger},
    publish::{FeedCluster, Report, Scope, Viewed},
    record::Quarter,
    settings::Settings,
    storage::Result,
};

pub struct Reader<'a, O> {
    pub ledger: &'a Ledger<'a, O>,
    pub index: Index<'a>,
    pub scope: Scope,
    /// While they are being erased. A withdrawal takes effect before that is done.
    pub withdrawals: Option<Withdrawals>,
}

impl<O> Reader<'_, O> {
    fn pending(&self) -> Option<Policy<'_>> {
        let &Settings { min_sources, retention_days, trusts_deployments, .. } = self.ledger.settings;
        let (Scope { product, today, .. }, withdrawals) = (self.scope, self.withdrawals.as_ref()?);
        Some(Policy { min_sources, retention_days, trusts_deployments, today, withdrawals, product, squeeze: 0 })
    }

    /// The rule is applied to the cluster itself, so a stale index cannot publish one.
    pub fn view(&self, mut cluster: Cluster) -> Result<Option<Viewed>> {
        if let Some(policy) = self.pending() {
            cluster.tidy(&policy);
        }
        let shares_title = self.index.standing(cluster.id)?.is_some_and(|it| it.shares_title);
        Ok(Viewed::of(cluster, self.scope).map(|viewed| Viewed { shares_title, ..viewed }))
    }

    pub fn load(&self, id: ClusterId) -> Result<Option<Viewed>> {
        self.ledger.documents().cluster(self.scope.product, id)?.map_or(Ok(None), |cluster| self.view(cluster))
    }

    /// The same, or the cluster that absorbed it.
    pub fn find(&self, id: ClusterId) -> Result<Option<Viewed>> {
        self.ledger.documents().find_cluster(self.scope.product, id)?.map_or(Ok(None), |cluster| self.view(cluster))
    }

    pub fn each(&self, ids: Vec<ClusterId>, mut visit: impl FnMut(Viewed)) -> Result<()> {
        for id in ids {
            if let Some(viewed) = self.load(id)? {
                visit(viewed);
            }
        }
        Ok(())
    }

    pub fn feed_entry(&self, id: ClusterId) -> Result<Option<Box<RawValue>>> {
        let index = &self.index;
        if !self.scope.is_admin
            && self.withdrawals.is_none()
            && let Some(kept) = index.rendered(id, self.scope)?
            && index.standing(id)?.is_some_and(|it| !it.shares_title)
        {
            return Ok(RawValue::from_string(kept).ok());
        }
        Ok(self.load(id)?.and_then(|viewed| to_raw_value(&FeedCluster::of(&viewed, self.scope)).ok()))
    }

    /// One slice. Returns the last key done, if more remain.
    pub fn add_to_report(&self, quarter: Quarter, after: &str, report: &mut Report) -> Result<Option<String>> {
        let (documents, product) = (self.ledger.documents(), self.scope.product);
        documents.each_cluster_quarter(product, quarter, after, |id, mut summaries| {
            // Without its cluster, nobody knows whether it was hidden.
            let Some(standing) = self.index.standing(id)?.filter(|it| !it.is_hidden) else { return Ok(()) };
            if standing.has_private || standing.has_unfiled {
                let Some(cluster) = documents.cluster(product, id)? else { return Ok(()) };
                let private = cluster.private_signatures();
                if let Some((_, unfiled)) = cluster.unfiled.filter(|(of, _)| *of == quarter) {
                    summaries.absorb(unfiled);
                }
                summaries.conceal(&private);
            }
            let summary = self.pending().map(|policy| summaries.tidy(&policy)).unwrap_or_else(|| summaries.whole());
            report.add(id, &summary, standing.shares_title, self.scope);
            Ok(())
        })
    }
}
