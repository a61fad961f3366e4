use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::*;

/// A service with some of everything in it, and the records it began with.
pub fn well_used_service() -> (Service, Vec<Value>) {
    let service = Service::new(&[("MIN_SOURCES", "3")]);
    let first =
        flats(0..4, json!({ "lane_state_transitions": ["running→failed"], "structural_shape": { "type": "diff" } }));
    service.feed(first.clone());
    // These two get a cluster of their own, which is then absorbed.
    service.feed(flats(0..2, json!({ "lanes_failed": ["a"], "timestamp": START - 89 * DAY })));
    service.feed(flats(0..40, json!({ "lanes_failed": ["a", "b"] })));
    service.feed([flat(0, json!({ "lanes_failed": ["unpublished"] }))]);
    for sender in 0..4 {
        let lanes = json!([{ "id": "T1", "status": "ERROR", "duration_ms": sender + 1, "issues": ["pii"] }]);
        let environment = json!({ "python_version": "3.12.4", "os_platform": "linux" });
        let failure = nested(json!({ "lanes": lanes, "environment": environment }));
        service.post_from(address(sender), &[failure, nested(json!({ "result": { "passed": true } }))]).ok();
        service.send("POST", "/api/pipeline", &[], vibe_event(sender, json!({})).to_string().as_bytes()).ok();
    }
    let id = service.get("/v1/feed").ok()["clusters"][1]["cluster_id"].take();
    service
        .patch(&id, json!({ "status": "fixed", "fixed_in": "0.5", "note": "é", "issue_url": "https://example.org/1" }))
        .ok();
    let service = service.redeploy(&[("MIN_SOURCES", "3"), ("CLUSTER_DISTANCE", "25")]);
    service.feed(flats(0..3, json!({ "forge_version": "0.5" })));
    (service, first)
}

/// Health and metrics tell of the last snapshot, which belongs to the service rather than to its data.
pub fn data_documents(service: &Service) -> BTreeMap<String, String> {
    let mut documents = service.public_documents();
    documents.remove("/v1/health");
    let metrics = documents.get_mut("/v1/metrics").unwrap();
    *metrics = metrics.lines().filter(|line| !line.contains("snapshot")).collect();
    documents
}

fn empty_service() -> Service {
    Service::seeded(1, &[("MIN_SOURCES", "3")])
}

#[test]
fn an_export_restores_every_public_document_and_the_memory_of_copies() {
    let (original, first) = well_used_service();
    let export = original.admin("GET", "export", b"");
    for body in
        [export.text.clone().into_bytes(), gzip(export.text.as_bytes()), format!("{:#}", export.json).into_bytes()]
    {
        let restored = empty_service();
        restored.cron();
        restored.admin("POST", "import", &body).ok();
        assert_eq!(data_documents(&restored), data_documents(&original));
        restored.post(first.clone());
        assert_eq!(restored.analyze()["duplicates"], first.len());
        assert_eq!(restored.admin("POST", "import", &body).error(), (409, "not_empty"));
    }
}

#[test]
fn the_daily_snapshot_restores_too() {
    let ((original, _), restored) = (well_used_service(), empty_service());
    original.wait(DAY);
    restored.wait(DAY);
    original.cron();
    restored.admin("POST", "import", &original.bucket.body("snapshots/2026-12-22.json.gz")).ok();
    restored.cron();
    let without_changelog =
        |service| data_documents(service).into_iter().filter(|it| !it.0.contains("changelog")).collect::<Vec<_>>();
    assert_eq!(without_changelog(&restored), without_changelog(&original));
}

#[test]
fn a_damaged_export_is_named_and_changes_nothing() {
    let export = well_used_service().0.admin("GET", "export", b"").text;
    let cases = [
        (export[..export.len() - 9].to_owned(), "the body must be a complete export"),
        ("{}".into(), "the body must be a complete export"),
        (export.replacen("\"format\":1", "\"format\":2", 1), "format is newer"),
        (export.replacen("\"serial\":", "\"cereal\":", 1), "documents["),
        (export.replacen("\"value\":\"diff\"", "\"value\":\"<free text>\"", 1), "documents["),
        (export.replacen("quarter/forge/2026-Q4", "quarter/forge/soon", 1), "documents["),
        (export.replacen("\"hashes\":\"", "\"hashes\":\"!", 1), "seen[0]"),
    ];
    let service = empty_service();
    service.cron();
    let before = service.database.dump();
    for (body, message) in cases {
        let reply = service.admin("POST", "import", body.as_bytes());
        assert!(reply.status == 400 && reply.text.contains(message), "{}", reply.text);
        assert_eq!(service.database.dump(), before);
    }
}
