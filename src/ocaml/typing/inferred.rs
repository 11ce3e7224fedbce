//! What inference has found, in this pass's own terms. Where it has found nothing, as in the standard library, the latest
//! constructor or record of a name is taken, and the machine matches them by name.

use super::scope::{Entry, Module, Scope, Signature, Space, Table};
use super::tree::{Access, Constructor};
use super::{Typed, Typer};
use crate::engine::Tag;
use crate::ocaml::inference::{Finding, ModuleMember, TypeError, TypeId};
use crate::ocaml::program::too_many_constructors;
use crate::ocaml::syntax::ast::{Name, Note};
use crate::ocaml::value::PREDEFINED;
use crate::source::{Problem, Span, with_stack};

/// A recording of version 1 must take the steps that it took, which types had no say in.
pub fn finding(typer: &Typer<'_>, note: &Note) -> Option<Finding> {
    typer
        .environment
        .inference
        .finding(note)
        .filter(|_| !typer.project.legacy().ignores_types)
}

pub fn warn(typer: &mut Typer<'_>, problem: Problem) {
    typer.environment.inference.add_error(TypeError {
        problem,
        notes: Vec::new(),
    });
}

/// Warns that the meaning of the code at `span` hangs on a guess.
pub fn warn_of_guess(typer: &mut Typer<'_>, span: Span, what: String) {
    if typer.text.origin.is_users() {
        let message = format!(
            "several types have {what}, and cekr cannot tell which is meant here, so it takes the latest"
        );
        typer
            .environment
            .guesses
            .push(Problem::new(span, message).help("an annotation with the type settles it"));
    }
}

/// The constructor at a position in a variant type.
pub fn tag(typer: &mut Typer<'_>, id: TypeId, position: usize, span: Span) -> Typed<Tag> {
    if !typer.environment.variant_tags.contains_key(&id) {
        let variants = typer.environment.inference.variants(id);
        let tags = if id.is_predefined() {
            let predefined = |name: &Name| PREDEFINED.iter().find(|(_, each, _)| *each == &**name);
            variants
                .iter()
                .map(|variant| Some(predefined(&variant.name)?.0))
                .collect()
        } else {
            typer.types.variant_type(&variants)
        };
        typer
            .environment
            .variant_tags
            .insert(id, tags.unwrap_or_default());
    }
    let tag = typer.environment.variant_tags[&id].get(position);
    tag.copied().ok_or_else(|| too_many_constructors(span))
}

/// The shape of a record type.
pub fn shape(typer: &mut Typer<'_>, scope: &Scope, id: TypeId) -> u32 {
    let declared = typer.environment.inference.fields(id);
    let fields: Vec<_> = declared
        .iter()
        .map(|(name, is_mutable)| (typer.names.number(name), *is_mutable))
        .collect();
    // A type that is cast to another has been given a shape in which every field can be written.
    if let Some((first, _)) = declared.first()
        && let Some((Entry::Shape(nearest), _)) = scope.find(Space::Field, first)
        && let shape = typer.types.shape(nearest)
        && shape.fields.iter().eq(fields.iter().map(|(name, _)| name))
        && !shape.mutable.contains(&false)
        && fields.iter().any(|&(_, is_mutable)| is_mutable)
    {
        return nearest;
    }
    typer.types.record_shape(&fields)
}

/// The signature of a first-class module that is unpacked where none is written.
pub fn package(typer: &mut Typer<'_>, note: &Note, span: Span) -> Typed<Signature> {
    match finding(typer, note) {
        Some(Finding::Package(members)) => signature(typer, &members, span),
        _ => Ok(Signature::Unknown),
    }
}

fn signature(
    typer: &mut Typer<'_>,
    members: &[(Name, ModuleMember)],
    span: Span,
) -> Typed<Signature> {
    let table = Table::default();
    let specified = |signature| Entry::Module(Module::Value(Access::Specified, signature));
    for (name, member) in members {
        let (space, entry) = match *member {
            ModuleMember::Value => (Space::Value, Entry::Value(Access::Specified)),
            ModuleMember::Constructor(id, position) => (
                Space::Constructor,
                Entry::Constructor(Constructor::Variant(tag(typer, id, position, span)?)),
            ),
            ModuleMember::Field(id) => (
                Space::Field,
                Entry::Shape(shape(typer, &Scope::default(), id)),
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
                specified(with_stack(|| signature(typer, inner, span))?),
            ),
            ModuleMember::Unit(unit) => (Space::Module, Entry::Module(Module::Unit(unit, None))),
            ModuleMember::OtherModule => (Space::Module, specified(Signature::Unknown)),
            ModuleMember::ModuleType => (Space::Signature, Entry::Signature(Signature::Unknown)),
        };
        table.add(space, name.clone(), entry);
    }
    Ok(Signature::Table(table.into()))
}
