//! The options for reading files, which the command line and ParaView's reader share.

use std::path::PathBuf;
use std::sync::Arc;

use super::parameter::{Fallback, Key, Kind, Parameter};
use super::settings::Settings;
use crate::data::Series;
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
     number, an optional unit and an optional factor, as in x[mm]=PosX,v=-1*4,valid=flag.",
)
.advanced();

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
];

/// The further options where one command also reads other inputs, such as a wall.
pub(crate) static OTHER_PARAMETERS: &[&Parameter] = &[&OTHER_LENGTH_UNIT.parameter];

pub(crate) fn open(paths: &[PathBuf], settings: &Settings, monitor: &dyn Monitor) -> Result<Arc<dyn Series>> {
    let options = options(settings)?;
    super::body::named_by(paths).unwrap_or_else(|| on_pool(|| io::open(paths, &options, monitor)))
}

/// Opens an input other than the main one, whose scale, mirrors and columns are not its own.
pub(crate) fn open_other(paths: &[PathBuf], settings: &Settings, monitor: &dyn Monitor) -> Result<Arc<dyn Series>> {
    let options = ReadOptions {
        frame_rate: settings.get(&FRAME_RATE)?,
        is_further_input: true,
        length_unit: unit(settings, &OTHER_LENGTH_UNIT)?.or(unit(settings, &LENGTH_UNIT)?),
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
    })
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
