//! The glue to Cloudflare, and the only importer of `worker`.

mod bindings;
mod gate_object;
mod ledger_object;
mod r2;
mod request;
mod response;
mod sql;

use std::rc::Rc;

use worker::{Context, Env, ScheduleContext, ScheduledEvent, event, js_sys, web_sys};

use crate::{api::WorkerHandler, runtime::Runtime, settings::Settings};
use bindings::WorkerBindings;
use request::Incoming;

thread_local! {
    static HANDLER: Rc<WorkerHandler> = Rc::default();
}

#[event(start)]
fn start() {
    // The `worker` crate's own hook restarts the instance after a panic, so it must still run.
    let restart = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        console_error_panic_hook::hook(info);
        restart(info);
    }));
}

#[event(fetch)]
async fn fetch(request: web_sys::Request, env: Env, _context: Context) -> worker::Result<web_sys::Response> {
    let mut incoming = Incoming::new(request);
    let bindings = WorkerBindings::of(env);
    let response = HANDLER.with(Rc::clone).handle(&*bindings, &mut incoming).await;
    incoming.discard_rest().await;
    response::build(response, &incoming.request, &bindings.env).await
}

#[event(scheduled)]
async fn scheduled(_event: ScheduledEvent, env: Env, _context: ScheduleContext) {
    HANDLER.with(Rc::clone).cron(&*WorkerBindings::of(env)).await;
}

struct Workerd;

impl Runtime for Workerd {
    fn now_ms(&self) -> u64 {
        js_sys::Date::now() as u64
    }

    fn random(&self) -> u128 {
        uuid::Uuid::new_v4().as_u128()
    }

    fn write_log(&self, line: &str) {
        web_sys::console::log_1(&line.into());
    }
}

fn read_settings(env: &Env) -> Settings {
    Settings::read(&|name| {
        let value = js_sys::Reflect::get(env, &name.into()).ok().filter(|value| !value.is_undefined())?;
        // `MIN_SOURCES = 5` in wrangler.toml arrives as a number.
        value.as_string().or_else(|| js_sys::JSON::stringify(&value).ok().filter(|_| !value.is_null())?.as_string())
    })
}
