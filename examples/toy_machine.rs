//! Puts a new machine on the engine: it pushes numbers on a stack, then pops and sums them. The stack is many times
//! the budget, and the machine never knows. Run it with `cargo run --example toy_machine`.

use cekr::engine::{Bytes, Cells, Engine, Halt, Heap, Machine, Pause, Settings, Tag, Tock, Word};

const COUNT: i64 = 200_000;
const LINK: Tag = Tag(0);

struct Stacker;

#[derive(Clone, Default)]
struct State {
    pushed: i64,
    /// A pointer to a number and the rest of the stack. At the bottom it is no pointer.
    top: Word,
    sum: i64,
}

impl Machine for Stacker {
    type State = State;

    fn run(&mut self, state: &mut State, heap: &mut Heap<'_, State>) -> Pause {
        heap.repeat(|heap| {
            if state.pushed < COUNT {
                state.pushed += 1;
                state.top = heap.allocate(LINK, [Word::int(state.pushed), state.top]);
            } else {
                // A miss leaves the state as it was, so the engine can replay the cell and try again.
                let link = heap.cell_of(state.top)?.ok_or(Pause::End)?;
                state.sum += link.words[0].as_int().expect("a link starts with a number");
                state.top = link.words[1];
            }
            Ok(())
        })
    }

    fn roots(&self, state: &State, visit: &mut dyn FnMut(Word)) {
        visit(state.top);
    }
}

fn main() -> Result<(), Halt> {
    let settings = Settings::with_budget(Bytes::LEAST_BUDGET);
    let mut engine = Engine::new(Stacker, State::default(), settings);
    engine.seek(Tock(u64::MAX), &mut |_| true)?;
    assert_eq!(engine.now().state.sum, COUNT * (COUNT + 1) / 2);
    engine.seek(Tock(1000), &mut |_| true)?;
    assert_eq!(engine.now().state.pushed, 500);
    println!("{:#?}", engine.stats());
    Ok(())
}

#[test]
fn the_stack_outgrows_the_budget_unnoticed() -> Result<(), Halt> {
    main()
}
