//! What is read of sessions. `../sessions.rs` follows them into the figures.

use serde_json::{Value, json};

use super::records;

fn read(header: Value, kind: &str, payload: &Value, address: &str) -> Option<Value> {
    records(&["mycli"], format!("{header}\n{}\n{payload}\n", json!({ "type": kind })).as_bytes(), address).pop()
}

#[test]
fn a_session_counts_once_for_its_id_and_keeps_only_release_hour_and_sender() {
    let session = |sid: &str, init: bool, time: &str| {
        let attrs = json!({ "release": "mycli@1.2.3", "ip_address": "their", "user_agent": "their" });
        let payload =
            json!({ "sid": sid, "init": init, "did": "their", "started": time, "timestamp": time, "attrs": attrs });
        read(json!({ "sent_at": time }), "session", &payload, "192.0.2.1")
    };
    let first = session("ab-cd", true, "2026-12-21T10:00:00Z").unwrap();
    assert_eq!(json!([first["body"], first["version"]]), json!([{ "sessions": { "count": 1 } }, "1.2.3"]));
    assert!(first["deployment"].is_number() && !first.to_string().contains("their"));
    assert_eq!(session("ABCD", true, "2026-12-21T11:30:00Z").unwrap()["digest"], first["digest"]);
    assert_ne!(session("abce", true, "2026-12-21T10:00:00Z").unwrap()["digest"], first["digest"]);
    assert_eq!(session("abcd", false, "2026-12-21T10:00:00Z"), None);
}

#[test]
fn aggregates_add_up_within_a_bound_and_only_a_copy_has_the_same_digest() {
    let count = |aggregates| {
        let record = read(json!({}), "sessions", &json!({ "aggregates": aggregates }), "192.0.2.1");
        record.map(|record| record["body"]["sessions"]["count"].as_u64().unwrap())
    };
    assert_eq!(count(json!([{ "exited": 5, "errored": 2 }, 7, { "crashed": 1, "abnormal": -4 }])), Some(8));
    assert_eq!(count(json!([{ "exited": u64::MAX }, { "exited": 1e300 }])), Some(100_000));
    assert_eq!(count(json!([{ "exited": 0 }])), None);

    let payload = json!({ "aggregates": [{ "started": "2026-12-21T10:00:00Z", "exited": 1 }] });
    let digest = |header, address| read(header, "sessions", &payload, address).unwrap()["digest"].take();
    assert_eq!(digest(json!({}), "192.0.2.1"), digest(json!({}), "192.0.2.1"));
    assert_ne!(digest(json!({}), "192.0.2.1"), digest(json!({}), "192.0.2.2"));
    assert_eq!(digest(json!({ "sent_at": "1" }), "192.0.2.1"), digest(json!({ "sent_at": "1" }), "192.0.2.2"));
    assert_ne!(digest(json!({ "sent_at": "1" }), "192.0.2.1"), digest(json!({ "sent_at": "2" }), "192.0.2.1"));
}
