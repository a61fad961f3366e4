//! The Ledger's Durable Object.

use std::{rc::Rc, time::Duration};

use worker::{DurableObject, Env, Method, Request, Response, ResponseBuilder, Result, State, durable_object};

use super::{
    messages::{RENDERED_HEADER, STATUS_HEADER, message_in},
    r2::R2,
    runtime::{Workerd, read_settings},
    sql::DurableSql,
};
use crate::{
    api::{Call, LedgerHandler, Reply},
    ledger,
    runtime::Runtime,
    settings::Settings,
};

const PAUSE_FOR_READERS_MS: u32 = 2;
/// If the object dies while it delivers, an alarm set beforehand wakes it after this long.
const DELIVERY_WATCHDOG_MS: u64 = 15_000;

#[durable_object(alarm)]
pub struct Ledger(Rc<Parts>);

struct Parts {
    state: State,
    sql: DurableSql,
    objects: R2,
    settings: Settings,
    handler: LedgerHandler,
}

impl Parts {
    fn ledger(&self) -> ledger::Ledger<'_, R2> {
        ledger::Ledger { sql: &self.sql, objects: &self.objects, runtime: &Workerd, settings: &self.settings }
    }

    async fn answer(self: &Rc<Self>, call: Call, body: &[u8]) -> Reply {
        let reply = self.handler.answer(&self.ledger(), call, body).await;
        if self.handler.take_wish_for_alarm() {
            self.wake_in(1).await;
        }
        if self.handler.has_chores() {
            let parts = Rc::clone(self);
            self.state.wait_until(async move {
                parts.wake_for_delivery(DELIVERY_WATCHDOG_MS).await;
                parts.handler.do_chores(&parts.ledger()).await;
                parts.wake_for_delivery(1_000).await;
            });
        }
        reply
    }

    /// There is one alarm, and a backlog has first claim on it.
    async fn wake_for_delivery(&self, at_least_ms: u64) {
        if let Some(due) = self.handler.next_delivery_ms(&self.ledger()).filter(|_| !self.handler.has_backlog()) {
            self.wake_in(due.saturating_sub(Workerd.now_ms()).max(at_least_ms)).await;
        }
    }

    async fn wake_in(&self, ms: u64) {
        // Without the alarm, the next cron goes on.
        let _ = self.state.storage().set_alarm(Duration::from_millis(ms)).await;
    }
}

impl DurableObject for Ledger {
    fn new(state: State, env: Env) -> Self {
        let (sql, objects, settings) = (DurableSql::new(&state.storage()), R2::new(&env), read_settings(&env));
        Self(Rc::new(Parts { state, sql, objects, settings, handler: LedgerHandler::default() }))
    }

    async fn fetch(&self, mut request: Request) -> Result<Response> {
        let call: Call = message_in(&request.inner().url())?;
        let body = if request.method() == Method::Post { request.bytes().await? } else { Vec::new() };
        if call.is_one_of_many() {
            // Where the Worker and R2 run in the same process, nothing else lets waiting readers in.
            Workerd.sleep(PAUSE_FOR_READERS_MS).await;
        }
        let reply = self.0.answer(call, &body).await;
        Ok(ResponseBuilder::new()
            .with_header(STATUS_HEADER, &reply.status.to_string())?
            .with_header(RENDERED_HEADER, &reply.rendered_at.0.to_string())?
            .fixed(Rc::unwrap_or_clone(reply.body)))
    }

    async fn alarm(&self) -> Result<Response> {
        Workerd.sleep(PAUSE_FOR_READERS_MS).await;
        self.0.answer(Call::Wake, &[]).await;
        Response::empty()
    }
}
