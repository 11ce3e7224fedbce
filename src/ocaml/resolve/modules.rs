//! Modules exist only while compiling: a functor's body is resolved anew for each application. A packed module is
//! the exception, and is a cell of named values.

use super::names::CONTENTS_FIELD;
use super::scope::{Entry, Functor, Layer, Module, Space, Table, Value};
use super::signatures::{Outline, Part};
use super::{Compiler, Level, Resolved};
use crate::engine::Word;
use crate::ocaml::syntax::ast::{Item, ModuleExpr, ModuleKind, ModuleType, Name};
use crate::ocaml::syntax::unsupported;
use crate::ocaml::term::{Form, Statement, Term};
use crate::ocaml::value::{Kind, REF, UNIT};
use crate::source::{Problem, Span, with_stack};
use std::rc::Rc;

/// Functors that apply functors can multiply the code without end, and no real program comes near this.
const MOST_INSTRUCTIONS: usize = 8 << 20;

/// Whether using a module needs a variable of the function that it is in.
fn is_local(module: &Module) -> bool {
    match module {
        Module::Structure(table) => table.rows().any(|(_, _, entry)| match entry {
            Entry::Value(Value::Local(_) | Value::Member(..), _)
            | Entry::Constructor(_, Some(_)) => true,
            Entry::Module(inner) => with_stack(|| is_local(&inner)),
            _ => false,
        }),
        Module::Functor(_) | Module::Opaque(..) => true,
    }
}

impl Compiler {
    /// `name` is what the module is being called, for the names of its functions and exceptions.
    pub(super) fn module(&mut self, module: &ModuleExpr, name: &str) -> Resolved<Module> {
        match &*module.kind {
            ModuleKind::Path(path) => self.module_at(
                &[&path.modules[..], std::slice::from_ref(&path.name)].concat(),
                path.span,
            ),
            ModuleKind::Structure(items) => self.structure(items, name),
            ModuleKind::Functor(parameter, body) => {
                let (scope, in_library) = (self.context.scope.clone(), self.context.in_library);
                Ok(Module::Functor(
                    Functor {
                        parameter: parameter.clone(),
                        body: body.clone(),
                        scope,
                        in_library,
                    }
                    .into(),
                ))
            }
            ModuleKind::Apply(functor, argument) => {
                let Module::Functor(callee) = with_stack(|| self.module(functor, name))? else {
                    return Err(Problem::new(
                        functor.span,
                        "this module is not a functor, so it cannot be applied",
                    ));
                };
                let argument = argument
                    .as_ref()
                    .map(|argument| with_stack(|| self.module(argument, "")))
                    .transpose()?;
                self.apply_functor(&callee, argument, name, module.span)
            }
            ModuleKind::Constraint(inner, signature) => {
                let (inner, outline) = (
                    with_stack(|| self.module(inner, name))?,
                    self.outline(signature)?,
                );
                self.constrain(inner, &outline, module.span)
            }
            ModuleKind::Unpack(value, signature) => {
                let holder = self.expression(value).and_then(|term| self.hold(term))?;
                self.unpacked(holder, signature.as_ref())
            }
        }
    }

    pub(super) fn structure(&mut self, items: &[Item], name: &str) -> Resolved<Module> {
        let (context, exports) = (&mut self.context, Rc::new(Table::default()));
        let inner = context.scope.inner(if context.level == Level::Local {
            Layer::Local
        } else {
            Layer::TopLevel
        });
        let path = format!(
            "{}{name}{}",
            context.module_path,
            if name.is_empty() { "" } else { "." }
        );
        let outer = (
            std::mem::replace(&mut context.scope, inner),
            context.exports.replace(exports.clone()),
            std::mem::replace(&mut context.module_path, path),
        );
        items.iter().try_for_each(|item| self.item(item))?;
        (
            self.context.scope,
            self.context.exports,
            self.context.module_path,
        ) = outer;
        Ok(Module::Structure(exports))
    }

    fn apply_functor(
        &mut self,
        functor: &Functor,
        argument: Option<Module>,
        name: &str,
        span: Span,
    ) -> Resolved<Module> {
        if self.program.code.len() + self.scopes.len() > MOST_INSTRUCTIONS {
            return Err(Problem::new(
                span,
                "applying functors has made the program larger than the limit of 8 million instructions",
            ));
        }
        let constant = functor.in_library
            && (self.context.level != Level::Local || !argument.as_ref().is_some_and(is_local));
        let context = &mut self.context;
        let level = if constant {
            Level::Constant
        } else {
            context.level
        };
        let statements = constant.then(|| std::mem::take(&mut context.statements));
        let outer = (
            std::mem::replace(&mut context.scope, functor.scope.inner(Layer::TopLevel)),
            std::mem::replace(&mut context.in_library, functor.in_library),
            std::mem::replace(&mut context.level, level),
        );
        if let (Some((parameter, signature)), Some(argument)) = (&functor.parameter, argument) {
            let outline = self.outline(signature)?;
            let argument = self.constrain(argument, &outline, span)?;
            self.context
                .scope
                .add(Space::Module, parameter.clone(), Entry::Module(argument));
        }
        let module = with_stack(|| self.module(&functor.body, name))?;
        (
            self.context.scope,
            self.context.in_library,
            self.context.level,
        ) = outer;
        statements
            .into_iter()
            .for_each(|statements| self.context.statements = statements);
        Ok(module)
    }

    /// What `open` and `include` bring into scope.
    pub(super) fn contents(&mut self, module: &ModuleExpr) -> Resolved<Rc<Table>> {
        match with_stack(|| self.module(module, ""))? {
            Module::Structure(table) => Ok(if self.context.in_library {
                table
            } else {
                table.without_private()
            }),
            Module::Functor(_) => Err(Problem::new(
                module.span,
                "this is a functor; apply it first",
            )),
            Module::Opaque(..) => Err(unsupported(
                module.span,
                "opening a first-class module whose signature is not written",
            )
            .help("add it where the module is unpacked, as in `(module M : S)`")),
        }
    }

    pub(super) fn unpacked(
        &mut self,
        holder: Value,
        signature: Option<&ModuleType>,
    ) -> Resolved<Module> {
        let outline = signature.map_or(Ok(Outline::Any), |signature| self.outline(signature))?;
        self.constrain(Module::Opaque(holder, "".into()), &outline, Span::default())
    }

    pub(super) fn pack(
        &mut self,
        module: &ModuleExpr,
        signature: Option<&ModuleType>,
        span: Span,
    ) -> Resolved<Term> {
        let (module, outline) = (
            self.module(module, "")?,
            signature.map_or(Ok(Outline::Any), |it| self.outline(it))?,
        );
        let mut pending = match self.constrain(module, &outline, span)? {
            Module::Opaque(holder, prefix) if prefix.is_empty() => {
                return Ok(self.value_term(&holder, span));
            }
            module => vec![(String::new(), module)],
        };
        let mut members: Vec<(u32, Value)> = Vec::new();
        while let Some((prefix, module)) = pending.pop() {
            let Module::Structure(table) = module else {
                return Err(unsupported(span, "a functor inside a first-class module"));
            };
            for (_, name, entry) in table.without_private().rows() {
                match entry {
                    Entry::Value(value, _) => {
                        let name = self.program.names.number(&format!("{prefix}{name}").into());
                        members.retain(|&(earlier, _)| earlier != name);
                        members.push((name, value));
                    }
                    Entry::Module(Module::Functor(_)) if matches!(outline, Outline::Any) => {}
                    Entry::Module(inner) => pending.push((format!("{prefix}{name}."), inner)),
                    _ => {}
                }
            }
        }
        let fields = members.iter().flat_map(|(name, value)| {
            [
                Term::constant(Word::int((*name).into()), span),
                self.value_term(value, span),
            ]
        });
        Ok(Term::new(
            Form::Make(Kind::Members.tag(1), fields.collect()),
            span,
        ))
    }

    /// Each module is first known by its signature alone, with a `ref` for each value that is set once it is made.
    pub(super) fn recursive_modules(
        &mut self,
        modules: &[(Name, ModuleType, ModuleExpr)],
        span: Span,
    ) -> Resolved {
        let undefined = self
            .runtime("_undefined_recursive_module", span)
            .map(|it| self.value_term(&it, span))?;
        let mut stand_ins = Vec::new();
        for (name, signature, _) in modules {
            let outline = self.outline(signature)?;
            let stand_in = self.stand_in(&outline, undefined.as_constant().unwrap_or(UNIT));
            self.context
                .scope
                .add(Space::Module, name.clone(), Entry::Module(stand_in.clone()));
            stand_ins.push((outline, stand_in));
        }
        for ((name, _, body), (outline, stand_in)) in modules.iter().zip(stand_ins) {
            let module = self
                .module(body, name)
                .and_then(|module| self.constrain(module, &outline, body.span))?;
            self.fill(
                &stand_in,
                &module,
                Span {
                    start: body.span.end,
                    ..body.span
                },
            );
            self.end_definition(span)?;
            self.define(Space::Module, name.clone(), Entry::Module(module));
        }
        Ok(())
    }

    fn stand_in(&mut self, outline: &Outline, undefined: Word) -> Module {
        let table = Table::default();
        for (space, name, part) in outline.parts() {
            let entry = match part {
                Part::Value | Part::Offered => {
                    Entry::Value(Value::Forward(self.program.add_static(REF, [undefined])), 0)
                }
                Part::Module(inner) => {
                    Entry::Module(with_stack(|| self.stand_in(inner, undefined)))
                }
                Part::Declared(entry) => entry.clone(),
            };
            table.add(*space, name.clone(), entry);
        }
        Module::Structure(table.into())
    }

    fn fill(&mut self, stand_in: &Module, module: &Module, span: Span) {
        let (Module::Structure(stand_in), Module::Structure(table)) = (stand_in, module) else {
            return;
        };
        for (space, name, entry) in stand_in.rows() {
            match (entry, table.find(space, &name)) {
                (Entry::Value(Value::Forward(cell), _), Some(Entry::Value(value, _))) => {
                    let set = Form::SetField(
                        Term::constant(cell, span),
                        CONTENTS_FIELD,
                        self.value_term(&value, span),
                    );
                    self.context
                        .statements
                        .push(Statement::Do(Term::new(set, span)));
                }
                (Entry::Module(inner), Some(Entry::Module(made))) => {
                    with_stack(|| self.fill(&inner, &made, span))
                }
                _ => {}
            }
        }
    }
}
