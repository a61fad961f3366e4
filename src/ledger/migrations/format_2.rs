//! Turns format 1's documents into format 2's.
//!
//! What was public stays so: its networks are taken to be its deployments. What was withheld starts with no networks.
//! The notes hold the old `min_sources`, the `secret`, and for each product the failures of each version.

use std::{collections::BTreeMap, hash::Hasher};

use serde_json::{Map, Value, json};
use siphasher::sip::SipHasher13;

use super::{
    json::{entries_mut, list, number, set, take},
    step::{Context, Step},
};

pub const STEP: Step = Step { needs, convert, in_place_of_damaged: |_, _, _| Vec::new() };

const DEFAULT_MIN_SOURCES: u64 = 5;
const SIZES: [&str; 4] = ["tiny", "small", "medium", "large"];

fn needs(key: &str, notes: &Value) -> Option<String> {
    match key.split('/').collect::<Vec<_>>()[..] {
        ["cluster", product, _] if notes.get(failures_of(product)).is_none() => Some(format!("totals/{product}")),
        ["part", product, _, id] => Some(format!("cluster/{product}/{id}")),
        _ => None,
    }
}

fn failures_of(product: &str) -> String {
    format!("failures/{product}")
}

fn convert(key: &str, mut old: Value, context: &mut Context) -> Option<Value> {
    let min_sources = context.notes.get("min_sources").and_then(Value::as_u64).unwrap_or(DEFAULT_MIN_SOURCES) as u32;
    mark_withheld(&mut old, min_sources);
    match key.split('/').collect::<Vec<_>>()[..] {
        ["state"] => Some(state(old, context)),
        ["cluster", product, id] => cluster(product, id, old, context),
        ["part", _, _, id] => {
            let signature = context.other.as_ref().and_then(|cluster| cluster.pointer("/signatures/0/0")).cloned();
            Some(json!([[signature.unwrap_or(format!("0000{id}").into()), summary(old)?]]))
        }
        ["totals", product] => {
            let releases = releases(old.get("versions")?.clone(), context.notes.get(failures_of(product)), min_sources);
            context.added.extend(releases.map(|releases| (format!("releases/{product}"), releases)));
            totals(old)
        }
        ["insights", _] => insights(old),
        _ => Some(old),
    }
}

fn state(mut old: Value, context: &mut Context) -> Value {
    let setting = list(&old, "parameters").iter().find(|pair| pair.get(0).is_some_and(|it| it == "MIN_SOURCES"));
    set(context.notes, "min_sources", setting.and_then(|pair| pair.get(1)).cloned().into());
    if let Some(secret) = take(&mut old, "secret").filter(Value::is_array) {
        set(context.notes, "secret", secret.clone());
        context.added.push(("secret".to_owned(), secret));
    }
    old
}

/// A mask is under one of these names, or last in a histogram's bucket.
fn mark_withheld(value: &mut Value, min_sources: u32) {
    let mark = |mask: &mut Value| {
        if let Some(bits) = deployments(mask).filter(|bits| bits.count_ones() < min_sources) {
            *mask = format!("{bits:x}/0").into();
        }
    };
    match value {
        Value::Object(members) => {
            for (name, member) in members {
                if name.ends_with("sources") { mark(member) } else { mark_withheld(member, min_sources) }
            }
        }
        // What is shown of a published spread must not shrink, so its buckets share its standing.
        Value::Array(buckets) if buckets.iter().all(is_bucket) => {
            let all = buckets.iter().filter_map(|bucket| deployments(bucket.get(2)?)).fold(0, |all, it| all | it);
            if all.count_ones() < min_sources {
                buckets.iter_mut().filter_map(|bucket| bucket.get_mut(2)).for_each(mark);
            }
        }
        Value::Array(elements) => elements.iter_mut().for_each(|element| mark_withheld(element, min_sources)),
        _ => {}
    }
}

/// A cluster becomes one signature.
fn cluster(product: &str, id: &str, mut old: Value, context: &mut Context) -> Option<Value> {
    let mut summary = summary(take(&mut old, "summary")?)?;
    // Format 1 did not note which lane reported an issue.
    set(&mut summary, "failing_issues", old.get("issues")?.clone());
    let signature = exact_signature(product, &summary, context.notes).unwrap_or(format!("0000{id}"));
    note_failures(product, old.get("versions")?, context)?;

    let mut facts = json!({ "summary": summary });
    let names = "first_seen last_seen daily versions models lanes_executed transitions issues pythons systems";
    for name in names.split(' ') {
        set(&mut facts, name, take(&mut old, name)?);
    }
    set(&mut old, "signatures", json!([[signature, facts]]));

    let triage = old.get_mut("triage")?;
    let fixed_in: Vec<_> = take(triage, "fixed_in").into_iter().filter(|it| !it.is_null()).collect();
    let fixed_at = list(triage, "events").last().map_or(0, |event| number(event, "/at"));
    set(triage, "fixed_in", fixed_in.into());
    set(triage, "fixed_at_ms", fixed_at.saturating_mul(1_000).into());
    // It included reports from before the verdict.
    set(triage, "sources_since_fix", "0".into());
    set(triage, "is_hidden", false.into());
    Some(old)
}

/// Adds to the count and the mask of each version. Only those in the totals are noted, which bounds the notes.
fn note_failures(product: &str, versions: &Value, context: &mut Context) -> Option<()> {
    let noted = context.notes.as_object_mut()?.entry(failures_of(product)).or_insert_with(|| {
        let all = context.other.iter().filter_map(|totals| totals.get("versions")).flat_map(|it| list(it, "entries"));
        let blank = |version: &Value| Some((version.get("value")?.as_str()?.to_owned(), json!([0, 0])));
        all.filter_map(blank).collect::<Map<_, _>>().into()
    });
    for version in list(versions, "entries") {
        let (count, mask) = (version.get("count")?.as_u64()?, deployments(version.get("sources")?)?);
        if let Some(known) = noted.get_mut(version.get("value")?.as_str()?) {
            *known = json!([number(known, "/0").saturating_add(count), number(known, "/1") | mask]);
        }
    }
    Some(())
}

/// Failures without lanes were already grouped exactly, so the id of their signature can be worked out.
fn exact_signature(product: &str, summary: &Value, notes: &Value) -> Option<String> {
    let labels = |name: &str| -> Option<Vec<&str>> {
        list(summary.get(name)?, "entries").iter().map(|entry| entry.get("value")?.as_str()).collect()
    };
    let (kinds, classes, providers) = (labels("content_types")?, labels("classes")?, labels("providers")?);
    if summary.pointer("/lanes_failed/total")? != 0 || kinds.len() != 1 || classes.len() != 1 {
        return None;
    }
    let half = |place: usize| u64::from_str_radix(notes.get("secret")?.get(place)?.as_str()?, 16).ok();
    let mut hasher = SipHasher13::new_with_keys(half(0)?, half(1)?);
    hasher.write(product.as_bytes());
    for field in [kinds, classes, providers, vec![], vec![], vec![]] {
        hasher.write(b"\n");
        for label in field {
            hasher.write(format!("{label} ").as_bytes());
        }
    }
    Some(format!("{:016x}", hasher.finish() >> 16))
}

/// Format 1 knew each version's runs and, through its clusters, its failures. It did not know their rate.
fn releases(mut versions: Value, noted: Option<&Value>, min_sources: u32) -> Option<Value> {
    for entry in entries_mut(&mut versions)? {
        let (runs, name) = (entry.get("count")?.as_u64()?, entry.get("value")?.as_str()?);
        let known = noted.and_then(|noted| noted.get(name));
        let (failures, mask) = known.map_or((0, 0), |known| (number(known, "/0"), number(known, "/1")));
        let counts = json!({ "runs": runs, "failures": failures.min(runs), "rated_runs": 0, "rated_failures": 0 });
        let mut outcomes = sourced(counts, entry.get("sources")?);
        let networks = if mask.count_ones() < min_sources { 0 } else { mask };
        set(&mut outcomes, "failed", format!("{mask:x}/{networks:x}").into());
        set(entry, "detail", json!({ "outcomes": outcomes, "daily_runs": [] }));
    }
    Some(versions)
}

/// Sizes and oscillation had no sources of their own, and take those of their cluster.
fn summary(mut old: Value) -> Option<Value> {
    let (sources, day) = (old.get("sources")?.clone(), old.get("last_received")?.clone());
    let tally = |counts: Vec<(&str, u64)>| {
        let counts: BTreeMap<_, _> = counts.into_iter().filter(|&(_, count)| count > 0).collect();
        let entries: Vec<_> =
            counts.iter().map(|(value, count)| json!([value, count, sources, day, day, null])).collect();
        json!({ "total": counts.values().sum::<u64>(), "entries": entries })
    };
    let sizes = SIZES.into_iter().zip(list(&old, "sizes"));
    let sizes = tally(sizes.filter_map(|(size, count)| Some((size, count.as_u64()?))).collect());
    let (records, oscillations) = (old.get("records")?.as_u64()?, take(&mut old, "oscillations")?.as_u64()?);
    set(&mut old, "sizes", sizes);
    set(&mut old, "oscillated", tally(vec![("!yes", oscillations), ("!no", records.saturating_sub(oscillations))]));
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
