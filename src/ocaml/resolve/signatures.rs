//! Signatures. Without types, all that one does is to limit the names that a module shows.

use super::classes::class_value;
use super::scope::{Entry, Functor, Layer, Module, Space, Table};
use super::{Compiler, Resolved};
use crate::ocaml::syntax::ast::{
    Extension, ItemKind, ModuleExpr, ModuleKind, ModuleType, Name, Specification,
};
use crate::source::{Problem, Span, with_stack};
use std::rc::Rc;

/// The names in a signature.
#[derive(Clone)]
pub enum Outline {
    /// Not known, so nothing is hidden.
    Any,
    Parts(Vec<(Space, Name, Part)>),
    /// A functor's, as the signature of its result and the scope that that is read in.
    Functor(Entry),
}

#[derive(Clone)]
pub enum Part {
    Value,
    /// A value that is shown if it is there. The library's signatures have later additions, which a module written
    /// for OCaml 4.13 lacks.
    Offered,
    Module(Outline),
    /// What the signature itself declares, for when there is no structure to take it from.
    Declared(Entry),
}

impl Outline {
    pub fn parts(&self) -> &[(Space, Name, Part)] {
        if let Outline::Parts(parts) = self {
            parts
        } else {
            &[]
        }
    }

    fn of(module: &Module) -> Outline {
        let Module::Structure(table) = module else {
            return Outline::Any;
        };
        let part = |entry| match entry {
            Entry::Value(..) => Part::Offered,
            Entry::Module(inner) => Part::Module(with_stack(|| Outline::of(&inner))),
            other => Part::Declared(other),
        };
        Outline::Parts(
            table
                .rows()
                .map(|(space, name, entry)| (space, name, part(entry)))
                .collect(),
        )
    }
}

impl Compiler {
    pub(super) fn outline(&mut self, signature: &ModuleType) -> Resolved<Outline> {
        with_stack(|| match signature {
            ModuleType::Abstract => Ok(Outline::Any),
            ModuleType::Functor(result) => Ok(Outline::Functor(Entry::Signature(
                (**result).clone(),
                self.context.scope.clone(),
                self.context.in_library,
            ))),
            ModuleType::Path(path) => match self.find(Space::Signature, path) {
                Ok(Some(Entry::Signature(signature, scope, in_library))) => {
                    let outer = (
                        std::mem::replace(&mut self.context.scope, scope),
                        std::mem::replace(&mut self.context.in_library, in_library),
                    );
                    let outline = self.outline(&signature);
                    (self.context.scope, self.context.in_library) = outer;
                    outline
                }
                Ok(None) if path.modules.is_empty() => Err(self.unbound(Space::Signature, path)),
                // It may be inside a functor's parameter, which is not there until the functor is applied.
                _ => Ok(Outline::Any),
            },
            // Only a module that takes no running to make can be looked into.
            ModuleType::Of(module)
                if self.context.in_library || matches!(*module.kind, ModuleKind::Path(_)) =>
            {
                let outer = (
                    std::mem::replace(&mut self.context.level, super::Level::Constant),
                    std::mem::take(&mut self.context.statements),
                );
                let module = self.module(module, "");
                (self.context.level, self.context.statements) = outer;
                Ok(module.map_or(Outline::Any, |module| Outline::of(&module)))
            }
            ModuleType::Of(_) => Ok(Outline::Any),
            ModuleType::Signature(specifications) => {
                let inner = self.context.scope.inner(Layer::TopLevel);
                let outer = (
                    std::mem::replace(&mut self.context.scope, inner),
                    self.context.exports.take(),
                    std::mem::take(&mut self.context.statements),
                );
                let outline = self.specifications(specifications);
                (
                    self.context.scope,
                    self.context.exports,
                    self.context.statements,
                ) = outer;
                outline
            }
        })
    }

    fn specifications(&mut self, specifications: &[Specification]) -> Resolved<Outline> {
        let mut parts = Vec::new();
        for specification in specifications {
            match specification {
                Specification::Value(name) => parts.push((Space::Value, name.clone(), Part::Value)),
                Specification::Class(name) => {
                    parts.push((Space::Value, class_value(name), Part::Value));
                    parts.push((
                        Space::Class,
                        name.clone(),
                        Part::Declared(Entry::Class([].into())),
                    ));
                }
                Specification::Module(name, signature) => parts.push((
                    Space::Module,
                    name.clone(),
                    Part::Module(self.outline(signature)?),
                )),
                Specification::Include(signature) => match self.outline(signature)? {
                    Outline::Parts(more) => {
                        for (space, name, part) in &more {
                            if let Part::Declared(entry) = part {
                                self.context.scope.add(*space, name.clone(), entry.clone());
                            }
                        }
                        parts.extend(more);
                    }
                    _ => return Ok(Outline::Any),
                },
                Specification::Item(item) => {
                    let declared = Rc::new(Table::default());
                    self.context.exports = Some(declared.clone());
                    match &item.kind {
                        ItemKind::Extensions(extensions) => extensions
                            .iter()
                            .try_for_each(|it| self.specify_extension(it))?,
                        ItemKind::Open(_) => drop(self.item(item)),
                        _ => self.item(item)?,
                    }
                    self.context.exports = None;
                    parts.extend(
                        declared
                            .rows()
                            .map(|(space, name, entry)| (space, name, Part::Declared(entry))),
                    );
                }
            }
        }
        Ok(Outline::Parts(parts))
    }

    /// A signature's exception is declared as a variant, which matches whichever exception has its name.
    fn specify_extension(&mut self, extension: &Extension) -> Resolved {
        let Extension::Fresh(constructor) = extension else {
            return Ok(());
        };
        let tags = self.declare_variant(std::slice::from_ref(constructor), constructor.span)?;
        self.define_exception(&constructor.name, Entry::Constructor(tags[0], None));
        Ok(())
    }

    pub(super) fn constrain(
        &mut self,
        module: Module,
        outline: &Outline,
        span: Span,
    ) -> Resolved<Module> {
        let parts = match (&module, outline) {
            (Module::Functor(functor), Outline::Functor(result)) => {
                return Ok(constrain_result(functor, result));
            }
            (Module::Structure(_) | Module::Opaque(..), Outline::Parts(parts)) => parts,
            _ => return Ok(module),
        };
        let shown = Table::default();
        for (space, name, part) in parts {
            let found = match (&module, part) {
                (Module::Structure(table), _) => table.find(*space, name),
                (Module::Opaque(holder, prefix), Part::Value | Part::Offered) => Some(
                    Entry::Value(self.member(holder.clone(), &format!("{prefix}{name}")), 0),
                ),
                (Module::Opaque(holder, prefix), Part::Module(_)) => Some(Entry::Module(
                    Module::Opaque(holder.clone(), format!("{prefix}{name}.").into()),
                )),
                _ => None,
            };
            let entry = match (found, part) {
                (Some(Entry::Module(inner)), Part::Module(outline)) => {
                    Entry::Module(with_stack(|| self.constrain(inner, outline, span))?)
                }
                (Some(entry), _) => entry,
                (None, Part::Declared(entry)) => entry.clone(),
                (None, Part::Value) => {
                    return Err(Problem::new(
                        span,
                        format!("this module has no `{name}`, which its signature asks for"),
                    ));
                }
                (None, _) => continue,
            };
            shown.add(*space, name.clone(), entry);
        }
        Ok(Module::Structure(shown.into()))
    }
}

/// A functor like `functor`, whose result has a signature.
fn constrain_result(functor: &Functor, signature: &Entry) -> Module {
    const NAME: &str = "%result";
    let (mut scope, span) = (functor.scope.inner(Layer::TopLevel), functor.body.span);
    scope.add(Space::Signature, NAME.into(), signature.clone());
    let named = ModuleType::Path(crate::ocaml::syntax::ast::Path::local(NAME, span));
    let body = ModuleExpr {
        kind: ModuleKind::Constraint(functor.body.clone(), named).into(),
        span,
    };
    Module::Functor(
        Functor {
            parameter: functor.parameter.clone(),
            body,
            scope,
            in_library: functor.in_library,
        }
        .into(),
    )
}
