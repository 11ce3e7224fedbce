//! The chain of causes: each `why` that has been followed, with the inputs of the last.

use super::app::App;
use super::panes::{Id, Row, Target};
use super::prompt::{Prompt, Purpose};
use super::theme::Role;
use crate::debugger::text::Ink;
use crate::debugger::{
    Body, Command, Destination, Explanation, Handle, InputRow, Reply, TestFailure, Value,
};
use crate::engine::Tock;

pub struct Link {
    tock: Tock,
    row: Row,
    /// The rows that are under it while it is the last, and the one of those that the cursor starts at.
    details: Vec<Row>,
    chosen: usize,
    /// The link is a failing test, whose actual value or exception `why` alone follows.
    is_failure: bool,
}

/// What a reply of `failure` says, with the two values as its inputs.
fn failure_link(reply: &Reply, failure: &TestFailure, width: usize) -> (Row, Vec<Row>) {
    let lines = reply.body_page(width, 0).lines.into_iter().skip(1);
    let mut inputs = 0..3;
    let row = |(ink, line): (Ink, String)| {
        let is_side = ["  expected  ", "  actual    ", "  differs   "]
            .iter()
            .any(|lead| line.starts_with(lead));
        let input = if is_side && failure.actual.is_some() {
            inputs.next()
        } else {
            None
        };
        let role = if ink == Ink::Error {
            Role::Error
        } else {
            Role::Value
        };
        Row::new(role, format!("   {line}"))
            .to(input.map_or(Target::Nothing, |input| Target::Input { link: 0, input }))
    };
    (
        Row::new(Role::Error, format!("{} fails", failure.test)),
        lines.map(row).collect(),
    )
}

/// The row of an input or of a test. It stands for `why $N` with this index.
fn input_row(input: usize, expression: &str, value: &Value, tested_at: Option<u32>) -> Row {
    let mut row = Row::new(Role::Accent, format!("     ${} ", input + 1));
    if let Some(line) = tested_at {
        row = row.and(Role::Dim, format!("line {line} tested "));
    }
    let value = value.to_string();
    if expression != value {
        row = row.and(Role::Text, expression).and(Role::Dim, " = ");
    }
    row.and(Role::Value, value)
        .to(Target::Input { link: 0, input })
}

fn link(reply: &Reply, width: usize) -> Option<Link> {
    let listed = |inputs: &[InputRow]| -> Vec<Row> {
        let row = |(index, it): (usize, &InputRow)| {
            input_row(index, &it.expression, &it.value, it.tested_at)
        };
        inputs.iter().enumerate().map(row).collect()
    };
    // A constant is seldom what is being looked for.
    let first_variable = |inputs: &[InputRow]| {
        inputs
            .iter()
            .position(|it| it.expression != it.value.to_string())
            .unwrap_or(0)
    };
    let (row, details, chosen) = match &reply.body {
        Body::Failure(failure) => {
            let (row, details) = failure_link(reply, failure, width);
            let actual = details
                .iter()
                .rposition(|row| row.target != Target::Nothing);
            (row, details, actual.unwrap_or(0))
        }
        Body::TurnedAway {
            expression,
            value,
            inputs,
        } => {
            let row = Row::new(Role::Name, expression)
                .and(Role::Dim, " = ")
                .and(Role::Value, value.to_string());
            (row, listed(inputs), first_variable(inputs))
        }
        Body::Cause {
            expression,
            value,
            cause,
            inputs,
            guards,
        } => {
            let (row, value) = (Row::new(Role::Name, expression), value.to_string());
            let row = match cause {
                Explanation::Computed => row.and(Role::Dim, " = ").and(Role::Value, value),
                Explanation::Constant => row.and(Role::Dim, " is written in the source"),
                Explanation::Raised => row.and(Role::Dim, " raised ").and(Role::Error, value),
                Explanation::Changed => row.and(Role::Dim, " made it ").and(Role::Value, value),
            };
            let mut details = listed(inputs);
            for guard in guards.iter().filter(|_| *cause != Explanation::Raised) {
                details.push(input_row(
                    details.len(),
                    &guard.expression,
                    &guard.value,
                    Some(guard.line),
                ));
            }
            (row, details, first_variable(inputs))
        }
        _ => return None,
    };
    let location = &reply.location;
    let place = location.line.map_or(String::new(), |line| {
        format!("   {}:{line}", location.short_file)
    });
    Some(Link {
        tock: location.tock,
        row: row.and(Role::Dim, place).to(Target::Moment(location.tock)),
        details,
        chosen,
        is_failure: matches!(reply.body, Body::Failure(_)),
    })
}

fn fill(app: &mut App) {
    let mut rows = Vec::new();
    for (index, link) in app.causes.iter().enumerate() {
        let mut row = link.row.clone();
        row.pieces.insert(
            0,
            (Role::Dim, if index == 0 { " " } else { " ← " }.to_owned()),
        );
        rows.push(row);
    }
    let link = app.causes.len().saturating_sub(1);
    for mut row in app
        .causes
        .last()
        .map_or(Vec::new(), |link| link.details.clone())
    {
        if let Target::Input { link: own, .. } = &mut row.target {
            *own = link;
        }
        rows.push(row);
    }
    let pane = &mut app.screen.panes[Id::Causes];
    pane.cursor = app.causes.len() + app.causes.last().map_or(0, |link| link.chosen);
    pane.fill("Why: from the value back to its causes", rows);
}

/// Takes up the answer to a `why`. One about an input goes on from the link that was at `asked_at`.
pub fn extend(app: &mut App, reply: &Reply, asked_at: Option<Tock>) {
    let width = usize::from(app.surface.size().width).saturating_sub(8);
    let Some(link) = link(reply, width) else {
        return;
    };
    let kept = asked_at.map_or(0, |tock| {
        let found = app.causes.iter().rposition(|link| link.tock == tock);
        found.map_or(
            if matches!(
                reply.body,
                Body::Cause {
                    cause: Explanation::Raised,
                    ..
                }
            ) {
                0
            } else {
                app.causes.len()
            },
            |index| index + 1,
        )
    });
    app.causes.truncate(kept);
    app.causes.push(link);
    app.screen.panes[Id::Results].rows.clear();
    app.screen.focus = Id::Causes;
    fill(app);
}

pub fn close(app: &mut App) {
    app.causes.clear();
    fill(app);
}

fn go_to(app: &mut App, tock: Tock) -> bool {
    app.screen.location.tock == tock || app.perform(Command::Goto(Destination::Tock(tock))).ok
}

pub fn follow(app: &mut App, link: usize, input: usize) {
    if go_to(app, app.causes[link].tock) {
        app.perform(Command::Why(Some(format!("${}", input + 1))));
    }
}

/// Takes the last link off, to follow another input of the one before.
pub fn go_back(app: &mut App) {
    if let [.., before, _] = &app.causes[..]
        && go_to(app, before.tock)
    {
        app.causes.pop();
        fill(app);
    }
}

fn ask(app: &mut App, text: &str, advice: &str) {
    app.screen.prompt = Some(Prompt::new(Purpose::Command, ":", text, advice));
}

/// `why`, of whatever is chosen.
pub fn why(app: &mut App) {
    let is_at_failure = matches!(&app.causes[..], [only] if only.is_failure && only.tock == app.screen.location.tock);
    let command = match app.screen.panes[app.screen.focus].target() {
        Target::Variable {
            expression: Some(expression),
            ..
        } => Command::Why(Some(expression)),
        Target::Printed(count) => Command::WhyPrinted(count),
        Target::Input { link, input } => return follow(app, link, input),
        Target::Variable {
            word: Some(word), ..
        } if word.as_pointer().is_some() => Command::OriginOf(Handle(word)),
        Target::Variable { .. } => {
            return ask(app, "why ", "type an expression that gives this part");
        }
        _ if app.screen.location.failure.is_some() || is_at_failure => Command::Why(None),
        _ => {
            return ask(
                app,
                "why ",
                "an expression; or choose a variable or a line of output first",
            );
        }
    };
    app.perform(command);
}

/// Starts typing a `whatif` for whatever is chosen.
pub fn whatif(app: &mut App) {
    match app.screen.panes[app.screen.focus].target() {
        Target::Variable {
            expression: Some(expression),
            ..
        } => {
            let bare = expression
                .strip_prefix("(!")
                .and_then(|rest| rest.strip_suffix(')'));
            let target = bare.map_or(expression.clone(), |name| format!("!{name}"));
            ask(
                app,
                &format!("whatif {target} = "),
                "its value in a new timeline",
            )
        }
        _ => ask(
            app,
            "whatif return ",
            "what this call returns in a new timeline; or choose a variable first",
        ),
    }
}
