//! Reads the records of a body: in one pass if it is valid JSON within the limits, and otherwise record by record.

use bumpalo::Bump;

use super::{
    batch,
    field::Object,
    repair::repair,
    value::{Value, Values, member},
    verdict::{BatchError, Context, Fault, MAX_RECORDS, Path},
};
use crate::record::Record;

const MAX_RECORD_BYTES: usize = 32 << 10;
const MAX_FIRST_ARENA_BYTES: usize = 1 << 20;
const WHOLE: Path = Path::named("record");

/// Reads one JSON object of a protocol. `None` acknowledges it without storing anything.
pub type Reader = fn(Object, &mut Context) -> Result<Option<Record>, Fault>;

pub fn read(text: &str, read: Reader, context: &mut Context) -> Result<(), BatchError> {
    in_one_pass(text, read, context).map_or_else(|| one_by_one(text, read, context), Ok)
}

/// `None`, with nothing concluded, for a body that needs more care.
fn in_one_pass(text: &str, read: Reader, context: &mut Context) -> Option<()> {
    let arena = Bump::with_capacity((2 * text.len()).min(MAX_FIRST_ARENA_BYTES));
    let (mut values, mut records) = (Values::new(&arena), Vec::new());
    let mut rest = text.trim_ascii_start();
    loop {
        let (document, after) = values.read(rest)?;
        let list = match document {
            Value::Array(list) => list,
            Value::Object(members) => match member(members, "records") {
                Some(Value::Array(list)) if member(members, "record_id").is_none() => list,
                _ => std::slice::from_ref(&document),
            },
            _ => return None,
        };
        if list.is_empty() || records.len() + list.len() > MAX_RECORDS {
            return None;
        }
        records.extend_from_slice(list);
        rest = after.trim_ascii_start();
        if rest.is_empty() {
            break;
        }
    }
    if longest_at_most(text, &records)? > MAX_RECORD_BYTES {
        return None;
    }
    context.judged.records.reserve(records.len());
    for record in records {
        let outcome = read_value(record, read, context);
        context.conclude(outcome);
    }
    Some(())
}

/// serde does not say where a value is. But a record's first key is a piece of the text, and it ends before the next.
fn longest_at_most(text: &str, records: &[Value]) -> Option<usize> {
    if text.len() <= MAX_RECORD_BYTES {
        return Some(text.len());
    }
    let (mut longest, mut end) = (0, text.len());
    for record in records.iter().rev() {
        let Value::Object([(key, _), ..]) = record else { return None };
        let start = text.get(..key.as_ptr().addr().checked_sub(text.as_ptr().addr())?)?.rfind('{')?;
        (longest, end) = (longest.max(end.checked_sub(start)?), start);
    }
    Some(longest)
}

/// Finds the text of each record first, so that one that is broken or over a limit costs only itself.
fn one_by_one(text: &str, read: Reader, context: &mut Context) -> Result<(), BatchError> {
    let items = batch::split(text);
    let is_sound = items.as_ref().is_ok_and(|items| items.iter().all(Result::is_ok));
    let repaired = if is_sound { None } else { repair(text) };
    let items = repaired.as_deref().map_or(items, batch::split)?;

    let mut arena = Bump::new();
    for &item in items.iter().take(MAX_RECORDS) {
        match item {
            Ok(text) => {
                arena.reset();
                let outcome = read_text(text, &arena, read, context);
                context.conclude(outcome);
            }
            Err(place) => context.reject(WHOLE, "invalid_json", &format!("is not valid JSON at {place}")),
        }
    }
    match items.iter().find_map(|item| item.err()) {
        // With nothing valid in it, this is one broken document rather than JSON Lines.
        Some(place) if context.judged.accepted == 0 => Err(BatchError::NotJson(place)),
        _ if items.len() > MAX_RECORDS => Err(BatchError::TooManyRecords),
        _ => Ok(()),
    }
}

fn read_text(text: &str, arena: &Bump, read: Reader, context: &mut Context) -> Result<Option<Record>, Fault> {
    let fault = |code, expected| Fault { path: WHOLE, code, expected };
    if text.len() > MAX_RECORD_BYTES {
        return Err(fault("too_large", "at most 32 KiB"));
    }
    let mut values = Values::new(arena);
    let value = values.read(text).or_else(|| values.read(arena.alloc_str(&repair(text)?)));
    // The text is JSON, so all that can still have failed is the limit on depth.
    let (value, _) = value.ok_or(fault("too_deep", "nested at most 16 deep"))?;
    read_value(value, read, context)
}

fn read_value(value: Value, read: Reader, context: &mut Context) -> Result<Option<Record>, Fault> {
    read(Object::root(value).ok_or(Fault { path: WHOLE, code: "wrong_type", expected: "an object" })?, context)
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use proptest::{
        prelude::*,
        sample::{Index, select},
        test_runner::{RngSeed, TestRunner},
    };

    use super::*;
    use crate::{
        ingest::{forge, vibe_tools},
        record::{Product, Sender, Timestamp},
    };

    /// A valid record with other members before and after its own, some at a limit and some beyond.
    fn record() -> impl Strategy<Value = String> {
        let json = |text| serde_json::from_str::<serde_json::Value>(text).unwrap();
        let bases = [
            json(include_str!("../../schema/examples/flat-record.json")),
            json(include_str!("../../schema/examples/nested-batch.json"))["records"][1].take(),
            json(include_str!("../../schema/examples/vibe-tools-event.json")),
            json(r#"{"a": 1}"#),
        ];
        let keys = &["x", "", "records", "record_id", "model", r"mod\u0065l", "timestamp", "lanes_failed", "lanes"][..];
        let usual =
            &["null", "-0", "1.5e3", "true", r#""a""#, r#""\u2192\n""#, "[]", r#"["a",1,{}]"#, r#"{"{":[]}"#][..];
        let value = prop_oneof![
            30 => select(usual).prop_map(str::to_owned),
            1 => select(&["NaN", "1e999", r#""\ud800""#, "[1,]"][..]).prop_map(str::to_owned),
            2 => (12..18_usize).prop_map(|depth| "[".repeat(depth) + &"]".repeat(depth)),
        ];
        let members = prop::collection::vec((select(keys), value), 0..3)
            .prop_map(|members| members.iter().map(|(key, value)| format!("\"{key}\": {value},")).collect::<String>());
        let length = prop_oneof![6 => Just(0), 1 => MAX_RECORD_BYTES - 4..MAX_RECORD_BYTES + 3];
        (select(bases.map(|base| base.to_string()).to_vec()), members.clone(), members, length, any::<bool>()).prop_map(
            |(base, before, after, length, pads_start)| {
                let members = format!("{before}{},{after}\"z\":0", &base[1..base.len() - 1]);
                let padding = " ".repeat(length.saturating_sub(members.len() + 2));
                if pads_start { format!("{{{padding}{members}}}") } else { format!("{{{members}{padding}}}") }
            },
        )
    }

    fn body() -> impl Strategy<Value = String> {
        let element = prop_oneof![20 => record(), 1 => select(&["1", "{}", "[]"][..]).prop_map(str::to_owned)];
        let forms = &[
            ("[", ",", "]"),
            ("", "\r\n", ""),
            ("", "", " "),
            (r#"{"id": {"records": 1}, "records": ["#, " , ", r#"], "z": 1}"#),
            (r#"{"records": [1], "records": ["#, ",", "]}"),
            (r#"{"records": ["#, ",", r#"], "record_id": null}"#),
        ][..];
        let document = (select(forms), prop::collection::vec(element, 1..4))
            .prop_map(|((start, between, end), records)| format!("{start}{}{end}", records.join(between)));
        let damage = prop::option::weighted(0.2, (any::<Index>(), select(&b"{}[]\",:\\\n9 "[..])));
        (prop::collection::vec(document, 1..3), damage).prop_map(|(documents, damage)| {
            let mut bytes = documents.join("\n").into_bytes();
            if let Some((place, byte)) = damage {
                *place.get_mut(&mut bytes) = byte;
            }
            String::from_utf8_lossy(&bytes).into_owned()
        })
    }

    #[test]
    fn one_pass_gives_what_reading_one_by_one_does() {
        let config = ProptestConfig { rng_seed: RngSeed::Fixed(3), cases: 2_000, ..Default::default() };
        let (small, large, declined) = (Cell::new(0), Cell::new(0), Cell::new(0));
        let outcome = TestRunner::new(config).run(&body(), |body| {
            for read in [forge::read, vibe_tools::read] {
                let new = || Context::new(Product::FORGE, Sender::of_address(None, false), Timestamp(1_797_854_400));
                let (mut quick, mut careful) = (new(), new());
                if in_one_pass(&body, read, &mut quick).is_none() {
                    prop_assert_eq!(quick.count(), 0);
                    declined.update(|count| count + 1);
                    continue;
                }
                prop_assert_eq!(one_by_one(&body, read, &mut careful), Ok(()));
                prop_assert_eq!(quick.judged, careful.judged);
                if body.len() > MAX_RECORD_BYTES { &large } else { &small }.update(|count| count + 1);
            }
            Ok(())
        });
        outcome.unwrap();
        assert!(small.get() > 500 && large.get() > 50 && declined.get() > 500, "{small:?} {large:?} {declined:?}");
    }
}
