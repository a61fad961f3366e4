//! The ingest routes. They depend on R2 alone.

use serde::Serialize;

use super::{Bindings, WorkerHandler};
use crate::{
    api::{
        error::ApiError,
        http::{Content, Request, Response, Target, to_json},
    },
    gate::{Allowance, Answer, Ask, Charge, Refund, StoreRequest, Traffic, WINDOW_SECONDS, is_small},
    ingest::{Encoding, Judged, MAX_BODY_BYTES, Protocol, Remark, judge},
    record::{Body, Network, Product, Sender, client_address},
    runtime::{Level, log},
    settings::Project,
    storage::{RawBatch, encode_records},
};

/// About what one error or warning holds while its request waits.
const REMARK_BYTES: usize = 300;

/// The verdict on a request.
#[derive(Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct IngestReply {
    /// Valid records, now safely stored. 0 unless the status is 200.
    accepted: usize,
    rejected: usize,
    /// The first fault of each rejected record.
    errors: Vec<Remark>,
    warnings: Vec<Remark>,
    /// Only from `/api/pipeline`.
    #[serde(skip_serializing_if = "Option::is_none")]
    success: Option<bool>,
    /// With every status but 200.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<ApiError>,
    #[serde(skip)]
    has_only_sessions: bool,
}

impl WorkerHandler {
    pub(super) async fn ingest(
        &self,
        bindings: &impl Bindings,
        request: &mut impl Request,
        protocol: Protocol,
        project: Option<&Project>,
        target: Target<'_>,
    ) -> Result<Response, ApiError> {
        let project = project.ok_or_else(|| ApiError::no_such_project(bindings.settings()))?;
        let (mut reply, is_dry_run) = (IngestReply::default(), target.flag("dry_run"));
        let is_real = matches!(is_dry_run, Ok(false));
        reply.error = match is_dry_run {
            Ok(_) => self.accept(bindings, request, protocol, project, is_real, &mut reply).await.err(),
            Err(error) => Some(error),
        };
        reply.success = (protocol == Protocol::VibeTools).then_some(reply.error.is_none());
        let status = reply.error.as_ref().map_or(200, |error| error.status);
        if is_real {
            self.note_losses(project.name, status, &reply.errors, &reply.warnings);
        }
        let mut response = Response::private(status, Content::Bytes(to_json(&reply)));
        if let Some((name, seconds)) = reply.error.and_then(|error| error.header) {
            if matches!(protocol, Protocol::Sentry | Protocol::SentryEvent) && status == 429 {
                // An SDK pauses the category that is named, and without this header everything.
                let category = if reply.has_only_sessions { "session" } else { "error" };
                response = response.header("X-Sentry-Rate-Limits", format!("{seconds}:{category}:project"));
            }
            response = response.header(name, seconds);
        }
        Ok(response)
    }

    async fn accept(
        &self,
        bindings: &impl Bindings,
        request: &mut impl Request,
        protocol: Protocol,
        project: &Project,
        is_real: bool,
        reply: &mut IngestReply,
    ) -> Result<(), ApiError> {
        let (runtime, settings) = (bindings.runtime(), bindings.settings());
        let encoding = Encoding::of_header(request.header("content-encoding").as_deref())?;
        let address = client_address(|name| request.header(name));
        let sender = Sender::of_address(address.as_deref(), settings.trusts_deployments);
        let mut share = self.budget.share();
        let Judged { records, accepted, errors, warnings } = {
            let body = share.read(request, (MAX_BODY_BYTES, "4 MiB"), runtime).await?;
            judge(protocol, project, &body, encoding, sender, runtime.now())?
        };
        (reply.rejected, reply.errors, reply.warnings) = (errors.len(), errors, warnings);
        if let Some(first) = reply.errors.first().filter(|_| accepted == 0) {
            let message = format!("no record is valid; first, {}", first.message);
            return Err(ApiError::new(400, "no_valid_records", message));
        }

        if is_real && !records.is_empty() {
            if address.is_none() {
                self.note_missing_address(runtime.now());
            }
            reply.has_only_sessions = records.iter().all(|record| matches!(record.body, Body::Sessions(_)));
            let traffic = if reply.has_only_sessions { Traffic::Sessions } else { Traffic::Reports };
            let batch = (encode_records(&records), records.len() as u32);
            drop(records);
            share.hold(batch.0.len() + REMARK_BYTES * (reply.errors.len() + reply.warnings.len()))?;
            store(bindings, project.name, Allowance::of(sender.network, project.name, traffic), batch).await?;
        }
        reply.accepted = accepted;
        Ok(())
    }
}

/// Takes one from the network's allowance of look-ups. It passes when the Gate is down.
pub(super) async fn charge(bindings: &impl Bindings, product: Product, network: Network) -> Result<(), ApiError> {
    let (allowance, limit) = (Allowance::of(network, product, Traffic::Lookups), bindings.settings().rate_limit);
    if limit == 0 {
        return Ok(());
    }
    let ask = Ask { allowance, records: 1, limit, refund: Refund::default(), store: None };
    match bindings.ask_gate(allowance.shard(bindings.settings().gate_shards), ask, &[]).await {
        Some(Answer::Refused { retry_after }) => {
            refuse(format!("over the limit of {limit} look-ups a minute"), retry_after)
        }
        Some(Answer::Granted { .. }) | None => Ok(()),
    }
}

fn refuse(message: String, seconds: u64) -> Result<(), ApiError> {
    Err(ApiError::new(429, "rate_limited", message).with_header("Retry-After", seconds.to_string()))
}

/// Takes the records from their allowance, and sees them into R2: through the Gate, or else directly.
async fn store(
    bindings: &impl Bindings,
    product: Product,
    allowance: Allowance,
    (records, count): (Vec<u8>, u32),
) -> Result<(), ApiError> {
    let (runtime, settings) = (bindings.runtime(), bindings.settings());
    let limit = if settings.rate_limit == 0 { Ask::UNLIMITED } else { settings.rate_limit };
    if count > limit {
        return refuse(
            format!("this batch alone is over the limit of {limit} records a minute; split it"),
            WINDOW_SECONDS,
        );
    }

    let shared = StoreRequest { product, retention_days: settings.retention_days, wait_ms: settings.batch_wait_ms };
    let shared = (shared.wait_ms > 0 && is_small(count, records.len())).then_some(shared);
    let (shard, mut charged_at) = (allowance.shard(settings.gate_shards), None);
    if shared.is_some() || limit != Ask::UNLIMITED {
        let ask = Ask { allowance, records: count, limit, refund: Refund::default(), store: shared };
        match bindings.ask_gate(shard, ask, if shared.is_some() { &records } else { &[] }).await {
            Some(Answer::Granted { is_stored: true, .. }) => return Ok(()),
            Some(Answer::Granted { at, .. }) => charged_at = Some(at),
            Some(Answer::Refused { retry_after }) => {
                return refuse(format!("over the limit of {limit} records a minute; nothing was stored"), retry_after);
            }
            // It may still store them, and then the analysis drops the copy.
            None => log(runtime, Level::Warn, "gate_unavailable", None, &[]),
        }
    }

    let stored =
        RawBatch::of(product, records, count).store(bindings.objects(), runtime, settings.retention_days).await;
    let Err(error) = stored else { return Ok(()) };
    log(runtime, Level::Error, "store_failed", Some(error.code()), &[("records", count.into())]);
    if let Some(at) = charged_at {
        // The client will send these again.
        bindings.ask_gate(shard, Ask::refund(allowance, Charge { at, records: count }), &[]).await;
    }
    Err(ApiError::new(500, "storage_failed", "the records could not be stored; send them again"))
}
