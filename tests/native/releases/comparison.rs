//! Whether a release is worse than the one before.

use forge_telemetry::aggregate::Comparison;
use serde_json::json;

use super::{
    ONE_SENDER,
    fleet::Fleet,
    release, report, run, runs, send, send_as_one, service,
    simulated::{comparisons, percent, unseen_seeds},
};

#[test]
fn releases_say_whether_the_new_one_is_worse_and_what_it_brought() {
    let service = service();
    service.feed([runs("1.9.0", 600, 30, "old"), runs("1.10.0", 300, 15, "old"), runs("9.9", 4, 4, "old")].concat());
    service.feed(runs("1.10.0", 100, 65, "new"));
    let names = "runs failures failure_rate against_previous compared_with new_clusters installs share_of";
    assert_eq!(release(&service, "forge", "1.10.0", names), json!([400, 80, 0.2, "worse", "1.9.0", 1, 40, "runs"]));
    assert_eq!(release(&service, "forge", "1.9.0", names), json!([600, 30, 0.05, null, null, 1, 40, "runs"]));
    let newest = release(&service, "forge", "1.10.0", "adoption failure_rate_interval first_seen_clusters");
    assert_eq!(json!([newest[0], newest[1]]), json!([0.3984, [0.163736, 0.241971]]));
    assert!(newest[2][0]["title"].as_str().unwrap().contains("in new"));
}

#[test]
fn failures_from_four_networks_are_counted_and_make_no_release_better() {
    let service = service();
    send(&service, 0..20, "3.0.0", 50, 3);
    send(&service, 0..4, "3.1.0", 20, 6);
    send(&service, 4..10, "3.1.0", 20, 0);
    let figures = release(&service, "forge", "3.1.0", "failures failure_rate against_previous");
    assert_eq!(figures, json!([24, 0.12, "similar"]));
}

#[test]
fn successes_from_four_networks_are_counted() {
    let service = service();
    send(&service, 0..20, "1.0.0", 100, 1);
    send(&service, 0..4, "1.1.0", 198, 0);
    send(&service, 4..12, "1.1.0", 1, 1);
    send(&service, 0..20, "1.2.0", 100, 1);
    assert_eq!(release(&service, "forge", "1.1.0", "failure_rate against_previous"), json!([0.01, "similar"]));
    assert_eq!(release(&service, "forge", "1.2.0", "against_previous"), json!(["similar"]));
}

#[test]
fn no_one_sender_makes_a_verdict_or_hides_a_clear_one() {
    for way in ONE_SENDER {
        for (failures, verdict) in [(4, "similar"), (12, "worse"), (1, "better")] {
            for (version, count, lane) in
                [("2.0.0", 100, Some("bug")), ("2.0.0", 1_500, None), ("1.0.0", 300, Some("bug"))]
            {
                let service = service();
                send(&service, 0..15, "1.0.0", 30, 4);
                send(&service, 0..15, "2.0.0", 30, failures);
                // Apart, so that only the counts by group can show the sender.
                service.analyze();
                send_as_one(&service, way, count, |install| run(version, install, lane));
                let given = release(&service, "forge", "2.0.0", "against_previous");
                assert_eq!(given, json!([verdict]), "{count} of {lane:?} on {version} as {:?}", way(1));
            }
        }
    }
}

#[test]
fn a_release_and_its_candidate_are_each_compared_with_the_last_stable_one() {
    let service = service();
    for (version, failures) in [("2.12.0", 1), ("2.13.0rc1", 10), ("2.13.0-nightly.4", 10), ("2.13.0", 1)] {
        send(&service, 0..10, version, 20, failures);
    }
    let compared = |version| release(&service, "forge", version, "compared_with against_previous");
    assert_eq!([compared("2.13.0"), compared("2.13.0rc1")], [json!(["2.12.0", "similar"]), json!(["2.12.0", "worse"])]);
}

fn is_called_different(seed: u64, fleet: Fleet, installs: usize) -> bool {
    comparisons(seed, fleet, installs, 1.0).iter().any(|&it| it != Comparison::Similar)
}

#[test]
fn simulated_equal_releases_are_seldom_called_different_and_a_doubled_rate_is_worse() {
    assert!(percent(20_000..20_030, |seed| is_called_different(seed, Fleet::Even, 300)) <= 10.0);
    let doubled: Vec<_> = (20_000..20_020).map(|seed| comparisons(seed, Fleet::Even, 300, 2.0)).collect();
    assert!(!doubled.concat().contains(&Comparison::Better));
    assert!(doubled.iter().filter(|it| it.last() == Some(&Comparison::Worse)).count() >= 18);
}

#[test]
#[ignore = "for make bench"]
fn measure_comparisons() {
    let fleets = [Fleet::Even, Fleet::Uneven, Fleet::Patchy, Fleet::Disguised].map(|fleet| (fleet, 300, 200));
    for (fleet, installs, count) in fleets.into_iter().chain([(Fleet::Even, 2_000, 30)]) {
        let (case, seeds) = (format!("{fleet:?} {installs}"), unseen_seeds(count));
        let count = seeds.end - seeds.start;
        report("equal", &case, percent(seeds.clone(), |seed| is_called_different(seed, fleet, installs)));
        let doubled: Vec<_> = seeds.map(|seed| comparisons(seed, fleet, installs, 2.0)).collect();
        report("better", &case, percent(0..count, |n| doubled[n as usize].contains(&Comparison::Better)));
        report("worse", &case, percent(0..count, |n| doubled[n as usize].last() == Some(&Comparison::Worse)));
    }
}
