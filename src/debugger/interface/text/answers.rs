//! The text of the answers about causes and timelines.

use super::{Ink, Page, found, tock};
use crate::debugger::interface::{
    Difference, DifferentFile, Explanation, HistoryRow, HitRow, InputRow, Pair, PathStep,
    TimelineRow, Value,
};
use crate::language::Stream;
use crate::source::grouped;

fn marker(is_current: bool) -> char {
    if is_current { '>' } else { ' ' }
}

fn describe_step(step: &PathStep) -> String {
    format!("{}:{}  {}", step.file, step.line, step.expression)
}

pub fn cause(
    page: &mut Page,
    expression: &str,
    value: &Value,
    cause: Explanation,
    inputs: &[InputRow],
) {
    match cause {
        Explanation::Computed => page.value(Ink::Plain, &format!("{expression} = "), value),
        Explanation::Constant => {
            page.add(Ink::Plain, format!("{expression} is written in the source"))
        }
        Explanation::Raised => page.value(Ink::Plain, &format!("{expression} raised "), value),
        Explanation::Changed => page.value(Ink::Plain, "this timeline starts by making it ", value),
    }
    for (input, number) in inputs.iter().zip(1..) {
        let test = input
            .tested_at
            .map_or(String::new(), |line| format!("line {line} tested "));
        let lead = if input.expression == input.value.to_string() {
            String::new()
        } else {
            format!("{test}{} = ", input.expression)
        };
        page.value(Ink::Plain, &format!("  ${number}  {lead}"), &input.value);
    }
}

pub fn hits(page: &mut Page, hits: &[HitRow]) {
    let width = hits
        .iter()
        .map(|row| grouped(row.count).len())
        .max()
        .unwrap_or(0);
    for HitRow { line, count, text } in hits {
        let ink = if *count == 0 { Ink::Dim } else { Ink::Plain };
        page.add(
            ink,
            format!("{:>width$} {line:>5} | {text}", grouped(*count)),
        );
    }
    if hits.is_empty() {
        page.add(Ink::Dim, "the file has no code that is stepped through");
    }
}

pub fn history(page: &mut Page, rows: &[HistoryRow]) {
    for row in rows {
        let mut place = row
            .line
            .map_or(String::new(), |line| format!("{}:{line}", row.file));
        place.extend(
            row.function
                .iter()
                .map(|function| format!("  in {function}")),
        );
        page.add(
            Ink::Plain,
            format!("{}{}", marker(row.current), found(row.tock, &place)),
        );
    }
}

pub fn timelines(page: &mut Page, rows: &[TimelineRow]) {
    for row in rows {
        let fork = row
            .parent
            .map(|parent| format!(", from tock {} of timeline {parent}", tock(row.from)));
        page.add(
            Ink::Plain,
            format!(
                "{} {}  {}{}",
                marker(row.current),
                row.number,
                row.description,
                fork.unwrap_or_default()
            ),
        );
    }
}

pub fn difference(page: &mut Page, difference: &Difference) {
    let other = format!("timeline {}", difference.against);
    let both = |page: &mut Page, here: &str, there: &str| {
        page.add(
            Ink::Plain,
            format!("  {:width$}  {here}", "here", width = other.len()),
        );
        page.add(Ink::Plain, format!("  {other}  {there}"));
    };
    match &difference.parted {
        Some(step) => page.add(
            Ink::Accent,
            format!(
                "they part after tock {}, {}",
                tock(step.tock),
                describe_step(step)
            ),
        ),
        None => page.add(
            Ink::Accent,
            format!("this timeline takes the same steps as {other}"),
        ),
    }
    if let Some(next) = &difference.next {
        let describe = |step: &Option<PathStep>| {
            step.as_ref()
                .map_or("takes no further step".into(), describe_step)
        };
        both(page, &describe(&next.here), &describe(&next.there));
    }
    let both_lines = |page: &mut Page, lines: &Pair<Option<String>>, exists: [bool; 2]| {
        let [here, there] =
            [(&lines.here, exists[0]), (&lines.there, exists[1])].map(|(line, exists)| {
                line.as_deref().unwrap_or(if exists {
                    "‹nothing›"
                } else {
                    "‹no such file›"
                })
            });
        both(page, here, there);
    };
    match (&difference.outputs, difference.output_line) {
        (Some(lines), Some(number)) => {
            let stream = match difference.output_stream {
                Some(Stream::Error) => "standard error",
                _ => "the output",
            };
            page.add(
                Ink::Accent,
                format!("{stream} first differs in line {}", grouped(number)),
            );
            both_lines(page, lines, [true; 2]);
        }
        _ => page.add(Ink::Accent, "the output is the same"),
    }
    if let Some(DifferentFile {
        path,
        exists,
        line,
        lines,
    }) = &difference.different_file
    {
        page.add(
            Ink::Accent,
            format!("the file {path} first differs in line {}", grouped(*line)),
        );
        both_lines(page, lines, [exists.here, exists.there]);
    }
    if difference.same_outcome {
        page.add(Ink::Accent, format!("each {}", difference.outcomes.here));
    } else {
        page.add(Ink::Accent, "the outcome differs");
        both(page, &difference.outcomes.here, &difference.outcomes.there);
    }
}
