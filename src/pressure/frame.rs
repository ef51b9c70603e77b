//! The pressure of one frame, from its measured arrays to the output's.

use std::sync::Arc;

use glam::DVec3;

use super::advice;
use super::boundary::Boundary;
use super::fit::Fit;
use super::history::History;
use super::integration::Integration;
use super::measured::{BODY_FORCE_FIELD, Measured, SOURCE_FIELD, source_of};
use super::momentum::{Gradient, Momentum};
use super::options::{Options, Source, Values};
use super::reuse::{PlacedWall, Region, Reuse};
use super::uncertainty::Errors;
use super::wall::{NearWall, fitted_heights};
use super::weights::{prior_variances, robust_trust, squared_misfits, trust_of};
use crate::data::{Array, Dataset, Field, names};
use crate::error::Result;
use crate::geometry::{Wall, WallCondition};
use crate::loads::forget_pressure;
use crate::monitor::Monitor;

/// Point array: the r.m.s., over a node's edges, of the measured gradient less the fitted one.
const MISFIT: &str = "gradient_misfit";

/// The dataset with its pressure, for a frame that stands alone.
pub(crate) fn solve(
    data: &Dataset,
    wall: Option<(&Arc<Wall>, WallCondition)>,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<Dataset> {
    Frame {
        data,
        wall,
        history: None,
        source: source_of(data, options, false)?,
        options,
        reuse: &Reuse::default(),
        monitor,
    }
    .solve(false)
}

pub(super) struct Frame<'a> {
    pub data: &'a Dataset,
    pub wall: Option<(&'a Arc<Wall>, WallCondition)>,
    pub history: Option<&'a History>,
    pub source: Source,
    pub options: &'a Options,
    pub reuse: &'a Reuse,
    pub monitor: &'a dyn Monitor,
}

impl Frame<'_> {
    /// `is_tied` says that a reference will fix each region's constant afterwards.
    pub fn solve(&self, is_tied: bool) -> Result<Dataset> {
        let Self { data, options, monitor, .. } = *self;
        let measured = self.measured()?;
        let placed = self.place_wall()?;
        let near_wall = placed.as_ref().map(|placed| &placed.near);
        let with_data = self.region_with_data(&measured, placed.as_deref())?;

        monitor.advance("pressure gradient", 0.0)?;
        let momentum = self.momentum(&with_data, near_wall);
        let gradient = momentum.gradient(&measured);
        let region = self.region_with_gradient(&with_data, &gradient, placed.as_deref())?;
        let values = gradient.values.as_vectors();

        let errors = Errors::new(options, data, self.source, &region.has_value)?;
        let heights = self.wall_heights(near_wall);
        let prior =
            prior_variances(&*region.domain, &gradient, &heights, errors.as_ref().and_then(Errors::uneven_levels));
        let increments = (options.wants_misfit || !self.is_plain_gradient()).then(|| region.domain.increments(values));
        let trust = self.trust(&region, values, increments.as_deref().filter(|_| self.is_robust()), prior)?;

        monitor.advance("pressure", 0.0)?;
        let boundary = Boundary::new(options, data, &measured, &region, trust.as_deref())?;
        let integration = Integration::new(&region, trust, boundary, options.control, monitor);
        let solution = integration.solve(values, &measured)?;
        advice::check_pressure(&solution.pressure, if is_tied { 0 } else { integration.floating_regions() }, monitor)?;

        let mut output = self.output(&gradient);
        solution.outcome.report("pressure", &mut output, monitor);
        if let Some(increments) = &increments {
            let squares = squared_misfits(&*region.domain, increments, &solution.pressure);
            output.point_data.set(Array::scalars(MISFIT, squares.into_iter().map(f64::sqrt).collect()));
        }
        if let Some(errors) = &errors {
            let error_of = |disturbed: &Measured| {
                integration.change(&solution, momentum.gradient(disturbed).values.as_vectors(), disturbed)
            };
            for array in errors.propagate(&measured, &solution.pressure, error_of, monitor)? {
                output.point_data.set(array);
            }
        }
        Ok(output.with(Array::scalars(names::PRESSURE.name, solution.pressure)))
    }

    fn is_robust(&self) -> bool {
        self.options.is_robust.unwrap_or(self.source != Source::Gradient)
    }

    fn is_plain_gradient(&self) -> bool {
        self.source == Source::Gradient && !self.is_robust()
    }

    fn measured(&self) -> Result<Measured> {
        advice::check_size(&self.data.mesh, self.is_plain_gradient(), self.monitor)?;
        let measured = Measured::new(self.data, self.source, self.history, self.options)?;
        advice::describe_terms(&measured, self.options, self.monitor);
        Ok(measured)
    }

    fn place_wall(&self) -> Result<Option<Arc<PlacedWall>>> {
        self.wall.map(|(wall, condition)| self.reuse.wall(&self.data.mesh, wall, condition)).transpose()
    }

    fn momentum<'a>(&'a self, region: &'a Region, wall: Option<&'a NearWall>) -> Momentum<'a> {
        Momentum {
            domain: &*region.domain,
            has_value: &region.has_value,
            options: self.options,
            history: self.history,
            grid_velocity: self
                .history
                .and_then(|history| history.grid_velocity(|| self.data.mesh.points().into_owned())),
            wall,
        }
    }

    fn region_with_data(&self, measured: &Measured, placed: Option<&PlacedWall>) -> Result<Arc<Region>> {
        let has_value = advice::nodes_with_data(measured, placed.map(|placed| &placed.near.is_solid[..]))?;
        self.reuse.region(0, &self.data.mesh, &has_value, placed, self.options.uses_metric)
    }

    fn region_with_gradient(
        &self,
        with_data: &Arc<Region>,
        gradient: &Gradient,
        placed: Option<&PlacedWall>,
    ) -> Result<Arc<Region>> {
        let values = gradient.values.as_vectors();
        let stranded = gradient.guessed.iter().filter(|&&node| !values[node].is_finite()).count();
        if stranded == 0 {
            return Ok(with_data.clone());
        }
        advice::warn_of_stranded(stranded, &with_data.has_value, self.monitor);
        let has_value: Vec<bool> = values.iter().map(|value| value.is_finite()).collect();
        self.reuse.region(1, &self.data.mesh, &has_value, placed, self.options.uses_metric)
    }

    /// Each edge's trust: by the prior variances, and then robustly if the increments are given.
    fn trust(
        &self,
        region: &Region,
        gradient: &[DVec3],
        increments: Option<&[f64]>,
        prior: Option<Vec<f64>>,
    ) -> Result<Option<Vec<f64>>> {
        let trust = prior.as_ref().map(|variances| trust_of(&*region.domain, variances));
        let Some(increments) = increments else { return Ok(trust) };
        let weighted = trust.map(|trust| Fit::new(region.domain.clone(), Some(trust), Vec::new()));
        robust_trust(
            weighted.as_ref().unwrap_or_else(|| region.plain_fit()),
            gradient,
            increments,
            prior.as_deref(),
            self.monitor,
        )
    }

    /// The nodes near a wall, each with its height in spacings.
    fn wall_heights(&self, near_wall: Option<&NearWall>) -> Vec<(usize, f64)> {
        match near_wall.filter(|_| self.data.mesh.lattice().is_some()) {
            _ if self.is_plain_gradient() => Vec::new(),
            Some(near) => near.heights(),
            None => fitted_heights(self.data),
        }
    }

    /// The input, with what was used and without what an earlier solve left.
    fn output(&self, gradient: &Gradient) -> Dataset {
        let mut output = self.data.clone();
        forget_pressure(&mut output);
        output.point_data.remove(MISFIT);
        output.point_data.set(Array::new(names::PRESSURE_GRADIENT.name, 3, gradient.values.clone()));
        if matches!(self.options.dirichlet.values, Values::Array(_) | Values::Bernoulli { total_pressure: Some(_) }) {
            output.set_text(names::PRESSURE_REFERENCE, "boundary");
        }
        if self.source != Source::Gradient {
            output.fields.insert(BODY_FORCE_FIELD.into(), Field::Numbers(self.options.body_force.to_array().into()));
        }
        output.set_text(SOURCE_FIELD, self.source.name());
        self.options.fluid.record(&mut output);
        self.wall.iter().for_each(|(_, condition)| condition.record(&mut output));
        output
    }
}
