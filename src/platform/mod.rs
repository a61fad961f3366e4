//! The glue to Cloudflare, and the only importer of `worker`.

mod bindings;
mod calls;
mod gate_object;
mod ledger_object;
mod messages;
mod r2;
mod request;
mod response;
mod runtime;
mod sql;

use std::rc::Rc;

use worker::{Context, Env, ScheduleContext, ScheduledEvent, event, web_sys};

use crate::{api::WorkerHandler, runtime::Runtime};
use bindings::WorkerBindings;
use request::Incoming;
use runtime::Workerd;

/// Records are many small allocations, which this makes quicker than the default does.
#[cfg(target_family = "wasm")]
#[global_allocator]
static ALLOCATOR: talc::wasm::WasmDynamicTalc = talc::wasm::new_wasm_dynamic_allocator();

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
async fn fetch(request: web_sys::Request, env: Env, context: Context) -> worker::Result<web_sys::Response> {
    let mut incoming = Incoming::new(request);
    let (handler, bindings) = (HANDLER.with(Rc::clone), WorkerBindings::of(env));
    let response = handler.handle(&*bindings, &mut incoming).await;
    if handler.take_wish_to_report(Workerd.now()) {
        let bindings = Rc::clone(&bindings);
        context.wait_until(async move { handler.report_losses_soon(&*bindings).await });
    }
    incoming.discard_rest().await;
    response::build(response, &incoming.request, bindings).await
}

#[event(scheduled)]
async fn scheduled(_event: ScheduledEvent, env: Env, _context: ScheduleContext) {
    HANDLER.with(Rc::clone).cron(&*WorkerBindings::of(env)).await;
}
