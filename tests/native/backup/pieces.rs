//! An import in several requests is whole or changes nothing, however they are repeated, reordered or lost.

use serde_json::{Value, json};

use super::well_used_service;
use crate::{formats::read, support::*};

const SETTINGS: &[(&str, &str)] = &[("MIN_SOURCES", "3"), PROJECTS];

/// Cut as the command does it: in order, with the hashes last.
fn cut(export: &Value, count: usize) -> Vec<String> {
    let rows = |list: &'static str| export[list].as_array().unwrap().iter().map(move |row| (list, row));
    let rows: Vec<_> = rows("documents").chain(rows("seen")).collect();
    let piece = |rows: &[(&str, &Value)]| {
        let of = |list| rows.iter().filter(|row| row.0 == list).map(|row| row.1.clone()).collect::<Value>();
        json!({ "format": export["format"], "documents": of("documents"), "seen": of("seen") }).to_string()
    };
    rows.chunks(rows.len().div_ceil(count)).map(piece).collect()
}

fn send(service: &Service, pieces: &[String], place: usize, is_numbered: bool) -> Fetched {
    let more = if place + 1 < pieces.len() { "&more=1" } else { "" };
    let number = if is_numbered { format!("&piece={place}") } else { String::new() };
    service.admin("POST", &format!("import?replace=1&upload=5{more}{number}"), pieces[place].as_bytes())
}

fn live_service() -> Service {
    let service = Service::seeded(1, SETTINGS);
    service.feed(flats(0..3, json!({})));
    service
}

/// The keys of the data, and the hashes.
fn contents(service: &Service) -> (Value, Vec<String>, i64) {
    let feed = service.get("/v1/feed").ok();
    let keys = service.database.texts("SELECT key FROM documents WHERE key GLOB '*/*' ORDER BY key");
    (feed, keys, service.database.number("SELECT sum(length(hashes)) FROM seen"))
}

fn whole(export: &Value) -> (Value, Vec<String>, i64) {
    let service = live_service();
    service.admin("POST", "import?replace=1", export.to_string().as_bytes()).ok();
    contents(&service)
}

fn old_export(format: u32) -> Value {
    serde_json::from_str(&read(format, "export.json")).unwrap()
}

#[test]
fn any_order_of_pieces_under_faults_restores_all_or_nothing() {
    let current = well_used_service().0.admin("GET", "export", b"").ok();
    for (export, is_numbered) in [(&current, false), (&current, true), (&old_export(2), true), (&old_export(1), true)] {
        let (whole, mut restores) = (whole(export), 0);
        for seed in 0..8 {
            let (service, dice) = (live_service(), World::new(seed));
            let (pieces, mut expected) = (cut(export, 2 + dice.below(3)), contents(&service));
            for _ in 0..10 {
                let place = dice.below(pieces.len());
                service.database.fault_in.set(dice.chance(0.15).then(|| dice.below(200)));
                let status = send(&service, &pieces, place, is_numbered).status;
                service.database.fault_in.take();
                service.restart_ledger();
                let (now, is_last) = (contents(&service), place + 1 == pieces.len());
                if is_last && (status == 200 || (status == 500 && now == whole)) {
                    (expected, restores) = (whole.clone(), restores + 1);
                }
                assert!(now == expected, "seed {seed}: piece {place} got {status}");
            }
        }
        assert!(restores > 1, "{restores}");
    }
}

#[test]
fn a_fault_at_any_statement_of_the_last_piece_restores_all_or_nothing() {
    let source = Service::new(SETTINGS);
    source.feed(flats(0..4, json!({ "lanes_failed": ["restored"] })));
    let export = source.admin("GET", "export", b"").ok();
    let (pieces, whole) = (cut(&export, 2), whole(&export));
    let mut outcomes = [0, 0];
    for chance in (1..).step_by(2) {
        let service = live_service();
        let before = contents(&service);
        send(&service, &pieces, 0, false).ok();
        service.database.fault_in.set(Some(chance));
        send(&service, &pieces, 1, false);
        if service.database.fault_in.take().is_some() {
            break;
        }
        service.restart_ledger();
        let now = contents(&service);
        assert!(now == before || now == whole, "{chance}");
        outcomes[usize::from(now == whole)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

#[test]
fn an_old_export_in_unnumbered_pieces_restores_and_is_refused_if_its_rows_do_not_hold_together() {
    for (export, count) in [(old_export(1), 2), (old_export(1), 5), (old_export(2), 3), (old_export(2), 7)] {
        let (pieces, whole, service) = (cut(&export, count), whole(&export), live_service());
        let (last, before) = (pieces.len() - 1, contents(&service));
        for place in [0].into_iter().chain(0..=last) {
            send(&service, &pieces, place, false).ok();
        }
        assert!(contents(&service) == whole);
        assert_eq!(send(&service, &pieces, last, false).error(), (400, "invalid_export"), "the last, sent twice");
        assert!(contents(&service) == whole);

        let is_checked = |piece: &str| ["\"cluster/", "\"state\"", "\"totals/"].iter().any(|key| piece.contains(key));
        for lost in (0..last).filter(|&place| is_checked(&pieces[place])) {
            let service = live_service();
            let replies: Vec<_> =
                (0..=last).filter(|&it| it != lost).map(|it| send(&service, &pieces, it, false)).collect();
            assert!(replies[last - 1].text.contains("do not make a whole export"), "{lost} of {count}");
            assert!(contents(&service) == before);
        }

        // A piece fails, which discards the others, and the client sends that one again and goes on.
        let service = live_service();
        send(&service, &pieces, 0, false).ok();
        assert_eq!(service.admin("POST", "import?replace=1&upload=5&more=1", &pieces[1].as_bytes()[..50]).status, 400);
        assert_eq!((1..=last).map(|place| send(&service, &pieces, place, false).status).max(), Some(400));
        assert!(contents(&service) == before);
    }
}

#[test]
fn an_upload_that_is_never_finished_is_deleted() {
    let service = live_service();
    send(&service, &cut(&old_export(2), 2), 0, true).ok();
    assert!(service.database.dump().contains("staged_"));
    service.wait(2 * DAY);
    service.cron();
    assert!(["staged_", "discarded_", "INTO uploads"].iter().all(|trace| !service.database.dump().contains(trace)));
}
