//! From a transition to the step of the user's that it is part of, and on to the tests that led there.

use super::{Cursor, Evidence, Inquiry, Move, Transition, shown_span};
use crate::engine::{Cells, Miss, Snapshot, Tock};
use crate::language::{Cause, CauseKind, Lead};
use crate::ocaml::machine::{State, other};
use crate::ocaml::program::{Op, Pc, Program};

const MOST_TESTS: usize = 6;
/// A function that raises with no test of its own was called because of one, within this many calls.
const MOST_CALLERS: u32 = 3;
/// The search for tests ends after this many transitions, so that a long loop in a library is not walked through.
const MOST_VISITS: u32 = 100_000;

pub struct ContextWalk {
    cursor: Cursor,
    findings: Findings,
}

struct Findings {
    wants_tests: bool,
    /// The user's step, and then the tests.
    causes: Vec<Cause>,
    /// For each instruction from the function's entry on, whether it leads to the step without going round a loop.
    leads_there: Vec<bool>,
    callers: u32,
    /// The transitions that have been seen since the user's step.
    visits: u32,
    /// A pattern has decided the way, and the value that it was tried on is yet to be named.
    has_matched: bool,
}

/// For each instruction from its function's entry on, whether it leads to `target` without going round a loop.
pub fn leading_to(program: &Program, target: Pc) -> Vec<bool> {
    let entry = program.function_at(target).entry;
    let mut leads = vec![false; (target - entry) as usize + 1];
    leads[(target - entry) as usize] = true;
    for pc in Pc::each(entry..target).rev() {
        let mut any = false;
        program.successors(program.code[pc].op, pc, |next| {
            any |= next > pc && leads.get((next - entry) as usize) == Some(&true);
        });
        leads[(pc - entry) as usize] = any;
    }
    leads
}

impl ContextWalk {
    pub fn start(at: &Snapshot<State>, wants_tests: bool, program: &Program) -> Inquiry {
        let cursor = Cursor::at(&at.state);
        let mut findings = Findings {
            wants_tests,
            causes: Vec::new(),
            leads_there: Vec::new(),
            callers: 0,
            visits: 0,
            has_matched: false,
        };
        if let Some(pc) = cursor.next
            && let Some(span) = shown_span(program, pc)
        {
            let step = Cause {
                transitions: at.transitions,
                kind: CauseKind::Computed,
                span: Some(span),
            };
            if !wants_tests {
                return Inquiry::Answered(step);
            }
            findings.causes.push(step);
            findings.leads_there = leading_to(program, pc);
        }
        Inquiry::Context(ContextWalk { cursor, findings })
    }

    /// What it has found when there is nothing earlier.
    pub fn causes(&self) -> Vec<Cause> {
        self.findings.causes.clone()
    }

    pub(super) fn walk_back(&mut self, evidence: &Evidence<'_, impl Cells>) -> Result<Lead, Miss> {
        let findings = &mut self.findings;
        self.cursor.walk(evidence.trace, |transition| {
            Ok(findings.visit(transition, evidence.program))
        })
    }
}

impl Findings {
    fn stop(&mut self) -> Move {
        Move::Stop(std::mem::take(&mut self.causes))
    }

    fn visit(&mut self, transition: &Transition, program: &Program) -> Move {
        let pc = transition.pass.at();
        let op = transition.op(program);
        let has_come_back = matches!(op, Some(Op::Return { .. }))
            || matches!(pc.0, other::RETURNS | other::RESUMES | other::UNWINDS);
        self.visits += u32::from(!self.causes.is_empty());
        if pc.0 == other::ENDS_CHANGE || self.visits > MOST_VISITS {
            return self.stop();
        }
        // A call with too many arguments also makes a cell for the rest, and it goes on after the return to that.
        let is_over = |made: Tock| {
            made.0 == transition.pass.tock.0 + 1
                && !matches!(op, Some(Op::TailCall { .. } | Op::TailApply { .. }))
        };
        if transition.made.is_some_and(is_over) {
            return Move::Back;
        }
        if has_come_back
            && transition.next.is_some()
            && let Some(frame) = transition.operands[0].as_pointer()
        {
            return Move::To(frame);
        }
        let Some(op) = op else {
            return if pc.0 == other::STARTS_PHRASE {
                self.stop()
            } else {
                Move::Back
            };
        };
        if let Op::Defined { .. } = op {
            return self.stop();
        }
        let is_shown = shown_span(program, pc).is_some();
        if self.causes.is_empty() && is_shown {
            self.causes
                .push(transition.cause(CauseKind::Computed, program));
        } else if self.causes.is_empty() {
            return Move::Back;
        } else if transition.has_entered(program) {
            self.callers += u32::from(is_shown);
            if self.causes.len() > 1 || self.callers > MOST_CALLERS {
                return self.stop();
            }
        } else {
            return self.within_call(op, transition, program);
        }
        if !self.wants_tests {
            return self.stop();
        }
        self.leads_there = leading_to(program, pc);
        Move::Back
    }

    fn within_call(&mut self, mut op: Op, transition: &Transition, program: &Program) -> Move {
        let pc = transition.pass.at();
        let (Some(&mut target), Some(next)) = (op.target_mut(), transition.next) else {
            return Move::Back;
        };
        if next <= pc {
            return self.stop();
        }
        let entry = program.function_at(pc).entry;
        let leads_there = |pc: Pc| self.leads_there.get((pc - entry) as usize) == Some(&true);
        let has_decided = leads_there(target) != leads_there(pc + 1)
            && !matches!(op, Op::Jump { .. } | Op::Loop { .. });
        let kind = match (program.notes.conditions.get(&pc), sense(op)) {
            _ if shown_span(program, pc).is_none() => None,
            (Some(&is_opposite), Some(sense)) => {
                let holds = (next == target) == sense;
                has_decided.then_some(CauseKind::Test(holds != is_opposite))
            }
            _ => {
                self.has_matched |= has_decided;
                let names_subject = program
                    .notes
                    .operands_of(pc)
                    .iter()
                    .any(|source| source.slot.is_in_frame());
                (names_subject && std::mem::take(&mut self.has_matched)).then_some(CauseKind::Match)
            }
        };
        self.causes
            .extend(kind.map(|kind| transition.cause(kind, program)));
        if self.causes.len() > MOST_TESTS {
            self.stop()
        } else {
            Move::Back
        }
    }
}

/// The outcome on which a test jumps.
pub fn sense(op: Op) -> Option<bool> {
    match op {
        Op::IfTrue { sense, .. }
        | Op::IfLess { sense, .. }
        | Op::IfLessOrEqual { sense, .. }
        | Op::IfEqual { sense, .. }
        | Op::IfSame { sense, .. } => Some(sense),
        _ => None,
    }
}
