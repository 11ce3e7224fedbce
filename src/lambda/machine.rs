//! The transitions of the calculus. [`Transition::next`] reads like the table in `docs/languages.md`.

use super::causes::Flow;
use super::cells::{Context, DONE, Env, Kont, Value};
use super::syntax::{ExprId, Form, Operator, Program};
use super::timelines::{ParkedTimelines, Script};
use super::trace::Trace;
use crate::engine::{Cells, Heap, Machine, Miss, Pause, Tock, Word};
use crate::language::{Events, Point, Watch};
use crate::source::Sources;
use std::collections::HashSet;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Control {
    Eval(ExprId, Env, Word),
    Apply(Kont, Word),
    /// The last rule could not fire on this value.
    Stuck(Stuck, Word),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stuck {
    Expected(&'static str),
    DivisionByZero,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    pub control: Control,
    pub context: Context,
    /// How this state was arrived at.
    pub events: Events,
    /// The changes of timelines that have been made on the way here.
    pub changes: u32,
}

#[derive(Default)]
pub struct Lambda {
    pub(super) program: Program,
    pub(super) sources: Sources,
    pub(super) script: Script,
    pub(super) timelines: ParkedTimelines,
    pub(super) trace: Trace,
    pub(super) watch: Watch,
    pub(super) breaks: HashSet<Point>,
    pub(super) queries: super::inspect::Queries,
}

impl Control {
    pub fn env(&self) -> Option<&Env> {
        match self {
            Control::Eval(_, env, _) => Some(env),
            Control::Apply(kont, _) => kont.env(),
            Control::Stuck(..) => None,
        }
    }
}

impl State {
    pub fn start(body: ExprId, env: Env, now: Tock) -> State {
        let context = Context {
            site: body,
            began: now,
            depth: 0,
            return_to: DONE,
        };
        State {
            control: Control::Eval(body, env, DONE),
            context,
            events: Events::START,
            changes: 0,
        }
    }

    pub fn point(&self) -> Point {
        match self.control {
            Control::Eval(site, ..) => site.start(),
            _ => self.context.site.under_way(),
        }
    }

    pub fn is_final(&self) -> bool {
        matches!(
            self.control,
            Control::Apply(Kont::Done, _) | Control::Stuck(..)
        )
    }
}

pub(super) struct Transition<'a, 'h> {
    program: &'a Program,
    pub heap: &'a mut Heap<'h, State>,
    pub context: Context,
    events: Events,
}

impl Transition<'_, '_> {
    /// The state after `control`, or the cell that is missing for it. Every rule looks up before it allocates.
    fn next(&mut self, control: &Control) -> Result<Control, Miss> {
        use Control::{Apply, Eval};
        Ok(match control.clone() {
            Eval(expr, env, k) => match self.program.expr(expr).form.clone() {
                Form::Var(x) => Apply(self.resume(k)?, env.get(x).unwrap_or(DONE)),
                Form::Int(n) => Apply(self.resume(k)?, Word::int(n)),
                Form::Lam(body, free) => Apply(
                    self.resume(k)?,
                    self.value(Value::Clos(env.cut(&free, self.heap.now()), body)),
                ),
                Form::Let(a, body) => Eval(a, env.clone(), self.push(Kont::Let(body, env, k))),
                Form::App(f, a) => Eval(f, env.clone(), self.push(Kont::App0(env, a, k))),
                Form::Prod(a, b) => Eval(a, env.clone(), self.push(Kont::Prod0(env, b, k))),
                Form::Zro(a) => Eval(a, env, self.push(Kont::Zro(k))),
                Form::Fst(a) => Eval(a, env, self.push(Kont::Fst(k))),
                Form::Left(a) => Eval(a, env, self.push(Kont::Left(k))),
                Form::Right(a) => Eval(a, env, self.push(Kont::Right(k))),
                Form::Case(a, branches) => {
                    Eval(a, env.clone(), self.push(Kont::Case(env, branches, k)))
                }
                Form::Op(op, a, b) => Eval(a, env.clone(), self.push(Kont::Op0(op, env, b, k))),
            },
            Apply(kont, v) => match kont {
                Kont::Done | Kont::Change(..) => unreachable!("no rule of the table fires here"),
                Kont::Lookup(k) => Apply(self.resume(k)?, v),
                Kont::Let(x, env, k) => Eval(x.body, env.with(x.name, v), k),
                Kont::App0(env, a, k) => match self.look(v)? {
                    Some(Value::Clos(captured, x)) => {
                        Eval(a, env, self.push(Kont::App1(captured, x, k)))
                    }
                    _ => expected("a function", v),
                },
                Kont::App1(env, x, k) => Eval(x.body, env.with(x.name, v), self.enter(k)),
                Kont::Prod0(env, b, k) => Eval(b, env, self.push(Kont::Prod1(v, k))),
                Kont::Prod1(u, k) => Apply(self.resume(k)?, self.value(Value::Prod(u, v))),
                Kont::Zro(k) => match self.look(v)? {
                    Some(Value::Prod(a, _)) => Apply(Kont::Lookup(k), a),
                    _ => expected("a pair", v),
                },
                Kont::Fst(k) => match self.look(v)? {
                    Some(Value::Prod(_, b)) => Apply(Kont::Lookup(k), b),
                    _ => expected("a pair", v),
                },
                Kont::Left(k) => Apply(self.resume(k)?, self.value(Value::Left(v))),
                Kont::Right(k) => Apply(self.resume(k)?, self.value(Value::Right(v))),
                Kont::Case(env, [left, right], k) => match self.look(v)? {
                    Some(Value::Left(u)) => Eval(left.body, env.with(left.name, u), k),
                    Some(Value::Right(u)) => Eval(right.body, env.with(right.name, u), k),
                    _ => expected("`Left` or `Right`", v),
                },
                Kont::Op0(op, env, b, k) => Eval(b, env, self.push(Kont::Op1(op, v, k))),
                Kont::Op1(op, u, k) => match (u.as_int(), v.as_int()) {
                    (Some(_), Some(0)) if op == Operator::Divide => {
                        Control::Stuck(Stuck::DivisionByZero, v)
                    }
                    (Some(left), Some(right)) => {
                        Apply(self.resume(k)?, self.operate(op, left, right))
                    }
                    (None, _) => expected("an integer", u),
                    (_, None) => expected("an integer", v),
                },
            },
            stuck @ Control::Stuck(..) => stuck,
        })
    }

    fn operate(&mut self, operator: Operator, left: i64, right: i64) -> Word {
        let truth = |holds| {
            if holds {
                Value::Left(Word::int(0))
            } else {
                Value::Right(Word::int(0))
            }
        };
        match operator {
            Operator::Add => Word::int(left.wrapping_add(right)),
            Operator::Subtract => Word::int(left.wrapping_sub(right)),
            Operator::Multiply => Word::int(left.wrapping_mul(right)),
            Operator::Divide => Word::int(left.wrapping_div(right)),
            Operator::Less => self.value(truth(left < right)),
            Operator::Equal => self.value(truth(left == right)),
        }
    }

    /// `*k` in the table.
    fn resume(&mut self, k: Word) -> Result<Kont, Miss> {
        let (kont, context) = match k.as_pointer() {
            Some(tock) => Kont::decode(self.heap.cell(tock)?),
            None => (
                Kont::Done,
                Context {
                    depth: 0,
                    return_to: DONE,
                    ..self.context
                },
            ),
        };
        if context.depth < self.context.depth {
            self.events = Events::RESUME;
        }
        self.context = context;
        Ok(kont)
    }

    fn look(&self, value: Word) -> Result<Option<Value>, Miss> {
        value
            .as_pointer()
            .map_or(Ok(None), |tock| Ok(Value::decode(self.heap.cell(tock)?)))
    }

    pub(super) fn push(&mut self, kont: Kont) -> Word {
        let (tag, words) = kont.encode(&self.context);
        self.heap.allocate(tag, words)
    }

    fn value(&mut self, value: Value) -> Word {
        let (tag, words) = value.encode();
        self.heap.allocate(tag, words)
    }

    /// Notes for the debugger that a call which returns to `k` has begun.
    fn enter(&mut self, k: Word) -> Word {
        self.context.depth += u64::from(!is_tail_call(&self.context, k));
        self.context.return_to = k;
        self.events = Events::START | Events::ENTRY;
        k
    }
}

fn is_tail_call(context: &Context, k: Word) -> bool {
    context.depth > 0 && k == context.return_to
}

fn expected(kind: &'static str, value: Word) -> Control {
    Control::Stuck(Stuck::Expected(kind), value)
}

impl Lambda {
    /// The state after one transition: a rule of the table, or something that the user has added to the run.
    fn step(&mut self, state: &State, heap: &mut Heap<'_, State>) -> Result<State, Miss> {
        let phrase = self.script.phrase_after(heap.now());
        let change = self.script.change_after(heap.now());
        if self.trace.is_on(heap) {
            let flow = match (phrase, change) {
                (Some(_), _) => Flow::StartPhrase,
                (_, Some(_)) => Flow::BeginChange,
                _ => Flow::of(&state.control, &self.program),
            };
            self.trace.note(state, flow, heap);
        }
        let mut changes = state.changes;
        if let Some(phrase) = phrase {
            heap.tick();
            let start = State::start(phrase.body, phrase.env.clone(), heap.now());
            return Ok(State { changes, ..start });
        }
        let mut transition = Transition {
            program: &self.program,
            heap,
            context: state.context,
            events: Events::empty(),
        };
        let control = match (change, &state.control) {
            (Some(index), control) => {
                transition.begin_change(control, index, &self.script.changes[index].value)
            }
            (_, &Control::Apply(Kont::Change(index, ref interrupted, k), value)) => {
                changes = changes.max(index as u32 + 1);
                transition.end_change(&mut self.script.changes[index], interrupted, k, value)?
            }
            (_, control) => transition.next(control)?,
        };
        let Transition {
            mut context,
            events,
            ..
        } = transition;
        heap.tick();
        if let Control::Eval(site, ..) = control {
            context.site = site;
            context.began = heap.now();
        }
        Ok(State {
            control,
            context,
            events,
            changes,
        })
    }

    pub(super) fn events(&self, state: &State) -> Events {
        let more = match &state.control {
            Control::Eval(expr, ..) if self.breaks.contains(&expr.start()) => Events::BREAK,
            Control::Apply(Kont::App1(.., k), _) if is_tail_call(&state.context, *k) => {
                Events::TAIL_CALL
            }
            _ => Events::empty(),
        };
        state.events | more | Events::STEP | Events::USER
    }
}

impl Machine for Lambda {
    type State = State;

    fn run(&mut self, state: &mut State, heap: &mut Heap<'_, State>) -> Pause {
        while heap.fuel() > 0 && !heap.is_full() {
            if state.is_final() && self.script.phrase_after(heap.now()).is_none() {
                return Pause::End;
            }
            match self.step(state, heap) {
                Ok(next) => *state = next,
                Err(Miss(tock)) => return Pause::Miss(tock),
            }
            if heap.is_watched()
                && self
                    .watch
                    .stops(self.events(state), state.context.depth, Default::default())
            {
                return Pause::Watch;
            }
        }
        Pause::Fuel
    }

    fn roots(&self, state: &State, visit: &mut dyn FnMut(Word)) {
        match &state.control {
            Control::Eval(_, env, k) => env
                .bindings
                .iter()
                .map(|&(_, value)| value)
                .chain([*k])
                .for_each(&mut *visit),
            Control::Apply(kont, value) => kont
                .encode(&state.context)
                .1
                .into_iter()
                .chain([*value])
                .for_each(&mut *visit),
            Control::Stuck(_, value) => visit(*value),
        }
        self.script
            .definitions
            .iter()
            .for_each(|definition| visit(definition.value));
    }

    fn state_bytes(state: &State) -> usize {
        let env = state.control.env();
        env.map_or(0, |env| size_of_val(&*env.bindings))
    }
}
