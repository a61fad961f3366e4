//! What the targets share.

use std::sync::LazyLock;

use forge_telemetry::{
    ingest::{self, BatchError, Encoding, Judged, Protocol},
    record::{Product, Sender, Timestamp},
    settings::Project,
};

pub const PROTOCOLS: [Protocol; 5] = [
    Protocol::FailureRecords,
    Protocol::VibeTools,
    Protocol::Sentry,
    Protocol::SentryEvent,
    Protocol::SentryEventOrEnvelope,
];

/// It owns the frames of every language in tests/fixtures/envelopes, and counts sessions.
static PROJECT: LazyLock<Project> = LazyLock::new(|| {
    let modules =
        ["Sample.Notes", "Sample\\Notes", "example.org/notes", "mycli", "notes", "org.sample.notes", "pocket-notes"];
    Project { modules: modules.map(String::from).into(), sessions: true, ..Project::named(Product::FORGE) }
});

pub fn judge(protocol: Protocol, body: &[u8], encoding: Encoding) -> Result<Judged, BatchError> {
    ingest::judge(protocol, &PROJECT, body, encoding, Sender::of_address(None, false), Timestamp(1_797_854_400))
}
