//! Compilation units: elaborating one when it is first looked into, and noting which others it needs.

use super::items::Structure;
use super::scope::{Entry, Exports, Layer, Module, Scope, Signature, Space, View};
use super::tree::{Access, Constructor, Item};
use super::{Elaborated, Elaborator, lookup, signatures};
use crate::ocaml::inference;
use crate::ocaml::names::{self, Viewpoint};
use crate::ocaml::program::ShapeId;
use crate::ocaml::project::{UnitId, UnitText};
use crate::ocaml::syntax::ast::{self, Name};
use crate::ocaml::value::{FAILURE, PREDEFINED};
use crate::source::{Origin, Problem, Span, with_stack};
use std::collections::BTreeSet;
use std::rc::Rc;

/// What some text needs of other units.
#[derive(Default)]
pub struct Links {
    /// The units that this one names, if only in a type. They come before it in the linker's order.
    pub mentioned: BTreeSet<UnitId>,
    /// The units whose values this one uses, which the linker must include.
    pub used: BTreeSet<UnitId>,
}

pub struct ElaboratedUnit {
    pub items: Vec<Item>,
    pub links: Links,
    pub(super) view: View,
}

/// The scope that the current text starts in.
pub fn initial_scope(elaborator: &mut Elaborator<'_>, span: Span) -> Elaborated<Scope> {
    let (for_programs, for_library) = match &elaborator.environment.initial_scopes {
        Some(scopes) => scopes.clone(),
        None => standard_scopes(elaborator)?,
    };
    let mut scope = if elaborator.in_standard_library() {
        for_library
    } else {
        for_programs
    }
    .inner(Layer::TopLevel);
    names::open_by_flags(elaborator, &mut scope, span)?;
    Ok(scope)
}

/// Elaborates `Stdlib`, which every other file starts with open.
fn standard_scopes(elaborator: &mut Elaborator<'_>) -> Elaborated<(Scope, Scope)> {
    let predefined = Rc::new(Exports::default());
    let exceptions = Rc::new(Exports::default());
    for &(tag, name, arity) in PREDEFINED {
        if tag.0 < FAILURE.0 {
            predefined.add(
                Space::Constructor,
                name.into(),
                Entry::Constructor(Constructor::Variant(tag)),
            );
            continue;
        }
        let entry = Entry::Constructor(Constructor::Extension {
            access: Access::Predefined(tag),
            arity,
        });
        exceptions.add(Space::Constructor, name.into(), entry.clone());
        exceptions.add(Space::Exception, name.into(), entry);
    }
    exceptions.add(
        Space::Field,
        "contents".into(),
        Entry::Shape(ShapeId::of_tag(crate::ocaml::value::REF)),
    );
    let mut scope = Scope::default();
    scope.open(View::of(predefined));
    scope.open(View::of(exceptions.clone()));
    elaborator.environment.initial_scopes = Some((scope.clone(), scope.clone()));

    let unit = elaborator.project.standard_library();
    let values = view(elaborator, unit, Span::default())?;
    // The library's modules are not in the initial scope, so that the program's own can take their names.
    let whole = Rc::new(Exports::new(true));
    for (space, name, entry) in exceptions.rows().chain(values.table.rows()) {
        whole.add(space, name, entry);
    }
    for (name, member) in elaborator.project.standard_modules() {
        whole.add(
            Space::Module,
            name,
            Entry::Module(Module::Unit(member, None)),
        );
    }
    if let Some(elaborated) = elaborator.environment.units.get_mut(&unit) {
        elaborated.view.table = whole;
    }
    let mut scopes = (scope.clone(), scope);
    scopes.0.open(values.clone());
    scopes.1.open(View {
        shows_private: true,
        ..values
    });
    elaborator.environment.initial_scopes = Some(scopes.clone());
    Ok(scopes)
}

/// What a unit shows to others. `span` is where it is named.
pub fn view(elaborator: &mut Elaborator<'_>, unit: UnitId, span: Span) -> Elaborated<View> {
    if let Some(elaborated) = elaborator.environment.units.get(&unit) {
        return Ok(elaborated.view.clone());
    }
    if let Some(first) = elaborator.reading.iter().position(|&each| each == unit) {
        return Err(cycle(elaborator, first, span));
    }
    let (text, findings) = inference::text_of(&mut elaborator.checker(), unit, span)?;
    elaborator.reading.push(unit);
    let viewpoint = Viewpoint::new(unit, elaborator.project.origin(unit));
    let elaborated = elaborator.with_text(viewpoint, findings, |elaborator| {
        with_stack(|| define(elaborator, text))
    });
    elaborator.reading.pop();
    let ((items, view), links) = elaborated.inspect_err(|_| {
        elaborator.environment.inference.forget(unit);
        elaborator.environment.texts.forget(unit);
    })?;
    let view = View {
        unit: Some(unit),
        ..view
    };
    elaborator.environment.units.insert(
        unit,
        ElaboratedUnit {
            items,
            links,
            view: view.clone(),
        },
    );
    Ok(view)
}

fn cycle(elaborator: &Elaborator<'_>, first: usize, span: Span) -> Problem {
    let members = elaborator.reading[first..]
        .iter()
        .chain(&elaborator.reading[first..=first]);
    let names: Vec<&str> = members
        .map(|&unit| &**elaborator.project.name(unit))
        .collect();
    let message = format!(
        "`{}` needs itself, through a cycle of modules: {}",
        names[0],
        names.join(" -> ")
    );
    Problem::new(span, message).help("move what they share into a module of its own")
}

pub fn aliases(members: Vec<(Name, UnitId)>) -> View {
    let table = Exports::default();
    for (name, member) in members {
        let module = Module::Unit(member, None);
        table.add(Space::Module, name, Entry::Module(module));
    }
    View::of(table.into())
}

fn define(elaborator: &mut Elaborator<'_>, text: UnitText) -> Elaborated<(Vec<Item>, View)> {
    match text {
        UnitText::Aliases(members) => Ok((Vec::new(), aliases(members))),
        UnitText::Source {
            implementation,
            interface,
            span,
        } => {
            let scope = initial_scope(elaborator, span)?;
            let (items, whole) = match implementation {
                Some(implementation) => structure(elaborator, &scope, &implementation)?,
                None => (
                    Vec::new(),
                    Module::Value(
                        Access::Missing(elaborator.project.name(elaborator.viewpoint.unit).clone()),
                        Signature::Unknown,
                    ),
                ),
            };
            let shown = match interface {
                Some(interface) => {
                    let signature = signatures::specifications(elaborator, &scope, &interface)?;
                    signatures::constrain(elaborator, whole, &signature, span)?
                }
                None => whole,
            };
            Ok((items, lookup::contents(elaborator, &shown, span)?))
        }
    }
}

fn structure(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    items: &[ast::Item],
) -> Elaborated<(Vec<Item>, Module)> {
    let mut structure = Structure::new(elaborator, scope.clone());
    structure.note_scope(Span::default());
    structure.add_all(elaborator, items)?;
    Ok((structure.items, Module::Structure(structure.exports)))
}

/// Notes that the current text names a unit in code.
pub fn mention(elaborator: &mut Elaborator<'_>, unit: UnitId) {
    if elaborator.project.origin(unit) == Origin::Library {
        elaborator.environment.has_exit_work |= &**elaborator.project.name(unit) == "Format";
        return;
    }
    elaborator.text.links.mentioned.insert(unit);
    if elaborator.project.legacy().starts_units_when_named
        && !elaborator.text.fresh_mentions.contains(&unit)
    {
        elaborator.text.fresh_mentions.push(unit);
    }
}

/// Notes that the current text uses something at run time, which it found in the unit `through`.
pub fn note_use(elaborator: &mut Elaborator<'_>, access: &Access, through: Option<UnitId>) {
    let owner = access
        .root()
        .and_then(|binding| elaborator.environment.binding(binding).unit);
    elaborator
        .text
        .links
        .used
        .extend(owner.into_iter().chain(through));
}
