//! Builds a record from an error event. Sessions share its reading of time, release and install.

use uuid::Uuid;

use super::{
    crash, environment,
    json::{Raw, Text},
    wire::Event,
};
use crate::{
    ingest::{
        field::{TIMESTAMP, from_json},
        verdict::{Context, Fault, Path},
    },
    record::{Body, Deployment, Digest, Hour, Record, Version, stable_hash},
};

/// What an envelope offers to identify an item that has no id of its own.
pub struct Ids {
    event_id: Option<String>,
    /// A hash of its id and its time of sending, if it has either.
    pub envelope: Option<u64>,
    last_random: Option<u128>,
}

impl Ids {
    pub fn new(event_id: &str, sent_at: &str) -> Self {
        let is_marked = !(event_id.is_empty() && sent_at.is_empty());
        Self {
            // Every item may hash it, so it must be short.
            event_id: plain_id(event_id).filter(|id| id.len() <= 64),
            envelope: is_marked.then(|| stable_hash(0, &[event_id.as_bytes(), sent_at.as_bytes()])),
            last_random: None,
        }
    }

    /// Without an id a copy cannot be told from a second report, so each counts.
    pub fn random(&mut self) -> [u8; 16] {
        let next = self.last_random.map_or_else(|| Uuid::new_v4().as_u128(), |last| last.wrapping_add(1));
        self.last_random.insert(next).to_le_bytes()
    }
}

/// SDKs write one id with and without hyphens.
pub fn plain_id(id: &str) -> Option<String> {
    (!id.is_empty()).then(|| id.chars().filter(|&c| c != '-').map(|c| c.to_ascii_lowercase()).collect())
}

/// `None` for an event that is no crash. No field is required of one that is: the SDKs never send an event again.
pub fn read(mut event: Event, ids: &mut Ids, modules: &[String], context: &mut Context) -> Option<Record> {
    let Some(crash) = crash::read(&mut event, modules) else {
        context.warn(Path::named("exception"), "not_stored", "is absent or is no crash, so the event was dropped");
        return None;
    };
    let (claimed, hour) = time(event.timestamp, "timestamp", context);
    let digest = |id: &[u8]| Digest::new(context.product, id, claimed.unwrap_or(0.0));
    let digest = match plain_id(&event.id).or_else(|| ids.event_id.clone()) {
        Some(id) => digest(id.as_bytes()),
        None => digest(&ids.random()),
    };
    let version = version(event.release, "release", context);

    let mut record = Record::new(digest, hour, context.sender, version, Body::Crash(crash));
    identify(&mut record, event.user.id, "user.id", context);
    let contexts = &event.contexts;
    let runtime = if contexts.runtime.is_given() { contexts.runtime } else { contexts.rust };
    let read_runtime = |runtime| environment::runtime(runtime, &event.platform);
    record.runtime = optional(runtime, "contexts.runtime", "a known runtime and its version", read_runtime, context);
    record.system = optional(contexts.os, "contexts.os", "a known system", environment::system, context);
    Some(record)
}

/// The seconds that the sender claims, and the hour to chart.
pub fn time(time: Raw, name: &'static str, context: &mut Context) -> (Option<f64>, Hour) {
    let seconds = |time: Raw| from_json(time.short_json()?, &TIMESTAMP);
    match optional(time, name, TIMESTAMP.expected, seconds, context) {
        Some(seconds) => (Some(seconds), context.charted_hour(Path::named(name), seconds)),
        None => (None, context.received.hour()),
    }
}

pub fn version(release: Raw, name: &'static str, context: &mut Context) -> Version {
    let parse = |release: Raw| Version::parse_release(&release.read::<Text>());
    optional(release, name, "a version, alone or after a name", parse, context).unwrap_or(Version::UNKNOWN)
}

pub fn identify(record: &mut Record, install: Raw, name: &'static str, context: &mut Context) {
    let identify = |id: Raw| {
        let text = Some(id.read::<Text>().0).filter(|text| !text.is_empty());
        let text = text.or_else(|| Some(id.parse::<serde_json::Number>()?.to_string().into()))?;
        Some(Deployment::identify(text.as_bytes()))
    };
    if let Some(install) = optional(install, name, "text or a number", identify, context) {
        record.identify(install, context.sender);
    }
}

fn optional<'a, T>(
    value: Raw<'a>,
    name: &'static str,
    expected: &'static str,
    read: impl FnOnce(Raw<'a>) -> Option<T>,
    context: &mut Context,
) -> Option<T> {
    let found = read(Some(value).filter(|value| value.is_given())?);
    if found.is_none() {
        context.drop_field(Fault { path: Path::named(name), code: "invalid_value", expected });
    }
    found
}
