//! Sentry's protocol. An envelope is a header line, then items, each a header line and a payload.
//!
//! Error events become records, and so do sessions where a project counts them. Other items are dropped unread.

mod cause;
mod crash;
mod environment;
mod event;
mod fingerprint;
mod format_2;
mod json;
mod platform;
mod sessions;
mod stack;
mod wire;

use std::io::BufRead;

use super::{
    body::utf8,
    repair::repair,
    verdict::{BatchError, Context, Fault, MAX_RECORDS, Path},
};
use crate::{record::Record, settings::Project};
use json::{Raw, Text, members};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

#[derive(Default)]
struct EnvelopeHeader<'a> {
    event_id: Text<'a>,
    sent_at: Text<'a>,
}

members!(EnvelopeHeader<'a> { "event_id" => event_id: value, "sent_at" => sent_at: value });

#[derive(Default)]
struct ItemHeader<'a> {
    kind: Text<'a>,
    length: Raw<'a>,
}

members!(ItemHeader<'a> { "type" => kind: value, "length" => length: raw });

#[derive(Clone, Copy)]
enum Item {
    Event,
    Session,
    Sessions,
}

pub fn read_envelope(bytes: &[u8], project: &Project, context: &mut Context) -> Result<(), BatchError> {
    let (header, mut rest) = split_line(bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes));
    let header = utf8(header);
    let header: EnvelopeHeader =
        json::object(&header).ok_or(BatchError::NotAnEnvelope("its first line must be a JSON object"))?;
    let mut ids = event::Ids::new(&header.event_id, &header.sent_at);

    loop {
        rest = rest.trim_ascii_start();
        if rest.is_empty() {
            return Ok(());
        }
        if context.count() >= MAX_RECORDS {
            return Err(BatchError::TooManyRecords);
        }
        let outcome = next_item(&mut rest, project).and_then(|(item, payload)| match item {
            Some(item) => read_payload(item, payload, &mut ids, project, context),
            None => Ok(None),
        });
        context.conclude(outcome);
    }
}

/// One event as JSON, as `/store/` takes it.
pub fn read_event(bytes: &[u8], project: &Project, context: &mut Context) -> Result<(), BatchError> {
    let bytes = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes);
    let outcome = read_payload(Item::Event, bytes, &mut event::Ids::new("", ""), project, context);
    let record = outcome.map_err(|_| BatchError::NotAnEvent)?;
    context.conclude(Ok(record));
    Ok(())
}

/// An event as JSON, or an envelope.
pub fn read_either(bytes: &[u8], project: &Project, context: &mut Context) -> Result<(), BatchError> {
    let (first_line, rest) = split_line(bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes));
    let is_envelope = !rest.trim_ascii().is_empty() && json::object::<EnvelopeHeader>(&utf8(first_line)).is_some();
    if is_envelope { read_envelope(bytes, project, context) } else { read_event(bytes, project, context) }
}

fn read_payload(
    item: Item,
    payload: &[u8],
    ids: &mut event::Ids,
    project: &Project,
    context: &mut Context,
) -> Result<Option<Record>, Fault> {
    let mut read = |text: &str| match item {
        Item::Event => json::object(text).map(|event| event::read(event, ids, &project.modules, context)),
        Item::Session => json::object(text).map(|session| sessions::read_one(&session, ids, context)),
        Item::Sessions => json::object(text).map(|sessions| sessions::read_sum(&sessions, text, ids, context)),
    };
    let name = match item {
        Item::Event => "event",
        Item::Session => "session",
        Item::Sessions => "sessions",
    };
    let text = utf8(payload);
    let outcome = read(&text).or_else(|| read(&repair(&text)?));
    outcome.ok_or(Fault { path: Path::named(name), code: "invalid_json", expected: "a JSON object" })
}

/// The item's kind, if it is one that is read, and its payload. After a damaged item, `rest` starts at the next line.
fn next_item<'a>(rest: &mut &'a [u8], project: &Project) -> Result<(Option<Item>, &'a [u8]), Fault> {
    let header;
    (header, *rest) = split_line(rest);
    let header = utf8(header);
    let header = json::object::<ItemHeader>(&header).filter(|header| !header.kind.is_empty()).ok_or(Fault {
        path: Path::named("item"),
        code: "invalid_json",
        expected: "a line of JSON with a type, and then a payload",
    })?;

    let by_length = header.length.parse::<usize>().map(|length| {
        rest.split_at_checked(length).filter(|(_, after)| matches!(after, [] | [b'\n' | b'\r' | b'{', ..]))
    });
    let payload;
    (payload, *rest) = by_length.flatten().unwrap_or_else(|| split_line(rest));
    if by_length.is_some_and(|split| split.is_none()) {
        return Err(Fault { path: Path::named("item.length"), code: "invalid_value", expected: "that of its payload" });
    }
    let item = match &*header.kind {
        "event" => Some(Item::Event),
        "session" if project.sessions => Some(Item::Session),
        "sessions" if project.sessions => Some(Item::Sessions),
        _ => None,
    };
    Ok((item, payload))
}

fn split_line(bytes: &[u8]) -> (&[u8], &[u8]) {
    // This searches a word at a time, where an iterator takes a byte.
    let mut rest = bytes;
    let length = rest.skip_until(b'\n').unwrap_or_default();
    let line = bytes.get(..length).unwrap_or_default();
    (line.strip_suffix(b"\n").unwrap_or(line), rest)
}
