//! Functions: their parameters, their captures, and handing their bodies on to the generator.

use super::context::Setting;
use super::expressions::{self, expression};
use super::positions::located_exception;
use super::term::{self, Case, Form, Match, MatchKind, Pattern, Statement, Term};
use super::{Lowered, Lowerer, access, applications, patterns};
use crate::engine::Word;
use crate::language::VariableId;
use crate::ocaml::elaborate::tree::{self, Body, Expr, ExprKind, Parameter};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::is_hidden;
use crate::ocaml::program::{Function, FunctionId};
use crate::ocaml::syntax::ast::Name;
use crate::ocaml::value::{Constant, Label, MATCH_FAILURE, SOME, UNIT};
use crate::source::{Origin, Span, with_stack};

/// What the debugger calls the argument of a `function`, as OCaml's compiler does.
const MATCHED_ARGUMENT: &str = "param";

/// A function as it is written, less the parameters that another has taken.
#[derive(Clone, Copy)]
pub struct Written<'a> {
    function: &'a tree::Function,
    taken: usize,
    span: Span,
}

impl<'a> Written<'a> {
    pub fn of(expr: &'a Expr) -> Option<Written<'a>> {
        if let ExprKind::Function(function) = &*expr.kind {
            Some(Written {
                function,
                taken: 0,
                span: expr.span,
            })
        } else {
            None
        }
    }
}

enum Inside<'a> {
    Expr(&'a Expr),
    Cases(&'a [tree::Case], Span),
    /// The function that takes the remaining parameters.
    Rest(Written<'a>),
}

/// The parameters of a function and of those that it returns at once, which are all taken together. They end at one
/// whose pattern can fail or reads mutable data, since a partial application must match it.
fn flatten(mut written: Written<'_>) -> (Vec<&Parameter>, Inside<'_>) {
    let mut all = Vec::new();
    loop {
        let parameters = &written.function.parameters[written.taken..];
        let reading = parameters
            .iter()
            .position(|parameter| parameter.is_matched_at_once);
        let count = reading.map_or(parameters.len(), |index| index + 1);
        all.extend(&parameters[..count]);
        let inside = match &written.function.body {
            Body::Expr(body) if count == parameters.len() => match Written::of(body) {
                Some(next) if reading.is_none() => {
                    written = next;
                    continue;
                }
                Some(next) => Inside::Rest(next),
                None => Inside::Expr(body),
            },
            Body::Cases(cases) if reading.is_none() => Inside::Cases(cases, written.span),
            _ => Inside::Rest(Written {
                taken: written.taken + count,
                ..written
            }),
        };
        return (all, inside);
    }
}

/// Makes a function known, with no code yet.
pub fn add(
    lowerer: &mut Lowerer<'_>,
    mut labels: Vec<Label>,
    name: Option<&Name>,
    span: Span,
) -> FunctionId {
    let arity = labels.len();
    if labels.iter().all(|&label| label == Label::POSITIONAL) {
        labels.clear();
    }
    let setting = lowerer.setting();
    let qualified = |name: &Name| -> Name {
        let unit = setting
            .unit
            .map_or(String::new(), |unit| lowerer.project.qualifier(unit));
        if setting.in_structure {
            format!("{unit}{}{name}", setting.module_path).into()
        } else {
            name.clone()
        }
    };
    let function = Function {
        arity,
        labels: labels.into(),
        name: name.filter(|name| !is_hidden(name)).map(qualified),
        span,
        origin: setting.origin,
        in_query: lowerer.top_level.is_none() && !setting.origin.is_standard_library(),
        ..Function::default()
    };
    lowerer.program.functions.push(function);
    FunctionId(lowerer.program.functions.len() as u32 - 1)
}

pub fn declare(lowerer: &mut Lowerer<'_>, written: Written<'_>, name: Option<&Name>) -> FunctionId {
    let (parameters, inside) = flatten(written);
    let mut labels: Vec<_> = parameters
        .iter()
        .map(|parameter| applications::label(lowerer, &parameter.label))
        .collect();
    if let Inside::Cases(..) = inside {
        labels.push(Label::POSITIONAL);
    }
    add(lowerer, labels, name, written.span)
}

/// A function that is made where it is written.
pub fn closure(
    lowerer: &mut Lowerer<'_>,
    function: &tree::Function,
    name: Option<&Name>,
    span: Span,
) -> Lowered<Term> {
    let written = Written {
        function,
        taken: 0,
        span,
    };
    let id = declare(lowerer, written, name);
    define_closure(lowerer, id, written)
}

fn define_closure(
    lowerer: &mut Lowerer<'_>,
    id: FunctionId,
    written: Written<'_>,
) -> Lowered<Term> {
    // Even with nothing to capture, the user's closures are allocated: the tock leads back to their scope.
    lowerer.program.functions[id].has_closure = !lowerer.in_standard_library();
    define(lowerer, id, written, &[])
}

/// Lowers a declared function. `siblings` are defined by the same `let rec`.
pub fn define(
    lowerer: &mut Lowerer<'_>,
    id: FunctionId,
    written: Written<'_>,
    siblings: &[VariableId],
) -> Lowered<Term> {
    let mut setting = lowerer.setting().clone();
    if written.taken == 0 {
        setting.at.scope = written.function.scope.clone();
    }
    lowerer.with_setting(setting, |lowerer| {
        define_with(lowerer, id, written.span, |lowerer, variables| {
            if !lowerer.in_standard_library() {
                // They do not exist yet at the moment that this one is made, so that moment cannot show them.
                for &sibling in siblings {
                    lowerer.mention(sibling);
                }
            }
            body(lowerer, written, variables)
        })
    })
}

/// Gives the function `id` the body that `fill` makes, and gives its value. `fill` also lists the parameters.
pub fn define_with(
    lowerer: &mut Lowerer<'_>,
    id: FunctionId,
    span: Span,
    fill: impl FnOnce(&mut Lowerer<'_>, &mut Vec<VariableId>) -> Lowered<Term>,
) -> Lowered<Term> {
    lowerer.closures_made += u64::from(!lowerer.in_standard_library());
    let scope = lowerer.scope_id();
    let mut parameters = Vec::new();
    let term = lowerer.with_function(id, |lowerer| {
        lowerer.block(span, |lowerer| fill(lowerer, &mut parameters))
    })?;
    if lowerer.setting().origin == Origin::Library
        && !lowerer.program.legacy.calls_wide_arithmetic
        && let Some(wrapper) = super::wrappers::Wrapper::of(&parameters, &term)
    {
        lowerer.layout.wrappers.insert(id, wrapper);
    }
    lowerer.bodies.push(term::Body {
        function: id,
        parameters,
        scope,
        term,
    });
    let function = &mut lowerer.program.functions[id];
    function.has_closure |= !function.captures.is_empty();
    let form = if function.has_closure {
        Form::Closure(id)
    } else {
        Form::Constant(Constant::Function(id).word())
    };
    Ok(Term::new(form, span))
}

fn body(
    lowerer: &mut Lowerer<'_>,
    written: Written<'_>,
    variables: &mut Vec<VariableId>,
) -> Lowered<Term> {
    let (parameters, inside) = flatten(written);
    for each in parameters {
        variables.push(parameter(lowerer, each)?);
    }
    match inside {
        Inside::Expr(body) => Ok(Term::new(
            Form::Entry(expression(lowerer, body)?),
            body.span,
        )),
        Inside::Rest(rest) => {
            // The call has its name, and its entry, once all its arguments are there.
            let inner = declare(lowerer, rest, None);
            let name = lowerer.program.functions[lowerer.current_function()]
                .name
                .clone();
            lowerer.program.functions[inner].name = name;
            with_stack(|| define_closure(lowerer, inner, rest))
        }
        Inside::Cases(cases, span) => {
            let argument = lowerer.variable(MATCHED_ARGUMENT);
            variables.push(argument);
            let function = lowerer.current_function();
            lowerer.program.functions[function].matched = Some(argument);
            let mut lowered = Vec::new();
            for case in cases {
                let case = expressions::case(lowerer, case)?;
                let span = case.body.span;
                lowered.push(Case {
                    body: Term::new(Form::Entry(case.body), span),
                    ..case
                });
            }
            let failure = located_exception(lowerer, MATCH_FAILURE, span);
            let form = Match {
                subject: Term::local(argument, span),
                cases: Some(lowered),
                handlers: Vec::new(),
                failure,
                kind: MatchKind::Function,
            };
            Ok(Term::new(Form::Match(form), span))
        }
    }
}

fn parameter(lowerer: &mut Lowerer<'_>, parameter: &Parameter) -> Lowered<VariableId> {
    let span = parameter.pattern.span;
    let variable = match (parameter.pattern.variable(), &parameter.default) {
        (Some(binding), None) => lowerer.bind_locally(binding),
        (_, default) => {
            let variable = lowerer.variable("");
            let given = Term::local(variable, span);
            let value = match default {
                Some(default) => defaulted(lowerer, given, default)?,
                None => given,
            };
            let pattern = patterns::pattern(lowerer, &parameter.pattern, &mut Vec::new())?;
            let failure = failure_of(lowerer, &pattern, span);
            lowerer.push(Statement::Bind {
                pattern,
                value,
                failure,
                span,
            });
            variable
        }
    };
    lowerer.enter_scope(&parameter.scope);
    Ok(variable)
}

/// The `Match_failure` for a pattern, if it can fail at all.
pub fn failure_of(lowerer: &mut Lowerer<'_>, pattern: &Pattern, span: Span) -> Word {
    match pattern {
        Pattern::Any => UNIT,
        Pattern::Bind(_, inner) if matches!(**inner, Pattern::Any) => UNIT,
        _ => located_exception(lowerer, MATCH_FAILURE, span),
    }
}

fn defaulted(lowerer: &mut Lowerer<'_>, subject: Term, default: &Expr) -> Lowered<Term> {
    let span = default.span;
    let scope = lowerer.scope_id();
    let given = lowerer.variable("");
    let case = |pattern, body| Case {
        pattern,
        span,
        scope,
        guard: None,
        body,
    };
    let cases = vec![
        case(
            Pattern::Unpack(SOME, vec![Pattern::variable(given)]),
            Term::local(given, span),
        ),
        case(Pattern::Any, expression(lowerer, default)?),
    ];
    let form = Match {
        subject,
        cases: Some(cases),
        handlers: Vec::new(),
        failure: UNIT,
        kind: MatchKind::Default,
    };
    Ok(Term::new(Form::Match(form), span))
}

/// A constant function whose body `fill` makes of its parameters.
fn constant_function(
    lowerer: &mut Lowerer<'_>,
    name: &Name,
    arity: usize,
    span: Span,
    fill: impl FnOnce(&mut Lowerer<'_>, Vec<Term>) -> Term,
) -> Lowered<Word> {
    let id = add(lowerer, vec![Label::POSITIONAL; arity], Some(name), span);
    let closures_made = lowerer.closures_made;
    define_with(lowerer, id, span, |lowerer, parameters| {
        parameters.extend((0..arity).map(|_| lowerer.variable("")));
        Ok(fill(
            lowerer,
            parameters
                .iter()
                .map(|&each| Term::local(each, span))
                .collect(),
        ))
    })?;
    // It has no way back to the scope around it, so it keeps no `ref` there from living in a slot.
    lowerer.closures_made = closures_made;
    Ok(Constant::Function(id).word())
}

/// The function that a primitive is when it is passed around.
pub fn of_primitive(
    lowerer: &mut Lowerer<'_>,
    primitive: Primitive,
    name: &Name,
    span: Span,
) -> Lowered<Word> {
    constant_function(
        lowerer,
        name,
        primitive.arity(),
        span,
        |lowerer, operands| applications::primitive(lowerer, primitive, operands, span),
    )
}

/// A function that stops the run when it is called, saying that cekr lacks `what`.
pub fn stub(lowerer: &mut Lowerer<'_>, what: &Name, arity: usize) -> Lowered<Word> {
    if let Some(&known) = lowerer.layout.stubs.get(what) {
        return Ok(known);
    }
    let span = Span::default();
    let name = what.split('`').nth(1).unwrap_or(what).into();
    let setting = Setting {
        origin: Origin::Library,
        ..Setting::default()
    };
    let stub = lowerer.with_setting(setting, |lowerer| {
        constant_function(lowerer, &name, arity.max(1), span, |lowerer, _| {
            access::lacking(lowerer, what, span)
        })
    })?;
    lowerer.layout.stubs.insert(what.clone(), stub);
    Ok(stub)
}
