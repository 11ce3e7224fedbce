//! How deep calls may go. A transition adds at most one frame, so the fuel is cut to reach a limit exactly, and the
//! instructions never test for it.

use crate::language::OcamlVersion;

/// The frames that fit OCaml's own stack, at four words each: 8 MiB of it in version 4, and 1 GiB in 5.
fn frames_in_ocaml(version: OcamlVersion) -> u64 {
    match version {
        OcamlVersion::Four => 1 << 18,
        OcamlVersion::Five => 1 << 25,
    }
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
    pub fn like_ocaml(version: OcamlVersion) -> DepthLimit {
        DepthLimit::Raises(frames_in_ocaml(version))
    }

    pub fn warning(version: OcamlVersion) -> DepthLimit {
        DepthLimit::Warns(frames_in_ocaml(version))
    }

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
