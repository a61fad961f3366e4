//! What runs in the Worker: the route table, ingest, and the first stop of every read and admin request.

pub(super) mod admin;
pub(super) mod admin_body;
mod backup;
mod budget;
mod cron;
mod export_scanner;
pub(super) mod ingest;
mod lookup;
mod losses;
pub(super) mod query;
pub(super) mod read;
pub(super) mod routes;

pub use backup::export_page;

use std::cell::{Cell, RefCell};

use super::{Call, Content, Reply, Request, Response, cache::Cache, error::ApiError, http::Target};
use crate::{
    aggregate::LossReport,
    gate::{Answer, Ask},
    record::Timestamp,
    runtime::Runtime,
    settings::Settings,
    storage::ObjectStore,
};
use budget::Budget;
use routes::Route;

/// What the Worker is bound to. A Durable Object that fails or does not answer gives `None`.
#[allow(async_fn_in_trait, reason = "Workers are single-threaded, so no future needs to be Send")]
pub trait Bindings {
    fn settings(&self) -> &Settings;
    fn runtime(&self) -> &dyn Runtime;
    fn objects(&self) -> &impl ObjectStore;
    async fn call_ledger(&self, call: &Call, body: Vec<u8>) -> Option<Reply>;
    async fn ask_gate(&self, shard: u32, ask: Ask, records: &[u8]) -> Option<Answer>;
}

/// What one Worker instance remembers between requests. Losing it loses no record.
#[derive(Default)]
pub struct WorkerHandler {
    cache: Cache,
    budget: Budget,
    losses: RefCell<LossReport>,
    report_due: Cell<Option<Timestamp>>,
}

impl WorkerHandler {
    pub async fn handle(&self, bindings: &impl Bindings, request: &mut impl Request) -> Response {
        let (method, url) = (request.method(), request.url());
        let target = Target::of(&url);
        let route = Route::of(target.path);
        let allowed = route.as_ref().map(Route::methods).unwrap_or_default();
        let is_admin = routes::is_admin(target.path);
        let settings = bindings.settings();

        let outcome = match route {
            None => Err(ApiError::not_found("there is no such route; /v1/openapi.json lists them")),
            Some(_) if !allowed.split(", ").any(|it| it == method) => Err(ApiError::wrong_method(allowed)),
            Some(_) if method == "OPTIONS" => Ok(Response::preflight(allowed)),
            Some(Route::Dashboard) => Ok(Response { status: 200, headers: Vec::new(), content: Content::Dashboard }),
            Some(Route::Ingest(protocol, product)) => {
                self.ingest(bindings, request, protocol, product.and_then(|name| settings.project(name)), target).await
            }
            Some(Route::Sentry(protocol, id)) => {
                self.ingest(bindings, request, protocol, id.and_then(|id| settings.project_with_id(id)), target).await
            }
            Some(Route::Lookup(name, id)) => {
                let project = name.and_then(|name| settings.project(name)).or_else(|| settings.project_with_id(id?));
                self.look_up(bindings, request, project, target).await
            }
            Some(Route::Read(read)) => self.read(bindings, request, read, target).await,
            Some(Route::Admin(action)) => self.admin(bindings, request, action, target).await,
        };

        let mut response = outcome.unwrap_or_else(ApiError::into_response).header("X-Content-Type-Options", "nosniff");
        // The Ledger's replies carry no headers.
        if response.status == 503 && response.headers.iter().all(|it| it.0 != "Retry-After") {
            response = response.header("Retry-After", "5");
        }
        if !is_admin {
            response = response.header("Access-Control-Allow-Origin", "*");
            response = response.header("Access-Control-Expose-Headers", "ETag, Retry-After");
        }
        if method == "HEAD" && matches!(response.content, Content::Bytes(_)) {
            response.content = Content::None;
        }
        response
    }
}
