//! The internal record: all that is ever stored of one report, in bounded types.

mod amount;
mod command;
mod crash;
mod crash_keys;
mod identity;
mod label;
mod model;
mod product;
mod run;
mod shape;
mod time;
mod version;

pub use amount::Amount;
pub use command::Command;
pub use crash::{Crash, Fingerprint};
pub use crash_keys::CrashKeys;
pub use identity::{Deployment, Digest, Hex64, Network, Sender, Source, client_address, stable_hash};
pub use label::{Label, trim};
pub use model::parse_model;
pub use product::Product;
pub use run::{Run, Size};
pub use shape::Shape;
pub use time::{Day, Hour, Quarter, Timestamp};
pub use version::{Version, VersionOrder};

use serde::{Deserialize, Serialize};

/// One report, anonymised: a header, and the body of its kind. A field that is not here cannot be stored.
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
    pub version: Version,
    /// Such as `cpython-3.13` or `node-22.4`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub runtime: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub system: Option<Label>,
    pub body: Body,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(clippy::large_enum_variant, reason = "runs are the commonest, and a box would cost each an allocation")]
pub enum Body {
    Run(Run),
    Command(Command),
    Crash(Crash),
    Sessions(Sessions),
}

/// Runs of a program that reports its crashes apart.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sessions {
    pub count: u32,
}

impl Record {
    pub fn new(digest: Digest, hour: Hour, sender: Sender, version: Version, body: Body) -> Self {
        let (source, network) = (sender.site, Some(sender.site));
        Self { digest, hour, source, network, deployment: None, version, runtime: None, system: None, body }
    }

    pub fn identify(&mut self, (deployment, source): (Deployment, Source), sender: Sender) {
        (self.deployment, self.source) = (Some(deployment), source);
        self.network = Some(if sender.is_trusted { source } else { sender.site });
    }

    /// How it failed: a run's class, a command's error or a crash's type. `None` for a success.
    pub fn failure_class(&self) -> Option<&Label> {
        match &self.body {
            Body::Run(run) => run.failure_class.as_ref(),
            Body::Command(command) => command.error.as_ref(),
            Body::Crash(crash) => Some(&crash.exception_type),
            Body::Sessions(_) => None,
        }
    }

    pub fn is_failure(&self) -> bool {
        self.failure_class().is_some()
    }

    /// Whether records like it are sent for successes too, so that it can feed a failure rate.
    pub fn is_rated(&self) -> bool {
        match &self.body {
            Body::Run(run) => run.rated,
            Body::Command(_) | Body::Sessions(_) => true,
            Body::Crash(_) => false,
        }
    }

    pub fn model(&self) -> Option<&Label> {
        match &self.body {
            Body::Run(Run { model, .. }) | Body::Command(Command { model, .. }) => model.as_ref(),
            Body::Crash(_) | Body::Sessions(_) => None,
        }
    }

    /// Roughly: labels too long to be held inline add at most their length.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>()
            + match &self.body {
                Body::Run(run) => run.heap_bytes(),
                Body::Command(command) => command.options.heap_bytes(),
                Body::Crash(crash) => heap_bytes(&crash.frames),
                Body::Sessions(_) => 0,
            }
    }
}

fn heap_bytes<T>(list: &Vec<T>) -> usize {
    list.capacity() * size_of::<T>()
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
