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
        service.feed([flats(0..40, json!({})), flats(0..9, json!({ "failure_class": "lane_error" }))].concat());
        sizes(&service)
    };
    assert_eq!((clusters_at("0"), clusters_at("26")), (vec![9, 40], vec![49]));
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

/// Two clusters in lanes that overlap. The first is too large for the second's noise until that grows tenfold.
fn two_clusters(older_senders: usize) -> (Service, Value, Value) {
    let service = Service::new(&[("MIN_SOURCES", "3")]);
    service
        .feed(flats((0..12).map(|n| n % older_senders), json!({ "forge_version": "1.0", "lanes_failed": ["schema"] })));
    service.feed(flats(0..10, json!({})));
    let listed = service.admin("GET", "clusters", b"").ok()["clusters"].take();
    let id =
        |count| listed.as_array().unwrap().iter().find(|it| it["record_count"] == count).unwrap()["cluster_id"].clone();
    (service, id(12), id(10))
}

fn grow_the_second(service: &Service) {
    service.feed(flats((0..328).map(|n| n % 20), json!({})));
}

#[test]
fn when_clusters_fold_the_published_one_survives_with_all_counts_and_the_triage() {
    let (service, unpublished, published) = two_clusters(1);
    service.patch(&unpublished, json!({ "note": "kept" })).ok();
    grow_the_second(&service);

    let cluster = service.cluster(&published).ok();
    assert_eq!(json!([cluster["record_count"], cluster["note"]]), json!([350, "kept"]));
    assert_eq!(cluster["forge_version_counts"], json!({ "0.4.1": 338, "other": 12 }));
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
    grow_the_second(&service);
    assert_eq!((service.cluster(&older).status, service.cluster(&newer).status), (200, 301));
}

#[test]
fn clusters_that_were_both_triaged_stay_apart() {
    let (service, older, newer) = two_clusters(5);
    [older, newer].iter().for_each(|id| drop(service.patch(id, json!({ "note": "mine" })).ok()));
    grow_the_second(&service);
    assert_eq!(sizes(&service), [12, 338]);
}

#[test]
fn the_same_lanes_with_all_else_different_are_another_cause() {
    let service = Service::new(&[]);
    service.feed(flats(0..20, json!({})));
    service.feed(flats(0..10, unlike()));
    assert_eq!(sizes(&service), [10, 20]);
}

fn labelled(failing: &[&str], working: &[&str]) -> Value {
    let lanes = json!([{ "id": "T0", "status": "WARNING", "issues": working }, { "id": "T1", "status": "ERROR", "issues": failing }]);
    nested(json!({ "lanes": lanes }))
}

#[test]
fn a_new_label_in_a_known_lane_is_a_new_cause_with_its_own_title() {
    for batch_size in [1, 3, 200] {
        let service = Service::new(&[]);
        let old = (0..120).map(|n| match n % 20 {
            // A routine label, on either lane, and a record whose lane reported nothing.
            1 => labelled(&["old_bug"], &["routine"]),
            2 | 3 => labelled(&["old_bug", "routine"], &[]),
            4 => labelled(&[], &[]),
            _ => labelled(&["old_bug"], &[]),
        });
        let records: Vec<_> = old.chain((0..8).map(|_| labelled(&["new_bug"], &[]))).collect();
        records.chunks(batch_size).for_each(|batch| service.feed(batch.to_vec()));
        let found: Vec<_> = service
            .clusters()
            .iter()
            .map(|it| json!([it["title"], it["record_count"], it["repro_spec"]["expected_issues"]]))
            .collect();
        let title = |label| format!("lane_error in T1 on small text, 3 iterations: {label}");
        assert_eq!(json!(found), json!([[title("old_bug"), 120, ["old_bug"]], [title("new_bug"), 8, ["new_bug"]]]));
    }
}

#[test]
fn a_signature_that_was_placed_on_too_little_leaves_with_its_counts() {
    let service = Service::new(&[]);
    (0..20).for_each(|n| service.feed([labelled(&[["first", "second"][n % 2]], &[])]));
    assert_eq!(sizes(&service), [10, 10]);
    let report = service.get("/v1/reports/2026-Q4.json").ok()["clusters"].take();
    assert_eq!(json!([report[0]["record_count"], report[1]["record_count"]]), json!([10, 10]));
}

#[test]
fn labels_that_are_nearly_unique_do_not_shatter_a_cluster() {
    for batch_size in [2, 600] {
        let (service, mut rng) = (Service::new(&[]), ChaCha8Rng::seed_from_u64(1));
        let records: Vec<_> =
            (0..600).map(|_| labelled(&[&format!("at_{}", rng.random_range(0..2_000))], &[])).collect();
        records.chunks(batch_size).for_each(|batch| service.feed(batch.to_vec()));
        assert_eq!(sizes(&service), [600]);
        let detail = service.cluster(&service.clusters()[0]["cluster_id"]).ok();
        assert!(
            detail["signatures"].as_array().unwrap().len() <= 65
                && detail["other_signature_records"].as_u64() > Some(400)
        );
    }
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

/// One cause from 64 networks, whose lane reports a label on every other failure. `networks` see it on a working lane.
fn chatty_fleet(networks: usize) -> Service {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    for sender in 0..networks {
        let lanes = json!([{ "id": "T1", "status": "WARNING", "issues": ["chatter"] }]);
        let success = || nested(json!({ "lanes": lanes, "result": { "passed": true } }));
        service.post_from(address(sender), &[success(), success(), success()]).ok();
    }
    service.feed_from_crowd((0..200).map(|n| labelled(&["chatter"][..n % 2], &[])));
    service
}

#[test]
fn a_label_is_routine_once_enough_sources_see_it_on_working_lanes_and_never_on_one_senders_word() {
    assert_eq!(sizes(&chatty_fleet(5)), [200]);
    assert_eq!(sizes(&chatty_fleet(1)), [100, 100]);
}

#[test]
fn where_most_labels_are_routine_a_missing_one_parts_no_cause_but_two_different_ones_do() {
    let service = chatty_fleet(5);
    service.feed_from_crowd((0..200).map(|_| labelled(&["chatter"], &[])));
    let in_lane =
        |lane, issues: &[&str]| nested(json!({ "lanes": [{ "id": lane, "status": "ERROR", "issues": issues }] }));
    service.feed_from_crowd((0..60).map(|n| in_lane("T2", &["sometimes"][..n % 2])));
    service.feed_from_crowd((0..40).map(|n| in_lane("T3", &[["one", "another"][n % 2]])));
    assert_eq!(sizes(&service), [20, 20, 60, 400]);
}
