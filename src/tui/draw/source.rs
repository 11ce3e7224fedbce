//! The source in colour, with its breakpoints, counts and values, and the exact expression under way.

use super::Canvas;
use crate::debugger::Status;
use crate::source::{Highlight, columns, grouped, to_text};
use crate::tui::panes::{Id, Row};
use crate::tui::screen::Source;
use crate::tui::theme::Role;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use std::ops::Range;

/// Of a huge line, only this many bytes around the expression under way are drawn.
const LONGEST_LINE: usize = 2000;
/// Between a line and its values.
const GAP: usize = 3;
/// With less room than this beside a line, its values go under it.
const LEAST_VALUE_COLUMNS: usize = 24;

fn role_of(highlight: Highlight) -> Role {
    match highlight {
        Highlight::Keyword => Role::Keyword,
        Highlight::Constructor => Role::Constructor,
        Highlight::Number => Role::Number,
        Highlight::Text => Role::String,
        Highlight::Comment => Role::Comment,
    }
}

/// A line cut wherever its style changes, and the columns that the expression under way takes.
fn styled(
    canvas: &Canvas<'_>,
    source: &Source,
    line: u32,
    meant: &Range<usize>,
) -> (Vec<(Style, String)>, Range<usize>) {
    let (file, mut range) = (&source.file, source.file.line_range(line));
    if range.len() > LONGEST_LINE {
        range.start = if range.contains(&meant.start) {
            meant.start.saturating_sub(40).max(range.start)
        } else {
            range.start
        };
        range.end = range.end.min(range.start + LONGEST_LINE);
    }
    let (bytes, needle) = (&file.bytes[range.clone()], canvas.screen.search.as_bytes());
    let indent = range.start + bytes.len() - bytes.trim_ascii_start().len();
    let first = source
        .highlights
        .partition_point(|(each, _)| each.end <= range.start);
    let tokens = source.highlights[first..]
        .iter()
        .take_while(|(each, _)| each.start < range.end);
    let matches =
        (0..bytes.len()).filter(|&at| !needle.is_empty() && bytes[at..].starts_with(needle));
    let layers: Vec<(Range<usize>, Role)> = (tokens
        .map(|(each, highlight)| (each.clone(), role_of(*highlight))))
    .chain([(meant.start.max(indent)..meant.end, Role::Expression)])
    .chain(matches.map(|at| {
        (
            range.start + at..range.start + at + needle.len(),
            Role::Match,
        )
    }))
    .collect();
    let edges = layers
        .iter()
        .flat_map(|(each, _)| [each.start, each.end])
        .filter(|edge| range.contains(edge));
    let mut edges: Vec<usize> = edges.chain([range.start, range.end]).collect();
    edges.sort();
    edges.dedup();

    let (mut pieces, mut column, mut meant_columns) = (Vec::new(), 0, 0..0);
    for edge in edges.windows(2) {
        let style = layers
            .iter()
            .filter(|(each, _)| each.contains(&edge[0]))
            .fold(Style::new(), |style, &(_, role)| {
                style.patch(canvas.style(role))
            });
        // Padding to the column makes a tab inside the piece stop where it would in the whole line.
        let padded = format!(
            "{}{}",
            " ".repeat(column % 8),
            to_text(&file.bytes[edge[0]..edge[1]])
        );
        let text = crate::source::printable(&padded)[column % 8..].to_owned();
        if edge[0] == meant.start {
            meant_columns.start = column;
        }
        if meant.contains(&edge[0]) {
            meant_columns.end = column + columns(&text);
        }
        column += columns(&text);
        pieces.push((style, text));
    }
    (pieces, meant_columns)
}

/// How a line is drawn so that the expression under way is in sight. Other long lines are cut at the pane's edge.
struct Wrapping {
    rows: usize,
    /// The columns that are left out at the start of a huge line.
    skipped: usize,
}

impl Wrapping {
    const NONE: Wrapping = Wrapping {
        rows: 1,
        skipped: 0,
    };

    fn to_show(expression: Range<usize>, width: usize, room: usize, most_rows: usize) -> Wrapping {
        let room = room.max(1);
        // One more column is for the `…` that says that the line goes on.
        let end = (expression.end + 1).min(width).max(expression.start);
        let skipped = if end > room * most_rows {
            expression.start.saturating_sub(room / 4)
        } else {
            0
        };
        Wrapping {
            rows: (end - skipped).div_ceil(room).clamp(1, most_rows),
            skipped,
        }
    }
}

/// Draws a line, less its first `skip` columns, over some rows.
fn draw_code(canvas: &mut Canvas<'_>, pieces: &[(Style, String)], mut skip: usize, rows: &[Rect]) {
    let pieces = pieces.iter().map(|(style, text)| (*style, text.as_str()));
    for (index, &row) in rows.iter().enumerate() {
        if index + 1 == rows.len() {
            canvas.pieces(row, skip, pieces.clone());
        } else {
            skip += canvas.start_of_pieces(row, skip, pieces.clone()).0;
        }
    }
}

/// The values that go with a line, and whether they need a row of their own under it.
fn values(canvas: &Canvas<'_>, source: &Source, line: u32, room: usize) -> Option<(Row, bool)> {
    let text = canvas.screen.line_values.get(&line)?.join("   ");
    let row = Row::new(Role::Value, text);
    let range = source.file.line_range(line);
    let code = columns(
        &source
            .file
            .show(range.start..range.end.min(range.start + LONGEST_LINE)),
    );
    let needs_row = code + GAP + row.width().min(LEAST_VALUE_COLUMNS) > room;
    Some((row, needs_row))
}

/// The number in the gutter, with what comes before it.
fn gutter(canvas: &Canvas<'_>, line: u32, digits: usize, is_current: bool) -> Row {
    let screen = &*canvas.screen;
    let has_stop = screen.breakpoints.iter().any(|&(each, _)| each == line);
    let row = Row::new(Role::Breakpoint, if has_stop { "●" } else { " " });
    let row = match screen.location.status {
        _ if !is_current => row.and(Role::Text, " "),
        _ if screen.replay_span.is_some() => row.and(Role::Changed, "↻"),
        Status::Failed => row.and(Role::Error, "✖"),
        _ => row.and(Role::Now, "▶"),
    };
    let is_chosen =
        line as usize == screen.panes[Id::Source].cursor + 1 && screen.focus == Id::Source;
    let role = if is_chosen {
        Role::Selection
    } else {
        Role::Dim
    };
    row.and(role, format!("{line:>digits$}"))
}

pub fn pane(canvas: &mut Canvas<'_>, area: Rect) {
    if area.height < super::SMALLEST_PANE.1 {
        return;
    }
    let Some((id, title)) = canvas
        .screen
        .source
        .as_ref()
        .map(|source| (source.id, source.title.clone()))
    else {
        let inner = canvas.frame(area, "Source", false);
        return canvas.row(
            inner,
            &Row::new(
                Role::Dim,
                " no file: `:load FILE` opens one, and `:` takes code too",
            ),
        );
    };
    let location = &canvas.screen.location;
    let is_under_way = location.status != Status::Finished && !canvas.screen.is_busy;
    let own = if is_under_way {
        location.line.zip(location.span)
    } else {
        None
    };
    let (current, meant) = (canvas.screen.replay_span.or(own))
        .filter(|(_, span)| span.file == id)
        .map_or((0, 0..0), |(line, span)| (line, span.range()));
    let length = canvas.screen.length(Id::Source);
    let digits = length.to_string().len().max(2);
    canvas.open_pane(Id::Source, area, &title);
    let Some(source) = canvas.screen.source.take() else {
        return;
    };
    let hits = canvas.screen.line_hits.take();
    let counts = hits
        .as_ref()
        .filter(|(file, _)| *file == id)
        .map(|(_, counts)| counts);
    let widest = counts.and_then(|counts| counts.values().max());
    let count_width = widest.map_or(0, |&count| grouped(count).len() + 1);
    let inner = area.inner(Margin::new(1, 1));
    let columns = [
        Length(count_width as u16),
        Length(digits as u16 + 3),
        Fill(1),
    ];
    let room = usize::from(Layout::horizontal(columns).areas::<3>(inner)[2].width);

    // An expression of many lines is marked on its first few, which says enough.
    let marked_end = source.file.line_range(current + 2).end.max(meant.start);
    let meant = meant.start..meant.end.min(marked_end);

    let pane = &canvas.screen.panes[Id::Source];
    let (mut first, sideways) = pane.scroll;
    let cursor = pane.cursor;
    let most_rows = usize::from(inner.height / 2).max(1);
    let wrapping = |canvas: &Canvas<'_>, line: u32| {
        let range = source.file.line_range(line);
        if meant.start < range.end && range.start < meant.end {
            let (pieces, expression) = styled(canvas, &source, line, &meant);
            let width = pieces
                .iter()
                .map(|(_, text)| crate::source::columns(text))
                .sum();
            Wrapping::to_show(expression, width, room, most_rows)
        } else {
            Wrapping::NONE
        }
    };
    let height = |index: usize| {
        let line = index as u32 + 1;
        let values = values(canvas, &source, line, room);
        wrapping(canvas, line).rows + usize::from(values.is_some_and(|(_, needs_row)| needs_row))
    };
    while first < cursor && (first..=cursor).map(height).sum::<usize>() > inner.height.into() {
        first += 1;
    }
    canvas.screen.source_rows.clear();
    let mut rows = inner.rows();
    for index in first..length {
        let Some(area) = rows.next() else { break };
        let line = index as u32 + 1;
        canvas.screen.source_rows.push(index);
        let [count_area, gutter_area, code] = Layout::horizontal(columns).areas(area);
        if line == current {
            canvas
                .buffer
                .set_style(area, canvas.style(Role::CurrentLine));
        }
        if index == cursor && canvas.screen.focus == Id::Source && !area.is_empty() {
            canvas.point_at(area);
        }
        canvas.row(gutter_area, &gutter(canvas, line, digits, line == current));
        let mut pieces = styled(canvas, &source, line, &meant).0;
        if let Some(&count) = counts.and_then(|counts| counts.get(&line)) {
            let role = if count == 0 { Role::Dead } else { Role::Accent };
            canvas.row_at_right(count_area, &Row::new(role, grouped(count)));
        }
        let is_left_out = current > 0 && canvas.screen.lines_not_taken.contains(&line);
        if is_left_out || counts.is_some_and(|counts| counts.get(&line) == Some(&0)) {
            for (style, _) in &mut pieces {
                *style = canvas.style(Role::Dead);
            }
        }
        let values = values(canvas, &source, line, room);
        if let Some((row, false)) = &values {
            pieces.push((Style::new(), " ".repeat(GAP)));
            let styled = row.pieces.iter();
            pieces.extend(styled.map(|(role, text)| (canvas.style(*role), text.clone())));
        }
        let wrapping = wrapping(canvas, line);
        let mut places = vec![code];
        for under in rows.by_ref().take(wrapping.rows - 1) {
            canvas.screen.source_rows.push(index);
            let sign = Rect {
                y: under.y,
                width: gutter_area.width.saturating_sub(1),
                ..gutter_area
            };
            canvas.row_at_right(sign, &Row::new(Role::Dim, "↪"));
            places.push(Rect { y: under.y, ..code });
        }
        draw_code(canvas, &pieces, sideways + wrapping.skipped, &places);
        if wrapping.skipped > 0 {
            canvas.row(code, &Row::new(Role::Dim, "…"));
        }
        if let Some((row, true)) = &values
            && let Some(under) = rows.next()
        {
            canvas.screen.source_rows.push(index);
            canvas.row_at_right(Rect { y: under.y, ..code }, row);
        }
    }
    canvas.screen.source = Some(source);
    canvas.screen.line_hits = hits;
}
