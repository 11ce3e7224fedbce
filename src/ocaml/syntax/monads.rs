//! The extensions of ppx_let. They need nothing but the tree, so they are expanded as they are parsed.

use super::ast::{
    Body, Expr, ExprKind, Item, ItemKind, Label, ModuleExpr, ModuleKind, Name, Path, Pattern,
    PatternKind,
};
use crate::source::Span;

/// What `[%name payload]` stands for, if it is one of these.
pub fn expand(name: &str, payload: &Expr) -> Option<Expr> {
    Monad::named(name)?.expand(payload)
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
        let module = ModuleExpr {
            kind: ModuleKind::Path(path).into(),
            span,
        };
        Expr::new(
            ExprKind::Block(vec![Item::new(ItemKind::Open(module), span)], value.clone()),
            span,
        )
    }

    fn chain(&self, value: Expr, continuation: Expr, span: Span) -> Expr {
        let arguments = vec![
            (Label::Positional, value),
            (Label::Named("f".into()), continuation),
        ];
        Expr::new(
            ExprKind::Apply(Expr::name_in(&self.module, self.operation, span), arguments),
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
                        Expr::name_in(&self.module, "both", binding.span),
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
