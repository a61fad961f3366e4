//! Reduces a structural shape to label keys with number, boolean or label values. All else is dropped.

use super::{field::Field, value::Value, verdict::Context};
use crate::record::{Amount, Label, Shape};

const CAPACITY: usize = 16;
const ENTRIES_DROPPED: &str = "keeps only up to 16 label keys, two levels deep, each with a number, a boolean or a \
    label; its other entries were dropped";

/// Keeps two levels; a key of the second is stored as `outer.inner`.
pub fn read(sent: Field, context: &mut Context) -> Shape {
    let (mut shape, mut is_whole) = (Shape::default(), true);
    for (key, value) in sent.optional_object("", context).members() {
        match (Label::parse(key), value) {
            (None, _) => is_whole = false,
            (Some(outer), Value::Object(members)) => {
                for (key, value) in *members {
                    is_whole &=
                        Label::parse(key).is_some_and(|key| keep_entry(&mut shape, outer.join(".", &key), value));
                }
            }
            (Some(key), _) => is_whole &= keep_entry(&mut shape, key, value),
        }
    }
    if !is_whole {
        context.warn(sent.path, "entries_dropped", ENTRIES_DROPPED);
    }
    shape
}

/// Returns false if something was lost.
pub fn keep_entry(shape: &mut Shape, key: Label, value: &Value) -> bool {
    shape.numbers.retain(|(known, _)| *known != key);
    shape.labels.retain(|(known, _)| *known != key);
    if shape.numbers.len() + shape.labels.len() >= CAPACITY {
        return false;
    }
    if let Some(number) = value.as_f64() {
        shape.numbers.push((key, Amount::new(number)));
    } else if let Some(flag) = value.as_bool() {
        shape.labels.push((key, Label::fixed(if flag { "true" } else { "false" })));
    } else if let Some(label) = value.as_str().and_then(Label::parse) {
        shape.labels.push((key, label));
    } else {
        return value.is_null();
    }
    true
}
