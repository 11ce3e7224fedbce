//! The text of the replies about the machine and its memory.

use super::{Ink, Page, tock};
use crate::debugger::interface::{CellRow, HoleRow, Replaying};
use crate::engine::{Path, Stats, Stretch, StretchKind};
use crate::language::Registers;
use crate::source::{counted, grouped};

impl Page {
    pub fn registers(&mut self, state: &Registers, continuations: &[CellRow]) {
        const SHOWN: usize = 8;
        self.add(Ink::Plain, format!("C  {}", state.control));
        let bindings: Vec<_> = state
            .environment
            .iter()
            .map(|(name, word)| format!("{name} = {word}"))
            .collect();
        self.add(Ink::Plain, format!("E  {{{}}}", bindings.join(", ")));
        self.add(Ink::Plain, format!("K  {}", state.continuation));
        continuations
            .iter()
            .take(SHOWN)
            .for_each(|cell| self.add(Ink::Dim, format!("     {}", describe_cell(cell))));
        if continuations.len() > SHOWN {
            self.add(Ink::Dim, "     …");
        }
    }

    pub fn replay_stack(&mut self, holes: &[HoleRow], replaying: Option<&Replaying>) {
        self.add(
            Ink::Plain,
            format!("R  {}", replaying.map_or("empty".into(), describe_replay)),
        );
        holes
            .iter()
            .rev()
            .for_each(|hole| self.add(Ink::Plain, format!("     {}", describe_hole(hole))));
    }

    pub fn stretch(
        &mut self,
        Stretch {
            from,
            to,
            kind,
            bytes,
            on_disk,
            node,
        }: &Stretch,
    ) {
        let mut row = format!(
            "{:>14} to {:<14} {}",
            tock(*from),
            tock(*to),
            describe_kind(*kind)
        );
        row.extend((*kind != StretchKind::Evicted).then(|| format!(" {bytes:>10}")));
        row.extend(node.iter().map(|node| {
            format!(
                " {:>7} cells{}",
                grouped(node.cells as u64),
                if node.checkpoint { "  checkpoint" } else { "" }
            )
        }));
        if *on_disk {
            row += "  on disk";
        }
        self.add(
            if *kind == StretchKind::Evicted {
                Ink::Dim
            } else {
                Ink::Plain
            },
            row.trim_end(),
        );
    }

    pub fn cell_with_pointers(&mut self, cell: &CellRow) {
        if !cell.resident {
            return self.add(
                Ink::Plain,
                format!(
                    "no cell is resident at tock {}: it is forgotten, or none was made there",
                    tock(cell.tock)
                ),
            );
        }
        self.add(Ink::Plain, describe_cell(cell));
        for pointer in &cell.pointers {
            self.add(
                Ink::Dim,
                format!(
                    "  @{} is {}",
                    pointer.tock,
                    if pointer.resident {
                        "resident"
                    } else {
                        "evicted"
                    }
                ),
            );
        }
    }

    pub fn counters(&mut self, stats: &Stats) {
        let ratio = (stats.steps_run + stats.steps_replayed) as f64 / stats.steps_run.max(1) as f64;
        let (run, replayed, kept) = (
            grouped(stats.steps_run),
            grouped(stats.steps_replayed),
            grouped(stats.cells_kept),
        );
        let rows = [
            ("furthest tock", tock(stats.end_tock)),
            (
                "memory",
                format!(
                    "{} of {}, and {} at the peak",
                    stats.resident_bytes, stats.budget_bytes, stats.peak_bytes
                ),
            ),
            (
                "nodes",
                format!(
                    "{} resident, {} evicted",
                    grouped(stats.resident_nodes as u64),
                    grouped(stats.evictions)
                ),
            ),
            (
                "transitions",
                format!("{run} run, {replayed} replayed ({ratio:.2}× in all)"),
            ),
            ("deepest replay", stats.max_replay_depth.to_string()),
            (
                "collections",
                format!("{}, which kept {kept} cells", grouped(stats.collections)),
            ),
        ];
        let disk = describe_disk(stats).map(|text| ("disk", text));
        for (name, value) in rows.into_iter().chain(disk) {
            self.add(Ink::Plain, format!("{name:<15} {value}"));
        }
    }
}

/// `None` if the run has no disk tier.
pub fn describe_disk(stats: &Stats) -> Option<String> {
    let reads = counted(stats.disk_reads, "read");
    (stats.disk_cap_bytes.0 > 0)
        .then(|| format!("{} of {}, {reads}", stats.disk_bytes, stats.disk_cap_bytes))
}

pub fn describe_path(path: Path) -> &'static str {
    match path {
        Path::Hit => "hit: no cell was missing",
        Path::Miss => "miss: a hole is pushed, and a replay starts",
        Path::Return => "return: the cell is handed over, and the hole is popped",
    }
}

pub fn describe_kind(kind: StretchKind) -> &'static str {
    ["evicted", "thinned", "whole  "][kind as usize]
}

fn describe_cell(cell: &CellRow) -> String {
    format!(
        "@{} = {}",
        cell.tock,
        cell.text.as_deref().unwrap_or("‹evicted›")
    )
}

pub fn describe_hole(hole: &HoleRow) -> String {
    format!(
        "{} at tock {} waits for @{}",
        hole.rule,
        tock(hole.tock),
        hole.wanted
    )
}

pub fn describe_replay(replaying: &Replaying) -> String {
    let next = if replaying.returning {
        "Return"
    } else {
        &replaying.state.rule
    };
    format!("replaying at tock {}, next: {next}", tock(replaying.tock))
}
