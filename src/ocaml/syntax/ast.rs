//! The syntax tree. Runs of `let` and `;` and the items of literals are flat, so their length costs no depth.

use crate::source::Span;
use std::fmt;
use std::rc::Rc;

pub type Name = Rc<str>;

/// `A.B.name`.
#[derive(Clone, Debug)]
pub struct Path {
    pub modules: Vec<Name>,
    pub name: Name,
    pub span: Span,
}

impl Path {
    pub fn local(name: impl Into<Name>, span: Span) -> Path {
        Path {
            modules: Vec::new(),
            name: name.into(),
            span,
        }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.modules
            .iter()
            .try_for_each(|module| write!(formatter, "{module}."))?;
        formatter.write_str(&self.name)
    }
}

/// The integer types that do not fit a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Int32,
    Int64,
    Native,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Int(i64),
    Wide(Width, i64),
    Float(f64),
    Char(u8),
    String(Rc<[u8]>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Label {
    Positional,
    Named(Name),
    Optional(Name),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    Name(Path),
    /// A value of the library that syntax stands for, whatever the user has named so.
    Runtime(&'static str),
    /// The name of a polymorphic variant starts with its backquote.
    Constructor(Path, Option<Expr>),
    Tuple(Vec<Expr>),
    /// `[a; b]`, or `a :: b :: tail`.
    List(Vec<Expr>, Option<Expr>),
    Array(Vec<Expr>),
    Record(Vec<(Path, Expr)>, Option<Expr>),
    Field(Expr, Path),
    SetField(Expr, Path, Expr),
    Apply(Expr, Vec<(Label, Expr)>),
    Function(Vec<Parameter>, Body),
    Block(Vec<Item>, Expr),
    If(Expr, Expr, Option<Expr>),
    Match(Expr, Vec<Case>),
    Try(Expr, Vec<Case>),
    While(Expr, Expr),
    For {
        index: Pattern,
        from: Expr,
        to: Expr,
        upwards: bool,
        body: Expr,
    },
    Assert(Expr),
    Lazy(Expr),
    Pack(ModuleExpr, Option<ModuleType>),
    Object(ClassBody),
    New(Path),
    Send(Expr, Name),
    SetVariable(Path, Expr),
    Override(Vec<(Path, Expr)>),
    /// The number that stands for a member's name at run time.
    MemberName(Name),
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr {
            kind: Box::new(kind),
            span,
        }
    }

    pub fn name(name: impl Into<Name>, span: Span) -> Expr {
        Expr::new(ExprKind::Name(Path::local(name, span)), span)
    }

    pub fn unit(span: Span) -> Expr {
        Expr::new(ExprKind::Constructor(Path::local("()", span), None), span)
    }

    pub fn call(function: Expr, arguments: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
        Expr::new(
            ExprKind::Apply(
                function,
                arguments
                    .into_iter()
                    .map(|each| (Label::Positional, each))
                    .collect(),
            ),
            span,
        )
    }

    pub fn function(parameter: Pattern, body: Expr) -> Expr {
        let span = body.span;
        let parameter = Parameter {
            label: Label::Positional,
            pattern: parameter,
            default: None,
        };
        Expr::new(ExprKind::Function(vec![parameter], Body::Expr(body)), span)
    }
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub label: Label,
    pub pattern: Pattern,
    pub default: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Body {
    Expr(Expr),
    /// `function`, which takes one more argument.
    Cases(Vec<Case>),
}

#[derive(Clone, Debug)]
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: Box<PatternKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Any,
    Name(Name),
    Alias(Pattern, Name),
    Literal(Literal),
    Range(u8, u8),
    Tuple(Vec<Pattern>),
    Constructor(Path, Option<Pattern>),
    List(Vec<Pattern>, Option<Pattern>),
    Array(Vec<Pattern>),
    Record(Vec<(Path, Pattern)>),
    Or(Vec<Pattern>),
    Lazy(Pattern),
    Exception(Pattern),
    Unpack(Name, Option<ModuleType>),
    Open(Path, Pattern),
    /// `#t`: any tag of a polymorphic variant type.
    Tags(Path),
}

impl Pattern {
    pub fn new(kind: PatternKind, span: Span) -> Pattern {
        Pattern {
            kind: Box::new(kind),
            span,
        }
    }

    pub fn name(name: impl Into<Name>, span: Span) -> Pattern {
        Pattern::new(PatternKind::Name(name.into()), span)
    }
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub pattern: Pattern,
    pub value: Expr,
    pub span: Span,
}

/// A definition in a module, or a statement in a block.
#[derive(Clone, Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    Let {
        recursive: bool,
        bindings: Vec<Binding>,
    },
    Expr(Expr),
    External(Name, Name),
    Types(Vec<TypeDeclaration>),
    /// Exceptions, and constructors added to an extensible type.
    Extensions(Vec<Extension>),
    Module(Name, ModuleExpr),
    RecursiveModules(Vec<(Name, ModuleType, ModuleExpr)>),
    ModuleType(Name, ModuleType),
    Open(ModuleExpr),
    Include(ModuleExpr),
    Classes(Vec<(Name, ClassExpr)>),
    /// `#name "argument"`.
    Directive(Name, Option<Name>),
    /// Brings instance variables into scope, as members of the object that a variable holds.
    Instance {
        object: Name,
        variables: Vec<Name>,
    },
}

#[derive(Clone, Debug)]
pub struct FieldDeclaration {
    pub name: Name,
    pub mutable: bool,
}

#[derive(Clone, Debug)]
pub struct ConstructorDeclaration {
    pub name: Name,
    pub arity: usize,
    /// An inline record is the one argument.
    pub record: Option<Vec<FieldDeclaration>>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Extension {
    Fresh(ConstructorDeclaration),
    Alias(Name, Path),
}

#[derive(Clone, Debug)]
pub struct TypeDeclaration {
    pub name: Name,
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Variant(Vec<ConstructorDeclaration>),
    Record(Vec<FieldDeclaration>),
    /// The tags of a polymorphic variant type, and the types whose tags it includes.
    Tags(Vec<Name>, Vec<Path>),
    Other,
}

#[derive(Clone, Debug)]
pub struct ModuleExpr {
    pub kind: Rc<ModuleKind>,
    pub span: Span,
}

#[derive(Debug)]
pub enum ModuleKind {
    Path(Path),
    Structure(Vec<Item>),
    Functor(Option<(Name, ModuleType)>, ModuleExpr),
    Apply(ModuleExpr, Option<ModuleExpr>),
    Constraint(ModuleExpr, ModuleType),
    Unpack(Expr, Option<ModuleType>),
}

#[derive(Clone, Debug)]
pub enum ModuleType {
    Path(Path),
    Signature(Rc<[Specification]>),
    /// A functor's, given by that of its result.
    Functor(Rc<ModuleType>),
    Of(ModuleExpr),
    /// One that says nothing about names.
    Abstract,
}

#[derive(Clone, Debug)]
pub enum Specification {
    Value(Name),
    Class(Name),
    Module(Name, ModuleType),
    Include(ModuleType),
    /// Types, exceptions, module types and `open`, which read as they do in a structure.
    Item(Item),
}

#[derive(Clone, Debug)]
pub struct ClassExpr {
    pub kind: Box<ClassKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ClassKind {
    Path(Path),
    Object(ClassBody),
    Function(Vec<Parameter>, ClassExpr),
    Apply(ClassExpr, Vec<(Label, Expr)>),
    Let(Item, ClassExpr),
}

#[derive(Clone, Debug)]
pub struct ClassBody {
    pub own: Option<Pattern>,
    pub fields: Vec<ClassField>,
}

#[derive(Clone, Debug)]
pub enum ClassField {
    Inherit(ClassExpr, Option<Name>),
    /// A virtual variable has no value.
    Variable(Name, Option<Expr>),
    Method(Name, Expr),
    Initializer(Expr),
}
