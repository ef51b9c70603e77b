//! Reads the numbers of one Tecplot zone.

use super::header::Zone;
use super::packing::{Numbers, Packing};
use crate::data::{CellKind, Cells};
use crate::error::Result;
use crate::io::binary::{product, whole};
use crate::io::options::Context;
use crate::io::sheet::Sheet;
use crate::io::text::{self, Cell, Dialect, Rows, excerpt, lines};

/// A zone's own values, with None for a variable that it borrows, and its own cells.
pub(super) struct Contents {
    pub columns: Vec<Option<Vec<f64>>>,
    pub cells: Option<Cells>,
}

/// The kinds of finite element, with their corners. Of two with as many corners, the first is Tecplot's default.
const ELEMENTS: [(&str, CellKind, usize); 5] = [
    ("LINESEG", CellKind::LINE, 2),
    ("TRIANGLE", CellKind::TRIANGLE, 3),
    ("QUADRILATERAL", CellKind::QUAD, 4),
    ("TETRAHEDRON", CellKind::TETRA, 4),
    ("BRICK", CellKind::HEXAHEDRON, 8),
];
const MOST_CORNERS: usize = 8;
/// The lines that tell a zone's dialect.
const SAMPLE_LINES: usize = 8;

impl Zone {
    pub fn dims(&self) -> Result<Option<[usize; 3]>> {
        let dims = [self.count(&["I"])?, self.count(&["J"])?, self.count(&["K"])?];
        Ok((!self.has_elements() && dims.iter().any(Option::is_some)).then(|| dims.map(|nodes| nodes.unwrap_or(1))))
    }

    fn has_elements(&self) -> bool {
        let says_so = |name| self.setting(&[name]).is_some_and(|value| text::starts_with_word(value.as_bytes(), "FE"));
        says_so("ZONETYPE") || says_so("F") || self.setting(&["ET", "ELEMENTS", "E"]).is_some()
    }

    /// The kind of a finite-element zone's cells and their corners, if it states them.
    fn element(&self) -> Result<Option<(CellKind, usize)>> {
        let Some(kind) = self.setting(&["ZONETYPE", "ET"]).map(str::to_uppercase) else { return Ok(None) };
        match ELEMENTS.iter().find(|(name, ..)| *name == kind.trim_start_matches("FE")) {
            Some(&(_, kind, corners)) => Ok(Some((kind, corners))),
            None if kind == "ORDERED" => Ok(None),
            None => Err(self.fault(format!("zones of type '{}' are not read", excerpt(&kind)))),
        }
    }

    /// 1 for a line or a list of points, 2 for a surface and 3 for a volume, if the header tells.
    pub fn dimension(&self) -> Option<usize> {
        match self.element().ok()? {
            Some((CellKind::LINE, _)) => Some(1),
            Some((CellKind::TRIANGLE | CellKind::QUAD, _)) => Some(2),
            Some(_) => Some(3),
            None => Some(self.dims().ok()??.iter().filter(|&&nodes| nodes > 1).count().max(1)),
        }
    }

    /// The zone whose cells this one has, counted from one, if it has none of its own.
    pub fn cell_lender(&self, own_number: usize) -> Result<Option<usize>> {
        let repeats_cells = self.setting(&["D"]).is_some_and(|list| list.to_uppercase().contains("FECONNECT"));
        Ok(self.count(&["CONNECTIVITYSHAREZONE"])?.or(repeats_cells.then_some(own_number.saturating_sub(1))))
    }

    /// `file_size` bounds what the header may claim: one coordinate at least is spelt out for each node.
    pub fn contents(&self, text: &[u8], file_size: usize, context: Context) -> Result<Contents> {
        if self.setting(&["VARLOCATION"]).is_some_and(|list| list.to_uppercase().contains("CELLCENTERED")) {
            return Err(self.fault("cell-centred variables are not read: export them at the nodes".into()));
        }
        let passive = self.listed(self.setting(&["PASSIVEVARLIST"]).unwrap_or_default());
        let is_own = |variable: &usize| self.lenders[*variable].is_none() && !passive.contains(variable);
        let names: Vec<&str> = (0..self.variables.len()).filter(is_own).map(|own| &*self.variables[own]).collect();
        let (own, cells) = self.own_values(text, &names, file_size, context)?;
        let rows = own.first().map_or(0, Vec::len);
        let mut own = own.into_iter();
        let column = |variable: usize| match self.lenders[variable] {
            Some(_) => None,
            None if passive.contains(&variable) => Some(vec![0.0; rows]),
            None => own.next(),
        };
        Ok(Contents { columns: (0..self.variables.len()).map(column).collect(), cells })
    }

    fn own_values(
        &self,
        text: &[u8],
        names: &[&str],
        file_size: usize,
        context: Context,
    ) -> Result<(Vec<Vec<f64>>, Option<Cells>)> {
        let width = names.len();
        let filled_lines = lines(text).map(|(_, line)| line).filter(|line| !line.trim_ascii().is_empty());
        let sample: Vec<&[u8]> = filled_lines.take(SAMPLE_LINES).collect();
        let dialect = Dialect::of(&sample, text);
        let nodes = if self.has_elements() { self.count(&["NODES", "N", "I"])? } else { self.dims()?.map(product) };
        let stated =
            self.setting(&["DATAPACKING", "F"]).map(Packing::named).or(nodes.is_none().then_some(Packing::Point));
        let has_a_row_a_line =
            !sample.is_empty() && sample.iter().all(|line| dialect.filled(line) == width || line.starts_with(b"#"));
        let is_table = has_a_row_a_line && !self.has_elements() && memchr::memchr(b'*', text).is_none();
        let mut numbers = if is_table && stated != Some(Packing::Block) {
            let columns = Rows::Held(text).parse(self.first_line, dialect, &vec![Cell::Number; width], context)?;
            let rows = columns.first().map_or(0, Vec::len);
            if let Some(due) = nodes.filter(|&due| due != rows) {
                return Err(self.fault(format!("{due} rows are due, but {rows} follow")));
            }
            if stated.is_some() {
                return Ok((columns, None));
            }
            Numbers::of_rows(&columns)
        } else {
            let most = product([nodes.unwrap_or(file_size).min(file_size), width]);
            let corners = product([self.own_element_count()?.min(file_size), MOST_CORNERS]);
            self.stream(text, dialect.decimal_mark, most.saturating_add(corners), context)?
        };
        let nodes = nodes.unwrap_or(numbers.values.len() / width.max(1));
        let cells = self.take_cells(&mut numbers.values, product([nodes, width]), context)?;
        let grid = self.dims()?.zip(Sheet::positions_among(names));
        let packing = stated.unwrap_or_else(|| numbers.packing(width, grid, context.monitor));
        Ok((numbers.columns(packing, width), cells))
    }

    fn own_element_count(&self) -> Result<usize> {
        let has_own = self.has_elements() && self.cell_lender(1)?.is_none();
        Ok(if has_own { self.count(&["ELEMENTS", "E", "J"])?.unwrap_or(0) } else { 0 })
    }

    /// Splits off the corners of the elements, which follow the values at the nodes.
    fn take_cells(&self, values: &mut Vec<f64>, at_nodes: usize, context: Context) -> Result<Option<Cells>> {
        let count = self.own_element_count()?;
        let element = self.element()?.or_else(|| {
            let corners = values.len().checked_sub(at_nodes)?.checked_div(count)?;
            let &(name, kind, _) = ELEMENTS.iter().find(|element| element.2 == corners)?;
            context
                .monitor
                .note(&format!("the zone names no kind of element: with {corners} corners, it is taken as {name}"));
            Some((kind, corners))
        });
        let due = at_nodes.saturating_add(product([count, element.map_or(0, |(_, corners)| corners)]));
        if values.len() != due {
            return Err(self.fault(format!("{due} numbers are due, but {} follow", values.len())));
        }
        element.map(|(kind, corners)| cells_of(&values.split_off(at_nodes), kind, corners)).transpose()
    }

    /// Numbers on lines of any length, in which "3*0.5" stands for three of them. Repeats may not pass `most`.
    fn stream(&self, text: &[u8], mark: u8, most: usize, context: Context) -> Result<Numbers> {
        context.check_memory(8.0 * text.len() as f64)?;
        let is_gap = |byte: &u8| byte.is_ascii_whitespace() || b";\"".contains(byte) || (*byte == b',' && mark != b',');
        let mut values = Vec::new();
        let mut line_ends = Vec::new();
        for (line, (_, content)) in (self.first_line..).zip(lines(text)) {
            for word in content.split(is_gap).filter(|word| !word.is_empty()).take_while(|word| word[0] != b'#') {
                let number = |part: &[u8]| text::number(part, mark).ok_or_else(|| text::not_a_number(line, word));
                let Some(star) = word.iter().position(|&byte| byte == b'*') else {
                    values.push(number(word)?);
                    continue;
                };
                let length = values.len().saturating_add(whole(number(&word[..star])?)?);
                if length > most {
                    let word = excerpt(&text::to_string(word));
                    return Err(self.fault(format!(
                        "'{word}' on line {line} repeats a number more often than the zone has room for"
                    )));
                }
                context.check_memory(32.0 * length as f64)?;
                values.resize(length, number(&word[star + 1..])?);
            }
            line_ends.push(values.len());
        }
        Ok(Numbers { values, line_ends })
    }
}

fn cells_of(corners: &[f64], kind: CellKind, count: usize) -> Result<Cells> {
    let mut cells = Cells::default();
    for corners in corners.chunks(count) {
        let corners = corners.iter().map(|corner| whole(corner - 1.0)).collect::<Result<Vec<_>>>()?;
        // A zone has one kind of cell, so simpler ones repeat their corners.
        match corners[..] {
            [a, b, c, d] if kind == CellKind::QUAD && c == d => cells.push(CellKind::TRIANGLE, [a, b, c]),
            [a, b, c, d, e, _, _, h] if c == d && e == h => cells.push(CellKind::TETRA, [a, b, c, e]),
            [a, b, c, d, e, _, _, h] if e == h => cells.push(CellKind::PYRAMID, [a, b, c, d, e]),
            [a, b, c, d, e, f, g, h] if c == d && g == h => cells.push(CellKind::WEDGE, [a, c, b, e, g, f]),
            _ => cells.push(kind, corners),
        }
    }
    Ok(cells)
}
