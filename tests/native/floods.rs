//! Junk from few sources competes only with itself.

use serde_json::{Value, json};

use crate::support::*;

/// Every kind opens a cluster of its own, and the last two borrow what is real.
fn junk(n: usize) -> Value {
    let label = |kind: &str| format!("{kind}{n}");
    let mut changes = json!({
        "forge_version": format!("0.{n}"), "model": label("m"), "lanes_executed": [label("a")], "oscillation_detected": true,
        "lanes_failed": [label("a"), label("b")], "structural_shape": { label("k"): n, "kind": label("v") },
    });
    match n % 3 {
        0 => (changes["content_type"], changes["failure_class"]) = (label("t").into(), label("c").into()),
        1 => changes["lanes_failed"][1] = "early".into(),
        _ => {}
    }
    flat(n, changes)
}

fn flood(service: &Service, range: std::ops::Range<usize>) {
    for (network, batch) in (0..4).cycle().zip(range.map(junk).collect::<Vec<_>>().chunks(500)) {
        service.post_from(address(network), batch).ok();
    }
    service.analyze();
}

#[test]
fn a_flood_changes_no_real_cluster_count_or_report_and_stays_bounded() {
    let run = |junk_per_step: usize| {
        let service = Service::new(&[("MIN_SOURCES", "5")]);
        let real =
            |lane| json!({ "lanes_failed": [lane], "lanes_executed": ["early", "late", "triaged"], "model": lane });
        service.feed_from_crowd(flats(0..12, real("early")));
        service.post_from(address(0), &flats(0..1, real("triaged"))).ok();
        service.analyze();
        let triaged = service.admin("GET", "clusters", b"").ok()["clusters"][1]["cluster_id"].take();
        service.patch(&triaged, json!({ "note": "mine" })).ok();
        service.wait(20 * DAY);
        let finished = service.get("/v1/reports/2026-Q4.json").ok()["clusters"].take();

        // The late cause comes one record at a time, and first from a network that the flood also uses.
        let mut sizes = Vec::new();
        for (step, sender) in (3..9).enumerate() {
            let mut late = flat(sender, real("late"));
            late["timestamp"] = (START + 20 * DAY).into();
            service.post_from(address(sender), &[late]).ok();
            flood(&service, step * junk_per_step..(step + 1) * junk_per_step);
            sizes.push(service.database.number("SELECT sum(length(body)) FROM documents"));
        }
        assert!(sizes[5] < sizes[1] * 3 / 2 && sizes[5] < 16 << 20, "{sizes:?}");
        assert_eq!(service.get("/v1/reports/2026-Q4.json").ok()["clusters"], finished);
        assert_eq!(service.admin("GET", &format!("clusters/{}", triaged.as_str().unwrap()), b"").ok()["note"], "mine");
        let clusters =
            service.clusters().into_iter().map(|it| json!([it["title"], it["record_count"], it["model_distribution"]]));
        (clusters.collect::<Vec<_>>(), service.stats()["models"]["early"].take())
    };
    let (calm, flooded) = (run(0), run(6_000));
    assert_eq!((calm.0.len(), &calm), (2, &flooded));
}

#[test]
fn thousands_of_published_clusters_are_all_kept() {
    let service = Service::new(&[]);
    service.feed((0..5_000).map(junk));
    let stats = service.stats();
    assert_eq!(json!([stats["failure_clusters"], stats["unclustered_failures"]]), json!([5_000, 0]));
    assert_eq!(service.get("/v1/feed?offset=4990").ok()["clusters"].as_array().unwrap().len(), 10);
}
