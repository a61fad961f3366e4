//! Finds the records in a body: one record, an array, `{"records": [...]}` or JSON Lines.

use std::{cell::Cell, fmt};

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use smol_str::SmolStr;

use super::verdict::{BatchError, MAX_RECORDS, Place};

/// The text of a record, or where it stops being JSON.
pub type Item<'a> = Result<&'a str, Place>;

/// Stops one past [`MAX_RECORDS`].
pub fn split(text: &str) -> Result<Vec<Item<'_>>, BatchError> {
    if text.trim_ascii().is_empty() {
        return Err(BatchError::Empty);
    }
    let mut splitter = Splitter { text, items: Vec::new(), empty_lists: 0, known: (0, Place { line: 1, column: 1 }) };
    let Some(broken_at) = splitter.read_documents(0, text.len())? else { return Ok(splitter.items) };
    // After a broken record each line is read by itself, so that the next record is found.
    let from = |start: usize| text.get(start..).unwrap_or_default();
    let end_of_line = |start: usize| from(start).find('\n').map_or(text.len(), |length| start + length + 1);
    let mut end = end_of_line(broken_at);
    while end < text.len() && splitter.items.len() <= MAX_RECORDS {
        let start = text.len() - from(end).trim_ascii_start().len();
        end = end_of_line(start);
        splitter.read_documents(start, end)?;
    }
    Ok(splitter.items)
}

struct Splitter<'a> {
    text: &'a str,
    items: Vec<Item<'a>>,
    empty_lists: usize,
    /// The start of the last broken document, so that lines are counted once however many there are.
    known: (usize, Place),
}

impl Splitter<'_> {
    /// Reads the documents between two positions, and returns where the first broken one starts.
    fn read_documents(&mut self, mut start: usize, end: usize) -> Result<Option<usize>, BatchError> {
        while self.items.len() <= MAX_RECORDS {
            let rest = self.text.get(start..end).unwrap_or_default().trim_ascii_start();
            if rest.is_empty() {
                break;
            }
            start = end - rest.len();
            let is_list = Cell::new(false);
            match read_document(rest, &is_list) {
                Ok((records, length)) => {
                    self.empty_lists += usize::from(records.is_empty());
                    if self.empty_lists > MAX_RECORDS {
                        return Err(BatchError::TooManyRecords);
                    }
                    self.items.extend(records.into_iter().map(Ok));
                    start += length;
                }
                Err(error) => {
                    let place = self.locate(start, &error);
                    // Inside a list there is no telling where the next record starts. `[INFO] started` is no such list.
                    let opens_batch =
                        rest.strip_prefix('[').is_some_and(|list| list.trim_ascii_start().starts_with('{'));
                    if is_list.get() || (opens_batch && self.items.is_empty()) {
                        return Err(BatchError::NotJson(place));
                    }
                    self.items.push(Err(place));
                    return Ok(Some(start));
                }
            }
        }
        Ok(None)
    }

    /// serde_json counts from where it began, and in bytes.
    fn locate(&mut self, start: usize, error: &serde_json::Error) -> Place {
        let (known, place) = self.known;
        self.known = (start, advance(place, self.text.get(known..start).unwrap_or_default()));
        let rest = self.text.get(start..).unwrap_or_default();
        let mut line_starts = rest.bytes().zip(1..).filter(|&(byte, _)| byte == b'\n').map(|(_, after)| after);
        let line_start = error.line().checked_sub(2).and_then(|line| line_starts.nth(line)).unwrap_or(0);
        let position = rest.floor_char_boundary(line_start + error.column().saturating_sub(1));
        advance(self.known.1, rest.get(..position).unwrap_or_default())
    }
}

fn advance(from: Place, over: &str) -> Place {
    match over.rsplit_once('\n') {
        None => Place { column: from.column + over.chars().count(), ..from },
        Some((lines, last)) => {
            let line = from.line + 1 + lines.bytes().filter(|&byte| byte == b'\n').count();
            Place { line, column: 1 + last.chars().count() }
        }
    }
}

/// The records and the length of the document that `text` starts with. Sets `is_list` on entering `records`.
fn read_document<'a>(text: &'a str, is_list: &Cell<bool>) -> serde_json::Result<(Vec<&'a str>, usize)> {
    let mut reader = serde_json::Deserializer::from_str(text);
    let list = match text.as_bytes().first() {
        Some(b'[') => List(&Cell::new(false)).deserialize(&mut reader)?,
        Some(b'{') => reader.deserialize_map(Wrapper(is_list))?,
        _ => reader.deserialize_ignored_any(IgnoredAny).map(|_| None)?,
    };
    let length = reader.into_iter::<IgnoredAny>().byte_offset();
    Ok((list.unwrap_or_else(|| text.get(..length).into_iter().collect()), length))
}

/// An object: a batch if it has a list of `records` and is not a record itself.
struct Wrapper<'a>(&'a Cell<bool>);

impl<'de> Visitor<'de> for Wrapper<'_> {
    type Value = Option<Vec<&'de str>>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self::Value, A::Error> {
        let (mut records, mut is_record) = (None, false);
        while let Some(key) = members.next_key::<SmolStr>()? {
            is_record |= key == "record_id";
            if key == "records" && !is_record {
                records = members.next_value_seed(List(self.0))?;
            } else {
                members.next_value::<IgnoredAny>()?;
            }
        }
        Ok(records.filter(|_| !is_record))
    }
}

/// The elements of an array, or `None` for any other value.
struct List<'a>(&'a Cell<bool>);

impl<'de> DeserializeSeed<'de> for List<'_> {
    type Value = Option<Vec<&'de str>>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for List<'_> {
    type Value = Option<Vec<&'de str>>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<Self::Value, A::Error> {
        self.0.set(true);
        let mut records = Vec::new();
        while let Some(record) = elements.next_element::<&RawValue>()? {
            if records.len() <= MAX_RECORDS {
                records.push(record.get());
            }
        }
        Ok(Some(records))
    }

    fn visit_map<A: MapAccess<'de>>(self, members: A) -> Result<Self::Value, A::Error> {
        IgnoredAny.visit_map(members).map(|_| None)
    }

    fn visit_str<E>(self, _: &str) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(None)
    }
}
