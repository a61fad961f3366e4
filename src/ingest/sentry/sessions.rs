//! Sessions, which count a release's runs. Only the release, the hour and the sender are kept.

use serde::de::SeqAccess;

use super::{
    event::{self, Ids},
    json::{self, Raw, Text, Tolerant, members},
};
use crate::{
    ingest::verdict::{Context, Path},
    record::{Body, Digest, Record, Sessions},
};

/// The most runs that one item counts as.
const MAX_RUNS: u32 = 100_000;

#[derive(Default)]
struct Attributes<'a> {
    release: Raw<'a>,
}

members!(Attributes<'a> { "release" => release: raw });

#[derive(Default)]
pub struct Session<'a> {
    id: Text<'a>,
    install: Raw<'a>,
    is_first: Option<bool>,
    started: Raw<'a>,
    timestamp: Raw<'a>,
    attributes: Attributes<'a>,
}

members!(Session<'a> {
    "sid" => id: value,
    "did" => install: raw,
    "init" => is_first: value,
    "started" => started: raw,
    "timestamp" => timestamp: raw,
    "attrs" => attributes: value,
});

/// A session is sent again whenever it changes, and only its first report counts.
pub fn read_one(session: &Session, ids: &mut Ids, context: &mut Context) -> Option<Record> {
    if session.is_first != Some(true) {
        return None;
    }
    let id = event::plain_id(&session.id).map_or_else(|| ids.random().into(), String::into_bytes);
    let time = if session.started.is_given() { session.started } else { session.timestamp };
    Some(record(&id, 1, time, session.attributes.release, session.install, context))
}

#[derive(Default)]
pub struct Aggregates<'a> {
    sum: Sum<'a>,
    attributes: Attributes<'a>,
}

members!(Aggregates<'a> { "aggregates" => sum: value, "attrs" => attributes: value });

#[derive(Default)]
struct Aggregate<'a> {
    started: Raw<'a>,
    install: Raw<'a>,
    exited: Runs,
    errored: Runs,
    unhandled: Runs,
    abnormal: Runs,
    crashed: Runs,
}

members!(Aggregate<'a> {
    "started" => started: raw,
    "did" => install: raw,
    "exited" => exited: value,
    "errored" => errored: value,
    "unhandled" => unhandled: value,
    "abnormal" => abnormal: value,
    "crashed" => crashed: value,
});

impl Aggregate<'_> {
    fn runs(&self) -> u64 {
        let by_ending = [&self.exited, &self.errored, &self.unhandled, &self.abnormal, &self.crashed];
        by_ending.into_iter().fold(0, |sum, runs| sum.saturating_add(runs.0))
    }
}

#[derive(Default)]
struct Runs(u64);

impl Tolerant<'_> for Runs {
    fn of_number(number: u64) -> Self {
        Self(number)
    }
}

#[derive(Default)]
struct Sum<'a> {
    runs: u64,
    /// Of the first aggregate.
    started: Raw<'a>,
    /// If all the aggregates are of one.
    install: Raw<'a>,
}

impl<'a> Tolerant<'a> for Sum<'a> {
    fn of_array<A: SeqAccess<'a>>(elements: A) -> Result<Self, A::Error> {
        let mut sum = Self::default();
        let add = |aggregate: Aggregate<'a>| {
            if sum.runs == 0 {
                (sum.started, sum.install) = (aggregate.started, aggregate.install);
            } else if sum.install != aggregate.install {
                sum.install = Raw::default();
            }
            sum.runs = sum.runs.saturating_add(aggregate.runs());
        };
        json::for_elements(elements, |aggregate: &Aggregate| aggregate.runs() > 0, add)?;
        Ok(sum)
    }
}

/// Aggregates have no id, so a copy is known by its text, its place in the envelope and the envelope's header.
pub fn read_sum(aggregates: &Aggregates, text: &str, ids: &mut Ids, context: &mut Context) -> Option<Record> {
    let Sum { runs, started, install } = aggregates.sum;
    if runs == 0 {
        return None;
    }
    if runs > MAX_RUNS.into() {
        context.warn(Path::named("aggregates"), "value_capped", "adds up to over 100,000, and counts as that many");
    }
    // Two installs can send the very same text in one minute. With nothing else, 16 bits of the network part them.
    let origin = match ids.envelope {
        Some(envelope) => envelope,
        None if install.is_given() => 0,
        None => context.sender.network.shard(1 << 16).into(),
    };
    let id = match ids.envelope.is_some() || started.is_given() {
        true => [&origin.to_le_bytes(), &(context.count() as u64).to_le_bytes(), text.trim_ascii().as_bytes()].concat(),
        false => ids.random().into(),
    };
    Some(record(&id, runs.min(MAX_RUNS.into()) as u32, started, aggregates.attributes.release, install, context))
}

fn record(id: &[u8], count: u32, time: Raw, release: Raw, install: Raw, context: &mut Context) -> Record {
    // A copy may claim another time, so the time has no part in the digest.
    let digest = Digest::new(context.product, &[b"session ", id].concat(), 0.0);
    let (_, hour) = event::time(time, "started", context);
    let version = event::version(release, "attrs.release", context);
    let mut record = Record::new(digest, hour, context.sender, version, Body::Sessions(Sessions { count }));
    event::identify(&mut record, install, "did", context);
    record
}
