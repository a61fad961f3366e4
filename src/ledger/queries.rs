//! Typed access to the aggregates, for publishing and triage.

use super::{
    Documents, State,
    documents::{Key, decode},
    housekeeping::ACTIVE_HOURS,
};
use crate::{
    aggregate::{Distinct, Insights, LaneTimings, Merge, QuarterTotals, Sources, Summary, Timeline, Totals},
    cluster::{Cluster, ClusterId},
    record::{Hour, Product, Quarter},
    storage::{Result, StorageError},
};

impl Documents<'_> {
    pub fn state(self) -> Result<State> {
        self.get_or_default(Key::State)
    }

    /// The products that have data, whether or not they are still configured.
    pub fn products(self) -> Result<Vec<Product>> {
        let mut products = Vec::new();
        self.scan("totals/", &mut |name, _| {
            products.extend(Product::parse(name));
            Ok(())
        })?;
        Ok(products)
    }

    pub fn totals(self, product: Product) -> Result<Totals> {
        self.get_or_default(Key::Totals(product))
    }

    pub fn timeline(self, product: Product) -> Result<Timeline> {
        self.get_or_default(Key::Timeline(product))
    }

    pub fn insights(self, product: Product) -> Result<(Insights, LaneTimings)> {
        Ok((self.get_or_default(Key::Insights(product))?, self.get_or_default(Key::Timings(product))?))
    }

    pub fn active_deployments(self, product: Product, now: Hour) -> Result<u64> {
        let mut active = Distinct::default();
        self.scan(&Key::all_active(product), &mut |hour, body| {
            if hour.parse::<u32>().is_ok_and(|hour| hour > now.0.saturating_sub(ACTIVE_HOURS)) {
                active.merge(decode(body)?);
            }
            Ok(())
        })?;
        Ok(active.estimate())
    }

    /// Oldest first.
    pub fn quarters(self, product: Product) -> Result<Vec<(Quarter, QuarterTotals)>> {
        let mut quarters = Vec::new();
        self.scan(&Key::all_quarters(product), &mut |name, body| {
            quarters.push((Quarter::parse(name).ok_or(StorageError::Corrupt)?, decode(body)?));
            Ok(())
        })?;
        Ok(quarters)
    }

    pub fn quarter(self, product: Product, quarter: Quarter) -> Result<Option<QuarterTotals>> {
        self.get(Key::Quarter(product, quarter))
    }

    /// Each cluster's summary for one quarter.
    pub fn parts(self, product: Product, quarter: Quarter) -> Result<Vec<(ClusterId, Summary)>> {
        let mut parts = Vec::new();
        self.scan(&Key::all_parts(product, quarter), &mut |id, body| {
            parts.push((ClusterId::parse(id).ok_or(StorageError::Corrupt)?, decode(body)?));
            Ok(())
        })?;
        Ok(parts)
    }

    pub fn clusters(self, product: Product) -> Result<Vec<Cluster>> {
        let mut clusters = Vec::new();
        self.scan(&Key::all_clusters(product), &mut |_, body| decode(body).map(|cluster| clusters.push(cluster)))?;
        Ok(clusters)
    }

    /// The sources of each cluster, which is all that counting clusters needs.
    pub fn cluster_sources(self, product: Product) -> Result<Vec<Sources>> {
        Ok(self.clusters(product)?.iter().map(|cluster| cluster.summary.sources).collect())
    }

    /// The cluster with this id, or the one that absorbed it.
    pub fn find_cluster(self, product: Product, id: ClusterId) -> Result<Option<Cluster>> {
        self.get(Key::Cluster(product, self.get(Key::Alias(product, id))?.unwrap_or(id)))
    }

    pub fn save_cluster(self, product: Product, cluster: &Cluster) -> Result<()> {
        self.put(Key::Cluster(product, cluster.id), cluster)
    }
}
