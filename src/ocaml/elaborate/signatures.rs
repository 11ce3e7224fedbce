//! Module types. Without types, all that one does is to say which names a module shows.

use super::classes::class_value;
use super::items::Structure;
use super::scope::{
    Entry, Exports, FunctorSignature, InstanceVariable, Module, Scope, Signature, Space, View,
};
use super::tree::{Access, Constructor};
use super::{Elaborated, Elaborator, inferred, lookup, modules, written_types};
use crate::ocaml::syntax::ast::{
    ClassHead, ItemKind, ModuleType, Name, Shared, Sharing, Specification,
};
use crate::source::{Problem, Span, with_stack};
use std::rc::Rc;

fn specified(signature: Signature) -> Module {
    Module::Value(Access::Specified, signature)
}

pub fn optional(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: Option<&ModuleType>,
) -> Elaborated<Signature> {
    written.map_or(Ok(Signature::Unknown), |written| {
        signature(elaborator, scope, written)
    })
}

pub fn signature(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &ModuleType,
) -> Elaborated<Signature> {
    with_stack(|| match written {
        ModuleType::Path(path) => {
            match lookup::find(elaborator, scope, Space::ModuleType, &path.path) {
                Ok(Some(Entry::Signature(signature))) => Ok(signature),
                _ if elaborator.is_forgiving() => Ok(Signature::Unknown),
                Ok(_) if path.path.modules.is_empty() => Err(lookup::unbound(
                    elaborator,
                    scope,
                    Space::ModuleType,
                    &path.path,
                )),
                // A recording of version 1 has only the files whose code ran.
                Err(problem) if !elaborator.project.legacy().has_only_files_that_ran => {
                    Err(problem)
                }
                _ => Ok(Signature::Unknown),
            }
        }
        ModuleType::Signature(written) => specifications(elaborator, scope, written),
        ModuleType::Functor(parts) => {
            let (parameter, result) = &**parts;
            let mut inner = scope.inner(scope.layer());
            let given = optional(
                elaborator,
                scope,
                parameter.as_ref().map(|(_, signature)| signature),
            )?;
            if let Some((name, _)) = parameter {
                inner.add(
                    Space::Module,
                    name.clone(),
                    Entry::Module(specified(given.clone())),
                );
            }
            let result = specified(signature(elaborator, &inner, result)?);
            Ok(Signature::Functor(
                FunctorSignature {
                    parameter: given,
                    result,
                }
                .into(),
            ))
        }
        ModuleType::With(base, constraints) => {
            let base = signature(elaborator, scope, base)?;
            constraints.iter().try_fold(base, |signature, constraint| {
                share(elaborator, scope, signature, constraint)
            })
        }
        ModuleType::Of(written) => {
            // The module's code is never run, so nothing is linked for it.
            let used = elaborator.text.links.used.clone();
            let module = modules::module(
                elaborator,
                &mut Structure::inside(elaborator, scope),
                written,
                &"".into(),
            );
            elaborator.text.links.used = used;
            of(elaborator, &module?, written.span)
        }
        ModuleType::Alias(path) => {
            let module = lookup::module(elaborator, scope, path)?;
            of(elaborator, &module, path.span)
        }
        ModuleType::Extension => Ok(Signature::Unknown),
    })
}

/// Reads the modules that the type `(module S)` names.
pub fn visit_package(elaborator: &mut Elaborator<'_>, scope: &Scope, written: &ModuleType) {
    match written {
        ModuleType::Path(path) => drop(written_types::follow(
            elaborator,
            scope,
            Space::ModuleType,
            &path.path,
        )),
        ModuleType::With(base, _) => visit_package(elaborator, scope, base),
        _ => {}
    }
}

/// The signature that a module has.
pub fn of(elaborator: &mut Elaborator<'_>, module: &Module, span: Span) -> Elaborated<Signature> {
    if let Module::Value(_, signature @ (Signature::Functor(_) | Signature::Unknown)) = module {
        return Ok(signature.clone());
    }
    let view = View {
        shows_private: false,
        ..lookup::contents(elaborator, module, span)?
    };
    Ok(Signature::Table(table_of(view.rows())))
}

fn table_of(rows: impl Iterator<Item = (Space, Name, Entry)>) -> Rc<Exports> {
    let table = Exports::default();
    for (space, name, entry) in rows {
        table.add(space, name, entry);
    }
    table.into()
}

/// Applies one `with` constraint.
fn share(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    signature: Signature,
    constraint: &Sharing,
) -> Elaborated<Signature> {
    let Sharing {
        target,
        definition,
        removes,
    } = constraint;
    let (space, entry) = match definition {
        Shared::Type(declaration) => {
            let tags = written_types::visit_declaration(elaborator, scope, declaration);
            if tags.is_empty() && !removes {
                return Ok(signature);
            }
            (Space::Type, Some(Entry::Type(tags.into(), None)))
        }
        Shared::Module(_) if *removes => (Space::Module, None),
        Shared::Module(path) if !path.arguments.is_empty() => return Ok(signature),
        Shared::Module(path) => {
            let module = lookup::module(elaborator, scope, &path.path)?;
            match of(elaborator, &module, path.path.span)? {
                Signature::Unknown => return Ok(signature),
                known => (Space::Module, Some(Entry::Module(specified(known)))),
            }
        }
        Shared::ModuleType(written) => (
            Space::ModuleType,
            Some(Entry::Signature(self::signature(
                elaborator, scope, written,
            )?)),
        ),
    };
    Ok(replace(
        signature,
        &target.modules,
        (space, &target.name),
        entry.filter(|_| !removes),
    ))
}

/// The signature with a row, inside the modules `path`, replaced or removed.
fn replace(
    signature: Signature,
    path: &[Name],
    target: (Space, &Name),
    replacement: Option<Entry>,
) -> Signature {
    let Signature::Table(table) = &signature else {
        return signature;
    };
    let row = |(space, name, entry): (Space, Name, Entry)| {
        let entry = match (path.split_first(), entry) {
            (None, _) if (space, &name) == target => replacement.clone()?,
            (Some((first, rest)), Entry::Module(Module::Value(_, inner))) if *first == name => {
                Entry::Module(specified(replace(inner, rest, target, replacement.clone())))
            }
            (_, entry) => entry,
        };
        Some((space, name, entry))
    };
    Signature::Table(table_of(table.visible_rows().filter_map(row)))
}

/// The signatures of modules that can name each other.
pub fn recursive(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &[(&Name, &ModuleType)],
) -> Elaborated<Vec<Signature>> {
    let mut inner = scope.inner(scope.layer());
    for &(name, _) in written {
        inner.add(
            Space::Module,
            name.clone(),
            Entry::Module(specified(Signature::Unknown)),
        );
    }
    let mut all = Vec::new();
    for &(name, declared) in written {
        let declared = signature(elaborator, &inner, declared)?;
        inner.add(
            Space::Module,
            name.clone(),
            Entry::Module(specified(declared.clone())),
        );
        all.push(declared);
    }
    Ok(all)
}

pub fn specifications(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &[Specification],
) -> Elaborated<Signature> {
    let mut structure = Structure::signature(scope);
    let mut is_known = true;
    for specification in written {
        match specification {
            Specification::Value(description) => {
                written_types::visit(elaborator, &structure.scope, &description.declared);
                structure.define(
                    Space::Value,
                    description.name.clone(),
                    Entry::Value(Access::Specified),
                );
            }
            Specification::Classes(classes) => {
                for (ClassHead { name, .. }, class) in classes {
                    let variables = written_types::visit_class(elaborator, &structure.scope, class);
                    structure.define(
                        Space::Value,
                        class_value(name),
                        Entry::Value(Access::Specified),
                    );
                    let entry = Entry::Class(variables.unwrap_or_default().into());
                    structure.define(Space::ClassType, name.clone(), entry.clone());
                    structure.define(Space::Class, name.clone(), entry);
                }
            }
            Specification::Module(name, declared) => {
                specify_module(elaborator, &mut structure, name, declared)?
            }
            Specification::RecursiveModules(modules) => {
                let declared: Vec<_> = modules
                    .iter()
                    .map(|(name, signature)| (name, signature))
                    .collect();
                for ((name, _), signature) in
                    modules
                        .iter()
                        .zip(recursive(elaborator, &structure.scope, &declared)?)
                {
                    structure.define(
                        Space::Module,
                        name.clone(),
                        Entry::Module(specified(signature)),
                    );
                }
            }
            Specification::ModuleSubstitution(name, path) => {
                let module = lookup::module(elaborator, &structure.scope, &path.path)?;
                structure
                    .scope
                    .add(Space::Module, name.clone(), Entry::Module(module));
            }
            Specification::Include(included) => {
                match signature(elaborator, &structure.scope, included)? {
                    Signature::Table(table) => {
                        for (space, name, entry) in table.visible_rows() {
                            structure.define(space, name, entry);
                        }
                    }
                    _ => is_known = false,
                }
            }
            Specification::Item(item) => match structure.add(elaborator, item) {
                Err(_)
                    if matches!(item.kind, ItemKind::Open(_))
                        && elaborator.project.legacy().has_only_files_that_ran => {}
                added => added?,
            },
        }
    }
    Ok(if is_known {
        Signature::Table(structure.exports)
    } else {
        Signature::Unknown
    })
}

fn specify_module(
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    name: &Name,
    written: &ModuleType,
) -> Elaborated {
    let module = match written {
        ModuleType::Alias(path) => match lookup::module(elaborator, &structure.scope, path)? {
            alias @ Module::Unit(_, None) => alias,
            other => specified(of(elaborator, &other, path.span)?),
        },
        _ => specified(signature(elaborator, &structure.scope, written)?),
    };
    structure.define(Space::Module, name.clone(), Entry::Module(module));
    Ok(())
}

/// Warns of a module that lacks what a signature specifies, and says whether it must have it. A value that the
/// signature only copied from some module may be absent, since the standard library's have later additions which a
/// module written for OCaml 4.13 lacks.
pub fn note_absence(
    elaborator: &mut Elaborator<'_>,
    name: &Name,
    specified: &Entry,
    span: Span,
) -> bool {
    let is_required = matches!(specified, Entry::Value(Access::Specified));
    if is_required && !elaborator.is_forgiving() {
        let message = format!("this module has no `{name}`, which its signature asks for");
        inferred::warn(elaborator, Problem::new(span, message));
    }
    is_required
}

/// The module, showing only what the signature has.
pub fn constrain(
    elaborator: &mut Elaborator<'_>,
    module: Module,
    signature: &Signature,
    span: Span,
) -> Elaborated<Module> {
    constrain_at(elaborator, module, signature, "", span)
}

/// Constrains a module that has a path. `prefix`, such as `Fmt.Dump.`, goes before the name of whatever it lacks.
pub fn constrain_at(
    elaborator: &mut Elaborator<'_>,
    module: Module,
    signature: &Signature,
    prefix: &str,
    span: Span,
) -> Elaborated<Module> {
    let wanted = match (&module, signature) {
        (Module::Value(access, Signature::Unknown), _) => {
            return Ok(Module::Value(access.clone(), signature.clone()));
        }
        (Module::Value(access, Signature::Functor(own)), Signature::Functor(wanted)) => {
            let wanted = of(elaborator, &wanted.result, span)?;
            let result = with_stack(|| constrain(elaborator, own.result.clone(), &wanted, span))?;
            let signature = FunctorSignature {
                parameter: own.parameter.clone(),
                result,
            };
            return Ok(Module::Value(
                access.clone(),
                Signature::Functor(signature.into()),
            ));
        }
        (_, Signature::Table(wanted)) => wanted,
        _ => return Ok(module),
    };
    let Some(view) = lookup::view(elaborator, &module, span)? else {
        return Ok(module);
    };
    let shown = Exports::showing_part_of(view.clone());
    for (space, name, specified) in wanted.visible_rows() {
        let path = format_args!("{prefix}{name}");
        let is_exception = matches!(specified, Entry::Constructor(Constructor::Extension { .. }));
        let found = view.find(
            if is_exception {
                Space::Exception
            } else {
                space
            },
            &name,
        );
        let entry = match (found, specified) {
            (Some(Entry::Module(inner)), Entry::Module(specified))
                if !matches!(specified, Module::Unit(_, None)) =>
            {
                let signature = of(elaborator, &specified, span)?;
                Entry::Module(with_stack(|| {
                    constrain_at(elaborator, inner, &signature, &format!("{path}."), span)
                })?)
            }
            // The signature's own declaration is the one that is meant, whatever the module declared after it.
            (_, declared @ (Entry::Shape(_) | Entry::Constructor(Constructor::Variant(_)))) => {
                declared
            }
            (Some(Entry::Class(variables)), Entry::Class(shown))
                if !elaborator.project.legacy().shows_hidden_variables =>
            {
                let mut variables = variables.to_vec();
                InstanceVariable::hide(&mut variables, &shown);
                Entry::Class(variables.into())
            }
            (Some(entry), _) => entry,
            (None, specified @ (Entry::Value(_) | Entry::Constructor(_))) => {
                if !note_absence(elaborator, &name, &specified, span) && !elaborator.is_forgiving()
                {
                    continue;
                }
                let access = Access::Missing(path.to_string().into());
                match specified {
                    Entry::Constructor(Constructor::Extension { arity, .. }) => {
                        Entry::Constructor(Constructor::Extension { access, arity })
                    }
                    _ => Entry::Value(access),
                }
            }
            (None, Entry::Module(specified)) => {
                Entry::Module(specified.as_result(Access::Missing(path.to_string().into())))
            }
            (None, declared) => declared,
        };
        shown.add(space, name, entry);
    }
    Ok(match module {
        Module::Unit(unit, _) => Module::Unit(unit, Some(shown.into())),
        _ => Module::Structure(shown.into()),
    })
}
