//! Expressions. The type that a place expects is passed inwards, where it chooses among constructors and records.

use super::errors::{self, Subject};
use super::items::Structure;
use super::patterns::{self, Matching};
use super::types::copy::{self, Copier, head, instantiate, specialize};
use super::types::declaration::{
    ATOMIC_LOCATION, BOOL, CHAR, EXTENSION_CONSTRUCTOR, FLOAT, INT, INT32, INT64, LAZY, NATIVEINT,
    STRING, TypeId, UNIT,
};
use super::types::signature::{Item, Space, ValueKind};
use super::types::{Node, Ty, UNKNOWN};
use super::{
    Checker, Scope, applications, classes, coercions, data, formats, functions, lookup, modules,
    written,
};
use super::{Finding, own_lists};
use crate::ocaml::syntax::ast::{self, Expr, ExprKind, Literal, Name, Path, TypeKind, Width};

pub fn infer(checker: &mut Checker<'_>, scope: Scope, value: &Expr) -> Ty {
    let ty = checker.store.variable();
    check(checker, scope, value, ty);
    ty
}

/// Checks against a predefined type that takes no arguments.
pub fn check_as(checker: &mut Checker<'_>, scope: Scope, value: &Expr, id: TypeId) {
    let expected = checker.store.named(id, &[]);
    check(checker, scope, value, expected);
}

pub fn check(checker: &mut Checker<'_>, scope: Scope, value: &Expr, expected: Ty) {
    checker.text.findings.note_scope(value.id, scope);
    checker.at(value.span, |checker| {
        if let Some(found) = type_of(checker, scope, value, expected) {
            errors::expect(checker, Subject::Expression, value.span, found, expected);
        }
    });
}

pub fn literal_type(literal: &Literal) -> TypeId {
    match literal {
        Literal::Int(_) => INT,
        Literal::Wide(Width::Int32, _) => INT32,
        Literal::Wide(Width::Int64, _) => INT64,
        Literal::Wide(Width::Native, _) => NATIVEINT,
        Literal::Float(_) => FLOAT,
        Literal::Char(_) => CHAR,
        Literal::String(_) => STRING,
    }
}

/// Unifies `expected` with a container of a new variable, and gives the variable.
fn element_of(checker: &mut Checker<'_>, container: TypeId, value: &Expr, expected: Ty) -> Ty {
    let element = checker.store.variable();
    let whole = checker.store.named(container, &[element]);
    errors::expect(checker, Subject::Expression, value.span, whole, expected);
    element
}

/// `None` if the expression has been checked against `expected` already.
fn type_of(checker: &mut Checker<'_>, scope: Scope, value: &Expr, expected: Ty) -> Option<Ty> {
    match &*value.kind {
        ExprKind::Literal(Literal::String(text)) => {
            return Some(match head(checker.store, expected) {
                Node::Named(id, _) if id == checker.format_type() => {
                    formats::type_of(checker, text, value.span)
                }
                Node::Unknown => UNKNOWN,
                _ => checker.store.named(STRING, &[]),
            });
        }
        ExprKind::Literal(literal) => return Some(checker.store.named(literal_type(literal), &[])),
        ExprKind::Name(path) => return Some(name(checker, scope, path)),
        ExprKind::Constructor(path, argument) => {
            data::construct(checker, scope, value, path, argument.as_ref(), expected)
        }
        ExprKind::Tuple(parts) => data::tuple(checker, scope, value, parts, expected),
        ExprKind::LabelledTuple(parts) => {
            super::labelled_tuples::expression(checker, scope, value, parts, expected)
        }
        ExprKind::List(heads, tail)
            if own_lists::is_unlike_list(checker, scope, value.span, expected) =>
        {
            let spelt_out = own_lists::expression(heads, tail.as_ref(), value.span);
            check(checker, scope, &spelt_out, expected);
            checker
                .text
                .findings
                .note(value.id, Finding::ListExpression(spelt_out.into()));
        }
        ExprKind::List(heads, tail) => {
            data::list(checker, scope, value, heads, tail.as_ref(), expected)
        }
        ExprKind::Array(elements) => {
            data::note_commas(checker, elements);
            let (whole, element) = data::array_type(checker, expected);
            errors::expect(checker, Subject::Expression, value.span, whole, expected);
            for each in elements {
                check(checker, scope, each, element);
            }
        }
        ExprKind::Record(fields, base) => {
            data::record(checker, scope, value, fields, base.as_ref(), expected)
        }
        ExprKind::Field(record, field) => {
            return Some(data::field(checker, scope, value, record, field));
        }
        ExprKind::SetField(record, field, new) => {
            data::set_field(checker, scope, value, record, field, new);
            return Some(checker.store.named(UNIT, &[]));
        }
        ExprKind::Apply(function, arguments) => {
            return Some(applications::apply(
                checker, scope, value, function, arguments,
            ));
        }
        ExprKind::Function(parameters, body) => {
            functions::function(checker, scope, value, parameters, body, expected)
        }
        ExprKind::Block(items, last) => {
            let equations = checker.store.equation_count();
            let mut block = Structure::block(checker, scope);
            block.add_all(checker, items);
            check(checker, block.scope, last, expected);
            checker.store.retract(equations);
        }
        ExprKind::If(test, then, None) => {
            check_as(checker, scope, test, BOOL);
            check_as(checker, scope, then, UNIT);
            return Some(checker.store.named(UNIT, &[]));
        }
        ExprKind::If(test, then, Some(otherwise)) => {
            check_as(checker, scope, test, BOOL);
            check(checker, scope, then, expected);
            check(checker, scope, otherwise, expected);
        }
        ExprKind::Match(subject, cases) => {
            functions::match_with(checker, scope, subject, cases, expected)
        }
        ExprKind::Try(body, cases) => functions::try_with(checker, scope, body, cases, expected),
        ExprKind::While(test, body) => {
            check_as(checker, scope, test, BOOL);
            infer(checker, scope, body);
            let is_endless = checker.project.version() == crate::language::OcamlVersion::Five
                && is_constant(test, "true");
            return (!is_endless).then(|| checker.store.named(UNIT, &[]));
        }
        ExprKind::For {
            index,
            from,
            to,
            body,
            ..
        } => {
            check_as(checker, scope, from, INT);
            check_as(checker, scope, to, INT);
            let int = checker.store.named(INT, &[]);
            let variables = Matching::new(ValueKind::Parameter).add(checker, scope, index, int);
            let inner = patterns::bind(checker, scope, &variables);
            infer(checker, inner, body);
            return Some(checker.store.named(UNIT, &[]));
        }
        ExprKind::Assert(test) => {
            check_as(checker, scope, test, BOOL);
            return (!is_constant(test, "false")).then(|| checker.store.named(UNIT, &[]));
        }
        ExprKind::Lazy(body) => {
            let result = element_of(checker, LAZY, value, expected);
            check(checker, scope, body, result);
        }
        ExprKind::Pack(module, signature) => {
            return Some(modules::pack(
                checker,
                scope,
                module,
                signature.as_ref(),
                expected,
            ));
        }
        ExprKind::Object(body) => return Some(classes::object(checker, scope, body)),
        ExprKind::New(path) => return Some(classes::new(checker, scope, path)),
        ExprKind::Send(object, method) => {
            return Some(classes::send(checker, scope, object, method));
        }
        ExprKind::SetVariable(path, new) => {
            classes::set_variable(checker, scope, path, new);
            return Some(checker.store.named(UNIT, &[]));
        }
        ExprKind::Override(changes) => {
            return Some(classes::copy(checker, scope, changes, value.span));
        }
        ExprKind::Constraint(inner, declared) => {
            return Some(constrained(checker, scope, inner, declared));
        }
        ExprKind::Coerce(inner, target) => {
            return Some(coercions::coerce(checker, scope, inner, target));
        }
        ExprKind::TailModCons(inner) => return type_of(checker, scope, inner, expected),
        ExprKind::NewTypes(names, inner) => {
            return Some(with_new_types(checker, scope, names, |checker, scope| {
                infer(checker, scope, inner)
            }));
        }
        ExprKind::BindingOperators(bindings, body) => {
            applications::binding_operators(checker, scope, value, bindings, body, expected)
        }
        ExprKind::Extension(node) => return Some(extension(checker, scope, node, value)),
    }
    None
}

fn is_constant(value: &Expr, name: &str) -> bool {
    matches!(&*value.bare().kind, ExprKind::Constructor(path, None) if &*path.name == name)
}

pub fn name(checker: &mut Checker<'_>, scope: Scope, path: &Path) -> Ty {
    let Some(Item::Value(scheme, kind)) = lookup::find(checker, scope, Space::Value, path) else {
        return UNKNOWN;
    };
    let definition = &mut checker.text.definition;
    let is_own_name = |(name, ty): &(Name, Ty)| *name == path.name && *ty == scheme;
    definition.names_itself |=
        path.modules.is_empty() && definition.shadowing.iter().any(is_own_name);
    let ty = match (&mut checker.text.parameters, kind) {
        (Some(shared), ValueKind::Parameter) => shared.copy(checker.store, scheme),
        _ => instantiate(checker.store, scheme),
    };
    specialize(checker.store, ty)
}

fn constrained(checker: &mut Checker<'_>, scope: Scope, inner: &Expr, declared: &ast::Type) -> Ty {
    if let TypeKind::NewTypes(names, body) = &*declared.kind {
        return with_new_types(checker, scope, names, |checker, scope| {
            let ty = written::under_quantifier(checker, |checker| {
                written::translate(checker, scope, body)
            });
            applications::argument(checker, scope, inner, ty);
            ty
        });
    }
    let ty = written::translate(checker, scope, declared);
    applications::polymorphic_argument(checker, scope, inner, ty);
    specialize(checker.store, ty)
}

/// Does `work` with some types that are abstract inside it, and variables in the type that it gives.
fn with_new_types(
    checker: &mut Checker<'_>,
    scope: Scope,
    names: &[Name],
    work: impl FnOnce(&mut Checker<'_>, Scope) -> Ty,
) -> Ty {
    let mut inner = checker.scopes.inner(scope);
    let mut variables = Vec::new();
    for name in names {
        let id = checker.store.declare(name.clone(), &[]);
        inner = checker
            .scopes
            .add(inner, Space::Type, name.clone(), Item::Declared(id));
        variables.push((id, checker.store.make(Node::Variable(Some(name.clone())))));
    }
    let declared = checker.store.progress.declared.len();
    let outer = checker.store.progress.level;
    let ty = checker.deeper(|checker| {
        let ty = work(checker, inner);
        copy::expand_local(checker.store, ty, declared);
        ty
    });
    let ty = copy::replacing(checker.store, ty, |store, part| match store.node(part) {
        Node::Named(id, _)
            if let Some(&(_, variable)) = variables.iter().find(|(each, _)| each == id) =>
        {
            Some(variable)
        }
        Node::Variable(_) => Some(part),
        node => (node.is_flexible() && store.level(part) <= outer).then_some(part),
    });
    for variable in checker.store.flexible_parts(&[ty]) {
        super::types::levels::lower(checker.store, variable, outer);
    }
    ty
}

fn extension(
    checker: &mut Checker<'_>,
    scope: Scope,
    node: &ast::ExtensionNode,
    value: &Expr,
) -> Ty {
    let id = match &*node.name {
        "extension_constructor" | "ocaml.extension_constructor" => EXTENSION_CONSTRUCTOR,
        "expect" | "expect_exact" => UNIT,
        "expect.output" => STRING,
        "atomic.loc" | "ocaml.atomic.loc" if let Some(field) = node.only_expression() => {
            let held = infer(checker, scope, field);
            return checker.store.named(ATOMIC_LOCATION, &[held]);
        }
        "here" => {
            let library = [crate::ocaml::library::ROOT.into(), "Lexing".into()];
            return infer(
                checker,
                scope,
                &Expr::name_in(&library, "dummy_pos", value.span),
            );
        }
        _ => return UNKNOWN,
    };
    checker.store.named(id, &[])
}
