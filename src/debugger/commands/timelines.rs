//! The commands that open, list and compare timelines.

use super::debugger::Request;
use super::syntax::{Read, Syntax, expression, misfit, number, optional, table};
use crate::debugger::interface::text::{Ink, Page, marker, tock};
use crate::debugger::interface::{
    Body, Command, Difference, FirstDifference, Forking, Pair, PathStep, Reply, Result,
    TimelineRow, Timelines, TimelinesText, first_word,
};
use crate::debugger::opening::diff;
use crate::debugger::session::{Context, whatif};
use crate::language::{Debuggable, Stream};
use crate::source::{clipped, grouped};

const NUMBER: &str = "a timeline's number";

pub const SYNTAX: &[Syntax] = table! {
    "whatif" "TARGET = EXPR" "goes on in a new timeline with that change; or `whatif return EXPR`" "whatif limit = 10"
        => read_whatif,
    "timeline" "[N | delete N]" "lists the timelines, goes to one, or drops one" "timeline 0"
        => read_timeline,
    "diff" "[N]" "compares this timeline with N, or with the original" "diff"
        => |rest| optional(rest, |rest| number(rest, NUMBER)).map(Command::Diff),
};

/// Reads `TARGET = EXPR` or `return EXPR`. An assignment's own operator does as well as `=`.
fn read_whatif(text: &str) -> Read {
    if let Some(value) = text.strip_prefix("return")
        && value.starts_with([' ', '\t', '('])
        && !value.trim_start().starts_with('=')
    {
        return expression(value.trim_start()).map(Command::WhatifReturn);
    }
    let mut depth = 0;
    for (index, letter) in text.char_indices() {
        depth += i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter));
        let (before, rest) = text.split_at(index);
        if depth == 0
            && index > 0
            && let Some(operator) = ["=", ":=", "<-"]
                .into_iter()
                .find(|it| rest.starts_with(it))
        {
            let target = match operator {
                ":=" => format!("!({})", before.trim_end()),
                _ => before.trim_end().to_owned(),
            };
            let value = expression(rest[operator.len()..].trim_start())?;
            return Ok(Command::Whatif(target, value));
        }
    }
    Err(misfit("`TARGET = EXPR` or `return EXPR`", text))
}

fn read_timeline(rest: &str) -> Read {
    match first_word(rest) {
        ("delete", after) => number(after, NUMBER).map(Command::DeleteTimeline),
        _ => optional(rest, |rest| number(rest, NUMBER)).map(Command::Timeline),
    }
}

impl<L: Debuggable> Forking for Context<'_, '_, L> {
    fn whatif(&mut self, target: String, value: String) -> Result<Body> {
        whatif::whatif(self.run, self.state, Some(target), value, self.reply)?;
        Ok(Body::Nothing)
    }

    fn whatif_return(&mut self, value: String) -> Result<Body> {
        whatif::whatif(self.run, self.state, None, value, self.reply)?;
        Ok(Body::Nothing)
    }
}

impl Timelines for Request<'_> {
    fn timeline(&mut self, number: Option<u32>) -> Result<Reply> {
        let debugger = &mut *self.debugger;
        match number {
            Some(number) => debugger
                .programs
                .enter(number, &debugger.options, self.observer),
            None => Ok(debugger.programs.list().into()),
        }
    }

    fn delete_timeline(&mut self, number: u32) -> Result<Reply> {
        let debugger = &mut *self.debugger;
        debugger
            .programs
            .delete(number, &debugger.options, self.observer)
    }

    fn diff(&mut self, number: Option<u32>) -> Result<Reply> {
        let debugger = &mut *self.debugger;
        diff::diff(
            &mut debugger.programs,
            number,
            &debugger.options,
            self.observer,
        )
        .map(Reply::from)
    }
}

fn describe_step(step: &PathStep) -> String {
    format!("{}:{}  {}", step.file, step.line, step.expression)
}

/// Writes what this timeline has over what the other has.
fn write_pair(page: &mut Page, other: &str, here: &str, there: &str) {
    page.add(
        Ink::Plain,
        format!("  {:width$}  {here}", "here", width = other.len()),
    );
    page.add(Ink::Plain, format!("  {other}  {there}"));
}

fn line_or_gap(line: &Option<String>, file_exists: bool) -> &str {
    match line {
        Some(line) => line,
        None if file_exists => "‹nothing›",
        None => "‹no such file›",
    }
}

fn write_values(page: &mut Page, first: &FirstDifference, other: &str) {
    const MOST_COLUMNS: usize = 200;
    let FirstDifference { step, values, .. } = first;
    let [here, mut there] = values
        .each_ref()
        .map(|value| clipped(&value.to_string(), MOST_COLUMNS).into_owned());
    if first.other.expression != step.expression {
        there += &format!(", of {}", describe_step(&first.other));
    }
    page.add(
        Ink::Accent,
        format!(
            "the first value that differs is at tock {}, {}",
            tock(step.tock),
            describe_step(step)
        ),
    );
    write_pair(page, other, &format!("{here}; `why $1` follows it"), &there);
}

fn write_steps(page: &mut Page, difference: &Difference, other: &str) {
    let title = match &difference.parted {
        Some(step) => format!(
            "they part after tock {}, {}",
            tock(step.tock),
            describe_step(step)
        ),
        None => format!("this timeline takes the same steps as {other}"),
    };
    page.add(Ink::Accent, title);
    if let Some(Pair { here, there }) = &difference.next {
        let describe = |step: &Option<PathStep>| match step {
            Some(step) => describe_step(step),
            None => "takes no further step".to_owned(),
        };
        write_pair(page, other, &describe(here), &describe(there));
    }
}

fn write_output(page: &mut Page, difference: &Difference, other: &str) {
    let (Some(lines), Some(number)) = (&difference.outputs, difference.output_line) else {
        return page.add(Ink::Accent, "the output is the same");
    };
    let stream = match difference.output_stream {
        Some(Stream::Error) => "standard error",
        _ => "the output",
    };
    page.add(
        Ink::Accent,
        format!("{stream} first differs in line {}", grouped(number)),
    );
    write_pair(
        page,
        other,
        line_or_gap(&lines.here, true),
        line_or_gap(&lines.there, true),
    );
}

impl TimelinesText for Page {
    fn timelines(&mut self, timelines: &Vec<TimelineRow>) {
        for row in timelines {
            let mut text = format!(
                "{} {}  {}",
                marker(row.current),
                row.number,
                row.description
            );
            if let Some(parent) = row.parent {
                text += &format!(", from tock {} of timeline {parent}", tock(row.from));
            }
            self.add(Ink::Plain, text);
        }
    }

    fn difference(&mut self, difference: &Box<Difference>) {
        let other = format!("timeline {}", difference.against);
        if let Some(first) = &difference.first_difference {
            write_values(self, first, &other);
        }
        write_steps(self, difference, &other);
        write_output(self, difference, &other);
        if let Some(file) = &difference.different_file {
            let line = grouped(file.line);
            self.add(
                Ink::Accent,
                format!("the file {} first differs in line {line}", file.path),
            );
            let here = line_or_gap(&file.lines.here, file.exists.here);
            let there = line_or_gap(&file.lines.there, file.exists.there);
            write_pair(self, &other, here, there);
        }
        let Pair { here, there } = &difference.outcomes;
        if difference.same_outcome {
            self.add(Ink::Accent, format!("each {here}"));
        } else {
            self.add(Ink::Accent, "the outcome differs");
            write_pair(self, &other, here, there);
        }
    }
}
