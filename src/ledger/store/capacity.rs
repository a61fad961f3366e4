//! Room for clusters. A published or triaged one is never deleted, and junk from few sources competes only with itself.

use std::collections::HashMap;

use super::writer::Writer;
use crate::{
    aggregate::{Claim, crowded_out},
    cluster::{ClusterId, ClusterStore, Plan},
    storage::Result,
};

/// Clusters that are neither published nor triaged.
const WAITING_CAPACITY: usize = 4_000;
/// So many newcomers in a slice push out older clusters of their network. The rest of a flood is never written.
const NEWCOMERS_A_SLICE: usize = 100;
/// With this many clusters kept, a new one must arrive with [`SOURCES_WHEN_FULL`]. At twice as many, none is opened.
const KEPT_CAPACITY: usize = 20_000;
const SOURCES_WHEN_FULL: u32 = 5;

/// Deletes the stored clusters that must give way. Returns their ids, and those of the plans that get no room.
pub fn make_room(writer: &Writer, plans: &[&Plan]) -> Result<Vec<ClusterId>> {
    let product = writer.policy.product;
    let new: Vec<_> = plans.iter().filter(|plan| plan.is_new).map(|plan| (plan, plan.sources)).collect();
    if new.is_empty() {
        return Ok(Vec::new());
    }
    let (mut kept, waiting) = writer.index().census(product)?;
    let (mut losers, mut newcomers) = (Vec::new(), Vec::new());
    for (plan, sources) in new {
        let is_public = writer.policy.admits(sources);
        if kept >= 2 * KEPT_CAPACITY || (is_public && kept >= KEPT_CAPACITY && sources.count() < SOURCES_WHEN_FULL) {
            losers.push(plan.id);
        } else if is_public {
            kept += 1;
        } else {
            newcomers.push((plan.id, Claim { networks: sources.networks(), is_familiar: plan.is_familiar }));
        }
    }
    if waiting + newcomers.len() <= WAITING_CAPACITY {
        return Ok(losers);
    }

    let arriving: HashMap<_, _> = plans.iter().filter(|plan| !plan.is_new).map(|it| (it.id, it.sources)).collect();
    let stored = writer.index().waiting(product)?.into_iter().map(|waiting| {
        let networks = waiting.claim.networks | arriving.get(&waiting.id).map_or(0, |sources| sources.networks());
        (waiting.id, Claim { networks, ..waiting.claim }, true)
    });
    let excess = newcomers.split_off(newcomers.len().min(NEWCOMERS_A_SLICE));
    let unstored = |(id, claim)| (id, claim, false);
    let weakest_first: Vec<_> =
        excess.into_iter().rev().map(unstored).chain(stored).chain(newcomers.into_iter().rev().map(unstored)).collect();
    let claims: Vec<_> = weakest_first.iter().map(|&(_, claim, _)| claim).collect();
    for ((id, _, is_stored), _) in
        weakest_first.into_iter().zip(crowded_out(&claims, WAITING_CAPACITY)).filter(|it| it.1)
    {
        if is_stored && let Some(open) = writer.open(id)? {
            writer.delete(&open)?;
        }
        losers.push(id);
    }
    Ok(losers)
}
