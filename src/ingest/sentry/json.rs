//! Picks a few values out of an event without building the rest, which may be megabytes of variables and source.

use std::{collections::VecDeque, fmt};

use serde::{
    Deserialize,
    de::{Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor},
};
use serde_json::value::RawValue;
use smol_str::SmolStr;

/// Longer text is no name, and is not copied.
const MAX_TEXT_BYTES: usize = 4 << 10;

/// The text of one JSON value, empty if there is none. Reading it as what it is not gives nothing.
#[derive(Clone, Copy, Default)]
pub struct Json<'a>(&'a str);

impl<'a> Json<'a> {
    pub fn object(text: &'a str) -> Option<Self> {
        serde_json::from_str::<&RawValue>(text).ok().map(|raw| Self(raw.get())).filter(|it| it.0.starts_with('{'))
    }

    pub fn is_given(self) -> bool {
        !matches!(self.0, "" | "null")
    }

    pub fn read<T: Deserialize<'a>>(self) -> Option<T> {
        Some(self.0).filter(|text| text.len() <= MAX_TEXT_BYTES).and_then(|text| serde_json::from_str(text).ok())
    }

    pub fn text(self) -> Option<String> {
        self.read().filter(|text: &String| !text.is_empty())
    }

    pub fn members<const N: usize>(self, names: [&str; N]) -> [Self; N] {
        serde_json::Deserializer::from_str(self.0).deserialize_map(Members(names)).unwrap_or([Self::default(); N])
    }

    /// Its last `capacity` elements.
    pub fn last_elements(self, capacity: usize) -> Vec<Self> {
        serde_json::Deserializer::from_str(self.0).deserialize_seq(Last(capacity)).unwrap_or_default()
    }
}

struct Members<'a, const N: usize>([&'a str; N]);

impl<'de, const N: usize> Visitor<'de> for Members<'_, N> {
    type Value = [Json<'de>; N];

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self::Value, A::Error> {
        let mut found = [Json::default(); N];
        while let Some(key) = members.next_key::<&RawValue>()? {
            let key: Option<SmolStr> = Json(key.get()).read();
            match self.0.iter().zip(&mut found).find(|(name, _)| Some(**name) == key.as_deref()) {
                Some((_, slot)) => *slot = Json(members.next_value::<&RawValue>()?.get()),
                None => members.next_value::<IgnoredAny>().map(drop)?,
            }
        }
        Ok(found)
    }
}

struct Last(usize);

impl<'de> Visitor<'de> for Last {
    type Value = Vec<Json<'de>>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<Self::Value, A::Error> {
        let mut last = VecDeque::new();
        while let Some(element) = elements.next_element::<&RawValue>()? {
            if last.len() == self.0 {
                last.pop_front();
            }
            last.push_back(Json(element.get()));
        }
        Ok(last.into())
    }
}
