//! Named numbers and labels that describe an input without holding it.

use serde::{Deserialize, Serialize};

use super::{Amount, Label, heap_bytes};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub numbers: Vec<(Label, Amount)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<(Label, Label)>,
}

impl Shape {
    pub(super) fn heap_bytes(&self) -> usize {
        heap_bytes(&self.numbers) + heap_bytes(&self.labels)
    }
}
