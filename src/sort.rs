//! One sort for all the short lists that are ordered by a key.
//!
//! The standard library's sorts are compiled anew for each type and closure, and that came to a twelfth of the time
//! that the optimiser spends on this crate.

/// A stable sort. It asks for each key once.
pub(crate) fn sort_by_key<T>(items: &mut [T], key: impl Fn(&T) -> usize) {
    swap_into_order(items.iter().map(key).collect(), &mut |a, b| items.swap(a, b));
}

fn swap_into_order(keys: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    let mut order: Vec<(usize, usize)> = keys.into_iter().zip(0..).collect();
    order.sort_unstable();
    for at in 0..order.len() {
        // An item that stood before `at` was swapped away, and its old position says where to.
        let mut from = order[at].1;
        while from < at {
            from = order[from].1;
        }
        order[at].1 = from;
        swap(at, from);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_gives_the_order_of_the_standard_stable_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in 0..100 {
            let mut ours: Vec<(usize, usize)> = (0..len).map(|at| (rng.usize(..9), at)).collect();
            let mut expected = ours.clone();
            expected.sort_by_key(|item| item.0);
            super::sort_by_key(&mut ours, |item| item.0);
            assert_eq!(ours, expected);
        }
    }
}
