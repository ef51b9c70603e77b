//! What holds at each face of the domain.

use glam::DVec3;
use ndarray::Axis;

use super::measured::Measured;

/// A face's condition, as the user gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Boundary {
    Automatic,
    Open,
    Wall,
    Slip,
    Periodic,
}

/// A face's condition, as the equations take it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum End {
    /// Far upstream or to the side, where nothing fluctuates.
    Far,
    /// Free of traction, behind a sponge.
    Outflow,
    Wall,
    Slip,
    Periodic,
}

/// The low and the high end of each axis.
pub(super) type Ends = [[End; 2]; 3];

/// A velocity below this share of the flow's speed counts as none.
const STILL: f64 = 0.05;
/// The same along a face that borders nodes with no value, which lies a cell or so off its wall.
const STILL_BESIDE_WALL: f64 = 0.3;
/// An open face is an outflow if the flow leaves by it at this share of the fastest rate.
const LEAVING: f64 = 0.35;

/// The flow at one face, as shares of the flow's speed.
#[derive(Clone, Copy, Default)]
struct FaceFlow {
    outward: f64,
    normal: f64,
    tangential: f64,
}

fn face_flow(data: &Measured, axis: usize, side: usize) -> FaceFlow {
    let values = face_values(data, axis, side);
    let mean = |of: &dyn Fn(DVec3) -> f64| {
        values.iter().map(|&u| of(u / data.speed)).sum::<f64>() / values.len().max(1) as f64
    };
    FaceFlow {
        outward: mean(&|u| u[axis]) * (2.0 * side as f64 - 1.0),
        normal: mean(&|u| u[axis].powi(2)).sqrt(),
        tangential: mean(&|u| (u - u[axis] * DVec3::AXES[axis]).length()),
    }
}

/// The velocities in the fluid on one face of the lattice.
pub(super) fn face_values(data: &Measured, axis: usize, side: usize) -> Vec<DVec3> {
    let layer = side * (data.lattice.dims()[axis] - 1);
    let velocity = data.lattice.on_nodes(&data.velocity).index_axis_move(Axis(axis), layer);
    let is_solid = data.lattice.on_nodes(&data.is_solid).index_axis_move(Axis(axis), layer);
    velocity.iter().zip(is_solid).filter(|(_, is_solid)| !**is_solid).map(|(u, _)| *u).collect()
}

/// A face is a wall if the fluid rests on it, or if no face lets any through, as in a cavity with a moving lid.
pub(super) fn choose(data: &Measured, given: [[Boundary; 2]; 3]) -> Ends {
    let is_periodic = |axis: usize| data.lattice.dims()[axis] == 1 || given[axis].contains(&Boundary::Periodic);
    let flow_at = |axis, side| if is_periodic(axis) { FaceFlow::default() } else { face_flow(data, axis, side) };
    let flows = [0, 1, 2].map(|axis| [0, 1].map(|side| flow_at(axis, side)));
    let is_enclosed = flows.as_flattened().iter().all(|flow| flow.normal < STILL);
    let fastest = flows.as_flattened().iter().map(|flow| flow.outward).fold(0.0, f64::max);
    let end = |axis: usize, side: usize| {
        let flow = flows[axis][side];
        let limit = if data.is_cropped[axis][side] { STILL_BESIDE_WALL } else { STILL };
        match given[axis][side] {
            _ if is_periodic(axis) => End::Periodic,
            Boundary::Wall => End::Wall,
            Boundary::Slip => End::Slip,
            Boundary::Automatic if is_enclosed || (flow.normal < STILL && flow.tangential < limit) => End::Wall,
            _ if flow.outward > LEAVING * fastest => End::Outflow,
            _ => End::Far,
        }
    };
    [0, 1, 2].map(|axis| [0, 1].map(|side| end(axis, side)))
}

/// Such as "x-min open, x-max outflow, y-min wall, y-max wall".
pub(super) fn describe(ends: &Ends, axes: &[usize]) -> String {
    let face = |axis: usize, side: usize| {
        let word = match ends[axis][side] {
            End::Far => "open",
            End::Outflow => "outflow",
            End::Wall => "wall",
            End::Slip => "slip",
            End::Periodic => "periodic",
        };
        format!("{}-{} {word}", ["x", "y", "z"][axis], ["min", "max"][side])
    };
    axes.iter().flat_map(|&axis| [face(axis, 0), face(axis, 1)]).collect::<Vec<_>>().join(", ")
}
