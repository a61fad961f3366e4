//! A merge changes nothing that the target's maintainer decided, publishes nothing, and is undone exactly.

use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use crate::support::*;

const BUGS: usize = 5;

fn send(service: &Service, bug: usize, caller: usize, senders: std::ops::Range<usize>) {
    let frames = [format!("mycli.bug{bug}:fails"), format!("mycli.bug{bug}:caller{caller}")];
    service.crashes(senders, Bug { frames: &[&frames[0], &frames[1]], ..BUG });
}

fn verdict(cluster: &Value) -> Value {
    json!(
        ["status", "fixed_versions", "note", "issue_url", "hidden", "published", "revision"].map(|name| &cluster[name])
    )
}

/// Splits off what one merge brought.
fn restore(service: &Service, target: &Value, id: &Value) -> Value {
    let merged = service.whole_cluster(target)["merged"].take();
    let brought = merged.as_array().unwrap().iter().find(|it| it["cluster_id"] == *id).unwrap();
    service.change(target, "split", json!({ "signatures": brought["signatures"] })).ok()
}

#[derive(Clone, Debug)]
enum Step {
    Send { bug: usize, caller: usize, senders: usize },
    Triage { bug: usize, patch: usize },
    Merge { target: usize, other: usize },
    Restore { bug: usize },
    Wait { days: u64 },
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        3 => (0..BUGS, 0..4usize, 1..9usize).prop_map(|(bug, caller, senders)| Step::Send { bug, caller, senders }),
        2 => (0..BUGS, 0..5usize).prop_map(|(bug, patch)| Step::Triage { bug, patch }),
        4 => (0..BUGS, 0..BUGS).prop_map(|(target, other)| Step::Merge { target, other }),
        1 => (0..BUGS).prop_map(|bug| Step::Restore { bug }),
        1 => (1..9u64).prop_map(|days| Step::Wait { days }),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(23), cases: 20, max_shrink_iters: 30, ..Default::default() })]

    /// Two services get the same records and verdicts, and only one gets the merges.
    #[test]
    fn after_any_merges_splitting_restores_every_cluster(steps in prop::collection::vec(step(), 8..24)) {
        let both @ [merging, plain] = &[Service::for_crashes(), Service::for_crashes()];
        for service in both {
            (0..BUGS).for_each(|bug| send(service, bug, 0, 0..2 + 2 * bug));
        }
        let (ids, mut parents) = (merging.all_ids(), [None; BUGS]);
        prop_assert_eq!(&ids, &plain.all_ids());
        let root = |parents: &[Option<usize>], bug| std::iter::successors(Some(bug), |&it| parents[it]).last().unwrap();
        for step in steps.into_iter().chain((0..BUGS).map(|bug| Step::Restore { bug })) {
            match step {
                Step::Send { bug, caller, senders } => both.iter().for_each(|it| send(it, bug, caller, 20..20 + senders)),
                Step::Wait { days } => both.iter().for_each(|it| it.wait(days * DAY)),
                Step::Triage { bug, patch } if parents[bug].is_none() => {
                    let patches = json!([
                        { "status": "fixed", "fixed_in": "9.0.0" }, { "status": "muted" }, { "hidden": true },
                        { "note": format!("note{bug}") }, { "issue_url": format!("https://example.org/{bug}") },
                    ]);
                    both.iter().for_each(|it| drop(it.patch(&ids[bug], patches[patch].clone()).ok()));
                }
                Step::Merge { target, other } if target != other && parents[target].or(parents[other]).is_none() => {
                    let before = merging.whole_cluster(&ids[target]);
                    let after = merging.change(&ids[target], "merge", json!({ "from": [ids[other]] })).ok();
                    prop_assert_eq!(verdict(&after), verdict(&before));
                    parents[other] = Some(target);
                }
                Step::Restore { bug } if parents[bug].is_some() => {
                    prop_assert_eq!(&restore(merging, &ids[root(&parents, bug)], &ids[bug])["cluster_id"], &ids[bug]);
                    parents[bug] = None;
                }
                _ => continue,
            }
            let public = merging.get("/v1/feed").text + &merging.get("/v1/reports/2026-Q4.json").text;
            for bug in (0..BUGS).filter(|&bug| plain.whole_cluster(&ids[bug])["hidden"] == true) {
                prop_assert!(!public.contains(&format!("bug{bug}")), "{}", public);
            }
        }
        for id in &ids {
            let [mut ours, mut theirs] = [merging, plain].map(|it| it.whole_cluster(id));
            for cluster in [&mut ours, &mut theirs] {
                // One that became public while it was merged is published later, and its events have other tokens.
                cluster["history"].as_array_mut().unwrap().retain(|it| it["event"] != "published");
            }
            prop_assert_eq!(ours, theirs);
        }
        let report = |service: &Service| service.get("/v1/reports/2026-Q4.json").ok()["clusters"].take();
        prop_assert_eq!(report(merging), report(plain));
    }
}

#[test]
fn a_fixed_cluster_is_restored_with_its_id_and_verdict_and_is_not_announced_again() {
    let service = Service::new(&[
        ("MIN_SOURCES", "5"),
        PROJECTS,
        ("DEFAULT_PRODUCT", "mycli"),
        ("WEBHOOK_URL", "https://hooks.example/"),
    ]);
    (0..2).for_each(|bug| send(&service, bug, 0, 0..6));
    let ids = service.all_ids();
    service.patch(&ids[1], json!({ "status": "fixed", "fixed_in": "2.0.0", "note": "Done." })).ok();
    let (before, alerts) = (service.public_documents(), service.world.posts.borrow().len());
    let signatures = column(service.whole_cluster(&ids[1])["signatures"].as_array().unwrap(), "signature_id");

    let preview = service.change(&ids[0], "merge?dry_run=1", json!({ "from": [ids[1]] })).ok();
    assert_eq!((&preview["record_count"], service.public_documents()), (&json!(12), before.clone()));
    let merged = service.change(&ids[0], "merge", json!({ "from": [ids[1]] })).ok();
    assert_eq!(
        json!([merged["status"], merged["note"], merged["warnings"]]),
        json!(["open", null, preview["warnings"]])
    );
    assert!(merged["warnings"][0].as_str().unwrap().contains("status (fixed) and note"));

    service.change(&ids[0], "split", json!({ "signatures": signatures })).ok();
    assert_eq!((service.public_documents(), service.world.posts.borrow().len()), (before, alerts));
}

#[test]
fn a_hidden_cluster_is_counted_in_its_target_and_named_nowhere() {
    let service = Service::for_crashes();
    send(&service, 0, 0, 0..5);
    send(&service, 1, 0, 0..30);
    let ids = service.all_ids();
    service.patch(&ids[1], json!({ "hidden": true, "note": "bug1 names a customer" })).ok();
    service.change(&ids[0], "merge", json!({ "from": [ids[1]] })).ok();
    send(&service, 1, 7, 0..30);
    assert_eq!(column(&service.clusters(), "record_count"), json!([65]));
    assert_eq!(service.get("/v1/feed?q=bug1").ok()["total"], 0);
    assert!(service.public_documents().values().all(|text| !text.contains("bug1")));

    let newest = service.whole_cluster(&ids[0])["signatures"].take();
    let one_caller = newest.as_array().unwrap().iter().find(|it| it["frames"][1] == "mycli.bug1.caller7").unwrap();
    assert_eq!(
        service.change(&ids[0], "split", json!({ "signatures": [one_caller["signature_id"]] })).ok()["hidden"],
        true
    );
}

#[test]
fn two_waiting_clusters_are_published_by_their_next_record_and_not_by_their_merge() {
    let service = Service::for_crashes();
    send(&service, 0, 0, 0..3);
    send(&service, 1, 0, 3..6);
    let ids = service.all_ids();
    let merged = service.change(&ids[0], "merge", json!({ "from": [ids[1]] })).ok();
    assert!(merged["warnings"][0].as_str().unwrap().contains("publishes nothing"));
    assert_eq!(service.get("/v1/reports/2026-Q4.json").ok()["clusters"], json!(service.clusters()));
    assert!(service.clusters().is_empty());
    send(&service, 0, 0, 0..1);
    assert_eq!(column(&service.clusters(), "record_count"), json!([7]));
}

#[test]
fn hundreds_of_clusters_merged_at_once_each_come_back_with_their_counts() {
    let service = Service::new(&[]);
    let in_lane = |n: usize| flats(0..1 + n % 3, json!({ "lanes_failed": [format!("lane{n}")] }));
    service.feed((0..300).flat_map(in_lane));
    let (ids, before) = (service.all_ids(), service.all_clusters());
    service.change(&ids[0], "merge", json!({ "from": ids[1..] })).ok();
    assert_eq!(column(&service.all_clusters(), "record_count"), json!([600]));
    for place in [1, 150, 299] {
        assert_eq!(restore(&service, &ids[0], &ids[place])["record_count"], before[place]["record_count"]);
    }
    let report = service.get("/v1/reports/2026-Q4.json").ok()["clusters"].take();
    let sorted = |clusters: &[Value]| {
        let mut counts: Vec<_> =
            clusters.iter().map(|it| (it["cluster_id"].to_string(), it["record_count"].as_u64())).collect();
        counts.sort();
        counts
    };
    assert_eq!(sorted(report.as_array().unwrap()), sorted(&service.all_clusters()));
}
