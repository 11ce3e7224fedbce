//! Expressions.

use super::declarations::{self, Fields, Given, Wanted};
use super::items::Structure;
use super::patterns::{self, Bound};
use super::scope::{Entry, Layer, Scope, Space};
use super::tree::{Access, Body, Case, Constructor, Expr, ExprKind, Function, Parameter};
use super::{
    Elaborated, Elaborator, classes, extensions, handlers, inferred, lookup, modules,
    tail_mod_cons, written_types,
};
use crate::ocaml::inference::Finding;
use crate::ocaml::syntax::ast::{self, Label, Path, PatternKind, TypeKind};
use crate::ocaml::value::UNIT_TAG;
use crate::source::{Problem, Span, with_stack};

/// Longer array literals are built from a list, so that their elements need no slots.
const LONGEST_DIRECT_ARRAY: usize = 256;

const SOURCE_CONSTANTS: [&str; 6] = [
    "__LINE__",
    "__FILE__",
    "__MODULE__",
    "__POS__",
    "__LOC__",
    "__FUNCTION__",
];

pub fn expression(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &ast::Expr,
) -> Elaborated<Expr> {
    elaborator.note_inferred(scope, written.id);
    match with_stack(|| strictly(elaborator, scope, written)) {
        Err(problem)
            if problem.is_type_error
                && elaborator.defers_type_errors()
                && !elaborator.is_forgiving() =>
        {
            Ok(Expr::new(
                ExprKind::IllTyped(problem.message.into()),
                problem.span,
            ))
        }
        Err(problem) if elaborator.is_forgiving() => Ok(Expr::new(
            ExprKind::Unsupported(problem.message.into()),
            written.span,
        )),
        typed => typed,
    }
}

fn all<'e>(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: impl IntoIterator<Item = &'e ast::Expr>,
) -> Elaborated<Vec<Expr>> {
    let written = written.into_iter();
    let mut typed = Vec::with_capacity(written.size_hint().0);
    for each in written {
        typed.push(expression(elaborator, scope, each)?);
    }
    Ok(typed)
}

fn optional(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &Option<ast::Expr>,
) -> Elaborated<Option<Expr>> {
    Ok(all(elaborator, scope, written)?.pop())
}

fn strictly(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &ast::Expr,
) -> Elaborated<Expr> {
    let span = written.span;
    let kind = match &*written.kind {
        ast::ExprKind::Literal(literal) => ExprKind::Literal(literal.clone()),
        ast::ExprKind::Name(path) => name(elaborator, scope, path)?,
        ast::ExprKind::Constructor(path, argument) => construct(
            elaborator,
            scope,
            written,
            path,
            argument.as_ref(),
            Wanted::Anything,
        )?,
        ast::ExprKind::Tuple(parts) => ExprKind::Tuple(all(elaborator, scope, parts)?),
        ast::ExprKind::LabelledTuple(parts) => {
            super::labelled_tuples::expression(elaborator, scope, parts)?
        }
        ast::ExprKind::List(..)
            if let Some(Finding::ListExpression(spelt_out)) =
                inferred::finding(elaborator, written.id)
                && !elaborator.project.legacy().goes_by_names =>
        {
            return expression(elaborator, scope, &spelt_out);
        }
        ast::ExprKind::List(heads, tail) => ExprKind::List(
            all(elaborator, scope, heads)?,
            optional(elaborator, scope, tail)?,
        ),
        ast::ExprKind::Array(elements) => {
            let of_list = (elements.len() > LONGEST_DIRECT_ARRAY)
                .then(|| lookup::library_value(elaborator, "Array", "of_list", span));
            ExprKind::Array(all(elaborator, scope, elements)?, of_list.transpose()?)
        }
        ast::ExprKind::Record(fields, base) => record(elaborator, scope, written, fields, base)?,
        ast::ExprKind::Field(record, field) => ExprKind::Field(
            expression(elaborator, scope, record)?,
            declarations::field(elaborator, scope, field, written.id)?,
        ),
        ast::ExprKind::SetField(record, field, value) => {
            let record = expression(elaborator, scope, record)?;
            let field = declarations::mutable_field(elaborator, scope, field, written.id)?;
            ExprKind::SetField(record, field, expression(elaborator, scope, value)?)
        }
        ast::ExprKind::Apply(function, arguments) => {
            apply(elaborator, scope, written, function, arguments)?
        }
        ast::ExprKind::Function(parameters, body) => function(
            elaborator,
            scope,
            parameters,
            |elaborator, inner| match body {
                ast::Body::Expr(body) => expression(elaborator, inner, body).map(Body::Expr),
                ast::Body::Cases(cases) => cases
                    .iter()
                    .map(|each| case(elaborator, inner, each, &each.pattern, Wanted::Anything))
                    .collect::<Elaborated<_>>()
                    .map(Body::Cases),
            },
        )?,
        ast::ExprKind::Block(items, last) => {
            let mut block = Structure::block(scope);
            block.add_all(elaborator, items)?;
            let last = expression(elaborator, &block.scope, last)?;
            block.items.shrink_to_fit();
            ExprKind::Block(block.items, last)
        }
        ast::ExprKind::If(test, then, otherwise) => ExprKind::If(
            expression(elaborator, scope, test)?,
            expression(elaborator, scope, then)?,
            optional(elaborator, scope, otherwise)?,
        ),
        ast::ExprKind::Match(subject, cases) if cases.iter().any(handlers::is_for_effect) => {
            handlers::handle(elaborator, scope, subject, cases, span)?
        }
        ast::ExprKind::Try(body, cases) if cases.iter().any(handlers::is_for_effect) => {
            handlers::handle(
                elaborator,
                scope,
                body,
                &handlers::as_match(cases, body.span),
                span,
            )?
        }
        ast::ExprKind::Match(subject, cases) => match_with(elaborator, scope, subject, cases)?,
        ast::ExprKind::Try(body, cases) => {
            let subject = expression(elaborator, scope, body)?;
            let handlers = cases
                .iter()
                .map(|each| case(elaborator, scope, each, &each.pattern, Wanted::Exception));
            ExprKind::Match {
                subject,
                cases: None,
                handlers: handlers.collect::<Elaborated<_>>()?,
            }
        }
        ast::ExprKind::While(test, body) => ExprKind::While(
            expression(elaborator, scope, test)?,
            expression(elaborator, scope, body)?,
        ),
        ast::ExprKind::For {
            index,
            from,
            to,
            upwards,
            body,
        } => {
            let name = match &*index.bare().kind {
                PatternKind::Name(name) => name.clone(),
                PatternKind::Any => "%index".into(),
                _ => {
                    return Err(Problem::new(
                        index.span,
                        "the index of a `for` loop must be a name",
                    ));
                }
            };
            let from = expression(elaborator, scope, from)?;
            let to = expression(elaborator, scope, to)?;
            let index = elaborator.binding_at(name.clone(), from.span);
            let mut scope = scope.inner(Layer::Local);
            scope.add(Space::Value, name, Entry::Value(Access::Binding(index)));
            let body = expression(elaborator, &scope, body)?;
            ExprKind::For {
                index,
                scope,
                from,
                to,
                upwards: *upwards,
                body,
            }
        }
        ast::ExprKind::Assert(test)
            if elaborator.has_flag(|flags| flags.drops_assertions)
                && !matches!(&*test.bare().kind, ast::ExprKind::Constructor(path, None) if &*path.name == "false") =>
        {
            // The test is still elaborated, since a name in it that is unbound is still an error.
            expression(elaborator, scope, test)?;
            return expression(elaborator, scope, &ast::Expr::unit(span));
        }
        ast::ExprKind::Assert(test) => ExprKind::Assert(expression(elaborator, scope, test)?),
        ast::ExprKind::Lazy(body) => match *body.bare().kind {
            ast::ExprKind::Literal(_)
            | ast::ExprKind::Function(..)
            | ast::ExprKind::Constructor(_, None) => {
                ExprKind::Ready(expression(elaborator, scope, body)?)
            }
            _ => {
                let thunk =
                    ast::Expr::function(ast::Pattern::new(PatternKind::Any, span), body.clone());
                ExprKind::Suspend(expression(elaborator, scope, &thunk)?)
            }
        },
        ast::ExprKind::Pack(module, signature) => {
            elaborator.note_mixed_types();
            modules::pack_expression(elaborator, scope, module, signature.as_ref())?
        }
        ast::ExprKind::Object(body) => return classes::object(elaborator, scope, body, span),
        ast::ExprKind::New(path) => return classes::new(elaborator, scope, path, span),
        ast::ExprKind::Send(object, method) => {
            return classes::send(elaborator, scope, object, method, span);
        }
        ast::ExprKind::Override(changes) => return classes::copy(elaborator, scope, changes, span),
        ast::ExprKind::SetVariable(path, value) => {
            let Access::Instance(object, member) = lookup::value(elaborator, scope, path)? else {
                let problem = Problem::new(
                    path.span,
                    format!("`{path}` is not an instance variable, so `<-` cannot set it"),
                );
                return Err(problem.help("a ref is set with `:=`"));
            };
            ExprKind::SetVariable(object, member, expression(elaborator, scope, value)?)
        }
        ast::ExprKind::Constraint(inner, declared) | ast::ExprKind::Coerce(inner, declared) => {
            match (&*inner.kind, &*declared.kind) {
                (ast::ExprKind::Pack(module, None), TypeKind::Package(signature)) => {
                    modules::pack_expression(elaborator, scope, module, Some(signature))?
                }
                _ => {
                    written_types::visit(elaborator, scope, declared);
                    return expression(elaborator, scope, inner);
                }
            }
        }
        ast::ExprKind::TailModCons(function) => {
            if !elaborator.project.is_at_least((4, 14))
                || elaborator.project.legacy().keeps_written_order
            {
                return expression(elaborator, scope, function);
            }
            let function = tail_mod_cons::reordered(function, &elaborator.text.tail_mod_cons);
            return expression(elaborator, scope, &function);
        }
        ast::ExprKind::NewTypes(names, inner) => {
            let mut scope = scope.inner(Layer::Local);
            for name in names {
                scope.add(Space::Type, name.clone(), Entry::Type([].into(), None));
            }
            return expression(elaborator, &scope, inner);
        }
        ast::ExprKind::BindingOperators(bindings, body) => {
            if bindings.len() == 1 || elaborator.project.legacy().binds_last_first {
                return expression(elaborator, scope, &binding_operators(bindings, body, span));
            }
            return expression(elaborator, scope, &in_written_order(bindings, body, span));
        }
        ast::ExprKind::Extension(node) => {
            return extensions::expression(elaborator, scope, node, span);
        }
    };
    Ok(Expr::new(kind, span))
}

fn name(elaborator: &mut Elaborator<'_>, scope: &Scope, path: &Path) -> Elaborated<ExprKind> {
    match lookup::value(elaborator, scope, path) {
        Err(_) | Ok(Access::Missing(_)) if SOURCE_CONSTANTS.contains(&&*path.name) => {
            Ok(ExprKind::SourceConstant(path.name.clone()))
        }
        access => access.map(ExprKind::Value),
    }
}

/// Evaluates the right-hand sides first, since as the operators' arguments they would go from the right.
fn in_written_order(bindings: &[(Path, ast::Binding)], body: &ast::Expr, whole: Span) -> ast::Expr {
    let name = |index: usize| format!("%operand{index}");
    let mut named = bindings.to_vec();
    for (index, (_, binding)) in named.iter_mut().enumerate() {
        binding.value = ast::Expr::name(name(index), binding.value.span);
    }
    let mut inner = binding_operators(&named, body, whole);
    for (index, (_, binding)) in bindings.iter().enumerate().rev() {
        let pattern = ast::Pattern::name(name(index), binding.pattern.span);
        let case = ast::Case {
            pattern,
            guard: None,
            body: inner,
        };
        inner = ast::Expr::new(
            ast::ExprKind::Match(binding.value.clone(), vec![case]),
            binding.span,
        );
    }
    inner
}

/// `let* a = x and* b = y in body` is `( let* ) (( and* ) x y) (fun (a, b) -> body)`.
fn binding_operators(
    bindings: &[(Path, ast::Binding)],
    body: &ast::Expr,
    whole: Span,
) -> ast::Expr {
    let operator = |path: &Path| ast::Expr::new(ast::ExprKind::Name(path.clone()), path.span);
    let ast::Binding {
        mut pattern,
        mut value,
        mut span,
    } = bindings[0].1.clone();
    for (joiner, next) in &bindings[1..] {
        span = span.to(next.span);
        value = ast::Expr::call(operator(joiner), [value, next.value.clone()], span);
        pattern = ast::Pattern::new(
            PatternKind::Tuple(vec![pattern, next.pattern.clone()]),
            span,
        );
    }
    ast::Expr::call(
        operator(&bindings[0].0),
        [value, ast::Expr::function(pattern, body.clone())],
        whole,
    )
}

fn apply(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    whole: &ast::Expr,
    function: &ast::Expr,
    arguments: &[(Label, ast::Expr)],
) -> Elaborated<ExprKind> {
    let callee = if let ast::ExprKind::Name(path) = &*function.kind {
        &*path.name
    } else {
        ""
    };
    if let (Some(constant), [(Label::Positional, argument)]) =
        (callee.strip_suffix("OF__"), arguments)
        && let Some(constant) = SOURCE_CONSTANTS
            .iter()
            .find(|each| each.strip_suffix('_') == Some(constant))
    {
        let place = Expr::new(ExprKind::SourceConstant((*constant).into()), argument.span);
        return Ok(ExprKind::Tuple(vec![
            place,
            expression(elaborator, scope, argument)?,
        ]));
    }
    let function = expression(elaborator, scope, function)?;
    let mut typed = Vec::with_capacity(arguments.len());
    for (label, argument) in arguments {
        let argument = match &*argument.bare().kind {
            ast::ExprKind::Constructor(path, inner)
                if matches!(callee, "raise" | "raise_notrace")
                    && let Ok(raised) = construct(
                        elaborator,
                        scope,
                        argument.bare(),
                        path,
                        inner.as_ref(),
                        Wanted::Exception,
                    ) =>
            {
                Expr::new(raised, argument.span)
            }
            _ => expression(elaborator, scope, argument)?,
        };
        typed.push((label.clone(), argument));
    }
    if elaborator.has_flag(|flags| flags.ignores_labels) {
        // Under `-nolabels` arguments go in order, unless they are for optional parameters.
        let order = inferred::finding(elaborator, whole.id);
        let optional = |index| matches!(&order, Some(Finding::Arguments(found)) if found.optional.contains(&index));
        for (index, (label, _)) in typed.iter_mut().enumerate() {
            if matches!(label, ast::Label::Named(_)) && !optional(index) {
                *label = ast::Label::Positional;
            }
        }
        return Ok(ExprKind::Apply(function, typed));
    }
    let Some(Finding::Arguments(arrangement)) = inferred::finding(elaborator, whole.id) else {
        return Ok(ExprKind::Apply(function, typed));
    };
    // OCaml evaluates the arguments in the order of the parameters, from the right.
    let mut typed: Vec<_> = typed.into_iter().map(Some).collect();
    let ordered = arrangement
        .order
        .iter()
        .filter_map(|&position| typed[position].take())
        .collect();
    Ok(if arrangement.omits_label {
        ExprKind::ApplyPastLabels(function, ordered)
    } else {
        ExprKind::Apply(function, ordered)
    })
}

fn construct(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &ast::Expr,
    path: &Path,
    argument: Option<&ast::Expr>,
    wanted: Wanted,
) -> Elaborated<ExprKind> {
    if &*path.name == "()" && argument.is_none() {
        return Ok(ExprKind::Construct(
            Constructor::Variant(UNIT_TAG),
            Vec::new(),
        ));
    }
    let whole = argument.map_or(&[][..], std::slice::from_ref);
    let parts = match argument.map(|argument| &*argument.bare().kind) {
        Some(ast::ExprKind::Tuple(parts)) => &parts[..],
        _ => whole,
    };
    let constructor = declarations::constructor(
        elaborator,
        scope,
        path,
        Given::Parts(parts.len()),
        wanted,
        written.id,
    )?;
    if matches!(
        inferred::finding(elaborator, written.id),
        Some(Finding::Undecided)
    ) && wanted == Wanted::Anything
        && elaborator.types.named(&path.name).nth(1).is_some()
    {
        inferred::warn_of_guess(
            elaborator,
            path.span,
            format!("a constructor `{}`", path.name),
        );
    }
    let parts = if declarations::arity(elaborator, &constructor) == 1 {
        whole
    } else {
        parts
    };
    Ok(ExprKind::Construct(
        constructor,
        all(elaborator, scope, parts)?,
    ))
}

fn record(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &ast::Expr,
    fields: &[(Path, ast::Expr)],
    base: &Option<ast::Expr>,
) -> Elaborated<ExprKind> {
    let base = optional(elaborator, scope, base)?;
    let paths: Vec<&Path> = fields.iter().map(|(path, _)| path).collect();
    let given = if base.is_some() {
        Fields::Some
    } else {
        Fields::All
    };
    let shape = declarations::record_shape(elaborator, scope, &paths, given, written)?;
    let mut typed = Vec::new();
    for (path, value) in fields {
        typed.push((
            elaborator.names.number(&path.name),
            expression(elaborator, scope, value)?,
        ));
    }
    Ok(ExprKind::Record {
        shape,
        fields: typed,
        base,
    })
}

/// A function of these parameters, whose body `body` types in their scope.
pub fn function(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    parameters: &[ast::Parameter],
    body: impl FnOnce(&mut Elaborator<'_>, &Scope) -> Elaborated<Body>,
) -> Elaborated<ExprKind> {
    let mut inner = scope.inner(Layer::Local);
    let mut typed = Vec::with_capacity(parameters.len());
    for ast::Parameter {
        label,
        pattern,
        default,
    } in parameters
    {
        let default = optional(elaborator, &inner, default)?;
        let mut bound = Bound::default();
        let pattern = patterns::pattern(elaborator, &inner, pattern, &mut bound, Wanted::Anything)?;
        bound.add_to(&mut inner);
        let is_matched_at_once = patterns::reads_mutable_data(elaborator, &pattern)
            || (patterns::can_fail(elaborator, &pattern)
                && !elaborator.project.legacy().matches_parameters_late);
        typed.push(Parameter {
            label: label.clone(),
            pattern,
            default,
            scope: inner.clone(),
            is_matched_at_once,
        });
    }
    // OCaml 5 matches no parameter until a function has all of those that are written.
    if elaborator.project.version() == crate::language::OcamlVersion::Five {
        let mut any = false;
        for parameter in &mut typed {
            any |= std::mem::take(&mut parameter.is_matched_at_once);
        }
        if let Some(last) = typed.last_mut() {
            last.is_matched_at_once = any;
        }
    }
    Ok(ExprKind::Function(Function {
        scope: scope.clone(),
        parameters: typed,
        body: body(elaborator, &inner)?,
    }))
}

fn case(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &ast::Case,
    pattern: &ast::Pattern,
    wanted: Wanted,
) -> Elaborated<Case> {
    let mut bound = Bound::default();
    let mut pattern = patterns::pattern(elaborator, scope, pattern, &mut bound, wanted)?;
    pattern.span = written.pattern.span;
    let mut scope = scope.inner(Layer::Local);
    bound.add_to(&mut scope);
    let guard = optional(elaborator, &scope, &written.guard)?;
    let body = expression(elaborator, &scope, &written.body)?;
    Ok(Case {
        pattern,
        scope,
        guard,
        body,
    })
}

/// Splits `p | exception q` into the patterns for values and those for exceptions.
fn split(pattern: &ast::Pattern) -> [Option<ast::Pattern>; 2] {
    let alternatives = if let PatternKind::Or(all) = &*pattern.kind {
        &all[..]
    } else {
        std::slice::from_ref(pattern)
    };
    let (mut values, mut exceptions) = (Vec::new(), Vec::new());
    for alternative in alternatives {
        match &*alternative.kind {
            PatternKind::Exception(inner) => exceptions.push(inner.clone()),
            _ => values.push(alternative.clone()),
        }
    }
    [values, exceptions].map(|mut all| {
        if all.len() < 2 {
            all.pop()
        } else {
            Some(ast::Pattern::new(PatternKind::Or(all), pattern.span))
        }
    })
}

pub fn match_with(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    subject: &ast::Expr,
    written: &[ast::Case],
) -> Elaborated<ExprKind> {
    let subject = expression(elaborator, scope, subject)?;
    let (mut cases, mut handlers) = (Vec::with_capacity(written.len()), Vec::new());
    for each in written {
        let [value, exception] = split(&each.pattern);
        if let Some(pattern) = value {
            cases.push(case(elaborator, scope, each, &pattern, Wanted::Anything)?);
        }
        if let Some(pattern) = exception {
            handlers.push(case(elaborator, scope, each, &pattern, Wanted::Exception)?);
        }
    }
    Ok(ExprKind::Match {
        subject,
        cases: Some(cases),
        handlers,
    })
}
