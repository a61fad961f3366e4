//! The ledger outlives bad data.

mod privacy;

use serde_json::{Value, json};

use crate::{backup::well_used_service, support::*};

fn health_of(service: &Service, component: &str) -> String {
    service.get("/v1/health").json["components"][component]["status"].as_str().unwrap().to_owned()
}

/// What the reads say, each under the key of the row that it comes from.
fn said(service: &Service) -> Vec<(String, Value)> {
    let mut said = Vec::new();
    for product in ["forge", "vibe-tools"] {
        let get = |path: &str| service.get(&format!("/v1/{path}?product={product}")).ok();
        said.push((format!("totals/{product}"), get("stats")["records_analyzed"].take()));
        said.push((format!("timeline/{product}"), get("feed/trends.json")));
        for listed in get("feed")["clusters"].as_array().unwrap() {
            let (id, it) = (listed["cluster_id"].as_str().unwrap(), service.cluster(&listed["cluster_id"]).json);
            let facts = json!([it["title"], it["record_count"], it["status"], it["note"], it["model_distribution"]]);
            said.push((format!("cluster/{product}/{id}"), facts));
        }
        for it in get("reports/2026-Q4.json")["clusters"].as_array().unwrap() {
            said.push((
                format!("part/{product}/2026-Q4/{}", it["cluster_id"].as_str().unwrap()),
                it["record_count"].clone(),
            ));
        }
    }
    said
}

#[test]
fn any_one_damaged_row_changes_only_what_it_held_here_and_in_a_backup() {
    let original = well_used_service().0;
    let (export, before) = (original.admin("GET", "export", b"").text, said(&original));
    assert!(before.len() >= 12 && before.iter().all(|(_, value)| !value.is_null()));
    let restored = |export: &str| {
        let service = Service::seeded(1, &[("MIN_SOURCES", "3")]);
        service.admin("POST", "import", export.as_bytes()).ok();
        service
    };
    for key in original.database.texts("SELECT key FROM documents") {
        let service = restored(&export);
        service.database.damage(&key);
        service.restart_ledger();

        let is_spared = |(of, _): &(String, Value)| {
            *of != key && !(key.starts_with("cluster/") && of.ends_with(&key[key.len() - 12..]))
        };
        let spared = |said: Vec<_>| said.into_iter().filter(is_spared).collect::<Vec<_>>();
        assert_eq!(spared(said(&service)), spared(before.clone()), "{key}");
        assert_eq!(spared(said(&restored(&service.admin("GET", "export", b"").text))), spared(before.clone()), "{key}");
        assert_eq!(health_of(&service, "ledger"), if key == "secret" { "ok" } else { "degraded" }, "{key}");
        service.public_documents();
        service.post(flats(0..3, json!({})).into_iter().chain(flats(0..3, json!({ "lanes_failed": ["a", "b"] }))));
        assert_eq!(service.analyze()["records"], 6, "{key}");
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

#[test]
fn an_object_that_kills_the_ledger_is_found_too() {
    let service = Service::new(&[]);
    (0..20).for_each(|sender| service.post([flat(sender, json!({}))]));
    let fatal = service.bucket.keys("raw/").remove(7);
    for _ in 0..12 {
        service.wait(300);
        service.restart_ledger();
        service.bucket.reads.take();
        let mut cron = std::pin::pin!(service.fire_cron());
        let context = &mut std::task::Context::from_waker(std::task::Waker::noop());
        while cron.as_mut().poll(context).is_pending() && !service.bucket.reads.borrow().contains(&fatal) {}
    }
    assert_eq!((&service.stats()["records_analyzed"], service.bucket.keys("raw/")), (&json!(19), vec![fatal]));
}

#[test]
fn what_is_not_public_expires_whatever_else_keeps_failing() {
    type Break = fn(&Service);
    let breaks: [Break; 4] = [
        |service| drop(service.bucket.broken_prefix.replace(Some(String::new()))),
        |service| drop(service.bucket.broken_prefix.replace(Some("raw/forge/".into()))),
        |service| service.database.poison.set(Some("poison")),
        // The sweep cannot write the first cluster that it comes to.
        |service| service.database.poison.set(Some("first_of_all")),
    ];
    for (case, break_something) in breaks.into_iter().enumerate() {
        let service = Service::new(&[("MIN_SOURCES", "3"), ("RETENTION_DAYS", "10")]);
        service.feed(flats(0..3, json!({})).into_iter().chain([flat(0, json!({ "model": "lonely" }))]));
        service
            .send("POST", "/api/pipeline", &[], vibe_event(0, json!({ "model": "lonely" })).to_string().as_bytes())
            .ok();
        service.patch(&service.clusters()[0]["cluster_id"], json!({ "note": "first_of_all" })).ok();
        service.analyze();
        service.wait(9 * DAY);
        (0..40).for_each(|sender| service.post([flat(sender, json!({ "model": "poison", "lanes_failed": ["x"] }))]));
        break_something(&service);
        service.cron();
        service.wait(DAY);
        (0..4).for_each(|_| service.cron());
        let holding = service
            .database
            .texts("SELECT substr(key, 1, 13) FROM documents WHERE instr(body, CAST('lonely' AS BLOB))");
        assert_eq!(holding, if case == 3 { vec!["cluster/forge"] } else { vec![] }, "case {case}");
    }
}
