//! Counts of what ingest refused or dropped. Workers report them now and then, so they are approximate.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::record::{Product, Timestamp};

/// Every name is fixed in the code, so the maps are bounded and hold nothing that a client chose.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "LossCounts"))]
pub struct Losses {
    /// Records, by field and then by code.
    pub rejected_records: BTreeMap<String, BTreeMap<String, u64>>,
    /// Optional fields, by name.
    pub dropped_fields: BTreeMap<String, u64>,
    /// Ingest requests that stored nothing, by status.
    pub refused_requests: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LossReport {
    pub products: BTreeMap<Product, Losses>,
    /// When records last came without `CF-Connecting-IP`.
    pub without_address_at: Option<Timestamp>,
}

impl LossReport {
    pub fn merge(&mut self, other: Self) {
        fn add_all(ours: &mut BTreeMap<String, u64>, theirs: BTreeMap<String, u64>) {
            for (name, count) in theirs {
                let known = ours.entry(name).or_default();
                *known = known.saturating_add(count);
            }
        }
        self.without_address_at = self.without_address_at.max(other.without_address_at);
        for (product, theirs) in other.products {
            let ours = self.products.entry(product).or_default();
            add_all(&mut ours.dropped_fields, theirs.dropped_fields);
            add_all(&mut ours.refused_requests, theirs.refused_requests);
            for (field, codes) in theirs.rejected_records {
                add_all(ours.rejected_records.entry(field).or_default(), codes);
            }
        }
    }
}
