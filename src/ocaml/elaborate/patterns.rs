//! Patterns, and the variables that they bind.

use super::declarations::{self, Given, Wanted};
use super::scope::{Entry, Module, Scope, Signature, Space};
use super::tree::{Access, BindingId, Pattern, PatternKind};
use super::{Elaborated, Elaborator, extensions, inferred, lookup, signatures, written_types};
use crate::ocaml::syntax::ast::{self, ModuleType, Name, NodeId, Path, TypeKind};
use crate::source::{Problem, Span, with_stack};

#[derive(Clone)]
struct Variable {
    name: Name,
    binding: BindingId,
    /// What it is known to have, if it is an unpacked module.
    signature: Option<Signature>,
}

/// The variables that some patterns bind together.
#[derive(Default)]
pub struct Bound {
    variables: Vec<Variable>,
    /// Inside a later alternative of an or-pattern, the variables that the first one made.
    shared: Vec<Variable>,
}

impl Bound {
    /// What to bring into scope.
    pub fn entries(self) -> impl Iterator<Item = (Space, Name, Entry)> {
        self.variables.into_iter().map(
            |Variable {
                 name,
                 binding,
                 signature,
             }| match signature {
                Some(signature) => (
                    Space::Module,
                    name,
                    Entry::Module(Module::Value(Access::Binding(binding), signature)),
                ),
                None => (Space::Value, name, Entry::Value(Access::Binding(binding))),
            },
        )
    }

    pub fn add_to(self, scope: &mut Scope) {
        for (space, name, entry) in self.entries() {
            scope.add(space, name, entry);
        }
    }

    fn bind(
        &mut self,
        elaborator: &mut Elaborator<'_>,
        name: &Name,
        signature: Option<Signature>,
        span: Span,
    ) -> Elaborated<BindingId> {
        if self.variables.iter().any(|each| each.name == *name) {
            return Err(Problem::new(
                span,
                format!("`{name}` is bound twice in this pattern"),
            ));
        }
        let shared = self
            .shared
            .iter()
            .rev()
            .find(|each| each.name == *name)
            .map(|each| each.binding);
        let own_name = if signature.is_some() {
            format!("%module {name}").into()
        } else {
            name.clone()
        };
        let binding = shared.unwrap_or_else(|| elaborator.binding_at(own_name, span));
        self.variables.push(Variable {
            name: name.clone(),
            binding,
            signature,
        });
        Ok(binding)
    }
}

pub fn pattern(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    pattern: &ast::Pattern,
    bound: &mut Bound,
    wanted: Wanted,
) -> Elaborated<Pattern> {
    elaborator.note_inferred(scope, pattern.id);
    let kind = with_stack(|| kind(elaborator, scope, pattern, bound, wanted))?;
    Ok(Pattern::new(kind, pattern.span))
}

fn all(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    patterns: &[ast::Pattern],
    bound: &mut Bound,
) -> Elaborated<Vec<Pattern>> {
    patterns
        .iter()
        .map(|each| pattern(elaborator, scope, each, bound, Wanted::Anything))
        .collect()
}

fn kind(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &ast::Pattern,
    bound: &mut Bound,
    wanted: Wanted,
) -> Elaborated<PatternKind> {
    let span = written.span;
    Ok(match &*written.kind {
        ast::PatternKind::Any => PatternKind::Any,
        ast::PatternKind::Name(name) => {
            PatternKind::Variable(bound.bind(elaborator, name, None, span)?)
        }
        ast::PatternKind::Alias(inner, name) => {
            let inner = pattern(elaborator, scope, inner, bound, wanted)?;
            PatternKind::Alias(inner, bound.bind(elaborator, name, None, span)?)
        }
        ast::PatternKind::Literal(literal) => PatternKind::Literal(literal.clone()),
        ast::PatternKind::Range(first, last) => PatternKind::Range(*first, *last),
        ast::PatternKind::Tuple(parts) => PatternKind::Tuple(all(elaborator, scope, parts, bound)?),
        ast::PatternKind::LabelledTuple { parts, .. } => {
            super::labelled_tuples::pattern(elaborator, scope, written, parts, bound)?
        }
        ast::PatternKind::Constructor(path, argument) => construct(
            elaborator,
            scope,
            (path, written.id),
            argument.as_ref(),
            bound,
            wanted,
        )?,
        ast::PatternKind::List(..)
            if let Some(crate::ocaml::inference::Finding::ListPattern(spelt_out)) =
                super::inferred::finding(elaborator, written.id)
                && !elaborator.project.legacy().goes_by_names =>
        {
            kind(elaborator, scope, &spelt_out, bound, wanted)?
        }
        ast::PatternKind::List(heads, tail) => {
            let heads = all(elaborator, scope, heads, bound)?;
            PatternKind::List(heads, all(elaborator, scope, tail.as_slice(), bound)?.pop())
        }
        ast::PatternKind::Array(elements) => {
            PatternKind::Array(all(elaborator, scope, elements, bound)?)
        }
        ast::PatternKind::Record(fields) => {
            let modules = fields
                .iter()
                .map(|(path, _)| &path.modules)
                .find(|modules| !modules.is_empty());
            let mut typed = Vec::new();
            for (path, inner) in fields {
                let path = Path {
                    modules: modules.unwrap_or(&path.modules).clone(),
                    ..path.clone()
                };
                typed.push((
                    declarations::field(elaborator, scope, &path, written.id)?,
                    pattern(elaborator, scope, inner, bound, Wanted::Anything)?,
                ));
            }
            PatternKind::Record(typed)
        }
        ast::PatternKind::Or(patterns) => alternatives(elaborator, scope, patterns, bound, wanted)?,
        ast::PatternKind::Lazy(inner) => {
            let force = lookup::library_value(elaborator, "Lazy", "force", span)?;
            PatternKind::Lazy(
                force,
                pattern(elaborator, scope, inner, bound, Wanted::Anything)?,
            )
        }
        ast::PatternKind::Exception(_) => {
            return Err(Problem::new(
                span,
                "an `exception` pattern must be a whole case of a `match`",
            ));
        }
        ast::PatternKind::Effect(..) => {
            return Err(Problem::new(
                span,
                "an `effect` pattern must be a whole case of a `match` or a `try`",
            ));
        }
        ast::PatternKind::Unpack(name, signature) => {
            unpack(elaborator, scope, name, signature.as_ref(), bound, written)?
        }
        ast::PatternKind::Open(path, inner) => {
            let module = lookup::module(elaborator, scope, path)?;
            let mut opened = scope.clone();
            opened.open(lookup::contents(elaborator, &module, span)?);
            *pattern(elaborator, &opened, inner, bound, wanted)?.kind
        }
        ast::PatternKind::Tags(path) => tags(elaborator, scope, path)?,
        ast::PatternKind::Constraint(inner, declared) => match (&*inner.kind, &*declared.kind) {
            (ast::PatternKind::Unpack(name, None), TypeKind::Package(signature)) => {
                unpack(elaborator, scope, name, Some(signature), bound, inner)?
            }
            _ => {
                written_types::visit(elaborator, scope, declared);
                *pattern(elaborator, scope, inner, bound, wanted)?.kind
            }
        },
        ast::PatternKind::Extension(node) => return Err(extensions::unexpanded(node, span)),
    })
}

fn unpack(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    name: &Name,
    signature: Option<&ModuleType>,
    bound: &mut Bound,
    written: &ast::Pattern,
) -> Elaborated<PatternKind> {
    let span = written.span;
    if &**name == "_" {
        return Ok(PatternKind::Any);
    }
    let signature = match signature {
        Some(signature) => signatures::signature(elaborator, scope, signature)?,
        None => inferred::package(elaborator, written.id, span)?,
    };
    Ok(PatternKind::Variable(bound.bind(
        elaborator,
        name,
        Some(signature),
        span,
    )?))
}

/// `#t`.
fn tags(elaborator: &mut Elaborator<'_>, scope: &Scope, path: &Path) -> Elaborated<PatternKind> {
    let Some(Entry::Type(tags, _)) = lookup::find(elaborator, scope, Space::Type, path)? else {
        return Err(lookup::unbound(elaborator, scope, Space::Type, path));
    };
    if tags.is_empty() {
        return Err(Problem::new(
            path.span,
            format!("`{path}` is not a polymorphic variant type"),
        ));
    }
    let mut alternatives = Vec::new();
    for tag in tags.iter() {
        for arity in [0, 1] {
            let constructor = declarations::constructor(
                elaborator,
                scope,
                &Path::local(tag.clone(), path.span),
                Given::Parts(arity),
                Wanted::Anything,
                NodeId::fresh(),
            )?;
            alternatives.push(Pattern::new(
                PatternKind::Construct(constructor, wildcards(arity, path.span)),
                path.span,
            ));
        }
    }
    Ok(PatternKind::Or(alternatives, Vec::new()))
}

fn wildcards(count: usize, span: Span) -> Vec<Pattern> {
    (0..count)
        .map(|_| Pattern::new(PatternKind::Any, span))
        .collect()
}

fn alternatives(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &[ast::Pattern],
    bound: &mut Bound,
    wanted: Wanted,
) -> Elaborated<PatternKind> {
    let before = bound.variables.len();
    let shared_before = bound.shared.len();
    let mut patterns = vec![pattern(elaborator, scope, &written[0], bound, wanted)?];
    let first = bound.variables.split_off(before);
    bound.shared.extend(first.iter().cloned());
    for alternative in &written[1..] {
        patterns.push(pattern(elaborator, scope, alternative, bound, wanted)?);
        let these = bound.variables.split_off(before);
        let is_in =
            |all: &[Variable], one: &Variable| all.iter().any(|each| each.binding == one.binding);
        if let Some(lone) = first
            .iter()
            .chain(&these)
            .find(|each| !(is_in(&first, each) && is_in(&these, each)))
        {
            return Err(Problem::new(
                alternative.span,
                format!("`{}` must be bound on both sides of this `|`", lone.name),
            ));
        }
    }
    bound.shared.truncate(shared_before);
    let bindings = first.iter().map(|each| each.binding).collect();
    bound.variables.extend(first);
    Ok(PatternKind::Or(patterns, bindings))
}

fn construct(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    (path, node): (&Path, NodeId),
    argument: Option<&ast::Pattern>,
    bound: &mut Bound,
    wanted: Wanted,
) -> Elaborated<PatternKind> {
    let (given, parts) = match argument.map(|argument| &*argument.bare().kind) {
        None => (Given::Parts(0), &[][..]),
        Some(ast::PatternKind::Any) => (Given::Wildcard, &[][..]),
        Some(ast::PatternKind::Tuple(parts)) => (Given::Parts(parts.len()), &parts[..]),
        Some(_) => (Given::Parts(1), &[][..]),
    };
    let constructor = declarations::constructor(elaborator, scope, path, given, wanted, node)?;
    let arity = declarations::arity(elaborator, &constructor);
    let fields = match (given, argument) {
        (Given::Wildcard, _) => wildcards(arity, path.span),
        (_, Some(only)) if arity == 1 => all(elaborator, scope, std::slice::from_ref(only), bound)?,
        _ => all(elaborator, scope, parts, bound)?,
    };
    let pattern = PatternKind::Construct(constructor, fields);
    // A format literal stays a string until the installed library looks into it, and is then given to that library's parser.
    if &*path.name == "Format" && arity == 2 && elaborator.project.has_installed_library() {
        let parsed =
            lookup::library_value(elaborator, "Internal_runtime", "parsed_format", path.span)?;
        return Ok(PatternKind::Lazy(parsed, Pattern::new(pattern, path.span)));
    }
    Ok(pattern)
}

pub fn reads_mutable_data(elaborator: &Elaborator<'_>, pattern: &Pattern) -> bool {
    let reads = |inner: &Pattern| with_stack(|| reads_mutable_data(elaborator, inner));
    match &*pattern.kind {
        PatternKind::Lazy(..) | PatternKind::Array(_) => true,
        PatternKind::Record(fields) => fields
            .iter()
            .any(|(field, inner)| elaborator.types.has_mutable_field(field.name) || reads(inner)),
        PatternKind::Alias(inner, _) => reads(inner),
        PatternKind::Tuple(parts)
        | PatternKind::Or(parts, _)
        | PatternKind::List(parts, _)
        | PatternKind::Construct(_, parts) => parts.iter().any(reads),
        _ => false,
    }
}

/// Whether some value of its type does not match. Alternatives are taken to cover everything between them.
pub fn can_fail(elaborator: &Elaborator<'_>, pattern: &Pattern) -> bool {
    let fails = |inner: &Pattern| with_stack(|| can_fail(elaborator, inner));
    match &*pattern.kind {
        PatternKind::Any | PatternKind::Variable(_) | PatternKind::Or(..) => false,
        PatternKind::Alias(inner, _) | PatternKind::Lazy(_, inner) => fails(inner),
        PatternKind::Tuple(parts) => parts.iter().any(fails),
        PatternKind::Record(fields) => fields.iter().any(|(_, inner)| fails(inner)),
        PatternKind::Construct(super::tree::Constructor::Variant(tag), parts) => {
            elaborator.types.has_siblings(*tag) || parts.iter().any(fails)
        }
        _ => true,
    }
}
