use serde_json::json;

use crate::support::*;

fn post(service: &Service, address: &str, count: usize) -> Fetched {
    service.post_from(address, &flats(0..count, json!({})))
}

#[test]
fn records_are_counted_over_a_sliding_minute_and_a_refusal_is_free() {
    let service = Service::new(&[("RATE_LIMIT", "10")]);
    post(&service, "192.0.2.1", 4).ok();
    service.wait(20);
    post(&service, "192.0.2.1", 4).ok();
    for (count, wait) in [(3, "40"), (7, "60"), (11, "60")] {
        let refused = post(&service, "192.0.2.1", count);
        assert_eq!((refused.error(), &*refused.headers["Retry-After"]), ((429, "rate_limited"), wait));
    }
    assert_eq!(service.stats()["records_collected"], 8);
    post(&service, "192.0.2.1", 2).ok();
    post(&service, "192.0.2.2", 10).ok();
    service.wait(39);
    assert_eq!(post(&service, "192.0.2.1", 1).headers["Retry-After"], "1");
    service.wait(1);
    post(&service, "192.0.2.1", 4).ok();
}

#[test]
fn only_cloudflares_header_names_the_sender() {
    let service = Service::new(&[("RATE_LIMIT", "1")]);
    let statuses = [("2001:db8::1", "192.0.2.1"), ("2001:db8::ffff", "192.0.2.2"), ("2001:db8:0:1::1", "192.0.2.1")]
        .map(|(real, claimed)| {
            let headers = [("cf-connecting-ip", real), ("x-forwarded-for", claimed), ("x-real-ip", claimed)];
            service.send("POST", "/v1/ingest", &headers, flat(0, json!({})).to_string().as_bytes()).status
        });
    assert_eq!(statuses, [200, 429, 200]);
}

#[test]
fn records_pass_while_the_gate_and_the_ledger_are_down() {
    let service = Service::new(&[("RATE_LIMIT", "5")]);
    service.gate_is_down.set(true);
    service.ledger_is_down.set(true);
    (0..3).for_each(|_| drop(post(&service, "192.0.2.1", 5).ok()));
    service.ledger_is_down.set(false);
    assert_eq!(service.stats()["records_collected"], 15);
    assert_eq!(service.get("/v1/health").ok()["components"]["rate_limiter"]["status"], "degraded");
}

#[test]
fn a_batch_that_r2_refused_can_be_sent_again() {
    let service = Service::new(&[("RATE_LIMIT", "5")]);
    service.bucket.broken_prefix.replace(Some(String::new()));
    assert_eq!(post(&service, "192.0.2.1", 5).status, 500);
    service.bucket.broken_prefix.take();
    service.wait(5);
    post(&service, "192.0.2.1", 5).ok();
    assert_eq!(post(&service, "192.0.2.1", 1).status, 429);
}

#[test]
fn each_project_has_its_own_allowance() {
    let service = Service::new(&[("RATE_LIMIT", "1"), PROJECTS]);
    let send = |path: &str, body: &[u8]| service.send("POST", path, &[("cf-connecting-ip", "192.0.2.1")], body);
    for status in [200, 429] {
        assert_eq!(post(&service, "192.0.2.1", 1).status, status);
        assert_eq!(send("/api/pipeline", vibe_event(0, json!({})).to_string().as_bytes()).status, status);
        assert_eq!(send("/api/7/envelope/", &envelope(&crash(0, &["mycli.app:run"], json!({})))).status, status);
    }
}

#[test]
fn a_refused_session_pauses_only_sessions_and_costs_no_crash_its_place() {
    let service =
        Service::new(&[("RATE_LIMIT", "1"), ("PROJECTS", r#"[{"name": "mycli", "id": 7, "sessions": true}]"#)]);
    let paused = |path: &str, body: &[u8]| service.send("POST", path, &[], body).headers.remove("X-Sentry-Rate-Limits");
    let session = b"{}\n{\"type\":\"session\"}\n{\"init\":true,\"attrs\":{\"release\":\"1.0\"}}";
    let event = crash(0, &["mycli.app:run"], json!({}));
    assert_eq!(paused("/api/7/envelope/", session), None);
    assert_eq!(paused("/api/7/envelope/", session).unwrap(), "60:session:project");
    assert_eq!(paused("/api/7/envelope/", &envelope(&event)), None);
    assert_eq!(paused("/api/7/envelope/", &envelope(&event)).unwrap(), "60:error:project");
    assert_eq!(paused("/api/7/store/", event.to_string().as_bytes()).unwrap(), "60:error:project");
}
