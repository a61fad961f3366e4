//! A change of a setting that shapes the data, as the ledger keeps it and the changelog shows it.

use serde::{Deserialize, Serialize};

use crate::record::Timestamp;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ParameterChange {
    pub at: Timestamp,
    pub setting: String,
    pub from: u32,
    pub to: u32,
}
