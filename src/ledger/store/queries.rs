//! Typed access to the aggregates, for publishing and triage.

use super::{
    documents::{DAMAGED_PREFIX, Documents, decode},
    evicted::Evicted,
    hidden::Hidden,
    key::Key,
    state::State,
};
use crate::{
    aggregate::{
        Aggregate, Distinct, Insights, LaneTimings, LossReport, QuarterTotals, Releases, Secret, Summary, Timeline,
        Totals, Withdrawals,
    },
    alerts::Outbox,
    cluster::{BySignature, Cluster, ClusterId},
    record::{Hour, Product, Quarter},
    storage::Result,
};

/// The window of `unique_deployments_24h`.
pub const ACTIVE_HOURS: u32 = 24;

/// Whether a body is the document that its key names.
pub fn fits(key: Key, body: &[u8]) -> bool {
    match key {
        Key::State => decode::<State>(body).is_ok(),
        Key::Secret => decode::<Secret>(body).is_ok(),
        Key::Withdrawals => decode::<Withdrawals>(body).is_ok(),
        Key::Lost => decode::<bool>(body).is_ok(),
        Key::Hidden(..) => decode::<Hidden>(body).is_ok(),
        Key::Losses => decode::<LossReport>(body).is_ok(),
        Key::Outbox => decode::<Outbox>(body).is_ok(),
        Key::Totals(_) => decode::<Totals>(body).is_ok(),
        Key::Releases(_) => decode::<Releases>(body).is_ok(),
        Key::Timeline(_) => decode::<Timeline>(body).is_ok(),
        Key::Insights(_) => decode::<Insights>(body).is_ok(),
        Key::Timings(_) => decode::<LaneTimings>(body).is_ok(),
        Key::Evicted(..) => decode::<Evicted>(body).is_ok(),
        Key::Active(..) => decode::<Distinct>(body).is_ok(),
        Key::Quarter(..) => decode::<QuarterTotals>(body).is_ok(),
        Key::Cluster(_, id) => decode::<Cluster>(body).is_ok_and(|cluster| cluster.id == id),
        Key::ClusterQuarter(..) => decode::<BySignature<Summary>>(body).is_ok(),
        Key::Alias(..) => decode::<ClusterId>(body).is_ok(),
    }
}

impl Documents<'_> {
    pub fn state(self) -> Result<State> {
        self.get_or_default(Key::State)
    }

    /// Whether no record was ever counted.
    pub fn is_empty(self) -> Result<bool> {
        let any = "SELECT count(*) FROM (SELECT 1 FROM documents WHERE key > 'time' AND key < 'totals~' LIMIT 1)";
        Ok(self.sql.number(any, &[])? == 0)
    }

    /// Whether nothing may be counted or published, because it is not known what must be kept from the public.
    pub fn is_closed(self) -> Result<bool> {
        self.has(&Key::Lost.to_string())
    }

    pub fn damaged_rows(self) -> Result<u64> {
        let count =
            format!("SELECT count(*) FROM documents WHERE key > '{DAMAGED_PREFIX}' AND key < '{DAMAGED_PREFIX}~'");
        Ok(self.sql.number(&count, &[])? as u64)
    }

    pub fn losses(self) -> Result<LossReport> {
        self.get_or_default(Key::Losses)
    }

    pub fn outbox(self) -> Result<Outbox> {
        self.get_or_default(Key::Outbox)
    }

    pub fn totals(self, product: Product) -> Result<Totals> {
        self.get_or_default(Key::Totals(product))
    }

    pub fn releases(self, product: Product) -> Result<Releases> {
        self.get_or_default(Key::Releases(product))
    }

    pub fn timeline(self, product: Product) -> Result<Timeline> {
        self.get_or_default(Key::Timeline(product))
    }

    pub fn insights(self, product: Product) -> Result<(Insights, LaneTimings)> {
        Ok((self.get_or_default(Key::Insights(product))?, self.get_or_default(Key::Timings(product))?))
    }

    pub fn active_deployments(self, product: Product, now: Hour) -> Result<u64> {
        let mut active = Distinct::default();
        self.each(&Key::Active(product, now).folder(), |key, of_hour| {
            if matches!(key, Key::Active(_, hour) if hour.0 > now.0.saturating_sub(ACTIVE_HOURS)) {
                active.merge(&of_hour);
            }
        })?;
        Ok(active.estimate())
    }

    /// Oldest first.
    pub fn quarters(self, product: Product) -> Result<Vec<(Quarter, QuarterTotals)>> {
        let mut quarters = Vec::new();
        self.each(&Key::Quarter(product, self.today.quarter()).folder(), |key, totals| {
            if let Key::Quarter(_, quarter) = key {
                quarters.push((quarter, totals));
            }
        })?;
        Ok(quarters)
    }

    pub fn quarter(self, product: Product, quarter: Quarter) -> Result<Option<QuarterTotals>> {
        self.get(Key::Quarter(product, quarter))
    }

    pub fn cluster(self, product: Product, id: ClusterId) -> Result<Option<Cluster>> {
        self.get(Key::Cluster(product, id))
    }

    /// The cluster with this id, or the one that absorbed it.
    pub fn find_cluster(self, product: Product, id: ClusterId) -> Result<Option<Cluster>> {
        self.cluster(product, self.get(Key::Alias(product, id))?.unwrap_or(id))
    }
}
