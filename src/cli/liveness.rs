//! `cekr liveness`: what the analysis found, and how much it saves over a run.

use crate::debugger::Body;
use crate::debugger::Census;
use crate::debugger::{Command, Debugger, Options, Program};
use crate::repl::{Printer, Rendering, Watcher};
use crate::source::{Diagnostic, grouped, printable};
use std::fmt::Write;
use std::path::PathBuf;

const CHART_ROWS: u64 = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Text,
    Json,
    Graphviz,
}

pub fn liveness(file: PathBuf, options: Options, form: Form) -> Result<u8, Diagnostic> {
    let printer = Printer::new(Rendering::Text);
    let watcher = &mut Watcher::new(&printer);
    let reply = Debugger::start(Program::File(file), options, watcher)?
        .perform(Command::Census(form != Form::Graphviz), watcher);
    printer.make_way();
    let Body::Census(census) = reply.body else {
        return Err(reply
            .error
            .unwrap_or_else(|| Diagnostic::new("interrupted")));
    };
    match form {
        Form::Json => printer.json(&census),
        Form::Text => printer.text(&printable(
            &(parameters(&census) + &chart(&census) + &drag(&census)),
        )),
        Form::Graphviz => printer.text(&printable(&graphviz(&census))),
    }
    Ok(0)
}

fn parameters(census: &Census) -> String {
    let mut text = String::from("What may be read of each parameter\n");
    for function in &census.functions {
        let width = function
            .parameters
            .iter()
            .map(|parameter| parameter.name.len())
            .max()
            .unwrap_or(0);
        let _ = writeln!(text, "  {}, line {}", function.name, function.line);
        function.parameters.iter().for_each(|parameter| {
            _ = writeln!(text, "    {:<width$}  {}", parameter.name, parameter.live)
        });
    }
    text + if census.functions.is_empty() {
        "  nothing is analysed here: only OCaml's functions are\n"
    } else {
        ""
    }
}

fn chart(census: &Census) -> String {
    let top = census
        .samples
        .iter()
        .map(|count| count.reachable)
        .max()
        .unwrap_or(0)
        .max(1);
    let (mut text, width) = (
        String::from("\nCells over the run:  █ used again  ▒ kept by liveness  · reachable\n"),
        grouped(top).len(),
    );
    for row in (0..CHART_ROWS).rev() {
        let reaches = |count: u64| count * CHART_ROWS * 2 > top * (row * 2 + 1);
        let shade = |layers: [(u64, char); 3]| {
            layers
                .into_iter()
                .find(|&(count, _)| reaches(count))
                .map_or(' ', |(_, shade)| shade)
        };
        let line: String = census
            .samples
            .iter()
            .map(|count| shade([(count.used, '█'), (count.kept, '▒'), (count.reachable, '·')]))
            .collect();
        let _ = writeln!(
            text,
            "  {:>width$} │{}",
            if row + 1 == CHART_ROWS {
                grouped(top)
            } else {
                String::new()
            },
            line.trim_end()
        );
    }
    let _ = writeln!(
        text,
        "  {:>width$} └{}",
        0,
        "─".repeat(census.samples.len())
    );
    if census.sampled_one_in > 1 {
        let _ = writeln!(
            text,
            "  Estimated from one cell in {}.",
            grouped(census.sampled_one_in)
        );
    }
    text + if census.over_budget {
        "  The reachable cells did not fit the budget, so these are too low; raise --budget.\n"
    } else {
        ""
    }
}

fn drag(census: &Census) -> String {
    let mut text = format!(
        "\n{:<42}{:>12}{:>12}\n",
        "Cells kept after their last use, on average", "reachable", "live"
    );
    let sites = census.sites.iter().map(|site| {
        (
            format!("made in {}, line {}", site.function, site.line),
            site.dragged,
        )
    });
    for (name, dragged) in sites.chain([("in all".to_owned(), census.dragged)]) {
        let _ = writeln!(
            text,
            "  {name:<41}{:>12}{:>12}",
            grouped(dragged.reachable),
            grouped(dragged.live)
        );
    }
    text
}

fn graphviz(census: &Census) -> String {
    let mut text =
        String::from("digraph liveness {\n  rankdir=LR;\n  node [shape=circle, label=\"\"];\n");
    let all = census.functions.iter().flat_map(|function| {
        function
            .parameters
            .iter()
            .map(move |parameter| (function, parameter))
    });
    for (number, (function, parameter)) in all.enumerate() {
        let label = format!(
            "{}: {}{}",
            function.name,
            parameter.name,
            if parameter.automaton.is_empty() {
                " (dead)"
            } else {
                ""
            }
        );
        let _ = writeln!(text, "  p{number} [shape=plaintext, label={label:?}];");
        if !parameter.automaton.is_empty() {
            let _ = writeln!(text, "  p{number} -> p{number}_0;");
        }
        for (from, state) in parameter.automaton.iter().enumerate() {
            if state.everything {
                let _ = writeln!(
                    text,
                    "  p{number}_{from} [shape=box, label=\"everything\"];"
                );
            }
            state.edges.iter().for_each(|(field, to)| {
                _ = writeln!(
                    text,
                    "  p{number}_{from} -> p{number}_{to} [label={field:?}];"
                )
            });
        }
    }
    text + "}\n"
}
