//! Small edits of JSON, for the steps.

use serde_json::Value;

pub fn list<'a>(object: &'a Value, name: &str) -> &'a [Value] {
    object.get(name).and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

pub fn entries_mut(tally: &mut Value) -> Option<&mut Vec<Value>> {
    tally.get_mut("entries")?.as_array_mut()
}

pub fn take(object: &mut Value, name: &str) -> Option<Value> {
    object.as_object_mut()?.remove(name)
}

pub fn set(object: &mut Value, name: &str, value: Value) {
    if let Some(members) = object.as_object_mut() {
        members.insert(name.to_owned(), value);
    }
}

pub fn rename(object: &mut Value, old: &str, new: &str) {
    if let Some(value) = take(object, old) {
        set(object, new, value);
    }
}

/// 0 where there is none.
pub fn number(value: &Value, pointer: &str) -> u64 {
    value.pointer(pointer).and_then(Value::as_u64).unwrap_or(0)
}
