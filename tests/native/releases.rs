//! Release health, evidence that a fix worked, ranking, and what is special about a cluster.

mod comparison;
mod fixes;
pub mod fleet;
pub mod simulated;
mod versions;

use std::ops::Range;

use serde_json::{Value, json};

use crate::support::*;

/// `runs` of one version from 40 installs, of which the first `failures` fail in `lane`.
fn runs(version: &str, runs: usize, failures: usize, lane: &str) -> Vec<Value> {
    (0..runs).map(|n| run(version, n % 40, (n < failures).then_some(lane))).collect()
}

fn run(version: &str, install: usize, failing_lane: Option<&str>) -> Value {
    let changes = json!({
        "forge_version": version, "deployment_id": deployment(install), "failure_lane": failing_lane,
        "result": { "passed": failing_lane.is_none() },
    });
    nested(changes)
}

fn service() -> Service {
    Service::new(&[("MIN_SOURCES", "5"), PROJECTS])
}

/// Each sender posts `runs` from its own network, of which `failures` fail.
fn send(service: &Service, senders: Range<usize>, version: &str, runs: usize, failures: usize) {
    for sender in senders {
        let records: Vec<_> = (0..runs).map(|n| run(version, sender, (n < failures).then_some("bug"))).collect();
        for batch in records.chunks(1_000) {
            service.post_from(address(sender), batch).ok();
        }
    }
}

/// Analyses, and gives the named fields of one release.
pub fn release(service: &Service, product: &str, version: &str, names: &str) -> Value {
    service.analyze();
    let all = service.get(&format!("/v1/releases?product={product}")).ok()["releases"].take();
    let release = all.as_array().unwrap().iter().find(|it| it["version"] == version).expect("it is not listed");
    names.split(' ').map(|name| release.get(name).unwrap().clone()).collect()
}

/// Prints a figure for bench/sections/verdicts.ts.
pub fn report(measure: &str, case: &str, value: f64) {
    println!("\nmeasured {}", json!({ "measure": measure, "case": case, "value": value }));
}

/// The ways in which one sender can send many records: each gives the deployment and the network of its nth.
const ONE_SENDER: [fn(usize) -> (usize, usize); 3] = [|_| (60, 60), |n| (100 + n, 60), |n| (60, n % 64)];

fn send_as_one(service: &Service, way: fn(usize) -> (usize, usize), count: usize, record: impl Fn(usize) -> Value) {
    for network in 0..64 {
        let records: Vec<_> = (0..count).map(way).filter(|it| it.1 == network).map(|it| record(it.0)).collect();
        for batch in records.chunks(1_000) {
            service.post_from(address(network), batch).ok();
        }
    }
}

#[test]
fn a_loop_among_five_ranks_below_twelve_who_each_failed_three_times() {
    for way in ONE_SENDER {
        let service = service();
        let failure = |lane: &str, sender| flat(sender, json!({ "lanes_failed": [lane], "content_type": lane }));
        service.feed_from_crowd((0..4).map(|sender| failure("looping", sender)));
        send_as_one(&service, way, 700, |sender| failure("looping", sender));
        for _ in 0..3 {
            service.feed_from_crowd((0..12).map(|sender| failure("shared", sender)));
        }
        let counts: Vec<_> = service.clusters().iter().map(|it| it["record_count"].clone()).collect();
        assert_eq!(counts, [36, 704]);
    }
}

#[test]
fn one_install_cannot_bring_back_a_cluster_that_all_others_have_left() {
    let service = service();
    let failures = |lane: &str, senders: Vec<usize>, days_ago: u64| {
        flats(senders, json!({ "lanes_failed": [lane], "content_type": lane, "timestamp": START - days_ago * DAY }))
    };
    service.feed(failures("old", (0..400).map(|n| n % 20).collect(), 85));
    service.feed([failures("old", vec![0; 900], 0), failures("new", (0..200).map(|n| n % 20).collect(), 0)].concat());
    assert_eq!(service.clusters()[0]["top_lanes_failed"], json!(["new"]));
}

#[test]
fn a_loop_makes_no_value_special() {
    let service = service();
    let on = |python: &str, mut record: Value| {
        record["environment"] = json!({ "python_version": python });
        record
    };
    service.feed(runs("1.0.0", 2_000, 80, "bug").into_iter().map(|it| on("3.12.1", it)));
    service.feed((0..5).chain([0; 300]).map(|install| on("3.13.0", run("1.0.0", install, Some("bug")))));
    assert_eq!(service.cluster(&service.clusters()[0]["cluster_id"]).ok()["distinctive"], json!([]));
}

#[test]
fn a_cluster_shows_the_values_that_it_has_far_more_often_than_the_project() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    let on = |python: &str, mut records: Vec<Value>| {
        for record in &mut records {
            record["environment"] = json!({ "python_version": python, "os_platform": "linux" });
        }
        records
    };
    service.feed([on("3.12.1", runs("1.0.0", 820, 8, "bug")), on("3.13.0", runs("1.0.0", 180, 92, "bug"))].concat());
    let expected = json!([{ "field": "python_version", "value": "3.13", "share": 0.92, "overall_share": 0.18 }]);
    assert_eq!(service.cluster(&service.clusters()[0]["cluster_id"]).ok()["distinctive"], expected);
}
