//! The force and moment on a body from the momentum of the fluid around it, with no need to see its wall.

mod budget;
mod cells;
mod contours;
mod flow;
mod outer_flow;
mod terms;
mod wake;

pub(crate) use budget::{Setting, balance};
pub(crate) use flow::with_node_rates;
pub(crate) use wake::{Stream, is_cut_across, wake_drag};
