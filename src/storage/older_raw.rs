//! Raw objects of released formats. Each step turns one record's JSON into the next format's, and is never edited.

use serde::Deserialize;
use serde_json::{Map, Value, json, value::RawValue};

use crate::record::{Record, stable_hash};

type Members = Map<String, Value>;

/// Step `n`, from 1, turns format `n` into `n + 1`.
const STEPS: [fn(Members) -> Members; 2] = [from_format_1, from_format_2];

/// One record is a tree at a time, so memory stays in line with the object.
pub fn read(text: &str, format: u32) -> Option<Vec<Record>> {
    #[derive(Deserialize)]
    struct Batch<'a> {
        #[serde(borrow)]
        records: Vec<&'a RawValue>,
    }
    let steps = STEPS.get(format as usize - 1..)?;
    let upgraded = |record: &RawValue| {
        let members = steps.iter().fold(serde_json::from_str(record.get()).ok()?, |members, step| step(members));
        serde_json::from_value(members.into()).ok()
    };
    serde_json::from_str::<Batch>(text).ok()?.records.into_iter().map(upgraded).collect()
}

/// Format 1 kept a network only in place of a deployment id, and did not note which lane reported an issue.
fn from_format_1(mut record: Members) -> Members {
    for (applies, from, to) in [
        (!record.contains_key("deployment"), "source", "network"),
        (record.contains_key("failure_class"), "issues", "failing_issues"),
    ] {
        if let Some(value) = record.get(from).filter(|_| applies) {
            record.insert(to.into(), value.clone());
        }
    }
    record
}

/// Format 2 had one set of fields for every kind: only a crash had `crash`, and only a command had `usage`.
fn from_format_2(mut old: Members) -> Members {
    let mut header = moved(&mut old, "digest hour source network deployment version runtime os:system");
    let shape = moved(&mut old, "shape_numbers:numbers shape_labels:labels");
    let body = match (old.remove("crash"), old.remove("usage")) {
        (Some(Value::Object(mut crash)), _) => {
            let frames = crash.get("frames").and_then(Value::as_array).into_iter().flatten();
            let stack = old.get("failure_class").into_iter().chain(frames);
            let stack: Vec<_> = stack.filter_map(Value::as_str).map(str::as_bytes).collect();
            crash.insert("format_2_key".into(), format!("{:016x}", stable_hash(6, &stack)).into());
            crash.extend(moved(&mut old, "failure_class:exception_type"));
            json!({ "crash": crash })
        }
        (_, Some(Value::Object(mut command))) => {
            command.extend(moved(&mut old, "content_type:name failure_class:error provider model"));
            command.insert("options".into(), shape.into());
            json!({ "command": command })
        }
        _ => {
            old.insert("shape".into(), shape.into());
            json!({ "run": old })
        }
    };
    header.insert("body".into(), body);
    header
}

/// Takes out the members named, each as `name` or `old name:new name`.
fn moved(from: &mut Members, names: &str) -> Members {
    let names = names.split(' ').map(|name| name.split_once(':').unwrap_or((name, name)));
    names.filter_map(|(old, new)| Some((new.to_owned(), from.remove(old)?))).collect()
}
