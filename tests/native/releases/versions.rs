//! No real release is crowded out.

use serde_json::{Value, json};

use super::{release, run, send, service};
use crate::support::*;

fn flood(service: &Service, count: usize, senders: usize, name: impl Fn(usize) -> String) {
    service.feed((0..count * senders).map(|n| run(&name(n / senders), n % senders, Some("bug"))));
}

fn use_now(service: &Service, senders: usize, version: &str) {
    service.feed((0..senders).map(|sender| {
        let mut record = run(version, sender, Some("bug"));
        record["timestamp"] = json!(service.world.now.get());
        record
    }));
}

/// Its count in stats, in the cluster's two lists and among the releases. It must be named in these and in the report.
fn counts(service: &Service, version: &str) -> Value {
    let runs = release(service, "forge", version, "runs")[0].take();
    let cluster = service.cluster(&service.clusters()[0]["cluster_id"]).ok();
    let listed = cluster["versions"].as_array().unwrap().iter().find(|it| it["version"] == version).unwrap();
    let report = service.get("/v1/reports/2026-Q4.json").ok();
    assert!(report["forge_versions"].as_array().unwrap().contains(&json!(version)));
    let in_map = |map: &Value| map.get(version).unwrap().clone();
    json!([in_map(&service.stats()["forge_versions"]), in_map(&cluster["forge_version_counts"]), listed["count"], runs])
}

#[test]
fn a_real_release_is_named_before_nightlies_and_made_up_versions_from_more_sources() {
    let floods: [fn(usize) -> String; 4] =
        [|n| format!("3.0.0.dev{n}"), |n| format!("999.{n}.0"), |n| format!("{}.0.0", 900 + n), |n| format!("9.0.{n}")];
    for name in floods {
        let service = service();
        flood(&service, 100, 8, name);
        send(&service, 0..5, "2.0.0", 1, 1);
        assert_eq!(counts(&service, "2.0.0"), json!([5, 5, 5, 5]), "{}", name(0));
    }
}

#[test]
fn an_old_release_that_comes_back_into_use_is_named_with_all_its_runs() {
    let service = service();
    send(&service, 0..5, "1.0.0", 1, 1);
    service.analyze();
    flood(&service, 300, 6, |n| format!("1.{}.0", n + 1));
    assert!(service.stats()["forge_versions"].get("1.0.0").is_none());
    service.wait(7 * DAY);
    use_now(&service, 5, "1.0.0");
    assert_eq!(counts(&service, "1.0.0"), json!([10, 10, 10, 10]));
}

#[test]
fn versions_whose_runs_arrive_a_week_late_are_out_of_use() {
    let service = service();
    service.wait(7 * DAY);
    flood(&service, 100, 8, |n| format!("1.{}.0", n + 1));
    use_now(&service, 5, "1.0.0");
    assert_eq!(counts(&service, "1.0.0"), json!([5, 5, 5, 5]));
}

#[test]
fn one_that_was_dropped_altogether_is_named_again_without_figures() {
    let service = service();
    send(&service, 0..5, "1.0.0", 1, 1);
    service.analyze();
    flood(&service, 520, 5, |n| format!("1.{}.0", n + 1));
    service.wait(7 * DAY);
    use_now(&service, 20, "1.0.0");
    assert_eq!(counts(&service, "1.0.0"), json!([null, null, null, null]));
    let counted =
        service.stats()["forge_versions"].as_object().unwrap().values().filter_map(Value::as_u64).sum::<u64>();
    assert_eq!(counted, 2_625);
}
