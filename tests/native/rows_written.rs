//! Cloudflare bills each row written, so an analysis writes in line with what it changed.

use serde_json::json;

use crate::support::*;

#[test]
fn a_cluster_that_gets_records_costs_one_row_and_its_quarter_is_whole_meanwhile() {
    let service = Service::new(&[]);
    let in_lanes = |lanes| (0..lanes).flat_map(|n| flats(0..3, json!({ "lanes_failed": [format!("lane{n}")] })));
    service.feed(in_lanes(40));
    service.feed(in_lanes(40));
    let [few, many] = [10, 40].map(|lanes| service.database.rows_written_by(|| service.feed(in_lanes(lanes))));
    assert_eq!(many - few, 30);

    let counts =
        || column(service.get("/v1/reports/2026-Q4.json").ok()["clusters"].as_array().unwrap(), "record_count");
    let expected = json!([[12; 10].to_vec(), [9; 30].to_vec()].concat());
    assert_eq!(counts(), expected);
    service.wait(DAY);
    service.cron();
    assert_eq!((counts(), service.database.number("SELECT sum(unfiled) FROM cluster_index")), (expected, 0));
}

#[test]
fn new_signatures_share_rows_and_are_all_found_again() {
    let service = Service::new(&[]);
    let in_lanes = || (0..4_500).map(|n| flat(0, json!({ "lanes_failed": [format!("lane{n}")] })));
    // Enough that their rows are divided twice.
    service.feed(in_lanes());
    assert!((3..=5).contains(&service.database.number("SELECT count(*) FROM signatures")));
    service.feed(in_lanes());
    assert_eq!(service.stats()["failure_clusters"], 4_500);
    assert_eq!(service.database.number("SELECT sum(length(pairs)) / 16 FROM signatures"), 4_500);
}

#[test]
fn nothing_stays_among_the_busy_clusters_that_is_withdrawn_deleted_or_damaged() {
    let service = Service::new(&[]);
    let lanes = ["withdrawn_lane", "deleted_lane", "damaged_lane", "kept_lane"];
    for _ in 0..2 {
        service.feed(lanes.iter().flat_map(|lane| flats(0..3, json!({ "lanes_failed": [lane] }))));
    }
    let kept = || {
        let busy = service.database.texts("SELECT CAST(entries AS TEXT) FROM busy").concat();
        lanes.map(|lane| busy.contains(lane))
    };
    assert_eq!(kept(), [true; 4]);
    let id = |lane| service.get(&format!("/v1/feed?q={lane}")).ok()["clusters"][0]["cluster_id"].take();
    service.admin("POST", "delete", json!({ "ids": [id(lanes[1])] }).to_string().as_bytes()).ok();
    // An analysis meets the damage, with the busy clusters already in its memory.
    service.database.damage(&format!("cluster/*/{}", id(lanes[2]).as_str().unwrap()));
    service.feed(flats(0..3, json!({ "lanes_failed": [lanes[2]] })));
    assert_eq!(kept(), [true, false, false, true]);
    assert_eq!((service.clusters().len(), service.get("/v1/feed?q=lane").ok()["total"].take()), (3, json!(3)));
    service.withdraw("forge", lanes[0]).ok();
    service.analyze();
    assert!(!service.database.dump().contains(lanes[0]));
}
