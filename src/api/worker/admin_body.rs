//! The bodies of admin requests.

use serde_json::{Map, Value};

use crate::{
    api::error::ApiError,
    cluster::{Patch, Verdict},
    record::{Label, Version, parse_model, trim},
    settings::is_web_url,
};

pub const MAX_NOTE_CHARACTERS: usize = 1_000;
pub const MAX_FIXED_VERSIONS: usize = 16;
pub const MAX_IDS: usize = 256;

fn object(body: &[u8]) -> Option<Map<String, Value>> {
    serde_json::from_str(str::from_utf8(body).ok()?.trim_start_matches('\u{feff}')).ok()
}

/// The value of the one field that a body may have.
fn only(body: &[u8], name: &str) -> Option<Value> {
    object(body).filter(|members| members.len() == 1)?.remove(name)
}

pub fn parse_ids<T>(body: &[u8], name: &str, parse: fn(&str) -> Option<T>) -> Result<Vec<T>, ApiError> {
    let list = only(body, name);
    let list = list.as_ref().and_then(Value::as_array).filter(|list| (1..=MAX_IDS).contains(&list.len()));
    list.and_then(|list| list.iter().map(|id| parse(id.as_str()?)).collect()).ok_or_else(|| {
        let message = format!("{name} must be the body's only field, and a list of 1 to 256 ids of 12 hex digits");
        ApiError::new(400, "invalid_body", message)
    })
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

pub fn parse_patch(body: &[u8]) -> Result<Patch, ApiError> {
    let invalid = |message: &str| ApiError::new(400, "invalid_patch", message);
    let members = object(body).ok_or(invalid("the body must be a JSON object"))?;
    let mut patch = Patch::default();
    for (name, value) in &members {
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
