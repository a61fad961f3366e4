//! What a release stored must open in every later one. The fixtures of a released format are never changed.

use std::{collections::BTreeMap, fs, path::PathBuf};

use serde_json::{Value, json};

use crate::{
    backup::{data_documents, well_used_service},
    support::*,
};

const RELEASED_FORMATS: [u32; 1] = [1];
const SETTINGS: &[(&str, &str)] = &[("MIN_SOURCES", "3")];

fn fixture(format: u32, name: &str) -> PathBuf {
    PathBuf::from(format!("{}/tests/fixtures/format-{format}/{name}", env!("CARGO_MANIFEST_DIR")))
}

fn read(format: u32, name: &str) -> String {
    fs::read_to_string(fixture(format, name)).unwrap()
}

fn json_documents(service: &Service) -> Value {
    let parsed = data_documents(service)
        .into_iter()
        .filter_map(|(path, text)| Some((path, serde_json::from_str::<Value>(&text).ok()?)));
    parsed.collect()
}

/// Later releases may add fields, but must keep every value.
fn assert_keeps(now: &Value, then: &Value, path: &str) {
    match then {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, then)| assert_keeps(&now[key], then, &format!("{path}.{key}")))
        }
        Value::Array(items) if !path.ends_with("algorithm_versions") => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{path}");
            items.iter().enumerate().for_each(|(index, then)| assert_keeps(&now[index], then, path));
        }
        _ => assert!(now == then || path.contains("algorithm_version"), "{path} was {then} and is {now}"),
    }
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
        for (key, object) in objects {
            let body = serde_json::to_vec(&object).unwrap();
            assert_keeps(&json!(forge_telemetry::storage::decode_batch(&body).unwrap()), &object["records"], &key);
            service.bucket.insert(&key, body);
        }
        assert_eq!(service.analyze()["records"], 3);
    }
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
    write("ledger.sql", service.database.dump());
    write("export.json", service.admin("GET", "export", b"").text);
    write("public.json", json_documents(&service).to_string());
    write("counted-records.json", json!(counted).to_string());

    let service = Service::new(&[]);
    let lanes = json!([{ "id": "T1", "status": "ERROR", "duration_ms": 1.5, "issues": ["pii"] }]);
    let environment = json!({ "python_version": "3.12.4", "os_platform": "linux" });
    service.post([counted[0].clone(), nested(json!({ "lanes": lanes, "environment": environment }))]);
    service.send("POST", "/api/pipeline", &[], vibe_event(0, json!({})).to_string().as_bytes()).ok();
    let object = |key: String| (key.clone(), serde_json::from_slice::<Value>(&service.bucket.body(&key)).unwrap());
    write("raw-objects.json", service.bucket.keys("raw/").into_iter().map(object).collect::<Value>().to_string());
}
