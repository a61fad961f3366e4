//! Room for clusters. A triaged one is never deleted, and junk from few sources competes only with itself.

use std::{cmp::Reverse, collections::HashMap};

use super::index::Index;
use crate::{
    aggregate::{Claim, Policy, crowded_out},
    cluster::{ClusterId, Plan},
    record::{Day, Product},
    storage::Result,
};

/// Clusters that are neither published nor triaged.
const WAITING_CAPACITY: usize = 4_000;
/// So many newcomers in a slice push out older clusters of their network. The rest of a flood is never written.
const NEWCOMERS_A_SLICE: usize = 100;
/// With this many clusters kept, a new one must arrive with [`SOURCES_WHEN_FULL`]. At twice as many, none is opened.
const KEPT_CAPACITY: usize = 20_000;
const SOURCES_WHEN_FULL: u32 = 5;
/// In a full project, a published cluster that nobody has triaged or sent for this long gives way to a new one.
const SILENT_DAYS: u32 = 90;
const SILENT_A_SLICE: usize = 500;

impl Index<'_> {
    /// Whether new clusters are being turned away, or soon will be.
    pub fn is_full(&self, product: Product, today: Day) -> Result<bool> {
        Ok(self.census(product)?.kept >= KEPT_CAPACITY as u64
            && self.silent(product, today.minus(SILENT_DAYS), 1)?.is_empty())
    }
}

/// The stored clusters that must give way, and the plans that get no room.
pub fn choose_losers(index: &Index, plans: &[&Plan], policy: &Policy) -> Result<Vec<ClusterId>> {
    let mut new: Vec<_> = plans.iter().filter(|plan| plan.is_new).collect();
    if new.is_empty() {
        return Ok(Vec::new());
    }
    new.sort_by_key(|plan| Reverse(plan.sources.count()));
    let arriving: HashMap<_, _> = plans.iter().filter(|plan| !plan.is_new).map(|it| (it.id, it.sources)).collect();
    let census = index.census(policy.product)?;
    let (mut kept, waiting) = (census.kept as usize, census.all.saturating_sub(census.kept) as usize);
    let mut silent = match kept >= KEPT_CAPACITY {
        true => index.silent(policy.product, policy.today.minus(SILENT_DAYS), SILENT_A_SLICE)?,
        false => Vec::new(),
    };
    silent.retain(|id| !arriving.contains_key(id));
    let mut silent = silent.into_iter();

    let (mut losers, mut newcomers) = (Vec::new(), Vec::new());
    for plan in new {
        let (is_public, sources) = (policy.admits(plan.sources), plan.sources.count());
        let is_refused =
            kept >= 2 * KEPT_CAPACITY || (is_public && kept >= KEPT_CAPACITY && sources < SOURCES_WHEN_FULL);
        if is_refused {
            let Some(id) = silent.next() else {
                losers.push(plan.id);
                continue;
            };
            losers.push(id);
            kept -= 1;
        }
        match is_public {
            true => kept += 1,
            false => newcomers.push((
                plan.id,
                sources,
                Claim { networks: plan.sources.networks(), is_familiar: plan.is_familiar },
            )),
        }
    }
    if waiting + newcomers.len() <= WAITING_CAPACITY {
        return Ok(losers);
    }

    let stored = index.waiting(policy.product)?.into_iter().map(|(id, sources, claim)| {
        let networks = claim.networks | arriving.get(&id).map_or(0, |sources| sources.networks());
        (id, sources + u32::from(networks != claim.networks), Claim { networks, ..claim })
    });
    let excess = newcomers.split_off(newcomers.len().min(NEWCOMERS_A_SLICE));
    let mut weakest_first: Vec<_> = excess.into_iter().rev().chain(stored).chain(newcomers.into_iter().rev()).collect();
    weakest_first.sort_by_key(|&(_, sources, _)| sources);
    let claims: Vec<_> = weakest_first.iter().map(|&(.., claim)| claim).collect();
    let going = weakest_first.into_iter().zip(crowded_out(&claims, WAITING_CAPACITY)).filter(|it| it.1);
    losers.extend(going.map(|((id, ..), _)| id));
    Ok(losers)
}
