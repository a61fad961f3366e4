//! Changes of many clusters, their undo, deletion, and two maintainers at once.

use serde_json::{Value, json};

use crate::support::*;

fn with_three() -> (Service, Vec<Value>) {
    let service = Service::new(&[
        ("MIN_SOURCES", "5"),
        PROJECTS,
        ("DEFAULT_PRODUCT", "mycli"),
        ("WEBHOOK_URL", "https://hooks.example/"),
    ]);
    for frame in ["mycli:a", "mycli:b", "mycli:c"] {
        service.crashes(0..5, Bug { frames: &[frame], ..BUG });
    }
    let ids = service.all_ids();
    (service, ids)
}

fn admin(service: &Service, method: &str, path: &str, body: Value) -> Fetched {
    service.admin(method, path, body.to_string().as_bytes())
}

#[test]
fn a_change_of_many_is_whole_or_changes_nothing() {
    let (service, ids) = with_three();
    service.patch(&ids[0], json!({ "status": "fixed", "fixed_in": "2.0.0" })).ok();
    let before = service.all_clusters();
    for (body, status, field) in [
        (json!({ "ids": [ids[0], "000000000001"], "status": "muted" }), 400, "ids[1]"),
        (json!({ "ids": ids, "fixed_in": "3.0.0" }), 400, "fixed_in"),
        (json!({ "ids": vec![&ids[0]; 1_001], "status": "muted" }), 400, "ids"),
        (
            json!({ "ids": [ids[1], ids[0]], "status": "muted", "revisions": { ids[0].as_str().unwrap(): 0 } }),
            409,
            "revision",
        ),
    ] {
        let reply = admin(&service, "PATCH", "clusters", body);
        assert!(
            reply.status == status && reply.json["error"]["message"].as_str().unwrap().starts_with(field),
            "{}",
            reply.text
        );
    }
    assert_eq!(admin(&service, "PATCH", "clusters?dry_run=1", json!({ "ids": ids, "status": "muted" })).status, 400);
    assert_eq!(service.all_clusters(), before);
}

#[test]
fn undo_restores_a_regression_and_its_history_but_not_over_a_later_change() {
    let (service, ids) = with_three();
    service.patch(&ids[0], json!({ "status": "fixed", "fixed_in": "1.0.0" })).ok();
    service.crashes(0..5, Bug { frames: &["mycli:a"], ..BUG });
    let before = service.cluster(&ids[0]).ok();
    let change =
        admin(&service, "PATCH", "clusters", json!({ "ids": ids, "status": "fixed", "fixed_in": "2.0.0" })).ok();
    assert_eq!(
        (&change["updated"], column(&service.all_clusters(), "fixed_in")),
        (&json!(3), json!(["2.0.0", "2.0.0", "2.0.0"]))
    );
    service.patch(&ids[2], json!({ "note": "Mine." })).ok();

    let undone = admin(&service, "POST", "undo", json!({ "ids": ids, "change": change["change"] })).ok();
    assert_eq!(undone, json!({ "restored": 2, "skipped": 1 }));
    assert_eq!(column(&service.all_clusters(), "status"), json!(["regressed", "open", "fixed"]));
    assert_eq!(service.cluster(&ids[0]).ok()["history"], before["history"]);
}

#[test]
fn the_second_of_two_maintainers_is_told_and_records_change_no_revision() {
    let (service, ids) = with_three();
    let seen = service.whole_cluster(&ids[0])["revision"].take();
    service.crashes(0..9, Bug { frames: &["mycli:a"], ..BUG });
    let first = service.patch(&ids[0], json!({ "note": "First.", "revision": seen })).ok();
    assert_eq!(service.patch(&ids[0], json!({ "note": "Second.", "revision": seen })).error(), (409, "stale_revision"));
    assert_eq!(
        service.patch(&ids[0], json!({ "status": "muted", "revision": first["revision"] })).ok()["note"],
        "First."
    );
}

#[test]
fn a_regression_while_hidden_is_announced_once_it_is_shown() {
    let (service, ids) = with_three();
    let regressions =
        || service.world.posts.borrow().iter().filter(|it| it.body["type"] == "cluster.regressed").count();
    service.patch(&ids[0], json!({ "status": "fixed", "fixed_in": "1.0.0", "hidden": true })).ok();
    service.crashes(0..5, Bug { frames: &["mycli:a"], ..BUG });
    assert_eq!(regressions(), 0);
    for hidden in [false, true, false] {
        service.patch(&ids[0], json!({ "hidden": hidden })).ok();
    }
    assert_eq!(regressions(), 1);
}

#[test]
fn delete_says_what_it_would_erase_and_then_leaves_only_the_totals() {
    let (service, ids) = with_three();
    service.change(&ids[0], "merge", json!({ "from": [ids[1]] })).ok();
    // An id that redirects does not take its survivor along.
    let (body, expected) =
        (json!({ "ids": [ids[1], ids[2]] }), json!({ "deleted": 1, "records": 5, "product": "mycli" }));
    assert_eq!(
        (admin(&service, "POST", "delete?dry_run=1", body.clone()).ok(), service.clusters().len()),
        (expected.clone(), 2)
    );
    assert_eq!(admin(&service, "POST", "delete", body).ok(), expected);
    admin(&service, "POST", "delete", json!({ "ids": [ids[0]] })).ok();

    let stats = service.stats();
    assert_eq!(json!([stats["failures"], stats["failure_clusters"], stats["unpublished_clusters"]]), json!([15, 0, 0]));
    assert!(ids.iter().all(|id| !service.database.dump().contains(id.as_str().unwrap())));
    for table in ["cluster_index", "signatures", "postings", "term_counts", "busy"] {
        assert_eq!(service.database.number(&format!("SELECT count(*) FROM {table}")), 0, "{table}");
    }
}
