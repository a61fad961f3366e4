//! The Ledger's Durable Object.

use std::{rc::Rc, time::Duration};

use worker::{Delay, DurableObject, Env, Method, Request, Response, ResponseBuilder, Result, State, durable_object};

use super::{
    Workerd,
    bindings::{RENDERED_HEADER, STATUS_HEADER, message},
    r2::R2,
    read_settings,
    sql::DurableSql,
};
use crate::{
    api::{Call, LedgerHandler, Reply},
    ledger,
    settings::Settings,
};

const PAUSE_FOR_READERS: Duration = Duration::from_millis(2);

#[durable_object(alarm)]
pub struct Ledger {
    state: State,
    sql: DurableSql,
    objects: R2,
    settings: Settings,
    handler: LedgerHandler,
}

impl Ledger {
    async fn answer(&self, call: Call, body: &[u8]) -> Reply {
        let ledger =
            ledger::Ledger { sql: &self.sql, objects: &self.objects, runtime: &Workerd, settings: &self.settings };
        let reply = self.handler.answer(&ledger, call, body).await;
        if self.handler.take_wish_for_alarm() {
            // Without the alarm, the next cron goes on.
            let _ = self.state.storage().set_alarm(Duration::from_millis(1)).await;
        }
        reply
    }
}

impl DurableObject for Ledger {
    fn new(state: State, env: Env) -> Self {
        let sql = DurableSql::new(&state.storage());
        Self { state, sql, objects: R2::new(&env), settings: read_settings(&env), handler: LedgerHandler::default() }
    }

    async fn fetch(&self, mut request: Request) -> Result<Response> {
        let body = if request.method() == Method::Post { request.bytes().await? } else { Vec::new() };
        let call = message(&request)?;
        if matches!(call, Call::Analyze) {
            // Where R2 runs in the same process, nothing else in a run of slices lets waiting readers in.
            Delay::from(PAUSE_FOR_READERS).await;
        }
        let reply = self.answer(call, &body).await;
        Ok(ResponseBuilder::new()
            .with_header(STATUS_HEADER, &reply.status.to_string())?
            .with_header(RENDERED_HEADER, &reply.rendered_at.0.to_string())?
            .fixed(Rc::unwrap_or_clone(reply.body)))
    }

    async fn alarm(&self) -> Result<Response> {
        self.answer(Call::Wake, &[]).await;
        Response::empty()
    }
}
