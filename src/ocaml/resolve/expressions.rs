//! Expressions.

use super::patterns::{Bound, Given};
use super::scope::Value;
use super::{Compiler, Level, Resolved};
use crate::engine::{Tag, Word};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::syntax::ast::{self, Expr, ExprKind, Literal, Name, Path, PatternKind};
use crate::ocaml::term::{Case, Form, Match, Term};
use crate::ocaml::value::{
    self, ASSERT_FAILURE, CONS, Constant, EMPTY_ARRAY, FALSE, FLOAT, Kind, LAZY, MATCH_FAILURE,
    NIL, TUPLE, UNIT, UNIT_TAG,
};
use crate::source::{Problem, Span, with_stack};

/// Longer array literals are built from a list, so that their elements need no slots.
const LONGEST_DIRECT_ARRAY: usize = 256;

/// Whether an expression is written out in full. Such a one is a single object for each place in the source.
fn is_written_out(expr: &Expr) -> bool {
    !matches!(
        *expr.kind,
        ExprKind::Name(_) | ExprKind::Apply(..) | ExprKind::Function(..)
    )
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

impl Compiler {
    pub(super) fn expression(&mut self, expr: &Expr) -> Resolved<Term> {
        self.named_expression(expr, None)
    }

    /// `name` is what to call it if it turns out to be a function.
    pub(super) fn named_expression(&mut self, expr: &Expr, name: Option<&Name>) -> Resolved<Term> {
        with_stack(|| self.expression_kind(expr, name))
    }

    fn all<'a>(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> Resolved<Vec<Term>> {
        exprs
            .into_iter()
            .map(|expr| self.expression(expr))
            .collect()
    }

    fn expression_kind(&mut self, expr: &Expr, name: Option<&Name>) -> Resolved<Term> {
        let span = expr.span;
        let form = match &*expr.kind {
            ExprKind::Literal(literal) => Form::Constant(self.literal(literal)),
            ExprKind::Name(path) => {
                return self.value(path).map(|value| self.value_term(&value, span));
            }
            ExprKind::Runtime(path) => {
                return self
                    .runtime(path, span)
                    .map(|value| self.value_term(&value, span));
            }
            ExprKind::MemberName(name) => {
                Form::Constant(Word::int(self.program.names.number(name).into()))
            }
            ExprKind::Constructor(path, argument) => {
                return self.construct(path, argument.as_ref(), false, span);
            }
            ExprKind::Tuple(parts) => {
                return self
                    .all(parts)
                    .map(|it| self.make(TUPLE, it, parts.iter().all(is_written_out), span));
            }
            ExprKind::List(heads, tail) => return self.list(heads, tail.as_ref(), span),
            ExprKind::Array(elements) if elements.is_empty() => Form::Constant(EMPTY_ARRAY),
            ExprKind::Array(elements) => return self.array(elements, span),
            ExprKind::Record(fields, base) => return self.record(fields, base.as_ref(), span),
            ExprKind::Field(record, field) => {
                Form::Field(self.expression(record)?, self.field_name(field)?)
            }
            ExprKind::SetField(record, field, value) => Form::SetField(
                self.expression(record)?,
                self.mutable_field(field)?,
                self.expression(value)?,
            ),
            ExprKind::Apply(function, arguments) => {
                return self.application(function, arguments, span);
            }
            ExprKind::Function(..) => return self.closure(expr, name),
            ExprKind::Block(items, last) => {
                return self.block(span, |compiler| {
                    items.iter().try_for_each(|item| compiler.item(item))?;
                    compiler.named_expression(last, name)
                });
            }
            ExprKind::If(test, then, otherwise) => Form::If(
                self.expression(test)?,
                self.expression(then)?,
                otherwise
                    .as_ref()
                    .map(|it| self.expression(it))
                    .transpose()?,
            ),
            ExprKind::Match(subject, cases) => self.match_form(subject, cases, false, span)?,
            ExprKind::Try(body, cases) => self.match_form(body, cases, true, span)?,
            ExprKind::While(test, body) => {
                Form::While(self.expression(test)?, self.expression(body)?)
            }
            ExprKind::For {
                index,
                from,
                to,
                upwards,
                body,
            } => {
                let name = match &*index.kind {
                    PatternKind::Name(name) => name.clone(),
                    PatternKind::Any => "%index".into(),
                    _ => {
                        return Err(Problem::new(
                            index.span,
                            "the index of a `for` loop must be a name",
                        ));
                    }
                };
                let (from, to, index) = (
                    self.expression(from)?,
                    self.expression(to)?,
                    self.variable(name.clone()),
                );
                let body = self.block(body.span, |compiler| {
                    compiler.define_bound(&Bound {
                        variables: vec![(name, index)],
                        ..Bound::default()
                    })?;
                    compiler.note_scope();
                    compiler.expression(body)
                })?;
                Form::For {
                    index,
                    from,
                    to,
                    upwards: *upwards,
                    body,
                }
            }
            ExprKind::Assert(test) => {
                let exception = Term::constant(self.located_exception(ASSERT_FAILURE, span), span);
                let (test, fail) = (
                    self.expression(test)?,
                    Term::primitive(Primitive::Raise, [exception], span),
                );
                if test.as_constant() == Some(FALSE) {
                    return Ok(fail);
                }
                Form::If(Term::primitive(Primitive::Not, [test], span), fail, None)
            }
            ExprKind::Lazy(body) => self.suspend(body, span)?,
            ExprKind::Pack(module, signature) => {
                return self.block(span, |compiler| {
                    compiler.pack(module, signature.as_ref(), span)
                });
            }
            ExprKind::Object(_) | ExprKind::New(_) | ExprKind::Send(..) | ExprKind::Override(_) => {
                return self.object_expression(expr);
            }
            ExprKind::SetVariable(path, value) => {
                let Value::Member(holder, member) = self.value(path)? else {
                    let problem = Problem::new(
                        path.span,
                        format!("`{path}` is not an instance variable, so `<-` cannot set it"),
                    );
                    return Err(problem.help("a ref is set with `:=`"));
                };
                let mut operands = self.member_place(&holder, member, span);
                operands.push(self.expression(value)?);
                Form::Primitive(Primitive::PartSet, operands)
            }
        };
        Ok(Term::new(form, span))
    }

    pub(super) fn literal(&mut self, literal: &Literal) -> Word {
        match literal {
            Literal::Int(value) => Word::int(*value),
            Literal::Char(byte) => value::character(*byte),
            Literal::String(bytes) => self.program.add_string(bytes),
            Literal::Float(value) => self.program.add_static(FLOAT, [Word(value.to_bits())]),
            Literal::Wide(width, value) => self
                .program
                .add_static(width.tag(), [Word(width.wrap(*value) as u64)]),
        }
    }

    /// The file, the line and the column, as `ocaml` would give them.
    fn locate(&self, span: Span) -> (String, u32, usize) {
        let file = self.program.sources.file(span.file);
        let (line, explicit) = (
            file.line_of(span.start),
            ["/", "./", "../", "<"]
                .iter()
                .any(|start| file.name.starts_with(start)),
        );
        (
            format!("{}{}", if explicit { "" } else { "./" }, file.name),
            line,
            span.start as usize - file.line_range(line).start,
        )
    }

    /// The value of `__LINE__` or one of its kin.
    pub(super) fn source_constant(&mut self, name: &str, span: Span) -> Option<Word> {
        let (file, line, column) = self.locate(span);
        let text = match name {
            "__LINE__" => return Some(Word::int(line.into())),
            "__FILE__" => file,
            "__MODULE__" => format!("//{}//", crate::source::file_name(&file)),
            "__POS__" => {
                let [line, start, end] = [line as usize, column, column + span.range().len()]
                    .map(|it| Word::int(it as i64));
                let file = self.program.add_string(file.as_bytes());
                return Some(self.program.add_static(TUPLE, [file, line, start, end]));
            }
            "__LOC__" => format!(
                "File \"{file}\", line {line}, characters {column}-{}",
                column + span.range().len()
            ),
            _ => return None,
        };
        Some(self.program.add_string(text.as_bytes()))
    }

    /// `Match_failure` or `Assert_failure`, with its place.
    pub(super) fn located_exception(&mut self, tag: Tag, span: Span) -> Word {
        let (name, line, column) = self.locate(span);
        let name = self.program.add_string(name.as_bytes());
        let place = self.program.add_static(
            TUPLE,
            [name, Word::int(line.into()), Word::int(column as i64)],
        );
        self.program.add_static(tag, [place])
    }

    /// A cell, which is a constant of the program if it is `written_out` and cannot change.
    pub(super) fn make(
        &mut self,
        tag: Tag,
        fields: Vec<Term>,
        written_out: bool,
        span: Span,
    ) -> Term {
        let foldable =
            self.context.level == Level::Constant || (written_out && !Kind::of(tag).is_mutable());
        match fields
            .iter()
            .map(Term::as_constant)
            .collect::<Option<Vec<_>>>()
            .filter(|_| foldable)
        {
            Some(words) => Term::constant(self.program.add_static(tag, words), span),
            None => Term::new(Form::Make(tag, fields), span),
        }
    }

    fn list(&mut self, heads: &[Expr], tail: Option<&Expr>, span: Span) -> Resolved<Term> {
        let mut terms = self.all(heads)?;
        let mut rest = tail.map_or(Ok(Term::constant(NIL, span)), |tail| self.expression(tail))?;
        let foldable = |expr: &Expr| self.context.level == Level::Constant || is_written_out(expr);
        let written_out = if tail.is_none_or(foldable) {
            heads.iter().rev().take_while(|head| foldable(head)).count()
        } else {
            0
        };
        for _ in 0..written_out {
            let (Some(head), Some(tail)) =
                (terms.last().and_then(Term::as_constant), rest.as_constant())
            else {
                break;
            };
            terms.pop();
            rest = Term::constant(self.program.add_static(CONS, [head, tail]), span);
        }
        Ok(if terms.is_empty() {
            rest
        } else {
            Term::new(Form::List(terms, rest), span)
        })
    }

    fn array(&mut self, elements: &[Expr], span: Span) -> Resolved<Term> {
        let terms = self.all(elements)?;
        if terms.len() > LONGEST_DIRECT_ARRAY
            && terms.iter().any(|term| term.as_constant().is_none())
        {
            let of_list = self
                .runtime("Array.of_list", span)
                .map(|value| self.value_term(&value, span))?;
            return Ok(Term::call(
                of_list,
                [Term::new(
                    Form::List(terms, Term::constant(NIL, span)),
                    span,
                )],
                span,
            ));
        }
        let fields = vec![
            Term::constant(Word::int(terms.len() as i64), span),
            self.make(TUPLE, terms, true, span),
        ];
        Ok(self.make(Kind::Array.tag(1), fields, false, span))
    }

    fn suspend(&mut self, body: &Expr, span: Span) -> Resolved<Form> {
        let is_value = matches!(
            *body.kind,
            ExprKind::Literal(_) | ExprKind::Function(..) | ExprKind::Constructor(_, None)
        );
        let thunk = Expr::function(ast::Pattern::new(PatternKind::Any, span), body.clone());
        let (first, state) = match is_value {
            true => (self.expression(body)?, value::FORCED),
            false => (self.closure(&thunk, Some(&"<lazy>".into()))?, Word::int(0)),
        };
        Ok(Form::Make(LAZY, vec![first, Term::constant(state, span)]))
    }

    /// The operand of `raise`, where a constructor is an exception even if a variant has taken its name since.
    pub(super) fn exception(&mut self, expr: &Expr) -> Resolved<Term> {
        match &*expr.kind {
            ExprKind::Constructor(path, argument) => {
                self.construct(path, argument.as_ref(), true, expr.span)
            }
            _ => self.expression(expr),
        }
    }

    fn construct(
        &mut self,
        path: &Path,
        argument: Option<&Expr>,
        is_exception: bool,
        span: Span,
    ) -> Resolved<Term> {
        if &*path.name == "()" && argument.is_none() {
            return Ok(Term::constant(UNIT, span));
        }
        let parts = match argument.map(|argument| &*argument.kind) {
            Some(ExprKind::Tuple(parts)) => &parts[..],
            _ => argument.map_or(&[][..], std::slice::from_ref),
        };
        let (tag, identity) = self.constructor(path, Given::Parts(parts.len()), is_exception)?;
        let parts = argument
            .filter(|_| self.program.types.constructor(tag).arity == 1)
            .map_or(parts, std::slice::from_ref);
        let mut fields = self.all(parts)?;
        fields.extend(identity.map(|identity| self.value_term(&identity, span)));
        if fields.is_empty() || tag == UNIT_TAG {
            return Ok(Term::constant(Constant::Constructor(tag).word(), span));
        }
        Ok(self.make(tag, fields, parts.iter().all(is_written_out), span))
    }

    fn record(
        &mut self,
        fields: &[(Path, Expr)],
        base: Option<&Expr>,
        span: Span,
    ) -> Resolved<Term> {
        let base = base.map(|base| self.expression(base)).transpose()?;
        let shape = self.record_shape(fields, base.is_some(), span)?;
        let mut values = Vec::new();
        for (path, value) in fields {
            values.push((
                self.program.names.number(&path.name),
                self.named_expression(value, Some(&path.name))?,
            ));
        }
        let shape = self.program.types.shape(shape);
        values.sort_by_key(|&(name, _)| shape.index_of(name));
        let written_out = fields.iter().all(|(_, value)| is_written_out(value));
        Ok(match base {
            Some(base) => Term::new(Form::With(base, values), span),
            None => self.make(
                shape.tag,
                values.into_iter().map(|(_, value)| value).collect(),
                written_out,
                span,
            ),
        })
    }

    pub(super) fn case(
        &mut self,
        case: &ast::Case,
        pattern: &ast::Pattern,
        is_handler: bool,
    ) -> Resolved<Case> {
        let mut resolved = None;
        let body = self.block(case.body.span, |compiler| {
            let mut bound = Bound::default();
            let pattern = compiler.whole_pattern(pattern, &mut bound, is_handler)?;
            compiler.define_bound(&bound)?;
            resolved = Some((
                pattern,
                compiler.scope_id(),
                case.guard
                    .as_ref()
                    .map(|it| compiler.expression(it))
                    .transpose()?,
            ));
            compiler.expression(&case.body)
        })?;
        let (pattern, scope, guard) = resolved.expect("the block has run");
        Ok(Case {
            pattern,
            span: case.pattern.span,
            scope,
            guard,
            body,
        })
    }

    fn match_form(
        &mut self,
        subject: &Expr,
        cases: &[ast::Case],
        is_try: bool,
        span: Span,
    ) -> Resolved<Form> {
        let patterns: Vec<_> = cases
            .iter()
            .map(|case| {
                if is_try {
                    [None, Some(case.pattern.clone())]
                } else {
                    split(&case.pattern)
                }
            })
            .collect();
        let handled = u32::from(patterns.iter().any(|[_, exception]| exception.is_some()));
        self.context.handlers += handled;
        let subject = self.expression(subject)?;
        self.context.handlers -= handled;
        let (mut values, mut handlers) = (Vec::new(), Vec::new());
        for (case, [value, exception]) in cases.iter().zip(patterns) {
            values.extend(
                value
                    .map(|pattern| self.case(case, &pattern, false))
                    .transpose()?,
            );
            handlers.extend(
                exception
                    .map(|pattern| self.case(case, &pattern, true))
                    .transpose()?,
            );
        }
        let failure = self.located_exception(MATCH_FAILURE, span);
        Ok(Form::Match(Match {
            subject,
            cases: (!is_try).then_some(values),
            handlers,
            failure,
            is_step: true,
        }))
    }
}
