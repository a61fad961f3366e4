//! Builds a record from an error event. What is not named here is never read.

use serde_json_borrow::Value;

use super::{exception, json::Json};
use crate::{
    ingest::{
        field::TIMESTAMP,
        verdict::{Context, Fault, Path},
    },
    record::{Body, Deployment, Digest, Label, Record, Version},
};

const RUNTIMES: [&str; 9] = ["cpython", "pypy", "graalpy", "python", "node", "bun", "deno", "electron", "java"];
/// Words in a system's name, with its family. Node reports a Linux distribution by its own name.
const SYSTEMS: [(&str, &str); 18] = [
    ("darwin", "macos"),
    ("mac", "macos"),
    ("win", "windows"),
    ("android", "android"),
    ("bsd", "bsd"),
    ("linux", "linux"),
    ("debian", "linux"),
    ("ubuntu", "linux"),
    ("fedora", "linux"),
    ("red hat", "linux"),
    ("centos", "linux"),
    ("suse", "linux"),
    ("alpine", "linux"),
    ("arch", "linux"),
    ("gentoo", "linux"),
    ("nixos", "linux"),
    ("mint", "linux"),
    ("rocky", "linux"),
];

/// `None` for an event that is no crash. No field is required of one that is: the SDKs never send an event again.
pub fn read(event: Json, envelope_id: Json, modules: &[String], context: &mut Context) -> Option<Record> {
    let names = ["event_id", "timestamp", "release", "exception", "contexts", "user", "platform", "modules"];
    let [id, time, release, raised, contexts, user, platform, installed] = event.members(names);
    let is_python = platform.text().is_some_and(|platform| platform == "python");
    let Some(crash) = exception::read(raised, &exception::Origin { modules, is_python, installed }) else {
        context.warn(Path::named("exception"), "not_stored", "is absent or is no crash, so the event was dropped");
        return None;
    };

    let seconds = |time: Json| (TIMESTAMP.read)(&time.read::<Value>()?).ok();
    let claimed = optional(time, "timestamp", TIMESTAMP.expected, seconds, context);
    let hour = match claimed {
        Some(seconds) => context.charted_hour(Path::named("timestamp"), seconds),
        None => context.received.hour(),
    };
    let id = id.text().or_else(|| envelope_id.text()).map(|id| id.replace('-', "").to_ascii_lowercase());
    // Without an id a copy cannot be told from a second crash, so each counts.
    let id = id.unwrap_or_else(|| uuid::Uuid::new_v4().to_string());
    let digest = Digest::new(context.product, id.as_bytes(), claimed.unwrap_or(0.0));
    let version = optional(release, "release", "a version, or a name, @ and a version", version, context);

    let version = version.unwrap_or(Version::UNKNOWN);
    let mut record = Record::new(digest, hour, context.sender, version, Body::Crash(crash));
    let [install] = user.members(["id"]);
    let text_or_number = |id: Json| id.text().or_else(|| Some(id.read::<serde_json::Number>()?.to_string()));
    if let Some(install) = optional(install, "user.id", "text or a number", text_or_number, context) {
        record.identify(Deployment::identify(install.as_bytes()), context.sender);
    }
    let [running_on, os] = contexts.members(["runtime", "os"]);
    record.runtime = optional(running_on, "contexts.runtime", "a known runtime and its version", runtime, context);
    record.system = optional(os, "contexts.os", "a known system", system, context);
    Some(record)
}

fn optional<T>(
    value: Json,
    name: &'static str,
    expected: &'static str,
    read: impl FnOnce(Json) -> Option<T>,
    context: &mut Context,
) -> Option<T> {
    let found = read(value);
    if found.is_none() && value.is_given() {
        context.drop_field(Fault { path: Path::named(name), code: "invalid_value", expected });
    }
    found
}

fn version(release: Json) -> Option<Version> {
    Version::parse_release(&release.text()?)
}

/// Such as `cpython-3.13`. The patch level narrows a sender down and helps nobody.
fn runtime(context: Json) -> Option<Label> {
    let [name, version] = context.members(["name", "version"]).map(Json::text);
    let name = name?.to_ascii_lowercase();
    let name = RUNTIMES.into_iter().find(|&known| known == name)?;
    let version = version.unwrap_or_default();
    let numbers = version.trim_start_matches('v').split(|c: char| !c.is_ascii_digit()).take(2);
    let numbers: Vec<&str> = numbers.take_while(|number| (1..=3).contains(&number.len())).collect();
    Label::parse(format!("{name}-{}", numbers.join(".")).trim_end_matches('-'))
}

fn system(context: Json) -> Option<Label> {
    let [name] = context.members(["name"]);
    let name = name.text()?.to_ascii_lowercase();
    SYSTEMS.into_iter().find(|(word, _)| name.contains(word)).map(|(_, family)| Label::fixed(family))
}
