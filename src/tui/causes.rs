//! The chain of causes: each `why` that has been followed, with the inputs of the last.

use super::app::App;
use super::panes::{Id, Row, Target};
use super::prompt::{Prompt, Purpose};
use super::theme::Role;
use crate::debugger::{Body, Command, Destination, Explanation, Handle, InputRow, Reply};
use crate::engine::Tock;

pub struct Link {
    tock: Tock,
    row: Row,
    inputs: Vec<InputRow>,
}

fn link(reply: &Reply) -> Option<Link> {
    let Body::Cause {
        expression,
        value,
        cause,
        inputs,
    } = &reply.body
    else {
        return None;
    };
    let value = value.to_string();
    let row = Row::new(Role::Name, expression);
    let row = match cause {
        Explanation::Computed => row.and(Role::Dim, " = ").and(Role::Value, value),
        Explanation::Constant => row.and(Role::Dim, " is written in the source"),
        Explanation::Raised => row.and(Role::Dim, " raised ").and(Role::Error, value),
        Explanation::Changed => row.and(Role::Dim, " made it ").and(Role::Value, value),
    };
    let location = &reply.location;
    let place = location.line.map_or(String::new(), |line| {
        format!("   {}:{line}", location.short_file)
    });
    Some(Link {
        tock: location.tock,
        row: row.and(Role::Dim, place).to(Target::Moment(location.tock)),
        inputs: inputs.clone(),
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
    let inputs = app.causes.last().map_or(&[][..], |link| &link.inputs);
    for (
        input,
        InputRow {
            expression,
            value,
            tested_at,
        },
    ) in inputs.iter().enumerate()
    {
        let mut row = Row::new(Role::Accent, format!("     ${} ", input + 1));
        if let Some(line) = tested_at {
            row = row.and(Role::Dim, format!("line {line} tested "));
        }
        let value = value.to_string();
        if *expression != value {
            row = row.and(Role::Text, expression).and(Role::Dim, " = ");
        }
        rows.push(
            row.and(Role::Value, value)
                .to(Target::Input { link, input }),
        );
    }
    // A constant is seldom what is being looked for.
    let first_variable = inputs
        .iter()
        .position(|input| input.expression != input.value.to_string());
    let pane = &mut app.screen.panes[Id::Causes];
    pane.cursor = app.causes.len() + first_variable.unwrap_or(0);
    pane.fill("Why: from the value back to its causes", rows);
}

/// Takes up the answer to a `why`. One about an input goes on from the link that was at `asked_at`.
pub fn extend(app: &mut App, reply: &Reply, asked_at: Option<Tock>) {
    let Some(link) = link(reply) else { return };
    let kept = asked_at.map_or(0, |tock| {
        let found = app.causes.iter().rposition(|link| link.tock == tock);
        found.map_or(app.causes.len(), |index| index + 1)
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
        _ if app.screen.location.failure.is_some() => Command::Why(None),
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
