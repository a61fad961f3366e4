//! Cuts an export into rows as its bytes arrive. serde_json cannot pause for more input, and the whole may not fit.

use std::io::{self, Write};

use serde::Deserialize;

use crate::ledger::{ImportError, RowList};

/// No row of a Durable Object is over 2 MB, and base64 adds a third.
const MAX_ROW_BYTES: usize = 3 << 20;
const MAX_OUTLINE_BYTES: usize = 8 << 20;
const LISTS: [RowList; 2] = [RowList::Documents, RowList::Seen];

/// Takes the rows out, and leaves an outline with a `0` in place of each, which serde_json checks at the end.
#[derive(Default)]
pub struct Scanner {
    outline: Vec<u8>,
    row: Vec<u8>,
    /// The list being read.
    list: Option<RowList>,
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    /// Complete rows without white space, for the caller to take.
    pub rows: Vec<(RowList, Vec<u8>)>,
}

impl Scanner {
    /// Known early if it comes first, as it does unless the export was rewritten.
    pub fn format_so_far(&self) -> Option<usize> {
        let rest = self.outline.strip_prefix(br#"{"format":"#)?;
        str::from_utf8(rest.get(..rest.iter().position(|&byte| byte == b',')?)?).ok()?.parse().ok()
    }

    /// The format, if this was a complete export.
    pub fn finish(&self) -> Result<usize, ImportError> {
        #[derive(Deserialize)]
        struct Outline {
            format: usize,
            documents: Vec<u8>,
            #[serde(default)]
            seen: Vec<u8>,
        }
        let outline = serde_json::from_slice::<Outline>(&self.outline).ok();
        let is_sound = |it: &Outline| it.format > 0 && it.documents.iter().chain(&it.seen).all(|&row| row == 0);
        outline.filter(is_sound).map(|outline| outline.format).ok_or(ImportError::NotAnExport)
    }

    fn take(&mut self, byte: u8) {
        let is_structure = !self.in_string;
        if is_structure && (byte.is_ascii_whitespace() || (self.outline.is_empty() && byte >= 0x80)) {
            // White space, or a byte-order mark.
            return;
        }
        self.in_string ^= byte == b'"' && !self.is_escaped;
        self.is_escaped = self.in_string && byte == b'\\' && !self.is_escaped;
        let (opens, closes) = (is_structure && b"{[".contains(&byte), is_structure && b"}]".contains(&byte));
        if opens && self.depth == 1 {
            let is_named = |list: &RowList| self.outline.ends_with(format!("\"{}\":", list.name()).as_bytes());
            self.list = LISTS.into_iter().find(is_named).filter(|_| byte == b'[');
        }
        self.depth += usize::from(opens);
        match self.list.filter(|_| self.depth > 2) {
            None => self.outline.push(byte),
            Some(list) => {
                // A line break would cut the row in two. It is not JSON here, and nor is what replaces it.
                self.row.push(if byte == b'\n' { 0 } else { byte });
                if closes && self.depth == 3 {
                    self.rows.push((list, std::mem::take(&mut self.row)));
                    self.outline.push(b'0');
                }
            }
        }
        self.depth = self.depth.saturating_sub(closes.into());
    }
}

impl Write for Scanner {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        bytes.iter().for_each(|&byte| self.take(byte));
        let fits = self.row.len() <= MAX_ROW_BYTES && self.outline.len() <= MAX_OUTLINE_BYTES;
        if fits { Ok(bytes.len()) } else { Err(io::ErrorKind::InvalidData.into()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
