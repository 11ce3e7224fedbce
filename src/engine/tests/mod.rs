//! The engine against plain models of it, with no language involved.

mod operations;
mod structures;
