//! Typed access to what the reader found.

use std::borrow::Cow;

use super::Node;
use crate::record::same_bytes;

/// A value within the record last read. Each accessor gives `None` for a value of another type.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub(super) text: &'a str,
    pub(super) nodes: &'a [Node],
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
        // Keys tend to come in the order of `names`, so the name after the last match is tried first.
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

/// A lone surrogate becomes U+FFFD.
fn unescape(raw: &str) -> String {
    let mut units = Vec::with_capacity(raw.len());
    let mut rest = raw;
    while let Some((plain, escape)) = rest.split_once('\\') {
        units.extend(plain.encode_utf16());
        let mut characters = escape.chars();
        units.push(match characters.next().unwrap_or_default() {
            'b' => 0x08,
            'f' => 0x0c,
            'n' => 0x0a,
            'r' => 0x0d,
            't' => 0x09,
            'u' => {
                let digits = characters.by_ref().take(4).filter_map(|digit| digit.to_digit(16));
                digits.fold(0, |unit, digit| unit * 16 + digit as u16)
            }
            itself => itself as u16,
        });
        rest = characters.as_str();
    }
    String::from_utf16_lossy(&units) + rest
}
