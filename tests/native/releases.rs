//! Release health, evidence that a fix worked, and what is special about a cluster.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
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

fn fixed_service(before: Vec<Value>) -> (Service, Value) {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    service.feed(before);
    let id = service.clusters()[0]["cluster_id"].take();
    service.patch(&id, json!({ "status": "fixed", "fixed_in": "2.0.0" })).ok();
    (service, id)
}

fn evidence(service: &Service, id: &Value) -> Value {
    let evidence = service.cluster(id).ok()["fix_evidence"].take();
    json!([evidence["verdict"], evidence["expected"], evidence["observed"]])
}

#[test]
fn releases_say_whether_the_new_one_is_worse_and_what_it_brought() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    service.feed(
        [
            runs("1.9.0", 600, 30, "old"),
            runs("1.10.0", 300, 15, "old"),
            runs("1.10.0", 100, 65, "new"),
            runs("9.9", 4, 4, "old"),
        ]
        .concat(),
    );
    let releases = service.get("/v1/releases").ok()["releases"].take();
    let names = ["version", "runs", "failures", "failure_rate", "against_previous", "new_clusters"];
    let outline: Vec<_> = releases.as_array().unwrap().iter().map(|it| names.map(|name| it[name].clone())).collect();
    assert_eq!(json!(outline), json!([["1.10.0", 400, 80, 0.2, "worse", 1], ["1.9.0", 600, 30, 0.05, null, 1]]));
    let newest = &releases[0];
    assert_eq!(json!([newest["adoption"], newest["failure_rate_interval"]]), json!([0.3984, [0.163736, 0.241971]]));
    assert!(newest["first_seen_clusters"][0]["title"].as_str().unwrap().contains("in new"));
}

#[test]
fn silence_confirms_a_fix_only_with_enough_traffic_and_reports_contradict_it() {
    let (service, id) = fixed_service(runs("1.0.0", 1_000, 100, "bug"));
    assert_eq!(evidence(&service, &id), json!(["too_early", 0.0, 0]));
    service.feed([runs("2.0.0", 20, 0, ""), runs("1.0.0", 500, 50, "bug")].concat());
    assert_eq!(evidence(&service, &id), json!(["too_early", 2.0, 0]));
    service.feed((0..900).map(|_| run("2.0.1", 0, None)));
    assert_eq!(evidence(&service, &id), json!(["too_early", 2.0, 0]), "one install's runs are no evidence");
    service.feed(runs("2.0.0", 480, 0, ""));
    assert_eq!(evidence(&service, &id), json!(["confirmed", 50.0, 0]));
    service.feed(runs("2.0.0", 100, 12, "bug"));
    assert_eq!(evidence(&service, &id), json!(["contradicted", 60.0, 12]));
}

#[test]
fn under_5_percent_of_fixes_that_did_nothing_are_ever_confirmed() {
    const FIXES: u64 = 120;
    let is_ever_confirmed = |seed: u64, works: bool| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        // The bug strikes a fifth of 100 installs, each in many of its runs. They upgrade one by one.
        let mut next = |version: &str, upgraded: usize, has_bug: bool| {
            let install = rng.random_range(0..upgraded);
            let is_struck = ChaCha8Rng::seed_from_u64(seed << 32 | install as u64).random_bool(0.2);
            run(version, install, (has_bug && is_struck && rng.random_bool(0.4)).then_some("bug"))
        };
        let (service, id) = fixed_service((0..500).map(|_| next("1.0.0", 100, true)).collect());
        (1..=20).any(|step| {
            service.feed((0..25).map(|_| next("2.0.0", 5 * step, !works)).collect::<Vec<_>>());
            evidence(&service, &id)[0] == "confirmed"
        })
    };
    let wrongly = (0..FIXES).filter(|&seed| is_ever_confirmed(seed, false)).count() as u64;
    let rightly = (0..20).filter(|&seed| is_ever_confirmed(seed, true)).count();
    println!("confirmed: {wrongly} of {FIXES} that did nothing, {rightly} of 20 that worked");
    assert!(wrongly * 20 < FIXES && rightly >= 18);
}

#[test]
fn a_cluster_shows_the_values_that_it_has_far_more_often_than_the_project() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    let on = |python: &str, mut records: Vec<Value>| {
        records
            .iter_mut()
            .for_each(|it| it["environment"] = json!({ "python_version": python, "os_platform": "linux" }));
        records
    };
    service.feed([on("3.12.1", runs("1.0.0", 820, 8, "bug")), on("3.13.0", runs("1.0.0", 180, 92, "bug"))].concat());
    let expected = json!([{ "field": "python_version", "value": "3.13", "share": 0.92, "overall_share": 0.18 }]);
    assert_eq!(service.cluster(&service.clusters()[0]["cluster_id"]).ok()["distinctive"], expected);
}
