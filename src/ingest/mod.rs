//! From a request's bytes to anonymised records and rejections. Each client protocol has a module of its own.

mod batch;
mod body;
mod field;
mod forge;
mod inflate;
mod records;
mod repair;
mod sentry;
mod shape;
mod timestamp;
mod value;
mod verdict;
mod vibe_tools;

pub use body::{Encoding, GZIP_MAGIC};
pub use verdict::{BatchError, Judged, MAX_RECORDS, Remark};

use crate::{
    record::{Sender, Timestamp},
    settings::Project,
};
use verdict::Context;

pub const MAX_BODY_BYTES: usize = 4 << 20;
/// Python's SDK repeats a long message in every frame that holds it.
const MAX_ENVELOPE_BYTES: usize = 8 << 20;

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

fn read_batch(bytes: &[u8], read: records::Reader, context: &mut Context) -> Result<(), BatchError> {
    records::read(&body::to_text(bytes)?, read, context)
}
