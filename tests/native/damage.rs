//! The ledger outlives bad data.

use serde_json::json;

use crate::{backup::well_used_service, support::*};

fn health_of(service: &Service, component: &str) -> String {
    service.get("/v1/health").json["components"][component]["status"].as_str().unwrap().to_owned()
}

#[test]
fn any_one_damaged_row_leaves_every_read_the_analysis_and_backups_working() {
    let rows = well_used_service().0.database.number("SELECT count(*) FROM documents");
    for row in 0..rows {
        let (service, _) = well_used_service();
        let clusters = service.clusters().len();
        let damage = "UPDATE documents SET body = 'cut sho' WHERE key = (SELECT key FROM documents ORDER BY key LIMIT 1 OFFSET ?)";
        service.database.connection.execute(damage, [row]).unwrap();
        service.restart_ledger();

        let export = service.admin("GET", "export", b"").text;
        Service::seeded(1, &[]).admin("POST", "import", export.as_bytes()).ok();
        assert!(service.clusters().len() >= clusters - 1, "row {row}");
        service.public_documents();
        service.post(flats(0..3, json!({})).into_iter().chain(flats(0..3, json!({ "lanes_failed": ["a", "b"] }))));
        assert_eq!(service.analyze()["records"], 6, "row {row}");
    }
}

#[test]
fn a_damaged_row_shows_in_health_and_is_put_back_when_it_reads_again() {
    let service = Service::new(&[]);
    service.feed(flats(0..3, json!({})).into_iter().chain(flats(0..2, json!({ "lanes_failed": ["other_lane"] }))));
    let replace = |from: &str, to: &str| {
        let edit = "UPDATE documents SET body = CAST(replace(body, ?, ?) AS BLOB) WHERE key LIKE '%cluster/%'";
        service.database.connection.execute(edit, [from, to]).unwrap();
    };
    replace("other_lane", "not a label");
    assert_eq!((service.clusters().len(), &*health_of(&service, "ledger")), (1, "degraded"));
    replace("not a label", "other_lane");
    service.wait(DAY);
    service.cron();
    assert_eq!((service.clusters().len(), &*health_of(&service, "ledger")), (2, "ok"));
}

#[test]
fn the_object_that_fails_a_slice_is_found_and_set_aside_and_the_rest_is_counted() {
    for place in [0, 61, 149] {
        let service = Service::new(&[]);
        for n in 0..150 {
            service.post([flat(n, json!({ "model": if n == place { "poison" } else { "sound" } }))]);
            service.wait(1);
        }
        service.database.poison.set(Some("poison"));
        service.cron();
        assert_eq!((service.get("/v1/health").status, &*health_of(&service, "analysis")), (503, "fatal"));
        assert_eq!(service.analyze()["records"], 149);
        assert_eq!([health_of(&service, "analysis"), health_of(&service, "storage")], ["ok", "degraded"]);

        service.database.poison.set(None);
        service.wait(DAY);
        assert_eq!(service.analyze()["records"], 1);
    }
}

#[test]
fn a_snapshot_that_fails_is_noted_first_and_holds_up_no_analysis() {
    let service = Service::new(&[]);
    service.feed([flat(0, json!({}))]);
    service.bucket.broken_prefix.replace(Some("snapshots/".into()));
    (0..5).for_each(|sender| service.feed([flat(sender, json!({}))]));
    let attempts = service.world.logs.borrow().iter().filter(|line| line.contains("snapshot_failed")).count();
    assert_eq!((attempts, &service.stats()["records_analyzed"]), (1, &json!(6)));
}
