//! Writes a dataset as one ASCII Tecplot zone.

use std::io::{self, Write};

use super::read::NO_VALUE;
use crate::data::{CellKind, Cells, Dataset};
use crate::io::csv;
use crate::monitor::Monitor;

pub(in crate::io) fn write(data: &Dataset, out: &mut dyn Write, monitor: &dyn Monitor) -> io::Result<()> {
    let (labels, arrays) = csv::columns(data);
    let quoted = |label: &String| format!("\"{}\"", label.replace(['"', '\\'], "'").replace(char::is_control, " "));
    writeln!(out, "TITLE = \"barotrace\"\nVARIABLES = {}", labels.iter().map(quoted).collect::<Vec<_>>().join(", "))?;
    let nodes = data.mesh.point_count();
    let Elements { kind, elements, cells_kept } =
        if data.mesh.dims().is_some() { Elements::default() } else { Elements::of(&data.mesh.cells()) };
    if data.mesh.dims().is_none() {
        let is_vertex = |kind: CellKind| matches!(kind, CellKind::VERTEX | CellKind::POLY_VERTEX);
        let lost = data.mesh.cells().iter().filter(|(kind, _)| !is_vertex(*kind)).count() - cells_kept;
        if lost > 0 {
            monitor.warn(&format!(
                "{lost} cell(s) are left out, since a Tecplot zone holds linear cells of one dimension: write .vtu to keep them"
            ));
        }
    }
    if elements.is_empty() {
        let [i, j, k] = data.mesh.dims().unwrap_or([nodes, 1, 1]);
        write!(out, "ZONE I={i}, J={j}, K={k}")?;
    } else {
        write!(out, "ZONE NODES={nodes}, ELEMENTS={}, ZONETYPE={kind}", elements.len())?;
    }
    write!(out, ", DATAPACKING=POINT")?;
    if let Some(time) = data.time {
        write!(out, ", STRANDID=1, SOLUTIONTIME={time:?}")?;
    }
    writeln!(out)?;
    csv::write_rows(&arrays, b' ', &format!("{NO_VALUE:e}"), out)?;
    for corners in elements {
        writeln!(out, "{}", corners.iter().map(|corner| (corner + 1).to_string()).collect::<Vec<_>>().join(" "))?;
    }
    Ok(())
}

/// The cells of the highest dimension as the one kind that a zone may have, simpler ones repeating their corners.
#[derive(Default)]
struct Elements {
    kind: &'static str,
    elements: Vec<Vec<usize>>,
    /// How many cells they stand for.
    cells_kept: usize,
}

impl Elements {
    fn of(cells: &Cells) -> Self {
        let mut kinds = ["FEBRICK", "FEQUADRILATERAL", "FELINESEG"].map(|kind| Self { kind, ..Self::default() });
        for (kind, corners) in cells.iter() {
            let before = kinds.each_ref().map(|kind| kind.elements.len());
            let [bricks, quads, lines] = kinds.each_mut().map(|kind| &mut kind.elements);
            match (kind, corners) {
                (CellKind::LINE | CellKind::POLY_LINE, _) => lines.extend(corners.windows(2).map(Vec::from)),
                (CellKind::QUAD, &[a, b, c, d]) | (CellKind::PIXEL, &[a, b, d, c]) => quads.push(vec![a, b, c, d]),
                (CellKind::TRIANGLE | CellKind::POLYGON, &[first, ref rest @ ..]) => {
                    quads.extend(rest.windows(2).map(|side| vec![first, side[0], side[1], side[1]]));
                }
                (CellKind::TRIANGLE_STRIP, _) => {
                    let triangle =
                        |(i, three): (usize, &[usize])| vec![three[i % 2], three[1 - i % 2], three[2], three[2]];
                    quads.extend(corners.windows(3).enumerate().map(triangle));
                }
                (CellKind::TETRA, &[a, b, c, d]) => bricks.push(vec![a, b, c, c, d, d, d, d]),
                (CellKind::PYRAMID, &[a, b, c, d, e]) => bricks.push(vec![a, b, c, d, e, e, e, e]),
                (CellKind::WEDGE, &[a, b, c, d, e, f]) => bricks.push(vec![a, c, b, b, d, f, e, e]),
                (CellKind::HEXAHEDRON, &[a, b, c, d, e, f, g, h]) | (CellKind::VOXEL, &[a, b, d, c, e, f, h, g]) => {
                    bricks.push(vec![a, b, c, d, e, f, g, h]);
                }
                _ => {}
            }
            kinds
                .iter_mut()
                .zip(before)
                .for_each(|(kind, before)| kind.cells_kept += usize::from(kind.elements.len() > before));
        }
        kinds.into_iter().find(|kind| kind.cells_kept > 0).unwrap_or_default()
    }
}
