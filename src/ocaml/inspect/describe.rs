//! The machine's states, cells and faults as text, for those who watch it work. Nothing here looks up a cell.

use super::Ocaml;
use super::shapes::{atom, raw};
use crate::engine::{Cell, Tag, Word};
use crate::language::{CellText, Outcome, Registers};
use crate::ocaml::machine::{BOTTOM, CONTEXT, Expected, Fault, Mode, PREEMPTED, State};
use crate::ocaml::program::{FunctionId, NameId, Op, Pc, SiteId, Slot};
use crate::ocaml::value::Kind;

use crate::source::to_text;

impl Ocaml {
    pub(super) fn describe_fault(&self, Fault { expected, found }: Fault) -> Outcome {
        let name = |name| self.program().names.text(name);
        if let Some(what) = self.compiler.layout.lack_behind(found) {
            // A constant that cekr lacks is a stub too, so the program has done nothing wrong.
            return Outcome::Failed {
                message: format!("cekr does not have {what}"),
                value: None,
            };
        }
        let wanted = match expected {
            Expected::Integer => "an integer".to_owned(),
            Expected::Float => "a float".to_owned(),
            Expected::Char => "a character".to_owned(),
            Expected::String => "a string".to_owned(),
            Expected::Boolean => "a boolean".to_owned(),
            Expected::Array => "an array".to_owned(),
            Expected::List => "a list".to_owned(),
            Expected::Function => "a function".to_owned(),
            Expected::Variant => "a variant or a list".to_owned(),
            Expected::WideInteger => "an Int32, an Int64 or a Nativeint".to_owned(),
            Expected::Mutable => "a lazy value or an object".to_owned(),
            Expected::Tuple(count) => format!("a tuple of {count}"),
            Expected::Field(crate::ocaml::value::CONTENTS) => "a ref".to_owned(),
            Expected::Part(index) => format!("a block that has a field {index}"),
            Expected::Changeable => {
                "a block whose field is mutable, since cekr cannot set any other".to_owned()
            }
            Expected::Continuation => "a continuation".to_owned(),
            Expected::Alone => {
                let message = "it would have to wait for another thread".to_owned();
                return Outcome::Failed {
                    message,
                    value: None,
                };
            }
            Expected::Nothing => {
                let message = self
                    .runtime
                    .stop_reasons
                    .text(NameId::of_word(found))
                    .to_owned();
                return Outcome::Failed {
                    message,
                    value: None,
                };
            }
            Expected::Lacking => {
                let message = format!(
                    "cekr does not have {}",
                    to_text(self.program().string(found))
                );
                return Outcome::Failed {
                    message,
                    value: None,
                };
            }
            Expected::Field(member)
                if self.program().types.shapes_with(member).next().is_none() =>
            {
                format!("a module that has `{}`", name(member))
            }
            Expected::Field(field) => format!("a record with the field `{}`", name(field)),
            Expected::MutableField(field) => {
                format!("a record whose field `{}` is mutable", name(field))
            }
            Expected::Member(member) => {
                format!("an object that has `{}`", name(member))
            }
            Expected::Alike => {
                "a value of the same type as the other side of the comparison or match".to_owned()
            }
            Expected::Present => {
                return Outcome::Failed {
                    message:
                        "an expression typed here cannot read from or change the outside world"
                            .into(),
                    value: None,
                };
            }
        };
        Outcome::Failed {
            message: format!("expected {wanted}, found"),
            value: Some(found),
        }
    }

    fn function_name(&self, pc: Pc) -> &str {
        self.program()
            .function_at(pc)
            .name
            .as_deref()
            .unwrap_or("<fun>")
    }

    fn tag_name(&self, tag: Tag) -> String {
        let program = self.program();
        let site = || {
            let pc = program.sites[SiteId::of_tag(tag)].pc;
            format!(
                "{}, line {}",
                self.function_name(pc),
                program.sources.line(program.details[pc].span)
            )
        };
        match Kind::of(tag) {
            Kind::Constructor => program.types.constructor(tag).name.replace("::", "Cons"),
            Kind::Closure => format!(
                "Closure[{}]",
                self.function_name(program.functions[FunctionId::of_tag(tag)].entry)
            ),
            Kind::Continuation => format!("Continuation[{}]", site()),
            Kind::Handler => format!("Handler[{}]", site()),
            _ if tag == BOTTOM => "FiberBottom".to_owned(),
            _ if tag == PREEMPTED => "Preempted".to_owned(),
            _ if tag == CONTEXT => "Context".to_owned(),
            kind => format!("{kind:?}"),
        }
    }

    pub(super) fn describe_cell(&self, cell: Cell<'_>) -> CellText {
        const MOST_WORDS: usize = 24;
        let mut words: Vec<_> = cell
            .fields()
            .iter()
            .take(MOST_WORDS)
            .map(|&word| atom(self.program(), word))
            .collect();
        words.extend((cell.fields().len() > MOST_WORDS).then(|| "…".to_owned()));
        let text = raw(cell, 2).map_or_else(
            || format!("{}({})", self.tag_name(cell.tag), words.join(", ")),
            |(text, _)| text,
        );
        let continues = matches!(Kind::of(cell.tag), Kind::Continuation | Kind::Rest)
            && cell.tag != Kind::Rest.tag(0);
        CellText {
            text,
            next_continuation: cell
                .words
                .first()
                .filter(|_| continues)
                .and_then(|word| word.as_pointer()),
        }
    }

    /// The instruction with its operands named, the slot that it looks up, and what it allocates.
    fn describe_op(
        &self,
        op: Op,
        name: &dyn Fn(Slot) -> String,
    ) -> (String, Option<Slot>, Option<String>) {
        let program = self.program();
        let all = |slots: &[Slot]| {
            slots
                .iter()
                .map(|&slot| name(slot))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let binary = |to, left, symbol: &str, right| {
            (
                format!("{} := {} {symbol} {}", name(to), name(left), name(right)),
                None,
                None,
            )
        };
        let test = |left, symbol: &str, right, sense| {
            (
                format!(
                    "jump {} {} {symbol} {}",
                    if sense { "if" } else { "unless" },
                    name(left),
                    name(right)
                ),
                Some(left),
                None,
            )
        };
        match op {
            Op::Move { to, from } => (format!("{} := {}", name(to), name(from)), None, None),
            Op::Add { to, left, right } => binary(to, left, "+", right),
            Op::Subtract { to, left, right } => binary(to, left, "-", right),
            Op::Multiply { to, left, right } => binary(to, left, "*", right),
            Op::Divide { to, left, right } => binary(to, left, "/", right),
            Op::Modulo { to, left, right } => binary(to, left, "mod", right),
            Op::Compare { to, left, right } => binary(to, left, "compared with", right),
            Op::IfLess {
                left, right, sense, ..
            } => test(left, "<", right, sense),
            Op::IfLessOrEqual {
                left, right, sense, ..
            } => test(left, "<=", right, sense),
            Op::IfEqual {
                left, right, sense, ..
            } => test(left, "=", right, sense),
            Op::IfSame {
                left, right, sense, ..
            } => (test(left, "==", right, sense).0, None, None),
            Op::IfTrue { test, sense, .. } => {
                (format!("jump if {} is {sense}", name(test)), None, None)
            }
            Op::MatchConstant { subject, tag, .. } => (
                format!("jump unless {} is {}", name(subject), self.tag_name(tag)),
                None,
                None,
            ),
            Op::Unpack { subject, tag, .. } => (
                format!("unpack {} as {}", name(subject), self.tag_name(tag)),
                Some(subject),
                None,
            ),
            Op::Make { to, tag, fields } => (
                format!(
                    "{} := {}({})",
                    name(to),
                    self.tag_name(tag),
                    all(program.slots(fields))
                ),
                None,
                Some(self.tag_name(tag)),
            ),
            Op::Field {
                to,
                record,
                name: field,
                ..
            } => (
                format!(
                    "{} := {}.{}",
                    name(to),
                    name(record),
                    program.names.text(field)
                ),
                Some(record),
                None,
            ),
            Op::SetField {
                record,
                name: field,
                value,
                ..
            } => (
                format!(
                    "{}.{} <- {}",
                    name(record),
                    program.names.text(field),
                    name(value)
                ),
                Some(record),
                None,
            ),
            Op::Primitive {
                primitive,
                to,
                operands,
                ..
            } => (
                format!(
                    "{} := {}({})",
                    name(to),
                    primitive.name(),
                    all(&operands[..primitive.arity()])
                ),
                Some(operands[0]),
                None,
            ),
            Op::Call { site }
            | Op::CallKnown { site }
            | Op::TailCall { site }
            | Op::TailCallKnown { site } => {
                let (site, tail) = (
                    &program.sites[site],
                    matches!(op, Op::TailCall { .. } | Op::TailCallKnown { .. }),
                );
                let callee = site.known.map_or_else(
                    || name(site.callee),
                    |_| self.function_name(site.entry).to_owned(),
                );
                let text = format!(
                    "{} {callee}({})",
                    if tail { "tail call" } else { "call" },
                    all(&site.arguments)
                );
                (
                    text,
                    site.known.is_none().then_some(site.callee),
                    (!tail).then(|| "Continuation".to_owned()),
                )
            }
            Op::Return { value } => (format!("return {}", name(value)), None, None),
            Op::Raise { exception } => (format!("raise {}", name(exception)), None, None),
            Op::PushHandler { .. } => (
                "push a handler".to_owned(),
                None,
                Some("Handler".to_owned()),
            ),
            Op::Knot { .. } => (
                "make recursive values".to_owned(),
                None,
                Some("Closure".to_owned()),
            ),
            Op::Define { from, .. } => (
                format!("define a top-level name as {}", name(from)),
                None,
                None,
            ),
            _ => (rule(op).to_lowercase(), None, None),
        }
    }

    pub(super) fn describe_state(&self, state: &State) -> Registers {
        let (program, op) = (self.program(), self.program().code[state.pc].op);
        let function = program.details[state.pc].function;
        let variables = crate::language::Variables::variables(self, state.pc);
        let name = |slot: Slot| match variables
            .iter()
            .rev()
            .find(|it| super::points::slot_of(program, function, it.id) == Some(slot))
        {
            Some(variable) => variable.name.clone(),
            None if slot.is_in_frame() => format!("r{}", slot.0),
            // A top-level value is in its register for good once any run has defined it, so it is not shown early.
            None if program.is_constant(slot) => atom(program, program.registers[slot.index()]),
            None => "a top-level value".to_owned(),
        };
        let (text, looks_up, allocates) = self.describe_op(op, &name);
        let word = |word: Word| atom(program, word);
        let (rule, text, looks_up, allocates) = match state.mode {
            Mode::Running if state.is_preempted(program) => (
                "Preempt".to_owned(),
                "let another thread run".to_owned(),
                None,
                None,
            ),
            Mode::Running | Mode::Resumed if matches!(op, Op::Return { .. }) => {
                (rule(op), text, Some(state.continuation), None)
            }
            Mode::Running | Mode::Resumed => (
                rule(op),
                text,
                looks_up
                    .filter(|slot| slot.is_in_frame())
                    .and_then(|slot| state.slot(program, slot)),
                allocates,
            ),
            Mode::Comparing(work) => (
                "Compare".to_owned(),
                format!("go on comparing: {text}"),
                Some(work),
                None,
            ),
            Mode::Returning(value) => (
                "Return".to_owned(),
                format!("return {}", word(value)),
                Some(state.continuation),
                None,
            ),
            Mode::Raising { exception, .. } => (
                "Unwind".to_owned(),
                format!("find a handler for {}", word(exception)),
                Some(state.handler),
                None,
            ),
            Mode::Faulted(fault) => (
                "Stuck".to_owned(),
                format!("stuck on {} at: {text}", word(fault.found)),
                None,
                None,
            ),
            Mode::Exited(code) => ("Halt".to_owned(), format!("exited with {code}"), None, None),
        };
        let slots = program
            .kept(state.pc)
            .slots
            .iter()
            .zip(&state.frame)
            .map(|(&slot, &value)| (name(slot), word(value)));
        let others = [("handler", state.handler), ("store", state.store.root)]
            .into_iter()
            .filter(|(_, it)| it.as_pointer().is_some());
        Registers {
            rule,
            control: format!("{}: {text}", self.function_name(state.pc)),
            environment: slots
                .chain(others.map(|(name, it)| (format!("({name})"), word(it))))
                .collect(),
            continuation: word(state.continuation),
            looks_up: looks_up.and_then(Word::as_pointer).into_iter().collect(),
            allocates,
            next_continuation: state.continuation.as_pointer(),
            rule_text: super::rules::text(&state.mode, op).filter(|_| !state.is_preempted(program)),
        }
    }
}

/// The name of an instruction's kind.
fn rule(op: Op) -> String {
    format!("{op:?}").split(' ').next().unwrap_or("").to_owned()
}
