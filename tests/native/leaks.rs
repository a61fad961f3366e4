//! For every stored field: whatever too few sources send, however often, no public document tells which value it was.

use std::collections::{BTreeMap, BTreeSet};

use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use crate::{sessions::WITH_SESSIONS, support::*};

#[derive(Clone, Copy, Debug)]
enum Form {
    Flat,
    Nested,
    Command,
    Crash,
    Sessions,
}

/// Stored fields, and the changes that put two different rare values in it. The crowd sends neither.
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

/// A crash whose one frame is the crowd's, with more said about it.
fn frame(changes: Value) -> Value {
    let mut frame =
        json!({ "module": "mycli", "function": "main", "filename": "mycli/a.py", "lineno": 1, "context_line": "a[b]" });
    frame.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    json!({ "raised": { "stacktrace": { "frames": [frame] } } })
}

const CASES: &[Case] = &[
    ("version", Form::Flat, |n| json!({ "forge_version": format!("7.{n}.0") })),
    ("content_type", Form::Flat, |n| json!({ "content_type": word(n) })),
    ("failure_class", Form::Flat, |n| json!({ "failure_class": (["parse_error", "lane_error"][n]) })),
    ("size", Form::Flat, |n| json!({ "content_length_bucket": (["large", "tiny"][n]) })),
    ("model", Form::Flat, |n| json!({ "model": word(n) })),
    ("iterations", Form::Flat, |n| json!({ "iteration_count": far(n) })),
    ("lanes_executed", Form::Flat, |n| json!({ "lanes_executed": [word(n)] })),
    ("lanes_failed", Form::Flat, |n| json!({ "lanes_failed": ["structure", "schema", word(n)] })),
    ("transitions", Form::Flat, |n| json!({ "lane_state_transitions": [format!("a->{}", word(n))] })),
    ("shape", Form::Flat, |n| json!({ "structural_shape": { "hunk_count": ([1, 770][n]) } })),
    ("shape", Form::Flat, |n| json!({ "structural_shape": { word(n): 1 } })),
    ("shape", Form::Flat, |n| json!({ "structural_shape": { "kind": word(n) } })),
    ("lane_ms", Form::Nested, |n| lane(json!({ "duration_ms": far(n) }))),
    ("issues failing_issues", Form::Nested, |n| lane(json!({ "issues": [word(n)] }))),
    ("python", Form::Nested, |n| json!({ "environment": { "python_version": format!("3.{n}") } })),
    ("system", Form::Nested, |n| json!({ "environment": { "os_platform": word(n) } })),
    ("provider", Form::Command, |n| json!({ "provider": word(n) })),
    ("version", Form::Command, |n| json!({ "toolVersion": format!("7.{n}.0") })),
    ("name", Form::Command, |n| json!({ "command": word(n) })),
    ("error", Form::Command, |n| json!({ "errorType": word(n) })),
    ("model", Form::Command, |n| json!({ "model": word(n) })),
    ("options", Form::Command, |n| json!({ "options": { "timeout": far(n) } })),
    ("prompt_tokens", Form::Command, |n| json!({ "promptTokens": far(n) })),
    ("prompt_tokens", Form::Command, |n| json!({ "promptTokens": 7 + n })),
    ("completion_tokens", Form::Command, |n| json!({ "completionTokens": far(n) })),
    ("duration_ms", Form::Command, |n| json!({ "duration": far(n) })),
    ("runtime", Form::Crash, |n| json!({ "contexts": { "runtime": { "version": format!("3.{n}.0") } } })),
    ("version", Form::Crash, |n| json!({ "release": format!("7.{n}.0") })),
    ("exception_type", Form::Crash, |n| json!({ "raised": { "type": word(n) } })),
    ("handled", Form::Crash, |n| json!({ "raised": { "mechanism": { "handled": n == 0 } } })),
    ("frames format_2_key", Form::Crash, |n| frame(json!({ "function": word(n) }))),
    ("file", Form::Crash, |n| {
        frame(json!({ "module": format!("mycli.{}", word(n)), "filename": format!("mycli/{}.py", word(n)) }))
    }),
    ("line", Form::Crash, |n| frame(json!({ "lineno": far(n) }))),
    ("line_hash", Form::Crash, |n| frame(json!({ "context_line": word(n) }))),
    ("is_slip", Form::Crash, |n| frame(json!({ "context_line": (["a[b]", "raise a"][n]) }))),
    ("fingerprint", Form::Crash, |n| json!({ "fingerprint": [word(n)] })),
    ("fingerprint", Form::Crash, |n| json!({ "fingerprint": ["{{ default }}", word(n)] })),
    ("version", Form::Sessions, |n| json!({ "attrs": { "release": format!("7.{n}.0") } })),
];

/// These are counted or choose the hour, and are never shown as values. docs/privacy.md says which counts move.
const NOT_VALUES: [&str; 8] = ["digest", "hour", "source", "network", "deployment", "body", "rated", "count"];
/// The crowd must send one of its two answers, so it has a test of its own.
const FLAG: &str = "oscillated";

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
        Form::Sessions => format!("{{\"type\":\"session\"}}\n{}", json!({ "init": true, "attrs": changes["attrs"] })),
    });
    let (path, header) = match form {
        Form::Flat | Form::Nested => ("/v1/ingest", ""),
        Form::Command => ("/api/pipeline", ""),
        Form::Crash | Form::Sessions => ("/api/7/envelope/", "{}\n"),
    };
    let body = header.to_owned() + &records.collect::<Vec<_>>().join("\n");
    service.send("POST", path, &[("cf-connecting-ip", address(sender))], body.as_bytes()).ok();
}

/// Every public document, with the rare senders' clusters merged into the crowd's so that they have every chance to show.
fn documents(
    min_sources: usize,
    crowd: usize,
    form: Form,
    send_rare: impl Fn(&Service, usize),
) -> BTreeMap<String, String> {
    let service = Service::new(&[("MIN_SOURCES", &min_sources.to_string()), WITH_SESSIONS]);
    for sender in 0..crowd {
        send(&service, if let Form::Sessions = form { Form::Crash } else { form }, sender, 1, &json!({}));
    }
    service.analyze();
    let product = ["forge", "forge", "vibe-tools", "mycli", "mycli"][form as usize];
    let ids = || {
        let feed = service.admin("GET", &format!("clusters?product={product}"), b"").ok();
        feed["clusters"].as_array().unwrap().iter().map(|it| it["cluster_id"].clone()).collect::<Vec<_>>()
    };
    let public = ids().remove(0);
    for rare in 1..min_sources {
        send_rare(&service, 64 - rare);
    }
    service.analyze();
    if ids().len() > 1 {
        service.change(&public, "merge", json!({ "from": ids() })).ok();
    }
    service.public_documents()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), cases: 4, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn which_value_too_few_sources_sent_changes_no_public_document(
        min_sources in prop_oneof![Just(2usize), Just(5), 2..8usize],
        beyond in 0..8usize,
        repeats in prop_oneof![Just(1usize), Just(150)],
    ) {
        for &(fields, form, rare) in CASES {
            let [first, second] = [0, 1].map(|which| {
                documents(min_sources, min_sources + beyond, form, |service, sender| send(service, form, sender, repeats, &rare(which)))
            });
            for (path, text) in &first {
                prop_assert_eq!(text, &second[path], "{} shows in {}", fields, path);
            }
        }
    }
}

#[test]
fn how_often_too_few_sources_gave_the_other_answer_to_a_flag_changes_no_public_document() {
    // One lane, since the count of a pair that is already public moves with each record.
    let answer = |oscillates: bool| json!({ "oscillation_detected": oscillates, "lanes_failed": ["structure"] });
    let [first, second] = [1, 2].map(|settled| {
        documents(5, 12, Form::Flat, |service, sender| {
            send(service, Form::Flat, sender, settled, &answer(false));
            send(service, Form::Flat, sender, 3 - settled, &answer(true));
        })
    });
    assert!(first.values().any(|text| text.contains(r#""record_count":24"#)));
    for (path, text) in &first {
        assert_eq!(text, &second[path], "{FLAG} shows in {path}");
    }
}

#[test]
fn each_case_changes_the_stored_fields_that_it_names() {
    for &(fields, form, rare) in CASES {
        let [first, second] = [0, 1].map(|which| {
            let service = Service::new(&[WITH_SESSIONS]);
            send(&service, form, 0, 1, &rare(which));
            records_in(&service.bucket.body(&service.bucket.keys("raw/")[0])).remove(0)
        });
        for field in fields.split(' ') {
            let of = |record: &Value| {
                let body = record["body"].as_object().unwrap().values().next().unwrap();
                record.get(field).or(body.get(field)).cloned()
            };
            assert_ne!(of(&first), of(&second), "{field}");
        }
    }
}

#[test]
fn the_cases_cover_every_field_of_a_stored_record() {
    let structs = [
        ("Record", include_str!("../../src/record/mod.rs")),
        ("Sessions", include_str!("../../src/record/mod.rs")),
        ("Run", include_str!("../../src/record/run.rs")),
        ("Command", include_str!("../../src/record/command.rs")),
        ("Crash", include_str!("../../src/record/crash.rs")),
    ];
    let block = |source: &'static str, start: &str| source.split(start).nth(1).unwrap().split("\n}").next().unwrap();
    let kinds = block(structs[0].1, "pub enum Body {").matches('(').count();
    assert_eq!(kinds, structs.len() - 1, "a kind of body is missing here");
    let lines = structs.into_iter().flat_map(|(name, source)| block(source, &format!("pub struct {name} {{")).lines());
    let stored: BTreeSet<_> = lines.filter_map(|line| line.trim().strip_prefix("pub ")?.split(':').next()).collect();
    let covered = CASES.iter().flat_map(|case| case.0.split(' ')).chain(NOT_VALUES).chain([FLAG]);
    assert_eq!(covered.collect::<BTreeSet<_>>(), stored);
}

#[test]
fn one_senders_oscillations_and_failures_give_no_rate_of_a_cluster_lane_or_command() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    let passed = json!({ "result": { "passed": true }, "lanes": [{ "id": "T2", "status": "PASSED" }] });
    for sender in 0..12 {
        send(&service, Form::Flat, sender, 1, &json!({ "oscillation_detected": false }));
        send(&service, Form::Nested, sender, 1, &passed);
        send(&service, Form::Command, sender, 1, &json!({ "hasError": false }));
    }
    for form in [Form::Flat, Form::Nested, Form::Command] {
        send(&service, form, 0, 300, &json!({}));
    }
    service.analyze();
    let cluster = service.clusters().remove(0);
    let lanes = service.get("/v1/insights").ok()["lane_failure_rates"].take();
    let rates = json!([
        cluster["oscillation_detected_rate"],
        lanes.as_array().unwrap().iter().find(|it| it["lane"] == "T2").unwrap()["failure_rate"],
        service.get("/v1/stats?product=vibe-tools").ok()["usage"]["commands"]["repo"]["failure_rate"],
    ]);
    assert_eq!((&cluster["record_count"], rates), (&json!(312), json!([null, null, null])));
}

#[test]
fn a_rare_number_between_two_common_ones_is_no_median() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    for sender in 0..12 {
        send(&service, Form::Flat, sender, 1, &json!({ "structural_shape": { "hunk_count": 3 + sender % 2 * 6 } }));
    }
    send(&service, Form::Flat, 20, 300, &json!({ "structural_shape": { "hunk_count": 6 } }));
    service.analyze();
    assert_eq!(service.clusters()[0]["representative_shape"], json!({ "hunk_count": 3, "hunk_count_range": [3, 9] }));
}

#[test]
fn a_number_from_one_source_expires_and_leaves_no_trace_in_a_total() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    let send_all = |sender, number: u32| {
        send(
            &service,
            Form::Flat,
            sender,
            1,
            &json!({ "structural_shape": { "hunk_count": number }, "iteration_count": number }),
        );
        send(&service, Form::Nested, sender, 1, &lane(json!({ "duration_ms": number })));
        send(&service, Form::Command, sender, 1, &json!({ "promptTokens": number + 3, "duration": number }));
    };
    for sender in 0..6 {
        send_all(sender, 7);
    }
    send_all(9, 770_000);
    service.analyze();
    let is_kept_after = |days| {
        service.wait(days * DAY);
        service.cron();
        let dump = service.database.dump();
        ["[770000,", "770063"].iter().any(|it| dump.contains(it))
    };
    assert_eq!([is_kept_after(89), is_kept_after(1)], [true, false]);
    assert_eq!(service.get("/v1/stats?product=vibe-tools").ok()["usage"]["total"]["prompt_tokens"], 60);
    assert!(service.clusters().iter().any(|it| it["median_iteration_count"] == 7), "shared numbers stay");
}
