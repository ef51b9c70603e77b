//! What each PIV program's text files say outside their columns, and its rule for a valid vector.

use super::loaded::{Clock, Length};
use super::options::Context;
use super::sheet::{Column, Sheet};
use super::text::{excerpt, is_whole, loose_number};
use crate::error::{Error, Result};

/// Completes a sheet from the text above its rows.
pub(super) fn recognise(sheet: &mut Sheet, preamble: &str, context: Context) -> Result<()> {
    let preamble = preamble.to_lowercase();
    let has = |key: &str| sheet.column(key).is_some();
    if let Some(header) = preamble.lines().find(|line| line.trim_start_matches(['"', ' ']).starts_with("#davis")) {
        davis_text(sheet, header, context)?;
    } else if preamble.contains(">>*header*<<") || (has("status") && preamble.contains("pix]")) {
        sheet.format = "Dantec DynamicStudio";
        sheet.rules.push(("status", |status| status == 0.0));
        sheet.time = sheet.time.or(dantec_stamp(&preamble));
        sheet.units.time = Clock::Second;
    } else if preamble.contains("pivlab") {
        pivlab(sheet, &preamble);
    } else if preamble.contains("pivview") || preamble.contains("pivtec") {
        pivview(sheet, &preamble);
    } else if has("chc") {
        sheet.format = "TSI Insight";
        sheet.units.pulse_separation = number_after(&preamble, "microsecondsperdeltat").map(|time| 1e-6 * time);
    } else if has("eval") && has("u") && has("v") {
        sheet.written_in_any_unit_by("Prana");
        // Masked vectors have -1, and those that failed a test and were replaced 100 or more.
        sheet.rules.push(("eval", |code| code == 0.0));
    } else if has("trackid") && has("|v|") {
        sheet.written_in_any_unit_by("DaVis Shake-the-Box");
        sheet.units.time = Clock::Second;
    } else if has("trackid") && has("worldx") {
        sheet.written_in_any_unit_by("OpenLPT");
    } else if has("velocityu") || (has("vx") && (has("isvalid") || preamble.contains("\"frame 0\""))) {
        sheet.zero_is_invalid = !has("isvalid") && !sheet.has_tracks() && !sheet.has_times();
        sheet.written_in_any_unit_by("DaVis");
    } else if is_openpiv(sheet, &preamble) {
        openpiv(sheet);
    }
    Ok(())
}

/// The first number after a word, past any quote, colon or equals sign.
fn number_after(text: &str, word: &str) -> Option<f64> {
    let rest = text.split_once(word)?.1.trim_start_matches([' ', '\t', '=', ':', '"']);
    let end = rest.find(|c: char| !(c.is_ascii_digit() || ".,e+-".contains(c))).unwrap_or(rest.len());
    loose_number(rest[..end].trim_end_matches(','))
}

pub(super) fn dantec_stamp(preamble: &str) -> Option<f64> {
    number_after(&preamble.to_lowercase(), "timestamp:")
}

/// `#DaVis 8.4 2D-vector 16 ny nx "position" "mm" ...`, or from version 10 a quoted label for each column.
fn davis_text(sheet: &mut Sheet, header: &str, context: Context) -> Result<()> {
    // A spreadsheet quotes the whole line, and doubles the quotes in it.
    let header = match header.trim_start().strip_prefix('"') {
        Some(inner) => inner.replace("\"\"", "\""),
        None => header.into(),
    };
    let quoted: Vec<&str> = header.split('"').skip(1).step_by(2).collect();
    let names: &[&str] = match sheet.columns.len() {
        _ if !header.contains("vector") => &[],
        4 => &["x", "y", "u", "v"],
        5 if header.contains("2d-") || header.contains("2c") => &["x", "y", "u", "v", "isValid"],
        5 => &["x", "y", "u", "v", "w"],
        6 => &["x", "y", "z", "u", "v", "w"],
        7 => &["x", "y", "z", "u", "v", "w", "isValid"],
        _ => &[],
    };
    if quoted.len() >= sheet.columns.len() && quoted[0].starts_with('x') && quoted[1].starts_with('y') {
        sheet.set_labels(&quoted);
    } else if names.is_empty() {
        return Err(Error::file(format!("this DaVis export holds no vector field: '{}'", excerpt(header.trim()))));
    } else {
        let units: Vec<&str> = quoted.iter().skip(1).step_by(2).map(|unit| unit.trim_matches(['[', ']'])).collect();
        let unit = |name: &str| match name {
            "x" | "z" => units.first(),
            "y" => units.get(1),
            "isValid" => None,
            _ => units.get(2..).and_then(<[_]>::last),
        };
        sheet.set_labels(
            &names.iter().map(|name| format!("{name} [{}]", unit(name).unwrap_or(&""))).collect::<Vec<_>>(),
        );
    }
    let sizes = header.split('"').next().and_then(|start| start.split_once("vector")).map_or("", |(_, sizes)| sizes);
    let due: f64 = sizes.split_whitespace().filter_map(loose_number).skip(1).product();
    if due > sheet.rows() as f64 {
        context
            .monitor
            .warn(&format!("the header promises {due} rows, but there are {}: is it cut short?", sheet.rows()));
    }
    sheet.written_in_any_unit_by("DaVis text");
    sheet.zero_is_invalid = true;
    Ok(())
}

fn pivlab(sheet: &mut Sheet, preamble: &str) {
    sheet.format = "PIVlab";
    sheet.rules.push(("isnan", |mark| mark == 0.0));
    if !sheet.has_positions() {
        let has_types = sheet.columns.get(4).is_some_and(|column| is_whole(&column.values));
        sheet.set_labels(&["x", "y", "u", "v", if has_types { "Vector type" } else { "" }]);
    }
    if let Some(scale) = number_after(preamble, "(px -> m)") {
        let is_in_pixels = scale == 1.0;
        set_units(sheet, &["x", "y"], if is_in_pixels { "px" } else { "m" });
        set_units(sheet, &["u", "v"], if is_in_pixels { "px/frame" } else { "m/s" });
    }
}

/// Units stand only in comments such as `# var 1: 'x' - physical coordinate X in [mm]`.
fn pivview(sheet: &mut Sheet, preamble: &str) {
    sheet.format = "PIVview";
    sheet.rules.push(("flag", |flag| flag == 3.0));
    sheet.rules.push(("count", |count| count > 0.0));
    for line in preamble.lines().filter(|line| line.starts_with('#')) {
        let Some((unit, _)) = line.rsplit_once('[').and_then(|(_, open)| open.split_once(']')) else { continue };
        if let Some(name) = line.split('\'').nth(1) {
            set_units(sheet, &[&Column::new(name, Vec::new()).key], unit);
        } else if line.contains("gridunit") || line.contains("grid unit") {
            set_units(sheet, &["x", "y", "z"], unit);
        } else if line.contains("velocity unit") {
            set_units(sheet, &["u", "v", "w", "ubar", "vbar", "wbar"], unit);
        }
    }
}

fn set_units(sheet: &mut Sheet, keys: &[&str], unit: &str) {
    for column in sheet.columns.iter_mut().filter(|column| column.unit.is_none() && keys.contains(&&*column.key)) {
        *column = Column::new(&format!("{} [{unit}]", column.stem), std::mem::take(&mut column.values));
    }
}

/// A lone "mask" is OpenPIV's only under NumPy's commented header, since others mark good vectors with it.
fn is_openpiv(sheet: &Sheet, preamble: &str) -> bool {
    let count = |keys: &[&str]| keys.iter().filter(|key| sheet.column(key).is_some()).count();
    let marks = count(&["flags", "mask", "s2n", "sig2noise", "sig2noiseratio"]);
    count(&["x", "y", "u", "v"]) == 4 && !sheet.has_tracks() && marks + usize::from(preamble.contains('#')) > 1
}

pub(super) fn openpiv(sheet: &mut Sheet) {
    sheet.written_in_any_unit_by("OpenPIV");
    sheet.zero_is_invalid = true;
    for key in ["flags", "mask"] {
        // Some versions put the signal-to-noise ratio under these names.
        if sheet.column(key).is_some_and(|column| is_whole(&column.values)) {
            sheet.rules.push((key, |mark| mark == 0.0));
        }
    }
    take_whole_positions_as_pixels(sheet);
}

pub(super) fn take_whole_positions_as_pixels(sheet: &mut Sheet) {
    // Window centres fall on whole or half pixels, and scaled coordinates hardly ever do.
    let is_on_pixels = |column: &Column| {
        column.unit.is_none() && column.values.iter().all(|x| !x.is_finite() || (2.0 * x).fract() == 0.0)
    };
    if ["x", "y"].iter().all(|key| sheet.column(key).is_some_and(is_on_pixels)) {
        sheet.units.position = Length::Pixel;
        sheet.units.motion.0 = Length::Pixel;
    }
}
