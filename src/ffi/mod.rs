//! The C ABI. `cpp/include/barotrace.h` is generated from this folder, whose comments are its documentation.
//!
//! A pointer to one value is taken as an optional reference or box, which has the same ABI and needs no `unsafe`.

mod catalogue;
mod dataset;
mod debts;
mod input;
mod loan;
mod mesh;
mod monitor;
mod plan;
mod pointers;
mod ranks;
mod relay;
mod stage;
mod status;
mod vtk;

pub use status::BAROTRACE_ABI_VERSION;
