//! What FORGE's two record forms share.

use crate::{
    ingest::{
        field::{FOLDED_LABEL, Field, Kind, Object, TIMESTAMP, UUID, from_text},
        verdict::{Context, Fault, Path},
    },
    record::{Deployment, Digest, Hour, Label, Source, Version},
};

// How many entries of each list are stored. FORGE's longest known pipeline has seven lanes.
pub const LANES_EXECUTED_CAPACITY: usize = 64;
pub const LANES_FAILED_CAPACITY: usize = 16;

const KNOWN_TYPES: [&str; 16] = [
    "diff",
    "json",
    "text",
    "code",
    "structured",
    "prompt",
    "compliance",
    "speech",
    "video_meta",
    "yaml",
    "sql",
    "xml",
    "html",
    "csv",
    "markdown",
    "shell",
];
const KNOWN_CLASSES: [&str; 8] = [
    "oscillation",
    "max_iterations",
    "budget_exceeded",
    "lane_error",
    "parse_error",
    "parse_failure",
    "rejected",
    "quarantined",
];

pub const DEPLOYMENT_ID: Kind<(Deployment, Source)> = Kind {
    expected: "64 hexadecimal digits",
    read: |value| {
        from_text(value, |text| {
            let mut id: [u8; 64] = text.as_bytes().try_into().ok()?;
            id.make_ascii_lowercase();
            // Without an early exit this has no branch to mispredict.
            id.iter().fold(true, |all, byte| all & byte.is_ascii_hexdigit()).then(|| Deployment::identify(&id))
        })
    },
};

/// The three fields that both forms start with.
pub fn header(record: Object, context: &mut Context) -> Result<(Digest, Hour, Version), Fault> {
    let id = record.field("record_id").required(&UUID)?;
    let time = record.field("timestamp");
    let claimed = time.required(&TIMESTAMP)?;
    Ok((
        Digest::new(context.product, id.as_bytes(), claimed),
        context.charted_hour(time.path, claimed),
        record.field("forge_version").version(context)?,
    ))
}

pub fn content_type(field: Field, context: &mut Context) -> Result<Label, Fault> {
    let label = field.required(&FOLDED_LABEL)?;
    if !KNOWN_TYPES.contains(&label.as_str()) {
        context.warn(field.path, "unknown_content_type", "is not a known content type; the record was kept");
    }
    Ok(label)
}

pub fn failure_class(label: Label, path: Path, context: &mut Context) -> Label {
    if !KNOWN_CLASSES.contains(&label.as_str()) {
        context.warn(path, "unknown_failure_class", "is not a known failure class; the record was kept");
    }
    label
}
