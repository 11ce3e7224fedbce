//! The extension nodes that cekr expands itself: those of ppx_let, ppx_inline_test, ppx_expect and ppx_here. They
//! then need no tool, and keep their exact places. Any other must have been expanded by its preprocessor.

use super::declarations::{self, Given, Wanted};
use super::lookup::LIBRARY_ROOT;
use super::scope::Scope;
use super::{Typed, Typer, expressions, tree};
use crate::ocaml::syntax::ast::{
    Binding, Body, Expr, ExprKind, ExtensionNode, Item, ItemKind, Label, Literal, Name, Path,
    Pattern, PatternKind,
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

fn only_expression(node: &ExtensionNode) -> Option<&Expr> {
    match node.payload.as_deref()? {
        [
            Item {
                kind: ItemKind::Expr(only),
                ..
            },
        ] => Some(only),
        _ => None,
    }
}

fn value_in(modules: &[Name], name: &str, span: Span) -> Expr {
    Expr::new(
        ExprKind::Name(Path {
            modules: modules.to_vec(),
            name: name.into(),
            span,
        }),
        span,
    )
}

/// Calls a function of the standard library with the place of `span`, and then `arguments`.
fn call_with_place(
    module: &str,
    name: &str,
    arguments: impl IntoIterator<Item = Expr>,
    span: Span,
) -> Expr {
    let library = [LIBRARY_ROOT.into(), module.into()];
    let arguments = [value_in(&library, "__POS__", span)]
        .into_iter()
        .chain(arguments);
    Expr::call(value_in(&library, name, span), arguments, span)
}

fn text(bytes: &[u8], span: Span) -> Expr {
    Expr::new(ExprKind::Literal(Literal::String(bytes.into())), span)
}

pub fn expression(
    typer: &mut Typer<'_>,
    scope: &Scope,
    node: &ExtensionNode,
    span: Span,
) -> Typed<tree::Expr> {
    let payload = only_expression(node);
    let expected = || [payload.cloned().unwrap_or_else(|| text(b"", span))];
    let expanded = match (&*node.name, payload.map(|only| &*only.kind)) {
        (
            "extension_constructor" | "ocaml.extension_constructor",
            Some(ExprKind::Constructor(path, None)),
        ) => {
            let constructor =
                declarations::constructor(typer, scope, path, Given::Wildcard, Wanted::Exception)?;
            return Ok(tree::Expr::new(tree::ExprKind::Slot(constructor), span));
        }
        ("here", None) => Some(call_with_place("Lexing", "here_of_position", [], span)),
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
        (name, _) => payload.and_then(|payload| Monad::named(name)?.expand(payload)),
    };
    expressions::expression(
        typer,
        scope,
        &expanded.ok_or_else(|| unexpanded(node, span))?,
    )
}

/// `%bind`, `%map_open.Command.Let_syntax` or the like.
struct Monad {
    operation: &'static str,
    /// The module that has the operations.
    module: Vec<Name>,
    opens_on_right: bool,
}

impl Monad {
    fn named(name: &str) -> Option<Monad> {
        let mut parts = name.split('.');
        let first = parts.next()?;
        let operation = ["bind", "map"]
            .into_iter()
            .find(|each| first.strip_suffix("_open").unwrap_or(first) == *each)?;
        let mut module: Vec<Name> = parts.map(Name::from).collect();
        if !module.is_empty() {
            module.push("Let_syntax".into());
        }
        module.push("Let_syntax".into());
        Some(Monad {
            operation,
            module,
            opens_on_right: first.ends_with("_open"),
        })
    }

    fn operand(&self, value: &Expr) -> Expr {
        if !self.opens_on_right {
            return value.clone();
        }
        let span = value.span;
        let path = Path {
            modules: self.module.clone(),
            name: "Open_on_rhs".into(),
            span,
        };
        let module = crate::ocaml::syntax::ast::ModuleExpr {
            kind: crate::ocaml::syntax::ast::ModuleKind::Path(path).into(),
            span,
        };
        Expr::new(
            ExprKind::Block(
                vec![Item {
                    kind: ItemKind::Open(module),
                    span,
                }],
                value.clone(),
            ),
            span,
        )
    }

    fn chain(&self, value: Expr, continuation: Expr, span: Span) -> Expr {
        let arguments = vec![
            (Label::Positional, value),
            (Label::Named("f".into()), continuation),
        ];
        Expr::new(
            ExprKind::Apply(value_in(&self.module, self.operation, span), arguments),
            span,
        )
    }

    fn expand(&self, payload: &Expr) -> Option<Expr> {
        const SUBJECT: &str = "%subject";
        let span = payload.span;
        let subject = || Expr::name(SUBJECT, span);
        let of_subject = |body: Expr| Expr::function(Pattern::name(SUBJECT, span), body);
        let by_cases = |cases: &[_]| {
            Expr::new(
                ExprKind::Function(Vec::new(), Body::Cases(cases.to_vec())),
                span,
            )
        };
        Some(match &*payload.kind {
            ExprKind::Block(items, body) => {
                let [
                    Item {
                        kind:
                            ItemKind::Let {
                                recursive: false,
                                bindings,
                            },
                        ..
                    },
                ] = &items[..]
                else {
                    return None;
                };
                let (last, earlier) = bindings.split_last()?;
                let mut pattern = last.pattern.clone();
                let mut value = self.operand(&last.value);
                for binding in earlier.iter().rev() {
                    pattern = Pattern::new(
                        PatternKind::Tuple(vec![binding.pattern.clone(), pattern]),
                        binding.span,
                    );
                    value = Expr::call(
                        value_in(&self.module, "both", binding.span),
                        [self.operand(&binding.value), value],
                        binding.span,
                    );
                }
                self.chain(value, Expr::function(pattern, body.clone()), span)
            }
            ExprKind::Match(value, cases) => self.chain(self.operand(value), by_cases(cases), span),
            ExprKind::Function(_, Body::Cases(cases)) => {
                of_subject(self.chain(subject(), by_cases(cases), span))
            }
            ExprKind::If(test, then, otherwise) => {
                let choice = Expr::new(
                    ExprKind::If(subject(), then.clone(), otherwise.clone()),
                    span,
                );
                self.chain(self.operand(test), of_subject(choice), span)
            }
            _ => return None,
        })
    }
}

/// What an inline test stands for. It runs only in the file that is being debugged.
pub fn items(typer: &Typer<'_>, node: &ExtensionNode, span: Span) -> Typed<Vec<Item>> {
    let runner = match &*node.name {
        name @ ("test" | "test_unit" | "test_module" | "expect_test") => name,
        "bench" | "bench_fun" | "bench_module" => return Ok(Vec::new()),
        _ => return Err(unexpanded(node, span)),
    };
    if !typer.project.runs_inline_tests(typer.text.unit) {
        return Ok(Vec::new());
    }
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
            return Ok(vec![Item {
                kind: ItemKind::Module("_".into(), module.clone()),
                span,
            }]);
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
    Ok(vec![Item { kind, span }])
}
