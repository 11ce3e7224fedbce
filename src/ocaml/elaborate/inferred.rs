//! What inference has found, in this pass's own terms. Where it has found nothing, as in the standard library, the latest
//! constructor or record of a name is taken, and the machine matches them by name.

use super::scope::{Entry, Exports, Module, Scope, Signature, Space};
use super::tree::{Access, Constructor};
use super::{Elaborated, Elaborator};
use crate::engine::Tag;
use crate::ocaml::inference::{Finding, ModuleMember, TypeError, TypeId};
use crate::ocaml::program::{ShapeId, too_many_constructors};
use crate::ocaml::project::Project;
use crate::ocaml::syntax::ast::{Name, NodeId};
use crate::ocaml::value::{Layout, PREDEFINED};
use crate::source::{Problem, Span, with_stack};

/// A recording of version 1 must take the steps that it took, which types had no say in.
pub fn finding(elaborator: &Elaborator<'_>, node: NodeId) -> Option<Finding> {
    if elaborator.project.legacy().ignores_types {
        return None;
    }
    elaborator.text.findings.of(node).cloned()
}

pub fn warn(elaborator: &mut Elaborator<'_>, problem: Problem) {
    elaborator.environment.inference.add_error(TypeError {
        problem,
        notes: Vec::new(),
    });
}

/// Warns that the meaning of the code at `span` hangs on a guess.
pub fn warn_of_guess(elaborator: &mut Elaborator<'_>, span: Span, what: String) {
    if elaborator.viewpoint.origin.is_users() {
        let message = format!(
            "several types have {what}, and cekr cannot tell which is meant here, so it takes the latest"
        );
        elaborator
            .environment
            .guesses
            .push(Problem::new(span, message).help("an annotation with the type settles it"));
    }
}

/// Notes that the current text takes a constructor or a field by its name alone.
pub fn note_guess(elaborator: &mut Elaborator<'_>, name: &Name) {
    if !elaborator.viewpoint.origin.is_standard_library() {
        elaborator.environment.guessed_names.insert(name.clone());
    }
}

/// The layout that a type's values get.
pub fn layout(project: &Project, declared: Layout) -> Layout {
    match declared {
        Layout::Unboxed if project.legacy().goes_by_names => Layout::Block,
        layout => layout,
    }
}

/// The constructor at a position in a variant type.
pub fn tag(
    elaborator: &mut Elaborator<'_>,
    id: TypeId,
    position: usize,
    span: Span,
) -> Elaborated<Tag> {
    if !elaborator.environment.variant_tags.contains_key(&id) {
        let mut variants = elaborator.environment.inference.variants(id);
        for variant in &mut variants {
            variant.layout = layout(elaborator.project, variant.layout);
        }
        let tags = if id.is_predefined() {
            let predefined = |name: &Name| PREDEFINED.iter().find(|(_, each, _)| *each == &**name);
            variants
                .iter()
                .map(|variant| Some(predefined(&variant.name)?.0))
                .collect()
        } else {
            elaborator.types.variant_type(&variants)
        };
        elaborator
            .environment
            .variant_tags
            .insert(id, tags.unwrap_or_default());
    }
    let tag = elaborator.environment.variant_tags[&id].get(position);
    tag.copied().ok_or_else(|| too_many_constructors(span))
}

/// The shape of a record type.
pub fn shape(elaborator: &mut Elaborator<'_>, scope: &Scope, id: TypeId) -> ShapeId {
    let (declared, declared_layout) = elaborator.environment.inference.fields(id);
    let fields: Vec<_> = declared
        .iter()
        .map(|(name, is_mutable)| (elaborator.names.number(name), *is_mutable))
        .collect();
    // A type that is cast to another has been given a shape in which every field can be written.
    if let Some((first, _)) = declared.first()
        && let Some(Entry::Shape(nearest)) = scope.find(Space::Field, first)
        && let shape = elaborator.types.shape(nearest)
        && shape.fields.iter().eq(fields.iter().map(|(name, _)| name))
        && !shape.mutable.contains(&false)
        && fields.iter().any(|&(_, is_mutable)| is_mutable)
    {
        return nearest;
    }
    elaborator
        .types
        .record_shape(&fields, layout(elaborator.project, declared_layout))
}

/// The signature of a first-class module that is unpacked where none is written.
pub fn package(elaborator: &mut Elaborator<'_>, node: NodeId, span: Span) -> Elaborated<Signature> {
    match finding(elaborator, node) {
        Some(Finding::Package(members)) => signature(elaborator, &members, span),
        _ => Ok(Signature::Unknown),
    }
}

fn signature(
    elaborator: &mut Elaborator<'_>,
    members: &[(Name, ModuleMember)],
    span: Span,
) -> Elaborated<Signature> {
    let table = Exports::default();
    let specified = |signature| Entry::Module(Module::Value(Access::Specified, signature));
    for (name, member) in members {
        let (space, entry) = match *member {
            ModuleMember::Value => (Space::Value, Entry::Value(Access::Specified)),
            ModuleMember::Constructor(id, position) => (
                Space::Constructor,
                Entry::Constructor(Constructor::Variant(tag(elaborator, id, position, span)?)),
            ),
            ModuleMember::Field(id) => (
                Space::Field,
                Entry::Shape(shape(elaborator, &Scope::default(), id)),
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
                specified(with_stack(|| signature(elaborator, inner, span))?),
            ),
            ModuleMember::Unit(unit) => (Space::Module, Entry::Module(Module::Unit(unit, None))),
            ModuleMember::OtherModule => (Space::Module, specified(Signature::Unknown)),
            ModuleMember::ModuleType => (Space::ModuleType, Entry::Signature(Signature::Unknown)),
        };
        table.add(space, name.clone(), entry);
    }
    Ok(Signature::Table(table.into()))
}
