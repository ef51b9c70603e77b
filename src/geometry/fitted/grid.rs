//! A fitted grid: laid out, generated once, and then given at any time.

use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::deform::Deformation;
use super::options::Options;
use super::sections::Outline;
use super::{elliptic, layers, quality};
use crate::data::{Array, Buffer, Dataset, Mesh, names};
use crate::error::{Error, Result};
use crate::geometry::{MovingWall, Wall, flat_axes, plane_of};
use crate::monitor::{Monitor, Silent};
use crate::text::brief;

/// Point array: the velocity of the nodes of a grid that follows a moving wall.
pub(super) const GRID_VELOCITY: &str = "grid_velocity";
/// About the bytes that a node takes while its grid is made.
const NODE_BYTES: f64 = 150.0;
/// A grid whose worst cell is below this quality earns a warning.
const POOR: f64 = 0.1;
/// How far the lines keep square to the wall, in spacings, in each attempt. A concave corner needs the shorter ones.
const SQUARE_DEPTHS: [f64; 4] = [6.0, 3.0, 1.5, 0.75];
/// A later attempt is less square, so it must have this many times the quality to be preferred.
const CLEARLY_BETTER: f64 = 1.2;

/// A grid whose first index runs along the wall, its second away from it, and its third along the span.
/// Around a closed section the first and last nodes of each ring coincide.
pub(crate) struct FittedGrid {
    options: Options,
    /// Places in the fluid, which settle the wall's side and plane at every time.
    fluid: Vec<DVec3>,
    wall: Arc<Wall>,
    outline: Outline,
    dims: [usize; 3],
    /// The nodes at the time of generation, which are made when first needed.
    points: OnceLock<Vec<DVec3>>,
}

impl FittedGrid {
    /// Lays the grid out. `data` are places in the fluid; with none, the fluid is on the side with most of the bounds.
    pub fn new(wall: &MovingWall, data: &[DVec3], options: &Options, monitor: &dyn Monitor) -> Result<Self> {
        let [low, high] = options.bounds;
        if !low.cmple(high).all() || flat_axes(options.bounds).count() > 1 {
            return Err(Error::parameter(
                "bounds must be x0,x1,y0,y1,z0,z1, ascending, and flat along one axis at most",
            ));
        }
        let options = Options { time: options.time.or(wall.times().first().copied()), ..*options };
        let fluid = fluid_places(data, options.bounds);
        let at_rest = wall.at(options.time, &fluid, if data.is_empty() { &Silent } else { monitor })?;
        let check_size = |nodes: f64| monitor.check_memory(NODE_BYTES * nodes, "the fitted grid", "raise spacing");
        check_size(((high - low) / options.spacing + 1.0).element_product())?;
        let outline = Outline::new(&at_rest, &options, monitor)?;
        let layers = layers::count(outline.depths()[1], &options);
        let dims = [outline.columns(), layers + 1, outline.sections.len()];
        check_size(dims.iter().map(|&size| size as f64).product())?;
        Ok(Self { options, fluid, wall: at_rest, outline, dims, points: OnceLock::new() })
    }

    pub fn dims(&self) -> [usize; 3] {
        self.dims
    }

    /// The grid on the wall at a time, with its cells' quality. Fails sooner than return a folded cell.
    pub fn at(&self, wall: &MovingWall, time: Option<f64>, monitor: &dyn Monitor) -> Result<Dataset> {
        let points = match self.points.get() {
            Some(points) => points,
            None => {
                let points = self.generate(monitor)?;
                self.points.get_or_init(|| points)
            }
        };
        let (points, velocity) = if wall.is_moving() {
            let Self { options, fluid, wall: at_rest, outline, dims, .. } = self;
            let deformation = Deformation { options, fluid, wall: at_rest, outline, dims: *dims };
            deformation.deformed(points, wall, time, monitor).map(|(points, velocity)| (points, Some(velocity)))?
        } else {
            (points.clone(), None)
        };
        let quality = quality::of_cells(&points, self.dims, self.outline.span());
        let worst = quality::worst(&quality);
        if worst <= 0.0 {
            return Err(Error::solver(
                "the wall moves so far that the grid would fold: widen bounds, or set grid-time nearer to this time",
            ));
        }
        if worst < POOR {
            monitor.warn(&format!("the worst cell's quality is only {}: see cell_quality", brief(worst)));
        }
        let mut grid = Dataset::new(Mesh::Curvilinear { dims: self.dims, points: Buffer::from_vectors(points) });
        grid.time = time.filter(|_| wall.is_moving());
        velocity.into_iter().for_each(|velocity| grid.point_data.set(Array::vectors(GRID_VELOCITY, velocity)));
        grid.cell_data.set(Array::scalars("cell_quality", quality));
        grid.set_number("least_cell_quality", worst);
        grid.set_text(names::WALL_FACE, "j-min");
        Ok(grid)
    }

    fn generate(&self, monitor: &dyn Monitor) -> Result<Vec<DVec3>> {
        let plain = layers::cluster(&elliptic::lines(&self.outline, self.dims[1], monitor)?, self.dims, &self.options);
        let mut best = (0.0, None);
        // Lines leave the wall at right angles for as far as they can without crowding.
        for depth in SQUARE_DEPTHS {
            monitor.check_cancelled()?;
            let mut points = layers::square_to_wall(&plain, self.dims, &self.outline, depth * self.options.spacing);
            elliptic::relax(&mut points, self.dims, &self.outline);
            let quality = quality::worst(&quality::of_cells(&points, self.dims, self.outline.span()));
            if quality > CLEARLY_BETTER * best.0 {
                best = (quality, Some(points));
            }
            if quality > 2.0 * POOR {
                break;
            }
        }
        let remedy = "lower spacing, widen bounds, or use a Cartesian grid with a wall";
        let points = best
            .1
            .ok_or_else(|| Error::solver(format!("every grid tried on this wall has a folded cell: {remedy}")))?;
        let [ni, nj, nk] = self.dims;
        let kind = if self.outline.is_ring { "an O-grid" } else { "a grid" };
        monitor
            .note(&format!("fitted {kind} of {ni} x {nj} x {nk} nodes; its worst cell has quality {}", brief(best.0)));
        Ok(points)
    }
}

/// A few of the data's places, or of the box's, in the box's plane if it is flat.
fn fluid_places(data: &[DVec3], [low, high]: [DVec3; 2]) -> Vec<DVec3> {
    let steps = DVec3::new(0.819_172_513, 0.671_043_607, 0.549_700_478);
    let place = |k: usize| {
        // An additive sequence, which spreads evenly and falls in step with no grid.
        let share = (steps * (k + 1) as f64).fract();
        let mut place = data.get((share.x * data.len() as f64) as usize).copied().unwrap_or(low + share * (high - low));
        if let Some(axis) = plane_of([low, high]) {
            place[axis] = low[axis];
        }
        place
    };
    (0..2000).map(place).collect()
}

/// A box for a grid about a wall: all around a closed section, and in front of an open wall.
pub(crate) fn bounds_around(wall: &Wall) -> [DVec3; 2] {
    let [mut low, mut high] = wall.bounds();
    let panels = wall.panels(0.05 * low.distance(high), [low, high]).0;
    let facing: DVec3 = panels.iter().map(|panel| panel.area_vector).sum();
    let shown: DVec3 = panels.iter().map(|panel| panel.area_vector.abs()).sum();
    if facing.length() < 0.1 * shown.length() {
        let across = DVec3::ONE - DVec3::AXES[wall.plane().unwrap_or(shown.min_position())];
        let margin = across * ((high - low) * across).max_element();
        return [low - margin, high + margin];
    }
    let axis = facing.abs().max_position();
    let height = 0.5 * (high - low).max_element();
    *(if facing[axis] > 0.0 { &mut high[axis] } else { &mut low[axis] }) += height.copysign(facing[axis]);
    [low, high]
}
