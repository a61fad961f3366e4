use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use crate::support::*;

fn dry_run(body: &[u8], headers: &[(&str, &str)]) -> Fetched {
    Service::new(&[]).send("POST", "/v1/records?dry_run=1", headers, body)
}

/// The record as it lies in R2.
fn stored(path: &str, record: Value) -> Value {
    let service = Service::new(&[]);
    service.send("POST", path, &[], record.to_string().as_bytes()).ok();
    flattened(records_in(&service.bucket.body(&service.bucket.keys("raw/")[0])).remove(0))
}

#[test]
fn every_envelope_and_encoding_gives_the_same_records() {
    let (a, b) = (flat(0, json!({ "lane_state_transitions": ["pending→running"] })), nested(json!({})));
    let texts = [
        format!("[{a},{b}]"),
        format!("{:#}", json!({ "batch_id": [{}], "records": [a, b], "z": { "records": [1] } })).replace('\n', "\r\n"),
        format!("{a}\r\n\r\n{b}\n"),
        format!("{a:#}{b:#}"),
    ];
    for text in texts {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect();
        let plain = [
            text.clone().into_bytes(),
            format!("\u{feff}{text}").into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ];
        for body in plain {
            let two_members = [gzip(&body[..9]), gzip(&body[9..])].concat();
            for (body, encoding) in
                [(gzip(&body), "GZIP"), (two_members, "gzip"), (gzip(&body), ""), (body, "identity")]
            {
                let reply = dry_run(&body, &[("content-encoding", encoding)]).ok();
                assert_eq!(reply, json!({ "accepted": 2, "rejected": 0, "errors": [], "warnings": [] }), "{text}");
            }
        }
    }
}

#[test]
fn a_refused_request_names_its_cause() {
    let record = flat(0, json!({})).to_string();
    let cases: [(Vec<u8>, &str, (u16, &str)); 11] = [
        (b" \n".into(), "", (400, "invalid_json")),
        (b"name,value\na,1".into(), "", (400, "invalid_json")),
        (format!("[{record},{record}").into(), "", (400, "invalid_json")),
        ("junk\n".repeat(5000).into(), "", (400, "invalid_json")),
        (b"[1, {}]".into(), "", (400, "no_valid_records")),
        (record.encode_utf16().flat_map(u16::to_le_bytes).collect(), "", (400, "invalid_charset")),
        (gzip(record.as_bytes())[..40].into(), "gzip", (400, "invalid_gzip")),
        (record.clone().into(), "zstd", (415, "unsupported_encoding")),
        (vec![b' '; (4 << 20) + 1], "", (413, "body_too_large")),
        (gzip(&vec![b' '; (4 << 20) + 1]), "gzip", (413, "body_too_large")),
        (format!("{record}\n").repeat(1001).into(), "", (413, "too_many_records")),
    ];
    for (body, encoding, expected) in cases {
        assert_eq!(dry_run(&body, &[("content-encoding", encoding)]).error(), expected);
    }
    assert!(dry_run("{\n  \"é\": 1,,\n}".as_bytes(), &[]).text.contains("line 2, column 10"));
    let lines = dry_run(format!("\n\n{record} é\n\n [1,\n{record}\n \"é\" ?").as_bytes(), &[]).ok();
    let places = [0, 1, 3].map(|at| lines["errors"][at]["message"].as_str().unwrap().split(" at ").nth(1).unwrap());
    assert_eq!(places, [&format!("line 3, column {}", record.len() + 2), "line 6, column 1", "line 7, column 6"]);
    assert_eq!(dry_run(b"{\"records\": []}", &[]).ok()["accepted"], 0);
}

#[test]
fn one_bad_record_never_sinks_its_neighbours() {
    let good = flat(0, json!({})).to_string();
    let good_start = good.strip_suffix('}').unwrap();
    let cases = [
        (r#""failure_class":NaN"#.to_owned(), "failure_class", "wrong_type"),
        (r#""timestamp":-Infinity"#.into(), "timestamp", "invalid_value"),
        (r#""timestamp":1e999"#.into(), "timestamp", "invalid_value"),
        (r#""failure_class":"\ud800""#.into(), "failure_class", "invalid_value"),
        (r#""content_type":"a\u0000""#.into(), "content_type", "invalid_value"),
        (r#""record_id":null"#.into(), "record_id", "missing"),
        (format!(r#""x":{}{}"#, "[".repeat(16), "]".repeat(16)), "record", "too_deep"),
        (format!(r#""x":"{}""#, "y".repeat(33_000)), "record", "too_large"),
    ];
    for (member, field, code) in cases {
        let bad = format!("{good_start},{member}}}");
        for body in [format!("[{good},{bad},{good}]"), format!("{good}\n{bad}\n{good}")] {
            let reply = dry_run(body.as_bytes(), &[]).ok();
            let error = &reply["errors"][0];
            assert_eq!(
                json!([reply["accepted"], error["index"], error["field"], error["code"]]),
                json!([2, 1, field, code])
            );
        }
    }
    for broken in [&good[..50], "[INFO] a line of a log", "{\"a\":["] {
        for body in [
            format!("{good}\n{broken}\n{good}"),
            format!("{broken}\n{good}\n{good}"),
            format!("{good}\n{good}\n{broken}"),
        ] {
            let reply = dry_run(body.as_bytes(), &[]).ok();
            assert_eq!(json!([reply["accepted"], reply["rejected"]]), json!([2, 1]), "{body}");
        }
    }
}

#[test]
fn a_flat_record_is_reduced_to_allow_listed_anonymous_fields() {
    let changes = json!({
        "timestamp": (START - 1) * 1000, "forge_version": "0.4.1+laptop", "content_type": " DIFF ", "user": "someone",
        "structural_shape": { "hunk_count": 137, "a": { "b": true, "c": { "d": 1 } }, "path": "/home/x", "two words": 1, "l": [1] },
        "lane_state_transitions": ["Pending → running"], "model": null,
    });
    let mut record = stored("/v1/ingest", flat(3, changes));
    assert!(record["digest"].take().is_string() && record["deployment"].take().as_u64().unwrap() < 1 << 26);
    let expected = json!({
        "digest": null, "deployment": null, "hour": START / 3600 - 1, "source": 3, "network": 3, "version": "0.4.1", "content_type": "diff",
        "size": "medium", "failure_class": "oscillation", "iterations": 8, "oscillated": true,
        "lanes_executed": ["format", "structure", "schema"], "lanes_failed": ["structure", "schema"],
        "transitions": ["pending->running"], "shape_numbers": [["hunk_count", 140]], "shape_labels": [["a.b", "true"]],
    });
    assert_eq!(record, expected);
}

#[test]
fn a_nested_failure_takes_the_first_class_that_applies() {
    let in_error = json!([{ "id": "A", "status": "error" }, { "id": "B", "status": "REPAIRED" }]);
    let cases = [
        (json!({ "loop": { "oscillation": true }, "failure_type": "x" }), json!(["oscillation", ["T2"]])),
        (json!({ "failure_type": "Non_Convergence", "failure_lane": "T9" }), json!(["max_iterations", ["T9"]])),
        (
            json!({ "result": { "failure_type": "timeout" }, "loop": { "converged": false } }),
            json!(["timeout", ["T2"]]),
        ),
        (json!({ "loop": { "converged": false }, "lanes": in_error }), json!(["max_iterations", ["A"]])),
        (json!({ "lanes": in_error, "failure_lane": "B" }), json!(["lane_error", ["A", "B"]])),
        (json!({ "result": { "trust_level": "QUARANTINED" } }), json!(["quarantined", ["T2"]])),
        (json!({ "result": { "passed": true }, "lanes": in_error }), json!([null, null])),
    ];
    for (changes, expected) in cases {
        let record = stored("/v1/records", nested(changes));
        assert_eq!(json!([record["failure_class"], record["lanes_failed"]]), expected);
    }
    for (length, size) in
        [(255, "tiny"), (256, "small"), (4095, "small"), (4096, "medium"), (65_535, "medium"), (65_536, "large")]
    {
        assert_eq!(stored("/v1/records", nested(json!({ "content": { "length": length } })))["size"], size);
    }
}

#[test]
fn an_implausible_time_is_charted_at_receipt() {
    for (sent, charted) in
        [(START - 90 * DAY, true), (START - 90 * DAY - 1, false), (START + 3_600, false), (START + 20 * 3_600, false)]
    {
        let expected = if charted { sent } else { START } / 3600;
        assert_eq!(stored("/v1/ingest", flat(0, json!({ "timestamp": sent })))["hour"], expected);
    }
}

#[test]
fn unknown_types_and_classes_are_kept_with_a_warning() {
    let reply =
        dry_run(flat(0, json!({ "content_type": "hologram", "failure_class": "gremlin" })).to_string().as_bytes(), &[]);
    assert!(!reply.text.contains("hologram") && !reply.text.contains("gremlin"));
    let warnings = &reply.ok()["warnings"];
    assert_eq!(json!([warnings[0]["field"], warnings[1]["field"]]), json!(["content_type", "failure_class"]));
}

#[test]
fn nothing_is_stored_by_a_dry_run_or_acknowledged_without_r2() {
    let (service, body) = (Service::new(&[]), flat(0, json!({})).to_string());
    assert_eq!(service.send("POST", "/v1/ingest?dry_run=1", &[], body.as_bytes()).ok()["accepted"], 1);
    assert_eq!(
        service.send("POST", "/v1/ingest?dry_run=yes", &[], body.as_bytes()).error(),
        (400, "invalid_parameter")
    );
    service.bucket.broken_prefix.replace(Some(String::new()));
    let reply = service.send("POST", "/v1/ingest", &[], body.as_bytes());
    assert_eq!((reply.error(), &reply.json["accepted"]), ((500, "storage_failed"), &json!(0)));
    assert!(service.bucket.keys("").is_empty());
}

#[test]
fn a_vibe_tools_failure_counts_once_and_apart_from_forge() {
    let service = Service::new(&[]);
    let executed = vibe_event(0, json!({ "options": { "saveTo": "private.md" }, "model": "typed by hand" }));
    let mut error = executed.clone();
    (error["data"]["eventName"], error["data"]["errorMessage"]) = (json!("command_error"), json!("private"));
    for event in [&executed, &error, &executed, &vibe_event(1, json!({ "hasError": false }))] {
        assert_eq!(service.send("POST", "/api/pipeline", &[], event.to_string().as_bytes()).ok()["success"], true);
    }
    assert!(
        !service
            .bucket
            .keys("")
            .iter()
            .any(|key| String::from_utf8(service.bucket.body(key)).unwrap().contains("private"))
    );
    service.analyze();
    let stats = service.get("/v1/stats?product=vibe-tools").ok();
    let repo = &stats["usage"]["commands"]["repo"];
    assert_eq!(
        json!([stats["failure_clusters"], repo["runs"], repo["failure_rate"], repo["prompt_tokens"]]),
        json!([1, 2, 0.5, 36_500])
    );
    assert_eq!((&service.stats()["records_collected"], service.clusters().len()), (&json!(0), 0));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), cases: 500, ..Default::default() })]

    #[test]
    fn a_damaged_body_is_answered_and_whatever_it_stores_can_be_counted(
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&b"{}[]\",:\\\n-9e.\xff\0 "[..])), 1..4),
        as_lines in any::<bool>(),
    ) {
        let (a, b) = (flat(0, json!({})), nested(json!({})));
        let mut body = if as_lines { format!("{a}\n{b}") } else { json!([a, b]).to_string() }.into_bytes();
        for (place, byte) in edits {
            *place.get_mut(&mut body) = byte;
        }
        let service = Service::new(&[]);
        let reply = service.send("POST", "/v1/ingest", &[], &body);
        prop_assert!(matches!(reply.status, 200 | 400));
        prop_assert_eq!(&service.analyze()["records"], &reply.json["accepted"]);
    }
}
