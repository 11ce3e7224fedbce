//! The source in colour, with its breakpoints and the exact expression under way.

use super::Canvas;
use crate::debugger::Status;
use crate::source::{Highlight, columns, to_text};
use crate::tui::panes::{Id, Row};
use crate::tui::screen::Source;
use crate::tui::theme::Role;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use std::ops::Range;

/// Of a huge line, only this many bytes around the expression under way are drawn.
const LONGEST_LINE: usize = 2000;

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
            meant_columns = column..column + columns(&text);
        }
        column += columns(&text);
        pieces.push((style, text));
    }
    (pieces, meant_columns)
}

pub fn pane(canvas: &mut Canvas<'_>, area: Rect) {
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
    let (current, meant) = location
        .line
        .zip(location.span)
        .filter(|(_, span)| is_under_way && span.file == id)
        .map_or((0, 0..0), |(line, span)| (line, span.range()));
    let (digits, has_failed) = (
        canvas.screen.length(Id::Source).to_string().len().max(2),
        location.status == Status::Failed,
    );
    let rows = canvas.open_pane(Id::Source, area, &title);
    let Some(source) = canvas.screen.source.take() else {
        return;
    };
    // The current line slides sideways when the expression would be out of sight. The others stay readable.
    let room = usize::from(area.width).saturating_sub(digits + 5);
    let wanted = if current > 0 {
        styled(canvas, &source, current, &meant).1.start
    } else {
        0
    };
    let slide = if wanted + 6 > room {
        wanted.saturating_sub(room / 2)
    } else {
        0
    };
    // An expression of many lines is marked on its first few, which says enough.
    let meant = meant.start
        ..meant
            .end
            .min(source.file.line_range(current + 2).end.max(meant.start));
    for (index, area) in rows {
        let line = index as u32 + 1;
        let [gutter, code] = Layout::horizontal([Length(digits as u16 + 3), Fill(1)]).areas(area);
        if line == current {
            canvas
                .buffer
                .set_style(area, canvas.style(Role::CurrentLine));
        }
        let stop = Row::new(
            Role::Breakpoint,
            if canvas
                .screen
                .breakpoints
                .iter()
                .any(|&(each, _)| each == line)
            {
                "●"
            } else {
                " "
            },
        );
        let arrow = stop.and(
            if has_failed { Role::Error } else { Role::Now },
            if line != current {
                " "
            } else if has_failed {
                "✖"
            } else {
                "▶"
            },
        );
        let is_chosen =
            index == canvas.screen.panes[Id::Source].cursor && canvas.screen.focus == Id::Source;
        canvas.row(
            gutter,
            &arrow.and(
                if is_chosen {
                    Role::Selection
                } else {
                    Role::Dim
                },
                format!("{line:>digits$}"),
            ),
        );
        let pieces = styled(canvas, &source, line, &meant).0;
        let skip =
            canvas.screen.panes[Id::Source].scroll.1 + if line == current { slide } else { 0 };
        canvas.pieces(
            code,
            skip,
            pieces.iter().map(|(style, text)| (*style, text.as_str())),
        );
        if line == current && slide > 0 {
            canvas.row(code, &Row::new(Role::Dim, "…"));
        }
    }
    canvas.screen.source = Some(source);
}
