//! What the flows before and after a time step say of it: one velocity, and the particles' accelerations.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::cells::{Vector, sweep};
use super::cost::VELOCITY;
use super::flow::{Flow, blur, project};
use super::probe::Probe;
use super::snapshot::Snapshot;
use super::survey::{mean_square, moments};

/// The two forecasts are weighed by the particles within about this many distances between them.
const WEIGHING_WIDTH: f64 = 0.8;
/// Their weights are drawn to a half as by this share of the usual evidence.
const EVEN_EVIDENCE: f32 = 0.3;
/// A forecast that leaves more than this share of the velocity's variance comes from an unrelated flow.
const UNRELATED_SHARE: f64 = 0.5;
/// A path gives the acceleration over this many turnovers each way: longer than one step lowers its noise, and the curvature
/// of its velocity costs a few hundredths.
const PATH_LENGTH: f64 = 0.3;

pub(super) struct Neighbours {
    /// The fitted flows before and after the time, the nearest first.
    pub sides: [Vec<Arc<Flow>>; 2],
    pub time: f64,
}

impl Neighbours {
    /// The velocity that they expect. None if the particles contradict it, as when the frames are not time-resolved.
    pub fn forecast(&self, snapshot: &Snapshot, turnover_rate: f64) -> Option<Vector> {
        let nearest = self.sides.iter().filter_map(|side| side.first());
        let forecasts = nearest.map(|flow| flow.forecast(self.time, turnover_rate, &snapshot.cells));
        let mut velocity = forecasts.reduce(|before, after| weighed(snapshot, before, &after))?;
        project(&snapshot.cells, &snapshot.fluid_shares, &mut velocity);
        let left = mean_square(&snapshot.departures(&velocity), |_| true);
        let is_finite = velocity.iter().flatten().all(|value| value.is_finite());
        (is_finite && left <= UNRELATED_SHARE * moments(&snapshot.data.values[VELOCITY], |_| true).1)
            .then_some(velocity)
    }

    /// The slope of the velocity along each particle's path through the flows, in the lattice's units, and the sum of its
    /// squared times, which is its precision. NaN where the path meets none. `velocity` is the present one.
    pub fn accelerations(&self, snapshot: &Snapshot, velocity: &Vector, turnover_rate: f64) -> (Vec<DVec3>, Vec<f64>) {
        let cells = &*snapshot.cells;
        let slope = |&place: &DVec3| {
            let own = cells.units.restored(Probe::new(cells, place).vector(cells, velocity));
            let follow =
                |side: &Vec<Arc<Flow>>| self.path(side, cells.position(place), own, PATH_LENGTH / turnover_rate);
            let paths = self.sides.each_ref().map(follow);
            // A lopsided path would give the acceleration of another time.
            let length = paths[0].len().min(paths[1].len()).max(1);
            let points = || paths.iter().flat_map(|path| path.iter().take(length));
            let moment: DVec3 = points().map(|&(offset, velocity)| offset * (velocity - own)).sum();
            let precision: f64 = points().map(|(offset, _)| offset * offset).sum();
            (moment / (precision * cells.units.acceleration()), precision)
        };
        snapshot.data.cloud.places.par_iter().map(slope).unzip()
    }

    /// The times from now and the velocities of a parcel in the flows of one side, while it is in view.
    fn path(&self, side: &[Arc<Flow>], mut position: DVec3, mut velocity: DVec3, duration: f64) -> Vec<(f64, DVec3)> {
        let mut path: Vec<(f64, DVec3)> = Vec::new();
        for flow in side {
            let offset = flow.time - self.time;
            let step = offset - path.last().map_or(0.0, |&(before, _)| before);
            position += step * velocity.midpoint(flow.velocity_at(position + step * velocity));
            velocity = flow.velocity_at(position);
            if !velocity.is_finite() || (offset.abs() > duration && !path.is_empty()) {
                break;
            }
            path.push((offset, velocity));
        }
        path
    }
}

/// At each place, the mean of two forecasts that best predicts the particles nearby. Each is poor where its fluid has just
/// entered, and there the other has seen that fluid for long.
fn weighed(snapshot: &Snapshot, mut first: Vector, second: &Vector) -> Vector {
    let Snapshot { cells, data, .. } = snapshot;
    let [first_misses, second_misses] = [&first, second].map(|forecast| snapshot.departures(forecast));
    let mut for_second = cells.scalar();
    let mut evidence = cells.scalar();
    for n in (0..data.len()).filter(|&n| !data.is_held_out[n]) {
        let probe = Probe::new(cells, data.cloud.places[n]);
        let difference = first_misses[n] - second_misses[n];
        probe.spread(cells, &mut for_second, None, first_misses[n].dot(difference) as f32);
        probe.spread(cells, &mut evidence, None, difference.length_squared() as f32);
    }
    // Twice, which rounds the weights' peak.
    for sums in [&mut for_second, &mut evidence] {
        (0..2).for_each(|_| blur(cells, sums, WEIGHING_WIDTH * snapshot.distance / 2_f64.sqrt()));
    }
    let usual = evidence.iter().map(|&sum| f64::from(sum)).sum::<f64>() / cells.len() as f64;
    let even = (EVEN_EVIDENCE * usual as f32).max(f32::MIN_POSITIVE);
    sweep(&mut for_second, [(&evidence, 0)], move |sum, [all]| ((sum + 0.5 * even) / (all + even)).clamp(0.0, 1.0));
    for (component, other) in first.iter_mut().zip(second) {
        sweep(component, [(other, 0), (&for_second, 0)], |own, [other, share]| own + share * (other - own));
    }
    first
}
