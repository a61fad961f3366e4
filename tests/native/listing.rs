//! Filters, orders and titles, and how many rows they read.

use serde_json::{Value, json};

use crate::support::*;

fn named(function: &str) -> [String; 1] {
    [format!("mycli:{function}")]
}

fn send(service: &Service, function: &str, release: &str, senders: std::ops::Range<usize>) {
    service.crashes(senders, Bug { frames: &[&named(function)[0]], release, ..BUG });
}

/// The functions in the titles.
fn functions(feed: Value) -> String {
    let clusters = feed["clusters"].as_array().unwrap();
    assert_eq!(feed["total"], clusters.len());
    clusters.iter().map(|it| it["title"].as_str().unwrap().rsplit('.').next().unwrap()).collect::<Vec<_>>().join(" ")
}

fn used_service() -> Service {
    let service = Service::for_crashes();
    for (function, release, senders) in [
        ("old", "1.9.0", 0..6),
        ("old", "2.1.0", 0..20),
        ("quiet_before", "1.9.0", 0..4),
        ("quiet_before", "2.1.0", 0..10),
        ("new", "2.1", 0..7),
        ("waiting", "2.1.0", 0..2),
        ("hidden", "2.10.0", 0..5),
    ] {
        send(&service, function, release, senders);
    }
    service.patch(&service.all_ids()[4], json!({ "hidden": true, "note": "Quux" })).ok();
    service
}

#[test]
fn filters_match_only_what_the_reader_may_see() {
    let service = used_service();
    for (query, public, admin) in [
        ("version=1.9.0", "old", "old quiet_before"),
        ("version=mycli@v2.1.0", "old quiet_before new", "old quiet_before new waiting"),
        ("new_in=2.1.0", "new", "new waiting"),
        ("new_in=1.9.0", "old", "old quiet_before"),
        ("version=2.1.0&new_in=1.9.0&status=open&content_type=crash", "old", "old quiet_before"),
        ("hidden=1", "old quiet_before new", "hidden"),
        ("published=0&hidden=0", "old quiet_before new", "waiting"),
        ("q=keyerror+QUIET", "quiet_before", "quiet_before"),
        ("q=quux", "", "hidden"),
        ("q=%25", "", ""),
    ] {
        let found =
            [service.get(&format!("/v1/feed?{query}")), service.admin("GET", &format!("clusters?{query}"), b"")];
        assert_eq!(found.map(|it| functions(it.ok())), [public, admin], "{query}");
    }
    let releases = service.get("/v1/releases").ok()["releases"].take();
    assert_eq!(
        json!([releases[1]["new_clusters"], releases[1]["first_seen_clusters"][0]["record_count"]]),
        json!([1, 7])
    );
}

#[test]
fn each_order_holds_within_one_day_and_next_keeps_the_query() {
    let service = used_service();
    for (query, expected) in [
        ("sort=first_seen", "hidden waiting new quiet_before old"),
        ("sort=records&order=asc", "waiting hidden new quiet_before old"),
        ("sort=sources", "old quiet_before new hidden waiting"),
        ("sort=title", "hidden new old quiet_before waiting"),
        ("sort=version&q=n+mycli.n", "new"),
    ] {
        assert_eq!(functions(service.admin("GET", &format!("clusters?{query}"), b"").ok()), expected, "{query}");
    }
    assert!(functions(service.admin("GET", "clusters?sort=version", b"").ok()).starts_with("hidden"));
    let next = service.get("/v1/feed?limit=1&version=2.1.0&sort=records&order=asc&q=in+mycli").ok()["next"].take();
    let second = service.get(&next.as_str().unwrap().replace(ORIGIN, "")).ok();
    assert_eq!(second["clusters"][0]["record_count"], 14);
    assert_eq!(
        service.admin("GET", "clusters?ids=1&limit=1&sort=first_seen&order=asc", b"").ok()["ids"],
        json!(service.all_ids())
    );
    assert_eq!(service.get("/v1/feed?sort=sources").status, 400);
    assert_eq!(json!([service.clusters()[0]["sources"], service.all_clusters()[3]["sources"]]), json!([null, 2]));
}

/// Every list, for both readers, in every order.
fn all_lists(service: &Service) -> Vec<(String, Value)> {
    let sorts = ["score", "records", "recent", "first_seen", "last_seen", "title", "status", "version"];
    let filters = ["", "version=2.0.0", "version=1.0.0&status=open", "new_in=2.0.0", "q=f1", "offset=37"];
    let mut lists = Vec::new();
    for (sort, order) in sorts.into_iter().flat_map(|sort| [(sort, "asc"), (sort, "desc")]) {
        for filter in filters {
            let query = format!("sort={sort}&order={order}&limit=40&{filter}");
            let replies =
                [service.get(&format!("/v1/feed?{query}")), service.admin("GET", &format!("clusters?{query}"), b"")];
            lists.extend(replies.map(|reply| (query.clone(), reply.ok())));
        }
    }
    lists
}

fn crash_in(service: &Service, functions: impl Iterator<Item = usize>, sender: usize, release: &str) {
    let item = |n| {
        let event = Bug { frames: &[&named(&format!("f{n}"))[0]], release, ..BUG }.event(sender);
        format!("{{\"type\":\"event\"}}\n{event}\n")
    };
    let body = format!("{{}}\n{}", functions.map(item).collect::<String>());
    service.send("POST", "/api/7/envelope/", &[("cf-connecting-ip", address(sender))], body.as_bytes()).ok();
    service.analyze();
}

#[test]
fn lists_are_the_same_whether_or_not_busy_clusters_have_had_their_rows_written() {
    let service = Service::new(&[PROJECTS, ("DEFAULT_PRODUCT", "mycli")]);
    crash_in(&service, 0..300, 0, "1.0.0");
    // More than have places, and in an order that is not that of their rows.
    for sender in 1..6 {
        crash_in(&service, (0..320).rev().filter(|n| n % (sender + 1) == 0), sender, ["1.0.0", "2.0.0"][sender % 2]);
    }
    for (function, patch) in [("f240", json!({ "status": "muted" })), ("f180", json!({ "hidden": true }))] {
        let feed = service.get(&format!("/v1/feed?q=mycli.{function}")).ok();
        service.patch(&feed["clusters"][0]["cluster_id"], patch).ok();
    }
    assert_eq!(service.database.number("SELECT count(*) FROM busy, json_each(CAST(entries AS TEXT))"), 126);
    let before = all_lists(&service);

    // A changed setting starts a sweep.
    let service = service.redeploy(&[PROJECTS, ("DEFAULT_PRODUCT", "mycli"), ("CLUSTER_DISTANCE", "11")]);
    service.analyze();
    assert_eq!(service.database.number("SELECT count(*) FROM busy"), 0);
    for (before, after) in before.into_iter().zip(all_lists(&service)) {
        assert_eq!(before, after);
    }
}

#[test]
fn a_first_page_costs_the_same_in_a_busy_project_ten_times_the_size() {
    let [small, large] = [150, 1_500].map(|clusters| {
        let service = Service::new(&[PROJECTS, ("DEFAULT_PRODUCT", "mycli")]);
        for (sender, start) in (0..2).flat_map(|sender| (0..clusters).step_by(150).map(move |start| (sender, start))) {
            crash_in(&service, start..start + 150, sender, "1.0.0");
        }
        service.database.steps_of(|| drop(service.get("/v1/feed?limit=5").ok()))
    });
    assert!(large < small * 11 / 10, "{small} {large}");
}

#[test]
fn a_title_is_shared_by_what_clusters_are_called_now() {
    let service = Service::new(&[]);
    let send = |senders, lane: &str, class: &str| {
        service.feed(flats(senders, json!({ "lanes_failed": [lane], "failure_class": class })));
    };
    send(0..3, "one", "oscillation");
    send(0..2, "two", "oscillation");
    let titles = || column(&service.clusters(), "title");
    let (before, ids) = (titles(), service.all_ids());
    // As if an analysis had changed the titles, and their rows still had the old ones.
    send(0..3, "one", "oscillation");
    send(0..2, "two", "oscillation");
    let stale = "UPDATE cluster_index SET title = ?";
    assert_eq!(service.database.connection.execute(stale, [before[1].as_str().unwrap()]).unwrap(), ids.len());
    assert_eq!(titles(), before);
}

#[test]
fn the_same_cluster_has_the_id_in_its_title_everywhere() {
    let service = Service::for_crashes();
    service.crashes(0..2, Bug { text: Some("private[x]"), line: Some(1), ..BUG });
    service.crashes(0..5, BUG);
    service.crashes(0..30, Bug { text: Some("other[x]"), line: Some(2), ..BUG });
    let ids = service.all_ids();
    let plain = "KeyError in mycli.config.load";
    let suffixed = format!("{plain} #{}", &ids[2].as_str().unwrap()[..6]);
    let report = service.get("/v1/reports/2026-Q4.json").ok()["clusters"].take();
    for titles in [
        column(&service.clusters(), "title"),
        column(report.as_array().unwrap(), "title"),
        json!([2, 1].map(|place| service.cluster(&ids[place]).ok()["title"].take())),
        json!([2, 1].map(|place| service.all_clusters()[place]["title"].take())),
    ] {
        assert_eq!(titles, json!([suffixed, plain]));
    }
    assert_eq!(service.get("/v1/feed?limit=1").ok()["clusters"][0]["title"], suffixed);
}

#[test]
fn a_kept_feed_entry_is_what_the_cluster_would_give_and_does_not_outlast_its_day() {
    let service = Service::new(&[]);
    service.feed(flats(0..6_000, json!({})));
    assert_eq!(service.database.number("SELECT count(*) FROM cluster_index WHERE rendered <> ''"), 1);
    for _ in 0..2 {
        let entry = service.clusters().remove(0);
        let detail = service.cluster(&entry["cluster_id"]).ok();
        entry.as_object().unwrap().iter().for_each(|(name, value)| assert_eq!(value, &detail[name], "{name}"));
        service.wait(DAY);
    }
}

#[test]
fn a_page_a_count_a_suggestion_and_a_look_up_cost_the_same_in_a_project_ten_times_the_size() {
    let costs = |clusters: usize| {
        let service = Service::new(&[PROJECTS, ("DEFAULT_PRODUCT", "mycli")]);
        let item = |n| {
            let release = if n < 10 { "2.0.0" } else { "1.0.0" };
            let event = Bug { frames: &[&named(&format!("f{n}"))[0], "mycli:main"], release, ..BUG }.event(0);
            format!("{{\"type\":\"event\"}}\n{event}\n")
        };
        for batch in (0..clusters).map(item).collect::<Vec<_>>().chunks(500) {
            service.send("POST", "/api/7/envelope/", &[], format!("{{}}\n{}", batch.concat()).as_bytes()).ok();
        }
        service.analyze();
        let cluster =
            format!("clusters/{}", service.get("/v1/feed?limit=1").ok()["clusters"][0]["cluster_id"].as_str().unwrap());
        let filters = ["", "content_type=crash", "content_type=none", "version=1.0.0", "new_in=2.0.0", "status=muted"];
        let paths = filters.map(|it| format!("feed?limit=5&{it}")).into_iter().chain([
            "stats".into(),
            "releases".into(),
            cluster,
        ]);
        let mut costs: Vec<_> =
            paths.map(|path| service.database.steps_of(|| drop(service.get(&format!("/v1/{path}")).ok()))).collect();
        let event = Bug { frames: &["mycli:f1", "mycli:main"], ..BUG }.event(0).to_string();
        costs
            .push(service.database.steps_of(|| drop(service.send("POST", "/v1/lookup/7", &[], event.as_bytes()).ok())));
        costs
    };
    let (small, large) = (costs(150), costs(1_500));
    assert!(small.iter().zip(&large).all(|(small, large)| *small > 0 && *large < small * 3 / 2), "{small:?} {large:?}");
}

#[test]
fn a_long_report_lets_other_requests_in_and_misses_no_cluster() {
    let service = Service::new(&[]);
    service.feed((0..1_100).map(|n| flat(0, json!({ "lanes_failed": [format!("lane{n}")] }))));
    let order = std::cell::RefCell::new(Vec::new());
    let read = async |path| {
        let reply = service.fetch("GET", path, &[], b"").await;
        order.borrow_mut().push(path);
        reply.ok()
    };
    let paths = ["/v1/reports/2026-Q4.json", "/v1/insights"];
    let (report, _) = futures_executor::block_on(futures_util::future::join(read(paths[0]), read(paths[1])));
    assert_eq!((report["clusters"].as_array().unwrap().len(), order.take()), (1_100, vec![paths[1], paths[0]]));
}
