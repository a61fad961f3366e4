//! Spikes, on simulated and model-labelled traffic.

use std::f64::consts::TAU;

use forge_telemetry::{
    aggregate::{Outcomes, Timeline},
    cluster::HourlyCounts,
    record::{Body, Crash, Deployment, Digest, Hour, Label, Product, Record, Sender, Source, Version},
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use crate::support::*;

const MONTH: u32 = 30 * 24;
const ANALYSES_AN_HOUR: u32 = 4;

/// A day that swings by 70%, weekends at half, and growth that doubles the traffic in a month.
fn rhythm(hour: u32) -> f64 {
    let weekly = if hour / 24 % 7 >= 5 { 0.5 } else { 1.0 };
    (1.0 + 0.7 * (f64::from(hour) / 24.0 * TAU).sin()) * weekly * 2f64.powf(f64::from(hour) / f64::from(MONTH))
}

fn poisson(rng: &mut ChaCha8Rng, mean: f64) -> u32 {
    let mut time = 0.0;
    (0..)
        .find(|_| {
            time -= rng.random::<f64>().ln();
            time > mean
        })
        .unwrap()
}

/// When each spike of one cluster is noticed, in hours. `factor` multiplies its rate at a time.
fn spikes(seed: u64, hourly: f64, hours: u32, factor: impl Fn(f64) -> f64) -> Vec<f64> {
    let (mut rng, mut counts, mut timeline, mut noticed) =
        (ChaCha8Rng::seed_from_u64(seed), HourlyCounts::default(), Timeline::default(), vec![]);
    let sender = Sender::of_address(None, false);
    let mut record = Record::new(
        Digest::new(Product::FORGE, b"", 0.0),
        Hour(0),
        sender,
        Version::UNKNOWN,
        Body::Crash(Crash::new(Label::OTHER, Vec::new(), false)),
    );
    let mut looping = None;
    for hour in 0..hours {
        timeline.hours.push((Hour(hour), Outcomes::default()));
        // Now and then one install crashes 600 times an hour for some hours, with a new id each time or not.
        if rng.random_bool(if looping.is_some() { 0.3 } else { 0.01 }) {
            looping = looping.xor(Some((rng.random::<u64>(), rng.random_bool(0.5))));
        }
        // A cluster's own rate wanders too.
        let wander = (0.3 * (rng.random::<f64>() - 0.5) * 12f64.sqrt()).exp();
        for step in 1..=ANALYSES_AN_HOUR {
            let (now, share) =
                (f64::from(hour) + f64::from(step) / f64::from(ANALYSES_AN_HOUR), 1.0 / f64::from(ANALYSES_AN_HOUR));
            let honest = poisson(&mut rng, hourly * rhythm(hour) * wander * factor(now - share) * share);
            let own = honest + looping.map_or(0, |_| 600 / ANALYSES_AN_HOUR);
            for n in 0..own {
                let (network, restarts) = looping.filter(|_| n >= honest).unwrap_or((rng.random(), true));
                record.hour = Hour(hour);
                record
                    .identify((Deployment(0), Source::of_hash(if restarts { rng.random() } else { network })), sender);
                record.network = Some(Source::of_hash(network));
                counts.add(&record, Hour(hour));
            }
            let others = (2_000.0 * rhythm(hour) * share) as u64;
            timeline.hours.last_mut().unwrap().1.runs += u64::from(own) + others;
            counts.advance(Hour(hour), 5);
            noticed.extend(counts.take_spike(&timeline, 5).map(|_| now));
        }
    }
    noticed
}

#[test]
fn a_month_of_a_hundred_clusters_has_at_most_one_false_alert() {
    let months = 3;
    let alerts = (0..100 * months).map(|n| spikes(n, 100.0 / (n % 100 + 1) as f64, MONTH, |_| 1.0).len());
    let alerts: usize = alerts.sum();
    println!("{alerts} false alerts in {months} months");
    assert!(alerts as u64 <= months);
}

#[test]
fn a_tenfold_rise_of_twenty_an_hour_is_noticed_within_an_hour() {
    let delays = (0..96u32).map(|n| {
        let start = f64::from(8 * 24) + f64::from(n) * 1.25;
        // The rate is twenty an hour at the moment of the rise.
        let hourly = 20.0 / rhythm(start as u32);
        let noticed = spikes(n.into(), hourly, start as u32 + 3, |now| if now >= start { 10.0 } else { 1.0 });
        noticed.first().map(|at| at - start)
    });
    let in_time = delays.filter(|delay| delay.is_some_and(|hours| hours > 0.0 && hours <= 1.0)).count();
    println!("{in_time} of 96 noticed in time");
    // On a weekend night twenty an hour is a sixth of the cluster's mean, and ten times that is an ordinary afternoon.
    assert!(in_time >= 90);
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

    (0..2).for_each(|_| service.feed(at(0, 180)));
    assert_eq!(service.get("/v1/feed/atom.xml").text.matches("Spiking: oscillation").count(), 1);
    assert_eq!(service.cluster(&service.clusters()[0]["cluster_id"]).ok()["history"][1]["spike"]["expected"], 20);
    let kinds: Vec<_> = service.world.posts.take().into_iter().map(|mut post| post.body["type"].take()).collect();
    assert_eq!(kinds, ["cluster.published", "cluster.spiking"]);
}
