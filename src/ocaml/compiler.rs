//! Runs the passes in order, for the main file, a phrase or a query, and keeps what they have found for the next.

use super::elaborate::tree::BindingId;
use super::elaborate::{self, Elaborator, Environment, Scope};
pub use super::generate::Placement;
use super::generate::{self, Deferred};
use super::inference::{self, Announcement, TypeError};
use super::lower::term::{Body, TopLevel};
use super::lower::{self, Instance, Layout, Location, Lowerer, ScopeAt};
use super::machine::{DepthLimit, frames_in_ocaml, frames_in_words};
use super::program::{Extent, FunctionId, Pc, Program};
use super::project::{self, Needs, Project};
use super::syntax;
use crate::language::{Doubts, OcamlVersion, Purpose, Query, SharedHost, Variable, VariableId};
use crate::source::{
    Diagnostic, ErrorKind, File, FileId, Name, Origin, Problem, Span, parse_typed, to_text,
};

pub struct Compiler {
    pub program: Program,
    pub project: Project,
    pub layout: Layout,
    environment: Environment,
    deferred: Deferred,
    /// The scope after all the top-level definitions.
    pub top_level: Scope,
}

/// A compiled file or typed phrase.
pub struct Phrase {
    pub entry: Pc,
    /// The top-level definitions made before it.
    pub progress: u32,
    /// The values that it defines, in order, each with its location. An expression's has no name.
    pub values: Vec<(Option<Name>, Option<Location>)>,
    pub inferred: inference::Defined,
}

const QUERY_FILE: &str = "<input>";

/// How much had been compiled before some queries.
#[derive(Clone, Copy)]
pub struct CompilerSavepoint {
    program: Extent,
    layout: lower::LoweringSavepoint,
    elaboration: elaborate::ElaborationSavepoint,
}

/// The names that a query can use.
#[derive(Clone, Copy)]
pub struct QueryScope<'a> {
    /// The names in scope are those at this instruction, if there is one,
    pub pc: Option<Pc>,
    /// and then those of the top level after this many definitions, or later.
    pub progress: u32,
    /// One more, whose value the query is to be given.
    pub given: Option<&'a str>,
}

impl Compiler {
    /// Compiles a main file with all that it needs or, without one, an empty program.
    pub fn open(main: Option<File>, host: &SharedHost) -> Result<(Compiler, Phrase), Diagnostic> {
        let project = project::open(main.as_ref(), host)?;
        let main = main.unwrap_or_else(|| File::new("", Origin::Typed, Vec::new()));
        let mut compiler = Compiler::new(project);
        let error = match compiler.main_file(main.clone()) {
            Ok(phrase) => return Ok((compiler, phrase)),
            Err(error) => error,
        };
        let built_in = compiler
            .project
            .with_built_in_library()
            .filter(|_| error.kind() == ErrorKind::Unbound);
        for project in compiler.project.as_script().into_iter().chain(built_in) {
            let mut compiler = Compiler::new(project);
            if let Ok(phrase) = compiler.main_file(main.clone()) {
                return Ok((compiler, phrase));
            }
        }
        Err(error)
    }

    fn new(project: Project) -> Compiler {
        let mut program = Program::new();
        program.legacy = project.legacy();
        Compiler {
            program,
            project,
            layout: Layout::default(),
            environment: Environment::default(),
            deferred: Deferred::default(),
            top_level: Scope::default(),
        }
    }

    fn elaborator(&mut self) -> Elaborator<'_> {
        let Program {
            sources,
            types,
            names,
            ..
        } = &mut self.program;
        Elaborator::new(
            &mut self.environment,
            &mut self.project,
            sources,
            types,
            names,
        )
    }

    /// Does one job, and leaves the program whole whether or not it succeeds.
    fn attempt<T>(
        &mut self,
        job: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Diagnostic> {
        let savepoint = self.layout.savepoint();
        let result = job(self);
        if result.is_err() {
            self.layout.go_back(savepoint, &self.project);
            self.environment.end_job();
            self.environment.guesses.clear();
        }
        self.environment
            .forget_items(|unit| self.layout.is_started(unit));
        result.map_err(|problem| self.program.sources.diagnose(problem))
    }

    /// Lowers something, and generates its top level and the user's functions. Those of libraries wait.
    fn lower<T>(
        &mut self,
        job: impl FnOnce(Lowerer<'_>) -> Result<T, Problem>,
        code: impl FnOnce(&T) -> &TopLevel,
    ) -> Result<T, Problem> {
        let mut bodies = Vec::new();
        let lowered = job(Lowerer::new(
            &mut self.program,
            &mut self.layout,
            &self.environment,
            &self.project,
            &mut bodies,
        ));
        let is_installed =
            |body: &Body| self.program.functions[body.function].origin == Origin::Installed;
        let (later, mut now): (Vec<_>, Vec<_>) = bodies.into_iter().partition(is_installed);
        // The user's code goes first, so that its constants get the registers that are cheapest to read.
        now.sort_by_key(|body| !self.program.functions[body.function].origin.is_users());
        let mut now = now.into_iter();
        let generated = lowered.and_then(|lowered| {
            for body in now.by_ref() {
                generate::function(&mut self.program, &body)?;
            }
            generate::top_level(&mut self.program, code(&lowered))?;
            Ok(lowered)
        });
        // What the job has lowered of the standard library stays, and so needs its code whether or not the job has failed.
        for body in now {
            let function = &self.program.functions[body.function];
            if function.origin.is_standard_library() && function.end == Pc::default() {
                let _ = generate::function(&mut self.program, &body);
            }
        }
        for body in later {
            self.deferred.add(&mut self.program, body);
        }
        self.deferred.link(&mut self.program);
        generated
    }

    /// Generates the code of a library's function.
    pub fn generate(&mut self, function: FunctionId) {
        self.deferred.generate(&mut self.program, function);
    }

    pub fn placements(&self) -> &[Placement] {
        &self.deferred.placements
    }

    pub fn generate_as_placed(&mut self, placements: &[Placement]) -> Option<()> {
        self.deferred
            .generate_as_placed(&mut self.program, placements)
    }

    fn main_file(&mut self, file: File) -> Result<Phrase, Diagnostic> {
        self.attempt(|compiler| {
            let (id, items) = compiler
                .project
                .read_main(file, &mut compiler.program.sources)?;
            let phrase = compiler.top_level_code(None, id, items)?;
            compiler.environment.is_open = true;
            compiler.program.types.guessed =
                std::mem::take(&mut compiler.environment.guessed_names);
            Ok(phrase)
        })
    }

    /// Compiles a typed phrase as the next part of the top level.
    pub fn phrase(&mut self, file: File) -> Result<Phrase, Diagnostic> {
        let id = self.program.sources.add(file);
        self.attempt(|compiler| {
            let items = syntax::parse(compiler.program.sources.file(id), id)?;
            compiler.top_level_code(Some(compiler.top_level.clone()), id, items)
        })
    }

    fn top_level_code(
        &mut self,
        scope: Option<Scope>,
        file: FileId,
        items: Vec<syntax::ast::Item>,
    ) -> Result<Phrase, Problem> {
        let last = items.iter().rfind(|item| item.span.file == file);
        let span = last.map_or(
            Span {
                file,
                start: 0,
                end: 0,
            },
            |item| item.span,
        );
        let progress = self.layout.progress();
        let mut elaborated =
            elaborate::phrase(&mut self.elaborator(), scope.as_ref(), items, span)?;
        let items = std::mem::take(&mut elaborated.items);
        let needs = |unit| {
            self.environment.unit(unit).map(|elaborated| Needs {
                mentioned: &elaborated.links.mentioned,
                used: &elaborated.links.used,
            })
        };
        let linked = self.project.link(
            Needs {
                mentioned: &elaborated.links.mentioned,
                used: &elaborated.links.used,
            },
            needs,
        );
        let code = self.lower(
            |lowerer| lower::phrase(lowerer, &linked, &elaborated, items, span),
            |code| code,
        )?;
        self.top_level = elaborated.scope_after;
        let locate = |(name, access)| {
            (
                name,
                self.layout
                    .find(Instance::default(), &access, &self.program),
            )
        };
        let values = elaborated.values.into_iter().map(locate).collect();
        Ok(Phrase {
            entry: self.program.functions[code.function].entry,
            progress,
            values,
            inferred: elaborated.inferred,
        })
    }

    fn diagnose(&self, error: TypeError) -> Diagnostic {
        let sources = &self.program.sources;
        let remarks = error
            .notes
            .into_iter()
            .map(|(span, text)| (sources.place(span), text));
        Diagnostic {
            remarks: remarks.collect(),
            ..sources.diagnose(error.problem)
        }
    }

    /// The type errors and the guesses in what has been compiled since they were last taken.
    pub fn take_doubts(&mut self) -> Doubts {
        let errors = self.environment.end_job();
        let guesses = std::mem::take(&mut self.environment.guesses);
        Doubts {
            errors: errors
                .into_iter()
                .map(|error| self.diagnose(error))
                .collect(),
            guesses: guesses
                .into_iter()
                .map(|guess| self.program.sources.diagnose(guess))
                .collect(),
        }
    }

    pub fn announcements(&mut self, defined: &inference::Defined) -> Vec<Announcement> {
        defined.announcements(&mut self.elaborator().checker())
    }

    /// The types of variables at the instruction `pc`, or without one at the top level after `progress` definitions.
    pub fn variable_types(&mut self, pc: Option<Pc>, progress: u32, names: &[&str]) -> Vec<String> {
        let detail = pc.map(|pc| self.program.details[pc]);
        let at = detail.map_or_else(
            || self.scope_after(progress),
            |detail| self.layout.scopes[detail.scope].clone(),
        );
        elaborate::variable_types(
            &mut self.elaborator(),
            &at.scope,
            detail.map(|detail| detail.span),
            names,
        )
        .unwrap_or_else(|| vec![inference::UNKNOWN_TEXT.to_owned(); names.len()])
    }

    /// The limit on the stack's depth. It is fixed when the program is opened, since a typed phrase must not change the past.
    pub fn depth_limit(&self) -> DepthLimit {
        let description = self.project.description();
        let frames = match description.stack_words {
            Some(words)
                if !description.is_native || self.project.version() == OcamlVersion::Five =>
            {
                frames_in_words(words)
            }
            _ => frames_in_ocaml(self.project.version(), description.is_native),
        };
        match self.project.description().stack_limit {
            Some(frames) => DepthLimit::Raises(frames),
            None if self.project.legacy().has_no_stack_limit => DepthLimit::None,
            None if self.environment.names_stack_overflow => DepthLimit::Raises(frames),
            None if self.project.legacy().overflows_only_when_named => DepthLimit::Warns(frames),
            None => DepthLimit::RaisesIfCaught(frames),
        }
    }

    /// Whether values of two types may meet in the program, without a cast and with no type error.
    pub fn may_mix_types(&self) -> bool {
        self.environment.may_mix_types && !self.program.legacy.goes_by_names
    }

    pub fn has_exit_work(&self) -> bool {
        self.environment.has_exit_work
    }

    /// The scope of the top level once `progress` definitions have been made.
    pub fn scope_after(&self, progress: u32) -> ScopeAt {
        match self.layout.definition_scopes.get(progress as usize) {
            Some(&scope) => self.layout.scopes[scope].clone(),
            None => ScopeAt {
                scope: self.top_level.clone(),
                instance: Instance::default(),
            },
        }
    }

    pub fn describe_variable(&self, id: VariableId) -> Variable {
        let variable = self.program.variable(id);
        Variable {
            name: variable.name.to_string(),
            id,
            dead: false,
            unboxed: variable.unboxed,
            span: variable.span,
        }
    }

    fn later_scopes(&self, progress: u32) -> Vec<Scope> {
        vec![self.scope_after(progress).scope, self.top_level.clone()]
    }

    /// The directives that have been compiled since they were last taken, and that only a toplevel can carry out.
    pub fn take_directives(&mut self) -> Vec<(Name, Option<Name>)> {
        std::mem::take(&mut self.environment.directives)
    }

    fn scope_at(&self, pc: Option<Pc>) -> (ScopeAt, Option<Span>) {
        match pc.map(|pc| self.program.details[pc]) {
            Some(detail) => (self.layout.scopes[detail.scope].clone(), Some(detail.span)),
            None => (self.scope_after(u32::MAX), None),
        }
    }

    /// `None` if the function is no printer.
    pub fn printer_type(
        &mut self,
        function: &str,
        scope: QueryScope<'_>,
    ) -> Result<Option<elaborate::PrinterType>, Diagnostic> {
        let items = parse_typed(function, syntax::parse)?;
        let (at, place) = self.scope_at(scope.pc);
        let later_scopes = self.later_scopes(scope.progress);
        Ok(elaborate::printer_type(
            &mut self.elaborator(),
            &at.scope,
            place,
            &later_scopes,
            items,
        ))
    }

    /// A scope with the variables that a query can name and the source does not, and their bindings.
    fn extra_names(&mut self, scope: QueryScope<'_>) -> (Scope, Vec<(BindingId, VariableId)>) {
        let mut variables = scope.pc.map_or(Vec::new(), |pc| self.program.unnamed(pc));
        variables.extend(scope.given.map(|name| {
            self.program
                .add_variable(name.into(), FunctionId::NONE, None)
        }));
        let mut names = Scope::default();
        let bind = |variable| {
            let binding = self
                .environment
                .typed_binding(self.program.variable(variable).name.clone(), &mut names);
            (binding, variable)
        };
        let bindings = variables.into_iter().map(bind).collect();
        (names, bindings)
    }

    pub fn query(
        &mut self,
        text: &str,
        purpose: Purpose,
        scope: QueryScope<'_>,
    ) -> Result<Query, Diagnostic> {
        let id = self
            .program
            .sources
            .add(File::new(QUERY_FILE, Origin::Typed, text.into()));
        let span = Span {
            file: id,
            start: 0,
            end: text.len() as u32,
        };
        let (at, place) = self.scope_at(scope.pc);
        let (extra_scope, extras) = self.extra_names(scope);
        let mut later_scopes = self.later_scopes(scope.progress);
        later_scopes.insert(0, extra_scope);
        self.attempt(|compiler| {
            let items = syntax::parse(compiler.program.sources.file(id), id)?;
            let (expr, inferred) = elaborate::query(
                &mut compiler.elaborator(),
                &at.scope,
                place,
                later_scopes,
                items,
                span,
            )?;
            let query = compiler.lower(
                |lowerer| lower::query(lowerer, at, &expr, purpose, &extras),
                |query| &query.code,
            )?;
            let function = &compiler.program.functions[query.code.function];
            let name = |span: Span| {
                to_text(&compiler.program.sources.file(span.file).bytes[span.range()]).into_owned()
            };
            Ok(Query {
                entry: function.entry,
                needs: function
                    .captures
                    .iter()
                    .map(|&id| compiler.describe_variable(id))
                    .collect(),
                ready_at: query.ready_at,
                latest_name: query.latest.map(name).unwrap_or_default(),
                unboxed: query.unboxed,
                subject: query.subject,
                ty: Some(
                    inferred
                        .ty
                        .unwrap_or_else(|| inference::UNKNOWN_TEXT.to_owned()),
                ),
                // Inference does not know the extra names.
                type_error: inferred
                    .error
                    .filter(|_| {
                        !function
                            .captures
                            .iter()
                            .any(|id| extras.iter().any(|(_, extra)| extra == id))
                    })
                    .map(|error| compiler.diagnose(error)),
            })
        })
    }

    pub fn savepoint(&mut self) -> CompilerSavepoint {
        CompilerSavepoint {
            program: Extent::of(&self.program),
            layout: self.layout.savepoint(),
            elaboration: self.environment.savepoint(),
        }
    }

    /// Frees the queries since `savepoint`, unless one has brought in something that lasts, such as a module of the library.
    /// That happens only so often, so the program does not grow with the number of queries.
    pub fn forget_queries(&mut self, savepoint: CompilerSavepoint) -> bool {
        let first = savepoint.elaboration.first_binding;
        let mut files = self.program.sources.files().skip(savepoint.program.files);
        let are_alone = files.all(|(_, file)| file.name == QUERY_FILE)
            && savepoint.program.has_only_queries_after(&self.program)
            && self
                .environment
                .has_only_queries_after(savepoint.elaboration)
            && self.layout.has_only_bindings_after(savepoint.layout, first);
        drop(files);
        if are_alone {
            self.environment.forget_queries(savepoint.elaboration);
            self.layout
                .forget_queries(savepoint.layout, first, &savepoint.program);
            self.deferred.forget_sites_from(savepoint.program.sites);
            savepoint.program.go_back(&mut self.program);
        }
        are_alone
    }

    /// The names that complete `prefix` at the instruction `pc`.
    pub fn complete(&mut self, prefix: &str, pc: Pc, progress: u32) -> Vec<String> {
        let detail = self.program.details[pc];
        let scope = self.layout.scopes[detail.scope].scope.clone();
        let later_scopes = self.later_scopes(progress);
        elaborate::complete(
            &mut self.elaborator(),
            &scope,
            detail.span,
            later_scopes,
            prefix,
        )
    }
}
