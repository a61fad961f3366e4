//! A JSON reader for one record at a time.
//!
//! serde_json fails a whole body on Python's `NaN`, a lone surrogate or deep nesting, where only one record may fail.
//! This reader notes positions in a reusable list and copies nothing until an allow-listed field is asked for.

use std::borrow::Cow;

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
        loop {
            match self.byte() {
                Some(b' ' | b'\t' | b'\r' | b'\n') => self.at += 1,
                other => return other,
            }
        }
    }

    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, byte: u8) -> Result<(), SyntaxError> {
        if self.eat(byte) { Ok(()) } else { Err(SyntaxError(self.at)) }
    }

    pub fn item(&mut self, may_be_envelope: bool) -> Result<Item<'_>, SyntaxError> {
        self.nodes.clear();
        self.too_deep = false;
        let is_object = self.peek() == Some(b'{');
        let start = self.at;
        if !(is_object && may_be_envelope) {
            self.value(0)?;
        } else if self.object(1, true)? {
            return Ok(Item::Envelope);
        }
        Ok(match self.at - start {
            length if length > MAX_RECORD_BYTES => Item::TooLarge,
            _ if self.too_deep => Item::TooDeep,
            _ => Item::Value(Value { text: self.text, nodes: &self.nodes }),
        })
    }

    /// Reads past the members that follow an envelope's records.
    pub fn finish_envelope(&mut self) -> Result<(), SyntaxError> {
        while self.eat(b',') {
            self.key()?;
            self.value(1)?;
        }
        self.expect(b'}')
    }

    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    fn rest(&self) -> &'a [u8] {
        self.text.as_bytes().get(self.at..).unwrap_or_default()
    }

    /// A record with more nodes than it may have bytes is rejected anyway, so the list stops growing.
    fn push(&mut self, node: Node) {
        if self.nodes.len() < MAX_RECORD_BYTES {
            self.nodes.push(node);
        }
    }

    fn value(&mut self, depth: usize) -> Result<(), SyntaxError> {
        let node = match self.peek() {
            Some(b'"') => self.string()?,
            Some(b'{' | b'[') if depth == MAX_DEPTH => return self.skip_container(),
            Some(b'{') => return self.object(depth + 1, false).map(drop),
            Some(b'[') => return self.array(depth + 1),
            Some(b't') if self.word("true") => Node::Bool(true),
            Some(b'f') if self.word("false") => Node::Bool(false),
            Some(b'n') if self.word("null") => Node::Null,
            _ => self.number()?,
        };
        self.push(node);
        Ok(())
    }

    /// Returns true if it stopped at the records of an envelope.
    fn object(&mut self, depth: usize, mut may_be_envelope: bool) -> Result<bool, SyntaxError> {
        let index = self.open();
        let mut more = !self.eat(b'}');
        while more {
            let key = self.key()?;
            if may_be_envelope {
                match (Value { text: self.text, nodes: &[key] }).text().as_deref() {
                    Some("records") if self.peek() == Some(b'[') => return Ok(true),
                    Some("record_id") => may_be_envelope = false,
                    _ => {}
                }
            }
            self.value(depth)?;
            more = self.comma_or(b'}')?;
        }
        self.close(index, |size| Node::Object { size });
        Ok(false)
    }

    fn array(&mut self, depth: usize) -> Result<(), SyntaxError> {
        let index = self.open();
        let mut more = !self.eat(b']');
        while more {
            self.value(depth)?;
            more = self.comma_or(b']')?;
        }
        self.close(index, |size| Node::Array { size });
        Ok(())
    }

    /// Whether another element follows.
    pub fn comma_or(&mut self, closer: u8) -> Result<bool, SyntaxError> {
        if self.eat(b',') { Ok(true) } else { self.expect(closer).map(|()| false) }
    }

    fn open(&mut self) -> usize {
        let index = self.nodes.len();
        self.at += 1;
        self.push(Node::Null);
        index
    }

    fn close(&mut self, index: usize, container: impl FnOnce(u32) -> Node) {
        let size = (self.nodes.len() - index) as u32;
        if let Some(node) = self.nodes.get_mut(index) {
            *node = container(size);
        }
    }

    /// Finds the end of something nested too deeply by counting brackets, which needs no stack.
    fn skip_container(&mut self) -> Result<(), SyntaxError> {
        self.too_deep = true;
        let mut open = 0usize;
        loop {
            match self.byte().ok_or(SyntaxError(self.at))? {
                b'"' => {
                    self.string()?;
                    continue;
                }
                b'{' | b'[' => open += 1,
                b'}' | b']' => open -= 1,
                _ => {}
            }
            self.at += 1;
            if open == 0 {
                return Ok(());
            }
        }
    }

    fn key(&mut self) -> Result<Node, SyntaxError> {
        if self.peek() != Some(b'"') {
            return Err(SyntaxError(self.at));
        }
        let key = self.string()?;
        self.push(key);
        self.expect(b':').map(|()| key)
    }

    fn string(&mut self) -> Result<Node, SyntaxError> {
        self.at += 1;
        let start = self.at as u32;
        let mut escaped = false;
        loop {
            self.at += ordinary_prefix(self.rest());
            match self.rest() {
                [b'"', ..] => break,
                [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => self.at += 2,
                [b'\\', b'u', a, b, c, d, ..] if [a, b, c, d].iter().all(|d| d.is_ascii_hexdigit()) => self.at += 6,
                _ => return Err(SyntaxError(self.at)),
            }
            escaped = true;
        }
        self.at += 1;
        Ok(Node::Text { start, end: self.at as u32 - 1, escaped })
    }

    fn word(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word.as_bytes());
        self.at += if found { word.len() } else { 0 };
        found
    }

    fn number(&mut self) -> Result<Node, SyntaxError> {
        let start = self.at as u32;
        self.word("-");
        if !(self.word("NaN") || self.word("Infinity")) {
            if !self.word("0") {
                self.digits()?;
            }
            if self.word(".") {
                self.digits()?;
            }
            if self.word("e") || self.word("E") {
                let _sign = self.word("+") || self.word("-");
                self.digits()?;
            }
        }
        Ok(Node::Number { start, end: self.at as u32 })
    }

    fn digits(&mut self) -> Result<(), SyntaxError> {
        let count = self.rest().iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        if count > 0 { Ok(()) } else { Err(SyntaxError(self.at)) }
    }
}

/// How many bytes come before the first quote, backslash or control character. Tests eight at a time.
fn ordinary_prefix(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let below = |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word & (ONES * 0x80);
    let (words, tail) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let special = below(word, 0x20) | below(word ^ (ONES * 0x22), 1) | below(word ^ (ONES * 0x5c), 1);
        if special != 0 {
            return index * 8 + special.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + tail.iter().take_while(|&&byte| byte >= 0x20 && byte != b'"' && byte != b'\\').count()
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
        self.text.get(start as usize..end as usize)?.parse().ok()
    }

    #[inline]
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

impl<'a> Iterator for Members<'a> {
    type Item = (Cow<'a, str>, Value<'a>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some((self.0.next()?.text()?, self.0.next()?))
    }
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
