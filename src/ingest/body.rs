//! From the bytes of a request to text.

use std::{borrow::Cow, io::Read};

use brotli_decompressor::Decompressor;
use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use super::verdict::BatchError;

pub const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];
const CHUNK_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Identity,
    Gzip,
    Deflate,
    Brotli,
}

impl Encoding {
    pub fn of_header(header: Option<&str>) -> Result<Self, BatchError> {
        let header = header.unwrap_or_default().to_ascii_lowercase();
        let mut codings = header.split(',').map(str::trim).filter(|coding| !matches!(*coding, "" | "identity"));
        match (codings.next(), codings.next()) {
            (None, _) => Ok(Self::Identity),
            (Some("gzip" | "x-gzip"), None) => Ok(Self::Gzip),
            (Some("deflate"), None) => Ok(Self::Deflate),
            (Some("br"), None) => Ok(Self::Brotli),
            _ => Err(BatchError::UnknownEncoding),
        }
    }
}

/// The bytes decide before the header does: a `.gz` file is posted without one, and a proxy inflates and leaves one.
pub fn inflate(body: &[u8], encoding: Encoding, limit: usize) -> Result<Cow<'_, [u8]>, BatchError> {
    let inflated = match encoding {
        _ if body.starts_with(GZIP_MAGIC) => read_up_to(MultiGzDecoder::new(body), limit),
        Encoding::Identity | Encoding::Gzip => return Ok(Cow::Borrowed(body)),
        // Some clients leave out the zlib wrapper that HTTP asks for.
        Encoding::Deflate => {
            read_up_to(ZlibDecoder::new(body), limit).or_else(|| read_up_to(DeflateDecoder::new(body), limit))
        }
        Encoding::Brotli => read_up_to(Decompressor::new(body, CHUNK_BYTES), limit),
    };
    let is_plain = || to_text(body).is_ok_and(|text| text.trim_start().starts_with(['{', '[']));
    match inflated {
        Some(bytes) if bytes.len() > limit => Err(BatchError::TooLarge(limit >> 20)),
        Some(bytes) => Ok(Cow::Owned(bytes)),
        None if is_plain() => Ok(Cow::Borrowed(body)),
        None if body.starts_with(GZIP_MAGIC) => Err(BatchError::BadGzip),
        None => Err(BatchError::BadCompression),
    }
}

/// Stops just past `limit`. The buffer does not double beyond it, because Wasm memory never shrinks.
fn read_up_to(mut decoder: impl Read, limit: usize) -> Option<Vec<u8>> {
    let (mut bytes, mut chunk) = (Vec::new(), vec![0; CHUNK_BYTES]);
    while bytes.len() <= limit {
        let length = decoder.read(&mut chunk).ok()?;
        if length == 0 {
            break;
        }
        if bytes.len() + length > limit / 4 {
            bytes.reserve_exact(limit + CHUNK_BYTES - bytes.len());
        }
        bytes.extend_from_slice(chunk.get(..length)?);
    }
    Some(bytes)
}

/// Invalid sequences become `?`, so they spoil only the field they are in, and the text is no longer than the bytes.
pub fn to_text(bytes: &[u8]) -> Result<Cow<'_, str>, BatchError> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => Err(BatchError::UnknownCharset),
        [0xff, 0xfe, rest @ ..] => Ok(utf16(rest, u16::from_le_bytes)),
        [0xfe, 0xff, rest @ ..] => Ok(utf16(rest, u16::from_be_bytes)),
        [0, ..] | [_, 0, ..] => Err(BatchError::UnknownCharset),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => Ok(utf8(rest)),
    }
}

pub fn utf8(bytes: &[u8]) -> Cow<'_, str> {
    let mended = |_| {
        bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid(), if chunk.invalid().is_empty() { "" } else { "?" }])
            .collect()
    };
    str::from_utf8(bytes).map_or_else(mended, Cow::Borrowed)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Cow<'static, str> {
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units).map(|character| character.unwrap_or('?')).collect()
}
