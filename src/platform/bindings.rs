//! The Worker's side of R2 and the two Durable Objects.

use std::{cell::Cell, pin::pin, rc::Rc, time::Duration};

use futures_util::future::{Either, select};
use worker::{Delay, Env, Method, Request, RequestInit, js_sys::Uint8Array};

use super::{Workerd, r2::R2, read_settings};
use crate::{
    api::{Bindings, Call, Reply},
    gate::{Answer, Ask},
    record::Timestamp,
    runtime::Runtime,
    settings::Settings,
    storage::ObjectStore,
};

/// A reply's status and time travel in headers, because the platform would follow a redirect.
pub const STATUS_HEADER: &str = "x-status";
pub const RENDERED_HEADER: &str = "x-rendered-at";
/// A Gate that is slower than this counts as down. vibe-tools gives up after three seconds.
const GATE_TIMEOUT: Duration = Duration::from_secs(2);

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
}

/// A message to a Durable Object is JSON in the query, which leaves the body free for an import.
fn address(message: &impl serde::Serialize) -> Option<String> {
    let json = serde_json::to_vec(message).ok()?;
    Some(["http://object/?"].into_iter().chain(form_urlencoded::byte_serialize(&json)).collect())
}

pub fn message<T: serde::de::DeserializeOwned>(request: &Request) -> worker::Result<T> {
    let url = request.inner().url();
    let json = url.split_once('?').and_then(|(_, query)| form_urlencoded::parse(query.as_bytes()).next());
    json.and_then(|(json, _)| serde_json::from_str(&json).ok()).ok_or_else(|| "unreadable message".into())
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
        let stub = self.env.durable_object("LEDGER").ok()?.get_by_name("ledger").ok()?;
        let mut response = if body.is_empty() {
            stub.fetch_with_str(&address(call)?).await.ok()?
        } else {
            let mut init = RequestInit::new();
            init.with_method(Method::Post).with_body(Some(Uint8Array::from(&body[..]).into()));
            drop(body);
            stub.fetch_with_request(Request::new_with_init(&address(call)?, &init).ok()?).await.ok()?
        };
        let number = |name| response.headers().get(name).ok()??.parse::<u64>().ok();
        let (status, rendered_at) = (number(STATUS_HEADER)? as u16, Timestamp(number(RENDERED_HEADER)?));
        Some(Reply { status, rendered_at, body: Rc::new(response.bytes().await.ok()?) })
    }

    async fn ask_gate(&self, shard: u32, ask: Ask) -> Option<Answer> {
        let answer = pin!(async {
            // The name is fixed, so no address reaches the platform's list of objects.
            let stub = self.env.durable_object("GATE").ok()?.get_by_name(&format!("gate-{shard}")).ok()?;
            let response = stub.fetch_with_str(&address(&ask)?).await.ok()?;
            serde_json::from_str(&response.headers().get(super::gate_object::ANSWER_HEADER).ok()??).ok()
        });
        match select(answer, pin!(Delay::from(GATE_TIMEOUT))).await {
            Either::Left((answer, _)) => answer,
            Either::Right(_) => None,
        }
    }
}
