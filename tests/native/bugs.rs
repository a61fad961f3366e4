//! One cluster for each bug, where it is, and what may be the same bug.

use serde_json::{Value, json};

use crate::support::*;

const OTHER_CALLER: &[&str] = &["mycli.config:load", "mycli.export:run", "mycli.cli:main"];
const SECOND: Bug = Bug { line: Some(57), text: Some("    return defaults[key]"), ..BUG };

fn counts(service: &Service) -> Value {
    column(&service.all_clusters(), "record_count")
}

fn without_text(bug: Bug) -> Bug {
    Bug { text: None, ..bug }
}

#[test]
fn a_slip_is_one_cluster_whatever_its_caller_release_line_or_quotes_and_can_still_be_split_by_caller() {
    let service = Service::for_crashes();
    service.crashes(0..6, Bug { text: Some("return profiles['a']"), ..BUG });
    service.crashes(
        0..5,
        Bug { frames: OTHER_CALLER, release: "2.0.0", line: Some(90), text: Some("\treturn profiles[ \"a\" ]"), ..BUG },
    );
    // A frozen program sends no source text.
    service.crashes(0..2, without_text(Bug { frames: &["mycli.config:load"], ..BUG }));
    let cluster = service.cluster(&service.all_ids()[0]).ok();
    assert_eq!(counts(&service), json!([13]));
    let site =
        json!({ "frame": "mycli.config.load", "file": "mycli/config.py", "lines": { "1.2.3": 42, "2.0.0": 90 } });
    assert_eq!(cluster["site"], site);

    let by_export = json!({ "signatures": [cluster["signatures"][1]["signature_id"]] });
    assert_eq!(service.change(&cluster["cluster_id"], "split", by_export).ok()["frames"][1], "mycli.export.run");
    assert_eq!(counts(&service), json!([8, 5]));
}

#[test]
fn two_bugs_in_one_function_are_two_clusters_and_fixing_one_causes_no_regression() {
    for strip in [(|bug| bug) as fn(Bug) -> Bug, without_text] {
        for shift in [0, 100] {
            let service = Service::for_crashes();
            service.crashes(0..9, strip(BUG));
            service.crashes(0..6, strip(SECOND));
            service.patch(&service.all_ids()[0], json!({ "status": "fixed", "fixed_in": "1.3.0" })).ok();
            service.crashes(0..7, strip(Bug { release: "1.3.0", line: Some(57 + shift), ..SECOND }));
            let clusters = service.all_clusters();
            assert_eq!((counts(&service), column(&clusters, "status")), (json!([9, 13]), json!(["fixed", "open"])));
            assert_ne!(clusters[0]["title"], clusters[1]["title"]);
        }
    }
}

#[test]
fn a_line_that_has_not_moved_keeps_its_cluster_beside_a_larger_newcomer() {
    let service = Service::for_crashes();
    service.crashes(0..5, without_text(BUG));
    let next = |bug| without_text(Bug { release: "1.3.0", ..bug });
    (0..20).for_each(|sender| drop(service.crash_from(sender, &next(SECOND).event(sender)).ok()));
    service.crashes(0..3, next(BUG));
    assert_eq!(counts(&service), json!([8, 20]));
}

#[test]
fn a_line_that_only_reports_a_failure_is_grouped_by_its_whole_stack() {
    let service = Service::for_crashes();
    let raised = Bug { kind: "ValueError", text: Some("raise ValueError(name)"), ..BUG };
    service.crashes(0..5, raised);
    service.crashes(0..6, Bug { frames: OTHER_CALLER, ..raised });
    // The same type and stack, at a line that is a slip.
    service.crashes(0..7, Bug { kind: "KeyError", text: Some("raise KeyError(name)"), line: Some(9), ..BUG });
    service.crashes(0..8, BUG);
    assert_eq!(counts(&service), json!([5, 6, 7, 8]));
}

#[test]
fn a_fingerprint_replaces_our_grouping_or_divides_it() {
    let service = Service::for_crashes();
    let send = |bug: Bug, fingerprint: Value| {
        let mut event = bug.event(0);
        event["fingerprint"] = fingerprint;
        service.crash_from(0, &event).ok();
        service.analyze();
    };
    send(BUG, json!([]));
    send(BUG, json!(["{{ default }}"]));
    for bug in [BUG, SECOND, Bug { kind: "TypeError", frames: &["mycli.db:open"], ..BUG }] {
        send(bug, json!(["database-is-down"]));
    }
    for bug in [BUG, Bug { frames: OTHER_CALLER, ..BUG }, SECOND] {
        send(bug, json!(["{{ default }}", "plugin"]));
    }
    assert_eq!(counts(&service), json!([2, 3, 2, 1]));
    assert!(!service.everything_stored().contains("database-is-down"));
}

#[test]
fn a_crash_that_continues_across_the_upgrade_stays_in_its_cluster_with_its_verdict() {
    let service = Service::new(&[("MIN_SOURCES", "3"), PROJECTS, ("DEFAULT_PRODUCT", "mycli")]);
    service.database.connection.execute_batch(include_str!("../fixtures/format-2/ledger.sql")).unwrap();
    let before = service.all_clusters();
    let (fixed, hidden) = (
        before.iter().position(|it| it["status"] == "fixed").unwrap(),
        before.iter().position(|it| it["hidden"] == true).unwrap(),
    );
    // The fixture has these with no line, and `secret` was withdrawn.
    service.crashes(0..3, Bug { frames: &["mycli.config:load"], release: "2.0.1", ..BUG });
    service.crashes(0..3, Bug { frames: &["mycli.config:secret"], ..BUG });
    service.crashes(0..2, Bug { frames: OTHER_CALLER, ..BUG });
    let after = service.all_clusters();
    let grown =
        |place: usize| after[place]["record_count"].as_u64().unwrap() - before[place]["record_count"].as_u64().unwrap();
    assert_eq!((column(&after, "cluster_id"), grown(fixed), grown(hidden)), (column(&before, "cluster_id"), 5, 3));
    assert_eq!(json!([after[fixed]["status"], after[fixed]["regressed_in"]]), json!(["regressed", ["2.0.1"]]));
}

#[test]
fn a_fix_that_fixed_nothing_regresses_although_its_caller_was_renamed_and_names_each_version() {
    let service = Service::for_crashes();
    service.crashes(0..8, BUG);
    let id = &service.all_ids()[0];
    service.patch(id, json!({ "status": "fixed", "fixed_in": ["mycli@2.1.0", "1.9.5"] })).ok();
    service.crashes(0..5, Bug { frames: &["mycli.config:load", "mycli.cli:entry"], release: "1.9.5", ..BUG });
    service.crashes(0..4, Bug { release: "2.1.0", ..BUG });
    let cluster = service.cluster(id).ok();
    assert_eq!(json!([cluster["status"], cluster["regressed_in"]]), json!(["regressed", ["1.9.5"]]));
    assert_eq!(cluster["history"][1]["fixed_versions"], json!(["1.9.5", "2.1.0"]));
    assert_eq!(service.get("/v1/feed/changelog.json").ok()["fixes"][0]["fixed_versions"], json!(["1.9.5", "2.1.0"]));
    let atom = service.get("/v1/feed/atom.xml").text;
    for text in [
        "Fixed in 1.9.5 and 2.1.0: KeyError",
        "Regressed in 1.9.5: KeyError",
        "Installs affected: 8.",
        "is not known until",
    ] {
        assert!(atom.contains(text), "{text} in {atom}");
    }
}

#[test]
fn a_fixed_bug_whose_function_was_renamed_is_found_under_its_new_name_once_that_is_public() {
    let service = Service::for_crashes();
    service.crashes(0..8, Bug { frames: &["mycli.config:load"], ..BUG });
    let id = &service.all_ids()[0];
    service.patch(id, json!({ "status": "fixed", "fixed_in": "1.3.0" })).ok();
    let renamed = Bug { frames: &["mycli.settings:read"], release: "1.3.0", ..BUG };
    let successors =
        || [service.whole_cluster(id), service.cluster(id).ok()].map(|it| it["fix_evidence"]["successor"].clone());
    service.crashes(0..1, renamed);
    assert_eq!(successors(), [Value::Null, Value::Null]);
    service.crashes(1..2, renamed);
    let new = service.all_ids().remove(1);
    assert_eq!(successors(), [new.clone(), Value::Null]);
    service.crashes(2..5, renamed);
    assert_eq!(successors(), [new.clone(), new]);
}

#[test]
fn duplicates_are_suggested_by_rare_frames_among_what_the_reader_may_see() {
    let service = Service::for_crashes();
    let stack = |frames| Bug { frames, line: None, text: None, ..BUG };
    let commons: Vec<_> = (0..30).map(|n| format!("mycli.other:f{n}")).collect();
    for frame in &commons {
        service.crashes(0..5, Bug { frames: &[frame, "mycli.cli:main"], ..stack(&[]) });
    }
    service.crashes(0..5, stack(&["mycli.a:parse", "mycli.rare:walk", "mycli.cli:main"]));
    service.crashes(0..5, stack(&["mycli.a:scan", "mycli.rare:walk", "mycli.cli:main"]));
    service.crashes(0..4, stack(&["mycli.a:parse", "mycli.rare:walk", "mycli.private:x"]));
    let ids = service.all_ids();
    let similar = |detail: Value| column(detail["similar_clusters"].as_array().unwrap(), "differing_frame");
    assert_eq!(similar(service.cluster(&ids[30]).ok()), json!(["mycli.a.scan"]));
    assert_eq!(similar(service.whole_cluster(&ids[30])), json!(["mycli.private.x", "mycli.a.scan"]));
}

#[test]
fn a_file_and_a_line_are_named_only_once_enough_sources_sent_them() {
    let service = Service::for_crashes();
    service.crashes(0..5, BUG);
    service.crashes(0..4, Bug { release: "1.3.0", line: Some(77), ..BUG });
    assert_eq!(service.clusters()[0]["site"]["lines"], json!({ "1.2.3": 42 }));
    assert_eq!(service.all_clusters()[0]["site"]["lines"], json!({ "1.2.3": 42, "1.3.0": 77 }));
}

#[test]
fn health_and_stats_say_when_modules_match_nothing() {
    let service = Service::for_crashes();
    let projects = || service.get("/v1/health").json["components"]["projects"].take();
    service.crashes(0..2, BUG);
    service.crashes(0..1, Bug { frames: &["renamed.config:load"], ..BUG });
    assert_eq!(projects()["status"], "ok");
    service.crashes(0..4, Bug { frames: &["renamed.config:load"], ..BUG });
    let detail = projects()["detail"].to_string();
    assert!(projects()["status"] == "degraded" && detail.contains("mycli") && detail.contains("modules"), "{detail}");
    assert_eq!(service.stats()["crashes_without_own_frames"], 5);
}
