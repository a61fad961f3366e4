//! Searches for bodies that cost far more than their size, by repeating a piece of each input.
//!
//! Each input that is the dearest so far is printed with its ratio to an ordinary batch, and kept in `fuzz/artifacts/`.

#![no_main]

use std::{
    fs,
    hint::black_box,
    sync::{LazyLock, Mutex},
    time::Instant,
};

use forge_telemetry::{
    ingest::{Encoding, GZIP_MAGIC, Protocol},
    record::stable_hash,
    storage::encode_records,
};
use forge_telemetry_fuzz::{PROTOCOLS, judge};

/// Just under the limit of one record.
const BYTES: usize = 30_000;
/// Another process can slow any one run.
const ATTEMPTS: usize = 5;

static ORDINARY: LazyLock<f64> = LazyLock::new(|| {
    let record: serde_json::Value =
        serde_json::from_str(include_str!("../../schema/examples/flat-record.json")).unwrap();
    let line = format!("{record}\n");
    let body = line.repeat(BYTES / line.len());
    (0..100).map(|_| seconds_a_byte(Protocol::FailureRecords, body.as_bytes())).fold(f64::MAX, f64::min)
});
static WORST: Mutex<[f64; PROTOCOLS.len()]> = Mutex::new([1.0; PROTOCOLS.len()]);

fn seconds_a_byte(protocol: Protocol, body: &[u8]) -> f64 {
    let start = Instant::now();
    black_box(judge(protocol, body, Encoding::Identity).map(|judged| encode_records(&judged.records)).ok());
    start.elapsed().as_secs_f64() / body.len() as f64
}

/// The input decides the piece. It starts and ends after a comma or a line break, where JSON often bears repeating.
fn stretched(input: &[u8]) -> Option<Vec<u8>> {
    let cuts: Vec<_> =
        (0..=input.len()).filter(|&at| at == 0 || at == input.len() || b",\n[".contains(&input[at - 1])).collect();
    let choice = stable_hash(0, &[input]) as usize;
    let first = choice % cuts.len();
    let (start, end) = (cuts[first], *cuts.get(first + (1 << ((choice >> 32) % 4)))?);
    Some(
        [
            &input[..start],
            &input[start..end].repeat(BYTES.checked_sub(input.len())? / (end - start) + 1),
            &input[end..],
        ]
        .concat(),
    )
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // What is compressed costs by its inflated size.
    let Some(body) = stretched(input).filter(|body| !body.starts_with(GZIP_MAGIC)) else { return };
    for (protocol, worst) in PROTOCOLS.into_iter().zip(WORST.lock().unwrap().iter_mut()) {
        let ratios = (0..ATTEMPTS).map(|_| seconds_a_byte(protocol, &body) / *ORDINARY);
        let worse: Vec<_> = ratios.take_while(|ratio| ratio > worst).collect();
        if worse.len() == ATTEMPTS {
            *worst = worse.into_iter().fold(f64::MAX, f64::min);
            eprintln!("{protocol:?}: {worst:.1} times an ordinary body");
            fs::create_dir_all("fuzz/artifacts")
                .and_then(|()| fs::write(format!("fuzz/artifacts/dearest-{protocol:?}"), &body))
                .unwrap();
        }
    }
});
