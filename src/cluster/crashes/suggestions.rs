//! Suggests duplicates of a crash by the frames that they share, weighed by rarity and by nearness to the top.

use std::collections::HashMap;

use crate::{
    aggregate::Facts,
    cluster::{ClusterId, Postings},
    record::{CrashKeys, Label},
};

/// So many clusters are read for each frame. A frame that more have is common, and says little.
pub const CLUSTERS_A_FRAME: usize = 100;
const FRAMES_A_DEPTH: usize = 3;
const TEXTS: usize = 3;
/// Below this share of the weight, two crashes have only their entry point in common.
const MIN_LIKENESS: f64 = 0.1;
/// Added to the likeness of a crash of the same type.
pub const SAME_TYPE: f64 = 0.2;

/// The frames that `min_sources` sent, each with its depth. The failing line's source text counts as an innermost frame.
pub fn features(facts: &Facts, min_sources: u32) -> Vec<(usize, &Label)> {
    let depths = facts.summary.crashes.stack.depths().iter().enumerate();
    let frames = depths.flat_map(|(depth, frames)| {
        frames.leading(min_sources).into_iter().take(FRAMES_A_DEPTH).map(move |it| (depth, &it.value))
    });
    let keys = facts.crashes.keys.entries().iter().filter(|it| it.sources.count() >= min_sources);
    let texts = keys.filter(|it| CrashKeys::is_text_anywhere(&it.value)).take(TEXTS).map(|it| (0, &it.value));
    frames.chain(texts).collect()
}

/// The other clusters that share enough, each with its share of the weight, most alike first.
pub fn rank(own: ClusterId, features: &[(usize, &Label)], postings: &Postings, clusters: u64) -> Vec<(ClusterId, f64)> {
    let (mut shared, mut whole) = (HashMap::<_, (f64, u64)>::new(), 0.0);
    for &(depth, feature) in features {
        let having = postings.of(Some(feature));
        let weight = libm::log(1.0 + clusters as f64 / having.len().max(1) as f64) / (depth + 1) as f64;
        whole += weight;
        for posting in having.iter().filter(|posting| posting.id != own) {
            shared.entry(posting.id).or_insert((0.0, posting.serial)).0 += weight;
        }
    }
    let mut ranked: Vec<_> = shared.into_iter().filter(|(_, it)| it.0 >= MIN_LIKENESS * whole).collect();
    ranked.sort_by(|(_, a), (_, b)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    ranked.into_iter().map(|(id, (weight, _))| (id, weight / whole)).collect()
}
