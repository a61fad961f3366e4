//! Undoes a body's compression, with work in line with what comes out.
//!
//! Each block of a stream has tables to set up, which can take a thousand times as long as a byte of its contents. So a
//! stream must yield enough for its blocks. One that is flushed after every record does.

use brotli_decompressor::{BrotliDecompressStream, BrotliResult, BrotliState, StandardAlloc};
use zlib_rs::{Inflate, InflateFlush, Status};

const CHUNK_BYTES: usize = 16 << 10;
const WINDOW_BITS: u8 = 15;
/// How zlib is told to expect gzip's wrapper.
const GZIP_WINDOW_BITS: u8 = 16 + WINDOW_BITS;
/// A step of deflate is a header, a block or a trailer.
const FREE_STEPS: usize = 64;
const BYTES_FOR_A_STEP: usize = 48;
/// Brotli's decoder does not stop at a block. Given a few bytes at a time, it shows those that yield nothing.
const BROTLI_PIECE_BYTES: usize = 8;
const FREE_IDLE_BYTES: usize = 2 << 10;
const BYTES_FOR_AN_IDLE_BYTE: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Damaged,
    TooLarge,
    TooManyBlocks,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Wrapper {
    Gzip,
    Zlib,
    None,
}

pub fn deflate(mut body: &[u8], wrapper: Wrapper, limit: usize) -> Result<Vec<u8>, Failure> {
    let window_bits = if wrapper == Wrapper::Gzip { GZIP_WINDOW_BITS } else { WINDOW_BITS };
    let mut stream = Inflate::new(wrapper != Wrapper::None, window_bits);
    let (mut bytes, mut chunk, mut steps) = (Vec::new(), vec![0; CHUNK_BYTES], 0);
    while steps < FREE_STEPS + bytes.len() / BYTES_FOR_A_STEP {
        steps += 1;
        let (read, written) = (stream.total_in(), stream.total_out());
        let status = stream.decompress(body, &mut chunk, InflateFlush::Block).map_err(|_| Failure::Damaged)?;
        let (read, written) = ((stream.total_in() - read) as usize, (stream.total_out() - written) as usize);
        body = body.get(read..).unwrap_or_default();
        append(&mut bytes, chunk.get(..written).unwrap_or_default(), limit)?;
        match status {
            // Files of gzip can be joined.
            Status::StreamEnd if wrapper == Wrapper::Gzip && !body.is_empty() => {
                stream = Inflate::new(true, window_bits)
            }
            Status::StreamEnd => return Ok(bytes),
            // A block can end within bits that were read before, so only the count of steps shows a stream cut short.
            Status::Ok | Status::BufError => {}
        }
    }
    Err(if body.is_empty() { Failure::Damaged } else { Failure::TooManyBlocks })
}

pub fn brotli(body: &[u8], limit: usize) -> Result<Vec<u8>, Failure> {
    // Otherwise it takes windows of up to 1 GiB, which are no part of the standard.
    let mut state = BrotliState::new_strict(StandardAlloc {}, StandardAlloc {}, StandardAlloc {});
    let (mut bytes, mut chunk, mut idle) = (Vec::new(), vec![0; CHUNK_BYTES], 0);
    for piece in body.chunks(BROTLI_PIECE_BYTES) {
        let (mut unread, mut read, before) = (piece.len(), 0, bytes.len());
        loop {
            let (mut room, mut written) = (chunk.len(), 0);
            let result = BrotliDecompressStream(
                &mut unread,
                &mut read,
                piece,
                &mut room,
                &mut written,
                &mut chunk,
                &mut 0,
                &mut state,
            );
            append(&mut bytes, chunk.get(..written).unwrap_or_default(), limit)?;
            match result {
                BrotliResult::ResultSuccess => return Ok(bytes),
                BrotliResult::ResultFailure => return Err(Failure::Damaged),
                BrotliResult::NeedsMoreInput if room > 0 => break,
                BrotliResult::NeedsMoreInput | BrotliResult::NeedsMoreOutput => {}
            }
        }
        idle += piece.len().saturating_sub(bytes.len() - before);
        if idle > FREE_IDLE_BYTES + bytes.len() / BYTES_FOR_AN_IDLE_BYTE {
            return Err(Failure::TooManyBlocks);
        }
    }
    Err(Failure::Damaged)
}

/// The buffer does not double beyond `limit`, because Wasm memory never shrinks.
fn append(bytes: &mut Vec<u8>, more: &[u8], limit: usize) -> Result<(), Failure> {
    let length = bytes.len() + more.len();
    if length > limit {
        return Err(Failure::TooLarge);
    }
    if length > limit / 4 {
        bytes.reserve_exact(limit - bytes.len());
    }
    bytes.extend_from_slice(more);
    Ok(())
}
