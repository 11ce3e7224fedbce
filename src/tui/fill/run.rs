//! The Run view's panes. The chart's samples are taken in idle time, so nothing here replays.

use super::Filler;
use crate::debugger::{Body, CallNode, Command, Location};
use crate::source::{Origin, file_name, grouped};
use crate::tui::panes::{Id, Row, Target};
use crate::tui::theme::Role;
use std::collections::BTreeSet;

const SHARE_COLUMNS: u64 = 10;

/// What is known of one timeline of one program.
#[derive(Default)]
pub struct RunViewing {
    pub call_tree: Option<CallNode>,
    pub open_branches: BTreeSet<Vec<usize>>,
    /// The numbers of those that the chart has looked for.
    breakpoints: Vec<u32>,
}

/// Some tocks as a share of the run, as a bar, and as a number.
fn share_row(tocks: u64, root: &CallNode) -> Row {
    let share = tocks as f64 / root.tocks.max(1) as f64;
    let filled = (share * SHARE_COLUMNS as f64).round() as usize;
    let digits = grouped(root.tocks).len().max("tocks".len());
    Row::new(Role::Text, format!(" {:>5.1}% ", share * 100.0))
        .and(Role::Thinned, "█".repeat(filled))
        .and(Role::Dim, "·".repeat(SHARE_COLUMNS as usize - filled))
        .and(Role::Dim, format!(" {:>digits$} ", grouped(tocks)))
}

/// The part of an open branch that none of its children accounts for.
fn own_row(node: &CallNode, root: &CallNode, depth: usize) -> Row {
    let in_children: u64 = node.children.iter().map(|child| child.tocks).sum();
    let indent = "  ".repeat(depth + 2);
    share_row(node.tocks - in_children, root)
        .and(Role::Dim, format!("{indent}its own code, and libraries"))
}

fn branch_row(node: &CallNode, root: &CallNode, path: Vec<usize>, is_open: bool) -> Row {
    let twisty = match (node.children.is_empty(), is_open) {
        (true, _) => "  ",
        (_, true) => "▾ ",
        (_, false) => "▸ ",
    };
    let location = node.line.map(|line| Location::Line {
        file: node.file.clone(),
        line,
    });
    share_row(node.tocks, root)
        .and(Role::Dim, format!("{}{twisty}", "  ".repeat(path.len())))
        .and(Role::Name, node.label())
        .and(Role::Accent, format!("  × {}", grouped(node.calls)))
        .to(Target::Branch(path, location))
}

fn tree_rows(root: &CallNode, open: &BTreeSet<Vec<usize>>) -> Vec<Row> {
    let mut rows = Vec::new();
    let mut pending = vec![(root, Vec::new())];
    while let Some((node, path)) = pending.pop() {
        let is_open = open.contains(&path);
        if is_open {
            let children = node.children.iter().enumerate().rev();
            pending.extend(children.map(|(index, child)| (child, [&path[..], &[index]].concat())));
        }
        let depth = path.len();
        rows.push(branch_row(node, root, path, is_open));
        if is_open && !node.children.is_empty() {
            rows.push(own_row(node, root, depth));
        }
    }
    rows
}

pub fn read(filler: &mut Filler<'_>) {
    let end = filler.debugger.residency().stats().end_tock;
    let (start, end) = filler
        .screen
        .stretch
        .map_or((Default::default(), end), |focus| (focus.from, focus.to));
    filler.screen.chart.follow(start, end);
    let files = filler.debugger.sources().files();
    let own = files.filter(|(_, file)| file.origin == Origin::Program && !file.bytes.is_empty());
    let modules: Vec<_> = own
        .map(|(id, file)| (id, file_name(&file.name).to_owned()))
        .collect();
    filler.screen.chart.modules = if modules.len() > 1 {
        modules
    } else {
        Vec::new()
    };
    if let Body::Breakpoints { breakpoints } = filler.glance(Command::Breakpoints).body {
        let numbers: Vec<_> = breakpoints.iter().map(|row| row.number).collect();
        if numbers != filler.viewing.run.breakpoints {
            filler.screen.chart.expect_breakpoints(!numbers.is_empty());
            filler.viewing.run.breakpoints = numbers;
        }
    }
    let viewing = &filler.viewing.run;
    if let Some(tree) = viewing.call_tree.as_ref()
        && filler.screen.shows_call_tree
    {
        let rows = tree_rows(tree, &viewing.open_branches);
        let title = "Call tree: share of the run, tocks, function × calls";
        filler.screen.panes[Id::CallTree].fill(title, rows);
    }
}
