//! The commands that search the run, or sum it up.

use super::syntax::{
    Read, Syntax, condition, expression, function, literal, location, misfit, optional, path, table,
};
use crate::debugger::interface::text::{Ink, Page, found};
use crate::debugger::interface::{
    Body, CallNode, CallRow, Command, Explanation, Handle, HitRow, InputRow, Location, LogRow,
    Result, Searching, SearchingText, Value, first_word, usage,
};
use crate::debugger::questions::surveys::Survey;
use crate::debugger::questions::{bisect, calltree, causes, hits, output, why};
use crate::debugger::session::Context;
use crate::language::Debuggable;
use crate::source::{FileId, grouped};
use std::path::PathBuf;

pub const SYNTAX: &[Syntax] = table! {
    "why" "[EXPR|$N]" "to the step that computed that value, listing its inputs" "why total"
        => read_why,
    "origin" "EXPR" "to just after that value was allocated" "origin tree"
        => |rest| expression(rest).map(Command::Origin),
    "last" "EXPR" "to just after the latest write to that ref, field or element" "last cells.(3)"
        => |rest| expression(rest).map(Command::Last),
    "printed" "TEXT" "to where the program first printed that text" "printed total: 17"
        => read_printed,
    "calls" "FUNCTION [if EXPR]" "its calls over the whole run" "calls fib if n > 8"
        => read_calls,
    "log" "LINE|FUNCTION EXPR" "EXPR at every pass, as if a print had been there" "log 12 (low, high)"
        => read_log,
    "bisect" "EXPR" "to the first step at which it is true" "bisect !total > 1000"
        => |rest| expression(rest).map(Command::Bisect),
    "hits" "[FILE]" "how often each line ran" "hits"
        => |rest| optional(rest, expression).map(Command::Hits),
    "calltree" "[FUNCTION] [> FILE]" "who called whom, how often and for how long" "calltree eval"
        => read_calltree,
};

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
    Ok(Command::Calls(function(first)?, condition(after)?))
}

fn read_log(rest: &str) -> Read {
    let (first, after) = first_word(rest);
    Ok(Command::Log(location(first)?, expression(after)?))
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

impl<L: Debuggable> Searching for Context<'_, '_, L> {
    fn why(&mut self, expression: Option<String>) -> Result<Body> {
        let state = &mut *self.state;
        let inputs = &mut state.listed_inputs;
        why::why(
            self.run,
            &state.focus,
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

    fn origin(&mut self, expression: String) -> Result<Body> {
        let state = &mut *self.state;
        causes::origin(
            self.run,
            &state.focus,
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
            &state.focus,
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
        output::printed(self.run, &text)?;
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
        let size = self.state.page_size;
        Survey { from, size }.calls(self.run, &self.state.focus, function, condition, self.reply)
    }

    fn log(&mut self, location: Location, expression: String) -> Result<Body> {
        self.log_page(location, expression, 0)
    }

    fn log_page(&mut self, location: Location, expression: String, from: u64) -> Result<Body> {
        let size = self.state.page_size;
        Survey { from, size }.log(
            self.run,
            &self.state.focus,
            location,
            expression,
            self.reply,
        )
    }

    fn bisect(&mut self, expression: String) -> Result<Body> {
        bisect::bisect(self.run, &expression, self.state.page_size, self.reply)?;
        self.reply.moved = true;
        Ok(Body::Nothing)
    }

    fn hits(&mut self, file: Option<String>) -> Result<Body> {
        let state = &mut *self.state;
        let tally = (&mut state.tally, state.timelines.number());
        hits::hits(self.run, &state.focus, file.as_deref(), tally, self.reply)
    }

    fn known_hits(&mut self, file: FileId) -> Result<Body> {
        self.check_file(file)?;
        let timeline = self.state.timelines.number();
        Ok(self.state.tally.lines(self.run.machine(), file, timeline))
    }

    fn calltree(&mut self, function: Option<String>, file: Option<PathBuf>) -> Result<Body> {
        calltree::calltree(self.run, function, file.as_deref(), self.reply)
    }
}

impl SearchingText for Page {
    fn cause(
        &mut self,
        expression: &String,
        value: &Value,
        cause: &Explanation,
        inputs: &Vec<InputRow>,
    ) {
        match cause {
            Explanation::Computed => self.value(Ink::Plain, &format!("{expression} = "), value),
            Explanation::Constant => {
                self.add(Ink::Plain, format!("{expression} is written in the source"))
            }
            Explanation::Raised => self.value(Ink::Plain, &format!("{expression} raised "), value),
            Explanation::Changed => {
                self.value(Ink::Plain, "this timeline starts by making it ", value)
            }
        }
        for (input, number) in inputs.iter().zip(1..) {
            let lead = match input.tested_at {
                _ if input.expression == input.value.to_string() => String::new(),
                Some(line) => format!("line {line} tested {} = ", input.expression),
                None => format!("{} = ", input.expression),
            };
            self.value(Ink::Plain, &format!("  ${number}  {lead}"), &input.value);
        }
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
