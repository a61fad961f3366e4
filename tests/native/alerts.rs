//! Webhooks.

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
        (0..3).for_each(|n| drop(service.crash_from(n, &crash(n, &["@acme.cli.__x__:<everyone>"], json!({}))).ok()));
        service.analyze();
        sent(&service).remove(0)
    };
    let (slack, discord) = (message("slack"), message("discord"));
    let link = format!("\n{ORIGIN}/#/clusters/");
    assert!(
        slack["text"].as_str().unwrap().contains(&format!("in @acme.cli.__x__.&lt;everyone&gt; (records: 3){link}"))
    );
    assert!(
        discord["content"]
            .as_str()
            .unwrap()
            .contains(&format!(r"in \@acme.cli.\_\_x\_\_.\<everyone\> (records: 3){link}"))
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
    for bad in [("WEBHOOK_URL", "http://hooks.example"), ("WEBHOOK_FORMAT", "irc"), ("WEBHOOK_SECRET", "whsec_!")] {
        let service = service(&[bad]);
        publish(&service, [0]);
        assert!(service.get("/v1/health").text.contains(bad.0) && sent(&service).is_empty());
        assert_eq!(service.admin("POST", "webhook/test", b"").error(), (409, "no_webhook"));
    }
}
