//! The daily work: expiry of all that has a limited life, and the snapshot.

use super::{
    Documents, Ledger, State, clusters,
    documents::{Key, encode},
    seen, set_aside,
};
use crate::{
    aggregate::{Expire, Expiry, Insights, LaneTimings, QuarterTotals, Summary, Totals},
    record::{Day, Hour, Product, Quarter, Timestamp},
    runtime::{Level, log},
    storage::{ObjectStore, Result},
};

/// The window of `unique_deployments_24h`.
pub const ACTIVE_HOURS: u32 = 24;
const QUARTERS_KEPT: u32 = 20;

impl<O: ObjectStore> Ledger<'_, O> {
    /// Runs once a day, and when a setting has changed. A failure is retried by the next slice and stops nothing.
    pub(super) async fn keep_house(&self, state: &State, oldest_waiting: Option<Day>) {
        let now = self.runtime.now();
        if (state.housekept_on != Some(now.day()) || !state.has_parameters_of(self.settings))
            && let Err(error) = self.transaction(|documents| self.expire(documents, now, oldest_waiting))
        {
            log(self.runtime, Level::Error, "expiry_failed", Some(error.code()), &[]);
        }
        if state.snapshot_on != Some(now.day()) && !state.is_empty() {
            let outcome = self.snapshot(now).await;
            let noted = self.update_state(|state| {
                state.snapshot_failing = outcome.is_err();
                state.snapshot_on = outcome.map_or(state.snapshot_on, |()| Some(now.day()));
            });
            if let Err(error) = outcome.and(noted) {
                log(self.runtime, Level::Error, "snapshot_failed", Some(error.code()), &[]);
            }
        }
    }

    fn expire(&self, documents: Documents, now: Timestamp, oldest_waiting: Option<Day>) -> Result<()> {
        let today = now.day();
        let expiry =
            Expiry { min_sources: self.settings.min_sources, retention_days: self.settings.retention_days, today };
        for product in documents.products()? {
            documents.update(Key::Totals(product), |totals: &mut Totals| totals.expire(expiry))?;
            documents.update(Key::Insights(product), |insights: &mut Insights| insights.expire(expiry))?;
            documents.update(Key::Timings(product), |timings: &mut LaneTimings| timings.expire(expiry))?;
            for (quarter, _) in documents.quarters(product)? {
                if is_kept(quarter, today) {
                    documents.update(Key::Quarter(product, quarter), |it: &mut QuarterTotals| it.expire(expiry))?;
                } else {
                    documents.delete(Key::Quarter(product, quarter))?;
                }
            }
            expire_active_hours(documents, product, now.hour())?;
            expire_clusters(documents, product, expiry, now)?;
        }
        seen::expire(self.sql, oldest_waiting.map_or(today, |oldest| oldest.min(today)))?;
        set_aside::forget_gone(self.sql, today)?;

        let mut state = documents.state()?;
        state.housekept_on = Some(today);
        state.adopt_parameters(self.settings, now);
        documents.put(Key::State, &state)
    }
}

fn is_kept(quarter: Quarter, today: Day) -> bool {
    today.quarter().quarters_since(quarter) < QUARTERS_KEPT
}

fn expire_active_hours(documents: Documents, product: Product, now: Hour) -> Result<()> {
    let mut old = Vec::new();
    documents.scan(&Key::all_active(product), &mut |hour, _| {
        old.extend(hour.parse().ok().filter(|&hour| hour <= now.0.saturating_sub(ACTIVE_HOURS)).map(Hour));
        Ok(())
    })?;
    old.into_iter().try_for_each(|hour| documents.delete(Key::Active(product, hour)))
}

fn expire_clusters(documents: Documents, product: Product, expiry: Expiry, now: Timestamp) -> Result<()> {
    for mut cluster in documents.clusters(product)? {
        if cluster.has_expired(expiry) {
            clusters::remove(documents, product, &cluster)?;
            continue;
        }
        let before = encode(&cluster)?;
        cluster.expire(expiry);
        // `MIN_SOURCES` may have been lowered.
        cluster.publish_if_due(expiry.min_sources, now);
        for quarter in std::mem::take(&mut cluster.quarters) {
            let key = Key::Part(product, quarter, cluster.id);
            let mut keep = is_kept(quarter, expiry.today);
            documents.update(key, |part: &mut Summary| {
                keep &= !expiry.applies(part.sources, part.last_received);
                part.expire(expiry);
            })?;
            if keep { cluster.quarters.push(quarter) } else { documents.delete(key)? }
        }
        let after = encode(&cluster)?;
        if after != before {
            documents.put_raw(&Key::Cluster(product, cluster.id).to_string(), &after)?;
        }
    }
    Ok(())
}
