//! `external` declarations. Each means an instruction of the machine, a value of the built-in library, a call of
//! C, or a stop.

use super::deferred::{self, definition_of};
use super::expressions::expression;
use super::foreign::Stub;
use super::items::Structure;
use super::scope::{Entry, Scope, Space};
use super::tree::{Access, BindingId, Expr, ExprKind, Item, ItemKind};
use super::{Elaborated, Elaborator, lookup, written_types};
use crate::ocaml::syntax::ast::{self, Label, Name, TypeKind, ValueDescription};
use crate::source::{Origin, Problem, Span};

pub struct External {
    pub name: Name,
    primitive: Name,
    /// The label of each parameter.
    labels: Vec<Label>,
    /// The module and the name of the library's value that stands for the primitive, if one does.
    meaning: Option<(Name, Name)>,
    stub: Option<Stub>,
    span: Span,
}

impl External {
    fn has_labels(&self) -> bool {
        self.labels.iter().any(|label| *label != Label::Positional)
    }
}

/// The names of the types of a function's parameters and of its result. `*` stands for a tuple.
fn type_names(declared: &ast::Type) -> Vec<&str> {
    fn name(written: &ast::Type) -> &str {
        match &*written.kind {
            TypeKind::Named(path, _) => &path.path.name,
            TypeKind::Tuple(_) => "*",
            _ => "",
        }
    }
    match &*declared.kind {
        TypeKind::Arrow(parameters, result) => parameters
            .iter()
            .map(|(_, each)| each)
            .chain([result])
            .map(name)
            .collect(),
        TypeKind::Forall(_, inner) => type_names(inner),
        _ => Vec::new(),
    }
}

fn labels(declared: &ast::Type) -> Vec<Label> {
    match &*declared.kind {
        TypeKind::Arrow(parameters, _) => {
            parameters.iter().map(|(label, _)| label.clone()).collect()
        }
        TypeKind::Forall(_, inner) => labels(inner),
        _ => Vec::new(),
    }
}

fn meaning(
    elaborator: &Elaborator<'_>,
    primitive: &str,
    declared: &ast::Type,
) -> Option<(Name, Name)> {
    let found = elaborator
        .project
        .externals()
        .find(primitive, &type_names(declared));
    let is_in_obj = &**elaborator.project.name(elaborator.viewpoint.unit) == "Obj";
    match elaborator.viewpoint.origin {
        Origin::Library => None,
        // Outside `Obj`, the standard library gives a value another type only where cekr lays the two out alike.
        Origin::Standard if primitive == "%identity" && !is_in_obj => {
            found.or(Some(("Stdlib".into(), "_identity".into())))
        }
        _ => found,
    }
}

pub fn declare(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    description: &ValueDescription,
    span: Span,
) -> Elaborated {
    let ValueDescription {
        name,
        declared,
        primitive,
        ..
    } = description;
    let Some(primitive) = primitive.clone() else {
        return Err(Problem::new(
            span,
            "syntax error: an `external` needs `=` and the name of a primitive",
        ));
    };
    written_types::visit(elaborator, &structure.scope, declared);
    // `__LOC__` and its kin have a value only where they are used.
    if primitive.starts_with("%loc_") {
        structure.define(
            Space::Value,
            name.clone(),
            Entry::Value(Access::Missing(name.clone())),
        );
        return Ok(());
    }
    let meaning = meaning(elaborator, &primitive, declared);
    let calls_c = meaning.is_none()
        && !elaborator.viewpoint.origin.is_standard_library()
        && !elaborator.project.legacy().has_only_files
        && Stub::can_be_called(description);
    let external = External {
        stub: calls_c.then(|| Stub {
            description: description.clone(),
            scope: structure.scope.clone(),
        }),
        name: name.clone(),
        primitive,
        labels: labels(declared),
        meaning,
        span,
    };
    let origin = elaborator.viewpoint.origin;
    let has_steps = elaborator.project.legacy().steps_in_externals
        && !origin.is_standard_library()
        && (external.meaning.is_none() || external.has_labels());
    if origin == Origin::Typed || has_steps {
        let binding = elaborator.binding(name.clone());
        structure
            .items
            .extend(define(elaborator, &external, binding)?);
        structure.define(
            Space::Value,
            name.clone(),
            Entry::Value(Access::Binding(binding)),
        );
    } else {
        deferred::add_external(elaborator, structure, external);
    }
    Ok(())
}

/// The items that give `binding` the value of an external.
pub fn define(
    elaborator: &mut Elaborator<'_>,
    external: &External,
    binding: BindingId,
) -> Elaborated<Vec<Item>> {
    let span = external.span;
    elaborator.note_mixed_types();
    if let Some(stub) = &external.stub {
        return define_stub(elaborator, external, stub, binding);
    }
    let mut items = Vec::new();
    let plain = match &external.meaning {
        Some((module, name)) => lookup::library_value(elaborator, module, name, span)?,
        None => {
            let binding = match external.has_labels() {
                true => elaborator.binding(external.name.clone()),
                false => binding,
            };
            let kind = ItemKind::External {
                binding,
                primitive: external.primitive.clone(),
                arity: external.labels.len(),
                is_built_in: elaborator.in_built_in_library(),
            };
            items.push(Item { kind, span });
            Access::Binding(binding)
        }
    };
    if external.has_labels() {
        let mut scope = Scope::default();
        scope.add(Space::Value, external.name.clone(), Entry::Value(plain));
        let wrapper = with_labels(external, span, |arguments| arguments);
        items.push(definition_of(
            binding,
            expression(elaborator, &scope, &wrapper)?,
        ));
    } else if external.meaning.is_some() {
        items.push(definition_of(
            binding,
            Expr::new(ExprKind::Value(plain), span),
        ));
    }
    Ok(items)
}

/// The library's caller of a C function takes the arguments as an array.
fn define_stub(
    elaborator: &mut Elaborator<'_>,
    external: &External,
    stub: &Stub,
    binding: BindingId,
) -> Elaborated<Vec<Item>> {
    let caller = elaborator.binding("%caller".into());
    let mut scope = Scope::default();
    scope.add(
        Space::Value,
        external.name.clone(),
        Entry::Value(Access::Binding(caller)),
    );
    // The user's call is the step that `why` and a backtrace name, so the wrapper has no place in their source.
    let nowhere = Span::default();
    let wrapper = with_labels(external, nowhere, |arguments| {
        vec![ast::Expr::new(ast::ExprKind::Array(arguments), nowhere)]
    });
    Ok(vec![
        definition_of(caller, stub.caller(elaborator, external.span)?),
        definition_of(binding, expression(elaborator, &scope, &wrapper)?),
    ])
}

/// A primitive takes its arguments by position. This is `fun ~a b -> name a b`, with the arguments that `pass` makes of those.
fn with_labels(
    external: &External,
    span: Span,
    pass: impl FnOnce(Vec<ast::Expr>) -> Vec<ast::Expr>,
) -> ast::Expr {
    let names: Vec<Name> = (0..external.labels.len())
        .map(|index| format!("%argument{index}").into())
        .collect();
    let parameters = external
        .labels
        .iter()
        .zip(&names)
        .map(|(label, name)| ast::Parameter {
            label: label.clone(),
            pattern: ast::Pattern::name(name.clone(), span),
            default: None,
        });
    let arguments = names.iter().map(|name| ast::Expr::name(name.clone(), span));
    let body = ast::Expr::call(
        ast::Expr::name(external.name.clone(), span),
        pass(arguments.collect()),
        span,
    );
    ast::Expr::new(
        ast::ExprKind::Function(parameters.collect(), ast::Body::Expr(body)),
        span,
    )
}
