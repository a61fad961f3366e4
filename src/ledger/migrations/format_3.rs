//! Turns format 2's documents into format 3's, in which each kind of failure has a part of its own.

use serde_json::{Map, Value, json};

use super::json::{list, set, take};
use crate::record::stable_hash;

/// `None` if the document is damaged.
pub fn from_format_2(key: &str, mut document: Value) -> Option<Value> {
    let is_cli = key.split('/').nth(1) == Some("vibe-tools");
    match key.split('/').next()? {
        "cluster" => cluster(&mut document, is_cli)?,
        "part" => each_signature(&mut document, |it| summary(it, is_cli))?,
        "state" => {
            rename(&mut document, "trial", "suspects");
            if let Some(suspects) = document.get_mut("suspects") {
                rename(suspects, "suspects", "objects");
            }
        }
        _ => {}
    }
    Some(document)
}

fn cluster(cluster: &mut Value, is_cli: bool) -> Option<()> {
    rename(cluster, "pulse", "hourly");
    each_signature(cluster.get_mut("signatures")?, |facts| {
        let runs = moved(facts, "lanes_executed transitions issues pythons");
        set(facts, "runs", runs);
        summary(facts.get_mut("summary")?, is_cli)?;
        let crashes = crash_keys(facts.get("summary")?).map_or(json!({}), |keys| json!({ "keys": keys }));
        set(facts, "crashes", crashes);
        Some(())
    })?;

    // An event had the highest fixed version alone. The cluster knows the others of its latest verdict.
    let triage = cluster.get_mut("triage")?;
    let current = list(triage, "fixed_in").to_vec();
    for event in triage.get_mut("events")?.as_array_mut()? {
        let highest = take(event, "fixed_in").filter(|it| !it.is_null());
        let all = if highest.is_some() && highest.as_ref() == current.last() {
            current.clone()
        } else {
            Vec::from_iter(highest)
        };
        set(event, "fixed_in", all.into());
    }
    Some(())
}

fn each_signature(signatures: &mut Value, change: impl Fn(&mut Value) -> Option<()>) -> Option<()> {
    signatures.as_array_mut()?.iter_mut().try_for_each(|pair| change(pair.get_mut(1)?))
}

/// Only crashes had `handled`, and only runs had a size. A remainder may hold several kinds.
fn summary(summary: &mut Value, is_cli: bool) -> Option<()> {
    let total = |name: &str| summary.get(name).and_then(|tally| tally.get("total")?.as_u64()).unwrap_or(0);
    let (records, crashes, sized) = (summary.get("records")?.as_u64()?, total("handled"), total("sizes"));
    let others = records.saturating_sub(crashes);
    let mut types = take(summary, "content_types")?;
    if crashes > 0 {
        types.get_mut("entries")?.as_array_mut()?.retain(|entry| text(entry, 0, "value") != Some("crash"));
        set(&mut types, "total", others.into());
        let (stack, handled) = (stack(&take(summary, "frames").unwrap_or_default())?, take(summary, "handled")?);
        let part =
            json!({ "records": crashes, "sources": summary.get("sources")?, "stack": stack, "handled": handled });
        set(summary, "crashes", part);
    }
    let shape = moved(summary, "shape_numbers:numbers shape_labels:labels");
    let mut runs = moved(summary, "sizes iterations oscillated lanes_failed failing_issues");
    let mut commands = moved(summary, "providers");
    if others > 0 && is_cli && sized == 0 {
        for (name, value) in [("records", others.into()), ("names", types), ("options", shape)] {
            set(&mut commands, name, value);
        }
        set(summary, "commands", commands);
    } else if others > 0 {
        for (name, value) in [("records", others.into()), ("content_types", types), ("shape", shape)] {
            set(&mut runs, name, value);
        }
        set(summary, "runs", runs);
    }
    Some(())
}

/// One tally held each frame after its depth, as `!0|module:function`.
fn stack(frames: &Value) -> Option<Vec<Value>> {
    let mut depths = Vec::<Vec<Value>>::new();
    for entry in list(frames, "entries") {
        let (depth, frame) = entry.get(0)?.as_str()?.strip_prefix('!')?.split_once('|')?;
        let depth = depth.parse().ok().filter(|&depth: &usize| depth < 5)?;
        let mut entry = entry.clone();
        *entry.get_mut(0)? = frame.into();
        depths.resize(depths.len().max(depth + 1), Vec::new());
        depths.get_mut(depth)?.push(entry);
    }
    let tally = |entries: Vec<Value>| json!({ "total": entries.iter().filter_map(|it| it.get(1)?.as_u64()).sum::<u64>(), "entries": entries });
    Some(depths.into_iter().map(tally).collect())
}

/// The key by which later crashes find a signature, if its one type and its frames are all still known.
fn crash_keys(summary: &Value) -> Option<Value> {
    let crashes = summary.get("crashes")?;
    let mut labels = Vec::new();
    for tally in [summary.get("classes")?].into_iter().chain(list(crashes, "stack")) {
        let [only] = list(tally, "entries") else { return None };
        labels.push(text(only, 0, "value")?.as_bytes());
    }
    let (count, sources, day) = (crashes.get("records")?, crashes.get("sources")?, summary.get("last_received")?);
    let key = format!("!o{:016x}", stable_hash(6, &labels));
    Some(json!({ "total": count, "entries": [[key, count, sources, day, day, null]] }))
}

/// A tally's entry is an array or, until it is first written after format 1, an object.
fn text<'a>(entry: &'a Value, place: usize, name: &str) -> Option<&'a str> {
    entry.get(place).or(entry.get(name))?.as_str()
}

fn rename(object: &mut Value, old: &str, new: &str) {
    if let Some(value) = take(object, old) {
        set(object, new, value);
    }
}

/// Takes out the members named, each as `name` or `old name:new name`.
fn moved(from: &mut Value, names: &str) -> Value {
    let names = names.split(' ').map(|name| name.split_once(':').unwrap_or((name, name)));
    names.filter_map(|(old, new)| Some((new.to_owned(), take(from, old)?))).collect::<Map<_, _>>().into()
}
