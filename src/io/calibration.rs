//! Applies the user's units, scale, pulse separation and mirrors to what was read.

use std::sync::Arc;

use super::loaded::{Clock, Length, Loaded, Units};
use super::options::{Context, ReadOptions};
use super::{meaning, reshape};
use crate::data::names::{self, Quantity};
use crate::data::{Array, Arrays, Buffer, CellKind, Cells, Dataset, Mesh, timing};
use crate::error::{Error, Result};
use crate::text::brief;

/// What derives from velocity, with its powers of length and of inverse time.
const MOTION: [(Quantity, i32, i32); 5] = [
    (names::VELOCITY, 1, 1),
    (names::VELOCITY_UNCERTAINTY, 1, 1),
    (names::ACCELERATION, 1, 2),
    (names::REYNOLDS_STRESS, 2, 2),
    (names::VORTICITY, 0, 1),
];

/// Scalars that are speeds, and the mean's standard error.
const SPEEDS: [&str; 10] = ["u", "v", "w", "vx", "vy", "vz", "speed", "velocity_magnitude", "umag", "standard_error"];

pub(super) fn calibrated(loaded: Loaded, context: Context) -> Result<Dataset> {
    let Loaded { mut data, units, format, .. } = loaded;
    let options = context.options;
    let metres = position_factor(&units, format, context)?;
    let mut is_in_pixels = units.position == Length::Pixel && metres.is_none();
    let holds_motion = |array: &Array| array.components > 1 && motion_of(array, &units).is_some();
    if data.point_data.iter().chain(data.cell_data.iter()).any(holds_motion) {
        let (length, rate) = motion_factors(&data, &units, metres, context)?;
        is_in_pixels |= units.motion.0 == Length::Pixel && options.scale.is_none();
        change_arrays(&mut data, |array| {
            let (quantity, lengths, rates) = motion_of(array, &units)?;
            (!units.settled.contains(&quantity.name)).then(|| vec![length.powi(lengths) * rate.powi(rates)])
        });
        if (length, rate) != (1.0, 1.0) {
            unconverted(&data, &units).inspect(|message| context.monitor.warn(message));
        }
    } else if !options.is_further_input
        && options.velocity_unit.or(options.pulse_separation).or(options.scale).is_some()
    {
        unconverted(&data, &units).map_or(Ok(()), |message| Err(Error::parameter(message)))?;
    }
    if units.position == Length::Unstated
        && metres.is_some_and(|metres| metres != 1.0)
        && data.has(names::PRESSURE_GRADIENT)
    {
        context
            .monitor
            .warn("the positions are converted, but a pressure gradient that states no unit is taken as Pa/m");
    }
    if is_in_pixels {
        data.set_text(names::LENGTH_UNIT, "pixel");
    } else if metres.is_some() {
        data.set_text(names::LENGTH_UNIT, "m");
    }
    set_times(&mut data, units.time, options);
    let sign = |is_negative: bool| if is_negative { -1.0 } else { 1.0 };
    let signs = [0, 1, 2].map(|axis| sign(options.flip[axis] != options.negate[axis]));
    let mirror = options.flip.map(sign);
    change_arrays(&mut data, |array| {
        let is_motion = motion_of(array, &units).is_some_and(|(quantity, ..)| quantity.name != names::VORTICITY.name);
        component_signs(array, if is_motion { signs } else { mirror })
    });
    stretched(data, mirror.map(|sign| sign * metres.unwrap_or(1.0)))
}

/// What derives from velocity that an array holds, if anything.
fn motion_of(array: &Array, units: &Units) -> Option<(Quantity, i32, i32)> {
    let name = array.name.to_lowercase();
    let is_vector = matches!(array.components, 2 | 3);
    let by_name = || match MOTION.into_iter().find(|(quantity, ..)| quantity.is_called(&name)) {
        Some((quantity, ..)) if array.components > 1 || quantity.name == name => Some(quantity),
        _ => (SPEEDS.contains(&name.as_str()) || (is_vector && name.contains("velocity") && !name.contains("grad")))
            .then_some(names::VELOCITY),
    };
    let named = units.named.iter().find(|(_, named)| *named == array.name);
    let held = named.map(|(quantity, _)| *quantity).or_else(by_name)?;
    MOTION.into_iter().find(|(quantity, ..)| quantity.name == held.name)
}

/// What to tell of vectors that may be velocities, but that the options for units did not reach.
fn unconverted(data: &Dataset, units: &Units) -> Option<String> {
    let mut left = meaning::unknown_vectors(data, &units.named);
    left.retain(|name| data.array(name).is_some_and(|array| motion_of(array, units).is_none()));
    let first = left.first()?;
    Some(format!(
        "the options for units cannot be applied to '{}', whose meaning is not known: name a velocity with \
         --velocity-array or, for a VTK file, with --columns=velocity={first}",
        left.join("', '")
    ))
}

/// The metres in a unit of position, if known.
fn position_factor(units: &Units, format: &str, Context { options, monitor }: Context) -> Result<Option<f64>> {
    if options.is_further_input {
        // The scale of the images holds for whatever is in pixels, and for nothing else.
        return Ok(match units.position {
            Length::Metre => Some(1.0),
            Length::Pixel => options.scale,
            _ => options.length_unit,
        });
    }
    if options.scale.is_some() && options.length_unit.is_some() {
        return Err(Error::parameter("give scale for data in pixels or length-unit for other data, not both"));
    }
    let given = options.scale.or(options.length_unit);
    Ok(match units.position {
        Length::Metre => {
            if options.scale.is_some() && units.motion.0 != Length::Pixel {
                monitor.warn("scale is not used: the file states its own unit of length");
            } else if options.length_unit.is_some() {
                monitor.warn("length-unit is not applied to the input, which states its own unit of length");
            }
            Some(1.0)
        }
        Length::Pixel if options.length_unit.is_some() => {
            return Err(Error::parameter("the positions are in pixels: give scale in place of length-unit"));
        }
        _ if given.is_some() => given,
        Length::Pixel => None,
        _ => {
            if units.is_seldom_si || units.motion.0 == Length::Metre {
                monitor.warn(&format!(
                    "this {format} file states no unit of length, so its positions are taken as metres. If they are \
                     not, give --length-unit (such as mm), or --scale and --pulse-separation for pixels"
                ));
            }
            None
        }
    })
}

/// The factors on the length and on the inverse time in a velocity.
fn motion_factors(data: &Dataset, units: &Units, metres: Option<f64>, context: Context) -> Result<(f64, f64)> {
    let Context { options, monitor } = context;
    let (length, clock) = units.motion;
    if let (Length::Unstated, Some(unit)) = (length, options.velocity_unit) {
        return Ok((unit, 1.0));
    } else if options.velocity_unit.is_some() && !options.is_further_input {
        monitor.warn("velocity-unit is not used: the file or its format has its own unit of velocity");
    }
    let is_in_pixels = length == Length::Pixel;
    let options = &ReadOptions {
        scale: options.scale.filter(|_| is_in_pixels || !options.is_further_input),
        pulse_separation: options.pulse_separation.filter(|_| is_in_pixels || !options.is_further_input),
        ..options.clone()
    };
    let is_displacement = clock == Clock::Frame || (clock == Clock::Unstated && options.pulse_separation.is_some());
    let factor = match length {
        Length::Metre => Some(1.0),
        Length::Pixel => options.scale,
        Length::AsPositions => metres,
        Length::Unstated if is_displacement || options.scale.is_some() => metres,
        Length::Unstated => {
            if metres.is_some() {
                monitor.warn("the velocities state no unit and are taken as m/s: give --velocity-unit if they are not");
            }
            None
        }
    };
    let is_tracked = data.point_data.get(names::TRACK_ID.name).is_some();
    let of_file = if is_tracked { options.frame_rate.map(f64::recip) } else { factor.and(units.pulse_separation) };
    let seconds = options.pulse_separation.or(of_file).filter(|_| is_displacement);
    match seconds {
        Some(seconds) if options.pulse_separation.is_none() && !is_tracked => {
            monitor.note(&format!("the pulse separation is the file's, {} s", brief(seconds)));
        }
        None if is_displacement && factor.is_some() && (!is_tracked || options.scale.is_some()) => {
            return Err(Error::parameter(
                "the vectors are displacements: give pulse-separation, the seconds they took",
            ));
        }
        None if is_displacement && length == Length::Unstated => {
            monitor.warn("the vectors are displacements, but are taken as velocities: give --pulse-separation");
        }
        None if clock == Clock::Unstated && options.scale.is_some() && length != Length::Metre => {
            monitor.warn("the vectors are taken as pixels a second: give --pulse-separation if they are displacements");
        }
        None if options.pulse_separation.is_some() && units.time != Clock::Frame => {
            monitor.warn("pulse-separation is not used: the file's vectors are velocities already");
        }
        _ => {}
    }
    Ok((factor.unwrap_or(1.0), seconds.map_or(1.0, f64::recip)))
}

/// Whether times count frames: the file says so, or it says nothing and they are all whole numbers.
pub(super) fn counts_frames(clock: Clock, times: &[f64], options: &ReadOptions) -> bool {
    let is_open = clock == Clock::Unstated && !options.is_further_input;
    clock == Clock::Frame || (is_open && times.iter().all(|time| time.fract() == 0.0))
}

/// The frames a second. The two exposures of a tracked particle are frames that follow each other.
pub(super) fn frame_rate(data: &Dataset, clock: Clock, options: &ReadOptions) -> Option<f64> {
    let is_tracked = [names::TIME, names::TRACK_ID].iter().any(|quantity| data.point_data.get(quantity.name).is_some());
    let are_exposures = is_tracked && clock == Clock::Frame && !options.is_further_input;
    options.frame_rate.or(options.pulse_separation.filter(|_| are_exposures).map(f64::recip))
}

fn set_times(data: &mut Dataset, mut clock: Clock, options: &ReadOptions) {
    let own = data.point_data.get(names::TIME.name).cloned();
    if let Some(rate) = frame_rate(data, clock, options)
        && let Some(times) = own.as_ref().map(|own| &*own.values).or(data.time.as_ref().map(std::slice::from_ref))
        && counts_frames(clock, times, options)
    {
        if let Some(own) = &own {
            data.point_data.set(Array::scalars(&own.name, own.values.iter().map(|frame| frame / rate).collect()));
        }
        data.time = data.time.map(|frame| frame / rate);
        clock = Clock::Second;
        timing::record_rate(data, rate);
    }
    clock.record(data);
}

/// The signs that an array's components take, where those of a vector of its kind take these.
fn component_signs(array: &Array, [x, y, z]: [f64; 3]) -> Option<Vec<f64>> {
    let name = array.name.to_lowercase();
    match array.components {
        _ if ["uncertainty", "rms", "std", "standard_error", "samples", "rgb", "color"]
            .iter()
            .any(|word| name.contains(word)) =>
        {
            None
        }
        3 if name == names::VORTICITY.name => Some(vec![y * z, x * z, x * y]),
        2 => Some(vec![x, y]),
        3 => Some(vec![x, y, z]),
        6 => Some(vec![1.0, 1.0, 1.0, x * y, y * z, x * z]),
        9 => Some([x, y, z].iter().flat_map(|row| [row * x, row * y, row * z]).collect()),
        _ => None,
    }
}

/// Multiplies each array's components by the factors given for it, which repeat.
fn change_arrays(data: &mut Dataset, factors: impl Fn(&Array) -> Option<Vec<f64>>) {
    let changed = |arrays: &Arrays| {
        let one = |array: &Array| match factors(array) {
            Some(factors) => Array { values: scaled(&array.values, &factors), ..array.clone() },
            None => array.clone(),
        };
        arrays.iter().map(one).collect()
    };
    data.point_data = changed(&data.point_data);
    data.cell_data = changed(&data.cell_data);
}

fn scaled(values: &Buffer, factors: &[f64]) -> Buffer {
    if factors.iter().all(|&factor| factor == 1.0) {
        return values.clone();
    }
    values.iter().zip(factors.iter().cycle()).map(|(value, factor)| value * factor + 0.0).collect::<Vec<_>>().into()
}

/// The dataset with its coordinates multiplied.
fn stretched(mut data: Dataset, factors: [f64; 3]) -> Result<Dataset> {
    if factors == [1.0; 3] {
        return Ok(data);
    }
    match &mut data.mesh {
        Mesh::Image(lattice) | Mesh::Rectilinear(lattice) => {
            let axes = [0, 1, 2].map(|a| lattice.axes()[a].iter().map(|x| x * factors[a] + 0.0).collect());
            let is_image = matches!(data.mesh, Mesh::Image(_));
            return reshape::on_axes(data, axes, is_image);
        }
        Mesh::Curvilinear { points, .. } | Mesh::Unstructured { points, .. } => *points = scaled(points, &factors),
        Mesh::Poly { points, cells } => {
            *points = scaled(points, &factors);
            if factors.iter().product::<f64>() < 0.0 {
                *cells = Arc::new(turned_over(cells));
            }
        }
        // Such as the displacements of a motion along one axis.
        Mesh::Table { .. } => change_arrays(&mut data, |column| {
            let axis = names::AXES.iter().position(|axis| column.name.eq_ignore_ascii_case(axis))?;
            Some(vec![factors[axis]])
        }),
    }
    Ok(data)
}

/// A mirror turns a surface inside out, unless its polygons are wound the other way.
fn turned_over(cells: &Cells) -> Cells {
    let mut turned = Cells::default();
    for (kind, corners) in cells.iter() {
        match kind {
            CellKind::TRIANGLE | CellKind::QUAD | CellKind::POLYGON => turned.push(kind, corners.iter().rev().copied()),
            _ => turned.push(kind, corners.iter().copied()),
        }
    }
    turned
}
