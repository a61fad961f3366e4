//! What failed commands have in common.

use serde::{Deserialize, Serialize};

use super::ShapeSummary;
use crate::{
    aggregate::{Aggregate, Sighting, Tally, aggregate_of_fields},
    record::Command,
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CommandSummary {
    pub records: u64,
    pub names: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub providers: Tally<32>,
    #[serde(default, skip_serializing_if = "Aggregate::is_blank")]
    pub options: ShapeSummary,
}

aggregate_of_fields!(CommandSummary: records, names, providers, options);

impl CommandSummary {
    pub(super) fn add(&mut self, command: &Command, sighting: Sighting) {
        self.records += 1;
        self.names.add([&command.name], sighting);
        self.providers.add(&command.provider, sighting);
        self.options.add(&command.options, sighting);
    }
}
