//! The Debug view's panes: variables, calls, fibers, files, output, and breakpoints with displays.

use super::{FIRST_FRAMES, Filler, Variables};
use crate::debugger::printed_pieces;
use crate::debugger::text::{self, folded, lines_of};
use crate::debugger::{Binding, Body, Handle};
use crate::debugger::{Command, Debugger, Location, Observer};
use crate::engine::Tock;
use crate::source::{Origin, clipped, grouped, to_text};
use crate::tui::panes::{Id, Path, Row, Target};
use crate::tui::theme::Role;
use crate::tui::watcher::Glance;
use std::time::Instant;

const MOST_OUTPUT_LINES: usize = 500;
/// The columns of a value beside its line, and of the code that gave it.
const LONGEST_BESIDE: usize = 48;
const LONGEST_CODE: usize = 14;

/// Adds a row for each binding, and under those that are open, rows for their parts.
fn add_bindings(
    debugger: &mut Debugger,
    observer: &mut dyn Observer,
    variables: &mut Variables,
    parent: &Path,
    bindings: Vec<Binding>,
    rows: &mut Vec<Row>,
) {
    let indent = "  ".repeat(parent.len());
    let width = bindings
        .iter()
        .map(|binding| binding.name.chars().count())
        .filter(|&width| width <= 12)
        .max()
        .unwrap_or(0);
    for Binding {
        name,
        value,
        ty,
        dead,
        word,
        opens,
        evicted,
        expression,
        span,
        ..
    } in bindings
    {
        if let Some(span) = span {
            let beside = format!("{name} = {}", clipped(&value.to_string(), LONGEST_BESIDE));
            variables.bound.push((span, beside));
        }
        if parent.is_empty() && !name.contains(&variables.filter) {
            continue;
        }
        let (path, text) = (
            [&parent[..], std::slice::from_ref(&name)].concat(),
            value.to_string(),
        );
        let open = if opens {
            variables.open.get(&path).copied()
        } else {
            None
        };
        let [before, now] = &mut variables.shown;
        let changed = !evicted
            && before
                .get(&path)
                .map_or(parent.is_empty() && !before.is_empty(), |before| {
                    *before != text
                });
        let role = |usual| {
            if dead {
                Role::Dead
            } else if changed {
                Role::Changed
            } else {
                usual
            }
        };
        let twisty = if open.is_some() {
            "▾ "
        } else if opens {
            "▸ "
        } else {
            "  "
        };
        let row = Row::new(Role::Changed, if changed { "*" } else { " " })
            .and(Role::Dim, format!("{indent}{twisty}"));
        let row = row
            .and(role(Role::Name), format!("{name:<width$}"))
            .and(Role::Dim, " = ");
        let row = if evicted {
            row.and(Role::Accent, "⏎ ").and(Role::Dim, &text)
        } else {
            row.and(role(Role::Text), &text)
        };
        // The type goes last, where a narrow pane cuts it and not the value.
        let row = match &ty {
            Some(ty) => row.and(Role::Dim, format!(" : {ty}")),
            None => row,
        };
        rows.push(row.to(Target::Variable {
            path: path.clone(),
            word,
            opens,
            evicted,
            expression: expression.clone(),
            ty,
        }));
        now.insert(path.clone(), text);

        let Some(reply) = open.zip(word).map(|(count, word)| {
            debugger.glance(Command::Parts(Handle(word), expression, 0..count), observer)
        }) else {
            continue;
        };
        if let Body::Locals { locals } = reply.body {
            add_bindings(debugger, observer, variables, &path, locals, rows);
        }
        rows.extend(reply.more.then(|| {
            Row::new(Role::Dim, format!("{indent}     … ⏎ more")).to(Target::MoreParts(path))
        }));
    }
}

/// The title and the rows of the Variables pane. The observer decides how long a replay may take.
pub fn variables(
    debugger: &mut Debugger,
    observer: &mut dyn Observer,
    variables: &mut Variables,
    now: Tock,
) -> (String, Vec<Row>) {
    if variables.shown_at != now {
        variables.shown_at = now;
        variables.shown = [std::mem::take(&mut variables.shown[1]), Default::default()];
    }
    let mut rows = Vec::new();
    variables.bound.clear();
    match debugger.glance(Command::Locals, observer).body {
        Body::Locals { locals } => add_bindings(
            debugger,
            observer,
            variables,
            &Path::new(),
            locals,
            &mut rows,
        ),
        _ => rows.push(
            Row::new(Role::Dim, " ‹evicted›  ⏎ replay").to(Target::Variable {
                path: Path::new(),
                word: None,
                opens: false,
                evicted: true,
                expression: None,
                ty: None,
            }),
        ),
    }
    let has_evicted = rows
        .iter()
        .any(|row| matches!(row.target, Target::Variable { evicted: true, .. }));
    let title = match variables.filter.as_str() {
        "" if has_evicted => "Variables (⏎ replays)".to_owned(),
        "" => "Variables".to_owned(),
        filter => format!("Variables with `{filter}`"),
    };
    if rows.is_empty() {
        rows.push(Row::new(Role::Dim, " none in scope"));
    }
    (title, rows)
}

pub fn read(filler: &mut Filler<'_>) {
    if filler.viewing.has_moved {
        filler.viewing.most_frames = FIRST_FRAMES;
    }
    let tock = filler.screen.location.tock;
    let observer = &mut Glance(Instant::now());
    let (title, rows) = variables(
        filler.debugger,
        observer,
        &mut filler.viewing.variables,
        tock,
    );
    filler.screen.panes[Id::Variables].fill(title, rows);
    read_line_values(filler);
    read_frames(filler);
    read_fibers(filler);
    read_files(filler);
    read_output(filler);
    read_stops(filler);
}

fn read_line_values(filler: &mut Filler<'_>) {
    let mut beside = filler.viewing.variables.bound.clone();
    if let Some(span) = filler.screen.location.span
        && let Body::Locals { locals } = filler.glance(Command::Operands).body
    {
        for Binding { name, value, .. } in locals {
            let value = value.to_string();
            let code = Row::new(Role::Text, name).within(LONGEST_CODE);
            let code: String = code.pieces.into_iter().map(|(_, text)| text).collect();
            beside.push((
                span,
                format!("{code} ⇒ {}", clipped(&value, LONGEST_BESIDE)),
            ));
        }
    }
    let shown = filler.screen.source.as_ref().map(|source| source.id);
    let sources = filler.debugger.sources();
    for (span, text) in beside
        .into_iter()
        .filter(|(span, _)| Some(span.file) == shown)
    {
        filler
            .screen
            .line_values
            .entry(sources.line(span))
            .or_default()
            .push(text);
    }
}

/// A program with only one has no need of the pane.
fn read_fibers(filler: &mut Filler<'_>) {
    let Body::Fibers { mut fibers } = filler.glance(Command::Fibers).body else {
        return;
    };
    if fibers.len() == 1 {
        fibers.clear();
    }
    let row = |fiber: crate::debugger::FiberRow| {
        let row = Row::new(Role::Name, format!(" {}", fiber.name))
            .and(Role::Text, format!(" {}", fiber.state));
        match fiber.function.zip(fiber.line) {
            Some((function, line)) => {
                row.and(Role::Dim, format!("  {function}, line {line}"))
                    .to(Target::Source(Location::Line {
                        file: fiber.file,
                        line,
                    }))
            }
            None => row,
        }
    };
    filler.screen.panes[Id::Fibers].fill("Fibers", fibers.into_iter().map(row).collect());
}

/// Nor has a program of one file of this.
fn read_files(filler: &mut Filler<'_>) {
    let sources = filler.debugger.sources();
    let pane = &mut filler.screen.panes[Id::Files];
    let location = |name: &str| {
        let file = Some(name.to_owned());
        Target::Source(Location::Line { file, line: 1 })
    };
    let count = sources.files().count();
    if count != filler.viewing.files {
        filler.viewing.files = count;
        let files = sources.files().map(|(_, file)| file);
        let own = files.filter(|file| file.origin == Origin::Program && !file.bytes.is_empty());
        let mut names: Vec<&str> = own.map(|file| file.name.as_str()).collect();
        names.sort();
        if names.len() == 1 {
            names.clear();
        }
        let row = |name: &str| {
            Row::new(Role::Text, format!(" {}", crate::source::file_name(name))).to(location(name))
        };
        pane.fill("Files", names.into_iter().map(row).collect());
    }
    if let Some(source) = filler.screen.source.as_ref()
        && filler.viewing.has_moved
    {
        let shown = location(&source.file.name);
        pane.cursor = pane
            .rows
            .iter()
            .position(|row| row.target == shown)
            .unwrap_or(pane.cursor);
    }
}

fn read_frames(filler: &mut Filler<'_>) {
    let reply = filler.glance(Command::Frames(0, Some(filler.viewing.most_frames), false));
    let Body::Frames {
        frames,
        selected,
        depth,
    } = reply.body
    else {
        return;
    };
    let width = folded(&frames, selected)
        .take(50)
        .map(|run| run[0].function.chars().count())
        .max()
        .unwrap_or(0)
        .min(20);
    let row = |run: &[crate::debugger::FrameRow]| {
        let frame = &run[0];
        let mut row = Row::new(
            Role::Accent,
            if frame.number == selected {
                " ▶ "
            } else {
                "   "
            },
        )
        .and(Role::Name, format!("{:<width$}", frame.function));
        row = row.and(
            Role::Dim,
            lines_of(run).map_or(String::new(), |lines| format!("  line {lines}")),
        );
        row = row.and(
            Role::Accent,
            if run.len() > 1 {
                format!("  × {}", grouped(run.len() as u64))
            } else {
                String::new()
            },
        );
        row.and(
            Role::Dim,
            frame
                .through
                .as_ref()
                .map_or(String::new(), |through| format!("  via {through}")),
        )
        .to(Target::Frame(frame.number))
    };
    let mut rows = Vec::new();
    for run in folded(&frames, selected) {
        let handlers = run[0].handlers.iter();
        rows.extend(
            handlers.map(|place| Row::new(Role::Dim, format!("   -- effect handler at {place}"))),
        );
        rows.push(row(run));
    }
    rows.extend(
        reply
            .more
            .then(|| Row::new(Role::Dim, "   … ⏎ more").to(Target::MoreFrames)),
    );
    filler.screen.panes[Id::Calls].fill(
        if depth > 9 {
            format!("Calls, {} deep", grouped(depth))
        } else {
            "Calls".into()
        },
        rows,
    );
}

fn read_output(filler: &mut Filler<'_>) {
    let body = filler.glance(Command::Output).body;
    let Body::Output {
        start: mut next,
        output,
        stderr,
        interleaved,
        latin_1,
        ..
    } = body
    else {
        return;
    };
    let row = |line: text::OutputLine| {
        let text = line.bytes.strip_suffix(b"\n").unwrap_or(&line.bytes);
        // The jump is to the line's last character, since its newline may come with the next print.
        let last = next + text.len().max(1) as u64;
        next += line.bytes.len() as u64;
        let shown = to_text(&text[text.len().saturating_sub(1000)..]);
        let (role, sign) = if line.has_errors {
            (Role::Error, "!")
        } else {
            (Role::Text, " ")
        };
        Row::new(role, sign)
            .and(role, shown.trim_end_matches('\r'))
            .to(Target::Printed(last))
    };
    let mut rows = std::collections::VecDeque::new();
    let pieces = printed_pieces(&output, &stderr, &interleaved, latin_1.as_deref());
    for row in text::output_lines(&pieces).map(row) {
        rows.push_back(row);
        rows.drain(..rows.len().saturating_sub(MOST_OUTPUT_LINES));
    }
    let rows = Vec::from(rows);
    let pane = &mut filler.screen.panes[Id::Output];
    pane.cursor = if filler.viewing.has_moved {
        usize::MAX
    } else {
        pane.cursor
    };
    pane.fill("Output", rows);
}

fn read_stops(filler: &mut Filler<'_>) {
    let displays = filler.glance(Command::Display(None)).displays;
    let mut rows: Vec<Row> = displays
        .iter()
        .map(|display| {
            Row::new(Role::Accent, " = ")
                .and(Role::Text, display.to_string())
                .to(Target::Display(display.number))
        })
        .collect();
    if let Body::Breakpoints { breakpoints } = filler.glance(Command::Breakpoints).body {
        rows.extend(breakpoints.iter().map(|row| {
            Row::new(Role::Breakpoint, " ● ")
                .and(Role::Text, row.to_string())
                .to(Target::Breakpoint(row.number))
        }));
    }
    filler.screen.panes[Id::Stops].fill(
        if displays.is_empty() {
            "Breakpoints"
        } else {
            "Displays and breakpoints"
        },
        rows,
    );
}
