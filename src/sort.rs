//! One sort for every type. The standard library's adds several kilobytes of Wasm for each place that calls it.

#![allow(clippy::indexing_slicing, reason = "every index is from 0..length")]

use std::cmp::Ordering;

/// Stable, and computes each key once.
pub fn sort_by_key<T, K: Ord>(items: &mut [T], key: impl FnMut(&T) -> K) {
    let keys: Vec<K> = items.iter().map(key).collect();
    sort(keys.len(), &|a, b| keys[a].cmp(&keys[b]), &mut |a, b| items.swap(a, b));
}

#[inline(never)]
fn sort(length: usize, compare: &dyn Fn(usize, usize) -> Ordering, swap: &mut dyn FnMut(usize, usize)) {
    let mut order: Vec<usize> = (0..length).collect();
    order.sort_by(|&a, &b| compare(a, b));
    for place in 0..length {
        // An item that stood before `place` has been swapped away, and `order` says where to.
        let mut from = order[place];
        while from < place {
            from = order[from];
        }
        order[place] = from;
        if from != place {
            swap(place, from);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn agrees_with_the_standard_stable_sort(mut ours: Vec<u8>) {
            let mut theirs = ours.clone();
            super::sort_by_key(&mut ours, |item| item % 7);
            theirs.sort_by_key(|item| item % 7);
            prop_assert_eq!(ours, theirs);
        }
    }
}
