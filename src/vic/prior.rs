//! The prior variances of the control variables, and the preconditioner that follows from them.

use glam::DVec3;
use rayon::prelude::*;

use super::components::SCALES;
use super::controls::{Layout, Role};
use super::model::Model;
use super::panels::Strength;
use super::splines::{Field, Level, VARIANCE_PER_AXIS};
use super::survey::{Cloud, Survey};
use crate::numerics::vector::{update, wide_dot};

/// The variance of the thin and the thick boundary layer at large scales, over the squared speed outside them. With the
/// next two, chosen for the least error near the wall on simulated separated flow.
const LAYER_SHARES: [f64; 2] = [0.15, 0.03];
/// Each of a layer's two finest levels has this many times less variance than the next.
const LAYER_FALL: f64 = 6.0;
/// The particles that tell the speed outside a layer.
const LAYER_WITNESSES: usize = 12;
/// The share of the unexplained acceleration that is put down to unresolved pressure. The velocity may take the rest.
const UNRESOLVED_SHARE: f64 = 0.2;
/// The least variance of the two largest scales, over the whole field's: small groups of particles cannot see them.
const LARGE_SCALE_SHARE: f64 = 0.3;
/// Boundary values of the velocity's potential are smooth below this share of the lattice, and those of the pressure below
/// this many distances between particles.
const SMOOTH_INFLOW: f64 = 0.25;
const SMOOTH_PRESSURE: f64 = 2.0;
/// A source's strength over the flow's own motion, so wide that the data decide alone. A doublet gets twice that.
const PANEL_LATITUDE: f64 = 10.0;
/// How much stiffer than the prior the data may make a control before the preconditioner steps in. Lower, and the
/// iteration would spread changes evenly over the scales instead of as the prior asks.
const STIFFEST: f32 = 10.0;

/// The variance of every control. Zero holds a control at zero.
pub(super) struct Prior {
    pub variances: Vec<f32>,
}

impl Prior {
    pub fn new(layout: &Layout) -> Self {
        Self { variances: vec![0.0; layout.len()] }
    }

    /// Wide variances for a potential flow whose components have about this size.
    pub fn allow_potential_flow(&mut self, model: &Model, speed: f64) {
        let length = model.cells.dims.into_iter().max().unwrap_or(1) as f64;
        self.allow_boundary_values(model, &model.inflow, speed, SMOOTH_INFLOW * length);
        self.allow_panels(model, Strength::Source, speed);
        self.allow_panels(model, Strength::Vortex, speed);
        self.allow_panels(model, Strength::Doublet, 2.0 * speed);
    }

    /// The same for the pressure that the boundary and the wall impose. `distance` is that between particles.
    pub fn allow_imposed_pressure(&mut self, model: &Model, acceleration: f64, distance: f64) {
        self.allow_boundary_values(model, &model.far_pressure, acceleration, SMOOTH_PRESSURE * distance);
        self.allow_panels(model, Strength::SourceRate, acceleration);
        self.allow_panels(model, Strength::DoubletRate, 2.0 * acceleration);
    }

    fn allow_boundary_values(&mut self, model: &Model, field: &Field, slope: f64, smooth_below: f64) {
        for level in &field.levels {
            let size = level.size(&model.cells.axes);
            let deviation = slope * size * (size / smooth_below).min(1.0);
            self.set(level, &model.cells.axes, |_| deviation * deviation);
        }
    }

    fn allow_panels(&mut self, model: &Model, strength: Strength, motion: f64) {
        self.variances[model.panels.block(strength)].fill((PANEL_LATITUDE * motion).powi(2) as f32);
    }

    /// Gives a level the variance that a function of place asks of its field.
    fn set(&mut self, level: &Level, axes: &[usize], variance: impl Fn(DVec3) -> f64 + Sync) {
        let share = VARIANCE_PER_AXIS.powi(axes.len() as i32);
        let coefficients = self.variances[level.controls.clone()].par_iter_mut();
        coefficients.enumerate().for_each(|(index, entry)| *entry = (variance(level.knot(index)) / share) as f32);
    }

    /// Gives a vector's other two components the variances of its first.
    fn share(&mut self, [first, others @ ..]: &[Field; 3]) {
        for (from, to) in others.iter().flat_map(|other| first.levels.iter().zip(&other.levels)) {
            self.variances.copy_within(from.controls.clone(), to.controls.start);
        }
    }

    /// Gives each level of a field the survey's variance at its scale, or `large` if that is more, times a factor.
    fn follow(&mut self, field: &Field, cloud: &Cloud, survey: &Survey, large: f64, factor: impl Fn(&Level) -> f64) {
        for (scale, level) in field.levels.iter().enumerate() {
            let variance = survey.components.variances[scale.min(SCALES - 1)];
            let floor = if scale + 2 >= SCALES { large } else { 0.0 };
            // About as many particles as lie under a spline.
            let count = 4 << (2 * scale).min(6);
            let factor = factor(level);
            self.set(level, &cloud.axes, |place| {
                factor * floor.max(variance * survey.local_variance_at(cloud, place, count))
            });
        }
    }

    /// `variance` is that of a component of the surveyed velocity.
    pub fn allow_vorticity(&mut self, model: &Model, cloud: &Cloud, survey: &Survey, variance: f64) {
        // Removing the divergence takes the variance of one component.
        let dimensions = cloud.axes.len() as f64;
        let factor = dimensions / (dimensions - 1.0);
        self.follow(&model.vortical[0], cloud, survey, LARGE_SCALE_SHARE * variance, |_| factor);
        self.share(&model.vortical);
    }

    /// A boundary layer takes up the speed just outside it. `slips` are the particles' squared speeds over the wall.
    pub fn allow_boundary_layers(&mut self, model: &Model, cloud: &Cloud, slips: &[f64]) {
        for (layer, amount) in model.layers.iter().zip(LAYER_SHARES) {
            for (scale, level) in layer.fields[0].levels.iter().enumerate() {
                let axes: Vec<usize> = (0..3).filter(|&axis| level.dims[axis] > 1).collect();
                let share = amount * LAYER_FALL.powi((scale as i32 - 2).min(0));
                self.set(level, &axes, |knot| {
                    let near = cloud.tree.nearest(layer.place(knot), LAYER_WITNESSES);
                    share * near.iter().map(|near| slips[near.index]).sum::<f64>() / near.len() as f64
                });
            }
            self.share(&layer.fields);
        }
    }

    /// `survey` is of the acceleration that the velocity field leaves unexplained.
    pub fn allow_unresolved_pressure(&mut self, model: &Model, cloud: &Cloud, survey: &Survey) {
        // A level's gradient has 3 / (2 size²) times its own variance along each axis.
        let factor = |level: &Level| UNRESOLVED_SHARE * level.size(&cloud.axes).powi(2) / 1.5;
        self.follow(&model.unresolved, cloud, survey, 0.0, factor);
    }

    /// Half the sum of the squared controls over their variances. The gradient is replaced by its gradient.
    pub fn evaluate(&self, controls: &[f32], gradient: &mut [f32]) -> f64 {
        gradient.copy_from_slice(controls);
        update(gradient, &self.variances, |control, variance| if variance > 0.0 { control / variance } else { 0.0 });
        0.5 * wide_dot(gradient, controls)
    }

    /// The prior variances, lowered where the data make the cost far stiffer than the prior does. `stiffness` is a noisy
    /// estimate of the data's Hessian diagonal. Blocks that are not free get zero.
    pub fn preconditioner(&self, layout: &Layout, mut stiffness: Vec<f32>, is_free: impl Fn(Role) -> bool) -> Vec<f32> {
        for block in &layout.blocks {
            let values = &mut stiffness[block.controls.clone()];
            if !is_free(block.role) {
                values.fill(0.0);
                continue;
            }
            blur(values, block.dims);
            let variances = &self.variances[block.controls.clone()];
            update(values, variances, |stiffness, variance| variance / (1.0 + variance * stiffness / STIFFEST));
        }
        stiffness
    }
}

/// The binomial mean of three neighbours along each axis.
fn blur(values: &mut [f32], dims: [usize; 3]) {
    let mut stride = 1;
    for count in dims.into_iter().filter(|&count| count > 1) {
        let before = values.to_vec();
        for (stack, before) in values.chunks_exact_mut(stride * count).zip(before.chunks_exact(stride * count)) {
            for (n, value) in stack.iter_mut().enumerate() {
                let lower = before[n.checked_sub(stride).unwrap_or(n)];
                let upper = before.get(n + stride).unwrap_or(&before[n]);
                *value = 0.5 * before[n] + 0.25 * (lower + upper);
            }
        }
        stride *= count;
    }
}
