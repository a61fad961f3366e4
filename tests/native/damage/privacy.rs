//! Neither damage nor a restore makes public what a maintainer has withdrawn or hidden.

use serde_json::{Value, json};

use crate::support::*;

const SETTINGS: &[(&str, &str)] = &[("MIN_SOURCES", "5"), PROJECTS];

/// Six sources send an ordinary failure, one with a value to withdraw, and a failure and a crash to hide.
fn send_everything(service: &Service) {
    let kinds = [json!({}), json!({ "model": "private-model" }), json!({ "lanes_failed": ["private_lane"] })];
    for sender in 0..6 {
        service.post_from(address(sender), &kinds.clone().map(|kind| flat(sender, kind))).ok();
        service.crash_from(sender, &crash(sender, &["mycli.a:private_function"], json!({}))).ok();
    }
}

fn cluster_with(service: &Service, product: &str, word: &str) -> Value {
    let feed = service.admin("GET", &format!("clusters?product={product}"), b"").ok();
    feed["clusters"].as_array().unwrap().iter().find(|it| it.to_string().contains(word)).unwrap()["cluster_id"].clone()
}

fn conceal(service: &Service) {
    assert_eq!(leaks(service).len(), 3);
    service.withdraw("forge", "private-model").ok();
    for (product, word) in [("forge", "private_lane"), ("mycli", "private_function")] {
        service.patch(&cluster_with(service, product, word), json!({ "hidden": true })).ok();
    }
}

fn concealing_service() -> Service {
    let service = Service::new(SETTINGS);
    send_everything(&service);
    service.analyze();
    conceal(&service);
    service
}

/// Hiding a cluster leaves its lanes in the insights, which count runs and not clusters.
fn leaks(service: &Service) -> Vec<&'static str> {
    let mut documents = service.public_documents();
    documents.retain(|path, _| !path.contains("insights"));
    let words = ["private-model", "private_lane", "private_function"];
    words.into_iter().filter(|word| documents.values().any(|text| text.contains(word))).collect()
}

#[track_caller]
fn assert_stays_private(service: &Service, case: &str) {
    assert_eq!(leaks(service), [""; 0], "{case}");
    send_everything(service);
    assert_eq!(service.analyze()["records"], 24, "{case}");
    assert_eq!(leaks(service), [""; 0], "{case}, once it is sent again");
    assert!(!service.clusters().is_empty(), "{case}");
}

fn export(service: &Service) -> Vec<u8> {
    service.admin("GET", "export", b"").text.into()
}

fn restored(export: &[u8]) -> Service {
    let service = Service::seeded(1, SETTINGS);
    service.admin("POST", "import", export).ok();
    service
}

#[test]
fn no_damaged_row_makes_anything_public_whatever_comes_next() {
    type Next = fn(Service) -> Service;
    let nexts: [(&str, Next); 5] = [
        ("a read", |service| service),
        ("an analysis", |service| (send_everything(&service), service.analyze(), service).2),
        ("a sweep", |service| (service.wait(DAY), service.cron(), service).2),
        ("a new threshold", |service| service.redeploy(&[("MIN_SOURCES", "4"), PROJECTS])),
        ("an export", |service| restored(&export(&service))),
    ];
    let sound = export(&concealing_service());
    for pattern in ["withdrawals", "secret", "state", "cluster/*", "part/*", "[cp]*/*", "[cptq]*/*"] {
        for (name, next) in nexts {
            let service = restored(&sound);
            service.database.damage(pattern);
            let service = next(service);
            assert_stays_private(&service, &format!("{pattern}, then {name}"));
            assert_stays_private(&restored(&export(&service)), &format!("{pattern}, then {name} and an export"));
        }
    }
}

#[test]
fn withdrawals_that_are_changed_or_deleted_are_mended_from_their_copy_and_the_copy_from_them() {
    for damage in [
        "UPDATE documents SET body = '[]' WHERE key = 'withdrawals'",
        "DELETE FROM documents WHERE key IN ('withdrawals', 'secret')",
        "UPDATE copies SET body = CAST('[]' AS BLOB)",
    ] {
        let service = concealing_service();
        service.database.connection.execute_batch(damage).unwrap();
        assert_stays_private(&service, damage);
        service.database.damage("withdrawals");
        assert_stays_private(&service, damage);
    }
}

#[test]
fn when_a_row_and_its_copy_are_both_lost_nothing_is_counted_or_published_until_the_operator_says() {
    for key in ["withdrawals", "secret"] {
        let service = concealing_service();
        let backup = export(&service);
        service.database.damage(key);
        service.database.connection.execute("UPDATE copies SET body = 'cut sho' WHERE key = ?", [key]).unwrap();
        send_everything(&service);
        let assert_closed = |service: &Service| {
            assert_eq!(service.admin("POST", "analyze", b"").error(), (503, "ledger_damaged"));
            assert_eq!(service.get("/v1/feed").error(), (503, "ledger_damaged"));
            let health = service.get("/v1/health");
            assert!(health.status == 503 && health.text.contains("POST /v1/admin/analyze?resume=1"));
        };
        assert_closed(&service);
        assert_closed(&restored(&export(&service)));
        // The backup may be from before a withdrawal.
        service.admin("POST", "import?replace=1", &backup).ok();
        assert_closed(&service);
        service.withdraw("forge", "private-model").ok();
        assert_eq!(service.admin("POST", "analyze?resume=1", b"").ok()["records"], 24);
        assert_stays_private(&service, key);
    }
}

#[test]
fn what_is_hidden_stays_hidden_through_a_restore_however_the_backup_has_it() {
    let service = Service::new(SETTINGS);
    service.feed_from_crowd(flats(0..6, json!({})));
    let before_it_came = export(&service);
    send_everything(&service);
    service.analyze();
    let while_it_was_public = export(&service);

    service.feed_from_crowd(flats(0..6, json!({ "lanes_failed": ["host"] })));
    let (host, guest) = (cluster_with(&service, "forge", "host"), cluster_with(&service, "forge", "private_lane"));
    let signature = service.cluster(&guest).ok()["signatures"][0]["signature_id"].clone();
    service.change(&host, "merge", json!({ "from": [guest] })).ok();
    let while_it_was_in_another = export(&service);
    service.change(&host, "split", json!({ "signatures": [signature] })).ok();
    conceal(&service);

    let apart = export(&service);
    service.change(&host, "merge", json!({ "from": [guest] })).ok();
    let within_another = export(&service);

    let backups = [while_it_was_public, before_it_came, while_it_was_in_another];
    for (case, (backup, live)) in backups.iter().flat_map(|it| [(it, &apart), (it, &within_another)]).enumerate() {
        let service = restored(live);
        // The second restore must learn it from the first.
        for _ in 0..2 {
            service.admin("POST", "import?replace=1", backup).ok();
        }
        assert_stays_private(&service, &format!("backup {case}"));
        assert_eq!(service.get("/v1/feed").text.contains("host"), case >= 4);
        service.patch(&cluster_with(&service, "mycli", "private_function"), json!({ "hidden": false })).ok();
        assert_eq!(leaks(&service.redeploy(&[("MIN_SOURCES", "4"), PROJECTS])), ["private_function"]);
    }
}
