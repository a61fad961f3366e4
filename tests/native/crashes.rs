//! Sentry's envelopes.

mod frames;
mod identity;
mod sessions;

use forge_telemetry::{
    ingest::{Encoding, Protocol, judge},
    record::{Product, Sender, Timestamp},
    settings::Project,
};
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use crate::support::*;

/// The records that an envelope becomes, as they would be stored.
fn records(modules: &[&str], body: &[u8], address: &str) -> Vec<Value> {
    let modules = modules.iter().map(|&name| name.to_owned()).collect();
    let project = Project { modules, sessions: true, ..Project::named(Product::FORGE) };
    let sender = Sender::of_address(Some(address), false);
    let judged = judge(Protocol::Sentry, &project, body, Encoding::Identity, sender, Timestamp(START)).unwrap();
    judged.records.iter().map(|record| json!(record)).collect()
}

pub fn read(modules: &[&str], event: &Value) -> Option<Value> {
    records(modules, &envelope(event), "192.0.2.1").pop()
}

fn post(service: &Service, body: &[u8]) -> Fetched {
    service.send("POST", "/api/7/envelope/?sentry_key=any", &[], body)
}

fn clusters_of(events: impl IntoIterator<Item = Value>) -> Vec<Value> {
    let service = Service::new(&[PROJECTS]);
    for event in events {
        post(&service, &envelope(&event)).ok();
    }
    service.analyze();
    assert!(!service.everything_stored().to_lowercase().contains("their"));
    service.get("/v1/feed?product=mycli").ok()["clusters"].as_array().unwrap().clone()
}

fn outline(event: Value) -> Value {
    let cluster = clusters_of([event]).remove(0);
    json!([cluster["title"], cluster["frames"]])
}

#[test]
fn a_crash_keeps_its_type_its_own_frames_and_little_else() {
    let service = Service::new(&[PROJECTS]);
    let frames = ["json:loads", "mycli.config:load", "myclient:their_code", "mycli:main", "__main__:their_script"];
    let changes = json!({
        "release": "@acme/cli@v1.2.3", "server_name": "their-host", "extra": { "argv": ["their"] }, "raised": { "value": "their text" },
        "contexts": { "os": { "name": "Debian", "kernel_version": "their" } }, "user": { "email": "their" },
    });
    let event = envelope(&crash(0, &frames, changes));
    for _ in 0..2 {
        assert_eq!(post(&service, &event).ok()["accepted"], 1);
    }
    assert!(
        service
            .bucket
            .keys("raw/")
            .iter()
            .all(|key| !String::from_utf8(service.bucket.body(key)).unwrap().contains("their"))
    );
    service.analyze();
    let cluster = service.cluster(&service.get("/v1/feed?product=mycli").ok()["clusters"][0]["cluster_id"]).ok();
    let expected = json!({
        "title": "KeyError in mycli.config.load", "exception_type": "KeyError", "frames": ["mycli.config.load", "mycli.main"],
        "record_count": 1, "unique_deployments": 1, "forge_version_counts": { "1.2.3": 1 }, "kind": "crash",
        "runtime_distribution": { "cpython-3.13": 1.0 }, "os_platform_distribution": { "linux": 1.0 },
    });
    expected.as_object().unwrap().iter().for_each(|(name, value)| assert_eq!(&cluster[name], value, "{name}"));
}

#[test]
fn nodes_receivers_and_aliases_are_cut() {
    let frames =
        ["mycli.lib:core:TheirSubclass.parse", "@acme.cli.dist:cli:Object.f [as theirName]", "mycli:index:async ?"];
    let expected = json!(["KeyError in mycli.lib.core.parse", ["mycli.lib.core.parse", "@acme.cli.dist.cli.f"]]);
    assert_eq!(outline(crash(0, &frames, json!({ "platform": "node" }))), expected);
}

#[test]
fn a_type_that_the_user_defined_is_not_stored() {
    let frame = |module, path| json!({ "module": module, "function": "f", "abs_path": path });
    let (own, library) =
        (frame("mycli", "/lib/site-packages/mycli.py"), frame("yaml.parser", "/lib/site-packages/yaml/parser.py"));
    let (script, own_js) =
        (frame("their_app", "/home/their/their_app.js"), frame("mycli:index", "/node_modules/mycli/index.js"));
    for (platform, kind, module, frames, shown) in [
        ("python", "TheirError", json!("__main__"), json!([own]), "Exception"),
        ("python", "TheirError", json!("their_app.errors"), json!([own]), "Exception"),
        ("python", "ConfigError", json!("mycli.errors"), json!([own]), "ConfigError"),
        ("python", "JSONDecodeError", json!("json.decoder"), json!([own]), "JSONDecodeError"),
        ("python", "ParserError", json!("yaml.parser"), json!([own, library]), "ParserError"),
        ("node", "TheirError", json!(null), json!([own_js, script]), "Exception"),
        ("node", "their free text", json!(null), json!([own_js]), "Exception"),
        ("node", "TypeError", json!(null), json!([own_js, script]), "TypeError"),
        ("node", "ConfigError", json!(null), json!([script, own_js]), "ConfigError"),
    ] {
        let raised = json!({ "type": kind, "module": module, "stacktrace": { "frames": frames } });
        let title = outline(crash(0, &[], json!({ "platform": platform, "raised": raised })))[0].take();
        assert_eq!(title.as_str().unwrap().split(' ').next(), Some(shown), "{kind} of {module}");
    }
}

#[test]
fn crashes_group_by_exact_signature_with_recursion_collapsed() {
    let overflow = |start: usize, leaf: &'static [&'static str]| {
        let cycle = ["mycli:walk", "mycli:visit"].into_iter().cycle().skip(start).take(990 + start);
        crash(
            0,
            &leaf.iter().copied().chain(cycle).chain(["mycli:main"]).collect::<Vec<_>>(),
            json!({ "raised": { "type": "RecursionError" } }),
        )
    };
    let nested =
        |depth| crash(0, &[&["mycli:get"][..], &vec!["mycli:walk"; depth], &["mycli:main"]].concat(), json!({}));
    let called_by = |caller| crash(0, &["mycli:a", "mycli:b", "mycli:c", "mycli:d", "mycli:e", caller], json!({}));
    let events = [
        [overflow(0, &[]), overflow(1, &[]), overflow(0, &["mycli:helper"]), overflow(1, &["mycli:other_helper"])]
            .to_vec(),
        [nested(1), nested(2), nested(40)].to_vec(),
        [called_by("mycli:x"), called_by("mycli:y")].to_vec(),
        [crash(0, &["mycli:a", "mycli:b", "mycli:c", "mycli:d"], json!({})), crash(0, &["their:f"], json!({}))]
            .to_vec(),
    ];
    let found: Vec<_> = clusters_of(events.concat())
        .iter()
        .map(|it| (it["record_count"].as_u64().unwrap(), it["title"].as_str().unwrap().to_owned()))
        .collect();
    let counts: Vec<_> = found.iter().map(|it| it.0).collect();
    let titles: std::collections::BTreeSet<_> = found.iter().map(|it| &*it.1).collect();
    assert!(counts == [4, 3, 2, 1, 1] && titles.len() == 5 && titles.contains("KeyError"), "{found:?}");
}

#[test]
fn other_items_and_events_that_are_no_crash_are_acknowledged_without_a_write() {
    let service = Service::new(&[PROJECTS]);
    let bodies = [
        b"{}\n{\"type\":\"session\"}\n{\"sid\":1}\n{\"type\":\"attachment\",\"length\":4}\n\xff\n{\n".to_vec(),
        b"{}".to_vec(),
        envelope(&json!({ "message": "hello" })),
        envelope(&crash(0, &[], json!({ "raised": { "type": null } }))),
        envelope(&crash(0, &["mycli:main"], json!({ "raised": { "type": "KeyboardInterrupt" } }))),
    ];
    for body in bodies {
        assert_eq!(post(&service, &body).ok()["rejected"], 0);
    }
    assert_eq!((service.bucket.keys("").len(), service.gate_calls.get()), (0, 0));
}

#[test]
fn a_damaged_item_does_not_sink_its_neighbours_and_a_damaged_envelope_says_why() {
    let service = Service::new(&[PROJECTS, ("RATE_LIMIT", "10")]);
    let good = || {
        String::from_utf8(envelope(&crash(0, &["mycli:main"], json!({ "extra": "?" })))).unwrap()[3..]
            .replace("\"?\"", "NaN")
    };
    let damaged = [
        "{\"type\":\"event\"}\n{\"cut\n",
        "not a header\n",
        "{\"type\":\"event\",\"length\":7}\n{\"a\":\"long\"}\n",
        "{\"type\":\"x\",\"length\":99999}\nab\n",
    ];
    for item in damaged {
        let reply = post(&service, format!("{{}}\n{}{item}{}", good(), good()).as_bytes()).ok();
        assert_eq!(json!([reply["accepted"], reply["rejected"]]), json!([2, 1]), "{item}");
        assert_eq!(post(&service, format!("{{}}\n{item}").as_bytes()).error(), (400, "no_valid_records"));
    }
    for body in ["", "[]\n", "{\"dsn\n{}"] {
        assert_eq!(post(&service, body.as_bytes()).error(), (400, "invalid_envelope"));
    }
    let limited = post(&service, format!("{{}}\n{}", good().repeat(3)).as_bytes());
    assert_eq!((limited.status, &*limited.headers["X-Sentry-Rate-Limits"]), (429, "60:error:project"));
    assert_eq!(post(&service, &gzip(&vec![b' '; (8 << 20) + 1])).status, 413);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), cases: 400, ..Default::default() })]

    #[test]
    fn a_damaged_envelope_is_answered_and_whatever_it_stores_can_be_read(
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&b"{}[]\",:\\\n-9e.\xff\0 @"[..])), 1..4),
    ) {
        let mut body = envelope(&crash(0, &["mycli.config:load", "mycli:main"], json!({})));
        for (place, byte) in edits {
            *place.get_mut(&mut body) = byte;
        }
        let service = Service::new(&[PROJECTS]);
        prop_assert!(matches!(post(&service, &body).status, 200 | 400));
        let stored = service.bucket.keys("raw/").len();
        prop_assert_eq!(&service.analyze()["records"], stored);
    }
}
