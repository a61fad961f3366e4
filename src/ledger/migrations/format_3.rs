//! Turns format 2's documents into format 3's, in which each kind of failure has a part of its own.

use std::hash::Hasher;

use serde_json::{Map, Value, json};
use siphasher::sip::SipHasher13;

use super::{
    json::{entries_mut, list, number, rename, set, take},
    step::{Context, Documents, Step},
};

pub const STEP: Step = Step { needs, convert, in_place_of_damaged };

const ENTRY_FIELDS: [&str; 6] = ["value", "count", "sources", "first_received", "last_received", "detail"];
const MAX_FRAMES: usize = 5;

fn needs(key: &str, _notes: &Value) -> Option<String> {
    (key == "secret").then(|| key.to_owned())
}

fn convert(key: &str, mut document: Value, _: &mut Context) -> Option<Value> {
    entries_as_arrays(&mut document);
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

/// Format 2 forgot what a damaged row had kept from the public.
fn in_place_of_damaged(key: &str, body: &[u8], context: &Context) -> Documents {
    let was_shown = || String::from_utf8_lossy(body).contains(r#""is_hidden":false"#);
    match key.strip_prefix("cluster/") {
        Some(product_and_id) if !was_shown() => vec![(format!("hidden/{product_and_id}"), json!({}))],
        None if key == "withdrawals" || (key == "secret" && context.other.is_none()) => {
            vec![("lost".to_owned(), true.into())]
        }
        _ => Vec::new(),
    }
}

/// A tally's entries were objects until it was first written after format 1.
fn entries_as_arrays(value: &mut Value) {
    for entry in entries_mut(value).into_iter().flatten().filter(|entry| entry.get("first_received").is_some()) {
        *entry = ENTRY_FIELDS.iter().map(|name| take(entry, name).unwrap_or_default()).collect();
    }
    match value {
        Value::Object(members) => members.values_mut().for_each(entries_as_arrays),
        Value::Array(elements) => elements.iter_mut().for_each(entries_as_arrays),
        _ => {}
    }
}

fn cluster(cluster: &mut Value, is_cli: bool) -> Option<()> {
    if let Some(pulse) = take(cluster, "pulse") {
        set(cluster, "hourly", hourly(pulse)?);
    }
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

/// The latest hours were counted by sender, apart from the history.
fn hourly(mut pulse: Value) -> Option<Value> {
    for (hour, counts) in take(&mut pulse, "recent")?.as_object()? {
        let records =
            counts.get("by_network")?.as_object()?.values().filter_map(Value::as_u64).fold(0, u64::saturating_add);
        set(pulse.get_mut("history")?, hour, records.into());
    }
    Some(json!({ "levels": moved(&mut pulse, "since history"), "spiked": pulse.get("spiked") }))
}

fn each_signature(signatures: &mut Value, change: impl Fn(&mut Value) -> Option<()>) -> Option<()> {
    signatures.as_array_mut()?.iter_mut().try_for_each(|pair| change(pair.get_mut(1)?))
}

/// Only crashes had `handled`, and only runs had a size or lanes. A remainder may hold several kinds.
fn summary(summary: &mut Value, is_cli: bool) -> Option<()> {
    let (records, crashes) = (summary.get("records")?.as_u64()?, number(summary, "/handled/total"));
    let others = records.saturating_sub(crashes);
    let surely_runs = number(summary, "/sizes/total").max(number(summary, "/lanes_failed/total").min(1));
    let runs = if is_cli { surely_runs.min(others) } else { others };
    let mut types = take(summary, "content_types")?;
    if crashes > 0 {
        let senders = take_crashes(&mut types, crashes);
        let sources = if others == 0 { summary.get("sources")?.clone() } else { senders.unwrap_or("0".into()) };
        let stack = stack(&take(summary, "frames").unwrap_or_default(), crashes)?;
        let handled = take(summary, "handled")?;
        set(summary, "crashes", json!({ "records": crashes, "sources": sources, "stack": stack, "handled": handled }));
    }
    let shape = moved(summary, "shape_numbers:numbers shape_labels:labels");
    let mut of_runs = moved(summary, "sizes iterations oscillated lanes_failed failing_issues");
    let mut of_commands = moved(summary, "providers");
    // Where there are both, nothing says whose a type or a shape is. Public documents add the two up.
    if runs > 0 {
        for (name, value) in [("records", runs.into()), ("content_types", types), ("shape", shape)] {
            set(&mut of_runs, name, value);
        }
        set(summary, "runs", of_runs);
        set(&mut of_commands, "names", json!({ "total": 0, "entries": [] }));
    } else {
        set(&mut of_commands, "names", types);
        set(&mut of_commands, "options", shape);
    }
    if others > runs {
        set(&mut of_commands, "records", (others - runs).into());
        set(summary, "commands", of_commands);
    }
    Some(())
}

/// Takes the crashes out of a tally of content types, and returns their sources. A run may have had that type too.
fn take_crashes(types: &mut Value, crashes: u64) -> Option<Value> {
    set(types, "total", number(types, "/total").saturating_sub(crashes).into());
    let entries = entries_mut(types)?;
    let place = entries.iter().position(|entry| entry.get(0).is_some_and(|value| value == "crash"))?;
    let entry = entries.get_mut(place)?;
    let (left, sources) = (number(entry, "/1").saturating_sub(crashes), entry.get(2).cloned());
    *entry.get_mut(1)? = left.into();
    if left == 0 {
        entries.remove(place);
    }
    sources
}

/// One tally held each frame after its depth, as `!0|module:function`.
fn stack(frames: &Value, crashes: u64) -> Option<Vec<Value>> {
    let mut depths = Vec::<Vec<Value>>::new();
    for entry in list(frames, "entries") {
        let (depth, frame) = entry.get(0)?.as_str()?.strip_prefix('!')?.split_once('|')?;
        let depth = depth.parse().ok().filter(|&depth: &usize| depth < MAX_FRAMES)?;
        let mut entry = entry.clone();
        *entry.get_mut(0)? = frame.into();
        depths.resize(depths.len().max(depth + 1), Vec::new());
        depths.get_mut(depth)?.push(entry);
    }
    // Frames that were withdrawn or have expired still count in the total. They are put at the first depths with room.
    let mut unnamed = number(frames, "/total").saturating_sub(sum_of_counts(list(frames, "entries")));
    let mut tallies = Vec::new();
    for depth in 0..MAX_FRAMES {
        if depth >= depths.len() && unnamed == 0 {
            break;
        }
        let entries = depths.get(depth).map_or(&[][..], Vec::as_slice);
        let named = sum_of_counts(entries);
        let added = unnamed.min(crashes.saturating_sub(named));
        unnamed -= added;
        tallies.push(json!({ "total": named + added, "entries": entries }));
    }
    Some(tallies)
}

fn sum_of_counts(entries: &[Value]) -> u64 {
    entries.iter().map(|entry| number(entry, "/1")).fold(0, u64::saturating_add)
}

/// The key by which later crashes find a signature, if its one type and its frames are all still known.
fn crash_keys(summary: &Value) -> Option<Value> {
    let crashes = summary.get("crashes")?;
    let (count, sources, day) = (crashes.get("records")?, crashes.get("sources")?, summary.get("last_received")?);
    let mut hasher = SipHasher13::new_with_keys(6, 0);
    for tally in [summary.get("classes")?].into_iter().chain(list(crashes, "stack")) {
        let [only] = list(tally, "entries") else { return None };
        hasher.write(only.get(0).filter(|_| only.get(1) == Some(count))?.as_str()?.as_bytes());
        hasher.write(&[0xff]);
    }
    let key = format!("!o{:016x}", hasher.finish());
    Some(json!({ "total": count, "entries": [[key, count, sources, day, day, null]] }))
}

/// Takes out the members named, each as `name` or `old name:new name`.
fn moved(from: &mut Value, names: &str) -> Value {
    let names = names.split(' ').map(|name| name.split_once(':').unwrap_or((name, name)));
    names.filter_map(|(old, new)| Some((new.to_owned(), take(from, old)?))).collect::<Map<_, _>>().into()
}
