//! Short identifiers chosen by clients.

use serde::{Deserialize, Deserializer, Serialize, de::Error};
use smol_str::{SmolStr, SmolStrBuilder, StrExt};

const MAX_LENGTH: usize = 64;
/// Three labels with their separators, and a suffix.
const MAX_JOINED_LENGTH: usize = 4 * MAX_LENGTH;

/// A name too short and plain to hold a sentence, markup or a line break.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Label(SmolStr);

/// Letters, digits and some marks. A table, since every label that is sent or stored is checked.
struct Alphabet([bool; 256]);

impl Alphabet {
    #[allow(clippy::indexing_slicing, reason = "it runs at compile time")]
    const fn with(mut marks: &[u8]) -> Self {
        let (mut table, mut byte) = ([false; 256], 0_u8);
        while byte.is_ascii() {
            table[byte as usize] = byte.is_ascii_alphanumeric();
            byte += 1;
        }
        while let [mark, rest @ ..] = marks {
            (table[*mark as usize], marks) = (true, rest);
        }
        Self(table)
    }

    fn spells(&self, text: &str) -> bool {
        text.bytes().all(|byte| self.0.get(usize::from(byte)) == Some(&true))
    }
}

static PLAIN: Alphabet = Alphabet::with(b"_.-");
/// With the marks of versions, model names, frames and joins.
static STORABLE: Alphabet = Alphabet::with(b"_.-/:@!|=>$<");

fn is_storable(text: &str) -> bool {
    (1..=MAX_JOINED_LENGTH).contains(&text.len()) && STORABLE.spells(text)
}

fn is_label(text: &str) -> bool {
    (1..=MAX_LENGTH).contains(&text.len()) && PLAIN.spells(text)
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
        let mut joined = SmolStrBuilder::new();
        for part in [self.as_str(), separator, second.as_str()] {
            joined.push_str(part);
        }
        Some(joined.finish()).filter(|text| is_storable(text)).map_or(Self::OTHER, Self)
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
