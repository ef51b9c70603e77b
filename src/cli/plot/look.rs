//! What the user asked to see, and which kind of plot shows it.

use std::path::Path;

use super::along_wall::AlongWall;
use super::canvas::{Format, encoded};
use super::curves::Curves;
use super::map::Map;
use super::overlay::Overlay;
use crate::cli::paths::has_extension;
use crate::data::{Array, Dataset, Mesh, names};
use crate::error::{Error, Result};
use crate::filters::parameter::{Fallback, Key, Kind, Parameter};
use crate::filters::settings::Settings;

/// The search for an axis's ticks never ends once its length overflows.
const FURTHEST_END: f64 = 1e300;

static ARRAY: Key<Option<String>> = Key::new(
    "plot-array",
    Kind::Text,
    Fallback::Automatic("the result's main one"),
    "The array to plot, or the start of the names of a table's columns, such as force.",
);

static RANGE: Key<Option<[f64; 2]>> = Key::new(
    "plot-range",
    Kind::Numbers(2),
    Fallback::Automatic("that of the values"),
    "The lowest and the highest value of the plot's colours, or of its vertical axis.",
);

pub(crate) static PARAMETERS: &[&Parameter] = &[&ARRAY.parameter, &RANGE.parameter];

pub(crate) struct Look {
    format: Format,
    chosen: Option<String>,
    /// The array to show if none was chosen and the result has it.
    preferred: &'static str,
    range: Option<[f64; 2]>,
}

/// A result, and what is drawn with it.
pub(crate) struct Scene<'a> {
    pub data: &'a Dataset,
    pub wall: Option<&'a Dataset>,
    /// A table of values at taps.
    pub taps: Option<&'a Dataset>,
    pub has_arrows: bool,
}

impl Look {
    pub fn new(path: &Path, settings: &Settings, preferred: &'static str) -> Result<Self> {
        let formats = [("png", Format::Png), ("svg", Format::Svg)];
        let Some((_, format)) = formats.into_iter().find(|format| has_extension(path, format.0)) else {
            return Err(Error::parameter(format!("a plot is a PNG or an SVG: end {} in .png or .svg", path.display())));
        };
        let range = settings.get(&RANGE)?;
        if range.is_some_and(|[low, high]| low >= high) {
            return Err(Error::parameter("plot-range must be the lowest value and then the highest"));
        }
        if range.iter().flatten().any(|end| end.abs() > FURTHEST_END) {
            return Err(Error::parameter(format!("plot-range must lie within {FURTHEST_END:e} of zero")));
        }
        Ok(Self { format, chosen: settings.get(&ARRAY)?, preferred, range })
    }

    /// The file of a table's curves, of the values along an outline, or else of a map.
    pub fn render(&self, scene: &Scene) -> Result<Vec<u8>> {
        let data = scene.data;
        data.validate()?;
        if let Mesh::Table { .. } = data.mesh {
            return encoded(&Curves::new(data, self.chosen.as_deref(), self.range)?, self.format);
        }
        if AlongWall::suits(data) {
            let array = self.array(data, &[names::PRESSURE_COEFFICIENT, self.preferred])?;
            return encoded(&AlongWall::new(data, &array, scene.taps, self.range)?, self.format);
        }
        let velocity = data.find(names::VELOCITY, None)?.filter(|_| scene.has_arrows);
        let overlay = Overlay { wall: scene.wall, velocity };
        encoded(&Map::new(data, &self.array(data, &[self.preferred])?, &overlay, self.range)?, self.format)
    }

    /// The chosen array, else a preferred one, else the velocity, else the first, at the points.
    fn array(&self, data: &Dataset, preferred: &[&str]) -> Result<Array> {
        let velocity = data.find(names::VELOCITY, None)?;
        let mut all = data.point_data.iter().chain(data.cell_data.iter());
        let Array { name, components, .. } = match &self.chosen {
            Some(name) => all.find(|array| array.name == *name).ok_or_else(|| data.lacks(name))?,
            None => {
                let usual = preferred.iter().find_map(|name| data.point_data.get(name)).or(velocity.as_ref());
                usual.or(all.next()).ok_or_else(|| Error::input("the result has no array to draw"))?
            }
        };
        data.require(names::Quantity { name: "", aliases: &[], components: *components }, Some(name))
    }
}
