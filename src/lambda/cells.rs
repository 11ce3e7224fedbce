//! The cells of the calculus, and how they are laid out as words.

use super::syntax::{Binding, ExprId, Operator};
use crate::engine::{Cell, Tag, Tock, Word};
use crate::language::{Query, VariableId};

/// The continuation that ends the run. It is a constant, not a cell.
pub const DONE: Word = Word::constant(0);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Env {
    pub bindings: Vec<(VariableId, Word)>,
    /// The state in which it was cut to a function's free names. The debugger finds the other names there.
    pub cut_at: Tock,
}

impl Env {
    /// The environment in which a query runs, given the values that it needs.
    pub fn of_query(query: &Query, values: &[Word]) -> Env {
        let names = query.needs.iter().map(|variable| variable.id);
        Env {
            bindings: names.zip(values.iter().copied()).collect(),
            cut_at: Tock(0),
        }
    }

    /// Gives a name another value, and tells whether it had one. No rule does this, only a timeline.
    pub fn replace(&mut self, name: VariableId, value: Word) -> bool {
        let binding = self.bindings.iter_mut().rfind(|(each, _)| *each == name);
        binding.map(|(_, old)| *old = value).is_some()
    }

    pub fn get(&self, name: VariableId) -> Option<Word> {
        self.bindings
            .iter()
            .rev()
            .find(|(each, _)| *each == name)
            .map(|&(_, value)| value)
    }

    pub fn with(&self, name: VariableId, value: Word) -> Env {
        Env {
            bindings: self
                .bindings
                .iter()
                .copied()
                .chain([(name, value)])
                .collect(),
            cut_at: self.cut_at,
        }
    }

    pub fn cut(&self, free: &[VariableId], now: Tock) -> Env {
        Env {
            bindings: self
                .bindings
                .iter()
                .copied()
                .filter(|(name, _)| free.contains(name))
                .collect(),
            cut_at: now,
        }
    }
}

/// What the debugger wants to know of a state or a continuation. No rule reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Context {
    /// The expression being worked on.
    pub site: ExprId,
    /// The state that began to evaluate it, which has its environment.
    pub began: Tock,
    /// The calls that wait.
    pub depth: u64,
    /// The continuation that the current call returns to.
    pub return_to: Word,
}

/// Each has the continuation `k` that comes after it, except `Done`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kont {
    Done,
    Lookup(Word),
    Let(Binding, Env, Word),
    App0(Env, ExprId, Word),
    App1(Env, Binding, Word),
    Prod0(Env, ExprId, Word),
    Prod1(Word, Word),
    Zro(Word),
    Fst(Word),
    Left(Word),
    Right(Word),
    Case(Env, [Binding; 2], Word),
    Op0(Operator, Env, ExprId, Word),
    Op1(Operator, Word, Word),
    /// Waits for the value of a timeline's change, which has this index in the script.
    Change(usize, Interrupted, Word),
}

/// What the machine was about to do when a timeline's change began.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Interrupted {
    Eval(ExprId, Env),
    /// Give this value to the continuation.
    Value(Word),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Clos(Env, Binding),
    Prod(Word, Word),
    Left(Word),
    Right(Word),
}

/// Continuations take the tags from here on.
const FIRST_KONT: u32 = 4;

#[derive(Default)]
struct Writer(Vec<Word>);

impl Writer {
    fn word(mut self, word: Word) -> Self {
        self.0.push(word);
        self
    }

    fn number(self, number: impl Into<u64>) -> Self {
        self.word(Word::int(number.into() as i64))
    }

    fn binding(self, binding: &Binding) -> Self {
        self.number(binding.name.0).number(binding.body.0)
    }

    fn env(self, env: &Env) -> Self {
        let start = self.number(env.cut_at.0).number(env.bindings.len() as u64);
        env.bindings.iter().fold(start, |writer, &(name, value)| {
            writer.number(name.0).word(value)
        })
    }
}

struct Reader<'a>(std::slice::Iter<'a, Word>);

impl Reader<'_> {
    fn word(&mut self) -> Word {
        self.0.next().copied().unwrap_or(DONE)
    }

    fn number(&mut self) -> u64 {
        self.word().as_int().unwrap_or(0) as u64
    }

    fn expr(&mut self) -> ExprId {
        ExprId(self.number() as u32)
    }

    fn operator(&mut self) -> Operator {
        Operator::ALL[self.number() as usize].0
    }

    fn binding(&mut self) -> Binding {
        Binding {
            name: VariableId(self.number() as u32),
            body: self.expr(),
        }
    }

    fn env(&mut self) -> Env {
        let cut_at = Tock(self.number());
        Env {
            bindings: (0..self.number())
                .map(|_| (VariableId(self.number() as u32), self.word()))
                .collect(),
            cut_at,
        }
    }
}

impl Value {
    pub fn encode(&self) -> (Tag, Vec<Word>) {
        match self {
            Value::Clos(env, binding) => (Tag(0), Writer::default().env(env).binding(binding).0),
            Value::Prod(first, second) => (Tag(1), vec![*first, *second]),
            Value::Left(inner) => (Tag(2), vec![*inner]),
            Value::Right(inner) => (Tag(3), vec![*inner]),
        }
    }

    pub fn decode(cell: Cell<'_>) -> Option<Value> {
        let mut reader = Reader(cell.words.iter());
        Some(match cell.tag.0 {
            0 => Value::Clos(reader.env(), reader.binding()),
            1 => Value::Prod(reader.word(), reader.word()),
            2 => Value::Left(reader.word()),
            3 => Value::Right(reader.word()),
            _ => return None,
        })
    }
}

impl Kont {
    pub fn encode(&self, context: &Context) -> (Tag, Vec<Word>) {
        let writer = Writer::default().word(self.next().unwrap_or(DONE));
        let writer = writer
            .number(context.site.0)
            .number(context.began.0)
            .number(context.depth)
            .word(context.return_to);
        let (kind, writer) = match self {
            Kont::Let(binding, env, _) => (0, writer.binding(binding).env(env)),
            Kont::App0(env, argument, _) => (1, writer.env(env).number(argument.0)),
            Kont::App1(env, binding, _) => (2, writer.env(env).binding(binding)),
            Kont::Prod0(env, second, _) => (3, writer.env(env).number(second.0)),
            Kont::Prod1(first, _) => (4, writer.word(*first)),
            Kont::Zro(_) => (5, writer),
            Kont::Fst(_) => (6, writer),
            Kont::Left(_) => (7, writer),
            Kont::Right(_) => (8, writer),
            Kont::Case(env, [left, right], _) => (9, writer.env(env).binding(left).binding(right)),
            Kont::Op0(operator, env, right, _) => {
                (10, writer.number(*operator as u32).env(env).number(right.0))
            }
            Kont::Op1(operator, left, _) => (11, writer.number(*operator as u32).word(*left)),
            Kont::Lookup(_) | Kont::Done => (12, writer),
            Kont::Change(index, Interrupted::Eval(expr, env), _) => {
                (13, writer.number(*index as u64).number(expr.0).env(env))
            }
            Kont::Change(index, Interrupted::Value(value), _) => {
                (14, writer.number(*index as u64).word(*value))
            }
        };
        (Tag(FIRST_KONT + kind), writer.0)
    }

    pub fn decode(cell: Cell<'_>) -> (Kont, Context) {
        let mut reader = Reader(cell.words.iter());
        let k = reader.word();
        let (site, began, depth, return_to) = (
            reader.expr(),
            Tock(reader.number()),
            reader.number(),
            reader.word(),
        );
        let kont = match cell.tag.0.wrapping_sub(FIRST_KONT) {
            0 => Kont::Let(reader.binding(), reader.env(), k),
            1 => Kont::App0(reader.env(), reader.expr(), k),
            2 => Kont::App1(reader.env(), reader.binding(), k),
            3 => Kont::Prod0(reader.env(), reader.expr(), k),
            4 => Kont::Prod1(reader.word(), k),
            5 => Kont::Zro(k),
            6 => Kont::Fst(k),
            7 => Kont::Left(k),
            8 => Kont::Right(k),
            9 => Kont::Case(reader.env(), [reader.binding(), reader.binding()], k),
            10 => Kont::Op0(reader.operator(), reader.env(), reader.expr(), k),
            11 => Kont::Op1(reader.operator(), reader.word(), k),
            13 => {
                let index = reader.number() as usize;
                Kont::Change(index, Interrupted::Eval(reader.expr(), reader.env()), k)
            }
            14 => Kont::Change(
                reader.number() as usize,
                Interrupted::Value(reader.word()),
                k,
            ),
            _ => Kont::Lookup(k),
        };
        (
            kont,
            Context {
                site,
                began,
                depth,
                return_to,
            },
        )
    }

    pub fn next(&self) -> Option<Word> {
        use Kont::*;
        match *self {
            Done => None,
            Lookup(k) | Zro(k) | Fst(k) | Left(k) | Right(k) | Prod1(_, k) => Some(k),
            Let(.., k) | App0(.., k) | App1(.., k) | Prod0(.., k) => Some(k),
            Case(.., k) | Op0(.., k) | Op1(.., k) | Change(.., k) => Some(k),
        }
    }

    pub fn next_mut(&mut self) -> Option<&mut Word> {
        use Kont::*;
        match self {
            Done => None,
            Lookup(k) | Zro(k) | Fst(k) | Left(k) | Right(k) | Prod1(_, k) => Some(k),
            Let(.., k) | App0(.., k) | App1(.., k) | Prod0(.., k) => Some(k),
            Case(.., k) | Op0(.., k) | Op1(.., k) | Change(.., k) => Some(k),
        }
    }

    pub fn env(&self) -> Option<&Env> {
        use Kont::*;
        match self {
            Let(_, env, _) | App0(env, ..) | App1(env, ..) | Prod0(env, ..) => Some(env),
            Case(env, ..) | Op0(_, env, ..) | Change(_, Interrupted::Eval(_, env), _) => Some(env),
            Done | Lookup(_) | Zro(_) | Fst(_) | Left(_) | Right(_) | Prod1(..) | Op1(..) => None,
            Change(_, Interrupted::Value(_), _) => None,
        }
    }

    /// The environment of the call that waits here. That of KApp1 is the closure's, so it does not count.
    pub fn frame_env_mut(&mut self) -> Option<&mut Env> {
        use Kont::*;
        match self {
            Let(_, env, _) | App0(env, ..) | Prod0(env, ..) => Some(env),
            Case(env, ..) | Op0(_, env, ..) | Change(_, Interrupted::Eval(_, env), _) => Some(env),
            Done | Lookup(_) | Zro(_) | Fst(_) | Left(_) | Right(_) | Prod1(..) | Op1(..) => None,
            App1(..) | Change(_, Interrupted::Value(_), _) => None,
        }
    }
}
