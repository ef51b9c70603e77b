//! The named faces of a structured grid.

use crate::error::{Error, Result, suggestion};

const FACE_NAMES: [&str; 7] = ["x-min", "x-max", "y-min", "y-max", "z-min", "z-max", "holes"];
const HOLES: usize = 6;

/// A choice among a grid's six faces and the rims of its holes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Faces([bool; 7]);

impl Faces {
    /// Reads "none", "all", or names such as "x-min,y-max,holes".
    pub fn parse(text: &str) -> Result<Self> {
        let mut faces = Self::default();
        for word in text.split(',').map(|word| word.trim().to_lowercase()) {
            match FACE_NAMES.iter().position(|&name| name == word) {
                Some(face) => faces.0[face] = true,
                None if word == "all" => faces.0.fill(true),
                None if word == "none" => {}
                None => {
                    let known = FACE_NAMES.join(", ");
                    let hint = suggestion(&word, FACE_NAMES);
                    return Err(Error::parameter(format!(
                        "dirichlet must be none, all, or some of {known}, not '{word}'{hint}"
                    )));
                }
            }
        }
        Ok(faces)
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// Whether each node of a structured grid has a value and lies on a chosen face. An axis one node thick has no faces.
    pub fn nodes(self, dims: [usize; 3], has_value: &[bool]) -> Vec<bool> {
        let strides = [1, dims[0], dims[0] * dims[1]];
        let is_chosen = |node: usize, axis: usize| {
            let index = node / strides[axis] % dims[axis];
            let stride = strides[axis];
            let low = if index == 0 { self.0[2 * axis] } else { self.0[HOLES] && !has_value[node - stride] };
            let high =
                if index + 1 == dims[axis] { self.0[2 * axis + 1] } else { self.0[HOLES] && !has_value[node + stride] };
            dims[axis] > 1 && (low || high)
        };
        (0..has_value.len()).map(|node| has_value[node] && (0..3).any(|axis| is_chosen(node, axis))).collect()
    }
}
