//! The admin routes, as the Worker serves them.

use serde::Serialize;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::{
    Bindings, WorkerHandler,
    admin_body::{parse_bulk_triage, parse_ids, parse_triage, parse_undo, parse_withdrawal},
    backup::{self, call},
    routes::{Admin, OnCluster},
};
use crate::{
    api::{
        call::{Call, Reply},
        curation::{Action, Curation},
        error::ApiError,
        http::{Content, Request, Response, Target, to_json},
        reading::{Reading, View},
    },
    cluster::{ClusterId, SignatureId},
    ledger::{Erased, Progress},
    record::Product,
};

const MAX_BODY: (usize, &str) = (128 << 10, "128 KiB");
/// Each is a subrequest, and the free plan allows 1,000.
const MAX_CALLS: usize = 900;

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Withdrawn {
    /// False with `dry_run`. A value that nothing holds yet is withdrawn all the same, and stays out.
    withdrawn: bool,
    /// The clusters and totals that held the value.
    matched: u64,
    product: Product,
}

impl WorkerHandler {
    pub(super) async fn admin(
        &self,
        bindings: &impl Bindings,
        request: &mut impl Request,
        action: Admin,
        target: Target<'_>,
    ) -> Result<Response, ApiError> {
        authorize(bindings.settings().admin_token.as_deref(), request.header("authorization").as_deref())?;
        ApiError::check(bindings.settings())?;
        let product = target.product(bindings.settings())?;
        let read = |view| Call::AdminRead(Reading { view, product, origin: target.origin.to_owned() });
        let is_read = request.method() == "GET";
        let mut body = async || self.budget.share().read(request, MAX_BODY, bindings.runtime()).await;

        // A route that cannot preview must not take the flag and act all the same.
        let is_dry_run = target.flag("dry_run")?;
        if is_dry_run && !matches!(action, Admin::Delete | Admin::Withdraw | Admin::Cluster(_, OnCluster::Merge)) {
            return Err(ApiError::new(400, "invalid_parameter", "dry_run applies only to merge, delete and withdraw"));
        }
        let curate = async |action| {
            call(bindings, &Call::Curate, to_json(&Curation { product, is_dry_run, action }).to_vec()).await
        };

        let reply = match action {
            Admin::Export => return backup::export(bindings).await,
            Admin::Analyze => {
                if target.flag("resume")? {
                    call(bindings, &Call::Resume, Vec::new()).await?;
                }
                self.report_losses(bindings).await;
                analyze(bindings).await
            }
            Admin::Clusters if is_read => call(bindings, &read(View::Feed(target.admin_feed()?)), Vec::new()).await,
            Admin::Clusters => curate(parse_bulk_triage(&body().await?)?).await,
            Admin::Cluster(None, _) => Err(ApiError::no_such_cluster()),
            Admin::Cluster(Some(id), _) if is_read => call(bindings, &read(View::Cluster(id)), Vec::new()).await,
            Admin::Cluster(Some(id), OnCluster::Itself) => curate(parse_triage(id, &body().await?)?).await,
            Admin::Cluster(Some(id), OnCluster::Merge) => {
                curate(Action::Merge(id, parse_ids(&body().await?, "from", ClusterId::parse)?)).await
            }
            Admin::Cluster(Some(id), OnCluster::Split) => {
                curate(Action::Split(id, parse_ids(&body().await?, "signatures", SignatureId::parse)?)).await
            }
            Admin::Undo => curate(parse_undo(&body().await?)?).await,
            Admin::Delete => curate(Action::Delete(parse_ids(&body().await?, "ids", ClusterId::parse)?)).await,
            Admin::Withdraw => {
                let (spellings, mut done) = (parse_withdrawal(&body().await?)?, Erased::default());
                let mut reply = Withdrawn {
                    withdrawn: !is_dry_run,
                    matched: 0,
                    product: product.unwrap_or(bindings.settings().default_product),
                };
                // Each slice is a call of its own, so that other requests are served in between.
                for _ in 0..MAX_CALLS {
                    let slice = curate(Action::Withdraw(spellings.clone(), done.after)).await;
                    self.cache.clear();
                    done = serde_json::from_slice(&slice?.body).map_err(|_| ApiError::ledger_unavailable())?;
                    reply.matched += done.matched;
                    if done.after.is_none() {
                        break;
                    }
                }
                return Ok(Response::private(200, Content::Bytes(to_json(&reply))));
            }
            Admin::Import => caught_up(bindings, backup::import(bindings, request, target).await).await,
            Admin::TestWebhook => call(bindings, &Call::TestWebhook, Vec::new()).await,
        };
        if !is_read {
            self.cache.clear();
        }
        Ok(Response::private(200, Content::Bytes(reply?.body)))
    }
}

/// Gives the reply only once the sweep that it started has finished.
async fn caught_up(bindings: &impl Bindings, reply: Result<Reply, ApiError>) -> Result<Reply, ApiError> {
    let reply = reply?;
    for _ in 0..MAX_CALLS {
        if call(bindings, &Call::CatchUp, Vec::new()).await?.body.starts_with(b"true") {
            break;
        }
    }
    Ok(reply)
}

fn authorize(token: Option<&str>, header: Option<&str>) -> Result<(), ApiError> {
    let refuse = |code, message| Err(ApiError::new(401, code, message).with_header("WWW-Authenticate", "Bearer"));
    let Some(token) = token else { return refuse("admin_disabled", "admin routes are off until ADMIN_TOKEN is set") };
    let offered = header.and_then(|header| header.split_once(' ')).filter(|it| it.0.eq_ignore_ascii_case("bearer"));
    // Comparing hashes hides the token's length as well.
    let matches =
        offered.is_some_and(|(_, offered)| Sha256::digest(offered.trim()).ct_eq(&Sha256::digest(token)).into());
    if matches { Ok(()) } else { refuse("unauthorized", "Authorization must be Bearer and the admin token") }
}

/// Runs slices until the backlog is gone, each in a call of its own so that reads are served in between.
async fn analyze(bindings: &impl Bindings) -> Result<Reply, ApiError> {
    let mut total = Progress::default();
    for _ in 0..MAX_CALLS {
        let reply = call(bindings, &Call::Analyze, Vec::new()).await?;
        let slice = serde_json::from_slice(&reply.body).map_err(|_| ApiError::ledger_unavailable())?;
        total = total.then(slice);
        if !total.more {
            break;
        }
    }
    Ok(Reply { status: 200, body: to_json(&total), rendered_at: bindings.runtime().now() })
}
