//! Compilation units: resolving one when it is first looked into, and noting which others it needs.

use super::items::Structure;
use super::scope::{Entry, Layer, Module, Scope, Signature, Space, Table, View};
use super::tree::{Access, Constructor, Item};
use super::{Resolved, Resolver, Text, lookup, signatures};
use crate::ocaml::inference;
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

pub struct ResolvedUnit {
    pub items: Vec<Item>,
    pub links: Links,
    pub(super) view: View,
}

/// The scope that the current text starts in.
pub fn initial_scope(resolver: &mut Resolver<'_>, span: Span) -> Resolved<Scope> {
    let (for_programs, for_library) = match &resolver.environment.initial_scopes {
        Some(scopes) => scopes.clone(),
        None => standard_scopes(resolver)?,
    };
    let mut scope = if resolver.in_standard_library() {
        for_library
    } else {
        for_programs
    }
    .inner(Layer::TopLevel);
    let unit = resolver.text.unit;
    let mut shadowed = Vec::new();
    for name in resolver.project.opens(unit) {
        let names: Vec<Name> = name.split('.').map(Name::from).collect();
        let module = lookup::module_at(resolver, &scope, &names, span)?;
        let opened = lookup::contents(resolver, &module, span)?;
        for (space, name, _) in opened.rows() {
            if space == Space::Module
                && let Some(sibling) = resolver.project.wrapped_sibling(unit, &name)
            {
                shadowed.push((name, sibling));
            }
        }
        scope.open(opened);
    }
    if !shadowed.is_empty() {
        scope.open(aliases(shadowed));
    }
    Ok(scope)
}

/// Types `Stdlib`, which every other file starts with open.
fn standard_scopes(resolver: &mut Resolver<'_>) -> Resolved<(Scope, Scope)> {
    let predefined = Rc::new(Table::default());
    let exceptions = Rc::new(Table::default());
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
    exceptions.add(Space::Field, "contents".into(), Entry::Shape(0));
    let mut scope = Scope::default();
    scope.open(View::of(predefined));
    scope.open(View::of(exceptions.clone()));
    resolver.environment.initial_scopes = Some((scope.clone(), scope.clone()));

    let unit = resolver.project.standard_library();
    let values = view(resolver, unit, Span::default())?;
    // The library's modules are not in the initial scope, so that the program's own can take their names.
    let whole = Rc::new(Table::new(true));
    for (space, name, entry) in exceptions.rows().chain(values.table.rows()) {
        whole.add(space, name, entry);
    }
    for (name, member) in resolver.project.standard_modules() {
        whole.add(
            Space::Module,
            name,
            Entry::Module(Module::Unit(member, None)),
        );
    }
    if let Some(typed) = resolver.environment.units.get_mut(&unit) {
        typed.view.table = whole;
    }
    let mut scopes = (scope.clone(), scope);
    scopes.0.open(values.clone());
    scopes.1.open(View {
        shows_private: true,
        ..values
    });
    resolver.environment.initial_scopes = Some(scopes.clone());
    Ok(scopes)
}

/// What a unit shows to others. `span` is where it is named.
pub fn view(resolver: &mut Resolver<'_>, unit: UnitId, span: Span) -> Resolved<View> {
    if let Some(typed) = resolver.environment.units.get(&unit) {
        return Ok(typed.view.clone());
    }
    if let Some(first) = resolver.reading.iter().position(|&each| each == unit) {
        return Err(cycle(resolver, first, span));
    }
    let text = inference::text_of(&mut resolver.checker(), unit, span)?;
    resolver.reading.push(unit);
    let context = Text::new(unit, resolver.project.origin(unit));
    let typed = resolver.with_text(context, |resolver| with_stack(|| define(resolver, text)));
    resolver.reading.pop();
    let ((items, view), links) =
        typed.inspect_err(|_| resolver.environment.inference.forget(unit))?;
    let view = View {
        unit: Some(unit),
        ..view
    };
    resolver.environment.units.insert(
        unit,
        ResolvedUnit {
            items,
            links,
            view: view.clone(),
        },
    );
    Ok(view)
}

fn cycle(resolver: &Resolver<'_>, first: usize, span: Span) -> Problem {
    let members = resolver.reading[first..]
        .iter()
        .chain(&resolver.reading[first..=first]);
    let names: Vec<&str> = members
        .map(|&unit| &**resolver.project.name(unit))
        .collect();
    let message = format!(
        "`{}` needs itself, through a cycle of modules: {}",
        names[0],
        names.join(" -> ")
    );
    Problem::new(span, message).help("move what they share into a module of its own")
}

fn aliases(members: Vec<(Name, UnitId)>) -> View {
    let table = Table::default();
    for (name, member) in members {
        let module = Module::Unit(member, None);
        table.add(Space::Module, name, Entry::Module(module));
    }
    View::of(table.into())
}

fn define(resolver: &mut Resolver<'_>, text: UnitText) -> Resolved<(Vec<Item>, View)> {
    match text {
        UnitText::Aliases(members) => Ok((Vec::new(), aliases(members))),
        UnitText::Source {
            implementation,
            interface,
            span,
        } => {
            let scope = initial_scope(resolver, span)?;
            let (items, whole) = match implementation {
                Some(implementation) => structure(resolver, &scope, &implementation)?,
                None => (
                    Vec::new(),
                    Module::Value(
                        Access::Missing(resolver.project.name(resolver.text.unit).clone()),
                        Signature::Unknown,
                    ),
                ),
            };
            let shown = match interface {
                Some(interface) => {
                    let signature = signatures::specifications(resolver, &scope, &interface)?;
                    signatures::constrain(resolver, whole, &signature, span)?
                }
                None => whole,
            };
            Ok((items, lookup::contents(resolver, &shown, span)?))
        }
    }
}

fn structure(
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    items: &[ast::Item],
) -> Resolved<(Vec<Item>, Module)> {
    let mut structure = Structure::new(resolver, scope.clone());
    structure.note_scope(Span::default());
    structure.add_all(resolver, items)?;
    Ok((structure.items, Module::Structure(structure.exports)))
}

/// Notes that the current text names a unit in code.
pub fn mention(resolver: &mut Resolver<'_>, unit: UnitId) {
    if resolver.project.origin(unit) == Origin::Library {
        resolver.environment.has_exit_work |= &**resolver.project.name(unit) == "Format";
        return;
    }
    resolver.text.links.mentioned.insert(unit);
    if resolver.project.legacy().starts_units_when_named
        && !resolver.text.fresh_mentions.contains(&unit)
    {
        resolver.text.fresh_mentions.push(unit);
    }
}

/// Notes that the current text uses something at run time, which it found in the unit `through`.
pub fn note_use(resolver: &mut Resolver<'_>, access: &Access, through: Option<UnitId>) {
    let owner = access
        .root()
        .and_then(|binding| resolver.environment.binding(binding).unit);
    resolver
        .text
        .links
        .used
        .extend(owner.into_iter().chain(through));
}
