//! An exception, and where in the project's own code it was raised.

use serde::{Deserialize, Serialize};

use super::{Hex64, Label, is_default, stable_hash};

const FOR_STACK: u64 = 6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Crash {
    /// `other` if it is the user's own.
    pub exception_type: Label,
    /// The project's own named functions, innermost first, each as `module:function`, with recursion collapsed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frames: Vec<Label>,
    pub handled: bool,
    /// Of the innermost own frame, relative to the project's package.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    /// Of that line's source text, which unlike its number survives a release.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line_hash: Option<Hex64>,
    /// Whether the line itself went wrong, as with a null pointer. A line that reports a failure serves many bugs.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_slip: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<Fingerprint>,
    /// The [`Crash::stack_hash`] of the type and frames that format 2 kept of such an event.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub format_2_key: Option<Hex64>,
}

/// The grouping that an event asks for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fingerprint {
    pub hash: Hex64,
    /// Whether it holds `{{ default }}`, and so divides our own grouping instead of replacing it.
    pub extends_default: bool,
}

impl Crash {
    /// How many frames are kept.
    pub const FRAMES: usize = 5;

    /// One with no line and no fingerprint.
    pub fn new(exception_type: Label, frames: Vec<Label>, handled: bool) -> Self {
        Self {
            exception_type,
            frames,
            handled,
            file: None,
            line: None,
            line_hash: None,
            is_slip: false,
            fingerprint: None,
            format_2_key: None,
        }
    }

    pub fn stack_hash(exception_type: &Label, frames: &[Label]) -> Hex64 {
        let parts: Vec<_> = [exception_type].into_iter().chain(frames).map(|it| it.as_str().as_bytes()).collect();
        Hex64(stable_hash(FOR_STACK, &parts))
    }
}
