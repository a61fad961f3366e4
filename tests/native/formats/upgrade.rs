//! An upgrade goes in steps, says so meanwhile, and comes to the same end wherever it is interrupted.

use serde_json::{Value, json};

use super::{SETTINGS, read};
use crate::support::*;

const COPIES: usize = 1_500;

fn old_ledger(format: u32) -> Service {
    let service = Service::new(SETTINGS);
    // Its hashes are of the ids that new records get.
    service.database.connection.execute_batch(&(read(format, "ledger.sql") + "DELETE FROM seen")).unwrap();
    service
}

/// With many more of one public cluster of four records, each with its quarter.
fn large_old_ledger(format: u32) -> Service {
    let service = old_ledger(format);
    let original = "SELECT substr(key, -12) FROM documents WHERE key GLOB 'cluster/vibe-tools/*'";
    let id = service.database.texts(original).remove(0);
    let copy = format!(
        "WITH RECURSIVE n(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM n WHERE n < {COPIES}) INSERT INTO documents \
         SELECT replace(key, '{id}', printf('%012x', n)), CAST(replace(replace(body, '{id}', printf('%012x', n)), \
         coalesce(CAST(body AS TEXT) ->> '$.signatures[0][0]', '-'), printf('%016x', n)) AS BLOB) \
         FROM documents, n WHERE key GLOB '*/{id}'"
    );
    service.database.connection.execute_batch(&copy).unwrap();
    service
}

fn documents(service: &Service) -> Vec<String> {
    service.database.texts("SELECT key || CAST(body AS TEXT) FROM documents WHERE key <> 'state' ORDER BY key")
}

fn feed_of_commands(service: &Service) -> Fetched {
    service.get("/v1/feed?product=vibe-tools&limit=1")
}

#[test]
fn a_fault_at_any_statement_of_an_upgrade_changes_nothing_in_the_end() {
    for format in [1, 2] {
        let undisturbed = old_ledger(format);
        let (feed, expected) = (undisturbed.get("/v1/feed").ok(), documents(&undisturbed));
        // A fault before a statement leaves what one after the statement before it does.
        for chance in (1..).step_by(2) {
            let service = old_ledger(format);
            service.database.fault_in.set(Some(chance));
            let interrupted = service.get("/v1/feed");
            if service.database.fault_in.take().is_some() {
                assert!(chance > 100);
                break;
            }
            assert_eq!(interrupted.status, 500);
            service.restart_ledger();
            assert!(service.get("/v1/feed").ok() == feed && documents(&service) == expected, "{format}, {chance}");
        }
    }
}

#[test]
fn a_large_ledger_upgrades_in_short_steps_through_kills_and_answers_nothing_untrue_meanwhile() {
    for format in [1, 2] {
        let service = large_old_ledger(format);
        let refused = feed_of_commands(&service);
        assert_eq!((refused.error(), &*refused.headers["Retry-After"]), ((503, "rebuilding"), "5"));
        let health = service.get("/v1/health").ok();
        assert_eq!(health["components"]["ledger"]["status"], "degraded");
        assert_eq!(service.admin("GET", "clusters", b"").status, 503);
        service.post(flats(0..3, json!({})));

        let mut faults = 0;
        let feed: Value = loop {
            service.database.fault_in.set(Some(service.world.below(2_000)));
            feed_of_commands(&service);
            faults += usize::from(service.database.fault_in.take().is_none());
            service.restart_ledger();
            let reply = feed_of_commands(&service);
            if reply.status != 503 {
                break reply.ok();
            }
        };
        assert!(faults > 0);
        assert!(service.database.longest_transaction.get() < 8_000);
        assert_eq!(feed["total"], COPIES + 1);
        let report = service.get("/v1/reports/2026-Q4.json?product=vibe-tools").ok();
        assert_eq!(report["clusters"].as_array().unwrap().len(), COPIES + 1);
        assert_eq!(service.database.number("SELECT count(*) FROM documents WHERE key GLOB 'damaged/*'"), 0);

        // Only `failures` of a version is added up across the steps, from format 1's clusters.
        let small = old_ledger(format);
        assert_eq!(service.get("/v1/releases").ok(), small.get("/v1/releases").ok());
        assert_eq!(service.analyze()["records"], 3);

        let service = service.redeploy(&[("MIN_SOURCES", "5")]);
        let mut replies = std::iter::repeat_with(|| feed_of_commands(&service)).skip_while(|it| it.status == 503);
        assert_eq!(replies.next().unwrap().ok()["total"], 0);
    }
}
