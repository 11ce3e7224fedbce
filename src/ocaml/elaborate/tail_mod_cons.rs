//! `[@tail_mod_cons]`. OCaml makes such a function's recursive call after the constructor's other arguments, which is not
//! the usual order from the right. cekr gives those arguments names first, and so evaluates in the same order.

use crate::ocaml::syntax::ast::{
    Binding, Body, Expr, ExprKind, Item, ItemKind, Name, Pattern, PatternKind,
};
use crate::source::with_stack;

/// The names of the functions among some bindings that have the attribute.
pub fn functions_in(bindings: &[Binding]) -> Vec<Name> {
    let name = |binding: &Binding| match (&*binding.pattern.bare().kind, &*binding.value.kind) {
        (PatternKind::Name(name), ExprKind::TailModCons(_)) => Some(name.clone()),
        _ => None,
    };
    bindings.iter().filter_map(name).collect()
}

/// A function with the attribute, in its order of evaluation. `functions` are all in sight that have the attribute.
pub fn reordered(function: &Expr, functions: &[Name]) -> Expr {
    let mut function = function.clone();
    let mut inner = &mut function;
    loop {
        inner = match &mut *inner.kind {
            ExprKind::Constraint(inner, _) | ExprKind::NewTypes(_, inner) => inner,
            ExprKind::Function(_, Body::Cases(cases)) => {
                for case in cases {
                    reorder(&mut case.body, functions);
                }
                break;
            }
            ExprKind::Function(_, Body::Expr(body)) => {
                if !matches!(*body.bare().kind, ExprKind::Function(..)) {
                    reorder(body, functions);
                    break;
                }
                body
            }
            _ => break,
        };
    }
    function
}

/// Reorders the constructors in an expression's tail positions, and tells whether one of those leads to a call.
fn reorder(expr: &mut Expr, functions: &[Name]) -> bool {
    let any = |branches: &mut dyn Iterator<Item = &mut Expr>| {
        branches.fold(false, |found, each| {
            with_stack(|| reorder(each, functions)) | found
        })
    };
    let arguments: Vec<&mut Expr> = match &mut *expr.kind {
        ExprKind::Apply(callee, _) => {
            return matches!(&*callee.bare().kind, ExprKind::Name(path) if path.modules.is_empty() && functions.contains(&path.name));
        }
        ExprKind::Block(_, last) | ExprKind::Constraint(last, _) => {
            return any(&mut [last].into_iter());
        }
        ExprKind::If(_, then, otherwise) => return any(&mut [then].into_iter().chain(otherwise)),
        ExprKind::Match(_, cases) | ExprKind::Try(_, cases) => {
            return any(&mut cases.iter_mut().map(|case| &mut case.body));
        }
        ExprKind::Constructor(_, Some(argument))
            if matches!(*argument.kind, ExprKind::Tuple(_) | ExprKind::Record(..)) =>
        {
            parts(&mut argument.kind)
        }
        ExprKind::Constructor(_, argument) => argument.iter_mut().collect(),
        other => parts(other),
    };
    let mut others = Vec::new();
    let mut has_call = false;
    for argument in arguments.into_iter().rev() {
        if !has_call && with_stack(|| reorder(argument, functions)) {
            has_call = true;
        } else if !matches!(*argument.kind, ExprKind::Name(_) | ExprKind::Literal(_)) {
            others.push(argument);
        }
    }
    if has_call && !others.is_empty() {
        let named = others.into_iter().enumerate().map(|(index, argument)| {
            let (name, span) = (format!("%part{index}"), argument.span);
            let value = std::mem::replace(argument, Expr::name(name.clone(), span));
            let bindings = vec![Binding {
                pattern: Pattern::name(name, span),
                value,
                span,
            }];
            Item::new(
                ItemKind::Let {
                    recursive: false,
                    bindings,
                },
                span,
            )
        });
        let items = named.collect();
        *expr = Expr::new(ExprKind::Block(items, expr.clone()), expr.span);
    }
    has_call
}

fn parts(kind: &mut ExprKind) -> Vec<&mut Expr> {
    match kind {
        ExprKind::Tuple(parts) => parts.iter_mut().collect(),
        ExprKind::List(heads, tail) => heads.iter_mut().chain(tail).collect(),
        ExprKind::Record(fields, None) => fields.iter_mut().map(|(_, value)| value).collect(),
        _ => Vec::new(),
    }
}
