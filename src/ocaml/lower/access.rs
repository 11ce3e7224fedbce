//! From a way to get at something, to its location, to the term that reads it.

use super::context::Level;
use super::term::{CallKind, FieldName, Form, Term};
use super::{Location, Lowered, Lowerer, Place, expressions, functions, phrases};
use crate::engine::Word;
use crate::ocaml::elaborate::tree::{Access, BindingId};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{NameId, ShapeId};
use crate::ocaml::value::{CONTENTS, Constant, Kind};
use crate::source::{Problem, Span, with_stack};
use std::rc::Rc;

pub const CONTENTS_FIELD: FieldName = FieldName {
    name: CONTENTS,
    shape: ShapeId::of_tag(crate::ocaml::value::REF),
};

fn of_binding(lowerer: &mut Lowerer<'_>, binding: BindingId, span: Span) -> Lowered<Location> {
    let source = lowerer.environment.binding(binding);
    let is_located = lowerer
        .layout
        .location(lowerer.setting().at.instance, binding)
        .is_some();
    match (source.definition, source.unit) {
        (Some(definition), _) if !is_located => phrases::define(lowerer, definition)?,
        // The variables inside a deferred definition need nothing of their unit.
        (None, Some(unit)) if !(is_located && lowerer.in_standard_library()) => {
            phrases::start(lowerer, unit, span)?
        }
        _ => {}
    }
    let found = lowerer
        .layout
        .location(lowerer.setting().at.instance, binding)
        .cloned();
    found.ok_or_else(|| Problem::new(span, format!("`{}` has no value here", source.name)))
}

pub fn location(lowerer: &mut Lowerer<'_>, access: &Access, span: Span) -> Lowered<Location> {
    Ok(match access {
        Access::Binding(binding) => of_binding(lowerer, *binding, span)?,
        Access::Member(holder, name) => with_stack(|| location(lowerer, holder, span))?
            .member(lowerer.program.names.number(name), name),
        Access::Instance(object, name) => {
            let object = of_binding(lowerer, *object, span)?;
            Location::at(Place::Instance(
                Rc::new(object),
                lowerer.program.names.number(name),
            ))
        }
        Access::Predefined(tag) => Location::constant(Constant::Constructor(*tag).word()),
        Access::Missing(name) => Location::at(Place::Missing(name.clone())),
        Access::Specified => {
            return Err(Problem::new(
                span,
                "this is only specified by a signature, and has no value",
            ));
        }
    })
}

pub fn term(lowerer: &mut Lowerer<'_>, access: &Access, span: Span) -> Lowered<Term> {
    let location = location(lowerer, access, span)?;
    read(lowerer, &location, span)
}

/// The word of a function of the standard library.
pub fn library_function(lowerer: &mut Lowerer<'_>, access: &Access, span: Span) -> Lowered<Word> {
    let word = term(lowerer, access, span)?.as_constant();
    Ok(word.expect("the standard library's values are constants"))
}

pub fn read(lowerer: &mut Lowerer<'_>, location: &Location, span: Span) -> Lowered<Term> {
    if location.ready_at > lowerer.ready_at.0 {
        lowerer.ready_at = (location.ready_at, Some(span));
    }
    let form = match &location.place {
        Place::Local(variable) => {
            lowerer.mention(*variable);
            Form::Local(*variable)
        }
        Place::Global(register) => Form::Global(*register),
        Place::Constant(word) | Place::Primitive(_, word) => Form::Constant(*word),
        Place::Computed(computed, cell) => Form::Call {
            callee: Term::constant(*computed, span),
            arguments: vec![Term::constant(*cell, span)],
            labels: Vec::new(),
            kind: CallKind::Unseen,
        },
        Place::Member(holder, field) => {
            let holder = with_stack(|| read(lowerer, holder, span))?;
            if lowerer.project.legacy().expands_functors {
                Form::Field(holder, *field)
            } else {
                Form::Member(holder, *field)
            }
        }
        Place::Instance(object, name) => Form::Primitive(
            Primitive::PartGet,
            instance_place(lowerer, object, *name, span)?,
        ),
        Place::Forward(cell, _) => Form::Field(read(lowerer, cell, span)?, CONTENTS_FIELD),
        Place::Structure(members) => {
            let fields = members
                .in_order
                .iter()
                .map(|(_, member)| with_stack(|| as_member(lowerer, member, span)));
            let fields = fields.collect::<Lowered<Vec<_>>>()?;
            let tag = lowerer.program.types.shape(members.shape).tag;
            // Under the rules of version 1, making the record is an instruction that a step may fall on.
            if lowerer.project.legacy().expands_functors
                && !fields.is_empty()
                && lowerer.setting().level != Level::Constant
            {
                Form::Make(tag, fields)
            } else {
                return Ok(expressions::fold(lowerer, tag, fields, span));
            }
        }
        Place::Functor(template) => match &template.code {
            Some(code) => return read(lowerer, code, span),
            None => Form::Constant(functions::stub(
                lowerer,
                &"a functor of this size as a value".into(),
                1,
            )?),
        },
        Place::Missing(name) => {
            let what = match lowerer.project.cause_of_absence(name) {
                Some(cause) => format!("`{name}`: {cause}"),
                None => format!("`{name}`"),
            };
            Form::Constant(functions::stub(lowerer, &what.into(), 1)?)
        }
    };
    Ok(Term::new(form, span))
}

/// A location's value, to be put in a module's record.
fn as_member(lowerer: &mut Lowerer<'_>, location: &Location, span: Span) -> Lowered<Term> {
    let Place::Forward(cell, Some(forward)) = &location.place else {
        return read(lowerer, location, span);
    };
    let fields = vec![Term::constant(*forward, span), read(lowerer, cell, span)?];
    Ok(Term::new(Form::Make(Kind::Partial.tag(0), fields), span))
}

/// The object, and the index in it of a member.
pub fn instance_place(
    lowerer: &mut Lowerer<'_>,
    object: &Location,
    name: NameId,
    span: Span,
) -> Lowered<Vec<Term>> {
    let operands = [
        read(lowerer, object, span)?,
        Term::constant(name.word(), span),
    ];
    Ok(vec![
        read(lowerer, object, span)?,
        Term::primitive(Primitive::MemberIndex, operands, span),
    ])
}

/// A term that stops the run, saying what cekr lacks.
pub fn lacking(lowerer: &mut Lowerer<'_>, what: &str, span: Span) -> Term {
    let what = lowerer.program.add_string(what.as_bytes());
    Term::primitive(Primitive::Lacking, [Term::constant(what, span)], span)
}
