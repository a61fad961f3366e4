mod work;

use serde_json::{Value, json};

use crate::support::*;

fn condition(service: &Service, component: &str) -> Value {
    let health = service.get("/v1/health");
    json!([health.status, health.json["status"], health.json["components"][component]["status"]])
}

#[test]
fn health_degrades_when_analysis_is_stale_or_the_backlog_waits() {
    let service = Service::new(&[]);
    assert_eq!(condition(&service, "analysis"), json!([200, "ok", "unknown"]));
    service.post([flat(0, json!({}))]);
    service.wait(21 * 60);
    assert_eq!(condition(&service, "backlog"), json!([200, "degraded", "degraded"]));
    service.cron();
    assert_eq!(condition(&service, "backlog"), json!([200, "ok", "ok"]));
    service.wait(21 * 60);
    assert_eq!(condition(&service, "analysis"), json!([200, "degraded", "degraded"]));
}

#[test]
fn health_names_the_component_that_is_down() {
    let service = Service::new(&[]);
    service.feed([flat(0, json!({}))]);
    service.bucket.broken_prefix.replace(Some("snapshots/".into()));
    service.feed([flat(0, json!({}))]);
    assert_eq!(condition(&service, "snapshot"), json!([200, "degraded", "degraded"]));

    service.bucket.broken_prefix.replace(Some(String::new()));
    service.cron();
    assert_eq!(condition(&service, "storage"), json!([503, "fatal", "fatal"]));
    assert_eq!(condition(&service, "analysis")[2], "fatal");
    assert_eq!(
        json!([service.stats()["records_analyzed"], service.stats()["records_pending_exact"]]),
        json!([2, false])
    );

    service.bucket.broken_prefix.take();
    service.wait(3_600);
    service.cron();
    assert_eq!(condition(&service, "snapshot"), json!([200, "ok", "ok"]));
    service.ledger_is_down.set(true);
    assert_eq!(condition(&service, "ledger"), json!([503, "fatal", "fatal"]));
}

#[test]
fn a_bad_setting_is_named_and_loses_no_record() {
    let cases = [("MIN_SOURCES", "0"), ("MIN_SOURCES", "33"), ("RATE_LIMIT", "-1"), ("CLUSTER_DISTANCE", "65")];
    for (name, value) in
        cases.into_iter().chain([("RETENTION_DAYS", "91"), ("CACHE_SECONDS", "1.5"), ("GATE_SHARDS", "0")])
    {
        let service = Service::new(&[(name, value)]);
        service.post([flat(0, json!({}))]);
        service.cron();
        let (feed, health) = (service.get("/v1/feed"), service.get("/v1/health"));
        assert_eq!((feed.error(), health.status), ((500, "bad_setting"), 503));
        assert!(feed.text.contains(name) && health.text.contains(name));
        assert_eq!(service.redeploy(&[]).analyze()["records"], 1);
    }
}

#[test]
fn a_changed_threshold_applies_at_once_and_is_in_the_changelog() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    service.feed(flats(0..3, json!({})));
    let service = service.redeploy(&[("MIN_SOURCES", "3")]);
    service.cron();
    assert!(service.get("/v1/feed/atom.xml").text.contains("<entry>"));
    let change = json!({ "at": "2026-12-21T12:00:00Z", "setting": "MIN_SOURCES", "from": 5, "to": 3 });
    assert_eq!(service.get("/v1/feed/changelog.json").ok()["parameter_changes"], json!([change]));
    let service = service.redeploy(&[("MIN_SOURCES", "4")]);
    assert!(service.public_documents().values().all(|text| !text.contains("oscillation in")));
}

#[test]
fn log_lines_are_short_json() {
    let service = Service::new(&[]);
    service.feed([flat(0, json!({}))]);
    service.bucket.fault_rate.set(1.0);
    service.post_from("192.0.2.1", &[flat(0, json!({}))]);
    service.cron();
    let lines = service.world.logs.take();
    assert_eq!(lines[2], r#"{"level":"error","event":"store_failed","cause":"objects","records":1}"#);
    assert!(
        lines.iter().all(|line| line.len() < 200 && serde_json::from_str::<Value>(line).unwrap()["event"].is_string())
    );
}

#[test]
fn health_says_when_the_admin_token_or_the_senders_address_is_missing() {
    assert_eq!(condition(&Service::new(&[("ADMIN_TOKEN", "")]), "admin"), json!([200, "degraded", "degraded"]));
    let service = Service::new(&[]);
    service.post_from("", &[flat(0, json!({}))]).ok();
    assert_eq!(condition(&service, "sources"), json!([200, "degraded", "degraded"]));
    service.wait(3_600);
    service.cron();
    assert_eq!(condition(&service, "sources"), json!([200, "ok", "ok"]));
}

#[test]
fn losses_are_counted_under_fixed_names_without_a_write_to_r2() {
    let service = Service::new(&[("RATE_LIMIT", "2")]);
    let lanes = json!([{ "id": "a", "status": "PASSED" }, { "id": "b" }]);
    let mixed = [flat(0, json!({ "model": "" })), nested(json!({ "lanes": lanes })), nested(json!({ "lanes": lanes }))];
    service.post_from("192.0.2.1", &mixed).ok();
    service.send("POST", "/v1/ingest?dry_run=1", &[], json!(mixed).to_string().as_bytes()).ok();
    assert_eq!(service.post_from("192.0.2.1", &flats(0..2, json!({}))).status, 429);
    assert_eq!(service.post_from("192.0.2.1", &flats(0..1001, json!({}))).status, 413);
    service.bucket.broken_prefix.replace(Some("raw/forge".into()));
    assert_eq!(service.post_from("192.0.2.2", &flats(0..1, json!({}))).status, 500);

    let expected = json!({
        "approximate": true, "rejected_records": { "lanes[].status": { "missing": 2 } }, "dropped_fields": { "model": 1 },
        "refused_requests": { "413": 1, "429": 1, "500": 1 },
    });
    assert_eq!((&service.stats()["losses"], service.bucket.landed.borrow().len()), (&expected, 1));
    let sample = r#"records_rejected_total{product="forge",field="lanes[].status",code="missing"} 2"#;
    assert!(service.get("/v1/metrics").text.contains(sample));
}

#[test]
fn stats_health_and_metrics_share_one_listing() {
    let service = Service::new(&[("CACHE_SECONDS", "10")]);
    ["stats", "health", "metrics", "stats?product=vibe-tools"]
        .iter()
        .for_each(|it| drop(service.get(&format!("/v1/{it}"))));
    assert_eq!(service.bucket.lists.get(), 1);
}
