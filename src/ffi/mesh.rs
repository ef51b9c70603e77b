//! Meshes as C describes them.

use std::ptr::null;
use std::sync::Arc;

use super::pointers::slice;
use crate::data::{Buffer, CellKind, Cells, Lattice, Layout, Mesh};
use crate::error::{Error, Result};

/// A kind of mesh: an evenly spaced grid.
pub const BAROTRACE_IMAGE: u32 = 0;
/// A kind of mesh: a grid with uneven spacing along its axes.
pub const BAROTRACE_RECTILINEAR: u32 = 1;
/// A kind of mesh: a bent grid.
pub const BAROTRACE_CURVILINEAR: u32 = 2;
/// A kind of mesh: cells of any shape.
pub const BAROTRACE_UNSTRUCTURED: u32 = 3;
/// A kind of mesh: scattered points, tracks, outlines and surfaces.
pub const BAROTRACE_POLY: u32 = 4;
/// A kind of mesh: rows with no position, whose columns are the point arrays.
pub const BAROTRACE_TABLE: u32 = 5;

/// An axis is allocated before any array can contradict it: this one takes 1 GB.
const LONGEST_AXIS: usize = 1 << 27;
/// More than any memory holds, and far from overflow.
const MOST_NODES: f64 = 1e12;

/// A mesh's kind, and a grid's size.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct BarotraceLayout {
    pub kind: u32,
    /// A grid's nodes along each axis, the first running fastest. The first is the number of a table's rows.
    pub dims: [usize; 3],
    /// The position of an image's first node.
    pub origin: [f64; 3],
    /// An image's spacing.
    pub spacing: [f64; 3],
}

/// Where a dataset's points are, and how they are joined. Members that its kind does not use are zero. A curvilinear,
/// unstructured or poly mesh takes its points from the array whose place is `BAROTRACE_POSITIONS`.
#[repr(C)]
pub struct BarotraceMesh {
    pub layout: BarotraceLayout,
    /// A rectilinear grid's ascending coordinates. The library gives them for an image too.
    pub axes: [*const f64; 3],
    /// For a piece of a curvilinear grid, the indices of its first node in the whole.
    pub first_node: [i64; 3],
    /// The cells of an unstructured or poly mesh.
    pub cell_count: usize,
    /// Each cell's VTK type number.
    pub cell_kinds: *const u8,
    /// Where each cell's corners start, and then where the last one's end.
    pub cell_offsets: *const i64,
    /// The indices of the cells' points, in VTK's order.
    pub cell_corners: *const i64,
}

impl From<&Layout> for BarotraceLayout {
    fn from(layout: &Layout) -> Self {
        let of = |kind, dims| Self { kind, dims, ..Self::default() };
        match *layout {
            Layout::Image { dims, origin, spacing } => Self { kind: BAROTRACE_IMAGE, dims, origin, spacing },
            Layout::Rectilinear(dims) => of(BAROTRACE_RECTILINEAR, dims),
            Layout::Curvilinear(dims) => of(BAROTRACE_CURVILINEAR, dims),
            Layout::Unstructured => of(BAROTRACE_UNSTRUCTURED, [0; 3]),
            Layout::Poly | Layout::SameAsInput => of(BAROTRACE_POLY, [0; 3]),
            Layout::Table => of(BAROTRACE_TABLE, [0; 3]),
        }
    }
}

impl BarotraceLayout {
    /// As numbers, to send to other ranks.
    pub(super) fn to_numbers(self) -> [[f64; 3]; 4] {
        [[self.kind.into(); 3], self.dims.map(|nodes| nodes as f64), self.origin, self.spacing]
    }

    pub(super) fn from_numbers(&[[kind, ..], dims, origin, spacing]: &[[f64; 3]; 4]) -> Self {
        Self { kind: kind as u32, dims: dims.map(|nodes| nodes as usize), origin, spacing }
    }
}

impl BarotraceMesh {
    /// # Safety
    /// Each pointer that its kind uses is null, or leads to as many values as its comment says.
    pub(super) unsafe fn to_mesh(&self, points: Buffer) -> Result<Mesh> {
        let BarotraceLayout { kind, dims, origin, spacing } = self.layout;
        let node_count: f64 = dims.iter().map(|&n| n as f64).product();
        let is_absurd = dims.iter().any(|&n| n > LONGEST_AXIS) || node_count > MOST_NODES;
        if is_absurd && kind <= BAROTRACE_CURVILINEAR {
            let [nx, ny, nz] = dims;
            return Err(Error::input(format!("a grid of {nx} x {ny} x {nz} nodes is too large: check its size")));
        }
        // SAFETY: it is used for a rectilinear grid, whose axes have a coordinate for each node.
        let axis = |a: usize| unsafe { slice(self.axes[a], dims[a], "a rectilinear grid's axes") }.map(<[f64]>::to_vec);
        // SAFETY: it is used for the kinds that have cells, whose lists the caller vouches for.
        let cells = || unsafe { self.cells() };
        Ok(match kind {
            BAROTRACE_IMAGE => Mesh::Image(Lattice::uniform(dims, origin, spacing)?),
            BAROTRACE_RECTILINEAR => Mesh::Rectilinear(Lattice::new([axis(0)?, axis(1)?, axis(2)?])?),
            BAROTRACE_CURVILINEAR => Mesh::Curvilinear { dims, points },
            BAROTRACE_UNSTRUCTURED => Mesh::Unstructured { points, cells: cells()? },
            BAROTRACE_POLY => Mesh::Poly { points, cells: cells()? },
            BAROTRACE_TABLE => Mesh::Table { rows: dims[0] },
            _ => return Err(Error::parameter(format!("{kind} is not a kind of mesh"))),
        })
    }

    /// # Safety
    /// The three lists of the cells are null, or as long as their comments say.
    unsafe fn cells(&self) -> Result<Arc<Cells>> {
        // SAFETY: there is a kind for each cell.
        let kinds = unsafe { slice(self.cell_kinds, self.cell_count, "the cells' kinds") }?;
        if kinds.is_empty() {
            return Ok(Arc::default());
        }
        // SAFETY: there is an offset for each cell, and one more.
        let offsets = unsafe { slice(self.cell_offsets, kinds.len() + 1, "the cells' offsets") }?;
        if offsets[0] != 0 || !offsets.is_sorted() {
            return Err(Error::input("the cells' offsets must ascend from zero"));
        }
        // SAFETY: the last offset is the number of corners.
        let corners = unsafe { slice(self.cell_corners, offsets[kinds.len()] as usize, "the cells' corners") }?;
        let mut cells = Cells::default();
        for (&kind, span) in kinds.iter().zip(offsets.windows(2)) {
            cells.push(CellKind(kind), corners[span[0] as usize..span[1] as usize].iter().map(|&point| point as usize));
        }
        Ok(Arc::new(cells))
    }
}

/// A mesh's cells in the form that C reads.
pub(super) struct FlatCells {
    kinds: Vec<u8>,
    offsets: Vec<i64>,
    corners: Vec<i64>,
}

impl FlatCells {
    pub fn of(mesh: &Mesh) -> Self {
        let mut flat = Self { kinds: Vec::new(), offsets: vec![0], corners: Vec::new() };
        if let Mesh::Unstructured { cells, .. } | Mesh::Poly { cells, .. } = mesh {
            for (kind, corners) in cells.iter() {
                flat.kinds.push(kind.0);
                flat.corners.extend(corners.iter().map(|&point| point as i64));
                flat.offsets.push(flat.corners.len() as i64);
            }
        }
        flat
    }

    /// A view that lasts as long as these cells and their mesh.
    pub fn view(&self, mesh: &Mesh, first_node: [i64; 3]) -> BarotraceMesh {
        let mut layout = BarotraceLayout::from(&mesh.layout());
        if let Mesh::Table { rows } = mesh {
            layout.dims[0] = *rows;
        }
        BarotraceMesh {
            layout,
            axes: mesh.lattice().map_or([null(); 3], |lattice| lattice.axes().each_ref().map(|axis| axis.as_ptr())),
            first_node,
            cell_count: self.kinds.len(),
            cell_kinds: self.kinds.as_ptr(),
            cell_offsets: self.offsets.as_ptr(),
            cell_corners: self.corners.as_ptr(),
        }
    }
}
