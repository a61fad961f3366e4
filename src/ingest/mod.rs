//! From a request's bytes to anonymised records and rejections. Each client protocol is one file.

mod body;
mod envelope;
mod field;
mod forge;
mod forge_flat;
mod forge_nested;
mod json;
mod shape;
mod timestamp;
mod vibe_tools;

pub use body::{Encoding, GZIP_MAGIC};

use serde::Serialize;

use crate::record::{Hour, Product, Record, Sender, Timestamp};
use envelope::Unreadable;
use field::{Fault, Path};
use json::Members;

pub const MAX_BODY_BYTES: usize = 4 * 1024 * 1024;
pub const MAX_RECORDS: usize = 1_000;

const MAX_AGE_SECONDS: f64 = 90.0 * Timestamp::DAY as f64;
const MAX_LEAD_SECONDS: f64 = Timestamp::DAY as f64;

/// Reads one JSON object of a protocol. `None` acknowledges it without storing anything.
type Adapter = fn(Members, &mut Context) -> Result<Option<Record>, Fault>;

/// The form of the records in a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protocol {
    FailureRecords,
    VibeTools,
}

fn adapter(protocol: Protocol) -> Adapter {
    match protocol {
        Protocol::FailureRecords => forge::read,
        Protocol::VibeTools => vibe_tools::read,
    }
}

/// Why a whole request is refused.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum BatchError {
    #[error("the body is empty; send a JSON record, an array, a records envelope or JSON Lines")]
    Empty,
    #[error("the body is not valid JSON at {0}")]
    NotJson(Place),
    #[error("the body must be UTF-8, or UTF-16 with a byte-order mark; this looks like UTF-32 or unmarked UTF-16")]
    UnknownCharset,
    #[error("the body is not complete, valid gzip")]
    BadGzip,
    #[error("Content-Encoding must be gzip or absent")]
    UnknownEncoding,
    #[error("the body must be at most 4 MiB, as sent and once inflated")]
    TooLarge,
    #[error("a request may hold at most 1,000 records")]
    TooManyRecords,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("line {line}, column {column}")]
pub struct Place {
    pub line: usize,
    pub column: usize,
}

/// A remark on one record. It never repeats what was sent.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Remark {
    /// The record's position in the request, from 0.
    pub index: usize,
    /// The field, such as `lanes[2].status`, or `record` for the whole.
    pub field: String,
    pub code: &'static str,
    pub message: String,
}

#[derive(Debug, Default)]
pub struct Judged {
    pub records: Vec<Record>,
    /// Includes valid events that are not stored.
    pub accepted: usize,
    pub errors: Vec<Remark>,
    pub warnings: Vec<Remark>,
}

/// What an adapter knows beside the record.
struct Context {
    received: Timestamp,
    product: Product,
    sender: Sender,
    index: usize,
    warnings: Vec<Remark>,
}

impl Context {
    /// Floors to the hour. A wrong clock cannot move a record far from when it arrived.
    fn charted_hour(&self, claimed_seconds: f64) -> Hour {
        let lead = claimed_seconds - self.received.0 as f64;
        let plausible = (-MAX_AGE_SECONDS..=MAX_LEAD_SECONDS).contains(&lead);
        if plausible { Timestamp(claimed_seconds as u64) } else { self.received }.hour()
    }

    fn warn(&mut self, path: Path, code: &'static str, predicate: &'static str) {
        self.warnings.push(self.remark(path, code, predicate));
    }

    fn remark(&self, path: Path, code: &'static str, predicate: &str) -> Remark {
        let field = path.render();
        Remark { index: self.index, message: [&field, " ", predicate].concat(), field, code }
    }

    fn reject(&self, fault: Fault) -> Remark {
        let verb = if fault.code == "missing" { "is required and must be " } else { "must be " };
        self.remark(fault.path, fault.code, &[verb, fault.expected].concat())
    }
}

/// Judges each record of a request by itself.
pub fn judge(
    protocol: Protocol,
    product: Product,
    body: &[u8],
    encoding: Encoding,
    sender: Sender,
    received: Timestamp,
) -> Result<Judged, BatchError> {
    let bytes = body::inflate(body, encoding)?;
    let text = body::to_text(&bytes)?;
    let mut context = Context { received, product, sender, index: 0, warnings: Vec::new() };
    let mut judged = Judged::default();
    let mut first_syntax_error = None;

    let split = envelope::for_each_record(&text, &mut |item| {
        let whole = |code, expected| Fault { path: Path::named("record"), code, expected };
        let outcome = match item.map(json::Value::members) {
            Ok(Some(members)) => adapter(protocol)(members, &mut context).map_err(|fault| context.reject(fault)),
            Ok(None) => Err(context.reject(whole("wrong_type", "an object"))),
            Err(Unreadable::TooLarge) => Err(context.reject(whole("too_large", "at most 32 KiB"))),
            Err(Unreadable::TooDeep) => Err(context.reject(whole("too_deep", "nested at most 16 deep"))),
            Err(Unreadable::NotJson(place)) => {
                first_syntax_error.get_or_insert(place);
                Err(context.remark(Path::named("record"), "invalid_json", &format!("is not valid JSON at {place}")))
            }
        };
        match outcome {
            Ok(record) => {
                judged.accepted += 1;
                judged.records.extend(record);
                judged.warnings.append(&mut context.warnings);
            }
            Err(remark) => {
                judged.errors.push(remark);
                context.warnings.clear();
            }
        }
        context.index += 1;
    });

    match first_syntax_error {
        // With nothing valid in it, this is one broken document rather than JSON Lines.
        Some(place) if judged.accepted == 0 => Err(BatchError::NotJson(place)),
        _ => split.map(|()| judged),
    }
}
