//! The answer to `diff`, with the two timelines side by side.

use super::panes::{Row, Target};
use super::theme::Role;
use crate::debugger::text::tock;
use crate::debugger::{Difference, FirstDifference, Pair, PathStep, Stream};
use crate::source::{clipped, columns, printable};

struct Table {
    /// Of each side.
    width: usize,
    rows: Vec<Row>,
}

impl Table {
    fn heading(&mut self, text: String, target: Target) {
        self.rows
            .push(Row::new(Role::Accent, format!(" {text}")).to(target));
    }

    fn pair(&mut self, sides: [(Role, String); 2]) {
        let [left, right] =
            sides.map(|(role, text)| (role, clipped(&printable(&text), self.width).into_owned()));
        let padding = " ".repeat(self.width.saturating_sub(columns(&left.1)));
        let row = Row::new(left.0, format!(" {}{padding}", left.1));
        self.rows
            .push(row.and(Role::Border, " │ ").and(right.0, right.1));
    }

    fn texts(&mut self, role: Role, texts: [String; 2]) {
        self.pair(texts.map(|text| (role, text)));
    }

    fn lines(&mut self, lines: &Pair<Option<String>>) {
        self.texts(
            Role::Text,
            [&lines.here, &lines.there].map(|line| line.clone().unwrap_or("‹nothing›".into())),
        );
    }

    fn values(&mut self, first: &FirstDifference) {
        let steps = [&first.step, &first.other];
        let heading = format!(
            "the first value that differs, at {}:{}; :why $1 follows it",
            first.step.file, first.step.line
        );
        self.heading(heading, Target::Moment(first.step.tock));
        for index in 0..first.lines[0].len().max(first.lines[1].len()) {
            self.pair([0, 1].map(|side| match first.lines[side].get(index) {
                Some((number, text)) if *number == steps[side].line => {
                    (Role::Text, format!("▶{number:>4} {text}"))
                }
                Some((number, text)) => (Role::Dim, format!(" {number:>4} {text}")),
                None => (Role::Dim, String::new()),
            }));
        }
        let room = self.width / 2;
        self.texts(
            Role::Changed,
            [0, 1].map(|side| {
                format!(
                    "{} ⇒ {}",
                    clipped(&steps[side].expression, room),
                    first.values[side]
                )
            }),
        );
    }
}

fn place(step: &Option<PathStep>) -> String {
    step.as_ref()
        .map_or("takes no further step".into(), |step| {
            format!("{}:{}  {}", step.file, step.line, step.expression)
        })
}

/// This timeline is on the left.
pub fn rows(difference: &Difference, width: usize) -> Vec<Row> {
    let mut table = Table {
        width: width.saturating_sub(3) / 2,
        rows: Vec::new(),
    };
    if let Some(first) = &difference.first_difference {
        table.values(first);
    }
    match (&difference.parted, &difference.next) {
        (Some(step), Some(next)) => {
            let heading = format!(
                "they part after tock {}, {}",
                tock(step.tock),
                place(&difference.parted)
            );
            table.heading(heading, Target::Moment(step.tock));
            table.texts(Role::Text, [place(&next.here), place(&next.there)]);
        }
        _ => table.heading("they take the same steps".into(), Target::Nothing),
    }
    if let (Some(lines), Some(number)) = (&difference.outputs, difference.output_line) {
        let stream = if difference.output_stream == Some(Stream::Error) {
            "standard error"
        } else {
            "the output"
        };
        table.heading(
            format!("{stream} first differs in line {number}"),
            Target::Nothing,
        );
        table.lines(lines);
    } else {
        table.heading("the output is the same".into(), Target::Nothing);
    }
    if let Some(file) = &difference.different_file {
        table.heading(
            format!("the file {} first differs in line {}", file.path, file.line),
            Target::Nothing,
        );
        table.lines(&file.lines);
    }
    let Pair { here, there } = difference.outcomes.clone();
    if difference.same_outcome {
        table.heading(format!("each {here}"), Target::Nothing);
    } else {
        table.heading("the outcome differs".into(), Target::Nothing);
        table.texts(Role::Text, [here, there]);
    }
    table.rows
}
