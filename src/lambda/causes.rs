//! `why` in the calculus: the table of rules, read backwards.
//!
//! An inquiry holds one [`Place`] that has the value. Going back over a transition gives the place that had it before,
//! until a transition is reached that made it.

use super::cells::Kont;
use super::machine::{Control, Lambda, State};
use super::syntax::{ExprId, Form, Program};
use super::timelines::Target;
use crate::engine::{Cells, Miss, Snapshot, Tock, Word};
use crate::language::{
    Breakpoints, Cause, CauseKind, Causes, Found, FrameId, Input, Lead, Pass, Point, Question,
    Register, VariableId, Variables,
};

/// How one transition moves values. `k` is the continuation that the transition looks up.
#[derive(Clone, Copy, Debug)]
pub enum Flow {
    /// Var.
    Read {
        name: VariableId,
        k: Word,
    },
    /// Int, Lam, KProd1, KLeft, KRight and KOp1, which make a value.
    Make {
        kind: CauseKind,
        k: Word,
    },
    /// The rules that push a continuation for the first part of an expression.
    Push,
    /// KLookup.
    Pass {
        k: Word,
    },
    /// KLet and KApp1.
    Bind(VariableId),
    /// KApp0, with the closure.
    Open(Word),
    /// KProd0 and KOp0, which keep their first operand in a continuation.
    Hold,
    /// KZro and KFst, with the pair and the part that is taken.
    Take(Word, Part),
    /// KCase, with its subject and the name that each branch binds.
    Branch(Word, [VariableId; 2]),
    StartPhrase,
    BeginChange,
    /// With the index of the change in the script.
    EndChange(usize),
}

impl Flow {
    /// The flow of the rule that fires next.
    pub fn of(control: &Control, program: &Program) -> Flow {
        let make = |kind, k| Flow::Make { kind, k };
        match *control {
            Control::Eval(expr, _, k) => match program.expr(expr).form {
                Form::Var(name) => Flow::Read { name, k },
                Form::Int(_) => make(CauseKind::Constant, k),
                Form::Lam(..) => make(CauseKind::Computed, k),
                _ => Flow::Push,
            },
            Control::Apply(ref kont, value) => match *kont {
                Kont::Lookup(k) => Flow::Pass { k },
                Kont::Let(x, ..) | Kont::App1(_, x, _) => Flow::Bind(x.name),
                Kont::App0(..) => Flow::Open(value),
                Kont::Prod0(..) | Kont::Op0(..) => Flow::Hold,
                Kont::Prod1(_, k) | Kont::Left(k) | Kont::Right(k) | Kont::Op1(.., k) => {
                    make(CauseKind::Computed, k)
                }
                Kont::Zro(_) => Flow::Take(value, Part::Held),
                Kont::Fst(_) => Flow::Take(value, Part::Last),
                Kont::Case(_, branches, _) => Flow::Branch(value, branches.map(|x| x.name)),
                Kont::Change(index, ..) => Flow::EndChange(index),
                Kont::Done => Flow::Push,
            },
            Control::Stuck(..) => Flow::Push,
        }
    }
}

/// A part of a state or of a cell. A cell's parts are named after the parts of the state that it was made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The `v` of `Apply(cell, v)`. In a cell, the second of a pair, or what is inside `Left` or `Right`.
    Last,
    /// The `u` of KProd1 and KOp1. In a pair, the first.
    Held,
    /// A name in the environment.
    Name(VariableId),
}

#[derive(Clone, Copy, Debug)]
pub enum Place {
    /// In the state that the walk has come back to.
    State(Part),
    Cell(Tock, Part),
    /// The result of the phrase that ended at this tock.
    Result(Tock),
    /// The walk is over.
    Found(Cause),
}

/// The operands that `why` lists.
const HELD: Register = Register(0);
const LAST: Register = Register(1);

fn changed(transitions: u64) -> Cause {
    Cause {
        transitions,
        kind: CauseKind::Changed,
        span: None,
    }
}

fn in_cell(pointer: Word, part: Part) -> Place {
    let tock = pointer.as_pointer();
    Place::Cell(tock.expect("only a cell has parts"), part)
}

impl Lambda {
    /// Where a value was before a transition, or the transition itself if that made it.
    fn before(&self, place: Place, pass: &Pass, flow: Flow, transitions: u64) -> Place {
        use {Part::*, Place::State};
        let found = |kind| {
            Place::Found(match self.script.end_of_change_around(transitions) {
                Some(end) => changed(end),
                None => Cause {
                    transitions,
                    kind,
                    span: self.span_of(Point(pass.point)),
                },
            })
        };
        match (place, flow) {
            (Place::Result(end), _) if pass.tock < end => {
                self.before(State(Last), pass, flow, transitions)
            }
            (Place::Result(_) | Place::Found(_), _) => place,
            (Place::Cell(cell, _), _) if cell <= pass.tock => place,

            // The cell is one that this transition allocates.
            (Place::Cell(_, part), Flow::Open(closure)) => in_cell(closure, part),
            (Place::Cell(..), Flow::Hold) => State(Last),
            (Place::Cell(..), Flow::Make { kind, .. }) if self.is_comparison(pass) => found(kind),
            (Place::Cell(cell, _), Flow::BeginChange) if cell.0 == pass.tock.0 + 2 => State(Last),
            (Place::Cell(cell, part), Flow::EndChange(index)) => {
                match self.script.changes[index].original_of(cell, part) {
                    Some(original) => Place::Cell(original, part),
                    None => found(CauseKind::Changed),
                }
            }
            (Place::Cell(_, part), _) => State(part),

            (State(Last), Flow::Read { name, .. }) => State(Name(name)),
            (State(Last), Flow::Make { kind, .. }) => found(kind),
            (State(Last), Flow::Take(pair, part)) => in_cell(pair, part),
            (State(Last), Flow::Pass { .. }) => place,
            (State(part), Flow::Read { k, .. } | Flow::Make { k, .. } | Flow::Pass { k }) => {
                in_cell(k, part)
            }
            (State(Name(name)), Flow::Bind(bound)) if name == bound => State(Last),
            (State(Name(name)), Flow::Branch(subject, bound)) if bound.contains(&name) => {
                in_cell(subject, Last)
            }
            (State(Name(name)), Flow::StartPhrase) => match self.script.definition(name) {
                Some(definition) => Place::Result(definition.since),
                None => place,
            },
            (State(_), Flow::BeginChange) => found(CauseKind::Changed),
            (State(part), Flow::EndChange(index)) => {
                let change = &self.script.changes[index];
                match (part, change.target) {
                    (Last, Target::Result) => found(CauseKind::Changed),
                    (Last, _) => State(Held),
                    (Name(name), Target::Name(changed))
                        if name == changed && u64::from(pass.depth) == change.depth =>
                    {
                        found(CauseKind::Changed)
                    }
                    _ => place,
                }
            }
            (State(_), _) => place,
        }
    }

    /// The only cell that an operator allocates is the `Left 0` or `Right 0` of a comparison.
    fn is_comparison(&self, pass: &Pass) -> bool {
        let site = self.site(Point(pass.point));
        site.is_some_and(|expr| matches!(expr.form, Form::Op(..)))
    }

    fn operand(&self, id: ExprId, register: Register, value: Word) -> Input {
        let expr = self.program.expr(id);
        Input {
            is_computed: !matches!(expr.form, Form::Var(_) | Form::Int(_)),
            text: self.sources.excerpt(expr.span),
            register,
            value,
        }
    }
}

impl Causes for Lambda {
    type Inquiry = Place;

    fn inquire(
        &self,
        at: &Snapshot<State>,
        question: Question,
        _: &impl Cells,
    ) -> Result<Option<Place>, Miss> {
        Ok(match question {
            Question::Register(HELD) => Some(Place::State(Part::Held)),
            Question::Register(_) | Question::Result => Some(Place::State(Part::Last)),
            Question::Step | Question::Tests => Some(Place::Found(Cause {
                transitions: at.transitions,
                kind: CauseKind::Computed,
                span: self.span_of(at.state.point()),
            })),
            Question::Exception => None,
        })
    }

    fn walk_back(&self, place: &mut Place, _: &impl Cells) -> Result<Lead, Miss> {
        let trace = &self.trace;
        for (index, (pass, &flow)) in trace.passes.iter().zip(&trace.flows).enumerate().rev() {
            *place = self.before(*place, pass, flow, trace.first + index as u64);
        }
        Ok(match *place {
            Place::State(_) => Lead::Earlier,
            Place::Cell(tock, _) | Place::Result(tock) => Lead::Made(tock),
            Place::Found(cause) => Lead::Found(vec![cause]),
        })
    }

    fn awaited_variable(&self, place: &Place) -> Option<usize> {
        let Place::State(Part::Name(name)) = *place else {
            return None;
        };
        self.trace.first_names.iter().position(|&each| each == name)
    }

    fn resume_inquiry(
        &self,
        place: &mut Place,
        at: &Snapshot<State>,
        variable: Option<(FrameId, VariableId)>,
        cells: &impl Cells,
    ) -> Result<Option<Tock>, Miss> {
        let Some((frame, name)) = variable else {
            return Ok(None);
        };
        let context = Lambda::context(&at.state, frame, cells)?;
        *place = if let Some(definition) = self.script.definition(name) {
            Place::Result(definition.since)
        } else if let Some(made) = self.script.change_since(&at.state, &context, name) {
            Place::Found(changed(made.transitions))
        } else if let Found::Earlier(tock) = self.find(&at.state, frame, name, cells)? {
            return Ok(Some(tock));
        } else {
            Place::State(Part::Name(name))
        };
        Ok(None)
    }

    fn operands(&self, state: &State) -> Vec<Input> {
        let (Control::Apply(kont, value), Some(expr)) = (&state.control, self.site(state.point()))
        else {
            return Vec::new();
        };
        let last = |id| self.operand(id, LAST, *value);
        match (kont, &expr.form) {
            (Kont::Prod1(held, _), &Form::Prod(a, b))
            | (Kont::Op1(_, held, _), &Form::Op(_, a, b)) => {
                vec![self.operand(a, HELD, *held), last(b)]
            }
            (Kont::App1(..), &Form::App(_, a))
            | (Kont::App0(..), &Form::App(a, _))
            | (Kont::Prod0(..), &Form::Prod(a, _))
            | (Kont::Op0(..), &Form::Op(_, a, _))
            | (Kont::Case(..), &Form::Case(a, _))
            | (Kont::Zro(_), &Form::Zro(a))
            | (Kont::Fst(_), &Form::Fst(a))
            | (Kont::Left(_), &Form::Left(a))
            | (Kont::Right(_), &Form::Right(a)) => vec![last(a)],
            _ => Vec::new(),
        }
    }
}
