//! Generalization, and the value restriction.

use super::declaration::{Definition, Polarity, TypeId};
use super::{GENERIC, Node, Store, Ty, UNKNOWN};
use rustc_hash::FxHashMap;

/// Makes a scheme of the nodes that were made further in than the current level, and that nothing outside knows of.
pub fn generalize(store: &mut Store, roots: &[Ty]) {
    let outer = store.progress.level;
    store.walk(roots, |store, ty| {
        let level = store.level(ty);
        if level > outer && level != GENERIC {
            store.entry_mut(ty).level = GENERIC;
        }
        level > outer
    });
}

/// Makes a type belong to `level`, if it was further in.
pub fn lower(store: &mut Store, ty: Ty, level: u32) {
    if store.level(ty) <= level {
        return;
    }
    store.walk(&[ty], |store, ty| {
        let is_deeper = store.level(ty) > level;
        if is_deeper {
            store.entry_mut(ty).level = level;
        }
        is_deeper
    });
}

/// Makes every variable in a type unknown, as unifying it with an unknown type might have made them anything.
pub fn forget(store: &mut Store, ty: Ty) {
    store.walk(&[ty], |store, ty| {
        if store.level(ty) != GENERIC && store.node(ty).is_flexible() {
            store.set(ty, Node::Link(UNKNOWN));
        }
        true
    });
}

/// The polarities at which each node occurs in `roots`.
fn occurrences(
    store: &Store,
    mut pending: Vec<(Ty, Polarity)>,
    outer: u32,
) -> FxHashMap<Ty, Polarity> {
    let mut seen = FxHashMap::default();
    while let Some((ty, polarity)) = pending.pop() {
        let ty = store.find(ty);
        let known = seen.entry(ty).or_insert(Polarity::empty());
        if known.contains(polarity) || store.level(ty) <= outer {
            continue;
        }
        *known |= polarity;
        match store.node(ty) {
            Node::Arrow(_, parameter, result) => {
                pending.push((*parameter, polarity.compose(Polarity::NEGATIVE)));
                pending.push((*result, polarity));
            }
            Node::Named(id, arguments) => {
                let polarities = store.declaration(*id).polarities.iter();
                let composed = polarities.map(|&inner| polarity.compose(inner));
                pending.extend(arguments.iter().copied().zip(composed));
            }
            node @ Node::Package(..) => {
                pending.extend(node.parts().into_iter().map(|part| (part, Polarity::all())));
            }
            node => pending.extend(node.parts().into_iter().map(|part| (part, polarity))),
        }
    }
    seen
}

/// The relaxed value restriction: of the type of a computed value, only what is covariant may be generalized.
pub fn restrict(store: &mut Store, ty: Ty) {
    let level = store.progress.level;
    for (part, polarity) in occurrences(store, vec![(ty, Polarity::POSITIVE)], level) {
        if polarity.contains(Polarity::NEGATIVE) && store.node(part).is_flexible() {
            lower(store, part, level);
        }
    }
}

/// Works out the polarities of the parameters of types that may name each other, and that have been generalized.
pub fn infer_polarities(store: &mut Store, group: &[TypeId]) {
    let defined: Vec<TypeId> = group
        .iter()
        .copied()
        .filter(|&id| !store.declaration(id).parameters.is_empty() && contents(store, id).is_some())
        .collect();
    for &id in &defined {
        let declaration = store.declaration_mut(id);
        declaration.polarities = vec![Polarity::empty(); declaration.parameters.len()].into();
    }
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &id in &defined {
            let seen = occurrences(store, contents(store, id).unwrap_or_default(), 0);
            let of_parameter = |&parameter: &Ty| match store.node(parameter) {
                Node::Variable(_) => seen
                    .get(&store.find(parameter))
                    .copied()
                    .unwrap_or(Polarity::empty()),
                _ => Polarity::all(),
            };
            let polarities = store
                .declaration(id)
                .parameters
                .iter()
                .map(of_parameter)
                .collect();
            has_changed |= store.declaration(id).polarities != polarities;
            store.declaration_mut(id).polarities = polarities;
        }
    }
}

/// The types that a value of a declared type holds, unless its parameters' polarities are as they are written.
fn contents(store: &Store, id: TypeId) -> Option<Vec<(Ty, Polarity)>> {
    let declaration = store.declaration(id);
    if let Some(manifest) = declaration.manifest {
        return Some(vec![(manifest, Polarity::POSITIVE)]);
    }
    match &declaration.definition {
        Definition::Variant(constructors)
            if constructors.iter().all(|each| !each.is_generalized) =>
        {
            let arguments = constructors.iter().flat_map(|each| &each.arguments);
            Some(arguments.map(|&ty| (ty, Polarity::POSITIVE)).collect())
        }
        Definition::Record(fields) => {
            let polarity = |is_mutable| {
                if is_mutable {
                    Polarity::all()
                } else {
                    Polarity::POSITIVE
                }
            };
            Some(
                fields
                    .iter()
                    .map(|field| (field.ty, polarity(field.is_mutable)))
                    .collect(),
            )
        }
        _ => None,
    }
}
