//! How deep calls may go. A transition adds at most one frame, so the fuel is cut to reach a limit exactly, and the
//! instructions never test for it.

use super::State;
use crate::engine::{Cells, Miss};
use crate::language::OcamlVersion;
use crate::ocaml::fields::{continuation, handler};
use crate::ocaml::program::{Op, Program, SiteId};
use crate::ocaml::value::{Kind, STACK_OVERFLOW};

/// The frames that fit OCaml's own stack, which has 8 MiB in version 4, and 1 GiB in 5. A frame of bytecode takes four
/// words, and the smallest native frame two.
pub fn frames_in_ocaml(version: OcamlVersion, is_native: bool) -> u64 {
    let frames = match version {
        OcamlVersion::Four => 1 << 18,
        OcamlVersion::Five => 1 << 25,
    };
    if is_native { 2 * frames } else { frames }
}

/// The frames of bytecode that fit a stack of so many words.
pub fn frames_in_words(words: u64) -> u64 {
    words / 4
}

/// What happens in the first state that is deeper than so many frames.
#[derive(Clone, Copy)]
pub enum DepthLimit {
    Raises(u64),
    /// cekr raises `Stack_overflow` only if the program would catch it. Otherwise it warns, and goes on with no limit.
    RaisesIfCaught(u64),
    /// cekr warns, and goes on with no limit.
    Warns(u64),
    None,
}

/// How many handlers, and how many frames, are looked at to tell what OCaml would do at the limit.
const SAMPLE: usize = 256;

/// Whether OCaml would overflow its stack here, into a handler of the program's. cekr keeps the frame of a tail call into a
/// library and OCaml does not, so a stack that has such frames may not be deep in OCaml.
pub fn overflows_into_handler(
    program: &Program,
    state: &State,
    cells: &impl Cells,
) -> Result<bool, Miss> {
    let mut next = state.continuation;
    for _ in 0..SAMPLE {
        let Some(cell) = cells
            .cell_of(next)?
            .filter(|cell| Kind::of(cell.tag) == Kind::Continuation)
        else {
            break;
        };
        let site = &program.sites[SiteId::of_tag(cell.tag)];
        if matches!(program.code[site.resume].op, Op::Return { value } if value == site.result) {
            return Ok(false);
        }
        next = cell.words[continuation::NEXT];
    }
    let mut next = state.handler;
    for _ in 0..SAMPLE {
        let Some(cell) = cells
            .cell_of(next)?
            .filter(|cell| Kind::of(cell.tag) == Kind::Handler)
        else {
            break;
        };
        let site = &program.sites[SiteId::of_tag(cell.tag)];
        let catches_it = site
            .catches
            .as_ref()
            .is_none_or(|tags| tags.contains(&STACK_OVERFLOW));
        if catches_it && !program.function_at(site.pc).origin.is_standard_library() {
            return Ok(true);
        }
        next = cell.words[handler::OUTER];
    }
    Ok(false)
}

impl DepthLimit {
    /// The limit as it is in a state.
    pub fn in_state(self, state: &State) -> DepthLimit {
        match (self, state.most_frames) {
            (_, Some(u64::MAX)) => DepthLimit::None,
            (DepthLimit::Raises(_), Some(frames)) => DepthLimit::Raises(frames),
            (DepthLimit::RaisesIfCaught(_), Some(frames)) => DepthLimit::RaisesIfCaught(frames),
            _ => self,
        }
    }

    /// The transitions that could be made from a depth before the limit is passed. 0 if it has been.
    pub fn headroom(self, depth: u64) -> u64 {
        match self {
            DepthLimit::Raises(frames)
            | DepthLimit::RaisesIfCaught(frames)
            | DepthLimit::Warns(frames) => frames.saturating_add(1).saturating_sub(depth),
            DepthLimit::None => u64::MAX,
        }
    }
}
