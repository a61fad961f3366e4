//! Input as real senders write it. Most never retry, so only a required field may cost a record.

use std::io::Read;

use flate2::{
    Compression,
    read::{DeflateEncoder, ZlibEncoder},
};
use serde_json::{Value, json};

use crate::support::*;

fn remarks(service: &Service, path: &str, record: &Value) -> Vec<String> {
    let reply = service.send("POST", path, &[], record.to_string().as_bytes()).ok();
    assert_eq!(reply["accepted"], 1);
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    reply["warnings"].as_array().unwrap().iter().map(|it| text(&it["field"]) + " " + &text(&it["code"])).collect()
}

#[test]
fn an_unusable_optional_field_is_dropped_with_a_warning_that_names_it() {
    type Make = fn(Value) -> Value;
    let flat_fields = "structural_shape lanes_executed lanes_failed lane_state_transitions iteration_count oscillation_detected model";
    let nested_fields = "structural_shape deployment_id model failure_type failure_lane loop.oscillation environment \
                         environment.python_version environment.os_platform result.failure_type result.failure_lane";
    let vibe_fields =
        "data.errorType data.duration data.promptTokens data.completionTokens data.provider data.model data.options";
    let forms: [(&str, Make, &str); 3] = [
        ("/v1/ingest", |changes| flat(0, changes), flat_fields),
        ("/v1/records", nested, nested_fields),
        ("/api/pipeline", |mut changes| vibe_event(0, changes["data"].take()), vibe_fields),
    ];
    let service = Service::new(&[]);
    for (path, make, fields) in forms {
        for (field, bad) in
            fields.split(' ').flat_map(|field| [json!(""), json!("two words"), json!(-2.5)].map(|bad| (field, bad)))
        {
            let changes = field.rsplit('.').fold(bad.clone(), |inner, name| json!({ name: inner }));
            assert_eq!(remarks(&service, path, &make(changes)), [format!("{field} field_dropped")], "{bad}");
        }
    }
}

#[test]
fn a_bad_entry_of_a_list_costs_only_itself() {
    let service = Service::new(&[]);
    let lanes =
        json!([{ "id": "L1", "status": "ERROR", "duration_ms": "fast", "issues": ["bad_hunk", "Hunk 3 failed", 7] }]);
    assert_eq!(
        remarks(&service, "/v1/ingest", &nested(json!({ "lanes": lanes }))),
        ["lanes[0].duration_ms field_dropped", "lanes[0].issues field_dropped"]
    );
    assert_eq!(
        remarks(&service, "/v1/ingest", &flat(0, json!({ "lanes_failed": ["a", "b c", 7] }))),
        ["lanes_failed[1] field_dropped"]
    );
    service.analyze();
    let feed = service.get("/v1/feed").text;
    assert!(feed.contains(": bad_hunk") && feed.contains("oscillation in a on"));
}

#[test]
fn numbers_may_be_text_and_booleans_numbers_and_times_in_any_unit() {
    let (service, earlier) = (Service::new(&[]), START - 5 * 3_600);
    let times = [1, 1_000, 1_000_000, 1_000_000_000].map(|unit| earlier * unit);
    for timestamp in times.map(|it| json!(it)).into_iter().chain(times.map(|it| json!(it.to_string()))) {
        let changes = json!({
            "timestamp": timestamp, "content": { "length": "300" }, "loop": { "iterations": " 7", "converged": 0, "oscillation": 1 },
            "result": { "passed": 0 }, "deployment_id": deployment(1), "structural_shape": { "depth": 2, "depth_range": "narrow" },
        });
        assert_eq!(remarks(&service, "/v1/ingest", &nested(changes)), [""; 0]);
    }
    service.analyze();
    assert_eq!(service.get("/v1/feed/trends.json?interval=hour").ok()["points"][0]["runs"], 8);
    let cluster = service.clusters().remove(0);
    assert_eq!(
        json!([cluster["title"], cluster["unique_deployments"]]),
        json!(["oscillation in T2 on small text, 7 iterations", 1])
    );
    assert_eq!(
        cluster["repro_spec"]["shape"],
        json!({ "depth": 2, "depth_range": "narrow", "depth_percentile_range": [2, 2] })
    );
    assert_eq!(
        remarks(&service, "/v1/ingest", &flat(0, json!({ "timestamp": START + 20 * 3_600 }))),
        ["timestamp time_replaced"]
    );
}

#[test]
fn spellings_of_a_version_count_together_and_no_commit_is_kept() {
    let service = Service::new(&[]);
    let versions = ["3.1.0", "v3.1.0", "3.1.0", "3.1", "3.1.0-3-g9f2c1ab", "unknown", "dev", "", "9f2c1ab"];
    service.feed(
        versions.into_iter().enumerate().map(|(sender, version)| flat(sender, json!({ "forge_version": version }))),
    );
    assert_eq!(service.stats()["forge_versions"], json!({ "3.1.0": 4, "3.1.0.post3": 1, "unknown": 4 }));
    assert!(!service.everything_stored().contains("9f2c1ab"));
}

#[test]
fn a_record_that_starts_with_a_records_field_is_a_record() {
    let body = format!(r#"{{"records": [], {}"#, &flat(0, json!({})).to_string()[1..]);
    assert_eq!(Service::new(&[]).send("POST", "//v1//ingest/", &[], body.as_bytes()).ok()["accepted"], 1);
}

#[test]
fn every_content_encoding_is_read_and_a_plain_body_under_any() {
    let plain = flat(0, json!({})).to_string().into_bytes();
    let packed = |mut encoder: Box<dyn Read + '_>| {
        let mut bytes = Vec::new();
        encoder.read_to_end(&mut bytes).unwrap();
        bytes
    };
    // One uncompressed block and an empty last one, as RFC 7932 lays them out.
    let header = ((plain.len() as u32 - 1) << 4 | 1 << 20).to_le_bytes();
    let bodies = [
        ("deflate", packed(Box::new(ZlibEncoder::new(&plain[..], Compression::fast())))),
        ("deflate", packed(Box::new(DeflateEncoder::new(&plain[..], Compression::fast())))),
        ("br", [&header[..3], &plain, &[3]].concat()),
    ];
    let send =
        |encoding, body: &[u8]| Service::new(&[]).send("POST", "/v1/ingest", &[("content-encoding", encoding)], body);
    for (encoding, body) in bodies {
        assert_eq!(send(encoding, &body).ok()["accepted"], 1, "{encoding}");
        assert_eq!(send(encoding, &body[..body.len() / 2]).status, 400, "{encoding}");
    }
    ["gzip", "deflate", "br"].into_iter().for_each(|encoding| assert_eq!(send(encoding, &plain).ok()["accepted"], 1));
}

#[test]
fn the_newest_release_is_named_among_seventy_larger_ones() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    service.feed((0..70 * 80).map(|n| flat(n % 40, json!({ "forge_version": format!("1.{}.0", n / 80) }))));
    service.feed(flats(0..20, json!({ "forge_version": "2.0.0" })));
    assert_eq!(
        json!([service.stats()["forge_versions"]["2.0.0"], service.clusters()[0]["forge_version_counts"]["2.0.0"]]),
        json!([20, 20])
    );
}

#[test]
fn a_published_model_keeps_its_count_through_a_flood_of_other_names() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    service.feed(flats((0..700).map(|n| n % 6), json!({})));
    service.wait(DAY);
    service.feed((0..6_000).map(|n| flat(n % 12, json!({ "model": format!("rival{}", n / 12) }))));
    service.feed(flats(0..7, json!({})));
    assert_eq!(service.stats()["models"]["model-a"], 707);
}

#[test]
fn the_99th_percentile_of_log_normal_timings_is_within_a_tenth() {
    use rand::{Rng, SeedableRng};
    for (seed, min_sources) in (0..6).zip(["1", "5"].into_iter().cycle()) {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let mut normal = || (0..12).map(|_| rng.random::<f64>()).sum::<f64>() - 6.0;
        let mut timings: Vec<f64> = (0..5_000).map(|_| (3.7 + 1.2 * normal()).exp()).collect();
        let service = Service::new(&[("MIN_SOURCES", min_sources)]);
        for (sender, timings) in timings.chunks(100).enumerate() {
            let run = |ms| nested(json!({ "lanes": [{ "id": "T0", "status": "PASSED", "duration_ms": ms }] }));
            service.post_from(address(sender % 12), &timings.iter().map(run).collect::<Vec<_>>()).ok();
            service.analyze();
        }
        timings.sort_by(f64::total_cmp);
        let spread = service.get("/v1/insights").ok()["lane_timings"][0]["duration_ms"].take();
        for (name, truth) in [("p50", timings[2_500]), ("p90", timings[4_500]), ("p99", timings[4_950])] {
            assert!((spread[name].as_f64().unwrap() / truth - 1.0).abs() < 0.1, "{name} of {spread} for {truth}");
        }
    }
}

#[test]
fn a_stream_may_be_flushed_after_each_record_but_not_after_each_byte() {
    use std::io::Write;
    let lines: Vec<_> = flats(0..300, json!({})).iter().map(|record| format!("{record}\n").into_bytes()).collect();
    let flushed = |pieces: &mut dyn Iterator<Item = &[u8]>| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Compression::default());
        for piece in pieces {
            encoder.write_all(piece).and_then(|()| encoder.flush()).unwrap();
        }
        encoder.finish().unwrap()
    };
    let send = |body: Vec<u8>| Service::new(&[]).send("POST", "/v1/ingest?dry_run=1", &[], &body);
    assert_eq!(send(flushed(&mut lines.iter().map(Vec::as_slice))).ok()["accepted"], 300);
    assert_eq!(send(lines.iter().flat_map(|line| gzip(line)).collect()).ok()["accepted"], 300);
    for body in [flushed(&mut lines[0].chunks(1)), lines[0].chunks(1).flat_map(gzip).collect()] {
        assert_eq!(send(body).error(), (400, "invalid_compression"));
    }
}
