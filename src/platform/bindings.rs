//! The Worker's side of R2 and the two Durable Objects.

use std::{cell::Cell, pin::pin, rc::Rc};

use futures_util::future::{Either, select};
use worker::{Env, Stub};

use super::{
    messages::{ANSWER_HEADER, RENDERED_HEADER, STATUS_HEADER, send},
    r2::R2,
    runtime::{Workerd, read_settings},
};
use crate::{
    api::{Bindings, Call, Reply},
    gate::{Answer, Ask},
    record::Timestamp,
    runtime::Runtime,
    settings::Settings,
    storage::ObjectStore,
};

/// A Gate that is slower than this, beside any wait that it was allowed, counts as down. Python's Sentry SDK gives up
/// after two seconds, and vibe-tools after three.
const GATE_TIMEOUT_MS: u32 = 1_500;

pub struct WorkerBindings {
    pub env: Env,
    settings: Settings,
    objects: R2,
}

impl WorkerBindings {
    /// Reads the settings again only for another `env`, which is what a change of them brings.
    pub fn of(env: Env) -> Rc<Self> {
        thread_local!(static LATEST: Cell<Option<Rc<WorkerBindings>>> = const { Cell::new(None) });
        let known = LATEST.take().filter(|latest| *latest.env == *env);
        let bindings =
            known.unwrap_or_else(|| Rc::new(Self { settings: read_settings(&env), objects: R2::new(&env), env }));
        LATEST.set(Some(Rc::clone(&bindings)));
        bindings
    }

    fn stub(&self, binding: &str, name: &str) -> Option<Stub> {
        let namespace = self.env.durable_object(binding).ok()?;
        match &self.settings.location_hint {
            Some(hint) => namespace.get_by_name_with_location_hint(name, hint).ok(),
            None => namespace.get_by_name(name).ok(),
        }
    }
}

impl Bindings for WorkerBindings {
    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn runtime(&self) -> &dyn Runtime {
        &Workerd
    }

    fn objects(&self) -> &impl ObjectStore {
        &self.objects
    }

    async fn call_ledger(&self, call: &Call, body: Vec<u8>) -> Option<Reply> {
        let mut response = send(self.stub("LEDGER", "ledger")?, call, body).await.ok()?;
        let number = |name| response.headers().get(name).ok()??.parse::<u64>().ok();
        let (status, rendered_at) = (number(STATUS_HEADER)? as u16, Timestamp(number(RENDERED_HEADER)?));
        Some(Reply { status, rendered_at, body: Rc::new(response.bytes().await.ok()?) })
    }

    async fn ask_gate(&self, shard: u32, ask: Ask, records: &[u8]) -> Option<Answer> {
        let answer = pin!(async {
            // The name is fixed, so no address reaches the platform's list of objects.
            let response = send(self.stub("GATE", &format!("gate-{shard}"))?, &ask, records).await.ok()?;
            serde_json::from_str(&response.headers().get(ANSWER_HEADER).ok()??).ok()
        });
        match select(answer, Workerd.sleep(GATE_TIMEOUT_MS + ask.store.map_or(0, |request| request.wait_ms))).await {
            Either::Left((answer, _)) => answer,
            Either::Right(_) => None,
        }
    }
}
