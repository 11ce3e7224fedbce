//! What is kept of a run because no replay could compute it: the answers that came in, the requests that went out, and
//! the text that was printed. Timelines share all that they have in common.

mod history;
mod journal;
mod log;
mod output;
mod quota;
mod spill;

pub use history::{History, Record, Records};
pub use journal::{Image, ImageKind};
pub use output::{Output, Piece};
pub use quota::Quota;
pub use spill::Spill;
