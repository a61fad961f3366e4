//! The SimHash of a profile. The `simhash` crate gives every token one vote, so a token is repeated to give it weight.

use super::profile::{Facet, Feature, Profile};

/// Shared among the failing lanes, by the square root of their number.
const LANES_VOTES: f64 = 12.0;
const LABEL_VOTES: f64 = 4.0;
const SIZE_VOTES: f64 = 2.0;
/// For each of a number's two buckets, and for a shape's label.
const DETAIL_VOTES: f64 = 1.0;

/// Similar profiles differ in few bits.
pub fn fingerprint(profile: &Profile) -> u64 {
    let lane_votes = LANES_VOTES / (profile.core_lanes().count().max(1) as f64).sqrt();
    let is_crash = !profile.values(Facet::Frame).is_empty();
    let mut tokens = Vec::new();
    for feature @ &Feature(facet, value, _) in profile.features() {
        let mut vote = |value: u32, votes: f64| {
            let votes = (votes * (feature.count() / profile.records).min(1.0)).round() as usize;
            tokens.extend((votes > 0).then(|| (format!("{facet:?} {value:x}"), votes)));
        };
        match facet {
            Facet::FailedLane => vote(value, lane_votes),
            // Every crash has the same content type.
            Facet::ContentType if is_crash => {}
            Facet::ContentType | Facet::Class | Facet::Provider | Facet::Frame => vote(value, LABEL_VOTES),
            Facet::Issue | Facet::Size => vote(value, SIZE_VOTES),
            Facet::ShapeLabel(_) => vote(value, DETAIL_VOTES),
            // Two overlapping buckets, so that near numbers share at least one.
            Facet::Iterations | Facet::ShapeNumber(_) => {
                vote(value / 4 * 2, DETAIL_VOTES);
                vote((value + 2) / 4 * 2 + 1, DETAIL_VOTES);
            }
            Facet::ExecutedLane => {}
        }
    }
    simhash::simhash_stream(tokens.iter().flat_map(|(token, votes)| std::iter::repeat_n(token.as_str(), *votes)))
}
