//! A JSON reader for one record at a time.
//!
//! serde_json fails a whole body on Python's `NaN`, a lone surrogate or deep nesting, where only one record may fail.
//! This reader notes positions in a reusable list and copies nothing until an allow-listed field is asked for.

mod token;
mod value;

pub use value::{Elements, Members, Value};

use token::{next_token, number, string};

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

#[cfg(test)]
mod tests;
