//! Type and exception declarations, and which constructor or record a name means.

use super::forms::{self, Form};
use super::items::Structure;
use super::scope::{Entry, Scope, Space};
use super::tree::{Access, Constructor, FieldName, ItemKind};
use super::{Elaborated, Elaborator, inferred, lookup, written_types};
use crate::ocaml::inference::Finding;
use crate::ocaml::program::{ShapeId, Variant, too_many_constructors};
use crate::ocaml::syntax::ast::{
    Arguments, ConstructorDeclaration, Expr, ExtensionConstructor, FieldDeclaration, NodeId, Path,
    Representation, TypeDeclaration, TypeDefinition, TypeKind,
};
use crate::ocaml::value::Layout;
use crate::source::{Origin, Problem, Span, counted};
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// The arguments that a constructor is written with.
#[derive(Clone, Copy)]
pub enum Given {
    Parts(usize),
    /// `_`, which stands for any number.
    Wildcard,
}

impl Given {
    fn fits(self, arity: usize) -> bool {
        match self {
            Given::Wildcard => true,
            Given::Parts(count) => count == arity || (count > 1 && arity == 1),
        }
    }
}

/// What the place of a constructor says about its type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Anything,
    /// The constructor is raised or caught, so it is an exception even if a variant has taken its name since.
    Exception,
}

fn declare_record(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    fields: &[FieldDeclaration],
    layout: Layout,
) {
    written_types::visit_all(
        elaborator,
        &structure.scope,
        fields.iter().map(|field| &field.declared),
    );
    let numbered: Vec<_> = fields
        .iter()
        .map(|field| (elaborator.names.number(&field.name), field.mutable))
        .collect();
    let shape = elaborator
        .types
        .record_shape(&numbered, inferred::layout(elaborator.project, layout));
    for field in fields {
        structure.define(Space::Field, field.name.clone(), Entry::Shape(shape));
    }
}

fn declare_arguments(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    declaration: &ConstructorDeclaration,
    layout: Layout,
) -> Variant {
    let layout = inferred::layout(elaborator.project, layout);
    written_types::visit_all(elaborator, &structure.scope, &declaration.result);
    if declaration.result.is_some() {
        elaborator.note_mixed_types();
    }
    let name = declaration.name.clone();
    match &declaration.arguments {
        Arguments::Tuple(parts) => {
            written_types::visit_all(elaborator, &structure.scope, parts);
            Variant {
                name,
                arity: parts.len(),
                has_record: false,
                layout,
            }
        }
        Arguments::Record(fields) => {
            declare_record(elaborator, structure, fields, layout);
            Variant {
                name,
                arity: 1,
                has_record: true,
                layout,
            }
        }
    }
}

fn declared_layout(elaborator: &Elaborator<'_>, declaration: &TypeDeclaration) -> Layout {
    let is_standard = elaborator.viewpoint.origin == Origin::Standard && &*declaration.name == "t";
    match elaborator.project.name(elaborator.viewpoint.unit).parse() {
        Ok(container) if is_standard => Layout::Container(container),
        _ => declaration.layout,
    }
}

/// A record's layout as far as its text shows. Inference also sees through other names for `float`.
fn record_layout(declared: Layout, fields: &[FieldDeclaration]) -> Layout {
    let is_float = |field: &FieldDeclaration| matches!(&*field.declared.kind, TypeKind::Named(path, _) if &*path.path.name == "float");
    match declared {
        Layout::Block if fields.iter().all(is_float) => Layout::Flat,
        layout => layout,
    }
}

/// The form of a type that has just been declared. Its parts are named in `scope`, and its own members in `after`.
fn form_of(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    after: &Scope,
    declaration: &TypeDeclaration,
) -> Option<Rc<Form>> {
    match &declaration.representation {
        Representation::Abstract => {
            Some(forms::of(elaborator, scope, declaration.manifest.as_ref()?))
        }
        Representation::Record(fields)
            if record_layout(declaration.layout, fields) != Layout::Unboxed =>
        {
            let Entry::Shape(shape) = after.find(Space::Field, &fields.first()?.name)? else {
                return None;
            };
            let parts = forms::of_all(
                elaborator,
                scope,
                fields.iter().map(|field| &field.declared),
            );
            Some(Form::variant([(elaborator.types.shape(shape).tag, parts)]))
        }
        Representation::Variant(constructors) if declaration.layout == Layout::Block => {
            let constructor = |each: &ConstructorDeclaration| match (
                after.find(Space::Constructor, &each.name)?,
                &each.arguments,
            ) {
                (Entry::Constructor(Constructor::Variant(tag)), Arguments::Tuple(parts)) => {
                    Some((tag, forms::of_all(elaborator, scope, parts)))
                }
                _ => None,
            };
            Some(Form::variant(
                constructors
                    .iter()
                    .map(constructor)
                    .collect::<Option<Vec<_>>>()?,
            ))
        }
        Representation::Record(_) | Representation::Variant(_) | Representation::Extensible => None,
    }
}

pub fn declare_types(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    definition: &TypeDefinition,
    span: Span,
) -> Elaborated {
    let before = structure.scope.clone();
    for declaration in &definition.declarations {
        let scope = if definition.recursive {
            structure.scope.clone()
        } else {
            before.clone()
        };
        let tags = written_types::visit_declaration(elaborator, &scope, declaration);
        let layout = declared_layout(elaborator, declaration);
        match &declaration.representation {
            Representation::Abstract | Representation::Extensible => {}
            // Under the other type, any of its fields may be written.
            Representation::Record(fields)
                if structure.cast_types.contains(&declaration.name)
                    && fields.iter().any(|field| field.mutable) =>
            {
                let loosened: Vec<_> = fields
                    .iter()
                    .map(|field| FieldDeclaration {
                        mutable: true,
                        ..field.clone()
                    })
                    .collect();
                declare_record(
                    elaborator,
                    structure,
                    &loosened,
                    record_layout(layout, fields),
                );
            }
            Representation::Record(fields) => {
                declare_record(elaborator, structure, fields, record_layout(layout, fields))
            }
            Representation::Variant(constructors) => {
                let variants: Vec<_> = constructors
                    .iter()
                    .map(|each| declare_arguments(elaborator, structure, each, layout))
                    .collect();
                let tags = elaborator
                    .types
                    .variant_type(&variants)
                    .ok_or_else(|| too_many_constructors(span))?;
                for (variant, tag) in variants.into_iter().zip(tags) {
                    structure.define(
                        Space::Constructor,
                        variant.name,
                        Entry::Constructor(Constructor::Variant(tag)),
                    );
                }
            }
        }
        let entry = Entry::Type(
            tags.into(),
            form_of(elaborator, &scope, &structure.scope, declaration),
        );
        if declaration.is_substitution {
            structure
                .scope
                .add(Space::Type, declaration.name.clone(), entry);
        } else {
            structure.define(Space::Type, declaration.name.clone(), entry);
        }
    }
    Ok(())
}

pub fn declare_extension(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    extension: &ExtensionConstructor,
) -> Elaborated {
    let (name, constructor) = match extension {
        ExtensionConstructor::Alias(name, path) => match constructor(
            elaborator,
            &structure.scope,
            path,
            Given::Wildcard,
            Wanted::Exception,
            NodeId::fresh(),
        ) {
            Err(_) if elaborator.is_forgiving() => (
                name,
                Constructor::Extension {
                    access: Access::Missing(path.to_string().into()),
                    arity: 0,
                },
            ),
            found => (name, found?),
        },
        ExtensionConstructor::Fresh(declaration) => {
            let Variant {
                name,
                arity,
                has_record,
                ..
            } = declare_arguments(elaborator, structure, declaration, Layout::Block);
            let access = if structure.is_signature {
                Access::Specified
            } else {
                let binding = elaborator.binding(name);
                structure.push(
                    ItemKind::Exception {
                        binding,
                        arity,
                        has_record,
                    },
                    declaration.span,
                );
                Access::Binding(binding)
            };
            (&declaration.name, Constructor::Extension { access, arity })
        }
    };
    structure.define(
        Space::Constructor,
        name.clone(),
        Entry::Constructor(constructor.clone()),
    );
    structure.define(
        Space::Exception,
        name.clone(),
        Entry::Constructor(constructor),
    );
    Ok(())
}

pub fn arity(elaborator: &Elaborator<'_>, constructor: &Constructor) -> usize {
    match constructor {
        Constructor::Variant(tag) => elaborator.types.constructor(*tag).arity,
        Constructor::Extension { arity, .. } => *arity,
    }
}

fn wrong_arity(path: &Path, arity: usize, given: usize) -> Problem {
    let wanted = counted(arity as u64, "argument");
    Problem::ill_typed(
        path.span,
        format!("the constructor `{path}` takes {wanted}, but is given {given}"),
    )
}

/// The constructor that inference has chosen for the node with this note.
pub fn constructor(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    path: &Path,
    given: Given,
    wanted: Wanted,
    node: NodeId,
) -> Elaborated<Constructor> {
    match inferred::finding(elaborator, node) {
        Some(Finding::Constructor(id, position)) => {
            if !path.modules.is_empty() {
                lookup::find(elaborator, scope, Space::Constructor, path)?;
            }
            let tag = inferred::tag(elaborator, id, position, path.span)?;
            match (given, elaborator.types.constructor(tag).arity) {
                (Given::Parts(count), arity) if !given.fits(arity) => {
                    Err(wrong_arity(path, arity, count))
                }
                _ => Ok(Constructor::Variant(tag)),
            }
        }
        Some(Finding::Extension) => {
            latest_constructor(elaborator, scope, path, given, Wanted::Exception)
        }
        _ => {
            inferred::note_guess(elaborator, &path.name);
            latest_constructor(elaborator, scope, path, given, wanted)
        }
    }
}

/// The latest constructor in scope that can take the arguments. Failing that, one that types would have found.
fn latest_constructor(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    path: &Path,
    given: Given,
    wanted: Wanted,
) -> Elaborated<Constructor> {
    if path.name.starts_with('`') {
        let arity = usize::from(!matches!(given, Given::Parts(0)));
        let tag = elaborator.types.polymorphic(&path.name, arity);
        return tag
            .map(Constructor::Variant)
            .ok_or_else(|| too_many_constructors(path.span));
    }
    let exception = if wanted == Wanted::Exception {
        lookup::find(elaborator, scope, Space::Exception, path)?
    } else {
        None
    };
    let in_scope =
        exception
            .into_iter()
            .chain(lookup::find(elaborator, scope, Space::Constructor, path)?);
    let in_scope = in_scope.filter_map(|entry| {
        if let Entry::Constructor(found) = entry {
            Some(found)
        } else {
            None
        }
    });
    let elsewhere = elaborator
        .types
        .named(&path.name)
        .filter(|&tag| !elaborator.types.is_exception(tag));
    let hidden_exception = scope.find(Space::Exception, &path.name).and_then(|entry| {
        if let Entry::Constructor(found) = entry {
            Some(found)
        } else {
            None
        }
    });
    let candidates: Vec<_> = in_scope
        .chain(elsewhere.map(Constructor::Variant))
        .chain(hidden_exception)
        .collect();
    let fits = |candidate: &&Constructor| given.fits(arity(elaborator, candidate));
    let is_likely = |candidate: &&Constructor| {
        !matches!(given, Given::Wildcard)
            || wanted == Wanted::Exception
            || arity(elaborator, candidate) > 0
    };
    if let Some(found) = candidates
        .iter()
        .filter(fits)
        .find(is_likely)
        .or(candidates.iter().find(fits))
    {
        return Ok(found.clone());
    }
    if let (Some(first), Given::Parts(count)) = (candidates.first(), given) {
        return Err(wrong_arity(path, arity(elaborator, first), count));
    }
    // An exception of a module that cekr lacks is never raised, so a handler for it does no harm.
    if !path.modules.is_empty()
        && let Some(Entry::Value(access @ Access::Missing(_))) =
            lookup::find(elaborator, scope, Space::Value, path)?
    {
        return Ok(Constructor::Extension {
            access,
            arity: if let Given::Parts(count) = given {
                count
            } else {
                0
            },
        });
    }
    Err(lookup::unbound(elaborator, scope, Space::Constructor, path))
}

/// Whether a record is written with all its fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fields {
    All,
    Some,
}

/// The shape that has these fields.
pub fn record_shape(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    paths: &[&Path],
    given: Fields,
    written: &Expr,
) -> Elaborated<ShapeId> {
    let span = written.span;
    // One field's module speaks for them all.
    let modules = paths
        .iter()
        .map(|path| &path.modules)
        .find(|modules| !modules.is_empty());
    let finding = inferred::finding(elaborator, written.id);
    let mut names: Vec<FieldName> = Vec::new();
    let mut seen = FxHashSet::default();
    for path in paths {
        let qualified = Path {
            modules: modules.unwrap_or(&path.modules).clone(),
            ..(*path).clone()
        };
        let field = match (names.first(), &finding) {
            // Inference has chosen one record for all the fields, so its shape is worked out once.
            (Some(first), Some(Finding::Record(_)))
                if path.modules.is_empty() || Some(&path.modules) == modules =>
            {
                FieldName {
                    name: elaborator.names.number(&path.name),
                    shape: first.shape,
                }
            }
            _ => field(elaborator, scope, &qualified, written.id)?,
        };
        if !seen.insert(field.name) {
            return Err(Problem::new(
                path.span,
                format!("the field `{}` is given twice", path.name),
            ));
        }
        names.push(field);
    }
    let types = &*elaborator.types;
    let has_all = |&shape: &ShapeId| {
        names
            .iter()
            .all(|field| types.shape(shape).index_of(field.name).is_some())
    };
    let mut candidates: Vec<ShapeId> = names.iter().map(|field| field.shape).collect();
    if !matches!(finding, Some(Finding::Record(_))) {
        candidates.extend(types.shapes_with(names[0].name));
    }
    let mut tried = FxHashSet::default();
    candidates.retain(|shape| tried.insert(*shape) && has_all(shape));
    let mut fitting = candidates
        .iter()
        .filter(|&&shape| given == Fields::Some || types.shape(shape).fields.len() == names.len());
    if let Some(&shape) = fitting.next() {
        if matches!(finding, Some(Finding::Undecided)) && fitting.any(|&other| other != shape) {
            inferred::warn_of_guess(elaborator, span, "these fields".to_owned());
        }
        return Ok(shape);
    }
    let Some(&shape) = candidates.first() else {
        return Err(Problem::ill_typed(
            span,
            "no record type has all of these fields",
        ));
    };
    let missing = types
        .shape(shape)
        .fields
        .iter()
        .filter(|name| !seen.contains(name));
    let missing: Vec<_> = missing
        .map(|&name| format!("`{}`", elaborator.names.text(name)))
        .collect();
    Err(Problem::ill_typed(
        span,
        format!("this record has no value for {}", missing.join(", ")),
    ))
}

/// A field of the record that inference has chosen for the node with this note.
pub fn field(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    path: &Path,
    node: NodeId,
) -> Elaborated<FieldName> {
    let Some(Finding::Record(id)) = inferred::finding(elaborator, node) else {
        inferred::note_guess(elaborator, &path.name);
        return lookup::field(elaborator, scope, path);
    };
    if !path.modules.is_empty() {
        lookup::find(elaborator, scope, Space::Field, path)?;
    }
    Ok(FieldName {
        name: elaborator.names.number(&path.name),
        shape: inferred::shape(elaborator, scope, id),
    })
}

pub fn mutable_field(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    path: &Path,
    node: NodeId,
) -> Elaborated<FieldName> {
    let field = field(elaborator, scope, path, node)?;
    if elaborator.types.has_mutable_field(field.name) {
        return Ok(field);
    }
    Err(Problem::ill_typed(
        path.span,
        format!("the field `{path}` is not mutable"),
    ))
}
