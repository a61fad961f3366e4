//! What the SDKs of each language really send, from `tests/fixtures/envelopes/`.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

const MARKER: &str = "Zqmarker";

fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/fixtures/envelopes/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn cases() -> Vec<Value> {
    serde_json::from_str(&fixture("cases.json")).unwrap()
}

fn texts(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().unwrap().iter().map(|text| text.as_str().unwrap())
}

fn files(case: &Value) -> Vec<&str> {
    case["bugs"].as_array().unwrap().iter().flat_map(|bug| texts(&bug["events"])).collect()
}

fn event_in(name: &str) -> Value {
    let text = fixture(name);
    serde_json::from_str(if name.ends_with(".json") { &text } else { text.lines().nth(2).unwrap() }).unwrap()
}

fn service_for(case: &Value) -> Service {
    Service::new(&[("PROJECTS", &json!([{ "name": "mycli", "id": 7, "modules": case["modules"] }]).to_string())])
}

/// The raw objects, and then the ledger, the export and every public document, in lower case.
fn everything(service: &Service) -> String {
    let raw = service.bucket.keys("").into_iter().flat_map(|key| [service.bucket.body(&key), key.into()]);
    let raw = String::from_utf8_lossy(&raw.flatten().collect::<Vec<_>>()).into_owned();
    service.analyze();
    let served: String = service.public_documents().into_values().collect();
    [raw, service.everything_stored(), service.admin("GET", "export", b"").text, served].concat().to_lowercase()
}

#[test]
fn each_bug_is_one_cluster_named_for_its_type_and_function() {
    for case in cases() {
        let (service, name) = (service_for(&case), &case["case"]);
        for file in files(&case).into_iter().chain(texts(&case["ignored"])) {
            let route = if file.ends_with(".json") { "/api/7/store/" } else { "/api/7/envelope/" };
            let reply = service.send("POST", route, &[], fixture(file).as_bytes()).ok();
            let is_dropped = |warning: &Value| warning["code"] == "field_dropped";
            assert!(reply["accepted"] == 1 && !reply["warnings"].as_array().unwrap().iter().any(is_dropped), "{reply}");
        }
        let kept = everything(&service);
        for text in texts(&case["never"]) {
            assert!(!kept.contains(&text.to_lowercase()), "{name} kept {text}");
        }

        let mut clusters = service.get("/v1/feed?product=mycli").ok()["clusters"].as_array().unwrap().clone();
        for bug in case["bugs"].as_array().unwrap() {
            let is_it = |cluster: &Value| {
                let title = cluster["title"].as_str().unwrap();
                bug["type"].as_str().is_none_or(|kind| title.starts_with(&format!("{kind} in ")))
                    && bug["function"].as_str().map_or(!title.contains(" in "), |function| title.ends_with(function))
                    && cluster["record_count"] == texts(&bug["events"]).count()
            };
            let titles: Vec<_> = clusters.iter().map(|it| (it["title"].clone(), it["record_count"].clone())).collect();
            clusters.remove(clusters.iter().position(is_it).unwrap_or_else(|| panic!("{name}: {bug} in {titles:?}")));
        }
        assert!(clusters.is_empty(), "{name}: {clusters:?}");
    }
}

#[test]
fn each_platform_gives_its_frame_file_line_runtime_and_system() {
    let expected = [
        ("go-closure", "netip.parseAddrError example.org/notes/peers:OrderPeers peers/peers.go:10 go-1.26 linux"),
        (
            "go-preview",
            "runtime.errorString example.org/notes/notebook.Notebook:NewestTagged notebook/notebook.go:16 go-1.26 linux",
        ),
        ("ruby-3.1-closure", "ArgumentError notes.reminders:due_dates lib/notes/reminders.rb:7 ruby-3.1 linux"),
        ("ruby-4.0-closure", "ArgumentError notes.reminders:due_dates lib/notes/reminders.rb:7 ruby-4.0 linux"),
        (
            "java-closure",
            "DateTimeParseException org.sample.notes.Reminders:dueDates org/sample/notes/Reminders.java:10 java-17.0 -",
        ),
        ("php-closure", "JsonException Sample.Notes.Reminders:dueDates src/Reminders.php:9 php-8.2 linux"),
        ("dotnet-closure", "ArgumentException Sample.Notes.Reminders:DueDays Reminders.cs:10 dotnet-10.0 linux"),
        ("rust-debug-1-closure", "panic pocket_notes.excerpt:shorten_titles src/excerpt.rs:4 rustc-1.95 linux"),
        ("rust-line-tables-closure", "panic pocket_notes.excerpt:shorten_titles src/excerpt.rs:4 rustc-1.95 linux"),
        ("deno-closure", "URIError notes.src.links:decodeLinks src/links.js:2 deno-2.8 linux"),
        ("node-bundle-2", "TypeError mycli.dist.store:titles dist/store.js:6 node-22.23 -"),
        ("python-module-main", "IndexError mycli.__main__:main mycli/__main__.py:11 - -"),
    ];
    for (name, expected) in expected {
        let file = format!("{name}.envelope");
        let case = cases().into_iter().find(|case| files(case).contains(&&*file)).unwrap();
        let record = crate::crashes::read(&texts(&case["modules"]).collect::<Vec<_>>(), &event_in(&file)).unwrap();
        let text = |value: &Value| value.as_str().unwrap_or("-").to_owned();
        let crash = &record["body"]["crash"];
        let site = format!("{}:{}", text(&crash["file"]), crash["line"]);
        let found = [text(&crash["exception_type"]), text(&crash["frames"][0]), site];
        assert_eq!([found.join(" "), text(&record["runtime"]), text(&record["system"])].join(" "), expected);
    }
}

fn field_names(value: &Value, names: &mut BTreeSet<String>) {
    for (name, member) in value.as_object().into_iter().flatten() {
        names.insert(name.clone());
        field_names(member, names);
    }
    for element in value.as_array().into_iter().flatten() {
        field_names(element, names);
    }
}

/// Replaces the field wherever it is, and gives every object a member that is named for the marker.
fn mark(value: &mut Value, field: &str, text: &str) {
    for element in value.as_array_mut().into_iter().flatten() {
        mark(element, field, text);
    }
    let Some(object) = value.as_object_mut() else { return };
    for member in object.values_mut() {
        mark(member, field, text);
    }
    // The name of a function in the project's own file is the project's, and so is that of a type in a public module.
    let is_projects = |name| {
        object
            .get(name)
            .and_then(Value::as_str)
            .is_some_and(|it| it.to_lowercase().contains("notes") || it.contains("mycli"))
    };
    let is_kept = field == "function" && ["module", "package", "abs_path", "filename"].into_iter().any(is_projects);
    if let Some(member) = object.get_mut(field).filter(|_| !is_kept) {
        *member = if member.is_array() { json!([text]) } else { json!(text) };
    }
    if field == "type" && object.contains_key("value") {
        object.insert("module".into(), json!(text));
    }
    object.insert(MARKER.into(), json!(text));
}

#[test]
fn a_marker_in_any_field_is_neither_stored_nor_served() {
    let texts = [MARKER.to_owned(), format!("/home/{MARKER}/lib/{MARKER}.py"), format!("{MARKER}.{MARKER}")];
    for case in cases() {
        let (service, mut replies, mut stored) = (service_for(&case), String::new(), 0);
        for file in files(&case) {
            let (mut event, mut names) = (event_in(file), BTreeSet::new());
            event.as_object_mut().unwrap().remove("event_id");
            for name in ["event_id", "fingerprint", "user", "tags", "transaction", "environment", "dist", "message"] {
                let filler = if name == "fingerprint" { json!([]) } else { Value::Null };
                event.as_object_mut().unwrap().entry(name).or_insert(filler);
            }
            field_names(&event, &mut names);
            // JavaScript's types have no module: they are judged by who made them, which `crashes.rs` tries.
            names.retain(|name| name != "type" || !matches!(event["platform"].as_str(), Some("node" | "javascript")));
            let mut body = format!("{}\n", json!({ "trace": MARKER, "dsn": MARKER }));
            for (name, text) in names.iter().flat_map(|name| texts.iter().map(move |text| (name, text))) {
                let mut marked = event.clone();
                mark(&mut marked, name, text);
                let kept = crate::crashes::read(&self::texts(&case["modules"]).collect::<Vec<_>>(), &marked);
                assert!(!json!(kept).to_string().contains(MARKER), "{file}, {name} = {text}: {kept:?}");
                if *text == MARKER {
                    body += &format!("{}\n{marked}\n", json!({ "type": "event", "filename": MARKER }));
                }
            }
            let reply = service.send("POST", "/api/7/envelope/", &[], body.as_bytes());
            replies += &reply.text;
            stored += reply.ok()["accepted"].as_u64().unwrap();
        }
        let kept = everything(&service) + &replies.to_lowercase();
        assert!(
            stored > 20 && kept.contains("\"frames\"") && !kept.contains(&MARKER.to_lowercase()),
            "{}",
            case["case"]
        );
    }
}
