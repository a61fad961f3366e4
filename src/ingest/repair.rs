//! Rewrites what Python and JavaScript write but serde_json refuses, so that it spoils one field and not a batch.

use std::iter::repeat;

use serde::de::IgnoredAny;

/// The string that stands for a number that is not finite. No field accepts it.
pub const NOT_FINITE: &str = "\u{7f}";
const QUOTED_NOT_FINITE: &[u8] = b"\"\x7f\"";

/// Replaces `NaN`, `Infinity`, `1e999` and lone surrogates. `None` if there are none.
///
/// The length stays the same, so that an error's column is still that of the text sent.
pub fn repair(text: &str) -> Option<String> {
    let (bytes, mut repaired) = (text.as_bytes(), None);
    let (mut at, mut in_string) = (0, false);
    while let Some(rest @ [first, ..]) = bytes.get(at..) {
        let (length, replacement) = match first {
            b'"' | b'\n' => {
                // No string spans lines, so a broken line leaves the next one whole.
                in_string = !in_string && *first == b'"';
                (1, None)
            }
            b'\\' if in_string => escape(rest),
            b'-' | b'0'..=b'9' | b'N' | b'I' if !in_string => number(rest),
            _ => (1, None),
        };
        if let Some(replacement) = replacement {
            let token = repaired.get_or_insert_with(|| bytes.to_vec()).get_mut(at..at + length)?;
            for (place, byte) in token.iter_mut().zip(replacement.iter().chain(repeat(&b' '))) {
                *place = *byte;
            }
        }
        at += length;
    }
    String::from_utf8(repaired?).ok()
}

/// The length of the token, and what replaces it.
type Token = (usize, Option<&'static [u8]>);

fn escape(text: &[u8]) -> Token {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix(b"\\u")?;
        digits.iter().try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)?))
    };
    match (text, unit(0)) {
        (_, Some(0xd800..0xdc00)) if matches!(unit(6), Some(0xdc00..0xe000)) => (12, None),
        (_, Some(0xd800..0xe000)) => (6, Some(b"\\ufffd")),
        ([_, b'\\' | b'"', ..], _) => (2, None),
        _ => (1, None),
    }
}

fn number(text: &[u8]) -> Token {
    let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.');
    let token = text.split(|byte| !is_part(byte)).next().unwrap_or_default();
    let is_spelled = matches!(token, b"NaN" | b"-NaN" | b"Infinity" | b"-Infinity");
    (token.len(), (is_spelled || overflows(token)).then_some(QUOTED_NOT_FINITE))
}

/// Whether it is a number in JSON that serde_json finds out of range.
fn overflows(token: &[u8]) -> bool {
    let exponent = token.rsplit(|&byte| byte | 0x20 == b'e').next().unwrap_or_default();
    let may_overflow = token.len() > 200 || (3..token.len()).contains(&exponent.len());
    may_overflow && serde_json::from_slice::<f64>(token).is_err() && serde_json::from_slice::<IgnoredAny>(token).is_ok()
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
