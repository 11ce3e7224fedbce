//! Applications: which parameter each argument is for, and which optional ones are left out.

use super::errors::{self, Subject};
use super::expressions::{self, check, infer};
use super::findings::{Arrangement, Finding};
use super::patterns::{self, Matching};
use super::types::copy::{expand, head, specialize};
use super::types::declaration::OPTION;
use super::types::signature::{Item, Space, ValueKind};
use super::types::{Node, Ty, UNKNOWN, levels};
use super::{Checker, Scope, bindings, hints, lookup};
use crate::ocaml::syntax::ast::{Binding, Expr, ExprKind, ItemKind, Label, Name, NodeId, Path};
use crate::source::{Problem, Span};

/// No function has more parameters, unless its type is a cycle of abbreviations.
const MOST_PARAMETERS: usize = 100_000;

type Argument<'e> = (&'e Label, &'e Expr);

fn name_of(label: &Label) -> Option<&Name> {
    match label {
        Label::Positional => None,
        Label::Named(name) | Label::Optional(name) => Some(name),
    }
}

/// Whether an expression has its type whatever is expected of it.
fn has_own_type(value: &Expr) -> bool {
    crate::source::with_stack(|| match &*value.kind {
        ExprKind::Name(_)
        | ExprKind::Apply(..)
        | ExprKind::Field(..)
        | ExprKind::Constraint(..)
        | ExprKind::Coerce(..)
        | ExprKind::Send(..)
        | ExprKind::New(_) => true,
        ExprKind::Block(items, last) => {
            items
                .iter()
                .all(|item| matches!(item.kind, ItemKind::Expr(_) | ItemKind::Open(_)))
                && has_own_type(last)
        }
        ExprKind::If(_, then, Some(otherwise)) => has_own_type(then) && has_own_type(otherwise),
        _ => false,
    })
}

/// Checks an argument. A function loses its first optional parameters if one without them is expected.
pub fn argument(checker: &mut Checker<'_>, scope: Scope, value: &Expr, expected: Ty) {
    if !matches!(
        head(checker.store, expected),
        Node::Arrow(Label::Positional, ..)
    ) || !has_own_type(value)
    {
        return check(checker, scope, value, expected);
    }
    let whole = infer(checker, scope, value);
    let mut found = whole;
    for _ in 0..MOST_PARAMETERS {
        match head(checker.store, found) {
            Node::Arrow(Label::Optional(_), _, result) => found = result,
            Node::Arrow(Label::Positional, ..) | Node::Variable(_) | Node::Unknown => break,
            _ => {
                found = whole;
                break;
            }
        }
    }
    errors::expect(checker, Subject::Expression, value.span, found, expected);
}

/// Checks against a type that may be quantified, as an annotation's or a field's can be.
pub fn polymorphic_argument(checker: &mut Checker<'_>, scope: Scope, value: &Expr, expected: Ty) {
    let Node::Forall(variables, body) = checker.store.node(expected).clone() else {
        return argument(checker, scope, value, expected);
    };
    // The variables are copied along with the body, so that what becomes of them can be seen.
    let together = checker
        .store
        .make(Node::Tuple([&[body], &variables[..]].concat().into()));
    let together = checker.store.make(Node::Forall(variables, together));
    let instance = specialize(checker.store, together);
    let parts = checker.store.node(instance).parts();
    let [body, variables @ ..] = &parts[..] else {
        return argument(checker, scope, value, UNKNOWN);
    };
    argument(checker, scope, value, *body);
    let mut distinct = Vec::new();
    for &variable in variables {
        let variable = expand(checker.store, variable);
        let is_general = match checker.store.node(variable) {
            Node::Variable(_) => !distinct.contains(&variable),
            node => matches!(node, Node::Row(_) | Node::Unknown),
        };
        if !is_general {
            let [found, wanted] = [*body, expected].map(|ty| errors::printer(checker).alone(ty));
            return errors::complain(
                checker,
                value.span,
                format!("this has type `{found}`, which is less general than `{wanted}`"),
            );
        }
        distinct.push(variable);
    }
}

pub fn apply(
    checker: &mut Checker<'_>,
    scope: Scope,
    whole: &Expr,
    function: &Expr,
    arguments: &[(Label, Expr)],
) -> Ty {
    if let Some((function, only)) = through_operator(checker, scope, function, arguments) {
        let callee = infer(checker, scope, function);
        return applied(
            checker,
            scope,
            callee,
            function.span,
            &[(&Label::Positional, only)],
            None,
        );
    }
    let callee = infer(checker, scope, function);
    let arguments: Vec<Argument<'_>> = arguments
        .iter()
        .map(|(label, value)| (label, value))
        .collect();
    applied(
        checker,
        scope,
        callee,
        function.span,
        &arguments,
        Some(whole.id),
    )
}

/// The function and the argument of `x |> f` or `f @@ x`, which are typed as `f x` is.
fn through_operator<'e>(
    checker: &mut Checker<'_>,
    scope: Scope,
    operator: &Expr,
    operands: &'e [(Label, Expr)],
) -> Option<(&'e Expr, &'e Expr)> {
    let (ExprKind::Name(path), [(Label::Positional, left), (Label::Positional, right)]) =
        (&*operator.kind, operands)
    else {
        return None;
    };
    if !matches!(&*path.name, "|>" | "@@") {
        return None;
    }
    let Item::Value(ty, ValueKind::External(primitive)) =
        lookup::find(checker, scope, Space::Value, path)?
    else {
        return None;
    };
    let (function, argument) = match &*primitive {
        "%revapply" => (right, left),
        "%apply" => (left, right),
        _ => return None,
    };
    // A program may declare the primitive with a narrower type.
    let is_general = checker.store.variables_in(&[ty]).len() == 2;
    (is_general && has_own_type(function)).then_some((function, argument))
}

/// A full application may leave all its labels out.
fn omits_labels(checker: &mut Checker<'_>, mut callee: Ty, arguments: &[Argument<'_>]) -> bool {
    if arguments
        .iter()
        .any(|(label, _)| **label != Label::Positional)
    {
        return false;
    }
    let mut required = 0;
    let mut has_label = false;
    for _ in 0..MOST_PARAMETERS {
        match head(checker.store, callee) {
            Node::Arrow(label, _, result) => {
                required += usize::from(!matches!(label, Label::Optional(_)));
                has_label |= matches!(label, Label::Named(_));
                callee = result;
            }
            Node::Variable(_) => return false,
            _ => break,
        }
    }
    has_label && required == arguments.len()
}

/// The type that an argument with this label must have, for a parameter.
fn argument_type(checker: &mut Checker<'_>, given: &Label, (label, ty): (&Label, Ty)) -> Ty {
    match (label, given) {
        (Label::Optional(_), Label::Named(_)) => match head(checker.store, ty) {
            Node::Named(OPTION, inner) => inner[0],
            _ => UNKNOWN,
        },
        _ => ty,
    }
}

/// The result of applying a function of type `callee`, which is at `span`.
pub fn applied(
    checker: &mut Checker<'_>,
    scope: Scope,
    callee: Ty,
    span: Span,
    arguments: &[Argument<'_>],
    node: Option<NodeId>,
) -> Ty {
    let ignores_labels = checker
        .project
        .has_flag(checker.viewpoint.unit, |flags| flags.ignores_labels)
        && checker.viewpoint.origin != crate::source::Origin::Typed;
    let is_in_order = ignores_labels || omits_labels(checker, callee, arguments);
    let mut optional = Vec::new();
    let mut waiting: Vec<usize> = (0..arguments.len()).collect();
    let mut matched = Vec::new();
    let mut omitted = Vec::new();
    let mut omits_first = false;
    let mut rest = callee;
    while let Some(&next) = waiting.first() {
        let (label, ty, result) = match head(checker.store, rest) {
            Node::Arrow(label, ty, result) if checker.store.spend() => (label, ty, result),
            Node::Variable(_) => {
                let parameter = bindings::open_parameter(checker, arguments[next].0);
                let result = checker.store.variable();
                let arrow = checker
                    .store
                    .arrow(parameter.0.clone(), parameter.1, result);
                errors::expect(checker, Subject::Expression, span, rest, arrow);
                (parameter.0, parameter.1, result)
            }
            node => {
                if !matches!(node, Node::Unknown | Node::Arrow(..)) {
                    check_all(checker, scope, arguments, &std::mem::take(&mut matched));
                    refuse(
                        checker,
                        callee,
                        span,
                        arguments[next],
                        waiting.len() == arguments.len() && omitted.is_empty(),
                    );
                }
                matched.extend(waiting.drain(..).map(|position| (position, UNKNOWN)));
                check_all(checker, scope, arguments, &matched);
                levels::forget(checker.store, callee);
                return UNKNOWN;
            }
        };
        let is_optional = matches!(label, Label::Optional(_));
        let taken = if is_in_order {
            (!is_optional || name_of(arguments[next].0) == name_of(&label)).then_some(0)
        } else {
            waiting
                .iter()
                .position(|&each| name_of(arguments[each].0) == name_of(&label))
        };
        if let Some(index) = taken {
            let position = waiting.remove(index);
            optional.extend(is_optional.then_some(position));
            matched.push((
                position,
                argument_type(checker, arguments[position].0, (&label, ty)),
            ));
        } else if !(is_optional
            && waiting
                .iter()
                .any(|&each| *arguments[each].0 == Label::Positional))
        {
            omits_first |= rest == callee;
            omitted.push((label, ty));
        }
        rest = result;
    }
    check_all(checker, scope, arguments, &matched);
    let order: Vec<usize> = matched.iter().map(|&(position, _)| position).collect();
    if let Some(node) = node
        && (ignores_labels || !omitted.is_empty() || !order.is_sorted())
    {
        let omits_label = omitted
            .iter()
            .any(|(label, _)| matches!(label, Label::Named(_)));
        checker.text.findings.note(
            node,
            Finding::Arguments(
                Arrangement {
                    order,
                    optional,
                    omits_first,
                    omits_label,
                }
                .into(),
            ),
        );
    }
    checker.store.arrows(&omitted, rest)
}

fn check_all(
    checker: &mut Checker<'_>,
    scope: Scope,
    arguments: &[Argument<'_>],
    matched: &[(usize, Ty)],
) {
    for &(position, ty) in matched {
        polymorphic_argument(checker, scope, arguments[position].1, ty);
    }
}

/// Reports an argument that no parameter takes.
fn refuse(
    checker: &mut Checker<'_>,
    callee: Ty,
    span: Span,
    (label, value): Argument<'_>,
    is_no_function: bool,
) {
    let ty = errors::printer(checker).alone(callee);
    let problem = match name_of(label) {
        _ if is_no_function => Problem::new(
            span,
            format!("this has type `{ty}`, so it is not a function and cannot be applied"),
        )
        .help("a `;` or an operator may be missing after it"),
        Some(name) => Problem::new(
            value.span,
            format!("the function has type `{ty}`, with no parameter `~{name}` for this argument"),
        ),
        None => Problem::new(
            value.span,
            format!("this is one argument too many for a function of type `{ty}`"),
        )
        .help("a `;` may be missing before it, or brackets around an earlier argument"),
    };
    let problem = if checker.text.definition.names_itself {
        problem.help(hints::MISSING_REC)
    } else {
        problem
    };
    errors::report(checker, problem);
}

/// `let* a = x and* b = y in body` is `( let* ) (( and* ) x y) (fun (a, b) -> body)`.
pub fn binding_operators(
    checker: &mut Checker<'_>,
    scope: Scope,
    whole: &Expr,
    bindings: &[(Path, Binding)],
    body: &Expr,
    expected: Ty,
) {
    let operator_is = |checker: &mut Checker<'_>, path: &Path, [first, second, result]: [Ty; 3]| {
        checker.at(path.span, |checker| {
            let found = expressions::name(checker, scope, path);
            let wanted = checker.store.arrows(
                &[(Label::Positional, first), (Label::Positional, second)],
                result,
            );
            errors::expect(checker, Subject::Expression, path.span, found, wanted);
        });
    };
    let variables = |checker: &mut Checker<'_>| -> Vec<Ty> {
        bindings.iter().map(|_| checker.store.variable()).collect()
    };
    let (operands, bound, mut joined) =
        (variables(checker), variables(checker), variables(checker));
    joined[0] = operands[0];
    let parameter = bound[1..].iter().fold(bound[0], |left, &right| {
        checker.store.make(Node::Tuple([left, right].into()))
    });
    let (body_type, result) = (checker.store.variable(), checker.store.variable());
    let continuation = checker.store.arrow(Label::Positional, parameter, body_type);
    operator_is(
        checker,
        &bindings[0].0,
        [joined[bindings.len() - 1], continuation, result],
    );
    for position in (1..bindings.len()).rev() {
        operator_is(
            checker,
            &bindings[position].0,
            [joined[position - 1], operands[position], joined[position]],
        );
    }
    errors::expect(checker, Subject::Expression, whole.span, result, expected);
    for ((_, binding), &ty) in bindings.iter().zip(&operands) {
        check(checker, scope, &binding.value, ty);
    }
    let equations = checker.store.equation_count();
    let mut inner = scope;
    for ((_, binding), &ty) in bindings.iter().zip(&bound) {
        let variables = Matching::alone(checker, scope, &binding.pattern, ty);
        inner = patterns::bind(checker, inner, &variables);
    }
    check(checker, inner, body, body_type);
    checker.store.retract(equations);
}
