//! From the bytes of a request to text.

use std::borrow::Cow;

use super::{
    inflate::{Failure, Wrapper, brotli, deflate},
    verdict::BatchError,
};

pub const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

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
        _ if body.starts_with(GZIP_MAGIC) => deflate(body, Wrapper::Gzip, limit),
        Encoding::Identity | Encoding::Gzip => return Ok(Cow::Borrowed(body)),
        // Some clients leave out the zlib wrapper that HTTP asks for.
        Encoding::Deflate => match deflate(body, Wrapper::Zlib, limit) {
            Err(Failure::Damaged) => deflate(body, Wrapper::None, limit),
            outcome => outcome,
        },
        Encoding::Brotli => brotli(body, limit),
    };
    let is_plain = || to_text(body).is_ok_and(|text| text.trim_start().starts_with(['{', '[']));
    match inflated {
        Ok(bytes) => Ok(Cow::Owned(bytes)),
        Err(Failure::TooLarge) => Err(BatchError::TooLarge(limit >> 20)),
        Err(_) if is_plain() => Ok(Cow::Borrowed(body)),
        Err(Failure::Damaged) if body.starts_with(GZIP_MAGIC) => Err(BatchError::BadGzip),
        Err(Failure::Damaged | Failure::TooManyBlocks) => Err(BatchError::BadCompression),
    }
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
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let mut mended = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        if !chunk.valid().is_empty() {
            mended += chunk.valid();
        }
        if !chunk.invalid().is_empty() {
            mended.push('?');
        }
    }
    Cow::Owned(mended)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Cow<'static, str> {
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units).map(|character| character.unwrap_or('?')).collect()
}
