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
    assert!(ours.as_object_mut().unwrap().remove("parcel").unwrap().is_null() && ours == old_ask);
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
