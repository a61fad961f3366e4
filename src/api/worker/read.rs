//! The public reads, as the Worker serves them.

use std::rc::Rc;

use sha2::{Digest, Sha256};

use super::{Bindings, WorkerHandler, routes::Read};
use crate::{
    api::{
        call::{Call, Reply},
        error::ApiError,
        http::{Content, JSON, Request, Response, Target, to_json},
        reading::{Reading, View},
    },
    gate::{Allowance, Ask, Charge},
    monitoring::{Condition, Health},
    publish::{Projects, PublicSettings},
    record::{Hex64, client_address},
};

const OPENAPI: &str = include_str!("../../../schema/openapi.json");
pub const RECORD_SCHEMA: &str = include_str!("../../../schema/failure-record.schema.json");

impl WorkerHandler {
    pub(super) async fn read(
        &self,
        bindings: &impl Bindings,
        request: &impl Request,
        read: Read,
        target: Target<'_>,
    ) -> Result<Response, ApiError> {
        let (settings, now) = (bindings.settings(), bindings.runtime().now());
        let product = target.product(settings)?;
        let content_type = match read {
            Read::Atom => "application/atom+xml; charset=utf-8",
            Read::Metrics => "text/plain; version=0.0.4; charset=utf-8",
            _ => JSON,
        };
        let respond = |reply: Reply| {
            let age = bindings.runtime().now().seconds_since(reply.rendered_at);
            Ok(cacheable(reply, content_type, settings.cache_seconds, age, request.header("if-none-match")))
        };
        let at_hand = |body| respond(Reply { status: 200, body, rendered_at: now });

        let view = match read {
            Read::OpenApi => return at_hand(Rc::new(OPENAPI.into())),
            Read::Schema => return at_hand(Rc::new(RECORD_SCHEMA.into())),
            Read::Settings => {
                return ApiError::check(settings).and_then(|()| at_hand(to_json(&PublicSettings::of(settings))));
            }
            Read::Projects => return at_hand(to_json(&Projects::of(settings))),
            Read::Releases => View::Releases,
            Read::Stats => View::Stats,
            Read::Feed => View::Feed(target.feed()?),
            Read::Cluster(id) => View::Cluster(id.ok_or_else(ApiError::no_such_cluster)?),
            Read::Trends => View::Trends(target.interval()?),
            Read::Changelog => View::Changelog,
            Read::Atom => View::Atom,
            Read::Insights => View::Insights,
            Read::Reports => View::Reports,
            Read::Report(quarter) => {
                View::Report(quarter.ok_or_else(|| ApiError::not_found("a report is named like 2026-Q4.json"))?)
            }
            Read::Health => View::Health,
            Read::Metrics => View::Metrics,
        };
        let reading = Reading { view, product, origin: target.origin.to_owned() };
        let has_address = read != Read::Health || client_address(|name| request.header(name)).is_some();
        let key = format!("{has_address}{}", reading.cache_key());
        let cached = || self.cache.get(&key, settings.cache_seconds, bindings.runtime().now());
        if let Some(reply) = cached() {
            return respond(reply);
        }
        // These three are small, and may wait long for R2.
        let _turn = if matches!(read, Read::Stats | Read::Metrics | Read::Health) {
            self.report_losses(bindings).await;
            None
        } else {
            Some(self.budget.turn_to_read(bindings.runtime()).await?)
        };
        // Whoever was ahead may have fetched it.
        if let Some(reply) = cached() {
            return respond(reply);
        }
        let reply = if read == Read::Health {
            health(bindings, reading, has_address).await
        } else {
            ApiError::check(settings)?;
            bindings.call_ledger(&Call::Read(reading), Vec::new()).await.ok_or_else(ApiError::ledger_unavailable)?
        };
        self.cache.put(key, &reply, settings.cache_seconds);
        respond(reply)
    }
}

/// Adds what only the Worker can see to what the Ledger reports.
async fn health(bindings: &impl Bindings, reading: Reading, has_address: bool) -> Reply {
    let settings = bindings.settings();
    let from_ledger = bindings.call_ledger(&Call::Read(reading), Vec::new()).await.filter(|reply| reply.status == 200);
    let rendered_at = from_ledger.as_ref().map_or(bindings.runtime().now(), |reply| reply.rendered_at);
    let health = from_ledger.and_then(|reply| serde_json::from_str(str::from_utf8(&reply.body).ok()?).ok());

    let probe = Ask::refund(Allowance::default(), Charge::default());
    let rate_limiter = match settings.rate_limit {
        0 => Condition::Ok.because("switched off"),
        _ if bindings.ask_gate(0, probe, &[]).await.is_some() => Condition::Ok.because("answering"),
        _ => Condition::Degraded.because("not answering; records pass unlimited"),
    };
    let validity = match (settings.problem(), settings.warning()) {
        (None, None) => Condition::Ok.because("valid"),
        (None, Some(warning)) => Condition::Degraded.because(warning),
        (Some(problem), _) => Condition::Fatal.because(problem),
    };
    let admin = match settings.admin_token {
        Some(_) => Condition::Ok.because("ADMIN_TOKEN is set"),
        None => Condition::Degraded.because("ADMIN_TOKEN is not set, so nobody can triage or take a backup"),
    };
    let health: Health = health.unwrap_or_else(Health::without_ledger);
    let health = health.with("rate_limiter", rate_limiter).with("settings", validity).with("admin", admin);
    let health = if has_address { health } else { health.with("sources", Health::without_address()) };

    let is_fatal = health.status == Condition::Fatal;
    let error = is_fatal.then(|| ApiError::new(503, "unhealthy", "a component is fatal"));
    Reply { status: if is_fatal { 503 } else { 200 }, body: to_json(&HealthReply { health, error }), rendered_at }
}

#[derive(serde::Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "Health"))]
pub struct HealthReply {
    #[serde(flatten)]
    health: Health,
    /// When the status is `fatal`.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<ApiError>,
}

fn cacheable(reply: Reply, content_type: &str, seconds: u32, age: u64, if_none_match: Option<String>) -> Response {
    let lifetime = if seconds == 0 { "no-cache".to_owned() } else { format!("public, max-age={seconds}") };
    let mut response = Response { status: reply.status, headers: Vec::new(), content: Content::None };
    match reply.status {
        Reply::MOVED => {
            response.header("Location", String::from_utf8_lossy(&reply.body)).header("Cache-Control", lifetime)
        }
        200 => {
            let hash = Sha256::digest(&*reply.body).first_chunk().copied().unwrap_or_default();
            let etag = format!("\"{}\"", Hex64(u64::from_be_bytes(hash)));
            let matches = |tag: &str| tag == "*" || tag.strip_prefix("W/").unwrap_or(tag) == etag;
            if if_none_match.is_some_and(|tags| tags.split(',').map(str::trim).any(matches)) {
                response.status = 304;
            } else {
                response.content = Content::Bytes(reply.body);
                response = response.header("Content-Type", content_type);
            }
            response.header("ETag", etag).header("Cache-Control", lifetime).header("Age", age.to_string())
        }
        status => Response::private(status, Content::Bytes(reply.body)),
    }
}
