//! Applications. A primitive that has all its arguments becomes an operation, not a call.

use super::access::{self, CONTENTS_FIELD};
use super::expressions::{self, expression};
use super::term::{CallKind, Form, Statement, Term};
use super::{Location, Lowered, Lowerer, Place};
use crate::engine::Word;
use crate::ocaml::elaborate::tree::{Access, Expr, ExprKind};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::FunctionId;
use crate::ocaml::syntax::ast;
use crate::ocaml::value::{Constant, Label, REF};
use crate::source::{Origin, Span, with_stack};

type Arguments<'a> = Vec<(&'a ast::Label, &'a Expr)>;

fn borrowed(arguments: &[(ast::Label, Expr)]) -> Arguments<'_> {
    arguments
        .iter()
        .map(|(label, value)| (label, value))
        .collect()
}

pub fn label(lowerer: &mut Lowerer<'_>, label: &ast::Label) -> Label {
    match label {
        ast::Label::Positional => Label::POSITIONAL,
        ast::Label::Named(name) => Label::new(lowerer.program.names.number(name), false),
        ast::Label::Optional(name) => Label::new(lowerer.program.names.number(name), true),
    }
}

/// The user's frame stays while a library works for it, so that a failure in there has a place.
fn kind_of_call(lowerer: &Lowerer<'_>, callee: Option<FunctionId>) -> CallKind {
    let origin = callee.map(|id| lowerer.program.functions[id].origin);
    let is_library = matches!(
        origin,
        Some(Origin::Library | Origin::Standard | Origin::Installed)
    );
    // A handler that resumes in tail position is a loop, and must take no more of the stack each time round.
    let name = callee.and_then(|id| lowerer.program.functions[id].name.as_deref());
    let resumes = name.is_some_and(|name| name.starts_with("Effect.") && name != "Effect.perform");
    if is_library && !resumes && lowerer.setting().origin.is_users() {
        CallKind::KeepsFrame
    } else {
        CallKind::Ordinary
    }
}

/// A call with no labels, of what is at a location.
pub fn call(
    lowerer: &mut Lowerer<'_>,
    callee: &Location,
    arguments: Vec<Term>,
    span: Span,
) -> Lowered<Term> {
    let kind = kind_of_call(lowerer, callee.function());
    let callee = access::read(lowerer, callee, span)?;
    Ok(Term::new(
        Form::Call {
            callee,
            arguments,
            labels: Vec::new(),
            kind,
        },
        span,
    ))
}

pub fn application(
    lowerer: &mut Lowerer<'_>,
    function: &Expr,
    arguments: &[(ast::Label, Expr)],
    span: Span,
) -> Lowered<Term> {
    apply(lowerer, function, borrowed(arguments), span)
}

/// An application whose positional arguments are marked as being for positional parameters only.
pub fn past_labels(
    lowerer: &mut Lowerer<'_>,
    function: &Expr,
    arguments: &[(ast::Label, Expr)],
    span: Span,
) -> Lowered<Term> {
    let mut call = application(lowerer, function, arguments, span)?;
    if let Form::Call {
        arguments, labels, ..
    } = &mut *call.form
        && labels.is_empty()
    {
        *labels = vec![Label::STRICTLY_POSITIONAL; arguments.len()];
    }
    Ok(call)
}

fn apply(
    lowerer: &mut Lowerer<'_>,
    function: &Expr,
    mut arguments: Arguments<'_>,
    span: Span,
) -> Lowered<Term> {
    let location = match &*function.kind {
        ExprKind::Value(way) => Some(access::location(lowerer, way, function.span)?),
        _ => None,
    };
    let leading = arguments
        .iter()
        .take_while(|(label, _)| **label == ast::Label::Positional)
        .count();
    let (callee, known) = match &location {
        Some(Location {
            place: Place::Primitive(primitive, _),
            ..
        }) if primitive.arity() <= leading => {
            let operands: Vec<_> = arguments
                .drain(..primitive.arity())
                .map(|(_, value)| value)
                .collect();
            (operation(lowerer, *primitive, &operands, span)?, None)
        }
        Some(location) => (
            access::read(lowerer, location, function.span)?,
            location.function(),
        ),
        None => (expression(lowerer, function)?, None),
    };
    if arguments.is_empty() {
        return Ok(callee);
    }
    let constant = callee.as_constant().and_then(Constant::of).and_then(|it| {
        if let Constant::Function(id) = it {
            Some(id)
        } else {
            None
        }
    });
    let kind = kind_of_call(lowerer, known.or(constant));
    let mut labels: Vec<_> = arguments
        .iter()
        .map(|(each, _)| label(lowerer, each))
        .collect();
    if labels.iter().all(|&label| label == Label::POSITIONAL) {
        labels.clear();
    }
    let arguments = expressions::all(lowerer, arguments.iter().map(|&(_, value)| value))?;
    if let Some(wrapper) = constant.and_then(|id| lowerer.layout.wrappers.get(&id))
        && wrapper.takes(arguments.len())
        && labels.is_empty()
    {
        return Ok(wrapper.apply(arguments, span));
    }
    if let [_, last] = &arguments[..]
        && let Form::Closure(id) = *last.form
        && is_bind(lowerer, function, span, last.span)
    {
        lowerer.program.functions[id].continues = Some(lowerer.current_function());
    }
    Ok(Term::new(
        Form::Call {
            callee,
            arguments,
            labels,
            kind,
        },
        span,
    ))
}

/// Whether a function of two arguments, the last of them written out at `continuation`, is a monadic bind.
fn is_bind(lowerer: &Lowerer<'_>, function: &Expr, call: Span, continuation: Span) -> bool {
    let name = match &*function.kind {
        ExprKind::Value(Access::Binding(binding)) => &lowerer.environment.binding(*binding).name,
        ExprKind::Value(Access::Member(_, name)) => name,
        _ => return false,
    };
    let is_let = name.strip_prefix("let").is_some_and(|rest| {
        rest.starts_with(|c: char| c.is_ascii_punctuation() && !"_'".contains(c))
    });
    // `let%map` leaves its name the place of the whole, where a call of `map` has one of its own.
    let is_extension = &**name == "map" && function.span == call && continuation.end == call.end;
    is_let || is_extension || ["bind", ">>=", ">>=?", ">>|", ">>|?", ">|="].contains(&&**name)
}

fn operation(
    lowerer: &mut Lowerer<'_>,
    operator: Primitive,
    operands: &[&Expr],
    span: Span,
) -> Lowered<Term> {
    let (function, argument, span) = match (operator, operands) {
        (Primitive::Apply, [function, argument]) => (function, argument, span),
        // Each stage of a pipeline is a step on its own line.
        (Primitive::Pipe, [argument, function]) => (function, argument, function.span),
        _ => {
            let operands = expressions::all(lowerer, operands.iter().copied())?;
            return Ok(primitive(lowerer, operator, operands, span));
        }
    };
    let last = (&ast::Label::Positional, *argument);
    with_stack(|| match &*function.kind {
        ExprKind::Apply(inner, first)
            if first
                .iter()
                .all(|(label, _)| *label == ast::Label::Positional) =>
        {
            apply(
                lowerer,
                inner,
                borrowed(first).into_iter().chain([last]).collect(),
                span,
            )
        }
        _ => apply(lowerer, function, vec![last], span),
    })
}

/// A primitive applied to as many operands as it takes.
pub fn primitive(
    lowerer: &mut Lowerer<'_>,
    primitive: Primitive,
    mut operands: Vec<Term>,
    span: Span,
) -> Term {
    let number = |value| Term::constant(Word::int(value), span);
    let call = |callee, arguments| Form::Call {
        callee,
        arguments,
        labels: Vec::new(),
        kind: CallKind::Ordinary,
    };
    let form = match primitive {
        Primitive::Identity => return operands.remove(0),
        Primitive::Apply => call(operands.remove(0), operands),
        Primitive::Pipe => call(operands.remove(1), operands),
        Primitive::MakeRef => return expressions::make(lowerer, REF, operands, span),
        Primitive::Negate => {
            Form::Primitive(Primitive::Subtract, vec![number(0), operands.remove(0)])
        }
        Primitive::Dereference => {
            lowerer.note_read(&operands[0]);
            Form::Field(operands.remove(0), CONTENTS_FIELD)
        }
        Primitive::Assign => {
            lowerer.note_assignment(&operands[0]);
            Form::SetField(operands.remove(0), CONTENTS_FIELD, operands.remove(0))
        }
        Primitive::Increment => add_to_contents(lowerer, operands.remove(0), number(1), span),
        Primitive::Decrement => add_to_contents(lowerer, operands.remove(0), number(-1), span),
        _ => Form::Primitive(primitive, operands),
    };
    Term::new(form, span)
}

fn add_to_contents(lowerer: &mut Lowerer<'_>, cell: Term, amount: Term, span: Span) -> Form {
    lowerer.note_assignment(&cell);
    let (variable, statements) = match *cell.form {
        Form::Local(variable) => (variable, Vec::new()),
        _ => {
            let variable = lowerer.variable("");
            (variable, vec![Statement::bind(variable, cell)])
        }
    };
    let old = Term::new(
        Form::Field(Term::local(variable, span), CONTENTS_FIELD),
        span,
    );
    let new = Term::primitive(Primitive::Add, [old, amount], span);
    Form::Block(
        statements,
        Term::new(
            Form::SetField(Term::local(variable, span), CONTENTS_FIELD, new),
            span,
        ),
    )
}
