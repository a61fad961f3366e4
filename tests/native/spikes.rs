//! Spikes, on simulated and model-labelled traffic.

mod simulated;

use serde_json::{Value, json};

use self::simulated::{false_spikes, rises_noticed};
use crate::{
    releases::{report, simulated::unseen_seeds},
    support::*,
};

#[test]
fn a_month_of_a_hundred_clusters_has_at_most_one_false_alert() {
    assert!((20_000..20_003).map(false_spikes).sum::<usize>() <= 3);
}

#[test]
fn tenfold_rises_beside_a_loop_are_noticed_within_an_hour() {
    let noticed: usize = (20_000..20_030).map(|seed| rises_noticed(seed, 20.0)).sum();
    assert!(noticed >= 84, "{noticed} of 90");
}

#[test]
#[ignore = "for make bench"]
fn measure_spikes() {
    let mean = |counts: Vec<usize>| counts.iter().sum::<usize>() as f64 / counts.len() as f64;
    report("false spikes", "", mean(unseen_seeds(20).map(false_spikes).collect()));
    for hourly in [5, 10, 20, 100] {
        let noticed = mean(unseen_seeds(80).map(|seed| rises_noticed(seed, hourly.into())).collect());
        report("rises", &hourly.to_string(), 100.0 * noticed / 3.0);
    }
}

/// Two days in which each of three clusters has twenty records an hour, and forty runs pass.
fn steady() -> Service {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    for hours_ago in 1..48 {
        service.post(["a", "b", "c"].into_iter().flat_map(|lane| failures(lane, hours_ago, 20)));
        service.post(successes(hours_ago, 0..40));
    }
    service.analyze();
    service
}

fn failures(lane: &str, hours_ago: u64, count: usize) -> Vec<Value> {
    let changes = json!({ "timestamp": START - hours_ago * 3_600, "lanes_failed": [lane], "content_type": lane });
    flats((0..count).map(|n| n % 40), changes)
}

fn successes(hours_ago: u64, senders: impl Iterator<Item = usize>) -> Vec<Value> {
    let time = START - hours_ago * 3_600;
    let success =
        |sender| json!({ "timestamp": time, "deployment_id": deployment(sender), "result": { "passed": true } });
    senders.map(|sender| nested(success(sender))).collect()
}

fn spikes(service: &Service) -> usize {
    service.analyze();
    service.get("/v1/feed/atom.xml").text.matches("Spiking: ").count()
}

#[test]
fn two_clusters_that_rise_together_both_spike_whatever_one_install_sends() {
    let service = steady();
    service.post_from(address(50), &flats(100..1_100, json!({ "lanes_failed": ["c"], "content_type": "c" }))).ok();
    service.post(successes(0, (0..40).chain([51; 2_000])));
    service.post([failures("a", 0, 200), failures("b", 0, 200)].concat());
    assert_eq!(spikes(&service), 2);
}

#[test]
fn failures_that_rise_with_the_runs_are_no_spike() {
    let service = steady();
    service.post([failures("a", 0, 200), successes(0, (0..400).map(|n| n % 40))].concat());
    assert_eq!(spikes(&service), 0);
}

#[test]
fn one_install_cannot_hide_a_spike_by_dating_a_loop_in_the_past() {
    let service = steady();
    let long_ago = json!({ "timestamp": START - DAY, "lanes_failed": ["a"], "content_type": "a" });
    service.feed(flats([50; 2_000], long_ago));
    service.post(failures("a", 0, 200));
    assert_eq!(spikes(&service), 1);
}

#[test]
fn a_spike_is_in_atom_the_history_and_a_webhook_once_and_a_crash_loop_is_not() {
    let service = Service::new(&[("MIN_SOURCES", "5"), ("WEBHOOK_URL", "https://hooks.example")]);
    let at = |hours_ago: u64, count: usize| {
        flats((0..count).map(|n| n % 40), json!({ "timestamp": START - hours_ago * 3_600 }))
    };
    service.feed((0..48).flat_map(|hours_ago| at(hours_ago, 20)));
    service.post_from(address(0), &flats(100..900, json!({}))).ok();
    service.analyze();
    assert!(!service.get("/v1/feed/atom.xml").text.contains("Spiking"));

    for _ in 0..2 {
        service.feed(at(0, 180));
    }
    assert_eq!(service.get("/v1/feed/atom.xml").text.matches("Spiking: oscillation").count(), 1);
    assert_eq!(service.cluster(&service.clusters()[0]["cluster_id"]).ok()["history"][1]["spike"]["expected"], 20);
    let kinds: Vec<_> = service.world.posts.take().into_iter().map(|mut post| post.body["type"].take()).collect();
    assert_eq!(kinds, ["cluster.published", "cluster.spiking"]);
}
