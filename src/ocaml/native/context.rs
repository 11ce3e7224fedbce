//! The block of memory through which machine code sees the heap, the state and the store.

use super::found::{FoundCell, FoundCells};
use super::tables::RawTables;
use super::tallying::RawTally;
use crate::engine::{Heap, RawHeap, Tag, Word};
use crate::ocaml::machine::State;
use crate::ocaml::machine::store::{Place, RawStore};
use crate::ocaml::program::Program;
use crate::ocaml::value::{Kind, Layout};

/// The cache of tags has two to the power of this many entries.
pub const TAG_BITS: u32 = 10;
/// Multiplying by this spreads keys over a cache.
pub const MIXER: u32 = 0x9e37_79b1;
/// No cell has this tag.
pub const NO_TAG: u32 = u32::MAX;

/// A tag whose values are not `[@@unboxed]`, with the number of its type if it is a constructor's.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct KnownTag {
    pub tag: u32,
    pub family: u32,
}

#[repr(C)]
pub struct Context {
    pub heap: RawHeap,
    /// A return that brings this to 0 leaves machine code.
    pub returns_left: u64,
    pub entered: *mut u8,
    pub has_cast: bool,
    pub has_unboxed: bool,
    /// A tag that machine code has looked for in vain among the known ones.
    pub unknown_tag: u32,
    pub tables: RawTables,
    pub store: RawStore,
    pub latest_object: Word,
    /// The index of the latest write, and above it the number of parts written.
    pub latest_parts: u64,
    /// The root of the store if that is a pointer, and otherwise 0.
    pub root: u64,
    pub written_strings: u64,
    pub continuation: Word,
    pub handler: Word,
    pub steps: u64,
    /// Added to `returns_left`, this gives the depth within the fiber.
    pub depth_offset: u64,
    pub slots: *mut Word,
    pub far: *mut Word,
    /// The interpreter, for the Rust that machine code calls.
    pub machine: usize,
    pub found_cells: *mut FoundCells,
    pub found: *mut FoundCell,
    /// While a partial application is being entered: its arguments, their number, the number of the call's own, and
    /// the function's code.
    pub held: [usize; 4],
    /// Where a number waits while a register is needed for something else.
    pub spare: u64,
    pub tally: RawTally,
    pub tags: [KnownTag; 1 << TAG_BITS],
}

impl Context {
    pub fn new() -> Box<Context> {
        let unknown = KnownTag {
            tag: NO_TAG,
            family: 0,
        };
        Box::new(Context {
            heap: RawHeap::default(),
            returns_left: 0,
            entered: std::ptr::null_mut(),
            has_cast: false,
            has_unboxed: false,
            unknown_tag: NO_TAG,
            tables: RawTables::default(),
            store: RawStore::default(),
            latest_object: Word::default(),
            latest_parts: 0,
            root: 0,
            written_strings: 0,
            continuation: Word::default(),
            handler: Word::default(),
            steps: 0,
            depth_offset: 0,
            slots: std::ptr::null_mut(),
            far: std::ptr::null_mut(),
            machine: 0,
            found_cells: std::ptr::null_mut(),
            found: std::ptr::null_mut(),
            held: [0; 4],
            spare: 0,
            tally: RawTally::UNUSED,
            tags: [unknown; 1 << TAG_BITS],
        })
    }

    #[inline(always)]
    pub fn load_state(&mut self, state: &State, least_depth: u64) {
        let store = &state.store;
        self.returns_left = state.depth + 1 - least_depth;
        self.depth_offset = least_depth.wrapping_sub(1 + state.stack.base);
        self.has_cast = state.has_cast;
        self.latest_object = store.latest.object;
        self.latest_parts = u64::from(store.latest.index) | (u64::from(store.latest_count) << 32);
        self.root = store.root.as_pointer().map_or(0, |_| store.root.0);
        self.written_strings = store.written_strings();
        self.continuation = state.continuation;
        self.handler = state.handler;
        self.steps = state.steps;
    }

    #[inline(always)]
    pub fn save(&self, state: &mut State, heap: &mut Heap<'_, State>, least_depth: u64) {
        heap.take_back(&self.heap);
        state.depth = self.returns_left + least_depth - 1;
        state.store.latest = Place {
            object: self.latest_object,
            index: self.latest_parts as u32,
        };
        state.store.latest_count = (self.latest_parts >> 32) as u16;
        state.continuation = self.continuation;
        state.handler = self.handler;
        state.steps = self.steps;
    }

    /// Adds the tag that machine code has asked about, if it has, to the known ones.
    #[inline(always)]
    pub fn learn_tag(&mut self, program: &Program) {
        if self.unknown_tag == NO_TAG {
            return;
        }
        let tag = Tag(std::mem::replace(&mut self.unknown_tag, NO_TAG));
        if program.types.layout(tag) == Layout::Unboxed {
            return;
        }
        let family = match Kind::of(tag) {
            Kind::Constructor => program.types.family(tag),
            _ => 0,
        };
        let index = tag.0.wrapping_mul(MIXER) >> (u32::BITS - TAG_BITS);
        self.tags[index as usize] = KnownTag { tag: tag.0, family };
    }
}
