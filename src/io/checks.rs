//! Warns where the physics of what was read shows a wrong sign or unit.

use glam::DVec3;

use crate::data::{Dataset, Lattice, Series, names};
use crate::monitor::Monitor;
use crate::text::brief;

/// The nodes or particles that a check looks at, however many there are.
const SAMPLE: usize = 20_000;
/// The frames that are tried for one with vectors.
const TRIED_FRAMES: usize = 4;
/// A correlation within this many standard errors of zero may be chance.
const SIGNIFICANCE: f64 = 4.0;
/// Where the divergence's terms have less than this share of the gradient's square, as in a shear flow, they are noise.
const LEAST_STRETCHING: f64 = 1e-4;
/// The terms of the divergence correlate by -1 in a plane flow and by -0.5 in a slice of isotropic turbulence, and a
/// flip changes the sign.
const FLIPPED_CORRELATION: f64 = 0.3;
/// The shear stress opposes the mean shear nearly everywhere, so a wrong sign gives a correlation close to 1.
const WRONG_STRESS_CORRELATION: f64 = 0.6;
const WRONG_COMPONENT_CORRELATION: f64 = -0.5;
/// Noise and curved paths explain this ratio of two speeds, and no wrong unit does.
const AGREEING_SPEEDS: std::ops::Range<f64> = 0.8..1.25;

pub(super) fn check(series: &dyn Series, monitor: &dyn Monitor) {
    let with_vectors = |index: usize| {
        let frame = series.frame(index).ok()?;
        let velocity = frame.find(names::VELOCITY, None).ok()?;
        let is_blank =
            velocity.as_ref().is_some_and(|it| !it.values.as_vectors().iter().any(|vector| vector.is_finite()));
        (!is_blank).then_some((index, frame, velocity))
    };
    let Some((index, first, Some(velocity))) = (0..series.frame_count().min(TRIED_FRAMES)).find_map(with_vectors)
    else {
        return;
    };
    match first.mesh.lattice() {
        Some(lattice) => {
            let gradients = gradients(lattice, velocity.values.as_vectors());
            check_divergence(lattice, &gradients, monitor);
            check_shear_stress(&first, &gradients, monitor);
        }
        None => {
            let second = (series.frame_count() > index + 1).then(|| series.frame(index + 1).ok()).flatten();
            check_tracks(&[Some(first), second].into_iter().flatten().collect::<Vec<_>>(), monitor);
        }
    }
}

/// Nodes, each with the velocity's derivative along each axis.
fn gradients(lattice: &Lattice, velocity: &[DVec3]) -> Vec<(usize, [DVec3; 3])> {
    let dims = lattice.dims();
    let strides = lattice.strides();
    let along = |node: usize, axis: usize| {
        let index = lattice.indices(node)[axis];
        let places = &lattice.axes()[axis];
        if dims[axis] == 1 {
            return Some(DVec3::ZERO);
        }
        let span = places.get(index + 1)? - places[index.checked_sub(1)?];
        Some((velocity[node + strides[axis]] - velocity[node - strides[axis]]) / span).filter(|slope| slope.is_finite())
    };
    // An odd step spreads the sample over grids of even size.
    let nodes = (0..lattice.len()).step_by((lattice.len() / SAMPLE) | 1);
    nodes.filter_map(|node| Some((node, [along(node, 0)?, along(node, 1)?, along(node, 2)?]))).collect()
}

/// The correlation about zero, in which no outlier weighs more than the ninth decile. Zero if chance explains it.
fn correlation(pairs: &[[f64; 2]]) -> f64 {
    let limit = |side: usize| {
        let mut sizes: Vec<f64> = pairs.iter().map(|pair| pair[side].abs()).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        sizes.get(sizes.len() * 9 / 10).copied().unwrap_or(0.0)
    };
    let limits = [limit(0), limit(1)];
    let clipped = pairs.iter().map(|pair| [0, 1].map(|side| pair[side].max(-limits[side]).min(limits[side])));
    let sums: DVec3 = clipped.map(|[a, b]| DVec3::new(a * b, a * a, b * b)).sum();
    let correlation = sums.x / (sums.y.sqrt() * sums.z.sqrt());
    if correlation.abs() * (pairs.len() as f64).sqrt() > SIGNIFICANCE { correlation } else { 0.0 }
}

/// The terms of the divergence cancel, and in a slice of a 3D flow they still tend to. A wrong sign makes them agree.
fn check_divergence(lattice: &Lattice, gradients: &[(usize, [DVec3; 3])], monitor: &dyn Monitor) {
    let terms: Vec<DVec3> = gradients.iter().map(|(_, [x, y, z])| DVec3::new(x.x, y.y, z.z)).collect();
    let whole: f64 = gradients.iter().flat_map(|(_, slopes)| slopes).map(|slope| slope.length_squared()).sum();
    if terms.iter().map(|terms| terms.length_squared()).sum::<f64>() < LEAST_STRETCHING * whole {
        return;
    }
    let agreement = |a: usize| correlation(&terms.iter().map(|t| [t[a], t.element_sum() - t[a]]).collect::<Vec<_>>());
    let axes = lattice.active_axes();
    // In a plane either axis may be the one at fault, and it is nearly always the second.
    let suspects = axes.iter().skip(usize::from(axes.len() < 3)).map(|&axis| (agreement(axis), axis));
    if let Some((agreement, axis)) =
        suspects.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|&(value, _)| value > FLIPPED_CORRELATION)
    {
        let name = ["x", "y", "z"][axis];
        let component = ["u", "v", "w"][axis];
        monitor.warn(&format!(
            "an axis is likely flipped: d{component}/d{name} adds to the divergence where it should cancel it \
             (correlation {agreement:.2}). If {component} points against {name}, give --negate={component}, and \
             --flip={name} as well if it is the axis that is the wrong way round"
        ));
    }
}

/// Turbulence takes energy from the mean flow, so the shear covariance mostly opposes the mean shear.
fn check_shear_stress(data: &Dataset, gradients: &[(usize, [DVec3; 3])], monitor: &dyn Monitor) {
    let Ok(Some(stress)) = data.find(names::REYNOLDS_STRESS, None) else { return };
    let pairs = gradients.iter().map(|(node, [x, y, _])| [stress.values[6 * node + 3], x.y + y.x]);
    let agreement = correlation(&pairs.filter(|pair| pair[0].is_finite()).collect::<Vec<_>>());
    if agreement > WRONG_STRESS_CORRELATION {
        monitor.warn(&format!(
            "the Reynolds shear stress has the sign of the mean shear (correlation {agreement:.2}), so its column may \
             hold minus the covariance: if so, give --columns=uv=-NAME"
        ));
    }
}

/// Pairs of a track's own velocity and that between two of its positions.
fn track_velocities(frames: &[Dataset]) -> Option<Vec<[DVec3; 2]>> {
    let every = ((frames[0].mesh.point_count() / SAMPLE) | 1) as i64;
    let mut rows = Vec::new();
    for frame in frames {
        let [ids, times, velocity] =
            [names::TRACK_ID, names::TIME, names::VELOCITY].map(|q| frame.find(q, None).ok().flatten());
        let ids = ids?.values;
        let times = times?.values;
        let velocity = velocity?.values;
        let points = frame.mesh.points();
        let sampled = (0..points.len()).filter(|&row| ids[row] as i64 % every == 0);
        rows.extend(sampled.map(|row| (ids[row], times[row], points[row], velocity.as_vectors()[row])));
    }
    rows.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let steps = rows.iter().zip(rows.iter().skip(1)).filter(|(a, b)| a.0 == b.0);
    let pairs = steps.map(|(a, b)| [0.5 * (a.3 + b.3), (b.2 - a.2) / (b.1 - a.1)]);
    Some(pairs.filter(|pair| pair.iter().all(|v| v.is_finite() && *v != DVec3::ZERO)).collect())
}

fn check_tracks(frames: &[Dataset], monitor: &dyn Monitor) {
    let Some(pairs) = track_velocities(frames).filter(|pairs| !pairs.is_empty()) else { return };
    let mut ratios: Vec<f64> = pairs.iter().map(|[own, moved]| moved.length() / own.length()).collect();
    ratios.sort_unstable_by(f64::total_cmp);
    let ratio = ratios[ratios.len() / 2];
    if !AGREEING_SPEEDS.contains(&ratio) {
        monitor.warn(&format!(
            "the velocities disagree with the positions and times, by which the particles move {} times as fast: \
             check --length-unit, --velocity-unit and --frame-rate",
            brief(ratio)
        ));
    }
    for (axis, component) in ["u", "v", "w"].into_iter().enumerate() {
        if correlation(&pairs.iter().map(|[own, moved]| [own[axis], moved[axis]]).collect::<Vec<_>>())
            < WRONG_COMPONENT_CORRELATION
        {
            monitor
                .warn(&format!("{component} disagrees in sign with how the particles move: give --negate={component}"));
        }
    }
}
