//! Answers the Worker's calls, inside the Ledger's Durable Object.

use std::{cell::Cell, rc::Rc};

use futures_util::lock::Mutex;
use serde::Serialize;

use super::{
    cache::Cache,
    call::{Call, Reading, Reply, View},
    error::ApiError,
    http::to_json,
    views::{self, Reader},
};
use crate::{
    cluster::{ClusterId, Patch},
    ledger::{Ledger, Progress},
    publish::ClusterDetail,
    runtime::{Level, log},
    storage::ObjectStore,
};

/// What the Ledger remembers between calls. Losing it loses nothing.
#[derive(Default)]
pub struct LedgerHandler {
    cache: Cache,
    opened: Cell<bool>,
    /// Overlapping slices are safe, but all except one would be wasted.
    analysis: Mutex<()>,
    /// Readers who need a listing of R2 wait for one, instead of each paying for their own.
    listing: Mutex<()>,
    wants_alarm: Cell<bool>,
}

/// What an import restored.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Imported {
    documents: usize,
}

impl LedgerHandler {
    pub async fn answer(&self, ledger: &Ledger<'_, impl ObjectStore>, call: Call, body: &[u8]) -> Reply {
        self.try_answer(ledger, call, body).await.unwrap_or_else(|error| {
            if error.status >= 500 {
                log(ledger.runtime, Level::Error, "ledger_call_failed", None, &[]);
            }
            Reply::of_error(&error, ledger.runtime.now())
        })
    }

    /// Whether a `Wake` has left a backlog since this was last asked.
    pub fn take_wish_for_alarm(&self) -> bool {
        self.wants_alarm.take()
    }

    async fn try_answer(
        &self,
        ledger: &Ledger<'_, impl ObjectStore>,
        call: Call,
        body: &[u8],
    ) -> Result<Reply, ApiError> {
        if !self.opened.get() {
            ledger.open()?;
            self.opened.set(true);
        }
        let rendered_at = ledger.runtime.now();
        let body = match call {
            Call::Read(reading) => return self.read(ledger, reading).await,
            Call::AdminRead(reading) => return views::render(ledger, reading, Reader::Admin).await,
            Call::Analyze => to_json(&self.analyze(ledger).await?),
            Call::Wake => {
                let progress = self.analyze(ledger).await?;
                self.wants_alarm.set(progress.more);
                to_json(&progress)
            }
            Call::Triage(id, patch) => to_json(&self.triage(ledger, id, patch)?),
            Call::Export => Rc::new(ledger.export()?),
            Call::Import => {
                self.cache.clear();
                to_json(&Imported { documents: ledger.import(body)? })
            }
        };
        Ok(Reply { status: 200, body, rendered_at })
    }

    async fn read(&self, ledger: &Ledger<'_, impl ObjectStore>, reading: Reading) -> Result<Reply, ApiError> {
        let (key, seconds) = (reading.cache_key(), ledger.settings.cache_seconds);
        let lists = seconds > 0 && matches!(reading.view, View::Stats | View::Health | View::Metrics);
        let _turn = if lists { Some(self.listing.lock().await) } else { None };
        if let Some(reply) = self.cache.get(&key, seconds, ledger.runtime.now()) {
            return Ok(reply);
        }
        let reply = views::render(ledger, reading, Reader::Public).await?;
        self.cache.put(key, &reply, seconds);
        Ok(reply)
    }

    async fn analyze(&self, ledger: &Ledger<'_, impl ObjectStore>) -> Result<Progress, ApiError> {
        ApiError::check(ledger.settings)?;
        let _turn = self.analysis.lock().await;
        let progress = ledger.analyze_slice().await?;
        if !progress.more {
            self.cache.clear();
        }
        Ok(progress)
    }

    fn triage(
        &self,
        ledger: &Ledger<'_, impl ObjectStore>,
        id: ClusterId,
        patch: Patch,
    ) -> Result<ClusterDetail, ApiError> {
        // Nothing is awaited between reading the cluster and saving it, so nothing can come in between.
        let (product, mut cluster) = views::find_cluster(ledger.documents(), None, id)?;
        let applied = cluster.triage.apply(cluster.id, patch, &cluster.versions, ledger.runtime.now());
        applied.map_err(|error| ApiError::new(400, "invalid_patch", error.to_string()))?;
        ledger.documents().save_cluster(product, &cluster)?;
        self.cache.clear();
        Ok(ClusterDetail::of(&cluster, views::scope(ledger, product, Reader::Admin)))
    }
}
