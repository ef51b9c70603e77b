//! A wall put in its place: taken from the data or fitted to them, scaled, turned and moved, and moved over time.

use std::sync::{Arc, OnceLock};

use glam::{DAffine3, DQuat, DVec3, Vec3Swizzles, dvec2};

use super::body::{Body, outlines};
use super::mask::Mask;
use super::motion::MovingWall;
use crate::data::{Buffer, Dataset, Mesh, Series, names};
use crate::error::{Error, Result};
use crate::monitor::Silent;
use crate::text::brief;

/// How far a floor reaches past scattered data, as a share of their length. Later frames may reach further than the first.
const OVERHANG: f64 = 0.1;

/// A turn about a pivot, and then a shift.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pose {
    pub turn: DQuat,
    pub shift: DVec3,
}

impl Pose {
    pub fn about(self, pivot: DVec3) -> DAffine3 {
        DAffine3::from_rotation_translation(self.turn, pivot + self.shift) * DAffine3::from_translation(-pivot)
    }
}

/// A wall's surfaces, each transformed alike.
pub(crate) struct Placed {
    surfaces: Arc<dyn Series>,
    transform: DAffine3,
    /// The measurements, for a wall that follows from them.
    data: Option<Arc<dyn Series>>,
    fits_mask: bool,
    still: OnceLock<Dataset>,
}

impl Placed {
    pub fn new(surfaces: Arc<dyn Series>, transform: DAffine3, data: Option<Arc<dyn Series>>, fits_mask: bool) -> Self {
        Self { surfaces, transform, data, fits_mask, still: OnceLock::new() }
    }

    fn first_data(&self) -> Result<Dataset> {
        self.data.as_ref().ok_or_else(|| Error::parameter("there are no data to take the mask from"))?.frame(0)
    }

    /// The surface as it was given, or as the data make it.
    fn shape(&self, given: Dataset) -> Result<Dataset> {
        match given.text(names::WALL_FROM_DATA).filter(|_| self.data.is_some()) {
            Some("mask") => Mask::of(&self.first_data()?).map(|mask| outlines(&mask.lines, mask.level)),
            Some(_) => {
                let data = self.first_data()?.mesh;
                let [low, high] = data.bounds();
                let overhang = if data.dims().is_some() { 0.0 } else { OVERHANG * (high.x - low.x) };
                let height = given.mesh.bounds()[0].y;
                let floor = Body::Plate { from: dvec2(low.x - overhang, height), to: dvec2(high.x + overhang, height) };
                Ok(floor.surface())
            }
            None => Ok(given),
        }
    }

    fn fitted(&self, surface: Dataset) -> Result<Dataset> {
        if self.surfaces.frame_count() > 1 {
            return Err(Error::parameter("fit-wall places a wall at rest, but this one moves: leave it out"));
        }
        let mask = Mask::of(&self.first_data()?)?;
        let placement = mask.fit(&*MovingWall::from(surface.clone()).at(None, &[], &Silent)?);
        let [low, high] = surface.mesh.bounds();
        let shift = placement.transform_point3(low.midpoint(high)) - low.midpoint(high);
        let angle = placement.matrix3.x_axis.xy().to_angle().to_degrees();
        let [x, y, angle] = [shift.x, shift.y, angle].map(brief);
        let mut fitted = transformed(&surface, placement);
        fitted.set_text(
            names::WALL_FIT,
            format!("to fit the mask, the wall was moved by {x}, {y} and turned by {angle} degrees"),
        );
        Ok(fitted)
    }
}

impl Series for Placed {
    fn times(&self) -> &[f64] {
        self.surfaces.times()
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        if let Some(surface) = self.still.get() {
            return Ok(surface.clone());
        }
        let mut surface = self.shape(self.surfaces.frame(index)?)?;
        if self.transform != DAffine3::IDENTITY {
            surface = transformed(&surface, self.transform);
        }
        if self.fits_mask {
            surface = self.fitted(surface)?;
        }
        Ok(if self.surfaces.frame_count() == 1 { self.still.get_or_init(|| surface).clone() } else { surface })
    }
}

/// The surface with its points moved. Its arrays stay as they are.
pub(crate) fn transformed(surface: &Dataset, transform: DAffine3) -> Dataset {
    let points = surface.mesh.points().iter().map(|&point| transform.transform_point3(point)).collect();
    let mesh = Mesh::Poly { points: Buffer::from_vectors(points), cells: surface.mesh.cells() };
    Dataset { mesh, ..surface.clone() }
}
