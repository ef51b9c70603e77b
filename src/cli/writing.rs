//! The options that make a step's files smaller.

use crate::error::Result;
use crate::filters::parameter::{Fallback, Key, Kind, Parameter};
use crate::filters::settings::Settings;
use crate::io::WriteOptions;

static PRECISION: Key<String> = Key::new(
    "output-precision",
    Kind::Choice(&["double", "single"]),
    Fallback::Value("double"),
    "single halves the arrays, and keeps seven digits. Positions, times and ids keep all theirs.",
);

static COMPRESS: Key<bool> = Key::flag("compress", "Compress the arrays of VTK XML files. Nothing is lost.");

static ARRAYS: Key<Option<String>> = Key::new(
    "output-arrays",
    Kind::Text,
    Fallback::Automatic("all"),
    "The only arrays that --output gets, with commas between, as in pressure,velocity.",
);

pub(super) static PARAMETERS: &[&Parameter] = &[&PRECISION.parameter, &COMPRESS.parameter, &ARRAYS.parameter];

/// The options for an output, by its place in the declaration.
pub(super) fn options(settings: &Settings, output: usize) -> Result<WriteOptions> {
    let names = |list: String| list.split(',').map(|name| name.trim().into()).collect();
    Ok(WriteOptions {
        is_single_precision: settings.get(&PRECISION)? == "single",
        is_compressed: settings.get(&COMPRESS)?,
        arrays: settings.get(&ARRAYS)?.filter(|_| output == 0).map(names),
    })
}
