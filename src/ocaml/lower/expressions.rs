//! Expressions.

use super::context::{Level, Setting};
use super::positions::{located_exception, source_constant};
use super::term::{Case, Form, Match, MatchKind, Statement, Term};
use super::{
    Known, Location, Lowered, Lowerer, Place, access, applications, functions, items, modules,
    patterns,
};
use crate::engine::{Tag, Word};
use crate::ocaml::elaborate::tree::{self, Access, Constructor, Expr, ExprKind};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{NameId, ShapeId};
use crate::ocaml::syntax::ast::{Literal, Name};
use crate::ocaml::value::{
    self, ASSERT_FAILURE, CONS, Constant, EMPTY_ARRAY, FALSE, FLOAT, FORCED, Kind, LAZY,
    MATCH_FAILURE, NIL, TUPLE, UNIT, UNIT_TAG,
};
use crate::source::{Span, with_stack};

/// Whether an expression is written out in full. Such a one is a single object for each place in the source.
fn is_written_out(expr: &Expr) -> bool {
    !matches!(
        *expr.kind,
        ExprKind::Value(_)
            | ExprKind::SourceConstant(_)
            | ExprKind::Apply(..)
            | ExprKind::ApplyPastLabels(..)
            | ExprKind::Function(..)
    )
}

pub fn expression(lowerer: &mut Lowerer<'_>, expr: &Expr) -> Lowered<Term> {
    named(lowerer, expr, None)
}

/// `name` is what to call it if it turns out to be a function.
pub fn named(lowerer: &mut Lowerer<'_>, expr: &Expr, name: Option<&Name>) -> Lowered<Term> {
    with_stack(|| lower(lowerer, expr, name))
}

pub fn all<'e>(
    lowerer: &mut Lowerer<'_>,
    exprs: impl IntoIterator<Item = &'e Expr>,
) -> Lowered<Vec<Term>> {
    exprs
        .into_iter()
        .map(|expr| expression(lowerer, expr))
        .collect()
}

fn lower(lowerer: &mut Lowerer<'_>, expr: &Expr, name: Option<&Name>) -> Lowered<Term> {
    let span = expr.span;
    let form = match &*expr.kind {
        ExprKind::Literal(written) => Form::Constant(literal(lowerer, written)),
        ExprKind::Value(way) => return access::term(lowerer, way, span),
        ExprKind::SourceConstant(name) => Form::Constant(source_constant(lowerer, name, span)),
        ExprKind::MemberName(name) => Form::Constant(lowerer.program.names.number(name).word()),
        ExprKind::Construct(constructor, parts) => {
            return construct(lowerer, constructor, parts, span);
        }
        ExprKind::Slot(constructor) => match identity(lowerer, constructor, span)? {
            Identity::Fixed(tag) => Form::Constant(Constant::Constructor(tag).word()),
            Identity::Fresh(_, slot) | Identity::Unknown(slot) => return Ok(slot),
        },
        ExprKind::Tuple(parts) => {
            let fields = all(lowerer, parts)?;
            return Ok(make_from(lowerer, TUPLE, fields, parts, span));
        }
        ExprKind::List(heads, tail) => return list(lowerer, heads, tail.as_ref(), span),
        ExprKind::Array(elements, _) if elements.is_empty() => Form::Constant(EMPTY_ARRAY),
        ExprKind::Array(elements, of_list) => {
            return array(lowerer, elements, of_list.as_ref(), span);
        }
        ExprKind::Record {
            shape,
            fields,
            base,
        } => return record(lowerer, *shape, fields, base.as_ref(), span),
        ExprKind::Field(record, field) => Form::Field(expression(lowerer, record)?, *field),
        ExprKind::SetField(record, field, value) => Form::SetField(
            expression(lowerer, record)?,
            *field,
            expression(lowerer, value)?,
        ),
        ExprKind::Apply(function, arguments) => {
            return applications::application(lowerer, function, arguments, span);
        }
        ExprKind::ApplyPastLabels(function, arguments) => {
            return applications::past_labels(lowerer, function, arguments, span);
        }
        ExprKind::Function(function) => return functions::closure(lowerer, function, name, span),
        ExprKind::Block(statements, last) => {
            return lowerer.block(span, |lowerer| {
                items::all(lowerer, statements)?;
                named(lowerer, last, name)
            });
        }
        ExprKind::If(test, then, otherwise) => Form::If(
            expression(lowerer, test)?,
            expression(lowerer, then)?,
            all(lowerer, otherwise)?.pop(),
        ),
        ExprKind::Match {
            subject,
            cases,
            handlers,
        } => match_with(lowerer, subject, cases.as_deref(), handlers, span)?,
        ExprKind::While(test, body) => {
            Form::While(expression(lowerer, test)?, expression(lowerer, body)?)
        }
        ExprKind::For {
            index,
            scope,
            from,
            to,
            upwards,
            body,
        } => {
            let from = expression(lowerer, from)?;
            let to = expression(lowerer, to)?;
            let index = lowerer.bind_locally(*index);
            let body = lowerer.block(body.span, |lowerer| {
                lowerer.enter_scope(scope);
                expression(lowerer, body)
            })?;
            Form::For {
                index,
                from,
                to,
                upwards: *upwards,
                body,
            }
        }
        ExprKind::Assert(test) => {
            let exception = Term::constant(located_exception(lowerer, ASSERT_FAILURE, span), span);
            let fail = Term::primitive(Primitive::Raise, [exception], span);
            let test = expression(lowerer, test)?;
            if test.as_constant() == Some(FALSE) {
                return Ok(fail);
            }
            Form::If(Term::primitive(Primitive::Not, [test], span), fail, None)
        }
        ExprKind::Suspend(thunk) => Form::Make(
            LAZY,
            vec![
                named(lowerer, thunk, Some(&"<lazy>".into()))?,
                Term::constant(Word::int(0), span),
            ],
        ),
        ExprKind::Ready(value) => Form::Make(
            LAZY,
            vec![expression(lowerer, value)?, Term::constant(FORCED, span)],
        ),
        ExprKind::Pack(statements, module) => {
            return lowerer.block(span, |lowerer| {
                items::all(lowerer, statements)?;
                let module = modules::location(lowerer, module, span)?;
                access::read(lowerer, &module, span)
            });
        }
        ExprKind::Send(object, method) => {
            return lowerer.block(span, |lowerer| send(lowerer, object, method, span));
        }
        ExprKind::SetVariable(object, member, value) => {
            let object = access::location(lowerer, &Access::Binding(*object), span)?;
            let member = lowerer.program.names.number(member);
            let mut operands = access::instance_place(lowerer, &object, member, span)?;
            operands.push(expression(lowerer, value)?);
            Form::Primitive(Primitive::PartSet, operands)
        }
        ExprKind::IllTyped(message) => {
            let message = lowerer.program.add_string(message.as_bytes());
            Form::Primitive(Primitive::Stop, vec![Term::constant(message, span)])
        }
        ExprKind::Unsupported(cause) => {
            return Ok(access::lacking(
                lowerer,
                &format!("what this library needs here ({cause})"),
                span,
            ));
        }
    };
    Ok(Term::new(form, span))
}

pub fn literal(lowerer: &mut Lowerer<'_>, literal: &Literal) -> Word {
    let program = &mut lowerer.program;
    match literal {
        Literal::Int(value) => Word::int(*value),
        Literal::Char(byte) => value::character(*byte),
        // The native compiler makes one string of equal literals, and programs lean on that with `==`.
        Literal::String(bytes) if lowerer.project.description().is_compiled => {
            let shared = lowerer.layout.strings.entry(bytes.clone());
            *shared.or_insert_with(|| program.add_string(bytes))
        }
        Literal::String(bytes) => program.add_string(bytes),
        Literal::Float(value) => program.add_static(FLOAT, [Word(value.to_bits())]),
        Literal::Wide(width, value) => {
            program.add_static(width.tag(), [Word(width.wrap(*value) as u64)])
        }
    }
}

/// A cell, which is a constant of the program if all its fields are.
pub fn fold(lowerer: &mut Lowerer<'_>, tag: Tag, fields: Vec<Term>, span: Span) -> Term {
    match fields
        .iter()
        .map(Term::as_constant)
        .collect::<Option<Vec<_>>>()
    {
        Some(words) => {
            let spans = fields.iter().map(|field| field.span).collect();
            constant_cell(lowerer, tag, words, spans, span)
        }
        None => Term::new(Form::Make(tag, fields), span),
    }
}

fn constant_cell(
    lowerer: &mut Lowerer<'_>,
    tag: Tag,
    words: Vec<Word>,
    spans: Box<[Span]>,
    span: Span,
) -> Term {
    let word = lowerer.program.add_static(tag, words);
    if let Some(Constant::Static(index)) = Constant::of(word)
        && lowerer.setting().origin.is_users()
    {
        lowerer.program.notes.literals.insert(index, spans);
    }
    Term::constant(word, span)
}

/// A fresh cell, except in the standard library's definitions, which must be constants.
pub fn make(lowerer: &mut Lowerer<'_>, tag: Tag, fields: Vec<Term>, span: Span) -> Term {
    if lowerer.setting().level == Level::Constant {
        fold(lowerer, tag, fields, span)
    } else {
        Term::new(Form::Make(tag, fields), span)
    }
}

/// A cell, which is a constant if it cannot change and its parts are written out.
fn make_from<'e>(
    lowerer: &mut Lowerer<'_>,
    tag: Tag,
    fields: Vec<Term>,
    parts: impl IntoIterator<Item = &'e Expr>,
    span: Span,
) -> Term {
    if !Kind::of(tag).is_mutable() && parts.into_iter().all(is_written_out) {
        fold(lowerer, tag, fields, span)
    } else {
        make(lowerer, tag, fields, span)
    }
}

fn list(
    lowerer: &mut Lowerer<'_>,
    heads: &[Expr],
    tail: Option<&Expr>,
    span: Span,
) -> Lowered<Term> {
    let mut terms = all(lowerer, heads)?;
    let mut rest = all(lowerer, tail)?
        .pop()
        .unwrap_or(Term::constant(NIL, span));
    let foldable = |expr: &Expr| lowerer.setting().level == Level::Constant || is_written_out(expr);
    let written_out = if tail.is_none_or(foldable) {
        heads.iter().rev().take_while(|head| foldable(head)).count()
    } else {
        0
    };
    for _ in 0..written_out {
        let (Some(head), Some(tail)) =
            (terms.last().and_then(Term::as_constant), rest.as_constant())
        else {
            break;
        };
        let spans = terms
            .pop()
            .iter()
            .chain([&rest])
            .map(|term| term.span)
            .collect();
        rest = constant_cell(lowerer, CONS, vec![head, tail], spans, span);
    }
    Ok(if terms.is_empty() {
        rest
    } else {
        Term::new(Form::List(terms, rest), span)
    })
}

fn array(
    lowerer: &mut Lowerer<'_>,
    elements: &[Expr],
    of_list: Option<&Access>,
    span: Span,
) -> Lowered<Term> {
    let terms = all(lowerer, elements)?;
    if let Some(of_list) = of_list
        && terms.iter().any(|term| term.as_constant().is_none())
    {
        let of_list = access::location(lowerer, of_list, span)?;
        let list = Term::new(Form::List(terms, Term::constant(NIL, span)), span);
        return applications::call(lowerer, &of_list, vec![list], span);
    }
    let length = Term::constant(Word::int(terms.len() as i64), span);
    let fields = vec![length, fold(lowerer, TUPLE, terms, span)];
    Ok(make(lowerer, Kind::Array.tag(1), fields, span))
}

/// What tells a constructor from all others.
pub enum Identity {
    Fixed(Tag),
    /// The exception's definition can run many times, so its values have a last, hidden field that says which run made it.
    Fresh(Tag, Term),
    /// The exception came in a module, and only this value tells which it is.
    Unknown(Term),
}

pub fn identity(
    lowerer: &mut Lowerer<'_>,
    constructor: &Constructor,
    span: Span,
) -> Lowered<Identity> {
    let location = match constructor {
        Constructor::Variant(tag) => return Ok(Identity::Fixed(*tag)),
        Constructor::Extension { access, .. } => access::location(lowerer, access, span)?,
    };
    Ok(match (&location.place, &location.known) {
        (Place::Constant(word), _)
            if let Some(Constant::Constructor(tag)) = Constant::of(*word) =>
        {
            Identity::Fixed(tag)
        }
        (_, Known::Exception(tag)) => {
            Identity::Fresh(*tag, access::read(lowerer, &location, span)?)
        }
        _ => Identity::Unknown(access::read(lowerer, &location, span)?),
    })
}

fn construct(
    lowerer: &mut Lowerer<'_>,
    constructor: &Constructor,
    parts: &[Expr],
    span: Span,
) -> Lowered<Term> {
    let mut fields = all(lowerer, parts)?;
    Ok(match identity(lowerer, constructor, span)? {
        Identity::Fixed(tag) if fields.is_empty() || tag == UNIT_TAG => {
            Term::constant(Constant::Constructor(tag).word(), span)
        }
        Identity::Fixed(tag) => make_from(lowerer, tag, fields, parts, span),
        Identity::Fresh(tag, slot) => {
            fields.push(slot);
            Term::new(Form::Make(tag, fields), span)
        }
        Identity::Unknown(slot) => {
            let arguments = if fields.is_empty() {
                Term::constant(UNIT, span)
            } else {
                Term::new(Form::Make(TUPLE, fields), span)
            };
            Term::primitive(Primitive::ExtensionMake, [slot, arguments], span)
        }
    })
}

fn record(
    lowerer: &mut Lowerer<'_>,
    shape: ShapeId,
    fields: &[(NameId, Expr)],
    base: Option<&Expr>,
    span: Span,
) -> Lowered<Term> {
    let base = all(lowerer, base)?.pop();
    let mut values = Vec::new();
    for (name, value) in fields {
        let text = lowerer.program.names.text(*name).into();
        values.push((*name, named(lowerer, value, Some(&text))?));
    }
    let shape = lowerer.program.types.shape(shape);
    values.sort_by_key(|&(name, _)| shape.index_of(name));
    let tag = shape.tag;
    Ok(match base {
        Some(base) => Term::new(Form::With(base, tag, values), span),
        None => {
            let values = values.into_iter().map(|(_, value)| value).collect();
            make_from(
                lowerer,
                tag,
                values,
                fields.iter().map(|(_, value)| value),
                span,
            )
        }
    })
}

/// Turns `{ base with … }` into a record that names every field, so that a `let rec` can make it with its other cells.
pub fn with_as_make(lowerer: &mut Lowerer<'_>, term: Term) -> Term {
    let span = term.span;
    let Form::With(base, tag, mut given) = *term.form else {
        return term;
    };
    let (shape, copy) = (ShapeId::of_tag(tag), lowerer.variable(""));
    let field = |&name: &NameId| match given.iter().position(|(each, _)| *each == name) {
        Some(index) => given.swap_remove(index).1,
        None => Term::new(
            Form::Field(
                Term::local(copy, span),
                super::term::FieldName { name, shape },
            ),
            span,
        ),
    };
    let fields = lowerer
        .program
        .types
        .shape(shape)
        .fields
        .iter()
        .map(field)
        .collect();
    let bind = Statement::Bind {
        pattern: super::term::Pattern::variable(copy),
        value: base,
        failure: crate::ocaml::value::UNIT,
        span,
    };
    Term::new(
        Form::Block(vec![bind], Term::new(Form::Make(tag, fields), span)),
        span,
    )
}

pub fn case(lowerer: &mut Lowerer<'_>, case: &tree::Case) -> Lowered<Case> {
    let setting = Setting {
        level: Level::Local,
        in_structure: false,
        exception_path: None,
        ..lowerer.setting().clone()
    };
    lowerer.with_setting(setting, |lowerer| {
        let pattern = patterns::pattern(lowerer, &case.pattern, &mut Vec::new())?;
        lowerer.set_scope(&case.scope);
        let scope = lowerer.scope_id();
        let guard = all(lowerer, &case.guard)?.pop();
        Ok(Case {
            pattern,
            span: case.pattern.span,
            scope,
            guard,
            body: expression(lowerer, &case.body)?,
        })
    })
}

fn match_with(
    lowerer: &mut Lowerer<'_>,
    subject: &Expr,
    cases: Option<&[tree::Case]>,
    handlers: &[tree::Case],
    span: Span,
) -> Lowered<Form> {
    let mut setting = lowerer.setting().clone();
    setting.handlers += u32::from(!handlers.is_empty());
    let subject = lowerer.with_setting(setting, |lowerer| expression(lowerer, subject))?;
    let mut lower_all = |cases: &[tree::Case]| {
        cases
            .iter()
            .map(|each| case(lowerer, each))
            .collect::<Lowered<Vec<_>>>()
    };
    let cases = cases.map(&mut lower_all).transpose()?;
    let handlers = lower_all(handlers)?;
    let failure = located_exception(lowerer, MATCH_FAILURE, span);
    Ok(Form::Match(Match {
        subject,
        cases,
        handlers,
        failure,
        kind: MatchKind::Written,
    }))
}

fn send(lowerer: &mut Lowerer<'_>, object: &Expr, method: &Name, span: Span) -> Lowered<Term> {
    let variable = lowerer.variable("");
    let value = expression(lowerer, object)?;
    lowerer.push(Statement::bind(variable, value));
    let object = Location::at(Place::Local(variable));
    let receiver = access::read(lowerer, &object, span)?;
    let method = Location::at(Place::Instance(
        object.into(),
        lowerer.program.names.number(method),
    ));
    applications::call(lowerer, &method, vec![receiver], span)
}
