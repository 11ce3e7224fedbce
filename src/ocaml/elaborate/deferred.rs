//! Definitions that are elaborated only once something uses them: all those at the top of the standard library's modules,
//! and every `external`. A program uses little of the library, so this keeps it small and quick to open.

use super::expressions::expression;
use super::items::Structure;
use super::scope::{Entry, Scope, Space};
use super::tree::{Access, Binding, BindingId, Item, ItemKind, Pattern, PatternKind};
use super::{Elaborated, Elaborator, Environment, Links, externals, lookup};
use crate::ocaml::inference::Findings;
use crate::ocaml::names::Viewpoint;
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::{self, ast};
use crate::source::{Name, Origin, Span, with_stack};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DefinitionId(pub(super) u32);

pub struct Definition {
    pub unit: UnitId,
    /// `A.B.`, inside those modules of the unit.
    pub path: Name,
    pub items: Vec<Item>,
    bindings: Vec<BindingId>,
    links: Links,
    /// `None` once elaboration has begun.
    source: Option<Source>,
}

enum Source {
    /// An item that is parsed again when it is needed, which takes less room than its tree.
    Item(Scope, Span),
    External(Box<externals::External>),
    /// A value of the built-in library that takes the place of the installed one's.
    BuiltIn(Name, Name),
}

/// The name of the binding that stands for an item which is there only for its effect.
const EFFECT: &str = "%effect";

fn add(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    names: &[Name],
    source: Source,
) -> DefinitionId {
    let id = DefinitionId(elaborator.environment.definitions.len() as u32);
    let mut bindings = Vec::new();
    for name in names {
        let binding = elaborator.binding(name.clone());
        elaborator.environment.bindings[binding.0 as usize].definition = Some(id);
        structure.define(
            Space::Value,
            name.clone(),
            Entry::Value(Access::Binding(binding)),
        );
        bindings.push(binding);
    }
    elaborator.environment.definitions.push(Definition {
        unit: elaborator.viewpoint.unit,
        path: structure.deferred_path.clone().unwrap_or_default(),
        items: Vec::new(),
        bindings,
        links: Links::default(),
        source: Some(source),
    });
    id
}

pub fn add_external(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    external: externals::External,
) {
    let names = [external.name.clone()];
    add(
        elaborator,
        structure,
        &names,
        Source::External(external.into()),
    );
}

/// The names that a pattern at the top of the library binds.
fn names_in(pattern: &ast::Pattern) -> Vec<Name> {
    match &*pattern.bare().kind {
        ast::PatternKind::Name(name) => vec![name.clone()],
        ast::PatternKind::Tuple(parts) => parts.iter().flat_map(names_in).collect(),
        _ => Vec::new(),
    }
}

/// Whether an item's effect only tells OCaml's own runtime of something.
fn is_for_the_runtime(elaborator: &Elaborator<'_>, span: Span) -> bool {
    let text = &elaborator.sources.file(span.file).bytes[span.range()];
    &**elaborator.project.name(elaborator.viewpoint.unit) == "Stdlib"
        || memchr::memmem::find(text, b"register_named_value").is_some()
}

/// Adds a `let` at the top of a module of the standard library, whose path is `path`.
pub fn add_values(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    path: &str,
    bindings: &[ast::Binding],
    span: Span,
) {
    let names: Vec<Name> = bindings
        .iter()
        .flat_map(|binding| names_in(&binding.pattern))
        .collect();
    let source = Source::Item(structure.scope.clone(), span);
    if names.is_empty() {
        if !is_for_the_runtime(elaborator, span) {
            let effect = add(elaborator, structure, &[EFFECT.into()], source);
            let effects = elaborator
                .environment
                .effects
                .entry(elaborator.viewpoint.unit);
            effects.or_default().push(effect);
        }
        return;
    }
    add(elaborator, structure, &names, source);
    if elaborator.viewpoint.origin == Origin::Standard {
        for name in names {
            let whole = format!(
                "{}.{path}{name}",
                elaborator.project.name(elaborator.viewpoint.unit)
            );
            if let Some((module, value)) = elaborator.project.externals().find(&whole, &[]) {
                add(
                    elaborator,
                    structure,
                    &[name],
                    Source::BuiltIn(module, value),
                );
            }
        }
    }
}

fn named(binding: BindingId, value: super::tree::Expr) -> Binding {
    let span = value.span;
    Binding {
        pattern: Pattern::new(PatternKind::Variable(binding), span),
        value,
        span,
    }
}

/// The item that gives a binding a value.
pub fn definition_of(binding: BindingId, value: super::tree::Expr) -> Item {
    let span = value.span;
    Item {
        kind: ItemKind::Let {
            recursive: false,
            bindings: vec![named(binding, value)],
        },
        span,
    }
}

fn values(
    elaborator: &mut Elaborator<'_>,
    mut scope: Scope,
    span: Span,
    ids: &[BindingId],
) -> Elaborated<Vec<Item>> {
    let parsed = syntax::parse_part(elaborator.sources.file(span.file), span)?.pop();
    let Some(ast::ItemKind::Let {
        recursive,
        bindings,
    }) = parsed.map(|item| item.kind)
    else {
        unreachable!("the same text has been parsed as a `let` before")
    };
    let name_of = |elaborator: &Elaborator<'_>, id| elaborator.environment.binding(id).name.clone();
    if recursive {
        scope = scope.inner(scope.layer());
        for &id in ids {
            scope.add(
                Space::Value,
                name_of(elaborator, id),
                Entry::Value(Access::Binding(id)),
            );
        }
    }
    elaborator.text.tail_mod_cons = super::tail_mod_cons::functions_in(&bindings);
    let mut typed = Vec::new();
    for &id in ids {
        let name = name_of(elaborator, id);
        let binding = bindings
            .iter()
            .find(|each| names_in(&each.pattern).contains(&name))
            .unwrap_or(&bindings[0]);
        let value = match *binding.pattern.bare().kind {
            ast::PatternKind::Tuple(_) => {
                let whole = ast::Item::new(
                    ast::ItemKind::Let {
                        recursive,
                        bindings: vec![binding.clone()],
                    },
                    span,
                );
                &ast::Expr::new(
                    ast::ExprKind::Block(vec![whole], ast::Expr::name(name, span)),
                    span,
                )
            }
            _ => &binding.value,
        };
        typed.push(named(id, expression(elaborator, &scope, value)?));
    }
    Ok(vec![Item {
        kind: ItemKind::Let {
            recursive,
            bindings: typed,
        },
        span,
    }])
}

/// Notes that the current text uses a definition, and elaborates it if that has yet to begin.
pub fn demand(elaborator: &mut Elaborator<'_>, id: DefinitionId) -> Elaborated {
    elaborator.text.links.definitions.insert(id);
    let definition = &mut elaborator.environment.definitions[id.0 as usize];
    let Some(source) = definition.source.take() else {
        return Ok(());
    };
    let (unit, ids) = (definition.unit, definition.bindings.clone());
    elaborator.environment.demanded += 1;
    let viewpoint = Viewpoint::new(unit, elaborator.project.origin(unit));
    let (items, links) = elaborator.with_text(viewpoint, Findings::default(), |elaborator| {
        with_stack(|| match source {
            Source::Item(scope, span) => values(elaborator, scope, span, &ids),
            Source::External(external) => externals::define(elaborator, &external, ids[0]),
            Source::BuiltIn(module, name) => {
                let span = Span::default();
                let value = lookup::library_value(elaborator, &module, &name, span)?;
                Ok(vec![definition_of(
                    ids[0],
                    super::tree::Expr::new(super::tree::ExprKind::Value(value), span),
                )])
            }
        })
    })?;
    let definition = &mut elaborator.environment.definitions[id.0 as usize];
    (definition.items, definition.links) = (items, links);
    Ok(())
}

/// Elaborates what a unit of the standard library does as it starts, now that something of it is used.
pub fn demand_effects(elaborator: &mut Elaborator<'_>, unit: UnitId) -> Elaborated {
    let effects = elaborator.environment.effects.get(&unit).cloned();
    effects
        .into_iter()
        .flatten()
        .try_for_each(|effect| demand(elaborator, effect))
}

impl Environment {
    pub fn definition(&self, id: DefinitionId) -> &Definition {
        &self.definitions[id.0 as usize]
    }

    /// The deferred bindings that some text and some units reach, in the order in which they are written. Those that are
    /// not constants are computed before the text runs, as they would be when its libraries start.
    pub fn deferred_bindings(&self, text: &Links, units: &[UnitId]) -> Vec<BindingId> {
        let (mut seen_units, mut seen) = (FxHashSet::default(), FxHashSet::default());
        let mut pending = vec![text];
        pending.extend(
            units
                .iter()
                .filter_map(|&unit| Some(&self.unit(unit)?.links)),
        );
        while let Some(links) = pending.pop() {
            let fresh_units = links.used.iter().filter(|&&unit| seen_units.insert(unit));
            pending.extend(fresh_units.filter_map(|&unit| Some(&self.unit(unit)?.links)));
            let fresh = links.definitions.iter().filter(|&&id| seen.insert(id));
            pending.extend(fresh.map(|&id| &self.definition(id).links));
        }
        let mut all: Vec<DefinitionId> = seen.into_iter().collect();
        // A unit's number does not depend on what queries have read, as that of a definition does.
        all.sort_by_key(|&id| (self.definition(id).unit, id));
        all.into_iter()
            .flat_map(|id| self.definition(id).bindings.clone())
            .collect()
    }
}
