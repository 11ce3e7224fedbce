//! What inference has found, in this pass's own terms. Where it has found nothing, as in the standard library, the latest
//! constructor or record of a name is taken, and the machine matches them by name.

use super::scope::{Entry, Module, Scope, Signature, Space, Table};
use super::tree::{Access, Constructor};
use super::{Resolved, Resolver};
use crate::engine::Tag;
use crate::ocaml::inference::{Finding, ModuleMember, TypeError, TypeId};
use crate::ocaml::program::too_many_constructors;
use crate::ocaml::syntax::ast::{Name, Note};
use crate::ocaml::value::PREDEFINED;
use crate::source::{Problem, Span, with_stack};

/// A recording of version 1 must take the steps that it took, which types had no say in.
pub fn finding(resolver: &Resolver<'_>, note: &Note) -> Option<Finding> {
    resolver
        .environment
        .inference
        .finding(note)
        .filter(|_| !resolver.project.legacy().ignores_types)
}

pub fn warn(resolver: &mut Resolver<'_>, problem: Problem) {
    resolver.environment.inference.add_error(TypeError {
        problem,
        notes: Vec::new(),
    });
}

/// Warns that the meaning of the code at `span` hangs on a guess.
pub fn warn_of_guess(resolver: &mut Resolver<'_>, span: Span, what: String) {
    if resolver.text.origin.is_users() {
        let message = format!(
            "several types have {what}, and cekr cannot tell which is meant here, so it takes the latest"
        );
        resolver
            .environment
            .guesses
            .push(Problem::new(span, message).help("an annotation with the type settles it"));
    }
}

/// The constructor at a position in a variant type.
pub fn tag(resolver: &mut Resolver<'_>, id: TypeId, position: usize, span: Span) -> Resolved<Tag> {
    if !resolver.environment.variant_tags.contains_key(&id) {
        let variants = resolver.environment.inference.variants(id);
        let tags = if id.is_predefined() {
            let predefined = |name: &Name| PREDEFINED.iter().find(|(_, each, _)| *each == &**name);
            variants
                .iter()
                .map(|variant| Some(predefined(&variant.name)?.0))
                .collect()
        } else {
            resolver.types.variant_type(&variants)
        };
        resolver
            .environment
            .variant_tags
            .insert(id, tags.unwrap_or_default());
    }
    let tag = resolver.environment.variant_tags[&id].get(position);
    tag.copied().ok_or_else(|| too_many_constructors(span))
}

/// The shape of a record type.
pub fn shape(resolver: &mut Resolver<'_>, scope: &Scope, id: TypeId) -> u32 {
    let declared = resolver.environment.inference.fields(id);
    let fields: Vec<_> = declared
        .iter()
        .map(|(name, is_mutable)| (resolver.names.number(name), *is_mutable))
        .collect();
    // A type that is cast to another has been given a shape in which every field can be written.
    if let Some((first, _)) = declared.first()
        && let Some((Entry::Shape(nearest), _)) = scope.find(Space::Field, first)
        && let shape = resolver.types.shape(nearest)
        && shape.fields.iter().eq(fields.iter().map(|(name, _)| name))
        && !shape.mutable.contains(&false)
        && fields.iter().any(|&(_, is_mutable)| is_mutable)
    {
        return nearest;
    }
    resolver.types.record_shape(&fields)
}

/// The signature of a first-class module that is unpacked where none is written.
pub fn package(resolver: &mut Resolver<'_>, note: &Note, span: Span) -> Resolved<Signature> {
    match finding(resolver, note) {
        Some(Finding::Package(members)) => signature(resolver, &members, span),
        _ => Ok(Signature::Unknown),
    }
}

fn signature(
    resolver: &mut Resolver<'_>,
    members: &[(Name, ModuleMember)],
    span: Span,
) -> Resolved<Signature> {
    let table = Table::default();
    let specified = |signature| Entry::Module(Module::Value(Access::Specified, signature));
    for (name, member) in members {
        let (space, entry) = match *member {
            ModuleMember::Value => (Space::Value, Entry::Value(Access::Specified)),
            ModuleMember::Constructor(id, position) => (
                Space::Constructor,
                Entry::Constructor(Constructor::Variant(tag(resolver, id, position, span)?)),
            ),
            ModuleMember::Field(id) => (
                Space::Field,
                Entry::Shape(shape(resolver, &Scope::default(), id)),
            ),
            ModuleMember::Extension { arity } => {
                let entry = Entry::Constructor(Constructor::Extension {
                    access: Access::Specified,
                    arity,
                });
                table.add(Space::Exception, name.clone(), entry.clone());
                (Space::Constructor, entry)
            }
            ModuleMember::Structure(ref inner) => (
                Space::Module,
                specified(with_stack(|| signature(resolver, inner, span))?),
            ),
            ModuleMember::Unit(unit) => (Space::Module, Entry::Module(Module::Unit(unit, None))),
            ModuleMember::OtherModule => (Space::Module, specified(Signature::Unknown)),
            ModuleMember::ModuleType => (Space::Signature, Entry::Signature(Signature::Unknown)),
        };
        table.add(space, name.clone(), entry);
    }
    Ok(Signature::Table(table.into()))
}
