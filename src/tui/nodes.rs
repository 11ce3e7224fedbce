//! The Memory view's list of nodes and its tock tree. They need only the engine's reports, so they can follow a run.

use super::draw::shade;
use super::panes::{Id, Row, Target};
use super::screen::Screen;
use super::theme::Role;
use super::tock_tree;
use crate::debugger::text::{describe_kind, tock};
use crate::engine::{Changes, OpenNode, Residency, Stretch, StretchKind, Tock};
use crate::source::{counted, grouped};

const MOST_NODES: usize = 160;
/// The tock tree is drawn down to the level that has this many nodes above it.
const LARGEST_DRAWN_TREE: usize = 40;

/// A replay may have opened a node over a stretch that is stored thinned. It then has a row of its own, before that one.
fn with_open_node(mut stretches: Vec<Stretch>, open: Option<OpenNode>) -> Vec<Stretch> {
    let Some(open) = open else { return stretches };
    let covers = |stretch: &Stretch| {
        stretch.node.is_some() && stretch.from < open.to && open.to <= stretch.to
    };
    if let Some(index) = stretches.iter().position(covers) {
        let row = Stretch {
            from: open.from,
            to: open.to,
            kind: StretchKind::Whole,
            bytes: open.bytes,
            on_disk: false,
            node: None,
        };
        stretches.insert(index, row);
    }
    stretches
}

/// Scores differ by many orders of magnitude between policies, and within `cost`.
fn score_text(score: f64) -> String {
    if score == 0.0 || (0.1..10_000.0).contains(&score) {
        format!(" {score:>7.2}")
    } else {
        format!(" {score:>7.1e}")
    }
}

fn node_row(stretch: &Stretch, width: usize, open: Option<OpenNode>, changes: &Changes) -> Row {
    let was_evicted =
        stretch.kind != StretchKind::Whole && changes.evicted.meets(stretch.from, stretch.to);
    let news = if was_evicted {
        Row::new(Role::Error, "×")
    } else if changes.replayed.meets(stretch.from, stretch.to) {
        Row::new(Role::Changed, "↻")
    } else {
        Row::new(Role::Text, " ")
    };
    let (role, glyph) = shade(stretch.kind);
    let text = if stretch.kind == StretchKind::Evicted {
        Role::Dim
    } else {
        Role::Text
    };
    let mut row = news
        .and(role, format!("{glyph} "))
        .and(text, format!("{:>width$} ", tock(stretch.from)))
        .and(role, describe_kind(stretch.kind));
    match &stretch.node {
        Some(node) => {
            row = row.and(
                text,
                format!(" {:>9} {:>6} ", stretch.bytes, grouped(node.cells as u64)),
            );
            let checkpoint = match (node.checkpoint, stretch.on_disk) {
                (true, true) => "D",
                (true, false) => "✓",
                (false, true) => "d",
                (false, false) => " ",
            };
            row = row.and(Role::Success, checkpoint);
            row = row.and(Role::Dim, node.score.map_or(String::new(), score_text));
            row = row.and(Role::Error, if node.next_victim { " ◂ victim" } else { "" });
        }
        None if stretch.kind == StretchKind::Evicted => {
            row = row.and(
                Role::Dim,
                format!("  {}", counted(stretch.to.0 - stretch.from.0, "tock")),
            );
            if stretch.on_disk {
                row = row.and(Role::Success, ", on disk");
            }
        }
        None => {
            let cells = open.map_or(0, |open| open.cells as u64);
            row = row
                .and(
                    text,
                    format!(" {:>9} {:>6} ", stretch.bytes, grouped(cells)),
                )
                .and(Role::Dim, "still open")
        }
    }
    row.to(Target::Node(stretch.from, stretch.to))
}

/// Fills both panes with what is around `anchor`. Gives the stretch that has it.
pub fn read(screen: &mut Screen, residency: &dyn Residency, anchor: Tock) -> Option<Stretch> {
    let open = residency.open_node();
    let mut stretches = with_open_node(residency.stretches_around(anchor, MOST_NODES), open);
    let chosen = stretches
        .iter()
        .position(|stretch| stretch.to >= anchor)
        .unwrap_or(0);
    let width = tock(residency.stats().end_tock).len().max("Nodes".len());
    screen.panes[Id::Nodes].cursor = chosen;
    let title = format!(
        "{:<1$} kind        bytes  cells ✓   score",
        "Nodes",
        width + 1
    );
    let row = |stretch| node_row(stretch, width, open, &screen.changes);
    let rows = stretches.iter().map(row).collect();
    screen.panes[Id::Nodes].fill(title, rows);

    let tree = residency.tree_shape(LARGEST_DRAWN_TREE);
    let depths = tree.iter().map(|row| (row.tock, row.depth)).collect();
    let [before, now] = &mut screen.tree_depths;
    if depths != *now {
        *before = std::mem::replace(now, depths);
        let root = tree.iter().position(|row| row.depth == 0);
        screen.panes[Id::Tree].cursor = root.unwrap_or(0);
    }
    screen.panes[Id::Tree].fill("Tock tree", tock_tree::rows(&tree, before));
    (chosen < stretches.len()).then(|| stretches.swap_remove(chosen))
}
