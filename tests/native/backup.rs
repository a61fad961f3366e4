mod pieces;

use std::collections::BTreeMap;

use forge_telemetry::{
    api::{Bindings, Call},
    ledger::{FORMAT, Piece},
};
use futures_executor::block_on;
use serde_json::{Value, json};

use crate::support::*;

/// A service with some of everything in it, and the records it began with.
pub fn well_used_service() -> (Service, Vec<Value>) {
    let service = Service::new(&[("MIN_SOURCES", "3")]);
    let first =
        flats(0..4, json!({ "lane_state_transitions": ["running→failed"], "structural_shape": { "type": "diff" } }));
    service.feed(first.clone());
    // These two get a cluster of their own, which is then absorbed.
    service.feed(flats(0..2, json!({ "lanes_failed": ["a"], "timestamp": START - 89 * DAY })));
    service.feed(flats(0..40, json!({ "lanes_failed": ["a", "b"] })));
    service.feed([flat(0, json!({ "lanes_failed": ["unpublished"] }))]);
    for sender in 0..4 {
        let lanes = json!([{ "id": "T1", "status": "ERROR", "duration_ms": sender + 1, "issues": ["pii"] }]);
        let environment = json!({ "python_version": "3.12.4", "os_platform": "linux" });
        let failure = nested(json!({ "lanes": lanes, "environment": environment }));
        service.post_from(address(sender), &[failure, nested(json!({ "result": { "passed": true } }))]).ok();
        service.send("POST", "/api/pipeline", &[], vibe_event(sender, json!({})).to_string().as_bytes()).ok();
    }
    let id = service.get("/v1/feed").ok()["clusters"][1]["cluster_id"].take();
    service
        .patch(&id, json!({ "status": "fixed", "fixed_in": "0.5", "note": "é", "issue_url": "https://example.org/1" }))
        .ok();
    let service = service.redeploy(&[("MIN_SOURCES", "3"), ("CLUSTER_DISTANCE", "25")]);
    service.feed(flats(0..3, json!({ "forge_version": "0.5" })));
    (service, first)
}

/// Health and metrics tell of the last snapshot, which belongs to the service rather than to its data.
pub fn data_documents(service: &Service) -> BTreeMap<String, String> {
    let mut documents = service.public_documents();
    documents.remove("/v1/health");
    let metrics = documents.get_mut("/v1/metrics").unwrap();
    *metrics = metrics.lines().filter(|line| !line.contains("snapshot")).collect();
    documents
}

fn empty_service() -> Service {
    Service::seeded(1, &[("MIN_SOURCES", "3")])
}

#[test]
fn an_export_restores_every_public_document_and_the_memory_of_copies() {
    let (original, first) = well_used_service();
    let export = original.admin("GET", "export", b"");
    for body in
        [export.text.clone().into_bytes(), gzip(export.text.as_bytes()), format!("{:#}", export.json).into_bytes()]
    {
        let restored = empty_service();
        restored.cron();
        restored.admin("POST", "import", &body).ok();
        assert_eq!(data_documents(&restored), data_documents(&original));
        restored.post(first.clone());
        assert_eq!(restored.analyze()["duplicates"], first.len());
        assert_eq!(restored.admin("POST", "import", &body).error(), (409, "not_empty"));
    }
}

#[test]
fn the_daily_snapshot_restores_too() {
    let ((original, _), restored) = (well_used_service(), empty_service());
    original.wait(DAY);
    restored.wait(DAY);
    original.cron();
    restored.admin("POST", "import", &original.bucket.body("snapshots/2026-12-22.json.gz")).ok();
    restored.cron();
    let without_changelog =
        |service| data_documents(service).into_iter().filter(|it| !it.0.contains("changelog")).collect::<Vec<_>>();
    assert_eq!(without_changelog(&restored), without_changelog(&original));
}

#[test]
fn a_damaged_export_is_named_and_changes_nothing() {
    let export = well_used_service().0.admin("GET", "export", b"").text;
    let cases = [
        (export[..export.len() - 9].to_owned(), "the body must be a complete export"),
        ("{}".into(), "the body must be a complete export"),
        (r#"{"format":3,"documents":[],"seen":{}}"#.into(), "the body must be a complete export"),
        (export.replacen("\"format\":3", "\"format\":99", 1), "format is newer"),
        (export.replacen("\"serial\":", "\"cereal\":", 1), "documents["),
        (export.replacen("[\"diff\",", "[\"free text\",", 1), "documents["),
        (export.replacen("quarter/forge/2026-Q4", "quarter/forge/soon", 1), "documents["),
        (export.replacen("\"hashes\":\"", "\"hashes\":\"!", 1), "seen[0]"),
    ];
    let service = empty_service();
    service.cron();
    let before = service.database.dump();
    for (body, message) in cases {
        let reply = service.admin("POST", "import", body.as_bytes());
        assert!(reply.status == 400 && reply.text.contains(message), "{}", reply.text);
        assert_eq!(service.database.dump(), before);
    }
}

fn ids(service: &Service) -> Vec<String> {
    let feed: atom_syndication::Feed = service.get("/v1/feed/atom.xml").text.parse().unwrap();
    feed.entries
        .into_iter()
        .map(|entry| entry.id)
        .chain(service.clusters().iter().map(|it| it["cluster_id"].to_string()))
        .collect()
}

#[test]
fn replacing_takes_a_snapshot_first_and_reuses_no_id() {
    let service = Service::new(&[]);
    service.feed(flats(0..3, json!({})));
    let (export, before) = (service.admin("GET", "export", b"").text, ids(&service));
    let move_on = |lane: &str| {
        service.patch(&service.clusters()[0]["cluster_id"], json!({ "status": "fixed", "fixed_in": "9" })).ok();
        service.feed(flats(0..2, json!({ "lanes_failed": [lane] })));
        ids(&service).into_iter().filter(|id| !before.contains(id)).collect::<Vec<_>>()
    };
    let lost = move_on("lost");

    assert_eq!(service.admin("POST", "import", export.as_bytes()).error(), (409, "not_empty"));
    service.admin("POST", "import?replace=1", export.as_bytes()).ok();
    assert_eq!((ids(&service), &service.stats()["records_analyzed"]), (before.clone(), &json!(3)));
    let new = move_on("new");
    assert!(new.len() == 3 && new.iter().all(|id| !lost.contains(id)));

    let snapshot = service.bucket.keys("snapshots/").into_iter().find(|key| key.contains("before-import")).unwrap();
    service.admin("POST", "import?replace=1", &service.bucket.body(&snapshot)).ok();
    assert!(lost.iter().all(|id| ids(&service).contains(id)));
}

/// Its export takes several pages.
fn large_service() -> Service {
    let service = Service::new(&[]);
    service.feed((0..2_500).map(|n| flat(n % 40, json!({ "lanes_failed": [format!("lane{n}")] }))));
    service
}

#[test]
fn an_export_shows_one_moment_while_analysis_goes_on() {
    let service = large_service();
    let before = data_documents(&service);
    service.post((0..600).map(|n| flat(n % 40, json!({ "lanes_failed": [format!("lane{}", n * 7)] }))));
    let token = [("authorization", "Bearer secret")];
    let export = service.fetch("GET", "/v1/admin/export", &token, b"");
    let mut export = std::pin::pin!(export);
    let context = &mut std::task::Context::from_waker(std::task::Waker::noop());
    assert!(export.as_mut().poll(context).is_pending(), "it fitted one page");
    assert_eq!(service.analyze()["records"], 600);
    let export = futures_executor::block_on(export);

    let restored = Service::seeded(1, &[]);
    restored.admin("POST", "import", &gzip(export.text.as_bytes())).ok();
    assert!(data_documents(&restored) == before);
    assert_eq!(service.database.number("SELECT count(*) FROM frozen"), 0);
}

#[test]
fn an_export_that_was_dropped_soon_stops_costing_copies() {
    let service = Service::new(&[]);
    service.feed(flats(0..3, json!({})));
    // So that it takes two pages.
    service.database.connection.execute("INSERT INTO seen VALUES (1, zeroblob(1600000))", []).unwrap();
    for _ in 0..6 {
        let export = service.fetch("GET", "/v1/admin/export", &[("authorization", "Bearer secret")], b"");
        assert!(
            std::pin::pin!(export).poll(&mut std::task::Context::from_waker(std::task::Waker::noop())).is_pending()
        );
    }
    let rows = |table| service.database.number(&format!("SELECT count(*) FROM {table}"));
    service.post(flats(0..3, json!({})));
    assert_eq!(rows("backups"), 4);
    service.analyze();
    assert!(rows("frozen") > 0);
    service.wait(20 * 60);
    service.cron();
    assert_eq!([rows("backups"), rows("frozen")], [0, 0]);
}

#[test]
fn the_last_step_of_a_restore_rewrites_no_row_and_the_old_rows_go_afterwards() {
    let service = Service::new(&[]);
    service.feed(flats(0..3, json!({})));
    let aliases = "WITH RECURSIVE n(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM n WHERE n < 5000) \
                   INSERT INTO documents SELECT printf('alias/forge/%012x', n), CAST('\"1\"' AS BLOB) FROM n";
    service.database.connection.execute(aliases, []).unwrap();
    let (export, before) = (service.admin("GET", "export", b"").text, service.clusters());
    let documents = service.database.number("SELECT count(*) FROM documents");
    service.admin("POST", "import?upload=1&more=1&replace=1", export.as_bytes()).ok();
    // The Worker's next call would begin to build the index.
    let last = Piece { upload: 1, format: FORMAT, number: None };
    let swap = || {
        assert_eq!(block_on(service.call_ledger(&Call::Restore { last, replaces: true }, vec![])).unwrap().status, 200)
    };
    assert!(documents > 5_000 && service.database.rows_written_by(swap) < 1_100);
    service.analyze();
    assert!(service.clusters() == before);
    assert!(!service.database.dump().contains("discarded_"));
}

#[test]
fn of_over_a_million_hashes_a_backup_keeps_the_latest() {
    let service = Service::new(&[]);
    // Earlier today, in a shard that sorts first: 1.3 million hashes.
    service.feed([flat(0, json!({}))]);
    for place in 0..160 {
        let id = ((START / DAY) << 20) + place;
        service.database.connection.execute("INSERT INTO seen VALUES (?, randomblob(65536))", [id as i64]).unwrap();
    }
    let latest = flats(0..3, json!({}));
    service.feed(latest.clone());
    let export = service.admin("GET", "export", b"").text;
    assert!((11_000_000..11_400_000).contains(&export.len()), "{} bytes", export.len());

    let restored = Service::seeded(1, &[]);
    restored.admin("POST", "import", export.as_bytes()).ok();
    restored.post(latest);
    assert_eq!(restored.analyze()["duplicates"], 3);
    // This one is large enough to go to R2 in parts.
    let snapshot = restored.bucket.body("snapshots/2026-12-21.json.gz");
    assert!(snapshot.len() > 8 << 20);
    Service::seeded(2, &[]).admin("POST", "import", &snapshot).ok();
}
