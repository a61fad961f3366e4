//! Any body is answered without a panic, and whatever is accepted can be read back from storage.

#![no_main]

use forge_telemetry::{
    ingest::{Encoding, MAX_RECORDS, Protocol, judge},
    record::{Product, Record, Sender, Timestamp},
    settings::Project,
};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    for protocol in [Protocol::FailureRecords, Protocol::VibeTools, Protocol::Sentry] {
        // Gzip and UTF-16 are recognised by their first bytes, so this reaches them too.
        let outcome = judge(
            protocol,
            &Project { modules: vec!["mycli".into()], ..Project::named(Product::FORGE) },
            body,
            Encoding::Identity,
            Sender::of_address(None, false),
            Timestamp(1_797_854_400),
        );
        let Ok(judged) = outcome else { continue };
        assert!(judged.records.len() <= judged.accepted && judged.accepted + judged.errors.len() <= MAX_RECORDS);
        let stored = serde_json::to_string(&judged.records).unwrap();
        assert_eq!(serde_json::from_str::<Vec<Record>>(&stored).unwrap(), judged.records);
    }
});
