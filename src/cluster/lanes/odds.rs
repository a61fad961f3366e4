//! Weighs whether two sets of failures have one cause or two. docs/clustering.md explains the model.
//!
//! A cause has core lanes, which a record now and then misses or adds to, and its own frequencies for every other
//! facet (Dirichlet-multinomial). Large causes are likelier than new ones (a Chinese restaurant process).

// libm gives the same result on every platform. `ln` is used only where the compiler works it out.
use libm::{exp, lgamma, log};

use super::{
    labels::{Agreement, LabelUse},
    profile::{Facet, Feature, Profile},
};

/// The chance that a record lacks one of its cause's lanes.
const LANE_MISSED: f64 = 0.05;
/// The chance that a record has one particular lane that its cause has not.
const LANE_ADDED: f64 = 0.012;
/// So many times the expected noise is still noise.
const NOISE_ALLOWANCE: f64 = 4.0;
/// The chance that a new cause has one particular lane.
const LANE_IN_NEW_CAUSE: f64 = 0.08;
/// How readily a new cause is assumed.
const NEW_CAUSE_WEIGHT: f64 = 30.0;
/// How many records' worth of belief there is that a cause spreads evenly over a facet's values.
const PRIOR_RECORDS: f64 = 0.8;
/// One cause may show several types and classes, so an unseen one is never stronger evidence than this.
const UNSEEN_LABEL_ODDS: f64 = -3.0;
const UNSEEN_ITERATIONS_ODDS: f64 = -6.0;
const SAME_ISSUES_ODDS: f64 = 3.0;
/// Records are not independent, so beyond these counts they add no more certainty.
const SMALL_RECORDS: f64 = 24.0;
const LARGE_RECORDS: f64 = 200.0;
/// A shape's entries all grow with the content, so together they count as at most this many facets.
const INDEPENDENT_SHAPE_FACETS: f64 = 2.0;
/// A variant with more records than this share of its cause's is a cause of its own.
const VARIANT_SHARE: f64 = 0.25;
/// A type or class is a cluster's own if at least this share of its records has it.
const OWN_SHARE: f64 = 0.02;

/// The facets that a signature fixes. All its records agree on them, so they are one observation and not many.
const FIXED_FACETS: [Facet; 3] = [Facet::ContentType, Facet::Class, Facet::Provider];

/// The log of the odds that both have one cause. `None` if they cannot.
pub fn log_odds(one: &Profile, other: &Profile, labels: &LabelUse) -> Option<f64> {
    let (small, large) = if one.records <= other.records { (one, other) } else { (other, one) };
    let has_same_lanes = small.core_lanes().eq(large.core_lanes());
    let lanes = lane_likelihood(small, large);
    if !has_same_lanes && !may_be_noise(small, large, exp(lanes)) {
        return None;
    }
    let is_variant = small.records <= 2.0 + VARIANT_SHARE * large.records;
    let issues = match labels.compare(small, large) {
        Agreement::Same => SAME_ISSUES_ODDS,
        Agreement::Silent => 0.0,
        Agreement::Partial if is_variant => 0.0,
        Agreement::Partial | Agreement::Conflict => return None,
    };
    if !is_variant && [Facet::ContentType, Facet::Class].iter().all(|&facet| is_foreign(facet, small, large)) {
        return None;
    }
    let prior = log(large.records / NEW_CAUSE_WEIGHT);
    let own_lanes = small.core_lanes().count() as f64 * LANE_IN_NEW_CAUSE.ln();
    let fixed: f64 = FIXED_FACETS.iter().map(|&facet| fixed_evidence(facet, small, large, UNSEEN_LABEL_ODDS)).sum();
    Some(prior + lanes - own_lanes + issues + fixed + varying_evidence(small, large))
}

/// Whether a verdict on `cluster` can be trusted to cover `signature`: it has the same lanes, and nothing new.
pub fn is_surely_its_own(signature: &Profile, cluster: &Profile, labels: &LabelUse) -> bool {
    signature.core_lanes().eq(cluster.core_lanes())
        && !FIXED_FACETS.iter().any(|&facet| is_foreign(facet, signature, cluster))
        && matches!(labels.compare(signature, cluster), Agreement::Same | Agreement::Silent)
        && !labels.brings_new_label(signature, cluster)
}

fn is_foreign(facet: Facet, small: &Profile, large: &Profile) -> bool {
    small.usual(facet).any(|value| large.count(facet, value) < OWN_SHARE * large.records)
}

/// Noise is rare beside its cause, comes from no more senders, and is in lanes that run there.
fn may_be_noise(small: &Profile, large: &Profile, chance: f64) -> bool {
    let runs = |lane| {
        large.values(Facet::ExecutedLane).is_empty()
            || large.count(Facet::ExecutedLane, lane) + large.count(Facet::FailedLane, lane) > 0.0
    };
    let most = |share: f64| 2.0 + NOISE_ALLOWANCE * chance * share * large.records;
    // Only the part of the cause with the same type, class and iterations can have strayed into these records.
    let alike = |facet| match large.values(facet) {
        [] => 1.0,
        _ => small.values(facet).iter().map(|it| large.count(facet, it.1)).sum::<f64>().max(1.0) / large.records,
    };
    // Many small signatures must not add up to more noise than one large one may be. The lanes are counted one by
    // one, so this says nothing of records that stray in two.
    let is_core = |profile: &Profile, lane| profile.core_lanes().any(|core| core == lane);
    let missed = large.core_lanes().filter(|&lane| !is_core(small, lane));
    let added = small.core_lanes().filter(|&lane| !is_core(large, lane));
    let count = |lane| large.count(Facet::FailedLane, lane);
    let strayed = missed.map(|lane| large.records - count(lane)).chain(added.map(count)).fold(f64::INFINITY, f64::min);
    small.records <= most([Facet::ContentType, Facet::Class, Facet::Iterations].map(alike).iter().product())
        && (small.records + strayed <= most(1.0) || chance < LANE_ADDED / 2.0)
        && small.sources.count() <= large.sources.count() + 2
        && small.core_lanes().any(|lane| large.core_lanes().any(|theirs| theirs == lane))
        && small.core_lanes().all(runs)
}

/// The log of the chance of the core lanes of `records`, were they to have those of `cause`.
fn lane_likelihood(records: &Profile, cause: &Profile) -> f64 {
    let shared = cause.core_lanes().filter(|&lane| records.core_lanes().any(|ours| ours == lane)).count() as f64;
    let (missed, added) = (cause.core_lanes().count() as f64 - shared, records.core_lanes().count() as f64 - shared);
    shared * (1.0 - LANE_MISSED).ln() + missed * LANE_MISSED.ln() + added * LANE_ADDED.ln()
}

fn fixed_evidence(facet: Facet, small: &Profile, large: &Profile, least: f64) -> f64 {
    let odds = |feature: &Feature| {
        let likelier = (PRIOR_RECORDS + 6.0 * large.count(facet, feature.1)) / (PRIOR_RECORDS + large.records);
        feature.count() / small.records * log(likelier).max(least)
    };
    small.values(facet).iter().map(odds).sum()
}

/// A facet that only one side has is no evidence either way.
fn varying_evidence(small: &Profile, large: &Profile) -> f64 {
    let (mut plain, mut shape, mut shape_facets) = (0.0, 0.0, 0.0);
    for ours in small.features().chunk_by(|a, b| a.0 == b.0) {
        let Some(&Feature(facet, ..)) = ours.first() else { continue };
        let theirs = large.values(facet);
        match facet {
            _ if theirs.is_empty() => {}
            Facet::Size => plain += shared_frequencies(ours, theirs, 4.0),
            // A signature fixes them, so they are one observation too.
            Facet::Iterations => plain += fixed_evidence(facet, small, large, UNSEEN_ITERATIONS_ODDS),
            Facet::ShapeNumber(_) | Facet::ShapeLabel(_) => {
                let choices = if matches!(facet, Facet::ShapeLabel(_)) { 3.0 } else { 12.0 };
                shape += shared_frequencies(ours, theirs, choices);
                shape_facets += 1.0;
            }
            _ => {}
        }
    }
    plain + shape * (INDEPENDENT_SHAPE_FACETS / f64::max(shape_facets, INDEPENDENT_SHAPE_FACETS))
}

/// The log Bayes factor for one set of frequencies against two, for a facet with about `choices` usual values.
fn shared_frequencies(ours: &[Feature], theirs: &[Feature], choices: f64) -> f64 {
    let total = |features: &[Feature]| features.iter().map(Feature::count).sum::<f64>();
    let (our_scale, their_scale) = ((SMALL_RECORDS / total(ours)).min(1.0), (LARGE_RECORDS / total(theirs)).min(1.0));
    // How much likelier `count` more of something are after `seen` of it than after none.
    let pooled = |count: f64, seen: f64, prior: f64| {
        let log_rising = |start: f64| lgamma(start + count * our_scale) - lgamma(start);
        log_rising(seen * their_scale + prior) - log_rising(prior)
    };
    let agreement = ours.iter().filter_map(|our| {
        let their = theirs.iter().find(|their| their.1 == our.1)?;
        Some(pooled(our.count(), their.count(), PRIOR_RECORDS / choices))
    });
    agreement.sum::<f64>() - pooled(total(ours), total(theirs), PRIOR_RECORDS)
}
