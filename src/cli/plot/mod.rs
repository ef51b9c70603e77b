//! Quick looks at a result, as PNG or SVG files.

mod along_wall;
mod canvas;
mod curves;
mod look;
mod map;
mod overlay;
mod raster;

pub(super) use look::{Look, PARAMETERS, Scene};
