//! A machine for the engine's tests. Its live data grows, and it reads cells of every age.

use crate::engine::{Cells, Heap, Machine, Pause, Tag, Word};

pub const MOST_WORDS: usize = 60;

/// Pushes and pops numbers on two stacks, as its sum so far dictates.
pub struct Juggler {
    pub transitions: u64,
    /// From 2 to [`MOST_WORDS`].
    pub cell_words: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct State {
    pub made: u64,
    pub sum: u64,
    pub tops: [Word; 2],
}

impl State {
    /// Which stack is next, and whether it is pushed on.
    pub fn choice(&self) -> (usize, bool) {
        let bits = fastrand::Rng::with_seed(self.sum ^ self.made).usize(..);
        let stack = bits % 2;
        (
            stack,
            (bits / 2) % 5 < 3 || self.tops[stack].as_pointer().is_none(),
        )
    }
}

impl Machine for Juggler {
    type State = State;

    fn run(&mut self, state: &mut State, heap: &mut Heap<'_, State>) -> Pause {
        heap.repeat(|heap| {
            match state.choice() {
                _ if state.made == self.transitions => return Err(Pause::End),
                (stack, true) => {
                    let mut words = [Word::int(state.made as i64); MOST_WORDS];
                    words[0] = state.tops[stack];
                    state.tops[stack] =
                        heap.allocate(Tag(0), words[..self.cell_words].iter().copied());
                }
                (stack, false) => {
                    let cell = heap.cell(state.tops[stack].as_pointer().unwrap())?;
                    state.sum += cell.words[1].as_int().unwrap() as u64;
                    state.tops[stack] = cell.words[0];
                }
            }
            state.made += 1;
            Ok(())
        })
    }

    fn roots(&self, state: &State, visit: &mut dyn FnMut(Word)) {
        state.tops.into_iter().for_each(visit);
    }
}
