//! A column, and what its label says.

use crate::io::units::Unit;

/// East Asian keyboards type full-width forms of the ASCII characters, this far up.
const FULL_WIDTH_OFFSET: u32 = 0xfee0;

pub(in crate::io) struct Column {
    /// As the file has it.
    pub label: String,
    /// The label without its unit.
    pub stem: String,
    /// The stem in lower case and without punctuation, in which a prime is a "p".
    pub key: String,
    pub unit: Option<String>,
    pub values: Vec<f64>,
    /// Whether the user gave it its name.
    pub is_chosen: bool,
    /// The first word and its line, if the cells are words, which the values then only tell apart.
    pub first_word: Option<(usize, String)>,
}

impl Column {
    pub fn new(label: &str, values: Vec<f64>) -> Self {
        let plain = |c: char| match c {
            '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - FULL_WIDTH_OFFSET).unwrap_or(c),
            _ if c.is_whitespace() => ' ',
            _ => c,
        };
        let label: String = label.trim().chars().map(plain).collect();
        let label = label.as_str();
        let label = label.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@'])).unwrap_or(label);
        let (mut stem, unit) = split_unit(label);
        // Some programs give the unit twice, as in "x (mm)[mm]".
        if let (bare, Some(again)) = split_unit(stem)
            && unit.is_some_and(|unit| unit.starts_with(again))
        {
            stem = bare;
        }
        let letter = |c: char| match c {
            '\'' | '′' | '’' => Some('p'),
            '²' => Some('2'),
            _ => (c.is_alphanumeric() || c == '|').then_some(c),
        };
        let key = stem.to_lowercase().chars().filter_map(letter).collect();
        let unit = unit.filter(|unit| !matches!(*unit, "" | "-" | "1")).map(String::from);
        Self { label: label.into(), stem: stem.into(), key, unit, values, is_chosen: false, first_word: None }
    }

    /// The two sides of a name such as "u/U_in". A derivative is no ratio.
    pub fn ratio(&self) -> Option<(&str, &str)> {
        let (quantity, scale) = self.stem.split_once('/').filter(|_| self.unit.is_none() && !self.is_chosen)?;
        (!quantity.starts_with(['d', '∂'])).then(|| (quantity.trim(), scale.trim()))
    }

    pub fn holds_words(&self) -> bool {
        self.first_word.is_some()
    }

    pub fn known_unit(&self) -> Option<Unit> {
        Unit::parse(self.unit.as_deref()?)
    }

    /// Which of two columns for one quantity is the better: the higher.
    pub fn rank(&self) -> u8 {
        match self.known_unit() {
            _ if self.is_chosen => 3,
            Some(unit) => 1 + u8::from(unit.is_physical()),
            None => 0,
        }
    }

    pub fn multiply(&mut self, factor: f64) {
        if factor != 1.0 {
            self.values.iter_mut().for_each(|value| *value *= factor);
        }
    }
}

/// Splits "u [m/s]", "u (m/s)", "U m/s", "x_mm" and "x/mm". Outside square brackets, only known units count.
fn split_unit(label: &str) -> (&str, Option<&str>) {
    if let Some((stem, unit)) = label.strip_suffix(']').and_then(|open| open.rsplit_once('['))
        && !stem.is_empty()
        && !matches!(unit, "0" | "1" | "2" | "i" | "j" | "k" | "x" | "y" | "z" | "X" | "Y" | "Z")
    {
        return (stem.trim_end(), Some(unit.trim()));
    }
    for (at, mark) in label.match_indices([' ', '_', '/', '(', ',']).take(16).filter(|&(at, _)| at > 0) {
        let rest = label[at + usize::from(mark != "(")..].trim();
        let unit = rest.strip_prefix("in ").unwrap_or(rest);
        let inner = unit.strip_prefix('(').and_then(|open| open.strip_suffix(')')).filter(|inner| !inner.contains('('));
        let is_motion = |unit: Unit| unit.mass == 0 && (unit.length != 0 || unit.time == 1) && unit.length <= 2;
        // "x/h" is scaled by a height, "u_m" is a mean, and the "frame" of "first frame" is no unit.
        let is_name = matches!(unit, "h" | "H" | "M" | "min" | "in" | "dt" | "frame" | "frames" | "S")
            || (unit == "m" && !label.starts_with(['x', 'y', 'z', 'X', 'Y', 'Z']));
        if Unit::parse(unit).is_some_and(|unit| inner.is_some() || (is_motion(unit) && !is_name)) {
            return (label[..at].trim_end(), Some(inner.unwrap_or(unit)));
        }
    }
    (label, None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_split_into_name_and_unit() {
        for (label, key, unit) in [
            ("Reynolds stress Rxy [(m/s)^2]", "reynoldsstressrxy", Some("(m/s)^2")),
            ("x (mm)[mm]", "x", Some("mm")),
            ("U pix[pix]", "u", Some("pix")),
            ("U m/s", "u", Some("m/s")),
            ("vel_x_mm_s", "velx", Some("mm_s")),
            ("t (ms)", "t", Some("ms")),
            ("x/h", "xh", None),
            ("Velocity[i] (m/s)", "velocityi", Some("m/s")),
            ("u'v'", "upvp", None),
            ("|V|[m/s]", "|v|", Some("m/s")),
            ("track_id", "trackid", None),
        ] {
            let column = Column::new(label, Vec::new());
            assert_eq!((column.key.as_str(), column.unit.as_deref()), (key, unit), "{label}");
        }
    }
}
