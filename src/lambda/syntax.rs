//! The expressions of the calculus, kept in one table so that a cell can name one by its number.

use crate::language::{Point, VariableId};
use crate::source::Span;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExprId(pub u32);

/// An expression has two points: one where the machine starts on it, and one for the states that go on with it later.
impl ExprId {
    pub fn start(self) -> Point {
        Point(self.0 << 1)
    }

    pub fn under_way(self) -> Point {
        Point(self.0 << 1 | 1)
    }

    pub fn at(point: Point) -> ExprId {
        ExprId(point.0 >> 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Less,
    Equal,
}

impl Operator {
    pub const ALL: [(Operator, &str); 6] = [
        (Operator::Add, "+"),
        (Operator::Subtract, "-"),
        (Operator::Multiply, "*"),
        (Operator::Divide, "/"),
        (Operator::Less, "<"),
        (Operator::Equal, "="),
    ];

    pub fn symbol(self) -> &'static str {
        Operator::ALL[self as usize].1
    }
}

/// A name bound in a body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Binding {
    pub name: VariableId,
    pub body: ExprId,
}

#[derive(Clone, Debug)]
pub enum Form {
    Var(VariableId),
    Int(i64),
    /// With the names that are free in it.
    Lam(Binding, Rc<[VariableId]>),
    Let(ExprId, Binding),
    App(ExprId, ExprId),
    Prod(ExprId, ExprId),
    Zro(ExprId),
    Fst(ExprId),
    Left(ExprId),
    Right(ExprId),
    Case(ExprId, [Binding; 2]),
    Op(Operator, ExprId, ExprId),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub form: Form,
    pub span: Span,
    /// The innermost name in scope.
    pub scope: Option<VariableId>,
    /// The nearest `\` around it.
    pub function: Option<ExprId>,
    pub parent: Option<ExprId>,
    /// For a `\`, the name that a `Let` gives it.
    pub name: Option<VariableId>,
}

#[derive(Clone, Debug)]
pub struct Binder {
    pub name: Rc<str>,
    /// The name that was innermost before this one.
    pub outer: Option<VariableId>,
}

#[derive(Default)]
pub struct Program {
    pub exprs: Vec<Expr>,
    pub binders: Vec<Binder>,
}

impl Program {
    pub fn expr(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize]
    }

    /// The first expression after those that are inside this one.
    pub fn end_of(&self, id: ExprId) -> ExprId {
        let later = &self.exprs[id.0 as usize + 1..];
        let is_inside = |expr: &&Expr| expr.parent.is_some_and(|parent| parent.0 >= id.0);
        ExprId(id.0 + 1 + later.iter().take_while(is_inside).count() as u32)
    }

    pub fn name(&self, id: VariableId) -> &str {
        &self.binders[id.0 as usize].name
    }

    pub fn bind(&mut self, name: Rc<str>, outer: Option<VariableId>) -> VariableId {
        self.binders.push(Binder { name, outer });
        VariableId(self.binders.len() as u32 - 1)
    }

    /// The names in a scope, innermost first.
    pub fn visible(&self, scope: Option<VariableId>) -> impl Iterator<Item = VariableId> {
        std::iter::successors(scope, |id| self.binders[id.0 as usize].outer)
    }

    /// What to call a function: its `Let` name, or that of the function that returns it at once.
    pub fn function_name(&self, function: Option<ExprId>) -> &str {
        match function {
            Some(id) => self.expr(id).name.map_or("<fun>", |name| self.name(name)),
            None => "<toplevel>",
        }
    }
}
