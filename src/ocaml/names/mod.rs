//! What a name means: tables, scopes, `open`, paths, and the units and files that a name leads into.
//!
//! Two passes need this. Inference wants a name's type, and elaboration wants the way to its value. Each says what its
//! definitions are by implementing [`Meanings`] and [`Pass`], and the rules for finding one are written once, here.

mod lookup;
mod scope;
mod table;
mod texts;

pub use lookup::{Pass, Viewpoint, find, module_at, open_by_flags};
pub use scope::{Found, Layer, Meanings, Scope};
pub use table::{Row, Space, Table};
pub use texts::{Texts, with_script};
