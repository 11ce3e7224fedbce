//! The tree that the elaborator gives. Each name has become the binding that it means, and what only describes values is
//! gone. A functor's body is here once, however often it is applied.

use super::scope::Scope;
use crate::engine::Tag;
use crate::ocaml::program::{NameId, ShapeId};
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::{Label, Literal, Name};
use crate::source::Span;
use std::rc::Rc;

/// One definition in the source of something that exists at run time: a value, an exception, a functor, or a module
/// that is a parameter, a functor's result or unpacked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BindingId(pub u32);

/// How to get at something at run time.
#[derive(Clone, Debug)]
pub enum Access {
    Binding(BindingId),
    /// A member of a module.
    Member(Rc<Access>, Name),
    /// An instance variable or a method, of an object.
    Instance(BindingId, Name),
    /// One of the exceptions that the machine itself raises.
    Predefined(Tag),
    /// Something that cekr does not have, by its full name.
    Missing(Name),
    /// In a signature, something that a module must have.
    Specified,
}

#[derive(Clone, Debug)]
pub enum Constructor {
    Variant(Tag),
    /// An exception, or another constructor of an extensible type. Each evaluation of its definition makes a new one.
    Extension {
        access: Access,
        arity: usize,
    },
}

/// A record's field, with the shape that the record most likely has.
#[derive(Clone, Copy, Debug)]
pub struct FieldName {
    pub name: NameId,
    pub shape: ShapeId,
}

pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

pub enum ExprKind {
    Literal(Literal),
    Value(Access),
    /// `__LINE__` or one of its kin.
    SourceConstant(Name),
    Construct(Constructor, Vec<Expr>),
    /// A constructor as a value in itself: `[%extension_constructor E]`.
    Slot(Constructor),
    Tuple(Vec<Expr>),
    List(Vec<Expr>, Option<Expr>),
    /// With `Array.of_list`, if it is too long to be made at once.
    Array(Vec<Expr>, Option<Access>),
    Record {
        shape: ShapeId,
        fields: Vec<(NameId, Expr)>,
        base: Option<Expr>,
    },
    Field(Expr, FieldName),
    SetField(Expr, FieldName, Expr),
    Apply(Expr, Vec<(Label, Expr)>),
    /// A partial application that leaves a labelled parameter out, so that no positional argument may be taken for it.
    ApplyPastLabels(Expr, Vec<(Label, Expr)>),
    Function(Function),
    Block(Vec<Item>, Expr),
    If(Expr, Expr, Option<Expr>),
    /// A `try` has no cases for values.
    Match {
        subject: Expr,
        cases: Option<Vec<Case>>,
        handlers: Vec<Case>,
    },
    While(Expr, Expr),
    For {
        index: BindingId,
        scope: Scope,
        from: Expr,
        to: Expr,
        upwards: bool,
        body: Expr,
    },
    Assert(Expr),
    /// `lazy` of a function of `_`, which computes the value.
    Suspend(Expr),
    /// `lazy` of something that takes no computing.
    Ready(Expr),
    Pack(Vec<Item>, ModuleValue),
    /// The number that stands for a member's name at run time.
    MemberName(Name),
    /// `object#method`.
    Send(Expr, Name),
    SetVariable(BindingId, Name, Expr),
    /// Code that cannot even start, for its types. It stops the run with this message.
    IllTyped(Name),
    /// Code of an installed library that could not be understood. It stops the run with this message.
    Unsupported(Name),
}

pub struct Function {
    /// The scope that it is written in.
    pub scope: Scope,
    pub parameters: Vec<Parameter>,
    pub body: Body,
}

pub struct Parameter {
    pub label: Label,
    pub pattern: Pattern,
    pub default: Option<Expr>,
    /// The scope once it is bound.
    pub scope: Scope,
    /// Matching it can fail, or reads something that can change, so even a partial application must do that.
    pub is_matched_at_once: bool,
}

pub enum Body {
    Expr(Expr),
    /// `function`, which takes one more argument.
    Cases(Vec<Case>),
}

pub struct Case {
    pub pattern: Pattern,
    /// The scope of the guard and the body.
    pub scope: Scope,
    pub guard: Option<Expr>,
    pub body: Expr,
}

pub struct Pattern {
    pub kind: Box<PatternKind>,
    pub span: Span,
}

pub enum PatternKind {
    Any,
    Variable(BindingId),
    Alias(Pattern, BindingId),
    Literal(Literal),
    Range(u8, u8),
    Tuple(Vec<Pattern>),
    Construct(Constructor, Vec<Pattern>),
    List(Vec<Pattern>, Option<Pattern>),
    Array(Vec<Pattern>),
    Record(Vec<(FieldName, Pattern)>),
    /// With the variables that each alternative binds.
    Or(Vec<Pattern>, Vec<BindingId>),
    /// With the function that the value goes through first, such as `Lazy.force`.
    Lazy(Access, Pattern),
}

pub struct Binding {
    pub pattern: Pattern,
    pub value: Expr,
    pub span: Span,
}

pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
}

pub enum ItemKind {
    Let {
        recursive: bool,
        bindings: Vec<Binding>,
    },
    Do(Expr),
    External {
        binding: BindingId,
        primitive: Name,
        arity: usize,
        /// The built-in library declares it, and so may use the machine's own names.
        is_built_in: bool,
    },
    Exception {
        binding: BindingId,
        arity: usize,
        has_record: bool,
    },
    /// The definitions of a module. An anonymous one has an empty name.
    Structure(Name, Vec<Item>),
    Functor(BindingId, Rc<Functor>),
    /// `name` is what the result is being called.
    Apply {
        binding: BindingId,
        name: Name,
        functor: Access,
        argument: Option<ModuleValue>,
    },
    /// `(val e)`.
    Unpack(BindingId, Expr),
    /// Stands in for a recursive module until it is made.
    Forward(BindingId, Outline, ForwardFunctions),
    /// The recursive module is made.
    Fill(BindingId, ModuleValue),
    /// From here on, this is what names mean.
    Scope(Scope),
    /// The next item names this unit, which under the rules of version 1 is what starts it.
    Mention(UnitId),
}

pub struct Functor {
    pub name: Name,
    pub parameter: Option<BindingId>,
    /// The scope of its body.
    pub scope: Scope,
    pub items: Vec<Item>,
    pub result: ModuleValue,
    /// How many bindings its body has outside its functions.
    pub size: usize,
    pub span: Span,
}

/// A module as a value.
pub enum ModuleValue {
    Whole(Access),
    Members(Vec<(Name, ModuleValue)>),
}

/// The members of a module that is yet to be made.
pub enum Outline {
    Value,
    /// An exception or a functor.
    Other,
    Members(Vec<(Name, Outline)>),
}

/// The library's functions that a recursive module's values start as, and are passed on through.
pub struct ForwardFunctions {
    pub undefined: Access,
    pub forward: Access,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr {
            kind: Box::new(kind),
            span,
        }
    }

    pub fn call(function: Expr, arguments: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
        let arguments = arguments.into_iter().map(|each| (Label::Positional, each));
        Expr::new(ExprKind::Apply(function, arguments.collect()), span)
    }
}

impl Pattern {
    pub fn new(kind: PatternKind, span: Span) -> Pattern {
        Pattern {
            kind: Box::new(kind),
            span,
        }
    }

    /// The binding, if the pattern is only a name.
    pub fn variable(&self) -> Option<BindingId> {
        if let PatternKind::Variable(binding) = *self.kind {
            Some(binding)
        } else {
            None
        }
    }
}

impl Access {
    pub fn member(&self, name: Name) -> Access {
        match self {
            Access::Missing(module) => Access::Missing(format!("{module}.{name}").into()),
            Access::Specified => Access::Specified,
            holder => Access::Member(Rc::new(holder.clone()), name),
        }
    }

    /// The binding that it starts from.
    pub fn root(&self) -> Option<BindingId> {
        let mut access = self;
        loop {
            match access {
                Access::Binding(binding) | Access::Instance(binding, _) => return Some(*binding),
                Access::Member(holder, _) => access = holder,
                _ => return None,
            }
        }
    }
}
