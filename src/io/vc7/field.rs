//! A vector field as DaVis stores it: planes of numbers, the component running slowest.

use ndarray::{ArrayView2, indices};

use super::scale::Scale;
use crate::error::{Error, Result};
use crate::io::binary::product;
use crate::io::sheet::{Column, Sheet};
use crate::monitor::Monitor;

/// The correlation peaks that are stored for each node. A higher choice marks a vector that was filled in or smoothed,
/// which takes the last one's place.
const CANDIDATES: usize = 4;

/// What the planes hold.
#[derive(Clone, Copy)]
pub(super) struct BufferFormat {
    components: usize,
    /// Whether a plane of choices comes first, and then a vector for each candidate.
    has_choices: bool,
    has_peak_ratio: bool,
}

impl BufferFormat {
    pub fn of(code: f64) -> Result<Self> {
        match code as i32 {
            code @ 1..=6 => Ok(Self {
                components: if code <= 3 { 2 } else { 3 },
                has_choices: !matches!(code, 2 | 4),
                has_peak_ratio: matches!(code, 3 | 5),
            }),
            ..=0 => Err(Error::file("it is a DaVis image or scalar field, and holds no vectors")),
            _ => Err(Error::file(format!("buffer format {code} is not read: export the field from DaVis as text"))),
        }
    }

    pub fn planes(self) -> usize {
        let vectors = if self.has_choices { 1 + CANDIDATES * self.components } else { self.components };
        vectors + usize::from(self.has_peak_ratio)
    }
}

pub(super) struct Field {
    pub dims: [usize; 3],
    pub format: BufferFormat,
    /// The pixels between vectors, along each axis.
    pub steps: [f64; 3],
    /// Those of the format, and then any unnamed scalars.
    pub planes: Vec<f64>,
    /// Of x, y, z and the vectors.
    pub scales: [Scale; 4],
    /// Whether the file marks its disabled vectors elsewhere, so that a vector of zero is a measured one.
    pub has_validity: bool,
}

impl Field {
    pub fn into_sheet(self, format: &'static str, monitor: &dyn Monitor) -> Result<Sheet> {
        let nodes = product(self.dims);
        let planes = ArrayView2::from_shape((self.planes.len() / nodes.max(1), nodes), &self.planes).ok();
        let planes = planes.filter(|planes| planes.nrows() >= self.format.planes());
        let planes = planes.ok_or_else(|| Error::file("the file is empty: it has no vectors"))?;
        let mut columns = self.positions();
        columns.extend(self.vectors(planes));
        if self.format.has_choices {
            columns.push(Column::new("vector_choice", planes.row(0).to_vec()));
            let filled = planes.row(0).iter().filter(|&&choice| choice > CANDIDATES as f64).count();
            if filled > 0 {
                monitor.note(&format!(
                    "DaVis filled in or smoothed {filled} of the {nodes} vectors: they are kept, and their \
                     vector_choice is above {CANDIDATES}"
                ));
            }
        }
        if self.format.has_peak_ratio {
            columns.push(Column::new("Peak ratio", planes.row(self.format.planes() - 1).to_vec()));
        }
        for (number, plane) in (1..).zip(planes.outer_iter().skip(self.format.planes())) {
            columns.push(Column::new(&format!("scalar_{number}"), plane.to_vec()));
        }
        Ok(Sheet { format, columns, ..Sheet::default() })
    }

    /// The centres of the windows.
    fn positions(&self) -> Vec<Column> {
        let [nx, ny, nz] = self.dims;
        let column = |(axis, name): (usize, &&str)| {
            let along = indices((nz, ny, nx)).into_iter().map(|(k, j, i)| [i, j, k][axis]);
            self.scales[axis].column(name, along.map(|index| (index as f64 + 0.5) * self.steps[axis]))
        };
        ["x", "y", "z"][..if nz > 1 { 3 } else { 2 }].iter().enumerate().map(column).collect()
    }

    fn vectors(&self, planes: ArrayView2<f64>) -> Vec<Column> {
        let components = self.format.components;
        let first_plane = |node: usize| {
            if self.format.has_choices {
                let candidate = (planes[[0, node]] as usize).min(CANDIDATES).checked_sub(1)?;
                return Some(1 + components * candidate);
            }
            (self.has_validity || (0..components).any(|c| planes[[c, node]] != 0.0)).then_some(0)
        };
        let column = |(c, name): (usize, &&str)| {
            let stored = |node: usize| first_plane(node).map_or(f64::NAN, |first| planes[[first + c, node]]);
            let mut column = self.scales[3].column(name, (0..planes.ncols()).map(stored));
            // Vectors and their offset are along the pixels' axes, which a negative scale turns round.
            column.multiply(self.scales[c].factor.signum());
            column
        };
        ["u", "v", "w"][..components].iter().enumerate().map(column).collect()
    }
}
