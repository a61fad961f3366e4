//! Sentry's envelope protocol: a header line, then items, each a header line and a payload.
//!
//! Error events become records. Every other item is acknowledged and dropped unread.

mod event;
mod exception;
mod frames;
mod json;

use super::{
    body::utf8,
    repair::repair,
    verdict::{BatchError, Context, Fault, MAX_RECORDS, Path},
};
use crate::settings::Project;
use json::Json;

const ITEM: Path = Path::named("item");

pub fn read_envelope(bytes: &[u8], project: &Project, context: &mut Context) -> Result<(), BatchError> {
    let (header, mut rest) = split_line(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes));
    let header = utf8(header);
    let header = Json::object(&header).ok_or(BatchError::NotAnEnvelope("its first line must be a JSON object"))?;
    let [event_id] = header.members(["event_id"]);

    loop {
        rest = rest.trim_ascii_start();
        if rest.is_empty() {
            return Ok(());
        }
        if context.count() >= MAX_RECORDS {
            return Err(BatchError::TooManyRecords);
        }
        let outcome = next_item(&mut rest).and_then(|(is_event, payload)| {
            if !is_event {
                return Ok(None);
            }
            let text = utf8(payload);
            let repaired = if Json::object(&text).is_some() { None } else { repair(&text) };
            let not_json = Fault { path: Path::named("event"), code: "invalid_json", expected: "a JSON object" };
            let event = Json::object(repaired.as_deref().unwrap_or(&text)).ok_or(not_json)?;
            Ok(event::read(event, event_id, &project.modules, context))
        });
        context.conclude(outcome);
    }
}

/// One event as JSON, as `/store/` takes it.
pub fn read_event(bytes: &[u8], project: &Project, context: &mut Context) -> Result<(), BatchError> {
    let text = utf8(bytes);
    let event = Json::object(&text).ok_or(BatchError::NotAnEvent)?;
    let record = event::read(event, Json::default(), &project.modules, context);
    context.conclude(Ok(record));
    Ok(())
}

/// An event as JSON, or an envelope.
pub fn read_either(bytes: &[u8], project: &Project, context: &mut Context) -> Result<(), BatchError> {
    read_event(bytes, project, context).or_else(|_| read_envelope(bytes, project, context))
}

/// Whether the item is an event, and its payload. After a damaged item, `rest` starts at the next line.
fn next_item<'a>(rest: &mut &'a [u8]) -> Result<(bool, &'a [u8]), Fault> {
    let header;
    (header, *rest) = split_line(rest);
    let header = utf8(header);
    let [kind, length] = Json::object(&header).unwrap_or_default().members(["type", "length"]);
    let kind = kind.text().ok_or(Fault {
        path: ITEM,
        code: "invalid_json",
        expected: "a line of JSON with a type, and then a payload",
    })?;

    let (line, after_line) = split_line(rest);
    let by_length = length.read::<usize>().map(|length| {
        rest.split_at_checked(length).filter(|(_, after)| matches!(after, [] | [b'\n' | b'\r' | b'{', ..]))
    });
    let payload;
    (payload, *rest) = by_length.flatten().unwrap_or((line, after_line));
    if by_length.is_some_and(|split| split.is_none()) {
        return Err(Fault { path: Path::named("item.length"), code: "invalid_value", expected: "that of its payload" });
    }
    Ok((kind == "event", payload))
}

fn split_line(bytes: &[u8]) -> (&[u8], &[u8]) {
    let mut parts = bytes.splitn(2, |&byte| byte == b'\n');
    (parts.next().unwrap_or_default(), parts.next().unwrap_or_default())
}
