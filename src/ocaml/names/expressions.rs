//! Expressions.

use super::declarations::{self, Fields, Given, Wanted};
use super::items::Structure;
use super::patterns::{self, Bound};
use super::scope::{Entry, Layer, Scope, Space};
use super::tree::{Access, Body, Case, Constructor, Expr, ExprKind, Function, Parameter};
use super::{
    Resolved, Resolver, classes, extensions, handlers, inferred, lookup, modules, written_types,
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
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    written: &ast::Expr,
) -> Resolved<Expr> {
    scope.note_inferred(&written.note);
    match with_stack(|| strictly(resolver, scope, written)) {
        Err(problem)
            if problem.is_type_error
                && resolver.defers_type_errors()
                && !resolver.is_forgiving() =>
        {
            Ok(Expr::new(
                ExprKind::IllTyped(problem.message.into()),
                problem.span,
            ))
        }
        Err(problem) if resolver.is_forgiving() => Ok(Expr::new(
            ExprKind::Unsupported(problem.message.into()),
            written.span,
        )),
        typed => typed,
    }
}

fn all<'e>(
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    written: impl IntoIterator<Item = &'e ast::Expr>,
) -> Resolved<Vec<Expr>> {
    let written = written.into_iter();
    let mut typed = Vec::with_capacity(written.size_hint().0);
    for each in written {
        typed.push(expression(resolver, scope, each)?);
    }
    Ok(typed)
}

fn optional(
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    written: &Option<ast::Expr>,
) -> Resolved<Option<Expr>> {
    Ok(all(resolver, scope, written)?.pop())
}

fn strictly(resolver: &mut Resolver<'_>, scope: &Scope, written: &ast::Expr) -> Resolved<Expr> {
    let span = written.span;
    let kind = match &*written.kind {
        ast::ExprKind::Literal(literal) => ExprKind::Literal(literal.clone()),
        ast::ExprKind::Name(path) => name(resolver, scope, path)?,
        ast::ExprKind::Constructor(path, argument) => construct(
            resolver,
            scope,
            written,
            path,
            argument.as_ref(),
            Wanted::Anything,
        )?,
        ast::ExprKind::Tuple(parts) => ExprKind::Tuple(all(resolver, scope, parts)?),
        ast::ExprKind::List(heads, tail) => ExprKind::List(
            all(resolver, scope, heads)?,
            optional(resolver, scope, tail)?,
        ),
        ast::ExprKind::Array(elements) => {
            let of_list = (elements.len() > LONGEST_DIRECT_ARRAY)
                .then(|| lookup::library_value(resolver, "Array", "of_list", span));
            ExprKind::Array(all(resolver, scope, elements)?, of_list.transpose()?)
        }
        ast::ExprKind::Record(fields, base) => record(resolver, scope, written, fields, base)?,
        ast::ExprKind::Field(record, field) => ExprKind::Field(
            expression(resolver, scope, record)?,
            declarations::field(resolver, scope, field, &written.note)?,
        ),
        ast::ExprKind::SetField(record, field, value) => {
            let record = expression(resolver, scope, record)?;
            let field = declarations::mutable_field(resolver, scope, field, &written.note)?;
            ExprKind::SetField(record, field, expression(resolver, scope, value)?)
        }
        ast::ExprKind::Apply(function, arguments) => {
            apply(resolver, scope, written, function, arguments)?
        }
        ast::ExprKind::Function(parameters, body) => {
            function(resolver, scope, parameters, |resolver, inner| match body {
                ast::Body::Expr(body) => expression(resolver, inner, body).map(Body::Expr),
                ast::Body::Cases(cases) => cases
                    .iter()
                    .map(|each| case(resolver, inner, each, &each.pattern, Wanted::Anything))
                    .collect::<Resolved<_>>()
                    .map(Body::Cases),
            })?
        }
        ast::ExprKind::Block(items, last) => {
            let mut block = Structure::block(scope);
            block.add_all(resolver, items)?;
            let last = expression(resolver, &block.scope, last)?;
            block.items.shrink_to_fit();
            ExprKind::Block(block.items, last)
        }
        ast::ExprKind::If(test, then, otherwise) => ExprKind::If(
            expression(resolver, scope, test)?,
            expression(resolver, scope, then)?,
            optional(resolver, scope, otherwise)?,
        ),
        ast::ExprKind::Match(subject, cases) if cases.iter().any(handlers::is_for_effect) => {
            handlers::handle(resolver, scope, subject, cases, span)?
        }
        ast::ExprKind::Try(body, cases) if cases.iter().any(handlers::is_for_effect) => {
            handlers::handle(
                resolver,
                scope,
                body,
                &handlers::as_match(cases, body.span),
                span,
            )?
        }
        ast::ExprKind::Match(subject, cases) => match_with(resolver, scope, subject, cases)?,
        ast::ExprKind::Try(body, cases) => {
            let subject = expression(resolver, scope, body)?;
            let handlers = cases
                .iter()
                .map(|each| case(resolver, scope, each, &each.pattern, Wanted::Exception));
            ExprKind::Match {
                subject,
                cases: None,
                handlers: handlers.collect::<Resolved<_>>()?,
            }
        }
        ast::ExprKind::While(test, body) => ExprKind::While(
            expression(resolver, scope, test)?,
            expression(resolver, scope, body)?,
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
            let from = expression(resolver, scope, from)?;
            let to = expression(resolver, scope, to)?;
            let index = resolver.binding_at(name.clone(), from.span);
            let mut scope = scope.inner(Layer::Local);
            scope.add(Space::Value, name, Entry::Value(Access::Binding(index)));
            let body = expression(resolver, &scope, body)?;
            ExprKind::For {
                index,
                scope,
                from,
                to,
                upwards: *upwards,
                body,
            }
        }
        ast::ExprKind::Assert(test) => ExprKind::Assert(expression(resolver, scope, test)?),
        ast::ExprKind::Lazy(body) => match *body.bare().kind {
            ast::ExprKind::Literal(_)
            | ast::ExprKind::Function(..)
            | ast::ExprKind::Constructor(_, None) => {
                ExprKind::Ready(expression(resolver, scope, body)?)
            }
            _ => {
                let thunk =
                    ast::Expr::function(ast::Pattern::new(PatternKind::Any, span), body.clone());
                ExprKind::Suspend(expression(resolver, scope, &thunk)?)
            }
        },
        ast::ExprKind::Pack(module, signature) => {
            modules::pack_expression(resolver, scope, module, signature.as_ref())?
        }
        ast::ExprKind::Object(body) => return classes::object(resolver, scope, body, span),
        ast::ExprKind::New(path) => return classes::new(resolver, scope, path, span),
        ast::ExprKind::Send(object, method) => {
            return classes::send(resolver, scope, object, method, span);
        }
        ast::ExprKind::Override(changes) => return classes::copy(resolver, scope, changes, span),
        ast::ExprKind::SetVariable(path, value) => {
            let Access::Instance(object, member) = lookup::value(resolver, scope, path)? else {
                let problem = Problem::new(
                    path.span,
                    format!("`{path}` is not an instance variable, so `<-` cannot set it"),
                );
                return Err(problem.help("a ref is set with `:=`"));
            };
            ExprKind::SetVariable(object, member, expression(resolver, scope, value)?)
        }
        ast::ExprKind::Constraint(inner, declared) | ast::ExprKind::Coerce(inner, declared) => {
            match (&*inner.kind, &*declared.kind) {
                (ast::ExprKind::Pack(module, None), TypeKind::Package(signature)) => {
                    modules::pack_expression(resolver, scope, module, Some(signature))?
                }
                _ => {
                    written_types::visit(resolver, scope, declared);
                    return expression(resolver, scope, inner);
                }
            }
        }
        ast::ExprKind::NewTypes(names, inner) => {
            let mut scope = scope.inner(Layer::Local);
            for name in names {
                scope.add(Space::Type, name.clone(), Entry::Type([].into()));
            }
            return expression(resolver, &scope, inner);
        }
        ast::ExprKind::BindingOperators(bindings, body) => {
            if bindings.len() == 1 || resolver.project.legacy().binds_last_first {
                return expression(resolver, scope, &binding_operators(bindings, body, span));
            }
            return expression(resolver, scope, &in_written_order(bindings, body, span));
        }
        ast::ExprKind::Extension(node) => {
            return extensions::expression(resolver, scope, node, span);
        }
    };
    Ok(Expr::new(kind, span))
}

fn name(resolver: &mut Resolver<'_>, scope: &Scope, path: &Path) -> Resolved<ExprKind> {
    match lookup::value(resolver, scope, path) {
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
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    whole: &ast::Expr,
    function: &ast::Expr,
    arguments: &[(Label, ast::Expr)],
) -> Resolved<ExprKind> {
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
            expression(resolver, scope, argument)?,
        ]));
    }
    let function = expression(resolver, scope, function)?;
    let mut typed = Vec::with_capacity(arguments.len());
    for (label, argument) in arguments {
        let argument = match &*argument.bare().kind {
            ast::ExprKind::Constructor(path, inner)
                if matches!(callee, "raise" | "raise_notrace")
                    && let Ok(raised) = construct(
                        resolver,
                        scope,
                        argument.bare(),
                        path,
                        inner.as_ref(),
                        Wanted::Exception,
                    ) =>
            {
                Expr::new(raised, argument.span)
            }
            _ => expression(resolver, scope, argument)?,
        };
        typed.push((label.clone(), argument));
    }
    let Some(Finding::Arguments(arrangement)) = inferred::finding(resolver, &whole.note) else {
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
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    written: &ast::Expr,
    path: &Path,
    argument: Option<&ast::Expr>,
    wanted: Wanted,
) -> Resolved<ExprKind> {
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
        resolver,
        scope,
        path,
        Given::Parts(parts.len()),
        wanted,
        &written.note,
    )?;
    if matches!(
        inferred::finding(resolver, &written.note),
        Some(Finding::Undecided)
    ) && wanted == Wanted::Anything
        && resolver.types.named(&path.name).nth(1).is_some()
    {
        inferred::warn_of_guess(
            resolver,
            path.span,
            format!("a constructor `{}`", path.name),
        );
    }
    let parts = if declarations::arity(resolver, &constructor) == 1 {
        whole
    } else {
        parts
    };
    Ok(ExprKind::Construct(
        constructor,
        all(resolver, scope, parts)?,
    ))
}

fn record(
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    written: &ast::Expr,
    fields: &[(Path, ast::Expr)],
    base: &Option<ast::Expr>,
) -> Resolved<ExprKind> {
    let base = optional(resolver, scope, base)?;
    let paths: Vec<&Path> = fields.iter().map(|(path, _)| path).collect();
    let given = if base.is_some() {
        Fields::Some
    } else {
        Fields::All
    };
    let shape = declarations::record_shape(resolver, scope, &paths, given, written)?;
    let mut typed = Vec::new();
    for (path, value) in fields {
        typed.push((
            resolver.names.number(&path.name),
            expression(resolver, scope, value)?,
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
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    parameters: &[ast::Parameter],
    body: impl FnOnce(&mut Resolver<'_>, &Scope) -> Resolved<Body>,
) -> Resolved<ExprKind> {
    let mut inner = scope.inner(Layer::Local);
    let mut typed = Vec::with_capacity(parameters.len());
    for ast::Parameter {
        label,
        pattern,
        default,
    } in parameters
    {
        let default = optional(resolver, &inner, default)?;
        let mut bound = Bound::default();
        let pattern = patterns::pattern(resolver, &inner, pattern, &mut bound, Wanted::Anything)?;
        bound.add_to(&mut inner);
        let is_matched_at_once = patterns::reads_mutable_data(resolver, &pattern)
            || (patterns::can_fail(resolver, &pattern)
                && !resolver.project.legacy().matches_parameters_late);
        typed.push(Parameter {
            label: label.clone(),
            pattern,
            default,
            scope: inner.clone(),
            is_matched_at_once,
        });
    }
    // OCaml 5 matches no parameter until a function has all of those that are written.
    if resolver.project.version() == crate::language::OcamlVersion::Five {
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
        body: body(resolver, &inner)?,
    }))
}

fn case(
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    written: &ast::Case,
    pattern: &ast::Pattern,
    wanted: Wanted,
) -> Resolved<Case> {
    let mut bound = Bound::default();
    let mut pattern = patterns::pattern(resolver, scope, pattern, &mut bound, wanted)?;
    pattern.span = written.pattern.span;
    let mut scope = scope.inner(Layer::Local);
    bound.add_to(&mut scope);
    let guard = optional(resolver, &scope, &written.guard)?;
    let body = expression(resolver, &scope, &written.body)?;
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
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    subject: &ast::Expr,
    written: &[ast::Case],
) -> Resolved<ExprKind> {
    let subject = expression(resolver, scope, subject)?;
    let (mut cases, mut handlers) = (Vec::with_capacity(written.len()), Vec::new());
    for each in written {
        let [value, exception] = split(&each.pattern);
        if let Some(pattern) = value {
            cases.push(case(resolver, scope, each, &pattern, Wanted::Anything)?);
        }
        if let Some(pattern) = exception {
            handlers.push(case(resolver, scope, each, &pattern, Wanted::Exception)?);
        }
    }
    Ok(ExprKind::Match {
        subject,
        cases: Some(cases),
        handlers,
    })
}
