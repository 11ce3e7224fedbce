//! Module expressions. A structure is only a table of names. A functor, its parameter, its result and a first-class
//! module exist at run time too, as functions and records.

use super::expressions::expression;
use super::items::Structure;
use super::scope::{
    Entry, FunctorSignature, Module, Scope, Signature, Space, exception_member, is_private,
};
use super::tree::{
    Access, Constructor, ExprKind, ForwardFunctions, Functor, Item, ItemKind, ModuleValue, Outline,
};
use super::{Elaborated, Elaborator, inferred, lookup, signatures, units};
use crate::ocaml::inference::Finding;
use crate::ocaml::project::dependencies_first;
use crate::ocaml::syntax::ast::{
    self, FunctorParameter, ModuleExpr, ModuleKind, ModuleType, Name, TypeKind,
};
use crate::source::{Origin, Problem, Span, with_stack};
use std::collections::BTreeMap;
use std::rc::Rc;

/// Adds the code that makes a module to `structure`. `name` is what the module is being called.
pub fn module(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    written: &ModuleExpr,
    name: &Name,
) -> Elaborated<Module> {
    let span = written.span;
    with_stack(|| match &*written.kind {
        ModuleKind::Path(path) => lookup::module(elaborator, &structure.scope, path),
        ModuleKind::Structure(items) => {
            let mut inner = Structure::inside(elaborator, &structure.scope);
            let inside = |path: &Name| {
                if name.is_empty() {
                    path.clone()
                } else {
                    format!("{path}{name}.").into()
                }
            };
            inner.deferred_path = structure.deferred_path.as_ref().map(inside);
            inner.add_all(elaborator, items)?;
            structure.push(ItemKind::Structure(name.clone(), inner.items), span);
            Ok(Module::Structure(inner.exports))
        }
        ModuleKind::Functor(parameter, body) => {
            functor(elaborator, structure, parameter, body, name, span)
        }
        ModuleKind::Apply(callee, argument) => {
            apply(elaborator, structure, callee, argument.as_ref(), name, span)
        }
        ModuleKind::Constraint(inner, signature) => {
            let inner = module(elaborator, structure, inner, name)?;
            let signature = signatures::signature(elaborator, &structure.scope, signature)?;
            signatures::constrain(elaborator, inner, &signature, span)
        }
        ModuleKind::Unpack(value, signature, node) => {
            let annotated = written_signature(value).or_else(|| signature_in_branch(value));
            let value = expression(elaborator, &structure.scope, value)?;
            let signature = match signature.as_ref().or(annotated) {
                Some(signature) => signatures::signature(elaborator, &structure.scope, signature)?,
                None => inferred::package(elaborator, *node, span)?,
            };
            let binding = elaborator.binding("%module".into());
            structure.push(ItemKind::Unpack(binding, value), span);
            Ok(Module::Value(Access::Binding(binding), signature))
        }
    })
}

/// The signature that is written in the expression of a first-class module.
fn written_signature(value: &ast::Expr) -> Option<&ModuleType> {
    match &*value.kind {
        ast::ExprKind::Constraint(_, declared)
            if let TypeKind::Package(signature) = &*declared.kind =>
        {
            Some(signature)
        }
        ast::ExprKind::Pack(_, signature) => signature.as_ref(),
        _ => None,
    }
}

/// The same, in a branch that binds nothing. It serves the standard library, whose types are not inferred.
fn signature_in_branch(value: &ast::Expr) -> Option<&ModuleType> {
    let ast::ExprKind::Match(_, cases) = &*value.kind else {
        return None;
    };
    let default = cases
        .iter()
        .find(|case| matches!(*case.pattern.kind, ast::PatternKind::Any))?;
    written_signature(&default.body)
}

fn functor(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    parameter: &FunctorParameter,
    body: &ModuleExpr,
    name: &Name,
    span: Span,
) -> Elaborated<Module> {
    let mut inner = Structure::inside(elaborator, &structure.scope);
    let signature = signatures::optional(
        elaborator,
        &structure.scope,
        parameter.as_ref().map(|(_, signature)| signature),
    )?;
    let parameter = parameter.as_ref().map(|(name, _)| {
        let binding = elaborator.binding(format!("%module {name}").into());
        inner.scope.add(
            Space::Module,
            name.clone(),
            Entry::Module(Module::Value(Access::Binding(binding), signature.clone())),
        );
        binding
    });
    let scope = inner.scope.clone();
    let own_name = if matches!(*body.kind, ModuleKind::Functor(..)) {
        name.clone()
    } else {
        "".into()
    };
    let result = module(elaborator, &mut inner, body, &own_name)?;
    inner.note_mentions(elaborator, 0, span);
    let value = pack_whole(elaborator, &result, Aliases::Omit, span)?;
    let size = size(&inner.items);
    let binding = elaborator.binding(format!("%functor {name}").into());
    let definition = Functor {
        name: name.clone(),
        parameter,
        scope,
        items: inner.items,
        result: value,
        size,
        span,
    };
    structure.push(ItemKind::Functor(binding, Rc::new(definition)), span);
    let signature = FunctorSignature {
        parameter: signature,
        result,
    };
    Ok(Module::Value(
        Access::Binding(binding),
        Signature::Functor(signature.into()),
    ))
}

fn size(items: &[Item]) -> usize {
    let each = |item: &Item| match &item.kind {
        ItemKind::Let { bindings, .. } => bindings.len(),
        ItemKind::Structure(_, inner) => with_stack(|| size(inner)),
        ItemKind::Scope(_) | ItemKind::Mention(_) => 0,
        _ => 1,
    };
    items.iter().map(each).sum()
}

fn apply(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    callee: &ModuleExpr,
    argument: Option<&ModuleExpr>,
    name: &Name,
    span: Span,
) -> Elaborated<Module> {
    // Arguments come before the functor, and so the last of them first.
    let mut made = None;
    if let Some(argument) = argument
        && !elaborator.project.legacy().applies_functor_first
    {
        made = Some(module(elaborator, structure, argument, &"".into())?);
    }
    let (functor, parameter, result) = match module(elaborator, structure, callee, name)? {
        Module::Value(access, Signature::Functor(signature)) => (
            access,
            signature.parameter.clone(),
            signature.result.clone(),
        ),
        Module::Value(access, Signature::Unknown) => (
            access,
            Signature::Unknown,
            Module::Value(Access::Specified, Signature::Unknown),
        ),
        _ => {
            return Err(Problem::new(
                callee.span,
                "this module is not a functor, so it cannot be applied",
            ));
        }
    };
    units::note_use(elaborator, &functor, None)?;
    let argument = match argument {
        Some(argument) => {
            let argument = match made {
                Some(made) => made,
                None => module(elaborator, structure, argument, &"".into())?,
            };
            Some(pack(elaborator, &argument, &parameter, span)?)
        }
        None => None,
    };
    if let Access::Missing(_) = functor {
        return Ok(result.as_result(functor));
    }
    let binding = elaborator.binding(format!("%module {name}").into());
    structure.push(
        ItemKind::Apply {
            binding,
            name: name.clone(),
            functor,
            argument,
        },
        span,
    );
    Ok(result.as_result(Access::Binding(binding)))
}

/// `(module M : S)`.
pub fn pack_expression(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &ModuleExpr,
    signature: Option<&ModuleType>,
) -> Elaborated<ExprKind> {
    let mut block = Structure::block(scope);
    let module = module(elaborator, &mut block, written, &"".into())?;
    let signature = signatures::optional(elaborator, scope, signature)?;
    let value = pack(elaborator, &module, &signature, written.span)?;
    Ok(ExprKind::Pack(block.items, value))
}

/// The name that an entry has among a module's members at run time, if it is there at all.
fn member_name(space: Space, name: &Name, entry: &Entry) -> Option<Name> {
    match (space, entry) {
        (Space::Value | Space::Module, _) => Some(name.clone()),
        (Space::Exception, Entry::Constructor(Constructor::Extension { .. })) => {
            Some(exception_member(name))
        }
        _ => None,
    }
}

/// The value of a module, with the members that `signature` asks for.
fn pack(
    elaborator: &mut Elaborator<'_>,
    module: &Module,
    signature: &Signature,
    span: Span,
) -> Elaborated<ModuleValue> {
    let (Signature::Table(wanted), Some(view)) =
        (signature, lookup::view(elaborator, module, span)?)
    else {
        return pack_whole(elaborator, module, Aliases::Include, span);
    };
    let mut members = Vec::new();
    for (space, name, specified) in wanted.visible_rows() {
        let Some(member) = member_name(space, &name, &specified) else {
            continue;
        };
        let value = match (view.find(space, &name), &specified) {
            (_, Entry::Module(Module::Unit(..))) => continue,
            (Some(Entry::Module(inner)), Entry::Module(specified)) => {
                let signature = signatures::of(elaborator, specified, span)?;
                with_stack(|| pack(elaborator, &inner, &signature, span))?
            }
            (
                Some(
                    Entry::Value(access)
                    | Entry::Constructor(Constructor::Extension { access, .. }),
                ),
                _,
            ) => {
                units::note_use(elaborator, &access, view.unit)?;
                ModuleValue::Whole(access)
            }
            _ => {
                signatures::note_absence(elaborator, &name, &specified, span);
                ModuleValue::Whole(Access::Missing(name))
            }
        };
        members.push((member, value));
    }
    Ok(ModuleValue::Members(members))
}

/// What becomes of the members that are only other names for compilation units.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aliases {
    Include,
    /// Whoever looks for one has the signature, and goes to the unit itself.
    Omit,
}

/// The value of a module, with all its members.
fn pack_whole(
    elaborator: &mut Elaborator<'_>,
    module: &Module,
    aliases: Aliases,
    span: Span,
) -> Elaborated<ModuleValue> {
    if let Module::Value(access, _) = module {
        units::note_use(elaborator, access, None)?;
        return Ok(ModuleValue::Whole(access.clone()));
    }
    let view = lookup::contents(elaborator, module, span)?;
    let is_standard_library = view
        .unit
        .is_some_and(|unit| elaborator.project.qualifier(unit).is_empty());
    let mut members = Vec::new();
    for (space, name, entry) in view.rows() {
        let Some(member) = member_name(space, &name, &entry) else {
            continue;
        };
        let value = match entry {
            _ if elaborator.viewpoint.origin == Origin::Library
                && is_private(&name)
                && aliases == Aliases::Include =>
            {
                continue;
            }
            Entry::Module(Module::Unit(..)) if aliases == Aliases::Omit || is_standard_library => {
                continue;
            }
            // An alias's own aliases could bring in whole libraries.
            Entry::Module(inner @ Module::Unit(..)) => {
                with_stack(|| pack_whole(elaborator, &inner, Aliases::Omit, span))?
            }
            Entry::Module(inner) => with_stack(|| pack_whole(elaborator, &inner, aliases, span))?,
            Entry::Value(access) | Entry::Constructor(Constructor::Extension { access, .. }) => {
                units::note_use(elaborator, &access, view.unit)?;
                ModuleValue::Whole(access)
            }
            _ => continue,
        };
        members.push((member, value));
    }
    Ok(ModuleValue::Members(members))
}

fn outline(signature: &Signature) -> Outline {
    let Signature::Table(table) = signature else {
        return Outline::Other;
    };
    let member = |(space, name, entry): (Space, Name, Entry)| {
        let member = member_name(space, &name, &entry)?;
        Some(match entry {
            Entry::Value(_) => (member, Outline::Value),
            Entry::Module(Module::Unit(..)) => return None,
            Entry::Module(Module::Value(_, inner)) => (member, with_stack(|| outline(&inner))),
            Entry::Module(Module::Structure(inner)) => {
                (member, with_stack(|| outline(&Signature::Table(inner))))
            }
            _ => (member, Outline::Other),
        })
    };
    Outline::Members(table.visible_rows().filter_map(member).collect())
}

/// Setting each value of a recursive module is a step, and recordings find their moments by counting steps. In version
/// 1 the library's signatures had private values too, so one that includes such a signature is padded to match.
fn pad_as_version_1(outline: &mut Outline) {
    /// `Set.S`, `Map.S` and `Hashtbl.S`: members that tell each, and how many values it has lost.
    const LOST: [([&str; 3], usize); 3] = [
        (["elements", "find_last_opt", "to_rev_seq"], 12),
        (["bindings", "find_last_opt", "to_rev_seq"], 12),
        (["filter_map_inplace", "to_seq_values", "replace_seq"], 9),
    ];
    let Outline::Members(members) = outline else {
        return;
    };
    for (_, inner) in members.iter_mut() {
        with_stack(|| pad_as_version_1(inner));
    }
    for (telling, lost) in LOST {
        let has = |name: &&str| members.iter().any(|(member, _)| **member == **name);
        if telling.iter().all(has) {
            members.resize_with(members.len() + lost, || (telling[0].into(), Outline::Value));
        }
    }
}

/// Each module is first known by its signature alone, with a `ref` for each value that is set once it is made.
pub fn recursive(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    written: &[(Name, ModuleType, ModuleExpr)],
    node: ast::NodeId,
    span: Span,
) -> Elaborated {
    let declared: Vec<_> = written
        .iter()
        .map(|(name, signature, _)| (name, signature))
        .collect();
    let signatures = signatures::recursive(elaborator, &structure.scope, &declared)?;
    let mut stand_ins = Vec::new();
    for ((name, ..), signature) in written.iter().zip(&signatures) {
        let mut outline = outline(signature);
        if elaborator.project.legacy().expands_functors {
            pad_as_version_1(&mut outline);
        }
        let functions = ForwardFunctions {
            undefined: lookup::library_value(
                elaborator,
                "Stdlib",
                "_undefined_recursive_module",
                span,
            )?,
            forward: lookup::library_value(elaborator, "Stdlib", "_forward", span)?,
        };
        let binding = elaborator.binding(format!("%module {name}").into());
        structure.push(ItemKind::Forward(binding, outline, functions), span);
        structure.scope.add(
            Space::Module,
            name.clone(),
            Entry::Module(Module::Value(Access::Binding(binding), signature.clone())),
        );
        stand_ins.push(binding);
    }
    let safe = match inferred::finding(elaborator, node) {
        Some(Finding::SafeModules(safe)) if !elaborator.project.legacy().keeps_written_order => {
            Some(safe)
        }
        _ => None,
    };
    let is_safe = |index: usize| safe.as_ref().is_none_or(|safe| safe[index]);
    let make = |elaborator: &mut Elaborator<'_>, structure: &mut Structure, index: usize| {
        let ((name, _, body), signature) = (&written[index], &signatures[index]);
        let made = module(elaborator, structure, body, name)?;
        let value = pack(elaborator, &made, signature, body.span)?;
        structure.push(
            ItemKind::Fill(stand_ins[index], value),
            Span {
                start: body.span.end,
                ..body.span
            },
        );
        signatures::constrain(elaborator, made, signature, body.span).map(Entry::Module)
    };

    // OCaml makes first the modules that it has no stand-ins for, each after those of them that it uses.
    let outer = elaborator.text.stand_ins.len();
    let mut first = BTreeMap::new();
    for index in (0..written.len()).filter(|&index| !is_safe(index)) {
        elaborator
            .text
            .stand_ins
            .extend(stand_ins.iter().map(|&binding| (binding, false)));
        let start = structure.items.len();
        let made = make(elaborator, structure, index);
        let used = elaborator.text.stand_ins.split_off(outer);
        let used: Vec<usize> = (0..used.len())
            .filter(|&other| used[other].1 && !is_safe(other))
            .collect();
        first.insert(index, (made?, structure.items.split_off(start), used));
    }
    for index in dependencies_first(first.keys().copied(), |index| first[&index].2.clone()) {
        let (made, items, _) = first.remove(&index).expect("each comes once");
        structure.items.extend(items);
        structure.define(Space::Module, written[index].0.clone(), made);
    }
    for index in (0..written.len()).filter(|&index| is_safe(index)) {
        let made = make(elaborator, structure, index)?;
        structure.define(Space::Module, written[index].0.clone(), made);
    }
    Ok(())
}
