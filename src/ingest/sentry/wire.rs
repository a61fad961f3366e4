//! The parts of an event that are read. It borrows from the request, and nothing in it is stored as it stands.

use std::borrow::Cow;

use serde::de::{MapAccess, SeqAccess};

use super::{
    fingerprint::FingerprintParts,
    json::{self, Raw, Text, Tolerant, members},
};

const MAX_CHAIN: usize = 32;
/// Python's SDK sends no stack that is longer.
const MAX_FRAMES: usize = 2_000;

#[derive(Default)]
pub struct Event<'a> {
    pub id: Text<'a>,
    pub timestamp: Raw<'a>,
    pub release: Raw<'a>,
    pub platform: Text<'a>,
    pub level: Text<'a>,
    pub exceptions: Chain<'a>,
    /// Reads as a [`Chain`].
    pub threads: Raw<'a>,
    pub fingerprint: FingerprintParts,
    pub contexts: Contexts<'a>,
    pub user: User<'a>,
    /// The installed packages, each with its version.
    pub installed: Raw<'a>,
}

members!(Event<'a> {
    "event_id" => id: value,
    "timestamp" => timestamp: raw,
    "release" => release: raw,
    "platform" => platform: value,
    "level" => level: value,
    "exception" => exceptions: value,
    "threads" => threads: raw,
    "fingerprint" => fingerprint: value,
    "contexts" => contexts: value,
    "user" => user: value,
    "modules" => installed: raw,
});

impl<'a> Event<'a> {
    /// Of every exception, outermost first.
    pub fn frames(&self) -> impl Iterator<Item = &Frame<'a>> + Clone {
        self.exceptions.0.iter().flat_map(|exception| exception.frames().iter().rev())
    }
}

#[derive(Default)]
pub struct User<'a> {
    pub id: Raw<'a>,
}

members!(User<'a> { "id" => id: raw });

#[derive(Default)]
pub struct Contexts<'a> {
    pub runtime: Raw<'a>,
    /// Where Rust's SDK puts its runtime.
    pub rust: Raw<'a>,
    pub os: Raw<'a>,
}

members!(Contexts<'a> { "runtime" => runtime: raw, "rust" => rust: raw, "os" => os: raw });

/// The exception that was raised, and then its causes and members, each before its own. Sent in the opposite order.
#[derive(Default)]
pub struct Chain<'a>(pub Vec<Exception<'a>>);

/// Go sends a bare list, and the others an object with `values`.
impl<'a> Tolerant<'a> for Chain<'a> {
    fn of_array<A: SeqAccess<'a>>(elements: A) -> Result<Self, A::Error> {
        Values::of_array(elements).map(|values| Self(values.0))
    }

    fn member<A: MapAccess<'a>>(&mut self, name: &str, object: &mut A) -> Result<(), A::Error> {
        if name != "values" {
            return json::skip(object);
        }
        self.0 = json::value::<Values, A>(object)?.0;
        Ok(())
    }
}

#[derive(Default)]
struct Values<'a>(Vec<Exception<'a>>);

impl<'a> Tolerant<'a> for Values<'a> {
    fn of_array<A: SeqAccess<'a>>(elements: A) -> Result<Self, A::Error> {
        let says_something = |it: &Exception| !it.kind.is_empty() || !it.frames().is_empty();
        json::last_elements(elements, MAX_CHAIN, says_something).map(Self)
    }
}

/// An exception or, with no type, a thread.
#[derive(Default)]
pub struct Exception<'a> {
    pub kind: Text<'a>,
    pub module: Text<'a>,
    pub message: Raw<'a>,
    pub mechanism: Mechanism<'a>,
    pub is_current_thread: Option<bool>,
    pub stack: Stack<'a>,
}

members!(Exception<'a> {
    "type" => kind: value,
    "module" => module: value,
    "value" => message: raw,
    "mechanism" => mechanism: value,
    "current" => is_current_thread: value,
    "stacktrace" => stack: value,
});

impl<'a> Exception<'a> {
    /// Innermost first.
    pub fn frames(&self) -> &[Frame<'a>] {
        &self.stack.frames.0
    }

    /// The start of its message, still escaped, in which to look for a standard code or phrase.
    pub fn message_start(&self) -> &str {
        let json = self.message.json();
        json.get(..json.floor_char_boundary(256)).unwrap_or_default().trim_matches('"')
    }
}

/// A type without its namespace.
pub fn short_name(exception_type: &str) -> &str {
    exception_type.rsplit(['.', ':', '\\']).next().unwrap_or_default()
}

#[derive(Default)]
pub struct Mechanism<'a> {
    pub kind: Text<'a>,
    pub handled: Option<bool>,
    pub id: Option<u32>,
    pub parent_id: Option<u32>,
    /// How its parent holds it, such as `__cause__`.
    pub link: Text<'a>,
    pub is_group: Option<bool>,
}

members!(Mechanism<'a> {
    "type" => kind: value,
    "handled" => handled: value,
    "exception_id" => id: value,
    "parent_id" => parent_id: value,
    "source" => link: value,
    "is_exception_group" => is_group: value,
});

#[derive(Default)]
pub struct Stack<'a> {
    frames: Frames<'a>,
}

members!(Stack<'a> { "frames" => frames: value });

#[derive(Default)]
struct Frames<'a>(Vec<Frame<'a>>);

impl<'a> Tolerant<'a> for Frames<'a> {
    fn of_array<A: SeqAccess<'a>>(elements: A) -> Result<Self, A::Error> {
        let says_something = |it: &Frame| !(it.module.is_empty() && it.function.is_empty() && it.path().is_empty());
        json::last_elements(elements, MAX_FRAMES, says_something).map(Self)
    }
}

#[derive(Default)]
pub struct Frame<'a> {
    pub module: Text<'a>,
    pub function: Text<'a>,
    pub package: Text<'a>,
    abs_path: FilePath<'a>,
    filename: FilePath<'a>,
    pub line: Option<u32>,
    /// The line's text. It is null, rather than absent, where Python looked for it in vain.
    pub source: Raw<'a>,
    /// Our reporters send these two in place of the text.
    pub line_hash: Raw<'a>,
    pub line_raises: Option<bool>,
}

members!(Frame<'a> {
    "module" => module: value,
    "function" => function: value,
    "package" => package: value,
    "abs_path" => abs_path: value,
    "filename" => filename: value,
    "lineno" => line: value,
    "context_line" => source: raw,
    "line_hash" => line_hash: raw,
    "line_raises" => line_raises: value,
});

impl Frame<'_> {
    fn fullest_path(&self) -> &FilePath<'_> {
        if self.abs_path.text.is_empty() { &self.filename } else { &self.abs_path }
    }

    /// With forward slashes, on every system. It is empty if there is none.
    pub fn path(&self) -> &str {
        &self.fullest_path().text
    }

    pub fn had_backslashes(&self) -> bool {
        self.fullest_path().had_backslashes
    }

    /// Whether its path is one on the sender's machine, and not relative to a package as a scrubbed event's is.
    pub fn has_full_path(&self) -> bool {
        !self.abs_path.text.is_empty() || self.path().starts_with(['/', '.', '~']) || self.path().contains(':')
    }

    /// Ruby and PHP give a built-in function the file and line of its caller.
    pub fn is_at_line_of(&self, other: &Self) -> bool {
        self.line.is_some() && self.line == other.line && self.path() == other.path()
    }
}

#[derive(Default)]
struct FilePath<'a> {
    text: Text<'a>,
    had_backslashes: bool,
}

impl<'a> Tolerant<'a> for FilePath<'a> {
    fn of_text(text: Cow<'a, str>) -> Self {
        // Text that needed no unescaping has no backslash.
        let had_backslashes = matches!(&text, Cow::Owned(text) if text.contains('\\'));
        let text = if had_backslashes { text.replace('\\', "/").into() } else { text };
        Self { text: Text::of_text(text), had_backslashes }
    }
}
