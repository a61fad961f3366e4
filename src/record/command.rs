//! One command of a CLI such as vibe-tools.

use serde::{Deserialize, Serialize};

use super::{Amount, Label, Shape, is_default};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Command {
    pub name: Label,
    /// Its class. Absent for a success.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provider: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<Label>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub options: Shape,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duration_ms: Option<Amount>,
    pub prompt_tokens: u32,
    pub completion_tokens: u32,
}
