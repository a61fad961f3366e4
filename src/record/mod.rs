//! The internal record: all that is ever stored of one report, in bounded types.

mod amount;
mod identity;
mod label;
mod model;
mod product;
mod time;
mod version;

pub use amount::Amount;
pub use identity::{Deployment, Digest, Hex64, Network, Sender, Source, client_address, stable_hash};
pub use label::{Label, trim};
pub use model::parse_model;
pub use product::Product;
pub use time::{Day, Hour, Quarter, Timestamp};
pub use version::{Version, VersionOrder};

use serde::{Deserialize, Serialize};

/// One run of a client, anonymised. A field that is not here cannot be stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub digest: Digest,
    /// The hour it is charted at: the client's, or that of receipt when the client's is implausible.
    pub hour: Hour,
    /// The group that its deployment falls in or, without a deployment id, its network.
    pub source: Source,
    /// The group that its network falls in. Format 1 did not keep it beside a deployment id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub network: Option<Source>,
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
    /// Those of `issues` that a lane in `lanes_failed` reported.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub failing_issues: Vec<Label>,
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
    /// Such as `cpython-3.13` or `node-22.4`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub runtime: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crash: Option<Crash>,
}

impl Record {
    /// A success with only the fields that every protocol has.
    pub fn new(digest: Digest, hour: Hour, sender: Sender, version: Version, content_type: Label) -> Self {
        Self {
            digest,
            hour,
            source: sender.site,
            network: Some(sender.site),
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
            failing_issues: Vec::new(),
            shape_numbers: Vec::new(),
            shape_labels: Vec::new(),
            python: None,
            os: None,
            usage: None,
            runtime: None,
            crash: None,
        }
    }

    pub fn identify(&mut self, (deployment, source): (Deployment, Source), sender: Sender) {
        (self.deployment, self.source) = (Some(deployment), source);
        self.network = Some(if sender.is_trusted { source } else { sender.site });
    }

    /// Roughly: labels too long to be held inline add at most their length.
    pub fn memory_bytes(&self) -> usize {
        fn held<T>(list: &Vec<T>) -> usize {
            list.capacity() * size_of::<T>()
        }
        let labels = [&self.lanes_executed, &self.lanes_failed, &self.transitions, &self.issues, &self.failing_issues];
        let pairs = held(&self.lane_ms) + held(&self.shape_numbers) + held(&self.shape_labels);
        size_of::<Self>()
            + pairs
            + labels.into_iter().chain(self.crash.iter().map(|it| &it.frames)).map(held).sum::<usize>()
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

/// An exception. Its type is the record's failure class.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Crash {
    /// The project's own, innermost first, each as `module:function`, with recursion collapsed.
    pub frames: Vec<Label>,
    pub handled: bool,
}

impl Crash {
    /// The content type of every crash.
    pub const CONTENT_TYPE: Label = Label::fixed("crash");
    /// How many frames are kept, all of which tell one crash from another.
    pub const FRAMES: usize = 5;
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
