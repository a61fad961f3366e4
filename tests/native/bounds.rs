use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Map, Value, json};

use crate::{backup::data_documents, support::*};

/// The test database refuses a row that a Durable Object would.
#[test]
fn every_document_fits_one_row_when_all_its_maps_are_full() {
    let service = Service::new(&[]);
    let long = |kind: &str, n: usize| format!("{kind}{n:063}");
    let records = (0..40_000).map(|n: usize| {
        let number = |salt: usize| 1.1f64.powi((n / 7 * salt % 280) as i32);
        if n.is_multiple_of(2) {
            let shape: Map<_, _> = (0..15).map(|k| (long("k", (n / 2 + k) % 63), json!(number(k + 1)))).collect();
            let version = format!("1.0.0-{}", format!("{:x}x", n / 2 % 127).repeat(40));
            let time = START - (n / 254 % 90) as u64 * DAY;
            return flat(n, json!({ "structural_shape": shape, "forge_version": version, "timestamp": time, "model": long("m", n % 127) }));
        }
        let kind = n / 2 % 63;
        let lane = |k: usize| json!({ "id": long("l", (kind * 3 + (n / 126 + k) % 64) % 256), "status": "PASSED", "duration_ms": number(k + 1) });
        let lanes: Vec<_> = (0..8).map(lane).collect();
        nested(json!({ "content": { "type": long("t", kind) }, "lanes": lanes, "loop": { "iterations": number(1).round() }, "result": { "passed": true } }))
    });
    service.feed(records);
    let largest = service.database.number("SELECT max(length(body)) FROM documents");
    assert!(largest > 700_000, "the maps are not full: {largest} bytes");
}

#[test]
fn a_backlog_is_taken_in_slices() {
    let service = Service::new(&[]);
    for sender in 0..1100 {
        service.post([flat(sender, json!({}))]);
    }
    let pending = [(); 3].map(|()| {
        service.cron();
        service.stats()["records_pending"].take()
    });
    assert_eq!(pending, [600, 100, 0]);
}

#[test]
fn records_that_swell_when_decoded_are_taken_in_smaller_slices() {
    let service = Service::new(&[]);
    let lanes: Vec<_> = (0..64).map(|n| n.to_string()).collect();
    for _ in 0..12 {
        service.post(flats(0..1000, json!({ "lanes_executed": lanes })));
    }
    service.cron();
    let first = service.stats()["records_analyzed"].as_u64().unwrap();
    assert!((1000..12_000).contains(&first), "{first}");
    service.analyze();
    assert_eq!(service.stats()["records_analyzed"], 12_000);
}

#[test]
fn small_records_are_taken_twenty_thousand_at_a_time() {
    let service = Service::new(&[]);
    for _ in 0..21 {
        service.post(flats(0..1000, json!({})));
    }
    let analysed = [(); 2].map(|()| {
        service.cron();
        service.stats()["records_analyzed"].take()
    });
    assert_eq!(analysed, [20_000, 21_000]);
}

fn label() -> impl Strategy<Value = String> {
    prop_oneof!["[a-zA-Z0-9_.-]{64}", "[a-zA-Z0-9_.-]{1,64}", "[._-]{1,3}", Just("other".into()), Just("true".into())]
}

fn number() -> impl Strategy<Value = f64> {
    prop_oneof![any::<f64>(), Just(f64::MAX), Just(-0.0), Just(5e-324), Just(9_007_199_254_740_993.0), 0.0..20.0]
}

/// A request's path and body, with every label, key and number at or near its limit.
fn extreme_request() -> impl Strategy<Value = (&'static str, Vec<u8>)> {
    let version = prop_oneof!["[0-9]{18}!([0-9]{18}\\.){4}[0-9]{18}", "1\\.0\\.0-[a-z-]{122}", "\\PC{0,200}"];
    let strings = (prop::collection::vec(label(), 70), version, "[a-z][a-z/:@]{94}[a-z]");
    (0..4u8, 0..3usize, strings, prop::collection::vec(number(), 20)).prop_map(|(form, sender, strings, numbers)| {
        let (labels, version, model) = strings;
        let whole = |index: usize| numbers[index].abs().trunc();
        let inner: Map<_, _> = (0..8).map(|n| (labels[n].clone(), json!(labels[n + 8]))).collect();
        let mut shape: Map<_, _> = (0..8).map(|n| (labels[n + 16].clone(), json!(numbers[n]))).collect();
        shape.insert(labels[24].clone(), inner.into());
        let common = |more: Value| {
            let common = json!({ "forge_version": version, "model": model, "structural_shape": shape, "timestamp": numbers[8] });
            common.as_object().unwrap().clone().into_iter().chain(more.as_object().unwrap().clone()).collect()
        };
        let lane = |n: usize| json!({ "id": labels[n], "status": "ERROR", "duration_ms": numbers[n % 20].abs(), "issues": [labels[69 - n]] });
        let frames: Vec<_> = (0..6).map(|n| format!("mycli.{}.{}:{}", labels[n], labels[n + 6], labels[n + 12])).collect();
        let (path, record) = match form {
            0 => ("/v1/ingest", flat(sender, common(json!({
                "content_type": labels[0], "failure_class": labels[1], "lanes_executed": labels, "lanes_failed": labels[2..30],
                "lane_state_transitions": [format!("{}->{}", labels[3], labels[4])], "iteration_count": whole(9),
                "oscillation_detected": true,
            })))),
            1 => ("/v1/ingest", nested(common(json!({
                "content": { "type": labels[0], "length": whole(10) }, "loop": { "iterations": whole(11) },
                "lanes": (0..70).map(lane).collect::<Vec<_>>(), "environment": { "os_platform": labels[5] },
            })))),
            2 => ("/api/pipeline", vibe_event(sender, json!({
                "command": labels[0], "errorType": labels[1], "provider": labels[2], "model": model, "toolVersion": version,
                "duration": numbers[12].abs(), "promptTokens": whole(13), "options": { "timeout": numbers[14] },
            }))),
            _ => {
                let frames: Vec<_> = frames.iter().map(String::as_str).collect();
                let changes = json!({ "release": version, "timestamp": numbers[8], "raised": { "type": format!("E{}", labels[0]) } });
                return ("/api/7/envelope/", envelope(&crash(sender, &frames, changes)));
            }
        };
        (path, record.to_string().into_bytes())
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), cases: 40, ..Default::default() })]

    #[test]
    fn whatever_is_accepted_survives_analysis_a_restart_and_a_restore(requests in prop::collection::vec(extreme_request(), 1..8)) {
        let service = Service::new(&[PROJECTS]);
        for (path, body) in &requests {
            service.send("POST", path, &[], body).ok();
            prop_assert_eq!(&service.analyze()["records"], 1);
            service.restart_ledger();
        }
        let documents = data_documents(&service);
        prop_assert_eq!(&service.get("/v1/health").ok()["status"], "ok");
        let restored = Service::seeded(1, &[PROJECTS]);
        restored.admin("POST", "import", service.admin("GET", "export", b"").text.as_bytes()).ok();
        prop_assert_eq!(data_documents(&restored), documents);
    }
}
