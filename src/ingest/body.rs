//! From the bytes of a request to text.

use std::{borrow::Cow, io::Read};

use flate2::bufread::MultiGzDecoder;

use super::{BatchError, MAX_BODY_BYTES};

pub const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Identity,
    Gzip,
}

impl Encoding {
    pub fn of_header(header: Option<&str>) -> Result<Self, BatchError> {
        let header = header.unwrap_or_default().to_ascii_lowercase();
        let mut codings = header.split(',').map(str::trim).filter(|coding| !matches!(*coding, "" | "identity"));
        match (codings.next(), codings.next()) {
            (None, _) => Ok(Self::Identity),
            (Some("gzip" | "x-gzip"), None) => Ok(Self::Gzip),
            _ => Err(BatchError::UnknownEncoding),
        }
    }
}

/// A `.gz` file posted without its header is recognised too, since JSON cannot start as gzip does.
pub fn inflate(body: &[u8], encoding: Encoding) -> Result<Cow<'_, [u8]>, BatchError> {
    let mut bytes = Cow::Borrowed(body);
    if encoding == Encoding::Gzip || body.starts_with(GZIP_MAGIC) {
        let mut inflated = Vec::new();
        let mut decoder = MultiGzDecoder::new(body).take(MAX_BODY_BYTES as u64 + 1);
        decoder.read_to_end(&mut inflated).map_err(|_| BatchError::BadGzip)?;
        bytes = Cow::Owned(inflated);
    }
    if bytes.len() > MAX_BODY_BYTES { Err(BatchError::TooLarge) } else { Ok(bytes) }
}

/// Invalid sequences become U+FFFD, so they spoil only the field they are in.
pub fn to_text(bytes: &[u8]) -> Result<Cow<'_, str>, BatchError> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => Err(BatchError::UnknownCharset),
        [0xff, 0xfe, rest @ ..] => Ok(utf16(rest, u16::from_le_bytes)),
        [0xfe, 0xff, rest @ ..] => Ok(utf16(rest, u16::from_be_bytes)),
        [0, ..] | [_, 0, ..] => Err(BatchError::UnknownCharset),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            Ok(str::from_utf8(rest).map_or_else(|_| String::from_utf8_lossy(rest), Cow::Borrowed))
        }
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Cow<'static, str> {
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units).map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
