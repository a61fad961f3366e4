//! Short identifiers chosen by clients.

use serde::{Deserialize, Deserializer, Serialize, de::Error};
use smol_str::{SmolStr, StrExt};

const MAX_LENGTH: usize = 64;
/// Three labels with their separators, and a suffix.
const MAX_JOINED_LENGTH: usize = 4 * MAX_LENGTH;

/// A name too short and plain to hold a sentence, markup or a line break.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Label(SmolStr);

fn is_plain(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'-')
}

/// What a stored label may hold: plain characters, and those of versions, model names, frames and joins.
fn is_storable(text: &str) -> bool {
    (1..=MAX_JOINED_LENGTH).contains(&text.len())
        && text.bytes().all(|byte| is_plain(byte) || b"/:@!|=>$<".contains(&byte))
}

fn is_label(text: &str) -> bool {
    (1..=MAX_LENGTH).contains(&text.len()) && text.bytes().all(is_plain)
}

/// Cuts what `\s` matches in the JSON Schema.
pub fn trim(text: &str) -> &str {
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

    /// For text that has passed a grammar of its own. It makes the check that reading does, so what is written reads back.
    pub fn storable(text: &str) -> Option<Self> {
        is_storable(text).then(|| Self(text.into()))
    }

    /// Gives `other` if the result would not read back, which no two parsed labels can cause.
    pub fn join(&self, separator: &'static str, second: &Self) -> Self {
        Self::storable(&[self.as_str(), separator, second.as_str()].concat()).unwrap_or(Self::OTHER)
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
        if is_storable(&text) { Ok(Self(text)) } else { Err(D::Error::custom("not a label")) }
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
    fn folding_ignores_case_and_surrounding_spaces() {
        assert_eq!(Label::parse_folded("  VIDEO_Meta "), Some(Label::fixed("video_meta")));
    }

    #[test]
    fn the_longest_join_reads_back() {
        let long = Label::parse(&"a".repeat(64)).unwrap();
        let joined = long.join(".", &long).join("_", &Label::fixed("percentile_range")).join("=", &long);
        assert_eq!(joined.as_str().len(), 211);
        assert_eq!(serde_json::from_str::<Label>(&serde_json::to_string(&joined).unwrap()).unwrap(), joined);
    }

    #[test]
    fn stored_free_text_is_refused() {
        assert!(serde_json::from_str::<Label>(r#""a->b""#).is_ok());
        assert!(serde_json::from_str::<Label>(r#""two words""#).is_err());
    }
}
