//! Where a value came from. A walk goes back through a trace, and changes what it follows at each transition that only
//! carried the value. Calls and old cells are jumped over, since a pointer is the tock that made its cell.

mod applications;
mod context;
mod parts;
mod rejections;
mod shortcuts;
mod value;

pub use context::{ContextWalk, leading_to, sense};
pub use rejections::{is_lwts, rejected_at};
pub use value::ValueWalk;

use super::machine::{Globals, Mode, State, Trace, other};
use super::program::{Op, Pc, Program};
use crate::engine::{Cells, Miss, Tock, Word};
use crate::language::{Cause, CauseKind, Events, Lead, Pass};
use crate::source::Span;

/// What a walk may look at.
pub struct Evidence<'a, C> {
    pub program: &'a Program,
    pub globals: &'a Globals,
    pub trace: &'a Trace,
    pub cells: &'a C,
}

/// One transition of a trace.
#[derive(Clone, Copy)]
struct Transition {
    /// The transitions before it.
    count: u64,
    pass: Pass,
    operands: [Word; 2],
    /// The instruction that it led to. `None` if it raised, or left a value to be returned.
    next: Option<Pc>,
    /// The cell that the walk has jumped here for, because this transition made it.
    made: Option<Tock>,
}

impl Transition {
    fn op(&self, program: &Program) -> Option<Op> {
        Some(program.code.get(self.pass.point as usize)?.op)
    }

    /// Whether it led into a function.
    fn has_entered(&self, program: &Program) -> bool {
        self.next
            .is_some_and(|next| program.function_at(next).entry == next)
    }

    fn cause(&self, kind: CauseKind, program: &Program) -> Cause {
        Cause {
            transitions: self.count,
            kind,
            span: shown_span(program, self.pass.at()),
        }
    }
}

/// The code of an instruction, if the user looks at it.
fn shown_span(program: &Program, pc: Pc) -> Option<Span> {
    let is_shown = program
        .code
        .get(pc.index())?
        .events()
        .intersects(Events::USER);
    is_shown.then(|| program.details[pc].own_span)
}

/// What a walk does after a transition.
enum Move {
    Back,
    /// Past this many more, each of which ran an instruction.
    Over(usize),
    /// To the transition that took this tock.
    To(Tock),
    Stop(Vec<Cause>),
}

/// The passes that start before a tock. It is usually among the last, so the search widens from there.
#[inline(always)]
fn count_before(passes: &[Pass], tock: Tock) -> usize {
    let mut end = passes.len();
    let mut width = 2;
    while end > width && passes[end - width].tock >= tock {
        end -= width;
        width *= 2;
    }
    let start = end.saturating_sub(width);
    start + passes[start..end].partition_point(|pass| pass.tock < tock)
}

/// How far a walk has come.
#[derive(Clone, Copy)]
struct Cursor {
    /// The passes of this trace that are still to be seen. `None` before the first.
    remaining: Option<usize>,
    /// As in [`Transition`].
    next: Option<Pc>,
    jump: Option<Tock>,
}

impl Cursor {
    fn at(state: &State) -> Cursor {
        let is_running = matches!(state.mode, Mode::Running | Mode::Resumed);
        Cursor {
            remaining: None,
            next: is_running.then_some(state.pc),
            jump: None,
        }
    }

    /// Shows `visit` one transition after another. If it misses, it must have changed nothing.
    #[inline(always)]
    fn walk(
        &mut self,
        trace: &Trace,
        mut visit: impl FnMut(&Transition) -> Result<Move, Miss>,
    ) -> Result<Lead, Miss> {
        let mut remaining = self.remaining.take().unwrap_or(trace.length);
        loop {
            if let Some(tock) = self.jump {
                remaining = count_before(&trace.passes[..remaining], tock);
            }
            let Some(index) = remaining.checked_sub(1) else {
                return Ok(self.jump.map_or(Lead::Earlier, Lead::Made));
            };
            let transition = Transition {
                count: trace.first + index as u64,
                pass: trace.passes[index],
                operands: trace.operands[index],
                next: self.next,
                made: self.jump,
            };
            let answer = visit(&transition).inspect_err(|_| self.remaining = Some(remaining))?;
            self.jump = match answer {
                Move::Over(count @ 1..) => {
                    remaining = index - count;
                    self.next = Some(trace.passes[remaining].at());
                    self.jump = None;
                    continue;
                }
                Move::Back | Move::Over(_) => None,
                Move::To(tock) => Some(tock),
                Move::Stop(causes) => return Ok(Lead::Found(causes)),
            };
            self.next = match transition.pass.point {
                other::COMPARES => self.next,
                other::PREEMPTS | other::BEGINS_CHANGE => {
                    transition.operands[0].as_int().map(|pc| Pc(pc as u32))
                }
                Pass::FIRST_OTHER.. => None,
                pc => Some(Pc(pc)),
            };
            remaining = index;
        }
    }
}

pub enum Inquiry {
    Value(ValueWalk),
    Context(ContextWalk),
    Answered(Cause),
}

impl Inquiry {
    pub fn walk_back(&mut self, evidence: &Evidence<'_, impl Cells>) -> Result<Lead, Miss> {
        match self {
            Inquiry::Value(walk) => match (walk.walk_back(evidence)?, walk.first_read()) {
                (Lead::Earlier, Some(read)) if evidence.trace.first == 0 => {
                    Ok(Lead::Found(vec![read]))
                }
                (lead, _) => Ok(lead),
            },
            Inquiry::Context(walk) => match walk.walk_back(evidence)? {
                Lead::Earlier if evidence.trace.first == 0 => Ok(Lead::Found(walk.causes())),
                lead => Ok(lead),
            },
            Inquiry::Answered(cause) => Ok(Lead::Found(vec![*cause])),
        }
    }
}
