//! Patterns, the variables that they bind, and what matching a GADT's constructor shows.

use super::choices::{self, Coverage};
use super::errors::{self, Subject};
use super::expressions::literal_type;
use super::tags::Tags;
use super::types::copy::{head, specialize};
use super::types::declaration::{CHAR, CONTINUATION, Constructor, EFFECT, EXN, LAZY, TypeId};
use super::types::signature::{Item, Space, ValueKind};
use super::types::{Node, Ty, UNKNOWN, levels, unify};
use super::{Checker, Scope, data, lookup, modules, written};
use super::{Finding, labelled_tuples, own_lists};
use crate::ocaml::syntax::ast::{self, ModuleType, Name, Path, Pattern, PatternKind, TypeKind};

pub type Variables = Vec<(Space, Name, Item)>;

pub fn types_of(variables: &Variables) -> Vec<Ty> {
    let type_of = |(.., item): &(Space, Name, Item)| match item {
        Item::Value(ty, _) => Some(*ty),
        _ => None,
    };
    variables.iter().filter_map(type_of).collect()
}

pub fn bind(checker: &mut Checker<'_>, outer: Scope, variables: &Variables) -> Scope {
    if variables.is_empty() {
        return outer;
    }
    let inner = checker.scopes.inner(outer);
    variables.iter().fold(inner, |scope, (space, name, item)| {
        checker
            .scopes
            .add(scope, *space, name.clone(), item.clone())
    })
}

/// Patterns that are matched against one value.
pub struct Matching {
    kind: ValueKind,
    variables: Variables,
    tags: Tags,
    /// The pattern is under an `as`, whose variable has the most general type that fits the pattern.
    is_aliased: bool,
    pub is_guarded: bool,
    /// The type of the whole `match`, which the continuation of an effect gives.
    pub result: Ty,
}

impl Matching {
    pub fn new(kind: ValueKind) -> Matching {
        Matching {
            kind,
            variables: Vec::new(),
            tags: Tags::default(),
            is_aliased: false,
            is_guarded: false,
            result: UNKNOWN,
        }
    }

    /// The variables of a parameter's pattern.
    pub fn alone(
        checker: &mut Checker<'_>,
        scope: Scope,
        pattern: &Pattern,
        expected: Ty,
    ) -> Variables {
        let mut matching = Matching::new(ValueKind::Parameter);
        let variables = checker.deeper(|checker| matching.add(checker, scope, pattern, expected));
        matching.finish(checker);
        levels::generalize(checker.store, &types_of(&variables));
        variables
    }

    pub fn add(
        &mut self,
        checker: &mut Checker<'_>,
        scope: Scope,
        pattern: &Pattern,
        expected: Ty,
    ) -> Variables {
        checker.text.findings.note_scope(pattern.id, scope);
        self.check(checker, scope, pattern, expected);
        std::mem::take(&mut self.variables)
    }

    pub fn finish(self, checker: &mut Checker<'_>) {
        self.tags.settle(checker.store);
    }

    fn define(&mut self, name: &Name, ty: Ty) {
        self.variables.push((
            Space::Value,
            name.clone(),
            Item::Value(ty, self.kind.clone()),
        ));
    }

    /// Checks a part of a pattern, which `step` tells from its other parts.
    fn part(
        &mut self,
        checker: &mut Checker<'_>,
        scope: Scope,
        step: impl std::hash::Hash,
        pattern: &Pattern,
        expected: Ty,
    ) -> Ty {
        self.tags.enter(step);
        let ty = self.check(checker, scope, pattern, expected);
        self.tags.leave();
        ty
    }

    /// Gives the type that a variable has if it is bound to the pattern by `as`.
    fn check(
        &mut self,
        checker: &mut Checker<'_>,
        scope: Scope,
        pattern: &Pattern,
        expected: Ty,
    ) -> Ty {
        checker.at(pattern.span, |checker| {
            // A variable for a polymorphic field is polymorphic too.
            let expected = match *pattern.kind {
                PatternKind::Name(_) => expected,
                _ => specialize(checker.store, expected),
            };
            self.rebuilt(checker, scope, pattern, expected)
                .unwrap_or(expected)
        })
    }

    fn unknown<'p>(
        &mut self,
        checker: &mut Checker<'_>,
        scope: Scope,
        parts: impl IntoIterator<Item = &'p Pattern>,
        expected: Ty,
    ) -> Option<Ty> {
        // It may have been a GADT's constructor, without whose equation the rest would seem wrong.
        checker.store.progress.has_given_up |=
            !checker.text.definition.has_error && mentions_abstract(checker, expected);
        levels::forget(checker.store, expected);
        for part in parts {
            self.check(checker, scope, part, UNKNOWN);
        }
        None
    }

    fn rebuilt(
        &mut self,
        checker: &mut Checker<'_>,
        scope: Scope,
        pattern: &Pattern,
        expected: Ty,
    ) -> Option<Ty> {
        let is = |checker: &mut Checker<'_>, id: TypeId, arguments: &[Ty]| {
            let found = checker.store.named(id, arguments);
            errors::expect(checker, Subject::Pattern, pattern.span, found, expected);
        };
        match &*pattern.kind {
            PatternKind::Any | PatternKind::Name(_) => {
                if let PatternKind::Name(name) = &*pattern.kind {
                    self.define(name, expected);
                }
                if !self.is_guarded {
                    self.tags.note_wildcard();
                }
            }
            PatternKind::Alias(inner, name) => {
                let was_aliased = std::mem::replace(&mut self.is_aliased, true);
                let ty = self.check(checker, scope, inner, expected);
                self.is_aliased = was_aliased;
                self.define(name, ty);
                return Some(ty);
            }
            PatternKind::Literal(ast::Literal::String(_))
                if matches!(head(checker.store, expected), Node::Unknown) => {}
            PatternKind::Literal(literal) => is(checker, literal_type(literal), &[]),
            PatternKind::Range(..) => is(checker, CHAR, &[]),
            PatternKind::Tuple(parts) => {
                let types: Vec<Ty> = parts.iter().map(|_| checker.store.variable()).collect();
                let found = checker.store.make(Node::Tuple(types[..].into()));
                errors::expect(checker, Subject::Pattern, pattern.span, found, expected);
                let rebuilt = parts
                    .iter()
                    .zip(types)
                    .enumerate()
                    .map(|(step, (part, ty))| self.part(checker, scope, step, part, ty))
                    .collect();
                return self
                    .is_aliased
                    .then(|| checker.store.make(Node::Tuple(rebuilt)));
            }
            PatternKind::LabelledTuple { parts, is_open } => {
                let types =
                    labelled_tuples::types_of_parts(checker, pattern, parts, *is_open, expected);
                for (step, ((_, part), ty)) in parts.iter().zip(types).enumerate() {
                    self.part(checker, scope, step, part, ty);
                }
            }
            PatternKind::Constructor(path, argument) if path.name.starts_with('`') => {
                let ty = argument.as_ref().map(|_| checker.store.variable());
                self.tags
                    .matched(checker, &[(path.name.clone(), ty)], pattern.span, expected);
                let rebuilt = argument
                    .as_ref()
                    .zip(ty)
                    .map(|(argument, ty)| self.part(checker, scope, &path.name, argument, ty));
                return self
                    .is_aliased
                    .then(|| Tags::at_least(checker.store, &[(path.name.clone(), rebuilt)]));
            }
            PatternKind::Constructor(path, argument) => {
                return self.construct(checker, scope, pattern, path, argument.as_ref(), expected);
            }
            PatternKind::List(heads, tail)
                if own_lists::is_unlike_list(checker, scope, pattern.span, expected) =>
            {
                let spelt_out = own_lists::pattern(heads, tail.as_ref(), pattern.span);
                let rebuilt = self.check(checker, scope, &spelt_out, expected);
                checker
                    .text
                    .findings
                    .note(pattern.id, Finding::ListPattern(spelt_out.into()));
                return Some(rebuilt);
            }
            PatternKind::List(heads, tail) => {
                return self.list(checker, scope, pattern, heads, tail.as_ref(), expected);
            }
            PatternKind::Array(elements) => {
                let (whole, element) = data::array_type(checker, expected);
                errors::expect(checker, Subject::Pattern, pattern.span, whole, expected);
                for (step, each) in elements.iter().enumerate() {
                    self.part(checker, scope, step, each, element);
                }
            }
            PatternKind::Record(fields) => {
                return self.record(checker, scope, pattern, fields, expected);
            }
            PatternKind::Or(alternatives) => {
                return self.alternatives(checker, scope, alternatives, expected);
            }
            PatternKind::Lazy(inner) => {
                let result = checker.store.variable();
                is(checker, LAZY, &[result]);
                self.part(checker, scope, "lazy", inner, result);
            }
            PatternKind::Exception(inner) => {
                let exception = checker.store.named(EXN, &[]);
                self.part(checker, scope, "exception", inner, exception);
            }
            PatternKind::Effect(effect, continuation) => {
                let answer = checker.store.rigid("%eff");
                let performed = checker.store.named(EFFECT, &[answer]);
                self.part(checker, scope, "effect", effect, performed);
                let answer =
                    super::types::copy::expand_once(checker.store, answer).unwrap_or(answer);
                let rest = checker.store.named(CONTINUATION, &[answer, self.result]);
                self.part(checker, scope, "continuation", continuation, rest);
            }
            PatternKind::Unpack(name, signature) => {
                self.unpack(checker, scope, pattern, name, signature.as_ref(), expected)
            }
            PatternKind::Open(path, inner) => {
                let module = lookup::module(checker, scope, path);
                let signature = lookup::signature(checker, &module);
                let opened = checker.scopes.open(scope, signature);
                return Some(self.check(checker, opened, inner, expected));
            }
            PatternKind::Tags(path) => {
                let Some(tags) = Tags::of_type(checker, scope, path) else {
                    levels::forget(checker.store, expected);
                    return Some(UNKNOWN);
                };
                self.tags.matched(checker, &tags, pattern.span, expected);
                for (name, _) in &tags {
                    self.tags.note_wildcard_at(name);
                }
                return self
                    .is_aliased
                    .then(|| Tags::at_least(checker.store, &tags));
            }
            PatternKind::Constraint(inner, declared) => {
                return self.constrained(checker, scope, inner, declared, expected);
            }
            PatternKind::Extension(_) => levels::forget(checker.store, expected),
        }
        None
    }

    fn constrained(
        &mut self,
        checker: &mut Checker<'_>,
        mut scope: Scope,
        inner: &Pattern,
        declared: &ast::Type,
        expected: Ty,
    ) -> Option<Ty> {
        if let TypeKind::NewTypes(names, _) = &*declared.kind {
            for name in names {
                let existential = checker.store.variable();
                let item = Item::Declared(checker.store.abbreviate(existential));
                scope = checker
                    .scopes
                    .add(scope, Space::Type, name.clone(), item.clone());
                self.variables.push((Space::Type, name.clone(), item));
            }
            return Some(self.check(checker, scope, inner, expected));
        }
        let ty = written::translate(checker, scope, declared);
        let instance = specialize(checker.store, ty);
        errors::expect(checker, Subject::Pattern, inner.span, instance, expected);
        let rebuilt = self.check(checker, scope, inner, ty);
        Some(if matches!(*inner.kind, PatternKind::Tags(_)) {
            rebuilt
        } else {
            instance
        })
    }

    fn unpack(
        &mut self,
        checker: &mut Checker<'_>,
        scope: Scope,
        pattern: &Pattern,
        name: &Name,
        signature: Option<&ModuleType>,
        expected: Ty,
    ) {
        let mut package = expected;
        if let Some(signature) = signature {
            package = written::package(checker, scope, signature);
            errors::expect(checker, Subject::Pattern, pattern.span, package, expected);
        }
        let module = checker.with_prefix(format!("{name}.").into(), |checker| {
            modules::unpack(checker, package, pattern.id)
        });
        self.variables
            .push((Space::Module, name.clone(), Item::Module(module)));
    }

    fn construct(
        &mut self,
        checker: &mut Checker<'_>,
        scope: Scope,
        whole: &Pattern,
        path: &Path,
        given: Option<&Pattern>,
        expected: Ty,
    ) -> Option<Ty> {
        let Some(constructor) =
            choices::constructor(checker, scope, path, expected, Some(whole.id))
        else {
            return self.unknown(checker, scope, given, expected);
        };
        let arity = constructor.arguments.len();
        let parts: Vec<&Pattern> = match given.map(|given| (given, &*given.kind)) {
            Some((wildcard, PatternKind::Any)) => vec![wildcard; arity],
            Some((_, PatternKind::Tuple(parts))) if arity > 1 => parts.iter().collect(),
            Some((named, PatternKind::Constraint(..)))
                if arity > 1 && matches!(*named.bare().kind, PatternKind::Tuple(_)) =>
            {
                matches_result(checker, &constructor, whole, expected);
                let all = checker
                    .store
                    .make(Node::Tuple(constructor.arguments.into()));
                self.part(checker, scope, &path.name, named, all);
                return None;
            }
            _ => given.into_iter().collect(),
        };
        if parts.len() != arity {
            data::wrong_arity(checker, &constructor, parts.len(), whole.span);
            return self.unknown(checker, scope, given, expected);
        }
        matches_result(checker, &constructor, whole, expected);
        let each = parts.iter().zip(&constructor.arguments).enumerate();
        let rebuilt: Vec<Ty> = each
            .map(|(step, (part, &ty))| self.part(checker, scope, (&path.name, step), part, ty))
            .collect();
        self.rebuild(checker, scope, path, &constructor, &rebuilt)
    }

    /// The most general type of a constructor with arguments of these types.
    fn rebuild(
        &self,
        checker: &mut Checker<'_>,
        scope: Scope,
        path: &Path,
        matched: &Constructor,
        arguments: &[Ty],
    ) -> Option<Ty> {
        let is_private = matches!(*checker.store.node(matched.result), Node::Named(id, _) if checker.store.declaration(id).is_private);
        if !self.is_aliased || is_private {
            return None;
        }
        let fresh = choices::constructor(checker, scope, path, matched.result, None)?;
        if !existentials(checker, &fresh).is_empty() {
            return None;
        }
        for (&found, &wanted) in arguments.iter().zip(&fresh.arguments) {
            unify::unchecked(checker.store, found, wanted);
        }
        Some(fresh.result)
    }

    fn list(
        &mut self,
        checker: &mut Checker<'_>,
        scope: Scope,
        whole: &Pattern,
        heads: &[Pattern],
        tail: Option<&Pattern>,
        mut expected: Ty,
    ) -> Option<Ty> {
        let path = Path::local("::", whole.span);
        let mut cells = Vec::new();
        for element in heads {
            let cons = choices::constructor(checker, scope, &path, expected, None);
            let Some(cons) = cons.filter(|cons| cons.arguments.len() == 2) else {
                self.unknown(
                    checker,
                    scope,
                    heads[cells.len()..].iter().chain(tail),
                    expected,
                );
                cells.iter().for_each(|_| self.tags.leave());
                return None;
            };
            matches_result(checker, &cons, whole, expected);
            let rebuilt = self.part(checker, scope, "head", element, cons.arguments[0]);
            self.tags.enter("tail");
            expected = cons.arguments[1];
            cells.push((cons, rebuilt));
        }
        let mut rebuilt = match tail {
            Some(tail) => Some(self.check(checker, scope, tail, expected)),
            None => {
                let nil = Path::local("[]", whole.span);
                let pattern = Pattern::new(PatternKind::Any, whole.span);
                self.construct(checker, scope, &pattern, &nil, None, expected)
            }
        };
        for (cons, element) in cells.into_iter().rev() {
            self.tags.leave();
            rebuilt = rebuilt
                .and_then(|rest| self.rebuild(checker, scope, &path, &cons, &[element, rest]));
        }
        rebuilt
    }

    fn record(
        &mut self,
        checker: &mut Checker<'_>,
        scope: Scope,
        whole: &Pattern,
        given: &[(Path, Pattern)],
        expected: Ty,
    ) -> Option<Ty> {
        let paths: Vec<&Path> = given.iter().map(|(path, _)| path).collect();
        let Some(record) =
            choices::record(checker, scope, &paths, Coverage::Some, expected, whole.id)
        else {
            return self.unknown(
                checker,
                scope,
                given.iter().map(|(_, inner)| inner),
                expected,
            );
        };
        let mut instance = record.instance(checker.store);
        errors::expect(checker, Subject::Pattern, whole.span, instance.ty, expected);
        let is_rebuilt = self.is_aliased && !checker.store.declaration(record.id).is_private;
        let mut fresh = is_rebuilt.then(|| record.instance(checker.store));
        for field in record.fields.iter() {
            let ty = instance.type_of(checker.store, field);
            let rebuilt = match given.iter().find(|(path, _)| path.name == field.name) {
                Some((_, inner)) => self.part(checker, scope, &field.name, inner, ty),
                None => {
                    self.tags.note_wildcard_at(&field.name);
                    ty
                }
            };
            if let Some(fresh) = &mut fresh {
                let wanted = fresh.type_of(checker.store, field);
                unify::unchecked(
                    checker.store,
                    if field.is_mutable { ty } else { rebuilt },
                    wanted,
                );
            }
        }
        fresh.map(|fresh| fresh.ty)
    }

    fn alternatives(
        &mut self,
        checker: &mut Checker<'_>,
        scope: Scope,
        alternatives: &[Pattern],
        expected: Ty,
    ) -> Option<Ty> {
        let before = self.variables.len();
        let equations = checker.store.equation_count();
        let first_type = self.check(checker, scope, &alternatives[0], expected);
        // OCaml keeps what the equations of all the alternatives agree on.
        checker.text.definition.is_approximate |= !checker.store.retract(equations).is_empty();
        let after = self.variables.len();
        for alternative in &alternatives[1..] {
            let ty = self.check(checker, scope, alternative, expected);
            checker.store.retract(equations);
            for (_, name, item) in self.variables.split_off(after) {
                let first = self.variables[before..]
                    .iter()
                    .find(|(_, each, _)| *each == name);
                if let (Item::Value(found, _), Some((.., Item::Value(wanted, _)))) = (item, first) {
                    errors::expect(checker, Subject::Pattern, alternative.span, found, *wanted);
                }
            }
            if self.is_aliased {
                unify::unchecked(checker.store, ty, first_type);
            }
        }
        Some(first_type)
    }
}

/// Whether a type has a part that a GADT's constructor could refine.
fn mentions_abstract(checker: &mut Checker<'_>, ty: Ty) -> bool {
    matches!(head(checker.store, ty), Node::Named(_, arguments) if !arguments.is_empty())
}

/// The variables that only a constructor's arguments have. In a pattern they stand for types that exist, and of which
/// nothing else is known.
fn existentials(checker: &mut Checker<'_>, constructor: &Constructor) -> Vec<Ty> {
    let in_result = checker.store.flexible_parts(&[constructor.result]);
    let mut variables = checker.store.variables_in(&constructor.arguments);
    variables.retain(|variable| !in_result.contains(variable));
    variables
}

/// Unifies a constructor's result with the type that is matched.
fn matches_result(
    checker: &mut Checker<'_>,
    constructor: &Constructor,
    whole: &Pattern,
    expected: Ty,
) {
    if !constructor.is_generalized {
        return errors::expect(
            checker,
            Subject::Pattern,
            whole.span,
            constructor.result,
            expected,
        );
    }
    for variable in existentials(checker, constructor) {
        unify::make_existential(checker.store, variable, &constructor.name);
    }
    if let Err(mismatch) = unify::refine(checker.store, constructor.result, expected) {
        errors::mismatched(
            checker,
            Subject::Pattern,
            whole.span,
            [constructor.result, expected],
            &mismatch,
        );
    }
}
