//! Very many one-off failures, and a project that is full.

use serde_json::{Value, json};

use crate::support::*;

fn send(service: &Service, sender: usize, functions: impl Iterator<Item = String>) {
    let item = |function| {
        let mut event = Bug { frames: &[&format!("mycli:{function}")], text: None, ..BUG }.event(sender);
        event["timestamp"] = service.world.now.get().into();
        format!("{{\"type\":\"event\"}}\n{event}\n")
    };
    let body = format!("{{}}\n{}", functions.map(item).collect::<String>());
    service.send("POST", "/api/7/envelope/", &[("cf-connecting-ip", address(sender))], body.as_bytes()).ok();
}

const CLUSTERED: &str = "SELECT sum(value ->> '$[1].summary.records') \
                         FROM documents, json_each(CAST(body AS TEXT), '$.signatures') WHERE documents.key GLOB 'cluster/*'";

#[test]
fn crashes_that_gain_a_source_a_day_are_published_amid_ten_thousand_one_offs_a_day() {
    let service = Service::for_crashes();
    for day in 0..5 {
        for sender in 0..50 {
            send(&service, sender, (0..200).map(|n| format!("once_{day}_{sender}_{n}")));
            if sender == 7 * day {
                send(&service, sender, (0..20).map(|n| format!("real_{n}")));
            }
            if sender % 25 == 24 {
                service.analyze();
            }
        }
        assert_eq!(service.clusters().len(), if day < 4 { 0 } else { 20 }, "day {day}");
        service.wait(DAY);
    }
    assert!(service.clusters().iter().all(|it| it["title"].as_str().unwrap().starts_with("KeyError in mycli.real_")));
    let (stats, clustered) = (service.stats(), service.database.number(CLUSTERED));
    assert_eq!(stats["failures"], 50_100);
    // The twenty may have had places among those that wait.
    assert!((3_980..=4_000).contains(&stats["unpublished_clusters"].as_u64().unwrap()));
    assert_eq!(stats["unclustered_failures"], 50_100 - clustered);
    assert!(stats["evicted_clusters"].as_u64().unwrap() >= 46_000);
}

/// Opening 20,000 clusters is slow, so the count of those that are kept is raised by hand.
fn full_service() -> Service {
    let service = Service::new(&[PROJECTS, ("DEFAULT_PRODUCT", "mycli")]);
    send(&service, 0, ["silent", "triaged", "busy"].map(String::from).into_iter());
    service.analyze();
    // Of the terms that all three have, hiding leaves the counts of all clusters and of kept ones.
    service.patch(&service.all_ids()[1], json!({ "hidden": true })).ok();
    let [three, full] = [3u64, 20_000].map(|count| format!("{:016X}", count.swap_bytes()));
    let raise = "UPDATE term_counts SET pairs = unhex(replace(hex(pairs), ?, ?))";
    service.database.connection.execute(raise, [three, full]).unwrap();
    service
}

fn opens(service: &Service, function: &str) -> bool {
    send(service, 0, [function.to_owned()].into_iter());
    service.analyze();
    service.get(&format!("/v1/feed?q=mycli.{function}")).ok()["total"] == 1
}

fn health(service: &Service) -> Value {
    service.get("/v1/health").json["components"]["projects"].take()
}

#[test]
fn a_full_project_says_so_and_deleting_frees_room() {
    let service = full_service();
    assert!(!opens(&service, "refused"));
    let detail = health(&service)["detail"].to_string();
    assert!(
        health(&service)["status"] == "degraded" && detail.contains("mycli") && detail.contains("/v1/admin/delete")
    );
    service.admin("POST", "delete", json!({ "ids": [service.all_ids()[0]] }).to_string().as_bytes()).ok();
    assert!(opens(&service, "admitted"));
    assert_eq!(json!([service.stats()["evicted_clusters"], service.stats()["unclustered_failures"]]), json!([1, 1]));
}

#[test]
fn in_a_full_project_only_what_is_long_silent_and_untriaged_gives_way() {
    let service = full_service();
    service.wait(91 * DAY);
    assert!(opens(&service, "busy") && opens(&service, "first") && !opens(&service, "second"));
    let titles = column(&service.all_clusters(), "title");
    assert_eq!(titles, json!(["triaged", "busy", "first"].map(|it| format!("KeyError in mycli.{it}"))));
}
