//! The types of compilation units. A unit with an `.mli` has the type that it says, and its code is inferred only for
//! what that means. The standard library's code is not inferred at all.

use super::items::Structure;
use super::scope::Types;
use super::types::Progress;
use super::types::signature::{Item, Module, Space};
use super::{Checker, Findings, Scope, Text, inclusion, lookup, module_types};
use crate::ocaml::names::{self, Viewpoint};
use crate::ocaml::project::{UnitId, UnitText, built_in_interface};
use crate::ocaml::syntax::ast;
use crate::source::{Problem, Span, with_stack};

/// The fuel that a text starts with. Each definition brings more, by its length.
const RESERVE: usize = 1_000_000;

/// Does `work` on another text, while the current one waits, and gives what was found out about its nodes.
pub fn with_text<T>(
    checker: &mut Checker<'_>,
    viewpoint: Viewpoint<Types>,
    text: Text,
    work: impl FnOnce(&mut Checker<'_>) -> T,
) -> (T, Findings) {
    let outer_viewpoint = std::mem::replace(&mut checker.viewpoint, viewpoint);
    let progress = Progress::with_fuel(RESERVE);
    let outer_progress = std::mem::replace(&mut checker.store.progress, progress);
    let outer_text = std::mem::replace(&mut checker.text, text);
    let result = with_stack(|| work(checker));
    let inner = std::mem::replace(&mut checker.text, outer_text);
    checker.viewpoint = outer_viewpoint;
    checker.store.progress = outer_progress;
    (result, inner.findings)
}

fn initial_scopes(checker: &mut Checker<'_>) -> (Scope, Scope) {
    if let Some(scopes) = checker.known.initial_scopes {
        return scopes;
    }
    let unit = checker.project.standard_library();
    let viewpoint = Viewpoint::new(unit, checker.project.origin(unit));
    let (scopes, _) = with_text(checker, viewpoint, Text::new("".into()), |checker| {
        let empty = checker.scopes.empty();
        let predefined = built_in_interface(include_str!("predefined.mli").to_owned());
        let predefined = module_types::specifications(checker, empty, &predefined);
        let predefined = lookup::signature(checker, &predefined);
        let bare = checker.scopes.open(empty, predefined.clone());
        // The installed `Stdlib` names the module of formats, which is compiled before it.
        checker.known.initial_scopes = Some((bare, bare));
        let values = standard(checker, unit);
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
    });
    scopes
}

/// The scope that the current text starts in.
pub fn initial_scope(checker: &mut Checker<'_>, span: Span) -> Scope {
    let standard = initial_scopes(checker).1;
    let mut scope = checker.scopes.get(standard).clone();
    let Ok(()) = names::open_by_flags(checker, &mut scope, span);
    let opened = checker.scopes.number(scope);
    checker.scopes.inner(opened)
}

/// A module that has nothing but other names for these units.
pub fn aliases(checker: &mut Checker<'_>, units: &[(ast::Name, UnitId)]) -> Module {
    let scope = checker.scopes.empty();
    let mut structure = Structure::new(checker, scope);
    for (name, unit) in units {
        structure.members.add(
            Space::Module,
            name.clone(),
            Item::Module(Module::Unit(*unit)),
        );
    }
    structure.finish(checker)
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
    let text = Text::new(prefix(checker, unit));
    let (module, findings) = with_text(checker, Viewpoint::new(unit, origin), text, |checker| {
        if origin.is_standard_library() {
            return Some(standard(checker, unit));
        }
        let text = read(checker, unit, Span::default());
        let module = text.as_ref().ok().map(|text| infer(checker, text));
        checker.texts.leave(unit, text);
        module
    });
    if !origin.is_standard_library() {
        checker.known.findings.insert(unit, findings);
    }
    let Some(module) = module else {
        return Module::Unknown;
    };
    checker.unavailable.remove(&unit);
    checker.known.units.insert(unit, module.clone());
    module
}

fn standard(checker: &mut Checker<'_>, unit: UnitId) -> Module {
    let Some(interface) = checker
        .project
        .read_standard_interface(unit, checker.sources)
    else {
        return Module::Unknown;
    };
    let scope = initial_scope(checker, Span::default());
    let module = module_types::specifications(checker, scope, &interface);
    if &**checker.project.name(unit) == "CamlinternalFormatBasics"
        && let Some(Item::Declared(format) | Item::Joined(format)) =
            lookup::member(checker, &module, Space::Type, "format6")
    {
        checker.known.installed_format = Some(format);
    }
    module
}

fn infer(checker: &mut Checker<'_>, text: &UnitText) -> Module {
    match text {
        UnitText::Aliases(members) => aliases(checker, members),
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
            if let Some(inferred) = inferred
                && checker.viewpoint.origin.is_users()
            {
                inclusion::check(checker, &inferred, &declared, *span);
            }
            declared.module
        }
    }
}

fn read(checker: &mut Checker<'_>, unit: UnitId, span: Span) -> Result<UnitText, Problem> {
    checker
        .texts
        .take(unit, checker.project, checker.sources, span)
}

/// The text of a unit for elaboration, with what inference has found in it. `span` is where the unit is named.
pub fn text_of(
    checker: &mut Checker<'_>,
    unit: UnitId,
    span: Span,
) -> Result<(UnitText, Findings), Problem> {
    let mut text = read(checker, unit, span)?;
    if !checker.known.units.contains_key(&unit)
        && !checker.project.origin(unit).is_standard_library()
    {
        checker.texts.leave(unit, Ok(text));
        module(checker, unit);
        text = read(checker, unit, span)?;
    }
    Ok((
        text,
        checker.known.findings.remove(&unit).unwrap_or_default(),
    ))
}
