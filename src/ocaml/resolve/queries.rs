//! Text typed at some moment of the run: compiled in the scope of that moment, and never part of the program.

use super::scope::{Scope, Space};
use super::{Compiler, Context, Level, Resolved};
use crate::engine::Word;
use crate::language::{Purpose, Query, Variable, VariableId};
use crate::ocaml::generate;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::syntax::ast::{Binding, Expr, ExprKind, Item, ItemKind, Name, PatternKind};
use crate::ocaml::term::{Form, Term};
use crate::ocaml::value::{TUPLE, UNIT};
use crate::source::{Diagnostic, File, Origin, Problem, Span};

pub struct Underway {
    /// Where to look for names that the moment's own scope lacks.
    pub later_scopes: Vec<Scope>,
    pub ready_at: u32,
    pub latest_name: String,
}

/// Typed items as one expression, whose value is that of the last thing in them that has one.
fn as_expression(mut items: Vec<Item>, span: Span) -> Expr {
    let last = match items.last().map(|item| &item.kind) {
        Some(ItemKind::Let { bindings, .. }) => match bindings.last() {
            Some(Binding { pattern, .. }) if let PatternKind::Name(name) = &*pattern.kind => {
                Expr::name(name.clone(), span)
            }
            _ => Expr::unit(span),
        },
        Some(ItemKind::Expr(last)) => {
            let last = last.clone();
            items.pop();
            last
        }
        _ => Expr::unit(span),
    };
    if items.is_empty() {
        last
    } else {
        Expr::new(ExprKind::Block(items, last), span)
    }
}

/// The triple `(object, index, field name)` for the place that a term reads. Parts that do not apply are `()`.
fn as_place(term: Term) -> Term {
    let span = term.span;
    let unit = || Term::constant(UNIT, span);
    let parts = match *term.form {
        Form::Field(record, field) => vec![
            record,
            unit(),
            Term::constant(Word::int(field.name.into()), span),
        ],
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

impl Compiler {
    /// The scope of the top level once `progress` definitions have been made.
    pub fn scope_after(&self, progress: u32) -> &Scope {
        self.definition_scopes
            .get(progress as usize)
            .unwrap_or(&self.top_level)
    }

    fn begin_query(&mut self, scope: Option<u32>, progress: u32) {
        let later_scopes = vec![self.scope_after(progress).clone(), self.top_level.clone()];
        let scope = scope
            .map_or(&self.top_level, |scope| &self.scopes[scope as usize])
            .clone();
        self.query = Some(Underway {
            later_scopes,
            ready_at: 0,
            latest_name: String::new(),
        });
        self.context = Context {
            scope,
            level: Level::Local,
            ..Context::default()
        };
    }

    pub fn describe_variable(&self, id: VariableId) -> Variable {
        let variable = self.program.variable(id);
        Variable {
            name: variable.name.to_string(),
            id,
            dead: false,
            unboxed: variable.unboxed,
        }
    }

    pub fn query(
        &mut self,
        text: &str,
        purpose: Purpose,
        scope: Option<u32>,
        progress: u32,
    ) -> Result<Query, Diagnostic> {
        let id = self
            .program
            .sources
            .add(File::new("<input>", Origin::Typed, text.into()));
        let span = Span {
            file: id,
            start: 0,
            end: text.len() as u32,
        };
        self.compile(|compiler| {
            let items = compiler.parse(id)?;
            if items.is_empty() {
                return Err(Problem::new(span, "expected an expression"));
            }
            compiler.begin_query(scope, progress);
            compiler.compile_query(&as_expression(items, span), purpose)
        })
    }

    fn compile_query(&mut self, expr: &Expr, purpose: Purpose) -> Resolved<Query> {
        let (function, scope) = (self.add_top_level(expr.span), self.scope_id());
        self.context.functions.push(function);
        let term = self.expression(expr)?;
        let named = match &*term.form {
            Form::Field(record, _) => &*record.form,
            form => form,
        };
        let unboxed = if let Form::Local(id) = *named {
            Some(id).filter(|&id| self.program.variable(id).unboxed)
        } else {
            None
        };
        let term = if purpose == Purpose::Place {
            as_place(term)
        } else {
            term
        };
        generate::top_level(&mut self.program, function, scope, &[], &term)?;
        let function = &self.program.functions[function as usize];
        let needs = function
            .captures
            .iter()
            .map(|&id| self.describe_variable(id))
            .collect();
        let (ready_at, latest_name) = self
            .query
            .take()
            .map(|query| (query.ready_at, query.latest_name))
            .unwrap_or_default();
        Ok(Query {
            entry: function.entry,
            needs,
            ready_at,
            latest_name,
            unboxed,
        })
    }

    /// The names that complete `prefix`, which may start with a module path.
    pub fn complete(&mut self, prefix: &str, scope: u32, progress: u32) -> Vec<String> {
        let (path, start) = prefix.split_at(prefix.rfind('.').map_or(0, |dot| dot + 1));
        let modules: Vec<Name> = path.split_terminator('.').map(Name::from).collect();
        let is_field = modules
            .last()
            .is_some_and(|last| !last.starts_with(char::is_uppercase));
        let names = self.compile(|compiler| {
            compiler.begin_query(Some(scope), progress);
            Ok(match is_field {
                true => compiler.names_in(Space::Field, &[]),
                false => [Space::Value, Space::Constructor, Space::Module]
                    .map(|space| compiler.names_in(space, &modules))
                    .concat(),
            })
        });
        let fits = |name: &Name| name.starts_with(start) && name.starts_with(char::is_alphabetic);
        names
            .unwrap_or_default()
            .into_iter()
            .filter(fits)
            .map(|name| format!("{path}{name}"))
            .collect()
    }
}
