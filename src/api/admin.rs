//! The admin routes, as the Worker serves them.

use serde_json::Value;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::{
    Bindings, WorkerHandler,
    call::{Call, Reading, Reply, View},
    error::ApiError,
    http::{Content, Request, Response, Target, to_json},
    routes::Admin,
};
use crate::{
    cluster::{Patch, Verdict},
    ledger::Progress,
    record::Version,
    settings::is_web_url,
};

const MAX_PATCH_BYTES: usize = 16 << 10;
/// The Worker and the Ledger may each hold a copy within one isolate's 128 MB.
const MAX_IMPORT_BYTES: usize = 32 << 20;
pub const MAX_NOTE_CHARACTERS: usize = 1_000;
/// Each is a subrequest, and the free plan allows 1,000.
const MAX_SLICES: usize = 900;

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
        let call = async |call, body| bindings.call_ledger(&call, body).await.ok_or_else(ApiError::ledger_unavailable);
        let product = target.product(bindings.settings())?;
        let read = |view| Call::AdminRead(Reading { view, product, origin: target.origin.to_owned() });

        let reply = match action {
            Admin::Analyze => analyze(bindings).await?,
            Admin::Clusters => call(read(View::Feed(target.feed()?)), Vec::new()).await?,
            Admin::Cluster(None) => return Err(ApiError::no_such_cluster()),
            Admin::Cluster(Some(id)) if request.method() == "GET" => call(read(View::Cluster(id)), Vec::new()).await?,
            Admin::Cluster(Some(id)) => {
                let body = request.body(MAX_PATCH_BYTES).await.map_err(|error| ApiError::of_body(error, "16 KiB"))?;
                call(Call::Triage(id, parse_patch(&body)?), Vec::new()).await?
            }
            Admin::Export => call(Call::Export, Vec::new()).await?,
            Admin::Import => {
                let too_large = |error| ApiError::of_body(error, "32 MiB; gzip a larger export");
                call(Call::Import, request.body(MAX_IMPORT_BYTES).await.map_err(too_large)?).await?
            }
        };
        if request.method() != "GET" {
            self.cache.clear();
        }
        let is_export = action == Admin::Export && reply.status == 200;
        Ok(Response::private(reply.status, if is_export { Content::Gzipped } else { Content::Bytes }(reply.body)))
    }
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
    for _ in 0..MAX_SLICES {
        let reply = bindings.call_ledger(&Call::Analyze, Vec::new()).await.ok_or_else(ApiError::ledger_unavailable)?;
        let slice = str::from_utf8(&reply.body).ok().and_then(|text| serde_json::from_str(text).ok());
        let Some(slice) = slice.filter(|_| reply.status == 200) else { return Ok(reply) };
        total = total.then(slice);
        if !total.more {
            break;
        }
    }
    Ok(Reply { status: 200, body: to_json(&total), rendered_at: bindings.runtime().now() })
}

fn parse_patch(body: &[u8]) -> Result<Patch, ApiError> {
    let invalid = |message: &str| ApiError::new(400, "invalid_patch", message);
    let json =
        str::from_utf8(body).ok().and_then(|text| serde_json::from_str(text.trim_start_matches('\u{feff}')).ok());
    let Some(Value::Object(members)) = json else { return Err(invalid("the body must be a JSON object")) };
    let mut patch = Patch::default();
    for (name, value) in &members {
        // Null clears a note or a link.
        let text = if value.is_null() { Some("") } else { value.as_str() };
        match name.as_str() {
            "status" | "fixed_in" if value.is_null() => {}
            "status" => {
                patch.verdict = Some(match text {
                    Some("open") => Verdict::Open,
                    Some("fixed") => Verdict::Fixed,
                    Some("muted") => Verdict::Muted,
                    _ => return Err(invalid("status must be open, fixed or muted")),
                });
            }
            "fixed_in" => {
                let version = text.and_then(Version::parse);
                patch.fixed_in = Some(version.ok_or(invalid("fixed_in must be a PEP 440 or SemVer version string"))?);
            }
            "note" => {
                let note = text.filter(|text| is_note(text)).map(str::to_owned);
                patch.note = Some(note.ok_or(invalid("note must be at most 1,000 characters, none a control"))?);
            }
            "issue_url" => {
                let url = text.filter(|text| text.is_empty() || is_web_url(text)).map(str::to_owned);
                patch.issue_url =
                    Some(url.ok_or(invalid("issue_url must be an http or https URL of at most 500 characters"))?);
            }
            _ => return Err(invalid("the only fields are status, fixed_in, note and issue_url")),
        }
    }
    Ok(patch)
}

/// A note goes into Atom, and XML has no way to write most control characters.
fn is_note(text: &str) -> bool {
    let is_writable = |c: char| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..);
    text.chars().count() <= MAX_NOTE_CHARACTERS && text.chars().all(is_writable)
}
