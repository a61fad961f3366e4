//! Weighs whether two sets of failures have one cause or two.
//!
//! A cause has core lanes, which a record now and then misses or adds to, and its own frequencies for every other
//! facet (Dirichlet-multinomial). Large causes are likelier than new ones (a Chinese restaurant process).
//! docs/clustering.md explains the model.

// libm gives the same result on every platform. `ln` is used only where the compiler works it out.
use libm::{lgamma, log};

use super::profile::{Facet, Feature, Profile};

/// The chance that a record lacks one of its cause's lanes.
const LANE_MISSED: f64 = 0.05;
/// The chance that a record has one particular lane that its cause has not.
const LANE_ADDED: f64 = 0.012;
/// The chance that a new cause has one particular lane.
const LANE_IN_NEW_CAUSE: f64 = 0.08;
/// How readily a new cause is assumed. A wrong split is mended by a later fold; a wrong merge never is.
const NEW_CAUSE_WEIGHT: f64 = 60.0;
/// How many records' worth of belief there is that a cause spreads evenly over a facet's values.
const PRIOR_RECORDS: f64 = 0.8;
/// A shape's entries all grow with the content, so together they count as at most this many facets.
const INDEPENDENT_SHAPE_FACETS: f64 = 2.0;
/// With the same failing lanes, it takes three facets that never overlap to keep two clusters apart. One cause may
/// well show two classes on two content types.
pub const SAME_LANES_FACET_WEIGHT: f64 = 0.4;

/// The log of the odds that `small` has the cause of `large` rather than one of its own.
pub fn log_odds(small: &Profile, large: &Profile, facet_weight: f64) -> f64 {
    let prior = log_rising(large.records, small.records) - log_rising(1.0, small.records - 1.0) - NEW_CAUSE_WEIGHT.ln();
    let own_core = small.core_lanes().count() as f64 * LANE_IN_NEW_CAUSE.ln();
    let own_lanes = own_core + if small.records > 1.0 { lane_likelihood(small, small) } else { 0.0 };
    prior + lane_likelihood(small, large) - own_lanes + facet_weight * facet_evidence(small, large)
}

/// The log of the chance of the failing lanes of `records`, were they to have the core lanes of `cause`.
pub fn lane_likelihood(records: &Profile, cause: &Profile) -> f64 {
    let (mut core, mut present) = (0.0, 0.0);
    for lane in cause.core_lanes() {
        core += records.records;
        present += records.lanes.iter().find(|known| known.0 == lane).map_or(0.0, |known| known.1);
    }
    let added = records.lanes.iter().map(|known| known.1).sum::<f64>() - present;
    present * (1.0 - LANE_MISSED).ln() + (core - present) * LANE_MISSED.ln() + added * LANE_ADDED.ln()
}

/// A facet that only one side has is no evidence either way.
fn facet_evidence(small: &Profile, large: &Profile) -> f64 {
    let (mut fixed, mut shape, mut shape_facets) = (0.0, 0.0, 0.0);
    let mut others = large.facets().peekable();
    for (facet, ours) in small.facets() {
        while others.next_if(|(other, _)| *other < facet).is_some() {}
        let Some((_, theirs)) = others.next_if(|(other, _)| *other == facet) else { continue };
        match facet {
            Facet::ContentType | Facet::Class | Facet::Provider => fixed += shared_frequencies(ours, theirs, 6.0),
            Facet::Size => fixed += shared_frequencies(ours, theirs, 4.0),
            Facet::Iterations => fixed += shared_frequencies(ours, theirs, 10.0),
            Facet::ShapeNumber(_) | Facet::ShapeLabel(_) => {
                let choices = if matches!(facet, Facet::ShapeLabel(_)) { 3.0 } else { 12.0 };
                shape += shared_frequencies(ours, theirs, choices);
                shape_facets += 1.0;
            }
        }
    }
    fixed + shape * (INDEPENDENT_SHAPE_FACETS / f64::max(shape_facets, INDEPENDENT_SHAPE_FACETS))
}

/// The log Bayes factor for one set of frequencies against two, for a facet with about `choices` usual values.
fn shared_frequencies(ours: &[Feature], theirs: &[Feature], choices: f64) -> f64 {
    let total = |features: &[Feature]| features.iter().map(|feature| feature.count).sum::<f64>();
    if let [Feature { value, count: 1.0, .. }] = *ours {
        // One record, which is nearly every call, needs one logarithm.
        let seen = theirs.iter().find(|their| their.value == value).map_or(0.0, |their| their.count);
        return log((PRIOR_RECORDS + seen * choices) / (PRIOR_RECORDS + total(theirs)));
    }
    let agreement = ours.iter().filter_map(|our| {
        let their = theirs.iter().find(|their| their.value == our.value)?;
        Some(pooled(our.count, their.count, PRIOR_RECORDS / choices))
    });
    agreement.sum::<f64>() - pooled(total(ours), total(theirs), PRIOR_RECORDS)
}

/// How much likelier `count` more of something are after `seen` of it than after none.
fn pooled(count: f64, seen: f64, prior: f64) -> f64 {
    log_rising(seen + prior, count) - log_rising(prior, count)
}

/// The log of `start × (start + 1) × …`, over `factors` factors.
fn log_rising(start: f64, factors: f64) -> f64 {
    match factors {
        0.0 => 0.0,
        1.0 => log(start),
        _ => lgamma(start + factors) - lgamma(start),
    }
}
