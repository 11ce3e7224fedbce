//! The syntax tree. Runs of `let` and `;` and the items of literals are flat, so their length costs no depth.

pub use super::type_tree::*;

use crate::source::Span;
use std::fmt;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

pub use crate::ocaml::numbers::Width;
pub(crate) use crate::source::Name;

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

/// A part of a tuple, with its label if it has one.
pub type Component<T> = (Option<Name>, T);

pub fn labels_of<T>(parts: &[Component<T>]) -> Rc<[Option<Name>]> {
    parts.iter().map(|(label, _)| label.clone()).collect()
}

/// The parts without their labels, or the same parts back if any has one.
pub fn unlabelled<T>(parts: Vec<Component<T>>) -> Result<Vec<T>, Vec<Component<T>>> {
    if parts.iter().any(|(label, _)| label.is_some()) {
        return Err(parts);
    }
    Ok(parts.into_iter().map(|(_, part)| part).collect())
}

/// Names a node in the side tables that a pass makes. A span cannot do that, since generated code shares its spans.
/// A copy of a node has the same name, and so the same findings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(u32);

impl NodeId {
    /// A name that no other node has. The count may wrap, since a side table lasts only as long as its tree.
    pub fn fresh() -> NodeId {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        NodeId(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
    pub id: NodeId,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    Name(Path),

    /// The name of a polymorphic variant starts with its backquote.
    Constructor(Path, Option<Expr>),
    Tuple(Vec<Expr>),
    /// A tuple in which some part has a label.
    LabelledTuple(Vec<Component<Expr>>),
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
    /// `(e : t)`. It has the span of `e`.
    Constraint(Expr, Type),
    /// `(e :> t)`. It has the span of `e`.
    Coerce(Expr, Type),
    /// `fun (type a b) -> e`.
    NewTypes(Vec<Name>, Expr),
    /// A function whose binding has `[@tail_mod_cons]`. It has the span of the function.
    TailModCons(Expr),
    /// `let* a = x and* b = y in body`.
    BindingOperators(Vec<(Path, Binding)>, Expr),
    Extension(ExtensionNode),
}

impl Expr {
    /// The expression without the annotations around it.
    pub fn bare(&self) -> &Expr {
        let mut expr = self;
        while let ExprKind::Constraint(inner, _)
        | ExprKind::Coerce(inner, _)
        | ExprKind::TailModCons(inner)
        | ExprKind::NewTypes(_, inner) = &*expr.kind
        {
            expr = inner;
        }
        expr
    }

    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr {
            kind: Box::new(kind),
            span,
            id: NodeId::fresh(),
        }
    }

    pub fn name(name: impl Into<Name>, span: Span) -> Expr {
        Expr::new(ExprKind::Name(Path::local(name, span)), span)
    }

    pub fn name_in(modules: &[Name], name: &str, span: Span) -> Expr {
        let path = Path {
            modules: modules.to_vec(),
            name: name.into(),
            span,
        };
        Expr::new(ExprKind::Name(path), span)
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
    pub id: NodeId,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Any,
    Name(Name),
    Alias(Pattern, Name),
    Literal(Literal),
    Range(u8, u8),
    Tuple(Vec<Pattern>),
    /// A tuple in which some part has a label, or which ends in `..` and so is open.
    LabelledTuple {
        parts: Vec<Component<Pattern>>,
        is_open: bool,
    },
    Constructor(Path, Option<Pattern>),
    List(Vec<Pattern>, Option<Pattern>),
    Array(Vec<Pattern>),
    Record(Vec<(Path, Pattern)>),
    Or(Vec<Pattern>),
    Lazy(Pattern),
    Exception(Pattern),
    /// `effect E, k`.
    Effect(Pattern, Pattern),
    Unpack(Name, Option<ModuleType>),
    Open(Path, Pattern),
    /// `#t`: any tag of a polymorphic variant type.
    Tags(Path),
    Constraint(Pattern, Type),
    Extension(ExtensionNode),
}

impl Pattern {
    /// The pattern without the annotations around it.
    pub fn bare(&self) -> &Pattern {
        let mut pattern = self;
        while let PatternKind::Constraint(inner, _) = &*pattern.kind {
            pattern = inner;
        }
        pattern
    }

    pub fn new(kind: PatternKind, span: Span) -> Pattern {
        Pattern {
            kind: Box::new(kind),
            span,
            id: NodeId::fresh(),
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

/// `[%name payload]`, or a keyword with `%name` after it.
#[derive(Clone, Debug)]
pub struct ExtensionNode {
    pub name: Name,
    /// `None` if it is a type, a pattern or a signature, which only a preprocessor reads.
    pub payload: Option<Vec<Item>>,
}

impl ExtensionNode {
    pub fn only_expression(&self) -> Option<&Expr> {
        match self.payload.as_deref()? {
            [
                Item {
                    kind: ItemKind::Expr(only),
                    ..
                },
            ] => Some(only),
            _ => None,
        }
    }
}

/// A definition in a module, or a statement in a block.
#[derive(Clone, Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
    pub id: NodeId,
}

impl Item {
    pub fn new(kind: ItemKind, span: Span) -> Item {
        Item {
            kind,
            span,
            id: NodeId::fresh(),
        }
    }

    pub fn statement(expr: Expr) -> Item {
        let span = expr.span;
        Item::new(ItemKind::Expr(expr), span)
    }

    /// The expression whose value the toplevel shows for it.
    pub fn shown_value(&self) -> Option<&Expr> {
        match &self.kind {
            ItemKind::Expr(value) => Some(value),
            ItemKind::Let { bindings, .. } => match &bindings[..] {
                [only] if matches!(*only.pattern.bare().kind, PatternKind::Any) => {
                    Some(&only.value)
                }
                _ => None,
            },
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    Let {
        recursive: bool,
        bindings: Vec<Binding>,
    },
    Expr(Expr),
    External(ValueDescription),
    Types(TypeDefinition),
    /// Exceptions, or constructors added to the extensible type that is named.
    Constructors(Option<Type>, Vec<ExtensionConstructor>),
    Module(Name, ModuleExpr),
    RecursiveModules(Vec<(Name, ModuleType, ModuleExpr)>),
    /// An abstract module type has no definition.
    ModuleType(Name, Option<ModuleType>),
    Open(ModuleExpr),
    Include(ModuleExpr),
    Classes(Vec<(ClassHead, ClassExpr)>),
    ClassTypes(Vec<(ClassHead, ClassType)>),
    /// `#name "argument"`.
    Directive(Name, Option<Name>),
    Extension(ExtensionNode),
}

#[derive(Clone, Debug)]
pub struct ModuleExpr {
    pub kind: Rc<ModuleKind>,
    pub span: Span,
}

/// `(X : S)`, or `None` for `()`.
pub type FunctorParameter = Option<(Name, ModuleType)>;

#[derive(Debug)]
pub enum ModuleKind {
    Path(Path),
    Structure(Vec<Item>),
    Functor(FunctorParameter, ModuleExpr),
    Apply(ModuleExpr, Option<ModuleExpr>),
    Constraint(ModuleExpr, ModuleType),
    Unpack(Expr, Option<ModuleType>, NodeId),
}

#[derive(Clone, Debug)]
pub struct ClassExpr {
    pub kind: Box<ClassKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ClassKind {
    Path(Vec<Type>, Path),
    Object(ClassBody),
    Function(Vec<Parameter>, ClassExpr),
    Apply(ClassExpr, Vec<(Label, Expr)>),
    Let(Item, ClassExpr),
    Constraint(ClassExpr, ClassType),
}

#[derive(Clone, Debug)]
pub struct ClassBody {
    pub own: Option<Pattern>,
    pub fields: Vec<ClassField>,
}

#[derive(Clone, Debug)]
pub enum ClassField {
    Inherit(ClassExpr, Option<Name>),
    Variable(Member, Expr),
    VirtualVariable(Member, Type),
    Method(Member, Expr),
    VirtualMethod(Member, Type),
    Initializer(Expr),
    Constraint(Type, Type),
}
