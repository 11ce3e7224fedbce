//! The Machine view's panes: the rule, and C, E, K and R. Nothing here replays.

use super::Filler;
use crate::debugger::Command;
use crate::debugger::text::{self, describe_hole, describe_path, describe_replay};
use crate::debugger::{Body, CellRow, RuleText, Triple};
use crate::engine::{Path, Tock};
use crate::tui::panes::{Id, Row, Target};
use crate::tui::theme::Role;

pub fn cell_row(lead: Row, cell: &CellRow) -> Row {
    let role = if cell.live == Some(false) {
        Role::Dead
    } else {
        Role::Text
    };
    let row = match &cell.text {
        Some(text) => lead
            .and(Role::Whole, format!("@{} ", cell.tock))
            .and(role, text),
        None => lead
            .and(Role::Dim, format!("@{} ", cell.tock))
            .and(Role::Error, "‹evicted›"),
    };
    row.to(Target::Cell(cell.tock))
}

/// The two states of a rule one above the other, each part in the colour of its pane.
fn rule_rows(rule: &RuleText) -> Vec<Row> {
    const PARTS: [(&str, Role); 3] = [
        ("C", Role::Control),
        ("E", Role::Environment),
        ("K", Role::Continuation),
    ];
    let state = |label: &str, triple: &Triple| {
        let mut row = Row::new(Role::Dim, format!(" {label:<6}"));
        for (index, (letter, role)) in PARTS.into_iter().enumerate() {
            let text = if triple[index].is_empty() {
                "none"
            } else {
                triple[index]
            };
            let width = rule.from[index]
                .len()
                .max(rule.to[index].len())
                .max("none".len());
            row = row
                .and(Role::Dim, format!("{letter} "))
                .and(role, text)
                .and(Role::Text, " ".repeat(width + 3 - text.len()));
        }
        row
    };
    let mut rows = vec![state("from", &rule.from), state("to", &rule.to)];
    if !rule.side.is_empty() {
        rows.push(Row::new(Role::Dim, " where ").and(Role::Text, rule.side));
    }
    rows
}

pub fn read(filler: &mut Filler<'_>) {
    let Body::State {
        state,
        continuations,
        replay_stack,
        replaying,
        lookups,
    } = filler.glance(Command::State).body
    else {
        return;
    };
    let running = replaying
        .as_ref()
        .map_or(&state, |replaying| &replaying.state);
    let label = |label: &str| Row::new(Role::Dim, format!(" {label:<10}"));
    let panes = &mut filler.screen.panes;

    let is_returning = replaying
        .as_ref()
        .is_some_and(|replaying| replaying.returning);
    let remark = |text: &str| vec![Row::new(Role::Text, text)];
    let (rule, mut rows) = match &running.rule_text {
        _ if is_returning => (
            "Return",
            remark(" The replay has made the missing cell, so the waiting rule can fire."),
        ),
        Some(text) => (running.rule.as_str(), rule_rows(text)),
        None => (
            running.rule.as_str(),
            remark(" No rule of the table fires from this state."),
        ),
    };
    if let Some(lost) = lookups.iter().find(|cell| !cell.resident)
        && !is_returning
        && let Some(last) = rows.pop()
    {
        rows.push(last.and(Role::Error, format!("  but @{} is evicted", lost.tock)));
    }
    panes[Id::Rule].fill(format!("next rule: {rule}"), rows);

    let mut rows = vec![label("state").and(Role::Control, &running.control)];
    rows.extend(lookups.iter().map(|cell| cell_row(label("looks up"), cell)));
    rows.extend(
        lookups
            .is_empty()
            .then(|| label("looks up").and(Role::Dim, "nothing")),
    );
    rows.push(
        running
            .allocates
            .as_ref()
            .map_or(label("allocates").and(Role::Dim, "nothing"), |kind| {
                label("allocates").and(Role::Constructor, kind)
            }),
    );
    let whose = replaying.as_ref().map_or(String::new(), |replaying| {
        format!(", replaying tock {}", text::tock(replaying.tock))
    });
    panes[Id::Control].fill(format!("C  control{whose}"), rows);

    let binding = |(name, word): &(String, String)| {
        let pointer = word
            .strip_prefix('@')
            .and_then(|tock| tock.parse().ok())
            .map(|tock| Target::Cell(Tock(tock)));
        let row = Row::new(Role::Text, " ")
            .and(Role::Environment, name)
            .and(Role::Dim, " = ");
        row.and(
            if pointer.is_some() {
                Role::Whole
            } else {
                Role::Text
            },
            word,
        )
        .to(pointer.unwrap_or_default())
    };
    let mut rows: Vec<Row> = running.environment.iter().map(binding).collect();
    rows.extend(rows.is_empty().then(|| Row::new(Role::Dim, " empty")));
    // A rule that applies a continuation has no environment of its own.
    let is_kept = !running.environment.is_empty()
        && running
            .rule_text
            .as_ref()
            .is_some_and(|rule| rule.from[1].is_empty());
    panes[Id::Environment].fill(
        if is_kept {
            "E  saved in K"
        } else {
            "E  environment"
        },
        rows,
    );

    let is_pointer = running.continuation.starts_with('@') && !continuations.is_empty();
    let mut rows: Vec<Row> = (!is_pointer)
        .then(|| Row::new(Role::Text, format!(" {}", running.continuation)))
        .into_iter()
        .collect();
    rows.extend(
        continuations
            .iter()
            .map(|cell| cell_row(Row::new(Role::Text, " "), cell)),
    );
    if let Some((role, _)) = rows.first_mut().and_then(|row| row.pieces.last_mut())
        && *role == Role::Text
    {
        *role = Role::Continuation;
    }
    panes[Id::Continuation].fill("K  continuation", rows);

    let role = |path| [Role::Success, Role::Error, Role::Changed][path as usize];
    let mut rows: Vec<Row> = filler
        .viewing
        .last_path
        .map(|path: Path| Row::new(role(path), format!(" {}", describe_path(path))))
        .into_iter()
        .collect();
    rows.push(
        replaying
            .as_deref()
            .map_or(Row::new(Role::Dim, " empty"), |it| {
                Row::new(Role::Accent, format!(" {}", describe_replay(it)))
            }),
    );
    rows.extend(
        replay_stack
            .iter()
            .rev()
            .map(|hole| Row::new(Role::Error, " ○ ").and(Role::Text, describe_hole(hole))),
    );
    panes[Id::Replay].fill("R  replay stack", rows);
}
