//! Who gives way when there is no room, such that a flood from a few networks pushes out only itself.

use std::collections::BinaryHeap;

/// One bit for each group of networks, and one more group for what has none.
const GROUPS: usize = 65;

/// Something that takes up room and is not public.
#[derive(Clone, Copy)]
pub struct Claim {
    /// The mask of the networks that sent it.
    pub networks: u64,
    /// Made of values that are public elsewhere. These compete apart, in case a flood shares their network's bit.
    pub is_familiar: bool,
}

impl Claim {
    fn groups(self) -> impl Iterator<Item = usize> {
        let lowest_cleared = |&bits: &u64| Some(bits & bits.wrapping_sub(1)).filter(|&rest| rest != 0);
        let masks = std::iter::successors(Some(self.networks), lowest_cleared);
        masks.map(move |bits| bits.trailing_zeros() as usize + usize::from(self.is_familiar) * GROUPS)
    }
}

/// For each claim, whether it must go so that `capacity` remain. Give the claims weakest first.
///
/// Each belongs to the least busy network that sent it, and the network with the most loses its weakest.
pub fn crowded_out(claims: &[Claim], capacity: usize) -> Vec<bool> {
    let mut load = [0usize; 2 * GROUPS];
    for group in claims.iter().flat_map(|claim| claim.groups()) {
        if let Some(load) = load.get_mut(group) {
            *load += 1;
        }
    }
    let mut strongest_first = vec![Vec::new(); 2 * GROUPS];
    for (index, claim) in claims.iter().enumerate().rev() {
        let quietest = claim.groups().min_by_key(|&group| load.get(group)).unwrap_or(0);
        if let Some(members) = strongest_first.get_mut(quietest) {
            members.push(index);
        }
    }

    // Among equally busy networks, the one with the weakest claim goes first.
    let rank = |members: Vec<usize>| (members.len(), std::cmp::Reverse(members.last().copied()), members);
    let mut busiest: BinaryHeap<_> = strongest_first.into_iter().map(rank).collect();
    let mut goes = vec![false; claims.len()];
    for _ in capacity..claims.len() {
        let Some((_, _, mut members)) = busiest.pop() else { break };
        if let Some(flag) = members.pop().and_then(|index| goes.get_mut(index)) {
            *flag = true;
        }
        busiest.push(rank(members));
    }
    goes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_pushes_out_only_itself() {
        let claim = |networks, is_familiar| Claim { networks, is_familiar };
        // The weakest of all: one from a quiet network, one that the flood also sent, one on the flood's own bit.
        let mut claims = vec![claim(1 << 9, false), claim(1 << 10 | 1, false), claim(1, true)];
        claims.extend((0..1000).map(|n| claim(if n % 2 == 0 { 0b1111 } else { 1 << (n % 4) }, false)));
        let goes = crowded_out(&claims, 20);
        assert_eq!((&goes[..3], goes.iter().filter(|&&gone| !gone).count()), (&[false; 3][..], 20));
    }
}
