//! Top-level values. Each is written once, into a register beside the code, unless a timeline gives it another.

use super::State;
use crate::engine::{Tock, Word};
use crate::ocaml::program::{Program, Register};
use rustc_hash::FxHashMap;

/// A value that a timeline has given a top-level name.
#[derive(Clone, Copy)]
pub struct Patch {
    /// The tock of the state before the change.
    pub tock: Tock,
    pub register: Register,
    pub old: Word,
    pub new: Word,
}

/// A top-level value, as a recording's checkpoints hold it.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Definition {
    pub tock: Tock,
    pub register: Register,
    pub value: Word,
}

#[derive(Default)]
pub struct Globals {
    /// The top-level values that are pointers: the tock that defined each, and its register.
    pub pointers: Vec<(Tock, Register)>,
    /// For each register, the tock of the state before its definition.
    defined: FxHashMap<Register, Tock>,
    /// Oldest first. A state counts those that it has.
    pub patches: Vec<Patch>,
    /// The patches that the registers have now.
    applied: usize,
}

impl Globals {
    pub fn define(&mut self, register: Register, value: Word, now: Tock) {
        self.defined.insert(register, now);
        if value.as_pointer().is_some()
            && self.pointers.last().is_none_or(|&(latest, _)| latest < now)
        {
            self.pointers.push((now, register));
        }
    }

    /// The values that have been defined, oldest first, without any timeline's patches.
    pub fn definitions(&self, program: &Program) -> Vec<Definition> {
        let unpatched = State::start(Default::default());
        let definition = |(&register, &tock)| Definition {
            tock,
            register,
            value: self.value(program, register, &unpatched),
        };
        let mut all: Vec<Definition> = self.defined.iter().map(definition).collect();
        all.sort_by_key(|each| each.tock);
        all
    }

    /// The tock of the state before the last transition that set a register, of those before `tock` and among the
    /// first `patches`.
    pub fn set_at(&self, register: Register, tock: Tock, patches: u32) -> Option<Tock> {
        let patch = self
            .patches
            .iter()
            .take(patches as usize)
            .rfind(|patch| patch.register == register && patch.tock < tock);
        patch
            .map(|patch| patch.tock)
            .or(self.defined.get(&register).copied())
    }

    /// A register's value as a state sees it, whichever state ran last.
    pub fn value(&self, program: &Program, register: Register, state: &State) -> Word {
        let (had, later) = self
            .patches
            .split_at((state.patches as usize).min(self.patches.len()));
        let is_its = |patch: &&Patch| patch.register == register;
        let new = had.iter().rfind(is_its).map(|patch| patch.new);
        let old = later.iter().find(is_its).map(|patch| patch.old);
        new.or(old).unwrap_or(program.registers[register])
    }

    /// Gives the registers this many of the patches.
    pub fn apply(&mut self, count: usize, program: &mut Program) {
        let count = count.min(self.patches.len());
        for patch in self.patches[count.min(self.applied)..self.applied]
            .iter()
            .rev()
        {
            program.registers[patch.register] = patch.old;
        }
        for patch in &self.patches[self.applied.min(count)..count] {
            program.registers[patch.register] = patch.new;
        }
        self.applied = count;
    }

    /// Gives a state one more patch.
    pub fn patch(
        &mut self,
        register: Register,
        new: Word,
        tock: Tock,
        state: &mut State,
        program: &mut Program,
    ) {
        if state.patches as usize == self.patches.len() {
            let old = program.registers[register];
            self.patches.push(Patch {
                tock,
                register,
                old,
                new,
            });
        }
        state.patches += 1;
    }

    /// Forgets what was done from `tock` on.
    pub fn cut(&mut self, tock: Tock, program: &mut Program) {
        self.apply(0, program);
        self.patches.retain(|patch| patch.tock < tock);
        self.pointers.retain(|&(defined, _)| defined < tock);
    }
}
