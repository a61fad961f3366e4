//! A withdrawal says what it matches, takes effect at once, and erases in slices.

use forge_telemetry::api::{Bindings, Call};
use futures_executor::block_on;
use serde_json::{Value, json};

use crate::support::*;

fn preview(service: &Service, value: &str) -> Value {
    service.admin("POST", "withdraw?dry_run=1", json!({ "value": value }).to_string().as_bytes()).ok()
}

#[test]
fn the_count_is_of_what_holds_the_value_and_a_dry_run_changes_nothing() {
    let service = Service::for_crashes();
    service.crashes(0..5, BUG);
    service.crashes(0..1, Bug { frames: &["mycli.other:save", "mycli.config:load"], ..BUG });
    let before = service.everything_stored();
    let counts = ["mycli.config.load", "LOAD", "save", "loa", "mycli.config.laod", "KeyError"]
        .map(|it| preview(&service, it)["matched"].take());
    assert_eq!((json!(counts), service.everything_stored()), (json!([2, 2, 1, 0, 0, 3]), before));
    assert_eq!(preview(&service, "save"), json!({ "withdrawn": false, "matched": 1, "product": "mycli" }));
    assert_eq!([0; 2].map(|_| service.withdraw("mycli", "KeyError").ok()["matched"].take()), [3, 0]);
}

#[test]
fn a_frame_in_the_middle_goes_alone() {
    let service = Service::for_crashes();
    service.crashes(0..5, Bug { frames: &["mycli:inner", "mycli:middle", "mycli:outer"], ..BUG });
    service.withdraw("mycli", "mycli.middle").ok();
    assert_eq!(service.clusters()[0]["frames"], json!(["mycli.inner", "mycli.outer"]));
    assert!(!service.database.dump().contains("middle"));
}

#[test]
fn a_withdrawn_version_leaves_every_verdict() {
    let service = Service::for_crashes();
    for frame in ["mycli:a", "mycli:b", "mycli:c"] {
        service.crashes(0..5, Bug { frames: &[frame], ..BUG });
    }
    let ids = service.all_ids();
    for (id, versions) in ids.iter().zip([json!(["1.9.5", "7.7.7"]), json!(["7.7.7"]), json!(["7.7.7"])]) {
        service.patch(id, json!({ "status": "fixed", "fixed_in": versions })).ok();
    }
    service.change(&ids[0], "merge", json!({ "from": [ids[2]] })).ok();
    assert_eq!(service.withdraw("mycli", "v7.7.7").ok()["matched"], 2);
    let clusters = service.all_clusters();
    assert_eq!(
        (column(&clusters, "status"), column(&clusters, "fixed_versions")),
        (json!(["fixed", "open"]), json!([["1.9.5"], []]))
    );
    assert!(!service.database.dump().contains("7.7.7"));
}

#[test]
fn in_a_large_project_one_slice_is_bounded_and_the_value_is_already_in_no_reply() {
    let service = Service::new(&[]);
    service.feed((0..1_500).map(|n| flat(0, json!({ "lanes_failed": [format!("lane{n}")], "model": "acme-secret" }))));
    let holding =
        || service.database.number("SELECT count(*) FROM documents WHERE instr(CAST(body AS TEXT), 'acme-secret')");
    // As if the Worker died after its first call.
    let first = json!({ "product": "forge", "is_dry_run": false, "action": { "Withdraw": [["acme-secret"], null] } });
    assert_eq!(block_on(service.call_ledger(&Call::Curate, first.to_string().into())).unwrap().status, 200);
    assert!((100..1_400).contains(&holding()), "{}", holding());
    for path in ["feed?limit=1000", "feed?limit=1000&offset=1000", "stats", "reports/2026-Q4.json"] {
        assert!(!service.get(&format!("/v1/{path}")).ok().to_string().contains("acme-secret"), "{path}");
    }
    service.analyze();
    assert_eq!(holding(), 0);
}
