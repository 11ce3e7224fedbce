//! Classes and objects, rewritten as functions over the library's `Internal_objects`.
//!
//! An object is a cell of named members, and a method takes the object first. A class is a function that takes what
//! to do with a builder, then the class's own parameters; a builder adds the class's members to a table. So `new`
//! and `inherit` differ only in what they do with the builder.

use super::scope::{Entry, Space, Value};
use super::{Compiler, Resolved};
use crate::ocaml::syntax::ast::{
    Binding, Body, ClassBody, ClassExpr, ClassField, ClassKind, Expr, ExprKind, Item, ItemKind,
    Name, Path, Pattern,
};
use crate::ocaml::term::{Statement, Term};
use crate::source::{Span, with_stack};

const USE: &str = "%use";
const TABLE: &str = "%table";
const SELF: &str = "%self";

/// The name of the value that a class is.
pub fn class_value(name: &str) -> Name {
    format!("%class {name}").into()
}

/// The name of the member that an instance variable is, apart from any method's.
pub fn variable_member(name: &str) -> Name {
    format!("val {name}").into()
}

fn ancestor(name: &str) -> Name {
    format!("%ancestor {name}").into()
}

fn runtime(name: &'static str, arguments: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    Expr::call(Expr::new(ExprKind::Runtime(name), span), arguments, span)
}

fn binding(pattern: Pattern, value: Expr) -> Item {
    let span = value.span;
    Item {
        kind: ItemKind::Let {
            recursive: false,
            bindings: vec![Binding {
                pattern,
                value,
                span,
            }],
        },
        span,
    }
}

fn block(items: Vec<Item>, last: Expr) -> Expr {
    let span = last.span;
    Expr::new(ExprKind::Block(items, last), span)
}

fn lambda(parameter: &str, body: Expr) -> Expr {
    Expr::function(Pattern::name(parameter, body.span), body)
}

/// A function that the debugger will call `name`.
fn called(name: &Name, function: Expr) -> Expr {
    let span = function.span;
    block(
        vec![binding(Pattern::name(name.clone(), span), function)],
        Expr::name(name.clone(), span),
    )
}

impl Compiler {
    pub(super) fn classes(&mut self, classes: &[(Name, ClassExpr)], span: Span) -> Resolved {
        let mut bindings = Vec::new();
        for (name, class) in classes {
            // A `let` before any parameter is evaluated once, when the class is defined.
            let (mut class, mut items, mut variables) = (class, Vec::new(), Vec::new());
            while let ClassKind::Let(item, body) = &*class.kind {
                items.push(item.clone());
                class = body;
            }
            let function = lambda(
                USE,
                self.class(class, &Expr::name(USE, class.span), &mut variables)?,
            );
            let value = if items.is_empty() {
                function
            } else {
                block(items, function)
            };
            self.define(Space::Class, name.clone(), Entry::Class(variables.into()));
            bindings.push(Binding {
                pattern: Pattern::name(class_value(name), span),
                value,
                span,
            });
        }
        if bindings.is_empty() {
            Ok(())
        } else {
            self.definitions_of(true, &bindings, span)
        }
    }

    fn class_function(&mut self, path: &Path, variables: &mut Vec<Name>) -> Resolved<Expr> {
        let Some(Entry::Class(declared)) = self.find(Space::Class, path)? else {
            return Err(self.unbound(Space::Class, path));
        };
        variables.extend(declared.iter().cloned());
        Ok(Expr::new(
            ExprKind::Name(Path {
                name: class_value(&path.name),
                ..path.clone()
            }),
            path.span,
        ))
    }

    /// An expression that gives the class's builder to `user`, once it has all the class's arguments.
    fn class(
        &mut self,
        class: &ClassExpr,
        user: &Expr,
        variables: &mut Vec<Name>,
    ) -> Resolved<Expr> {
        let span = class.span;
        with_stack(|| {
            Ok(match &*class.kind {
                ClassKind::Path(path) => {
                    Expr::call(self.class_function(path, variables)?, [user.clone()], span)
                }
                ClassKind::Object(body) => {
                    Expr::call(user.clone(), [self.builder(body, variables, span)?], span)
                }
                ClassKind::Function(parameters, body) => Expr::new(
                    ExprKind::Function(
                        parameters.clone(),
                        Body::Expr(self.class(body, user, variables)?),
                    ),
                    span,
                ),
                ClassKind::Apply(inner, arguments) => Expr::new(
                    ExprKind::Apply(self.class(inner, user, variables)?, arguments.clone()),
                    span,
                ),
                ClassKind::Let(item, body) => {
                    block(vec![item.clone()], self.class(body, user, variables)?)
                }
            })
        })
    }

    fn builder(
        &mut self,
        body: &ClassBody,
        variables: &mut Vec<Name>,
        span: Span,
    ) -> Resolved<Expr> {
        let table = || Expr::name(TABLE, span);
        let add = |name: Name, value: Expr| {
            let span = value.span;
            runtime(
                "Internal_objects.add",
                [table(), Expr::new(ExprKind::MemberName(name), span), value],
                span,
            )
        };
        let with_self = |inner: Expr, variables: &[Name]| {
            let own = body
                .own
                .iter()
                .map(|own| binding(own.clone(), Expr::name(SELF, inner.span)));
            let instance = Item {
                kind: ItemKind::Instance {
                    object: SELF.into(),
                    variables: variables.to_vec(),
                },
                span,
            };
            lambda(SELF, block(own.chain([instance]).collect(), inner))
        };
        let mut items = Vec::new();
        for field in &body.fields {
            let action = match field {
                ClassField::Inherit(class, _) => self.class(
                    class,
                    &runtime("Internal_objects.extend", [table()], span),
                    variables,
                )?,
                ClassField::Variable(name, value) => {
                    variables.push(name.clone());
                    let Some(value) = value else { continue };
                    add(variable_member(name), value.clone())
                }
                ClassField::Method(name, method)
                    if matches!(*method.kind, ExprKind::Function(..)) =>
                {
                    add(
                        name.clone(),
                        with_self(called(name, method.clone()), variables),
                    )
                }
                ClassField::Method(name, method) => add(
                    name.clone(),
                    called(name, with_self(method.clone(), variables)),
                ),
                ClassField::Initializer(action) => runtime(
                    "Internal_objects.on_creation",
                    [table(), with_self(action.clone(), variables)],
                    action.span,
                ),
            };
            items.push(Item {
                span: action.span,
                kind: ItemKind::Expr(action),
            });
            if let ClassField::Inherit(_, Some(name)) = field {
                items.push(binding(
                    Pattern::name(ancestor(name), span),
                    runtime("Internal_objects.snapshot", [table()], span),
                ));
            }
        }
        Ok(lambda(TABLE, block(items, Expr::unit(span))))
    }

    pub(super) fn object_expression(&mut self, expr: &Expr) -> Resolved<Term> {
        let span = expr.span;
        let create = Expr::new(ExprKind::Runtime("Internal_objects.create"), span);
        let rewritten = match &*expr.kind {
            ExprKind::Object(body) => {
                Expr::call(create, [self.builder(body, &mut Vec::new(), span)?], span)
            }
            ExprKind::New(path) => {
                Expr::call(self.class_function(path, &mut Vec::new())?, [create], span)
            }
            ExprKind::Send(object, method) => {
                return self.block(span, |compiler| compiler.send(object, method, span));
            }
            ExprKind::Override(changes) => {
                let pair = |(path, value): &(Path, Expr)| {
                    Expr::new(
                        ExprKind::Tuple(vec![
                            Expr::new(ExprKind::MemberName(variable_member(&path.name)), span),
                            value.clone(),
                        ]),
                        span,
                    )
                };
                let changes = Expr::new(
                    ExprKind::List(changes.iter().map(pair).collect(), None),
                    span,
                );
                runtime(
                    "Internal_objects.copy",
                    [Expr::name(SELF, span), changes],
                    span,
                )
            }
            _ => expr.clone(),
        };
        self.expression(&rewritten)
    }

    fn send(&mut self, object: &Expr, method: &Name, span: Span) -> Resolved<Term> {
        let inherited = match &*object.kind {
            ExprKind::Name(path) if path.modules.is_empty() => {
                self.find(Space::Value, &Path::local(ancestor(&path.name), span))?
            }
            _ => None,
        };
        let (holder, receiver) = match inherited {
            Some(Entry::Value(methods, _)) => (methods, self.value(&Path::local(SELF, span))?),
            _ => {
                let (variable, term) = (self.variable(""), self.expression(object)?);
                self.context
                    .statements
                    .push(Statement::bind(variable, term));
                (Value::Local(variable), Value::Local(variable))
            }
        };
        let member = self.member(holder, method);
        Ok(Term::call(
            self.value_term(&member, span),
            [self.value_term(&receiver, span)],
            span,
        ))
    }
}
