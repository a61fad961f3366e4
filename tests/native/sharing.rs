//! Small requests share R2 writes through the Gate, and all requests share a budget of memory.

use futures_executor::block_on;
use futures_util::future::join_all;
use serde_json::json;

use crate::support::*;

fn at_once(service: &Service, requests: usize, records: usize) -> Vec<Fetched> {
    let bodies: Vec<_> = (0..requests).map(|_| json!(flats(0..records, json!({}))).to_string()).collect();
    block_on(join_all(bodies.iter().map(|body| service.fetch("POST", "/v1/ingest", &[], body.as_bytes()))))
}

fn waits(service: &Service) -> usize {
    service.world.sleeps.take().into_iter().filter(|&ms| ms == 250).count()
}

#[test]
fn requests_that_arrive_together_share_an_object_and_all_count() {
    let service = Service::new(&[]);
    assert!(at_once(&service, 30, 1).iter().all(|reply| reply.status == 200));
    assert_eq!((service.bucket.keys("raw/").len(), waits(&service)), (2, 1));
    assert_eq!((&service.stats()["records_pending"], &service.analyze()["records"]), (&json!(30), &json!(30)));
}

/// A service with these projects.
fn hosting(names: &[String]) -> Service {
    let projects: Vec<_> = names.iter().map(|name| json!({ "name": name })).collect();
    Service::new(&[("PROJECTS", &json!(projects).to_string())])
}

/// Posts to each project at once so many records, whose model is its name.
fn to_each(service: &Service, posts: impl IntoIterator<Item = (impl AsRef<str>, usize)>) {
    let posts = posts.into_iter().map(async |(name, count)| {
        let (name, path) = (name.as_ref(), format!("/v1/ingest/{}", name.as_ref()));
        let body = json!(flats(0..count, json!({ "model": name }))).to_string();
        service.fetch("POST", &path, &[], body.as_bytes()).await.ok();
    });
    block_on(join_all(posts));
}

#[test]
fn projects_share_an_object_and_nothing_in_public() {
    let names: Vec<_> = (0..20).map(|n| format!("project-{n:02}")).collect();
    let service = hosting(&names);
    to_each(&service, names.iter().rev().zip((1..=20).rev()).chain(names.iter().zip([1; 5])));
    assert_eq!(service.bucket.keys("raw/").len(), 2);
    let counts = |field: &str| -> Vec<_> {
        names.iter().map(|name| service.get(&format!("/v1/stats?product={name}")).ok()[field].take()).collect()
    };
    let sent: Vec<_> = (1..=20).map(|count| count + u64::from(count <= 5)).collect();
    assert_eq!(counts("records_pending"), sent);
    service.analyze();
    assert_eq!(
        (counts("records_analyzed"), counts("records_pending")),
        (sent.iter().map(|&it| it.into()).collect(), vec![json!(0); 20])
    );
    for name in &names {
        let feed = service.get(&format!("/v1/feed?product={name}")).text;
        assert!(names.iter().all(|other| feed.contains(other) == (other == name)), "{feed}");
    }
}

#[test]
fn more_projects_than_a_key_can_name_get_another_object() {
    let names: Vec<_> = (0..30).map(|n| format!("{n:040}")).collect();
    let service = hosting(&names);
    to_each(&service, names.iter().zip([20; 30]));
    let keys = service.bucket.keys("raw/");
    assert!(keys.len() == 3 && keys.iter().all(|key| key.len() <= 1_024), "{keys:?}");
    assert_eq!(service.analyze()["records"], 600);
}

#[test]
fn a_backlog_of_shared_objects_leaves_a_quiet_project_current() {
    let service = hosting(&["quiet".into()]);
    for _ in 0..400 {
        to_each(&service, [("forge", 1), ("forge", 1), ("vibe-tools", 1)]);
        to_each(&service, [("vibe-tools", 1)]);
        service.wait(5);
    }
    to_each(&service, [("forge", 1), ("forge", 1), ("quiet", 3)]);
    service.cron();
    assert_eq!(service.get("/v1/stats?product=quiet").ok()["records_analyzed"], 3);
    assert!(service.stats()["records_pending"].as_u64().unwrap() > 0);
}

#[test]
fn a_lone_sender_a_large_batch_and_a_service_gone_quiet_never_wait() {
    let service = Service::new(&[]);
    (0..20).for_each(|_| drop(at_once(&service, 1, 1)));
    at_once(&service, 5, 100);
    assert_eq!(waits(&service), 0);
    at_once(&service, 5, 1);
    service.wait(1);
    at_once(&service, 1, 1);
    assert_eq!(waits(&service), 1);

    let unshared = Service::new(&[("BATCH_WAIT_MS", "0")]);
    at_once(&unshared, 30, 1);
    assert_eq!((unshared.bucket.keys("raw/").len(), unshared.gate_calls.get()), (30, 0));
}

#[test]
fn steady_company_outlasts_a_short_lull_and_no_long_one() {
    let service = Service::new(&[]);
    (0..30).for_each(|_| drop(at_once(&service, 5, 1)));
    waits(&service);
    let after_each_lull = [(); 2].map(|()| {
        service.wait(2);
        at_once(&service, 1, 1);
        waits(&service)
    });
    assert_eq!(after_each_lull, [1, 0]);
}

#[test]
fn nobody_is_answered_200_when_the_shared_write_fails_and_everybody_when_the_gate_does() {
    let service = Service::new(&[]);
    service.bucket.broken_prefix.replace(Some(String::new()));
    assert!(at_once(&service, 9, 1).iter().all(|reply| reply.status == 500));
    service.bucket.broken_prefix.take();
    service.gate_is_down.set(true);
    assert!(at_once(&service, 9, 1).iter().all(|reply| reply.status == 200));
    assert_eq!(service.analyze()["records"], 9);
}

#[test]
fn the_gate_and_a_worker_of_the_first_release_understand_each_other() {
    use forge_telemetry::gate::{Answer, Ask};
    let old_ask = json!({ "network": "00000000000000ff", "records": 1, "limit": 5, "dues": { "owed": 0, "refund": { "at": 0, "records": 0 } } });
    let mut ours = json!(serde_json::from_value::<Ask>(old_ask.clone()).unwrap());
    assert!(ours.as_object_mut().unwrap().remove("format_3").unwrap().is_null() && ours == old_ask);
    // Its records are in an older format, so it stores them itself.
    ours["parcel"] = json!({ "product": "forge", "retention_days": 90, "wait_ms": 250 });
    assert!(serde_json::from_value::<Ask>(ours).unwrap().store.is_none());
    let old_answer = serde_json::from_value(json!({ "Granted": { "at": 0, "is_near_limit": false } })).unwrap();
    assert!(matches!(old_answer, Answer::Granted { is_stored: false, .. }));
}

#[test]
fn past_the_budget_large_requests_get_503_and_store_nothing_while_small_ones_pass() {
    let service = Service::new(&[]);
    let (large, small) = (json!(flats(0..1_000, json!({}))).to_string(), flat(0, json!({})).to_string());
    let bodies = [vec![&large; 40], vec![&small]].concat();
    // `join_all` polls more than 30 futures in no fixed order.
    let replies = block_on(futures_util::future::join(
        join_all(bodies[..30].iter().map(|body| service.fetch("POST", "/v1/ingest", &[], body.as_bytes()))),
        join_all(bodies[30..].iter().map(|body| service.fetch("POST", "/v1/ingest", &[], body.as_bytes()))),
    ));
    let (busy, stored): (Vec<_>, Vec<_>) = replies.0.iter().chain(&replies.1).partition(|reply| reply.status == 503);
    assert!(!busy.is_empty() && busy.iter().all(|reply| reply.headers.contains_key("Retry-After")));
    assert_eq!((replies.1.last().unwrap().status, service.bucket.keys("raw/").len()), (200, stored.len()));
    assert_eq!(at_once(&service, 1, 1_000)[0].status, 200);
}
