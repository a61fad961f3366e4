//! Reads typed fields from a record. Only a required field can reject it; an optional one is dropped with a warning.

use bumpalo::Bump;

use super::{
    repair::NOT_FINITE,
    timestamp,
    value::{Member, Value, Values, member},
    verdict::{Context, Fault, Path},
};
use crate::record::{Amount, Label, Version, parse_model, trim};

/// How to read one kind of value, and how to describe it when that fails.
pub struct Kind<T> {
    pub expected: &'static str,
    pub read: fn(&Value) -> Result<T, Mismatch>,
}

#[derive(Clone, Copy)]
pub enum Mismatch {
    Type,
    Value,
}

/// An object of a record, or the absence of an optional one.
#[derive(Clone, Copy)]
pub struct Object<'a> {
    members: &'a [Member<'a>],
    path: Path,
}

impl<'a> Object<'a> {
    pub fn root(value: Value<'a>) -> Option<Self> {
        let Value::Object(members) = value else { return None };
        Some(Self { members, path: Path::default() })
    }

    #[inline]
    pub fn field(self, name: &'static str) -> Field<'a> {
        Field { path: Path { name, ..self.path }, value: member(self.members, name).filter(|value| !value.is_null()) }
    }

    pub fn members(self) -> &'a [Member<'a>] {
        self.members
    }
}

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub path: Path,
    /// `None` when absent or null.
    pub value: Option<&'a Value<'a>>,
}

impl<'a> Field<'a> {
    /// This field, unless it is absent or empty text and the other is there.
    pub fn or(self, other: Self) -> Self {
        let is_given = self.value.is_some_and(|value| value.as_str() != Some(""));
        if is_given || other.value.is_none() { self } else { other }
    }

    pub fn fault(self, code: &'static str, expected: &'static str) -> Fault {
        Fault { path: self.path, code, expected }
    }

    pub fn required<T>(self, kind: &Kind<T>) -> Result<T, Fault> {
        (kind.read)(self.value.ok_or(self.fault("missing", kind.expected))?).map_err(|mismatch| match mismatch {
            Mismatch::Type => self.fault("wrong_type", kind.expected),
            Mismatch::Value => self.fault("invalid_value", kind.expected),
        })
    }

    pub fn optional<T>(self, kind: &Kind<T>, context: &mut Context) -> Option<T> {
        self.value?;
        self.required(kind).map_err(|fault| context.drop_field(fault)).ok()
    }

    /// `parent` is what the names of its members start with.
    pub fn object(self, parent: &'static str) -> Result<Object<'a>, Fault> {
        match self.value {
            None => Err(self.fault("missing", "an object")),
            Some(Value::Object(members)) => Ok(Object { members, path: Path { parent, ..self.path } }),
            Some(_) => Err(self.fault("wrong_type", "an object")),
        }
    }

    pub fn optional_object(self, parent: &'static str, context: &mut Context) -> Object<'a> {
        self.object(parent).unwrap_or_else(|fault| {
            if self.value.is_some() {
                context.drop_field(fault);
            }
            Object { members: &[], path: self.path }
        })
    }

    pub fn elements(self) -> Result<impl Iterator<Item = Self>, Fault> {
        let list = self.value.ok_or(self.fault("missing", "an array"))?;
        let Value::Array(elements) = list else { return Err(self.fault("wrong_type", "an array")) };
        Ok(elements.iter().enumerate().map(move |(index, value)| Self {
            // Within `lanes[2]`, the index that helps is the lane's.
            path: Path { index: self.path.index.or(Some(index)), ..self.path },
            value: Some(value).filter(|value| !value.is_null()),
        }))
    }

    /// The first `capacity` distinct entries of an optional list. A bad entry costs only itself.
    pub fn labels(self, kind: &Kind<Label>, capacity: usize, context: &mut Context) -> Vec<Label> {
        let mut labels = Vec::new();
        match self.elements() {
            Ok(elements) => {
                let mut first_fault = None;
                for element in elements.filter(|element| element.value.is_some()) {
                    match element.required(kind) {
                        Ok(label) => push_distinct(&mut labels, label, capacity),
                        Err(fault) => first_fault = first_fault.or(Some(fault)),
                    }
                }
                if let Some(fault) = first_fault {
                    context.drop_field(fault);
                }
            }
            Err(fault) if self.value.is_some() => context.drop_field(fault),
            Err(_) => {}
        }
        labels
    }

    /// A required version. One that cannot be ordered still counts.
    pub fn version(self, context: &mut Context) -> Result<Version, Fault> {
        Ok(self.required(&VERSION)?.unwrap_or_else(|| {
            context.warn(self.path, "unknown_version", "is neither PEP 440 nor SemVer, and counts as unknown");
            Version::UNKNOWN
        }))
    }
}

pub fn push_distinct(labels: &mut Vec<Label>, label: Label, capacity: usize) {
    if labels.len() < capacity && !labels.contains(&label) {
        labels.push(label);
    }
}

pub fn from_text<T>(value: &Value, parse: impl FnOnce(&str) -> Option<T>) -> Result<T, Mismatch> {
    parse(value.as_str().filter(|&text| text != NOT_FINITE).ok_or(Mismatch::Type)?).ok_or(Mismatch::Value)
}

/// A finite number, which may come as decimal text.
pub fn number(value: &Value) -> Result<f64, Mismatch> {
    let Some(text) = value.as_str().map(trim) else { return value.as_f64().ok_or(Mismatch::Type) };
    let is_digits = |part: &str| (1..=32).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit());
    match text {
        NOT_FINITE => Err(Mismatch::Value),
        _ if text.splitn(2, '.').all(is_digits) => text.parse().map_err(|_| Mismatch::Type),
        _ => Err(Mismatch::Type),
    }
}

fn from_number<T>(value: &Value, convert: impl FnOnce(f64) -> Option<T>) -> Result<T, Mismatch> {
    convert(number(value)?).ok_or(Mismatch::Value)
}

/// Ignores case and surrounding spaces.
pub fn one_of<T: Copy>(value: &Value, choices: &[(&str, T)]) -> Result<T, Mismatch> {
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
    expected: "a model name: up to 96 characters of A-Z a-z 0-9 _ . - with / : @ allowed inside",
    // Most are plain labels, which have no owner to cut.
    read: |value| from_text(value, |text| Label::parse(text).or_else(|| parse_model(text))),
};

const VERSION: Kind<Option<Version>> =
    Kind { expected: "a version string", read: |value| from_text(value, |text| Some(Version::parse(text))) };

pub const UUID: Kind<uuid::Uuid> =
    Kind { expected: "a UUID string", read: |value| from_text(value, |text| uuid::Uuid::try_parse(text).ok()) };

pub const BOOLEAN: Kind<bool> = Kind {
    expected: "true, false, 1 or 0",
    read: |value| match value.as_f64() {
        Some(0.0) => Ok(false),
        Some(1.0) => Ok(true),
        _ => value.as_bool().ok_or(Mismatch::Type),
    },
};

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
    expected: "an epoch time, or an ISO 8601 date and time such as 2026-03-20T10:30:00Z",
    read: |value| {
        // `20261221` is a date before it is a number.
        let date = value.as_str().and_then(timestamp::from_iso_8601);
        let epoch = || number(value).ok().map(timestamp::from_epoch);
        date.or_else(epoch).ok_or(if value.as_str().is_some() { Mismatch::Value } else { Mismatch::Type })
    },
};

/// Reads a field that is still JSON text.
pub fn from_json<T>(json: &str, kind: &Kind<T>) -> Option<T> {
    // No field takes a list, and one can be long.
    let json = Some(json).filter(|json| !json.starts_with(['[', '{']))?;
    (kind.read)(&Values::new(&Bump::new()).read(json)?.0).ok()
}
