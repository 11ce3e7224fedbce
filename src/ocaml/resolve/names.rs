//! Looking up paths, and saying what was probably meant when one is not there.

use super::scope::{Entry, Module, Space, Value};
use super::{Compiler, Resolved};
use crate::engine::Word;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::syntax::ast::{Name, Path};
use crate::ocaml::term::{FieldName, Form, Term};
use crate::ocaml::value::CONTENTS;
use crate::source::{Problem, Span, nearest};

pub const CONTENTS_FIELD: FieldName = FieldName {
    name: CONTENTS,
    shape: 0,
};

impl Space {
    fn noun(self) -> &'static str {
        match self {
            Space::Value => "value",
            Space::Constructor | Space::Exception => "constructor",
            Space::Field => "record field",
            Space::Type => "type",
            Space::Module => "module",
            Space::Signature => "module type",
            Space::Class => "class",
        }
    }
}

impl Compiler {
    fn find_unqualified(&self, space: Space, name: &str) -> Option<Entry> {
        let later = self.query.iter().flat_map(|query| &query.later_scopes);
        std::iter::once(&self.context.scope)
            .chain(later)
            .find_map(|scope| scope.find(space, name))
    }

    /// The module that a run of module names leads to.
    pub(super) fn module_at(&mut self, names: &[Name], span: Span) -> Resolved<Module> {
        let (last, outer) = names.split_last().expect("a module path has a name");
        let path = Path {
            modules: outer.to_vec(),
            name: last.clone(),
            span,
        };
        match self.find(Space::Module, &path)? {
            Some(Entry::Module(module)) => Ok(module),
            _ => Err(self.unbound(Space::Module, &path)),
        }
    }

    /// `None` if the last name is not there. A missing module on the way is an error.
    pub(super) fn find(&mut self, space: Space, path: &Path) -> Resolved<Option<Entry>> {
        if path.modules.is_empty() {
            return match self.find_unqualified(space, &path.name) {
                None if space == Space::Module => Ok(self
                    .outside_module(&path.name, path.span)?
                    .map(Entry::Module)),
                found => Ok(found),
            };
        }
        Ok(match (self.module_at(&path.modules, path.span)?, space) {
            (Module::Structure(table), Space::Module) if self.is_standard_library(&table) => table
                .find(space, &path.name)
                .or(self.library_module(&path.name)?.map(Entry::Module)),
            (Module::Structure(table), _) => table.find(space, &path.name),
            (Module::Opaque(holder, prefix), Space::Module) => Some(Entry::Module(Module::Opaque(
                holder,
                format!("{prefix}{}.", path.name).into(),
            ))),
            (Module::Opaque(holder, prefix), Space::Value) => Some(Entry::Value(
                self.member(holder, &format!("{prefix}{}", path.name)),
                0,
            )),
            (Module::Opaque(..), _) => None,
            (Module::Functor(_), _) => {
                return Err(Problem::new(
                    path.span,
                    format!("`{}` is a functor; apply it first", path.modules.join(".")),
                ));
            }
        })
    }

    pub(super) fn member(&mut self, holder: Value, name: &str) -> Value {
        Value::Member(holder.into(), self.program.names.number(&name.into()))
    }

    /// The names that a path with these modules could end in.
    pub(super) fn names_in(&mut self, space: Space, modules: &[Name]) -> Vec<Name> {
        let rows: Vec<_> = match modules {
            [] => {
                let later = self.query.iter().flat_map(|query| &query.later_scopes);
                std::iter::once(&self.context.scope)
                    .chain(later)
                    .flat_map(|scope| scope.rows(|_| true))
                    .collect()
            }
            _ => match self.module_at(modules, Span::default()) {
                Ok(Module::Structure(table)) => table.without_private().rows().collect(),
                _ => Vec::new(),
            },
        };
        let library =
            super::files::library_names().filter(|_| space == Space::Module && modules.is_empty());
        let named = rows
            .into_iter()
            .filter(|(each, name, _)| *each == space && !super::is_hidden(name));
        named
            .map(|(_, name, _)| name)
            .chain(library.map(Name::from))
            .collect()
    }

    pub(super) fn unbound(&mut self, space: Space, path: &Path) -> Problem {
        if space == Space::Module && super::files::is_foreign(&path.name) {
            return crate::ocaml::syntax::unsupported(
                path.span,
                &format!("the module `{}`", path.name),
            );
        }
        let known = self.names_in(space, &path.modules);
        if matches!(&path.modules[..], [module] if super::files::is_partial(module))
            && nearest(&path.name, known.iter().map(|name| &**name)).is_none()
        {
            return crate::ocaml::syntax::unsupported(path.span, &format!("`{path}`"));
        }
        let problem = Problem::unbound(
            path.span,
            space.noun(),
            &path.to_string(),
            known.iter().map(|name| &**name),
        );
        let inside_itself = self.context.functions.iter().any(|&id| {
            self.program.functions[id as usize]
                .name
                .as_deref()
                .is_some_and(|name| name.rsplit('.').next() == Some(&path.name))
        });
        if inside_itself && space == Space::Value {
            problem.help("a function that calls itself needs `let rec`")
        } else {
            problem
        }
    }

    pub(super) fn value(&mut self, path: &Path) -> Resolved<Value> {
        let Some(Entry::Value(value, ready_at)) = self.find(Space::Value, path)? else {
            return self
                .source_constant(&path.to_string(), path.span)
                .map(Value::Constant)
                .ok_or_else(|| self.unbound(Space::Value, path));
        };
        self.has_exit_work |= &*path.name == "at_exit" && !self.context.in_library;
        if let Some(query) = self
            .query
            .as_mut()
            .filter(|query| query.ready_at < ready_at)
        {
            (query.ready_at, query.latest_name) = (ready_at, path.to_string());
        }
        Ok(value)
    }

    pub(super) fn value_term(&mut self, value: &Value, span: Span) -> Term {
        let form = match value {
            Value::Local(variable) => {
                self.mention(*variable);
                Form::Local(*variable)
            }
            Value::Global(register) => Form::Global(*register),
            Value::Constant(word) | Value::Primitive(_, word) => Form::Constant(*word),
            Value::Member(holder, name) => {
                Form::Primitive(Primitive::PartGet, self.member_place(holder, *name, span))
            }
            Value::Forward(cell) => Form::Field(Term::constant(*cell, span), CONTENTS_FIELD),
        };
        Term::new(form, span)
    }

    /// The object, and the index in it of a member.
    pub(super) fn member_place(&mut self, holder: &Value, name: u32, span: Span) -> Vec<Term> {
        let operands = [
            self.value_term(holder, span),
            Term::constant(Word::int(name.into()), span),
        ];
        vec![
            self.value_term(holder, span),
            Term::primitive(Primitive::MemberIndex, operands, span),
        ]
    }

    /// Notes a use of a variable: every function between its owner and here must capture it.
    pub(super) fn mention(&mut self, variable: crate::language::VariableId) {
        let owner = self.program.variable(variable).owner;
        if let Some(candidate) = self.candidates.get_mut(&variable) {
            candidate.escapes += 1;
        }
        for &id in self
            .context
            .functions
            .iter()
            .rev()
            .take_while(|&&id| id != owner)
        {
            let function = &mut self.program.functions[id as usize];
            if function.own == Some(variable) || function.captures.contains(&variable) {
                break;
            }
            function.captures.push(variable);
        }
    }

    /// Notes that the mention of `record` only reads or assigns its contents.
    pub(super) fn accessed(&mut self, record: &Term, assigns: bool) {
        let Form::Local(variable) = *record.form else {
            return;
        };
        let at_home = self.program.variable(variable).owner == self.current_function();
        // A handler restores the slots as they were at its `try`, which would undo an assignment.
        let safe = |candidate: &&mut super::Candidate| {
            at_home && (!assigns || candidate.handlers == self.context.handlers)
        };
        if let Some(candidate) = self.candidates.get_mut(&variable).filter(safe) {
            candidate.escapes -= 1;
        }
    }

    pub(super) fn field_name(&mut self, path: &Path) -> Resolved<FieldName> {
        let name = self.program.names.number(&path.name);
        let shape = match self.find(Space::Field, path)? {
            Some(Entry::Shape(shape)) => Some(shape),
            _ => self.program.types.shapes_with(name).next(),
        };
        shape
            .map(|shape| FieldName { name, shape })
            .ok_or_else(|| self.unbound(Space::Field, path))
    }
}
