//! Where in the program lowering is, and the bookkeeping that goes with that: scopes, variables, captures and blocks.

use super::term::{Form, Pattern, Statement, Term};
use super::{Instance, Location, Lowered, Lowerer, Place, ScopeAt};
use crate::language::VariableId;
use crate::ocaml::elaborate::Scope;
use crate::ocaml::elaborate::tree::BindingId;
use crate::ocaml::program::{FunctionId, ScopeId};
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::Name;
use crate::source::{Origin, Problem, Span};

/// What a definition becomes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Level {
    /// A step of the top level, and a register.
    #[default]
    Top,
    /// A constant, with no code to run. The standard library is all of this kind, so loading it leaves the tocks alone.
    Constant,
    /// A slot of the current function.
    Local,
}

/// A `ref` that can live in a slot unless something is seen to need the object.
pub struct Candidate {
    /// Mentions of it that are not reads or assignments.
    escapes: i32,
    handlers: u32,
    closures: u64,
}

/// The part of the context that an inner construct changes, and that is put back after it.
#[derive(Clone)]
pub struct Setting {
    pub at: ScopeAt,
    pub level: Level,
    pub origin: Origin,
    pub unit: Option<UnitId>,
    /// Definitions here are members of a module, and not statements of a block.
    pub in_structure: bool,
    /// `A.B.`, inside those modules of the unit.
    pub module_path: Name,
    /// The module path as exceptions' names have it, which includes a functor's parameter. `None` inside an expression.
    pub exception_path: Option<Name>,
    /// The `try` bodies around here.
    pub handlers: u32,
}

impl Default for Setting {
    fn default() -> Setting {
        Setting {
            at: ScopeAt::default(),
            level: Level::Top,
            origin: Origin::Typed,
            unit: None,
            in_structure: true,
            module_path: "".into(),
            exception_path: Some("".into()),
            handlers: 0,
        }
    }
}

#[derive(Default)]
pub struct Context {
    pub setting: Setting,
    /// The functions being lowered, outermost first.
    pub functions: Vec<FunctionId>,
    /// The statements of the innermost block so far.
    pub statements: Vec<Statement>,
}

impl Lowerer<'_> {
    pub(super) fn setting(&self) -> &Setting {
        &self.context.setting
    }

    pub(super) fn in_standard_library(&self) -> bool {
        self.setting().origin.is_standard_library()
    }

    /// Does `work` under another setting.
    pub(super) fn with_setting<T>(
        &mut self,
        setting: Setting,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.context.setting, setting);
        let result = work(self);
        self.context.setting = outer;
        result
    }

    /// Does `work` somewhere else altogether.
    pub(super) fn with_context<T>(
        &mut self,
        context: Context,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = work(self);
        self.context = outer;
        result
    }

    pub(super) fn with_function<T>(
        &mut self,
        function: FunctionId,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.context.functions.push(function);
        let result = work(self);
        self.context.functions.pop();
        result
    }

    /// Does `work`, and gives the statements that it adds.
    pub(super) fn gathering<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> T,
    ) -> (Vec<Statement>, T) {
        let outer = std::mem::take(&mut self.context.statements);
        let result = work(self);
        let mut statements = std::mem::replace(&mut self.context.statements, outer);
        statements.shrink_to_fit();
        (statements, result)
    }

    /// Lowers the statements that `fill` adds and the term that it gives, in a local scope of their own.
    pub(super) fn block(
        &mut self,
        span: Span,
        fill: impl FnOnce(&mut Self) -> Lowered<Term>,
    ) -> Lowered<Term> {
        let setting = Setting {
            level: Level::Local,
            in_structure: false,
            exception_path: None,
            ..self.setting().clone()
        };
        let (statements, last) = self.gathering(|lowerer| lowerer.with_setting(setting, fill));
        let last = last?;
        self.unbox(&statements);
        Ok(if statements.is_empty() {
            last
        } else {
            Term::new(Form::Block(statements, last), span)
        })
    }

    pub(super) fn push(&mut self, statement: Statement) {
        self.context.statements.push(statement);
    }

    /// The number of the current scope.
    pub(super) fn scope_id(&mut self) -> ScopeId {
        let at = &self.context.setting.at;
        let scopes = &mut self.layout.scopes;
        if !scopes
            .last()
            .is_some_and(|last| last.scope.is_same(&at.scope) && last.instance == at.instance)
        {
            scopes.push(at.clone());
        }
        ScopeId(scopes.len() as u32 - 1)
    }

    pub(super) fn set_scope(&mut self, scope: &Scope) {
        self.context.setting.at.scope = scope.clone();
    }

    /// Goes on to a scope, and inside a function tells the generator so.
    pub(super) fn enter_scope(&mut self, scope: &Scope) {
        self.set_scope(scope);
        if self.setting().level == Level::Local {
            let id = self.scope_id();
            self.push(Statement::Scope(id));
        }
    }

    pub(super) fn new_instance(&mut self, outer: Instance) -> Instance {
        self.layout.outer_instances.push(outer);
        Instance(self.layout.outer_instances.len() as u32)
    }

    pub(super) fn locate(&mut self, binding: BindingId, location: Location) {
        self.layout
            .locations
            .insert((self.context.setting.at.instance, binding), location);
    }

    pub(super) fn current_function(&self) -> FunctionId {
        self.context
            .functions
            .last()
            .copied()
            .unwrap_or(FunctionId::NONE)
    }

    /// A variable of the current function. One with no name is never shown, and is kept only while it is live.
    pub(super) fn variable(&mut self, name: impl Into<Name>) -> VariableId {
        self.program
            .add_variable(name.into(), self.current_function(), None)
    }

    /// Gives a binding a variable of the current function.
    pub(super) fn bind_locally(&mut self, binding: BindingId) -> VariableId {
        let source = self.environment.binding(binding);
        let span = source.span;
        let variable = self.variable(source.name.clone());
        self.program.variables[variable.0 as usize].span = span;
        self.locate(binding, Location::at(Place::Local(variable)));
        variable
    }

    /// Notes a use of a variable: every function between its owner and here must capture it.
    pub(super) fn mention(&mut self, variable: VariableId) {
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
            let function = &mut self.program.functions[id];
            if function.own == Some(variable) || function.captures.contains(&variable) {
                break;
            }
            function.captures.push(variable);
        }
    }

    /// Notes that a variable holds a fresh `ref`.
    pub(super) fn propose_unboxing(&mut self, variable: VariableId) {
        self.candidates.insert(
            variable,
            Candidate {
                escapes: 0,
                handlers: self.setting().handlers,
                closures: self.closures_made,
            },
        );
    }

    /// Notes that the mention of `record` only reads its contents.
    pub(super) fn note_read(&mut self, record: &Term) {
        if let Form::Local(variable) = *record.form
            && self.program.variable(variable).owner == self.current_function()
            && let Some(candidate) = self.candidates.get_mut(&variable)
        {
            candidate.escapes -= 1;
        }
    }

    /// Notes that the mention of `record` only assigns its contents.
    pub(super) fn note_assignment(&mut self, record: &Term) {
        // A handler restores the slots as they were at its `try`, which would undo an assignment.
        if let Form::Local(variable) = *record.form
            && self
                .candidates
                .get(&variable)
                .is_some_and(|candidate| candidate.handlers == self.setting().handlers)
        {
            self.note_read(record);
        }
    }

    /// Decides which of the `ref`s made by a finished block live in slots.
    fn unbox(&mut self, statements: &[Statement]) {
        for statement in statements {
            if let Statement::Bind {
                pattern: Pattern::Bind(variable, _),
                ..
            } = statement
                && let Some(candidate) = self.candidates.remove(variable)
            {
                // From inside a closure the debugger reads outer variables as they were when it was made.
                let seen_later =
                    !self.in_standard_library() && candidate.closures != self.closures_made;
                self.program.variables[variable.0 as usize].unboxed =
                    candidate.escapes == 0 && !seen_later;
            }
        }
    }

    /// At the top level, makes one definition of the statements so far. Gives the progress at which it is made.
    pub(super) fn end_definition(&mut self, span: Span) -> Lowered<u32> {
        match self.setting().level {
            Level::Local => return Ok(0),
            Level::Constant if !self.context.statements.is_empty() => {
                return Err(Problem::new(
                    span,
                    "internal error: a library definition is not a constant",
                ));
            }
            Level::Constant => {
                return Ok(if self.context.functions.is_empty() {
                    0
                } else {
                    self.layout.progress()
                });
            }
            Level::Top => {}
        }
        let scope = self.scope_id();
        self.layout.definition_scopes.push(scope);
        let progress = self.layout.progress();
        let statements = std::mem::take(&mut self.context.statements);
        self.definitions.extend([
            Statement::Scope(scope),
            Statement::Item {
                statements,
                progress,
                span,
            },
        ]);
        Ok(progress)
    }

    /// Where later code finds a variable that has just been bound. At the top level it moves to a register.
    pub(super) fn publish(&mut self, variable: VariableId, span: Span) -> Place {
        if self.setting().level == Level::Local {
            return Place::Local(variable);
        }
        let register = self.program.add_global();
        self.push(Statement::Define(register, Term::local(variable, span)));
        Place::Global(register)
    }

    /// Keeps the value of a term under no name of the user's.
    pub(super) fn hold(&mut self, term: Term) -> Lowered<Location> {
        let span = term.span;
        let variable = self.variable("%held");
        self.push(Statement::bind(variable, term));
        let place = self.publish(variable, span);
        Ok(Location {
            ready_at: self.end_definition(span)?,
            ..Location::at(place)
        })
    }
}
