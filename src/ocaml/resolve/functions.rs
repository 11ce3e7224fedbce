//! Functions: their parameters, their captures, and handing them to the generator.

use super::patterns::Bound;
use super::scope::Value;
use super::{Compiler, Resolved};
use crate::engine::Word;
use crate::language::VariableId;
use crate::ocaml::generate;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::Function;
use crate::ocaml::syntax::ast::{self, Body, Case, Expr, ExprKind, Name, Parameter, PatternKind};
use crate::ocaml::term::{self, Form, Match, Pattern, Statement, Term};
use crate::ocaml::value::{Constant, Label, MATCH_FAILURE, SOME, UNIT};
use crate::source::{Span, with_stack};

enum Inside<'a> {
    Expr(&'a Expr),
    Cases(&'a [Case], Span),
    /// The function that takes the remaining parameters.
    Rest(Expr),
}

impl Compiler {
    /// The parameters of a function and of those that it returns at once, which are all taken together. They end at
    /// one whose pattern reads mutable data, since a partial application must do that reading.
    fn flatten<'a>(&self, mut function: &'a Expr) -> (Vec<&'a Parameter>, Inside<'a>) {
        let mut all = Vec::new();
        while let ExprKind::Function(parameters, body) = &*function.kind {
            let reading = parameters
                .iter()
                .position(|parameter| self.reads_mutable_data(&parameter.pattern));
            let (taken, left) =
                parameters.split_at(reading.map_or(parameters.len(), |index| index + 1));
            all.extend(taken);
            let takes_more = |body: &Expr| matches!(*body.kind, ExprKind::Function(..));
            match body {
                Body::Expr(body) if left.is_empty() && reading.is_some() && takes_more(body) => {
                    return (all, Inside::Rest(body.clone()));
                }
                Body::Expr(body) if left.is_empty() => function = body,
                Body::Cases(cases) if reading.is_none() => {
                    return (all, Inside::Cases(cases, function.span));
                }
                _ => {
                    return (
                        all,
                        Inside::Rest(Expr::new(
                            ExprKind::Function(left.to_vec(), body.clone()),
                            function.span,
                        )),
                    );
                }
            }
        }
        (all, Inside::Expr(function))
    }

    fn reads_mutable_data(&self, pattern: &ast::Pattern) -> bool {
        let reads = |inner| with_stack(|| self.reads_mutable_data(inner));
        let is_mutable = |name: &str| {
            self.program
                .names
                .find(name)
                .is_some_and(|it| self.program.types.has_mutable_field(it))
        };
        match &*pattern.kind {
            PatternKind::Lazy(_) | PatternKind::Array(_) => true,
            PatternKind::Record(fields) => fields
                .iter()
                .any(|(path, inner)| is_mutable(&path.name) || reads(inner)),
            PatternKind::Alias(inner, _)
            | PatternKind::Constructor(_, Some(inner))
            | PatternKind::Open(_, inner) => reads(inner),
            PatternKind::Tuple(parts) | PatternKind::Or(parts) | PatternKind::List(parts, _) => {
                parts.iter().any(reads)
            }
            _ => false,
        }
    }

    pub(super) fn label(&mut self, label: &ast::Label) -> Label {
        match label {
            ast::Label::Positional => Label::POSITIONAL,
            ast::Label::Named(name) => Label::new(self.program.names.number(name), false),
            ast::Label::Optional(name) => Label::new(self.program.names.number(name), true),
        }
    }

    fn add_function(&mut self, mut labels: Vec<Label>, name: Option<&Name>, span: Span) -> u32 {
        let arity = labels.len();
        if labels.iter().all(|&label| label == Label::POSITIONAL) {
            labels.clear();
        }
        let qualifies = self.context.exports.is_some() && !self.context.module_path.is_empty();
        let name = name.filter(|name| !super::is_hidden(name));
        self.program.functions.push(Function {
            arity,
            labels: labels.into(),
            name: name.map(|name| {
                if qualifies {
                    format!("{}{name}", self.context.module_path).into()
                } else {
                    name.clone()
                }
            }),
            span,
            in_library: self.context.in_library,
            in_query: self.query.is_some(),
            ..Function::default()
        });
        self.program.functions.len() as u32 - 1
    }

    /// Makes a function known, so that calls to it can be generated before it is.
    pub(super) fn declare_function(&mut self, function: &Expr, name: Option<&Name>) -> u32 {
        let (parameters, inside) = self.flatten(function);
        let mut labels: Vec<_> = parameters
            .iter()
            .map(|parameter| self.label(&parameter.label))
            .collect();
        labels.extend(matches!(inside, Inside::Cases(..)).then_some(Label::POSITIONAL));
        self.add_function(labels, name, function.span)
    }

    /// A function that is made where it is written.
    pub(super) fn closure(&mut self, function: &Expr, name: Option<&Name>) -> Resolved<Term> {
        let id = self.declare_function(function, name);
        // Even with nothing to capture, the user's closures are allocated: the tock leads back to their scope.
        self.program.functions[id as usize].has_closure = !self.context.in_library;
        self.define_function(id, function, &[])
    }

    /// Resolves and generates a declared function. `siblings` are defined by the same `let rec`.
    pub(super) fn define_function(
        &mut self,
        id: u32,
        function: &Expr,
        siblings: &[VariableId],
    ) -> Resolved<Term> {
        self.context.functions.push(id);
        self.closures_made += u64::from(!self.context.in_library);
        if !self.context.in_library {
            // They do not exist yet at the moment that this one is made, so that moment cannot show them.
            siblings.iter().for_each(|&sibling| self.mention(sibling));
        }
        let (scope, mut variables) = (self.scope_id(), Vec::new());
        let body = self.block(function.span, |compiler| {
            compiler.function_body(function, &mut variables)
        })?;
        self.context.functions.pop();
        let declared = &mut self.program.functions[id as usize];
        declared.has_closure |= !declared.captures.is_empty();
        let form = if declared.has_closure {
            Form::Closure(id)
        } else {
            Form::Constant(Constant::Function(id).word())
        };
        generate::function(&mut self.program, id, &variables, scope, &body)?;
        Ok(Term::new(form, function.span))
    }

    fn function_body(
        &mut self,
        function: &Expr,
        variables: &mut Vec<VariableId>,
    ) -> Resolved<Term> {
        let (parameters, inside) = self.flatten(function);
        for parameter in parameters {
            variables.push(self.parameter(parameter)?);
        }
        match inside {
            Inside::Expr(body) => Ok(Term::new(Form::Entry(self.expression(body)?), body.span)),
            Inside::Rest(rest) => {
                // The call has its name, and its entry, once all its arguments are there.
                let (outer, inner) = (
                    self.current_function() as usize,
                    self.program.functions.len(),
                );
                let closure = with_stack(|| self.closure(&rest, None))?;
                self.program.functions[inner].name = self.program.functions[outer].name.clone();
                Ok(closure)
            }
            Inside::Cases(cases, span) => {
                let argument = self.variable("");
                variables.push(argument);
                let mut cases = cases
                    .iter()
                    .map(|case| self.case(case, &case.pattern, false))
                    .collect::<Resolved<Vec<_>>>()?;
                for case in &mut cases {
                    let span = case.body.span;
                    let body = std::mem::replace(&mut case.body, Term::constant(UNIT, span));
                    case.body = Term::new(Form::Entry(body), span);
                }
                let (subject, failure) = (
                    Term::local(argument, span),
                    self.located_exception(MATCH_FAILURE, span),
                );
                Ok(Term::new(
                    Form::Match(Match {
                        subject,
                        cases: Some(cases),
                        handlers: Vec::new(),
                        failure,
                        is_step: false,
                    }),
                    span,
                ))
            }
        }
    }

    fn parameter(
        &mut self,
        Parameter {
            pattern, default, ..
        }: &Parameter,
    ) -> Resolved<VariableId> {
        let (span, mut bound) = (pattern.span, Bound::default());
        let variable = if let (PatternKind::Name(name), None) = (&*pattern.kind, default) {
            bound
                .variables
                .push((name.clone(), self.variable(name.clone())));
            bound.variables[0].1
        } else {
            let variable = self.variable("");
            let given = Term::local(variable, span);
            let value = match default {
                Some(default) => self.defaulted(given, default)?,
                None => given,
            };
            let (pattern, failure) = (
                self.pattern(pattern, &mut bound)?,
                self.located_exception(MATCH_FAILURE, span),
            );
            self.context.statements.push(Statement::Bind {
                pattern,
                value,
                failure,
                span,
            });
            variable
        };
        self.define_bound(&bound)?;
        self.note_scope();
        Ok(variable)
    }

    /// Brings a pattern's variables into a local scope.
    pub(super) fn define_bound(&mut self, bound: &Bound) -> Resolved {
        let values = bound
            .variables
            .iter()
            .map(|(name, variable)| (name.clone(), Value::Local(*variable)));
        self.define_values(values.collect(), bound, 0)
    }

    fn defaulted(&mut self, subject: Term, default: &Expr) -> Resolved<Term> {
        let (span, scope, given) = (default.span, self.scope_id(), self.variable(""));
        let case = |pattern, body| term::Case {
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
            case(Pattern::Any, self.expression(default)?),
        ];
        Ok(Term::new(
            Form::Match(Match {
                subject,
                cases: Some(cases),
                handlers: Vec::new(),
                failure: UNIT,
                is_step: false,
            }),
            span,
        ))
    }

    /// The function that a primitive is when it is passed around.
    pub(super) fn primitive_function(
        &mut self,
        primitive: Primitive,
        name: &Name,
        span: Span,
    ) -> Resolved<Word> {
        let (id, scope) = (
            self.add_function(vec![Label::POSITIONAL; primitive.arity()], Some(name), span),
            self.scope_id(),
        );
        self.context.functions.push(id);
        let parameters: Vec<_> = (0..primitive.arity()).map(|_| self.variable("")).collect();
        let body = self.primitive(
            primitive,
            parameters.iter().map(|&it| Term::local(it, span)).collect(),
            span,
        );
        self.context.functions.pop();
        generate::function(&mut self.program, id, &parameters, scope, &body)?;
        Ok(Constant::Function(id).word())
    }
}
