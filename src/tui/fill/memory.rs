//! The Memory view's panes: nodes, their cells, one cell's pointers and the tock tree. Nothing here replays.

use super::Filler;
use super::machine::cell_row;
use crate::debugger::Command;
use crate::debugger::{Body, CellRow};
use crate::engine::{Bytes, Tock};
use crate::tui::nodes;
use crate::tui::panes::{Id, Row, Target};
use crate::tui::theme::Role;

/// Up to this much memory, finding the live cells is quick enough to do for every key.
const QUICK_TO_MARK: Bytes = Bytes(2 << 20);

pub fn read(filler: &mut Filler<'_>) {
    if filler.viewing.has_moved {
        filler.screen.anchor = filler.screen.location.tock;
        filler.viewing.followed = None;
    }
    let (anchor, stats) = (filler.screen.anchor, filler.debugger.residency().stats());
    let (debugger, screen) = (&*filler.debugger, &mut *filler.screen);
    let chosen = nodes::read(screen, debugger.residency(), anchor);

    let narrowest = (u64::from(screen.enlarged.area.width) / 4).clamp(1, stats.end_tock.0.max(1));
    filler.viewing.zoom = filler
        .viewing
        .zoom
        .min((stats.end_tock.0 / narrowest).max(1).ilog(4) + 1);
    let length = (stats.end_tock.0 >> (filler.viewing.zoom * 2))
        .max(narrowest)
        .min(stats.end_tock.0);
    let from = anchor
        .0
        .saturating_sub(length / 2)
        .min(stats.end_tock.0 - length);
    screen
        .enlarged
        .read(debugger.residency(), Tock(from), Tock(from + length));
    screen.samples = debugger.residency().samples().to_vec();
    screen.settings = format!(
        "policy {}, thin {}",
        debugger.settings().policy,
        debugger.settings().thinning
    );
    let bar = &mut screen.enlarged;
    let is_on_disk = |column| {
        let (from, to) = bar.tocks_of(column);
        debugger.residency().is_on_disk(from, to)
    };
    bar.on_disk = (0..bar.area.width).map(is_on_disk).collect();

    let from = filler.viewing.followed.or(chosen
        .filter(|stretch| stretch.from < stretch.to)
        .map(|stretch| stretch.from));
    let marked = filler.viewing.wants_liveness || stats.resident_bytes <= QUICK_TO_MARK;
    match from.map(|from| filler.glance(Command::Cells(from, marked)).body) {
        Some(Body::Cells { cells }) => read_cells(filler, &cells),
        _ => read_cells(filler, &[]),
    }
}

fn read_cells(filler: &mut Filler<'_>, cells: &[CellRow]) {
    let panes = &mut filler.screen.panes;
    if let Some(lost) = filler
        .viewing
        .followed
        .filter(|&wanted| cells.first().is_none_or(|first| first.tock != wanted))
    {
        panes[Id::Cells].fill(
            "Cells",
            vec![Row::new(Role::Error, format!(" @{lost} is not resident"))],
        );
        return panes[Id::Pointers].fill("Pointers", Vec::new());
    }
    let lead = |cell: &CellRow| match cell.live {
        Some(true) => Row::new(Role::Success, "live "),
        Some(false) => Row::new(Role::Dead, "dead "),
        None => Row::new(Role::Text, " "),
    };
    let mut rows: Vec<Row> = cells
        .iter()
        .map(|cell| cell_row(lead(cell), cell))
        .collect();
    rows.extend(
        cells
            .is_empty()
            .then(|| Row::new(Role::Dim, " none resident")),
    );
    panes[Id::Cells].fill("Cells", rows);
    let chosen = cells.get(panes[Id::Cells].cursor);
    let row = |pointer: &crate::debugger::Pointer| {
        let (role, state) = if pointer.resident {
            (Role::Whole, "resident")
        } else {
            (Role::Error, "evicted")
        };
        Row::new(Role::Dim, " → ")
            .and(Role::Text, format!("@{} ", pointer.tock))
            .and(role, state)
            .to(Target::Cell(pointer.tock))
    };
    let title = chosen.map_or("Pointers".to_owned(), |cell| {
        format!("Pointers of @{}", cell.tock)
    });
    panes[Id::Pointers].fill(
        title,
        chosen
            .iter()
            .flat_map(|cell| &cell.pointers)
            .map(row)
            .collect(),
    );
}
