//! A JSON reader for one record at a time.
//!
//! serde_json fails a whole body on Python's `NaN`, a lone surrogate or deep nesting, where only one record may fail.
//! This reader notes positions in a reusable list and copies nothing until an allow-listed field is asked for.

use std::borrow::Cow;

use crate::record::same_bytes;

pub const MAX_DEPTH: usize = 16;
pub const MAX_RECORD_BYTES: usize = 32 * 1024;

#[derive(Clone, Copy, Debug)]
enum Node {
    Null,
    Bool(bool),
    Number {
        start: u32,
        end: u32,
    },
    Text {
        start: u32,
        end: u32,
        escaped: bool,
    },
    /// `size` counts the nodes of the whole container, itself included.
    Array {
        size: u32,
    },
    Object {
        size: u32,
    },
}

/// The text is not JSON at this byte.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SyntaxError(pub usize);

/// What stands where a record should.
pub enum Item<'a> {
    Value(Value<'a>),
    TooLarge,
    TooDeep,
    /// An envelope; the reader now stands at the `[` of its records.
    Envelope,
}

pub struct Reader<'a> {
    text: &'a str,
    at: usize,
    nodes: Vec<Node>,
    too_deep: bool,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0, nodes: Vec::with_capacity(128), too_deep: false }
    }

    pub fn position(&self) -> usize {
        self.at
    }

    /// Reads on from `start`, and treats the end of `text` as the end of the input.
    pub fn restart(&mut self, text: &'a str, start: usize) {
        (self.text, self.at) = (text, start);
    }

    /// The next byte that is not white space.
    pub fn peek(&mut self) -> Option<u8> {
        let (byte, at) = next_token(self.text.as_bytes(), self.at);
        self.at = at;
        byte
    }

    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, byte: u8) -> Result<(), SyntaxError> {
        if self.eat(byte) { Ok(()) } else { Err(SyntaxError(self.at)) }
    }

    /// Whether another element follows.
    pub fn comma_or(&mut self, closer: u8) -> Result<bool, SyntaxError> {
        if self.eat(b',') { Ok(true) } else { self.expect(closer).map(|()| false) }
    }

    pub fn item(&mut self, may_be_envelope: bool) -> Result<Item<'_>, SyntaxError> {
        self.nodes.clear();
        self.too_deep = false;
        let is_object = self.peek() == Some(b'{');
        let start = self.at;
        if is_object && may_be_envelope && self.enter_envelope()? {
            return Ok(Item::Envelope);
        }
        self.nodes.clear();
        self.at = self.value(start, 0)?;
        Ok(match self.at - start {
            length if length > MAX_RECORD_BYTES => Item::TooLarge,
            _ if self.too_deep => Item::TooDeep,
            _ => Item::Value(Value { text: self.text, nodes: &self.nodes }),
        })
    }

    /// Reads an object as far as the key that tells an envelope from a record.
    fn enter_envelope(&mut self) -> Result<bool, SyntaxError> {
        self.at += 1;
        let mut more = !self.eat(b'}');
        while more {
            let key;
            (key, self.at) = self.key(self.at)?;
            match (Value { text: self.text, nodes: &[key] }).text().as_deref() {
                Some("records") if self.peek() == Some(b'[') => return Ok(true),
                Some("record_id") => break,
                _ => self.at = self.value(self.at, 1)?,
            }
            more = self.comma_or(b'}')?;
        }
        Ok(false)
    }

    /// Reads past the members that follow an envelope's records.
    pub fn finish_envelope(&mut self) -> Result<(), SyntaxError> {
        while self.eat(b',') {
            let (_, at) = self.key(self.at)?;
            self.at = self.value(at, 1)?;
        }
        self.expect(b'}')
    }

    // What follows is the hot loop. Each step takes a position and returns the next, which keeps it in a register.

    /// A record with more nodes than it may have bytes is rejected anyway, so the list stops growing.
    #[inline(always)]
    fn push(&mut self, node: Node) {
        if self.nodes.len() < MAX_RECORD_BYTES {
            self.nodes.push(node);
        }
    }

    #[inline(always)]
    fn value(&mut self, at: usize, depth: usize) -> Result<usize, SyntaxError> {
        let bytes = self.text.as_bytes();
        let (first, at) = next_token(bytes, at);
        let is = |word: &[u8]| bytes.get(at..).is_some_and(|rest| rest.starts_with(word));
        let (node, end) = match first {
            Some(b'"') => string(bytes, at)?,
            Some(b'{' | b'[') if depth == MAX_DEPTH => return self.skip_container(at),
            Some(opener @ (b'{' | b'[')) => return self.container(at, opener == b'{', depth + 1),
            Some(b't') if is(b"true") => (Node::Bool(true), at + 4),
            Some(b'f') if is(b"false") => (Node::Bool(false), at + 5),
            Some(b'n') if is(b"null") => (Node::Null, at + 4),
            _ => number(bytes, at)?,
        };
        self.push(node);
        Ok(end)
    }

    #[inline(always)]
    fn key(&self, at: usize) -> Result<(Node, usize), SyntaxError> {
        let bytes = self.text.as_bytes();
        let (key, at) = match next_token(bytes, at) {
            (Some(b'"'), at) => string(bytes, at)?,
            (_, at) => return Err(SyntaxError(at)),
        };
        match next_token(bytes, at) {
            (Some(b':'), at) => Ok((key, at + 1)),
            (_, at) => Err(SyntaxError(at)),
        }
    }

    fn container(&mut self, start: usize, is_object: bool, depth: usize) -> Result<usize, SyntaxError> {
        let (bytes, index) = (self.text.as_bytes(), self.nodes.len());
        let closer = Some(if is_object { b'}' } else { b']' });
        self.push(Node::Null);
        let (mut next, mut at) = next_token(bytes, start + 1);
        while next != closer {
            if is_object {
                let key;
                (key, at) = self.key(at)?;
                self.push(key);
            }
            (next, at) = next_token(bytes, self.value(at, depth)?);
            match next {
                Some(b',') => at += 1,
                _ if next == closer => {}
                _ => return Err(SyntaxError(at)),
            }
        }
        let size = (self.nodes.len() - index) as u32;
        if let Some(node) = self.nodes.get_mut(index) {
            *node = if is_object { Node::Object { size } } else { Node::Array { size } };
        }
        Ok(at + 1)
    }

    /// Finds the end of something nested too deeply by counting brackets, which needs no stack.
    #[cold]
    fn skip_container(&mut self, mut at: usize) -> Result<usize, SyntaxError> {
        self.too_deep = true;
        let (bytes, mut open) = (self.text.as_bytes(), 0usize);
        loop {
            match bytes.get(at).ok_or(SyntaxError(at))? {
                b'"' => at = string(bytes, at)?.1 - 1,
                b'{' | b'[' => open += 1,
                b'}' | b']' => open -= 1,
                _ => {}
            }
            at += 1;
            if open == 0 {
                return Ok(at);
            }
        }
    }
}

/// The next byte that is not white space, and its position.
#[inline(always)]
fn next_token(bytes: &[u8], mut at: usize) -> (Option<u8>, usize) {
    loop {
        match bytes.get(at) {
            Some(&byte) if byte > b' ' => return (Some(byte), at),
            Some(b' ' | b'\t' | b'\r' | b'\n') => at += 1,
            other => return (other.copied(), at),
        }
    }
}

#[inline(always)]
fn string(bytes: &[u8], quote: usize) -> Result<(Node, usize), SyntaxError> {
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
fn number(bytes: &[u8], start: usize) -> Result<(Node, usize), SyntaxError> {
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

/// A value within the record last read. Each accessor gives `None` for a value of another type.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    text: &'a str,
    nodes: &'a [Node],
}

impl<'a> Value<'a> {
    pub fn is_null(self) -> bool {
        matches!(self.nodes, [Node::Null, ..])
    }

    pub fn boolean(self) -> Option<bool> {
        if let [Node::Bool(value), ..] = self.nodes { Some(*value) } else { None }
    }

    /// May be NaN or infinite.
    pub fn number(self) -> Option<f64> {
        let [Node::Number { start, end }, ..] = *self.nodes else { return None };
        let text = self.text.get(start as usize..end as usize)?;
        short_decimal(text.as_bytes()).or_else(|| text.parse().ok())
    }

    #[inline(always)]
    pub fn text(self) -> Option<Cow<'a, str>> {
        let [Node::Text { start, end, escaped }, ..] = *self.nodes else { return None };
        let raw = self.text.get(start as usize..end as usize)?;
        Some(if escaped { Cow::Owned(unescape(raw)) } else { Cow::Borrowed(raw) })
    }

    pub fn elements(self) -> Option<Elements<'a>> {
        let [Node::Array { size }, ..] = *self.nodes else { return None };
        self.children(size)
    }

    pub fn members(self) -> Option<Members<'a>> {
        let [Node::Object { size }, ..] = *self.nodes else { return None };
        self.children(size).map(Members)
    }

    fn children(self, size: u32) -> Option<Elements<'a>> {
        Some(Elements(Value { text: self.text, nodes: self.nodes.get(1..size as usize)? }))
    }
}

#[derive(Clone)]
pub struct Elements<'a>(Value<'a>);

impl<'a> Iterator for Elements<'a> {
    type Item = Value<'a>;

    #[inline]
    fn next(&mut self) -> Option<Value<'a>> {
        let size = match self.0.nodes.first()? {
            Node::Array { size } | Node::Object { size } => *size as usize,
            _ => 1,
        };
        let (nodes, rest) = self.0.nodes.split_at_checked(size)?;
        self.0.nodes = rest;
        Some(Value { text: self.0.text, nodes })
    }
}

#[derive(Clone)]
pub struct Members<'a>(Elements<'a>);

impl<'a> Members<'a> {
    /// The value of each name, in one pass. Of a repeated key the last counts, as in Python and JavaScript.
    #[inline(never)]
    pub fn look_up(self, names: &[&str], values: &mut [Option<Value<'a>>]) {
        let Value { text, mut nodes } = self.0.0;
        // Keys tend to come in the order of `names`, so each search starts after the last match.
        let mut expected = 0;
        while let [Node::Text { start, end, escaped }, ref rest @ ..] = *nodes {
            let mut elements = Elements(Value { text, nodes: rest });
            let Some(value) = elements.next() else { return };
            let raw = text.as_bytes().get(start as usize..end as usize).unwrap_or_default();
            let found = if names.get(expected).is_some_and(|name| same_bytes(name.as_bytes(), raw)) {
                Some(expected)
            } else if escaped {
                let key = Value { text, nodes }.text();
                names.iter().position(|&name| Some(name) == key.as_deref())
            } else {
                names.iter().position(|name| same_bytes(name.as_bytes(), raw))
            };
            if let Some((index, slot)) = found.and_then(|index| Some((index, values.get_mut(index)?))) {
                (*slot, expected) = ((!value.is_null()).then_some(value), index + 1);
            }
            nodes = elements.0.nodes;
        }
    }
}

impl<'a> Iterator for Members<'a> {
    type Item = (Cow<'a, str>, Value<'a>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some((self.0.next()?.text()?, self.0.next()?))
    }
}

/// With so few digits both operands are exact, so one division rounds as a full parser would.
fn short_decimal(text: &[u8]) -> Option<f64> {
    let (mut digits, mut scale, mut step) = (0i64, 1i64, 1);
    for &byte in Some(text).filter(|text| text.len() <= 15)? {
        match byte {
            b'0'..=b'9' => (digits, scale) = (digits * 10 + i64::from(byte - b'0'), scale * step),
            b'.' => step = 10,
            _ => return None,
        }
    }
    Some(digits as f64 / scale as f64)
}

/// Surrogates become U+FFFD, paired or not: no field that is kept may hold a character beyond U+FFFF.
fn unescape(raw: &str) -> String {
    let mut text = String::with_capacity(raw.len());
    let mut rest = raw;
    while let Some((plain, escape)) = rest.split_once('\\') {
        text.push_str(plain);
        let mut characters = escape.chars();
        text.push(match characters.next() {
            Some('b') => '\u{8}',
            Some('f') => '\u{c}',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('u') => {
                let digits = characters.by_ref().take(4).filter_map(|digit| digit.to_digit(16));
                char::from_u32(digits.fold(0, |code, digit| code * 16 + digit)).unwrap_or(char::REPLACEMENT_CHARACTER)
            }
            other => other.unwrap_or(char::REPLACEMENT_CHARACTER),
        });
        rest = characters.as_str();
    }
    text + rest
}

#[cfg(test)]
#[path = "json_tests.rs"]
mod tests;
