//! Definitions, at the top level, in modules and in blocks.

use super::scope::{Entry, Space, Table, Value};
use super::{Candidate, Compiler, Level, Resolved};
use crate::language::VariableId;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::syntax::ast::{self, Binding, ExprKind, Item, ItemKind, Name, PatternKind};
use crate::ocaml::syntax::unsupported;
use crate::ocaml::term::{Form, Pattern, Statement, Term};
use crate::ocaml::value::{Constant, MATCH_FAILURE, REF};
use crate::source::{Problem, Span, with_stack};

/// The name under which a typed expression's value is kept.
const RESULT: &str = "%result";

/// Whether a name is one that the resolver made up. No program can write one.
pub fn is_hidden(name: &str) -> bool {
    name.strip_prefix('%')
        .is_some_and(|rest| rest.starts_with(char::is_alphabetic))
}

/// What the toplevel would say that a phrase defined.
pub fn announce(exports: &Table) -> Vec<(String, Option<Value>)> {
    let line = |(space, name, entry): (Space, Name, Entry)| match (space, entry) {
        (_, Entry::Value(value, _)) if &*name == RESULT => Some(("-".to_owned(), Some(value))),
        _ if is_hidden(&name) => None,
        (_, Entry::Value(value, _)) => Some((name.to_string(), Some(value))),
        (Space::Type, _) => Some((format!("type {name}"), None)),
        (Space::Exception, _) => Some((format!("exception {name}"), None)),
        (Space::Module, _) => Some((format!("module {name}"), None)),
        (Space::Signature, _) => Some((format!("module type {name}"), None)),
        (Space::Class, _) => Some((format!("class {name}"), None)),
        _ => None,
    };
    exports.rows().filter_map(line).collect()
}

fn bound_name(binding: &Binding) -> Option<&Name> {
    if let PatternKind::Name(name) = &*binding.pattern.kind {
        Some(name)
    } else {
        None
    }
}

fn is_function(binding: &Binding) -> bool {
    bound_name(binding).is_some() && matches!(*binding.value.kind, ExprKind::Function(..))
}

impl Compiler {
    /// An item typed at the prompt, where an expression's value is shown.
    pub(super) fn typed_item(&mut self, item: &Item) -> Resolved {
        let value = match &item.kind {
            ItemKind::Expr(value) => value,
            ItemKind::Let { bindings, .. } if matches!(&bindings[..], [only] if matches!(*only.pattern.kind, PatternKind::Any)) => {
                &bindings[0].value
            }
            _ => return self.item(item),
        };
        let pattern = ast::Pattern::name(RESULT, item.span);
        self.definitions_of(
            false,
            &[Binding {
                pattern,
                value: value.clone(),
                span: item.span,
            }],
            item.span,
        )
    }

    pub(super) fn item(&mut self, item: &Item) -> Resolved {
        let span = item.span;
        match &item.kind {
            ItemKind::Let {
                recursive,
                bindings,
            } => return self.definitions_of(*recursive, bindings, span),
            ItemKind::Expr(value) => {
                let term = self.expression(value)?;
                self.context.statements.push(Statement::Do(term));
                return self.end_definition(span).map(drop);
            }
            ItemKind::External(name, primitive) => self.external(name, primitive, span)?,
            ItemKind::Types(declarations) => declarations
                .iter()
                .try_for_each(|it| self.declare_type(it))?,
            ItemKind::Extensions(extensions) => extensions
                .iter()
                .try_for_each(|it| self.declare_extension(it))?,
            ItemKind::Module(name, module) => {
                let module = with_stack(|| self.module(module, name))?;
                self.define(Space::Module, name.clone(), Entry::Module(module));
            }
            ItemKind::RecursiveModules(modules) => self.recursive_modules(modules, span)?,
            ItemKind::ModuleType(name, signature) => {
                let entry = Entry::Signature(
                    signature.clone(),
                    self.context.scope.clone(),
                    self.context.in_library,
                );
                self.define(Space::Signature, name.clone(), entry);
            }
            ItemKind::Open(module) => {
                let table = self.contents(module)?;
                self.context.scope.open(table);
            }
            ItemKind::Include(module) => self
                .contents(module)?
                .rows()
                .for_each(|(space, name, entry)| self.define(space, name, entry)),
            ItemKind::Classes(classes) => self.classes(classes, span)?,
            ItemKind::Directive(name, argument) => {
                self.directive(name, argument.as_deref(), span)?
            }
            ItemKind::Instance { object, variables } => {
                let holder = self.value(&ast::Path::local(object.clone(), span))?;
                for name in variables {
                    let member =
                        self.member(holder.clone(), &super::classes::variable_member(name));
                    self.define(Space::Value, name.clone(), Entry::Value(member, 0));
                }
            }
        }
        if self.context.level == Level::Local {
            self.note_scope();
        }
        Ok(())
    }

    /// At the top level, makes one definition of the statements so far. Gives the progress at which it is made.
    pub(super) fn end_definition(&mut self, span: Span) -> Resolved<u32> {
        match self.context.level {
            Level::Local => return Ok(0),
            Level::Constant if self.context.statements.is_empty() => {
                return Ok(if self.context.functions.is_empty() {
                    0
                } else {
                    self.progress()
                });
            }
            Level::Constant => {
                return Err(Problem::new(
                    span,
                    "internal error: a library definition is not a constant",
                ));
            }
            Level::Top => self.definition_scopes.push(self.context.scope.clone()),
        }
        let statements = std::mem::take(&mut self.context.statements);
        let scope = Statement::Scope(self.scope_id());
        self.definitions.extend([
            scope,
            Statement::Item {
                statements,
                progress: self.progress(),
                span,
            },
        ]);
        Ok(self.progress())
    }

    /// What a variable that has just been bound is to later code. At the top level it moves to a register.
    pub(super) fn publish(&mut self, variable: VariableId, span: Span) -> Value {
        if self.context.level == Level::Local {
            return Value::Local(variable);
        }
        let register = self.program.add_global();
        self.context
            .statements
            .push(Statement::Define(register, Term::local(variable, span)));
        Value::Global(register)
    }

    /// Keeps the value of a term under no name of the user's.
    pub(super) fn hold(&mut self, term: Term) -> Resolved<Value> {
        let (variable, span) = (self.variable("%held"), term.span);
        self.context
            .statements
            .push(Statement::bind(variable, term));
        let value = self.publish(variable, span);
        self.end_definition(span).map(|_| value)
    }

    pub(super) fn definitions_of(
        &mut self,
        recursive: bool,
        bindings: &[Binding],
        span: Span,
    ) -> Resolved {
        let mut bound = super::patterns::Bound::default();
        let mut values = Vec::new();
        if recursive {
            values = self.recursive_definitions(bindings)?;
        } else {
            bindings
                .iter()
                .try_for_each(|binding| self.definition(binding, &mut bound, &mut values))?;
        }
        values.extend(
            bound
                .variables
                .iter()
                .map(|(name, variable)| (name.clone(), self.publish(*variable, span))),
        );
        let ready_at = self.end_definition(span)?;
        self.define_values(values, &bound, ready_at)?;
        if self.context.level == Level::Local {
            self.note_scope();
        }
        Ok(())
    }

    /// Brings values into scope, and the modules that a pattern unpacked from some of them.
    pub(super) fn define_values(
        &mut self,
        values: Vec<(Name, Value)>,
        bound: &super::patterns::Bound,
        ready_at: u32,
    ) -> Resolved {
        for (name, value) in values {
            match bound.modules.iter().find(|(holder, ..)| *holder == name) {
                Some((_, module_name, signature)) => {
                    let module = self.unpacked(value, signature.as_ref())?;
                    self.define(Space::Module, module_name.clone(), Entry::Module(module));
                }
                None => self.define(Space::Value, name, Entry::Value(value, ready_at)),
            }
        }
        Ok(())
    }

    fn definition(
        &mut self,
        binding: &Binding,
        bound: &mut super::patterns::Bound,
        values: &mut Vec<(Name, Value)>,
    ) -> Resolved {
        let Binding {
            pattern,
            value,
            span,
        } = binding;
        let (name, level) = (bound_name(binding), self.context.level);
        let in_structure = self.context.exports.is_some();
        let step =
            Some(Statement::Step(*span, is_function(binding))).filter(|_| level != Level::Constant);
        let term = match (name, &*value.kind) {
            // In a structure, another name for a value is that very value, so that it stays a constant or a primitive.
            (Some(name), ExprKind::Name(path))
                if in_structure && !matches!(self.value(path)?, Value::Member(..)) =>
            {
                values.push((name.clone(), self.value(path)?));
                self.context.statements.extend(step);
                return Ok(());
            }
            (Some(name), ExprKind::Function(..)) if level != Level::Local => {
                let id = self.declare_function(value, Some(name));
                self.define_function(id, value, &[])?;
                Term::constant(Constant::Function(id).word(), value.span)
            }
            _ => self.named_expression(value, name)?,
        };
        self.context.statements.extend(step);
        if let (Some(name), Some(word), false) = (name, term.as_constant(), level == Level::Local) {
            values.push((name.clone(), Value::Constant(word)));
            return Ok(());
        }
        let pattern = self.pattern(pattern, bound)?;
        if let (Pattern::Bind(variable, _), Form::Make(REF, _), Some(_), false) =
            (&pattern, &*term.form, name, in_structure)
        {
            let candidate = Candidate {
                escapes: 0,
                handlers: self.context.handlers,
                closures: self.closures_made,
            };
            self.candidates.insert(*variable, candidate);
        }
        let failure = self.located_exception(
            MATCH_FAILURE,
            if level == Level::Local {
                *span
            } else {
                binding.pattern.span
            },
        );
        self.context.statements.push(Statement::Bind {
            pattern,
            value: term,
            failure,
            span: *span,
        });
        Ok(())
    }

    fn recursive_definitions(&mut self, bindings: &[Binding]) -> Resolved<Vec<(Name, Value)>> {
        let only_names = |binding| {
            bound_name(binding).cloned().ok_or_else(|| {
                Problem::new(binding.pattern.span, "`let rec` can only define names")
            })
        };
        let names = bindings
            .iter()
            .map(only_names)
            .collect::<Resolved<Vec<_>>>()?;
        let (span, functions_only) = (bindings[0].span, bindings.iter().all(is_function));
        let constant = functions_only && self.context.level != Level::Local;
        let functions: Vec<_> = bindings
            .iter()
            .map(|it| is_function(it).then(|| self.declare_function(&it.value, bound_name(it))))
            .collect();
        let variables: Vec<_> = names
            .iter()
            .filter(|_| !constant)
            .map(|name| self.variable(name.clone()))
            .collect();
        let values: Vec<_> = match constant {
            true => functions
                .iter()
                .flatten()
                .map(|&id| Value::Constant(Constant::Function(id).word()))
                .collect(),
            false => variables
                .iter()
                .map(|&variable| Value::Local(variable))
                .collect(),
        };

        let inner = self.context.scope.inner(if constant {
            super::Layer::TopLevel
        } else {
            super::Layer::Local
        });
        let outer = std::mem::replace(&mut self.context.scope, inner);
        names.iter().zip(&values).for_each(|(name, value)| {
            self.context
                .scope
                .add(Space::Value, name.clone(), Entry::Value(value.clone(), 0))
        });
        let mut terms = Vec::new();
        for (index, (binding, function)) in bindings.iter().zip(&functions).enumerate() {
            terms.push(match *function {
                Some(id) => {
                    let function = &mut self.program.functions[id as usize];
                    (function.own, function.has_closure) =
                        (variables.get(index).copied(), !constant);
                    self.define_function(id, &binding.value, &variables)?
                }
                None => self.named_expression(&binding.value, Some(&names[index]))?,
            });
        }
        self.context.scope = outer;

        if self.context.level != Level::Constant {
            self.context
                .statements
                .push(Statement::Step(span, functions_only));
        }
        if constant {
            return Ok(names.into_iter().zip(values).collect());
        }
        self.context.statements.push(Statement::Recursive(
            variables.iter().copied().zip(terms).collect(),
        ));
        Ok(names
            .into_iter()
            .zip(variables)
            .map(|(name, variable)| (name, self.publish(variable, span)))
            .collect())
    }

    fn external(&mut self, name: &Name, primitive: &str, span: Span) -> Resolved {
        // The machine's own names are for the library. Of OCaml's, `%identity` would let a program see representations.
        let allowed =
            self.context.in_library || (primitive.starts_with('%') && primitive != "%identity");
        let Some(primitive) = Primitive::named(primitive).filter(|_| allowed) else {
            return Err(unsupported(
                span,
                &format!("the external function \"{primitive}\""),
            ));
        };
        let function = self.primitive_function(primitive, name, span)?;
        self.define(
            Space::Value,
            name.clone(),
            Entry::Value(Value::Primitive(primitive, function), 0),
        );
        Ok(())
    }
}
