//! Seeded schedules of clients, overlapping crons, crashes and failing stores.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeSet,
    pin::Pin,
    rc::Rc,
    task::{Context, Waker},
};

use forge_telemetry::storage::RawKey;
use serde_json::{Value, json};

use crate::{formats::read, support::*};

const SCHEDULES: u64 = 1_000;
/// The clients send to this project, and one more sends to another, so that objects are shared.
const PRODUCT: &str = "mycli";
const CLIENTS: usize = 3;
const RECORDS_PER_CLIENT: usize = 8;

/// Each must fail in some schedule, before it takes effect and after.
const STEPS: [&str; 18] = [
    "put",
    "get",
    "list",
    "delete",
    "COMMIT",
    "CREATE TABLE",
    "SELECT CAST(body",
    "SELECT key, length",
    "INSERT INTO documents",
    "SELECT id, hashes",
    "INSERT INTO seen",
    "DELETE FROM seen",
    "SELECT key, tried",
    "INSERT INTO upgrade",
    "INSERT OR REPLACE INTO copies",
    "INSERT OR REPLACE INTO staged",
    "ALTER TABLE",
    "DELETE FROM cluster_index",
];

type Task<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;

/// Each record has a version of its own, so the counts by version show how often each one was counted.
fn records_of(client: usize) -> Vec<Value> {
    let record =
        |n| flat(client, json!({ "forge_version": format!("{client}.{n}"), "lanes_failed": [format!("l{}", n % 3)] }));
    (0..RECORDS_PER_CLIENT).map(record).collect()
}

/// Sends until all is acknowledged, in new groupings each time. Now and then it misses an acknowledgement.
async fn client(service: &Service, product: &str, mut waiting: Vec<Value>, acknowledged: &RefCell<BTreeSet<String>>) {
    while !waiting.is_empty() {
        let size = 1 + service.world.below(waiting.len().min(4));
        let batch: Vec<_> = (0..size).map(|_| waiting.swap_remove(service.world.below(waiting.len()))).collect();
        let reply =
            service.fetch("POST", &format!("/v1/ingest/{product}"), &[], &serde_json::to_vec(&batch).unwrap()).await;
        assert!(matches!(reply.status, 200 | 500));
        if reply.status == 200 && product == PRODUCT {
            acknowledged.borrow_mut().extend(batch.iter().map(|record| record["forge_version"].to_string()));
        }
        if reply.status == 500 || service.world.chance(0.2) {
            waiting.extend(batch);
        }
    }
}

/// An exact live count has every acknowledged record in it, and no stored record twice.
async fn reader(service: &Service, acknowledged: &RefCell<BTreeSet<String>>) {
    let at_least = acknowledged.borrow().len() as u64;
    let stats = service.fetch("GET", "/v1/stats?product=mycli", &[], b"").await.json;
    if stats["records_pending_exact"] == true {
        let collected = stats["records_collected"].as_u64().unwrap();
        assert!(
            collected >= at_least
                && collected + stats["duplicates_dropped"].as_u64().unwrap() <= records_stored(service),
            "{at_least} acknowledged, {} stored: {stats}",
            records_stored(service)
        );
    }
}

/// Does something that must change no count of the clients' project.
async fn maintainer(service: &Service) {
    let admin = async |path: &str, body: Value| {
        let path = format!("/v1/admin/{path}");
        service.fetch("POST", &path, &[("authorization", "Bearer secret")], body.to_string().as_bytes()).await
    };
    match service.world.below(3) {
        0 => drop(admin("withdraw?product=mycli", json!({ "value": "model-a" })).await),
        1 => {
            let feed = service.fetch("GET", "/v1/feed?limit=1", &[], b"").await.json;
            admin("delete", json!({ "ids": [feed["clusters"][0]["cluster_id"]] })).await;
        }
        // The pieces of an import whose first never comes.
        _ => {
            let piece = json!({ "format": 3, "documents": [{ "key": "losses", "body": { "products": {} } }] });
            let query = ["piece=1&more=1", "piece=2", "more=1", ""][service.world.below(4)];
            let reply = admin(&format!("import?replace=1&upload=1&{query}"), piece).await;
            assert!(reply.status != 200 || query.contains("more"));
        }
    }
}

/// The rest of the ledger is that of an older release, which is upgraded under the same faults.
fn begin_from_format(service: &Service, format: u32) {
    let without = "DELETE FROM documents WHERE key GLOB '*/mycli*' OR length(body) > 8000; DELETE FROM seen";
    service.database.connection.execute_batch(&(read(format, "ledger.sql") + without)).unwrap();
}

fn records_stored(service: &Service) -> u64 {
    let keys = service.bucket.landed.borrow();
    let shares = keys.iter().filter_map(|key| RawKey::parse(key)).flat_map(|key| key.shares);
    shares.filter(|(product, _)| product.name() == PRODUCT).map(|(_, records)| u64::from(records)).sum()
}

fn forbid_deleting_uncounted(service: &Service) {
    let database = Rc::clone(&service.database);
    service.bucket.before_delete.replace(Some(Box::new(move |key, body| {
        if !key.starts_with("raw/") {
            return;
        }
        for record in records_in(body) {
            let counted = format!(r#"key GLOB 'totals/*' AND instr(body, CAST('[{},' AS BLOB))"#, record["version"]);
            assert!(
                database.number(&format!("SELECT count(*) FROM documents WHERE {counted}")) > 0,
                "deleted uncounted"
            );
        }
    })));
}

fn run_schedule(service: &Service) {
    let (world, bucket) = (&service.world, &service.bucket);
    bucket.fault_rate.set([0.0, 0.03, 0.15][world.below(3)]);
    service.database.fault_rate.set([0.0, 0.003, 0.02][world.below(3)]);
    world.weak_step.set(STEPS.get(world.below(2 * STEPS.len())).copied());
    bucket.short_pages.set(world.chance(0.5));
    let (acknowledged, crons) = (RefCell::default(), Cell::new(0));
    let start = |n| client(service, if n < CLIENTS { PRODUCT } else { "forge" }, records_of(n), &acknowledged);
    let mut clients: Vec<Task> = (0..=CLIENTS).map(|n| Box::pin(start(n)) as Task).collect();
    let mut others: Vec<Task> = Vec::new();
    let step = |tasks: &mut Vec<Task>| {
        let index = world.below(tasks.len());
        if tasks[index].as_mut().poll(&mut Context::from_waker(Waker::noop())).is_ready() {
            drop(tasks.swap_remove(index));
        }
    };
    while !clients.is_empty() || !others.is_empty() || crons.get() < 4 {
        let busy = !clients.is_empty() || crons.get() < 4;
        match world.below(100) {
            0..4 if busy && others.len() < 4 => {
                // With a new instance there is no lock between this run and those under way.
                if world.chance(0.7) {
                    service.restart_ledger();
                }
                crons.set(crons.get() + 1);
                others.push(Box::pin(service.fire_cron()));
            }
            4 if busy => others.push(Box::pin(reader(service, &acknowledged))),
            5 if !others.is_empty() && world.chance(0.5) => drop(others.swap_remove(world.below(others.len()))),
            5 => service.restart_gate(),
            6 => service.wait(if world.chance(0.05) && world.now.get() < START + 3 * DAY { DAY } else { 1 }),
            7..10 => bucket.late_puts.borrow_mut().pop().into_iter().for_each(|(key, body)| bucket.insert(&key, body)),
            10 if busy && others.len() < 4 => others.push(Box::pin(maintainer(service))),
            11..25 if !clients.is_empty() => step(&mut clients),
            25.. if !others.is_empty() => step(&mut others),
            _ => {}
        }
    }
    bucket.fault_rate.set(0.0);
    service.database.fault_rate.set(0.0);
    // After enough failures in a row a sound object is suspected, and waits for the next day.
    service.analyze();
    service.wait(DAY);
    service.analyze();
    bucket.late_puts.take().into_iter().for_each(|(key, body)| bucket.insert(&key, body));
    service.analyze();
}

#[test]
fn every_acknowledged_record_counts_once_whatever_fails() {
    let (mut faults, mut shared_writes) = (BTreeSet::new(), 0);
    for seed in 0..SCHEDULES {
        let service = Service::seeded(seed, &[PROJECTS]);
        if seed % 8 < 2 {
            begin_from_format(&service, 1 + seed as u32 % 8);
        }
        forbid_deleting_uncounted(&service);
        run_schedule(&service);

        let (stats, total) = (service.get("/v1/stats?product=mycli").ok(), (CLIENTS * RECORDS_PER_CLIENT) as u64);
        let counts: Vec<_> = stats["forge_versions"].as_object().unwrap().values().collect();
        assert_eq!(counts, vec![1; total as usize], "seed {seed}");
        for field in ["records_collected", "records_analyzed", "records_deleted", "failures"] {
            assert_eq!(stats[field], total, "{field}, seed {seed}");
        }
        // Dedupe would hide an object that was read twice from every count but this one.
        assert_eq!(stats["duplicates_dropped"], records_stored(&service) - total, "seed {seed}");
        let feed = service.get("/v1/feed?product=mycli").ok();
        let clustered: u64 =
            feed["clusters"].as_array().unwrap().iter().map(|it| it["record_count"].as_u64().unwrap()).sum();
        assert_eq!((clustered, service.bucket.keys("raw/").len()), (total, 0), "seed {seed}");
        shared_writes += service.world.sleeps.borrow().iter().filter(|&&ms| ms == 250).count();
        faults.extend(service.world.faults.take().into_keys());
    }

    for step in STEPS {
        for landed in [false, true] {
            assert!(faults.iter().any(|it| it.0.starts_with(step) && it.1 == landed), "{step} never failed ({landed})");
        }
    }
    assert!(faults.contains(&("late put".into(), true)) && shared_writes > 1_000);
}

#[test]
fn a_copy_counts_once_for_seven_days_even_if_analysis_is_late() {
    let (service, records) = (Service::new(&[]), flats(0..3, json!({})));
    service.feed(records.iter().chain(&records).cloned());
    for _ in 0..7 {
        service.wait(DAY);
        service.cron();
    }
    service.post(records);
    service.wait(30 * DAY);
    service.analyze();
    let stats = service.stats();
    assert_eq!((&stats["records_analyzed"], &stats["duplicates_dropped"]), (&json!(3), &json!(6)));
}

#[test]
fn unreadable_objects_block_nothing_are_reported_and_expire() {
    let service = Service::new(&[]);
    let key = |n: u32| format!("raw/{}.90d.forge.1.{n}", START - 1);
    // More than one slice of them, ahead of the good object.
    (0..1200).for_each(|n| service.bucket.insert(&key(n), b"{\"format\":1,\"rec".to_vec()));
    service.bucket.insert(&key(1200), br#"{"format": 99,"runs":[]}"#.to_vec());
    service.bucket.insert("raw/!stray", Vec::new());
    service.post(flats(0..2, json!({})));

    let progress = service.analyze();
    assert_eq!((&progress["records"], &progress["set_aside"]), (&json!(2), &json!(1202)));
    assert_eq!(service.stats()["records_collected"], 2);
    assert_eq!(service.get("/v1/health").ok()["components"]["storage"]["status"], "degraded");
    assert!(service.get("/v1/metrics").text.contains("objects_set_aside 1202\n"));
    assert!(service.world.logs.borrow().iter().any(|line| line.contains("newer_format")));

    service.wait(89 * DAY);
    assert_eq!(service.analyze()["expired"], 0);
    service.wait(DAY - 3600);
    assert_eq!(service.analyze()["expired"], 1202);
    assert_eq!(service.bucket.keys("raw/"), [""; 0]);
    assert_eq!(service.get("/v1/health").ok()["status"], "ok");
    service.wait(3 * DAY);
    service.cron();
    assert_eq!(service.database.number("SELECT count(*) FROM set_aside"), 0);
}

#[test]
fn an_object_that_r2_will_not_hand_over_waits_without_blocking_the_rest() {
    let service = Service::new(&[]);
    (0..3).for_each(|sender| service.post([flat(sender, json!({}))]));
    service.bucket.broken_prefix.replace(Some(service.bucket.keys("raw/").remove(0)));
    assert_eq!(service.admin("POST", "analyze", b"").error(), (500, "storage_failed"));
    assert_eq!((&service.stats()["records_analyzed"], &service.stats()["records_pending"]), (&json!(2), &json!(1)));
    service.bucket.broken_prefix.take();
    assert_eq!(service.analyze()["records"], 1);
}
