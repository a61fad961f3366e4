//! Finds the end of each token. Every function takes a position and returns the next.

use super::{Node, SyntaxError};

/// The next byte that is not white space, and its position.
#[inline(always)]
pub fn next_token(bytes: &[u8], mut at: usize) -> (Option<u8>, usize) {
    loop {
        match bytes.get(at) {
            Some(&byte) if byte > b' ' => return (Some(byte), at),
            Some(b' ' | b'\t' | b'\r' | b'\n') => at += 1,
            other => return (other.copied(), at),
        }
    }
}

#[inline(always)]
pub fn string(bytes: &[u8], quote: usize) -> Result<(Node, usize), SyntaxError> {
    let (mut at, mut escaped) = (quote + 1, false);
    loop {
        at = skip_ordinary(bytes, at);
        if bytes.get(at) == Some(&b'"') {
            return Ok((Node::Text { start: quote as u32 + 1, end: at as u32, escaped }, at + 1));
        }
        at += escape_length(bytes.get(at..).unwrap_or_default()).ok_or(SyntaxError(at))?;
        escaped = true;
    }
}

#[inline(never)]
fn escape_length(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => Some(2),
        [b'\\', b'u', a, b, c, d, ..] if [a, b, c, d].iter().all(|digit| digit.is_ascii_hexdigit()) => Some(6),
        _ => None,
    }
}

#[inline(always)]
pub fn number(bytes: &[u8], start: usize) -> Result<(Node, usize), SyntaxError> {
    let digits = |from: usize| {
        let mut at = from;
        while bytes.get(at).is_some_and(u8::is_ascii_digit) {
            at += 1;
        }
        if at > from { Ok(at) } else { Err(SyntaxError(at)) }
    };
    let mut at = start + usize::from(bytes.get(start) == Some(&b'-'));
    match bytes.get(at..).unwrap_or_default() {
        [b'N', b'a', b'N', ..] => at += 3,
        [b'I', b'n', b'f', b'i', b'n', b'i', b't', b'y', ..] => at += 8,
        rest => {
            at = if let [b'0', ..] = rest { at + 1 } else { digits(at)? };
            if bytes.get(at) == Some(&b'.') {
                at = digits(at + 1)?;
            }
            if let Some(b'e' | b'E') = bytes.get(at) {
                at = digits(at + 1 + usize::from(matches!(bytes.get(at + 1), Some(b'+' | b'-'))))?;
            }
        }
    }
    Ok((Node::Number { start: start as u32, end: at as u32 }, at))
}

/// The position of the next quote, backslash or control character. Tests eight bytes at a time.
#[inline(always)]
fn skip_ordinary(bytes: &[u8], mut at: usize) -> usize {
    const ONES: u64 = u64::MAX / 255;
    while let Some(word) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
        let word = u64::from_le_bytes(*word);
        // Flipping this bit swaps the quote with the space, which puts it next to the control characters.
        let low = (word ^ (ONES * 2)).wrapping_sub(ONES * 0x21);
        let special = (low | (word ^ (ONES * 0x5c)).wrapping_sub(ONES)) & !word & (ONES * 0x80);
        if special != 0 {
            return at + special.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    while bytes.get(at).is_some_and(|&byte| byte >= 0x20 && byte != b'"' && byte != b'\\') {
        at += 1;
    }
    at
}
