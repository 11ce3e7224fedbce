//! The commands that search the run, or sum it up.

use super::moving::read_destination;
use super::syntax::{
    Read, Syntax, condition, expression, function, literal, location, misfit, optional, path, table,
};
use crate::debugger::interface::text::{Ink, Page, found};
use crate::debugger::interface::{
    Body, CallNode, CallRow, ChangeRow, Command, Explanation, FocusOn, GuardRow, Handle, HitRow,
    InputRow, Location, LogRow, Result, Searching, SearchingText, Value, first_word, refused,
    usage,
};
use crate::debugger::questions::changes::Followed;
use crate::debugger::questions::surveys::Survey;
use crate::debugger::questions::{
    bisect, calls, calltree, causes, focusing, hits, output, why, whynot,
};
use crate::debugger::session::{Context, moves};
use crate::debugger::travel::Focus;
use crate::language::Debuggable;
use crate::source::{FileId, grouped};
use std::path::PathBuf;

pub const SYNTAX: &[Syntax] = table! {
    "why" "[EXPR|$N]" "to the step that computed that value, listing its inputs" "why total"
        => read_why,
    "whynot" "[FILE:]LINE" "to the last test that turned the run away from that line" "whynot 12"
        => |rest| location(rest).map(Command::WhyNot),
    "origin" "EXPR" "to just after that value was allocated" "origin tree"
        => |rest| expression(rest).map(Command::Origin),
    "last" "EXPR" "to just after the latest write to that ref, field or element" "last cells.(3)"
        => |rest| expression(rest).map(Command::Last),
    "changes" "EXPR" "every value that a ref, field, element or entry has had" "changes total"
        => |rest| expression(rest).map(Command::Changes),
    "printed" "TEXT" "to where the program printed that text; again, to the next" "printed total: 17"
        => read_printed,
    "calls" "FUNCTION|LINE [if EXPR]" "its calls; EXPR may name `result`" "calls fib if n > 8"
        => read_calls,
    "log" "PLACE EXPR [if EXPR]" "EXPR at every pass over a line or a function" "log 12 (low, high)"
        => read_log,
    "bisect" "EXPR" "to the first step at which it is true" "bisect !total > 1000"
        => |rest| expression(rest).map(Command::Bisect),
    "hits" "[FILE]" "how often each line ran" "hits"
        => |rest| optional(rest, expression).map(Command::Hits),
    "calltree" "[FUNCTION] [> FILE]" "who called whom, how often and for how long" "calltree eval"
        => read_calltree,
    "focus" "call|test|FROM TO|off" "limits these searches to a stretch of the run" "focus call"
        => |rest| optional(rest, read_focus).map(Command::Focus),
};

/// An input is cut to this many lines, so that the answer fits a screen. `why $N` shows it whole.
const INPUT_LINES: usize = 3;

fn read_why(rest: &str) -> Read {
    if rest.starts_with('$') {
        return Ok(Command::Why(Some(rest.to_owned())));
    }
    optional(rest, expression).map(Command::Why)
}

fn read_printed(rest: &str) -> Read {
    let text = literal(rest);
    if text.is_empty() {
        return Err(misfit("some text", ""));
    }
    Ok(Command::Printed(text.into()))
}

fn read_calls(rest: &str) -> Read {
    let (first, after) = first_word(rest);
    let function = match location(first)? {
        Location::Function(name) => name,
        _ => first.to_owned(),
    };
    Ok(Command::Calls(function, condition(after)?))
}

/// Splits off a final `if` and its condition. An `if` of the expression's own has a `then`.
fn split_condition(text: &str) -> (&str, &str) {
    let mut unanswered = Vec::new();
    let (mut start, mut is_quoted) = (0, false);
    for piece in text.split_inclusive([' ', '\t', '(', ')']) {
        match piece.trim_end_matches([' ', '\t', '(']) {
            "if" if !is_quoted => unanswered.push(start),
            "then" if !is_quoted => drop(unanswered.pop()),
            _ => is_quoted ^= (piece.matches('"').count() - piece.matches("\\\"").count()) % 2 == 1,
        }
        start += piece.len();
    }
    text.split_at(unanswered.first().copied().unwrap_or(text.len()))
}

fn read_log(rest: &str) -> Read {
    let (first, after) = first_word(rest);
    let (logged, after) = split_condition(after);
    let (location, logged) = (location(first)?, expression(logged.trim_end())?);
    Ok(match condition(after)? {
        None => Command::Log(location, logged),
        condition => Command::LogIf(location, logged, condition, 0),
    })
}

fn read_focus(rest: &str) -> Read<FocusOn> {
    Ok(match first_word(rest) {
        ("call", "") => FocusOn::Call,
        ("test", "") => FocusOn::Test,
        ("off", "") => FocusOn::Off,
        (_, "") => return Err(misfit("`call`, `test`, `off`, or two moments", rest)),
        (from, to) => FocusOn::Between(read_destination(from)?, read_destination(to)?),
    })
}

fn read_calltree(rest: &str) -> Read {
    let redirected = match rest.strip_prefix('>') {
        Some(file) => Some(("", file)),
        None => rest.split_once(" >"),
    };
    let (root, file) = match redirected {
        Some((root, file)) => (root.trim_end(), Some(path(file.trim_start())?)),
        None => (rest, None),
    };
    Ok(Command::Calltree(optional(root, function)?, file))
}

impl<L: Debuggable> Context<'_, '_, L> {
    fn survey(&self, from: u64) -> Survey {
        Survey {
            from,
            limits: self.state.limits(),
            size: self.state.page_size,
        }
    }

    fn find_focus(&mut self, on: FocusOn) -> Result<Option<Focus>> {
        let (run, state, reply) = (&mut *self.run, &mut *self.state, &mut *self.reply);
        Ok(Some(match on {
            FocusOn::Off => return Ok(None),
            FocusOn::Test => focusing::on_test(run, &state.known_tests, reply)?,
            FocusOn::Call => {
                let frame = state.selection.frame(run)?;
                focusing::on_call(run, &frame, reply)?
            }
            FocusOn::Between(from, to) => {
                let mut moment = |destination| {
                    run.and_return(|run| {
                        moves::goto(run, &state.marks, &destination, reply).map(|()| run.now())
                    })
                };
                let (from, to) = (moment(from)?, moment(to)?);
                if from.tock > to.tock {
                    return Err(usage(format!(
                        "tock {} comes after tock {}",
                        from.tock, to.tock
                    )));
                }
                Focus::between(from, to)
            }
        }))
    }
}

impl<L: Debuggable> Searching for Context<'_, '_, L> {
    fn why(&mut self, expression: Option<String>) -> Result<Body> {
        let state = &mut *self.state;
        let inputs = &mut state.listed_inputs;
        why::why(
            self.run,
            &state.selection,
            inputs,
            expression.as_deref(),
            state.page_size,
            self.reply,
        )
    }

    fn why_printed(&mut self, count: u64) -> Result<Body> {
        let state = &mut *self.state;
        why::why_printed(
            self.run,
            &mut state.listed_inputs,
            count,
            state.page_size,
            self.reply,
        )
    }

    fn why_not(&mut self, location: Location) -> Result<Body> {
        let state = &mut *self.state;
        let looked_at = (&state.selection, state.limits());
        whynot::why_not(
            self.run,
            looked_at,
            &mut state.listed_inputs,
            &location,
            state.page_size,
            self.reply,
        )
    }

    fn focus(&mut self, on: Option<FocusOn>) -> Result<Body> {
        if let Some(on) = on {
            self.state.focus = self.find_focus(on)?;
            self.state.tally = Default::default();
            self.reply.offer(None);
        }
        self.reply.note(match &self.state.focus {
            Some(Focus {
                subject, from, to, ..
            }) => {
                format!(
                    "the focus is on {subject}, tocks {} to {}",
                    grouped(from.tock.0),
                    grouped(to.tock.0)
                )
            }
            None => "the focus is off, so searches cover the whole run".to_owned(),
        });
        Ok(Body::Nothing)
    }

    fn changes(&mut self, expression: String) -> Result<Body> {
        self.state.followed = Some(Followed::new(self.run, &self.state.selection, &expression)?);
        self.changes_page(0)
    }

    fn changes_page(&mut self, from: u64) -> Result<Body> {
        let followed = self
            .state
            .followed
            .as_ref()
            .ok_or_else(|| refused("`changes` has not been asked"))?;
        followed.list(self.run, &self.survey(from), self.reply)
    }

    fn origin(&mut self, expression: String) -> Result<Body> {
        let state = &mut *self.state;
        causes::origin(
            self.run,
            &state.selection,
            &mut state.hits,
            &expression,
            state.page_size,
            self.reply,
        )?;
        Ok(Body::Nothing)
    }

    fn origin_of(&mut self, value: Handle) -> Result<Body> {
        let value = self.value_of(value)?;
        causes::origin_of(self.run, value, self.state.page_size, self.reply)?;
        Ok(Body::Nothing)
    }

    fn last(&mut self, expression: String) -> Result<Body> {
        let state = &mut *self.state;
        causes::last_write(
            self.run,
            &state.selection,
            &mut state.hits,
            &expression,
            self.reply,
        )?;
        Ok(Body::Nothing)
    }

    fn printed(&mut self, text: Vec<u8>) -> Result<Body> {
        if text.is_empty() {
            return Err(usage("expected some text"));
        }
        let goes_on = self.state.sought_text == text;
        output::printed(self.run, &text, self.state.limits(), goes_on, self.reply)?;
        self.state.sought_text = text;
        self.reply.moved = true;
        Ok(Body::Nothing)
    }

    fn printed_byte(&mut self, count: u64) -> Result<Body> {
        output::printed_byte(self.run, count)?;
        self.reply.moved = true;
        Ok(Body::Nothing)
    }

    fn calls(&mut self, function: String, condition: Option<String>) -> Result<Body> {
        self.calls_page(function, condition, 0)
    }

    fn calls_page(
        &mut self,
        function: String,
        condition: Option<String>,
        from: u64,
    ) -> Result<Body> {
        let place = location(&function).unwrap_or(Location::Function(function));
        calls::calls(
            self.run,
            &self.survey(from),
            &self.state.selection,
            &place,
            condition,
            self.reply,
        )
    }

    fn log(&mut self, location: Location, expression: String) -> Result<Body> {
        self.log_page(location, expression, 0)
    }

    fn log_page(&mut self, location: Location, expression: String, from: u64) -> Result<Body> {
        self.log_if(location, expression, None, from)
    }

    fn log_if(
        &mut self,
        location: Location,
        expression: String,
        condition: Option<String>,
        from: u64,
    ) -> Result<Body> {
        self.survey(from).log(
            self.run,
            &self.state.selection,
            location,
            (expression, condition),
            self.reply,
        )
    }

    fn bisect(&mut self, expression: String) -> Result<Body> {
        bisect::bisect(
            self.run,
            self.state.focus.as_ref(),
            &expression,
            self.state.page_size,
            self.reply,
        )?;
        self.reply.moved = true;
        Ok(Body::Nothing)
    }

    fn hits(&mut self, file: Option<String>) -> Result<Body> {
        let state = &mut *self.state;
        let looked_at = (&state.selection, state.limits());
        let tally = (&mut state.tally, state.timelines.number());
        hits::hits(self.run, looked_at, file.as_deref(), tally, self.reply)
    }

    fn known_hits(&mut self, file: FileId) -> Result<Body> {
        self.check_file(file)?;
        let timeline = self.state.timelines.number();
        Ok(self.state.tally.lines(self.run.machine(), file, timeline))
    }

    fn calltree(&mut self, function: Option<String>, file: Option<PathBuf>) -> Result<Body> {
        calltree::calltree(
            self.run,
            self.state.focus.as_ref(),
            function,
            file.as_deref(),
            self.reply,
        )
    }
}

impl Page {
    fn inputs(&mut self, inputs: &[InputRow]) {
        for (input, number) in inputs.iter().zip(1..) {
            let lead = match input.tested_at {
                _ if input.expression == input.value.to_string() => String::new(),
                Some(line) => format!("line {line} tested {} = ", input.expression),
                None => format!("{} = ", input.expression),
            };
            self.value_within(
                Ink::Plain,
                &format!("  ${number}  {lead}"),
                &input.value,
                INPUT_LINES,
            );
        }
    }
}

impl SearchingText for Page {
    fn cause(
        &mut self,
        expression: &String,
        value: &Value,
        cause: &Explanation,
        inputs: &Vec<InputRow>,
        guards: &Vec<GuardRow>,
    ) {
        /// A larger value would push its inputs off the screen. `print` shows all of it.
        const MOST_LINES: usize = 10;
        match cause {
            Explanation::Computed => {
                self.value_within(Ink::Plain, &format!("{expression} = "), value, MOST_LINES)
            }
            Explanation::Constant => {
                self.add(Ink::Plain, format!("{expression} is written in the source"))
            }
            Explanation::Raised => self.value(Ink::Plain, &format!("{expression} raised "), value),
            Explanation::Changed => {
                self.value(Ink::Plain, "this timeline starts by making it ", value)
            }
        }
        self.inputs(inputs);
        let unlisted = guards.iter().filter(|_| *cause != Explanation::Raised);
        for (guard, number) in unlisted.zip(inputs.len() + 1..) {
            let GuardRow {
                expression, line, ..
            } = guard;
            self.value_within(
                Ink::Plain,
                &format!("  ${number}  line {line} tested {expression} = "),
                &guard.value,
                1,
            );
        }
    }

    fn turned_away(&mut self, expression: &String, value: &Value, inputs: &Vec<InputRow>) {
        self.value(
            Ink::Plain,
            &format!("the run turns away here, where {expression} = "),
            value,
        );
        self.inputs(inputs);
    }

    fn changes(&mut self, changes: &Vec<ChangeRow>) {
        let rows = changes
            .iter()
            .map(|change| found(change.tock, &change.to_string()));
        self.streamed_rows(rows, "it has had no value");
    }

    fn calls(&mut self, calls: &Vec<CallRow>) {
        let rows = calls.iter().map(|call| found(call.tock, &call.to_string()));
        self.streamed_rows(rows, "no calls");
    }

    fn entries(&mut self, entries: &Vec<LogRow>) {
        let rows = entries
            .iter()
            .map(|entry| found(entry.tock, &entry.value.to_string()));
        self.streamed_rows(rows, "no passes");
    }

    fn hits(&mut self, hits: &Vec<HitRow>) {
        let Some(width) = hits.iter().map(|row| grouped(row.count).len()).max() else {
            return self.add(Ink::Dim, "the file has no code that is stepped through");
        };
        for HitRow { line, count, text } in hits {
            let ink = if *count == 0 { Ink::Dim } else { Ink::Plain };
            self.add(
                ink,
                format!("{:>width$} {line:>5} | {text}", grouped(*count)),
            );
        }
    }

    fn tree(&mut self, tree: &CallNode) {
        self.call_tree(tree);
    }
}
