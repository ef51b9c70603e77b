//! What an input holds of a mean flow, checked, and blank inside the wall.

use glam::DVec3;

use super::history::root_mean_square;
use super::options::Options;
use crate::data::{Array, Dataset, Lattice, SymmetryAxis, names};
use crate::error::{Error, Result};
use crate::estimate::layer::Verdict;
use crate::estimate::noise::{Differences, Noise};
use crate::estimate::stated::ErrorLevel;
use crate::geometry::{Wall, WallCondition};
use crate::monitor::Monitor;
use crate::numerics::vector::quantile;
use crate::text::brief;

/// The independent samples of a long experiment. A mean is no surer than its fluctuations over the root of this, and
/// that error is too smooth to show in the scatter of the vectors.
const MOST_SAMPLES: f64 = 1e4;

/// A symmetric tensor in VTK's order.
pub(super) type Tensor = [f64; 6];

/// The place in a tensor of the component with two axes.
pub(super) fn component(a: usize, b: usize) -> usize {
    [[0, 3, 5], [3, 1, 4], [5, 4, 2]][a][b]
}

pub(super) struct Measurement<'a> {
    pub lattice: &'a Lattice,
    pub wall: Option<&'a Wall>,
    /// What the wall imposes, place by place.
    pub verdict: Verdict,
    /// Wholly NaN or wholly finite at each node, as the stress is.
    pub velocity: Array,
    pub stress: Option<Array>,
    /// The standard deviation of each vector's components.
    pub uncertainty: Vec<f64>,
    /// Where the uncertainty comes from, in words.
    uncertainty_source: &'static str,
    /// The width, in spacings, of the windows that correlate the noise.
    pub window: f64,
}

/// The grid of a dataset, if it is one that the equations can be solved on.
pub(crate) fn lattice_of(data: &Dataset) -> Result<&Lattice> {
    let lattice = data.mesh.lattice().ok_or_else(|| {
        let found = data.mesh.description();
        Error::input(format!("the input is {found}, but an image or rectilinear grid is needed: make one with grid"))
    })?;
    let dims @ [nx, ny, nz] = lattice.dims();
    if dims.contains(&0) || dims.iter().filter(|&&count| count >= 3).count() < 2 {
        return Err(Error::input(format!("the grid has {nx} x {ny} x {nz} nodes: a plane of 3 x 3 or more is needed")));
    }
    Ok(lattice)
}

/// The nodes that have a vector, which show the fluid's side of a wall. A plane's third component says nothing: it
/// may be zero at every node, or missing.
pub(crate) fn measured_places(data: &Dataset, velocity_array: Option<&str>) -> Result<Vec<DVec3>> {
    let lattice = lattice_of(data)?;
    let axes = lattice.active_axes();
    let velocity = data.require(names::VELOCITY, velocity_array)?.values;
    let vectors = velocity.as_vectors();
    let is_measured = |&node: &usize| axes.iter().all(|&axis| vectors[node][axis].is_finite());
    Ok((0..lattice.len()).filter(is_measured).map(|node| lattice.point(node)).collect())
}

impl<'a> Measurement<'a> {
    /// A wall comes with the condition that the user stated, if any.
    pub fn new(
        data: &'a Dataset,
        wall: Option<(&'a Wall, Option<WallCondition>)>,
        options: &Options,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let lattice = lattice_of(data)?;
        let is_solid = wall.map_or_else(|| vec![false; lattice.len()], |(wall, _)| wall.solid_nodes(lattice));
        let axes = lattice.active_axes();
        let given = data.require(names::VELOCITY, options.velocity_array.as_deref())?;
        let velocity = blanked(&given, &is_solid, &axes).ok_or_else(|| {
            let place = if wall.is_some() { " outside the wall: check that both have the same units" } else { "" };
            Error::input(format!("array '{}' has no valid vector{place}", given.name))
        })?;
        let in_plane: Vec<usize> = axes.iter().flat_map(|&a| axes.iter().map(move |&b| component(a, b))).collect();
        let stress = data.find(names::REYNOLDS_STRESS, options.stress_array.as_deref())?;
        let stress = stress.and_then(|stress| blanked(&stress, &is_solid, &in_plane));
        let stress = stress.map(|stress| with_hoop_stress(stress, options.axis, monitor));
        match &stress {
            None => monitor.warn(
                "the input has no Reynolds stresses, so the laminar equations are solved: a turbulent flow's pressure \
                 will be wrong. Make them with statistics, or name them with stress-array",
            ),
            Some(stress) => warn_of_sign(stress.values.as_chunks().0, monitor),
        }
        let vectors = velocity.values.as_vectors();
        let judged = |wall: &Wall| {
            let verdict = Verdict::judge(wall, &data.mesh.points(), vectors, options.fluid.kinematic_viscosity());
            verdict.report(monitor);
            verdict
        };
        let verdict = wall.map_or(Verdict::Everywhere(WallCondition::None), |(wall, stated)| {
            Verdict::known(stated, data).unwrap_or_else(|| judged(wall))
        });
        let noise = Noise::of(lattice, vectors);
        let (uncertainty, uncertainty_source) = uncertainty(data, lattice, vectors, stress.as_ref(), noise, options)?;
        let wall = wall.map(|(wall, _)| wall);
        Ok(Self { lattice, wall, verdict, velocity, stress, uncertainty, uncertainty_source, window: noise.window })
    }

    pub fn report_uncertainty(&self, field: &mut Dataset, monitor: &dyn Monitor) {
        let typical = quantile(self.uncertainty.iter().copied(), 0.5).unwrap_or(0.0);
        monitor.note(&format!(
            "the velocity's uncertainty is typically {}, {}",
            brief(typical),
            self.uncertainty_source
        ));
        field.set_number("typical_velocity_uncertainty", typical);
    }

    pub fn vectors(&self) -> &[DVec3] {
        self.velocity.values.as_vectors()
    }

    /// The geometric mean of the spacings.
    pub fn spacing(&self) -> f64 {
        let axes = self.lattice.active_axes();
        axes.iter().map(|&axis| self.lattice.spacing()[axis].powf(1.0 / axes.len() as f64)).product()
    }

    /// The length of a vector's part along the grid.
    pub fn speed_of(&self, vector: DVec3) -> f64 {
        (0..3).filter(|&axis| self.lattice.dims()[axis] > 1).map(|axis| vector[axis].powi(2)).sum::<f64>().sqrt()
    }

    /// A high speed that outliers do not set, or 1 for a fluid at rest.
    pub fn typical_speed(&self) -> f64 {
        quantile(self.vectors().iter().map(|&vector| self.speed_of(vector)).filter(|&speed| speed > 0.0), 0.9)
            .unwrap_or(1.0)
    }
}

/// An array with NaN for the tuples in the solid and those that lack a `needed` component, and zero for the other
/// components that are missing. None if no tuple is left.
fn blanked(array: &Array, is_solid: &[bool], needed: &[usize]) -> Option<Array> {
    let mut values = array.values.to_vec();
    for (tuple, &is_solid) in values.chunks_mut(array.components).zip(is_solid) {
        if is_solid || needed.iter().any(|&component| !tuple[component].is_finite()) {
            tuple.fill(f64::NAN);
        } else {
            tuple.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        }
    }
    values.iter().any(|value| value.is_finite()).then(|| Array::new(&array.name, array.components, values))
}

fn warn_of_sign(stress: &[Tensor], monitor: &dyn Monitor) {
    if quantile(stress.iter().map(|tensor| tensor[..3].iter().sum()), 0.5).is_some_and(|trace| trace < 0.0) {
        monitor
            .warn("the normal Reynolds stresses are negative: give the velocity covariance, without sign or density");
    }
}

/// Two components give no stress round an axis. It equals the radial one on the axis, and is near it in jets and wakes.
fn with_hoop_stress(stress: Array, axis: Option<SymmetryAxis>, monitor: &dyn Monitor) -> Array {
    let tensors: &[Tensor] = stress.values.as_chunks().0;
    let Some(axis) = axis.filter(|_| !tensors.iter().any(|tensor| tensor[2].abs() > 0.0)) else { return stress };
    monitor.note("the input has no normal stress round the axis, so it is taken to equal the radial one");
    let mut tensors = tensors.to_vec();
    tensors.iter_mut().for_each(|tensor| tensor[2] = tensor[axis.across()]);
    Array::new(&stress.name, 6, tensors.into_flattened())
}

/// Each vector's standard deviation, and where it comes from.
fn uncertainty(
    data: &Dataset,
    lattice: &Lattice,
    velocity: &[DVec3],
    stress: Option<&Array>,
    noise: Noise,
    options: &Options,
) -> Result<(Vec<f64>, &'static str)> {
    let axes = lattice.active_axes();
    let (levels, source) = match options.uncertainty.clone().or_else(|| ErrorLevel::in_file(data)) {
        None => {
            let mut levels = noise.levels(lattice, velocity);
            for (level, tensor) in
                levels.iter_mut().zip(stress.map_or(&[][..], |stress| stress.values.as_chunks::<6>().0))
            {
                let variance = axes.iter().map(|&axis| tensor[axis]).sum::<f64>() / axes.len() as f64;
                *level = level.max((variance / MOST_SAMPLES).sqrt());
            }
            (levels, "from the scatter of the vectors")
        }
        Some(ErrorLevel::Uniform(level)) => (vec![level; lattice.len()], "as given"),
        Some(array) => {
            let is_measured: Vec<bool> = velocity.iter().map(|vector| vector.is_finite()).collect();
            let level = |(stated, estimate): (DVec3, f64)| {
                Some(root_mean_square(axes.iter().map(|&axis| stated[axis])))
                    .filter(|level| level.is_normal())
                    .unwrap_or(estimate)
            };
            let pairs = array.at_nodes(data, &is_measured)?.into_iter().zip(noise.levels(lattice, velocity));
            (pairs.map(level).collect(), "as the input states")
        }
    };
    let differences = Differences::new(lattice, velocity);
    let at = |node: usize| {
        if velocity[node].is_finite() { differences.allowing_for_outlier(node, levels[node]) } else { f64::NAN }
    };
    Ok(((0..lattice.len()).map(at).collect(), source))
}
