//! Merge, split, hide and withdraw.

use serde_json::{Value, json};

use crate::support::*;

fn in_lane(lane: &str, count: usize) -> Vec<Value> {
    flats(0..count, json!({ "lanes_failed": [lane] }))
}

fn counts(service: &Service) -> Vec<u64> {
    let of = |clusters: &[Value]| clusters.iter().map(|it| it["record_count"].as_u64().unwrap()).collect::<Vec<_>>();
    let report = service.get("/v1/reports/2026-Q4.json").ok();
    assert_eq!(of(report["clusters"].as_array().unwrap()), of(&service.clusters()));
    of(&service.clusters())
}

fn ids(service: &Service) -> Vec<Value> {
    service.clusters().iter().map(|it| it["cluster_id"].clone()).collect()
}

#[test]
fn a_merge_lasts_and_a_split_undoes_it_exactly() {
    let service = Service::new(&[("MIN_SOURCES", "3")]);
    service.feed([in_lane("a", 9), in_lane("b", 5)].concat());
    let (ids, before) = (ids(&service), service.clusters());
    let merged = service.change(&ids[0], "merge", json!({ "from": [ids[1]] })).ok();
    assert_eq!((&merged["record_count"], service.cluster(&ids[1]).status), (&json!(14), 301));
    service.change(&ids[0], "merge", json!({ "from": [ids[1]] })).ok();

    let mut split =
        service.change(&ids[0], "split", json!({ "signatures": [merged["signatures"][1]["signature_id"]] })).ok();
    let mut after = service.clusters();
    after[1]["cluster_id"] = ids[1].clone();
    assert_eq!((after, counts(&service)), (before, vec![9, 5]));

    service.change(&ids[0], "merge", json!({ "from": [split["cluster_id"].take()] })).ok();
    (0..6).for_each(|_| service.feed(in_lane("b", 30)));
    assert_eq!(counts(&service), [194]);
}

#[test]
fn the_analysis_never_folds_back_what_was_split() {
    let service = Service::new(&[]);
    let variant = || flats(0..4, json!({ "failure_class": "max_iterations" }));
    service.feed([flats(0..40, json!({})), variant()].concat());
    let cluster = service.cluster(&ids(&service)[0]).ok();
    service
        .change(&cluster["cluster_id"], "split", json!({ "signatures": [cluster["signatures"][1]["signature_id"]] }))
        .ok();
    (0..4).for_each(|_| service.feed([flats(0..60, json!({})), variant()].concat()));
    assert_eq!(counts(&service), [280, 20]);
    assert_eq!(service.cluster(&cluster["cluster_id"]).ok()["similar_clusters"][0]["record_count"], 20);
}

#[test]
fn a_bad_merge_or_split_names_its_field_and_changes_nothing() {
    let service = Service::new(&[]);
    service.feed([in_lane("a", 2), in_lane("b", 1)].concat());
    let (ids, missing) = (ids(&service), "0123456789ab");
    let own = service.cluster(&ids[0]).ok()["signatures"][0]["signature_id"].take();
    let before = service.database.dump();
    for (action, body, start) in [
        ("merge", json!({ "from": [ids[1], missing] }), "from[1]"),
        ("merge", json!({ "from": [ids[0]] }), "from must"),
        ("merge", json!({ "from": [] }), "from must"),
        ("merge", json!({ "with": [ids[1]] }), "from must"),
        ("split", json!({ "signatures": [missing] }), "signatures[0]"),
        ("split", json!({ "signatures": [own] }), "signatures must leave"),
    ] {
        let reply = service.change(&ids[0], action, body);
        assert!(
            reply.status == 400 && reply.json["error"]["message"].as_str().unwrap().starts_with(start),
            "{}",
            reply.text
        );
    }
    assert_eq!(
        (service.change(&json!(missing), "merge", json!({ "from": ids })).status, service.database.dump()),
        (404, before)
    );
}

#[test]
fn a_hidden_cluster_is_in_no_public_document_until_it_is_brought_back() {
    let service = Service::new(&[("CACHE_SECONDS", "60")]);
    service.feed([flats(0..40, json!({})), flats(0..20, json!({ "lanes_failed": ["structure", "format"] }))].concat());
    let id = ids(&service).remove(1);
    service.patch(&id, json!({ "status": "fixed", "fixed_in": "9" })).ok();
    let shown = service.public_documents();
    assert!(shown.values().filter(|text| text.contains(id.as_str().unwrap())).count() >= 7);

    service.patch(&id, json!({ "hidden": true })).ok();
    assert!(service.public_documents().values().all(|text| !text.contains(id.as_str().unwrap())));
    assert_eq!((service.cluster(&id).status, &service.stats()["failure_clusters"]), (404, &json!(1)));
    assert_eq!(service.admin("GET", "clusters?status=fixed", b"").ok()["clusters"][0]["hidden"], true);
    service.patch(&id, json!({ "hidden": false })).ok();
    assert_eq!(service.public_documents(), shown);
}

#[test]
fn a_withdrawn_value_leaves_every_place_and_stays_out() {
    let service = Service::new(&[PROJECTS, ("CACHE_SECONDS", "60")]);
    let send = || {
        let secret = "ZZsecret";
        let changes = json!({
            "content_type": secret, "failure_class": secret, "model": secret, "lanes_failed": [secret, "kept"],
            "lanes_executed": [secret], "lane_state_transitions": [format!("{secret}->done")], "oscillation_detected": true,
            "structural_shape": { secret: 1, "kind": secret, "outer": { secret: true } },
        });
        let lanes = json!([{ "id": secret, "status": "ERROR", "duration_ms": 1, "issues": [secret] }]);
        service.post([flat(0, changes), nested(json!({ "lanes": lanes, "environment": { "os_platform": secret } }))]);
        service.post([flat(0, json!({ "model": "zzsecret.2", "timestamp": START - 85 * DAY }))]);
        service
            .crash_from(0, &crash(0, &["mycli.zzsecret:f", "mycli:zzsecret"], json!({ "raised": { "type": secret } })))
            .ok();
        service.analyze();
    };
    let holds_it = |text: &str| text.to_lowercase().replace("zzsecret.2", "").contains("zzsecret");
    send();
    let old_backup = service.admin("GET", "export", b"").text;
    assert!(service.public_documents().values().filter(|text| holds_it(text)).count() > 8);

    service.withdraw("forge", "zzsecret").ok();
    assert!(holds_it(&service.get("/v1/feed?product=mycli").text), "each project has its own withdrawals");
    service.withdraw("mycli", "zzsecret").ok();
    let assert_gone = |records: u64| {
        assert!(!service.public_documents().values().any(|text| holds_it(text)));
        assert!(!holds_it(&service.database.dump()) && !holds_it(&service.admin("GET", "export", b"").text));
        assert_eq!(service.stats()["models"], json!({ "other": records, "zzsecret.2": records }));
        assert_eq!(service.clusters().iter().map(|it| &it["record_count"]).collect::<Vec<_>>(), [records; 3]);
    };
    assert_gone(1);
    send();
    assert_gone(2);
    service.admin("POST", "import?replace=1", old_backup.as_bytes()).ok();
    assert_gone(1);
    assert_eq!(service.withdraw("forge", "two words").error(), (400, "invalid_body"));
}
