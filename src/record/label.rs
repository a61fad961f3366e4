//! Short identifiers chosen by clients.

use serde::{Deserialize, Deserializer, Serialize, de::Error};
use smol_str::{SmolStr, SmolStrBuilder, StrExt};

const MAX_LENGTH: usize = 64;
/// Three labels with their separators, and a suffix.
const MAX_JOINED_LENGTH: usize = 4 * MAX_LENGTH;

/// A name too short and plain to hold a sentence, markup or a line break.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Label(SmolStr);

const PLAIN: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        #[allow(clippy::indexing_slicing, reason = "evaluated at compile time")]
        {
            table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'-');
        }
        byte += 1;
    }
    table
};

fn is_plain(byte: u8) -> bool {
    PLAIN.get(usize::from(byte)) == Some(&true)
}

fn is_label(text: &str) -> bool {
    (1..=MAX_LENGTH).contains(&text.len()) && text.bytes().all(is_plain)
}

/// Wasm's `memcmp` goes byte by byte. Short text is compared by its two ends, which overlap.
#[inline(always)]
pub fn same_bytes(a: &[u8], b: &[u8]) -> bool {
    fn same_ends<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        a.first_chunk::<N>() == b.first_chunk() && a.last_chunk::<N>() == b.last_chunk()
    }
    a.len() == b.len()
        && match a.len() {
            2..4 => same_ends::<2>(a, b),
            4..8 => same_ends::<4>(a, b),
            8..=16 => same_ends::<8>(a, b),
            _ => a.last_chunk::<8>() == b.last_chunk() && a == b,
        }
}

/// Cuts what `\s` matches in the JSON Schema. Most text has none, and is spared the decoding of characters.
#[inline(always)]
pub fn trim(text: &str) -> &str {
    let bytes = text.as_bytes();
    let is_bare = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
    if is_bare(bytes.first()) && is_bare(bytes.last()) {
        return text;
    }
    text.trim_matches(|c: char| (c.is_whitespace() && c != '\u{85}') || c == '\u{feff}')
}

impl Label {
    /// Stands for a value that is withheld or withdrawn.
    pub const OTHER: Self = Self::fixed("other");

    pub const fn fixed(text: &'static str) -> Self {
        Self(SmolStr::new_static(text))
    }

    pub fn parse(text: &str) -> Option<Self> {
        is_label(text).then(|| Self(text.into()))
    }

    /// Ignores case and surrounding spaces.
    pub fn parse_folded(text: &str) -> Option<Self> {
        let text = trim(text);
        is_label(text).then(|| Self(text.to_ascii_lowercase_smolstr()))
    }

    /// A model name may also hold `/ : @`, but not at its ends, where they would make it a path or a handle.
    pub fn parse_model(text: &str) -> Option<Self> {
        let bytes = text.as_bytes();
        let plain_ends = is_plain(*bytes.first()?) && is_plain(*bytes.last()?);
        let allowed = bytes.iter().all(|&byte| is_plain(byte) || matches!(byte, b'/' | b':' | b'@'));
        (plain_ends && allowed && bytes.len() <= MAX_LENGTH).then(|| Self(text.into()))
    }

    /// For text that has passed a stricter grammar of its own.
    pub(super) fn checked_elsewhere(text: &str) -> Self {
        Self(text.into())
    }

    pub fn join(&self, separator: &'static str, second: &Self) -> Self {
        let mut joined = SmolStrBuilder::new();
        [&self.0, separator, &second.0].into_iter().for_each(|part| joined.push_str(part));
        Self(joined.finish())
    }

    pub fn split(&self, separator: &'static str) -> Option<(Self, Self)> {
        self.0.split_once(separator).map(|(first, second)| (Self(first.into()), Self(second.into())))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Stored data is checked again, so that a damaged object or export cannot bring free text in.
impl<'de> Deserialize<'de> for Label {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = SmolStr::deserialize(deserializer)?;
        let allowed = text.bytes().all(|byte| is_plain(byte) || b"/:@!|=>$<".contains(&byte));
        if allowed && (1..=MAX_JOINED_LENGTH).contains(&text.len()) {
            Ok(Self(text))
        } else {
            Err(D::Error::custom("not a label"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_short_and_plain() {
        assert!(Label::parse("L0.5_a-b").is_some());
        assert!(Label::parse(&"a".repeat(64)).is_some());
        for text in ["", "a b", "a/b", "é", "a\n", "<b>", &"a".repeat(65)] {
            assert_eq!(Label::parse(text), None, "{text:?}");
        }
    }

    #[test]
    fn one_different_byte_anywhere_makes_text_unequal() {
        for length in 0..40 {
            let text = vec![b'a'; length];
            assert!(same_bytes(&text, &text.clone()) && !same_bytes(&text, &vec![b'a'; length + 1]));
            for place in 0..length {
                let mut other = text.clone();
                other[place] = b'b';
                assert!(!same_bytes(&text, &other), "{place} of {length}");
            }
        }
    }

    #[test]
    fn folding_ignores_case_and_surrounding_spaces() {
        assert_eq!(Label::parse_folded("  VIDEO_Meta "), Some(Label::fixed("video_meta")));
    }

    #[test]
    fn model_separators_are_allowed_only_inside() {
        assert!(Label::parse_model("vendor/model-a:free@2").is_some());
        for text in ["/home/me/model", "@me", "model:", ""] {
            assert_eq!(Label::parse_model(text), None, "{text:?}");
        }
    }

    #[test]
    fn stored_free_text_is_refused() {
        assert!(serde_json::from_str::<Label>(r#""a->b""#).is_ok());
        assert!(serde_json::from_str::<Label>(r#""two words""#).is_err());
    }
}
