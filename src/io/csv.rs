//! Writes a dataset as a table, a row for each point.

use std::io::{self, Write};

use rayon::prelude::*;

use crate::data::{Array, Dataset, Mesh, Storage, names};

/// The positions, if there are any, and then the point arrays.
pub(super) fn columns(data: &Dataset) -> (Vec<String>, Vec<Array>) {
    let mut labels = Vec::new();
    let mut arrays = Vec::new();
    if !matches!(data.mesh, Mesh::Table { .. }) {
        let unit = if data.text(names::LENGTH_UNIT) == Some("pixel") { " [pixel]" } else { "" };
        labels.extend(["x", "y", "z"].map(|axis| format!("{axis}{unit}")));
        arrays.push(Array::vectors("", data.mesh.points().into_owned()));
    }
    let counts_frames = data.text(names::TIME_UNIT) == Some("frame");
    let of_cells = data.cell_data.iter().filter(|array| data.point_data.get(&array.name).is_none());
    let averaged = of_cells.filter_map(|array| {
        let quantity = names::Quantity { name: "", aliases: &[], components: array.components };
        data.find(quantity, Some(&array.name)).ok().flatten()
    });
    for array in data.point_data.iter().cloned().chain(averaged) {
        let name = &array.name;
        match array.components {
            1 if counts_frames && name == names::TIME.name => labels.push(format!("{name} [frame]")),
            1 => labels.push(name.clone()),
            count @ (2 | 3) => labels.extend(["x", "y", "z"][..count].iter().map(|part| format!("{name}_{part}"))),
            6 => labels.extend(["xx", "yy", "zz", "xy", "yz", "xz"].map(|part| format!("{name}_{part}"))),
            count => labels.extend((0..count).map(|part| format!("{name}_{part}"))),
        }
        arrays.push(array);
    }
    (labels, arrays)
}

pub(super) fn write(data: &Dataset, out: &mut dyn Write) -> io::Result<()> {
    let (labels, arrays) = columns(data);
    writeln!(out, "{}", labels.iter().map(|label| as_text(label)).collect::<Vec<_>>().join(","))?;
    write_rows(&arrays, b',', "nan", out)
}

/// A cell that a spreadsheet takes as text, and never as a formula.
fn as_text(label: &str) -> String {
    let guard = if label.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    let label = label.replace(char::is_control, " ");
    if label.contains([',', ';', '"']) {
        format!("\"{guard}{}\"", label.replace('"', "\"\""))
    } else {
        format!("{guard}{label}")
    }
}

/// Writes each number with the fewest digits that read back exactly, which serde_json finds faster than `write!`.
pub(super) fn write_rows(arrays: &[Array], delimiter: u8, missing: &str, out: &mut dyn Write) -> io::Result<()> {
    const BLOCK: usize = 2048;
    let rows = arrays.first().map_or(0, Array::tuples);
    let block = |&start: &usize| -> io::Result<Vec<u8>> {
        let mut text = Vec::new();
        for row in start..rows.min(start + BLOCK) {
            for array in arrays {
                for &value in &array.values[row * array.components..][..array.components] {
                    match array.storage {
                        _ if !value.is_finite() => text.extend_from_slice(missing.as_bytes()),
                        _ if value as i64 as f64 == value => serde_json::to_writer(&mut text, &(value as i64))?,
                        Storage::Float32 => serde_json::to_writer(&mut text, &(value as f32))?,
                        _ => serde_json::to_writer(&mut text, &value)?,
                    }
                    text.push(delimiter);
                }
            }
            text.pop();
            text.push(b'\n');
        }
        Ok(text)
    };
    for batch in (0..rows).step_by(BLOCK).collect::<Vec<_>>().chunks(64) {
        batch.par_iter().map(block).collect::<Vec<_>>().into_iter().try_for_each(|text| out.write_all(&text?))?;
    }
    Ok(())
}
