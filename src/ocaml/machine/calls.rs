//! Calls and returns: exact, partial and with arguments to spare, with labels and without.

use super::read::{Expected, Trap};
use super::registers::{Interpreter, gather, scatter, spread};
use super::{Mode, PREEMPTED};
use crate::engine::{Cell, Cells, Tag, Word};
use crate::ocaml::fields::partial;
use crate::ocaml::program::{APPLIER_SITE, Function, FunctionId, Pc, Site, SiteId, Slot};
use crate::ocaml::value::{Constant, Kind, Label, NONE, NOTHING, SOME};
use smallvec::SmallVec;

/// Nearly every call has so few arguments that matching them to labels needs no allocation.
type Few<T> = SmallVec<[T; 8]>;

pub const PLAIN_PARTIAL: Tag = Kind::Partial.tag(0);
const LABELLED_PARTIAL: Tag = Kind::Partial.tag(1);
/// A partial application of more arguments than this takes the way for labels.
const MOST_PLAIN: usize = 7;

#[derive(Clone, Copy)]
pub struct Argument {
    pub label: Label,
    pub value: Word,
}

/// The arguments in a partial application, or in a cell of those that wait for a function to be returned.
pub fn held_arguments(cell: Cell<'_>) -> Few<Argument> {
    let positional = |&value| Argument {
        label: Label::POSITIONAL,
        value,
    };
    match Kind::of(cell.tag) {
        Kind::Partial if cell.tag == PLAIN_PARTIAL => cell.words[partial::ARGUMENTS..]
            .iter()
            .map(positional)
            .collect(),
        Kind::Partial => pairs(&cell.words[partial::ARGUMENTS..]).collect(),
        _ => pairs(cell.words).collect(),
    }
}

/// Arguments, matched to a function's parameters.
pub struct Application {
    pub parameters: Few<Label>,
    pub filled: Few<Option<Argument>>,
    /// The arguments that are left for the function's result.
    pub rest: Few<Argument>,
}

impl Application {
    /// `given` has what earlier applications gave, then from `fresh` on this one's.
    pub fn new(function: &Function, given: &[Argument], fresh: usize) -> Application {
        let mut parameters = Few::from_slice(&function.labels);
        parameters.resize(function.arity, Label::POSITIONAL);
        let (filled, rest) = arrange(&parameters, given, fresh);
        Application {
            parameters,
            filled,
            rest,
        }
    }

    /// Whether the function can be entered, with nothing left for its result.
    pub fn is_exact(&self) -> bool {
        self.rest.is_empty() && is_saturated(&self.parameters, &self.filled, &self.rest)
    }

    /// The argument of an optional parameter, if it must be put in `Some`.
    pub fn to_wrap(&self, index: usize) -> Option<Argument> {
        self.filled[index].filter(|argument| {
            self.parameters[index].is_optional() && !argument.label.is_optional()
        })
    }
}

fn pairs(words: &[Word]) -> impl Iterator<Item = Argument> {
    words.as_chunks().0.iter().map(|&[label, value]| Argument {
        label: Label::of(label),
        value,
    })
}

fn flat(first: Option<Word>, arguments: &[Argument]) -> SmallVec<[Word; 16]> {
    first
        .into_iter()
        .chain(arguments.iter().flat_map(|it| [it.label.word(), it.value]))
        .collect()
}

/// Gives each parameter's argument, and those that are left for the function's result.
fn arrange(
    parameters: &[Label],
    given: &[Argument],
    fresh: usize,
) -> (Few<Option<Argument>>, Few<Argument>) {
    let (mut filled, mut rest) = (
        Few::from_elem(None::<Argument>, parameters.len()),
        Few::new(),
    );
    let mut in_order = false;
    for (index, &argument) in given.iter().enumerate() {
        if index == fresh {
            // A full application may leave all its labels out.
            let wanted = parameters
                .iter()
                .zip(&filled)
                .filter(|(label, given)| !label.is_optional() && given.is_none())
                .count();
            in_order = given.len() - fresh >= wanted
                && given[fresh..]
                    .iter()
                    .all(|it| it.label == Label::POSITIONAL);
        }
        let takes = |label: Label| {
            if in_order {
                !label.is_optional()
            } else {
                label.name() == argument.label.name()
            }
        };
        match parameters
            .iter()
            .zip(&mut filled)
            .find(|(label, given)| given.is_none() && takes(**label))
        {
            Some((_, place)) => *place = Some(argument),
            None => rest.push(argument),
        }
    }
    (filled, rest)
}

/// Whether a function has enough to be entered. An optional parameter defaults once a later positional one is given.
fn is_saturated(parameters: &[Label], filled: &[Option<Argument>], rest: &[Argument]) -> bool {
    let positional = |argument: &Argument| argument.label.name().is_none();
    let last_positional = if rest.iter().any(positional) {
        Some(usize::MAX)
    } else {
        filled
            .iter()
            .rposition(|it| it.as_ref().is_some_and(positional))
    };
    (0..parameters.len()).all(|index| {
        filled[index].is_some()
            || (parameters[index].is_optional() && Some(index) < last_positional)
    })
}

/// Where the result of an application goes.
#[derive(Clone, Copy)]
enum Return {
    /// To the slot and the instruction of this site.
    Here(SiteId),
    /// To this continuation, with no frame of the caller's in between.
    To(Word),
}

impl Interpreter<'_, '_, '_> {
    #[inline(always)]
    pub fn push_continuation(&mut self, site_id: SiteId, site: &Site) {
        let (tag, next) = (Kind::Continuation.tag(site_id.0), self.state.continuation);
        self.state.continuation = match *site.saved.slots {
            [] => self.heap.allocate_array(tag, [next]),
            [a] => self.heap.allocate_array(tag, [next, self.get(a)]),
            [a, b] => self
                .heap
                .allocate_array(tag, [next, self.get(a), self.get(b)]),
            [a, b, c] => self
                .heap
                .allocate_array(tag, [next, self.get(a), self.get(b), self.get(c)]),
            [a, b, c, d] => self.heap.allocate_array(
                tag,
                [next, self.get(a), self.get(b), self.get(c), self.get(d)],
            ),
            [a, b, c, d, e] => self.heap.allocate_array(
                tag,
                [
                    next,
                    self.get(a),
                    self.get(b),
                    self.get(c),
                    self.get(d),
                    self.get(e),
                ],
            ),
            _ => self.lend().make_long(tag, &[next], &site.saved.slots),
        };
        self.state.depth += 1;
    }

    /// Moves a site's arguments to the first slots, all at once.
    #[inline(always)]
    fn pass(&mut self, arguments: &[Slot]) {
        match *arguments {
            [a] => self.registers[0] = self.get(a),
            [a, b] => self.pass_all([a, b]),
            [a, b, c] => self.pass_all([a, b, c]),
            [a, b, c, d] => self.pass_all([a, b, c, d]),
            [a, b, c, d, e] => self.pass_all([a, b, c, d, e]),
            [a, b, c, d, e, f] => self.pass_all([a, b, c, d, e, f]),
            _ => self.lend().pass_many(arguments),
        }
    }

    #[inline(never)]
    fn pass_many(&mut self, arguments: &[Slot]) {
        self.cold.scratch.clear();
        self.cold
            .scratch
            .extend(arguments.iter().map(|slot| self.registers[slot.index()]));
        spread(self.registers, Slot(0), self.cold.scratch);
    }

    #[inline(always)]
    fn pass_all<const COUNT: usize>(&mut self, arguments: [Slot; COUNT]) {
        let mut values = [NOTHING; COUNT];
        gather(self.registers, &arguments, &mut values);
        self.registers[..COUNT].copy_from_slice(&values);
    }

    #[inline(always)]
    pub fn enter_known(&mut self, site: &Site) -> Pc {
        self.pass(&site.arguments);
        site.entry
    }

    /// Fills the rest of a frame whose arguments are in place. The closure must have just been looked up.
    #[inline(always)]
    fn enter(&mut self, function: &Function, closure: Word) -> Pc {
        self.set(function.closure_slot(), closure);
        if let Some(tock) = closure.as_pointer()
            && let Ok(cell) = self.heap.cell(tock)
        {
            spread(self.registers, function.closure_slot().plus(1), cell.words);
        }
        function.entry
    }

    /// The function that a closure runs.
    #[inline(always)]
    fn function_of(&self, closure: Word) -> Result<Option<FunctionId>, Trap> {
        Ok(match (closure.as_pointer(), Constant::of(closure)) {
            (Some(tock), _) => Some(self.heap.cell(tock)?.tag)
                .filter(|&tag| Kind::of(tag) == Kind::Closure)
                .map(FunctionId::of_tag),
            (_, Some(Constant::Function(id))) => Some(id),
            _ => None,
        })
    }

    #[inline(always)]
    pub fn call(&mut self, site_id: SiteId, tail: bool) -> Result<Pc, Trap> {
        let program = self.program;
        let site = &program.sites[site_id];
        let callee = self.get(site.callee);
        let id = match (callee.as_pointer(), Constant::of(callee)) {
            (Some(tock), _) => {
                let cell = self.heap.cell(tock)?;
                // No function has a higher number, so a cell of another kind fails the test below.
                FunctionId(cell.tag.0.wrapping_sub(Kind::Closure.tag(0).0))
            }
            (_, Some(Constant::Function(id))) => id,
            _ => FunctionId::NONE,
        };
        match program.functions.get(id.index()) {
            Some(function)
                if function.arity == site.arguments.len()
                    && function.labels.is_empty()
                    && site.labels.is_empty()
                    && function.is_generated() =>
            {
                if !tail {
                    self.push_continuation(site_id, site);
                }
                self.pass(&site.arguments);
                Ok(self.enter(function, callee))
            }
            _ => self.lend().call_inexactly(site_id, callee, tail),
        }
    }

    #[inline(never)]
    fn call_inexactly(&mut self, site_id: SiteId, callee: Word, tail: bool) -> Result<Pc, Trap> {
        let program = self.program;
        let site = &program.sites[site_id];
        let target = if tail {
            Return::To(self.state.continuation)
        } else {
            Return::Here(site_id)
        };
        // Partial application without labels is common enough to deserve a way that needs no tables.
        let (mut given, mut count) = ([callee; MOST_PLAIN + 1], 0);
        if let Some(tock) = callee.as_pointer()
            && let cell = self.heap.cell(tock)?
            && cell.tag == PLAIN_PARTIAL
        {
            given
                .iter_mut()
                .zip(cell.words)
                .for_each(|(given, &word)| *given = word);
            count = cell.words.len() - 1;
        }
        let (closure, earlier, count) = (given[0], count, count + site.arguments.len());
        let function = self.function_of(closure)?.map(|id| &program.functions[id]);
        match function.filter(|it| {
            it.arity.min(MOST_PLAIN) >= count && it.labels.is_empty() && site.labels.is_empty()
        }) {
            Some(function) => {
                gather(
                    self.registers,
                    &site.arguments,
                    &mut given[earlier + 1..=count],
                );
                if function.arity > count {
                    let partial = self
                        .heap
                        .allocate(PLAIN_PARTIAL, given[..=count].iter().copied());
                    return self.give(partial, target);
                }
                self.check_generated(closure, function)?;
                self.leave(target);
                spread(self.registers, Slot(0), &given[1..=count]);
                Ok(self.enter(function, closure))
            }
            None => {
                let label =
                    |index: usize| site.labels.get(index).copied().unwrap_or(Label::POSITIONAL);
                let arguments = site
                    .arguments
                    .iter()
                    .enumerate()
                    .map(|(index, &slot)| Argument {
                        label: label(index),
                        value: self.get(slot),
                    });
                self.apply(callee, arguments.collect(), target)
            }
        }
    }

    fn check_generated(&self, closure: Word, function: &Function) -> Result<(), Trap> {
        if function.is_generated() {
            return Ok(());
        }
        self.function_of(closure)?
            .map_or(Ok(()), |id| Err(Trap::Ungenerated(id)))
    }

    /// Makes the continuation that of a call about to be entered.
    fn leave(&mut self, target: Return) {
        match target {
            Return::Here(site) => self.push_continuation(site, &self.program.sites[site]),
            Return::To(continuation) => self.state.continuation = continuation,
        }
    }

    /// Ends an application that entered no function.
    fn give(&mut self, value: Word, target: Return) -> Result<Pc, Trap> {
        match target {
            Return::Here(site) => {
                let site = &self.program.sites[site];
                self.set(site.result, value);
                Ok(site.resume)
            }
            Return::To(continuation) => {
                self.state.continuation = continuation;
                self.state.mode = Mode::Returning(value);
                Err(Trap::Switched)
            }
        }
    }

    /// Applies anything to anything.
    fn apply(&mut self, callee: Word, fresh: Few<Argument>, target: Return) -> Result<Pc, Trap> {
        let (closure, mut given) = match self.reader().cell(callee)? {
            Some(cell) if Kind::of(cell.tag) == Kind::Partial => {
                (cell.words[partial::FUNCTION], held_arguments(cell))
            }
            _ => (callee, Few::new()),
        };
        let program = self.program;
        let function = &program.functions[self
            .function_of(closure)?
            .ok_or_else(|| Expected::Function.found(callee))?];
        let earlier = given.len();
        given.extend(fresh);
        let application = Application::new(function, &given, earlier);
        let Application {
            parameters,
            filled,
            rest,
        } = &application;
        if !is_saturated(parameters, filled, rest) {
            let words = flat(Some(closure), &given);
            let partial = self.heap.allocate(LABELLED_PARTIAL, words);
            return self.give(partial, target);
        }
        self.check_generated(closure, function)?;
        self.leave(target);
        if !rest.is_empty() {
            let rest = self.heap.allocate(Kind::Rest.tag(0), flat(None, rest));
            let tag = Kind::Continuation.tag(APPLIER_SITE.0);
            self.state.continuation = self.heap.allocate(tag, [self.state.continuation, rest]);
            self.state.depth += 1;
        }
        for (index, argument) in filled.iter().enumerate() {
            self.registers[index] = match application.to_wrap(index) {
                Some(wrapped) => self.heap.allocate(SOME, [wrapped.value]),
                None => argument.map_or(NONE, |argument| argument.value),
            };
        }
        Ok(self.enter(function, closure))
    }

    #[inline(always)]
    pub fn return_value(&mut self, value: Word) -> Result<Pc, Trap> {
        let Some(tock) = self.state.continuation.as_pointer() else {
            return Err(Expected::Function.found(NOTHING));
        };
        let cell = self.heap.cell(tock)?;
        let Some((&next, saved)) = cell
            .words
            .split_first()
            .filter(|_| Kind::of(cell.tag) == Kind::Continuation)
        else {
            return self.lend().return_to_other();
        };
        let site = &self.program.sites[SiteId::of_tag(cell.tag)];
        scatter(self.registers, &site.saved.slots, saved);
        self.registers[site.result.index()] = value;
        self.state.continuation = next;
        self.state.depth -= 1;
        Ok(site.resume)
    }

    #[inline(never)]
    fn return_to_other(&mut self) -> Result<Pc, Trap> {
        match self.reader().cell(self.state.continuation)? {
            Some(cell) if cell.tag == PREEMPTED => self.resume_preempted(),
            _ => Err(Expected::Function.found(NOTHING)),
        }
    }

    /// Applies a returned function to the arguments that were waiting for it.
    #[inline(never)]
    pub fn apply_rest(&mut self, function: Word, arguments: Word) -> Result<Pc, Trap> {
        let arguments = self
            .heap
            .cell_of(arguments)?
            .map_or(Few::new(), held_arguments);
        self.apply(function, arguments, Return::To(self.state.continuation))
    }
}
