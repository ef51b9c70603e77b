//! VTK's files, XML and legacy, and what the two share.

mod cell_list;
pub(super) mod collection;
pub(super) mod file_series;
pub(super) mod hdf_read;
pub(super) mod hdf_write;
pub(super) mod legacy_read;
mod legacy_words;
pub(super) mod legacy_write;
mod model;
mod pieces;
mod values;
mod xml_arrays;
pub(super) mod xml_read;
mod xml_tree;
pub(super) mod xml_write;

pub(super) use cell_list::{poly_kind, poly_section};
