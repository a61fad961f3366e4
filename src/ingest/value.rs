//! JSON values that borrow their text from the body, and keep their lists in one arena that is freed at once.

use std::fmt;

use bumpalo::Bump;
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

pub const MAX_DEPTH: usize = 16;
/// Twice what 1,000 ordinary records have. It bounds the arena, where a value takes up to twelve times its text.
const MAX_VALUES: usize = 150_000;

pub type Member<'a> = (&'a str, Value<'a>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<'a> {
    Null,
    Boolean(bool),
    Number(f64),
    Text(&'a str),
    Array(&'a [Value<'a>]),
    /// In the order sent, repeated keys and all.
    Object(&'a [Member<'a>]),
}

impl<'a> Value<'a> {
    pub fn as_bool(self) -> Option<bool> {
        if let Self::Boolean(boolean) = self { Some(boolean) } else { None }
    }

    pub fn as_f64(self) -> Option<f64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    pub fn as_str(self) -> Option<&'a str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn is_null(self) -> bool {
        matches!(self, Self::Null)
    }
}

/// Of a repeated key the last counts, as in Python and JavaScript.
#[inline]
pub fn member<'a>(members: &'a [Member<'a>], name: &str) -> Option<&'a Value<'a>> {
    members.iter().rfind(|&&(key, _)| key == name).map(|(_, value)| value)
}

/// Takes what serde_json reads.
pub struct Values<'a> {
    arena: &'a Bump,
    /// The entries so far of the arrays and objects that are open.
    elements: Vec<Value<'a>>,
    members: Vec<Member<'a>>,
    depth: usize,
    count: usize,
}

impl<'a> Values<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        Self { arena, elements: Vec::new(), members: Vec::new(), depth: 0, count: 0 }
    }

    /// The value that `text` starts with, and the text after it. `None` if it is not JSON, or is too deep or too large.
    pub fn read(&mut self, text: &'a str) -> Option<(Value<'a>, &'a str)> {
        self.depth = 0;
        let mut reader = serde_json::Deserializer::from_str(text);
        let value = self.deserialize(&mut reader).ok()?;
        Some((value, text.get(reader.into_iter::<IgnoredAny>().byte_offset()..)?))
    }

    fn check<E: Error>(&self) -> Result<(), E> {
        if self.depth > MAX_DEPTH || self.count > MAX_VALUES { Err(E::custom("over a limit")) } else { Ok(()) }
    }
}

impl<'a> DeserializeSeed<'a> for &mut Values<'a> {
    type Value = Value<'a>;

    #[inline]
    fn deserialize<D: Deserializer<'a>>(self, deserializer: D) -> Result<Value<'a>, D::Error> {
        self.count += 1;
        self.check()?;
        deserializer.deserialize_any(self)
    }
}

impl<'a> Visitor<'a> for &mut Values<'a> {
    type Value = Value<'a>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<Value<'a>, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, boolean: bool) -> Result<Value<'a>, E> {
        Ok(Value::Boolean(boolean))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value<'a>, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value<'a>, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value<'a>, E> {
        Ok(Value::Number(number))
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> Result<Value<'a>, E> {
        Ok(Value::Text(text))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value<'a>, E> {
        Ok(Value::Text(self.arena.alloc_str(text)))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut array: A) -> Result<Value<'a>, A::Error> {
        self.depth += 1;
        self.check()?;
        let first = self.elements.len();
        while let Some(element) = array.next_element_seed(&mut *self)? {
            self.elements.push(element);
        }
        self.depth -= 1;
        Ok(Value::Array(move_out(&mut self.elements, first, self.arena)))
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<Value<'a>, A::Error> {
        self.depth += 1;
        self.check()?;
        let first = self.members.len();
        while let Some(key) = object.next_key_seed(Key(self.arena))? {
            let value = object.next_value_seed(&mut *self)?;
            self.members.push((key, value));
        }
        self.depth -= 1;
        Ok(Value::Object(move_out(&mut self.members, first, self.arena)))
    }
}

fn move_out<'a, T: Copy>(open: &mut Vec<T>, first: usize, arena: &'a Bump) -> &'a [T] {
    let entries = match open.get(first..) {
        None | Some([]) => return &[],
        Some(entries) => arena.alloc_slice_copy(entries),
    };
    open.truncate(first);
    entries
}

struct Key<'a>(&'a Bump);

impl<'a> DeserializeSeed<'a> for Key<'a> {
    type Value = &'a str;

    #[inline]
    fn deserialize<D: Deserializer<'a>>(self, deserializer: D) -> Result<&'a str, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<'a> Visitor<'a> for Key<'a> {
    type Value = &'a str;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> Result<&'a str, E> {
        Ok(text)
    }

    fn visit_str<E>(self, text: &str) -> Result<&'a str, E> {
        Ok(self.0.alloc_str(text))
    }
}
