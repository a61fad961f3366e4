//! Every public figure equals the truth that this test keeps, or is null, and nothing below the threshold is named.

use std::collections::BTreeSet;

use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use crate::{
    sessions::{WITH_SESSIONS, crashes, sessions},
    support::*,
};

const MIN_SOURCES: usize = 5;
const FIXED_IN: &str = "7707.2.0";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Flat,
    Nested,
    Command,
    Crash,
    Sessions,
}

/// `count` like records from one sender. `name` is their lane, command or function.
#[derive(Clone, Debug)]
struct Sent {
    kind: Kind,
    sender: usize,
    count: usize,
    version: String,
    name: String,
    fails: bool,
    oscillates: bool,
}

impl Sent {
    fn product(&self) -> &'static str {
        ["forge", "forge", "vibe-tools", "mycli", "mycli"][self.kind as usize]
    }

    fn send(&self, service: &Service) {
        let (Self { sender, version, name, fails, .. }, only) = (self, self.sender..self.sender + 1);
        let record = |_| match self.kind {
            Kind::Flat => flat(
                *sender,
                json!({
                    "forge_version": version, "content_type": "text", "lanes_failed": [name], "lanes_executed": [name],
                    "failure_class": "lane_error", "oscillation_detected": self.oscillates,
                }),
            ),
            Kind::Nested => nested(json!({
                "forge_version": version, "deployment_id": deployment(*sender), "result": { "passed": !fails },
                "lanes": [{ "id": name, "status": if *fails { "ERROR" } else { "PASSED" } }],
            })),
            _ => vibe_event(*sender, json!({ "toolVersion": version, "command": name, "hasError": fails })),
        };
        let path = match self.kind {
            Kind::Crash => return crashes(service, only, version, &format!("mycli:{name}"), self.count),
            Kind::Sessions => return sessions(service, only, version, self.count as u32),
            Kind::Command => "/api/pipeline",
            Kind::Flat | Kind::Nested => "/v1/ingest",
        };
        let body = (0..self.count).map(record).collect::<Value>().to_string();
        service.send("POST", path, &[("cf-connecting-ip", address(*sender))], body.as_bytes()).ok();
    }
}

/// Some of what was sent.
#[derive(Clone)]
struct Truth<'a>(Vec<&'a Sent>);

impl Truth<'_> {
    fn only(&self, is_kept: impl Fn(&Sent) -> bool) -> Self {
        Self(self.0.iter().copied().filter(|it| is_kept(it)).collect())
    }

    fn count(&self) -> usize {
        self.0.iter().map(|it| it.count).sum()
    }

    /// A sum of sessions is one record.
    fn records(&self) -> usize {
        self.0.iter().map(|it| if it.kind == Kind::Sessions { 1 } else { it.count }).sum()
    }

    fn sources(&self) -> usize {
        self.0.iter().map(|it| it.sender).collect::<BTreeSet<_>>().len()
    }

    fn is_withheld(&self) -> bool {
        (1..MIN_SOURCES).contains(&self.sources())
    }

    fn failures(&self) -> Self {
        self.only(|it| it.fails)
    }

    fn runs(&self) -> usize {
        Some(self.only(|it| it.kind == Kind::Sessions).count()).filter(|&runs| runs > 0).unwrap_or(self.count())
    }

    fn rate(&self) -> Value {
        let rated = self.only(|it| it.kind != Kind::Flat);
        let runs = rated.only(|it| it.kind != Kind::Crash).count();
        json!((runs > 0).then(|| (rated.failures().count() as f64 / runs as f64).min(1.0)))
    }

    /// For a row that names a lane or a command, whose failures need sources of their own.
    fn check_row(&self, row: &Value) {
        assert!(self.sources() >= MIN_SOURCES, "{row}");
        let (failed, passed) = (self.failures(), self.only(|it| !it.fails));
        check(row, "runs", json!(self.count()), false);
        check(row, "failures", json!(failed.count()), failed.is_withheld());
        check(row, "failure_rate", self.rate(), failed.is_withheld() || passed.is_withheld());
    }

    fn check_totals(&self, row: &Value) {
        check(row, "runs", json!(self.runs()), false);
        check(row, "failures", json!(self.failures().count()), false);
        check(row, "failure_rate", self.rate(), false);
    }

    fn check_versions(&self, counts: &Value) {
        let mut expected = json!({});
        for sent in &self.0 {
            let is_named = self.only(|it| it.version == sent.version).sources() >= MIN_SOURCES;
            let count = &mut expected[if is_named { &sent.version } else { "other" }];
            *count = json!(count.as_u64().unwrap_or(0) as usize + Truth(vec![sent]).records());
        }
        assert_eq!(counts, &expected);
    }
}

#[track_caller]
fn check(document: &Value, field: &str, truth: Value, is_withheld: bool) {
    let (shown, expected) = (document.get(field).expect(field), if is_withheld { Value::Null } else { truth });
    let is_close = shown.as_f64().zip(expected.as_f64()).is_some_and(|(a, b)| (a - b).abs() < 1e-4);
    assert!(is_close || *shown == expected, "{field} should be {expected} in {document}");
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// Merges all of a product's clusters into a published one, so that the test knows what it holds.
fn one_cluster(service: &Service, product: &str) -> Option<Value> {
    let feed = service.admin("GET", &format!("clusters?limit=1000&product={product}"), b"").ok();
    let ids: Vec<_> = list(&feed["clusters"]).iter().map(|it| it["cluster_id"].clone()).collect();
    let id = &list(&feed["clusters"]).iter().find(|it| it["published"] == true)?["cluster_id"];
    if ids.len() > 1 {
        service.change(id, "merge", json!({ "from": ids })).ok();
    }
    service.patch(id, json!({ "status": "fixed", "fixed_in": FIXED_IN })).ok();
    Some(id.clone())
}

fn check_product(service: &Service, product: &str, all: &Truth) {
    let get = |route: &str| service.get(&format!("/v1/{route}product={product}")).ok();
    let (id, failures) = (one_cluster(service, product), all.failures());

    let stats = get("stats?");
    check(&stats, "records_analyzed", json!(all.records()), false);
    check(&stats, "failures", json!(failures.count()), false);
    all.check_versions(&stats["forge_versions"]);
    for (command, row) in stats["usage"]["commands"].as_object().into_iter().flatten() {
        all.only(|it| it.name == *command).check_row(row);
    }
    if !stats["usage"].is_null() {
        all.check_totals(&stats["usage"]["total"]);
    }
    for point in list(&get("feed/trends.json?")["points"]) {
        all.check_totals(point);
    }

    let has_sessions = all.0.iter().any(|it| it.kind == Kind::Sessions);
    let traffic = all.only(|it| !has_sessions || it.kind == Kind::Sessions);
    for release in list(&get("releases?")["releases"]) {
        let ours = all.only(|it| release["version"] == it.version);
        assert!(ours.sources() >= MIN_SOURCES);
        ours.check_totals(release);
        check(release, "crashes", json!(ours.only(|it| it.kind == Kind::Crash).count()), false);
        check(release, "installs", json!(ours.sources()), false);
        let adoption = traffic.only(|it| release["version"] == it.version).count() as f64 / traffic.count() as f64;
        check(release, "adoption", json!(adoption), false);
        assert_eq!(release["failure_rate"].is_null(), release["no_rate_reason"].is_string());
        assert_eq!(release["against_previous"].is_null(), release["no_verdict_reason"].is_string());
        assert!(release["against_previous"].is_null() || !release["failure_rate"].is_null());
    }
    for row in list(&get("insights?")["lane_failure_rates"]) {
        let lane = all.only(|it| row["lane"] == it.name);
        lane.check_row(row);
        let share = lane.failures().count() as f64 / failures.count().max(1) as f64;
        check(row, "share_of_failures", json!(share), lane.failures().is_withheld());
    }

    let (feed, report) = (get("feed?"), get("reports/2026-Q4.json?"));
    check(&report, "total_records_analyzed", json!(all.records()), false);
    let Some(id) = id else {
        return assert_eq!((list(&feed["clusters"]).len(), list(&report["clusters"]).len()), (0, 0));
    };
    assert!(!failures.is_withheld());
    let detail = service.cluster(&id).ok();
    let runs = failures.only(|it| matches!(it.kind, Kind::Flat | Kind::Nested));
    let (yes, no) = (runs.only(|it| it.oscillates), runs.only(|it| !it.oscillates));
    for cluster in [&feed["clusters"][0], &report["clusters"][0], &detail] {
        check(cluster, "record_count", json!(failures.count()), false);
        check(cluster, "unique_deployments", json!(failures.sources()), false);
        let rate = yes.count() as f64 / runs.count().max(1) as f64;
        check(cluster, "oscillation_detected_rate", json!(rate), yes.is_withheld() || no.is_withheld());
    }
    let oscillates = &detail["repro_spec"]["oscillates"];
    assert!(oscillates.is_null() || *oscillates == (2 * yes.count() >= runs.count().max(1)));
    failures.check_versions(&detail["forge_version_counts"]);
    let (evidence, fixed) = (&detail["fix_evidence"], all.only(|it| *it.version >= *FIXED_IN));
    check(evidence, "observed", json!(fixed.failures().count()), false);
    let versions: BTreeSet<_> = fixed.0.iter().map(|it| &it.version).collect();
    let runs_on_fixed: usize = versions.into_iter().map(|version| fixed.only(|it| it.version == *version).runs()).sum();
    check(evidence, "runs_on_fixed_versions", json!(runs_on_fixed), false);
    assert!(evidence["verdict"] != "confirmed" || fixed.only(|it| !it.fails).sources() >= MIN_SOURCES);
}

fn sent() -> impl Strategy<Value = Sent> {
    let kind =
        prop::sample::select(vec![Kind::Flat, Kind::Nested, Kind::Nested, Kind::Command, Kind::Crash, Kind::Sessions]);
    let (count, choice) = (prop_oneof![6 => 1..3usize, 1 => 3..100usize], || prop_oneof![2 => 0..2u8, 1 => 2..5u8]);
    let flags = (prop::bool::weighted(0.4), prop::bool::weighted(0.4));
    (kind, 0..12usize, count, choice(), choice(), flags).prop_map(|(kind, sender, count, version, name, flags)| Sent {
        kind,
        sender,
        count,
        version: format!("7707.{}.0", [0, 3, 1, 4, 5][usize::from(version)]),
        name: format!("zz{name}zz"),
        fails: kind == Kind::Flat || kind == Kind::Crash || (kind != Kind::Sessions && flags.0),
        oscillates: kind == Kind::Flat && flags.1,
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), cases: 30, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn each_figure_is_true_or_null_and_nothing_rare_is_named(all in prop::collection::vec(sent(), 10..160)) {
        let service = Service::new(&[("MIN_SOURCES", &MIN_SOURCES.to_string()), WITH_SESSIONS]);
        for slice in all.chunks(60) {
            for sent in slice {
                sent.send(&service);
            }
            service.analyze();
        }
        let all = Truth(all.iter().collect());
        for product in ["forge", "vibe-tools", "mycli"] {
            check_product(&service, product, &all.only(|it| it.product() == product));
        }
        let documents = service.public_documents();
        for value in all.0.iter().flat_map(|it| [&it.version, &it.name]).collect::<BTreeSet<_>>() {
            let senders = all.only(|it| it.version == *value || (it.name == *value && it.kind != Kind::Sessions));
            let is_public = |sent: &&Sent| !senders.only(|it| it.product() == sent.product()).is_withheld();
            prop_assert!(senders.0.iter().any(is_public) || documents.values().all(|it| !it.contains(value)), "{value}");
        }
    }
}

#[test]
fn a_lane_that_failed_for_four_networks_has_no_rate() {
    let service = Service::new(&[("MIN_SOURCES", "5")]);
    for (senders, count, fails) in [(0..4, 6, true), (0..8, 22, false)] {
        for sender in senders {
            let (version, name) = ("1.0.0".into(), "lane".into());
            Sent { kind: Kind::Nested, sender, count, version, name, fails, oscillates: false }.send(&service);
        }
    }
    service.analyze();
    let row = service.get("/v1/insights").ok()["lane_failure_rates"][0].take();
    assert_eq!(json!([row["runs"], row["failures"], row["failure_rate"]]), json!([200, null, null]));
}
