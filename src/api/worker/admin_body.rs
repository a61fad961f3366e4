//! The bodies of admin requests.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use crate::{
    api::{curation::Action, error::ApiError},
    cluster::{ClusterId, Patch, Verdict},
    record::{Label, Version, parse_model, trim},
    settings::is_web_url,
};

pub const MAX_NOTE_CHARACTERS: usize = 1_000;
pub const MAX_FIXED_VERSIONS: usize = 16;
pub const MAX_IDS: usize = 1_000;
const ID_LIST: &str = "a list of 1 to 1,000 ids of 12 hex digits";

fn object(body: &[u8]) -> Option<Map<String, Value>> {
    serde_json::from_str(str::from_utf8(body).ok()?.trim_start_matches('\u{feff}')).ok()
}

/// The value of the one field that a body may have.
fn only(body: &[u8], name: &str) -> Option<Value> {
    object(body).filter(|members| members.len() == 1)?.remove(name)
}

/// Each id once, in the order given.
fn ids<T: Copy + Ord>(list: Option<Value>, parse: fn(&str) -> Option<T>) -> Option<Vec<T>> {
    let list = list.as_ref()?.as_array().filter(|list| (1..=MAX_IDS).contains(&list.len()))?;
    let (mut ids, mut seen) = (list.iter().map(|id| parse(id.as_str()?)).collect::<Option<Vec<_>>>()?, BTreeSet::new());
    ids.retain(|&id| seen.insert(id));
    Some(ids)
}

pub fn parse_ids<T: Copy + Ord>(body: &[u8], name: &str, parse: fn(&str) -> Option<T>) -> Result<Vec<T>, ApiError> {
    let invalid = || ApiError::new(400, "invalid_body", format!("{name} must be the body's only field, and {ID_LIST}"));
    ids(only(body, name), parse).ok_or_else(invalid)
}

pub fn parse_undo(body: &[u8]) -> Result<Action, ApiError> {
    let (mut members, invalid) =
        (object(body).unwrap_or_default(), |message: String| ApiError::new(400, "invalid_body", message));
    let ids = ids(members.remove("ids"), ClusterId::parse).ok_or_else(|| invalid(format!("ids must be {ID_LIST}")))?;
    let change = members.remove("change").and_then(|change| serde_json::from_value(change).ok());
    Ok(Action::Undo(ids, change.ok_or_else(|| invalid("change must be what the change to undo answered with".into()))?))
}

fn invalid(message: &str) -> ApiError {
    ApiError::new(400, "invalid_patch", message)
}

fn revision(value: Option<&Value>) -> Result<Option<u32>, ApiError> {
    let number = |value: &Value| value.as_u64().and_then(|number| u32::try_from(number).ok());
    let given = value.filter(|value| !value.is_null());
    given.map(|value| number(value).ok_or(invalid("revision must be a whole number, as a reply gave it"))).transpose()
}

pub fn parse_triage(id: ClusterId, body: &[u8]) -> Result<Action, ApiError> {
    let mut members = object(body).ok_or(invalid("the body must be a JSON object"))?;
    Ok(Action::Triage(id, revision(members.remove("revision").as_ref())?, parse_patch(&members)?))
}

pub fn parse_bulk_triage(body: &[u8]) -> Result<Action, ApiError> {
    let mut members = object(body).ok_or(invalid("the body must be a JSON object"))?;
    let ids = ids(members.remove("ids"), ClusterId::parse).ok_or_else(|| invalid(&format!("ids must be {ID_LIST}")))?;
    let revisions = members.remove("revisions").unwrap_or_default();
    if !revisions.is_null() && !revisions.is_object() {
        return Err(invalid("revisions must be an object with a revision for each id"));
    }
    let seen = ids.into_iter().map(|id| Ok((id, revision(revisions.get(id.to_string()))?)));
    Ok(Action::TriageMany(seen.collect::<Result<_, ApiError>>()?, parse_patch(&members)?))
}

/// The ways in which ingest may have stored a value.
pub fn parse_withdrawal(body: &[u8]) -> Result<Vec<Label>, ApiError> {
    let value = only(body, "value");
    let text = value.as_ref().and_then(Value::as_str).map_or("", trim);
    let version = Version::parse(text).map(|version| version.label().clone());
    let spellings: Vec<_> = [Label::storable(text), parse_model(text), version].into_iter().flatten().collect();
    // `!` starts the service's own marks.
    if spellings.is_empty() || text.starts_with('!') {
        let message = "value must be the body's only field, and a label as the service shows it";
        return Err(ApiError::new(400, "invalid_body", message));
    }
    Ok(spellings)
}

fn parse_patch(members: &Map<String, Value>) -> Result<Patch, ApiError> {
    let mut patch = Patch::default();
    for (name, value) in members {
        // Null clears a note or a link.
        let text = if value.is_null() { Some("") } else { value.as_str() };
        match name.as_str() {
            "status" | "fixed_in" | "hidden" if value.is_null() => {}
            "status" => {
                patch.verdict = Some(match text {
                    Some("open") => Verdict::Open,
                    Some("fixed") => Verdict::Fixed,
                    Some("muted") => Verdict::Muted,
                    _ => return Err(invalid("status must be open, fixed or muted")),
                });
            }
            "fixed_in" => {
                let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
                let versions: Option<Vec<_>> = list.iter().map(|it| Version::parse_release(it.as_str()?)).collect();
                let versions = versions.filter(|versions| (1..=MAX_FIXED_VERSIONS).contains(&versions.len()));
                let expected = "fixed_in must be a PEP 440 or SemVer version string, or a list of 1 to 16";
                patch.fixed_in = Some(versions.ok_or(invalid(expected))?);
            }
            "hidden" => patch.hidden = Some(value.as_bool().ok_or(invalid("hidden must be true or false"))?),
            "note" => {
                let note = text.filter(|text| is_note(text)).map(str::to_owned);
                patch.note = Some(note.ok_or(invalid("note must be at most 1,000 characters, none a control"))?);
            }
            "issue_url" => {
                let url = text.filter(|text| text.is_empty() || is_web_url(text)).map(str::to_owned);
                patch.issue_url =
                    Some(url.ok_or(invalid("issue_url must be an http or https URL of at most 500 characters"))?);
            }
            _ => return Err(invalid("the only fields are status, fixed_in, hidden, note and issue_url")),
        }
    }
    Ok(patch)
}

/// A note goes into Atom, and XML has no way to write most control characters.
fn is_note(text: &str) -> bool {
    let is_writable = |c: char| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..);
    text.chars().count() <= MAX_NOTE_CHARACTERS && text.chars().all(is_writable)
}
