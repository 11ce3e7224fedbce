//! Patterns, and the variables that they bind.

use super::scope::{Entry, Space, Value};
use super::{Compiler, Resolved};
use crate::language::VariableId;
use crate::ocaml::syntax::ast::{self, Literal, ModuleType, Name, Path, PatternKind};
use crate::ocaml::term::Pattern;
use crate::ocaml::value::{NIL_TAG, TUPLE};
use crate::source::{Problem, Span, with_stack};

#[derive(Default)]
pub struct Bound {
    pub variables: Vec<(Name, VariableId)>,
    /// For each `(module M : S)`, the variable that holds it, its name and its signature.
    pub modules: Vec<(Name, Name, Option<ModuleType>)>,
    /// Inside a later alternative of an or-pattern, the variables that the first one made.
    pub shared: Vec<(Name, VariableId)>,
}

/// The arguments that a constructor is written with.
#[derive(Clone, Copy)]
pub enum Given {
    Parts(usize),
    /// `_`, which stands for any number.
    Wildcard,
}

impl Compiler {
    pub(super) fn pattern(
        &mut self,
        pattern: &ast::Pattern,
        bound: &mut Bound,
    ) -> Resolved<Pattern> {
        self.whole_pattern(pattern, bound, false)
    }

    /// In a handler, a constructor at the top is an exception even if a variant has taken its name since.
    pub(super) fn whole_pattern(
        &mut self,
        pattern: &ast::Pattern,
        bound: &mut Bound,
        is_handler: bool,
    ) -> Resolved<Pattern> {
        with_stack(|| self.pattern_kind(pattern, bound, is_handler))
    }

    fn patterns(&mut self, patterns: &[ast::Pattern], bound: &mut Bound) -> Resolved<Vec<Pattern>> {
        patterns
            .iter()
            .map(|pattern| self.pattern(pattern, bound))
            .collect()
    }

    fn bind(
        &mut self,
        name: &Name,
        inner: Pattern,
        bound: &mut Bound,
        span: Span,
    ) -> Resolved<Pattern> {
        if bound.variables.iter().any(|(each, _)| each == name) {
            return Err(Problem::new(
                span,
                format!("`{name}` is bound twice in this pattern"),
            ));
        }
        let shared = bound
            .shared
            .iter()
            .rev()
            .find(|(each, _)| each == name)
            .map(|&(_, variable)| variable);
        let variable = shared.unwrap_or_else(|| self.variable(name.clone()));
        bound.variables.push((name.clone(), variable));
        Ok(Pattern::Bind(variable, Box::new(inner)))
    }

    fn pattern_kind(
        &mut self,
        pattern: &ast::Pattern,
        bound: &mut Bound,
        is_handler: bool,
    ) -> Resolved<Pattern> {
        let span = pattern.span;
        Ok(match &*pattern.kind {
            PatternKind::Any => Pattern::Any,
            PatternKind::Name(name) => self.bind(name, Pattern::Any, bound, span)?,
            PatternKind::Alias(inner, name) => {
                let inner = self.whole_pattern(inner, bound, is_handler)?;
                self.bind(name, inner, bound, span)?
            }
            PatternKind::Literal(literal @ (Literal::Int(_) | Literal::Char(_))) => {
                Pattern::Same(self.literal(literal))
            }
            PatternKind::Literal(literal) => Pattern::Equal(self.literal(literal)),
            PatternKind::Range(first, last) => Pattern::Range(*first, *last),
            PatternKind::Tuple(parts) => Pattern::Unpack(TUPLE, self.patterns(parts, bound)?),
            PatternKind::Constructor(path, argument) => {
                self.constructor_pattern(path, argument.as_ref(), bound, is_handler)?
            }
            PatternKind::List(heads, tail) => {
                let heads = self.patterns(heads, bound)?;
                Pattern::List(
                    heads,
                    Box::new(
                        tail.as_ref()
                            .map_or(Ok(Pattern::Constant(NIL_TAG)), |tail| {
                                self.pattern(tail, bound)
                            })?,
                    ),
                )
            }
            PatternKind::Array(elements) => Pattern::Array(self.patterns(elements, bound)?),
            PatternKind::Record(fields) => {
                let fields = fields
                    .iter()
                    .map(|(path, inner)| Ok((self.field_name(path)?, self.pattern(inner, bound)?)));
                Pattern::Fields(fields.collect::<Resolved<_>>()?)
            }
            PatternKind::Or(alternatives) => self.alternatives(alternatives, bound, is_handler)?,
            PatternKind::Lazy(inner) => {
                let force = self
                    .runtime("Lazy.force", span)
                    .map(|value| self.value_term(&value, span))?;
                Pattern::Lazy(
                    force.as_constant().unwrap_or(crate::ocaml::value::UNIT),
                    Box::new(self.pattern(inner, bound)?),
                )
            }
            PatternKind::Exception(_) => {
                return Err(Problem::new(
                    span,
                    "an `exception` pattern must be a whole case of a `match`",
                ));
            }
            PatternKind::Unpack(name, signature) => {
                let holder: Name = format!("%module {name}").into();
                bound
                    .modules
                    .push((holder.clone(), name.clone(), signature.clone()));
                self.bind(&holder, Pattern::Any, bound, span)?
            }
            PatternKind::Open(path, inner) => {
                let module = ast::ModuleExpr {
                    kind: ast::ModuleKind::Path(path.clone()).into(),
                    span,
                };
                let (table, outer) = (self.contents(&module)?, self.context.scope.clone());
                self.context.scope.open(table);
                let inner = self.whole_pattern(inner, bound, is_handler);
                self.context.scope = outer;
                inner?
            }
            PatternKind::Tags(path) => {
                let Some(Entry::Tags(tags)) = self.find(Space::Type, path)? else {
                    return Err(self.unbound(Space::Type, path));
                };
                let mut alternatives = Vec::new();
                for tag in tags.iter() {
                    let path = Path::local(tag.clone(), span);
                    alternatives.push(Pattern::Constant(
                        self.constructor(&path, Given::Parts(0), false)?.0,
                    ));
                    alternatives.push(Pattern::Unpack(
                        self.constructor(&path, Given::Wildcard, false)?.0,
                        vec![Pattern::Any],
                    ));
                }
                if alternatives.is_empty() {
                    return Err(Problem::new(
                        span,
                        format!("`{path}` is not a polymorphic variant type"),
                    ));
                }
                Pattern::Or(alternatives, Vec::new())
            }
        })
    }

    fn alternatives(
        &mut self,
        alternatives: &[ast::Pattern],
        bound: &mut Bound,
        is_handler: bool,
    ) -> Resolved<Pattern> {
        let (before, shared) = (bound.variables.len(), bound.shared.len());
        let mut patterns = vec![self.whole_pattern(&alternatives[0], bound, is_handler)?];
        let first = bound.variables.split_off(before);
        bound.shared.extend(first.iter().cloned());
        for alternative in &alternatives[1..] {
            patterns.push(self.whole_pattern(alternative, bound, is_handler)?);
            let these = bound.variables.split_off(before);
            if let Some((name, _)) = first
                .iter()
                .chain(&these)
                .find(|each| !(first.contains(each) && these.contains(each)))
            {
                return Err(Problem::new(
                    alternative.span,
                    format!("`{name}` must be bound on both sides of this `|`"),
                ));
            }
        }
        bound.shared.truncate(shared);
        bound.variables.extend(first.iter().cloned());
        Ok(Pattern::Or(
            patterns,
            first.into_iter().map(|(_, variable)| variable).collect(),
        ))
    }

    fn constructor_pattern(
        &mut self,
        path: &Path,
        argument: Option<&ast::Pattern>,
        bound: &mut Bound,
        is_handler: bool,
    ) -> Resolved<Pattern> {
        let (given, parts) = match argument.map(|argument| &*argument.kind) {
            None => (Given::Parts(0), &[][..]),
            Some(PatternKind::Any) => (Given::Wildcard, &[][..]),
            Some(PatternKind::Tuple(parts)) => (Given::Parts(parts.len()), &parts[..]),
            Some(_) => (Given::Parts(1), &[][..]),
        };
        let (tag, identity): (_, Option<Value>) = self.constructor(path, given, is_handler)?;
        let arity = self.program.types.constructor(tag).arity;
        let mut fields = match (given, argument) {
            (Given::Wildcard, _) => (0..arity).map(|_| Pattern::Any).collect(),
            (_, Some(only)) if arity == 1 => vec![self.pattern(only, bound)?],
            _ => self.patterns(parts, bound)?,
        };
        fields.extend(
            identity.map(|identity| Pattern::Identical(self.value_term(&identity, path.span))),
        );
        Ok(if fields.is_empty() {
            Pattern::Constant(tag)
        } else {
            Pattern::Unpack(tag, fields)
        })
    }
}
