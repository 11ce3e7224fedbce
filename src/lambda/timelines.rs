//! `whatif` in the calculus. A timeline leaves its parent by two transitions that are not in the table of rules: one
//! sets the state aside and starts on the new value, and one puts that value in place.

use super::causes::Part;
use super::cells::{Context, Env, Interrupted, Kont};
use super::machine::{Control, Lambda, State, Transition};
use super::syntax::{ExprId, Form};
use crate::engine::{Cells, Miss, Snapshot, Tock, Word};
use crate::language::{
    Assignee, Change, Expressions, Point, Purpose, Query, TimelineId, Timelines, VariableId,
};
use crate::source::Diagnostic;
use std::collections::HashMap;

/// The continuations above the frame that is changed are all made anew in one transition.
const MOST_FRAMES_ABOVE: u64 = 1000;

/// Code that the user has typed, and that the state at `after` goes on to. Its `body` tells it from all other.
#[derive(Clone)]
pub struct Insertion {
    pub after: Tock,
    pub transitions: u64,
    pub body: ExprId,
    pub env: Env,
}

/// A name defined at the prompt.
#[derive(Clone)]
pub struct Definition {
    pub name: VariableId,
    pub value: Word,
    pub since: Tock,
}

#[derive(Clone, Copy)]
pub enum Target {
    Name(VariableId),
    /// The call returns the value at once.
    Result,
}

/// The change that a timeline starts with.
#[derive(Clone)]
pub struct Amendment {
    /// The timeline that it started. Two changes may have the same code, since queries are compiled once.
    timeline_id: TimelineId,
    pub value: Insertion,
    pub target: Target,
    /// The depth of the frame that it changes.
    pub depth: u64,
    /// What the change did. This is known once the run has passed it, and is the same in every replay.
    pub made: Option<Made>,
}

/// What the transition that ended a change did.
#[derive(Clone)]
pub struct Made {
    /// The tock and the transitions before it.
    tock: Tock,
    pub transitions: u64,
    pub value: Word,
    /// For each cell that it allocated, the continuation that the cell replaces, and whether the name changed in it.
    originals: Vec<(Tock, bool)>,
}

impl Amendment {
    /// The cell that had a part of a continuation before it was made anew, or `None` if that part was changed.
    pub fn original_of(&self, cell: Tock, part: Part) -> Option<Tock> {
        let made = self.made.as_ref()?;
        let (original, has_changed) = made.originals[(cell.0 - made.tock.0 - 1) as usize];
        let is_target = matches!(self.target, Target::Name(name) if part == Part::Name(name));
        (!(has_changed && is_target)).then_some(original)
    }
}

/// All that the user has made part of one timeline, oldest first.
#[derive(Clone, Default)]
pub struct Script {
    pub phrases: Vec<Insertion>,
    pub changes: Vec<Amendment>,
    pub definitions: Vec<Definition>,
    /// The name that the phrase under way will define.
    pub defining: Option<VariableId>,
}

impl Script {
    pub fn phrase_after(&self, tock: Tock) -> Option<&Insertion> {
        let found = self.phrases.binary_search_by_key(&tock, |each| each.after);
        found.ok().map(|index| &self.phrases[index])
    }

    /// The index of the change that begins at a tock.
    pub fn change_after(&self, tock: Tock) -> Option<usize> {
        let found = self
            .changes
            .binary_search_by_key(&tock, |each| each.value.after);
        found.ok()
    }

    pub fn definition(&self, name: VariableId) -> Option<&Definition> {
        self.definitions.iter().find(|each| each.name == name)
    }

    /// The last change of a name in one of a state's frames since that frame began on its expression. The state in which
    /// it began, where the debugger would look, has the old value.
    pub fn change_since(&self, state: &State, frame: &Context, name: VariableId) -> Option<&Made> {
        let passed = self.changes[..state.changes as usize].iter().rev();
        passed
            .filter(|change| matches!(change.target, Target::Name(each) if each == name))
            .filter(|change| change.depth == frame.depth && frame.began <= change.value.after)
            .find_map(|change| change.made.as_ref())
    }

    /// The transition that ends the change which a transition is part of, if it is part of one.
    pub fn end_of_change_around(&self, transitions: u64) -> Option<u64> {
        self.changes.iter().find_map(|change| {
            let end = change.made.as_ref()?.transitions;
            (change.value.transitions..=end)
                .contains(&transitions)
                .then_some(end)
        })
    }

    /// The script of a timeline that leaves this one at a tock.
    fn up_to(&self, tock: Tock) -> Script {
        let mut script = self.clone();
        script.phrases.retain(|phrase| phrase.after < tock);
        script.changes.retain(|change| change.value.after < tock);
        script.definitions.retain(|each| each.since < tock);
        script.defining = None;
        script
    }

    /// The transitions before the first phrase or change that `other` lacks.
    fn first_not_in(&self, other: &Script) -> u64 {
        let has_phrase = |body| other.phrases.iter().any(|each| each.body == body);
        let has_change = |timeline_id| {
            other
                .changes
                .iter()
                .any(|each| each.timeline_id == timeline_id)
        };
        let phrases = self.phrases.iter().filter(|each| !has_phrase(each.body));
        let changes = self
            .changes
            .iter()
            .filter(|each| !has_change(each.timeline_id));
        let own = phrases.chain(changes.map(|change| &change.value));
        own.map(|each| each.transitions).min().unwrap_or(u64::MAX)
    }
}

/// The scripts of the timelines that the machine is not following. The current one's place is empty.
pub struct ParkedTimelines {
    current: TimelineId,
    parked: Vec<Script>,
}

impl Default for ParkedTimelines {
    fn default() -> ParkedTimelines {
        ParkedTimelines {
            current: TimelineId(0),
            parked: vec![Script::default()],
        }
    }
}

impl Transition<'_, '_> {
    /// Sets the state aside in a continuation, and starts to evaluate the new value as if it were a call.
    pub(super) fn begin_change(
        &mut self,
        control: &Control,
        index: usize,
        value: &Insertion,
    ) -> Control {
        let waiting = match control.clone() {
            Control::Eval(expr, env, k) => Kont::Change(index, Interrupted::Eval(expr, env), k),
            Control::Apply(kont, v) => Kont::Change(index, Interrupted::Value(v), self.push(kont)),
            Control::Stuck(..) => unreachable!("a timeline never starts at a failure"),
        };
        let k = self.push(waiting);
        self.context.depth += 1;
        self.context.return_to = k;
        Control::Eval(value.body, value.env.clone(), k)
    }

    /// Puts the new value in place, and goes on with the state that was set aside.
    pub(super) fn end_change(
        &mut self,
        change: &mut Amendment,
        interrupted: &Interrupted,
        k: Word,
        value: Word,
    ) -> Result<Control, Miss> {
        let mut made = Made {
            tock: self.heap.now(),
            transitions: self.heap.transitions(),
            value,
            originals: Vec::new(),
        };
        let above = self.continuations_down_to(change.depth, k)?;
        let control = match change.target {
            Target::Result => {
                if let Some((.., context)) = above.last() {
                    self.context = *context;
                }
                Control::Apply(Kont::Lookup(self.context.return_to), value)
            }
            Target::Name(name) => {
                let is_current = self.context.depth == change.depth;
                let k = self.remake(above, k, (change.depth, name, value), &mut made.originals);
                match interrupted.clone() {
                    Interrupted::Eval(expr, mut env) => {
                        if is_current {
                            env.replace(name, value);
                        }
                        Control::Eval(expr, env, k)
                    }
                    Interrupted::Value(v) => Control::Apply(Kont::Lookup(k), v),
                }
            }
        };
        change.made = Some(made);
        Ok(control)
    }

    /// The continuations from `k` on that belong to the frame at `depth` or to one above it, innermost first.
    fn continuations_down_to(&self, depth: u64, mut k: Word) -> Result<Vec<Waiting>, Miss> {
        let mut found = Vec::new();
        while let Some(tock) = k.as_pointer() {
            let (kont, context) = Kont::decode(self.heap.cell(tock)?);
            if context.depth < depth {
                break;
            }
            k = kont.next().expect("`Done` is never a cell");
            found.push((tock, kont, context));
        }
        Ok(found)
    }

    /// Copies continuations, with a new value for a name in the frame at a depth. Gives the copy of `k`.
    fn remake(
        &mut self,
        above: Vec<Waiting>,
        k: Word,
        (depth, name, value): (u64, VariableId, Word),
        originals: &mut Vec<(Tock, bool)>,
    ) -> Word {
        let mut copies = HashMap::new();
        let copy_of = |copies: &HashMap<Tock, Word>, old: Word| {
            let copy = old.as_pointer().and_then(|tock| copies.get(&tock));
            copy.copied().unwrap_or(old)
        };
        for (tock, mut kont, mut context) in above.into_iter().rev() {
            let own_env = if context.depth == depth {
                kont.frame_env_mut()
            } else {
                None
            };
            let has_changed = own_env.is_some_and(|env| env.replace(name, value));
            if let Some(next) = kont.next_mut() {
                *next = copy_of(&copies, *next);
            }
            context.return_to = copy_of(&copies, context.return_to);
            let (tag, words) = kont.encode(&context);
            copies.insert(tock, self.heap.allocate(tag, words));
            originals.push((tock, has_changed));
        }
        self.context.return_to = copy_of(&copies, self.context.return_to);
        copy_of(&copies, k)
    }
}

/// A continuation, with the tock of its cell.
type Waiting = (Tock, Kont, Context);

impl Lambda {
    /// Whether a call of the function around an expression has a name in its environment.
    fn is_in_environment(&self, name: VariableId, site: ExprId) -> bool {
        let Some(function) = self.program.expr(site).function else {
            return true;
        };
        let function = self.program.expr(function);
        let is_outside = self
            .program
            .visible(function.scope)
            .any(|each| each == name);
        !is_outside || matches!(&function.form, Form::Lam(_, free) if free.contains(&name))
    }

    fn assignee(
        &mut self,
        target: &str,
        point: Point,
        progress: u32,
    ) -> Result<VariableId, Diagnostic> {
        let query = self.query(target, Purpose::Value, Some(point), progress)?;
        let Form::Var(name) = self.program.expr(ExprId(query.entry.0)).form else {
            let help = "values never change in the calculus, so give the whole name a new one";
            return Err(Diagnostic::new(format!("`{target}` is not a name")).help(help));
        };
        if self.script.definition(name).is_some() {
            let message = format!("`{target}` was defined at the prompt, so no call owns it");
            return Err(Diagnostic::new(message).help("define it again, with `Let`"));
        }
        if !self.is_in_environment(name, ExprId::at(point)) {
            let message = format!("this call has no `{target}` of its own to change");
            let help =
                "`up` or `backstep` leads to the call that binds it, or to one that reads it";
            return Err(Diagnostic::new(message).help(help));
        }
        Ok(name)
    }
}

impl Timelines for Lambda {
    fn change(
        &mut self,
        target: Option<&str>,
        value: &str,
        point: Point,
        progress: u32,
    ) -> Result<Change, Diagnostic> {
        let assignee = match target {
            Some(target) => Assignee::Local(self.assignee(target, point, progress)?),
            None => Assignee::Result,
        };
        Ok(Change {
            query: self.query(value, Purpose::Value, Some(point), progress)?,
            assignee,
            remark: None,
        })
    }

    /// The expression under way is the outermost that `point` is an operand of.
    fn starts_before_use(&self, point: Point, _: bool, _: &Query, change: &Change) -> Vec<Point> {
        let (Assignee::Local(name), Some(_)) = (change.assignee, self.site(point)) else {
            return Vec::new();
        };
        let site = ExprId::at(point);
        let operand_of = |&id: &ExprId| {
            let parent = self.program.expr(id).parent?;
            let form = &self.program.expr(parent).form;
            (!matches!(form, Form::Let(..) | Form::Case(..) | Form::Lam(..))).then_some(parent)
        };
        let whole = std::iter::successors(Some(site), operand_of).last();
        let whole = whole.unwrap_or(site);
        // Expressions are numbered in the order in which they start.
        let end = match self.program.expr(site).form {
            _ if point == site.start() => site,
            Form::Let(_, binding) | Form::Case(_, [binding, _]) => binding.body,
            _ => self.program.end_of(site),
        };
        let mut started = self.program.exprs[whole.0 as usize..end.0 as usize].iter();
        let is_used = started.any(|expr| matches!(expr.form, Form::Var(each) if each == name));
        Vec::from_iter(is_used.then(|| whole.start()))
    }

    fn can_change(&self, state: &State) -> bool {
        !state.is_final() && !matches!(state.control, Control::Apply(Kont::Change(..), _))
    }

    fn fork(
        &mut self,
        at: &Snapshot<State>,
        change: &Change,
        values: &[Word],
        (_, depth): (Point, u64),
    ) -> Result<TimelineId, Diagnostic> {
        let target = match change.assignee {
            Assignee::Local(name) => Target::Name(name),
            _ if depth == 0 => {
                let message = "the top level is not a call, so it cannot return";
                return Err(Diagnostic::new(message));
            }
            _ => Target::Result,
        };
        if at.state.context.depth - depth > MOST_FRAMES_ABOVE {
            let message = format!("this frame is under more than {MOST_FRAMES_ABOVE} others");
            let help = "`previous` goes back to when it was the innermost";
            return Err(Diagnostic::new(message).help(help));
        }
        let timeline_id = TimelineId(self.timelines.parked.len());
        let mut script = self.script.up_to(at.tock);
        script.changes.push(Amendment {
            timeline_id,
            value: Insertion {
                after: at.tock,
                transitions: at.transitions,
                body: ExprId(change.query.entry.0),
                env: Env::of_query(&change.query, values),
            },
            target,
            depth,
            made: None,
        });
        self.timelines.parked.push(script);
        Ok(timeline_id)
    }

    fn shared_transitions(&self, other: TimelineId) -> u64 {
        if other == self.timelines.current {
            return u64::MAX;
        }
        let (own, other) = (&self.script, &self.timelines.parked[other.0]);
        own.first_not_in(other).min(other.first_not_in(own))
    }

    fn follow(&mut self, timeline_id: TimelineId, _: &Snapshot<State>) {
        for index in [self.timelines.current.0, timeline_id.0] {
            std::mem::swap(&mut self.timelines.parked[index], &mut self.script);
        }
        self.timelines.current = timeline_id;
    }
}
