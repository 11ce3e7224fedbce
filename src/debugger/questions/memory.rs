//! Looking at the machine and its memory. Looking never replays or tells the policy.

use crate::debugger::interface::{
    Body, CellRow, Command, HoleRow, Pointer, Replaying, Reply, Result, not_found,
};
use crate::debugger::values::PageSize;
use crate::engine::{Cell, Cells, Engine, MOST_SCORED, Path, Tock};
use crate::language::{Anatomy, Breakpoints};

/// The continuation cells, and the innermost holes, that `state` shows.
const MOST_ROWS: usize = 40;
const TIMELINE_COLUMNS: usize = 72;
/// A page of more rows than this is not for a person to read. A script that adds the stretches up wants them all,
/// and they are few beside the budget, so it gets this many pages at once.
const LONGEST_READABLE_PAGE: usize = 100;
const PAGES_FOR_SCRIPTS: usize = 10;

fn cell_row<L: Anatomy>(engine: &Engine<L>, tock: Tock, cell: Option<Cell<'_>>) -> CellRow {
    let view = engine.quiet_view();
    let fields = cell.map_or(&[][..], Cell::fields).iter();
    let targets = fields.filter_map(|word| word.as_pointer()).take(MOST_ROWS);
    CellRow {
        tock,
        resident: cell.is_some(),
        text: cell.map(|cell| engine.machine().cell_text(cell).text),
        pointers: targets
            .map(|tock| Pointer {
                tock,
                resident: view.cell(tock).is_ok(),
            })
            .collect(),
        live: None,
    }
}

fn replay_stack<L: Anatomy>(engine: &Engine<L>) -> Vec<HoleRow> {
    let hidden = engine.holes().len().saturating_sub(MOST_ROWS);
    let rows = engine
        .holes()
        .skip(hidden)
        .map(|(wanted, waiting)| HoleRow {
            wanted,
            tock: waiting.tock,
            rule: engine.machine().registers(waiting).rule,
        });
    rows.collect()
}

fn replaying<L: Anatomy + Breakpoints>(engine: &Engine<L>) -> Option<Box<Replaying>> {
    let (snapshot, returning) = engine.replaying()?;
    let point = engine.machine().position(&snapshot.state).point;
    Some(Box::new(Replaying {
        span: engine.machine().span_of(point),
        tock: snapshot.tock,
        returning,
        state: engine.machine().registers(snapshot),
    }))
}

/// The replay stack after a move of `micro`.
pub fn after_micro<L: Anatomy + Breakpoints>(engine: &Engine<L>, path: Path) -> Body {
    Body::Micro {
        path,
        replay_depth: engine.holes().len(),
        replay_stack: replay_stack(engine),
        replaying: replaying(engine),
    }
}

pub fn state<L: Anatomy + Breakpoints>(engine: &Engine<L>) -> Body {
    let view = engine.quiet_view();
    let state = engine.machine().registers(engine.now());
    let replaying = replaying(engine);
    let running = replaying
        .as_ref()
        .map_or(&state, |replaying| &replaying.state);
    let next = |&tock: &Tock| {
        engine
            .machine()
            .cell_text(view.cell(tock).ok()?)
            .next_continuation
    };
    let chain = std::iter::successors(running.next_continuation, next);
    let row = |tock| cell_row(engine, tock, view.cell(tock).ok());
    Body::State {
        continuations: chain.take(MOST_ROWS).map(row).collect(),
        lookups: running.looks_up.iter().copied().map(row).collect(),
        replay_stack: replay_stack(engine),
        state,
        replaying,
    }
}

pub fn nodes<L: Anatomy>(
    engine: &Engine<L>,
    from: Tock,
    to: Tock,
    size: PageSize,
    reply: &mut Reply,
) -> Body {
    let mut rows = size.rows;
    if rows > LONGEST_READABLE_PAGE {
        rows *= PAGES_FOR_SCRIPTS;
    }
    let is_scored = engine.stats().resident_nodes <= MOST_SCORED;
    let mut stretches = engine.stretches(from, to, rows + 1, is_scored);
    reply.offer(
        stretches
            .get(rows)
            .map(|next| Command::Nodes(next.from, to)),
    );
    stretches.truncate(rows);
    let from = from.min(engine.end_tock());
    let to = to.min(engine.end_tock());
    let columns = TIMELINE_COLUMNS.min((to.0 - from.0) as usize);
    Body::Stretches {
        stretches,
        timeline: engine.residency().timeline(from, to, columns),
    }
}

pub fn cell<L: Anatomy>(engine: &Engine<L>, tock: Tock) -> Result<Body> {
    let end = engine.end_tock();
    if tock > end {
        return Err(not_found(format!(
            "tock {tock} has not been reached; the furthest is {end}"
        )));
    }
    let cells = engine.residency().cells_from(tock);
    let found = cells
        .first()
        .filter(|(first, _)| *first == tock)
        .map(|&(_, cell)| cell);
    Ok(Body::Cell {
        cell: cell_row(engine, tock, found),
    })
}

/// The resident cells from a tock to the end of its node.
pub fn cells<L: Anatomy>(engine: &Engine<L>, from: Tock) -> Vec<CellRow> {
    let cells = engine.residency().cells_from(from).into_iter();
    cells
        .map(|(tock, cell)| cell_row(engine, tock, Some(cell)))
        .collect()
}

/// Tells the live ones from the dead, which takes a collection's time.
pub fn mark_live<L: Anatomy>(engine: &mut Engine<L>, cells: &mut [CellRow]) {
    if cells.is_empty() {
        return;
    }
    for cell in cells.iter_mut() {
        cell.live = Some(false);
    }
    engine.each_marked(engine.settings().thinning, |tock| {
        if let Ok(index) = cells.binary_search_by_key(&tock, |cell| cell.tock) {
            cells[index].live = Some(true);
        }
    });
}
