//! For every stored field: whatever too few sources send, however often, no public document tells which value it was.

use std::collections::{BTreeMap, BTreeSet};

use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Form {
    Flat,
    Nested,
    Command,
    Crash,
}

/// A stored field, and the changes that put two different rare values in it. The crowd sends neither.
type Case = (&'static str, Form, fn(usize) -> Value);

fn lane(changes: Value) -> Value {
    let mut lane = json!({ "id": "T2", "status": "ERROR", "duration_ms": 4 });
    lane.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    json!({ "lanes": [lane], "loop": { "converged": true } })
}

fn word(which: usize) -> &'static str {
    ["zzfirst", "zzsecond"][which]
}

fn far(which: usize) -> u32 {
    [770_000, 930_000][which]
}

const CASES: [Case; 26] = [
    ("version", Form::Flat, |n| json!({ "forge_version": format!("7.{n}.0") })),
    ("content_type", Form::Flat, |n| json!({ "content_type": word(n) })),
    ("failure_class", Form::Flat, |n| json!({ "failure_class": (["parse_error", "lane_error"][n]) })),
    ("size", Form::Flat, |n| json!({ "content_length_bucket": (["large", "tiny"][n]) })),
    ("model", Form::Flat, |n| json!({ "model": word(n) })),
    ("iterations", Form::Flat, |n| json!({ "iteration_count": far(n) })),
    ("lanes_executed", Form::Flat, |n| json!({ "lanes_executed": [word(n)] })),
    ("lanes_failed", Form::Flat, |n| json!({ "lanes_failed": ["structure", "schema", word(n)] })),
    ("transitions", Form::Flat, |n| json!({ "lane_state_transitions": [format!("a->{}", word(n))] })),
    ("shape_numbers", Form::Flat, |n| json!({ "structural_shape": { "hunk_count": ([1, 770][n]) } })),
    ("shape_numbers", Form::Flat, |n| json!({ "structural_shape": { word(n): 1 } })),
    ("shape_labels", Form::Flat, |n| json!({ "structural_shape": { "kind": word(n) } })),
    ("oscillated", Form::Flat, |n| json!({ "oscillation_detected": n == 0, "lanes_failed": ["structure"] })),
    ("lane_ms", Form::Nested, |n| lane(json!({ "duration_ms": far(n) }))),
    ("issues failing_issues", Form::Nested, |n| lane(json!({ "issues": [word(n)] }))),
    ("python", Form::Nested, |n| json!({ "environment": { "python_version": format!("3.{n}") } })),
    ("os", Form::Nested, |n| json!({ "environment": { "os_platform": word(n) } })),
    ("provider", Form::Command, |n| json!({ "provider": word(n) })),
    ("usage", Form::Command, |n| json!({ "promptTokens": far(n) })),
    ("usage", Form::Command, |n| json!({ "promptTokens": 7 + n })),
    ("usage", Form::Command, |n| json!({ "completionTokens": far(n) })),
    ("usage", Form::Command, |n| json!({ "duration": far(n) })),
    ("runtime", Form::Crash, |n| json!({ "contexts": { "runtime": { "version": format!("3.{n}.0") } } })),
    ("crash", Form::Crash, |n| json!({ "raised": { "type": word(n) } })),
    ("crash", Form::Crash, |n| json!({ "raised": { "mechanism": { "handled": n == 0 } } })),
    (
        "crash",
        Form::Crash,
        |n| json!({ "raised": { "stacktrace": { "frames": [{ "module": "mycli", "function": word(n) }] } } }),
    ),
];

/// These are counted or choose the hour, and are never shown as values. docs/privacy.md says which counts move.
const NOT_VALUES: [&str; 6] = ["digest", "hour", "source", "network", "deployment", "rated"];

fn send(service: &Service, form: Form, sender: usize, count: usize, changes: &Value) {
    let records = (0..count).map(|_| match form {
        Form::Flat => flat(sender, changes.clone()).to_string(),
        Form::Nested if changes["lanes"].is_null() => {
            let mut record = nested(changes.clone());
            record["lanes"] = lane(json!({}))["lanes"].take();
            record.to_string()
        }
        Form::Nested => nested(changes.clone()).to_string(),
        Form::Command => vibe_event(sender, changes.clone()).to_string(),
        Form::Crash => format!("{{\"type\":\"event\"}}\n{}", crash(sender, &["mycli:main"], changes.clone())),
    });
    let (path, header) = match form {
        Form::Flat | Form::Nested => ("/v1/ingest", ""),
        Form::Command => ("/api/pipeline", ""),
        Form::Crash => ("/api/7/envelope/", "{}\n"),
    };
    let body = header.to_owned() + &records.collect::<Vec<_>>().join("\n");
    service.send("POST", path, &[("cf-connecting-ip", address(sender))], body.as_bytes()).ok();
}

/// Every public document, with the rare senders' clusters merged into the crowd's so that they have every chance to show.
fn documents(
    min_sources: usize,
    crowd: usize,
    repeats: usize,
    (_, form, rare): Case,
    which: usize,
) -> BTreeMap<String, String> {
    let service = Service::new(&[("MIN_SOURCES", &min_sources.to_string()), PROJECTS]);
    (0..crowd).for_each(|sender| send(&service, form, sender, 1, &json!({})));
    service.analyze();
    let product = ["forge", "forge", "vibe-tools", "mycli"][form as usize];
    let ids = || {
        let feed = service.admin("GET", &format!("clusters?product={product}"), b"").ok();
        feed["clusters"].as_array().unwrap().iter().map(|it| it["cluster_id"].clone()).collect::<Vec<_>>()
    };
    let public = ids().remove(0);
    (1..min_sources).for_each(|n| send(&service, form, 64 - n, repeats, &rare(which)));
    service.analyze();
    if ids().len() > 1 {
        service.change(&public, "merge", json!({ "from": ids() })).ok();
    }
    service.public_documents()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), cases: 6, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn which_value_too_few_sources_sent_changes_no_public_document(
        min_sources in prop_oneof![Just(2usize), Just(5), 2..8usize],
        beyond in 0..8usize,
        repeats in prop_oneof![Just(1usize), Just(150)],
    ) {
        for case in CASES {
            let [mut first, mut second] = [0, 1].map(|which| documents(min_sources, min_sources + beyond, repeats, case, which));
            if case.0 == "oscillated" {
                // The crowd oscillates too, so here one of the two values is public.
                let rate = |documents: &BTreeMap<String, String>| documents.values().any(|it| it.contains(r#""oscillation_detected_rate":0"#));
                prop_assert!(!rate(&first) && !rate(&second));
                (first, second) = Default::default();
            }
            for (path, text) in &first {
                prop_assert_eq!(text, &second[path], "{} shows in {}", case.0, path);
            }
        }
    }
}

#[test]
fn the_cases_cover_every_field_of_a_stored_record() {
    let source = include_str!("../../src/record/mod.rs");
    let fields = source.split("pub struct Record {").nth(1).unwrap().split("\n}").next().unwrap().lines();
    let stored: BTreeSet<_> = fields.filter_map(|line| line.trim().strip_prefix("pub ")?.split(':').next()).collect();
    assert_eq!(CASES.iter().flat_map(|case| case.0.split(' ')).chain(NOT_VALUES).collect::<BTreeSet<_>>(), stored);
}

#[test]
fn one_senders_oscillations_and_failures_move_no_rate_of_a_cluster_lane_command_or_release() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    let passed = json!({ "result": { "passed": true }, "lanes": [{ "id": "T2", "status": "PASSED" }] });
    for sender in 0..12 {
        send(&service, Form::Flat, sender, 1, &json!({ "oscillation_detected": false }));
        send(&service, Form::Nested, sender, 1, &passed);
        send(&service, Form::Command, sender, 1, &json!({ "hasError": false }));
    }
    [Form::Flat, Form::Nested, Form::Command].into_iter().for_each(|form| send(&service, form, 0, 300, &json!({})));
    service.analyze();
    let cluster = service.clusters().remove(0);
    let lanes = service.get("/v1/insights").ok()["lane_failure_rates"].take();
    let rates = json!([
        cluster["oscillation_detected_rate"],
        lanes.as_array().unwrap().iter().find(|it| it["lane"] == "T2").unwrap()["failure_rate"],
        service.get("/v1/stats?product=vibe-tools").ok()["usage"]["commands"]["repo"]["failure_rate"],
        service.get("/v1/releases").ok()["releases"][0]["failure_rate"],
    ]);
    assert_eq!((&cluster["record_count"], rates), (&json!(312), json!([0.0, 0.0, 0.0, 0.0])));
}

#[test]
fn a_rare_number_between_two_common_ones_is_no_median() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    (0..12).for_each(|sender| {
        send(&service, Form::Flat, sender, 1, &json!({ "structural_shape": { "hunk_count": 3 + sender % 2 * 6 } }))
    });
    send(&service, Form::Flat, 20, 300, &json!({ "structural_shape": { "hunk_count": 6 } }));
    service.analyze();
    assert_eq!(service.clusters()[0]["representative_shape"], json!({ "hunk_count": 3, "hunk_count_range": [3, 9] }));
}
