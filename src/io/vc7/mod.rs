//! DaVis's binary vector fields: `.vc7`, the `.vec` of version 6, and the `.set` that names a folder of them.

mod field;
mod legacy;
mod modern;
mod scale;
mod sections;
mod set;

pub(super) use legacy::{is_legacy, read_legacy};
pub(super) use modern::{is_vc7, read};
pub(super) use set::{is_set, members_of_set};
