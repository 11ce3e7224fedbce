//! Whether evaluating an expression could make something mutable, in which case its type is not generalized.

use super::findings::Finding;
use super::types::declaration::Definition;
use super::types::signature::{Item, Space, ValueKind};
use super::{Checker, lookup};
use crate::ocaml::syntax::ast::{
    self, Case, ClassField, Expr, ExprKind, ItemKind, ModuleExpr, ModuleKind, PatternKind,
};
use crate::source::with_stack;

/// The expression has been inferred, so it has its notes.
pub fn is_expansive(checker: &mut Checker<'_>, value: &Expr) -> bool {
    let finding = checker.text.findings.of(value.id).cloned();
    with_stack(|| match &*value.kind {
        ExprKind::Literal(_) | ExprKind::Name(_) | ExprKind::Function(..) => false,
        ExprKind::Constructor(_, argument) => any(checker, argument),
        ExprKind::Tuple(parts) => any(checker, parts),
        ExprKind::LabelledTuple(parts) => any(checker, parts.iter().map(|(_, part)| part)),
        ExprKind::List(heads, tail) => any(checker, heads.iter().chain(tail)),
        ExprKind::Array(elements) => !elements.is_empty(),
        ExprKind::Record(fields, base) => {
            let has_mutable = match finding {
                Some(Finding::Record(id))
                    if let Definition::Record(declared) =
                        &checker.store.declaration(id).definition =>
                {
                    let is_given = |name| fields.iter().any(|(path, _)| path.name == name);
                    declared
                        .iter()
                        .any(|field| field.is_mutable && is_given(field.name.clone()))
                }
                _ => true,
            };
            has_mutable || any(checker, fields.iter().map(|(_, value)| value).chain(base))
        }
        ExprKind::Field(inner, _)
        | ExprKind::Lazy(inner)
        | ExprKind::Assert(inner)
        | ExprKind::Constraint(inner, _)
        | ExprKind::Coerce(inner, _)
        | ExprKind::TailModCons(inner)
        | ExprKind::NewTypes(_, inner) => is_expansive(checker, inner),
        ExprKind::Apply(function, arguments) => {
            let waits =
                matches!(finding, Some(Finding::Arguments(arrangement)) if arrangement.omits_first);
            !(waits || is_raise(checker, function))
                || any(
                    checker,
                    arguments.iter().map(|(_, value)| value).chain([function]),
                )
        }
        ExprKind::Block(items, last) => any_item(checker, items) || is_expansive(checker, last),
        ExprKind::If(_, then, otherwise) => any(checker, otherwise.iter().chain([then])),
        ExprKind::Match(subject, cases) => {
            is_expansive(checker, subject)
                || cases.iter().any(|case| is_expansive_case(checker, case))
        }
        ExprKind::Pack(module, _) => is_expansive_module(checker, module),
        ExprKind::New(path) => !takes_arguments(checker, value, path),
        ExprKind::Object(body) => body.fields.iter().any(|field| match field {
            ClassField::Variable(member, value) => {
                member.is_mutable || is_expansive(checker, value)
            }
            ClassField::Initializer(action) => is_expansive(checker, action),
            ClassField::Inherit(..) => true,
            _ => false,
        }),
        _ => true,
    })
}

fn any<'e>(checker: &mut Checker<'_>, values: impl IntoIterator<Item = &'e Expr>) -> bool {
    values.into_iter().any(|value| is_expansive(checker, value))
}

fn meaning(checker: &mut Checker<'_>, node: &Expr, space: Space, path: &ast::Path) -> Option<Item> {
    lookup::find(
        checker,
        checker.text.findings.scope_of(node.id)?,
        space,
        path,
    )
}

fn is_raise(checker: &mut Checker<'_>, function: &Expr) -> bool {
    matches!(&*function.kind, ExprKind::Name(path) if path.name.starts_with("raise")
        && matches!(meaning(checker, function, Space::Value, path), Some(Item::Value(_, ValueKind::External(_)))))
}

fn takes_arguments(checker: &mut Checker<'_>, node: &Expr, path: &ast::Path) -> bool {
    let id = meaning(checker, node, Space::Class, path)
        .as_ref()
        .and_then(Item::id);
    id.is_some_and(|id| matches!(&checker.store.declaration(id).definition, Definition::Class(class) if !class.arguments.is_empty()))
}

fn is_expansive_case(checker: &mut Checker<'_>, case: &Case) -> bool {
    matches!(*case.pattern.kind, PatternKind::Exception(_))
        || any(checker, case.guard.iter().chain([&case.body]))
}

fn any_item(checker: &mut Checker<'_>, items: &[ast::Item]) -> bool {
    items.iter().any(|item| match &item.kind {
        ItemKind::Let { bindings, .. } => {
            any(checker, bindings.iter().map(|binding| &binding.value))
        }
        ItemKind::Module(_, module) | ItemKind::Open(module) | ItemKind::Include(module) => {
            is_expansive_module(checker, module)
        }
        ItemKind::Constructors(..) | ItemKind::Classes(_) | ItemKind::RecursiveModules(_) => true,
        _ => false,
    })
}

fn is_expansive_module(checker: &mut Checker<'_>, module: &ModuleExpr) -> bool {
    with_stack(|| match &*module.kind {
        ModuleKind::Path(_) | ModuleKind::Functor(..) => false,
        ModuleKind::Structure(items) => any_item(checker, items),
        ModuleKind::Constraint(inner, _) => is_expansive_module(checker, inner),
        ModuleKind::Unpack(value, ..) => is_expansive(checker, value),
        ModuleKind::Apply(..) => true,
    })
}
