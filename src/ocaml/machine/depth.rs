//! How deep calls may go. A transition adds at most one frame, so the fuel is cut to reach a limit exactly, and the
//! instructions never test for it.

use crate::language::OcamlVersion;

/// The frames that fit OCaml's own stack, which has 8 MiB in version 4, and 1 GiB in 5. A frame of bytecode takes four
/// words, and the smallest native frame two.
pub fn frames_in_ocaml(version: OcamlVersion, is_native: bool) -> u64 {
    let frames = match version {
        OcamlVersion::Four => 1 << 18,
        OcamlVersion::Five => 1 << 25,
    };
    if is_native { 2 * frames } else { frames }
}

/// What happens in the first state that is deeper than so many frames.
#[derive(Clone, Copy)]
pub enum DepthLimit {
    Raises(u64),
    /// Past this depth cekr warns once, and the run goes on with no limit.
    Warns(u64),
    None,
}

impl DepthLimit {
    /// The transitions that could be made from a depth before the limit is passed. 0 if it has been.
    pub fn headroom(self, depth: u64) -> u64 {
        match self {
            DepthLimit::Raises(frames) | DepthLimit::Warns(frames) => {
                frames.saturating_add(1).saturating_sub(depth)
            }
            DepthLimit::None => u64::MAX,
        }
    }
}
