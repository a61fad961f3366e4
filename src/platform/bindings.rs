//! The Worker's side of R2 and the two Durable Objects.

use std::{cell::Cell, rc::Rc};

use worker::{Env, Method, Request, RequestInit, Stub, js_sys::Uint8Array, wasm_bindgen_futures::JsFuture};

use super::{
    calls,
    messages::{RENDERED_HEADER, STATUS_HEADER, address_of},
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

    fn ledger(&self) -> worker::Result<Stub> {
        let namespace = self.env.durable_object("LEDGER")?;
        match &self.settings.location_hint {
            Some(hint) => namespace.get_by_name_with_location_hint("ledger", hint),
            None => namespace.get_by_name("ledger"),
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
        let mut init = RequestInit::new();
        if !body.is_empty() {
            init.with_method(Method::Post).with_body(Some(Uint8Array::from(&body[..]).into()));
        }
        drop(body);
        let request = Request::new_with_init(&address_of(call)?, &init).ok()?;
        let mut response = self.ledger().ok()?.fetch_with_request(request).await.ok()?;
        let number = |name| response.headers().get(name).ok()??.parse::<u64>().ok();
        let (status, rendered_at) = (number(STATUS_HEADER)? as u16, Timestamp(number(RENDERED_HEADER)?));
        Some(Reply { status, rendered_at, body: Rc::new(response.bytes().await.ok()?) })
    }

    async fn ask_gate(&self, shard: u32, ask: Ask, records: &[u8]) -> Option<Answer> {
        let (hint, records) = (self.settings.location_hint.as_deref(), str::from_utf8(records).ok()?);
        let ms = GATE_TIMEOUT_MS + ask.store.map_or(0, |request| request.wait_ms);
        let answer = JsFuture::from(calls::ask_gate(&self.env, shard, hint, &address_of(&ask)?, records, ms));
        serde_json::from_str(&answer.await.ok()?.as_string()?).ok()
    }
}
