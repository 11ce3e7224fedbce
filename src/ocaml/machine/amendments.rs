//! The change that a timeline starts with. The frame is set aside as if it had been preempted, a query runs as part of
//! history, and its value goes where it belongs. Cells never change, so the frames down to there are made anew.

use super::{Mode, PREEMPTED, State};
use crate::engine::{Cells, Heap, Miss, Tag, Word};
use crate::ocaml::fields::{continuation, handler, preempted};
use crate::ocaml::program::{FunctionId, Pc, Program, Register, SiteId, Slot};
use crate::ocaml::value::{Kind, UNIT};

/// Where an amendment's value goes.
#[derive(Clone, Copy, Debug)]
pub enum Destination {
    Nowhere,
    Slot(Slot),
    Global(Register),
    Result,
}

#[derive(Clone, Debug)]
pub struct Amendment {
    /// No other has the same.
    pub serial: usize,
    /// The state after this many goes on to it.
    pub transitions: u64,
    /// The query's function, and the frame that it starts with.
    pub function: FunctionId,
    pub frame: Vec<Word>,
    pub destination: Destination,
    /// The depth of the frame that is changed.
    pub depth: u64,
    /// The steps that the thread had left before its preemption, if it has a deadline.
    pub steps_left: Option<u64>,
}

/// A copy of a frame ends with two more words: the original, and the slot that was changed, or else -1.
pub fn original_of(words: &[Word]) -> Option<(Word, Option<Slot>)> {
    let &[original, slot] = words.last_chunk()?;
    Some((original, u16::try_from(slot.as_int()?).ok().map(Slot)))
}

/// A continuation or a handler, read out of the heap.
struct Saved {
    pointer: Word,
    tag: Tag,
    words: Vec<Word>,
}

impl Saved {
    fn read(pointer: Word, heap: &Heap<'_, State>) -> Result<Option<Saved>, Miss> {
        Ok(heap.cell_of(pointer)?.map(|cell| Saved {
            pointer,
            tag: cell.tag,
            words: cell.words.to_vec(),
        }))
    }

    /// The slots that it holds, and the words before them.
    fn slots<'p>(&self, program: &'p Program) -> (&'p [Slot], usize) {
        if self.tag == PREEMPTED {
            let pc = Pc::of_word(self.words[preempted::PC]);
            return (&program.kept(pc).slots, 2);
        }
        let head = if Kind::of(self.tag) == Kind::Handler {
            handler::SAVED
        } else {
            continuation::SAVED
        };
        (&program.sites[SiteId::of_tag(self.tag)].saved.slots, head)
    }

    fn copy(
        mut self,
        change: Option<(Slot, Word)>,
        program: &Program,
        heap: &mut Heap<'_, State>,
    ) -> Word {
        let (slots, head) = self.slots(program);
        if let Some((slot, value)) = change
            && let Some(index) = slots.iter().position(|&each| each == slot)
        {
            self.words[head + index] = value;
        }
        self.words.truncate(head + slots.len());
        let changed = change.map_or(-1, |(slot, _)| slot.0.into());
        self.words.extend([self.pointer, Word::int(changed)]);
        heap.allocate(self.tag, self.words)
    }
}

impl Amendment {
    pub fn begin(&self, program: &Program, state: &mut State, heap: &mut Heap<'_, State>) {
        let head = [state.continuation, state.pc.word()];
        state.continuation = heap.allocate(PREEMPTED, [&head[..], &state.frame].concat());
        state.depth += 1;
        state.stack.deadline = u64::MAX;
        state.pc = program.functions[self.function].entry;
        state.frame.clone_from(&self.frame);
        state.mode = Mode::Running;
    }

    /// The frames that wait, down to the one that is changed.
    fn frames(&self, state: &State, heap: &Heap<'_, State>) -> Result<Vec<Saved>, Miss> {
        let mut frames = Vec::new();
        let mut next = state.continuation;
        for _ in self.depth..state.depth {
            let Some(frame) = Saved::read(next, heap)? else {
                break;
            };
            next = frame.words[continuation::NEXT];
            frames.push(frame);
        }
        Ok(frames)
    }

    /// The handlers of those frames, innermost first, each with its depth.
    fn handlers(&self, state: &State, heap: &Heap<'_, State>) -> Result<Vec<(Saved, u64)>, Miss> {
        let mut handlers = Vec::new();
        let mut next = state.handler;
        while let Some(handler) =
            Saved::read(next, heap)?.filter(|saved| Kind::of(saved.tag) == Kind::Handler)
        {
            let depth =
                state.stack.base + handler.words[handler::DEPTH].as_int().unwrap_or(0) as u64;
            if depth < self.depth {
                break;
            }
            next = handler.words[handler::OUTER];
            handlers.push((handler, depth));
        }
        Ok(handlers)
    }

    /// Puts the query's value in a frame, or returns it. A top-level value is the caller's to set.
    pub fn end(
        &self,
        value: Word,
        program: &Program,
        state: &mut State,
        heap: &mut Heap<'_, State>,
    ) -> Result<(), Miss> {
        let mut result = UNIT;
        if let Destination::Slot(_) | Destination::Result = self.destination {
            let frames = self.frames(state, heap)?;
            let handlers = self.handlers(state, heap)?;
            if let Some((outermost, _)) = handlers.last() {
                state.handler = outermost.words[handler::OUTER];
            }
            if let Some(changed) = frames.last() {
                state.continuation = changed.words[continuation::NEXT];
            }
            if let Destination::Slot(slot) = self.destination {
                self.remake(frames, handlers, (slot, value), program, state, heap);
            } else {
                state.depth = self.depth;
                result = value;
            }
        }
        state.mode = Mode::Returning(result);
        Ok(())
    }

    /// Puts copies of the frames and the handlers back on the state, from which they have been taken.
    fn remake(
        &self,
        frames: Vec<Saved>,
        mut handlers: Vec<(Saved, u64)>,
        change: (Slot, Word),
        program: &Program,
        state: &mut State,
        heap: &mut Heap<'_, State>,
    ) {
        for (mut frame, depth) in frames.into_iter().rev().zip(self.depth..) {
            let change = (depth == self.depth).then_some(change);
            while let Some((mut handler, _)) = handlers.pop_if(|(_, own)| *own == depth) {
                handler.words[handler::CONTINUATION] = state.continuation;
                handler.words[handler::OUTER] = state.handler;
                state.handler = handler.copy(change, program, heap);
            }
            frame.words[continuation::NEXT] = state.continuation;
            state.continuation = frame.copy(change, program, heap);
        }
    }
}
