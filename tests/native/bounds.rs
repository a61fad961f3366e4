use serde_json::{Map, Value, json};

use crate::support::*;

fn junk(n: usize) -> Value {
    let label = |kind: &str| format!("{kind}{n}");
    let changes = json!({
        "forge_version": format!("0.{n}"), "content_type": label("t"), "failure_class": label("c"), "model": label("m"),
        "lanes_executed": [label("a"), label("b")], "lanes_failed": [label("a"), label("b")], "oscillation_detected": true,
        "structural_shape": { label("k"): n, "kind": label("v") }, "timestamp": START - n as u64 * 60,
    });
    flat(n, changes)
}

fn ledger_bytes(service: &Service) -> i64 {
    service.database.number("SELECT sum(length(body)) FROM documents")
}

#[test]
fn a_flood_of_junk_stays_bounded_and_a_real_cluster_still_gets_through() {
    for min_sources in ["1", "5"] {
        let service = Service::new(&[("MIN_SOURCES", min_sources)]);
        service.feed(flats(0..8, json!({ "lanes_failed": ["before"], "model": "before" })));
        service.feed((0..10_000).map(junk));
        let early_bytes = ledger_bytes(&service);
        service.feed((10_000..100_000).map(junk));
        assert!(ledger_bytes(&service) < early_bytes * 11 / 10 && early_bytes < 6 << 20, "{early_bytes} bytes");
        assert!(service.database.number("SELECT count(*) FROM documents") < 2_100);
        assert!(
            service.get("/v1/stats").text.len() < 8 << 10 && service.get("/v1/feed?limit=1000").text.len() < 2 << 20
        );

        // One record at a time, with more junk in between.
        for sender in 0..5 {
            service.feed([flat(sender, json!({ "lanes_failed": ["after"], "model": "after" }))]);
            service.feed((0..20).map(|n| junk(100_000 + sender * 20 + n)));
        }
        let top: Vec<_> =
            service.clusters().iter().take(2).map(|it| json!([it["top_lanes_failed"], it["record_count"]])).collect();
        assert_eq!(json!(top), json!([[["before"], 8], [["after"], 5]]));
        let stats = service.stats();
        assert_eq!(
            json!([stats["models"]["before"], stats["models"]["after"], stats["records_analyzed"]]),
            json!([8, 5, 100_113])
        );
    }
}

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
    assert!(largest > 1_000_000, "the maps are not full: {largest} bytes");
}

#[test]
fn a_backlog_is_taken_in_slices() {
    let service = Service::new(&[]);
    (0..1100).for_each(|sender| service.post([flat(sender, json!({}))]));
    let pending = [(); 3].map(|()| {
        service.cron();
        service.stats()["records_pending"].take()
    });
    assert_eq!(pending, [600, 100, 0]);
}
