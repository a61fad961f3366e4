//! What is remembered of clusters that gave way for lack of room.

use serde::{Deserialize, Serialize};

use crate::aggregate::Aggregate;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evicted {}

impl Aggregate for Evicted {
    fn merge(&mut self, _: &Self) {}
}
