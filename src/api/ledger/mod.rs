//! Answers the Worker's calls, inside the Ledger's Durable Object.

pub(super) mod curation;
mod delivery;
mod views;

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

use futures_util::{future::join, lock::Mutex};
use serde::{Serialize, de::DeserializeOwned};

use super::{
    cache::Cache,
    call::{Call, Imported, Reply},
    error::ApiError,
    http::to_json,
    reading::{Reading, View},
};
use crate::{
    alerts,
    ledger::{Backlog, ImportError, Ledger, Progress},
    monitoring::{Condition, Health},
    record::Timestamp,
    runtime::{Level, log},
    storage::{ObjectStore, StorageError},
};
use views::Views;

/// Alerts and the snapshot wait for a backlog to clear, so that its bursts make one summary, but no longer than this.
const LONGEST_WAIT_FOR_BACKLOG_SECONDS: u64 = 60;

const REBUILDING: &str = "the ledger is being brought up to date after an upgrade, a restore or a change of settings; \
                          records are still accepted";
const CLOSED: &str = "the withdrawn values or the secret are lost, so nothing is counted or published; withdraw each \
                      value again, then POST /v1/admin/analyze?resume=1; records are still accepted";

/// What the Ledger remembers between calls. Losing it loses nothing.
#[derive(Default)]
pub struct LedgerHandler {
    cache: Cache,
    /// Stats, health and metrics share one listing of R2, with the time at which it ended.
    backlog: RefCell<Option<(Backlog, Timestamp)>>,
    opened: Cell<bool>,
    /// Overlapping slices are safe, but all except one would be wasted.
    analysis: Mutex<()>,
    listing: Mutex<()>,
    report: Mutex<()>,
    delivery: Mutex<()>,
    snapshot: Mutex<()>,
    /// Since when `Wake` has been leaving work undone.
    backlog_since: Cell<Option<Timestamp>>,
    wants_alarm: Cell<bool>,
    wants_delivery: Cell<bool>,
    wants_snapshot: Cell<bool>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct WebhookTest {
    delivered: bool,
    /// What the receiver answered.
    status: Option<u16>,
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, ApiError> {
    Ok(serde_json::from_slice(body).map_err(|_| StorageError::Corrupt)?)
}

impl LedgerHandler {
    pub async fn answer(&self, ledger: &Ledger<'_, impl ObjectStore>, call: Call, body: &[u8]) -> Reply {
        self.try_answer(ledger, call, body).await.unwrap_or_else(|error| {
            if error.status >= 500 {
                log(ledger.runtime, Level::Error, "ledger_call_failed", None, &[]);
            }
            error.into_reply(ledger.runtime.now())
        })
    }

    /// Whether [`LedgerHandler::do_chores`] has anything to look at.
    pub fn has_chores(&self) -> bool {
        self.wants_delivery.get() || self.wants_snapshot.get()
    }

    /// Delivers alerts and takes the snapshot. Run it after the reply, so that no analysis waits for either.
    pub async fn do_chores(&self, ledger: &Ledger<'_, impl ObjectStore>) {
        let deliver = async {
            let Some(_turn) = self.delivery.try_lock().filter(|_| self.wants_delivery.take()) else { return };
            if !ledger.can_publish().unwrap_or(false) {
                return;
            }
            if let Err(error) = delivery::deliver(ledger).await {
                log(ledger.runtime, Level::Error, "delivery_failed", Some(error.code()), &[]);
            }
        };
        join(deliver, self.snapshot_if_wanted(ledger)).await;
    }

    async fn snapshot_if_wanted(&self, ledger: &Ledger<'_, impl ObjectStore>) {
        if let Some(_turn) = self.snapshot.try_lock().filter(|_| self.wants_snapshot.take()) {
            ledger.snapshot_daily().await;
        }
    }

    /// Whether work is going on by alarm.
    pub fn has_backlog(&self) -> bool {
        self.backlog_since.get().is_some()
    }

    /// Whether a call has left work for an alarm to go on with at once. It says so one time.
    pub fn take_wish_for_alarm(&self) -> bool {
        self.wants_alarm.take()
    }

    /// When the next attempt at an alert is due, in milliseconds since 1970.
    pub fn next_delivery_ms<O>(&self, ledger: &Ledger<'_, O>) -> Option<u64> {
        ledger
            .settings
            .webhook
            .as_ref()
            .filter(|_| ledger.can_publish().unwrap_or(false))
            .and_then(|_| ledger.documents().outbox().ok()?.due_ms())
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
        match call {
            Call::AdminRead(_) | Call::Curate | Call::ExportPage(None) | Call::TestWebhook => {
                self.expect_ready(ledger)?
            }
            Call::LookUp { .. } => self.expect_public(ledger)?,
            _ => {}
        }
        let body = match call {
            Call::Read(reading) => return self.read(ledger, reading).await,
            Call::AdminRead(reading) => {
                return self.views(ledger, true, None).render(reading, || self.expect_ready(ledger)).await;
            }
            Call::Analyze => {
                let progress = self.analyze(ledger, false).await?;
                // The analysis is over, and whoever asked for it may look for the snapshot next.
                self.snapshot_if_wanted(ledger).await;
                to_json(&progress)
            }
            Call::Wake => to_json(&self.analyze(ledger, true).await?),
            Call::Curate => {
                self.cache.clear();
                self.wants_delivery.set(true);
                curation::curate(&self.views(ledger, true, None), parse(body)?)?
            }
            Call::LookUp { product, origin } => {
                to_json(&self.views(ledger, false, None).look_up(product, &parse(body)?, &origin)?)
            }
            Call::CatchUp => to_json(&(self.catch_up(ledger)? && ledger.erase()?)),
            Call::ExportPage(cursor) => {
                let (page, next) = ledger.export_page(cursor)?;
                Rc::new([&to_json(&next), &page[..]].concat())
            }
            Call::MayImport { replaces } if replaces || ledger.documents().is_empty()? => Rc::default(),
            Call::MayImport { .. } => return Err(ImportError::NotEmpty.into()),
            Call::Stage(batch) => to_json(&ledger.stage(batch, body)?),
            Call::Staged(piece) => to_json(&ledger.note_piece(piece)?),
            Call::Resume => to_json(&ledger.resume()?),
            Call::DiscardStaged(upload) => to_json(&ledger.discard_staged(upload)?),
            Call::Restore { last, replaces } => {
                // Nothing may be counted between the snapshot of the old data and its replacement, and no alert may be
                // made from clusters that have not been swept.
                let _turns = (self.delivery.lock().await, self.analysis.lock().await);
                self.expect_ready(ledger)?;
                let documents = ledger.restore(last, replaces).await?;
                self.wants_delivery.set(true);
                self.cache.clear();
                to_json(&Imported { documents })
            }
            Call::Losses => to_json(&ledger.add_losses(parse(body)?)?),
            Call::TestWebhook => {
                let unset =
                    || ApiError::new(409, "no_webhook", "WEBHOOK_URL is not set, or /v1/health says what is wrong");
                let status = delivery::send_test(ledger, ledger.settings.webhook.as_ref().ok_or_else(unset)?).await?;
                self.cache.clear();
                self.wants_delivery.set(true);
                to_json(&WebhookTest { delivered: alerts::is_success(status), status })
            }
        };
        Ok(Reply { status: 200, body, rendered_at: ledger.runtime.now() })
    }

    fn catch_up<O>(&self, ledger: &Ledger<'_, O>) -> Result<bool, StorageError> {
        // A sweep applies the settings, so it does not run on a guess.
        if ledger.settings.problem().is_some() {
            return ledger.can_publish();
        }
        let is_ready = ledger.catch_up()?;
        if !is_ready && !self.has_backlog() {
            self.backlog_since.set(Some(ledger.runtime.now()));
            self.wants_alarm.set(true);
        }
        Ok(is_ready)
    }

    fn expect_ready<O>(&self, ledger: &Ledger<'_, O>) -> Result<(), ApiError> {
        if self.catch_up(ledger)? { Ok(()) } else { Err(ApiError::new(503, "rebuilding", REBUILDING)) }
    }

    fn expect_public<O>(&self, ledger: &Ledger<'_, O>) -> Result<(), ApiError> {
        self.expect_ready(ledger)?;
        if ledger.documents().is_closed()? { Err(ApiError::new(503, "ledger_damaged", CLOSED)) } else { Ok(()) }
    }

    fn views<'a, O>(&self, ledger: &'a Ledger<'a, O>, is_admin: bool, backlog: Option<&'a Backlog>) -> Views<'a, O> {
        Views { ledger, is_admin, backlog, is_taking_snapshot: self.snapshot.try_lock().is_none() }
    }

    async fn read(&self, ledger: &Ledger<'_, impl ObjectStore>, reading: Reading) -> Result<Reply, ApiError> {
        let (key, seconds) = (reading.cache_key(), ledger.settings.cache_seconds);
        if let Some(reply) = self.cache.get(&key, seconds, ledger.runtime.now()) {
            return Ok(reply);
        }
        // A report is held in memory while it pauses, so they take turns.
        let _turn = if matches!(reading.view, View::Report(_)) { Some(self.report.lock().await) } else { None };
        let lists = matches!(reading.view, View::Stats | View::Health | View::Metrics);
        let listed = if lists { self.list(ledger).await.ok() } else { None };
        match self.expect_public(ledger) {
            Err(error) if error.status == 503 && matches!(reading.view, View::Health) => {
                let why = match ledger.documents().is_closed()? {
                    true => Condition::Fatal.because(CLOSED),
                    false if ledger.settings.problem().is_some() => Condition::Unknown.because("needs valid settings"),
                    false => Condition::Degraded.because(REBUILDING),
                };
                return Ok(Reply {
                    status: 200,
                    body: to_json(&Health::of_paused_ledger(why)),
                    rendered_at: ledger.runtime.now(),
                });
            }
            outcome => outcome?,
        }
        let views = self.views(ledger, false, listed.as_ref().map(|(backlog, _)| backlog));
        let mut reply = views.render(reading, || self.expect_public(ledger)).await?;
        reply.rendered_at = listed.map_or(reply.rendered_at, |(_, at)| at);
        self.cache.put(key, &reply, seconds);
        Ok(reply)
    }

    /// Readers wait for one listing, instead of each paying for their own.
    async fn list(&self, ledger: &Ledger<'_, impl ObjectStore>) -> Result<(Backlog, Timestamp), StorageError> {
        let seconds = ledger.settings.cache_seconds.into();
        let _turn = if seconds > 0 { Some(self.listing.lock().await) } else { None };
        let known = self.backlog.borrow().clone().filter(|(_, at)| ledger.runtime.now().seconds_since(*at) < seconds);
        if let Some(known) = known
            && known.0.epoch == ledger.documents().state()?.epoch
        {
            return Ok(known);
        }
        let listed = (ledger.backlog().await?, ledger.runtime.now());
        self.backlog.replace(Some(listed.clone()));
        Ok(listed)
    }

    async fn analyze(
        &self,
        ledger: &Ledger<'_, impl ObjectStore>,
        goes_on_by_alarm: bool,
    ) -> Result<Progress, ApiError> {
        ApiError::check(ledger.settings)?;
        let _turn = self.analysis.lock().await;
        // A snapshot of a ledger's first minutes would be the only one of its day.
        let had_data = !ledger.documents().is_empty()?;
        let outcome = ledger.analyze_slice().await;
        let (now, more) = (ledger.runtime.now(), outcome.is_ok_and(|progress| progress.more));
        let since = self.backlog_since.get().unwrap_or(now);
        if goes_on_by_alarm || !more {
            self.backlog_since.set(more.then_some(since));
            self.wants_alarm.set(more);
        }
        if !more || now.seconds_since(since) >= LONGEST_WAIT_FOR_BACKLOG_SECONDS {
            self.cache.clear();
            self.wants_delivery.set(true);
            self.wants_snapshot.set(had_data);
        }
        if outcome.is_err() && ledger.documents().is_closed()? {
            return Err(ApiError::new(503, "ledger_damaged", CLOSED));
        }
        Ok(outcome?)
    }
}
