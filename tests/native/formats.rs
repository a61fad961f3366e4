//! What a release stored must open in every later one. The fixtures of a released format are never changed.

mod steps;
mod upgrade;

use std::{collections::BTreeMap, fs, path::PathBuf};

use serde_json::{Value, json};

use crate::{
    backup::{data_documents, well_used_service},
    support::*,
};

const RELEASED_FORMATS: [u32; 3] = [1, 2, 3];
const SETTINGS: &[(&str, &str)] = &[("MIN_SOURCES", "3"), PROJECTS];

fn fixture(format: u32, name: &str) -> PathBuf {
    PathBuf::from(format!("{}/tests/fixtures/format-{format}/{name}", env!("CARGO_MANIFEST_DIR")))
}

pub fn read(format: u32, name: &str) -> String {
    fs::read_to_string(fixture(format, name)).unwrap()
}

fn json_documents(service: &Service) -> Value {
    let parsed = data_documents(service)
        .into_iter()
        .filter_map(|(path, text)| Some((path, serde_json::from_str::<Value>(&text).ok()?)));
    parsed.collect()
}

/// Later releases may add fields, but must keep every value that was right. Lists those that differ.
fn differences(now: &Value, then: &Value, path: &str) -> Vec<String> {
    let is_close = |now: f64| then.as_f64().is_some_and(|then| (now - then).abs() <= 0.012 * then);
    let is_kept = match then {
        Value::Object(fields) if now.is_object() => {
            return fields
                .iter()
                .flat_map(|(key, then)| differences(&now[key], then, &format!("{path}.{key}")))
                .collect();
        }
        // A fingerprint follows the algorithm.
        _ if path.contains("algorithm_version") || path.ends_with(".fingerprint") => true,
        Value::Array(items) if now.as_array().is_some_and(|now| now.len() == items.len()) => {
            return items.iter().enumerate().flat_map(|(index, then)| differences(&now[index], then, path)).collect();
        }
        // A title may gain its issue labels, and a score is now rounded.
        Value::String(then) if path.ends_with(".title") => now.as_str().is_some_and(|now| now.starts_with(then)),
        _ if path.ends_with(".score") => now.as_f64().is_some_and(is_close),
        // Without reported runs nothing is expected, which is not the same as 0.
        _ if path.ends_with(".fix_evidence.expected") && now.is_null() => then.is_null() || then == 0.0,
        _ => now == then,
    };
    Vec::from_iter((!is_kept).then(|| format!("{path}: {then} is now {now}")))
}

#[track_caller]
fn assert_keeps(now: &Value, then: &Value, path: &str) {
    let differences = differences(now, then, path);
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

fn assert_whole(service: &Service, format: u32) {
    assert_keeps(&json_documents(service), &serde_json::from_str(&read(format, "public.json")).unwrap(), "");
    service.send("POST", "/v1/ingest", &[], read(format, "counted-records.json").as_bytes()).ok();
    assert_eq!(service.analyze()["records"], 0, "the memory of copies is lost");
}

#[test]
fn every_released_ledger_opens_whole() {
    for format in RELEASED_FORMATS {
        let service = Service::new(SETTINGS);
        service.database.connection.execute_batch(&read(format, "ledger.sql")).unwrap();
        assert_whole(&service, format);
    }
}

#[test]
fn an_index_with_other_tables_is_built_again() {
    let service = Service::new(SETTINGS);
    let changes = "DROP TABLE busy; DELETE FROM cluster_index;";
    service.database.connection.execute_batch(&(read(3, "ledger.sql") + changes)).unwrap();
    assert_whole(&service, 3);
}

#[test]
fn every_released_export_opens_whole() {
    for format in RELEASED_FORMATS {
        let service = Service::new(SETTINGS);
        service.admin("POST", "import", read(format, "export.json").as_bytes()).ok();
        assert_whole(&service, format);
    }
}

#[test]
fn every_released_raw_object_opens_whole() {
    for format in RELEASED_FORMATS {
        let service = Service::new(&[]);
        let objects: BTreeMap<String, Value> = serde_json::from_str(&read(format, "raw-objects.json")).unwrap();
        let mut records = 0;
        for (key, object) in objects {
            records += object["records"].as_array().unwrap().len();
            let body = serde_json::to_vec(&object).unwrap();
            if format < 3 {
                // Their fields were named, and they had no separate body.
                assert_keeps(&records_in(&body).into_iter().map(flattened).collect(), &object["records"], &key);
            } else {
                let named: Value = serde_json::from_str(&read(format, "raw-records.json")).unwrap();
                assert_keeps(&json!(records_in(&body)), &named[&key], &key);
            }
            service.bucket.insert(&key, body);
        }
        assert_eq!(service.analyze()["records"], records);
    }
}

fn format_1(change: impl Fn(String) -> String) -> Service {
    let service = Service::new(SETTINGS);
    service.database.connection.execute_batch(&change(read(1, "ledger.sql"))).unwrap();
    service
}

#[test]
fn a_format_1_ledger_that_a_long_label_had_wedged_opens_with_all_its_records() {
    let wedging = format!("{}.{}={}", "a".repeat(34), "b".repeat(33), "c".repeat(64));
    let service = format_1(|sql| sql.replace("type=diff", &wedging));
    assert!(service.get("/v1/feed").text.contains(&"c".repeat(64)));
    assert_eq!(service.clusters().iter().map(|it| it["record_count"].as_u64().unwrap()).sum::<u64>(), 4_253);
    assert_eq!(service.get("/v1/health").ok()["components"]["ledger"]["status"], "ok");
}

#[test]
fn format_1_clusters_go_on_taking_their_records_and_what_was_withheld_needs_new_networks() {
    let service = format_1(|sql| sql);
    let counts = |product| -> BTreeMap<String, u64> {
        let feed = service.admin("GET", &format!("clusters?product={product}"), b"").ok();
        feed["clusters"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| (it["cluster_id"].to_string(), it["record_count"].as_u64().unwrap()))
            .collect()
    };
    let before = (counts("forge"), counts("vibe-tools"));
    let lanes = json!([{ "id": "T1", "status": "ERROR", "issues": ["pii"] }]);
    let known = [json!(["a", "b"]), json!(["structure", "schema"]), json!(["wide"]), json!(["unpublished"])];
    service.send("POST", "/api/pipeline", &[], vibe_event(9, json!({})).to_string().as_bytes()).ok();
    service.post([nested(json!({ "lanes": lanes }))]);
    service.post_from(address(1), &known.map(|lanes| flat(1, json!({ "lanes_failed": lanes })))).ok();
    service.analyze();
    let one_more = |counts: BTreeMap<String, u64>| counts.into_iter().map(|(id, count)| (id, count + 1)).collect();
    assert_eq!((counts("forge"), counts("vibe-tools")), (one_more(before.0), one_more(before.1)));

    let is_published = |sender| {
        service.post_from(address(sender), &[flat(sender, json!({ "lanes_failed": ["unpublished"] }))]).ok();
        service.analyze();
        service.get("/v1/feed").text.contains("in unpublished")
    };
    assert_eq!([is_published(2), is_published(3)], [false, true]);
    assert_eq!(service.get("/v1/feed/changelog.json").ok()["algorithm_versions"][0]["version"], "3.0.0");
}

#[test]
fn what_the_old_ledger_set_aside_during_the_deploy_is_counted_at_once() {
    let service = format_1(|sql| sql);
    service.post([flat(0, json!({}))]);
    let marked = "INSERT INTO set_aside VALUES (?, ?)";
    service.database.connection.execute(marked, (&service.bucket.keys("raw/")[0], (START / DAY) as i64)).unwrap();
    assert_eq!(service.analyze()["records"], 1);
}

#[test]
fn a_ledger_from_a_newer_release_is_left_alone() {
    let service = Service::new(&[]);
    service.feed([flat(0, json!({}))]);
    service.database.connection.execute("INSERT INTO format VALUES (99)", []).unwrap();
    let (before, service) = (service.database.dump(), service.redeploy(&[]));
    service.post([flat(1, json!({}))]);
    service.cron();
    assert!(service.get("/v1/stats").text.contains("newer format"));
    assert_eq!((service.database.dump(), service.bucket.keys("raw/").len()), (before, 1));
}

/// Run once for a new format: `cargo test write_the_fixtures -- --ignored`.
#[test]
#[ignore = "writes files"]
fn write_the_fixtures_of_the_newest_format() {
    let format = RELEASED_FORMATS[RELEASED_FORMATS.len() - 1];
    fs::create_dir(fixture(format, "")).expect("a format's fixtures are written only once");
    let write = |name, text: String| fs::write(fixture(format, name), text).unwrap();
    let (service, counted) = well_used_service();
    // Enough deployments for the dense form of the sketch.
    service.feed(flats(0..4200, json!({ "timestamp": START - 2 * DAY, "lanes_failed": ["wide"] })));
    let service = service.redeploy(SETTINGS);
    for (sender, function) in (0..9).zip(["load", "save", "secret"].iter().cycle()) {
        service.crash_from(sender, &crash(sender, &[&format!("mycli.config:{function}")], json!({}))).ok();
    }
    service.analyze();
    let crashes = service.get("/v1/feed?product=mycli").ok()["clusters"].take();
    service.change(&crashes[0]["cluster_id"], "merge", json!({ "from": [crashes[1]["cluster_id"]] })).ok();
    service.patch(&crashes[0]["cluster_id"], json!({ "status": "fixed", "fixed_in": ["1.2.4", "2.0.0"] })).ok();
    service.patch(&crashes[2]["cluster_id"], json!({ "hidden": true })).ok();
    service.withdraw("mycli", "secret").ok();
    // Lines, a quarter that is not filed yet, a hidden cluster merged into a public one, and a change that can be undone.
    let placed = |frames| Bug { frames, ..BUG };
    for bug in
        [placed(&["mycli.db:open"]), placed(&["mycli.db:close"]), Bug { text: None, ..placed(&["mycli.db:open"]) }]
    {
        service.crashes(0..4, bug);
    }
    let id_of =
        |words| service.get(&format!("/v1/feed?product=mycli&q={words}")).ok()["clusters"][0]["cluster_id"].take();
    let (open, close) = (id_of("db.open"), id_of("db.close"));
    service.patch(&close, json!({ "hidden": true, "note": "Private." })).ok();
    service.change(&open, "merge", json!({ "from": [close] })).ok();
    service.crashes(0..3, placed(&["mycli.db:open"]));
    service.admin("PATCH", "clusters", json!({ "ids": [open], "status": "muted" }).to_string().as_bytes()).ok();
    write("ledger.sql", service.database.dump());
    write("export.json", service.admin("GET", "export", b"").text);
    write("public.json", json_documents(&service).to_string());
    write("counted-records.json", json!(counted).to_string());

    let service =
        Service::new(&[("PROJECTS", r#"[{"name": "mycli", "id": 7, "modules": ["mycli"], "sessions": true}]"#)]);
    let session = json!({ "sid": "7c7b6585f9014351bf1d2a2a2a2a2a2a", "init": true, "started": START, "attrs": { "release": "1.2.3" } });
    service
        .send("POST", "/api/7/envelope/", &[], format!("{{}}\n{{\"type\":\"session\"}}\n{session}\n").as_bytes())
        .ok();
    service.crash_from(0, &BUG.event(0)).ok();
    let lanes = json!([{ "id": "T1", "status": "ERROR", "duration_ms": 1.5, "issues": ["pii"] }]);
    let environment = json!({ "python_version": "3.12.4", "os_platform": "linux" });
    service.post([counted[0].clone(), nested(json!({ "lanes": lanes, "environment": environment }))]);
    service.send("POST", "/api/pipeline", &[], vibe_event(0, json!({})).to_string().as_bytes()).ok();
    service.crash_from(0, &crash(0, &["mycli.config:load"], json!({}))).ok();
    let object = |key: String| (key.clone(), serde_json::from_slice::<Value>(&service.bucket.body(&key)).unwrap());
    write("raw-objects.json", service.bucket.keys("raw/").into_iter().map(object).collect::<Value>().to_string());
    let named = |key: String| (key.clone(), records_in(&service.bucket.body(&key)));
    write("raw-records.json", service.bucket.keys("raw/").into_iter().map(named).collect::<Value>().to_string());
}
