//! Whether a fix worked.

use serde_json::{Value, json};

use super::{
    ONE_SENDER,
    fleet::{Dice, Fleet, Install, Role},
    release, report, run, runs, send, send_as_one, service,
    simulated::{is_confirmed, percent, unseen_seeds},
};
use crate::{
    sessions::{WITH_SESSIONS, crashes, sessions},
    support::*,
};

fn mark_fixed(service: &Service, product: &str, fixed_in: Value) -> Value {
    service.analyze();
    let id = service.get(&format!("/v1/feed?product={product}")).ok()["clusters"][0]["cluster_id"].take();
    service.patch(&id, json!({ "status": "fixed", "fixed_in": fixed_in })).ok();
    id
}

fn evidence(service: &Service, id: &Value) -> Value {
    service.analyze();
    let evidence = service.cluster(id).ok()["fix_evidence"].take();
    assert_eq!(evidence["reason"].is_string(), evidence["verdict"] == "too_early");
    json!([evidence["verdict"], evidence["expected"], evidence["observed"]])
}

#[test]
fn silence_confirms_a_fix_only_with_enough_traffic_and_reports_contradict_it() {
    let service = service();
    service.feed(runs("1.0.0", 1_000, 100, "bug"));
    let id = mark_fixed(&service, "forge", json!("2.0.0"));
    assert_eq!(evidence(&service, &id), json!(["too_early", 0.0, 0]));
    service.feed([runs("2.0.0", 20, 0, ""), runs("1.0.0", 500, 50, "bug")].concat());
    assert_eq!(evidence(&service, &id), json!(["too_early", 2.0, 0]));
    service.feed(runs("2.0.0", 480, 0, ""));
    assert_eq!(evidence(&service, &id), json!(["confirmed", 50.0, 0]));
    service.feed(runs("2.0.0", 100, 12, "bug"));
    assert_eq!(evidence(&service, &id), json!(["contradicted", 60.0, 12]));
}

#[test]
fn reports_from_four_networks_are_counted_and_stand_in_the_way() {
    let service = service();
    send(&service, 0..20, "2.0.0", 30, 6);
    let id = mark_fixed(&service, "forge", json!("2.1.0"));
    send(&service, 0..20, "2.1.0", 30, 0);
    assert_eq!(evidence(&service, &id), json!(["confirmed", 120.0, 0]));
    send(&service, 0..4, "2.1.0", 2, 2);
    let evidence = evidence(&service, &id);
    assert_eq!(json!([evidence[0], evidence[2]]), json!(["too_early", 8]));
}

#[test]
fn no_one_sender_confirms_a_fix_or_keeps_it_from_being_confirmed() {
    for way in ONE_SENDER {
        let service = service();
        send(&service, 0..20, "1.0.0", 30, 3);
        send_as_one(&service, way, 600, |install| run("1.0.0", install, Some("bug")));
        let id = mark_fixed(&service, "forge", json!("2.0.0"));
        send(&service, 0..6, "2.0.0", 2, 0);
        send_as_one(&service, way, 2_000, |install| run("2.0.0", install, None));
        assert_eq!(evidence(&service, &id)[0], "too_early");
        send(&service, 0..20, "2.0.0", 30, 0);
        send_as_one(&service, way, 300, |install| run("2.0.0", install, Some("bug")));
        let evidence = evidence(&service, &id);
        assert_eq!(json!([evidence[0], evidence[2]]), json!(["confirmed", 300]), "as {:?}", way(1));
    }
}

#[test]
fn other_crashes_are_no_traffic() {
    let service = service();
    crashes(&service, 0..20, "1.0.0", "mycli:load", 3);
    let id = mark_fixed(&service, "mycli", json!("2.0.0"));
    crashes(&service, 0..10, "2.0.0", "mycli.net:fetch", 5);
    crashes(&service, 0..1, "2.0.0", "mycli.net:fetch", 300);
    assert_eq!(evidence(&service, &id), json!(["too_early", null, 0]));
    assert!(service.cluster(&id).text.contains("sessions = true"));
}

#[test]
fn a_crash_that_a_few_networks_sent_from_a_lower_version_is_not_new() {
    let service = service();
    crashes(&service, 0..4, "1.9.0", "mycli:load", 1);
    crashes(&service, 10..20, "2.1.0", "mycli:load", 1);
    assert_eq!(release(&service, "mycli", "2.1.0", "new_clusters first_seen_clusters"), json!([0, []]));
}

#[test]
fn a_backported_fix_is_named_everywhere_and_so_is_the_version_that_undid_it() {
    let service = service();
    crashes(&service, 0..9, "1.9.0", "mycli:load", 1);
    let id = mark_fixed(&service, "mycli", json!(["1.9.5", "2.1.0"]));
    for route in ["feed", "feed/atom.xml", "feed/changelog.json"] {
        let text = service.get(&format!("/v1/{route}?product=mycli")).text;
        assert!(text.contains("1.9.5") && text.contains("2.1.0"), "{route}");
    }
    crashes(&service, 0..9, "1.9.5", "mycli:load", 1);
    assert_eq!(evidence(&service, &id), json!(["contradicted", null, 9]));
    let cluster = service.cluster(&id).ok();
    assert_eq!(cluster["regressed_in"], json!(["1.9.5"]));
    assert_eq!(cluster["history"][1]["fixed_versions"], json!(["1.9.5", "2.1.0"]));
}

/// A `KeyError` at one line of source, in these functions.
fn crash_in(install: usize, version: &str, [function, caller]: [&str; 2]) -> Value {
    let frame =
        |function, text| json!({ "module": "mycli.config", "function": function, "lineno": 9, "context_line": text });
    let frames = [frame("main", "run()"), frame(caller, "load()"), frame(function, "settings[name]")];
    crash(install, &[], json!({ "release": version, "raised": { "stacktrace": { "frames": frames } } }))
}

#[test]
fn a_crash_whose_caller_was_renamed_regresses_and_one_that_moved_is_not_confirmed() {
    for (functions, verdict) in [(["load", "begin"], "contradicted"), (["read", "start"], "too_early")] {
        let service = Service::new(&[("MIN_SOURCES", "5"), WITH_SESSIONS]);
        let crash_all = |senders, version, functions| {
            for sender in senders {
                service.crash_from(sender, &crash_in(sender, version, functions)).ok();
            }
        };
        sessions(&service, 0..30, "1.0.0", 20);
        crash_all(0..30, "1.0.0", ["load", "start"]);
        let id = mark_fixed(&service, "mycli", json!("2.0.0"));
        sessions(&service, 0..30, "2.0.0", 20);
        assert_eq!(evidence(&service, &id)[0], "confirmed");
        crash_all(0..2, "2.0.0", functions);
        assert_eq!(evidence(&service, &id)[0], "too_early");
        assert_eq!(service.cluster(&id).ok()["fix_evidence"]["successor"], Value::Null, "it is not public");
        crash_all(2..9, "2.0.0", functions);
        assert_eq!(evidence(&service, &id)[0], verdict);
        assert_eq!(service.cluster(&id).ok()["fix_evidence"]["successor"].is_string(), verdict == "too_early");
    }
}

/// Through the whole service: whether a fix is ever confirmed that only gave the crash these other functions.
fn is_confirmed_after_renaming(seed: u64, functions: [&str; 2]) -> bool {
    let (service, mut dice) = (Service::seeded(seed, &[("MIN_SOURCES", "5"), WITH_SESSIONS]), Dice::new(seed));
    let installs: Vec<_> = (0..100).map(|_| Install::new(&mut dice, Fleet::Uneven)).collect();
    let mut step = |count: usize, version: &str, share: f64, functions| {
        for (number, install) in installs.iter().take(count).enumerate() {
            let (runs, rate) = match install.role {
                Role::Person => (install.size, 0.04 * install.proneness),
                Role::Loop => (100.0, 1.0),
                Role::Ci => (4_000.0, 0.0),
            };
            let (sender, runs) = (100 + number, dice.poisson(runs * share));
            let sum = json!({ "attrs": { "release": version }, "aggregates": [{ "did": deployment(sender), "exited": runs }] });
            let mut body = format!("{{}}\n{{\"type\":\"sessions\"}}\n{sum}\n");
            for _ in 0..dice.poisson(f64::from(runs) * rate) {
                body += &format!("{{\"type\":\"event\"}}\n{}\n", crash_in(sender, version, functions));
            }
            service.send("POST", "/api/7/envelope/", &[], body.as_bytes()).ok();
        }
    };
    step(100, "1.0.0", 1.0, ["load", "start"]);
    let id = mark_fixed(&service, "mycli", json!("2.0.0"));
    (1..=15).any(|look| {
        step(4 * look, "2.0.0", 0.1, functions);
        evidence(&service, &id)[0] == "confirmed"
    })
}

#[test]
fn simulated_fixes_are_confirmed_if_they_worked_and_seldom_otherwise() {
    assert!(percent(20_000..20_030, |seed| is_confirmed(seed, Fleet::Uneven, false, 300.0)) < 5.0);
    assert!(percent(20_000..20_020, |seed| is_confirmed(seed, Fleet::Even, true, 30.0)) >= 90.0);
    assert_eq!(percent(20_000..20_003, |seed| is_confirmed_after_renaming(seed, ["read", "start"])), 0.0);
}

#[test]
#[ignore = "for make bench"]
fn measure_fixes() {
    for fleet in [Fleet::Even, Fleet::Uneven, Fleet::Patchy, Fleet::Disguised] {
        let case = format!("{fleet:?} 300");
        report("no fix", &case, percent(unseen_seeds(300), |seed| is_confirmed(seed, fleet, false, 300.0)));
        report("fix", &case, percent(unseen_seeds(100), |seed| is_confirmed(seed, fleet, true, 30.0)));
    }
}

#[test]
#[ignore = "for make bench"]
fn measure_renamings() {
    for (case, functions) in [("caller", ["load", "begin"]), ("function", ["read", "start"])] {
        report("renamed", case, percent(unseen_seeds(100), |seed| is_confirmed_after_renaming(seed, functions)));
    }
}
