//! FailureRecords, in FORGE's two forms, and how they are told apart.

mod common;
mod flat;
mod nested;

use super::{
    field::Object,
    verdict::{Context, Fault},
};
use crate::record::Record;

pub fn read(record: Object, context: &mut Context) -> Result<Option<Record>, Fault> {
    let given = |names: [&'static str; 4]| names.iter().filter(|name| record.field(name).value.is_some()).count();
    let flat_keys = given(["deployment_id", "content_type", "content_length_bucket", "failure_class"]);
    let nested_keys = given(["content", "loop", "lanes", "result"]);
    let records = record.field("records");
    let record = match (flat_keys, nested_keys) {
        (0, 0) if records.value.is_some() => Err(records.fault("wrong_type", "an array")),
        _ if nested_keys > flat_keys => nested::read(record, context),
        // The keys of either form are unknown fields to the other, so a record with all of both may be either.
        (4, 4) => flat::read(record, context).or_else(|fault| {
            context.forget_warnings();
            nested::read(record, context).map_err(|_| fault)
        }),
        _ => flat::read(record, context),
    };
    record.map(Some)
}
