//! One machine is one source.

use serde_json::{Value, json};

use crate::support::*;

const DEFAULT: &[(&str, &str)] = &[("MIN_SOURCES", "5")];

fn is_public(service: &Service, text: &str) -> bool {
    service.analyze();
    service.public_documents().values().any(|document| document.contains(text))
}

fn private(senders: impl IntoIterator<Item = usize>) -> Vec<Value> {
    flats(senders, json!({ "model": "zzprivate", "lanes_failed": ["zzprivate"] }))
}

#[test]
fn many_ids_from_one_network_and_one_id_from_many_publish_nothing() {
    let service = Service::new(DEFAULT);
    service.post_from("192.0.2.1", &private(0..200)).ok();
    assert!(!is_public(&service, "zzprivate"));

    let service = Service::new(DEFAULT);
    for n in 0..40 {
        service.post_from(&format!("2001:db8:7:{n:x}::1"), &private([n])).ok();
    }
    assert!(!is_public(&service, "zzprivate"), "a /48 is one network");

    let service = Service::new(DEFAULT);
    service.feed_from_crowd(private([3; 40]));
    assert!(!is_public(&service, "zzprivate"));
    service.feed_from_crowd(private(0..5));
    assert!(is_public(&service, "zzprivate"));
}

#[test]
fn pseudo_ipv4_does_not_turn_one_network_into_many() {
    for (first_octet, is_published) in [(240, false), (198, true)] {
        let service = Service::new(DEFAULT);
        for n in 0..20 {
            let (hash, real) = (format!("{first_octet}.51.100.{n}"), format!("2001:db8:7::{n}"));
            let headers = [("cf-connecting-ip", &*hash), ("cf-connecting-ipv6", &*real)];
            service.send("POST", "/v1/ingest", &headers, json!(private([n])).to_string().as_bytes()).ok();
        }
        assert_eq!(is_public(&service, "zzprivate"), is_published);
    }
}

#[test]
fn a_private_fleet_is_told_what_to_set_and_then_stays_published() {
    let service = Service::new(DEFAULT);
    service.post_from("192.0.2.1", &private(0..12)).ok();
    assert!(!is_public(&service, "zzprivate") && !is_public(&service, "SOURCES"));
    assert!(service.admin("GET", "clusters", b"").ok()["notice"].as_str().unwrap().contains("set SOURCES=deployments"));

    let service = service.redeploy(&[DEFAULT[0], ("SOURCES", "deployments")]);
    assert!(is_public(&service, "zzprivate") && service.admin("GET", "clusters", b"").ok()["notice"].is_null());
    assert!(is_public(&service.redeploy(DEFAULT), "zzprivate"));
}

#[test]
fn a_restart_loop_neither_outranks_a_real_cluster_nor_undoes_a_fix() {
    let service = Service::new(DEFAULT);
    service.feed_from_crowd(flats((0..120).map(|n| n % 40), json!({ "lanes_failed": ["real"] })));
    service.feed_from_crowd(flats(0..5, json!({ "lanes_failed": ["looping"] })));
    let restarts = || flats(100..1_100, json!({ "lanes_failed": ["looping"], "forge_version": "2.0" }));
    service.post_from(address(0), &restarts()).ok();
    service.analyze();
    let clusters = service.clusters();
    assert_eq!(json!([clusters[0]["top_lanes_failed"], clusters[1]["record_count"]]), json!([["real"], 1_005]));

    service.patch(&clusters[1]["cluster_id"], json!({ "status": "fixed", "fixed_in": "2.0" })).ok();
    service.post_from(address(0), &restarts()).ok();
    service.analyze();
    assert_eq!(service.clusters()[1]["status"], "fixed");
}

#[test]
fn what_no_longer_qualifies_expires_after_the_threshold_is_raised() {
    let service = Service::new(&[("MIN_SOURCES", "2")]);
    service.feed_from_crowd(private(0..3));
    assert!(is_public(&service, "zzprivate"));
    let service = service.redeploy(DEFAULT);
    service.wait(90 * DAY);
    service.cron();
    assert!(!service.database.dump().contains("zzprivate"));
}
