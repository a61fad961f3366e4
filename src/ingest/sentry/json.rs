//! Reads JSON in one pass, into types that take a value of the wrong kind as absent. What no type names is skipped.

use std::{borrow::Cow, collections::VecDeque, fmt, marker::PhantomData, ops::Deref};

use serde::{
    Deserialize,
    de::{Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor},
};
use serde_json::value::RawValue;

/// Longer text is no name, and is not copied.
const MAX_TEXT_BYTES: usize = 4 << 10;
const SPARE_EMPTY_ELEMENTS: usize = 32;

/// A type that any JSON value can be read as. Each kind of value that it does not take leaves the default.
pub trait Tolerant<'a>: Default {
    fn of_text(_text: Cow<'a, str>) -> Self {
        Self::default()
    }

    fn of_number(_number: u64) -> Self {
        Self::default()
    }

    fn of_boolean(_boolean: bool) -> Self {
        Self::default()
    }

    fn of_array<A: SeqAccess<'a>>(elements: A) -> Result<Self, A::Error> {
        skip_rest(elements).map(|()| Self::default())
    }

    /// Takes one member of an object, and must consume its value.
    fn member<A: MapAccess<'a>>(&mut self, _name: &str, object: &mut A) -> Result<(), A::Error> {
        skip(object)
    }
}

pub fn value<'a, T: Tolerant<'a>, A: MapAccess<'a>>(object: &mut A) -> Result<T, A::Error> {
    object.next_value::<Read<T>>().map(|read| read.0)
}

pub fn raw<'a, A: MapAccess<'a>>(object: &mut A) -> Result<Raw<'a>, A::Error> {
    object.next_value::<&RawValue>().map(|raw| Raw(raw.get()))
}

pub fn skip<'a, A: MapAccess<'a>>(object: &mut A) -> Result<(), A::Error> {
    object.next_value::<IgnoredAny>().map(drop)
}

pub fn element<'a, T: Tolerant<'a>, A: SeqAccess<'a>>(array: &mut A) -> Result<Option<T>, A::Error> {
    Ok(array.next_element::<Read<T>>()?.map(|read| read.0))
}

pub fn skip_rest<'a, A: SeqAccess<'a>>(mut array: A) -> Result<(), A::Error> {
    while array.next_element::<IgnoredAny>()?.is_some() {}
    Ok(())
}

/// Passes on each element that says something. An empty one costs far more than its bytes, so many end the reading.
pub fn for_elements<'a, T: Tolerant<'a>, A: SeqAccess<'a>>(
    mut array: A,
    says_something: impl Fn(&T) -> bool,
    mut take: impl FnMut(T),
) -> Result<(), A::Error> {
    let (mut taken, mut empty) = (0, 0);
    while let Some(element) = element(&mut array)? {
        if says_something(&element) {
            take(element);
            taken += 1;
        } else if empty < taken + SPARE_EMPTY_ELEMENTS {
            empty += 1;
        } else {
            return skip_rest(array);
        }
    }
    Ok(())
}

/// `None` unless the text is one JSON object.
pub fn object<'a, T: Tolerant<'a>>(text: &'a str) -> Option<T> {
    let text = Some(text).filter(|text| text.trim_ascii_start().starts_with('{'))?;
    serde_json::from_str::<Read<T>>(text).ok().map(|read| read.0)
}

/// Declares which members of an object fill which fields, each by [`value`] or [`raw`].
macro_rules! members {
    ($type:ty { $($($name:literal)|+ => $field:ident: $read:ident),+ $(,)? }) => {
        impl<'a> $crate::ingest::sentry::json::Tolerant<'a> for $type {
            fn member<A: serde::de::MapAccess<'a>>(&mut self, name: &str, object: &mut A) -> Result<(), A::Error> {
                use $crate::ingest::sentry::json;
                match name {
                    $($($name)|+ => self.$field = json::$read(object)?,)+
                    _ => json::skip(object)?,
                }
                Ok(())
            }
        }
    };
}
pub(super) use members;

/// A string, which is empty if there is none or it is too long for a name.
#[derive(Clone, Default, PartialEq)]
pub struct Text<'a>(pub Cow<'a, str>);

impl Deref for Text<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl<'a> Tolerant<'a> for Text<'a> {
    fn of_text(text: Cow<'a, str>) -> Self {
        if text.len() > MAX_TEXT_BYTES { Self::default() } else { Self(text) }
    }
}

impl Tolerant<'_> for Option<u32> {
    fn of_number(number: u64) -> Self {
        number.try_into().ok()
    }
}

impl Tolerant<'_> for Option<bool> {
    fn of_boolean(boolean: bool) -> Self {
        Some(boolean)
    }
}

/// The last `capacity` elements of an array that say something, last first.
pub fn last_elements<'a, T: Tolerant<'a>, A: SeqAccess<'a>>(
    array: A,
    capacity: usize,
    says_something: impl Fn(&T) -> bool,
) -> Result<Vec<T>, A::Error> {
    let mut last = VecDeque::new();
    for_elements(array, says_something, |element| {
        last.truncate(capacity - 1);
        last.push_front(element);
    })?;
    Ok(last.into())
}

/// A value that is seldom needed, left as its JSON text. It is empty if there is none.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Raw<'a>(&'a str);

impl<'a> Raw<'a> {
    pub fn is_given(self) -> bool {
        !matches!(self.0, "" | "null")
    }

    pub fn is_null(self) -> bool {
        self.0 == "null"
    }

    pub fn json(self) -> &'a str {
        self.0
    }

    pub fn read<T: Tolerant<'a>>(self) -> T {
        if !self.is_given() {
            return T::default();
        }
        serde_json::from_str::<Read<T>>(self.0).map(|read| read.0).unwrap_or_default()
    }

    /// `None` for a value longer than any name or number, which could take much memory to build.
    pub fn short_json(self) -> Option<&'a str> {
        (self.is_given() && self.0.len() <= MAX_TEXT_BYTES).then_some(self.0)
    }

    pub fn parse<T: Deserialize<'a>>(self) -> Option<T> {
        serde_json::from_str(self.short_json()?).ok()
    }

    /// Whether it is an object with a member that passes the test, which is given its name and its value.
    pub fn has_member(self, test: impl Fn(&str, Self) -> bool) -> bool {
        self.0.starts_with('{')
            && serde_json::Deserializer::from_str(self.0).deserialize_map(HasMember(test)).unwrap_or(false)
    }
}

struct HasMember<F>(F);

impl<'a, F: Fn(&str, Raw<'a>) -> bool> Visitor<'a> for HasMember<F> {
    type Value = bool;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<bool, A::Error> {
        let mut found = false;
        while let Some(Read(name)) = object.next_key::<Read<Text>>()? {
            found |= self.0(&name, raw(&mut object)?);
        }
        Ok(found)
    }
}

struct Read<T>(T);

impl<'a, T: Tolerant<'a>> Deserialize<'a> for Read<T> {
    #[inline]
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue(PhantomData)).map(Self)
    }
}

struct AnyValue<T>(PhantomData<T>);

impl<'a, T: Tolerant<'a>> Visitor<'a> for AnyValue<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<T, E> {
        Ok(T::default())
    }

    fn visit_bool<E>(self, boolean: bool) -> Result<T, E> {
        Ok(T::of_boolean(boolean))
    }

    fn visit_u64<E>(self, number: u64) -> Result<T, E> {
        Ok(T::of_number(number))
    }

    fn visit_i64<E>(self, _: i64) -> Result<T, E> {
        Ok(T::default())
    }

    fn visit_f64<E>(self, number: f64) -> Result<T, E> {
        Ok(if number >= 0.0 && number.fract() == 0.0 { T::of_number(number as u64) } else { T::default() })
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> Result<T, E> {
        Ok(T::of_text(Cow::Borrowed(text)))
    }

    fn visit_str<E>(self, text: &str) -> Result<T, E> {
        Ok(if text.len() > MAX_TEXT_BYTES { T::default() } else { T::of_text(Cow::Owned(text.into())) })
    }

    fn visit_seq<A: SeqAccess<'a>>(self, elements: A) -> Result<T, A::Error> {
        T::of_array(elements)
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<T, A::Error> {
        let mut read = T::default();
        while let Some(Read(name)) = object.next_key::<Read<Text>>()? {
            read.member(&name, &mut object)?;
        }
        Ok(read)
    }
}
