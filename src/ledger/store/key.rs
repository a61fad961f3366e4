//! The name of each document.

use std::fmt;

use crate::{
    cluster::ClusterId,
    record::{Hour, Product, Quarter},
};

#[derive(Clone, Copy, Debug)]
pub enum Key {
    State,
    /// Apart from the state, which is rewritten all the time.
    Secret,
    Withdrawals,
    /// There while the withdrawals or the secret are lost, and the operator has not said to go on.
    Lost,
    Losses,
    Outbox,
    Releases(Product),
    Totals(Product),
    Timeline(Product),
    Insights(Product),
    Timings(Product),
    /// One shard of what is remembered of evicted clusters.
    Evicted(Product, u8),
    /// The deployments of one hour.
    Active(Product, Hour),
    Quarter(Product, Quarter),
    Cluster(Product, ClusterId),
    /// A cluster's summaries for one quarter.
    ClusterQuarter(Product, Quarter, ClusterId),
    /// The id that an absorbed cluster redirects to.
    Alias(Product, ClusterId),
    /// That a cluster must be hidden, while the index is being built.
    Hidden(Product, ClusterId),
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::State => f.write_str("state"),
            Self::Secret => f.write_str("secret"),
            Self::Withdrawals => f.write_str("withdrawals"),
            Self::Lost => f.write_str("lost"),
            Self::Losses => f.write_str("losses"),
            Self::Outbox => f.write_str("outbox"),
            Self::Releases(product) => write!(f, "releases/{product}"),
            Self::Totals(product) => write!(f, "totals/{product}"),
            Self::Timeline(product) => write!(f, "timeline/{product}"),
            Self::Insights(product) => write!(f, "insights/{product}"),
            Self::Timings(product) => write!(f, "timings/{product}"),
            Self::Evicted(product, shard) => write!(f, "evicted/{product}/{shard}"),
            Self::Active(product, hour) => write!(f, "active/{product}/{}", hour.0),
            Self::Quarter(product, quarter) => write!(f, "quarter/{product}/{quarter}"),
            Self::Cluster(product, id) => write!(f, "cluster/{product}/{id}"),
            Self::ClusterQuarter(product, quarter, id) => write!(f, "part/{product}/{quarter}/{id}"),
            Self::Alias(product, id) => write!(f, "alias/{product}/{id}"),
            Self::Hidden(product, id) => write!(f, "hidden/{product}/{id}"),
        }
    }
}

impl Key {
    /// Reads only the exact spelling that `Display` writes.
    pub fn parse(text: &str) -> Option<Self> {
        let key = match text.split('/').collect::<Vec<_>>()[..] {
            ["state"] => Self::State,
            ["secret"] => Self::Secret,
            ["withdrawals"] => Self::Withdrawals,
            ["lost"] => Self::Lost,
            ["losses"] => Self::Losses,
            ["outbox"] => Self::Outbox,
            [kind, product, ref rest @ ..] => match (kind, Product::parse(product)?, rest) {
                ("totals", product, []) => Self::Totals(product),
                ("releases", product, []) => Self::Releases(product),
                ("timeline", product, []) => Self::Timeline(product),
                ("insights", product, []) => Self::Insights(product),
                ("timings", product, []) => Self::Timings(product),
                ("evicted", product, [shard]) => Self::Evicted(product, shard.parse().ok()?),
                ("active", product, [hour]) => Self::Active(product, Hour(hour.parse().ok()?)),
                ("quarter", product, [quarter]) => Self::Quarter(product, Quarter::parse(quarter)?),
                ("cluster", product, [id]) => Self::Cluster(product, ClusterId::parse(id)?),
                ("part", product, [quarter, id]) => {
                    Self::ClusterQuarter(product, Quarter::parse(quarter)?, ClusterId::parse(id)?)
                }
                ("hidden", product, [id]) => Self::Hidden(product, ClusterId::parse(id)?),
                ("alias", product, [id]) => Self::Alias(product, ClusterId::parse(id)?),
                _ => return None,
            },
            _ => return None,
        };
        (key.to_string() == text).then_some(key)
    }

    pub fn product(self) -> Option<Product> {
        match self {
            Self::State | Self::Secret | Self::Withdrawals | Self::Lost | Self::Losses | Self::Outbox => None,
            Self::Releases(product)
            | Self::Totals(product)
            | Self::Timeline(product)
            | Self::Insights(product)
            | Self::Timings(product)
            | Self::Evicted(product, _)
            | Self::Active(product, _)
            | Self::Quarter(product, _)
            | Self::Cluster(product, _)
            | Self::ClusterQuarter(product, ..)
            | Self::Hidden(product, _)
            | Self::Alias(product, _) => Some(product),
        }
    }

    /// What this key shares with its siblings: all up to its last slash.
    pub fn folder(self) -> String {
        let mut key = self.to_string();
        key.truncate(key.rfind('/').map_or(0, |slash| slash + 1));
        key
    }
}
