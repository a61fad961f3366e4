//! Projects by configuration.

use serde_json::json;

use crate::support::*;

fn post_to(service: &Service, name: &str, count: usize) -> Fetched {
    service.send("POST", &format!("/v1/ingest/{name}"), &[], json!(flats(0..count, json!({}))).to_string().as_bytes())
}

#[test]
fn each_project_has_its_own_data_and_an_unknown_one_is_not_found() {
    let service = Service::new(&[PROJECTS, ("DEFAULT_PRODUCT", "mycli")]);
    post_to(&service, "mycli", 3).ok();
    service.feed(flats(0..2, json!({})));
    let counts = ["", "?product=forge", "?product=vibe-tools"]
        .map(|it| service.get(&format!("/v1/stats{it}")).ok()["failures"].take());
    assert_eq!(counts, [3, 2, 0]);
    assert!(service.get("/v1/feed/atom.xml?product=forge").text.contains("#/clusters?product=forge"));
    let projects = service.get("/v1/projects").ok()["projects"].take();
    assert_eq!(json!([projects[0]["title"], projects[2]["name"], projects[2]["id"]]), json!(["FORGE", "mycli", 7]));
    for path in ["/v1/ingest/nobody", "/v1/ingest/a%20b", "/api/8/envelope/", "/api/x/envelope/"] {
        assert_eq!(service.send("POST", path, &[], b"{}").error(), (404, "not_found"), "{path}");
    }
}

#[test]
fn a_bad_or_removed_entry_is_named_and_loses_nothing() {
    let bad = [
        ("{", "PROJECTS must be"),
        (r#"[{"name": "my cli"}]"#, "PROJECTS[0].name"),
        (r#"[{"name": "a", "id": 7}, {"name": "mycli", "id": 7}]"#, "PROJECTS[1].id"),
        (r#"[{"name": "mycli", "modules": "mycli"}]"#, "PROJECTS[0].modules"),
        (r#"[{"name": "mycli", "repository": "javascript:1"}]"#, "PROJECTS[0].repository"),
        ("[]", "valid"),
    ];
    for (setting, named) in bad {
        let service = Service::new(&[PROJECTS]);
        post_to(&service, "mycli", 3).ok();
        service.analyze();
        post_to(&service, "mycli", 2).ok();

        let service = service.redeploy(&[("PROJECTS", setting)]);
        assert!(service.get("/v1/health").ok()["components"]["settings"]["detail"].as_str().unwrap().contains(named));
        assert_eq!(post_to(&service, "mycli", 1).status, if setting == "[]" { 404 } else { 503 });
        service.wait(DAY);
        service.feed([flat(0, json!({}))]);
        assert_eq!(service.redeploy(&[PROJECTS]).get("/v1/feed?product=mycli").ok()["clusters"][0]["record_count"], 5);
    }
}

#[test]
fn a_backlog_in_one_project_leaves_the_others_current() {
    let service = Service::new(&[PROJECTS]);
    (0..1_700).for_each(|_| drop(post_to(&service, "forge", 1).ok()));
    service.wait(60);
    (0..30).for_each(|_| drop(post_to(&service, "mycli", 1).ok()));
    service.cron();
    assert_eq!(
        json!([service.get("/v1/stats?product=mycli").ok()["records_analyzed"], service.stats()["records_analyzed"]]),
        json!([30, 470])
    );
}
