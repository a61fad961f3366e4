//! What the user is told.

use std::path::PathBuf;

use serde_json::Value;

pub const BAD_DSN: &str = "This crash was not reported: dsn must be like https://public@host/7.";
pub const REPORTED: &str = "This crash was reported. Thank you.";

const MAX_LETTERS: usize = 2000;

pub fn question(name: &str, origin: &str, event: &str, answer_file: Option<PathBuf>) -> String {
    let mut shown = event.to_owned();
    for start in [r#""event_id""#, r#""platform""#, r#"{"function""#, r#"{"filename""#] {
        shown = shown.replace(start, &format!("\n  {start}"));
    }
    let kept = answer_file.map(|file| format!(" Your answer is kept in {}.", file.display())).unwrap_or_default();
    format!(
        "\n{name} can report this crash to {origin}, and tell you if there is a fix. This is all that it would send:\n\n  \
         {shown}\n\n\
         A yes also covers later crashes, and counts of runs with the same release and id.{kept}\n\
         Send crash reports? [y/N] "
    )
}

pub fn not_sent(link: &str) -> String {
    format!("Nothing was sent. To see if this crash is a known bug, open\n  {link}")
}

pub fn known_bug(answer: &Value) -> Option<String> {
    if answer["known"] != true {
        return None;
    }
    let mut text = match plain(&answer["upgrade_to"]) {
        Some(version) => format!("This is a known bug, fixed in {version}. Upgrade to get the fix."),
        None => "This is a known bug. No newer version is known to fix it.".to_owned(),
    };
    for (label, field) in [("Note", "note"), ("Issue", "issue_url"), ("Details", "url")] {
        if let Some(detail) = plain(&answer[field]) {
            text += &format!("\n  {label}: {detail}");
        }
    }
    Some(text)
}

/// Without control characters, and those that are invisible or turn the direction of text.
fn plain(text: &Value) -> Option<String> {
    let is_gap = |c: char| {
        c.is_control()
            || matches!(c, ' ' | '\u{61c}' | '\u{feff}')
            || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}')
    };
    let words: Vec<&str> = text.as_str()?.split(is_gap).filter(|word| !word.is_empty()).collect();
    (!words.is_empty()).then(|| words.join(" ").chars().take(MAX_LETTERS).collect())
}
