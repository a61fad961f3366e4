//! Valid records, each with a new id.

use std::{cell::Cell, sync::LazyLock};

use forge_telemetry::record::{Deployment, Sender};
use serde_json::{Value, json};

/// 2026-12-21T12:00:00Z, where every test's clock starts.
pub const START: u64 = 1_797_854_400;

fn new_id() -> String {
    thread_local!(static MADE: Cell<u128> = const { Cell::new(1 << 64) });
    // The fixtures hold the ids from 0 up.
    uuid::Uuid::from_u128(MADE.replace(MADE.get() + 1)).to_string()
}

/// For each of the 64 source bits, the first name that hashes to it.
fn one_for_each_bit(name: fn(u32) -> String, bit: fn(&str) -> u64) -> Vec<String> {
    (0..64).map(|place| (0..).map(name).find(|name| bit(name) == 1 << place).unwrap()).collect()
}

/// Senders 0 to 63 never share a source bit, so thresholds can be tested exactly. Each has the same bit in every form.
pub fn deployment(sender: usize) -> String {
    static IDS: LazyLock<Vec<String>> =
        LazyLock::new(|| one_for_each_bit(|n| format!("{n:064x}"), |id| Deployment::identify(id.as_bytes()).1.bit()));
    IDS.get(sender).cloned().unwrap_or_else(|| format!("f{sender:063x}"))
}

pub fn address(sender: usize) -> &'static str {
    static ADDRESSES: LazyLock<Vec<String>> = LazyLock::new(|| {
        one_for_each_bit(
            |n| format!("2001:db8:{n:x}::1"),
            |address| Sender::of_address(Some(address), false).site.bit(),
        )
    });
    &ADDRESSES[sender]
}

/// Overlays `changes` on `base`, object by object.
fn overlay(mut base: Value, changes: Value) -> Value {
    for (key, change) in changes.as_object().unwrap().clone() {
        let is_merged = base[&key].is_object() && change.is_object();
        base[&key] = if is_merged { overlay(base[&key].take(), change) } else { change };
    }
    base
}

pub fn flat(sender: usize, changes: Value) -> Value {
    let record = json!({
        "record_id": new_id(), "timestamp": START, "forge_version": "0.4.1", "deployment_id": deployment(sender),
        "content_type": "diff", "content_length_bucket": "medium", "failure_class": "oscillation",
        "structural_shape": { "hunk_count": 5 }, "lanes_executed": ["format", "structure", "schema"],
        "lanes_failed": ["structure", "schema"], "iteration_count": 8, "model": "model-a",
    });
    overlay(record, changes)
}

/// One flat record from each sender.
pub fn flats(senders: impl IntoIterator<Item = usize>, changes: Value) -> Vec<Value> {
    senders.into_iter().map(|sender| flat(sender, changes.clone())).collect()
}

/// A failure, unless changed.
pub fn nested(changes: Value) -> Value {
    let record = json!({
        "record_id": new_id(), "timestamp": START, "forge_version": "2.0.0",
        "content": { "type": "TEXT", "length": 1250 }, "loop": { "iterations": 3, "converged": true },
        "lanes": [{ "id": "T0", "status": "PASSED", "duration_ms": 1.2 }, { "id": "T2", "status": "REPAIRED" }],
        "result": { "trust_level": "REJECTED", "passed": false },
    });
    overlay(record, changes)
}

/// A failed command, unless changed.
pub fn vibe_event(sender: usize, changes: Value) -> Value {
    let event = json!({
        "eventName": "command_executed", "userId": deployment(sender), "sessionId": new_id(),
        "timestamp": "2026-12-21T10:14:07.311Z", "toolVersion": "0.63.0", "command": "repo", "duration": 5120,
        "promptTokens": 18250, "provider": "openrouter", "model": "vendor/model-a:free", "options": { "debug": true },
        "hasError": true, "errorType": "ProviderError",
    });
    json!({ "data": overlay(event, changes) })
}

/// An unhandled `KeyError`, unless changed. Each frame is `module:function`, innermost first.
pub fn crash(sender: usize, frames: &[&str], changes: Value) -> Value {
    let frame =
        |text: &&str| text.rsplit_once(':').map(|(module, function)| json!({ "module": module, "function": function }));
    let stacktrace = json!({ "frames": frames.iter().rev().map(frame).collect::<Vec<_>>() });
    let raised = json!({ "type": "KeyError", "mechanism": { "handled": false }, "stacktrace": stacktrace });
    let mut event = json!({
        "event_id": new_id(), "timestamp": START, "release": "mycli@1.2.3", "user": { "id": deployment(sender) },
        "platform": "python", "contexts": { "runtime": { "name": "CPython", "version": "3.13.1" } }, "raised": raised,
    });
    event = overlay(event, changes);
    if event["exception"].is_null() {
        event["exception"] = json!({ "values": [event["raised"].take()] });
    }
    event
}

pub fn envelope(event: &Value) -> Vec<u8> {
    format!("{{}}\n{{\"type\":\"event\"}}\n{event}\n").into()
}

/// The records of a raw object, with their fields named.
pub fn records_in(object: &[u8]) -> Vec<Value> {
    forge_telemetry::storage::decode_batch(object).unwrap().iter().map(|record| json!(record)).collect()
}

/// A stored record with its header and body as one set of fields, under the names that formats 1 and 2 gave them.
pub fn flattened(mut record: Value) -> Value {
    let (kind, mut body) = record["body"].take().as_object().unwrap().clone().into_iter().next().unwrap();
    let mut take = |name: &str| body.as_object_mut().unwrap().remove(name).unwrap_or_default();
    let shape = take(if kind == "command" { "options" } else { "shape" });
    let renamed = match &*kind {
        "command" => json!({
            "rated": true, "content_type": take("name"), "failure_class": take("error"),
            "usage": { "duration_ms": take("duration_ms"), "prompt_tokens": take("prompt_tokens"), "completion_tokens": take("completion_tokens") },
        }),
        "crash" => json!({ "content_type": "crash", "failure_class": take("exception_type"), "crash": body.take() }),
        _ => json!({}),
    };
    let more =
        json!({ "os": record["system"].take(), "shape_numbers": shape["numbers"], "shape_labels": shape["labels"] });
    let all = [record, body, renamed, more].into_iter().filter_map(|it| it.as_object().cloned()).flatten();
    all.filter(|(_, value)| !value.is_null()).collect()
}
