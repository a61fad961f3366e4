//! Any body is answered without a panic, and whatever is accepted can be read back from storage.

#![no_main]

use forge_telemetry::{
    ingest::{Encoding, MAX_RECORDS, Protocol},
    record::Record,
};
use forge_telemetry_fuzz::{PROTOCOLS, judge};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    // Gzip and UTF-16 are recognised by their first bytes, so this reaches them too.
    let plain = PROTOCOLS.map(|protocol| (protocol, Encoding::Identity));
    let compressed = [Encoding::Deflate, Encoding::Brotli].map(|encoding| (Protocol::FailureRecords, encoding));
    for (protocol, encoding) in plain.into_iter().chain(compressed) {
        let Ok(judged) = judge(protocol, body, encoding) else { continue };
        assert!(judged.records.len() <= judged.accepted && judged.accepted + judged.errors.len() <= MAX_RECORDS);
        let stored = serde_json::to_string(&judged.records).unwrap();
        assert_eq!(serde_json::from_str::<Vec<Record>>(&stored).unwrap(), judged.records);
    }
});
