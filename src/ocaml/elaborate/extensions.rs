//! The extension nodes that cekr expands itself: those of ppx_inline_test, ppx_expect and ppx_here. They
//! then need no tool, and keep their exact places. Any other must have been expanded by its preprocessor.

use super::declarations::{self, Given, Wanted};
use super::scope::Scope;
use super::{Elaborated, Elaborator, expressions, tree};
use crate::ocaml::syntax::ast::{
    Binding, Expr, ExprKind, ExtensionNode, Item, ItemKind, Literal, NodeId, Pattern, PatternKind,
};
use crate::source::{Problem, Span};

pub fn unexpanded(node: &ExtensionNode, span: Span) -> Problem {
    Problem::new(
        span,
        format!(
            "no preprocessor has expanded the extension `%{}`",
            node.name
        ),
    )
    .help("name its rewriter in the dune file's `(preprocess (pps …))`, or with `--package`")
}

/// Calls a function of the standard library with the place of `span`, and then `arguments`.
fn call_with_place(
    module: &str,
    name: &str,
    arguments: impl IntoIterator<Item = Expr>,
    span: Span,
) -> Expr {
    let library = [crate::ocaml::library::ROOT.into(), module.into()];
    let arguments = [Expr::name_in(&library, "__POS__", span)]
        .into_iter()
        .chain(arguments);
    Expr::call(Expr::name_in(&library, name, span), arguments, span)
}

fn text(bytes: &[u8], span: Span) -> Expr {
    Expr::new(ExprKind::Literal(Literal::String(bytes.into())), span)
}

pub fn expression(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    node: &ExtensionNode,
    span: Span,
) -> Elaborated<tree::Expr> {
    let payload = node.only_expression();
    let expected = || [payload.cloned().unwrap_or_else(|| text(b"", span))];
    let expanded = match (&*node.name, payload.map(|only| &*only.kind)) {
        (
            "extension_constructor" | "ocaml.extension_constructor",
            Some(ExprKind::Constructor(path, None)),
        ) => {
            let constructor = declarations::constructor(
                elaborator,
                scope,
                path,
                Given::Wildcard,
                Wanted::Exception,
                NodeId::fresh(),
            )?;
            return Ok(tree::Expr::new(tree::ExprKind::Slot(constructor), span));
        }
        ("atomic.loc" | "ocaml.atomic.loc", Some(ExprKind::Field(record, path)))
            if let Some(whole) = payload =>
        {
            // As in OCaml, a location is a record and the index of a field.
            let field = declarations::mutable_field(elaborator, scope, path, whole.id)?;
            let fields = &elaborator.types.shape(field.shape).fields;
            let index = fields
                .iter()
                .position(|&each| each == field.name)
                .unwrap_or_default();
            let index = Expr::new(ExprKind::Literal(Literal::Int(index as i64)), span);
            Some(Expr::new(
                ExprKind::Tuple(vec![record.clone(), index]),
                span,
            ))
        }
        ("here", None) => Some(call_with_place("Internal_tests", "here", [], span)),
        ("expect", _) => Some(call_with_place(
            "Internal_tests",
            "expect",
            expected(),
            span,
        )),
        ("expect_exact", _) => Some(call_with_place(
            "Internal_tests",
            "expect_exact",
            expected(),
            span,
        )),
        ("expect.output", None) => Some(call_with_place("Internal_tests", "output", [], span)),
        ("expect.unreachable", None) => {
            Some(call_with_place("Internal_tests", "unreachable", [], span))
        }
        _ => None,
    };
    expressions::expression(
        elaborator,
        scope,
        &expanded.ok_or_else(|| unexpanded(node, span))?,
    )
}

/// What an inline test stands for. It runs only in the file that is being debugged.
pub fn items(
    elaborator: &mut Elaborator<'_>,
    node: &ExtensionNode,
    span: Span,
) -> Elaborated<Vec<Item>> {
    let runner = match &*node.name {
        name @ ("test" | "test_unit" | "test_module" | "expect_test") => name,
        "bench" | "bench_fun" | "bench_module" => return Ok(Vec::new()),
        _ => return Err(unexpanded(node, span)),
    };
    if !elaborator
        .project
        .runs_inline_tests(elaborator.viewpoint.unit)
    {
        return Ok(Vec::new());
    }
    // The runner gives its summary and its status at the program's exit.
    elaborator.environment.has_exit_work |= !elaborator.project.legacy().may_skip_test_summary;
    let (name, body) = match node.payload.as_deref() {
        Some(
            [
                Item {
                    kind: ItemKind::Let { bindings, .. },
                    ..
                },
            ],
        ) if let [Binding { pattern, value, .. }] = &bindings[..] => match &*pattern.kind {
            PatternKind::Literal(Literal::String(name)) => (&name[..], value),
            _ => (&b""[..], value),
        },
        Some(
            [
                Item {
                    kind: ItemKind::Expr(body),
                    ..
                },
            ],
        ) => (&b""[..], body),
        Some(
            [
                Item {
                    kind: ItemKind::Module(_, module),
                    ..
                },
            ],
        ) => {
            return Ok(vec![Item::new(
                ItemKind::Module("_".into(), module.clone()),
                span,
            )]);
        }
        _ => {
            return Err(Problem::new(
                span,
                format!("a test is written `let%{runner} \"name\" = …`"),
            ));
        }
    };
    let kind = match &*body.kind {
        ExprKind::Pack(module, _) if runner == "test_module" => {
            ItemKind::Module("_".into(), module.clone())
        }
        _ => {
            let thunk = Expr::function(Pattern::new(PatternKind::Any, span), body.clone());
            ItemKind::Expr(call_with_place(
                "Internal_tests",
                runner,
                [text(name, span), thunk],
                span,
            ))
        }
    };
    Ok(vec![Item::new(kind, span)])
}
