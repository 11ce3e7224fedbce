//! Definitions, at the top level, in modules and in blocks.

use super::duplicates::Unique;
use super::types::UNKNOWN;
use super::types::declaration::{BOOL, Definition as TypeDefinition, UNIT};
use super::types::signature::{Item, Members, Module, Signature, Space, ValueKind};
use super::types::substitute::{self, Depth, Purpose};
use super::{
    Checker, Definition, Scope, bindings, classes, declarations, expressions, lookup, module_types,
    modules, written,
};
use crate::ocaml::names;
use crate::ocaml::syntax::ast::{self, ExprKind, ItemKind, ModuleKind, Name};
use crate::source::{Span, file_name};
use std::rc::Rc;

/// Ordinary code takes under ten for each byte.
const FUEL_PER_BYTE: usize = 60;

/// A structure, a signature or a block, as it grows.
pub struct Structure {
    pub scope: Scope,
    pub members: Members,
    pub is_partial: bool,
    /// The structure's items are parts of the definition around it, and it exports nothing.
    is_block: bool,
    /// The toplevel, which also runs a script, lets any name be defined again.
    unique: Option<Unique>,
}

impl Structure {
    pub fn new(checker: &mut Checker<'_>, outer: Scope) -> Structure {
        Structure {
            scope: checker.scopes.inner(outer),
            members: Members::default(),
            is_partial: false,
            is_block: false,
            unique: Some(Unique::default()),
        }
    }

    pub fn toplevel(checker: &mut Checker<'_>, outer: Scope) -> Structure {
        Structure {
            unique: None,
            ..Structure::new(checker, outer)
        }
    }

    pub fn block(checker: &mut Checker<'_>, outer: Scope) -> Structure {
        Structure {
            is_block: true,
            ..Structure::new(checker, outer)
        }
    }

    pub fn define(&mut self, checker: &mut Checker<'_>, space: Space, name: &Name, item: Item) {
        if !self.is_block {
            self.members.add(space, name.clone(), item.clone());
        }
        self.scope = checker.scopes.add(self.scope, space, name.clone(), item);
    }

    pub fn include(&mut self, checker: &mut Checker<'_>, module: &Module) {
        let signature = lookup::signature(checker, module);
        if signature
            .as_ref()
            .is_none_or(|signature| signature.is_partial)
        {
            self.is_partial = true;
            self.scope = checker.scopes.open(self.scope, None);
        }
        for row in signature
            .iter()
            .flat_map(|signature| signature.members.visible())
        {
            self.define(checker, row.space, &row.name, row.item.clone());
        }
    }

    pub fn add_all(&mut self, checker: &mut Checker<'_>, items: &[ast::Item]) {
        for item in items {
            self.add(checker, item);
        }
    }

    pub fn add(&mut self, checker: &mut Checker<'_>, item: &ast::Item) {
        checker.text.findings.note_scope(item.id, self.scope);
        if self.is_block {
            checker.at(item.span, |checker| add_item(checker, self, item));
        } else {
            apart(checker, item.span, |checker| {
                if let Some(unique) = &mut self.unique {
                    unique.add(checker, item);
                }
                match item.kind {
                    ItemKind::Let { .. } | ItemKind::Expr(_) => add_values(checker, self, item),
                    _ => add_item(checker, self, item),
                }
            });
        }
    }

    pub fn finish(self, checker: &mut Checker<'_>) -> Module {
        checker.known.signature_count += 1;
        Module::Structure(Rc::new(Signature {
            members: self.members,
            is_partial: self.is_partial,
            identity: checker.known.signature_count,
            horizon: checker.store.next_id(),
            name: None,
        }))
    }
}

/// Does `work` as a definition of its own, whose errors and type variables are no other's.
pub fn apart<T>(
    checker: &mut Checker<'_>,
    span: Span,
    work: impl FnOnce(&mut Checker<'_>) -> T,
) -> T {
    let definition = Definition {
        variable_level: checker.store.progress.level + 1,
        ..Definition::default()
    };
    let outer = std::mem::replace(&mut checker.text.definition, definition);
    let progress = &mut checker.store.progress;
    let had_given_up = progress.has_given_up;
    progress.fuel += FUEL_PER_BYTE * span.range().len().max(1);
    let equations = checker.store.equation_count();
    let first_scope = checker.scopes.next();
    let result = checker.at(span, work);
    checker.store.retract(equations);
    if checker.store.progress.has_given_up {
        checker
            .known
            .doubtful
            .push(first_scope..checker.scopes.next());
    }
    checker.store.progress.has_given_up = had_given_up;
    checker.text.definition = outer;
    result
}

/// Whether the types that have been found for the current definition can be relied on.
pub fn is_sound(checker: &Checker<'_>) -> bool {
    !checker.text.definition.has_error && !checker.store.progress.has_given_up
}

/// Adds a definition of values, and frees the types that no name has.
fn add_values(checker: &mut Checker<'_>, structure: &mut Structure, item: &ast::Item) {
    let additions = checker.scopes.addition_count();
    checker.store.begin_definition();
    add_item(checker, structure, item);
    // An error's text may have numbered a weak variable, which keeps its number.
    match checker.scopes.take_values(additions) {
        Some(types) if is_sound(checker) => checker.store.end_definition(types),
        _ => checker.store.keep_definition(),
    }
}

fn add_item(checker: &mut Checker<'_>, structure: &mut Structure, item: &ast::Item) {
    let scope = structure.scope;
    match &item.kind {
        ItemKind::Let {
            recursive,
            bindings,
        } => {
            let defined = if *recursive {
                bindings::recursive(checker, scope, bindings)
            } else if structure.is_block {
                bindings::local(checker, scope, bindings)
            } else {
                bindings::plain(checker, scope, bindings)
            };
            let is_sound = structure.is_block || is_sound(checker);
            for (space, name, item) in defined {
                let doubted = if space == Space::Value {
                    Item::Value(UNKNOWN, ValueKind::Defined)
                } else {
                    Item::Unknown
                };
                structure.define(checker, space, &name, if is_sound { item } else { doubted });
            }
        }
        ItemKind::Expr(value) if structure.is_block => {
            expressions::infer(checker, scope, value);
        }
        ItemKind::Expr(value) => {
            checker.deeper(|checker| expressions::infer(checker, scope, value));
        }
        ItemKind::External(description) => value(checker, structure, description),
        ItemKind::Types(definition) => {
            declarations::types(checker, structure, definition, item.span)
        }
        ItemKind::Constructors(extended, written) => {
            declarations::extensions(checker, structure, extended.as_ref(), written)
        }
        ItemKind::Module(name, written) => {
            let module = checker.inside(name, |checker| modules::named(checker, scope, written));
            structure.define(checker, Space::Module, name, Item::Module(module));
        }
        ItemKind::RecursiveModules(written) => {
            modules::recursive(checker, structure, written, item.id)
        }
        ItemKind::ModuleType(name, written) => {
            let template = checker.inside(name, |checker| {
                module_types::template(checker, |checker| match written {
                    Some(written) => module_types::module_type(checker, scope, written),
                    None => Module::Unknown,
                })
            });
            let id = checker.store.declare(checker.path_for(name), &[]);
            checker.store.declaration_mut(id).definition = TypeDefinition::ModuleType(template);
            structure.define(checker, Space::ModuleType, name, Item::Declared(id));
        }
        ItemKind::Open(written) => {
            let module = modules::module(checker, scope, written);
            let signature = lookup::signature(checker, &module);
            structure.scope = checker.scopes.open(scope, signature);
        }
        ItemKind::Include(written) => {
            let mut module = modules::module(checker, scope, written);
            if let (ModuleKind::Path(_), Some(signature)) =
                (&*written.kind, lookup::signature(checker, &module))
            {
                module = substitute::renew(
                    checker.store,
                    &signature,
                    &checker.text.prefix,
                    Purpose::Strengthen,
                    Depth::Top,
                );
            }
            structure.include(checker, &module);
        }
        ItemKind::Classes(written) => classes::define(checker, structure, written),
        ItemKind::ClassTypes(written) => {
            classes::declare(checker, structure, written, Space::ClassType)
        }
        ItemKind::Directive(name, argument) => {
            directive(checker, structure, name, argument.as_deref(), item.span)
        }
        ItemKind::Extension(node) => inline_test(checker, scope, node),
    }
}

/// A `val` or an `external`.
pub fn value(
    checker: &mut Checker<'_>,
    structure: &mut Structure,
    description: &ast::ValueDescription,
) {
    let ty = written::scheme(checker, structure.scope, &description.declared);
    let kind = match &description.primitive {
        _ if checker
            .project
            .is_later_addition(checker.viewpoint.unit, &description.name) =>
        {
            ValueKind::LaterAddition
        }
        Some(primitive) => ValueKind::External(primitive.clone()),
        None => ValueKind::Defined,
    };
    structure.define(
        checker,
        Space::Value,
        &description.name,
        Item::Value(ty, kind),
    );
}

fn inline_test(checker: &mut Checker<'_>, scope: Scope, node: &ast::ExtensionNode) {
    let result = match &*node.name {
        "test" => Some(BOOL),
        "test_unit" | "expect_test" => Some(UNIT),
        "test_module" => None,
        _ => return,
    };
    for item in node.payload.iter().flatten() {
        let body = match &item.kind {
            ItemKind::Let { bindings, .. } => &bindings[0].value,
            ItemKind::Expr(body) => body,
            _ => return Structure::new(checker, scope).add(checker, item),
        };
        checker.deeper(|checker| match (result, &*body.kind) {
            (Some(result), _) => expressions::check_as(checker, scope, body, result),
            (None, ExprKind::Pack(module, _)) => drop(modules::module(checker, scope, module)),
            (None, _) => {}
        });
    }
}

fn directive(
    checker: &mut Checker<'_>,
    structure: &mut Structure,
    name: &str,
    argument: Option<&str>,
    span: Span,
) {
    match (name, argument) {
        ("rectypes", _) => checker.known.allows_cycles = true,
        ("require", Some(packages)) => drop(checker.project.require(packages)),
        ("use", Some("topfind")) => {}
        ("use", Some(file)) => with_file(checker, file, span, |checker, items| {
            structure.add_all(checker, items)
        }),
        ("mod_use", Some(file)) => {
            let name = crate::ocaml::project::module_name(file_name(file));
            let mut inner = Structure::new(checker, structure.scope);
            checker.inside(&name, |checker| {
                with_file(checker, file, span, |checker, items| {
                    inner.add_all(checker, items)
                })
            });
            let module = inner.finish(checker);
            structure.define(checker, Space::Module, &name, Item::Module(module));
        }
        _ => {}
    }
}

/// Elaboration reports a file that cannot be read, or that needs itself.
fn with_file(
    checker: &mut Checker<'_>,
    file: &str,
    span: Span,
    work: impl FnOnce(&mut Checker<'_>, &[ast::Item]),
) {
    if let Ok((script, ())) = names::with_script(checker, file, span, work) {
        checker.texts.leave_script(span, script);
    }
}
