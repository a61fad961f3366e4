use serde_json::json;

use crate::support::*;

#[test]
fn every_read_answers_head_and_conditional_requests() {
    let service = Service::new(&[]);
    let empty = service.public_documents();
    service.feed([flat(0, json!({})), nested(json!({}))]);
    let others = ["/v1/settings", "/v1/schema", "/v1/openapi.json"].map(String::from);
    for path in service.public_documents().into_keys().chain(empty.into_keys()).chain(others) {
        let (whole, head) = (service.get(&path), service.send("HEAD", &path, &[], b""));
        assert_eq!((&head.headers, &*head.text), (&whole.headers, ""), "{path}");
        assert_eq!(whole.headers["Access-Control-Allow-Origin"], "*");
        let etag = &whole.headers["ETag"];
        for (tags, status) in
            [(etag.clone(), 304), (format!("\"a\", W/{etag}"), 304), ("*".into(), 304), ("\"a\"".into(), 200)]
        {
            assert_eq!(service.send("GET", &path, &[("if-none-match", &tags)], b"").status, status, "{path} {tags}");
        }
        let refused = service.send("DELETE", &path, &[], b"");
        assert_eq!((refused.error(), &*refused.headers["Allow"]), ((405, "method_not_allowed"), "GET, HEAD, OPTIONS"));
    }
}

#[test]
fn a_bad_parameter_is_named_and_not_repeated() {
    let service = Service::new(&[]);
    for query in [
        "feed?limit=0",
        "feed?limit=1001",
        "feed?status=zz",
        "feed?content_type=%3Czz",
        "stats?product=zz",
        "feed/trends.json?interval=zz",
    ] {
        let reply = service.get(&format!("/v1/{query}"));
        let name = query.split(['?', '=']).nth(1).unwrap();
        assert!(
            reply.status == 400 && reply.text.contains(&format!("{name} must be")) && !reply.text.contains("zz"),
            "{query}"
        );
    }
}

#[test]
fn following_next_visits_each_matching_cluster_once() {
    let service = Service::new(&[]);
    service.feed((0..9).map(|n| {
        flat(n, json!({ "lanes_failed": [format!("l{n}")], "content_type": if n < 7 { "diff" } else { "json" } }))
    }));
    let (mut next, mut seen) = (json!("/v1/feed?limit=3&content_type=DIFF&status=open"), Vec::new());
    while let Some(url) = next.as_str() {
        let mut page = service.get(url.trim_start_matches(ORIGIN)).ok();
        seen.append(page["clusters"].as_array_mut().unwrap());
        next = page["next"].take();
    }
    let mut diffs = service.clusters();
    diffs.retain(|cluster| cluster["content_type_distribution"]["diff"] == 1.0);
    assert_eq!((seen.len(), seen), (7, diffs));
}

#[test]
fn a_cached_read_is_no_staler_than_the_setting_and_costs_nothing() {
    let service = Service::new(&[("CACHE_SECONDS", "10")]);
    assert_eq!(service.get("/v1/stats").headers["Cache-Control"], "public, max-age=10");
    service.post([flat(0, json!({}))]);
    service.wait(9);
    service.ledger_is_down.set(true);
    let cached = service.get("/v1/stats?ignored=1");
    assert_eq!(
        (&cached.json["records_collected"], &*cached.headers["Age"], service.bucket.lists.get()),
        (&json!(0), "9", 1)
    );
    service.wait(1);
    assert_eq!(service.get("/v1/stats").error(), (503, "ledger_unavailable"));
    service.ledger_is_down.set(false);
    assert_eq!(service.stats()["records_collected"], 1);
}

#[test]
fn rates_use_only_the_forms_that_report_successes() {
    let service = Service::new(&[]);
    let success = || nested(json!({ "result": { "passed": true } }));
    service.post(flats(0..2, json!({ "timestamp": START - 2 * DAY })));
    service.feed([
        flat(0, json!({ "content_type": "text", "lanes_failed": ["T2"] })),
        nested(json!({})),
        success(),
        success(),
        success(),
    ]);
    let expected = json!([
        { "time": "2026-12-19T00:00:00Z", "runs": 2, "failures": 2, "failure_rate": null },
        { "time": "2026-12-20T00:00:00Z", "runs": 0, "failures": 0, "failure_rate": null },
        { "time": "2026-12-21T00:00:00Z", "runs": 5, "failures": 2, "failure_rate": 0.25 },
    ]);
    assert_eq!(service.get("/v1/feed/trends.json").ok()["points"], expected);
    assert_eq!(service.get("/v1/feed/trends.json?interval=hour").ok()["points"].as_array().unwrap().len(), 49);

    let insights = service.get("/v1/insights").ok();
    let lane = insights["lane_failure_rates"].as_array().unwrap().iter().find(|it| it["lane"] == "T2").unwrap();
    assert_eq!(json!([lane["runs"], lane["failure_rate"], lane["share_of_failures"]]), json!([5, 0.25, 1.0]));
    assert_eq!(insights["oscillating_lane_pairs"], json!([{ "lanes": ["schema", "structure"], "count": 2 }]));
    assert_eq!(insights["iterations_by_content_type"][0]["content_type"], "diff");
    assert_eq!(insights["lane_timings"][0]["duration_ms"]["p50"], 1.2);
}

#[test]
fn a_report_covers_its_own_quarter_only() {
    let service = Service::new(&[("MIN_SOURCES", "3")]);
    service.feed(flats(0..5, json!({})).into_iter().chain(flats(0..3, json!({ "lanes_failed": ["old"] }))));
    service.wait(20 * DAY);
    let later = json!({ "timestamp": START + 20 * DAY, "forge_version": "0.5.0", "content_type": "json" });
    service.feed(
        flats(5..9, later)
            .into_iter()
            .chain([flat(0, json!({ "timestamp": START + 20 * DAY, "lanes_failed": ["old"] }))]),
    );

    let outline = |quarter| {
        let report = service.get(&format!("/v1/reports/{quarter}.json")).ok();
        let clusters = report["clusters"].as_array().unwrap().iter();
        let clusters: Vec<_> = clusters
            .map(|it| json!([it["record_count"], it["unique_deployments"], it["content_type_distribution"]]))
            .collect();
        json!([report["total_records_analyzed"], report["total_records_deleted"], report["forge_versions"], clusters])
    };
    assert_eq!(outline("2026-Q4"), json!([8, 8, ["0.4.1"], [[5, 5, { "diff": 1.0 }], [3, 3, { "diff": 1.0 }]]]));
    assert_eq!(outline("2027-Q1"), json!([5, 5, ["0.5.0"], [[4, 4, { "json": 1.0 }]]]));
    let list = service.get("/v1/reports").ok()["reports"].take();
    assert_eq!(
        json!([list[0]["complete"], list[1]["report_period"], list[1]["complete"]]),
        json!([false, "2026-Q4", true])
    );
    assert_eq!(service.get("/v1/reports/2026-Q3.json").status, 404);
}
