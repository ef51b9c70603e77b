//! A sheet: its columns, and what its file says beside them.

use super::{Column, roles};
use crate::data::Cells;
use crate::io::loaded::Units;

/// The rows from which a lattice is a grid although it has no vectors or has times, as taps and probes do.
pub(super) const SMALLEST_FIELD: usize = 50;

/// A column's key, and the test that its value passes in a valid row.
pub(in crate::io) type Rule = (&'static str, fn(f64) -> bool);

/// How a file joins its rows. The first two give way to a lattice.
#[derive(Default)]
pub(in crate::io) enum Topology {
    #[default]
    Loose,
    Ordered([usize; 3]),
    Cells(Cells),
    /// In the order of a line, which is kept.
    Path,
}

#[derive(Default)]
pub(in crate::io) struct Sheet {
    pub format: &'static str,
    pub columns: Vec<Column>,
    pub time: Option<f64>,
    pub topology: Topology,
    /// The format's own marks of a valid row, beside those that every table may have.
    pub rules: Vec<Rule>,
    /// Whether a vector of exactly zero stands for none.
    pub zero_is_invalid: bool,
    /// What holds where a column states no unit.
    pub units: Units,
}

impl Sheet {
    pub fn new<L: AsRef<str>>(format: &'static str, labels: &[L], columns: Vec<Vec<f64>>) -> Self {
        let label = |index: usize| labels.get(index).map_or("", AsRef::as_ref);
        let columns =
            columns.into_iter().enumerate().map(|(index, values)| Column::new(label(index), values)).collect();
        Self { format, columns, ..Self::default() }
    }

    /// Names the format, whose numbers are seldom in SI unless they say so.
    pub fn written_in_any_unit_by(&mut self, program: &'static str) {
        self.format = program;
        self.units.is_seldom_si = true;
    }

    /// Names the columns in order. Any beyond the labels get no name.
    pub fn set_labels<L: AsRef<str>>(&mut self, labels: &[L]) {
        let columns = self.columns.drain(..).map(|column| column.values).collect();
        self.columns = Self::new(self.format, labels, columns).columns;
    }

    /// Adds another sheet's rows, if it has the same columns.
    pub fn append(&mut self, other: Self) -> bool {
        let fits = self.columns.iter().map(|column| &column.label).eq(other.columns.iter().map(|column| &column.label));
        if fits {
            self.columns.iter_mut().zip(other.columns).for_each(|(column, more)| column.values.extend(more.values));
            self.topology = Topology::Loose;
        }
        fits
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.values.len())
    }

    /// The first column with this name, which is given in lower case and without spaces.
    pub fn column(&self, key: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.key == key)
    }

    pub fn has_positions(&self) -> bool {
        roles::POSITION.find(&self.columns).is_some()
    }

    /// The columns of x, y and z among variables of these names.
    pub fn positions_among<L: AsRef<str>>(labels: &[L]) -> Option<[Option<usize>; 3]> {
        roles::POSITION.find(&Self::new("", labels, vec![Vec::new(); labels.len()]).columns)
    }

    pub fn has_tracks(&self) -> bool {
        roles::track_id(&self.columns, false).is_some()
    }

    pub fn has_times(&self) -> bool {
        roles::time(&self.columns).or(roles::frame(&self.columns)).is_some()
    }

    /// Whether another sheet's rows lie at the same places.
    pub fn has_places_of(&self, other: &Self) -> bool {
        let places = roles::POSITION.find(&self.columns).into_iter().flatten().flatten();
        places.into_iter().all(|index| other.columns.get(index).map(|c| &c.values) == Some(&self.columns[index].values))
    }

    pub fn retain_rows(&mut self, is_kept: &[bool]) {
        for column in &mut self.columns {
            let mut is_kept = is_kept.iter();
            column.values.retain(|_| is_kept.next() == Some(&true));
        }
    }
}
