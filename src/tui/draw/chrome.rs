//! What the views share: the header, the timeline, the status line and the hints.

use super::{Canvas, shade};
use crate::debugger::text::tock;
use crate::debugger::{Direction, Status};
use crate::engine::StretchKind;
use crate::source::{columns, counted};
use crate::tui::keys;
use crate::tui::panes::{Id, Row, Target, VIEWS};
use crate::tui::screen::{Bar, Screen};
use crate::tui::theme::Role;
use ratatui::layout::{Margin, Position, Rect};

fn legend() -> Row {
    let kinds = [
        (StretchKind::Whole, " whole"),
        (StretchKind::Thinned, " thinned"),
        (StretchKind::Evicted, " evicted "),
    ];
    kinds.into_iter().fold(Row::default(), |row, (kind, name)| {
        row.and(shade(kind).0, format!(" {}", shade(kind).1))
            .and(Role::Dim, name)
    })
}

pub fn bar_area(line: Rect) -> Rect {
    let legend = if line.width >= 70 {
        legend().width() as u16
    } else {
        0
    };
    Rect {
        width: line.width - legend,
        ..line
    }
    .inner(Margin::new(1, 0))
}

pub fn header(canvas: &mut Canvas<'_>, area: Rect) {
    let screen = &*canvas.screen;
    let (role, state) = match (screen.playing, screen.location.status) {
        _ if screen.load_error.is_some() => (Role::Error, "not loaded"),
        _ if screen
            .prompt
            .as_ref()
            .is_some_and(|it| it.purpose == crate::tui::prompt::Purpose::Answer) =>
        {
            (Role::Changed, "waiting")
        }
        _ if screen.is_busy => (Role::Changed, "running"),
        (Some(Direction::Forwards), _) => (Role::Changed, "playing"),
        (Some(Direction::Backwards), _) => (Role::Changed, "rewinding"),
        (_, Status::Paused) => (Role::Accent, "paused"),
        (_, Status::Finished) => (Role::Success, "finished"),
        (_, Status::Failed) => (Role::Error, "failed"),
    };
    let mut place = Row::default();
    if screen.timeline_number != 0 {
        place = place.and(
            Role::Changed,
            format!(" timeline {}", screen.timeline_number),
        );
    }
    if screen.stretch.is_some() {
        place = place.and(Role::Changed, " focus");
    }
    let place = place
        .and(Role::Dim, " tock ")
        .and(Role::Title, tock(screen.location.tock));
    let place = place
        .and(Role::Dim, format!(" of {}  ", tock(screen.stats.end_tock)))
        .and(role, format!("{state} "));
    canvas.buffer.set_style(area, canvas.style(Role::Header));
    let room = canvas.row_at_right(area, &place);

    const TABS_WIDTH: usize = 37;
    let mut title = Row::new(Role::Key, " cekr ");
    if title.width() + TABS_WIDTH > room.width.into() {
        title = Row::default();
    }
    let has_names = TABS_WIDTH <= room.width.into();
    if title.width() + columns(&canvas.screen.name) + 2 + TABS_WIDTH <= room.width.into() {
        title = title.and(Role::Title, format!(" {} ", canvas.screen.name));
    }
    for (index, view) in VIEWS.into_iter().enumerate() {
        let (start, is_shown) = (title.width() as u16, view == canvas.screen.view);
        title = title.and(
            if is_shown { Role::Tab } else { Role::Key },
            format!(" {}", index + 1),
        );
        title = title.and(
            if is_shown { Role::Tab } else { Role::Text },
            if has_names || is_shown {
                format!(" {view:?} ")
            } else {
                " ".to_owned()
            },
        );
        canvas.screen.tabs[index] =
            Rect::new(start, area.y, title.width() as u16 - start, 1).intersection(room);
    }
    canvas.row(room, &title);
}

pub fn residency_bar(canvas: &mut Canvas<'_>, which: fn(&Screen) -> &Bar) {
    let (screen, bar) = (&*canvas.screen, which(canvas.screen));
    let mut columns: Vec<_> = (0..bar.area.width.into())
        .map(|x: usize| {
            bar.kinds
                .get(x)
                .map_or((Role::Border, "─"), |&kind| shade(kind))
        })
        .collect();
    let mut marked = columns.clone();
    let hits = screen
        .hits
        .iter()
        .map(|&tock| (tock, (Role::Breakpoint, "●")));
    let marks = screen.marks.iter().map(|&tock| (tock, (Role::Mark, "▼")));
    let tests = screen
        .tests
        .iter()
        .map(|&tock| (tock, (Role::Success, "╷")));
    // Where the tests are crowded, their signs would hide all that is resident.
    let tests = tests.filter(|_| screen.tests.len() * 2 <= bar.area.width.into());
    let ends = (screen.failure.iter().chain(&screen.failed_tests))
        .map(|&tock| (tock, (Role::Error, "✖")))
        .chain([(screen.location.tock, (Role::Now, "◆"))]);
    for (column, mark) in tests
        .chain(hits)
        .chain(marks)
        .chain(ends)
        .filter_map(|(tock, mark)| Some((bar.column_of(tock)?, mark)))
    {
        marked[usize::from(column)] = mark;
    }
    // Only the last row of a tall bar has the marks.
    for line in bar.area.rows().collect::<Vec<_>>().into_iter().rev() {
        let pieces: Vec<_> = marked
            .iter()
            .map(|&(role, symbol)| (canvas.style(role), symbol))
            .collect();
        canvas.pieces(line, 0, pieces);
        marked = std::mem::take(&mut columns);
        columns = marked.clone();
    }
}

pub fn timeline(canvas: &mut Canvas<'_>, area: Rect) {
    let bar = canvas.screen.timeline.area;
    canvas.screen.panes[Id::Timeline].area = bar;
    residency_bar(canvas, |screen| &screen.timeline);
    if area.width - bar.width > 2 {
        canvas.row_at_right(area, &legend());
    }
    if canvas.screen.focus == Id::Timeline && !bar.is_empty() {
        canvas.row(Rect { width: 1, ..area }, &Row::new(Role::Key, "‹"));
        canvas.row(
            Rect {
                x: bar.right(),
                width: 1,
                ..area
            },
            &Row::new(Role::Key, "›"),
        );
    }
}

pub fn lanes(canvas: &mut Canvas<'_>, area: Rect) {
    let threads: Vec<u32> = canvas.screen.lanes.threads.iter().copied().collect();
    let bar = canvas.screen.timeline.area;
    let now = canvas
        .screen
        .timeline
        .column_of(canvas.screen.location.tock)
        .map(usize::from);
    for (index, line) in area.rows().enumerate() {
        let is_last = index + 1 == usize::from(area.height);
        let own = &threads[index..if is_last { threads.len() } else { index + 1 }];
        let columns = canvas.screen.lanes.columns.iter().enumerate();
        let pieces: Vec<_> = columns
            .map(|(column, running)| {
                let runs = running
                    .iter()
                    .any(|thread| own.binary_search(thread).is_ok());
                let (role, sign) = match (runs, Some(column) == now) {
                    (true, true) => (Role::Now, "━"),
                    (true, false) => (Role::Accent, "━"),
                    (false, true) => (Role::Now, "│"),
                    (false, false) => (Role::Border, " "),
                };
                (canvas.style(role), sign)
            })
            .take(bar.width.into())
            .collect();
        canvas.pieces(Rect { y: line.y, ..bar }, 0, pieces);
        let (sign, name) = match own {
            [0] => ("0".to_owned(), "the main thread".to_owned()),
            [only] => ((only % 10).to_string(), format!("thread {only}")),
            _ => ("+".to_owned(), format!("{} other threads", own.len())),
        };
        let rest = Rect {
            x: bar.right() + 1,
            ..line
        }
        .intersection(line);
        if rest.is_empty() {
            canvas.row(Rect { width: 1, ..line }, &Row::new(Role::Dim, sign));
        }
        canvas.row(rest, &Row::new(Role::Dim, name));
    }
}

pub fn status(canvas: &mut Canvas<'_>, area: Rect) {
    let (screen, stats, label) = (&*canvas.screen, &canvas.screen.stats, |name| {
        canvas.look.keys.label(&[name])
    });
    let memory = Row::new(Role::Dim, "memory ").and(
        Role::Text,
        format!("{} of {}", stats.resident_bytes, stats.budget_bytes),
    );
    let memory = memory.and(
        Role::Dim,
        format!("   {}   ", counted(stats.resident_nodes as u64, "node")),
    );
    let row = match (
        &screen.prompt,
        &screen.thrashing,
        &screen.message,
        &screen.location,
    ) {
        (Some(prompt), ..) if !prompt.advice.is_empty() => Row::new(Role::Dim, &prompt.advice),
        (_, Some(thrashing), message, _) if screen.is_busy || message.is_none() => {
            let remedy = match thrashing.suggested_max_nodes {
                Some(_) => format!("  {}, :set max-nodes", label("dismiss")),
                None => format!("  {} doubles it", label("double-budget")),
            };
            Row::new(Role::Error, thrashing.to_string()).and(Role::Dim, remedy)
        }
        _ if screen.is_busy => memory
            .and(
                Role::Dim,
                format!(
                    "{} replayed   ",
                    crate::source::grouped(stats.steps_replayed)
                ),
            )
            .and(Role::Key, label("dismiss"))
            .and(Role::Dim, " cancels"),
        (.., Some(message), _) => message.clone(),
        _ if let Some(name) = &screen.edited => {
            Row::new(Role::Changed, format!("{name} has changed  "))
                .and(Role::Key, label("reload"))
                .and(Role::Dim, " reloads it, and comes back here")
        }
        (.., location) if let Some(failure) = &location.failure => Row::new(Role::Error, failure)
            .and(Role::Dim, format!("  {} steps back", label("backstep"))),
        (.., location) if let Some(result) = &location.result => {
            Row::new(Role::Dim, "result ").and(Role::Success, result.to_string())
        }
        _ if let Target::Variable {
            path, ty: Some(ty), ..
        } = screen.panes[screen.focus].target() =>
        {
            Row::new(Role::Name, path.join("."))
                .and(Role::Dim, " : ")
                .and(Role::Constructor, ty)
        }
        _ if stats.end_tock.0 == 0 => memory
            .and(Role::Key, label("continue"))
            .and(Role::Dim, " records the run"),
        _ => memory.and(Role::Dim, &screen.last_move),
    };
    let count = canvas
        .screen
        .count
        .filter(|&count| count > VIEWS.len() as u64)
        .map(|count| Row::new(Role::Key, format!(" {count} ")));
    let area = canvas.row_at_right(area, &count.unwrap_or_default());
    let area = area.inner(Margin::new(1, 0));
    canvas.row(area, &row.within(area.width.into()));
}

pub fn hints(canvas: &mut Canvas<'_>, area: Rect) -> Option<Position> {
    if let Some(prompt) = &canvas.screen.prompt {
        let (before, after) = prompt.around_cursor();
        let recent = before
            .char_indices()
            .rev()
            .nth(500)
            .map_or(before, |(at, _)| &before[at..]);
        let typed = Row::new(Role::Key, format!(" {}", prompt.label)).and(Role::Text, recent);
        let skip = (typed.width() + 2).saturating_sub(area.width.into());
        let cursor = Position::new(typed.width().saturating_sub(skip) as u16, area.y);
        canvas.scrolled_row(area, skip, &typed.and(Role::Text, after));
        return area.contains(cursor).then_some(cursor);
    }
    let hint = |row: Row, &(label, names): &(&str, &[&str])| {
        row.and(Role::Key, format!(" {}", canvas.look.keys.label(names)))
            .and(Role::Dim, format!(" {label} "))
    };
    let always = [("help", &["help"][..]), ("quit", &["quit"])]
        .iter()
        .fold(Row::default(), hint);
    let unloaded: &[(&str, &[&str])] = &[("reload", &["reload"]), ("command", &["command"])];
    let wanted = if canvas.screen.load_error.is_some() {
        unloaded
    } else {
        keys::hints(canvas.screen.view, canvas.screen.focus)
    };
    let room = usize::from(area.width).saturating_sub(always.width());
    let has_failure = !canvas.screen.failed_tests.is_empty() && canvas.screen.load_error.is_none();
    let first =
        has_failure && !wanted.contains(&keys::FAILURE) && canvas.screen.focus == Id::Source;
    let row = first
        .then_some(&keys::FAILURE)
        .into_iter()
        .chain(wanted)
        .fold(Row::default(), |row, each| {
            Some(hint(row.clone(), each))
                .filter(|longer| longer.width() <= room)
                .unwrap_or(row)
        });
    let area = canvas.row_at_right(area, &always);
    canvas.row(area, &row);
    None
}
