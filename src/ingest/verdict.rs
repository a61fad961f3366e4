//! What ingest says about a request. It is built from fixed text and numbers, so it cannot repeat what was sent.

use serde::Serialize;

use crate::record::{Hour, Product, Record, Sender, Timestamp};

pub const MAX_RECORDS: usize = 1_000;
const MAX_WARNINGS: usize = 2 * MAX_RECORDS;
const MAX_AGE_SECONDS: f64 = 90.0 * Timestamp::DAY as f64;
/// A clock that is only this fast is not worth a warning.
const USUAL_DRIFT_SECONDS: f64 = 300.0;

/// Why a whole request is refused.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum BatchError {
    #[error("the body is empty; send a JSON record, an array, a records envelope or JSON Lines")]
    Empty,
    #[error("the body is not valid JSON at {0}")]
    NotJson(Place),
    #[error("the body is not a Sentry envelope: {0}")]
    NotAnEnvelope(&'static str),
    #[error("the body must be one Sentry event, as a JSON object")]
    NotAnEvent,
    #[error("the body must be UTF-8, or UTF-16 with a byte-order mark; this looks like UTF-32 or unmarked UTF-16")]
    UnknownCharset,
    #[error("the body is not complete, valid gzip")]
    BadGzip,
    #[error("the body is not complete, not compressed as Content-Encoding says, or in too many blocks for its size")]
    BadCompression,
    #[error("Content-Encoding must be gzip, deflate, br or absent")]
    UnknownEncoding,
    #[error("the body must be at most {0} MiB once inflated")]
    TooLarge(usize),
    #[error("a request may hold at most 1,000 records")]
    TooManyRecords,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("line {line}, column {column}")]
pub struct Place {
    pub line: usize,
    pub column: usize,
}

/// Where a field is, such as `lanes[2].status`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Path {
    /// What leads to it; `[]` stands for the index.
    pub parent: &'static str,
    pub name: &'static str,
    pub index: Option<usize>,
}

impl Path {
    pub const fn named(name: &'static str) -> Self {
        Self { parent: "", name, index: None }
    }

    /// One of a fixed few, so that it can label a metric.
    pub fn without_index(self) -> String {
        [self.parent, self.name].concat()
    }

    fn render(self) -> String {
        let path = self.without_index();
        match self.index {
            Some(index) if path.contains("[]") => path.replacen("[]", &format!("[{index}]"), 1),
            Some(index) => format!("{path}[{index}]"),
            None => path,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    pub path: Path,
    pub code: &'static str,
    /// Completes "… must be".
    pub expected: &'static str,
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
    #[serde(skip)]
    pub path: Path,
}

impl Remark {
    pub const FIELD_DROPPED: &str = "field_dropped";
}

#[derive(Debug, Default, PartialEq)]
pub struct Judged {
    pub records: Vec<Record>,
    /// Includes valid events that are not stored.
    pub accepted: usize,
    pub errors: Vec<Remark>,
    pub warnings: Vec<Remark>,
}

/// What a reader knows beside the record, and its verdicts so far.
pub struct Context {
    pub received: Timestamp,
    pub product: Product,
    pub sender: Sender,
    pub judged: Judged,
    /// Those of the record being read.
    warnings: Vec<Remark>,
}

impl Context {
    pub fn new(product: Product, sender: Sender, received: Timestamp) -> Self {
        Self { received, product, sender, judged: Judged::default(), warnings: Vec::new() }
    }

    /// Floors to the hour. A wrong clock can move a record neither into the future nor far from when it arrived.
    pub fn charted_hour(&mut self, path: Path, claimed_seconds: f64) -> Hour {
        let lead = claimed_seconds - self.received.0 as f64;
        if !(-MAX_AGE_SECONDS..=USUAL_DRIFT_SECONDS).contains(&lead) {
            self.warn(path, "time_replaced", "is in the future or over 90 days old; the time of receipt was used");
            return self.received.hour();
        }
        Timestamp(claimed_seconds as u64).min(self.received).hour()
    }

    pub fn warn(&mut self, path: Path, code: &'static str, predicate: &str) {
        self.warn_in_parts(path, code, [predicate, "", ""]);
    }

    pub fn drop_field(&mut self, Fault { path, expected, .. }: Fault) {
        self.warn_in_parts(
            path,
            Remark::FIELD_DROPPED,
            ["must be ", expected, "; it was dropped, and the record kept"],
        );
    }

    /// A list gets one warning, for the first of its entries that needs it.
    fn warn_in_parts(&mut self, path: Path, code: &'static str, predicate: [&str; 3]) {
        let repeats = |known: &Remark| Path { index: path.index, ..known.path } == path && known.code == code;
        if self.judged.warnings.len() + self.warnings.len() < MAX_WARNINGS && !self.warnings.iter().any(repeats) {
            self.warnings.push(self.remark(path, code, predicate));
        }
    }

    pub fn forget_warnings(&mut self) {
        self.warnings.clear();
    }

    /// Ends the record being read. `None` acknowledges it without storing anything.
    pub fn conclude(&mut self, outcome: Result<Option<Record>, Fault>) {
        match outcome {
            Ok(record) => {
                self.judged.accepted += 1;
                self.judged.records.extend(record);
                self.judged.warnings.append(&mut self.warnings);
            }
            Err(Fault { path, code, expected }) => {
                let verb = if code == "missing" { "is required and must be" } else { "must be" };
                self.reject_in_parts(path, code, [verb, " ", expected]);
            }
        }
    }

    pub fn reject(&mut self, path: Path, code: &'static str, predicate: &str) {
        self.reject_in_parts(path, code, [predicate, "", ""]);
    }

    fn reject_in_parts(&mut self, path: Path, code: &'static str, predicate: [&str; 3]) {
        self.judged.errors.push(self.remark(path, code, predicate));
        self.warnings.clear();
    }

    /// How many records have been concluded.
    pub fn count(&self) -> usize {
        self.judged.accepted + self.judged.errors.len()
    }

    fn remark(&self, path: Path, code: &'static str, [first, second, third]: [&str; 3]) -> Remark {
        let field = path.render();
        Remark { index: self.count(), message: [&field, " ", first, second, third].concat(), field, code, path }
    }
}
