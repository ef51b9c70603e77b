//! What a row of the equations is about.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Data,
    Momentum,
    Continuity,
    Wall,
    Smoothness,
    PressureSmoothness,
    /// The pressure's free constant.
    Level,
}

/// What a row states, and where.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Label {
    pub kind: Kind,
    /// The ends of an edge, opposite corners of a cell, or one node twice.
    pub nodes: [usize; 2],
    /// The component or the axis that it is about, or else zero.
    pub direction: usize,
    /// How much larger its error of discretisation is than that of a central difference.
    pub crudeness: f64,
}

impl Label {
    pub fn at(kind: Kind, node: usize) -> Self {
        Self { kind, nodes: [node; 2], direction: 0, crudeness: 1.0 }
    }

    pub fn along(self, direction: usize) -> Self {
        Self { direction, ..self }
    }

    pub fn shifted(self, shift: usize) -> Self {
        Self { nodes: self.nodes.map(|node| node + shift), ..self }
    }
}
