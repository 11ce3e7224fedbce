//! Compilation units: typing one when it is first looked into, and noting which others it needs.

use super::items::Structure;
use super::scope::{Entry, Layer, Module, Scope, Signature, Space, Table, View};
use super::tree::{Access, Constructor, Item};
use super::{Text, Typed, Typer, lookup, signatures};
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
    /// Those that it names, if only in a type. They come before it in the linker's order.
    pub mentioned: BTreeSet<UnitId>,
    /// Those whose values it uses, which the linker must include.
    pub used: BTreeSet<UnitId>,
}

pub struct TypedUnit {
    pub items: Vec<Item>,
    pub links: Links,
    pub(super) view: View,
}

/// The scope that the current text starts in.
pub fn initial_scope(typer: &mut Typer<'_>, span: Span) -> Typed<Scope> {
    let (for_programs, for_library) = match &typer.environment.initial_scopes {
        Some(scopes) => scopes.clone(),
        None => standard_scopes(typer)?,
    };
    let mut scope = if typer.in_standard_library() {
        for_library
    } else {
        for_programs
    }
    .inner(Layer::TopLevel);
    let unit = typer.text.unit;
    let mut shadowed = Vec::new();
    for name in typer.project.opens(unit) {
        let names: Vec<Name> = name.split('.').map(Name::from).collect();
        let module = lookup::module_at(typer, &scope, &names, span)?;
        let opened = lookup::contents(typer, &module, span)?;
        for (space, name, _) in opened.rows() {
            if space == Space::Module
                && let Some(sibling) = typer.project.wrapped_sibling(unit, &name)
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
fn standard_scopes(typer: &mut Typer<'_>) -> Typed<(Scope, Scope)> {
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
    typer.environment.initial_scopes = Some((scope.clone(), scope.clone()));

    let unit = typer.project.standard_library();
    let values = view(typer, unit, Span::default())?;
    // The library's modules are not in the initial scope, so that the program's own can take their names.
    let whole = Rc::new(Table::new(true));
    for (space, name, entry) in exceptions.rows().chain(values.table.rows()) {
        whole.add(space, name, entry);
    }
    for (name, member) in typer.project.standard_modules() {
        whole.add(
            Space::Module,
            name,
            Entry::Module(Module::Unit(member, None)),
        );
    }
    if let Some(typed) = typer.environment.units.get_mut(&unit) {
        typed.view.table = whole;
    }
    let mut scopes = (scope.clone(), scope);
    scopes.0.open(values.clone());
    scopes.1.open(View {
        shows_private: true,
        ..values
    });
    typer.environment.initial_scopes = Some(scopes.clone());
    Ok(scopes)
}

/// What a unit shows to others. `span` is where it is named.
pub fn view(typer: &mut Typer<'_>, unit: UnitId, span: Span) -> Typed<View> {
    if let Some(typed) = typer.environment.units.get(&unit) {
        return Ok(typed.view.clone());
    }
    if let Some(first) = typer.reading.iter().position(|&each| each == unit) {
        return Err(cycle(typer, first, span));
    }
    let text = inference::text_of(&mut typer.checker(), unit, span)?;
    typer.reading.push(unit);
    let context = Text::new(unit, typer.project.origin(unit));
    let typed = typer.with_text(context, |typer| with_stack(|| define(typer, text)));
    typer.reading.pop();
    let ((items, view), links) = typed.inspect_err(|_| typer.environment.inference.forget(unit))?;
    let view = View {
        unit: Some(unit),
        ..view
    };
    typer.environment.units.insert(
        unit,
        TypedUnit {
            items,
            links,
            view: view.clone(),
        },
    );
    Ok(view)
}

fn cycle(typer: &Typer<'_>, first: usize, span: Span) -> Problem {
    let members = typer.reading[first..]
        .iter()
        .chain(&typer.reading[first..=first]);
    let names: Vec<&str> = members.map(|&unit| &**typer.project.name(unit)).collect();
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

fn define(typer: &mut Typer<'_>, text: UnitText) -> Typed<(Vec<Item>, View)> {
    match text {
        UnitText::Aliases(members) => Ok((Vec::new(), aliases(members))),
        UnitText::Source {
            implementation,
            interface,
            span,
        } => {
            let scope = initial_scope(typer, span)?;
            let (items, whole) = match implementation {
                Some(implementation) => structure(typer, &scope, &implementation)?,
                None => (
                    Vec::new(),
                    Module::Value(
                        Access::Missing(typer.project.name(typer.text.unit).clone()),
                        Signature::Unknown,
                    ),
                ),
            };
            let shown = match interface {
                Some(interface) => {
                    let signature = signatures::specifications(typer, &scope, &interface)?;
                    signatures::constrain(typer, whole, &signature, span)?
                }
                None => whole,
            };
            Ok((items, lookup::contents(typer, &shown, span)?))
        }
    }
}

fn structure(
    typer: &mut Typer<'_>,
    scope: &Scope,
    items: &[ast::Item],
) -> Typed<(Vec<Item>, Module)> {
    let mut structure = Structure::new(typer, scope.clone());
    structure.note_scope(Span::default());
    structure.add_all(typer, items)?;
    Ok((structure.items, Module::Structure(structure.exports)))
}

/// Notes that the current text names a unit in code.
pub fn mention(typer: &mut Typer<'_>, unit: UnitId) {
    if typer.project.origin(unit) == Origin::Library {
        typer.environment.has_exit_work |= &**typer.project.name(unit) == "Format";
        return;
    }
    typer.text.links.mentioned.insert(unit);
    if typer.project.legacy().starts_units_when_named && !typer.text.fresh_mentions.contains(&unit)
    {
        typer.text.fresh_mentions.push(unit);
    }
}

/// Notes that the current text uses something at run time, which it found in the unit `through`.
pub fn note_use(typer: &mut Typer<'_>, access: &Access, through: Option<UnitId>) {
    let owner = access
        .root()
        .and_then(|binding| typer.environment.binding(binding).unit);
    typer
        .text
        .links
        .used
        .extend(owner.into_iter().chain(through));
}
