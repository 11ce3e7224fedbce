//! Turning `TARGET = VALUE` into an amendment, and keeping what each timeline has made part of its history.

use super::{Ocaml, operands, points};
use crate::engine::{Snapshot, Word};
use crate::language::{
    Assignee, Change, Expressions, Point, Purpose, Query, Subject, TimelineId, Timelines,
    VariableId, Variables,
};
use crate::ocaml::compiler::Phrase;
use crate::ocaml::elaborate::Scope;
use crate::ocaml::inference::UNKNOWN_TEXT;
use crate::ocaml::machine::{Amendment, Destination, Mode, Script, State};
use crate::ocaml::program::{Pc, Register};
use crate::source::Diagnostic;

/// The frames above the one that is changed are all made anew in one transition.
const MOST_FRAMES_ABOVE: u64 = 10_000;

/// What a timeline has that the machine is not following.
#[derive(Default)]
struct Parked {
    script: Script,
    top_level: Scope,
    unsettled: Option<(Scope, Phrase)>,
}

pub struct ParkedTimelines {
    current: TimelineId,
    /// The current one's is empty.
    parked: Vec<Parked>,
    /// The top level after the main file, and after each phrase by its entry, had it run to its end.
    after_file: Scope,
    after_phrases: Vec<(Pc, Scope)>,
}

impl ParkedTimelines {
    pub fn new(after_file: Scope) -> ParkedTimelines {
        ParkedTimelines {
            current: TimelineId(0),
            parked: vec![Parked::default()],
            after_file,
            after_phrases: Vec::new(),
        }
    }

    pub fn note_phrase(&mut self, entry: Pc, top_level: Scope) {
        self.after_phrases.push((entry, top_level));
    }

    fn top_level_after(&self, script: &Script) -> Scope {
        let last = script.phrases.last().map(|phrase| phrase.entry);
        let found = self
            .after_phrases
            .iter()
            .find(|(entry, _)| Some(*entry) == last);
        found.map_or(&self.after_file, |(_, scope)| scope).clone()
    }
}

/// The scope in which a change is typed.
struct Changer<'o> {
    ocaml: &'o mut Ocaml,
    point: Point,
    progress: u32,
}

impl Changer<'_> {
    fn compile(&mut self, text: &str) -> Result<Query, Diagnostic> {
        self.ocaml
            .query(text, Purpose::Value, Some(self.point), self.progress)
    }

    fn plain(&mut self, text: &str, assignee: Assignee) -> Result<Change, Diagnostic> {
        Ok(Change {
            query: self.compile(text)?,
            assignee,
            remark: None,
        })
    }

    fn check_types(&mut self, target: &str, value: &str) -> Result<(), Diagnostic> {
        let (old, new) = (self.compile(target)?, self.compile(value)?);
        if let Some(error) = new.type_error {
            return Err(error);
        }
        // Inside a polymorphic function only the run knows what the variable's type stands for.
        let known =
            |ty: Option<String>| ty.filter(|ty| !ty.contains('\'') && !ty.contains(UNKNOWN_TEXT));
        if let (Some(old), Some(new)) = (known(old.ty), new.ty)
            && self
                .compile(&format!("[({target}); ({value})]"))?
                .type_error
                .is_some()
        {
            return Err(Diagnostic::new(format!(
                "`{target}` has the type {old}, and `{value}` has the type {new}"
            )));
        }
        Ok(())
    }

    fn local(&mut self, variable: VariableId, value: &str) -> Result<Change, Diagnostic> {
        let program = self.ocaml.program();
        let function = program.details[self.point].function;
        let slot_of = |id| points::slot_of(program, function, id);
        let name = &program.variable(variable).name;
        let Some(slot) = slot_of(variable).filter(|slot| slot.is_in_frame()) else {
            let help =
                "`up` or `backstep` leads to the call that binds it, or to one that reads it";
            return Err(
                Diagnostic::new(format!("this call has no `{name}` of its own to change"))
                    .help(help),
            );
        };
        let visible = self.ocaml.variables(self.point);
        let alias = visible
            .iter()
            .find(|other| other.id != variable && slot_of(other.id) == Some(slot));
        let remark = match alias {
            Some(alias) => Some(format!(
                "`{}` is another name for `{name}` here, and changes with it",
                alias.name
            )),
            None if program.variable(variable).owner != function => Some(format!(
                "`{name}` is bound outside this function, so it changes for this call only"
            )),
            None => None,
        };
        Ok(Change {
            remark,
            ..self.plain(value, Assignee::Local(variable))?
        })
    }

    fn assign(&mut self, target: &str, value: &str) -> Result<Change, Diagnostic> {
        let query = self.compile(target)?;
        match (query.subject, query.unboxed) {
            (Subject::Local(_), Some(_)) => {
                self.assign(&format!("!({target})"), &format!("!({value})"))
            }
            (Subject::Local(variable), _) | (_, Some(variable)) => self.local(variable, value),
            (Subject::Global(register), _) => self.plain(value, Assignee::Global(register)),
            (Subject::Contents, _) => {
                let reference = target.trim_start_matches(['(', ' ']).replacen('!', "", 1);
                let brackets =
                    "(".repeat(target.matches('(').count() - reference.matches('(').count());
                self.plain(
                    &format!("{brackets}{reference} := ({value})"),
                    Assignee::Nothing,
                )
            }
            (Subject::Element | Subject::Field { is_mutable: true }, _) => {
                self.plain(&format!("{target} <- ({value})"), Assignee::Nothing)
            }
            (Subject::Field { .. }, _) if let Some((record, field)) = target.rsplit_once('.') => {
                self.assign(
                    record,
                    &format!("{{ ({record}) with {field} = ({value}) }}"),
                )
            }
            (Subject::Fixed, _) => {
                let message = format!(
                    "`{target}` is built into the code that uses it, so a timeline cannot change it"
                );
                Err(Diagnostic::new(message).help("edit the source, and then `reload` and `diff`"))
            }
            _ => Err(Diagnostic::new(format!(
                "`{target}` is not a variable, `!r`, a field or an element"
            ))),
        }
    }
}

impl Timelines for Ocaml {
    fn change(
        &mut self,
        target: Option<&str>,
        value: &str,
        point: Point,
        progress: u32,
    ) -> Result<Change, Diagnostic> {
        let mut changer = Changer {
            ocaml: self,
            point,
            progress,
        };
        let Some(target) = target else {
            return changer.plain(value, Assignee::Result);
        };
        changer.check_types(target, value)?;
        changer.assign(target, value)
    }

    fn starts_before_use(
        &self,
        point: Point,
        is_under_way: bool,
        target: &Query,
        change: &Change,
    ) -> Vec<Point> {
        operands::starts_before_use(
            &self.compiler,
            (point, is_under_way),
            target,
            change.assignee,
        )
    }

    fn can_change(&self, state: &State) -> bool {
        matches!(state.mode, Mode::Running | Mode::Resumed)
    }

    fn fork(
        &mut self,
        at: &Snapshot<State>,
        change: &Change,
        values: &[Word],
        frame: (Point, u64),
    ) -> Result<TimelineId, Diagnostic> {
        let (pc, depth) = frame;
        let (state, program) = (&at.state, self.program());
        let destination = match change.assignee {
            Assignee::Nothing => Destination::Nowhere,
            Assignee::Global(register) => Destination::Global(Register(register)),
            Assignee::Result if depth == 0 => {
                return Err(Diagnostic::new(
                    "the top level is not a call, so it cannot return",
                ));
            }
            Assignee::Result => Destination::Result,
            Assignee::Local(variable) => {
                let slot = points::slot_of(program, program.details[pc].function, variable);
                slot.map_or(Destination::Nowhere, Destination::Slot)
            }
        };
        let is_in_frame = matches!(destination, Destination::Slot(_) | Destination::Result);
        if is_in_frame && (depth < state.stack.base || state.depth - depth > MOST_FRAMES_ABOVE) {
            let message = format!(
                "this frame is in another fiber, or under more than {MOST_FRAMES_ABOVE} others"
            );
            return Err(
                Diagnostic::new(message).help("`previous` goes back to when it was the innermost")
            );
        }
        let timeline_id = TimelineId(self.timelines.parked.len());
        let script = self.runtime.script.amended(Amendment {
            serial: timeline_id.0,
            transitions: at.transitions,
            function: program.details[change.query.entry].function,
            frame: self.start_query(&change.query, values, state).frame,
            destination,
            depth,
            steps_left: (state.stack.deadline != u64::MAX)
                .then(|| state.stack.deadline.saturating_sub(state.steps)),
        });
        let top_level = self.timelines.top_level_after(&script);
        self.timelines.parked.push(Parked {
            script,
            top_level,
            unsettled: None,
        });
        Ok(timeline_id)
    }

    fn shared_transitions(&self, other: TimelineId) -> u64 {
        if other == self.timelines.current {
            return u64::MAX;
        }
        let (own, other) = (&self.runtime.script, &self.timelines.parked[other.0].script);
        own.first_not_in(other).min(other.first_not_in(own))
    }

    fn follow(&mut self, timeline_id: TimelineId, at: &Snapshot<State>) {
        for index in [self.timelines.current.0, timeline_id.0] {
            let parked = &mut self.timelines.parked[index];
            std::mem::swap(&mut parked.script, &mut self.runtime.script);
            std::mem::swap(&mut parked.top_level, &mut self.compiler.top_level);
            std::mem::swap(&mut parked.unsettled, &mut self.unsettled);
        }
        self.timelines.current = timeline_id;
        self.queries.clear();
        self.runtime
            .globals
            .cut(at.tock, &mut self.compiler.program);
        self.runtime
            .coverage
            .cut(&self.compiler.program, at.transitions);
    }
}
