//! The force and moment of the fluid on a wall.

use glam::{DMat3, DVec3};

use super::Options;
use super::probe::{Probe, in_batches};
use super::published::{Load, Total, components, covariance};
use super::stencil::DEPTH;
use super::values::{Arrays, Stencil, Values};
use crate::data::{Array, Dataset};
use crate::error::Result;
use crate::geometry::{Panel, Remainder, Symmetry, Wall};
use crate::monitor::Monitor;
use crate::text::percent;

/// With this share of the wall seen, the rest takes the mean of what was seen.
const NEARLY_ALL: f64 = 0.98;
/// A panel's size in cells. An outline's are cheap, and a surface's are just fine enough to see every node.
const OUTLINE_PANEL: f64 = 0.25;
const SURFACE_PANEL: f64 = 0.7;
/// The largest panel as a share of the wall's size: a body only a few cells across still needs its shape.
const LARGEST_PANEL: f64 = 0.03;
/// Half a body is closed by its symmetry if its net area is under this share of the whole.
const CLOSED: f64 = 1e-2;
/// About the bytes of a panel's weights.
const PANEL_BYTES: f64 = 6e3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Loads {
    pub pressure: Load,
    pub viscous: Load,
    /// Of the errors of the force and of the moment in `pressure`.
    pub covariance: Option<[DMat3; 2]>,
    /// The share of the wetted wall that the field sees.
    pub coverage: f64,
}

impl Loads {
    /// Those of no wall, or of one that has no area.
    pub const UNKNOWN: Self =
        Self { pressure: [DVec3::NAN; 2], viscous: [DVec3::NAN; 2], covariance: None, coverage: 0.0 };

    pub fn total(&self) -> Total {
        Total { covariance: self.covariance, ..Total::of_parts(self.pressure, self.viscous) }
    }
}

/// The linear map from a field to its loads. It serves every field with the same mesh, arrays and missing values.
pub(crate) struct Sampler {
    seen: Vec<(Panel, Stencil)>,
    unseen: Vec<Panel>,
    outside: Remainder,
    coverage: f64,
    /// Whether the loads are on whole closed bodies, which an even pressure does not push.
    is_enclosed: bool,
    options: Options,
}

impl Sampler {
    /// Warns if the field does not see the whole wall.
    pub fn new(field: &Dataset, wall: &Wall, options: &Options, monitor: &dyn Monitor) -> Result<Self> {
        Self::with_probe(&Probe::new(&field.mesh, &Arrays::of(field)?, Some(wall), options)?, wall, monitor)
    }

    pub fn with_probe(probe: &Probe, wall: &Wall, monitor: &dyn Monitor) -> Result<Self> {
        let (panels, outside) = panels(probe, wall);
        let bytes = PANEL_BYTES * panels.len() as f64 * (probe.options.smoothing / DEPTH).max(1.0).powi(3);
        monitor.check_memory(bytes, "integrating over the wall", "crop the field, or lower smoothing-radius")?;
        let stencils = in_batches(&panels, monitor, |panel| probe.stencil(panel.point.position, Some(&panel.point)))?;
        let mut seen = Vec::new();
        let mut unseen = Vec::new();
        for (panel, stencil) in panels.into_iter().zip(stencils) {
            match stencil {
                Some(stencil) => seen.push((panel, stencil)),
                None => unseen.push(panel),
            }
        }
        let mut sampler = Self { seen, unseen, outside, coverage: 0.0, is_enclosed: false, options: probe.options };
        let is_closed = probe.options.symmetry.is_some_and(|symmetry| sampler.make_whole(symmetry)) || wall.is_closed();
        let area: f64 = sampler.seen.iter().map(|(panel, _)| panel.area).sum();
        let missed = sampler.outside.area + sampler.unseen.iter().map(|panel| panel.area).sum::<f64>();
        sampler.coverage = if sampler.seen.is_empty() { 0.0 } else { area / (area + missed) };
        sampler.is_enclosed = is_closed && (sampler.coverage == 1.0 || !probe.options.allows_partial);
        sampler.warn_of_coverage(monitor);
        Ok(sampler)
    }

    /// Weights the panels so that they stand for the whole body: those of both halves if both were seen, and else those
    /// of the better one. Returns whether that body is closed.
    fn make_whole(&mut self, symmetry: Symmetry) -> bool {
        let side_of = |panel: &Panel| symmetry.height(panel.point.position).signum();
        let area_on = |side: f64, panels: &mut dyn Iterator<Item = &Panel>| -> f64 {
            panels.filter(|panel| side_of(panel) == side).map(|panel| panel.area).sum()
        };
        let [upper, lower] = Symmetry::SIDES.map(|side| area_on(side, &mut self.seen.iter().map(|seen| &seen.0)));
        let is_even = upper.min(lower) >= NEARLY_ALL * upper.max(lower) && self.unseen.is_empty();
        let kept = if upper >= lower { 1.0 } else { -1.0 };
        let weigh = |panel: &mut Panel| {
            let copies = if is_even { 1.0 } else { 1.0 + kept * side_of(panel) };
            let weight = copies * symmetry.girth(panel.point.position);
            panel.area *= weight;
            panel.area_vector *= weight;
            weight > 0.0
        };
        self.seen.retain_mut(|(panel, _)| weigh(panel));
        self.unseen.retain_mut(weigh);
        let panels = || self.seen.iter().map(|seen| &seen.0).chain(&self.unseen);
        let net = symmetry.surviving([panels().map(|panel| panel.area_vector).sum(), DVec3::ZERO], DVec3::ZERO)[0];
        net.length() < CLOSED * panels().map(|panel| panel.area).sum::<f64>()
    }

    fn warn_of_coverage(&self, monitor: &dyn Monitor) {
        let outcome = match self.coverage {
            1.0 => return,
            0.0 => "check that the two are in the same place and units",
            _ if self.options.allows_partial => "the loads are those on that part alone",
            NEARLY_ALL.. => "the loads take the mean pressure on the rest",
            _ => {
                "the loads are NaN. balance gives them from the flow around the body; or give symmetry-plane, set partial \
                 for the loads on that part, or raise max-distance"
            }
        };
        monitor.warn(&format!("the field covers {} of the wall: {outcome}", percent(self.coverage.min(0.999))));
    }

    pub fn loads(&self, arrays: &Arrays) -> Loads {
        let values: Vec<Values> = self.seen.iter().map(|(_, stencil)| Values::new(Some(stencil), arrays)).collect();
        let has_loads = self.coverage >= NEARLY_ALL || (self.options.allows_partial && self.coverage > 0.0);
        let whole = |load: Load| match self.options.symmetry {
            _ if !has_loads => [DVec3::NAN; 2],
            Some(symmetry) if load[0].is_finite() => symmetry.surviving(load, self.options.centre),
            _ => load,
        };
        let samples = arrays.error_count();
        let errors = (0..samples).map(|k| (1.0 / samples as f64, whole(self.of_pressure(|at| values[at].errors[k]))));
        Loads {
            pressure: whole(self.of_pressure(|at| values[at].pressure)),
            viscous: whole(self.of_shear(&values)),
            covariance: (samples > 0).then(|| covariance(errors)),
            coverage: self.coverage,
        }
    }

    /// The load of a pressure that is given at each panel that was seen.
    fn of_pressure(&self, pressure: impl Fn(usize) -> f64) -> Load {
        let seen = || self.seen.iter().enumerate().map(|(at, (panel, _))| (panel, pressure(at)));
        let mean =
            seen().map(|(panel, p)| panel.area * p).sum::<f64>() / seen().map(|(panel, _)| panel.area).sum::<f64>();
        let filled = self.unseen.iter().filter(|_| !self.options.allows_partial).map(|panel| (panel, mean));
        let level = if self.is_enclosed { mean } else { 0.0 };
        let [force, moment] =
            self.sum(seen().chain(filled).map(|(panel, pressure)| (panel, (level - pressure) * panel.area_vector)));
        let rest = self.outside;
        let push = if self.options.allows_partial { 0.0 } else { level - mean };
        [force + push * rest.area_vector, moment + push * (rest.moment - self.options.centre.cross(rest.area_vector))]
    }

    /// NaN unless nearly all that was seen has a shear.
    fn of_shear(&self, values: &[Values]) -> Load {
        let seen = || self.seen.iter().zip(values).map(|((panel, _), values)| (panel, values.shear));
        let known = || seen().filter(|(_, shear)| shear.is_finite());
        if known().map(|(panel, _)| panel.area).sum::<f64>()
            < NEARLY_ALL * seen().map(|(panel, _)| panel.area).sum::<f64>()
        {
            return [DVec3::NAN; 2];
        }
        self.sum(known().map(|(panel, shear)| (panel, panel.area * shear)))
    }

    fn sum<'a>(&self, forces: impl Iterator<Item = (&'a Panel, DVec3)>) -> Load {
        forces.fold([DVec3::ZERO; 2], |[total, moment], (panel, force)| {
            [total + force, moment + (panel.point.position - self.options.centre).cross(force)]
        })
    }
}

/// Panels at the field's resolution, and the part of the wall that is too far from the field to have any.
fn panels(probe: &Probe, wall: &Wall) -> (Vec<Panel>, Remainder) {
    let [low, high] = probe.nodes.bounds;
    let [from, to] = wall.bounds();
    let widen = |margin: f64| [low - margin, high + margin];
    let rough = 0.05 * low.distance(high).min(from.distance(to));
    let scouts = wall.panels(rough, widen(0.5 * low.distance(high))).0;
    let cell = probe.nodes.resolution(scouts.iter().map(|panel| panel.point.position)).unwrap_or(rough);
    let size = cell * if wall.plane().is_some() { OUTLINE_PANEL } else { SURFACE_PANEL };
    // A symmetry weights the panels by their place, so there must be one everywhere.
    let region =
        if probe.options.symmetry.is_some() { [from, to] } else { widen(2.0 * probe.options.max_distance * cell) };
    wall.panels(size.min(LARGEST_PANEL * from.distance(to)), region)
}

/// A history of loads, a row for each time.
pub(crate) fn table(rows: &[(f64, Loads)]) -> Dataset {
    let mut columns = vec![Array::scalars("t", rows.iter().map(|row| row.0).collect())];
    let mut add = |name: &str, pick: &dyn Fn(&Loads) -> DVec3| {
        columns.extend(components(name, &rows.iter().map(|row| pick(&row.1)).collect::<Vec<_>>()));
    };
    add("pressure", &|loads| loads.pressure[0]);
    add("viscous", &|loads| loads.viscous[0]);
    add("pressure_moment", &|loads| loads.pressure[1]);
    add("viscous_moment", &|loads| loads.viscous[1]);
    if rows.iter().any(|row| row.1.covariance.is_some()) {
        add("pressure_uncertainty", &|loads| loads.total().deviations(0));
        add("pressure_moment_uncertainty", &|loads| loads.total().deviations(1));
    }
    columns.push(Array::scalars("coverage", rows.iter().map(|row| row.1.coverage).collect()));
    columns.extend(Total::columns(&rows.iter().map(|row| row.1.total()).collect::<Vec<_>>()));
    Dataset::table(columns)
}
