//! The types of compilation units. A unit with an `.mli` has the type that it says, and its code is inferred only for
//! what that means. The standard library's code is not inferred at all.

use super::items::Structure;
use super::types::Progress;
use super::types::signature::{Item, Module, Space};
use super::{Checker, Scope, Text, inclusion, lookup, module_types};
use crate::ocaml::library;
use crate::ocaml::project::{UnitId, UnitText};
use crate::ocaml::syntax::{self, ast};
use crate::source::{File, FileId, Origin, Problem, Span, with_stack};

/// The fuel that a text starts with. Each definition brings more, by its length.
const RESERVE: usize = 1_000_000;

/// Does `work` on another text, while the current one waits.
pub fn with_text<T>(
    checker: &mut Checker<'_>,
    text: Text,
    work: impl FnOnce(&mut Checker<'_>) -> T,
) -> T {
    let progress = Progress::with_fuel(RESERVE);
    let outer_progress = std::mem::replace(&mut checker.store.progress, progress);
    let outer_text = std::mem::replace(&mut checker.text, text);
    let result = with_stack(|| work(checker));
    checker.text = outer_text;
    checker.store.progress = outer_progress;
    result
}

/// One of the interfaces that are built in. No place in one is ever shown.
fn built_in(checker: &mut Checker<'_>, scope: Scope, text: String) -> Module {
    let file = File::new("", Origin::Library, text.into());
    match syntax::tokens(&file, FileId::default())
        .and_then(|tokens| syntax::parse_interface(&tokens))
    {
        Ok(specifications) => module_types::specifications(checker, scope, &specifications),
        Err(problem) => {
            debug_assert!(
                false,
                "{}: {}",
                file.place(problem.span).text,
                problem.message
            );
            Module::Unknown
        }
    }
}

fn initial_scopes(checker: &mut Checker<'_>) -> (Scope, Scope) {
    if let Some(scopes) = checker.known.initial_scopes {
        return scopes;
    }
    let unit = checker.project.standard_library();
    let text = Text::new(unit, Origin::Library, "".into());
    with_text(checker, text, |checker| {
        let empty = checker.scopes.empty();
        let predefined = built_in(checker, empty, include_str!("predefined.mli").to_owned());
        let predefined = lookup::signature(checker, &predefined);
        let bare = checker.scopes.open(empty, predefined.clone());
        let values = built_in(
            checker,
            bare,
            library::interface("Stdlib", checker.project.version()).unwrap_or_default(),
        );
        let values = lookup::signature(checker, &values);
        let scopes = (bare, checker.scopes.open(bare, values.clone()));
        checker.known.initial_scopes = Some(scopes);

        // The library's modules are not in the initial scope, so that the program's own can take their names.
        let mut whole = Structure::new(checker, bare);
        let exceptions = predefined
            .iter()
            .flat_map(|signature| signature.members.rows());
        let exceptions = exceptions.filter(|row| matches!(row.item, Item::Extension(_)));
        for row in exceptions.chain(values.iter().flat_map(|signature| signature.members.rows())) {
            whole
                .members
                .add(row.space, row.name.clone(), row.item.clone());
        }
        for (name, member) in checker.project.standard_modules() {
            whole
                .members
                .add(Space::Module, name, Item::Module(Module::Unit(member)));
        }
        let whole = whole.finish(checker);
        checker.known.units.insert(unit, whole);
        scopes
    })
}

/// The scope that the current text starts in.
pub fn initial_scope(checker: &mut Checker<'_>, span: Span) -> Scope {
    let mut scope = initial_scopes(checker).1;
    let unit = checker.text.unit;
    let mut shadowed = Vec::new();
    for path in checker.project.opens(unit) {
        let names: Vec<ast::Name> = path.split('.').map(Into::into).collect();
        let module = lookup::module_at(checker, scope, &names, span);
        let opened = lookup::signature(checker, &module);
        let rows = opened.iter().flat_map(|signature| signature.members.rows());
        for row in rows.filter(|row| row.space == Space::Module) {
            let sibling = checker.project.wrapped_sibling(unit, &row.name);
            shadowed.extend(sibling.map(|sibling| (row.name.clone(), sibling)));
        }
        scope = checker.scopes.open(scope, opened);
    }
    let mut scope = checker.scopes.inner(scope);
    for (name, sibling) in shadowed {
        scope = checker.scopes.add(
            scope,
            Space::Module,
            name,
            Item::Module(Module::Unit(sibling)),
        );
    }
    scope
}

/// What the paths of a unit's types start with.
pub fn prefix(checker: &Checker<'_>, unit: UnitId) -> ast::Name {
    if unit == checker.project.entry() {
        return "".into();
    }
    checker.project.qualifier(unit).into()
}

/// The type of a unit.
pub fn module(checker: &mut Checker<'_>, unit: UnitId) -> Module {
    initial_scopes(checker);
    if let Some(module) = checker.known.units.get(&unit) {
        return module.clone();
    }
    if !checker.unavailable.insert(unit) {
        return Module::Unknown;
    }
    let origin = checker.project.origin(unit);
    let text = Text::new(unit, origin, prefix(checker, unit));
    let module = with_text(checker, text, |checker| {
        if origin == Origin::Library {
            return Some(standard(checker, unit));
        }
        let text = match read(checker, unit, Span::default()) {
            Ok(text) => text,
            Err(problem) => {
                checker.known.unreadable.insert(unit, problem);
                return None;
            }
        };
        let module = infer(checker, &text);
        checker.known.texts.insert(unit, text);
        Some(module)
    });
    let Some(module) = module else {
        return Module::Unknown;
    };
    checker.unavailable.remove(&unit);
    checker.known.units.insert(unit, module.clone());
    module
}

fn standard(checker: &mut Checker<'_>, unit: UnitId) -> Module {
    let Some(interface) = library::interface(checker.project.name(unit), checker.project.version())
    else {
        return Module::Unknown;
    };
    let scope = initial_scope(checker, Span::default());
    built_in(checker, scope, interface)
}

fn infer(checker: &mut Checker<'_>, text: &UnitText) -> Module {
    match text {
        UnitText::Aliases(members) => {
            let scope = checker.scopes.empty();
            let mut structure = Structure::new(checker, scope);
            for (name, member) in members {
                structure.members.add(
                    Space::Module,
                    name.clone(),
                    Item::Module(Module::Unit(*member)),
                );
            }
            structure.finish(checker)
        }
        UnitText::Source {
            implementation,
            interface,
            span,
        } => {
            let scope = initial_scope(checker, *span);
            let inferred = implementation.as_ref().map(|items| {
                let mut structure = Structure::new(checker, scope);
                structure.add_all(checker, items);
                structure.finish(checker)
            });
            let Some(interface) = interface else {
                return inferred.unwrap_or(Module::Unknown);
            };
            let declared = module_types::template(checker, |checker| {
                module_types::specifications(checker, scope, interface)
            });
            if let Some(inferred) = inferred.filter(|_| checker.text.origin.is_users()) {
                inclusion::check(checker, &inferred, &declared, *span);
            }
            declared.module
        }
    }
}

fn read(checker: &mut Checker<'_>, unit: UnitId, span: Span) -> Result<UnitText, Problem> {
    if let Some(problem) = checker.known.unreadable.get(&unit) {
        let span = if problem.span == Span::default() {
            span
        } else {
            problem.span
        };
        return Err(Problem {
            span,
            ..problem.clone()
        });
    }
    match checker.known.texts.remove(&unit) {
        Some(text) => Ok(text),
        None => checker.project.read(unit, checker.sources, span),
    }
}

/// The text of a unit for the next pass, with its notes. `span` is where the unit is named.
pub fn text_of(checker: &mut Checker<'_>, unit: UnitId, span: Span) -> Result<UnitText, Problem> {
    let text = read(checker, unit, span)?;
    if checker.known.units.contains_key(&unit) || checker.project.origin(unit) == Origin::Library {
        return Ok(text);
    }
    checker.known.texts.insert(unit, text);
    module(checker, unit);
    read(checker, unit, span)
}

/// The path and the items of the file that the `#use` at `span` names, for the next pass.
pub fn script(
    checker: &mut Checker<'_>,
    name: &str,
    span: Span,
) -> Result<(String, Vec<ast::Item>), Problem> {
    match checker.known.scripts.remove(&span) {
        Some(script) => Ok(script),
        None => checker.project.read_script(name, checker.sources, span),
    }
}
