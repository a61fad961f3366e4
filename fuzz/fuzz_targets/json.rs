//! The batch splitter against one plain parse: what that reads is never called broken, and has as many records.

#![no_main]

use forge_telemetry::ingest::{Encoding, MAX_RECORDS, Protocol};
use forge_telemetry_fuzz::judge;
use serde_json::Value;

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let expected = match serde_json::from_slice(body) {
        Ok(Value::Array(records)) if records.len() <= MAX_RECORDS => records.len(),
        Ok(Value::Object(record)) if !record.contains_key("records") => 1,
        _ => return,
    };
    let judged = judge(Protocol::FailureRecords, body, Encoding::Identity).unwrap();
    assert_eq!(judged.accepted + judged.errors.len(), expected);
    assert!(judged.errors.iter().all(|error| error.code != "invalid_json"));
});
