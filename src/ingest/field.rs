//! Reads typed fields from a record. A fault is built from fixed text only, so it cannot repeat what was sent.

use std::borrow::Cow;

use super::{
    json::{Elements, Members, Value},
    timestamp,
};
use crate::record::{Amount, Label, Version, trim};

/// Where a field is, such as `lanes[2].status`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Path {
    /// What leads to it; `[]` stands for the index.
    parent: &'static str,
    name: &'static str,
    index: Option<usize>,
}

impl Path {
    pub const fn named(name: &'static str) -> Self {
        Self { parent: "", name, index: None }
    }

    pub fn render(self) -> String {
        let path = [self.parent, self.name].concat();
        match self.index {
            Some(index) if path.contains("[]") => path.replacen("[]", &format!("[{index}]"), 1),
            Some(index) => format!("{path}[{index}]"),
            None => path,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    pub path: Path,
    pub code: &'static str,
    /// Completes "… must be".
    pub expected: &'static str,
}

/// How to read one kind of value, and how to describe it when that fails.
pub struct Kind<T> {
    pub expected: &'static str,
    pub read: fn(Value) -> Result<T, Mismatch>,
}

#[derive(Clone, Copy)]
pub enum Mismatch {
    Type,
    Value,
}

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub path: Path,
    /// `None` when absent or null.
    pub value: Option<Value<'a>>,
}

/// Picks the named members of an object. Inlining it means that a path is built only for a fault.
#[inline(always)]
pub fn pick<'a, const N: usize>(
    members: Option<Members<'a>>,
    parent: &'static str,
    names: &'static [&'static str; N],
) -> [Field<'a>; N] {
    let mut values = [None; N];
    if let Some(members) = members {
        members.look_up(names, &mut values);
    }
    std::array::from_fn(|place| Field {
        path: Path { parent, name: names.get(place).copied().unwrap_or_default(), index: None },
        value: values.get(place).copied().flatten(),
    })
}

impl<'a> Field<'a> {
    pub fn is_present(&self) -> bool {
        self.value.is_some()
    }

    pub fn at(mut self, index: usize) -> Self {
        self.path.index = Some(index);
        self
    }

    pub fn or(self, other: Self) -> Self {
        if self.is_present() || !other.is_present() { self } else { other }
    }

    fn fault(self, code: &'static str, expected: &'static str) -> Fault {
        Fault { path: self.path, code, expected }
    }

    #[inline(always)]
    pub fn optional<T>(self, kind: Kind<T>) -> Result<Option<T>, Fault> {
        self.value.map(kind.read).transpose().map_err(|mismatch| match mismatch {
            Mismatch::Type => self.fault("wrong_type", kind.expected),
            Mismatch::Value => self.fault("invalid_value", kind.expected),
        })
    }

    #[inline(always)]
    pub fn required<T>(self, kind: Kind<T>) -> Result<T, Fault> {
        let expected = kind.expected;
        self.optional(kind)?.ok_or_else(|| self.fault("missing", expected))
    }

    /// For fields that are dropped when they are not what they should be.
    pub fn if_valid<T>(self, kind: Kind<T>) -> Option<T> {
        self.optional(kind).ok().flatten()
    }

    pub fn optional_object(self) -> Result<Option<Members<'a>>, Fault> {
        self.value.map(|value| value.members().ok_or(self.fault("wrong_type", "an object"))).transpose()
    }

    pub fn object(self) -> Result<Option<Members<'a>>, Fault> {
        self.optional_object()?.map(Some).ok_or(self.fault("missing", "an object"))
    }

    pub fn optional_array(self) -> Result<Option<Elements<'a>>, Fault> {
        self.value.map(|value| value.elements().ok_or(self.fault("wrong_type", "an array"))).transpose()
    }

    pub fn array(self) -> Result<Elements<'a>, Fault> {
        self.optional_array()?.ok_or(self.fault("missing", "an array"))
    }

    pub fn element(self, index: usize, value: Value<'a>) -> Self {
        Self { value: Some(value), ..self }.at(index)
    }

    /// Checks every entry of an optional list, and keeps the first `room` distinct ones.
    pub fn labels(self, kind: Kind<Label>, room: usize) -> Result<Vec<Label>, Fault> {
        let Some(elements) = self.optional_array()? else { return Ok(Vec::new()) };
        let mut labels = Vec::with_capacity(room.min(elements.clone().count()));
        for (index, value) in elements.enumerate().filter(|(_, value)| !value.is_null()) {
            push_distinct(&mut labels, self.element(index, value).required(Kind { ..kind })?, room);
        }
        Ok(labels)
    }
}

pub fn push_distinct(labels: &mut Vec<Label>, label: Label, room: usize) {
    if labels.len() < room && !labels.contains(&label) {
        labels.push(label);
    }
}

#[inline]
pub fn from_text<T>(value: Value, parse: impl FnOnce(&str) -> Option<T>) -> Result<T, Mismatch> {
    let text: Cow<str> = value.text().ok_or(Mismatch::Type)?;
    parse(&text).ok_or(Mismatch::Value)
}

fn from_number<T>(value: Value, convert: impl FnOnce(f64) -> Option<T>) -> Result<T, Mismatch> {
    Some(value.number().ok_or(Mismatch::Type)?).filter(|n| n.is_finite()).and_then(convert).ok_or(Mismatch::Value)
}

/// Ignores case and surrounding spaces.
pub fn one_of<T: Copy>(value: Value, choices: &[(&str, T)]) -> Result<T, Mismatch> {
    from_text(value, |text| {
        let text = trim(text);
        choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|&(_, choice)| choice)
    })
}

pub const LABEL: Kind<Label> =
    Kind { expected: "a label: 1 to 64 characters of A-Z a-z 0-9 _ . -", read: |value| from_text(value, Label::parse) };

pub const FOLDED_LABEL: Kind<Label> =
    Kind { expected: LABEL.expected, read: |value| from_text(value, Label::parse_folded) };

pub const MODEL: Kind<Label> = Kind {
    expected: "a model name: 1 to 64 characters of A-Z a-z 0-9 _ . - with / : @ allowed inside",
    read: |value| from_text(value, Label::parse_model),
};

pub const VERSION: Kind<Version> =
    Kind { expected: "a PEP 440 or SemVer version string", read: |value| from_text(value, Version::parse) };

pub const UUID: Kind<uuid::Uuid> =
    Kind { expected: "a UUID string", read: |value| from_text(value, |text| uuid::Uuid::try_parse(text).ok()) };

pub const BOOLEAN: Kind<bool> = Kind { expected: "true or false", read: |value| value.boolean().ok_or(Mismatch::Type) };

pub const COUNT: Kind<f64> = Kind {
    expected: "a whole number, 0 or more",
    read: |value| from_number(value, |number| (number >= 0.0 && number.fract() == 0.0).then_some(number)),
};

pub const MEASURE: Kind<Amount> = Kind {
    expected: "a finite number, 0 or more",
    read: |value| from_number(value, |number| (number >= 0.0).then(|| Amount::new(number))),
};

/// Seconds since 1970.
pub const TIMESTAMP: Kind<f64> = Kind {
    expected: "epoch seconds or milliseconds as a number, or an ISO 8601 date and time such as 2026-03-20T10:30:00Z",
    read: |value| match value.number() {
        Some(_) => from_number(value, |number| Some(timestamp::from_epoch(number))),
        None => from_text(value, timestamp::from_iso_8601),
    },
};
