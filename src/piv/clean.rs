//! Cleaning one frame: vectors that fail the user's limits and outliers are removed, small gaps filled, and noise smoothed if asked.

use glam::DVec3;
use rayon::prelude::*;

use super::kept_wall::KeptWall;
use super::{Field, Screening};
use crate::data::{Array, Dataset, Lattice, Storage, names};
use crate::error::{Error, Result};
use crate::estimate::gaps::{largest_dropout, small_gaps};
use crate::estimate::neighbourhood::Neighbourhoods;
use crate::estimate::outliers::MedianTest;
use crate::estimate::smoothing::Smoothing;
use crate::fluid::{Cuts, FluidGrid};
use crate::monitor::Monitor;
use crate::text::{brief, percent};

/// Number field: the wavelength that smoothing halved.
pub(super) const SMOOTHING_WAVELENGTH: &str = "smoothing_wavelength";
/// How far a gap's node looks for vectors, in nodes.
const FURTHEST: usize = 8;
/// Past this share of outliers the median itself is in doubt.
const MOST_OUTLIERS: f64 = 0.2;
/// The working memory, smoothing included.
const BYTES_PER_NODE: f64 = 220.0;

#[derive(Clone, Debug)]
pub(crate) struct CleanOptions {
    pub velocity_array: Option<String>,
    /// The array that is not zero in solids.
    pub solid_array: Option<String>,
    pub screening: Screening,
    pub test: Option<MedianTest>,
    pub replaces_outliers: bool,
    /// In nodes; None for a block three nodes wide.
    pub max_gap: Option<usize>,
    pub smoothing: Option<Smoothing>,
}

/// The values of the array `replaced`.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Kept = 0,
    Outlier = 1,
    Filled = 2,
    Removed = 3,
}

/// The frame with its cleaned `velocity`, the one given as `measured_velocity`, and the marks `replaced`.
pub(super) fn clean(
    data: &Dataset,
    wall: Option<&KeptWall>,
    mask: &[bool],
    options: &CleanOptions,
    monitor: &dyn Monitor,
) -> Result<Dataset> {
    let measured = data.require(names::VELOCITY, options.velocity_array.as_deref())?;
    let field = Field::new(data, Some(&measured))?;
    let given = measured.values.as_vectors();
    monitor.check_memory(BYTES_PER_NODE * given.len() as f64, "cleaning", "take a part of the grid")?;
    let placed = wall.map(|wall| wall.placed(&field, data.time, options.test, monitor)).transpose()?;
    let around = Neighbourhoods { lattice: field.lattice, wall: placed.as_ref().map(|placed| &*placed.wall) };
    let cuts = placed.as_ref().map(|placed| placed.cuts.clone());
    let mut is_solid = solids(data, field.lattice, cuts.as_deref(), options)?;
    if mask.len() == given.len() {
        (0..mask.len()).for_each(|node| is_solid[node] |= mask[node] && !field.has_value[node]);
    }
    let nodes = || 0..given.len();
    let is_screened = options.screening.failures(data, given)?;
    let is_tested: Vec<bool> = nodes().map(|n| field.has_value[n] && !is_solid[n] && !is_screened[n]).collect();
    let tested = is_tested.iter().filter(|&&is_tested| is_tested).count();
    if tested == 0 {
        return Err(Error::input("no vector is left to clean: check the limits of speed and quality, and the solids"));
    }
    let screened = nodes().filter(|&node| is_screened[node] && !is_solid[node]).count();
    if screened > 0 {
        monitor.note(&format!("{screened} vector(s) fail the limits of speed or quality"));
    }
    let mut vectors: Vec<DVec3> = nodes().map(|node| if is_tested[node] { given[node] } else { DVec3::NAN }).collect();
    let mut result = data.clone();
    if let Some(test) = options.test {
        let is_near_wall = placed.as_ref().map_or(&[][..], |placed| &placed.is_near);
        result.set_number("noise_floor", test.reject(around, is_near_wall, &mut vectors, monitor)?);
    }
    let was_kept: Vec<bool> = vectors.iter().map(|vector| vector.is_finite()).collect();
    let max_gap = options.max_gap.unwrap_or(largest_dropout(field.lattice));
    let in_small_gap = small_gaps(field.lattice, |node| !is_tested[node] && !is_solid[node], max_gap);
    let is_wanted =
        |n: usize| !was_kept[n] && !is_solid[n] && (in_small_gap[n] || is_tested[n] && options.replaces_outliers);
    monitor.advance("filling gaps", 0.0)?;
    let fill = |node: usize| Some((node, around.predict(&vectors, node, FURTHEST)?.value));
    let fills: Vec<_> = nodes().into_par_iter().filter(|&node| is_wanted(node)).filter_map(fill).collect();
    fills.into_iter().for_each(|(node, value)| vectors[node] = value);
    if let Some(smoothing) = options.smoothing {
        let has_value: Vec<bool> = vectors.iter().map(|vector| vector.is_finite()).collect();
        let grid = FluidGrid::with_cuts(field.lattice, &has_value, cuts);
        let wavelength = smoothing.apply(&grid, &mut vectors, |node| was_kept[node], monitor)?;
        result.set_number(SMOOTHING_WAVELENGTH, wavelength);
    }
    let mark = |node: usize| match (field.has_value[node], was_kept[node], vectors[node].is_finite()) {
        (_, true, _) | (false, _, false) => Mark::Kept,
        (true, _, true) => Mark::Outlier,
        (false, _, true) => Mark::Filled,
        (true, _, false) => Mark::Removed,
    };
    let marks: Vec<Mark> = nodes().map(mark).collect();
    let outlier_share = 1.0 - was_kept.iter().filter(|&&kept| kept).count() as f64 / tested as f64;
    report(&mut result, &marks, outlier_share, monitor)?;
    Ok(result
        .with(Array::new("measured_velocity", 3, measured.values.clone()))
        .with(Array::vectors(names::VELOCITY.name, vectors))
        .with(
            Array::scalars("replaced", marks.iter().map(|&mark| f64::from(mark as u8)).collect())
                .stored_as(Storage::UInt8),
        ))
}

fn solids(data: &Dataset, lattice: &Lattice, cuts: Option<&Cuts>, options: &CleanOptions) -> Result<Vec<bool>> {
    let mut is_solid = cuts.map_or_else(|| vec![false; lattice.len()], |cuts| cuts.is_solid.clone());
    options.screening.enclosed(lattice).into_iter().for_each(|node| is_solid[node] = true);
    if let Some(name) = &options.solid_array {
        let marks =
            data.require(names::Quantity { name: "a mark of solids", aliases: &[], components: 1 }, Some(name))?;
        is_solid.iter_mut().zip(marks.values.iter()).for_each(|(is_solid, &mark)| *is_solid |= mark != 0.0);
    }
    Ok(is_solid)
}

fn report(result: &mut Dataset, marks: &[Mark], outlier_share: f64, monitor: &dyn Monitor) -> Result<()> {
    let count = |wanted: Mark| marks.iter().filter(|&&mark| mark == wanted).count();
    let [replaced, filled, removed] = [Mark::Outlier, Mark::Filled, Mark::Removed].map(count);
    result.set_number("outlier_share", outlier_share);
    let share = percent(outlier_share);
    let frame = result.time.map_or(String::new(), |time| format!("at time {}, ", brief(time)));
    let changes = format!("{replaced} replaced, {removed} removed, {filled} missing ones filled");
    monitor.note(&format!("{frame}{share} of the vectors are outliers; {changes}"));
    if let Some(floor) = result.number("noise_floor") {
        monitor.note(&format!("the median test's noise-floor is {}", brief(floor)));
    }
    if let Some(wavelength) = result.number(SMOOTHING_WAVELENGTH) {
        monitor.note(&format!("smoothing halves waves of length {}", brief(wavelength)));
    }
    if outlier_share > MOST_OUTLIERS {
        monitor.warn(&format!(
            "with {share} outliers the median test is unreliable: mask bad regions, or raise test-radius"
        ));
    }
    for quantity in [names::ACCELERATION, names::PRESSURE_GRADIENT] {
        if let Some(array) = result.find(quantity, None)? {
            monitor
                .warn(&format!("'{}' is not cleaned, and pressure will use it in place of the velocity", array.name));
        }
    }
    Ok(())
}
