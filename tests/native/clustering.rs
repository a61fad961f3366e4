use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::support::*;

fn sizes(service: &Service) -> Vec<u64> {
    let mut sizes: Vec<_> = service.clusters().iter().map(|it| it["record_count"].as_u64().unwrap()).collect();
    sizes.sort_unstable();
    sizes
}

/// A failure with the usual lanes that differs in every other feature.
fn unlike() -> Value {
    json!({
        "content_type": "json", "failure_class": "lane_error", "content_length_bucket": "tiny", "iteration_count": 1,
        "structural_shape": { "hunk_count": 900 },
    })
}

/// Failures that mix the features of the usual one and of `unlike`, and so show that the two have one cause.
fn bridge() -> Vec<Value> {
    let mix = |n: usize| {
        let features = unlike().as_object().unwrap().clone().into_iter().enumerate();
        flat(n % 20, features.filter(|(place, _)| n >> place & 1 == 1).map(|(_, feature)| feature).collect())
    };
    (0..320).map(mix).collect()
}

#[test]
fn one_cause_may_mix_classes_and_content_types() {
    for batch_size in [1, 25, 400] {
        let (service, mut rng) = (Service::new(&[]), ChaCha8Rng::seed_from_u64(batch_size as u64));
        let mut record = |n| {
            let mut pick = |choices: [(&'static str, u32); 3]| choices.choose_weighted(&mut rng, |it| it.1).unwrap().0;
            let changes = json!({
                "failure_class": pick([("oscillation", 61), ("max_iterations", 31), ("budget_exceeded", 8)]),
                "content_type": pick([("diff", 74), ("json", 18), ("text", 8)]),
                "content_length_bucket": pick([("small", 42), ("medium", 51), ("large", 7)]),
                "structural_shape": { "hunk_count": rng.random_range(3..=12) }, "iteration_count": rng.random_range(6..=10),
            });
            flat(n, changes)
        };
        (0..400).map(&mut record).collect::<Vec<_>>().chunks(batch_size).for_each(|batch| service.feed(batch.to_vec()));
        assert_eq!(sizes(&service), [400], "in batches of {batch_size}");
    }
}

#[test]
fn a_stray_lane_is_noise_but_a_burst_of_it_is_a_cause() {
    let service = Service::new(&[]);
    let stray = json!({ "lanes_failed": ["structure", "schema", "format"] });
    service.feed(
        [flats(0..300, json!({})), flats(0..3, stray.clone()), flats(0..9, json!({ "lanes_failed": ["schema"] }))]
            .concat(),
    );
    assert_eq!(sizes(&service), [312]);
    service.feed(flats(0..10, json!({ "lanes_failed": ["structure", "policy"] })));
    assert_eq!(sizes(&service), [10, 312]);
}

#[test]
fn version_deployment_time_and_model_are_not_features() {
    let service = Service::new(&[("CLUSTER_DISTANCE", "0")]);
    let record = |n: usize| {
        flat(
            n,
            json!({ "forge_version": format!("{n}.0"), "timestamp": START - n as u64 * DAY, "model": format!("m{n}") }),
        )
    };
    (0..5).for_each(|batch| service.feed((batch * 10..batch * 10 + 10).map(record)));
    assert_eq!(sizes(&service), [50]);
}

#[test]
fn the_distance_decides_which_clusters_are_candidates() {
    let clusters_at = |distance| {
        let service = Service::new(&[("CLUSTER_DISTANCE", distance)]);
        service.feed(bridge());
        sizes(&service).len()
    };
    assert!(clusters_at("0") > 16 && clusters_at("26") == 1);
}

#[test]
fn failures_without_lanes_group_by_class_and_type() {
    let service = Service::new(&[]);
    for (kind, class, count) in [("diff", "parse_error", 3), ("json", "parse_error", 4), ("diff", "timeout", 5)] {
        let record = |n| {
            flat(n, json!({ "content_type": kind, "failure_class": class, "lanes_failed": [], "iteration_count": n }))
        };
        (0..count).for_each(|n| service.feed([record(n)]));
    }
    assert_eq!(sizes(&service), [3, 4, 5]);
}

fn two_clusters(older_senders: usize) -> (Service, Value, Value) {
    let service = Service::new(&[("MIN_SOURCES", "3")]);
    service.feed(flats((0..20).map(|n| n % older_senders), json!({ "forge_version": "1.0" })));
    service.feed(flats(0..10, unlike()));
    let listed = service.admin("GET", "clusters", b"").ok()["clusters"].take();
    let id =
        |count| listed.as_array().unwrap().iter().find(|it| it["record_count"] == count).unwrap()["cluster_id"].clone();
    (service, id(20), id(10))
}

#[test]
fn when_clusters_fold_the_published_one_survives_with_all_counts_and_the_triage() {
    let (service, unpublished, published) = two_clusters(1);
    service.patch(&unpublished, json!({ "status": "fixed", "fixed_in": "2.0", "note": "kept" })).ok();
    service.feed(bridge());

    let cluster = service.cluster(&published).ok();
    assert_eq!(json!([cluster["record_count"], cluster["status"], cluster["note"]]), json!([350, "fixed", "kept"]));
    assert_eq!(cluster["forge_version_counts"], json!({ "0.4.1": 330, "other": 20 }));
    assert_eq!(json!([cluster["daily_counts"][0]["count"], cluster["unique_deployments"]]), json!([350, 20]));
    let report = service.get("/v1/reports/2026-Q4.json").ok()["clusters"].take();
    assert_eq!(json!([report[0]["cluster_id"], report[0]["record_count"], report[1]]), json!([published, 350, null]));

    let moved = service.cluster(&unpublished);
    assert_eq!(
        (moved.status, &moved.headers["Location"]),
        (301, &format!("/v1/clusters/{}", published.as_str().unwrap()))
    );
    assert_eq!(service.patch(&unpublished, json!({ "status": "muted" })).ok()["cluster_id"], published);
}

#[test]
fn of_two_published_clusters_the_older_survives() {
    let (service, older, newer) = two_clusters(5);
    service.feed(bridge());
    assert_eq!((service.cluster(&older).status, service.cluster(&newer).status), (200, 301));
}

#[test]
fn clusters_that_were_both_triaged_stay_apart() {
    let (service, older, newer) = two_clusters(5);
    service.patch(&older, json!({ "status": "muted" })).ok();
    service.patch(&newer, json!({ "status": "fixed", "fixed_in": "2.0" })).ok();
    service.feed(bridge());
    assert_eq!(
        json!([service.cluster(&older).ok()["status"], service.cluster(&newer).ok()["status"]]),
        json!(["muted", "fixed"])
    );
    assert_eq!(sizes(&service).iter().sum::<u64>(), 350);
}

#[test]
fn breadth_severity_and_recency_outrank_a_crash_loop() {
    let service = Service::new(&[]);
    service.post(flats([1; 50_000], json!({ "lanes_failed": ["crash_loop"] })));
    service.post(flats([2; 3], json!({ "lanes_failed": ["rare"], "failure_class": "parse_error" })));
    for (lane, class, days_ago) in [("mild", "parse_error", 0), ("old", "oscillation", 40), ("wide", "oscillation", 0)]
    {
        let changes = json!({ "lanes_failed": [lane], "failure_class": class, "timestamp": START - days_ago * DAY });
        service.post(flats((0..500).map(|n| n % 36), changes));
    }
    service.analyze();
    let order: Vec<_> = service.clusters().iter().map(|cluster| cluster["top_lanes_failed"][0].clone()).collect();
    assert_eq!(order, ["wide", "mild", "old", "crash_loop", "rare"]);
}
