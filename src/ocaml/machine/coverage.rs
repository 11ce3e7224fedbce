//! Which instructions ran in which of at most 128 periods of the run. Periods double as the run grows, so this takes
//! room by the size of the program alone, and knows of stretches that have been evicted too.
//!
//! An instruction has [`Events::UNNOTED`] until it first runs in a period, so the rest of its runs cost nothing. A
//! replay or a query may note one in the latest period too, which only makes a search look there. Machine code sets a flag
//! for each block that it enters instead, and the blocks are noted when the period ends.
//!
//! The moments at which tests start and end are noted here too, since they are cut and saved in the same way.

use super::{Mode, State};
use crate::engine::Heap;
use crate::language::{Events, HookPass, MOST_HOOK_PASSES, Point, Visits};
use crate::ocaml::program::{Pc, Program};
use rustc_hash::FxHashMap;

/// The first periods take a fraction of a millisecond.
const FIRST_SHIFT: u32 = 16;
const PERIODS: u64 = u128::BITS as u64;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Coverage {
    /// For each instruction that has run, the periods before the latest in which it did.
    ran: FxHashMap<Pc, u128>,
    /// The instructions that have run in the latest.
    noted: Vec<Pc>,
    /// For each instruction, whether machine code has entered a block there in the latest period.
    #[serde(skip)]
    entered: Vec<u8>,
    /// The periods in which an exception was raised.
    raised: u128,
    latest: u64,
    shift: u32,
    /// The furthest transition.
    end: u64,
    hook_passes: Vec<HookPass>,
    pub has_threads: bool,
}

/// Merges each two neighbouring periods into one.
fn coarsened(periods: u128) -> u128 {
    let pair = |index: u64| u128::from((periods >> (2 * index)) & 3 != 0) << index;
    (0..PERIODS / 2).map(pair).sum()
}

/// Whether the run may go from an instruction to any other than the next.
pub fn ends_block(program: &Program, pc: Pc) -> bool {
    let op = program.code[pc].op;
    let (mut goes_on, mut jumps) = (false, op.call_site().is_some());
    program.successors(op, pc, |next| match next == pc + 1 {
        true => goes_on = true,
        false => jumps = true,
    });
    jumps || !goes_on
}

impl Coverage {
    /// The flags that machine code sets, one for each instruction.
    #[inline(always)]
    pub fn entered_flags(&mut self, program: &Program) -> *mut u8 {
        if self.entered.len() < program.code.len() {
            self.entered.resize(program.code.len(), 0);
        }
        self.entered.as_mut_ptr()
    }

    /// Whether machine code has entered an instruction's block in the latest period, at or before the instruction.
    fn was_entered(&self, program: &Program, pc: Pc) -> bool {
        let earlier = Pc::each(program.function_at(pc).entry..pc).rev();
        let block = earlier.take_while(|&each| !ends_block(program, each));
        let mut candidates = std::iter::once(pc).chain(block);
        candidates.any(|each| self.entered.get(each.index()) == Some(&1))
    }

    fn note_entered_blocks(&mut self, program: &Program) {
        let mut next = 0;
        while let Some(distance) = memchr::memchr(1, &self.entered[next..]) {
            next += distance;
            for pc in Pc::each(Pc(next as u32)..Pc(self.entered.len() as u32)) {
                self.entered[pc.index()] = 0;
                self.note(program, pc);
                if ends_block(program, pc) {
                    break;
                }
            }
        }
    }

    pub fn new() -> Coverage {
        Coverage {
            ran: FxHashMap::default(),
            noted: Vec::new(),
            entered: Vec::new(),
            raised: 0,
            latest: 0,
            shift: FIRST_SHIFT,
            end: 0,
            hook_passes: Vec::new(),
            has_threads: false,
        }
    }

    #[inline(never)]
    pub fn note(&mut self, program: &Program, pc: Pc) {
        let events = &program.code[pc].events;
        if events.get().intersects(Events::UNNOTED) {
            events.set(events.get().difference(Events::UNNOTED));
            self.noted.push(pc);
        }
    }

    /// Notes a state that the inner loop did not lead to.
    pub fn note_state(&mut self, program: &Program, state: &State, heap: &Heap<'_, State>) {
        self.note(program, state.pc);
        if state.mode == Mode::Running
            && program.code[state.pc]
                .events()
                .intersects(Events::TEST_HOOK)
        {
            self.note_hook(state.pc, heap);
        }
        if let Mode::Raising { .. } = state.mode {
            self.raised |= 1 << self.latest;
        }
    }

    /// Notes that the run has arrived at a hook of a test framework, unless this is a replay or a query.
    #[cold]
    pub fn note_hook(&mut self, point: Pc, heap: &Heap<'_, State>) {
        let (transitions, tock) = (heap.transitions(), heap.now());
        let is_new = (self.hook_passes.last()).is_none_or(|last| last.transitions < transitions);
        if is_new && !tock.is_in_branch() && self.hook_passes.len() < MOST_HOOK_PASSES {
            self.hook_passes.push(HookPass {
                transitions,
                tock,
                point,
            });
        }
    }

    pub fn hook_passes(&self) -> &[HookPass] {
        &self.hook_passes
    }

    /// Cuts the fuel, so that the slice stays out of the next period.
    pub fn before_slice(&mut self, program: &Program, state: &State, heap: &mut Heap<'_, State>) {
        if heap.now().is_in_branch() {
            return;
        }
        if heap.transitions() >> self.shift > self.latest {
            self.enter_period(program, heap.transitions());
        }
        self.note_state(program, state, heap);
        heap.limit_fuel(((self.latest + 1) << self.shift) - heap.transitions());
    }

    pub fn after_slice(&mut self, heap: &Heap<'_, State>) {
        if !heap.now().is_in_branch() {
            self.end = self.end.max(heap.transitions());
        }
    }

    /// Says that the run goes another way from this transition on.
    pub fn cut(&mut self, program: &Program, transitions: u64) {
        self.end = self.end.min(transitions);
        self.hook_passes
            .retain(|pass| pass.transitions <= transitions);
        self.enter_period(program, self.end);
    }

    /// A copy that needs no flag in the program.
    pub fn export(&mut self, program: &Program) -> Coverage {
        self.note_entered_blocks(program);
        self.clone()
    }

    /// Takes over what another process has noted of the same run, up to a transition. `None` if that is impossible.
    pub fn import(
        &mut self,
        mut other: Coverage,
        program: &Program,
        transitions: u64,
    ) -> Option<()> {
        (other.latest < PERIODS && other.shift < u64::BITS - PERIODS.ilog2()).then(|| {
            other.forget_beyond(program);
            *self = other;
            self.cut(program, transitions);
        })
    }

    pub fn forget_beyond(&mut self, program: &Program) {
        let is_left = |pc: &Pc| pc.index() < program.code.len();
        self.entered.truncate(program.code.len());
        self.noted.retain(is_left);
        self.hook_passes.retain(|pass| is_left(&pass.point));
        self.ran.retain(|pc, _| is_left(pc));
    }

    fn enter_period(&mut self, program: &Program, transitions: u64) {
        self.note_entered_blocks(program);
        for pc in self.noted.drain(..) {
            *self.ran.entry(pc).or_default() |= 1 << self.latest;
            let events = &program.code[pc].events;
            events.set(events.get() | Events::UNNOTED);
        }
        while transitions >> self.shift >= PERIODS {
            self.shift += 1;
            for periods in self.ran.values_mut().chain([&mut self.raised]) {
                *periods = coarsened(*periods);
            }
        }
        self.latest = transitions >> self.shift;
    }

    /// Where a state could have one of `events`, if `breaks` are the points that have [`Events::BREAK`].
    pub fn visits(&self, program: &Program, events: Events, breaks: &[Point]) -> Visits {
        if !(Events::BREAK | Events::RAISE).contains(events) {
            return Visits::UNKNOWN;
        }
        let mut periods = if events.intersects(Events::RAISE) {
            self.raised
        } else {
            0
        };
        for &pc in breaks.iter().filter(|_| events.intersects(Events::BREAK)) {
            periods |= self.ran.get(&pc).unwrap_or(&0);
            if !program.code[pc].events().intersects(Events::UNNOTED)
                || self.was_entered(program, pc)
            {
                periods |= 1 << self.latest;
            }
        }
        Visits {
            periods,
            shift: self.shift,
            known_before: self.end,
        }
    }
}
