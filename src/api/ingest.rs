//! The ingest routes. They depend on R2 alone.

use serde::Serialize;

use super::{
    Bindings, WorkerHandler,
    error::ApiError,
    http::{Content, Request, Response, Target, to_json},
};
use crate::{
    gate::{Answer, Ask, Charge, WINDOW_SECONDS},
    ingest::{Encoding, Judged, MAX_BODY_BYTES, Protocol, Remark, judge},
    record::{Network, Product, Sender},
    runtime::{Level, log},
    storage::store_batch,
};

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
}

impl WorkerHandler {
    pub(super) async fn ingest(
        &self,
        bindings: &impl Bindings,
        request: &mut impl Request,
        protocol: Protocol,
        product: Product,
        target: Target<'_>,
    ) -> Response {
        let mut reply = IngestReply::default();
        reply.error = self.accept(bindings, request, protocol, product, target, &mut reply).await.err();
        reply.success = (protocol == Protocol::VibeTools).then_some(reply.error.is_none());
        let status = reply.error.as_ref().map_or(200, |error| error.status);
        let mut response = Response::private(status, Content::Bytes(to_json(&reply)));
        response.headers.extend(reply.error.and_then(|error| error.header));
        response
    }

    async fn accept(
        &self,
        bindings: &impl Bindings,
        request: &mut impl Request,
        protocol: Protocol,
        product: Product,
        target: Target<'_>,
        reply: &mut IngestReply,
    ) -> Result<(), ApiError> {
        let (runtime, settings) = (bindings.runtime(), bindings.settings());
        let dry_run = target.dry_run()?;
        let encoding = Encoding::of_header(request.header("content-encoding").as_deref())?;
        // Cloudflare sets this header itself. Any other could be forged.
        let sender = Sender::of_address(request.header("cf-connecting-ip").as_deref(), settings.trusts_deployments);
        let network = sender.network;
        let Judged { records, accepted, errors, warnings } = {
            let body = request.body(MAX_BODY_BYTES).await.map_err(|error| ApiError::of_body(error, "4 MiB"))?;
            judge(protocol, product, &body, encoding, sender, runtime.now())?
        };
        (reply.rejected, reply.errors, reply.warnings) = (errors.len(), errors, warnings);
        if let Some(first) = reply.errors.first().filter(|_| accepted == 0) {
            return Err(ApiError::new(
                400,
                "no_valid_records",
                format!("no record is valid; first, {}", first.message),
            ));
        }

        if !dry_run && !records.is_empty() {
            let count = records.len() as u32;
            let charged = self.charge(bindings, network, count).await?;
            if let Err(error) =
                store_batch(bindings.objects(), runtime, product, records, settings.retention_days).await
            {
                // The client will send these again.
                self.credit.borrow_mut().refund(network, charged, runtime.now());
                log(runtime, Level::Error, "store_failed", Some(error.code()), &[("records", count.into())]);
                return Err(ApiError::new(500, "storage_failed", "the records could not be stored; send them again"));
            }
        }
        reply.accepted = accepted;
        Ok(())
    }

    /// Takes records from the network's allowance, and returns what was taken.
    async fn charge(&self, bindings: &impl Bindings, network: Network, records: u32) -> Result<Charge, ApiError> {
        let (limit, now) = (bindings.settings().rate_limit, bindings.runtime().now());
        let refuse = |message: String, seconds: u64| {
            Err(ApiError::new(429, "rate_limited", message).with_header("Retry-After", seconds.to_string()))
        };
        if limit == 0 {
            return Ok(Charge::default());
        }
        if records > limit {
            return refuse(
                format!("this batch alone is over the limit of {limit} records a minute; split it"),
                WINDOW_SECONDS,
            );
        }
        let Err(dues) = self.credit.borrow_mut().spend(network, records, limit, now) else {
            return Ok(Charge { at: now, records });
        };
        let shard = network.shard(bindings.settings().gate_shards);
        let answer = bindings.ask_gate(shard, Ask { network, records, limit, dues }).await;
        match answer.inspect(|&answer| self.credit.borrow_mut().heed(network, answer, now)) {
            Some(Answer::Granted { at, .. }) => Ok(Charge { at, records }),
            Some(Answer::Refused { retry_after }) => {
                refuse(format!("over the limit of {limit} records a minute; nothing was stored"), retry_after)
            }
            None => {
                log(bindings.runtime(), Level::Warn, "gate_unavailable", None, &[]);
                Ok(Charge::default())
            }
        }
    }
}
