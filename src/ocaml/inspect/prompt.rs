//! Resolved code: queries that run beside the program, and phrases that become part of it.

use super::printers::Printer;
use super::{Ocaml, grammars, points, types};
use crate::engine::{Cells, Miss, Snapshot, Word};
use crate::language::{
    Breakpoints, Defined, Expressions, Language, Outcome, Phrases, Point, Purpose, Query, Variable,
    WriteFilter,
};
use crate::ocaml::compiler::QueryScope;
use crate::ocaml::machine::{AppendedPhrase, Guard, Mode, State, WriteGuard};
use crate::ocaml::program::Slot;
use crate::ocaml::syntax::{self, ast::ItemKind};
use crate::ocaml::value::{FALSE, TRUE, UNIT};
use crate::source::{Diagnostic, File, Origin, parse_typed};

/// Carries out the directives of what has just been compiled that are meant for a toplevel, or says that it does not.
pub fn obey_directives(ocaml: &mut Ocaml) {
    for (directive, argument) in ocaml.compiler.take_directives() {
        let name = argument.as_deref().unwrap_or_default();
        let warning = match &*directive {
            "install_printer" => match ocaml.install_printer(name, None, u32::MAX) {
                Ok(_) => continue,
                Err(error) => format!("`#install_printer` is ignored: {}", error.message),
            },
            "remove_printer" => {
                ocaml.remove_printer(name);
                continue;
            }
            "require" => format!("`#require` is ignored: the package `{name}` is not installed"),
            "trace" => format!("`#trace` is ignored; the command `calls {name}` lists every call"),
            _ => format!("`#{directive}` is ignored"),
        };
        ocaml.host.borrow_mut().warn(warning);
    }
}

impl Expressions for Ocaml {
    fn is_definition(text: &str) -> Result<bool, Diagnostic> {
        let items = parse_typed(text, syntax::parse)?;
        Ok(items
            .last()
            .is_some_and(|item| !matches!(item.kind, ItemKind::Expr(_))))
    }

    fn begin_passing_queries(&mut self) {
        self.passing = Some(self.compiler.savepoint());
    }

    fn end_passing_queries(&mut self) {
        if self
            .passing
            .take()
            .is_some_and(|mark| self.compiler.forget_queries(mark))
        {
            let program = &self.compiler.program;
            self.queries
                .retain(|_, query| query.entry.index() < program.code.len());
            self.runtime.forget_code_beyond(program);
        }
    }

    fn top_level_progress(&self, snapshot: &Snapshot<State>) -> u32 {
        snapshot.state.progress
    }

    fn query(
        &mut self,
        text: &str,
        purpose: Purpose,
        point: Option<Point>,
        progress: u32,
    ) -> Result<Query, Diagnostic> {
        let scope = point.map(|point| self.program().details[point].scope);
        let unnamed = point.map_or(Vec::new(), |point| self.program().unnamed(point));
        let key = (text.to_owned(), purpose, scope, progress, unnamed);
        if let Some(query) = self.queries.get(&key) {
            return Ok(query.clone());
        }
        let query = {
            let file = point
                .and_then(|point| self.span_of(point))
                .map(|span| self.sources().file(span.file));
            let text = if file.is_some_and(|file| grammars::is_grammar(file)) {
                grammars::as_generated(text)
            } else {
                text.to_owned()
            };
            let pc = point;
            self.compiler.query(
                &text,
                purpose,
                QueryScope {
                    pc,
                    progress,
                    given: None,
                },
            )?
        };
        Ok(self.queries.entry(key).or_insert(query).clone())
    }

    fn query_given(
        &mut self,
        text: &str,
        given: &str,
        pc: Option<Point>,
        progress: u32,
    ) -> Result<Query, Diagnostic> {
        let given = Some(given);
        self.compiler.query(
            text,
            Purpose::Value,
            QueryScope {
                pc,
                progress,
                given,
            },
        )
    }

    fn start_query(&self, query: &Query, values: &[Word], state: &State) -> State {
        let mut start = state.clone();
        start.restart(query.entry);
        start.stack.deadline = u64::MAX;
        // A query has no arguments, so its captures follow the slot for its closure.
        let slots = self.program().kept(query.entry).slots.iter();
        start.frame.extend(slots.map(|slot| {
            slot.index()
                .checked_sub(1)
                .and_then(|index| values.get(index))
                .copied()
                .unwrap_or(UNIT)
        }));
        start
    }

    fn filter_writes(&mut self, filter: Option<WriteFilter<'_>>) {
        self.runtime.write_guard = filter.map(|filter| match filter {
            WriteFilter::Making(Query { entry, .. }) => {
                WriteGuard::Condition(Guard::new(self.program(), *entry, 0, *entry, Vec::new()))
            }
            WriteFilter::To(objects) => WriteGuard::Objects(objects),
        });
    }

    fn guard_break(&mut self, pc: Point, condition: &Query, progress: u32) {
        let program = &self.compiler.program;
        if self
            .runtime
            .guards
            .iter()
            .any(|guard| guard.is_for(pc, progress))
            || progress < condition.ready_at
        {
            return;
        }
        self.runtime.guards.retain(|guard| guard.pc != pc);
        let function = program.details[pc].function;
        let is_held = |slot: &Slot| !slot.is_in_frame() || program.kept(pc).slots.contains(slot);
        let slot =
            |variable: &Variable| points::slot_of(program, function, variable.id).filter(is_held);
        if let Some(variables) = condition.needs.iter().map(slot).collect() {
            self.runtime.guards.push(Guard::new(
                program,
                pc,
                progress,
                condition.entry,
                variables,
            ));
        }
    }

    fn truth(&self, value: Word, _: &impl Cells) -> Result<Option<bool>, Miss> {
        Ok([TRUE, FALSE].contains(&value).then_some(value == TRUE))
    }

    fn install_printer(
        &mut self,
        name: &str,
        point: Option<Point>,
        progress: u32,
    ) -> Result<String, Diagnostic> {
        let printer = Printer::new(&mut self.compiler, name, point, progress)?;
        self.remove_printer(name);
        Ok(self.printers.push_mut(printer).ty.clone())
    }

    fn install_marked_printers(&mut self) {
        let project = &self.compiler.project;
        let mut names = Vec::new();
        for (id, file) in self
            .sources()
            .files()
            .filter(|(_, file)| !file.origin.is_standard_library())
        {
            for name in super::printers::marked_in(file) {
                let unit = project.unit_of(id).filter(|&unit| unit != project.entry());
                names.push(unit.map_or(String::new(), |unit| project.qualifier(unit)) + &name);
            }
        }
        for name in names {
            // One that an interface hides, or that is in a functor, has no name at the top level.
            let _ = self.install_printer(&name, None, u32::MAX);
        }
    }

    fn remove_printer(&mut self, name: &str) -> bool {
        self.printers
            .extract_if(.., |printer| printer.name == name)
            .count()
            > 0
    }

    fn printers(&self) -> Vec<String> {
        self.printers
            .iter()
            .map(|printer| printer.name.clone())
            .collect()
    }

    fn complete(&mut self, prefix: &str, point: Point, progress: u32) -> Vec<String> {
        self.compiler.complete(prefix, point, progress)
    }
}

impl Phrases for Ocaml {
    fn append(&mut self, text: &str, end: &Snapshot<State>) -> Result<(), Diagnostic> {
        let before = self.compiler.top_level.clone();
        let phrase = self.compiler.phrase(File::new(
            format!("<phrase {}>", self.runtime.script.phrases.len() + 1),
            Origin::Typed,
            text.into(),
        ))?;
        types::warn(&self.host, &self.compiler.take_doubts());
        self.runtime
            .coverage
            .cut(&self.compiler.program, end.transitions);
        self.timelines
            .note_phrase(phrase.entry, self.compiler.top_level.clone());
        self.runtime.script.append(AppendedPhrase {
            transitions: end.transitions,
            entry: phrase.entry,
            progress: phrase.progress,
        });
        self.unsettled = Some((before, phrase));
        self.queries.clear();
        obey_directives(self);
        Ok(())
    }

    fn settle(&mut self, end: &Snapshot<State>) -> Vec<Defined> {
        let finished = end.state.mode == Mode::Running
            && matches!(self.outcome(end), Outcome::Finished { .. });
        let unsettled = self.unsettled.take();
        self.queries.clear();
        if !finished {
            // After a file that stopped short, what it did define stays; of a phrase, nothing does.
            let defined = || self.compiler.scope_after(end.state.progress).scope;
            self.compiler.top_level = unsettled.map_or_else(defined, |(before, _)| before);
            return Vec::new();
        }
        unsettled.map_or(Vec::new(), |(_, phrase)| {
            types::defined(&mut self.compiler, phrase)
        })
    }

    fn exit_hook(&self) -> Option<&'static str> {
        self.compiler
            .has_exit_work()
            .then_some("Stdlib.do_at_exit ()")
    }
}
