//! The work of an analysis follows what it analyses, and no transaction is long.

use serde_json::{Value, json};

use crate::support::*;

/// One for each of the hours of a week.
fn across_the_week() -> Vec<Value> {
    (0..168).map(|hour| flat(0, json!({ "timestamp": START - hour * 3_600 }))).collect()
}

/// Puts two million hashes before those of today, evenly in the shards.
fn add_hashes(service: &Service) {
    for (shard, place) in (0..64).flat_map(|shard| (0..4).map(move |place| (shard, place))) {
        let id = (shard << 40) + ((START / DAY) << 20) + place;
        service.database.connection.execute("INSERT INTO seen VALUES (?, randomblob(65536))", [id as i64]).unwrap();
    }
}

fn bytes_read_by(service: &Service, records: Vec<Value>) -> usize {
    service.post(records);
    service.database.bytes_read.take();
    service.analyze();
    service.database.bytes_read.get()
}

#[test]
fn records_dated_across_the_week_soon_read_few_of_the_hashes_and_still_find_every_copy() {
    let (service, first) = (Service::new(&[]), across_the_week());
    service.feed(first.clone());
    service.feed([flat(0, json!({}))]);
    add_hashes(&service);
    let hashes = || service.database.number("SELECT sum(length(hashes)) / 8 FROM seen");
    let (before, later) = (hashes(), [(); 3].map(|()| across_the_week()));
    let reads = later.clone().map(|records| bytes_read_by(&service, records));
    assert!(reads[0] > 16 << 20 && reads[2] < 3 << 20, "{reads:?}");
    assert_eq!(hashes(), before + 3 * 168);

    let all = || first.iter().chain(later.iter().flatten()).cloned();
    service.post(all());
    assert_eq!(service.analyze()["duplicates"], 4 * 168);
    // A backup has the latest million, in whole sets of pages.
    service.database.connection.execute("DELETE FROM seen WHERE id >> 46 & 63 >= 24", []).unwrap();
    let restored = Service::new(&[]);
    restored.admin("POST", "import", service.admin("GET", "export", b"").text.as_bytes()).ok();
    let copies = |service: &Service| (service.post(all()), service.analyze()["duplicates"].as_u64().unwrap()).1;
    let found = copies(&service);
    assert!(found > 300 && copies(&restored) == found);

    service.wait(7 * DAY);
    service.analyze();
    assert_eq!(copies(&service), 4 * 168);
    service.wait(DAY);
    service.analyze();
    assert_eq!(hashes(), 0);
}

#[test]
fn an_ordinary_cron_run_writes_the_state_twice_and_one_row_of_hashes() {
    let service = Service::new(&[]);
    service.feed(flats(0..3, json!({})));
    add_hashes(&service);
    let log = "CREATE TEMP TABLE written (name); \
               CREATE TEMP TRIGGER a AFTER UPDATE ON documents WHEN new.key = 'state' BEGIN INSERT INTO written VALUES ('state'); END; \
               CREATE TEMP TRIGGER b AFTER UPDATE ON seen BEGIN INSERT INTO written VALUES ('seen'); END; \
               CREATE TEMP TRIGGER c AFTER INSERT ON seen BEGIN INSERT INTO written VALUES ('seen'); END;";
    service.feed(flats(0..3, json!({})));
    service.database.connection.execute_batch(log).unwrap();
    service.post(flats(0..30, json!({})));
    service.wait(300);
    service.cron();
    assert_eq!(service.database.texts("SELECT name FROM written ORDER BY name"), ["seen", "state", "state"]);
    service.database.connection.execute_batch("DROP TRIGGER a").unwrap();
    service.wait(300);
    assert_eq!(service.database.rows_written_by(|| service.cron()), 1);
    assert!(service.database.steps_of(|| service.cron()) < 1_000);
}

#[test]
fn a_slice_that_reaches_very_many_clusters_is_cut_short_and_later_ones_grow_again() {
    let service = Service::new(&[PROJECTS]);
    let distinct = (0..2_500).map(|n| flat(n % 40, json!({ "lanes_failed": [], "failure_class": format!("c{n}") })));
    for batch in distinct.collect::<Vec<_>>().chunks(250) {
        service.post(batch.to_vec());
    }
    assert_eq!(service.analyze()["records"], 2_500);
    assert_eq!(service.get("/v1/feed").ok()["total"], 2_500);
    // A new cluster takes about seven statements.
    assert!(service.database.longest_transaction.get() < 10_000);
    assert_eq!(service.get("/v1/health").ok()["components"]["analysis"]["status"], "ok");

    service.post(flats((0..12_000).map(|n| n % 40), json!({})));
    service.cron();
    assert!(service.stats()["records_pending"].as_u64() > Some(6_000));
    (0..3).for_each(|_| service.cron());
    assert_eq!(service.stats()["records_pending"], 0);
}
