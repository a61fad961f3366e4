//! Reduces a structural shape to label keys with number, boolean or label values. All else is dropped.

use super::json::{Members, Value};
use crate::record::{Amount, Label, Record};

const ROOM: usize = 16;

/// Keeps two levels; a key of the second is stored as `outer.inner`.
pub fn keep(record: &mut Record, members: Members, outer: Option<&Label>) {
    for (key, value) in members {
        let Some(key) = Label::parse(&key) else { continue };
        match (value.members(), outer) {
            (Some(inner), None) => keep(record, inner, Some(&key)),
            (_, Some(outer)) => keep_entry(record, outer.join(".", &key), value),
            (None, None) => keep_entry(record, key, value),
        }
    }
}

pub fn keep_entry(record: &mut Record, key: Label, value: Value) {
    record.shape_numbers.retain(|(known, _)| *known != key);
    record.shape_labels.retain(|(known, _)| *known != key);
    if record.shape_numbers.len() + record.shape_labels.len() >= ROOM {
        return;
    }
    if let Some(number) = value.number().filter(|number| number.is_finite()) {
        record.shape_numbers.push((key, Amount::new(number)));
    } else if let Some(flag) = value.boolean() {
        record.shape_labels.push((key, Label::fixed(if flag { "true" } else { "false" })));
    } else if let Some(label) = value.text().and_then(|text| Label::parse(&text)) {
        record.shape_labels.push((key, label));
    }
}
