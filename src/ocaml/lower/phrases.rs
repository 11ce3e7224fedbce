//! The jobs that lowering is given: a phrase with the units that it starts, and a query.

use super::context::{Context, Level, Setting};
use super::expressions::expression;
use super::term::{Form, Statement, Term, TopLevel};
use super::{Location, Lowered, Lowerer, Place, ScopeAt, access, items};
use crate::language::{Purpose, Subject, VariableId};
use crate::ocaml::elaborate::tree::{Access, BindingId, Expr, ExprKind, Item};
use crate::ocaml::elaborate::{DefinitionId, Phrase};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Function, FunctionId};
use crate::ocaml::project::UnitId;
use crate::ocaml::value::{TUPLE, UNIT};
use crate::source::{Origin, Problem, Span, with_stack};

/// Lowers a unit, unless that has been done. Its definitions go before the one that is being lowered.
pub fn start(lowerer: &mut Lowerer<'_>, unit: UnitId, span: Span) -> Lowered {
    if lowerer.layout.is_started(unit) {
        return Ok(());
    }
    let origin = lowerer.project.origin(unit);
    let mut context = Context {
        setting: Setting {
            origin,
            unit: Some(unit),
            ..Setting::default()
        },
        ..Context::default()
    };
    match (origin, lowerer.top_level) {
        (Origin::Library | Origin::Standard, _) => context.setting.level = Level::Constant,
        (_, Some(top_level)) => context.functions.push(top_level),
        (_, None) => {
            let problem = Problem::new(
                span,
                format!(
                    "the program does not link `{}`, so nothing in it has a value",
                    lowerer.project.name(unit)
                ),
            );
            return Err(problem.help("code typed at the end of the run can use it"));
        }
    }
    lowerer.layout.started.push(unit);
    lowerer.layout.started_set.insert(unit);
    let definitions = lowerer.environment.items_to_lower(unit);
    let ready_at = lowerer.ready_at;
    let lowered = lowerer.with_context(context, |lowerer| {
        with_stack(|| items::all(lowerer, &definitions))
    });
    lowerer.ready_at = ready_at;
    lowered
}

/// Lowers a deferred definition. It runs no code, so it can be lowered at any time, for a query too.
pub fn define(lowerer: &mut Lowerer<'_>, id: DefinitionId) -> Lowered {
    let definition = lowerer.environment.definition(id);
    let setting = Setting {
        origin: match lowerer.project.origin(definition.unit) {
            Origin::Standard => Origin::Standard,
            _ => Origin::Library,
        },
        unit: Some(definition.unit).filter(|&unit| unit != lowerer.project.entry()),
        level: Level::Constant,
        module_path: definition.path.clone(),
        ..Setting::default()
    };
    let (ready_at, closures_made) = (lowerer.ready_at, lowerer.closures_made);
    let lowered = lowerer.with_context(
        Context {
            setting,
            ..Context::default()
        },
        |lowerer| with_stack(|| items::all(lowerer, &definition.items)),
    );
    (lowerer.ready_at, lowerer.closures_made) = (ready_at, closures_made);
    lowered
}

/// The statements that compute the values of the standard library which a phrase needs, and which are not constants.
fn start_of_library(
    lowerer: &mut Lowerer<'_>,
    phrase: &Phrase,
    linked: &[UnitId],
) -> Lowered<Vec<Statement>> {
    let (mut statements, span) = (Vec::new(), Span::default());
    for binding in lowerer.environment.deferred_bindings(&phrase.links, linked) {
        let location = access::location(lowerer, &Access::Binding(binding), span)?;
        if let Place::Computed(..) = location.place {
            statements.push(Statement::Do(access::read(lowerer, &location, span)?));
        }
    }
    Ok(statements)
}

fn add_top_level(lowerer: &mut Lowerer<'_>, span: Span, in_query: bool) -> FunctionId {
    let function = Function {
        name: Some("<toplevel>".into()),
        span,
        is_top_level: true,
        in_query,
        ..Function::default()
    };
    lowerer.program.functions.push(function);
    FunctionId(lowerer.program.functions.len() as u32 - 1)
}

/// Lowers the units in `linked`, in that order, and then the items of a phrase.
pub fn phrase(
    mut lowerer: Lowerer<'_>,
    linked: &[UnitId],
    phrase: &Phrase,
    items: Vec<Item>,
    span: Span,
) -> Lowered<TopLevel> {
    let lowerer = &mut lowerer;
    let function = add_top_level(lowerer, span, false);
    lowerer.top_level = Some(function);
    lowerer.context.functions.push(function);
    lowerer.context.setting.origin = lowerer.program.sources.origin(span);
    // The main file is the entry unit, which must not be started again for those who name it.
    let entry = lowerer.project.entry();
    if lowerer.layout.started_set.insert(entry) {
        lowerer.layout.started.push(entry);
    }
    lowerer.set_scope(&phrase.scope_before);
    let scope = lowerer.scope_id();
    let progress = lowerer.layout.progress();
    lowerer.definitions = start_of_library(lowerer, phrase, linked)?;
    for &unit in linked {
        start(lowerer, unit, span)?;
    }
    for item in items {
        items::all(lowerer, &[item])?;
    }
    lowerer.program.end_phrase(progress);
    lowerer.set_scope(&phrase.scope_after);
    let last_scope = lowerer.scope_id();
    let mut statements = std::mem::take(&mut lowerer.definitions);
    statements.push(Statement::Scope(last_scope));
    Ok(TopLevel {
        function,
        scope,
        statements,
        value: Term::constant(UNIT, span),
    })
}

pub struct Query {
    pub code: TopLevel,
    /// The top-level definitions that must have been made for it to run.
    pub ready_at: u32,
    /// Where it names the last of those.
    pub latest: Option<Span>,
    /// The unboxed `ref` that it is, or is the contents of.
    pub unboxed: Option<VariableId>,
    pub subject: Subject,
}

fn subject(lowerer: &Lowerer<'_>, expr: &Expr, term: &Term) -> Subject {
    match *term.form {
        Form::Local(variable) => Subject::Local(variable),
        Form::Global(register) => Subject::Global(register.0),
        _ if matches!(*expr.kind, ExprKind::Value(_))
            && !matches!(*term.form, Form::Primitive(..)) =>
        {
            Subject::Fixed
        }
        Form::Field(_, field) if matches!(*expr.kind, ExprKind::Field(..)) => Subject::Field {
            is_mutable: lowerer
                .program
                .types
                .shape(field.shape)
                .index_of(field.name)
                .is_some_and(|index| lowerer.program.types.shape(field.shape).mutable[index]),
        },
        Form::Field(..) => Subject::Contents,
        Form::Primitive(Primitive::ArrayGet | Primitive::PartGet, _) => Subject::Element,
        _ => Subject::Other,
    }
}

pub fn query(
    mut lowerer: Lowerer<'_>,
    at: ScopeAt,
    expr: &Expr,
    purpose: Purpose,
    extras: &[(BindingId, VariableId)],
) -> Lowered<Query> {
    let lowerer = &mut lowerer;
    let function = add_top_level(lowerer, expr.span, true);
    lowerer.context.functions.push(function);
    lowerer.context.setting = Setting {
        at,
        level: Level::Local,
        in_structure: false,
        exception_path: None,
        ..Setting::default()
    };
    for &(binding, variable) in extras {
        lowerer.locate(binding, Location::at(Place::Local(variable)));
    }
    let scope = lowerer.scope_id();
    let term = expression(lowerer, expr)?;
    let subject = subject(lowerer, expr, &term);
    let named = match &*term.form {
        Form::Field(record, _) => &*record.form,
        form => form,
    };
    let unboxed = match *named {
        Form::Local(variable) if lowerer.program.variable(variable).unboxed => Some(variable),
        _ => None,
    };
    let value = if purpose == Purpose::Place {
        as_place(term)
    } else {
        term
    };
    let (ready_at, latest) = lowerer.ready_at;
    Ok(Query {
        code: TopLevel {
            function,
            scope,
            statements: Vec::new(),
            value,
        },
        ready_at,
        latest,
        unboxed,
        subject,
    })
}

/// The triple `(object, index, field name)` for the place that a term reads. Parts that do not apply are `()`.
fn as_place(term: Term) -> Term {
    let span = term.span;
    let unit = || Term::constant(UNIT, span);
    let parts = match *term.form {
        Form::Field(record, field) => vec![record, unit(), Term::constant(field.name.word(), span)],
        Form::Primitive(
            Primitive::ArrayGet | Primitive::StringGet | Primitive::PartGet,
            mut operands,
        ) => {
            operands.push(unit());
            operands
        }
        form => vec![Term::new(form, span), unit(), unit()],
    };
    Term::new(Form::Make(TUPLE, parts), span)
}
