//! Looking at the machine and its memory, and experimenting on them. Looking never replays or tells the policy.

use super::command::{Command, Setting};
use super::reply::{Body, CellRow, HoleRow, Pointer, Replaying};
use super::session::{Outcome, Work, wrong};
use crate::engine::{Cell, Cells, Residency, Tock};
use crate::language::Language;
use crate::source::counted;

/// The continuation cells, and the innermost holes, that `state` shows.
const MOST_ROWS: usize = 40;
/// The tock tree is drawn while it has no more nodes than this.
const LARGEST_DRAWN_TREE: usize = 40;
/// Scoring takes a pass over all the nodes, which for more than these would be felt at each key.
const MOST_SCORED: usize = 50_000;
const TIMELINE_COLUMNS: usize = 72;

impl<L: Language> Work<'_, L> {
    fn cell_row(&self, tock: Tock, cell: Option<Cell<'_>>) -> CellRow {
        let pointers = cell
            .iter()
            .flat_map(|cell| cell.fields())
            .filter_map(|word| word.as_pointer())
            .take(MOST_ROWS);
        let pointers = pointers
            .map(|tock| Pointer {
                tock,
                resident: self.engine.view(true).cell(tock).is_ok(),
            })
            .collect();
        let text = cell.map(|cell| self.engine.machine().cell_text(cell).text);
        CellRow {
            tock,
            resident: cell.is_some(),
            text,
            pointers,
            live: None,
        }
    }

    pub fn replay_stack(&self) -> (Vec<HoleRow>, Option<Box<Replaying>>) {
        let (machine, holes) = (self.engine.machine(), self.engine.holes());
        let hidden = holes.len().saturating_sub(MOST_ROWS);
        let rows = holes.skip(hidden).map(|(wanted, waiting)| HoleRow {
            wanted,
            tock: waiting.tock,
            rule: machine.registers(waiting).rule,
        });
        let replaying = self.engine.replaying().map(|(at, returning)| Replaying {
            tock: at.tock,
            returning,
            state: machine.registers(at),
        });
        (rows.collect(), replaying.map(Box::new))
    }

    pub fn state(&self) -> Body {
        let (machine, view) = (self.engine.machine(), self.engine.view(true));
        let (state, (replay_stack, replaying)) =
            (machine.registers(self.engine.now()), self.replay_stack());
        let running = replaying
            .as_ref()
            .map_or(&state, |replaying| &replaying.state);
        let chain = std::iter::successors(running.next_continuation, |&tock| {
            machine.cell_text(view.cell(tock).ok()?).next_continuation
        });
        let row = |tock| self.cell_row(tock, view.cell(tock).ok());
        let (continuations, lookups) = (
            chain.take(MOST_ROWS).map(row).collect(),
            running.looks_up.iter().copied().map(row).collect(),
        );
        Body::State {
            state,
            continuations,
            replay_stack,
            replaying,
            lookups,
        }
    }

    pub fn nodes(&mut self, from: Tock, to: Tock) -> Body {
        // A script that adds the stretches up wants them all, and they are few beside the budget.
        let page = if self.notes.page > 100 {
            self.notes.page * 10
        } else {
            self.notes.page
        };
        let mut stretches = self.engine.stretches(from, to, page + 1, self.scores());
        let next = stretches.drain(page.min(stretches.len())..).next();
        self.offer(next.map(|next| Command::Nodes(next.from, to)));
        let (from, to) = (
            from.min(self.engine.end_tock()),
            to.min(self.engine.end_tock()),
        );
        Body::Stretches {
            stretches,
            timeline: self.engine.timeline(
                from,
                to,
                TIMELINE_COLUMNS.min((to.0 - from.0) as usize),
            ),
        }
    }

    pub fn cell(&self, tock: Tock) -> Outcome<Body> {
        if tock > self.engine.end_tock() {
            return wrong(format!(
                "tock {tock} has not been reached; the furthest is {}",
                self.engine.end_tock()
            ));
        }
        let cell = self
            .engine
            .resident_cells(tock)
            .into_iter()
            .next()
            .filter(|&(first, _)| first == tock);
        Ok(Body::Cell {
            cell: self.cell_row(tock, cell.map(|(_, cell)| cell)),
        })
    }

    pub fn memory(&self, around: Tock, most: usize) -> Body {
        let stretches = self.engine.stretches(
            self.engine.nodes_back(around, most / 5),
            self.engine.end_tock(),
            most,
            self.scores(),
        );
        Body::Memory {
            stretches,
            tree: self.engine.tree_shape(LARGEST_DRAWN_TREE),
        }
    }

    fn scores(&self) -> bool {
        self.engine.stats().resident_nodes <= MOST_SCORED
    }

    pub fn cells(&mut self, from: Tock, marked: bool) -> Body {
        let mut cells: Vec<_> = self
            .engine
            .resident_cells(from)
            .into_iter()
            .map(|(tock, cell)| self.cell_row(tock, Some(cell)))
            .collect();
        if marked && !cells.is_empty() {
            cells.iter_mut().for_each(|cell| cell.live = Some(false));
            self.engine
                .each_marked(self.engine.settings().thinning, |tock| {
                    cells
                        .binary_search_by_key(&tock, |cell| cell.tock)
                        .into_iter()
                        .for_each(|index| cells[index].live = Some(true));
                });
        }
        Body::Cells { cells }
    }

    pub fn evict(&mut self, from: Tock, to: Tock) -> Body {
        match self.engine.evict(from, to) {
            0 => self.note("nothing there is resident, but for the root, which stays"),
            count => self.note(format!("evicted {}", counted(count as u64, "node"))),
        }
        Body::Nothing
    }

    pub fn set(&mut self, setting: Option<Setting>) -> Body {
        let mut settings = self.engine.settings().clone();
        match setting {
            Some(Setting::Budget(budget)) => settings.budget = budget,
            Some(Setting::Policy(policy)) => settings.policy = policy,
            Some(Setting::MaxNodes(most)) => settings.max_nodes = most,
            Some(Setting::NodeSize(size)) => settings.node_size = size,
            Some(Setting::Seed(seed)) => settings.seed = seed,
            Some(Setting::Thinning(thinning)) => settings.thinning = thinning,
            Some(Setting::Effects(allowed)) => {
                self.world.borrow_mut().guarded = !allowed;
                return Body::Nothing;
            }
            None => {}
        }
        let limit = |limit: Option<u64>, otherwise: &str| {
            limit.map_or(otherwise.to_owned(), |limit| limit.to_string())
        };
        let (nodes, size) = (
            limit(settings.max_nodes.map(|most| most as u64), "off"),
            limit(settings.node_size, "auto"),
        );
        let (budget, policy, thin) = (settings.budget, settings.policy, settings.thinning);
        self.note(format!(
            "budget {budget}, policy {policy}, thin {thin}, max-nodes {nodes}, node-size {size}, seed {}",
            settings.seed
        ));
        if settings != *self.engine.settings() {
            self.engine.configure(settings);
        }
        Body::Nothing
    }
}
