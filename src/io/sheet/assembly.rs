//! Turns a sheet into a grid, tracks, scattered points or a table.

use std::sync::Arc;

use rayon::prelude::*;

use super::contents::SMALLEST_FIELD;
use super::gatherer::Gatherer;
use super::lattice::{self, Placing};
use super::{Sheet, Topology, mapping, ratios, roles};
use crate::data::{Array, Dataset, Lattice, Mesh, Storage, names};
use crate::error::{Error, Result};
use crate::io::loaded::{Length, Loaded};
use crate::io::options::Context;
use crate::io::reshape::{ABSENT, gathered};
use crate::monitor::Monitor;

/// The columns that say where and when a row is, and whose it is.
#[derive(Clone, Copy)]
struct Places {
    position: [Option<usize>; 3],
    time: Option<usize>,
    track: Option<usize>,
}

impl Sheet {
    pub fn into_loaded(mut self, Context { options, monitor }: Context) -> Result<Loaded> {
        if let Some(mapping) = &options.columns {
            mapping::apply(mapping, &mut self.columns)?;
        }
        self.columns.retain(|column| {
            let is_blank = !column.values.is_empty() && column.values.iter().all(|value| value.is_nan());
            if is_blank && column.key == "z" {
                monitor.warn("column z has no values, so the data are taken as planar");
            }
            !(is_blank && matches!(column.key.as_str(), "" | "z" | "w" | "vz"))
        });
        ratios::adopt(&mut self.columns, monitor);
        let Some(position) = roles::POSITION.find(&self.columns) else { return self.into_table(monitor) };
        let time = roles::time(&self.columns).or(roles::frame(&self.columns));
        let places = Places { position, time, track: roles::track_id(&self.columns, time.is_some()) };
        self.drop_unplaced_rows(places, monitor)?;
        self.warn_of_missing_component(position, monitor);
        self.into_points(places, monitor)
    }

    /// A component may be missing across a plane, but along the data its zeros would make a wrong flow.
    fn warn_of_missing_component(&self, position: [Option<usize>; 3], monitor: &dyn Monitor) {
        let Some(velocity) = roles::VELOCITY.find(&self.columns) else { return };
        let varies = |index: usize| self.columns[index].values.windows(2).any(|pair| pair[0] != pair[1]);
        if let Some(axis) = (0..3).find(|&axis| velocity[axis].is_none() && position[axis].is_some_and(varies)) {
            let name = roles::POSITION.names[axis];
            let component = roles::VELOCITY.names[axis];
            monitor.warn(&format!(
                "the positions vary in {name}, but no column holds {component}, which is taken as zero: if one does, \
                 give --columns={component}=NAME"
            ));
        }
    }

    fn into_table(self, monitor: &dyn Monitor) -> Result<Loaded> {
        if roles::VELOCITY.find(&self.columns).is_some() || self.has_tracks() {
            return Err(Error::file(format!(
                "no columns of position are among {}: name them, as in --columns=x=NAME,y=NAME",
                mapping::listed(&self.columns)
            )));
        }
        let mut gatherer = Gatherer::new(self, monitor);
        gatherer.keep_the_rest(false);
        Ok(Loaded::new(Dataset::table(gatherer.arrays.iter().cloned()), gatherer.sheet.format))
    }

    fn into_points(self, places: Places, monitor: &dyn Monitor) -> Result<Loaded> {
        // Rounding is judged on the numbers as they were written, so the lattice is found before they are converted.
        let placing = self.placing(places);
        let is_frame_number = roles::time(&self.columns).is_none();
        let mut gatherer = Gatherer::new(self, monitor);
        let unit = gatherer.unit_of(&places.position, |unit| (unit.length, unit.time) == (1, 0))?;
        if let Some(unit) = unit {
            gatherer.sheet.units.position = if unit.has_pixels { Length::Pixel } else { Length::Metre };
        }
        let factors = places.position.map(|index| index.map_or(1.0, |index| gatherer.factor(index, unit)));
        let points = gatherer.take(&places.position, unit).into();
        if places.track.is_some() {
            let ids = Array::scalars(names::TRACK_ID.name, gatherer.take(&[places.track], None));
            gatherer.arrays.set(ids.stored_as(Storage::Int64));
        }
        places.time.map(|index| gatherer.add_time(index, is_frame_number)).transpose()?;
        gatherer.add_motion()?;
        gatherer.add_pressure()?;
        gatherer.keep_the_rest(true);
        let Gatherer { sheet: Sheet { format, mut time, topology, units, .. }, mut arrays, .. } = gatherer;
        let lacks_rows = placing.as_ref().is_some_and(|placing| placing.rows.contains(&ABSENT));
        let mesh = match (placing, topology) {
            (Some(Placing { mut axes, rows }), _) => {
                time = arrays.remove(names::TIME.name).map(|times| times.values[0]).or(time);
                arrays = gathered(&arrays, &rows);
                (0..3).for_each(|a| axes[a].iter_mut().for_each(|x| *x *= factors[a]));
                Mesh::from_lattice(Lattice::new(axes)?)
            }
            (None, Topology::Ordered(dims)) if places.track.is_none() => Mesh::Curvilinear { dims, points },
            (None, Topology::Cells(cells)) => Mesh::Unstructured { points, cells: Arc::new(cells) },
            (None, _) => Mesh::Poly { points, cells: Arc::default() },
        };
        let data = Dataset { point_data: arrays, time, ..Dataset::new(mesh) };
        data.validate()?;
        Ok(Loaded { data, format, units, lacks_rows })
    }

    /// The lattice that the rows lie on, if they are a field at one time.
    fn placing(&self, Places { position, time, track }: Places) -> Option<Placing> {
        let values = |index: usize| &self.columns[index].values[..];
        let has_vectors =
            || [roles::VELOCITY, roles::PRESSURE_GRADIENT].iter().any(|f| f.find(&self.columns).is_some());
        let is_field = track.is_none()
            && time.map(values).is_none_or(|times| times.iter().all(|&time| time == times[0]))
            && matches!(self.topology, Topology::Loose | Topology::Ordered(_))
            && (self.rows() >= SMALLEST_FIELD || has_vectors());
        let zeros = is_field.then(|| vec![0.0; self.rows()])?;
        let repeats = |a: usize, b: usize| self.columns.iter().all(|c| c.values[a].to_bits() == c.values[b].to_bits());
        lattice::place_repeated(position.map(|index| index.map_or(&zeros[..], values)), &repeats)
    }

    /// Drops rows with no position, time or track, and particles that trackers lump together as track -1.
    fn drop_unplaced_rows(&mut self, Places { position, time, track }: Places, monitor: &dyn Monitor) -> Result<()> {
        let values = |index: usize| &self.columns[index].values[..];
        let needed: Vec<&[f64]> = position.into_iter().chain([track, time]).flatten().map(values).collect();
        let lumped = track.map(values).zip(time.map(values)).filter(|(ids, times)| {
            let mut times: Vec<f64> = ids.iter().zip(*times).filter(|(id, _)| **id == -1.0).map(|(_, t)| *t).collect();
            times.sort_unstable_by(f64::total_cmp);
            times.windows(2).any(|pair| pair[0] == pair[1])
        });
        if lumped.is_none() && needed.par_iter().all(|values| values.iter().all(|value| value.is_finite())) {
            return Ok(());
        }
        let is_placed =
            |row: usize| lumped.is_none_or(|(ids, _)| ids[row] != -1.0) && needed.iter().all(|v| v[row].is_finite());
        let is_kept: Vec<bool> = (0..self.rows()).map(is_placed).collect();
        self.retain_rows(&is_kept);
        self.topology = Topology::Loose;
        if self.rows() == 0 {
            return Err(Error::file("no row has a valid position, and a time and a track where those are columns"));
        }
        monitor.warn(&format!("{} row(s) with no position, time or track are left out", is_kept.len() - self.rows()));
        Ok(())
    }
}
