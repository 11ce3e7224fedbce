//! Cells, and the two layouts that hold them: the open node's and a stored node's.

mod nursery;
mod pack;
mod word;

pub use nursery::Nursery;
pub use pack::Pack;
pub use word::{Cell, HeldCell, Tag, Tock, Word};
