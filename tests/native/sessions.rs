//! Sessions give a crash project runs, rates and verdicts.

use std::ops::Range;

use serde_json::{Value, json};

use crate::{releases::release, support::*};

pub const WITH_SESSIONS: (&str, &str) =
    ("PROJECTS", r#"[{"name": "mycli", "id": 7, "modules": ["mycli"], "sessions": true}]"#);

fn post(service: &Service, sender: usize, kind: &str, items: impl Iterator<Item = Value>) {
    let body: String = items.map(|item| format!("{}\n{item}\n", json!({ "type": kind }))).collect();
    let headers = [("cf-connecting-ip", address(sender % 64))];
    service.send("POST", "/api/7/envelope/", &headers, format!("{{}}\n{body}").as_bytes()).ok();
}

/// Each sender reports `count` runs in one item.
pub fn sessions(service: &Service, senders: Range<usize>, version: &str, count: u32) {
    for sender in senders {
        let aggregates = [json!({ "did": deployment(sender), "exited": count })];
        post(
            service,
            sender,
            "sessions",
            [json!({ "attrs": { "release": version }, "aggregates": aggregates })].into_iter(),
        );
    }
}

pub fn crashes(service: &Service, senders: Range<usize>, version: &str, frame: &str, count: usize) {
    for sender in senders {
        post(service, sender, "event", (0..count).map(|_| crash(sender, &[frame], json!({ "release": version }))));
    }
}

fn a_rare_crash_and_a_frequent_one(service: &Service) {
    sessions(service, 0..100, "2.0.0", 40);
    crashes(service, 0..100, "2.0.0", "mycli:load", 1);
    sessions(service, 0..10, "2.1.0", 40);
    crashes(service, 0..10, "2.1.0", "mycli:load", 30);
}

#[test]
fn with_sessions_a_release_has_runs_a_rate_and_a_verdict() {
    let service = Service::new(&[("MIN_SOURCES", "5"), WITH_SESSIONS]);
    a_rare_crash_and_a_frequent_one(&service);
    let names = "runs failures crashes failure_rate against_previous adoption share_of installs no_rate_reason";
    assert_eq!(
        release(&service, "mycli", "2.1.0", names),
        json!([400, 300, 300, 0.75, "worse", 0.0909, "runs", 10, null])
    );
    let day = service.get("/v1/feed/trends.json?product=mycli").ok()["points"][0].take();
    assert_eq!(json!([day["runs"], day["failures"]]), json!([4_400, 400]));
    assert!((day["failure_rate"].as_f64().unwrap() - 400.0 / 4_400.0).abs() < 1e-9);
}

#[test]
fn without_them_it_has_installs_affected_and_a_share_of_crashes() {
    let service = Service::new(&[("MIN_SOURCES", "5"), PROJECTS]);
    a_rare_crash_and_a_frequent_one(&service);
    let names = "crashes failure_rate against_previous adoption share_of installs";
    assert_eq!(release(&service, "mycli", "2.1.0", names), json!([300, null, null, 0.75, "crashes", 10]));
    let reasons = release(&service, "mycli", "2.1.0", "no_rate_reason no_verdict_reason");
    assert!(reasons[0].as_str().unwrap().contains("sessions = true") && reasons[1].is_string());
}

#[test]
fn a_rate_is_at_most_one_and_one_senders_sessions_give_no_verdict() {
    let service = Service::new(&[("MIN_SOURCES", "5"), WITH_SESSIONS]);
    sessions(&service, 0..20, "1.0.0", 100);
    sessions(&service, 0..1, "2.0.0", 3);
    crashes(&service, 0..20, "2.0.0", "mycli:load", 2);
    let figures = release(&service, "mycli", "2.0.0", "runs failures failure_rate against_previous");
    assert_eq!(figures, json!([3, 40, 1.0, null]));
}

#[test]
fn crashes_from_before_sessions_were_counted_are_in_no_rate() {
    let service = Service::new(&[("MIN_SOURCES", "5"), PROJECTS]);
    crashes(&service, 0..20, "1.0.0", "mycli:load", 20);
    service.analyze();
    let service = service.redeploy(&[("MIN_SOURCES", "5"), WITH_SESSIONS]);
    for version in ["1.0.0", "2.0.0"] {
        sessions(&service, 0..20, version, 50);
        crashes(&service, 0..20, version, "mycli:load", 1);
    }
    assert_eq!(release(&service, "mycli", "1.0.0", "failures failure_rate"), json!([420, 0.02]));
    assert_eq!(release(&service, "mycli", "2.0.0", "against_previous"), json!(["similar"]));
}

#[test]
fn runs_that_are_sampled_at_a_weight_give_the_same_verdicts() {
    let service = Service::new(&[("MIN_SOURCES", "5"), WITH_SESSIONS]);
    // Every crash is sent, and a run only now and then, so most who crash have reported no run.
    for (version, first, crashes_each) in [("1.0.0", 0, 1), ("1.1.0", 7, 1), ("1.2.0", 14, 5)] {
        sessions(&service, first..first + 40, version, 100);
        crashes(&service, 200..320, version, "mycli:load", crashes_each);
    }
    let verdict = |version| release(&service, "mycli", version, "against_previous")[0].take();
    assert_eq!([verdict("1.1.0"), verdict("1.2.0")], ["similar", "worse"]);
}

#[test]
fn sessions_write_no_more_rows_than_successes() {
    let rows_changed = |send: &dyn Fn(&Service)| {
        let service = Service::new(&[WITH_SESSIONS]);
        service.analyze();
        send(&service);
        let before = service.database.connection.total_changes();
        assert_eq!(service.analyze()["records"], 20);
        service.database.connection.total_changes() - before
    };
    let success = |sender| nested(json!({ "deployment_id": deployment(sender), "result": { "passed": true } }));
    let for_successes = rows_changed(&|service| service.post((0..20).map(success)));
    assert!(rows_changed(&|service| sessions(service, 0..20, "1.0.0", 100)) <= for_successes);
}
