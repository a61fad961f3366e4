//! What format 2 could hold that its fixtures do not.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

use super::{SETTINGS, read};
use crate::support::*;

/// The fixture's fixed crash, of `load` and `save`, and its hidden one, whose only frame is withdrawn.
const CRASH: &str = "cluster/mycli/c99cab6bb90c";
const HIDDEN: &str = "cluster/mycli/32db82926c52";

fn row<'a>(export: &'a mut Value, key: &str) -> &'a mut Value {
    export["documents"].as_array_mut().unwrap().iter_mut().find(|row| row["key"] == key).unwrap()
}

fn imported(change: impl FnOnce(&mut Value)) -> Service {
    let mut export = serde_json::from_str(&read(2, "export.json")).unwrap();
    change(&mut export);
    let service = Service::new(SETTINGS);
    service.admin("POST", "import", export.to_string().as_bytes()).ok();
    service
}

fn stored(service: &Service, key: &str) -> Value {
    let body = service.database.texts(&format!("SELECT CAST(body AS TEXT) FROM documents WHERE key = '{key}'"));
    serde_json::from_str(&body[0]).unwrap()
}

fn tally(total: u64, entries: &[(&str, u64, &str)]) -> Value {
    let entry = |&(value, count, sources)| json!([value, count, sources, 20_808, 20_808, null]);
    json!({ "total": total, "entries": entries.iter().map(entry).collect::<Value>() })
}

fn set_aside(row: &mut Value, change: impl FnOnce(String) -> String) {
    let body = BASE64_STANDARD.encode(change(row["body"].to_string()));
    *row = json!({ "key": format!("damaged/20808/{}", row["key"].as_str().unwrap()), "body": body });
}

#[test]
fn entries_that_are_still_format_1s_objects_are_read_like_any_other() {
    let service = imported(|export| {
        let summary = &mut row(export, CRASH)["body"]["signatures"][0][1]["summary"];
        for name in ["classes", "content_types"] {
            let entry = &mut summary[name]["entries"][0];
            let names = ["value", "count", "sources", "first_received", "last_received", "detail"];
            *entry = names.into_iter().zip(entry.as_array().unwrap().clone()).collect();
        }
    });
    assert_eq!(stored(&service, CRASH), stored(&imported(|_| {}), CRASH));
}

#[test]
fn a_stack_with_a_withdrawn_frame_keeps_the_rest_and_passes_for_no_shorter_stack() {
    for kept in [["!0|mycli.a:f", "!1|mycli.a:g"], ["!0|mycli.a:f", "!2|mycli.a:h"], ["!1|mycli.a:g", "!2|mycli.a:h"]] {
        let service = imported(|export| {
            let frames = tally(9, &kept.map(|frame| (frame, 3, "49")));
            row(export, CRASH)["body"]["signatures"][0][1]["summary"]["frames"] = frames;
        });
        let facts = &stored(&service, CRASH)["signatures"][0][1];
        let depths = facts["summary"]["crashes"]["stack"].as_array().unwrap();
        let named =
            depths.iter().enumerate().filter_map(|(at, it)| Some(format!("!{at}|{}", it["entries"][0][0].as_str()?)));
        assert_eq!(named.collect::<Vec<_>>(), kept);
        assert_eq!(depths.iter().map(|depth| &depth["total"]).collect::<Vec<_>>(), [3, 3, 3]);
        assert_eq!(facts["crashes"]["keys"], Value::Null);
    }
}

#[test]
fn a_remainder_of_mixed_kinds_keeps_every_count_and_lends_no_sources() {
    let service = imported(|export| {
        let remainder = &mut row(export, CRASH)["body"]["signatures"][0];
        remainder[0] = json!("0000000000000000");
        let summary = &mut remainder[1]["summary"];
        (summary["records"], summary["sources"]) = (json!(8), json!("f49"));
        summary["classes"] = tally(8, &[("KeyError", 3, "49"), ("timeout", 5, "f00")]);
        summary["content_types"] = tally(8, &[("crash", 3, "49"), ("diff", 5, "f00")]);
        summary["sizes"] = tally(5, &[("small", 5, "f00")]);
    });
    let facts = &stored(&service, CRASH)["signatures"][0][1];
    let (runs, crashes) = (&facts["summary"]["runs"], &facts["summary"]["crashes"]);
    assert_eq!(json!([runs["records"], crashes["records"], crashes["sources"]]), json!([5, 3, "49"]));
    assert_eq!((&runs["content_types"], &facts["crashes"]["keys"]), (&tally(5, &[("diff", 5, "f00")]), &Value::Null));
    assert_eq!(service.get("/v1/clusters/c99cab6bb90c").ok()["record_count"], 11);
}

#[test]
fn a_row_that_format_2_set_aside_comes_back_converted_or_not_at_all() {
    let service = imported(|export| set_aside(row(export, CRASH), |body| body));
    assert_eq!(stored(&service, CRASH), stored(&imported(|_| {}), CRASH));

    // Today's types would read this one, without its frames.
    let service = imported(|export| set_aside(row(export, CRASH), |body| body.replace("!0|", "!9|")));
    service.wait(DAY);
    service.cron();
    assert_eq!(service.get("/v1/clusters/c99cab6bb90c").status, 404);
    assert_eq!(service.get("/v1/health").ok()["components"]["ledger"]["status"], "degraded");
}

fn assert_stays_hidden(service: &Service) {
    for sender in 0..6 {
        service.crash_from(sender, &crash(sender, &["mycli.config:secret"], json!({}))).ok();
    }
    assert_eq!(service.analyze()["records"], 6);
    assert_eq!(service.get("/v1/feed?product=mycli").ok()["total"], 1);
    assert_eq!(service.get("/v1/reports/2026-Q4.json?product=mycli").ok()["clusters"].as_array().unwrap().len(), 1);
}

#[test]
fn a_hidden_cluster_that_was_damaged_in_format_2_stays_hidden() {
    assert_stays_hidden(&imported(|export| set_aside(row(export, HIDDEN), |body| body[..40].to_owned())));

    let service = Service::new(SETTINGS);
    service.database.connection.execute_batch(&read(2, "ledger.sql")).unwrap();
    service.database.damage("*/32db82926c52");
    assert_stays_hidden(&service);
}

#[test]
fn withdrawals_that_format_2_lost_close_the_ledger() {
    let service = imported(|export| set_aside(row(export, "withdrawals"), |body| body[..9].to_owned()));
    assert_eq!(service.get("/v1/feed").error(), (503, "ledger_damaged"));
}
