use serde_json::json;

use crate::support::*;

fn pass_days(service: &Service, days: u64) {
    for _ in 0..days {
        service.wait(DAY);
        service.cron();
    }
}

#[test]
fn what_never_became_public_is_gone_after_the_retention_period() {
    let service = Service::new(&[("MIN_SOURCES", "3"), ("RETENTION_DAYS", "10")]);
    service.post(flats(0..3, json!({})));
    let rare_values = json!({
        "forge_version": "1.0.0-lonely", "content_type": "lonely", "failure_class": "lonely", "model": "lonely",
        "lanes_executed": ["lonely"], "lane_state_transitions": ["lonely->done"], "structural_shape": { "lonely": 1, "kind": "lonely" },
    });
    service.post([flat(0, rare_values), flat(0, json!({ "lanes_failed": ["lonely", "alone"] }))]);
    let lanes = json!([{ "id": "lonely", "status": "ERROR", "duration_ms": 1, "issues": ["lonely"] }]);
    service.post([nested(json!({ "lanes": lanes, "environment": { "os_platform": "lonely" } }))]);
    let event = vibe_event(0, json!({ "command": "lonely", "provider": "lonely", "model": "lonely" }));
    service.send("POST", "/api/pipeline", &[], event.to_string().as_bytes()).ok();
    service.analyze();
    let public = service.clusters().remove(0);

    pass_days(&service, 9);
    assert!(service.database.dump().contains("lonely") && service.stats()["unpublished_clusters"] != 0);
    pass_days(&service, 1);
    assert!(!service.database.dump().contains("lonely"));
    assert_eq!(json!([service.stats()["unpublished_clusters"], service.stats()["records_analyzed"]]), json!([0, 6]));
    assert_eq!(service.cluster(&public["cluster_id"]).ok()["model_distribution"], public["model_distribution"]);

    assert!(service.everything_stored().contains("lonely"), "yesterday's snapshot still has it");
    pass_days(&service, 6);
    assert!(!service.everything_stored().contains("lonely"));
}

#[test]
fn dedupe_entries_hourly_sketches_and_snapshots_expire() {
    let service = Service::new(&[]);
    service.feed(flats(0..3, json!({})));
    let active = || service.database.number("SELECT count(*) FROM documents WHERE key LIKE 'active/%'");
    assert_eq!((active(), &service.stats()["unique_deployments_24h"]), (1, &json!(3)));
    pass_days(&service, 1);
    assert_eq!((active(), &service.stats()["unique_deployments_24h"]), (0, &json!(0)));
    pass_days(&service, 6);
    assert_eq!(service.database.number("SELECT sum(length(hashes)) FROM seen"), 3 * 8);
    pass_days(&service, 1);
    assert_eq!(service.database.number("SELECT count(*) FROM seen"), 0);
    pass_days(&service, 12);
    let snapshots = service.bucket.keys("");
    assert_eq!((snapshots.len(), &*snapshots[0]), (7, "snapshots/2027-01-04.json.gz"));
}

#[test]
fn a_report_is_kept_for_five_years_and_a_public_cluster_for_ever() {
    let service = Service::new(&[]);
    service.feed(flats(0..3, json!({})));
    for (days, status) in [(1700, 200), (100, 404)] {
        service.wait(days * DAY);
        service.cron();
        assert_eq!((service.get("/v1/reports/2026-Q4.json").status, service.clusters().len()), (status, 1));
    }
    assert_eq!(service.database.number("SELECT count(*) FROM documents WHERE key LIKE 'part/%'"), 0);
}

#[test]
fn raw_objects_expire_even_if_nothing_can_be_analysed() {
    type Break = fn(Service) -> Service;
    let breaks: [Break; 3] = [
        |service| (service.ledger_is_down.set(true), service).1,
        |service| (service.database.fault_rate.set(1.0), service).1,
        |service| service.redeploy(&[("MIN_SOURCES", "none")]),
    ];
    for break_analysis in breaks {
        let service = Service::new(&[("RETENTION_DAYS", "3")]);
        // Retention follows receipt, not the record's own time.
        service.post([flat(0, json!({ "timestamp": START - 80 * DAY }))]);
        let service = break_analysis(service);
        pass_days(&service, 2);
        assert_eq!(service.bucket.keys("raw/").len(), 1);
        service.wait(DAY - 600);
        service.cron();
        assert_eq!(service.bucket.keys("raw/").len(), 0);
    }
}

#[test]
fn lowering_the_retention_period_applies_to_what_is_stored() {
    let service = Service::new(&[]);
    service.post([flat(0, json!({}))]);
    let service = service.redeploy(&[("RETENTION_DAYS", "1")]);
    service.ledger_is_down.set(true);
    pass_days(&service, 1);
    assert!(service.bucket.keys("raw/").is_empty());
}
