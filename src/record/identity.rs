//! What is kept in place of record ids, deployment ids and addresses.

use std::{fmt, hash::Hasher, net::IpAddr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use siphasher::sip::SipHasher13;
use smol_str::SmolStr;

use super::Product;

/// Stored data depends on these values, so they are the same on every platform and in every release.
pub fn stable_hash(purpose: u64, parts: &[&[u8]]) -> u64 {
    let mut hasher = SipHasher13::new_with_keys(purpose, 0);
    for part in parts {
        hasher.write(part);
        hasher.write(&[0xff]);
    }
    hasher.finish()
}

const FOR_DIGEST: u64 = 1;
const FOR_DEPLOYMENT: u64 = 2;
const FOR_NETWORK: u64 = 3;

/// 64 bits written as hex, because JSON readers round large numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hex64(pub u64);

impl fmt::Display for Hex64 {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl Serialize for Hex64 {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Hex64 {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        u64::from_str_radix(&SmolStr::deserialize(deserializer)?, 16).map(Self).map_err(D::Error::custom)
    }
}

/// Recognises a record that is sent again.
///
/// The low six bits hold the hour the client claimed, modulo 64. A resent record claims the same hour, and records
/// that arrive together claim few hours, so a look-up for copies reads a small part of all that was seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest(Hex64);

impl Digest {
    pub fn new(product: Product, id: &[u8], claimed_seconds: f64) -> Self {
        let hash = stable_hash(FOR_DIGEST, &[product.name().as_bytes(), id]);
        Self(Hex64(hash << 6 | (claimed_seconds / 3600.0) as u64 & 63))
    }

    pub fn shard(self) -> u8 {
        self.0.0 as u8 & 63
    }

    pub fn to_bytes(self) -> [u8; 8] {
        self.0.0.to_le_bytes()
    }
}

/// One of 64 groups of senders. Counting groups never gives more than the number of senders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source(u8);

impl Source {
    pub fn of_hash(hash: u64) -> Self {
        Self((hash >> 58) as u8)
    }

    pub fn bit(self) -> u64 {
        1 << self.group()
    }

    pub fn group(self) -> u8 {
        self.0 & 63
    }
}

/// What a distinct count needs of a deployment id: a 20-bit register number and a 6-bit rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Deployment(pub u32);

impl Deployment {
    pub const REGISTER_BITS: u32 = 20;

    pub fn identify(id: &[u8]) -> (Self, Source) {
        let hash = stable_hash(FOR_DEPLOYMENT, &[id]);
        let register = (hash >> (64 - Self::REGISTER_BITS)) as u32;
        let rank = (hash << Self::REGISTER_BITS).leading_zeros().min(64 - Self::REGISTER_BITS) + 1;
        (Self(register << 6 | rank), Source::of_hash(hash))
    }

    pub fn register(self) -> u32 {
        self.0 >> 6 & ((1 << Self::REGISTER_BITS) - 1)
    }

    pub fn rank(self) -> u8 {
        self.0 as u8 & 63
    }
}

/// A hash of an IPv4 address or an IPv6 /64. It lives in memory only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Network(Hex64);

impl Network {
    /// Senders with no readable address share one network.
    pub fn of_address(address: Option<&str>) -> Self {
        Self(Hex64(match parse_address(address) {
            Some(IpAddr::V4(v4)) => stable_hash(FOR_NETWORK, &[&v4.octets()]),
            Some(IpAddr::V6(v6)) => stable_hash(FOR_NETWORK, &[&((v6.to_bits() >> 64) as u64).to_be_bytes()]),
            None => stable_hash(FOR_NETWORK, &[]),
        }))
    }

    pub fn shard(self, shards: u32) -> u32 {
        self.0.0 as u32 % shards.max(1)
    }
}

/// Where a request came from. It lives in memory only.
#[derive(Clone, Copy, Debug)]
pub struct Sender {
    /// What the rate limit counts by.
    pub network: Network,
    /// The group of its IPv4 address or IPv6 /48. One subscriber may be given a whole /48.
    pub site: Source,
    /// Whether its deployment ids count as sources by themselves.
    pub is_trusted: bool,
}

impl Sender {
    /// Loopback is a local run, and without an address there are no networks to count, so both are trusted.
    pub fn of_address(address: Option<&str>, trust_everyone: bool) -> Self {
        let (network, address) = (Network::of_address(address), parse_address(address));
        let site = match address {
            Some(IpAddr::V6(v6)) => stable_hash(FOR_NETWORK, &[&((v6.to_bits() >> 80 << 16) as u64).to_be_bytes()]),
            _ => network.0.0,
        };
        let is_trusted = trust_everyone || address.is_none_or(|address| address.is_loopback());
        Self { network, site: Source::of_hash(site), is_trusted }
    }
}

/// The sender's address, from the headers that Cloudflare sets. Any other header could be forged.
///
/// Pseudo IPv4 overwrites the first with a hash in 240.0.0.0/4, and only then moves the real address to the second.
pub fn client_address(header: impl Fn(&str) -> Option<String>) -> Option<String> {
    let address = header("cf-connecting-ip")?;
    match parse_address(Some(&address))? {
        IpAddr::V4(v4) if v4.octets() >= [240, 0, 0, 0] => header("cf-connecting-ipv6").or(Some(address)),
        _ => Some(address),
    }
}

fn parse_address(text: Option<&str>) -> Option<IpAddr> {
    text?.trim().parse::<IpAddr>().ok().map(|address| address.to_canonical())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_hashes_never_change() {
        let digest = Digest::new(Product::FORGE, b"record", 7200.0);
        let stored = (digest, Deployment::identify(b"deployment"), Sender::of_address(Some("192.0.2.1"), false).site);
        assert_eq!(serde_json::to_string(&stored).unwrap(), r#"["82b94b28a423a282",[50486659,48],32]"#);
    }

    #[test]
    fn a_network_is_an_ipv4_address_or_an_ipv6_slash_64() {
        let network = |address| Network::of_address(Some(address));
        assert_eq!(network("2001:db8:0:1::1"), network("2001:DB8:0:1:ffff::2"));
        assert_ne!(network("2001:db8:0:1::1"), network("2001:db8:0:2::1"));
        assert_eq!(network("::ffff:192.0.2.1"), network("192.0.2.1"));
        assert_ne!(network("::ffff:192.0.2.1"), network("::ffff:192.0.2.2"));
        assert_eq!(network("nonsense"), Network::of_address(None));
    }
}
