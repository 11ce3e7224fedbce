//! Which units a program has, and the order in which they start: that of dune and the linker.
//!
//! Where dune or an archive has given the order, it is followed. Otherwise it is worked out as dune would.
//! Libraries come in the order that their users name them, each after those that it needs. In a library, dune takes
//! the modules from last to first by name, each after those that it names, and the linker leaves out the ones whose
//! values nothing uses. An executable has every module that its main file names, however indirectly.

use super::description::{Description, Kind, Recipe};
use super::units::{Unit, UnitId, Units};
use crate::language::SharedHost;
use crate::ocaml::syntax::{TokenKind, tokens};
use crate::source::{File, FileId, Origin};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::hash::Hash;

/// What some text needs of other units.
#[derive(Clone, Copy)]
pub struct Needs<'a> {
    pub mentioned: &'a BTreeSet<UnitId>,
    pub used: &'a BTreeSet<UnitId>,
}

/// All that `roots` lead to, each after what it depends on.
pub fn dependencies_first<T: Copy + Eq + Hash>(
    roots: impl IntoIterator<Item = T>,
    mut dependencies: impl FnMut(T) -> Vec<T>,
) -> Vec<T> {
    enum Visit<T> {
        Enter(T),
        Leave(T),
    }
    let mut pending: Vec<_> = roots.into_iter().map(Visit::Enter).collect();
    pending.reverse();
    let mut seen = FxHashSet::default();
    let mut order = Vec::new();
    while let Some(visit) = pending.pop() {
        match visit {
            Visit::Enter(each) if seen.insert(each) => {
                pending.push(Visit::Leave(each));
                pending.extend(dependencies(each).into_iter().rev().map(Visit::Enter));
            }
            Visit::Enter(_) => {}
            Visit::Leave(each) => order.push(each),
        }
    }
    order
}

/// The names in a file that could be those of modules.
pub fn capitalized_names(bytes: Vec<u8>) -> BTreeSet<String> {
    let tokens =
        tokens(&File::new("", Origin::Program, bytes), FileId::default()).unwrap_or_default();
    let is = |index: usize, words: &[&str]| matches!(tokens.get(index).map(|token| &token.kind), Some(TokenKind::Fixed(word)) if words.contains(word));
    let named = tokens
        .iter()
        .enumerate()
        .filter_map(|(index, token)| match &token.kind {
            TokenKind::Upper(name) => {
                let before = index.wrapping_sub(1);
                let is_module = is(index + 1, &["."])
                    || is(before, &["open", "include"])
                    || is(index.wrapping_sub(3), &["module"]);
                (is_module && !is(before, &["."])).then(|| name.to_string())
            }
            _ => None,
        });
    named.collect()
}

/// The siblings that a module seems to name. It is not linked, but it has a say in the order of those that are.
fn guess_mentions(
    description: &Description,
    units: &mut Units,
    host: &SharedHost,
    unit: UnitId,
) -> Vec<UnitId> {
    let Unit::Module { library, module } = *units.get(unit) else {
        return Vec::new();
    };
    let library = &description.libraries[library];
    let source = library.modules[module]
        .implementation
        .as_ref()
        .filter(|source| source.recipe == Recipe::Written && library.kind == Kind::Library);
    let names = source
        .and_then(|source| host.borrow_mut().source(&source.name).ok())
        .map(capitalized_names);
    names
        .unwrap_or_default()
        .iter()
        .filter_map(|name| units.sibling(description, unit, name))
        .collect()
}

pub fn order<'n>(
    description: &Description,
    units: &mut Units,
    host: &SharedHost,
    text: Needs<'n>,
    needs: impl Fn(UnitId) -> Option<Needs<'n>>,
) -> Vec<UnitId> {
    let entry = units.entry();
    let needs = |unit| {
        if unit == entry {
            Some(text)
        } else {
            needs(unit)
        }
    };
    let links_mentioned = description.libraries[0].kind != Kind::Library;
    let linked: FxHashSet<UnitId> = dependencies_first([entry], |unit| {
        let Some(needs) = needs(unit) else {
            return Vec::new();
        };
        let siblings = needs
            .mentioned
            .iter()
            .filter(|&&each| links_mentioned && units.get(each).library() == Some(0));
        needs.used.iter().chain(siblings).copied().collect()
    })
    .into_iter()
    .filter(|&unit| needs(unit).is_some())
    .collect();

    let mut order = Vec::new();
    for library in description.closure(0) {
        let mut roots = units.all_in(description, library);
        if !roots.iter().any(|unit| linked.contains(unit)) {
            continue;
        }
        if description.libraries[library]
            .modules
            .iter()
            .all(|module| module.unit.is_some())
        {
            order.extend(
                roots
                    .into_iter()
                    .filter(|unit| linked.contains(unit) && *unit != entry),
            );
            continue;
        }
        roots.sort_by(|&a, &b| units.name(b).cmp(units.name(a)));
        if library == 0 {
            roots.insert(0, entry);
            roots.retain(|unit| linked.contains(unit));
        }
        let sorted = dependencies_first(roots, |unit| {
            let mut named: Vec<UnitId> = match needs(unit) {
                Some(needs) => needs.mentioned.union(needs.used).copied().collect(),
                None => guess_mentions(description, units, host, unit),
            };
            named.retain(|&each| units.get(each).library() == Some(library));
            named.sort_by(|&a, &b| units.name(a).cmp(units.name(b)));
            named
        });
        order.extend(
            sorted
                .into_iter()
                .filter(|unit| linked.contains(unit) && *unit != entry),
        );
    }
    order
}
