//! The calculus as the debugger sees it.

use super::cells::{Context, DONE, Env, Kont, Value};
use super::machine::{Control, Lambda, State, Stuck};
use super::parser::{self, Resolver, Setting};
use super::syntax::{Expr, ExprId, Form};
use super::timelines::{Definition, Insertion};
use crate::engine::{Cell, Cells, Miss, Snapshot, Tock, Word};
use crate::language::{
    Anatomy, Breakpoints, CellText, Defined, Exceptions, Expressions, Fibers, Found, Frame,
    FrameId, Language, Libraries, Mutation, Outcome, Phrases, Point, Position, Purpose, Query,
    Registers, Shape, SharedHost, Subject, Target, Types, Variable, VariableId, Variables, Watch,
};
use crate::source::{
    Diagnostic, File, FileId, Highlight, Origin, Problem, Sources, Span, parse_typed,
};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;

/// Compiled queries, by their text and the innermost name in their scope.
pub type Queries = HashMap<(String, Option<VariableId>), Query>;

/// The site of a run with no program.
const NOWHERE: ExprId = ExprId(u32::MAX >> 2);

/// A phrase's body, the name that it defines, and the names that it uses.
type Compiled = (Option<ExprId>, Option<VariableId>, BTreeSet<u32>);

impl Lambda {
    fn compile(&mut self, file: File, scope: Option<VariableId>) -> Result<Compiled, Diagnostic> {
        let id = self.sources.add(file);
        let (exprs, program) = (self.program.exprs.len(), &mut self.program);
        let compiled = parser::parse(self.sources.file(id), id).and_then(|phrase| {
            let name = phrase.defines.map(|name| program.bind(name, scope));
            let mut resolver = Resolver {
                program,
                used: BTreeSet::new(),
            };
            let body = phrase.body.map(|body| {
                resolver.resolve(
                    &body,
                    Setting {
                        scope,
                        name,
                        ..Setting::default()
                    },
                )
            });
            Ok::<_, Problem>((body.transpose()?, name, resolver.used))
        });
        compiled.map_err(|problem| {
            self.program.exprs.truncate(exprs);
            self.sources.diagnose(problem)
        })
    }

    pub(super) fn site(&self, point: Point) -> Option<&Expr> {
        self.program.exprs.get(ExprId::at(point).0 as usize)
    }

    fn scope(&self, point: Option<Point>, progress: u32) -> Option<VariableId> {
        let defined = self.script.definitions[..progress as usize]
            .last()
            .map(|definition| definition.name);
        let local = point.and_then(|point| self.site(point)?.scope);
        // A definition made later than the code at `point` is not in its scope, but is what the user means at the end.
        local
            .filter(|&local| self.definition(local).is_none())
            .or(defined)
    }

    fn definition(&self, name: VariableId) -> Option<Word> {
        self.script.definition(name).map(|each| each.value)
    }

    fn variable(&self, id: VariableId) -> Variable {
        Variable {
            name: self.program.name(id).to_owned(),
            id,
            dead: false,
            unboxed: false,
            span: None,
        }
    }

    pub(super) fn context(
        state: &State,
        frame: FrameId,
        cells: &impl Cells,
    ) -> Result<Context, Miss> {
        match frame {
            FrameId::Current => Ok(state.context),
            FrameId::Waiting(tock) => Ok(Kont::decode(cells.cell(tock)?).1),
        }
    }

    fn steps_on(&self, file: FileId, line: u32) -> impl Iterator<Item = (Point, &Expr)> {
        self.numbered()
            .filter(move |(_, expr)| expr.span.file == file && self.sources.line(expr.span) == line)
    }

    /// Every expression, with the point at which it starts.
    pub(super) fn numbered(&self) -> impl Iterator<Item = (Point, &Expr)> {
        (0..).map(|id| ExprId(id).start()).zip(&self.program.exprs)
    }

    /// A pass over a line starts at an expression that nothing around it, in the same function, shares the line with.
    pub(super) fn starts_pass_over_line(&self, expr: &Expr) -> bool {
        let outer = expr.parent.map(|parent| self.program.expr(parent));
        let outer = outer.filter(|outer| outer.function == expr.function);
        outer.is_none_or(|outer| self.sources.line(outer.span) != self.sources.line(expr.span))
    }
}

impl Language for Lambda {
    fn load(file: Option<File>, _: SharedHost) -> Result<(Lambda, State), Diagnostic> {
        let mut lambda = Lambda::default();
        let body = file
            .map(|file| lambda.compile(file, None))
            .transpose()?
            .and_then(|(body, ..)| body);
        let mut state = State::start(body.unwrap_or(NOWHERE), Env::default(), Tock(0));
        if body.is_none() {
            state.control = Control::Apply(Kont::Done, DONE);
        }
        Ok((lambda, state))
    }

    fn sources(&self) -> &Sources {
        &self.sources
    }

    fn highlight(file: &File) -> Vec<(Range<usize>, Highlight)> {
        super::lexer::highlight(file)
    }

    fn outcome(&self, snapshot: &Snapshot<State>) -> Outcome {
        match snapshot.state.control {
            _ if self.script.phrase_after(snapshot.tock).is_some() => Outcome::Running,
            Control::Apply(Kont::Done, value) => Outcome::Finished {
                value: (value != DONE).then_some(value),
                exit_code: 0,
            },
            Control::Stuck(Stuck::DivisionByZero, _) => Outcome::Failed {
                message: "division by zero".into(),
                value: None,
            },
            Control::Stuck(Stuck::Expected(kind), value) => Outcome::Failed {
                message: format!("expected {kind}, found"),
                value: Some(value),
            },
            _ => Outcome::Running,
        }
    }

    fn position(&self, state: &State) -> Position {
        let point = state.point();
        Position {
            strand: Default::default(),
            events: self.events(state),
            depth: state.context.depth,
            point,
        }
    }

    fn set_watch(&mut self, watch: Watch) {
        self.watch = watch;
    }

    fn frame(&self, state: &State, frame: FrameId, cells: &impl Cells) -> Result<Frame, Miss> {
        let context = Lambda::context(state, frame, cells)?;
        let point = match frame {
            FrameId::Current => state.point(),
            FrameId::Waiting(_) => context.site.under_way(),
        };
        Ok(Frame {
            function: self
                .program
                .function_name(self.site(point).and_then(|expr| expr.function))
                .to_owned(),
            span: self.span_of(point),
            in_library: false,
            point,
            caller: context.return_to.as_pointer().map(FrameId::Waiting),
            ..Frame::default()
        })
    }

    /// The parameter is the newest binding as a body begins. Later environments have been cut down to what is used.
    fn frame_arguments(
        &self,
        state: &State,
        frame: FrameId,
        _: &impl Cells,
    ) -> Result<Vec<(String, Word)>, Miss> {
        let (FrameId::Current, Control::Eval(body, env, _)) = (frame, &state.control) else {
            return Ok(Vec::new());
        };
        let parent = self.site(body.start()).and_then(|expr| expr.parent);
        let is_body =
            parent.is_some_and(|parent| matches!(self.program.expr(parent).form, Form::Lam(..)));
        let parameter = if is_body { env.bindings.last() } else { None };
        Ok(parameter
            .map(|&(_, value)| (String::new(), value))
            .into_iter()
            .collect())
    }

    fn shape(
        &self,
        _: &State,
        value: Word,
        parts: Range<usize>,
        cells: &impl Cells,
    ) -> Result<Shape, Miss> {
        self.shape_of(value, parts, cells)
    }
}

impl Breakpoints for Lambda {
    fn set_breaks(&mut self, points: &[Point]) {
        self.breaks = points.iter().copied().collect();
    }

    fn points(&self, target: &Target<'_>) -> Vec<Point> {
        match *target {
            Target::Line(file, line) => self
                .steps_on(file, line)
                .filter(|(_, expr)| self.starts_pass_over_line(expr))
                .map(|(point, _)| point)
                .collect(),
            Target::Steps(file, line) => {
                self.steps_on(file, line).map(|(point, _)| point).collect()
            }
            Target::Column(file, line, byte) => {
                let later = self
                    .steps_on(file, line)
                    .filter(|(_, expr)| expr.span.start >= byte);
                let first = later
                    .min_by_key(|(_, expr)| (expr.span.start, std::cmp::Reverse(expr.span.end)));
                first.map(|(point, _)| point).into_iter().collect()
            }
            Target::FunctionAt(..) => Vec::new(),
            Target::Function(name) => {
                let bodies =
                    self.program
                        .exprs
                        .iter()
                        .filter_map(|expr| match (&expr.form, expr.name) {
                            (Form::Lam(binding, _), Some(own))
                                if self.program.name(own) == name =>
                            {
                                Some(binding.body)
                            }
                            _ => None,
                        });
                bodies
                    .filter(|&body| !matches!(self.program.expr(body).form, Form::Lam(..)))
                    .map(ExprId::start)
                    .collect()
            }
        }
    }

    fn span_of(&self, point: Point) -> Option<Span> {
        self.site(point).map(|expr| expr.span)
    }

    fn function_names(&self) -> Vec<String> {
        let functions = self
            .program
            .exprs
            .iter()
            .filter(|expr| matches!(expr.form, Form::Lam(..)));
        functions
            .filter_map(|expr| Some(self.program.name(expr.name?).to_owned()))
            .collect()
    }
}

impl Variables for Lambda {
    fn variables(&self, point: Point) -> Vec<Variable> {
        let mut seen = HashSet::new();
        let visible = self
            .program
            .visible(self.site(point).and_then(|expr| expr.scope));
        let locals = visible
            .filter(|&id| seen.insert(self.program.name(id)) && self.definition(id).is_none());
        let mut variables: Vec<_> = locals.map(|id| self.variable(id)).collect();
        variables.reverse();
        variables
    }

    fn globals(&self, snapshot: &Snapshot<State>, most: usize) -> Vec<(String, Word)> {
        let defined = &self.script.definitions[..self.top_level_progress(snapshot) as usize];
        let latest = defined[defined.len().saturating_sub(most)..].iter();
        latest
            .map(|definition| {
                (
                    self.program.name(definition.name).to_owned(),
                    definition.value,
                )
            })
            .collect()
    }

    fn find(
        &self,
        state: &State,
        frame: FrameId,
        id: VariableId,
        cells: &impl Cells,
    ) -> Result<Found, Miss> {
        Ok(match (self.definition(id), &state.control, frame) {
            (Some(value), ..) => Found::Here(value),
            (_, Control::Eval(_, env, _), FrameId::Current) => match env.get(id) {
                Some(value) => Found::Here(value),
                None if state.context.depth == 0 => Found::Nowhere,
                None => Found::Earlier(env.cut_at),
            },
            _ => {
                let context = Lambda::context(state, frame, cells)?;
                let change = self.script.change_since(state, &context, id);
                change.map_or(Found::Earlier(context.began), |made| {
                    Found::Here(made.value)
                })
            }
        })
    }

    fn points_seeing(&self, variable: VariableId) -> Vec<Point> {
        let sees = |expr: &Expr| {
            self.program
                .visible(expr.scope)
                .any(|each| each == variable)
        };
        self.numbered()
            .filter(|(_, expr)| sees(expr))
            .map(|(point, _)| point)
            .collect()
    }

    fn returned(&self, state: &State) -> Option<Word> {
        if let Control::Apply(_, value) = state.control {
            Some(value)
        } else {
            None
        }
    }
}

impl Expressions for Lambda {
    fn is_definition(text: &str) -> Result<bool, Diagnostic> {
        parse_typed(text, parser::parse).map(|phrase| phrase.defines.is_some())
    }

    fn top_level_progress(&self, snapshot: &Snapshot<State>) -> u32 {
        self.script
            .definitions
            .partition_point(|definition| definition.since <= snapshot.tock) as u32
    }

    fn query(
        &mut self,
        text: &str,
        _: Purpose,
        point: Option<Point>,
        progress: u32,
    ) -> Result<Query, Diagnostic> {
        let key = (text.to_owned(), self.scope(point, progress));
        if let Some(query) = self.queries.get(&key) {
            return Ok(query.clone());
        }
        let (body, _, used) =
            self.compile(File::new("<input>", Origin::Typed, text.into()), key.1)?;
        let entry = body
            .ok_or_else(|| Diagnostic::new("expected an expression"))?
            .0;
        let needs = used
            .into_iter()
            .map(|id| self.variable(VariableId(id)))
            .collect();
        let query = Query {
            entry: Point(entry),
            needs,
            ready_at: 0,
            latest_name: String::new(),
            unboxed: None,
            ty: None,
            type_error: None,
            subject: Subject::default(),
        };
        Ok(self.queries.entry(key).or_insert(query).clone())
    }

    fn start_query(&self, query: &Query, values: &[Word], _: &State) -> State {
        let env = Env::of_query(query, values);
        State::start(ExprId(query.entry.0), env, Tock::BRANCH)
    }

    fn truth(&self, value: Word, cells: &impl Cells) -> Result<Option<bool>, Miss> {
        Ok(match cells.cell_of(value)?.and_then(Value::decode) {
            Some(Value::Left(_)) => Some(true),
            Some(Value::Right(_)) => Some(false),
            _ => None,
        })
    }

    fn complete(&mut self, prefix: &str, point: Point, progress: u32) -> Vec<String> {
        let names = self
            .program
            .visible(self.scope(Some(point), progress))
            .map(|id| self.program.name(id));
        names
            .filter(|name| name.starts_with(prefix))
            .map(String::from)
            .collect()
    }
}

impl Phrases for Lambda {
    fn append(&mut self, text: &str, end: &Snapshot<State>) -> Result<(), Diagnostic> {
        let file = File::new(
            format!("<phrase {}>", self.script.phrases.len() + 1),
            Origin::Typed,
            text.into(),
        );
        let (body, name, used) =
            self.compile(file, self.scope(None, self.script.definitions.len() as u32))?;
        let body = body.ok_or_else(|| Diagnostic::new("expected an expression"))?;
        let bindings = used
            .into_iter()
            .map(VariableId)
            .filter_map(|id| Some((id, self.definition(id)?)))
            .collect();
        self.script.phrases.retain(|phrase| phrase.after < end.tock);
        self.script.phrases.push(Insertion {
            after: end.tock,
            transitions: end.transitions,
            body,
            env: Env {
                bindings,
                cut_at: Tock(0),
            },
        });
        self.script.defining = name;
        Ok(())
    }

    fn settle(&mut self, end: &Snapshot<State>) -> Vec<Defined> {
        let name = self.script.defining.take();
        let Outcome::Finished {
            value: Some(value), ..
        } = self.outcome(end)
        else {
            return Vec::new();
        };
        self.script.definitions.extend(name.map(|name| Definition {
            name,
            value,
            since: end.tock,
        }));
        let name = name.map_or("-", |name| self.program.name(name)).to_owned();
        vec![Defined::Value {
            name,
            ty: None,
            word: value,
        }]
    }
}

impl Types for Lambda {}

impl crate::language::Portable for Lambda {}

impl Fibers for Lambda {}

impl crate::language::Testing for Lambda {}
impl crate::language::Sharing for Lambda {}
impl crate::language::Digests for Lambda {}

impl Exceptions for Lambda {}

impl Mutation for Lambda {}

impl Libraries for Lambda {}

impl Anatomy for Lambda {
    const SHOWS_RULES: bool = true;

    fn registers(&self, snapshot: &Snapshot<State>) -> Registers {
        self.describe_state(snapshot)
    }

    fn cell_text(&self, cell: Cell<'_>) -> CellText {
        self.describe_cell(cell)
    }
}
