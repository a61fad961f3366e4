//! The internal record: all that is ever stored of one report, in bounded types.

mod amount;
mod identity;
mod label;
mod time;
mod version;

pub use amount::Amount;
pub use identity::{Deployment, Digest, Hex64, Network, Source, stable_hash};
pub use label::{Label, same_bytes, trim};
pub use time::{Day, Hour, Quarter, Timestamp};
pub use version::{Version, VersionOrder};

use serde::{Deserialize, Serialize};

/// One run of a client, anonymised. A field that is not here cannot be stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub digest: Digest,
    /// The hour it is charted at: the client's, or that of receipt when the client's is implausible.
    pub hour: Hour,
    pub source: Source,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deployment: Option<Deployment>,
    /// Whether this record's form reports successes too, so that it can feed a failure rate.
    #[serde(default, skip_serializing_if = "is_default")]
    pub rated: bool,
    pub version: Version,
    pub content_type: Label,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size: Option<Size>,
    /// Absent for a success.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure_class: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provider: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub iterations: Option<Amount>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub oscillated: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lanes_executed: Vec<Label>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lanes_failed: Vec<Label>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lane_ms: Vec<(Label, Amount)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub transitions: Vec<Label>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub issues: Vec<Label>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shape_numbers: Vec<(Label, Amount)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shape_labels: Vec<(Label, Label)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub python: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub os: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub usage: Option<Usage>,
}

impl Record {
    /// A success with only the fields that every protocol has.
    pub fn new(digest: Digest, hour: Hour, source: Source, version: Version, content_type: Label) -> Self {
        Self {
            digest,
            hour,
            source,
            version,
            content_type,
            deployment: None,
            rated: false,
            size: None,
            failure_class: None,
            model: None,
            provider: None,
            iterations: None,
            oscillated: false,
            lanes_executed: Vec::new(),
            lanes_failed: Vec::new(),
            lane_ms: Vec::new(),
            transitions: Vec::new(),
            issues: Vec::new(),
            shape_numbers: Vec::new(),
            shape_labels: Vec::new(),
            python: None,
            os: None,
            usage: None,
        }
    }

    pub fn is_failure(&self) -> bool {
        self.failure_class.is_some()
    }
}

/// What one command of a CLI took.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    pub duration_ms: Option<Amount>,
    pub prompt_tokens: u32,
    pub completion_tokens: u32,
}

/// Whose records these are. Counts and clusters of two products never mix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Product {
    #[default]
    Forge,
    VibeTools,
}

impl Product {
    pub const ALL: [Self; 2] = [Self::Forge, Self::VibeTools];

    pub fn name(self) -> &'static str {
        match self {
            Self::Forge => "forge",
            Self::VibeTools => "vibe-tools",
        }
    }

    pub fn parse(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|product| product.name() == name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Size {
    Tiny,
    Small,
    Medium,
    Large,
}

impl Size {
    pub const ALL: [Self; 4] = [Self::Tiny, Self::Small, Self::Medium, Self::Large];

    pub fn of_length(length: f64) -> Self {
        Self::ALL.into_iter().rfind(|size| length >= f64::from(size.lengths().0)).unwrap_or(Self::Tiny)
    }

    /// The shortest and longest content in this bucket.
    pub fn lengths(self) -> (u32, Option<u32>) {
        match self {
            Self::Tiny => (0, Some(255)),
            Self::Small => (256, Some(4_095)),
            Self::Medium => (4_096, Some(65_535)),
            Self::Large => (65_536, None),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Tiny => "tiny",
            Self::Small => "small",
            Self::Medium => "medium",
            Self::Large => "large",
        }
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
