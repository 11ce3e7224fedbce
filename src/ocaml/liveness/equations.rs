//! From instructions to equations. A function is gone through once, backwards, with the demand on its result left
//! open, so that its summary serves every call.

use super::automaton::{Field, Symbol};
use super::grammar::{Grammar, Paths};
use super::{Analysis, field_at};
use crate::language::VariableId;
use crate::ocaml::program::{FunctionId, Op, Pc, Program, Register, Site, Slot};
use crate::ocaml::program::{reads, writes};
use crate::ocaml::value::{Constant, Kind, LAZY};
use rustc_hash::FxHashMap;

/// What a function needs of a value: `own ∪ passed · σ`, where σ is the demand on its result. OCaml is strict, so
/// `own` is read even if the result is not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Need {
    own: Paths,
    passed: Paths,
}

impl Need {
    const HERE: Need = Need {
        own: Paths::HERE,
        passed: Paths::NONE,
    };
    const EVERYTHING: Need = Need {
        own: Paths::EVERYTHING,
        passed: Paths::NONE,
    };
    const RESULT: Need = Need {
        own: Paths::NONE,
        passed: Paths::SAME,
    };

    fn unknown(grammar: &mut Grammar) -> Need {
        Need {
            own: grammar.unknown(true),
            passed: grammar.unknown(false),
        }
    }

    fn union(self, other: Need, grammar: &mut Grammar) -> Need {
        let own = grammar.union(self.own, other.own);
        Need {
            own,
            passed: if own == Paths::EVERYTHING {
                Paths::NONE
            } else {
                grammar.union(self.passed, other.passed)
            },
        }
    }

    /// This need, of a value from which `transformer` leads to the one that is needed.
    fn behind(self, transformer: Paths, grammar: &mut Grammar) -> Need {
        Need {
            own: grammar.sequence(transformer, self.own),
            passed: grammar.sequence(transformer, self.passed),
        }
    }

    /// The demand, once that on the function's result is given.
    pub fn under(self, result: Paths, grammar: &mut Grammar) -> Paths {
        let passed = grammar.sequence(self.passed, result);
        grammar.union(self.own, passed)
    }
}

/// The needs before one instruction.
pub type Needs = Vec<(Slot, Need)>;

pub fn need_of(needs: &Needs, slot: Slot) -> Need {
    needs
        .iter()
        .find(|(each, _)| *each == slot)
        .map_or(Need::default(), |&(_, need)| need)
}

/// What is known of a top-level value.
#[derive(Clone, Copy)]
pub struct Global {
    pub by_functions: Paths,
    pub by_all: Paths,
    /// The top level itself reads it no more once it has made this many definitions.
    pub until: u32,
}

struct Writer<'a> {
    program: &'a Program,
    analysis: &'a mut Analysis,
    /// For each function, what it needs of its arguments, its closure and its captures.
    summaries: Vec<Vec<Need>>,
    recursive_closures: FxHashMap<VariableId, FunctionId>,
    is_suspension: Vec<bool>,
    function: FunctionId,
    progress: u32,
    needs: Needs,
}

pub fn write(program: &Program, analysis: &mut Analysis) {
    let grammar = &mut analysis.grammar;
    let summary = |function: &crate::ocaml::program::Function| {
        (0..=function.arity + function.captures.len())
            .map(|_| Need::unknown(grammar))
            .collect()
    };
    let summaries = program.functions.iter().map(summary).collect();
    analysis.results = program
        .functions
        .iter()
        .map(|_| grammar.unknown(true))
        .collect();
    analysis.needs = vec![Needs::new(); program.code.len()];
    let numbered = || program.functions.iter().zip((0..).map(FunctionId));
    let recursive_closures = numbered()
        .filter_map(|(function, id)| Some((function.own?, id)))
        .collect();
    let is_suspension = vec![false; program.functions.len()];
    let mut writer = Writer {
        program,
        analysis,
        summaries,
        recursive_closures,
        is_suspension,
        function: FunctionId::default(),
        progress: 0,
        needs: Needs::new(),
    };
    numbered()
        .filter(|(function, _)| !function.in_query)
        .for_each(|(_, id)| writer.function(id));

    // What code that is yet to be generated will read cannot be told.
    for &register in &program.read_by_deferred_code {
        let global = *writer.global(register);
        writer
            .analysis
            .grammar
            .include(global.by_all, Paths::EVERYTHING);
        writer
            .analysis
            .grammar
            .include(global.by_functions, Paths::EVERYTHING);
    }

    // A function that is used as a value can be called from anywhere.
    let as_values = program.constant_words().filter_map(|word| {
        if let Some(Constant::Function(id)) = Constant::of(word) {
            Some(id)
        } else {
            None
        }
    });
    let closures = numbered().filter(|&(function, id)| {
        function.is_top_level || (function.has_closure && !writer.is_suspension[id.index()])
    });
    for id in closures.map(|(_, id)| id).chain(as_values) {
        writer
            .analysis
            .grammar
            .include(writer.analysis.results[id.index()], Paths::EVERYTHING);
    }
}

impl Writer<'_> {
    fn function(&mut self, id: FunctionId) {
        let (program, function) = (self.program, &self.program.functions[id]);
        self.function = id;
        self.progress = u32::MAX;
        // Where a jump comes back to, the needs are wanted before they are known.
        let mut heads: FxHashMap<Pc, Needs> = FxHashMap::default();
        for pc in function.pcs().rev() {
            let (op, mut successors) = (program.code[pc].op, Vec::new());
            program.successors(op, pc, |next| successors.push(next));
            for next in successors {
                let (kept, grammar) = (program.kept(next), &mut self.analysis.grammar);
                let unknown = || {
                    kept.slots[..kept.live]
                        .iter()
                        .map(|&slot| (slot, Need::unknown(grammar)))
                        .collect()
                };
                let after = if next > pc {
                    self.analysis.needs[next.index()].clone()
                } else {
                    heads.entry(next).or_insert_with(unknown).clone()
                };
                self.edge(op, pc, next, &after);
            }
            self.reads(op);
            for (slot, head) in heads.remove(&pc).unwrap_or_default() {
                self.include(head, need_of(&self.needs, slot));
            }
            self.analysis.needs[pc.index()] = std::mem::take(&mut self.needs);
        }
        for index in 0..self.summaries[id.index()].len() {
            let need = if function.is_generated() {
                need_of(
                    &self.analysis.needs[function.entry.index()],
                    Slot(index as u16),
                )
            } else {
                Need::EVERYTHING
            };
            self.include(self.summaries[id.index()][index], need);
        }
    }

    fn include(&mut self, whole: Need, part: Need) {
        self.analysis.grammar.include(whole.own, part.own);
        self.analysis.grammar.include(whole.passed, part.passed);
    }

    fn demand(&mut self, need: Need) -> Paths {
        need.under(
            self.analysis.results[self.function.index()],
            &mut self.analysis.grammar,
        )
    }

    fn global(&mut self, register: Register) -> &mut Global {
        let grammar = &mut self.analysis.grammar;
        self.analysis
            .globals
            .entry(register)
            .or_insert_with(|| Global {
                by_functions: grammar.unknown(true),
                by_all: grammar.unknown(true),
                until: 0,
            })
    }

    fn need_global(&mut self, register: Register, need: Need) {
        let (demand, progress, is_top_level) = (
            self.demand(need),
            self.progress,
            self.program.functions[self.function].is_top_level,
        );
        let global = self.global(register);
        global.until = global.until.max(if is_top_level { progress } else { 0 });
        let global = *global;
        self.analysis.grammar.include(global.by_all, demand);
        self.analysis.grammar.include(
            global.by_functions,
            if is_top_level { Paths::NONE } else { demand },
        );
    }

    fn need(&mut self, slot: Slot, need: Need) {
        match self.needs.iter_mut().find(|(each, _)| *each == slot) {
            Some((_, so_far)) => *so_far = so_far.union(need, &mut self.analysis.grammar),
            None if slot.is_in_frame() => self.needs.push((slot, need)),
            None if !self.program.is_constant(slot) => self.need_global(slot.register(), need),
            None => {}
        }
    }

    fn behind(&mut self, symbol: Symbol, need: Need) -> Need {
        let symbol = self.analysis.grammar.symbol(symbol);
        need.behind(symbol, &mut self.analysis.grammar)
    }

    fn select(&mut self, slot: Slot, field: Option<Field>, need: Need) {
        let need = field.map_or(Need::EVERYTHING, |field| {
            self.behind(Symbol::Select(field), need)
        });
        self.need(slot, need);
    }

    /// Passes the needs after an instruction back to its operands, on the way to one of its successors.
    fn edge(&mut self, op: Op, pc: Pc, next: Pc, after: &Needs) {
        let (program, mut written) = (self.program, Vec::new());
        match op {
            Op::PushHandler { site } if next != pc + 1 => written.push(program.sites[site].result),
            _ if next == pc + 1 => writes(program, op, &mut |slot| written.push(slot)),
            _ => {}
        }
        self.needs.reserve(after.len());
        let is_first = self.needs.is_empty();
        for &(slot, need) in after.iter().filter(|(slot, _)| !written.contains(slot)) {
            if is_first {
                self.needs.push((slot, need))
            } else {
                self.need(slot, need)
            }
        }
        let Some(result) = written.first().map(|&slot| need_of(after, slot)) else {
            return;
        };
        match op {
            Op::Move { from, .. } => self.need(from, result),
            Op::Load { register, .. } => self.need_global(register, result),
            Op::Field { record, name, .. } => self.select(record, Some(Field::Named(name)), result),
            Op::Unpack { subject, tag, .. } => {
                written.iter().enumerate().for_each(|(index, &slot)| {
                    self.select(subject, field_at(program, tag, index), need_of(after, slot))
                });
            }
            Op::Make { to, tag, fields }
                if Kind::of(tag) == Kind::Closure
                    && let Some(lazy) = self.suspension_after(pc, to) =>
            {
                let (forced, id) = (
                    self.behind(Symbol::Build(Field::Forced), lazy),
                    FunctionId::of_tag(tag),
                );
                self.is_suspension[id.index()] = true;
                self.apply(
                    id,
                    program.functions[id].arity + 1,
                    program.slots(fields),
                    forced,
                );
            }
            Op::Make { tag, fields, .. } => {
                for (index, &slot) in program.slots(fields).iter().enumerate() {
                    let need = field_at(program, tag, index).map_or(Need::EVERYTHING, |field| {
                        self.behind(Symbol::Build(field), result)
                    });
                    self.need(slot, need);
                }
            }
            Op::With {
                names, operands, ..
            } => {
                let (names, operands) =
                    (&program.field_lists[names].names, program.slots(operands));
                let result = if program.types.may_be_mutable(names[0]) {
                    Need::EVERYTHING
                } else {
                    result
                };
                self.need(operands[0], result);
                for (&name, &slot) in names.iter().zip(&operands[1..]) {
                    let need = self.behind(Symbol::Build(Field::Named(name)), result);
                    self.need(slot, need);
                }
            }
            Op::Call { site } | Op::CallKnown { site } => self.call(&program.sites[site], result),
            Op::Nothing
            | Op::Define { .. }
            | Op::Defined { .. }
            | Op::Add { .. }
            | Op::Subtract { .. }
            | Op::Multiply { .. }
            | Op::Divide { .. }
            | Op::Modulo { .. }
            | Op::Compare { .. }
            | Op::Primitive { .. }
            | Op::Jump { .. }
            | Op::IfTrue { .. }
            | Op::IfLess { .. }
            | Op::IfLessOrEqual { .. }
            | Op::IfEqual { .. }
            | Op::IfSame { .. }
            | Op::Loop { .. }
            | Op::MatchConstant { .. }
            | Op::Mismatch { .. }
            | Op::Knot { .. }
            | Op::SetField { .. }
            | Op::TailCall { .. }
            | Op::TailCallKnown { .. }
            | Op::TailApply { .. }
            | Op::Return { .. }
            | Op::PushHandler { .. }
            | Op::PopHandler
            | Op::Raise { .. }
            | Op::Halt { .. } => {}
        }
    }

    /// If the closure that an instruction makes goes straight into a lazy value, the need for that.
    fn suspension_after(&self, pc: Pc, closure: Slot) -> Option<Need> {
        let (next, made) = (pc.index() + 1..)
            .zip(&self.program.code[pc.index() + 1..])
            .find(|(_, it)| it.op != Op::Nothing)?;
        let Op::Make {
            to,
            tag: LAZY,
            fields,
        } = made.op
        else {
            return None;
        };
        (self.program.slots(fields)[0] == closure)
            .then(|| need_of(&self.analysis.needs[next + 1], to))
    }

    /// Needs of `slots` what a function needs of its own from `first` on, when its result is needed so.
    fn apply(&mut self, function: FunctionId, first: usize, slots: &[Slot], result: Need) {
        let demand = self.demand(result);
        self.analysis
            .grammar
            .include(self.analysis.results[function.index()], demand);
        for (index, &slot) in slots.iter().enumerate() {
            let summary = self.summaries[function.index()][first + index];
            let through = result.behind(summary.passed, &mut self.analysis.grammar);
            let need = Need {
                passed: Paths::NONE,
                ..summary
            }
            .union(through, &mut self.analysis.grammar);
            self.need(slot, need);
        }
    }

    fn call(&mut self, site: &Site, result: Need) {
        let takes_all = |&id: &FunctionId| {
            let function = &self.program.functions[id];
            function.arity == site.arguments.len()
                && function.labels.is_empty()
                && site.labels.is_empty()
        };
        let likely = site
            .named
            .and_then(|variable| self.recursive_closures.get(&variable).copied())
            .filter(takes_all);
        let Some((id, function)) = site
            .known
            .or(likely)
            .map(|id| (id, &self.program.functions[id]))
        else {
            return site
                .arguments
                .iter()
                .chain([&site.callee])
                .for_each(|&slot| self.need(slot, Need::EVERYTHING));
        };
        if function.origin == crate::source::Origin::Library
            && function.name.as_deref() == Some("Lazy.force")
        {
            self.need(site.arguments[0], Need::HERE);
            self.analysis
                .grammar
                .include(self.analysis.results[id.index()], Paths::EVERYTHING);
            return self.select(site.arguments[0], Some(Field::Forced), result);
        }
        self.apply(id, 0, &site.arguments, result);
        match site.known {
            None => self.need(site.callee, Need::EVERYTHING),
            // A function that calls itself leaves its closure and its captures where they are.
            Some(_) if function.has_closure => {
                let own: Vec<Slot> = (0..=function.captures.len())
                    .map(|offset| function.closure_slot().plus(offset))
                    .collect();
                self.apply(id, function.arity, &own, result);
            }
            Some(_) => {}
        }
    }

    /// Adds what an instruction reads, whatever comes of it.
    fn reads(&mut self, op: Op) {
        let (program, function) = (self.program, &self.program.functions[self.function]);
        let is_atom = |slot: Slot| {
            let is_static = matches!(
                Constant::of(program.registers[slot.index()]),
                Some(Constant::Static(_))
            );
            !slot.is_in_frame() && program.is_constant(slot) && !is_static
        };
        let need = match op {
            Op::Move { .. } | Op::Make { .. } | Op::Call { .. } | Op::CallKnown { .. } => return,
            Op::TailCall { site } | Op::TailCallKnown { site } => {
                return self.call(&program.sites[site], Need::RESULT);
            }
            Op::Defined { progress } => return self.progress = progress,
            Op::With { operands, .. } => return self.need(program.slots(operands)[0], Need::HERE),
            Op::Return { .. } => Need::RESULT,
            Op::Define { register, .. } => Need {
                own: self.global(register).by_all,
                passed: Paths::NONE,
            },
            Op::IfLess { left, right, .. }
            | Op::IfLessOrEqual { left, right, .. }
            | Op::IfEqual { left, right, .. }
            | Op::Compare { left, right, .. } => {
                if is_atom(left) || is_atom(right) {
                    Need::HERE
                } else {
                    Need::EVERYTHING
                }
            }
            Op::Add { .. }
            | Op::Subtract { .. }
            | Op::Multiply { .. }
            | Op::Divide { .. }
            | Op::Modulo { .. }
            | Op::Loop { .. } => Need::HERE,
            Op::IfTrue { .. }
            | Op::IfSame { .. }
            | Op::MatchConstant { .. }
            | Op::Unpack { .. }
            | Op::Field { .. }
            | Op::Mismatch { .. } => Need::HERE,
            Op::Nothing
            | Op::Load { .. }
            | Op::Primitive { .. }
            | Op::Jump { .. }
            | Op::Knot { .. }
            | Op::SetField { .. }
            | Op::TailApply { .. }
            | Op::PushHandler { .. }
            | Op::PopHandler
            | Op::Raise { .. }
            | Op::Halt { .. } => Need::EVERYTHING,
        };
        reads(program, function, self.function, op, &mut |slot| {
            self.need(slot, need)
        });
    }
}
