//! Cloudflare bills each row written, so an analysis writes in line with what it changed.

use serde_json::json;

use crate::support::*;

fn rows_written(service: &Service, work: impl FnOnce()) -> u64 {
    let before = service.database.connection.total_changes();
    work();
    service.database.connection.total_changes() - before
}

#[test]
fn a_cluster_that_gets_records_costs_two_rows_and_its_quarter_is_whole_meanwhile() {
    let service = Service::new(&[]);
    let in_lanes = |lanes| (0..lanes).flat_map(|n| flats(0..3, json!({ "lanes_failed": [format!("lane{n}")] })));
    service.feed(in_lanes(40));
    service.feed(in_lanes(40));
    let [few, many] = [10, 40].map(|lanes| rows_written(&service, || service.feed(in_lanes(lanes))));
    assert_eq!(many - few, 2 * 30);

    let counts =
        || column(service.get("/v1/reports/2026-Q4.json").ok()["clusters"].as_array().unwrap(), "record_count");
    let expected = json!([[12; 10].to_vec(), [9; 30].to_vec()].concat());
    assert_eq!(counts(), expected);
    service.wait(DAY);
    service.cron();
    assert_eq!((counts(), service.database.number("SELECT sum(unfiled) FROM cluster_index")), (expected, 0));
}
