//! The text of calls: in a list, in a backtrace and in a tree.

use super::{Ink, Page};
use crate::debugger::interface::{CallNode, CallRow, FrameRow, Value};
use crate::source::{clipped, columns, counted, grouped};
use std::fmt;

/// The most frames in a round of mutual recursion that is folded.
const LONGEST_ROUND: usize = 4;
const ARGUMENT_COLUMNS: usize = 40;

/// A call as it would be written, without the optional arguments that it left out.
fn written(function: &str, labels: &[String], arguments: &[Value], most_columns: usize) -> String {
    let mut text = function.to_owned();
    for (label, argument) in labels.iter().zip(arguments) {
        let argument = argument.to_string();
        if label.starts_with('?') && argument == "None" {
            continue;
        }
        let starts_with_word = argument.starts_with(|c: char| c.is_alphabetic() || c == '`');
        let is_applied = argument.starts_with('-') || (starts_with_word && argument.contains(' '));
        let argument = clipped(&argument, most_columns);
        text += &if is_applied {
            format!(" {label}({argument})")
        } else {
            format!(" {label}{argument}")
        };
    }
    text
}

impl fmt::Display for CallRow {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// A deeper row has its depth as a number, so that the row stays on the screen.
        const MOST_INDENTED: u64 = 12;
        formatter.write_str(&"  ".repeat(self.depth.min(MOST_INDENTED) as usize))?;
        if self.depth > MOST_INDENTED {
            write!(formatter, "[{}] ", self.depth)?;
        }
        formatter.write_str(&written(
            &self.function,
            &self.labels,
            &self.arguments,
            usize::MAX,
        ))?;
        match &self.result {
            Some(result) if self.raised => write!(formatter, " {result}")?,
            Some(result) => write!(formatter, " = {result}")?,
            None => formatter.write_str(" has not returned")?,
        }
        self.line
            .iter()
            .try_for_each(|line| write!(formatter, "  (line {line})"))
    }
}

/// Neighbouring frames of one function, as one.
pub fn folded(frames: &[FrameRow], apart: usize) -> impl Iterator<Item = &[FrameRow]> {
    frames.chunk_by(move |a, b| {
        (&a.function, &a.file, &a.through) == (&b.function, &b.file, &b.through)
            && b.handlers.is_empty()
            && ![a.number, b.number].contains(&apart)
    })
}

/// The lines at which folded frames wait: `7`, or `7, 8`.
pub fn lines_of(run: &[FrameRow]) -> Option<String> {
    let lines: std::collections::BTreeSet<_> = run.iter().filter_map(|frame| frame.line).collect();
    lines
        .iter()
        .map(ToString::to_string)
        .reduce(|all, line| format!("{all}, {line}"))
}

/// How many of the rows go round in the same few functions, and how few, if they do so at least three times.
fn rounds(rows: &[&[FrameRow]], selected: usize) -> Option<(usize, usize)> {
    let is_same = |(first, second): &(&&[FrameRow], &&[FrameRow])| {
        first[0].function == second[0].function
            && second[0].number != selected
            && second[0].handlers.is_empty()
    };
    (2..=LONGEST_ROUND).find_map(|length| {
        let repeated = rows
            .iter()
            .zip(rows.get(length..)?)
            .take_while(is_same)
            .count();
        (repeated >= 2 * length).then_some((length + repeated / length * length, length))
    })
}

impl Page {
    pub fn backtrace(&mut self, frames: &[FrameRow], selected: usize) {
        let rows: Vec<&[FrameRow]> = folded(frames, selected).collect();
        let mut rest = &rows[..];
        while !rest.is_empty() {
            let (count, shown) = rounds(rest, selected).unwrap_or((1, 1));
            for run in &rest[..shown] {
                self.frames(run, selected);
            }
            if count > shown {
                let again = counted((count / shown - 1) as u64, "more time");
                self.add(Ink::Dim, format!("       -- those {shown}, {again}"));
            }
            rest = &rest[count..];
        }
    }

    fn frames(&mut self, run: &[FrameRow], selected: usize) {
        let frame = &run[0];
        for place in &frame.handlers {
            self.add(Ink::Dim, format!("       -- effect handler at {place}"));
        }
        if !frame.tail_calls.is_empty() {
            let innermost_first: Vec<&str> =
                frame.tail_calls.iter().rev().map(String::as_str).collect();
            self.add(
                Ink::Dim,
                format!(
                    "       -- by a tail call from {}",
                    innermost_first.join(", from ")
                ),
            );
        }
        let marker = if frame.number == selected { '>' } else { ' ' };
        let call = written(
            &frame.function,
            &frame.labels,
            &frame.arguments,
            ARGUMENT_COLUMNS,
        );
        let mut row = format!("{marker} #{:<3} {call}", frame.number);
        row.extend(lines_of(run).map(|lines| format!("  {}:{lines}", frame.file)));
        row.extend(
            frame
                .through
                .as_ref()
                .map(|through| format!("  through {through}")),
        );
        row.extend((run.len() > 1).then(|| format!("  × {}", grouped(run.len() as u64))));
        self.add(Ink::Plain, row);
    }

    pub fn call_tree(&mut self, root: &CallNode) {
        let mut rows = Vec::new();
        let mut pending = vec![(root, 0)];
        while let Some((node, depth)) = pending.pop() {
            rows.push((format!("{}{}", "  ".repeat(depth), node.label()), node));
            pending.extend(node.children.iter().rev().map(|child| (child, depth + 1)));
        }
        let width = rows
            .iter()
            .map(|(name, _)| columns(name))
            .max()
            .unwrap_or(0)
            .min(self.width / 2);
        self.add(
            Ink::Dim,
            format!("{:width$} {:>13} {:>15}", "", "calls", "tocks"),
        );
        for (name, node) in rows {
            let share = node.tocks as f64 * 100.0 / root.tocks.max(1) as f64;
            let (calls, tocks) = (grouped(node.calls), grouped(node.tocks));
            self.add(
                Ink::Plain,
                format!("{name:width$} {calls:>13} {tocks:>15} {share:>5.1}%"),
            );
        }
    }
}

impl CallNode {
    /// The function's name, with its place if it is anonymous.
    pub(crate) fn label(&self) -> String {
        match (&self.file, self.line) {
            (Some(file), Some(line)) if self.function == "<fun>" => {
                format!("<fun at {file}:{line}>")
            }
            _ => self.function.clone(),
        }
    }
}
