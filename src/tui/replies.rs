//! Where the answer to a command goes on the screen.

use super::app::App;
use super::panes::{Id, Row, Target, View};
use super::theme::Role;
use super::watcher::Tail;
use super::watcher::found_row;
use crate::debugger::text::{self, Ink};
use crate::debugger::{Body, Reply, TimelineRow};
use crate::source::columns;

/// The title of the results when they are notes that the status line had no room for. They last for one command.
const NOTES: &str = "Notes";

fn timeline_row(timeline: &TimelineRow) -> Row {
    let marker = if timeline.current { "▶" } else { " " };
    let fork = timeline.parent.map_or(String::new(), |parent| {
        format!(
            ", from tock {} of timeline {parent}",
            text::tock(timeline.from)
        )
    });
    Row::new(Role::Accent, format!(" {marker} {}  ", timeline.number))
        .and(Role::Text, &timeline.description)
        .and(Role::Dim, fork)
        .to(Target::Timeline(timeline.number))
}

/// One line goes to the status line, and more than that to the results.
pub fn show(app: &mut App, reply: &Reply, has_forked: bool) {
    let results = &mut app.screen.panes[Id::Results];
    if results.title == NOTES {
        results.rows.clear();
    }
    let role = |ink| match ink {
        Ink::Plain => Role::Text,
        Ink::Dim => Role::Dim,
        Ink::Accent => Role::Accent,
        Ink::Error => Role::Error,
    };
    let width = usize::from(app.surface.size().width).saturating_sub(4);
    let mut rows: Vec<Row> = match &reply.body {
        Body::Calls { calls } if !calls.is_empty() => calls
            .iter()
            .map(|call| found_row(call.tock, &call.to_string()))
            .collect(),
        Body::Entries { entries } if !entries.is_empty() => entries
            .iter()
            .map(|it| found_row(it.tock, &it.value.to_string()))
            .collect(),
        Body::Marks { marks } if !marks.is_empty() => marks
            .iter()
            .map(|mark| found_row(mark.tock, &mark.name))
            .collect(),
        Body::History { history } => history
            .iter()
            .map(|it| found_row(it.tock, &format!("{}:{}", it.file, it.line.unwrap_or(0))))
            .collect(),
        Body::Timelines { timelines } => timelines.iter().map(timeline_row).collect(),
        Body::Changes { changes } if !changes.is_empty() => changes
            .iter()
            .map(|it| found_row(it.tock, &it.to_string()))
            .collect(),
        Body::Tests { tests } if !tests.is_empty() => super::hunting::test_rows(tests),
        Body::Cause { .. } | Body::TurnedAway { .. } | Body::Failure(_) => Vec::new(),
        Body::Hits { .. } if reply.ok && !reply.interrupted => {
            app.screen.line_hits = None;
            app.viewing.wants_hits = true;
            Vec::new()
        }
        Body::Tree { tree } => {
            app.viewing.run.call_tree = Some(tree.clone());
            // Children come longest first, so these paths follow the calls that take most of the run.
            let longest = std::iter::successors(Some(tree), |node| node.children.first());
            app.viewing.run.open_branches =
                (0..longest.count()).map(|depth| vec![0; depth]).collect();
            app.screen.shows_call_tree = true;
            app.screen.view = View::Run;
            app.screen.focus = Id::CallTree;
            Vec::new()
        }
        Body::Difference(difference) => super::comparing::rows(difference, width),
        Body::Micro { path, .. } => vec![Row::new(Role::Accent, text::describe_path(*path))],
        _ => reply
            .body_page(width, 0)
            .lines
            .into_iter()
            .map(|(ink, line)| Row::new(role(ink), line))
            .collect(),
    };
    rows.extend(
        reply
            .more
            .then(|| Row::new(Role::Dim, "… Enter here shows more").to(Target::MoreResults)),
    );
    let mut title = "Results".to_owned();
    match &reply.body {
        Body::Difference(difference) => {
            title = format!(
                "Diff: timeline {} on the left, {} on the right",
                reply.timeline, difference.against
            );
        }
        Body::Timelines { .. } => title = "Timelines".to_owned(),
        _ => {}
    }
    let is_list = rows
        .first()
        .is_some_and(|row| row.target != Target::Nothing);
    if rows.len() > 1 || is_list {
        app.show_results(&title, rows);
        app.screen.focus = if is_list {
            Id::Results
        } else {
            app.screen.focus
        };
    } else {
        app.screen.message = rows.pop();
    }
    match &reply.error {
        Some(_) if app.screen.load_error.is_some() => {}
        Some(error) => {
            let help = error
                .help
                .as_ref()
                .map_or(String::new(), |help| format!("  {help}"));
            app.screen.message = Some(Row::new(Role::Error, &error.message).and(Role::Dim, help));
        }
        None if reply.interrupted => app.say(Role::Accent, "interrupted"),
        None if reply.moved && reply.location.failure.is_some() => {}
        None if has_forked => {
            let key = |name| app.surface.look.keys.label(&[name]);
            let remarks = reply.notes[..reply.notes.len() - 1].iter();
            let mut row = Row::new(Role::Accent, format!("timeline {}: ", reply.timeline))
                .and(Role::Key, key("diff"))
                .and(Role::Dim, " compares it, ")
                .and(Role::Key, key("timelines"))
                .and(Role::Dim, " goes back");
            for remark in remarks {
                row = row.and(Role::Accent, format!("; {remark}"));
            }
            app.screen.message = Some(row);
        }
        None if reply.notes.len() > 1 && columns(&reply.notes.join("; ")) > width => {
            let row = |note| Row::new(Role::Accent, format!(" {note}"));
            app.show_results(NOTES, reply.notes.iter().map(row).collect());
        }
        None if !reply.notes.is_empty() => app.say(Role::Accent, reply.notes.join("; ")),
        None => {}
    }
    app.show_warnings(&reply.warnings);
    let warnings = app.tails.rows(Tail::Warnings);
    if !warnings.is_empty() {
        app.tails.clear(Tail::Warnings);
        app.show_results("Warnings", warnings);
    }
}
