use serde_json::{Value, json};

use crate::support::*;

fn fixed_cluster() -> (Service, Value) {
    let service = Service::new(&[("MIN_SOURCES", "3")]);
    service.feed(flats(0..5, json!({})));
    let id = service.clusters()[0]["cluster_id"].clone();
    service.wait(60);
    service.patch(&id, json!({ "status": "fixed", "fixed_in": "0.10.0", "note": "<b>&</b>" })).ok();
    (service, id)
}

/// The `id` and `updated` of each entry, newest first.
fn atom_entries(service: &Service) -> Vec<(String, String)> {
    let feed: atom_syndication::Feed = service.get("/v1/feed/atom.xml").text.parse().unwrap();
    feed.entries.into_iter().map(|entry| (entry.id, entry.updated.to_rfc3339())).collect()
}

#[test]
fn a_fix_holds_until_enough_sources_report_it_from_that_version_or_later() {
    let (service, id) = fixed_cluster();
    let announced = atom_entries(&service);
    let report = |senders: &[usize], version| {
        service.wait(60);
        service.feed(flats(senders.to_vec(), json!({ "forge_version": version })));
        service.cluster(&id).ok()["status"].take()
    };
    for version in ["0.9.9", "0.10.0rc1", "0.10.0-beta.2", "0.10.0.dev3", "0.10.0-nightly"] {
        assert_eq!(report(&[0, 1, 2, 3, 4], version), "fixed", "{version}");
    }
    assert_eq!(report(&[0; 50], "999.9.9"), "fixed");
    assert_eq!(report(&[1], "0.10"), "fixed");
    assert_eq!(atom_entries(&service), announced);
    assert_eq!(report(&[2], "0.10.1"), "regressed");

    let entries = atom_entries(&service);
    assert_eq!((entries.len(), &entries[1..]), (3, &announced[..]));
    assert!(service.get("/v1/feed/atom.xml").text.contains("&lt;b&gt;&amp;"));
    assert_eq!(service.get("/v1/feed/changelog.json").ok()["fixes"][0]["fixed_in"], "0.10.0");

    service.patch(&id, json!({ "status": "fixed", "fixed_in": "1000" })).ok();
    assert_eq!(report(&[0, 1, 2, 3], "0.10.1"), "fixed");
    let versions = service.cluster(&id).ok()["versions"].take();
    assert_eq!(
        json!([versions[0]["version"], versions[6]["version"], versions[6]["has_fix"]]),
        json!(["0.4.1", "0.10.1", false])
    );
}

#[test]
fn repeating_a_verdict_announces_nothing_new() {
    let (service, id) = fixed_cluster();
    let before = atom_entries(&service);
    service.wait(60);
    let cluster =
        service.patch(&id, json!({ "status": "fixed", "note": null, "issue_url": "https://example.org/1" })).ok();
    assert_eq!(
        json!([cluster["fixed_in"], cluster["note"], cluster["issue_url"]]),
        json!(["0.10.0", null, "https://example.org/1"])
    );
    assert_eq!(atom_entries(&service), before);
}

#[test]
fn a_bad_patch_names_its_field_and_changes_nothing() {
    let (service, id) = fixed_cluster();
    let before = service.patch(&id, json!({ "status": "open" })).ok();
    let cases = [
        (json!({ "status": "regressed" }), "status"),
        (json!({ "status": "fixed", "note": "lost" }), "fixed_in"),
        (json!({ "status": "fixed", "fixed_in": "soon" }), "fixed_in"),
        (json!({ "status": "muted", "fixed_in": "1.0" }), "fixed_in"),
        (json!({ "status": "fixed", "fixed_in": ["1.9.5", "1.9.7"] }), "fixed_in"),
        (json!({ "status": "fixed", "fixed_in": [] }), "fixed_in"),
        (json!({ "hidden": "yes" }), "hidden"),
        (json!({ "note": "a\u{0}" }), "note"),
        (json!({ "note": "a".repeat(1001) }), "note"),
        (json!({ "issue_url": "javascript:alert(1)" }), "issue_url"),
        (json!({ "issue_url": "https://a.example/\"><script>" }), "issue_url"),
        (json!({ "state": "muted" }), "the only fields"),
    ];
    for (patch, named) in cases {
        let reply = service.patch(&id, patch);
        assert_eq!(reply.error(), (400, "invalid_patch"));
        assert!(reply.json["error"]["message"].as_str().unwrap().starts_with(named), "{}", reply.text);
    }
    assert_eq!(service.admin("GET", &format!("clusters/{}", id.as_str().unwrap()), b"").ok(), before);
    assert_eq!(service.patch(&json!("0123456789ab"), json!({})).status, 404);
}

#[test]
fn every_admin_route_refuses_without_the_token() {
    let routes = [("POST", "analyze"), ("GET", "clusters"), ("GET", "export"), ("POST", "import")];
    let posts = ["withdraw", "webhook/test", "clusters/0123456789ab/merge", "clusters/0123456789ab/split"];
    let routes = routes.into_iter().chain(posts.map(|route| ("POST", route)));
    for (method, route) in routes.chain([("GET", "clusters/0123456789ab"), ("PATCH", "clusters/0123456789ab")]) {
        for (token, offered) in
            [("secret", ""), ("secret", "secret"), ("secret", "Bearer secre"), ("", "Bearer "), (" ", "Bearer  ")]
        {
            let service = Service::new(&[("ADMIN_TOKEN", token)]);
            let reply = service.send(method, &format!("/v1/admin/{route}"), &[("authorization", offered)], b"{}");
            assert_eq!((reply.status, &*reply.headers["Cache-Control"]), (401, "no-store"), "{route} {offered}");
            assert!(!reply.headers.contains_key("Access-Control-Allow-Origin"));
        }
    }
}

fn outline(service: &Service) -> Value {
    service.clusters().iter().map(|it| json!([it["status"], it["record_count"]])).collect()
}

#[test]
fn a_fixed_cluster_does_not_swallow_a_bug_that_shares_one_lane() {
    let (service, _) = fixed_cluster();
    service.feed(flats((0..300).map(|n| n % 30), json!({})));
    let other = json!({ "forge_version": "0.10.0", "lanes_failed": ["structure", "format"] });
    (0..8).for_each(|sender| service.feed([flat(sender, other.clone())]));
    assert_eq!(outline(&service), json!([["open", 8], ["fixed", 305]]));
}

#[test]
fn a_muted_cluster_does_not_swallow_another_type_class_or_label() {
    let failure = |kind, oscillation, issues: &[&str]| {
        let lanes = json!([{ "id": "T1", "status": "REPAIRED", "issues": issues }]);
        nested(
            json!({ "content": { "type": kind }, "loop": { "converged": false, "oscillation": oscillation }, "lanes": lanes }),
        )
    };
    for (kind, oscillation, issues) in
        [("TEXT", true, &[][..]), ("JSON", true, &[]), ("TEXT", false, &[]), ("JSON", false, &["new"])]
    {
        let service = Service::new(&[]);
        service.feed((0..30).map(|_| failure("JSON", false, &[])));
        service.patch(&service.clusters()[0]["cluster_id"], json!({ "status": "muted" })).ok();
        (0..30).for_each(|_| service.feed([failure(kind, oscillation, issues), failure(kind, oscillation, issues)]));
        assert_eq!(outline(&service), json!([["open", 60], ["muted", 30]]));
    }
}

#[test]
fn only_reports_received_after_the_verdict_count_and_the_reply_warns_of_the_others() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    let reports = |senders| flats(senders, json!({ "forge_version": "2.0.0" }));
    service.feed(reports(0..30));
    // These wait in R2 while the verdict is given.
    service.post(reports(30..40));
    service.world.milliseconds.set(1);
    let id = service.clusters()[0]["cluster_id"].take();
    let reply = service.patch(&id, json!({ "status": "fixed", "fixed_in": "2.0.0" })).ok();
    assert!(reply["warnings"][0].as_str().unwrap().contains(": 30."));

    service.feed(reports(0..4).into_iter().chain(flats(4..20, json!({ "forge_version": "dev" }))));
    assert_eq!((outline(&service), &service.cluster(&id).ok()["warnings"]), (json!([["fixed", 60]]), &json!([])));
    service.feed(reports(4..5));
    assert_eq!(outline(&service), json!([["regressed", 61]]));

    let feed: atom_syndication::Feed = service.get("/v1/feed/atom.xml").text.parse().unwrap();
    let links: std::collections::BTreeSet<_> =
        feed.entries.iter().map(|it| it.links[0].href.split('#').next()).collect();
    assert_eq!(links.len(), 3);
}

#[test]
fn a_backport_covers_its_own_release_line() {
    for (version, has_fix) in [
        ("1.9.4", false),
        ("1.9.5", true),
        ("1.9.12", true),
        ("1.10.0", false),
        ("2.0.3", false),
        ("2.1.0", true),
        ("3.0", true),
    ] {
        let (service, id) = fixed_cluster();
        let reply = service.patch(&id, json!({ "fixed_in": ["2.1.0", "1.9.5"] })).ok();
        assert_eq!(json!([reply["fixed_in"], reply["fixed_versions"]]), json!(["2.1.0", ["1.9.5", "2.1.0"]]));
        service.feed(flats(0..3, json!({ "forge_version": version })));
        assert_eq!(service.cluster(&id).ok()["status"] == "regressed", has_fix, "{version}");
    }
}
