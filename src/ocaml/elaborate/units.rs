//! Compilation units: elaborating one when it is first looked into, and noting which others it needs.

use super::deferred::{self, DefinitionId};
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
use rustc_hash::FxHashSet;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

/// What some text needs of other units.
#[derive(Default)]
pub struct Links {
    /// The units that this one names, if only in a type. They come before it in the linker's order.
    pub mentioned: BTreeSet<UnitId>,
    /// The units whose values this one uses, which the linker must include.
    pub used: BTreeSet<UnitId>,
    /// The deferred definitions that it uses.
    pub(super) definitions: BTreeSet<DefinitionId>,
}

pub struct ElaboratedUnit {
    pub items: RefCell<Rc<[Item]>>,
    pub links: Links,
    pub(super) view: View,
    /// The primitives that it shows as `external`. The compiler puts those in place, so using one links nothing.
    pub(super) inlined: FxHashSet<Name>,
}

/// The scope that the current text starts in.
pub fn initial_scope(elaborator: &mut Elaborator<'_>, span: Span) -> Elaborated<Scope> {
    let (for_programs, for_library) = match &elaborator.environment.initial_scopes {
        Some(scopes) => scopes.clone(),
        None => standard_scopes(elaborator)?,
    };
    let mut scope = if elaborator.in_built_in_library() {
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

    let built_in = elaborator
        .project
        .built_in_module("Stdlib")
        .expect("the library has it");
    let mut scopes = (scope.clone(), scope);
    scopes.1.open(View {
        shows_private: true,
        ..stdlib(elaborator, built_in, &exceptions)?
    });
    elaborator.environment.initial_scopes = Some(scopes.clone());
    let values = match elaborator.project.standard_library() {
        unit if unit == built_in => View {
            shows_private: false,
            ..scopes.1.opened().next().cloned().unwrap_or_default()
        },
        installed => stdlib(elaborator, installed, &exceptions)?,
    };
    scopes.0.open(values);
    elaborator.environment.initial_scopes = Some(scopes.clone());
    elaborator.environment.computed = Some(lookup::library_value(
        elaborator,
        "Stdlib",
        "_computed",
        Span::default(),
    )?);
    Ok(scopes)
}

/// Gives the values of a `Stdlib`. Its modules are not among those, so that the program's own can take their names. They
/// are added here to what the unit shows when it is named.
fn stdlib(elaborator: &mut Elaborator<'_>, unit: UnitId, exceptions: &Exports) -> Elaborated<View> {
    let values = view(elaborator, unit, Span::default())?;
    let whole = Rc::new(Exports::new(
        elaborator.project.origin(unit) == Origin::Library,
    ));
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
    Ok(values)
}

fn inlined(text: &UnitText) -> FxHashSet<Name> {
    let UnitText::Source {
        implementation,
        interface,
        ..
    } = text
    else {
        return FxHashSet::default();
    };
    let specified = interface.iter().flatten().filter_map(|each| match each {
        ast::Specification::Value(description) => Some(description),
        _ => None,
    });
    let defined = implementation
        .iter()
        .flatten()
        .filter_map(|item| match &item.kind {
            ast::ItemKind::External(description) if interface.is_none() => Some(description),
            _ => None,
        });
    let is_inlined = |description: &&ast::ValueDescription| {
        description
            .primitive
            .as_ref()
            .is_some_and(|name| name.starts_with('%'))
    };
    specified
        .chain(defined)
        .filter(is_inlined)
        .map(|description| description.name.clone())
        .collect()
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
    let inlined = inlined(&text);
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
            items: RefCell::new(items.into()),
            links,
            view: view.clone(),
            inlined,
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
                    let prefix = elaborator.project.qualifier(elaborator.viewpoint.unit);
                    signatures::constrain_at(elaborator, whole, &signature, &prefix, span)?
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
    structure.deferred_path = elaborator
        .viewpoint
        .origin
        .is_standard_library()
        .then(Name::default);
    structure.note_scope(Span::default());
    structure.add_all(elaborator, items)?;
    Ok((structure.items, Module::Structure(structure.exports)))
}

/// Notes that the current text names a unit in code.
pub fn mention(elaborator: &mut Elaborator<'_>, unit: UnitId) {
    if elaborator.project.origin(unit).is_standard_library() {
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

/// Notes that the linker must include the unit `through`, and the one that has what was found there.
pub fn note_link(elaborator: &mut Elaborator<'_>, access: &Access, through: Option<UnitId>) {
    let source = access
        .root()
        .map(|binding| elaborator.environment.binding(binding));
    // A deferred definition is a constant, which needs nothing of its unit.
    let owner = source
        .filter(|source| source.definition.is_none())
        .and_then(|source| source.unit);
    elaborator
        .text
        .links
        .used
        .extend(owner.into_iter().chain(through));
}

/// Notes that the current text uses something at run time, which it found in the unit `through`.
pub fn note_use(
    elaborator: &mut Elaborator<'_>,
    access: &Access,
    through: Option<UnitId>,
) -> Elaborated {
    note_link(elaborator, access, through);
    let Some(root) = access.root() else {
        return Ok(());
    };
    for (stand_in, is_used) in &mut elaborator.text.stand_ins {
        *is_used |= *stand_in == root;
    }
    let source = elaborator.environment.binding(root);
    let (unit, definition) = (source.unit, source.definition);
    definition.map_or(Ok(()), |definition| {
        deferred::demand(elaborator, definition)
    })?;
    // A unit that is still being read may have more effects to come, and whoever uses it later finds them all.
    match unit.filter(|unit| !elaborator.reading.contains(unit)) {
        Some(unit) => deferred::demand_effects(elaborator, unit),
        None => Ok(()),
    }
}
