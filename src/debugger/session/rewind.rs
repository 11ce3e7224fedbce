//! `rewind` and `micro`: a jump backwards, and any replay, at the pace of someone who is learning the machine.

use crate::debugger::interface::{Body, Reply, Result, refused, text::tock};
use crate::debugger::questions::memory;
use crate::debugger::travel::{Moment, Run};
use crate::engine::{Path, Ranges, Tock};
use crate::language::{Debuggable, Language};
use crate::source::counted;

/// The search of a tree that has degenerated is shown by its two ends.
const MOST_SHOWN: usize = 12;

/// The last move backwards in this timeline.
#[derive(Default)]
pub struct Rewinding {
    /// Where the move led, and what it replayed on the way.
    last: Option<(Moment, Ranges)>,
    /// The move is being made again, and has yet to arrive.
    is_under_way: bool,
}

impl Rewinding {
    /// Notes an ordinary move, which ends any rewind that was under way.
    pub fn after_move(&mut self, from: Tock, to: Moment, replayed: Ranges) {
        self.is_under_way = false;
        if to.tock < from {
            self.last = Some((to, replayed));
        }
    }

    fn goal(&self) -> Option<Moment> {
        Some(self.last.as_ref()?.0).filter(|_| self.is_under_way)
    }
}

fn shown_path(path: &[Tock]) -> String {
    let mut names: Vec<String> = path.iter().map(|&node| tock(node)).collect();
    if names.len() > MOST_SHOWN {
        names.splice(
            MOST_SHOWN / 2..names.len() - MOST_SHOWN / 2,
            ["…".to_owned()],
        );
    }
    names.join(" → ")
}

/// Forgets what the last move backwards brought back, and goes to the state that it then has to start from.
pub fn rewind<L: Language>(
    run: &mut Run<'_, L>,
    rewinding: &mut Rewinding,
    reply: &mut Reply,
) -> Result {
    let Some((goal, replayed)) = &rewinding.last else {
        return Err(refused("there has been no move backwards to watch")
            .help("make one first, as with `goto 50%`"));
    };
    let engine = run.engine_mut();
    for range in replayed.iter().filter(|range| range.start < range.end) {
        engine.evict(range.start, Tock(range.end.0 - 1));
    }
    let path = engine.search_path(goal.tock);
    let nearest = engine.stored_before(goal.tock).tock;
    engine.rewind(|known| known.tock <= nearest);
    let left = goal.transitions - engine.now().transitions;
    reply.note(if left == 0 {
        "that very state is stored, so nothing is replayed; `evict all` before the move gives it more to do".to_owned()
    } else {
        let (nearest, left) = (tock(engine.now().tock), counted(left, "transition"));
        format!("tock {} is {left} after the nearest state, at {nearest}", tock(goal.tock))
    });
    reply.note(format!(
        "the search in the tock tree passed the nodes {}",
        shown_path(&path)
    ));
    rewinding.is_under_way = left > 0;
    reply.moved = true;
    Ok(())
}

/// How far `micro` goes.
#[derive(Clone, Copy)]
pub enum Reach {
    Moves(u64),
    NextMissOrReturn,
}

pub fn micro<L: Debuggable>(
    run: &mut Run<'_, L>,
    rewinding: &mut Rewinding,
    reach: Reach,
    reply: &mut Reply,
) -> Result<Body> {
    let mut path = Path::Hit;
    for made in 0.. {
        let is_far_enough = match reach {
            Reach::Moves(count) => made == count,
            Reach::NextMissOrReturn => path != Path::Hit,
        };
        if is_far_enough {
            break;
        }
        run.report_progress()?;
        match run.engine_mut().micro()? {
            Some(taken) => path = taken,
            None if run.has_ended() => break,
            // The program waits for the outside world, which an ordinary move knows how to ask.
            None => drop(run.forward(None, 1)?),
        }
        if let Some(goal) = rewinding.goal()
            && run.now().transitions >= goal.transitions
        {
            rewinding.is_under_way = false;
            reply.note(format!(
                "the rewind has arrived at tock {}",
                tock(goal.tock)
            ));
            break;
        }
    }
    Ok(memory::after_micro(run.engine(), path))
}
