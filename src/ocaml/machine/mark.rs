//! Which cells a state may still read. A frame's dead variables hold nothing, and neither do the store's entries for
//! objects that are themselves unreachable.

use super::State;
use super::globals::Globals;
use super::store::{self, Branch, FIRST_HEAP_OBJECT, INDEX_BITS, Key, Store};
use crate::engine::{Cell, Demand, Marker, Snapshot, Thinning, Tock, Word};
use crate::ocaml::fields::{continuation, handler};
use crate::ocaml::liveness::Analysis;
use crate::ocaml::program::{Program, SiteId};
use crate::ocaml::value::Kind;
use rustc_hash::FxHashSet;

/// A first value that a later write had replaced in the state that marked its object. An earlier checkpoint may
/// still read it.
struct Replaced {
    object: Word,
    index: u32,
    first: Word,
    /// The first value was replaced before this tock.
    by: Tock,
}

/// What one collection carries from state to state.
#[derive(Default)]
pub struct MarkingCache {
    replaced: Vec<Replaced>,
    /// Many checkpoints share their top-level values: these are the counts of them, with the progress, marked so far.
    globals_marked: FxHashSet<(usize, u32)>,
    thinning: Thinning,
    /// Made when a collection first wants it.
    analysis: Option<Box<Analysis>>,
}

impl MarkingCache {
    pub fn forget_beyond(&mut self, program: &Program) {
        self.analysis
            .take_if(|analysis| analysis.goes_beyond(program));
    }
}

/// The marking of one state.
pub struct Marking<'a> {
    pub program: &'a Program,
    pub globals: &'a Globals,
    pub cache: &'a mut MarkingCache,
}

/// Beyond this, a checkpoint may be thought closed and miss a first value, which only costs a replay.
const MOST_REPLACED: usize = 1024;
/// Beyond this, in a huge program, a checkpoint makes do with the top-level values that are marked already.
const MOST_GLOBAL_MARKS: usize = 100_000;

/// The cell that holds all of an object's entries. Keeps the cells that a lookup passes on the way.
pub fn entries_of<'a>(
    store: &Store,
    object: Word,
    marker: &mut impl Marker<'a>,
) -> Option<(Word, Branch<'a>)> {
    let (key, mut at) = (store::key(object, 0), store.root);
    loop {
        let branch = Branch(marker.keep(at)?.0);
        if branch.shift() < INDEX_BITS {
            return ((branch.prefix() ^ key) >> INDEX_BITS == 0).then_some((at, branch));
        }
        at = branch.towards(key)?;
    }
}

/// Whether a write has replaced the first value of a field, as far as the object's one page shows.
fn is_replaced(entries: Option<(Word, Branch<'_>)>, object: Word, index: u32, first: Word) -> bool {
    entries.is_some_and(|(_, page)| {
        let is_first_page = page.is_page() && page.prefix() == store::key(object, 0);
        is_first_page
            && page
                .body()
                .get(index as usize)
                .is_some_and(|&value| value != first)
    })
}

/// Whether the keys from `from`, `bits` wide, are those of a live object or of one younger than the trie's `root`.
fn holds_live<'a>(marker: &impl Marker<'a>, from: Key, bits: u32, root: Tock) -> bool {
    let tocks = store::tock_at(from)..store::tock_at(from + (1 << bits));
    let is_constant = from >> INDEX_BITS < FIRST_HEAP_OBJECT.into();
    is_constant || tocks.start < marker.horizon() || tocks.end > root || marker.any_flagged(tocks)
}

/// Marks the parts of the trie at `at` that belong to objects already known to be live, or that objects made later
/// will pass through. It recurses at most once for each level.
fn mark_known<'a>(at: Word, root: Tock, marker: &mut impl Marker<'a>) {
    let Some((cell, true)) = marker.keep(at) else {
        return;
    };
    let branch = Branch(cell);
    if branch.shift() < INDEX_BITS {
        if holds_live(marker, branch.prefix(), INDEX_BITS, root) {
            marker.reach(at, Demand::ALL);
        }
        return;
    }
    for way in 0..16 {
        let from = branch.prefix() + ((way as Key) << branch.shift());
        let child = branch
            .child(way)
            .filter(|child| child.as_pointer() >= Some(marker.horizon()));
        if let Some(child) = child.filter(|&child| {
            !marker.is_marked(child) && holds_live(marker, from, branch.shift(), root)
        }) {
            mark_known(child, root, marker);
        }
    }
}

#[inline(always)]
pub fn reach_all<'a, 'w>(words: impl Iterator<Item = &'w Word>, marker: &mut impl Marker<'a>) {
    for &word in words {
        marker.reach(word, Demand::ALL);
    }
}

impl Marking<'_> {
    pub(super) fn prepare_marking(&mut self, thinning: Thinning) {
        let (cache, program) = (&mut *self.cache, self.program);
        cache.thinning = thinning;
        cache.replaced = Vec::new();
        cache.globals_marked = FxHashSet::default();
        cache
            .analysis
            .take_if(|analysis| !analysis.covers(program) || !thinning.uses_liveness());
        if thinning.uses_liveness() {
            cache
                .analysis
                .get_or_insert_with(|| Analysis::new(program).into());
        }
    }

    pub(super) fn mark_state<'a>(
        &mut self,
        snapshot: &Snapshot<State>,
        marker: &mut impl Marker<'a>,
    ) {
        let (state, horizon) = (&snapshot.state, marker.horizon());
        if let Some(root) = state.store.root.as_pointer() {
            mark_known(state.store.root, root, marker);
        }
        for (index, patch) in (0..).zip(&self.globals.patches) {
            let value = if index < state.patches {
                patch.new
            } else {
                patch.old
            };
            if value.as_pointer() < Some(snapshot.tock) {
                marker.reach(value, Demand::ALL);
            }
        }
        if horizon == Tock(0) {
            self.cache.replaced.retain(
                |&Replaced {
                     object,
                     index,
                     first,
                     by,
                 }| {
                    let could_read =
                        object.as_pointer() < Some(snapshot.tock) && snapshot.tock < by;
                    let reads = could_read
                        && !is_replaced(
                            entries_of(&state.store, object, marker),
                            object,
                            index,
                            first,
                        );
                    marker.reach(first, if reads { Demand::ALL } else { Demand::NONE });
                    !reads
                },
            );
        }
        // A fresh node keeps all that can be reached, and a typed expression may read anything.
        if let Some(mut analysis) = self
            .cache
            .analysis
            .take_if(|_| marker.is_collection() && !snapshot.tock.is_in_branch())
        {
            self.mark_live(
                snapshot,
                &mut analysis,
                self.cache.thinning == Thinning::LiveMixed,
                marker,
            );
            self.cache.analysis = Some(analysis);
            return;
        }
        for index in self.globals_to_mark(snapshot, horizon).rev() {
            marker.reach(
                self.globals
                    .value(self.program, self.globals.pointers[index].1, state),
                Demand::ALL,
            );
        }
        for word in state.roots(self.program) {
            marker.reach(word, Demand::ALL);
        }
        while let Some((tock, cell, _)) = marker.next() {
            let saved = |head: usize| {
                &cell.words[..head + self.program.sites[SiteId::of_tag(cell.tag)].saved.live]
            };
            // What is queued first is followed last. Long chains go there, so that the queue stays short.
            match Kind::of(cell.tag) {
                Kind::Continuation => reach_all(saved(continuation::SAVED).iter(), marker),
                Kind::Handler => reach_all(saved(handler::SAVED).iter(), marker),
                kind if kind.is_mutable() || is_written_string(snapshot, tock, cell) => {
                    self.mark_mutable(snapshot, tock, cell, marker)
                }
                _ => reach_all(cell.fields().iter().rev(), marker),
            }
        }
    }

    /// The places in `globals` of the top-level values that a state adds to this marking.
    pub(super) fn globals_to_mark(
        &mut self,
        snapshot: &Snapshot<State>,
        horizon: Tock,
    ) -> std::ops::Range<usize> {
        let [first, end] = [horizon, snapshot.tock].map(|tock| {
            self.globals
                .pointers
                .partition_point(|&(defined, _)| defined < tock)
        });
        if horizon > Tock(0) || snapshot.tock.is_in_branch() {
            return first.min(end)..end;
        }
        let marked = &mut self.cache.globals_marked;
        let is_worth_it = marked.len().saturating_sub(2) * end <= MOST_GLOBAL_MARKS
            && marked.insert((end, snapshot.state.progress));
        if is_worth_it { first..end } else { 0..0 }
    }

    pub(super) fn mark_mutable<'a>(
        &mut self,
        snapshot: &Snapshot<State>,
        tock: Tock,
        cell: Cell<'_>,
        marker: &mut impl Marker<'a>,
    ) {
        let (object, store) = (Word::pointer(tock), &snapshot.state.store);
        marker.flag(tock);
        let entries = if store.root.as_pointer() > Some(tock) {
            entries_of(store, object, marker)
        } else {
            None
        };
        entries
            .into_iter()
            .for_each(|(at, _)| marker.reach(at, Demand::ALL));
        let has_fields = !matches!(Kind::of(cell.tag), Kind::Array | Kind::Bytes);
        for (index, &first) in (0..)
            .zip(cell.fields())
            .filter(|(_, word)| word.as_pointer().is_some())
        {
            if !has_fields || !is_replaced(entries, object, index, first) {
                marker.reach(first, Demand::ALL);
            } else if marker.horizon() == Tock(0) && self.cache.replaced.len() < MOST_REPLACED {
                let in_trie = entries.and_then(|(at, _)| at.as_pointer());
                self.cache.replaced.push(Replaced {
                    object,
                    index,
                    first,
                    by: in_trie.unwrap_or(snapshot.tock),
                });
            }
        }
    }
}

/// Whether a cell is a string that may have pages in the store.
#[inline(always)]
pub(super) fn is_written_string(snapshot: &Snapshot<State>, tock: Tock, cell: Cell<'_>) -> bool {
    snapshot.state.store.may_have_written(Word::pointer(tock))
        && cell.tag == crate::ocaml::value::STRING
}
