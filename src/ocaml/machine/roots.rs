//! What the library's `Gc` needs in order to find the values that OCaml's collector would keep. The answers follow from the
//! state alone, so a collection is the same under every budget.

use super::read::{Expected, Trap};
use super::registers::Interpreter;
use crate::engine::Word;
use crate::ocaml::fields::{continuation, handler};
use crate::ocaml::program::SiteId;
use crate::ocaml::value::{Constant, Kind, TUPLE, UNIT};

/// The kinds of root, as the library numbers them.
const STACK: i64 = 0;
const TOP_LEVEL: i64 = 1;

/// One transition looks at so many constants.
const MOST_CONSTANTS: usize = 4096;

impl Interpreter<'_, '_, '_> {
    /// The first root of a kind from `index` on, in a pair after the index to go on from. `()` if there is none.
    pub fn root(&mut self, kind: i64, index: usize) -> Result<Word, Trap> {
        if self.heap.now().is_in_branch() {
            return Err(Expected::Present.found(UNIT));
        }
        let (state, program) = (&*self.state, self.program);
        let found = match kind {
            STACK => {
                let roots = [
                    state.continuation,
                    state.handler,
                    state.stack.fiber,
                    state.stack.root,
                ];
                roots.get(index).map(|&root| (index, root))
            }
            TOP_LEVEL => {
                let globals = &*self.cold.globals;
                let defined = globals
                    .pointers
                    .get(index)
                    .filter(|(tock, _)| *tock < self.heap.now());
                let register = defined.map(|&(_, register)| register);
                register.map(|register| (index, *self.register(register)))
            }
            // Of the constants, only those that can be written may lead to the heap.
            _ => {
                let end = program.statics_at(state.progress) as usize;
                let is_last = |each: usize| each + 1 == end.min(index + MOST_CONSTANTS);
                let mut indices = index..end;
                let found = indices.find(|&each| {
                    is_last(each) || Kind::of(program.static_cell(each as u32).tag).is_mutable()
                });
                found.map(|each| (each, Constant::Static(each as u32).word()))
            }
        };
        Ok(found.map_or(UNIT, |(index, root)| {
            self.heap
                .allocate(TUPLE, [Word::int(index as i64 + 1), root])
        }))
    }

    /// How many of a cell's first parts keep other values alive. Native code keeps only the variables that it will read.
    pub fn held_count(&self, value: Word, is_native: bool) -> Result<Word, Trap> {
        let Some(cell) = self.reader().cell(value)? else {
            return Ok(Word::int(0));
        };
        let live = || self.program.sites[SiteId::of_tag(cell.tag)].saved.live;
        let count = match Kind::of(cell.tag) {
            Kind::Bytes | Kind::Raw => 0,
            Kind::Continuation if is_native => continuation::SAVED + live(),
            Kind::Handler if is_native => handler::SAVED + live(),
            _ => self.reader().length(cell),
        };
        Ok(Word::int(count as i64))
    }
}
