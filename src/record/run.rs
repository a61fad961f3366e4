//! One run of FORGE's repair loop, or of anything else that sends FailureRecords.

use serde::{Deserialize, Serialize};

use super::{Amount, Label, Shape, heap_bytes, is_default};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    /// Whether its form reports successes too.
    #[serde(default, skip_serializing_if = "is_default")]
    pub rated: bool,
    pub content_type: Label,
    pub size: Size,
    /// Absent for a success.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure_class: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub iterations: Option<Amount>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub oscillated: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lanes_executed: Vec<Label>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lanes_failed: Vec<Label>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lane_ms: Vec<(Label, Amount)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub transitions: Vec<Label>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub issues: Vec<Label>,
    /// Those of `issues` that a lane in `lanes_failed` reported.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub failing_issues: Vec<Label>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub shape: Shape,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub python: Option<Label>,
}

impl Run {
    /// A success with only the fields that both forms require.
    pub fn new(content_type: Label, size: Size) -> Self {
        Self {
            rated: false,
            content_type,
            size,
            failure_class: None,
            model: None,
            iterations: None,
            oscillated: false,
            lanes_executed: Vec::new(),
            lanes_failed: Vec::new(),
            lane_ms: Vec::new(),
            transitions: Vec::new(),
            issues: Vec::new(),
            failing_issues: Vec::new(),
            shape: Shape::default(),
            python: None,
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let labels = [&self.lanes_executed, &self.lanes_failed, &self.transitions, &self.issues, &self.failing_issues];
        labels.into_iter().map(heap_bytes).sum::<usize>() + heap_bytes(&self.lane_ms) + self.shape.heap_bytes()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Size {
    Tiny,
    Small,
    Medium,
    Large,
}

impl Size {
    pub const ALL: [Self; 4] = [Self::Tiny, Self::Small, Self::Medium, Self::Large];

    pub fn of_length(length: f64) -> Self {
        Self::ALL.into_iter().rfind(|size| length >= f64::from(size.lengths().0)).unwrap_or(Self::Tiny)
    }

    /// The shortest and longest content in this bucket.
    pub fn lengths(self) -> (u32, Option<u32>) {
        match self {
            Self::Tiny => (0, Some(255)),
            Self::Small => (256, Some(4_095)),
            Self::Medium => (4_096, Some(65_535)),
            Self::Large => (65_536, None),
        }
    }

    pub fn label(self) -> Label {
        Label::fixed(self.name())
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Tiny => "tiny",
            Self::Small => "small",
            Self::Medium => "medium",
            Self::Large => "large",
        }
    }
}
