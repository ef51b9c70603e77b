//! The pressure of one frame, from its measured arrays to the output's.

use std::sync::Arc;

use glam::DVec3;

use super::advice;
use super::boundary::Boundary;
use super::error_bar::Witnesses;
use super::integration::Integration;
use super::measured::{Measured, source_of};
use super::momentum::{Gradient, Momentum};
use super::options::{Options, Source, Values};
use super::refine::{Refiner, noise_of};
use super::reuse::{PlacedWall, Region, Reuse};
use super::time::History;
use super::uncertainty::Errors;
use super::wall::fitted_heights;
use super::weights::{Prior, Reweighting, squared_misfits};
use crate::data::{Array, Buffer, Dataset, forget_pressure, names};
use crate::error::Result;
use crate::estimate::layer::Verdict;
use crate::estimate::stated::ErrorLevel;
use crate::geometry::{Wall, WallCondition, flat_axes};
use crate::monitor::Monitor;

/// Point array: the r.m.s., over a node's edges, of the measured gradient less the fitted one.
const MISFIT: &str = "gradient_misfit";

/// The dataset with its pressure, for a frame that stands alone. The wall is no-slip unless the data record a verdict.
pub(crate) fn solve(
    data: &Dataset,
    wall: Option<&Arc<Wall>>,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<Dataset> {
    let reuse = Reuse::default();
    let verdict = Verdict::known(None, data).unwrap_or(Verdict::Everywhere(WallCondition::NoSlip));
    let wall = wall.map(|wall| reuse.wall(&data.mesh, wall, &verdict)).transpose()?;
    let source = source_of(data, options, false)?;
    Frame {
        data,
        wall: wall.as_deref(),
        history: None,
        mean: None,
        source,
        options,
        is_tied: false,
        reuse: &reuse,
        monitor,
    }
    .solve()
}

pub(super) struct Frame<'a> {
    pub data: &'a Dataset,
    pub wall: Option<&'a PlacedWall>,
    pub history: Option<&'a History>,
    /// The mean velocity, for a snapshot.
    pub mean: Option<&'a Buffer>,
    pub source: Source,
    pub options: &'a Options,
    /// Whether a reference will fix each region's constant afterwards.
    pub is_tied: bool,
    pub reuse: &'a Reuse,
    pub monitor: &'a dyn Monitor,
}

struct Weighting {
    /// Each edge's, or None if all are alike.
    trust: Option<Vec<f64>>,
    /// That of the last fit which served to find them.
    rough_pressure: Option<Vec<f64>>,
}

impl Frame<'_> {
    pub fn solve(&self) -> Result<Dataset> {
        let Self { data, options, monitor, .. } = *self;
        let measured = self.measured()?;
        let with_data = self.region_with_data(&measured)?;
        let levels = self.stated_levels(&with_data)?;
        let errors = Errors::new(options, data, self.source, &with_data.has_value)?;

        monitor.advance("pressure gradient", 0.0)?;
        let refiner = self.refiner(&with_data, &measured, levels.as_deref());
        let momentum = self.momentum(&with_data);
        let refined = refiner.refined(&measured)?;
        let gradient = momentum.gradient(&refined);
        let region = self.region_with_gradient(&with_data, &gradient)?;
        let values = gradient.values.as_vectors();

        let wants_misfit = options.wants_misfit || options.uncertainty.is_whole || !self.is_plain_gradient();
        let increments = wants_misfit.then(|| region.domain.increments(values));
        let Weighting { trust, rough_pressure } =
            self.weighting(&region, &gradient, increments.as_deref(), levels.as_deref())?;

        monitor.advance("pressure", 0.0)?;
        let boundary = Boundary::new(options, data, &refined, &region, trust.as_deref())?;
        let integration = Integration::new(&region, trust, boundary, options.control, monitor);
        let solution = integration.solve(values, &refined, rough_pressure)?;
        let pressure = &solution.pressure;
        advice::check_pressure(pressure, if self.is_tied { 0 } else { integration.floating_regions() }, monitor)?;

        let mut output = self.output(&gradient, &refiner);
        solution.outcome.report("pressure", &mut output, monitor);
        advice::check_plane(&output, &measured, monitor);
        let misfit = increments
            .map(|increments| self.misfit(&measured, values, squared_misfits(&*region.domain, &increments, pressure)));
        misfit.iter().for_each(|misfit| output.point_data.set(misfit.clone()));
        if options.uncertainty.is_whole {
            let witnesses = Witnesses {
                data,
                options,
                region: &region,
                integration: &integration,
                measured: &measured,
                noise: refiner.noise,
                gradient: values,
                pressure,
                misfit: misfit.as_ref().map_or(&[], |misfit| &misfit.values),
                nearness: region.nearness(&self.wall_heights()),
                gradient_of: &|other| Ok(momentum.gradient(&refiner.refined(other)?).values),
                monitor,
            };
            witnesses.budget()?.write(pressure, &mut output, monitor);
        } else if let Some(errors) = errors {
            let error_of = |disturbed: &Measured| {
                let refined = refiner.refined(disturbed)?;
                integration.change(&solution, momentum.gradient(&refined).values.as_vectors(), &refined)
            };
            errors
                .propagate(&measured, pressure, error_of, monitor)?
                .into_iter()
                .for_each(|array| output.point_data.set(array));
        }
        Ok(output.with(Array::scalars(names::PRESSURE.name, solution.pressure)))
    }

    fn is_plain_gradient(&self) -> bool {
        self.source == Source::Gradient && self.options.is_robust != Some(true)
    }

    /// Whether `grid` made the data from scattered samples.
    fn is_regression(&self) -> bool {
        self.data.number(names::ERROR_CORRELATION_LENGTH).is_some()
    }

    /// Whether the errors are those of too few samples here and there, rather than of a term that a whole region lacks.
    fn has_local_errors(&self) -> bool {
        self.source == Source::Acceleration || (self.is_regression() && self.source != Source::Snapshot)
    }

    fn measured(&self) -> Result<Measured> {
        advice::check_size(&self.data.mesh, self.is_plain_gradient(), self.monitor)?;
        let measured = Measured::new(self.data, self.source, self.history, self.options)?;
        advice::describe_terms(&measured, self.options, self.monitor);
        Ok(measured)
    }

    /// The size of the source's error at each node, where an array gives it: one that was named, or the file's own.
    fn stated_levels(&self, region: &Region) -> Result<Option<Vec<f64>>> {
        let stated = &self.options.uncertainty;
        // What `grid` finds from a few hundred particles is too coarse a map to weigh by.
        let takes_own = self.options.is_robust.is_none() && !self.is_regression();
        let level = match self.source.is_given() {
            true => stated.acceleration.clone(),
            false => stated.velocity.clone().or_else(|| ErrorLevel::in_file(self.data).filter(|_| takes_own)),
        };
        let Some(level @ ErrorLevel::Array(_)) = level else { return Ok(None) };
        let levels = level.at_nodes(self.data, &region.has_value)?;
        Ok(Some(
            levels
                .iter()
                .zip(&region.has_value)
                .map(|(level, &counts)| if counts { level.length() } else { f64::NAN })
                .collect(),
        ))
    }

    fn refiner<'a>(&'a self, region: &'a Region, measured: &Measured, levels: Option<&'a [f64]>) -> Refiner<'a> {
        Refiner {
            region,
            wall: self.wall,
            history: self.history,
            mean: self.mean,
            noise: noise_of(region, measured),
            levels,
            removes_noise: self.options.removes_noise,
            monitor: self.monitor,
        }
    }

    fn momentum<'a>(&'a self, region: &'a Region) -> Momentum<'a> {
        Momentum {
            domain: &*region.domain,
            has_value: &region.has_value,
            options: self.options,
            grid_velocity: self
                .history
                .and_then(|history| history.grid_velocity(|| self.data.mesh.points().into_owned())),
            wall: self.wall.map(|placed| &placed.near),
        }
    }

    fn region_with_data(&self, measured: &Measured) -> Result<Arc<Region>> {
        let has_value = advice::nodes_with_data(measured, self.wall.map(|placed| &placed.near.is_solid[..]))?;
        self.reuse.region(0, &self.data.mesh, &has_value, self.wall, self.options.uses_metric)
    }

    fn region_with_gradient(&self, with_data: &Arc<Region>, gradient: &Gradient) -> Result<Arc<Region>> {
        let values = gradient.values.as_vectors();
        let stranded = gradient.guessed.iter().filter(|&&node| !values[node].is_finite()).count();
        if stranded == 0 {
            return Ok(with_data.clone());
        }
        advice::warn_of_stranded(stranded, &with_data.has_value, self.monitor);
        let has_value: Vec<bool> = values.iter().map(|value| value.is_finite()).collect();
        self.reuse.region(1, &self.data.mesh, &has_value, self.wall, self.options.uses_metric)
    }

    fn weighting(
        &self,
        region: &Region,
        gradient: &Gradient,
        increments: Option<&[f64]>,
        levels: Option<&[f64]>,
    ) -> Result<Weighting> {
        let heights = self.wall_heights();
        let prior = Prior::new(&*region.domain, gradient, &heights, levels);
        let is_plain = self.is_plain_gradient() || self.options.is_robust == Some(false);
        let Some(increments) = increments.filter(|_| !is_plain) else {
            return Ok(Weighting { trust: prior.trust(&*region.domain), rough_pressure: None });
        };
        let mut fits = Reweighting {
            plain: region.plain_fit(),
            gradient: gradient.values.as_vectors(),
            increments,
            prior: &prior,
            monitor: self.monitor,
            pressure: None,
        };
        let is_robust = self.options.is_robust.unwrap_or(self.has_local_errors());
        let trust = if is_robust { fits.robust()? } else { fits.adaptive(region.nearness(&heights))? };
        Ok(Weighting { trust, rough_pressure: fits.pressure })
    }

    /// The nodes near a wall, each with its height in spacings.
    fn wall_heights(&self) -> Vec<(usize, f64)> {
        match self.wall.filter(|_| self.data.mesh.lattice().is_some()) {
            _ if self.is_plain_gradient() => Vec::new(),
            Some(placed) => placed.near.heights(),
            None => fitted_heights(self.data),
        }
    }

    fn misfit(&self, measured: &Measured, gradient: &[DVec3], squares: Vec<f64>) -> Array {
        advice::check_misfit(
            measured,
            gradient,
            &squares,
            3 - flat_axes(self.data.mesh.bounds()).count(),
            self.monitor,
        );
        Array::scalars(MISFIT, squares.into_iter().map(f64::sqrt).collect())
    }

    /// The input, with what was used and without what an earlier solve left.
    fn output(&self, gradient: &Gradient, refiner: &Refiner) -> Dataset {
        let mut output = self.data.clone();
        forget_pressure(&mut output);
        output.point_data.remove(MISFIT);
        output.point_data.set(Array::new(names::PRESSURE_GRADIENT.name, 3, gradient.values.clone()));
        refiner.noise.inspect(|noise| noise.record(&mut output));
        if matches!(self.options.dirichlet.values, Values::Array(_) | Values::Bernoulli { total_pressure: Some(_) }) {
            output.set_text(names::PRESSURE_REFERENCE, "boundary");
        }
        if self.source != Source::Gradient {
            output.set_vector(names::BODY_FORCE, self.options.body_force);
            output.fields.remove(names::BODY_FORCE_ARRAY);
            self.options.arrays.body_force.iter().for_each(|name| output.set_text(names::BODY_FORCE_ARRAY, name));
        }
        output.set_text(names::PRESSURE_SOURCE, self.source.name());
        self.options.fluid.record(&mut output);
        self.wall.inspect(|placed| placed.verdict.record(&mut output));
        output
    }
}
