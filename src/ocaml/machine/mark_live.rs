//! Marking by liveness: cells and the states of the analysis's automata are walked together.

use super::State;
use super::mark::{Marking, entries_of, is_written_string, reach_all};
use crate::engine::{Cell, Demand, Marker, Snapshot, Tag, Tock, Word};
use crate::ocaml::fields::{continuation, handler, lazy};
use crate::ocaml::liveness::{Analysis, Field, field_at};
use crate::ocaml::program::{FunctionId, SiteId};
use crate::ocaml::value::{FORCED, Kind};

#[inline(always)]
fn reach<'a>(word: Word, demand: Demand, analysis: &mut Analysis, marker: &mut impl Marker<'a>) {
    marker.reach_joining(word, demand, |earlier| analysis.join(earlier, demand));
}

impl Marking<'_> {
    /// If `mixed`, an unforced suspension keeps all that it can reach.
    pub(super) fn mark_live<'a>(
        &mut self,
        snapshot: &Snapshot<State>,
        analysis: &mut Analysis,
        mixed: bool,
        marker: &mut impl Marker<'a>,
    ) {
        let globals = self.globals_to_mark(snapshot, marker.horizon());
        let (state, program) = (&snapshot.state, self.program);
        for &(_, register) in &self.globals.pointers[globals] {
            reach(
                self.globals.value(program, register, state),
                analysis.global(register, state.progress),
                analysis,
                marker,
            );
        }
        reach_all(
            [
                state.stack.root,
                state.stack.fiber,
                state.handler,
                state.continuation,
                state.in_hand(),
            ]
            .iter(),
            marker,
        );
        let kept = program.kept(state.pc);
        for (&slot, &word) in kept.slots[..kept.live]
            .iter()
            .zip(&state.frame)
            .filter(|(_, word)| word.as_pointer().is_some())
        {
            reach(word, analysis.at(program, state.pc, slot), analysis, marker);
        }
        // The demands on the fields of the last cell, which in a list or a tree are those of the next too.
        let (mut recent, mut demands) = ((Demand::NONE, Tag(0)), Vec::new());
        while let Some((tock, cell, demand)) = marker.next() {
            let program = self.program;
            match Kind::of(cell.tag) {
                kind @ (Kind::Continuation | Kind::Handler) => {
                    let (head, saved) = cell.words.split_at(if kind == Kind::Handler {
                        handler::SAVED
                    } else {
                        continuation::SAVED
                    });
                    reach_all(head.iter(), marker);
                    let site = SiteId::of_tag(cell.tag);
                    let live = program.sites[site].saved.live;
                    for (index, &word) in saved[..live]
                        .iter()
                        .enumerate()
                        .filter(|(_, word)| word.as_pointer().is_some())
                    {
                        reach(word, analysis.saved(program, site, index), analysis, marker);
                    }
                }
                Kind::Constructor | Kind::Tuple | Kind::Record if demand < Demand::FLAGGED => {
                    if (demand, cell.tag) != recent || cell.words.len() != demands.len() {
                        let next = |index| {
                            field_at(program, cell.tag, index)
                                .map_or(Demand::ALL, |field| analysis.step(demand, field))
                        };
                        demands.clear();
                        demands.extend((0..cell.words.len()).map(next));
                        recent = (demand, cell.tag);
                    }
                    for (&word, &next) in cell.words.iter().zip(&demands).rev() {
                        reach(word, next, analysis, marker);
                    }
                }
                Kind::Lazy
                    if self.mark_lazy(state, (tock, cell, demand), analysis, mixed, marker) => {}
                kind if kind.is_mutable() || is_written_string(snapshot, tock, cell) => {
                    self.mark_mutable(snapshot, tock, cell, marker)
                }
                _ => reach_all(cell.fields().iter().rev(), marker),
            }
        }
    }

    /// Tells whether the lazy value could be marked by liveness.
    fn mark_lazy<'a>(
        &self,
        state: &State,
        (tock, cell, demand): (Tock, Cell<'_>, Demand),
        analysis: &mut Analysis,
        mixed: bool,
        marker: &mut impl Marker<'a>,
    ) -> bool {
        let (object, program) = (Word::pointer(tock), self.program);
        let entries = if state.store.root.as_pointer() > Some(tock) {
            entries_of(&state.store, object, marker)
        } else {
            None
        };
        let is_wholly_live = demand >= Demand::FLAGGED;
        match entries.map(|(_, page)| page.body()) {
            Some(&[_, FORCED]) if is_wholly_live => return false,
            Some(&[value, FORCED]) => reach(
                value,
                analysis.step(demand, Field::Forced),
                analysis,
                marker,
            ),
            // A suspension with no value yet must not be flagged, as other objects are. Every later state would then keep
            // its value and all that follows from that, such as the whole of a stream.
            Some(words) => reach_all(words.iter(), marker),
            None if is_wholly_live => reach_all(cell.words.iter(), marker),
            None if !mixed => {
                let Some((closure, _)) = marker
                    .keep(cell.words[lazy::CONTENT])
                    .filter(|(closure, _)| Kind::of(closure.tag) == Kind::Closure)
                else {
                    return false;
                };
                let function = &program.functions[FunctionId::of_tag(closure.tag)];
                if !function.is_generated() {
                    return false;
                }
                for (index, &word) in closure.words.iter().enumerate() {
                    reach(
                        word,
                        analysis.at(
                            program,
                            function.entry,
                            function.closure_slot().plus(index + 1),
                        ),
                        analysis,
                        marker,
                    );
                }
            }
            None => return false,
        }
        true
    }
}
