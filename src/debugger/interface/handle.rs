//! The name by which a client asks about a value that a reply has shown it.

use crate::engine::Word;
use serde::{Deserialize, Serialize};

/// Stands for a value of the present moment, from [`Binding::handle`](super::Binding::handle). It is good until the
/// run moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "(Word, u32)", into = "(Word, u32)")]
pub struct Handle(pub(crate) Word);

/// The machine trusts its own words, so a handle travels with a checksum, and one that is made up is not read.
fn checksum(word: Word) -> u32 {
    crc32fast::hash(bytemuck::bytes_of(&word))
}

impl From<Handle> for (Word, u32) {
    fn from(Handle(word): Handle) -> (Word, u32) {
        (word, checksum(word))
    }
}

impl TryFrom<(Word, u32)> for Handle {
    type Error = &'static str;

    fn try_from((word, sum): (Word, u32)) -> Result<Handle, Self::Error> {
        if sum != checksum(word) {
            return Err("that is not a handle which cekr has given out");
        }
        Ok(Handle(word))
    }
}
