//! Rewrites what Python and JavaScript write but serde_json refuses, so that it spoils one field and not a batch.

/// The string that stands for a number that is not finite. No field accepts it.
pub const NOT_FINITE: &str = "\u{7f}";

/// Replaces `NaN`, `Infinity`, `1e999` and lone surrogates. `None` if there are none.
///
/// The length stays the same, so that an error's column is still that of the text sent.
pub fn repair(text: &str) -> Option<String> {
    let mut repaired = String::with_capacity(text.len());
    let (mut rest, mut in_string) = (text, false);
    while let Some(first) = rest.chars().next() {
        let (length, replacement) = match first {
            '\\' if in_string => escape(rest),
            '-' | '0'..='9' | 'N' | 'I' if !in_string => number(rest),
            _ => (first.len_utf8(), None),
        };
        // No string spans lines, so a broken line leaves the next one whole.
        in_string = (in_string != (first == '"')) && first != '\n';
        let (token, after) = rest.split_at_checked(length)?;
        repaired += replacement.as_deref().unwrap_or(token);
        rest = after;
    }
    (repaired != text).then_some(repaired)
}

fn escape(text: &str) -> (usize, Option<String>) {
    let unit = |at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    match (unit(0), unit(6)) {
        (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => (12, None),
        (Some(0xd800..0xe000), _) => (6, Some("\\ufffd".into())),
        _ if text.starts_with("\\\\") || text.starts_with("\\\"") => (2, None),
        _ => (1, None),
    }
}

fn number(text: &str) -> (usize, Option<String>) {
    let token = text.split(|c: char| !c.is_ascii_alphanumeric() && !"+-.".contains(c)).next().unwrap_or_default();
    let is_spelled = matches!(token.trim_start_matches('-'), "NaN" | "Infinity");
    let overflows = token.ends_with(|c: char| c.is_ascii_digit()) && token.parse().is_ok_and(f64::is_infinite);
    let padding = " ".repeat(if is_spelled || overflows { token.len() - 3 } else { 0 });
    (token.len(), (is_spelled || overflows).then(|| format!("\"{NOT_FINITE}\"{padding}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_serde_json_refuses_is_changed() {
        let text = r#"[NaN, -Infinity, 1e999, "\ud800", "\ud83d\ude00", "NaN \" NaN \\ud800", -1.5e3]"#;
        let repaired = repair(text).unwrap();
        let expected =
            serde_json::json!([NOT_FINITE, NOT_FINITE, NOT_FINITE, "\u{fffd}", "😀", "NaN \" NaN \\ud800", -1500.0]);
        assert_eq!((serde_json::from_str(&repaired).ok(), repaired.len()), (Some(expected), text.len()));
        assert_eq!(repair(r#"{"a": [1, "Infinity"]}"#), None);
    }
}
