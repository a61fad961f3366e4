//! Turns format 1's documents into format 2's, working on their JSON so that no old type need be kept.
//!
//! What was public stays so: its networks are taken to be its deployments. What was withheld starts with no networks.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::json::{entries_mut, list, set, take};
use crate::{
    aggregate::{NO, Secret, YES},
    cluster::{ClusterId, SignatureId},
    ledger::store::{
        documents::{Documents, decode, encode},
        key::Key,
    },
    record::{Label, Product, Size},
    storage::Result,
};

const DEFAULT_MIN_SOURCES: u64 = 5;

pub fn from_format_1(documents: Documents) -> Result<()> {
    let state: Value = documents.get_or_default(Key::State)?;
    let setting = list(&state, "parameters").iter().find(|pair| pair.get(0).is_some_and(|it| it == "MIN_SOURCES"));
    let secret = state.get("secret").and_then(|secret| serde_json::from_value(secret.clone()).ok());
    let mut upgrade = Upgrade::new(setting.and_then(|pair| pair.get(1)?.as_u64()), secret);

    // In key order, clusters come before the parts and totals that need what was learnt from them.
    let mut releases = Vec::new();
    documents.each_key("", |name| {
        let Some((key, body)) = Key::parse(name).zip(documents.get_raw(name)?) else { return Ok(()) };
        if let (Key::Totals(product), Ok(totals)) = (key, decode(&body)) {
            releases.extend(upgrade.releases(product, totals).map(|it| (product, it)));
        }
        match upgrade.convert(key, &body) {
            Some(body) => documents.put_raw(name, &body),
            None => documents.set_aside(name),
        }
    })?;
    releases.iter().try_for_each(|(product, releases)| documents.put(Key::Releases(*product), releases))?;
    secret.iter().try_for_each(|secret: &Secret| documents.put(Key::Secret, secret))
}

/// What one document would become, without what the others tell.
pub fn convert_alone(key: Key, body: &[u8]) -> Option<Vec<u8>> {
    Upgrade::new(None, None).convert(key, body)
}

struct Upgrade {
    min_sources: u32,
    secret: Option<Secret>,
    /// The one signature of each cluster.
    signatures: BTreeMap<ClusterId, SignatureId>,
    /// The failures of each version, with the mask of their sources.
    failures: BTreeMap<(Product, String), (u64, u64)>,
}

impl Upgrade {
    fn new(min_sources: Option<u64>, secret: Option<Secret>) -> Self {
        let min_sources = min_sources.unwrap_or(DEFAULT_MIN_SOURCES) as u32;
        Self { min_sources, secret, signatures: BTreeMap::new(), failures: BTreeMap::new() }
    }

    fn convert(&mut self, key: Key, body: &[u8]) -> Option<Vec<u8>> {
        let mut old: Value = decode(body).ok()?;
        self.mark_withheld(&mut old);
        let new = match key {
            Key::Cluster(product, id) => self.cluster(product, id, old)?,
            Key::ClusterQuarter(.., id) => json!([[self.signature_of(id), summary(old)?]]),
            Key::Totals(_) => totals(old)?,
            Key::Insights(_) => insights(old)?,
            _ => old,
        };
        encode(&new).ok()
    }

    /// A mask is under one of these names, or last in a histogram's bucket.
    fn mark_withheld(&self, value: &mut Value) {
        let mark = |mask: &mut Value| {
            if let Some(bits) = deployments(mask).filter(|bits| bits.count_ones() < self.min_sources) {
                *mask = format!("{bits:x}/0").into();
            }
        };
        match value {
            Value::Object(members) => {
                for (name, member) in members {
                    if name.ends_with("sources") { mark(member) } else { self.mark_withheld(member) }
                }
            }
            // What is shown of a published spread must not shrink, so its buckets share its standing.
            Value::Array(buckets) if buckets.iter().all(is_bucket) => {
                let all = buckets.iter().filter_map(|bucket| deployments(bucket.get(2)?)).fold(0, |all, it| all | it);
                if all.count_ones() < self.min_sources {
                    buckets.iter_mut().filter_map(|bucket| bucket.get_mut(2)).for_each(mark);
                }
            }
            Value::Array(elements) => elements.iter_mut().for_each(|element| self.mark_withheld(element)),
            _ => {}
        }
    }

    fn signature_of(&self, id: ClusterId) -> SignatureId {
        self.signatures.get(&id).copied().unwrap_or(SignatureId::of_number(id.number()))
    }

    fn cluster(&mut self, product: Product, id: ClusterId, mut old: Value) -> Option<Value> {
        let mut summary = summary(take(&mut old, "summary")?)?;
        // Format 1 did not note which lane reported an issue.
        set(&mut summary, "failing_issues", old.get("issues")?.clone());
        if let Some(exact) = self.exact_signature(product, &summary) {
            self.signatures.insert(id, exact);
        }
        for version in list(old.get("versions")?, "entries") {
            let known = self.failures.entry((product, version.get("value")?.as_str()?.to_owned())).or_default();
            *known = (known.0 + version.get("count")?.as_u64()?, known.1 | deployments(version.get("sources")?)?);
        }

        let mut facts = json!({ "summary": summary });
        let names = "first_seen last_seen daily versions models lanes_executed transitions issues pythons systems";
        for name in names.split(' ') {
            set(&mut facts, name, take(&mut old, name)?);
        }
        set(&mut old, "signatures", json!([[self.signature_of(id), facts]]));

        let triage = old.get_mut("triage")?;
        let fixed_in: Vec<_> = take(triage, "fixed_in").into_iter().filter(|it| !it.is_null()).collect();
        let fixed_at = list(triage, "events").last().and_then(|event| event.get("at")?.as_u64()).unwrap_or(0);
        set(triage, "fixed_in", fixed_in.into());
        set(triage, "fixed_at_ms", fixed_at.saturating_mul(1_000).into());
        // It included reports from before the verdict.
        set(triage, "sources_since_fix", "0".into());
        set(triage, "is_hidden", false.into());
        Some(old)
    }

    /// Failures without lanes were already grouped exactly, so their signature can be worked out.
    fn exact_signature(&self, product: Product, summary: &Value) -> Option<SignatureId> {
        let labels = |name: &str| -> Option<Vec<Label>> {
            let entries = list(summary.get(name)?, "entries").iter();
            entries.map(|entry| Label::storable(entry.get("value")?.as_str()?)).collect()
        };
        let (kinds, classes, providers) = (labels("content_types")?, labels("classes")?, labels("providers")?);
        let is_exact = summary.get("lanes_failed")?.get("total")? == 0 && kinds.len() == 1 && classes.len() == 1;
        let fields =
            [kinds.iter().collect(), classes.iter().collect(), providers.iter().collect(), vec![], vec![], vec![]];
        Some(SignatureId::of_fields(self.secret.filter(|_| is_exact)?, product, fields, None))
    }

    /// Format 1 knew each version's runs and, through its clusters, its failures. It did not know their rate.
    fn releases(&self, product: Product, mut totals: Value) -> Option<Value> {
        let mut versions = take(&mut totals, "versions")?;
        self.mark_withheld(&mut versions);
        for entry in entries_mut(&mut versions)? {
            let runs = entry.get("count")?.as_u64()?;
            let name = entry.get("value")?.as_str()?.to_owned();
            let (failures, mask) = self.failures.get(&(product, name)).copied().unwrap_or_default();
            let counts = json!({ "runs": runs, "failures": failures.min(runs), "rated_runs": 0, "rated_failures": 0 });
            let mut outcomes = sourced(counts, entry.get("sources")?);
            let networks = if mask.count_ones() < self.min_sources { 0 } else { mask };
            set(&mut outcomes, "failed", format!("{mask:x}/{networks:x}").into());
            set(entry, "detail", json!({ "outcomes": outcomes, "daily_runs": [] }));
        }
        Some(versions)
    }
}

/// Sizes and oscillation had no sources of their own, and take those of their cluster.
fn summary(mut old: Value) -> Option<Value> {
    let (sources, day) = (old.get("sources")?.clone(), old.get("last_received")?.clone());
    let tally = |counts: Vec<(Label, u64)>| {
        let counts: BTreeMap<_, _> = counts.into_iter().filter(|&(_, count)| count > 0).collect();
        let entries: Vec<_> =
            counts.iter().map(|(value, count)| json!([value, count, sources, day, day, null])).collect();
        json!({ "total": counts.values().sum::<u64>(), "entries": entries })
    };
    let sizes = Size::ALL.iter().zip(list(&old, "sizes"));
    let sizes = tally(sizes.filter_map(|(size, count)| Some((Label::fixed(size.name()), count.as_u64()?))).collect());
    let (records, oscillations) = (old.get("records")?.as_u64()?, take(&mut old, "oscillations")?.as_u64()?);
    set(&mut old, "sizes", sizes);
    set(&mut old, "oscillated", tally(vec![(YES, oscillations), (NO, records.saturating_sub(oscillations))]));
    Some(old)
}

fn totals(mut old: Value) -> Option<Value> {
    for name in ["spend_by_command", "spend_by_provider", "spend_by_model"] {
        for entry in entries_mut(old.get_mut(name)?)? {
            let detail = spend(entry.get("detail")?, entry.get("sources")?)?;
            set(entry, "detail", detail);
        }
    }
    let total = spend(old.get("spend")?, &json!("0"))?;
    set(&mut old, "spend", total);
    Some(old)
}

fn spend(old: &Value, sources: &Value) -> Option<Value> {
    let (runs, failures, token_sources) = (old.get("runs")?, old.get("failures")?, old.get("token_sources")?);
    let sum = |name: &str| {
        let tokens = old.get(name)?.as_u64()?;
        Some(match token_sources.as_str()?.contains('/') {
            // A withheld total becomes a single term, which is withheld like any other.
            true if tokens > 0 => json!({ "exact": tokens, "terms": [[tokens, 1, token_sources]], "carried": 0 }),
            _ => json!({ "exact": 0, "terms": [], "carried": tokens }),
        })
    };
    let counts = json!({ "runs": runs, "failures": failures, "rated_runs": runs, "rated_failures": failures });
    Some(json!({
        "outcomes": sourced(counts, sources),
        "prompt_tokens": sum("prompt_tokens")?,
        "completion_tokens": sum("completion_tokens")?,
        "token_sources": token_sources,
        "duration_ms": old.get("duration_ms")?,
    }))
}

fn insights(mut old: Value) -> Option<Value> {
    for by_type in entries_mut(old.get_mut("content_types")?)? {
        let sources = by_type.get("sources")?.clone();
        let detail = by_type.get_mut("detail")?;
        let outcomes = sourced(take(detail, "outcomes")?, &sources);
        set(detail, "outcomes", outcomes);
        for lane in entries_mut(detail.get_mut("lanes")?)? {
            let outcomes = sourced(take(lane, "detail")?, lane.get("sources")?);
            set(lane, "detail", outcomes);
        }
    }
    Some(old)
}

/// An outcome that has not occurred takes no sources, or its first sender would be published.
fn sourced(counts: Value, sources: &Value) -> Value {
    let count = |name| counts.get(name).and_then(Value::as_u64).unwrap_or(0);
    let if_any = |count: u64| if count > 0 { sources.clone() } else { json!("0") };
    let (failed, passed) = (if_any(count("failures")), if_any(count("runs").saturating_sub(count("failures"))));
    json!({ "counts": counts, "failed": failed, "passed": passed })
}

fn is_bucket(value: &Value) -> bool {
    matches!(value.as_array().map(Vec::as_slice), Some([Value::Number(_), Value::Number(_), Value::String(_)]))
}

fn deployments(mask: &Value) -> Option<u64> {
    u64::from_str_radix(mask.as_str()?.split('/').next()?, 16).ok()
}
