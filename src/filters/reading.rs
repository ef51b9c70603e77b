//! The options for reading files, which the command line and ParaView's reader share.

use std::path::PathBuf;
use std::sync::Arc;

use glam::DVec3;

use super::parameter::{Fallback, Key, Kind, Parameter, corners};
use super::settings::Settings;
use crate::data::Series;
use crate::data::names::{self, Quantity};
use crate::error::{Error, Result};
use crate::io::{self, ReadOptions};
use crate::monitor::Monitor;
use crate::threads::on_pool;

const LENGTHS: Kind = Kind::Choice(&["m", "cm", "mm", "um", "in", "ft"]);

static FRAME_RATE: Key<Option<f64>> = Key::new(
    "frame-rate",
    Kind::Positive,
    Fallback::Automatic("the files' time stamps"),
    "Frames a second, for numbered files and for tracks whose times count frames.",
)
.unit("Hz");

static SCALE: Key<Option<f64>> =
    Key::new("scale", Kind::Positive, Fallback::Automatic("none"), "The size of a pixel, for data in pixels.")
        .unit("m/pixel");

static PULSE_SEPARATION: Key<Option<f64>> = Key::new(
    "pulse-separation",
    Kind::Positive,
    Fallback::Automatic("the file's own"),
    "The time between the two exposures, for vectors that are displacements.",
)
.unit("s");

static LENGTH_UNIT: Key<Option<String>> = Key::new(
    "length-unit",
    LENGTHS,
    Fallback::Automatic("as they are"),
    "The unit of positions in a file that states none, such as an STL in mm.",
);

static VELOCITY_UNIT: Key<Option<String>> = Key::new(
    "velocity-unit",
    Kind::Choice(&["m/s", "cm/s", "mm/s", "um/s", "in/s", "ft/s"]),
    Fallback::Automatic("as they are"),
    "The unit of velocities in a file that states none.",
)
.advanced();

static FLIP: Key<Option<String>> = Key::new(
    "flip",
    Kind::Text,
    Fallback::Automatic("none"),
    "Axes to mirror together with their components, such as y for image coordinates that point down, or x,y.",
);

static NEGATE: Key<Option<String>> = Key::new(
    "negate",
    Kind::Text,
    Fallback::Automatic("none"),
    "Components whose sign alone is changed, such as v where it points against the file's y axis.",
)
.advanced();

static COLUMNS: Key<Option<String>> = Key::new(
    "columns",
    Kind::Text,
    Fallback::Automatic("by their names"),
    "What a table's columns hold: a name for each in order, as in x,y,u,v,-; or pairs with a column's name or \
     number, an optional unit and an optional factor, as in x[mm]=PosX,v=-1*4,valid=flag. Pairs also name the \
     arrays of a VTK file, as in velocity=U_raw,invalid=mask.",
)
.advanced();

static CROP: Key<Option<[f64; 6]>> = Key::new(
    "crop",
    Kind::Numbers(6),
    Fallback::Automatic("all of the data"),
    "The box to keep, as x0,x1,y0,y1 or x0,x1,y0,y1,z0,z1, once units and mirrors are applied.",
)
.unit("m")
.advanced();

static FRAME_RANGE: Key<Option<[f64; 2]>> = Key::new(
    "frame-range",
    Kind::Numbers(2),
    Fallback::Automatic("every frame"),
    "The first and the last frame to keep, counted from 0. They keep the times that they have in the whole series.",
)
.advanced();

static FRAME_STRIDE: Key<Option<usize>> = Key::new(
    "frame-stride",
    Kind::Integer { min: 1, max: 1_000_000_000 },
    Fallback::Automatic("1"),
    "Keep one frame in so many.",
)
.advanced();

static CAMERAS: Key<Option<usize>> = Key::new(
    "cameras",
    Kind::Integer { min: 1, max: 64 },
    Fallback::Automatic("1"),
    "The number of cameras that the files come from. Their windows are joined into one field at each time.",
)
.advanced();

static CAMERA_OFFSETS: Key<Option<String>> = Key::new(
    "camera-offsets",
    Kind::Text,
    Fallback::Automatic("none: the cameras share their coordinates"),
    "How far to move each camera's window after the first, in metres, as x,y or x,y,z for one after the other.",
)
.advanced();

/// The parameters by which filters are told to use an array, which units and mirrors must then reach.
const ARRAY_CHOICES: [(&str, Quantity); 7] = [
    ("acceleration-uncertainty-array", names::ACCELERATION),
    ("velocity-array", names::VELOCITY),
    ("acceleration-array", names::ACCELERATION),
    ("stress-array", names::REYNOLDS_STRESS),
    ("velocity-uncertainty-array", names::VELOCITY_UNCERTAINTY),
    ("gradient-array", names::PRESSURE_GRADIENT),
    ("body-force-array", Quantity { name: "body_force", aliases: &[], components: 3 }),
];

static OTHER_LENGTH_UNIT: Key<Option<String>> = Key::new(
    "other-length-unit",
    LENGTHS,
    Fallback::Automatic("length-unit"),
    "The unit of positions in the files of a wall, markers, taps or probes, where they state none.",
);

/// The options for a filter's main input.
pub(crate) static PARAMETERS: &[&Parameter] = &[
    &FRAME_RATE.parameter,
    &SCALE.parameter,
    &PULSE_SEPARATION.parameter,
    &LENGTH_UNIT.parameter,
    &VELOCITY_UNIT.parameter,
    &FLIP.parameter,
    &NEGATE.parameter,
    &COLUMNS.parameter,
    &CROP.parameter,
    &FRAME_RANGE.parameter,
    &FRAME_STRIDE.parameter,
    &CAMERAS.parameter,
    &CAMERA_OFFSETS.parameter,
];

/// The further options where one command also reads other inputs, such as a wall.
pub(crate) static OTHER_PARAMETERS: &[&Parameter] = &[&OTHER_LENGTH_UNIT.parameter];

/// The options for the main input that hold for the others too.
pub(crate) static FOR_EVERY_FILE: &[&Parameter] = &[
    &FRAME_RATE.parameter,
    &LENGTH_UNIT.parameter,
    &VELOCITY_UNIT.parameter,
    &SCALE.parameter,
    &PULSE_SEPARATION.parameter,
];

pub(crate) fn open(paths: &[PathBuf], settings: &Settings, monitor: &dyn Monitor) -> Result<Arc<dyn Series>> {
    let options = options(settings)?;
    super::body::named_by(paths).unwrap_or_else(|| on_pool(|| io::open(paths, &options, monitor)))
}

/// Opens an input other than the main one, whose mirrors, columns and crop are not its own.
pub(crate) fn open_other(paths: &[PathBuf], settings: &Settings, monitor: &dyn Monitor) -> Result<Arc<dyn Series>> {
    let options = ReadOptions {
        frame_rate: settings.get(&FRAME_RATE)?,
        is_further_input: true,
        length_unit: unit(settings, &OTHER_LENGTH_UNIT)?.or(unit(settings, &LENGTH_UNIT)?),
        velocity_unit: unit(settings, &VELOCITY_UNIT)?,
        scale: settings.get(&SCALE)?,
        pulse_separation: settings.get(&PULSE_SEPARATION)?,
        ..ReadOptions::default()
    };
    super::body::named_by(paths).unwrap_or_else(|| on_pool(|| io::open(paths, &options, monitor)))
}

/// The text of `barotrace info`.
pub(crate) fn describe(paths: &[PathBuf], settings: &Settings, monitor: &dyn Monitor) -> Result<String> {
    let options = options(settings)?;
    on_pool(|| io::describe(paths, &options, monitor))
}

fn options(settings: &Settings) -> Result<ReadOptions> {
    Ok(ReadOptions {
        frame_rate: settings.get(&FRAME_RATE)?,
        is_further_input: false,
        scale: settings.get(&SCALE)?,
        pulse_separation: settings.get(&PULSE_SEPARATION)?,
        length_unit: unit(settings, &LENGTH_UNIT)?,
        velocity_unit: unit(settings, &VELOCITY_UNIT)?,
        flip: letters(settings, &FLIP, ['x', 'y', 'z'])?,
        negate: letters(settings, &NEGATE, ['u', 'v', 'w'])?,
        columns: settings.get(&COLUMNS)?,
        chosen_arrays: chosen_arrays(settings),
        crop: settings.get(&CROP)?.map(corners),
        frame_range: settings.get(&FRAME_RANGE)?.map(frame_range).transpose()?,
        frame_stride: settings.get(&FRAME_STRIDE)?,
        camera_offsets: camera_offsets(settings)?,
    })
}

/// Those of the filter, where one command both reads and filters.
fn chosen_arrays(settings: &Settings) -> Vec<(Quantity, String)> {
    let chosen = |(name, quantity): (&'static str, Quantity)| {
        let key = Key::<Option<String>>::new(name, Kind::Text, Fallback::Automatic(""), "");
        Some((quantity, settings.get(&key).ok()??))
    };
    ARRAY_CHOICES.into_iter().filter_map(chosen).collect()
}

fn frame_range([first, last]: [f64; 2]) -> Result<[usize; 2]> {
    if first < 0.0 || last < first || first.fract() != 0.0 || last.fract() != 0.0 {
        return Err(Error::parameter(
            "frame-range must be the first and the last frame, as whole numbers from 0, such as 100,199",
        ));
    }
    Ok([first as usize, last as usize])
}

fn camera_offsets(settings: &Settings) -> Result<Vec<DVec3>> {
    let count = settings.get(&CAMERAS)?.unwrap_or(1);
    let Some(text) = settings.get(&CAMERA_OFFSETS)? else { return Ok(vec![DVec3::ZERO; count]) };
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|word| word.trim().parse().ok().filter(|x: &f64| x.is_finite())).collect();
    let numbers =
        numbers.filter(|numbers| [2, 3].map(|each| each * (count - 1)).contains(&numbers.len())).ok_or_else(|| {
            Error::parameter(format!(
                "camera-offsets must be x,y or x,y,z for each camera after the first, and cameras is {count}"
            ))
        })?;
    let offset = |own: &[f64]| DVec3::new(own[0], own[1], own.get(2).copied().unwrap_or(0.0));
    Ok(std::iter::once(DVec3::ZERO).chain(numbers.chunks(numbers.len() / (count - 1)).map(offset)).collect())
}

fn unit(settings: &Settings, key: &Key<Option<String>>) -> Result<Option<f64>> {
    Ok(settings.get(key)?.and_then(|unit| io::in_si(&unit)))
}

fn letters(settings: &Settings, key: &Key<Option<String>>, known: [char; 3]) -> Result<[bool; 3]> {
    let text = settings.get(key)?.unwrap_or_default().to_lowercase().replace("none", "");
    if !text.chars().all(|letter| known.contains(&letter) || matches!(letter, ',' | ' ')) {
        let ([a, b, c], name) = (known, key.parameter.name);
        return Err(Error::parameter(format!("{name} must be {a}, {b} or {c}, or several of them, not '{text}'")));
    }
    Ok(known.map(|letter| text.contains(letter)))
}
