//! Reduces a structural shape to label keys with number, boolean or label values. All else is dropped.

use serde_json_borrow::Value;

use super::{field::Field, verdict::Context};
use crate::record::{Amount, Label, Record};

const ROOM: usize = 16;
const ENTRIES: &str = "up to 16 label keys, two levels deep, each with a number, a boolean or a label";

/// Keeps two levels; a key of the second is stored as `outer.inner`.
pub fn keep(record: &mut Record, shape: Field, context: &mut Context) {
    let mut is_whole = true;
    for (key, value) in shape.optional_object("", context).members() {
        match (Label::parse(key), value.as_object()) {
            (None, _) => is_whole = false,
            (Some(key), None) => is_whole &= keep_entry(record, key, value),
            (Some(outer), Some(members)) => {
                for (key, value) in members.iter() {
                    is_whole &= Label::parse(key).is_some_and(|key| keep_entry(record, outer.join(".", &key), value));
                }
            }
        }
    }
    if !is_whole {
        context.warn(shape.path, "entries_dropped", &format!("keeps only {ENTRIES}; its other entries were dropped"));
    }
}

/// Returns false if something was lost.
pub fn keep_entry(record: &mut Record, key: Label, value: &Value) -> bool {
    record.shape_numbers.retain(|(known, _)| *known != key);
    record.shape_labels.retain(|(known, _)| *known != key);
    if record.shape_numbers.len() + record.shape_labels.len() >= ROOM {
        return false;
    }
    if let Some(number) = value.as_f64() {
        record.shape_numbers.push((key, Amount::new(number)));
    } else if let Some(flag) = value.as_bool() {
        record.shape_labels.push((key, Label::fixed(if flag { "true" } else { "false" })));
    } else if let Some(label) = value.as_str().and_then(Label::parse) {
        record.shape_labels.push((key, label));
    } else {
        return value.is_null();
    }
    true
}
