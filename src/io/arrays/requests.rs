//! The user's own word on what the arrays hold: `--columns` with paths.

use super::variables::Variable;
use crate::error::{Error, Result, suggestion};
use crate::io::sheet::Column;

/// One pair, such as `u[mm/s]=-2*run/vel:0@tyx`.
#[derive(Clone)]
pub(super) struct Request {
    /// All before the equals sign.
    pub label: String,
    pub factor: f64,
    pub path: String,
    pub component: Option<usize>,
    /// A letter for each index.
    pub order: Option<String>,
}

impl Request {
    /// None for a plain list of names.
    pub fn all(columns: Option<&str>) -> Option<Vec<Self>> {
        columns?.split(',').map(Self::parse).collect()
    }

    fn parse(pair: &str) -> Option<Self> {
        let (label, source) = pair.split_once('=')?;
        let source = source.trim();
        let scaled = source.split_once('*').and_then(|(factor, rest)| Some((factor.trim().parse().ok()?, rest.trim())));
        let (factor, source) = scaled.or(source.strip_prefix('-').map(|rest| (-1.0, rest))).unwrap_or((1.0, source));
        let (source, order) = source.rsplit_once('@').map_or((source, None), |(rest, order)| (rest, Some(order)));
        let cut = source.rsplit_once(':').and_then(|(path, index)| Some((path, Some(index.parse().ok()?))));
        let (path, component) = cut.unwrap_or((source, None));
        Some(Self {
            label: label.trim().into(),
            factor,
            path: path.trim_start_matches('/').into(),
            component,
            order: order.map(str::to_lowercase),
        })
    }

    pub fn role(&self) -> String {
        Column::new(&self.label, Vec::new()).key
    }

    /// Whether it gives a column's number, which is left to the sheet.
    pub fn is_by_number(&self) -> bool {
        self.component.is_none() && self.path.parse::<usize>().is_ok()
    }

    /// The variable that it names: by its path, which may have MATLAB's dots and lack stars, or else by its name.
    pub fn position_in(&self, variables: &[Variable]) -> Option<usize> {
        let loose = |path: &str| path.replace('.', "/").replace("/*", "").to_lowercase();
        let wanted = loose(&self.path);
        let only = |test: &dyn Fn(&Variable) -> bool| {
            // Components keep the path of their array, unless they are a table's named columns.
            let is_whole = |it: &Variable| it.component.is_none() || it.path != it.model.path && !it.is_numbered();
            let mut found = variables.iter().enumerate().filter(|(_, it)| is_whole(it) && test(it));
            found.next().filter(|_| found.next().is_none()).map(|(index, _)| index)
        };
        only(&|it| it.path == self.path)
            .or_else(|| only(&|it| loose(&it.path) == wanted))
            .or_else(|| only(&|it| it.name == self.path))
    }

    /// Its place among the variables, to which a component is added.
    pub fn resolve(&self, variables: &mut Vec<Variable>) -> Result<usize> {
        let place = self.position_in(variables).ok_or_else(|| {
            let hint = suggestion(&self.path, variables.iter().map(|variable| variable.path.as_str()));
            Error::parameter(format!("columns names '{}', which is not there, or not only once{hint}", self.path))
        })?;
        let Some(index) = self.component else { return Ok(place) };
        let shape = variables[place].shape();
        let shortest = (0..shape.len()).rev().min_by_key(|&axis| shape[axis]).filter(|&axis| index < shape[axis]);
        let axis = shortest.ok_or_else(|| {
            Error::parameter(format!(
                "columns names component {index} of '{}', which has none such: they count from 0",
                self.path
            ))
        })?;
        variables[place].is_spare = true;
        variables.push(variables[place].component(axis, index, &format!("{}:{index}", variables[place].name)));
        Ok(variables.len() - 1)
    }
}
