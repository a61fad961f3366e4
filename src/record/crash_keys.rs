//! The hashes by which a crash finds the cluster of its bug. docs/clustering.md gives the rule.

use super::{Crash, Hex64, Label, Version, stable_hash};

const FOR_KEY: u64 = 7;

/// Each is `!`, a letter for its kind and a hash. `!` marks the service's own labels, which no withdrawal matches.
#[derive(Clone, Debug, Default)]
pub struct CrashKeys {
    /// The bug in every release: by fingerprint, by the line's source text or, with no line, by the stack.
    pub bug: Option<Label>,
    /// The bug in this release, by its line's number.
    pub line: Option<Label>,
    /// That number, whatever the release.
    pub line_number: Option<Label>,
    /// The type and frames, which several bugs may share.
    pub stack: Option<Label>,
    /// That this release has some line in this place, and that some source text is known for it.
    pub any_line: Option<Label>,
    pub any_text: Option<Label>,
    /// The type and source text in any function, by which a bug that was moved is suggested.
    pub text_anywhere: Option<Label>,
    /// These two are searched for, and not stored. The first is `any_text` as a line of the other sort, a slip or a
    /// report, would leave it. The second is what a cluster of format 2 is known by.
    pub any_text_of_other_sort: Option<Label>,
    pub format_2: Option<Label>,
}

impl CrashKeys {
    pub fn of(crash: &Crash, version: &Version) -> Self {
        // A fingerprint is part of every key, so that no other crash can meet one.
        let fingerprint = crash.fingerprint.map_or(0, |it| it.hash.0).to_le_bytes();
        let key = |kind, parts: [u64; 3]| {
            label(kind, Hex64(stable_hash(FOR_KEY, &[&fingerprint, parts.map(u64::to_le_bytes).as_flattened()])))
        };
        if crash.fingerprint.is_some_and(|it| !it.extends_default) {
            return Self { bug: key('f', [0; 3]), ..Self::default() };
        }
        let stack = Crash::stack_hash(&crash.exception_type, &crash.frames).0;
        let function = crash.frames.get(..1).map_or(stack, |frame| Crash::stack_hash(&crash.exception_type, frame).0);
        let (place, other_place) = if crash.is_slip { (function, stack) } else { (stack, function) };
        let release = stable_hash(FOR_KEY, &[version.label().as_str().as_bytes()]);
        let line = crash.line.map(u64::from);
        Self {
            bug: match (crash.line_hash, line) {
                (Some(text), _) => key('t', [place, text.0, 0]),
                (None, Some(_)) => None,
                (None, None) => key('b', [stack, 0, 0]),
            },
            line: line.and_then(|line| key('l', [place, line, release])),
            line_number: line.and_then(|line| key('n', [place, line, 0])),
            stack: key('s', [stack, 0, 0]),
            any_line: line.and_then(|_| key('r', [place, release, 0])),
            text_anywhere: crash
                .line_hash
                .and_then(|text| key('m', [Crash::stack_hash(&crash.exception_type, &[]).0, text.0, 0])),
            any_text: crash.line_hash.and_then(|_| key('x', [place, 0, 0])),
            any_text_of_other_sort: crash.line_hash.and_then(|_| key('x', [other_place, 0, 0])),
            format_2: crash.format_2_key.filter(|_| crash.fingerprint.is_none()).and_then(|hash| label('o', hash)),
        }
    }

    pub fn stored(&self) -> impl Iterator<Item = &Label> {
        let Self { bug, line, line_number, stack, any_line, any_text, text_anywhere, .. } = self;
        [bug, line, line_number, stack, any_line, any_text, text_anywhere].into_iter().flatten()
    }

    pub fn searched(&self) -> impl Iterator<Item = &Label> {
        self.stored().chain(&self.any_text_of_other_sort).chain(&self.format_2)
    }

    pub fn is_text_anywhere(key: &Label) -> bool {
        key.as_str().starts_with("!m")
    }
}

fn label(kind: char, hash: Hex64) -> Option<Label> {
    Label::storable(&format!("!{kind}{hash}"))
}
