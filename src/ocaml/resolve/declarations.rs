//! Type and exception declarations, and choosing among constructors and records when there are no types to ask.

use super::patterns::Given;
use super::scope::{Entry, Space, Value};
use super::{Compiler, Level, Resolved};
use crate::engine::Tag;
use crate::ocaml::program::ConstructorKind;
use crate::ocaml::syntax::ast::{
    ConstructorDeclaration, Expr, Extension, FieldDeclaration, Name, Path, TypeDeclaration,
    TypeKind,
};
use crate::ocaml::term::{FieldName, Form, Term};
use crate::ocaml::value::{TUPLE, UNIT};
use crate::source::{Problem, Span};

fn too_many(span: Span) -> Problem {
    Problem::new(
        span,
        "too many constructors: the limits are 131,072 names, and 1,024 constructors of one name",
    )
}

impl Compiler {
    /// What the declaration at `span` made the first time that it was read.
    fn once(
        &mut self,
        span: Span,
        make: impl FnOnce(&mut Self) -> Resolved<Vec<Tag>>,
    ) -> Resolved<Vec<Tag>> {
        if let Some(tags) = self.declared.get(&span) {
            return Ok(tags.clone());
        }
        make(self).inspect(|tags| drop(self.declared.insert(span, tags.clone())))
    }

    fn declare_record(&mut self, fields: &[FieldDeclaration], span: Span) -> Resolved {
        // The span is cut to a point to keep it apart from that of the constructor whose record this may be.
        let made = self.once(
            Span {
                end: span.start,
                ..span
            },
            |compiler| {
                let names: Vec<_> = fields
                    .iter()
                    .map(|field| (compiler.program.names.number(&field.name), field.mutable))
                    .collect();
                Ok(vec![Tag(compiler
                    .program
                    .types
                    .add_shape(names.into_iter()))])
            },
        )?;
        fields.iter().for_each(|field| {
            self.define(Space::Field, field.name.clone(), Entry::Shape(made[0].0))
        });
        Ok(())
    }

    pub(super) fn declare_variant(
        &mut self,
        constructors: &[ConstructorDeclaration],
        span: Span,
    ) -> Resolved<Vec<Tag>> {
        let tags = self.once(span, |compiler| {
            let (types, mut ranks) = (&mut compiler.program.types, [0, 0]);
            let family = types.add_family();
            let declare = |ConstructorDeclaration {
                               name, arity, span, ..
                           }: &ConstructorDeclaration| {
                let rank = &mut ranks[usize::from(*arity > 0)];
                *rank += 1;
                types
                    .add_constructor(
                        name,
                        name.clone(),
                        *arity,
                        ConstructorKind::Variant {
                            family,
                            rank: *rank - 1,
                        },
                    )
                    .ok_or_else(|| too_many(*span))
            };
            constructors.iter().map(declare).collect()
        })?;
        for (constructor, &tag) in constructors.iter().zip(&tags) {
            constructor
                .record
                .iter()
                .try_for_each(|fields| self.declare_record(fields, constructor.span))?;
            self.define(
                Space::Constructor,
                constructor.name.clone(),
                Entry::Constructor(tag, None),
            );
        }
        Ok(tags)
    }

    pub(super) fn declare_type(
        &mut self,
        TypeDeclaration { name, kind, span }: &TypeDeclaration,
    ) -> Resolved {
        let mut tags = Vec::new();
        match kind {
            TypeKind::Variant(constructors) => drop(self.declare_variant(constructors, *span)?),
            TypeKind::Record(fields) => self.declare_record(fields, *span)?,
            TypeKind::Tags(own, included) => {
                tags.extend(own.iter().cloned());
                // Types are not checked, so one that cannot be found is no error. Nor is a module loaded to look.
                for path in included
                    .iter()
                    .filter(|path| {
                        path.modules.first().is_none_or(|first| {
                            self.context.scope.find(Space::Module, first).is_some()
                        })
                    })
                    .collect::<Vec<_>>()
                {
                    if let Ok(Some(Entry::Tags(more))) = self.find(Space::Type, path) {
                        tags.extend(more.iter().cloned());
                    }
                }
            }
            TypeKind::Other => {}
        }
        self.define(Space::Type, name.clone(), Entry::Tags(tags.into()));
        Ok(())
    }

    pub(super) fn declare_extension(&mut self, extension: &Extension) -> Resolved {
        let (name, (tag, identity)) = match extension {
            Extension::Alias(name, path) => (name, self.constructor(path, Given::Wildcard, true)?),
            Extension::Fresh(ConstructorDeclaration {
                name,
                arity,
                record,
                span,
            }) => {
                record
                    .iter()
                    .try_for_each(|fields| self.declare_record(fields, *span))?;
                let local = self.context.level == Level::Local;
                let library = if self.context.in_library {
                    "Stdlib."
                } else {
                    ""
                };
                let full_name = if local {
                    name.clone()
                } else {
                    format!("{library}{}{name}", self.context.module_path).into()
                };
                let tag = self.program.types.add_constructor(
                    name,
                    full_name,
                    *arity,
                    ConstructorKind::Exception { local },
                );
                let fresh =
                    || Term::new(Form::Make(TUPLE, vec![Term::constant(UNIT, *span)]), *span);
                (
                    name,
                    (
                        tag.ok_or_else(|| too_many(*span))?,
                        local.then(|| self.hold(fresh())).transpose()?,
                    ),
                )
            }
        };
        self.define_exception(name, Entry::Constructor(tag, identity));
        Ok(())
    }

    pub(super) fn define_exception(&mut self, name: &Name, entry: Entry) {
        self.define(Space::Constructor, name.clone(), entry.clone());
        self.define(Space::Exception, name.clone(), entry);
    }

    /// The latest constructor in scope that can take the arguments. Failing that, one that types would have found.
    pub(super) fn constructor(
        &mut self,
        path: &Path,
        given: Given,
        is_exception: bool,
    ) -> Resolved<(Tag, Option<Value>)> {
        if path.name.starts_with('`') {
            let tag = self
                .program
                .types
                .polymorphic(&path.name, usize::from(!matches!(given, Given::Parts(0))));
            return Ok((tag.ok_or_else(|| too_many(path.span))?, None));
        }
        let exception = if is_exception {
            self.find(Space::Exception, path)?
        } else {
            None
        };
        let in_scope = exception
            .into_iter()
            .chain(self.find(Space::Constructor, path)?);
        let in_scope = in_scope.filter_map(|entry| {
            if let Entry::Constructor(tag, it) = entry {
                Some((tag, it))
            } else {
                None
            }
        });
        let types = &self.program.types;
        let is_global =
            |&tag: &Tag| types.constructor(tag).kind != ConstructorKind::Exception { local: true };
        let candidates: Vec<_> = in_scope
            .chain(
                types
                    .named(&path.name)
                    .filter(is_global)
                    .map(|tag| (tag, None)),
            )
            .collect();
        let fits = |(tag, _): &&(Tag, Option<Value>)| match (given, types.constructor(*tag).arity) {
            (Given::Wildcard, _) => true,
            (Given::Parts(count), arity) => count == arity || (count > 1 && arity == 1),
        };
        let takes_any = |it: &&(Tag, Option<Value>)| {
            !matches!(given, Given::Wildcard) || is_exception || types.constructor(it.0).arity > 0
        };
        match (
            candidates
                .iter()
                .filter(fits)
                .find(takes_any)
                .or(candidates.iter().find(fits)),
            candidates.first(),
            given,
        ) {
            (Some(found), ..) => Ok(found.clone()),
            (None, Some((tag, _)), Given::Parts(count)) => {
                let arity = types.constructor(*tag).arity;
                let plural = if arity == 1 { "" } else { "s" };
                Err(Problem::new(
                    path.span,
                    format!(
                        "the constructor `{path}` takes {arity} argument{plural}, but is given {count}"
                    ),
                ))
            }
            _ => Err(self.unbound(Space::Constructor, path)),
        }
    }

    /// The shape that has exactly these fields or, if `partial`, at least them.
    pub(super) fn record_shape(
        &mut self,
        fields: &[(Path, Expr)],
        partial: bool,
        span: Span,
    ) -> Resolved<u32> {
        let mut names: Vec<FieldName> = Vec::new();
        for (path, _) in fields {
            let field = self.field_name(path)?;
            if names.iter().any(|earlier| earlier.name == field.name) {
                return Err(Problem::new(
                    path.span,
                    format!("the field `{}` is given twice", path.name),
                ));
            }
            names.push(field);
        }
        let types = &self.program.types;
        let qualified = fields
            .iter()
            .position(|(path, _)| !path.modules.is_empty())
            .unwrap_or(0);
        let candidates = || {
            [names[qualified].shape]
                .into_iter()
                .chain(names.iter().map(|it| it.shape))
                .chain(types.shapes_with(names[0].name))
        };
        let has_all = |&shape: &u32| {
            names
                .iter()
                .all(|field| types.shape(shape).index_of(field.name).is_some())
        };
        if let Some(shape) = candidates()
            .filter(has_all)
            .find(|&shape| partial || types.shape(shape).fields.len() == names.len())
        {
            return Ok(shape);
        }
        let Some(shape) = candidates().find(has_all) else {
            return Err(Problem::new(span, "no record type has all of these fields"));
        };
        let missing = types
            .shape(shape)
            .fields
            .iter()
            .filter(|&&name| names.iter().all(|field| field.name != name));
        let missing: Vec<_> = missing
            .map(|&name| format!("`{}`", self.program.names.text(name)))
            .collect();
        Err(Problem::new(
            span,
            format!("this record has no value for {}", missing.join(", ")),
        ))
    }

    pub(super) fn mutable_field(&mut self, path: &Path) -> Resolved<FieldName> {
        let field = self.field_name(path)?;
        let mut shapes = self
            .program
            .types
            .shapes_with(field.name)
            .map(|shape| self.program.types.shape(shape));
        if shapes.any(|shape| {
            shape
                .index_of(field.name)
                .is_some_and(|index| shape.mutable[index])
        }) {
            return Ok(field);
        }
        Err(Problem::new(
            path.span,
            format!("the field `{path}` is not mutable"),
        ))
    }
}
