//! From a request's bytes to anonymised records and rejections. Each client protocol has a module of its own.

mod batch;
mod body;
mod field;
mod forge;
mod repair;
mod sentry;
mod shape;
mod timestamp;
mod verdict;
mod vibe_tools;

pub use body::{Encoding, GZIP_MAGIC};
pub use verdict::{BatchError, Judged, MAX_RECORDS, Remark};

use serde_json_borrow::Value;

use crate::{
    record::{Record, Sender, Timestamp},
    settings::Project,
};
use field::Object;
use repair::repair;
use verdict::{Context, Fault, Path};

pub const MAX_BODY_BYTES: usize = 4 << 20;
/// Python's SDK repeats a long message in every frame that holds it.
const MAX_ENVELOPE_BYTES: usize = 8 << 20;
const MAX_RECORD_BYTES: usize = 32 << 10;
const MAX_DEPTH: usize = 16;
const WHOLE: Path = Path::named("record");

/// Reads one JSON object of a protocol. `None` acknowledges it without storing anything.
type Reader = fn(Object, &mut Context) -> Result<Option<Record>, Fault>;

/// The form of the records in a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protocol {
    FailureRecords,
    VibeTools,
    /// An envelope.
    Sentry,
    /// One event as JSON.
    SentryEvent,
    /// Either of those.
    SentryEventOrEnvelope,
}

/// Judges each record of a request by itself.
pub fn judge(
    protocol: Protocol,
    project: &Project,
    body: &[u8],
    encoding: Encoding,
    sender: Sender,
    received: Timestamp,
) -> Result<Judged, BatchError> {
    let mut context = Context::new(project.name, sender, received);
    let bytes = |limit| body::inflate(body, encoding, limit);
    match protocol {
        Protocol::FailureRecords => read_batch(&bytes(MAX_BODY_BYTES)?, forge::read, &mut context)?,
        Protocol::VibeTools => read_batch(&bytes(MAX_BODY_BYTES)?, vibe_tools::read, &mut context)?,
        Protocol::Sentry => sentry::read_envelope(&bytes(MAX_ENVELOPE_BYTES)?, project, &mut context)?,
        Protocol::SentryEvent => sentry::read_event(&bytes(MAX_ENVELOPE_BYTES)?, project, &mut context)?,
        Protocol::SentryEventOrEnvelope => sentry::read_either(&bytes(MAX_ENVELOPE_BYTES)?, project, &mut context)?,
    }
    Ok(context.judged)
}

fn read_batch(bytes: &[u8], read: Reader, context: &mut Context) -> Result<(), BatchError> {
    let text = body::to_text(bytes)?;
    let items = batch::split(&text);
    let is_sound = items.as_ref().is_ok_and(|items| items.iter().all(Result::is_ok));
    let repaired = if is_sound { None } else { repair(&text) };
    let items = repaired.as_deref().map_or(items, batch::split)?;

    for &item in items.iter().take(MAX_RECORDS) {
        match item {
            Ok(text) => {
                let outcome = read_record(text, read, context);
                context.conclude(outcome);
            }
            Err(place) => context.reject(WHOLE, "invalid_json", &format!("is not valid JSON at {place}")),
        }
    }
    match items.iter().find_map(|item| item.err()) {
        // With nothing valid in it, this is one broken document rather than JSON Lines.
        Some(place) if context.judged.accepted == 0 => Err(BatchError::NotJson(place)),
        _ if items.len() > MAX_RECORDS => Err(BatchError::TooManyRecords),
        _ => Ok(()),
    }
}

fn read_record(text: &str, read: Reader, context: &mut Context) -> Result<Option<Record>, Fault> {
    let fault = |code, expected| Fault { path: WHOLE, code, expected };
    if text.len() > MAX_RECORD_BYTES {
        return Err(fault("too_large", "at most 32 KiB"));
    }
    let repaired;
    let value = match serde_json::from_str::<Value>(text) {
        Ok(value) => Some(value),
        Err(_) => {
            repaired = repair(text);
            repaired.as_deref().and_then(|text| serde_json::from_str(text).ok())
        }
    };
    // The text is JSON, so all that can still have failed is serde_json's own limit on depth.
    let value = value.filter(|value| depth(value) <= MAX_DEPTH).ok_or(fault("too_deep", "nested at most 16 deep"))?;
    read(Object::root(&value).ok_or(fault("wrong_type", "an object"))?, context)
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(elements) => 1 + elements.iter().map(depth).max().unwrap_or(0),
        Value::Object(members) => 1 + members.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}
