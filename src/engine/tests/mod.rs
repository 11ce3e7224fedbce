//! The engine against plain models of it, with no language involved.

mod costs;
mod disk;
mod juggler;
mod operations;
mod release;
mod structures;
