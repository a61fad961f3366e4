//! The answer to someone whose program has just crashed.

use serde_json::{Value, json};

use crate::support::*;

fn look_up(service: &Service, bug: Bug) -> Fetched {
    service.send("POST", "/v1/lookup/mycli", &[], bug.event(0).to_string().as_bytes())
}

fn is_known(service: &Service, bug: Bug) -> bool {
    let reply = look_up(service, bug);
    assert!(reply.json["known"] == true || reply.text == "{\"known\":false}\n", "{}", reply.text);
    reply.json["known"] == true
}

#[test]
fn it_names_the_lowest_fix_above_the_release_and_stores_nothing() {
    let service = Service::for_crashes();
    service.crashes(0..5, BUG);
    let id = &service.all_ids()[0];
    assert_eq!(look_up(&service, BUG).ok()["upgrade_to"], Value::Null);
    service.patch(id, json!({ "status": "fixed", "fixed_in": ["1.9.5", "2.1.0"], "note": "Sorry." })).ok();
    let (stored, expected) = (
        service.everything_stored(),
        json!({
            "known": true, "cluster_id": id, "url": format!("{ORIGIN}/#/clusters/{}", id.as_str().unwrap()),
            "title": "KeyError in mycli.config.load", "status": "fixed", "fixed_versions": ["1.9.5", "2.1.0"],
            "upgrade_to": "1.9.5", "note": "Sorry.", "issue_url": null,
        }),
    );
    for path in ["/v1/lookup/mycli", "/v1/lookup/7", "/behind/a/proxy/v1/lookup/7/"] {
        let reply = service.send("POST", path, &[], &envelope(&BUG.event(0)));
        assert_eq!((&*reply.headers["Access-Control-Allow-Origin"], &reply.json), ("*", &expected));
    }
    let upgrades = ["1.9.4", "1.9.5", "1.9.9", "2.0.3", "2.1.0rc1", "3.0.0", "main"]
        .map(|release| look_up(&service, Bug { release, ..BUG }).ok()["upgrade_to"].take());
    assert_eq!(json!(upgrades), json!(["1.9.5", null, null, "2.1.0", "2.1.0", null, null]));
    assert_eq!(service.everything_stored(), stored);
}

#[test]
fn it_finds_the_bug_from_a_new_caller_or_without_source_text_and_not_its_neighbour() {
    let service = Service::for_crashes();
    service.crashes(0..5, BUG);
    assert!(is_known(&service, Bug { frames: &["mycli.config:load", "mycli.new:caller"], ..BUG }));
    assert!(is_known(&service, Bug { text: None, ..BUG }));
    assert!(is_known(&service, Bug { text: None, line: Some(50), release: "1.3.0", ..BUG }));
    assert!(!is_known(&service, Bug { text: Some("return other[key]"), ..BUG }));
    assert!(!is_known(&service, Bug { text: None, line: Some(50), ..BUG }));
}

#[test]
fn what_is_unpublished_hidden_or_merged_in_private_is_answered_like_what_was_never_seen() {
    let service = Service::for_crashes();
    let bug = |frames| Bug { frames, ..BUG };
    let (few, hidden, merged_few, merged_hidden) =
        (bug(&["mycli:a"]), bug(&["mycli:b"]), bug(&["mycli:c"]), bug(&["mycli:d"]));
    for (senders, bug) in [(0..9, BUG), (0..4, few), (0..9, hidden), (0..4, merged_few), (0..9, merged_hidden)] {
        service.crashes(senders, bug);
    }
    let ids = service.all_ids();
    [2, 4].iter().for_each(|&place| drop(service.patch(&ids[place], json!({ "hidden": true })).ok()));
    service.change(&ids[0], "merge", json!({ "from": [ids[3], ids[4]] })).ok();
    service.crashes(0..9, Bug { frames: &["mycli:d", "mycli:new_caller"], ..BUG });
    for unknown in [few, hidden, merged_few, merged_hidden, bug(&["mycli:never"])] {
        for strip in [unknown, Bug { text: None, ..unknown }, Bug { text: None, line: None, ..unknown }] {
            assert!(!is_known(&service, strip), "{:?}", unknown.frames);
        }
    }
    assert!(is_known(&service, BUG));
}

#[test]
fn an_unpublished_line_changes_no_answer() {
    let answers = |has_neighbour: bool| {
        let (service, plain) = (Service::for_crashes(), Bug { text: None, ..BUG });
        service.crashes(0..5, plain);
        service.crashes(0..4 * usize::from(has_neighbour), Bug { release: "1.3.0", line: Some(50), ..plain });
        [42, 50, 60].map(|line| is_known(&service, Bug { release: "1.3.0", line: Some(line), ..plain }))
    };
    assert_eq!(answers(true), answers(false));
}

#[test]
fn it_is_rate_limited_apart_from_ingest_and_refuses_what_is_no_event() {
    let service = Service::new(&[PROJECTS, ("RATE_LIMIT", "3")]);
    assert_eq!([0; 4].map(|_| look_up(&service, BUG).status), [200, 200, 200, 429]);
    service.send("POST", "/api/7/store/", &[], BUG.event(0).to_string().as_bytes()).ok();
    assert_eq!(service.send("POST", "/v1/lookup/mycli", &[], b"secret words").status, 400);
    assert_eq!(service.send("POST", "/v1/lookup/nobody", &[], b"{}").status, 404);
}
