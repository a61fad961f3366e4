//! What FORGE's two record forms share, and how they are told apart.

use super::{
    Context,
    field::{FOLDED_LABEL, Fault, Field, Path, TIMESTAMP, UUID, VERSION},
    forge_flat, forge_nested,
    json::Members,
};
use crate::record::{Digest, Hour, Label, Record, Version};

// How many entries of each list are stored. FORGE's longest known pipeline has seven lanes.
pub const LANES_EXECUTED_ROOM: usize = 64;
pub const LANES_FAILED_ROOM: usize = 16;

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

pub fn read(members: Members, context: &mut Context) -> Result<Option<Record>, Fault> {
    let (mut flat_keys, mut nested_keys, mut has_records) = (0, 0, false);
    for (key, _) in members.clone().filter(|(_, value)| !value.is_null()) {
        match key.as_bytes() {
            b"deployment_id" | b"content_type" | b"content_length_bucket" | b"failure_class" => flat_keys += 1,
            b"content" | b"loop" | b"lanes" | b"result" => nested_keys += 1,
            b"records" => has_records = true,
            _ => {}
        }
    }
    let record = match (flat_keys, nested_keys) {
        (0, 0) if has_records => Err(Fault { path: Path::named("records"), code: "wrong_type", expected: "an array" }),
        _ if nested_keys > flat_keys => forge_nested::read(members, context),
        // The keys of either form are unknown fields to the other, so a record with all of both may be either.
        (4, 4) => forge_flat::read(members.clone(), context).or_else(|fault| {
            context.warnings.clear();
            forge_nested::read(members, context).map_err(|_| fault)
        }),
        _ => forge_flat::read(members, context),
    };
    record.map(Some)
}

/// The three fields that both forms start with.
pub fn header(
    [record_id, timestamp, version]: [Field; 3],
    context: &Context,
) -> Result<(Digest, Hour, Version), Fault> {
    let id = record_id.required(UUID)?;
    let claimed = timestamp.required(TIMESTAMP)?;
    Ok((
        Digest::new(context.product, id.as_bytes(), claimed),
        context.charted_hour(claimed),
        version.required(VERSION)?,
    ))
}

pub fn content_type(field: Field, context: &mut Context) -> Result<Label, Fault> {
    let label = field.required(FOLDED_LABEL)?;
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
