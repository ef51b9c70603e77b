//! Tests of the product from outside: the program and the public library.

mod architecture;
mod array_files;
mod assimilate;
mod balance;
mod bodies;
mod command_line;
mod files;
mod piv;
mod pressure;
mod resolvent;
mod rust_api;
mod simple;
mod support;
mod time;
mod tracks;
mod unknown;
mod walls;
