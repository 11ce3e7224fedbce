//! Finding the first place at which the series of two runs differ.
//!
//! Only one run goes on at a time. So the other leaves a digest of each batch of its series, this one finds the first batch
//! that differs, and the other makes that batch again. They take turns in rounds that grow, so an early difference is cheap.
//! Once the runs have agreed for a while, a tally takes them to near their next difference without a trace.

use crate::debugger::interface::{Observer, Result};
use crate::debugger::questions::edits::Edits;
use crate::debugger::questions::paths::{Series, Step};
use crate::debugger::session::Session;
use crate::language::{Milestone, TimelineId};
use std::ops::{ControlFlow, Range};

const BATCH: usize = 4096;
const FIRST_ROUND: usize = 4;
const GROWTH: usize = 8;
const LONGEST_ROUND: usize = 1 << 16;
/// The runs are tallied before a round of this many batches, which is as long as two blocks of a tally.
const TALLIED_ROUND: usize = 32;
/// The blocks in a round of a tally.
const FIRST_BLOCKS: usize = 4;
const MOST_BLOCKS: usize = 1024;

/// The indices of the two runs in an array that has something for each.
pub const HERE: usize = 0;
pub const THERE: usize = 1;

/// The two runs, which may be timelines of one session.
pub struct Runs<'s> {
    pub here: &'s mut dyn Session,
    pub there: Option<&'s mut dyn Session>,
    pub timelines: [TimelineId; 2],
    pub edits: [Edits; 2],
}

pub struct Mismatch {
    /// The last entry that agrees, as each run has it, unless that is before the stretches.
    pub agreed: [Option<Step>; 2],
    /// A run whose series has ended has none.
    pub next: [Option<Step>; 2],
    /// Transitions that correspond, at least a batch before the mismatch unless the stretches start later.
    pub lead_in: [u64; 2],
}

/// What one run has of a batch.
#[derive(Clone, Copy, Default)]
struct Batch {
    digest: u64,
    length: usize,
    last: Option<Step>,
}

impl Batch {
    /// Takes as many steps as it has room for, and gives the rest.
    fn fill<'s>(&mut self, steps: &'s [Step]) -> &'s [Step] {
        let (own, rest) = steps.split_at(steps.len().min(BATCH - self.length));
        let mix = |digest: u64, step: &Step| {
            (digest.rotate_left(23) ^ step.key)
                .wrapping_add(step.values)
                .wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        self.digest = own.iter().fold(self.digest, mix);
        self.length += own.len();
        self.last = own.last().copied().or(self.last);
        rest
    }

    fn is_like(&self, other: &Batch) -> bool {
        (self.digest, self.length) == (other.digest, other.length)
    }
}

impl Runs<'_> {
    /// The session of a run, which is then in that run's timeline, and the run's edits.
    pub fn side(&mut self, index: usize) -> (&mut dyn Session, &Edits) {
        let session: &mut dyn Session = match &mut self.there {
            Some(there) if index == THERE => *there,
            _ => self.here,
        };
        session.visit(self.timelines[index]);
        (session, &self.edits[index])
    }

    /// The batches of a run, until `is_enough` says so of them. If its series ends first, the last is short or empty.
    fn batches(
        &mut self,
        (index, stretch): (usize, Range<u64>),
        series: Series<'_>,
        observer: &mut dyn Observer,
        is_enough: impl Fn(&[Batch]) -> bool,
    ) -> Result<Vec<Batch>> {
        let (mut batches, mut open) = (Vec::new(), Batch::default());
        let mut has_enough = false;
        let mut visit = |mut steps: &[Step]| {
            while !steps.is_empty() && !has_enough {
                steps = open.fill(steps);
                if open.length == BATCH {
                    batches.push(std::mem::take(&mut open));
                    has_enough = is_enough(&batches);
                }
            }
            if has_enough {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let (session, edits) = self.side(index);
        session.follow(stretch, (edits, series), &mut visit, observer)?;
        batches.extend((!has_enough).then_some(open));
        Ok(batches)
    }

    fn first_batch(
        &mut self,
        (index, stretch): (usize, Range<u64>),
        series: Series<'_>,
        observer: &mut dyn Observer,
    ) -> Result<Vec<Step>> {
        let mut steps = Vec::new();
        let mut visit = |more: &[Step]| {
            steps.extend(more.iter().take(BATCH - steps.len()));
            if steps.len() == BATCH {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let (session, edits) = self.side(index);
        session.follow(stretch, (edits, series), &mut visit, observer)?;
        Ok(steps)
    }

    /// Moves the starts of the stretches on over what tallies show to be the same, but for its last block. Tells whether they
    /// have moved.
    fn skim(
        &mut self,
        stretches: &mut [Range<u64>; 2],
        series: Series<'_>,
        observer: &mut dyn Observer,
    ) -> Result<bool> {
        let (mut round, first) = (FIRST_BLOCKS, stretches[HERE].start);
        loop {
            let mut tally = |index: usize, is_enough: &dyn Fn(&[Milestone]) -> bool| {
                let (session, edits) = self.side(index);
                session.milestones(
                    stretches[index].clone(),
                    (edits, series),
                    is_enough,
                    observer,
                )
            };
            let theirs = tally(THERE, &|all| all.len() >= round)?;
            let common = |ours: &[Milestone]| {
                let pairs = ours.iter().zip(&theirs);
                pairs
                    .take_while(|(own, other)| own.sum == other.sum)
                    .count()
            };
            let ours = tally(HERE, &|all| {
                all.len() >= theirs.len() || common(all) < all.len()
            })?;
            let agreed = common(&ours);
            if let Some(last) = agreed.checked_sub(2) {
                stretches[HERE].start = ours[last].transitions;
                stretches[THERE].start = theirs[last].transitions;
            }
            if agreed < round {
                return Ok(stretches[HERE].start > first);
            }
            round = MOST_BLOCKS.min(2 * round);
        }
    }

    pub fn first_mismatch(
        &mut self,
        mut stretches: [Range<u64>; 2],
        series: Series<'_>,
        observer: &mut dyn Observer,
    ) -> Result<Option<Mismatch>> {
        let (mut round, mut agreed) = (FIRST_ROUND, [None; 2]);
        let starts =
            |stretches: &[Range<u64>; 2]| stretches.each_ref().map(|stretch| stretch.start);
        let mut lead_in = starts(&stretches);
        loop {
            if round >= TALLIED_ROUND && self.skim(&mut stretches, series, observer)? {
                (round, agreed, lead_in) = (TALLIED_ROUND, [None; 2], starts(&stretches));
            }
            let theirs =
                self.batches((THERE, stretches[THERE].clone()), series, observer, |all| {
                    all.len() == round
                })?;
            let is_decided = |all: &[Batch]| {
                all.len() == theirs.len() || !all[all.len() - 1].is_like(&theirs[all.len() - 1])
            };
            let ours = self.batches(
                (HERE, stretches[HERE].clone()),
                series,
                observer,
                is_decided,
            )?;
            for (own, other) in ours.iter().zip(&theirs) {
                if !own.is_like(other) {
                    return self.mismatch_in_batch(stretches, (agreed, lead_in), series, observer);
                }
                let (true, Some(own), Some(other)) = (own.length == BATCH, own.last, other.last)
                else {
                    return Ok(None);
                };
                (agreed, lead_in) = ([Some(own), Some(other)], starts(&stretches));
                (stretches[HERE].start, stretches[THERE].start) =
                    (own.transitions + 1, other.transitions + 1);
            }
            round = LONGEST_ROUND.min(round * GROWTH);
        }
    }

    fn mismatch_in_batch(
        &mut self,
        [here, there]: [Range<u64>; 2],
        (agreed, lead_in): ([Option<Step>; 2], [u64; 2]),
        series: Series<'_>,
        observer: &mut dyn Observer,
    ) -> Result<Option<Mismatch>> {
        let both = [
            self.first_batch((HERE, here), series, observer)?,
            self.first_batch((THERE, there), series, observer)?,
        ];
        let pairs = both[HERE].iter().zip(&both[THERE]);
        let common = pairs
            .take_while(|(own, other)| (own.key, own.values) == (other.key, other.values))
            .count();
        Ok(Some(Mismatch {
            lead_in,
            agreed: [HERE, THERE]
                .map(|index| both[index][..common].last().copied().or(agreed[index])),
            next: both.each_ref().map(|steps| steps.get(common).copied()),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::debugger::{Debugger, Options};
    use crate::engine::{Bytes, MachineCode};

    const PROGRAM: &str = "type shape = Dot | Line of float | Box of int * string
let shapes = List.init 9000 (fun i -> match i mod 3 with 0 -> Dot | 1 -> Line (float i) | _ -> Box (i, string_of_int i))
let size = function Dot -> 0 | Line length -> truncate (-. length) | Box (_, text) -> String.length text
let counts = Array.make 50 0
let () = for round = 1 to 8 do
  List.iter (fun shape -> try counts.(size shape) <- round with Invalid_argument _ -> ()) shapes
done";

    fn sums(machine_code: MachineCode, budget: Bytes) -> Vec<(u64, u64)> {
        let mut options = Options::default();
        (options.settings.machine_code, options.settings.budget) = (machine_code, budget);
        let mut debugger = Debugger::open_text("a.ml", PROGRAM, options).unwrap();
        let series = Series::Values {
            agreed: &Default::default(),
            with_steps: true,
        };
        let milestones = debugger.with_session(|session| {
            let end = session.ending(&mut ())?.transitions;
            session.milestones(1000..end, (&Edits::default(), series), &|_| false, &mut ())
        });
        milestones
            .unwrap()
            .iter()
            .map(|it| (it.sum, it.transitions))
            .collect()
    }

    #[test]
    fn a_tally_depends_neither_on_machine_code_nor_on_the_budget() {
        let expected = sums(MachineCode::Off, Bytes(64 << 20));
        assert!(expected.len() > 4, "{expected:?}");
        for budget in [64 << 20, 512 << 10] {
            assert_eq!(sums(MachineCode::All, Bytes(budget)), expected);
        }
    }
}
