//! The publication rule, seen from outside.

use std::collections::{BTreeMap, BTreeSet};

use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use crate::support::*;

/// Puts a marked value in each place where a client chooses one, and notes who sent which.
fn send_marked(
    service: &Service,
    sender: usize,
    form: u8,
    picks: &[u8],
    senders: &mut BTreeMap<String, BTreeSet<usize>>,
) {
    let mut picks = picks.iter().cycle();
    let mut mark = |field: &str| {
        let pick = picks.next().unwrap();
        let value = if field == "version" { format!("7707.{pick}.7707") } else { format!("zz{field}{pick}zz") };
        senders.entry(value.clone()).or_default().insert(sender);
        value
    };
    let (path, record) = match form {
        0 => {
            let changes = json!({
                "forge_version": mark("version"), "content_type": mark("type"), "failure_class": mark("class"),
                "model": mark("model"), "lanes_failed": ["shared", mark("lane")], "lanes_executed": [mark("ran")],
                "lane_state_transitions": [format!("{}->done", mark("state"))], "oscillation_detected": true,
                "structural_shape": { mark("key"): 3, "kind": mark("shape"), "outer": { mark("inner"): true } },
            });
            ("/v1/ingest", flat(sender, changes))
        }
        1 => {
            let changes = json!({
                "forge_version": mark("version"), "content": { "type": mark("type") }, "failure_type": mark("class"),
                "lanes": [{ "id": mark("lane"), "status": "ERROR", "duration_ms": 2, "issues": [mark("issue")] }],
                "failure_lane": "shared", "model": mark("model"), "environment": { "os_platform": mark("os") },
            });
            ("/v1/ingest", nested(changes))
        }
        2 => {
            let frames = [format!("mycli.{}:{}", mark("module"), mark("function")), "mycli:main".into()];
            let changes = json!({ "release": mark("version"), "raised": { "type": mark("class") } });
            return drop(service.crash_from(sender, &crash(sender, &[&frames[0], &frames[1]], changes)).ok());
        }
        _ => {
            let changes = json!({
                "toolVersion": mark("version"), "command": mark("type"), "errorType": mark("class"),
                "provider": mark("provider"), "model": mark("model"),
            });
            ("/api/pipeline", vibe_event(sender, changes))
        }
    };
    service.send("POST", path, &[("cf-connecting-ip", address(sender))], record.to_string().as_bytes()).ok();
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), cases: 80, ..Default::default() })]

    #[test]
    fn no_value_from_too_few_sources_is_in_any_public_document(
        min_sources in 2..6usize,
        sendings in prop::collection::vec(
            (0..9usize, 0..4u8, prop::collection::vec(prop_oneof![3 => Just(0), 2 => 1..9u8], 10), prop_oneof![9 => Just(1), 1 => Just(12)]),
            40..80,
        ),
    ) {
        let service = Service::new(&[("MIN_SOURCES", &min_sources.to_string()), PROJECTS, ("WEBHOOK_URL", "https://hooks.example")]);
        let mut senders = BTreeMap::new();
        for (index, (sender, form, picks, repeats)) in sendings.iter().enumerate() {
for _ in 0..*repeats {
send_marked(&service, *sender, *form, picks, &mut senders);
}
            if index % 16 == 0 {
                service.analyze();
            }
        }
        service.analyze();
        for cluster in service.admin("GET", "clusters?limit=3", b"").ok()["clusters"].as_array().unwrap() {
            service.patch(&cluster["cluster_id"], json!({ "status": "fixed", "fixed_in": "9000" })).ok();
        }

        let mut documents = service.public_documents();
        documents.insert("the webhooks".into(), service.world.posts.take().iter().map(|post| post.body.to_string()).collect());
        for (value, _) in senders.iter().filter(|(_, senders)| senders.len() < min_sources) {
            for (path, text) in &documents {
                prop_assert!(!text.contains(value), "{value} is in {path}");
            }
        }
        prop_assert!(documents.values().any(|text| text.contains("0zz")), "nothing was published, so nothing was tested");
    }
}

#[test]
fn a_cluster_is_public_from_exactly_the_threshold() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    service.feed(flats((0..400).map(|n| n % 4), json!({})));
    let id = service.admin("GET", "clusters", b"").ok()["clusters"][0]["cluster_id"].take();
    assert_eq!(service.cluster(&id).text, service.cluster(&json!("0123456789ab")).text);
    assert!(service.public_documents().values().all(|text| !text.contains(id.as_str().unwrap())));
    assert_eq!(
        json!([service.stats()["unpublished_clusters"], service.stats()["models"]]),
        json!([1, { "other": 400 }])
    );
    service.feed([flat(4, json!({}))]);
    assert_eq!(service.cluster(&id).ok()["record_count"], 401);
}

#[test]
fn a_value_is_named_only_in_a_scope_where_enough_sent_it() {
    let service = Service::new(&[("MIN_SOURCES", "3")]);
    service.feed(flats(0..3, json!({ "model": "elsewhere", "content_type": "json", "lanes_failed": ["a"] })));
    service.feed(
        flats(0..3, json!({})).into_iter().chain([flat(0, json!({ "model": "elsewhere", "content_type": "json" }))]),
    );
    assert_eq!(service.stats()["models"]["elsewhere"], 4);
    let cluster = service.clusters().into_iter().find(|cluster| cluster["record_count"] == 4).unwrap();
    assert_eq!(cluster["model_distribution"], json!({ "model-a": 0.75, "other": 0.25 }));
    assert_eq!(service.get("/v1/feed?content_type=json").ok()["total"], 1);
}

#[test]
fn which_value_is_withheld_changes_nothing_public() {
    let documents = |rare: &str| {
        let service = Service::new(&[("MIN_SOURCES", "3")]);
        service.feed(flats(0..9, json!({})));
        service.feed(flats([0; 9], json!({ "failure_class": rare, "model": rare, "structural_shape": { rare: 1 } })));
        assert_eq!(service.clusters()[0]["record_count"], 18);
        service.public_documents()
    };
    assert_eq!(documents("parse_error"), documents("lane_error"));
}

#[test]
fn no_range_is_one_senders_extreme() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    let with_hunks = |sender, hunks: u32| flat(sender, json!({ "structural_shape": { "hunk_count": hunks } }));
    let crash_loop: Vec<Value> = (0..200).map(|_| with_hunks(9, 7700)).collect();
    service.feed([(0, 1), (1, 4), (2, 5), (3, 6), (4, 9)].map(|(sender, hunks)| with_hunks(sender, hunks)));
    assert_eq!(service.clusters()[0]["representative_shape"]["hunk_count_range"], json!([4, 6]));
    service.feed(crash_loop);
    assert_eq!(service.clusters()[0]["record_count"], 205);
    assert!(service.public_documents().values().all(|text| !text.contains(":7700") && !text.contains(",7700")));
}
