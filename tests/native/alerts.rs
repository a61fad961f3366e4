//! Webhooks.

use std::ops::Range;

use serde_json::{Value, json};

use crate::support::*;

const URL: &str = "https://hooks.example/zzsecret";

fn service(more: &[(&'static str, &'static str)]) -> Service {
    Service::new(&[more, &[("MIN_SOURCES", "3"), ("WEBHOOK_URL", URL), ("PUBLIC_URL", ORIGIN)]].concat())
}

fn publish(service: &Service, lanes: impl IntoIterator<Item = usize>) {
    service.feed(lanes.into_iter().flat_map(|n| flats(0..3, json!({ "lanes_failed": [format!("lane_{n}")] }))));
}

fn sent(service: &Service) -> Vec<Value> {
    service.world.posts.take().into_iter().map(|post| post.body).collect()
}

#[test]
fn publication_and_regression_are_each_told_once_with_what_the_feed_has() {
    let service = service(&[]);
    service.feed(flats(0..2, json!({})));
    assert!(sent(&service).is_empty());
    service.feed(flats(2..4, json!({})));
    let (messages, cluster) = (sent(&service), service.clusters().remove(0));
    assert_eq!(
        json!([messages.len(), messages[0]["type"], messages[0]["product"], messages[0]["cluster"]]),
        json!([1, "cluster.published", "forge", cluster])
    );

    service.patch(&cluster["cluster_id"], json!({ "status": "fixed", "fixed_in": "0.4" })).ok();
    (0..3).for_each(|_| service.feed(flats(0..3, json!({}))));
    assert_eq!(sent(&service).iter().map(|it| &it["type"]).collect::<Vec<_>>(), ["cluster.regressed"]);
}

#[test]
fn a_message_keeps_its_id_through_restarts_and_a_days_outage_which_health_shows() {
    let service = service(&[]);
    service.world.receiver_status.set(Some(302));
    publish(&service, [0]);
    while service.world.now.get() < START + DAY {
        service.wait(if service.world.now.get() < START + 60 { 5 } else { 300 });
        service.restart_ledger();
        service.cron();
    }
    let health = service.get("/v1/health");
    assert!(
        health.json["components"]["webhook"]["status"] == "degraded"
            && health.json["components"]["analysis"]["status"] == "ok"
    );
    assert!(!(health.text + &service.everything_stored() + &service.world.logs.borrow().concat()).contains("zzsecret"));

    service.world.receiver_status.set(Some(204));
    for _ in 0..8 {
        service.wait(300);
        service.cron();
    }
    let posts = service.world.posts.take();
    assert!(posts.iter().all(|post| post.headers["webhook-id"] == posts[0].body["id"]));
    assert_eq!((posts[1].at - START, posts.iter().filter(|post| post.at > START + DAY + 300).count() <= 1), (5, true));
    assert!((90..120).contains(&posts.len()) && service.get("/v1/health").ok()["status"] == "ok");
}

#[test]
fn a_burst_and_an_import_are_each_one_summary() {
    let service = service(&[]);
    publish(&service, 0..40);
    let export = service.admin("GET", "export", b"").text;
    let burst = sent(&service);
    service.admin("POST", "import?replace=1", export.as_bytes()).ok();
    service.cron();
    let outline = |messages: Vec<Value>| {
        messages.iter().map(|it| json!([it["type"], it["counts"]["published"]])).collect::<Value>()
    };
    assert_eq!((outline(burst), outline(sent(&service))), (json!([["summary", 40]]), json!([["summary", 0]])));
}

#[test]
fn what_is_hidden_or_withdrawn_while_a_message_waits_is_not_sent() {
    let service = service(&[]);
    service.world.receiver_status.set(None);
    publish(&service, 0..2);
    service.patch(&service.clusters()[0]["cluster_id"], json!({ "hidden": true })).ok();
    service.withdraw("forge", "lane_1").ok();
    sent(&service);
    service.world.receiver_status.set(Some(200));
    service.wait(60);
    service.cron();
    let messages = sent(&service);
    assert!(
        messages.len() == 1
            && !messages[0].to_string().contains("lane_0")
            && !messages[0].to_string().contains("lane_1")
    );
}

#[test]
fn in_chat_a_senders_text_stays_text() {
    let message = |format| {
        let service = service(&[PROJECTS, ("WEBHOOK_FORMAT", format)]);
        (0..3).for_each(|n| drop(service.crash_from(n, &crash(n, &["@acme.cli.__x__:<module>"], json!({}))).ok()));
        service.analyze();
        sent(&service).remove(0)
    };
    let (slack, discord) = (message("slack"), message("discord"));
    let link = format!("\n{ORIGIN}/#/clusters/");
    assert!(slack["text"].as_str().unwrap().contains(&format!("in @acme.cli.__x__.&lt;module&gt; (records: 3){link}")));
    assert!(
        discord["content"]
            .as_str()
            .unwrap()
            .contains(&format!(r"in \@acme.cli.\_\_x\_\_.\<module\> (records: 3){link}"))
    );
    assert_eq!(
        json!([slack["mrkdwn"], discord["allowed_mentions"], discord["flags"]]),
        json!([false, { "parse": [] }, 4])
    );
}

#[test]
fn a_test_is_sent_at_once_and_a_bad_setting_sends_nothing() {
    let good = service(&[]);
    assert_eq!(good.admin("POST", "webhook/test", b"").ok(), json!({ "delivered": true, "status": 200 }));
    assert_eq!(sent(&good)[0]["type"], "test");
    for bad in [
        ("WEBHOOK_URL", "http://hooks.example"),
        ("WEBHOOK_FORMAT", "irc"),
        ("WEBHOOK_SECRET", "whsec_!"),
        ("WEBHOOK_WAITING", "hourly"),
    ] {
        let service = service(&[bad]);
        publish(&service, [0]);
        assert!(service.get("/v1/health").text.contains(bad.0) && sent(&service).is_empty());
        assert_eq!(service.admin("POST", "webhook/test", b"").error(), (409, "no_webhook"));
    }
}

/// Fires the cron every `step` seconds, and gives the time of each attempt since the last look.
fn attempts_over(service: &Service, seconds: u64, step: u64) -> Vec<u64> {
    for _ in 0..seconds / step {
        service.wait(step);
        service.restart_ledger();
        service.cron();
    }
    service.world.posts.take().iter().map(|post| post.at - START).collect()
}

#[test]
fn a_pause_that_the_receiver_asks_for_holds_back_every_message() {
    type Headers = &'static [(&'static str, &'static str)];
    let asked: [(u16, Headers, &[u64]); 4] = [
        (429, &[("Retry-After", "1800")], &[0, 1800, 1800]),
        (503, &[("Retry-After", "1")], &[0, 600, 600]),
        (200, &[("X-RateLimit-Remaining", "0"), ("X-RateLimit-Reset-After", "1200.5")], &[0, 1800]),
        (200, &[("X-RateLimit-Remaining", "4"), ("X-RateLimit-Reset-After", "1200.5")], &[0, 0]),
    ];
    for (status, headers, expected) in asked {
        let service = service(&[]);
        service.world.receiver_status.set(Some(status));
        service.world.receiver_headers.set(headers);
        publish(&service, 0..2);
        service.world.receiver_status.set(Some(200));
        service.world.receiver_headers.take();
        assert_eq!(attempts_over(&service, 3600, 600), expected, "{headers:?}");
    }
}

#[test]
fn chat_messages_go_a_second_apart() {
    for (format, expected) in [("slack", [0, 1, 2]), ("discord", [0, 1, 2]), ("json", [0, 0, 0])] {
        let service = service(&[("WEBHOOK_FORMAT", format)]);
        publish(&service, 0..3);
        service.cron();
        assert_eq!(attempts_over(&service, 5, 1), expected, "{format}");
    }
}

#[test]
fn a_receiver_that_is_gone_is_left_alone_until_the_url_changes() {
    for (format, status, is_gone) in [("json", 410, true), ("discord", 404, true), ("json", 404, false)] {
        let service = service(&[("WEBHOOK_FORMAT", format)]);
        service.world.receiver_status.set(Some(status));
        publish(&service, 0..2);
        assert_eq!(attempts_over(&service, DAY, 7200).len() == 1, is_gone, "{format} {status}");
        assert_eq!(service.get("/v1/health").json["components"]["webhook"]["status"], "degraded");

        let moved = service.redeploy(&[("MIN_SOURCES", "3"), ("WEBHOOK_URL", "https://hooks.example/new")]);
        moved.world.receiver_status.set(Some(200));
        moved.cron();
        assert_eq!(sent(&moved).len(), 2);
        assert_eq!(moved.get("/v1/health").json["components"]["webhook"]["status"], "ok");
    }
}

#[test]
fn only_a_test_that_succeeds_brings_a_gone_receiver_back() {
    let service = service(&[]);
    service.world.receiver_status.set(Some(410));
    publish(&service, [0]);
    for (status, types) in [(500, json!(["test"])), (200, json!(["test", "cluster.published"]))] {
        sent(&service);
        service.world.receiver_status.set(Some(status));
        service.admin("POST", "webhook/test", b"").ok();
        service.wait(3600);
        service.cron();
        assert_eq!(sent(&service).iter().map(|it| it["type"].clone()).collect::<Value>(), types);
    }
}

const WAITING: &[(&str, &str)] = &[PROJECTS, ("MIN_SOURCES", "5"), ("WEBHOOK_WAITING", "true")];

/// Each of the senders has each of the bugs.
fn crashes(service: &Service, bugs: Range<usize>, senders: Range<usize>) {
    for (bug, sender) in bugs.flat_map(|bug| senders.clone().map(move |sender| (bug, sender))) {
        let frame = format!("mycli.zzmodule:zzbug_{bug}");
        service.crash_from(sender, &crash(sender, &[&frame], json!({}))).ok();
    }
    service.analyze();
}

fn waiting_counts(service: &Service) -> Vec<Value> {
    let messages = sent(service).into_iter().filter(|it| it["type"] == "waiting");
    messages.map(|it| json!([it["product"], it["count"]])).collect()
}

#[test]
fn waiting_clusters_are_counted_once_an_hour_for_each_project_and_never_named() {
    let service = service(WAITING);
    crashes(&service, 0..2, 0..4);
    let first = sent(&service);
    assert_eq!(
        json!([first.len(), first[0]["count"], first[0]["text"], first[0]["url"]]),
        json!([1, 2, "mycli: 2 new clusters wait for sources.", format!("{ORIGIN}/#/triage?product=mycli")])
    );
    assert!(!first[0].to_string().contains("zz"));

    // Known ones are no news, and more than a burst or than the ids that are kept is still one count.
    crashes(&service, 0..20, 0..1);
    crashes(&service, 20..232, 0..1);
    service.feed(flats(0..1, json!({})));
    assert_eq!(sent(&service).iter().map(|it| &it["product"]).collect::<Vec<_>>(), ["forge"]);
    assert!(attempts_over(&service, 3599, 3599).is_empty());
    service.wait(1);
    service.cron();
    assert_eq!(waiting_counts(&service), [json!(["mycli", 230])]);
    assert!(attempts_over(&service, 7200, 3600).is_empty());
}

#[test]
fn what_is_published_or_hidden_meanwhile_does_not_wait() {
    let service = service(WAITING);
    crashes(&service, 0..1, 0..5);
    assert!(waiting_counts(&service).is_empty());
    crashes(&service, 1..2, 0..1);
    assert_eq!(waiting_counts(&service), [json!(["mycli", 1])]);

    crashes(&service, 2..5, 0..1);
    crashes(&service, 2..3, 1..5);
    let clusters = service.admin("GET", "clusters?product=mycli", b"").ok()["clusters"].clone();
    let hidden = clusters.as_array().unwrap().iter().find(|it| it.to_string().contains("zzbug_3")).unwrap();
    service.patch(&hidden["cluster_id"], json!({ "hidden": true })).ok();
    service.wait(3600);
    service.cron();
    assert_eq!(waiting_counts(&service), [json!(["mycli", 1])]);
}

#[test]
fn an_outage_does_not_bunch_waiting_messages() {
    let service = service(WAITING);
    service.world.receiver_status.set(None);
    for hour in 0..4 {
        crashes(&service, hour..hour + 1, 0..1);
        service.wait(3600);
    }
    sent(&service);
    service.world.receiver_status.set(Some(200));
    for count in [1, 3] {
        service.cron();
        assert_eq!(waiting_counts(&service), [json!(["mycli", count])]);
        service.wait(3600);
    }
}

#[test]
fn nothing_is_said_of_waiting_clusters_unless_it_is_asked_for() {
    let service = service(&WAITING[..2]);
    crashes(&service, 0..1, 0..4);
    assert!(sent(&service).is_empty());
}

#[test]
fn a_regression_names_the_fixed_version_that_sent_it() {
    let service = service(&WAITING[..2]);
    let crash_on = |release: &str| {
        for sender in 0..5 {
            service.crash_from(sender, &crash(sender, &["mycli.config:load"], json!({ "release": release }))).ok();
        }
        service.analyze();
        sent(&service).remove(0)
    };
    let id = crash_on("1.9.0")["cluster"]["cluster_id"].clone();
    service.patch(&id, json!({ "status": "fixed", "fixed_in": ["1.9.5", "2.1.0"] })).ok();
    let message = crash_on("1.9.5");
    assert_eq!(
        json!([message["text"], message["cluster"]["regressed_in"]]),
        json!(["Regressed in mycli: KeyError in mycli.config.load (sent from 1.9.5; records: 10)", ["1.9.5"]])
    );
}
