//! The form between syntax and instructions: names are resolved, and modules, classes and sugar are gone.

pub use crate::ocaml::elaborate::tree::FieldName;

use crate::engine::{Tag, Word};
use crate::language::VariableId;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{FunctionId, NameId, Register, ScopeId};
use crate::ocaml::value::{Label, UNIT};
use crate::source::Span;

#[derive(Debug)]
pub struct Term {
    pub form: Box<Form>,
    pub span: Span,
}

/// A function that is ready for the generator.
pub struct Body {
    pub function: FunctionId,
    pub parameters: Vec<VariableId>,
    /// The scope of its first instruction.
    pub scope: ScopeId,
    pub term: Term,
}

/// A phrase or a query, which halts with `value`.
pub struct TopLevel {
    pub function: FunctionId,
    pub scope: ScopeId,
    pub statements: Vec<Statement>,
    pub value: Term,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallKind {
    Ordinary,
    /// The call is never made a tail call.
    KeepsFrame,
    /// The debugger does not stop at this call. A library's functor is applied in this way.
    Unseen,
}

#[derive(Debug)]
pub enum Form {
    Constant(Word),
    Local(VariableId),
    Global(Register),
    /// A closure of a function whose captures are known.
    Closure(FunctionId),
    Make(Tag, Vec<Term>),
    List(Vec<Term>, Term),
    Field(Term, FieldName),
    /// A field of a module. To the user it is only a name, so reading it is no part of any step.
    Member(Term, FieldName),
    SetField(Term, FieldName, Term),
    /// With the tag that the record most likely has.
    With(Term, Tag, Vec<(NameId, Term)>),
    Primitive(Primitive, Vec<Term>),
    Call {
        callee: Term,
        arguments: Vec<Term>,
        labels: Vec<Label>,
        kind: CallKind,
    },
    Block(Vec<Statement>, Term),
    If(Term, Term, Option<Term>),
    Match(Match),
    While(Term, Term),
    For {
        index: VariableId,
        from: Term,
        to: Term,
        upwards: bool,
        body: Term,
    },
    /// From here the call counts as having its arguments bound.
    Entry(Term),
}

impl Term {
    pub fn new(form: Form, span: Span) -> Term {
        Term {
            form: Box::new(form),
            span,
        }
    }

    pub fn constant(word: Word, span: Span) -> Term {
        Term::new(Form::Constant(word), span)
    }

    pub fn local(variable: VariableId, span: Span) -> Term {
        Term::new(Form::Local(variable), span)
    }

    pub fn primitive(primitive: Primitive, operands: impl Into<Vec<Term>>, span: Span) -> Term {
        Term::new(Form::Primitive(primitive, operands.into()), span)
    }

    /// Where evaluating it is seen to start: for a pipeline, at its first operand.
    pub fn first_span(&self) -> Span {
        let mut first = self;
        while let Some(piped) = first.piped() {
            first = piped;
        }
        first.span
    }

    /// The value that goes into it, if it is a stage of a pipeline.
    pub fn piped(&self) -> Option<&Term> {
        let Form::Call { arguments, .. } = &*self.form else {
            return None;
        };
        arguments
            .last()
            .filter(|last| last.span.file == self.span.file && last.span.end < self.span.start)
    }

    pub fn as_constant(&self) -> Option<Word> {
        if let Form::Constant(word) = *self.form {
            Some(word)
        } else {
            None
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MatchKind {
    /// Looking at the subject is a step.
    Written,
    /// The cases of a `function`, in which its calls begin.
    Function,
    /// The choice between an optional argument and its default.
    Default,
}

/// `match` and `try`.
#[derive(Debug)]
pub struct Match {
    pub subject: Term,
    /// `None` in a `try`, whose value is its subject's.
    pub cases: Option<Vec<Case>>,
    pub handlers: Vec<Case>,
    /// The `Match_failure` to raise.
    pub failure: Word,
    pub kind: MatchKind,
}

#[derive(Debug)]
pub struct Case {
    pub pattern: Pattern,
    pub span: Span,
    /// The scope of the guard and the body.
    pub scope: ScopeId,
    pub guard: Option<Term>,
    pub body: Term,
}

#[derive(Debug)]
pub enum Statement {
    Do(Term),
    Bind {
        pattern: Pattern,
        value: Term,
        failure: Word,
        span: Span,
    },
    Recursive(Vec<(VariableId, Term)>),
    Define(Register, Term),
    /// A source-level step starts here. The flag says that it only defines a function.
    Step(Span, bool),
    Scope(ScopeId),
    /// One top-level definition, after which `progress` have been made.
    Item {
        statements: Vec<Statement>,
        progress: u32,
        span: Span,
    },
}

#[derive(Debug)]
pub enum Pattern {
    Any,
    Bind(VariableId, Box<Pattern>),
    /// An integer or a character.
    Same(Word),
    /// A string, a float or a wide integer.
    Equal(Word),
    /// The very value of a term.
    Identical(Term),
    Range(u8, u8),
    /// An exception whose constructor is the value of a term.
    Extension(Term, Vec<Pattern>),
    Constant(Tag),
    Unpack(Tag, Vec<Pattern>),
    List(Vec<Pattern>, Box<Pattern>),
    Fields(Vec<(FieldName, Pattern)>),
    Array(Vec<Pattern>),
    /// With the variables that each alternative binds.
    Or(Vec<Pattern>, Vec<VariableId>),
    /// With the function that forces.
    Lazy(Word, Box<Pattern>),
}

impl Pattern {
    pub fn variable(variable: VariableId) -> Pattern {
        Pattern::Bind(variable, Box::new(Pattern::Any))
    }
}

impl Statement {
    /// Where the step that it starts with is.
    pub fn step_span(&self) -> Option<Span> {
        match self {
            Statement::Step(span, _) => Some(*span),
            Statement::Do(term) => Some(term.span),
            _ => None,
        }
    }

    /// Binds a variable, which cannot fail.
    pub fn bind(variable: VariableId, value: Term) -> Statement {
        Statement::Bind {
            pattern: Pattern::variable(variable),
            span: value.span,
            value,
            failure: UNIT,
        }
    }
}
