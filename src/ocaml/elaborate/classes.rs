//! Classes and objects, rewritten as functions over the library's `Internal_objects`.
//!
//! An object is a cell of named members, and a method takes the object first. A class is a function that takes what
//! to do with a builder, then the class's own parameters; a builder adds the class's members to a table. So `new`
//! and `inherit` differ only in what they do with the builder.

use super::expressions::{self, expression};
use super::items::{self, Structure};
use super::scope::{Entry, InstanceVariable, Layer, Scope, Space};
use super::tree::{
    Access, Binding, BindingId, Body, Constructor, Expr, ExprKind, ItemKind, Pattern, PatternKind,
};
use super::{Elaborated, Elaborator, lookup, written_types};
use crate::ocaml::syntax::ast::{
    self, ClassBody, ClassExpr, ClassField, ClassHead, ClassKind, Label, Member, Name, Path,
};
use crate::ocaml::value::UNIT_TAG;
use crate::source::{Problem, Span, with_stack};

const USE: &str = "%use";
const TABLE: &str = "%table";
const SELF: &str = "%self";

/// The name of the value that a class is.
pub fn class_value(name: &str) -> Name {
    format!("%class {name}").into()
}

fn ancestor(name: &str) -> Name {
    format!("%ancestor {name}").into()
}

fn library(elaborator: &mut Elaborator<'_>, name: &str, span: Span) -> Elaborated<Expr> {
    Ok(Expr::new(
        ExprKind::Value(lookup::library_value(
            elaborator,
            "Internal_objects",
            name,
            span,
        )?),
        span,
    ))
}

fn call_library(
    elaborator: &mut Elaborator<'_>,
    name: &str,
    arguments: impl IntoIterator<Item = Expr>,
    span: Span,
) -> Elaborated<Expr> {
    Ok(Expr::call(
        library(elaborator, name, span)?,
        arguments,
        span,
    ))
}

/// Adding a function to a class runs none of its code. So the call is at no place, where nothing stops.
fn place_of_adding(elaborator: &Elaborator<'_>, function: Span) -> Span {
    if elaborator.project.legacy().steps_at_methods {
        function
    } else {
        Span::default()
    }
}

/// One of the variables that the rewriting brings in.
fn own_variable(scope: &Scope, name: &str) -> Option<BindingId> {
    match scope.find(Space::Value, name) {
        Some(Entry::Value(Access::Binding(binding))) => Some(binding),
        _ => None,
    }
}

fn read(scope: &Scope, name: &str, span: Span) -> Elaborated<Expr> {
    let binding = own_variable(scope, name)
        .ok_or_else(|| Problem::new(span, "this can only be written inside a method"))?;
    Ok(Expr::new(ExprKind::Value(Access::Binding(binding)), span))
}

/// `fun parameter -> body`.
fn lambda(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    parameter: &str,
    span: Span,
    body: impl FnOnce(&mut Elaborator<'_>, &Scope) -> Elaborated<Expr>,
) -> Elaborated<Expr> {
    let parameter = ast::Parameter {
        label: Label::Positional,
        pattern: ast::Pattern::name(parameter, span),
        default: None,
    };
    let function = expressions::function(elaborator, scope, &[parameter], |elaborator, inner| {
        body(elaborator, inner).map(Body::Expr)
    })?;
    Ok(Expr::new(function, span))
}

/// Adds `let name = value` to a block.
fn bind(
    elaborator: &mut Elaborator<'_>,
    block: &mut Structure,
    name: Name,
    value: Expr,
) -> BindingId {
    let span = value.span;
    bind_at(elaborator, block, name, value, span)
}

/// Adds `let name = value` to a block, as a step at `span`.
fn bind_at(
    elaborator: &mut Elaborator<'_>,
    block: &mut Structure,
    name: Name,
    value: Expr,
    span: Span,
) -> BindingId {
    let binding = elaborator.binding(name.clone());
    let pattern = Pattern::new(PatternKind::Variable(binding), span);
    block.push(
        ItemKind::Let {
            recursive: false,
            bindings: vec![Binding {
                pattern,
                value,
                span,
            }],
        },
        span,
    );
    block.define(Space::Value, name, Entry::Value(Access::Binding(binding)));
    block.note_scope(span);
    binding
}

/// A function that the debugger will call `name`. Naming it is a step at `span`.
fn called(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    name: &Name,
    function: Expr,
    span: Span,
) -> Expr {
    let mut block = Structure::block(scope);
    let binding = bind_at(elaborator, &mut block, name.clone(), function, span);
    Expr::new(
        ExprKind::Block(
            block.items,
            Expr::new(ExprKind::Value(Access::Binding(binding)), span),
        ),
        span,
    )
}

/// `let … in last`, where `last` is typed in the scope of the items.
fn after_items(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    items: &[ast::Item],
    last: impl FnOnce(&mut Elaborator<'_>, &Scope) -> Elaborated<Expr>,
) -> Elaborated<Expr> {
    if items.is_empty() {
        return last(elaborator, scope);
    }
    let mut block = Structure::block(scope);
    block.add_all(elaborator, items)?;
    let last = last(elaborator, &block.scope)?;
    let span = last.span;
    Ok(Expr::new(ExprKind::Block(block.items, last), span))
}

pub fn define(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    classes: &[(ClassHead, ClassExpr)],
    span: Span,
) -> Elaborated {
    let mut inner = structure.scope.inner(structure.scope.layer());
    let own: Vec<_> = classes
        .iter()
        .map(|(ClassHead { name, .. }, _)| elaborator.binding(class_value(name)))
        .collect();
    for ((ClassHead { name, .. }, _), &binding) in classes.iter().zip(&own) {
        inner.add(
            Space::Value,
            class_value(name),
            Entry::Value(Access::Binding(binding)),
        );
        inner.add(Space::Class, name.clone(), Entry::Class([].into()));
    }
    let mut bindings = Vec::new();
    for ((ClassHead { name, .. }, written), binding) in classes.iter().zip(own) {
        // A `let` before any parameter is evaluated once, when the class is defined.
        let (mut written, mut items, mut variables) = (written, Vec::new(), Vec::new());
        let mut constraints = Vec::new();
        loop {
            written = match &*written.kind {
                ClassKind::Let(item, body) => {
                    items.push(item.clone());
                    body
                }
                ClassKind::Constraint(body, declared) => {
                    constraints.push(declared);
                    body
                }
                _ => break,
            };
        }
        let value = after_items(elaborator, &inner, &items, |elaborator, scope| {
            lambda(elaborator, scope, USE, written.span, |elaborator, scope| {
                class(
                    elaborator,
                    scope,
                    written,
                    Receiver::Parameter,
                    &mut variables,
                )
            })
        })?;
        for declared in constraints {
            constrain(elaborator, &inner, &mut variables, declared);
        }
        let entry = Entry::Class(variables.into());
        inner.add(Space::Class, name.clone(), entry.clone());
        inner.add(Space::ClassType, name.clone(), entry.clone());
        structure.define(Space::ClassType, name.clone(), entry.clone());
        structure.define(Space::Class, name.clone(), entry);
        structure.define(
            Space::Value,
            class_value(name),
            Entry::Value(Access::Binding(binding)),
        );
        bindings.push(Binding {
            pattern: Pattern::new(PatternKind::Variable(binding), span),
            value,
            span,
        });
    }
    structure.push(
        ItemKind::Let {
            recursive: true,
            bindings,
        },
        span,
    );
    Ok(())
}

/// Hides the variables that a class type leaves out, if it is known which those are.
fn constrain(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    variables: &mut [InstanceVariable],
    declared: &ast::ClassType,
) {
    if let Some(shown) = written_types::visit_class(elaborator, scope, declared)
        && !elaborator.project.legacy().shows_hidden_variables
    {
        InstanceVariable::hide(variables, &shown);
    }
}

/// What a class gives its builder to.
#[derive(Clone, Copy)]
enum Receiver {
    /// The function that the class was given.
    Parameter,
    /// The table of the class at this place, which inherits it.
    Heir(Span),
}

fn receiver(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    receiver: Receiver,
    span: Span,
) -> Elaborated<Expr> {
    match receiver {
        Receiver::Parameter => read(scope, USE, span),
        Receiver::Heir(span) => {
            call_library(elaborator, "extend", [read(scope, TABLE, span)?], span)
        }
    }
}

fn class_function(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    path: &Path,
    variables: &mut Vec<InstanceVariable>,
) -> Elaborated<Expr> {
    let value = Path {
        name: class_value(&path.name),
        ..path.clone()
    };
    match (
        lookup::find(elaborator, scope, Space::Class, path)?,
        lookup::find(elaborator, scope, Space::Value, &value)?,
    ) {
        (Some(Entry::Class(declared)), Some(Entry::Value(access))) => {
            variables.extend(declared.iter().cloned());
            Ok(Expr::new(ExprKind::Value(access), path.span))
        }
        _ => Err(lookup::unbound(elaborator, scope, Space::Class, path)),
    }
}

/// An expression that gives the class's builder to `to`, once it has all the class's arguments.
fn class(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &ClassExpr,
    to: Receiver,
    variables: &mut Vec<InstanceVariable>,
) -> Elaborated<Expr> {
    let span = written.span;
    with_stack(|| match &*written.kind {
        ClassKind::Path(arguments, path) => {
            written_types::visit_all(elaborator, scope, arguments);
            Ok(Expr::call(
                class_function(elaborator, scope, path, variables)?,
                [receiver(elaborator, scope, to, span)?],
                span,
            ))
        }
        ClassKind::Object(body) => Ok(Expr::call(
            receiver(elaborator, scope, to, span)?,
            [builder(elaborator, scope, body, variables, span)?],
            span,
        )),
        ClassKind::Function(parameters, body) => {
            let function =
                expressions::function(elaborator, scope, parameters, |elaborator, inner| {
                    class(elaborator, inner, body, to, variables).map(Body::Expr)
                })?;
            Ok(Expr::new(function, span))
        }
        ClassKind::Apply(inner, arguments) => {
            let inner = class(elaborator, scope, inner, to, variables)?;
            let arguments = arguments
                .iter()
                .map(|(label, each)| Ok((label.clone(), expression(elaborator, scope, each)?)));
            Ok(Expr::new(
                ExprKind::Apply(inner, arguments.collect::<Elaborated<_>>()?),
                span,
            ))
        }
        ClassKind::Let(item, body) => after_items(
            elaborator,
            scope,
            std::slice::from_ref(item),
            |elaborator, scope| class(elaborator, scope, body, to, variables),
        ),
        ClassKind::Constraint(inner, declared) => {
            let inherited = variables.len();
            let made = class(elaborator, scope, inner, to, variables);
            constrain(elaborator, scope, &mut variables[inherited..], declared);
            made
        }
    })
}

/// A function of the object, in whose body its own name and its instance variables are in scope.
fn with_self(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    own: Option<&ast::Pattern>,
    variables: &[InstanceVariable],
    span: Span,
    body: impl FnOnce(&mut Elaborator<'_>, &Scope) -> Elaborated<Expr>,
) -> Elaborated<Expr> {
    lambda(elaborator, scope, SELF, span, |elaborator, scope| {
        let mut block = Structure::block(scope);
        if let Some(pattern) = own.cloned() {
            items::define_values(
                elaborator,
                &mut block,
                false,
                &[ast::Binding {
                    pattern,
                    value: ast::Expr::name(SELF, span),
                    span,
                }],
                span,
            )?;
            block.note_scope(span);
        }
        let object = own_variable(scope, SELF).expect("it is this function's parameter");
        for InstanceVariable { name, member, .. } in variables.iter().filter(|each| !each.is_hidden)
        {
            block.define(
                Space::Value,
                name.clone(),
                Entry::Value(Access::Instance(object, member.clone())),
            );
        }
        block.note_scope(span);
        let body = body(elaborator, &block.scope)?;
        Ok(Expr::new(ExprKind::Block(block.items, body), span))
    })
}

fn builder(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    body: &ClassBody,
    variables: &mut Vec<InstanceVariable>,
    span: Span,
) -> Elaborated<Expr> {
    lambda(elaborator, scope, TABLE, span, |elaborator, scope| {
        let mut block = Structure::block(scope);
        for field in &body.fields {
            let Some(action) = member(
                elaborator,
                &block.scope,
                field,
                body.own.as_ref(),
                variables,
                span,
            )?
            else {
                continue;
            };
            let place = action.span;
            block.push(ItemKind::Do(action), place);
            if let ClassField::Inherit(_, Some(name)) = field {
                let methods =
                    call_library(elaborator, "snapshot", [read(scope, TABLE, span)?], span)?;
                bind(elaborator, &mut block, ancestor(name), methods);
            }
        }
        let unit = Expr::new(
            ExprKind::Construct(Constructor::Variant(UNIT_TAG), Vec::new()),
            span,
        );
        Ok(Expr::new(ExprKind::Block(block.items, unit), span))
    })
}

/// What a builder does for one field of the class at `span`.
fn member(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    field: &ClassField,
    own: Option<&ast::Pattern>,
    variables: &mut Vec<InstanceVariable>,
    span: Span,
) -> Elaborated<Option<Expr>> {
    let table = read(scope, TABLE, span)?;
    let (name, value) = match field {
        ClassField::Inherit(parent, _) => {
            return class(elaborator, scope, parent, Receiver::Heir(span), variables).map(Some);
        }
        ClassField::Variable(Member { name, .. }, value) => {
            let variable = variables.push_mut(InstanceVariable::after(variables, name));
            (
                variable.member.clone(),
                expression(elaborator, scope, value)?,
            )
        }
        ClassField::Method(Member { name, .. }, method)
            if matches!(*method.bare().kind, ast::ExprKind::Function(..)) =>
        {
            let named = |elaborator: &mut Elaborator<'_>, scope: &Scope| {
                let function = expression(elaborator, scope, method)?;
                let span = function.span;
                Ok(called(elaborator, scope, name, function, span))
            };
            (
                name.clone(),
                with_self(elaborator, scope, own, variables, method.span, named)?,
            )
        }
        ClassField::Method(Member { name, .. }, method) => {
            let function = with_self(
                elaborator,
                scope,
                own,
                variables,
                method.span,
                |elaborator, scope| expression(elaborator, scope, method),
            )?;
            let place = place_of_adding(elaborator, function.span);
            (
                name.clone(),
                called(elaborator, scope, name, function, place),
            )
        }
        ClassField::Initializer(action) => {
            let function = with_self(
                elaborator,
                scope,
                own,
                variables,
                action.span,
                |elaborator, scope| expression(elaborator, scope, action),
            )?;
            let place = place_of_adding(elaborator, action.span);
            return call_library(elaborator, "on_creation", [table, function], place).map(Some);
        }
        ClassField::VirtualVariable(Member { name, .. }, declared) => {
            written_types::visit(elaborator, scope, declared);
            variables.push(InstanceVariable::after(variables, name));
            return Ok(None);
        }
        ClassField::VirtualMethod(_, declared) => {
            written_types::visit(elaborator, scope, declared);
            return Ok(None);
        }
        ClassField::Constraint(left, right) => {
            written_types::visit_all(elaborator, scope, [left, right]);
            return Ok(None);
        }
    };
    let place = match field {
        ClassField::Method(..) => place_of_adding(elaborator, value.span),
        _ => value.span,
    };
    call_library(
        elaborator,
        "add",
        [table, Expr::new(ExprKind::MemberName(name), place), value],
        place,
    )
    .map(Some)
}

/// `object … end`.
pub fn object(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    body: &ClassBody,
    span: Span,
) -> Elaborated<Expr> {
    let builder = builder(
        elaborator,
        &scope.inner(Layer::Local),
        body,
        &mut Vec::new(),
        span,
    )?;
    call_library(elaborator, "create", [builder], span)
}

pub fn new(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    path: &Path,
    span: Span,
) -> Elaborated<Expr> {
    Ok(Expr::call(
        class_function(elaborator, scope, path, &mut Vec::new())?,
        [library(elaborator, "create", span)?],
        span,
    ))
}

/// `{< x = 1 >}`.
pub fn copy(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    changes: &[(Path, ast::Expr)],
    span: Span,
) -> Elaborated<Expr> {
    let mut pairs = Vec::new();
    for (path, value) in changes {
        let member = scope
            .meanings(Space::Value, &path.name)
            .find_map(|found| match found.item {
                Entry::Value(Access::Instance(_, member)) => Some(member),
                _ => None,
            });
        let member = member.unwrap_or_else(|| InstanceVariable::after(&[], &path.name).member);
        let name = Expr::new(ExprKind::MemberName(member), span);
        pairs.push(Expr::new(
            ExprKind::Tuple(vec![name, expression(elaborator, scope, value)?]),
            span,
        ));
    }
    call_library(
        elaborator,
        "copy",
        [
            read(scope, SELF, span)?,
            Expr::new(ExprKind::List(pairs, None), span),
        ],
        span,
    )
}

pub fn send(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    object: &ast::Expr,
    method: &Name,
    span: Span,
) -> Elaborated<Expr> {
    if let ast::ExprKind::Name(path) = &*object.bare().kind
        && path.modules.is_empty()
        && let Some(methods) = own_variable(scope, &ancestor(&path.name))
    {
        let inherited = Expr::new(
            ExprKind::Value(Access::Instance(methods, method.clone())),
            span,
        );
        return Ok(Expr::call(inherited, [read(scope, SELF, span)?], span));
    }
    Ok(Expr::new(
        ExprKind::Send(expression(elaborator, scope, object)?, method.clone()),
        span,
    ))
}
