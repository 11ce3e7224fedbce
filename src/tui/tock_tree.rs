//! The tock tree, on its side: the root is at the left, and earlier nodes are above later ones.

use crate::debugger::text::tock;
use crate::engine::{Tock, TreeRow};
use crate::tui::panes::{Row, Target};
use crate::tui::theme::Role;
use std::collections::BTreeMap;

/// The index of each node's parent. It is the deeper of the nearest shallower nodes on its two sides.
fn parents(tree: &[TreeRow]) -> Vec<Option<usize>> {
    let parent = |index: usize| {
        let is_above = |&other: &usize| tree[other].depth < tree[index].depth;
        let sides = [
            (0..index).rfind(is_above),
            (index + 1..tree.len()).find(is_above),
        ];
        sides
            .into_iter()
            .flatten()
            .max_by_key(|&other| tree[other].depth)
    };
    (0..tree.len()).map(parent).collect()
}

/// `tree` is in order of tock. A node that is nearer the root than it was in `before` is marked.
pub fn rows(tree: &[TreeRow], before: &BTreeMap<Tock, usize>) -> Vec<Row> {
    let mut lines: Vec<Vec<char>> = tree.iter().map(|node| vec![' '; node.depth * 2]).collect();
    for (child, parent) in parents(tree).into_iter().enumerate() {
        let Some(parent) = parent else { continue };
        let column = tree[parent].depth * 2;
        for line in &mut lines[child.min(parent) + 1..child.max(parent)] {
            line[column] = '│';
        }
        lines[child][column] = if child < parent { '╭' } else { '╰' };
        lines[child][column + 1] = '─';
    }
    let row = |(node, line): (&TreeRow, Vec<char>)| {
        let has_risen = before
            .get(&node.tock)
            .is_some_and(|&depth| depth > node.depth);
        let role = match node.depth {
            _ if has_risen => Role::Changed,
            0 => Role::Name,
            _ => Role::Text,
        };
        Row::new(Role::Dim, format!(" {}", String::from_iter(line)))
            .and(role, tock(node.from))
            .and(Role::Changed, if has_risen { "*" } else { "" })
            .and(Role::Dim, if node.is_cut { " …" } else { "" })
            .to(Target::Moment(node.tock))
    };
    tree.iter().zip(lines).map(row).collect()
}
