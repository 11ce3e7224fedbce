//! The example of the first release, which must go on compiling and passing as it is.

use cekr::engine::{
    Bytes, Cells, Engine, Halt, Heap, Machine, Miss, Pause, Progress, Settings, Tag, Tock, Word,
};

const COUNT: i64 = 200_000;
const LINK: Tag = Tag(0);

struct Stacker;

#[derive(Clone, Debug, PartialEq)]
struct State {
    pushed: i64,
    /// A pointer to a number and the rest of the stack, or a constant at the bottom.
    top: Word,
    sum: i64,
}

impl Machine for Stacker {
    type State = State;

    fn run(&mut self, state: &mut State, heap: &mut Heap<'_, State>) -> Pause {
        while heap.fuel() > 0 && !heap.is_full() {
            if state.pushed < COUNT {
                state.pushed += 1;
                state.top = heap.allocate(LINK, [Word::int(state.pushed), state.top]);
            } else {
                match heap.cell_of(state.top) {
                    Ok(Some(link)) => {
                        (state.sum, state.top) = (
                            state.sum + link.words[0].as_int().unwrap_or(0),
                            link.words[1],
                        )
                    }
                    Ok(None) => return Pause::End,
                    // The state is as it was, so the engine can replay the cell and try again.
                    Err(Miss(tock)) => return Pause::Miss(tock),
                }
            }
            heap.tick();
        }
        Pause::Fuel
    }

    fn roots(&self, state: &State, visit: &mut dyn FnMut(Word)) {
        visit(state.top);
    }
}

/// The sum at the end, and the numbers that had been pushed by tock 1000.
fn travel() -> Result<(i64, i64), Halt> {
    let mut settings = Settings::default();
    settings.budget = Bytes::LEAST_BUDGET;
    let mut engine = Engine::new(
        Stacker,
        State {
            pushed: 0,
            top: Word::constant(0),
            sum: 0,
        },
        settings,
    );
    let never_cancel = &mut |_: &Progress<'_>| true;
    engine.advance(u64::MAX, false, never_cancel)?;
    let sum = engine.now().state.sum;
    engine.seek(Tock(1000), never_cancel)?;
    println!("{:#?}", engine.stats());
    Ok((sum, engine.now().state.pushed))
}

fn main() -> Result<(), Halt> {
    travel().map(|(sum, pushed)| {
        println!("the sum is {sum}, and at tock 1000 the stack had {pushed} numbers")
    })
}

#[test]
fn the_stack_outgrows_the_budget_unnoticed() {
    assert_eq!(travel(), Ok((COUNT * (COUNT + 1) / 2, 500)));
}
