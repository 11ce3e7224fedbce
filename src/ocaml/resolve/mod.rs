//! From syntax to terms: resolves names, expands modules, functors and classes, and has each function generated.

mod applications;
mod classes;
mod declarations;
mod expressions;
mod files;
mod functions;
mod items;
mod modules;
mod names;
mod patterns;
mod queries;
mod scope;
mod signatures;

pub use items::is_hidden;
pub use scope::{Entry, Layer, Scope, Space, Value};

use super::generate;
use super::program::{Function, Program, Variable};
use super::syntax::ast::{Expr, ExprKind, Item, ItemKind, Name};
use super::term::{Form, Statement, Term};
use super::value::UNIT;
use crate::engine::Tag;
use crate::language::{SharedHost, VariableId};
use crate::source::{Diagnostic, File, FileId, Problem, Span};
use rustc_hash::FxHashMap;
use scope::Table;
use std::rc::Rc;

type Resolved<T = ()> = Result<T, Problem>;

/// What a definition becomes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Level {
    /// A step of the top level, and a register.
    #[default]
    Top,
    /// A constant, with no code to run. The library is all of this kind, so loading it leaves the tocks alone.
    Constant,
    /// A slot of the current function.
    Local,
}

/// A `ref` that can live in a slot unless something is seen to need the object.
struct Candidate {
    /// Mentions of it that are not reads or assignments.
    escapes: i32,
    handlers: u32,
    closures: u64,
}

/// Where in the program the resolver is.
#[derive(Default)]
struct Context {
    scope: Scope,
    level: Level,
    in_library: bool,
    /// The functions being resolved, outermost first.
    functions: Vec<u32>,
    /// The statements of the innermost block so far.
    statements: Vec<Statement>,
    /// The table of the structure being resolved.
    exports: Option<Rc<Table>>,
    /// `A.B.`, inside those modules.
    module_path: String,
    /// The `try` bodies around here.
    handlers: u32,
}

pub struct Compiler {
    pub program: Program,
    host: SharedHost,
    /// The scopes that instructions name.
    pub scopes: Vec<Scope>,
    /// The scope in which each top-level definition is made.
    pub definition_scopes: Vec<Scope>,
    /// The scope after all of them.
    pub top_level: Scope,
    context: Context,
    /// The top-level definitions of the phrase being compiled.
    definitions: Vec<Statement>,
    files: files::Files,
    /// What each type declaration made, so that applying a functor again makes nothing new.
    declared: FxHashMap<Span, Vec<Tag>>,
    candidates: FxHashMap<VariableId, Candidate>,
    closures_made: u64,
    query: Option<queries::Underway>,
    /// The program may have left work for when it exits.
    pub has_exit_work: bool,
}

/// A compiled file or typed phrase.
pub struct Phrase {
    pub entry: u32,
    /// The top-level definitions made before it.
    pub progress: u32,
    /// What it defines, in order, with the value of each that has one.
    pub defines: Vec<(String, Option<Value>)>,
}

impl Compiler {
    pub fn new(host: SharedHost) -> Result<Compiler, Diagnostic> {
        let mut compiler = Compiler {
            program: Program::new(),
            host,
            scopes: Vec::new(),
            definition_scopes: Vec::new(),
            top_level: Scope::default(),
            context: Context::default(),
            definitions: Vec::new(),
            files: files::Files::default(),
            declared: FxHashMap::default(),
            candidates: FxHashMap::default(),
            closures_made: 0,
            query: None,
            has_exit_work: false,
        };
        compiler.top_level = compiler.compile(Compiler::load_standard_library)?;
        Ok(compiler)
    }

    /// Runs one job of the resolver, and leaves the program whole whether or not it succeeds.
    fn compile<T>(&mut self, job: impl FnOnce(&mut Self) -> Resolved<T>) -> Result<T, Diagnostic> {
        let (sites, definitions) = (self.program.sites.len(), self.definition_scopes.len());
        let result = job(self);
        generate::link(&mut self.program, sites);
        (self.context, self.definitions, self.query) = Default::default();
        self.candidates.clear();
        self.files.settle(result.is_ok());
        result.map_err(|problem| {
            self.definition_scopes.truncate(definitions);
            self.program.sources.diagnose(problem)
        })
    }

    /// Compiles a file or a typed phrase as the next part of the top level.
    pub fn phrase(&mut self, file: File) -> Result<Phrase, Diagnostic> {
        let (origin, id) = (file.origin, self.program.sources.add(file));
        self.compile(|compiler| {
            let items = compiler.parse(id)?;
            let span = items.last().map_or(
                Span {
                    file: id,
                    start: 0,
                    end: 0,
                },
                |item| item.span,
            );
            let (function, exports) = (compiler.add_top_level(span), Rc::new(Table::default()));
            let (scope, progress) = (compiler.top_level.clone(), compiler.progress());
            compiler.context = Context {
                scope,
                functions: vec![function],
                exports: Some(exports.clone()),
                ..Context::default()
            };
            let first_scope = compiler.scope_id();
            let typed = origin == crate::source::Origin::Typed;
            items.iter().try_for_each(|item| {
                if typed {
                    compiler.typed_item(item)
                } else {
                    compiler.item(item)
                }
            })?;
            if compiler.has_exit_work && !typed {
                let end = Span {
                    start: span.end,
                    ..span
                };
                let finish = Expr::call(
                    Expr::new(ExprKind::Runtime("Stdlib.do_at_exit"), end),
                    [Expr::unit(end)],
                    end,
                );
                compiler.item(&Item {
                    kind: ItemKind::Expr(finish),
                    span: end,
                })?;
            }
            let mut statements = std::mem::take(&mut compiler.definitions);
            statements.push(Statement::Scope(compiler.scope_id()));
            generate::top_level(
                &mut compiler.program,
                function,
                first_scope,
                &statements,
                &Term::constant(UNIT, span),
            )?;
            compiler.top_level = compiler.context.scope.clone();
            let entry = compiler.program.functions[function as usize].entry;
            Ok(Phrase {
                entry,
                progress,
                defines: items::announce(&exports),
            })
        })
    }

    fn parse(&self, id: FileId) -> Resolved<Vec<Item>> {
        super::syntax::parse(self.program.sources.file(id), id)
    }

    /// The number of top-level definitions compiled so far.
    pub fn progress(&self) -> u32 {
        self.definition_scopes.len() as u32
    }

    fn add_top_level(&mut self, span: Span) -> u32 {
        let name = Some("<toplevel>".into());
        self.program.functions.push(Function {
            name,
            span,
            is_top_level: true,
            in_query: self.query.is_some(),
            ..Function::default()
        });
        self.program.functions.len() as u32 - 1
    }

    fn scope_id(&mut self) -> u32 {
        if !self
            .scopes
            .last()
            .is_some_and(|last| last.is_same(&self.context.scope))
        {
            self.scopes.push(self.context.scope.clone());
        }
        self.scopes.len() as u32 - 1
    }

    /// Tells the generator that the scope has changed.
    fn note_scope(&mut self) {
        let scope = self.scope_id();
        self.context.statements.push(Statement::Scope(scope));
    }

    fn current_function(&self) -> u32 {
        self.context.functions.last().copied().unwrap_or(u32::MAX)
    }

    /// A variable of the current function. One with no name is never shown, and is kept only while it is live.
    fn variable(&mut self, name: impl Into<Name>) -> VariableId {
        self.program.variables.push(Variable {
            name: name.into(),
            owner: self.current_function(),
            unboxed: false,
            slot: None,
        });
        VariableId(self.program.variables.len() as u32 - 1)
    }

    /// Adds a definition to the scope, and to the structure being resolved.
    fn define(&mut self, space: Space, name: Name, entry: Entry) {
        if let Some(exports) = &self.context.exports {
            exports.has_private.set(self.context.in_library);
            exports.add(space, name.clone(), entry.clone());
        }
        self.context.scope.add(space, name, entry);
    }

    /// Resolves the statements that `fill` adds and the term that it gives, in a local scope of their own.
    fn block(
        &mut self,
        span: Span,
        fill: impl FnOnce(&mut Self) -> Resolved<Term>,
    ) -> Resolved<Term> {
        let context = &mut self.context;
        let inner = context.scope.inner(Layer::Local);
        let outer = (
            std::mem::replace(&mut context.scope, inner),
            std::mem::replace(&mut context.level, Level::Local),
            std::mem::take(&mut context.statements),
            context.exports.take(),
        );
        let last = fill(self)?;
        let (statements, context) = (
            std::mem::take(&mut self.context.statements),
            &mut self.context,
        );
        (
            context.scope,
            context.level,
            context.statements,
            context.exports,
        ) = outer;
        self.unbox(&statements);
        Ok(if statements.is_empty() {
            last
        } else {
            Term::new(Form::Block(statements, last), span)
        })
    }

    /// Decides which of the `ref`s made by a finished block live in slots.
    fn unbox(&mut self, statements: &[Statement]) {
        for statement in statements {
            if let Statement::Bind {
                pattern: super::term::Pattern::Bind(variable, _),
                ..
            } = statement
                && let Some(candidate) = self.candidates.remove(variable)
            {
                // From inside a closure the debugger reads outer variables as they were when it was made.
                let seen_later =
                    !self.context.in_library && candidate.closures != self.closures_made;
                self.program.variables[variable.0 as usize].unboxed =
                    candidate.escapes == 0 && !seen_later;
            }
        }
    }
}
