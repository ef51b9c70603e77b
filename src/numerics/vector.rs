//! Operations on long vectors, on all cores. Sums are taken in fixed blocks, so threads do not change their rounding.

use rayon::prelude::*;

use super::simd::dispatch;

/// The numbers that one task takes: enough to hide the cost of handing it over.
pub(crate) const BLOCK: usize = 1 << 14;

/// The values that are enough for a quantile: they place it to half a percent of them.
pub(crate) const SAMPLES: usize = 1 << 13;

/// A long vector of zeros, written on all cores. Pages left for the system to clear fault twice if they are read first.
pub(crate) fn zeros<T: Copy + Default + Send>(count: usize) -> Vec<T> {
    rayon::iter::repeat_n(T::default(), count).with_min_len(4 * BLOCK).collect()
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    wide_dot(a, b)
}

/// The dot product of vectors of either precision, summed in double.
pub(crate) fn wide_dot<T: Copy + Sync + Into<f64>>(a: &[T], b: &[T]) -> f64 {
    if a.len() <= BLOCK {
        return block_dot(a, b);
    }
    let sums: Vec<f64> = a.par_chunks(BLOCK).zip(b.par_chunks(BLOCK)).map(|(a, b)| block_dot(a, b)).collect();
    sums.iter().sum()
}

fn block_dot<T: Copy + Into<f64>>(a: &[T], b: &[T]) -> f64 {
    let (a_lanes, a_rest) = a.as_chunks::<16>();
    let (b_lanes, b_rest) = b.as_chunks::<16>();
    let sums = dispatch(
        #[inline(always)]
        || {
            let mut sums = [0.0; 16];
            for (a, b) in a_lanes.iter().zip(b_lanes) {
                for lane in 0..16 {
                    sums[lane] += a[lane].into() * b[lane].into();
                }
            }
            sums
        },
    );
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(&a, &b)| a.into() * b.into()).sum::<f64>()
}

/// `target += factor * source`
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    update(target, source, move |target, source| target + factor * source);
}

/// Replaces each number of `target` by a function of it and of its fellow in `source`.
pub(crate) fn update<T: Copy + Send, S: Copy + Sync>(
    target: &mut [T],
    source: &[S],
    rule: impl Fn(T, S) -> T + Sync + Copy,
) {
    let block = |target: &mut [T], source: &[S]| {
        dispatch(
            #[inline(always)]
            move || {
                for (target, &source) in target.iter_mut().zip(source) {
                    *target = rule(*target, source);
                }
            },
        );
    };
    if target.len() <= BLOCK {
        return block(target, source);
    }
    target.par_chunks_mut(BLOCK).zip(source.par_chunks(BLOCK)).for_each(|(target, source)| block(target, source));
}

/// The values whose marks are set.
pub(crate) fn picked<T>(mut values: Vec<T>, marks: &[bool]) -> Vec<T> {
    let mut marks = marks.iter();
    values.retain(|_| marks.next() == Some(&true));
    values
}

/// The value below which the given share of the finite values lie. None if there are none.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.retain(|value| value.is_finite());
    let rank = (share * values.len().checked_sub(1)? as f64).round() as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

/// The middle one of the finite values.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}

/// All the values if they are few, or else enough for a quantile.
pub(crate) fn sample<T: Copy>(values: &[T]) -> impl Iterator<Item = T> {
    sample_indices(values.len(), SAMPLES).map(move |index| values[index])
}

/// All indices below `count`, or `most` of them. Steps of the golden ratio avoid a grid's own periods.
pub(crate) fn sample_indices(count: usize, most: usize) -> impl Iterator<Item = usize> {
    const GOLDEN_TURN: u64 = 0x9e37_79b9_7f4a_7c15;
    let spread = move |n: usize| ((u128::from((n as u64).wrapping_mul(GOLDEN_TURN)) * count as u128) >> 64) as usize;
    (0..count.min(most)).map(move |n| if count > most { spread(n) } else { n })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random_values;

    #[test]
    fn kernels_match_plain_loops() {
        for count in [0, 5, 16, 1000, 3 * BLOCK + 7] {
            let (a, mut b) = (random_values(count, 1), random_values(count, 2));
            assert!((dot(&a, &b) - a.iter().zip(&b).map(|(a, b)| a * b).sum::<f64>()).abs() < 1e-10);
            let expected: Vec<f64> = a.iter().zip(&b).map(|(a, b)| b + 0.3 * a).collect();
            add_scaled(&mut b, 0.3, &a);
            assert_eq!(b, expected);
        }
    }

    #[test]
    fn a_sample_sees_every_column_of_a_grid() {
        let columns: Vec<f64> = (0..1 << 20).map(|node| f64::from(node % 1024)).collect();
        assert!((quantile(sample(&columns), 0.75).unwrap() - 768.0).abs() < 4.0);
        assert!(sample(&columns[..900]).eq(columns[..900].iter().copied()));
    }

    #[test]
    fn a_quantile_leaves_out_missing_values() {
        assert_eq!(quantile([3.0, f64::NAN, 1.0, 2.0], 0.5), Some(2.0));
        assert_eq!(quantile([f64::NAN], 0.5), None);
    }
}
