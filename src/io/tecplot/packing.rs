//! The order of a zone's numbers, where its header does not state it. Old programs mean POINT, and new ones BLOCK.

use glam::DVec3;

use crate::monitor::Monitor;

/// The cells along each axis whose shape is looked at.
const SAMPLED_CELLS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Packing {
    /// All the variables of a node, and then those of the next.
    Point,
    /// All the nodes of a variable, and then those of the next.
    Block,
}

impl Packing {
    pub fn named(name: &str) -> Self {
        if name.to_uppercase().contains("BLOCK") { Self::Block } else { Self::Point }
    }
}

/// An ordered zone's size, and which of its variables are x, y and z.
pub(super) type Grid = ([usize; 3], [Option<usize>; 3]);

/// The values at a zone's nodes, in the order of the file.
pub(super) struct Numbers {
    pub values: Vec<f64>,
    /// How many there are up to the end of each line.
    pub line_ends: Vec<usize>,
}

impl Numbers {
    /// From the columns of lines that all have the same length.
    pub fn of_rows(columns: &[Vec<f64>]) -> Self {
        let rows = 0..columns.first().map_or(0, Vec::len);
        Self {
            values: rows.clone().flat_map(|row| columns.iter().map(move |column| column[row])).collect(),
            line_ends: rows.map(|row| (row + 1) * columns.len()).collect(),
        }
    }

    fn nodes(&self, width: usize) -> usize {
        self.values.len() / width.max(1)
    }

    fn at(&self, packing: Packing, width: usize, node: usize, variable: usize) -> f64 {
        match packing {
            Packing::Point => self.values[node * width + variable],
            Packing::Block => self.values[variable * self.nodes(width) + node],
        }
    }

    pub fn columns(&self, packing: Packing, width: usize) -> Vec<Vec<f64>> {
        let column = |variable| (0..self.nodes(width)).map(|node| self.at(packing, width, node, variable)).collect();
        (0..width).map(column).collect()
    }

    /// The packing under which the positions make a grid, or else the one whose runs end where lines do.
    pub fn packing(&self, width: usize, grid: Option<Grid>, monitor: &dyn Monitor) -> Packing {
        let nodes = self.nodes(width);
        if nodes < 2 || width < 2 {
            return Packing::Point;
        }
        let ends_lines =
            |run: usize| (run..self.values.len()).step_by(run).all(|end| self.line_ends.binary_search(&end).is_ok());
        let fits_lines = |packing| ends_lines(if packing == Packing::Point { width } else { nodes });
        let makes_grid = |packing| grid.is_some_and(|grid| self.makes_grid(packing, width, grid));
        let has_a_row_a_line = fits_lines(Packing::Point) && self.line_ends.iter().all(|end| end % width == 0);
        let found = only(makes_grid).or_else(|| only(fits_lines)).or(has_a_row_a_line.then_some(Packing::Point));
        match found {
            Some(Packing::Point) if has_a_row_a_line => {}
            Some(packing) => {
                monitor.note(&format!("the zone states no packing, and its numbers fit {packing:?} packing"))
            }
            None => monitor.warn(
                "the zone states no packing, and its numbers do not show it, so it is taken as BLOCK: add \
                 DATAPACKING=POINT to the zone's header if the positions are wrong",
            ),
        }
        found.unwrap_or(Packing::Block)
    }

    /// Whether the first cells of a surface, or of a volume's first face, all have an area and face the same way as
    /// their neighbours.
    fn makes_grid(&self, packing: Packing, width: usize, (dims, position): Grid) -> bool {
        let strides = [1, dims[0], dims[0] * dims[1]];
        let active: Vec<usize> = (0..3).filter(|&axis| dims[axis] > 1).collect();
        let [a, b, ..] = active[..] else { return false };
        let point = |i: usize, j: usize| {
            let node = i * strides[a] + j * strides[b];
            DVec3::from(
                position.map(|variable| variable.map_or(0.0, |variable| self.at(packing, width, node, variable))),
            )
        };
        let normal = |i: usize, j: usize| {
            let [rising, falling] = [point(i + 1, j + 1) - point(i, j), point(i, j + 1) - point(i + 1, j)];
            rising.cross(falling)
        };
        let cells = |axis: usize| 0..(dims[axis] - 1).min(SAMPLED_CELLS);
        let agrees = |i: usize, j: usize| {
            let before = [normal(i.saturating_sub(1), j), normal(i, j.saturating_sub(1))];
            before.iter().all(|other| other.dot(normal(i, j)) > 0.0)
        };
        cells(a).all(|i| cells(b).all(|j| agrees(i, j)))
    }
}

/// The packing that passes a test, if the other does not.
fn only(passes: impl Fn(Packing) -> bool) -> Option<Packing> {
    match [Packing::Point, Packing::Block].map(passes) {
        [true, false] => Some(Packing::Point),
        [false, true] => Some(Packing::Block),
        _ => None,
    }
}
