//! Definitions, at the top level, in modules and in blocks.

use super::declarations::{self, Wanted};
use super::expressions::expression;
use super::patterns::{self, Bound};
use super::scope::{Entry, Exports, Layer, Module, Scope, Space, View};
use super::tree::{Access, Binding, Constructor, Item, ItemKind};
use super::{
    Elaborated, Elaborator, classes, deferred, extensions, externals, lookup, modules, signatures,
    tail_mod_cons, units, written_types,
};
use crate::ocaml::names;
use crate::ocaml::syntax::ast::{self, Name};
use crate::ocaml::syntax::unsupported;
use crate::source::{ErrorKind, Problem, Span, file_name, with_stack};
use std::rc::Rc;

/// A structure, a signature or a block, as it grows.
pub struct Structure {
    pub scope: Scope,
    pub items: Vec<Item>,
    pub exports: Rc<Exports>,
    pub is_signature: bool,
    /// A block exports nothing.
    is_block: bool,
    /// The types that some `external` among the items casts to or from.
    pub cast_types: Vec<Name>,
    /// `A.B.`, if this is that module of a unit of the standard library, whose definitions are deferred.
    pub deferred_path: Option<Name>,
}

impl Structure {
    pub fn new(elaborator: &Elaborator<'_>, scope: Scope) -> Structure {
        let exports = Rc::new(Exports::new(elaborator.in_built_in_library()));
        Structure {
            scope,
            items: Vec::new(),
            exports,
            is_signature: false,
            is_block: false,
            cast_types: Vec::new(),
            deferred_path: None,
        }
    }

    /// A structure inside the one whose scope is `outer`.
    pub fn inside(elaborator: &Elaborator<'_>, outer: &Scope) -> Structure {
        Structure::new(elaborator, outer.inner(outer.layer()))
    }

    pub fn signature(outer: &Scope) -> Structure {
        Structure {
            scope: outer.inner(Layer::TopLevel),
            items: Vec::new(),
            exports: Rc::default(),
            is_signature: true,
            is_block: false,
            cast_types: Vec::new(),
            deferred_path: None,
        }
    }

    pub fn block(outer: &Scope) -> Structure {
        Structure {
            scope: outer.inner(Layer::Local),
            items: Vec::new(),
            exports: Rc::default(),
            is_signature: false,
            is_block: true,
            cast_types: Vec::new(),
            deferred_path: None,
        }
    }

    pub fn define(&mut self, space: Space, name: Name, entry: Entry) {
        if !self.is_block {
            self.exports.add(space, name.clone(), entry.clone());
        }
        self.scope.add(space, name, entry);
    }

    pub fn push(&mut self, kind: ItemKind, span: Span) {
        self.items.push(Item { kind, span });
    }

    pub fn note_scope(&mut self, span: Span) {
        self.push(ItemKind::Scope(self.scope.clone()), span);
    }

    /// Puts the units that have been named since the item at `position` began ahead of it.
    pub fn note_mentions(&mut self, elaborator: &mut Elaborator<'_>, position: usize, span: Span) {
        if self.scope.layer() == Layer::TopLevel && !self.is_signature {
            let mentions = elaborator.text.fresh_mentions.drain(..).map(|unit| Item {
                kind: ItemKind::Mention(unit),
                span,
            });
            self.items.splice(position..position, mentions);
        }
    }

    /// Notes what the items to come mean for the earlier among them.
    pub fn foresee(&mut self, items: &[ast::Item]) {
        self.cast_types
            .extend(items.iter().flat_map(written_types::cast_by));
    }

    pub fn add_all(&mut self, elaborator: &mut Elaborator<'_>, items: &[ast::Item]) -> Elaborated {
        self.foresee(items);
        items.iter().try_for_each(|item| self.add(elaborator, item))
    }

    pub fn add(&mut self, elaborator: &mut Elaborator<'_>, item: &ast::Item) -> Elaborated {
        let position = self.items.len();
        elaborator.note_inferred(&self.scope, item.id);
        match with_stack(|| add_item(elaborator, self, item)) {
            // What needs the definition will say so, if it is ever run.
            Err(_) if elaborator.is_forgiving() && !self.is_block => self.items.truncate(position),
            added => added?,
        }
        self.note_mentions(elaborator, position, item.span);
        if !matches!(item.kind, ast::ItemKind::Expr(_)) && self.deferred_path.is_none() {
            self.note_scope(item.span);
        }
        Ok(())
    }

    pub fn include(&mut self, elaborator: &mut Elaborator<'_>, view: &View) {
        for (space, name, entry) in view.rows() {
            if let Entry::Value(access)
            | Entry::Constructor(Constructor::Extension { access, .. }) = &entry
            {
                units::note_link(elaborator, access, view.unit);
            }
            self.define(space, name, entry);
        }
    }
}

fn add_item(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    item: &ast::Item,
) -> Elaborated {
    let span = item.span;
    match &item.kind {
        ast::ItemKind::Let { bindings, .. } if let Some(path) = structure.deferred_path.clone() => {
            deferred::add_values(elaborator, structure, &path, bindings, span)
        }
        ast::ItemKind::Let {
            recursive,
            bindings,
        } => define_values(elaborator, structure, *recursive, bindings, span)?,
        ast::ItemKind::Expr(value) => {
            let value = expression(elaborator, &structure.scope, value)?;
            structure.push(ItemKind::Do(value), span);
        }
        ast::ItemKind::External(description) => {
            externals::declare(elaborator, structure, description, span)?
        }
        ast::ItemKind::Types(definition) => {
            declarations::declare_types(elaborator, structure, definition, span)?
        }
        ast::ItemKind::Constructors(extended, constructors) => {
            written_types::visit_all(elaborator, &structure.scope, extended);
            for constructor in constructors {
                declarations::declare_extension(elaborator, structure, constructor)?;
            }
        }
        ast::ItemKind::Module(name, written) => {
            let module = modules::module(elaborator, structure, written, name)?;
            structure.define(Space::Module, name.clone(), Entry::Module(module));
        }
        ast::ItemKind::RecursiveModules(written) => {
            modules::recursive(elaborator, structure, written, item.id, span)?
        }
        ast::ItemKind::ModuleType(name, written) => {
            let signature = signatures::optional(elaborator, &structure.scope, written.as_ref())?;
            structure.define(Space::ModuleType, name.clone(), Entry::Signature(signature));
        }
        ast::ItemKind::Open(written) => {
            let module = modules::module(elaborator, structure, written, &"".into())?;
            structure
                .scope
                .open(lookup::contents(elaborator, &module, written.span)?);
        }
        ast::ItemKind::Include(written) => {
            let module = modules::module(elaborator, structure, written, &"".into())?;
            let view = lookup::contents(elaborator, &module, written.span)?;
            structure.include(elaborator, &view);
        }
        ast::ItemKind::Classes(written) => classes::define(elaborator, structure, written, span)?,
        ast::ItemKind::ClassTypes(written) => {
            for (ast::ClassHead { name, .. }, class) in written {
                let variables = written_types::visit_class(elaborator, &structure.scope, class);
                if let Some(variables) = variables {
                    structure.define(
                        Space::ClassType,
                        name.clone(),
                        Entry::Class(variables.into()),
                    );
                }
            }
        }
        ast::ItemKind::Directive(name, argument) => {
            directive(elaborator, structure, name, argument.as_deref(), span)?
        }
        ast::ItemKind::Extension(_) if structure.is_signature => {}
        ast::ItemKind::Extension(node) => {
            for item in extensions::items(elaborator, node, span)? {
                structure.add(elaborator, &item)?;
            }
        }
    }
    Ok(())
}

pub fn define_values(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    recursive: bool,
    written: &[ast::Binding],
    span: Span,
) -> Elaborated {
    let mut bound = Bound::default();
    let mut patterns = Vec::new();
    for binding in written {
        let pattern = patterns::pattern(
            elaborator,
            &structure.scope,
            &binding.pattern,
            &mut bound,
            Wanted::Anything,
        )?;
        if recursive && pattern.variable().is_none() {
            return Err(Problem::new(
                pattern.span,
                "`let rec` can only define names",
            ));
        }
        patterns.push(pattern);
    }
    let entries: Vec<_> = bound.entries().collect();
    let mut scope = structure.scope.clone();
    if recursive {
        let only_functions = written
            .iter()
            .all(|binding| matches!(*binding.value.bare().kind, ast::ExprKind::Function(..)));
        scope = scope.inner(if only_functions {
            scope.layer()
        } else {
            Layer::Local
        });
        for (space, name, entry) in entries.iter().cloned() {
            scope.add(space, name, entry);
        }
    }
    elaborator
        .text
        .tail_mod_cons
        .extend(tail_mod_cons::functions_in(written));
    let mut bindings = Vec::with_capacity(written.len());
    for (binding, pattern) in written.iter().zip(patterns) {
        let value = expression(elaborator, &scope, &binding.value)
            .map_err(|problem| suggest_rec(elaborator, problem, binding))?;
        bindings.push(Binding {
            pattern,
            value,
            span: binding.span,
        });
    }
    structure.push(
        ItemKind::Let {
            recursive,
            bindings,
        },
        span,
    );
    for (space, name, entry) in entries {
        structure.define(space, name, entry);
    }
    Ok(())
}

/// Adds advice if the problem is with the very name that a function is being given.
fn suggest_rec(elaborator: &Elaborator<'_>, problem: Problem, binding: &ast::Binding) -> Problem {
    let culprit = elaborator
        .sources
        .file(problem.span.file)
        .bytes
        .get(problem.span.range());
    match (&*binding.pattern.bare().kind, &*binding.value.bare().kind) {
        (ast::PatternKind::Name(name), ast::ExprKind::Function(..))
            if culprit == Some(name.as_bytes()) && problem.kind == ErrorKind::Unbound =>
        {
            problem.help("a function that calls itself needs `let rec`")
        }
        _ => problem,
    }
}

fn directive(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    name: &str,
    argument: Option<&str>,
    span: Span,
) -> Elaborated {
    /// What these ask for is so anyway.
    const NEEDLESS: [&str; 5] = ["load", "thread", "directory", "labels", "rectypes"];
    const FOR_A_TOPLEVEL: [&str; 19] = [
        "install_printer",
        "remove_printer",
        "trace",
        "untrace",
        "untrace_all",
        "warnings",
        "warn_error",
        "print_depth",
        "print_length",
        "principal",
        "help",
        "show",
        "show_val",
        "show_type",
        "show_module",
        "show_module_type",
        "show_exception",
        "show_class",
        "show_constructor",
    ];
    let at_top_level = structure.scope.layer() == Layer::TopLevel;
    match (name, argument) {
        ("use", Some("topfind")) => {}
        ("require", Some(packages)) => {
            for missing in elaborator.project.require(packages) {
                elaborator
                    .environment
                    .directives
                    .push((name.into(), Some(missing)));
            }
        }
        ("use", Some(file)) if at_top_level => {
            with_file(elaborator, file, span, |elaborator, items| {
                structure.add_all(elaborator, items)
            })?
        }
        ("mod_use", Some(file)) if at_top_level => {
            let name = crate::ocaml::project::module_name(file_name(file));
            let mut inner = Structure::inside(elaborator, &structure.scope);
            with_file(elaborator, file, span, |elaborator, items| {
                inner.add_all(elaborator, items)
            })?;
            structure.push(ItemKind::Structure(name.clone(), inner.items), span);
            structure.define(
                Space::Module,
                name,
                Entry::Module(Module::Structure(inner.exports)),
            );
        }
        // The standard library lists the names that it has yet to write, so that they fail only when called.
        ("missing", Some(names)) if elaborator.in_built_in_library() => {
            let module =
                Access::Missing(elaborator.project.name(elaborator.viewpoint.unit).clone());
            for name in names.split_whitespace().map(Name::from) {
                structure.define(
                    Space::Value,
                    name.clone(),
                    Entry::Value(module.member(name)),
                );
            }
        }
        _ if NEEDLESS.contains(&name) => {}
        _ if FOR_A_TOPLEVEL.contains(&name) => {
            elaborator
                .environment
                .directives
                .push((name.into(), argument.map(Name::from)));
        }
        _ => return Err(unsupported(span, &format!("the directive `#{name}` here"))),
    }
    Ok(())
}

fn with_file(
    elaborator: &mut Elaborator<'_>,
    file: &str,
    span: Span,
    work: impl FnOnce(&mut Elaborator<'_>, &[ast::Item]) -> Elaborated,
) -> Elaborated {
    let (_, result) = names::with_script(elaborator, file, span, work)?;
    result
}
