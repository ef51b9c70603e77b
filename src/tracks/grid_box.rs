//! The box and the spacing of a grid for particles.

use glam::DVec3;

use super::particles::Particles;
use super::seeding::{is_oblique_sheet, spread_axes};
use super::source::Source;
use crate::data::Lattice;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::text::brief;

/// A default grid has no more nodes than this, however uneven the seeding, unless it has more particles.
const MOST_NODES: f64 = 4e6;

#[derive(Clone, Copy, Debug)]
pub(crate) struct GridBoxOptions {
    pub spacing: Option<f64>,
    /// x0, x1, y0, y1, z0, z1.
    pub bounds: Option<[f64; 6]>,
    /// The default number of cells between two particles.
    pub cells_per_particle: f64,
    /// The memory that the method takes for each node.
    pub bytes_per_node: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct GridBox {
    /// The box that was asked for, which the lattice covers.
    pub bounds: [DVec3; 2],
    pub spacing: f64,
    pub lattice: Lattice,
}

impl GridBox {
    pub fn new(source: &Source, options: &GridBoxOptions, monitor: &dyn Monitor) -> Result<Self> {
        let [mut low, mut high] = box_of(source, options.bounds)?;
        let spacing = match options.spacing {
            Some(spacing) => spacing,
            None => default_spacing(source, high - low, options.cells_per_particle, monitor)?,
        };
        let thinnest = (high - low).min_position();
        if options.bounds.is_none() && high[thinnest] - low[thinnest] < 0.5 * spacing {
            low[thinnest] = low[thinnest].midpoint(high[thinnest]);
            high[thinnest] = low[thinnest];
        }
        let counts = ((high - low) / spacing - 1e-3).ceil() + 1.0;
        let what = format!("a grid of {} x {} x {} nodes", brief(counts.x), brief(counts.y), brief(counts.z));
        let bytes = options.bytes_per_node * counts.element_product();
        monitor.check_memory(bytes, &what, "choose a larger spacing or smaller bounds")?;
        if counts.to_array().iter().filter(|&&count| count > 1.0).count() < 2 {
            return Err(Error::parameter(format!("{what} is no plane or volume: check the spacing and the bounds")));
        }
        let lattice = Lattice::uniform(counts.to_array().map(|count| count as usize), low.into(), [spacing; 3])?;
        Ok(Self { bounds: [low, high], spacing, lattice })
    }

    /// Refuses a volume of nodes for particles in an oblique plane, which say nothing of how the flow varies across it.
    pub fn check_depth(&self, particles: &Particles) -> Result<()> {
        if self.lattice.active_axes().len() == 3 && is_oblique_sheet(particles.positions()) {
            return Err(Error::input(
                "the particles lie in a plane that is oblique to the axes: rotate them and their vectors into a plane \
                 of constant x, y or z",
            ));
        }
        Ok(())
    }
}

/// The bounds that were given, or the particles'. Planar particles keep their own plane.
fn box_of(source: &Source, given: Option<[f64; 6]>) -> Result<[DVec3; 2]> {
    let axes = spread_axes(source.bounds)?;
    let [mut low, mut high] = source.bounds;
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let first = low[axis];
        let last = high[axis];
        (low[axis], high[axis]) = match given
            .map(|bounds| (bounds[2 * axis], bounds[2 * axis + 1]))
            .filter(|(from, _)| from.is_finite())
        {
            _ if !axes.contains(&axis) => (first, first),
            None => (first, last),
            Some((from, to)) if from > to => {
                return Err(Error::parameter(format!("the bounds of {name} descend: give them as x0,x1,y0,y1,z0,z1")));
            }
            Some((from, to)) if from > last || to < first => {
                let first = brief(first);
                let last = brief(last);
                return Err(Error::parameter(format!(
                    "the bounds miss the particles, whose {name} is {first} to {last}"
                )));
            }
            Some(range) => range,
        };
    }
    Ok([low, high])
}

fn default_spacing(source: &Source, size: DVec3, cells_per_particle: f64, monitor: &dyn Monitor) -> Result<f64> {
    let particles = source.typical(monitor)?;
    let distance = particles.mean_distance()?;
    let mut spacing = distance / cells_per_particle;
    while (size / spacing + 1.0).element_product() > MOST_NODES.max(particles.len() as f64) {
        spacing *= 1.05;
    }
    monitor.note(&format!("the spacing is {}, for particles {} apart", brief(spacing), brief(distance)));
    Ok(spacing)
}
