//! Reduces a stack to the innermost frames of the project's own code, and the line at which it failed.

use sha2::{Digest, Sha256};

use super::{
    json::Text,
    platform::{OwnFrame, Platform},
    wire::{Exception, Frame, short_name},
};
use crate::record::{Crash, Hex64, Label};

const MAX_FRAME_LENGTH: usize = 240;
/// How many own frames are looked at, apart from direct recursion. Any cycle shows well within them.
const MAX_OWN_FRAMES: usize = 128;
const STACK_OVERFLOWS: &[&str] =
    &["RangeError", "RecursionError", "StackOverflowError", "StackOverflowException", "SystemStackError"];

/// The innermost own frame, named or not.
pub struct Site<'a> {
    pub own: OwnFrame<'a>,
    pub frame: &'a Frame<'a>,
    /// Its line of source, which may be empty.
    pub source: Text<'a>,
}

impl<'a> Site<'a> {
    pub fn of(exception: &'a Exception<'a>, platform: &dyn Platform) -> Option<Self> {
        let (frame, own) = own_frames(exception.frames(), platform).next()?;
        Some(Self { own, frame, source: frame.source.read() })
    }

    /// Quotes and white space are left out, since a formatter changes them. Our reporters hash a line in the same way.
    pub fn line_hash(&self) -> Option<Hex64> {
        let code: String = self.source.chars().filter(|c| !c.is_whitespace() && !"'\"`".contains(*c)).collect();
        if code.is_empty() {
            return self.frame.line_hash.parse();
        }
        Some(Hex64(u64::from_be_bytes(*Sha256::digest(code).first_chunk()?)))
    }

    /// Whether the line reports a failure on purpose. `None` without its text.
    pub fn raises(&self, exception_type: &str) -> Option<bool> {
        if self.source.is_empty() {
            return self.frame.line_raises.or(self.frame.line_hash.is_given().then_some(false));
        }
        let has_keyword = self.words().any(|word| matches!(word, "raise" | "throw" | "assert"));
        Some(has_keyword || self.source.contains(&[short_name(exception_type), "("].concat()))
    }

    /// A name, with its namespace, that the project's own source spells out is public.
    pub fn mentions(&self, exception_type: &str) -> bool {
        let names: Vec<_> = exception_type.split(['.', ':', '\\']).filter(|name| !name.is_empty()).take(5).collect();
        (1..5).contains(&names.len()) && names.iter().all(|name| self.words().any(|word| word == *name))
    }

    fn words(&self) -> impl Iterator<Item = &str> {
        self.source.split(|c: char| !c.is_alphanumeric() && c != '_')
    }

    pub fn file(&self, platform: &dyn Platform) -> Option<Label> {
        let file = platform.file(self.frame, &self.own)?;
        let is_plain = file.split('/').all(|part| !part.starts_with('.') && is_name(part, b"_.-@$"));
        Label::storable(&file).filter(|_| is_plain)
    }
}

pub enum Frames {
    /// Innermost first. A frame counts once, however deep the recursion went.
    Calls(Vec<Label>),
    /// A stack overflows anywhere in its cycle, or in what the cycle calls, so the cycle alone identifies it.
    Cycle(Vec<Label>),
}

pub fn frames(exception: &Exception, platform: &dyn Platform) -> Frames {
    let may_overflow = STACK_OVERFLOWS.contains(&short_name(&exception.kind));
    let (mut named, mut unnamed) = (Vec::<(Label, usize)>::new(), None);
    for (_, own) in own_frames(exception.frames(), platform).take(MAX_OWN_FRAMES) {
        let function = own.function.filter(|name| is_name(name, b"_$<>"));
        let Some(function) = function.filter(|name| named.is_empty() || !platform.is_wrapper(name)) else {
            unnamed = unnamed.or_else(|| label(&own.module, "<anonymous>"));
            continue;
        };
        let Some(frame) = label(&own.module, function) else { continue };
        match named.iter_mut().find(|known| known.0 == frame) {
            Some(known) => known.1 += 1,
            None => named.push((frame, 1)),
        }
        if named.len() == if may_overflow { 8 * Crash::FRAMES } else { Crash::FRAMES } {
            break;
        }
    }
    let mut cycle: Vec<_> = named.iter().filter(|it| may_overflow && it.1 >= 3).map(|it| it.0.clone()).collect();
    if !cycle.is_empty() {
        cycle.sort();
        cycle.truncate(Crash::FRAMES);
        return Frames::Cycle(cycle);
    }
    // A callback that the runtime calls has no named frame of the project around it.
    let unnamed = unnamed.filter(|_| named.is_empty());
    Frames::Calls(named.into_iter().map(|it| it.0).chain(unnamed).take(Crash::FRAMES).collect())
}

/// Innermost first, with at most three frames of a direct recursion.
fn own_frames<'a>(
    stack: &'a [Frame<'a>],
    platform: &dyn Platform,
) -> impl Iterator<Item = (&'a Frame<'a>, OwnFrame<'a>)> {
    let is_same = |a: &Frame, b: &Frame| a.function == b.function && a.module == b.module && a.path() == b.path();
    let mut repeats = 0;
    stack.iter().enumerate().filter_map(move |(place, frame)| {
        let caller = stack.get(place + 1);
        let is_recursive = caller.is_some_and(|caller| is_same(frame, caller));
        repeats = if is_recursive { repeats + 1 } else { 0 };
        if repeats > 3 {
            return None;
        }
        let own = platform.own_frame(frame, caller.filter(|_| !is_recursive))?;
        is_name(&own.module, b"_.-@$/").then_some((frame, own))
    })
}

fn is_name(text: &str, extra: &[u8]) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || extra.contains(&byte))
}

fn label(module: &str, function: &str) -> Option<Label> {
    (module.len() + function.len() < MAX_FRAME_LENGTH).then(|| Label::storable(&[module, ":", function].concat()))?
}
