//! DaVis's linear scales, from stored values to physical ones.

use crate::error::{Error, Result};
use crate::io::sheet::Column;
use crate::io::text::{self, loose_number};

#[derive(Clone)]
pub(super) struct Scale {
    pub factor: f64,
    pub offset: f64,
    pub unit: String,
}

impl Scale {
    pub fn pixels() -> Self {
        Self { factor: 1.0, offset: 0.0, unit: "pixel".into() }
    }

    /// The factor, the offset, the unit and a description, parted by a space, line feeds or zeros.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = text::to_string(bytes);
        let mut words = text.splitn(3, [' ', '\n', '\0']);
        let [factor, offset] = [(); 2].map(|()| words.next().and_then(loose_number));
        let unit = words.next().and_then(|rest| rest.split(['\n', '\0']).next()).unwrap_or_default();
        let (factor, offset) = factor.zip(offset).ok_or_else(|| Error::file("a scale is damaged"))?;
        Ok(Self { factor, offset, unit: unit.trim_matches(['[', ']', ' ']).replace("counts", "") })
    }

    pub fn column(&self, name: &str, values: impl Iterator<Item = f64>) -> Column {
        Column::new(&format!("{name} [{}]", self.unit), values.map(|value| value * self.factor + self.offset).collect())
    }
}
