//! The bounds of several layouts of a box, for planning an experiment.

use super::{Bound, FiniteVolumes, Options};
use crate::data::{Array, Dataset, Lattice};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::pressure::Faces;
use crate::text::brief;

/// A lattice on a box of two or three sizes, fine enough for gains within 1%.
pub(crate) fn box_lattice(size: &[f64]) -> Result<Lattice> {
    let (usual, most) = if size.len() == 2 { (48.0, 400.0) } else { (16.0, 60.0) };
    let axis = |axis: usize| match size.get(axis) {
        Some(length) => {
            let intervals = (usual * length / side_of_cube(size)).clamp(12.0, most).round();
            (0..=intervals as usize).map(|node| length * node as f64 / intervals).collect()
        }
        None => vec![0.0],
    };
    Lattice::new([0, 1, 2].map(axis))
}

fn side_of_cube(size: &[f64]) -> f64 {
    size.iter().map(|length| length.powf(1.0 / size.len() as f64)).product()
}

/// A table of the box with its pressure given on no face, one, two opposite ones or all, and of the square or cube of
/// the same size with it given on none or all. The rows are ranked, best first, and told to the user.
pub(crate) fn compare_layouts(size: &[f64], options: &Options, monitor: &dyn Monitor) -> Result<Dataset> {
    let one_axis = |axis: usize, count: usize| std::array::from_fn(|other| if other == axis { count } else { 0 });
    let everywhere = std::array::from_fn(|axis| if axis < size.len() { 2 } else { 0 });
    let mut layouts: Vec<(&[f64], [usize; 3])> = vec![(size, [0; 3]), (size, everywhere)];
    layouts.extend((0..size.len()).flat_map(|axis| [1, 2].map(|count| (size, one_axis(axis, count)))));
    let cube = vec![side_of_cube(size); size.len()];
    if size.iter().any(|length| (length / cube[0] - 1.0).abs() > 0.01) {
        layouts.extend([(&cube[..], [0; 3]), (&cube[..], everywhere)]);
    }
    let mut rows = Vec::new();
    for (size, counts) in layouts {
        let lattice = box_lattice(size)?;
        let domain =
            FiniteVolumes::new(&lattice, &vec![true; lattice.len()], None, Faces::parse(&faces(counts))?, monitor)?;
        rows.push(Row { size, counts, bound: Bound::new(&domain, options, monitor)? });
    }
    let merit = |row: &Row| if options.levels == [0.0; 4] { row.bound.gains[0] } else { row.bound.total() };
    rows.sort_by(|a, b| merit(a).total_cmp(&merit(b)));
    let lines: Vec<String> = rows.iter().map(Row::line).collect();
    let heading = line(["size", "pressure given on", "source gain", "neumann gain", "bound"].map(String::from));
    monitor.note(&format!("other layouts, best first:\n{heading}\n{}", lines.join("\n")));

    let figures: Vec<_> = rows.iter().enumerate().map(|(rank, row)| row.figures(rank + 1)).collect();
    let column = |place: usize| Array::scalars(&figures[0][place].0, figures.iter().map(|row| row[place].1).collect());
    Ok(Dataset::table((0..figures[0].len()).map(column)))
}

/// The first so many faces across each axis, as the user would name them.
fn faces(counts: [usize; 3]) -> String {
    let across =
        |(axis, count): (&'static str, usize)| ["min", "max"][..count].iter().map(move |end| format!("{axis}-{end}"));
    let names: Vec<String> = ["x", "y", "z"].into_iter().zip(counts).flat_map(across).collect();
    match names.len() {
        0 => "none".into(),
        1 | 2 => names.join(","),
        _ => "all".into(),
    }
}

fn line([size, faces, source, neumann, bound]: [String; 5]) -> String {
    format!("  {size:<26}{faces:<20}{source:<14}{neumann:<14}{bound}")
}

struct Row<'a> {
    size: &'a [f64],
    /// How many of the two faces across each axis have a given pressure.
    counts: [usize; 3],
    bound: Bound,
}

impl Row<'_> {
    fn line(&self) -> String {
        let size = self.size.iter().map(|&length| brief(length)).collect::<Vec<_>>().join(" x ");
        let total = if self.bound.levels == [0.0; 4] { "-".into() } else { brief(self.bound.total()) };
        line([size, faces(self.counts), brief(self.bound.gains[0]), brief(self.bound.gains[1]), total])
    }

    fn figures(&self, rank: usize) -> Vec<(String, f64)> {
        let axes = || ["x", "y", "z"].into_iter().take(self.size.len());
        let sizes = axes().zip(self.size).map(|(axis, &length)| (format!("size_{axis}"), length));
        let counts = axes().zip(self.counts).map(|(axis, count)| (format!("dirichlet_faces_{axis}"), count as f64));
        [("rank".into(), rank as f64)].into_iter().chain(sizes).chain(counts).chain(self.bound.figures()).collect()
    }
}
