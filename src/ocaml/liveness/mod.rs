//! Which parts of each value the program may still read, after "Liveness-Based Garbage Collection for Lazy
//! Languages". The answers are only hints for thinning: a wrong one would cost a replay, never a wrong result.

mod automaton;
mod describe;
mod equations;
mod grammar;

pub use automaton::Field;

use super::program::{Pc, Program, Register, ShapeId, Slot};
use super::value::{Kind, NAMESAKE_BITS};
use crate::engine::{Demand, Tag};
use crate::ocaml::program::SiteId;
use automaton::Symbol;
use equations::{Global, Needs, need_of};
use grammar::{Grammar, Paths, Solved};
use rustc_hash::FxHashMap;

/// The first of the marks that the engine leaves to a machine.
const FIRST_DEMAND: usize = Demand::SHALLOW.0 as usize + 1;

/// The way to a cell's word, if the analysis follows it. What is mutable, or in a closure, is demanded whole.
pub fn field_at(program: &Program, tag: Tag, index: usize) -> Option<Field> {
    match Kind::of(tag) {
        Kind::Constructor => Some(Field::Argument {
            name: tag.0 >> NAMESAKE_BITS,
            index: index as u32,
        }),
        Kind::Tuple => Some(Field::Component(index as u32)),
        Kind::Record => program
            .types
            .shape(ShapeId::of_tag(tag))
            .fields
            .get(index)
            .map(|&name| Field::Named(name)),
        _ => None,
    }
}

/// A state of some automaton, with a mark of its own.
struct Marked {
    solved: Solved,
    /// The fields that are read, each with the demand on what it points to.
    steps: Vec<(Field, Demand)>,
}

pub struct Analysis {
    grammar: Grammar,
    /// For each function, the demand on its result from all its calls.
    results: Vec<Paths>,
    /// By instruction.
    needs: Vec<Needs>,
    /// By register.
    globals: FxHashMap<Register, Global>,
    marked: Vec<Marked>,
    marks: FxHashMap<Solved, Demand>,
    joins: FxHashMap<(Demand, Demand), Demand>,
    /// By site, for the slots that it saves.
    saved: Vec<Option<Box<[Demand]>>>,
}

impl Analysis {
    pub fn new(program: &Program) -> Analysis {
        let (results, needs, globals, marked, joins) = Default::default();
        let marks = [
            (Solved::NONE, Demand::NONE),
            (Solved::EVERYTHING, Demand::ALL),
        ]
        .into_iter()
        .collect();
        let mut analysis = Analysis {
            grammar: Grammar::new(),
            results,
            needs,
            globals,
            marked,
            marks,
            joins,
            saved: vec![None; program.sites.len()],
        };
        equations::write(program, &mut analysis);
        analysis
    }

    /// Whether the program has had no phrase added since, and not much of a library generated. What the analysis has
    /// not seen is taken to need everything.
    pub fn covers(&self, program: &Program) -> bool {
        program.code.len() < self.needs.len() * 2
            && program.functions[self.results.len()..]
                .iter()
                .all(|function| !function.is_top_level || function.in_query)
    }

    /// Whether it knows of functions that the program no longer has.
    pub fn goes_beyond(&self, program: &Program) -> bool {
        self.results.len() > program.functions.len()
    }

    /// The mark for an automaton. Once the marks have run out, it is "everything".
    fn mark(&mut self, solved: Solved) -> Demand {
        let (index, dfa) = (self.marked.len(), self.grammar.automaton(solved));
        match self.marks.get(&solved) {
            Some(&demand) => return demand,
            None if index + FIRST_DEMAND >= Demand::FLAGGED.0.into() => return Demand::ALL,
            None => {}
        }
        let demand = Demand((index + FIRST_DEMAND) as u8);
        self.marks.insert(solved, demand);
        self.marked.push(Marked {
            solved,
            steps: Vec::new(),
        });
        for &(symbol, next) in &dfa.0[0].edges {
            let (Symbol::Select(field), rest) = (symbol, self.grammar.intern(dfa.from(next)))
            else {
                continue;
            };
            let step = (field, self.mark(rest));
            self.marked[index].steps.push(step);
        }
        demand
    }

    fn solve_at(&mut self, program: &Program, pc: Pc, slot: Slot) -> Solved {
        if program.function_at(pc).in_query {
            return Solved::EVERYTHING;
        }
        let Some(needs) = self.needs.get(pc.index()) else {
            return Solved::EVERYTHING;
        };
        let paths = need_of(needs, slot).under(
            self.results[program.details[pc].function.index()],
            &mut self.grammar,
        );
        self.grammar.solve(paths)
    }

    /// The demand on a slot, before an instruction.
    pub fn at(&mut self, program: &Program, pc: Pc, slot: Slot) -> Demand {
        let solved = self.solve_at(program, pc, slot);
        self.mark(solved)
    }

    /// The demand on one of the live slots that a call or a handler saves.
    #[inline(always)]
    pub fn saved(&mut self, program: &Program, site: SiteId, index: usize) -> Demand {
        match self.saved.get(site.0 as usize) {
            Some(Some(demands)) => demands[index],
            Some(None) => self.solve_site(program, site)[index],
            None => Demand::ALL,
        }
    }

    #[cold]
    fn solve_site(&mut self, program: &Program, site: SiteId) -> &[Demand] {
        let super::program::Site { saved, resume, .. } = &program.sites[site];
        let demands = saved.slots[..saved.live]
            .iter()
            .map(|&slot| self.at(program, *resume, slot))
            .collect();
        self.saved[site.0 as usize].insert(demands)
    }

    /// The demand on a top-level value, once `progress` definitions have been made.
    pub fn global(&mut self, register: Register, progress: u32) -> Demand {
        let paths = self.globals.get(&register).map(|global| {
            if progress < global.until {
                global.by_all
            } else {
                global.by_functions
            }
        });
        let solved = self.grammar.solve(paths.unwrap_or(Paths::EVERYTHING));
        self.mark(solved)
    }

    /// The fields that a demand other than the engine's own leads on to.
    #[inline]
    pub fn steps(&self, demand: Demand) -> &[(Field, Demand)] {
        self.marked
            .get(usize::from(demand.0).wrapping_sub(FIRST_DEMAND))
            .map_or(&[], |marked| &marked.steps)
    }

    #[inline]
    pub fn step(&self, demand: Demand, field: Field) -> Demand {
        self.steps(demand)
            .iter()
            .find(|(each, _)| *each == field)
            .map_or(Demand::NONE, |&(_, next)| next)
    }

    /// A demand that covers both.
    pub fn join(&mut self, first: Demand, second: Demand) -> Demand {
        if let Some(&joined) = self.joins.get(&(first, second)) {
            return joined;
        }
        let [one, other] =
            [first, second].map(|demand| self.marked[usize::from(demand.0) - FIRST_DEMAND].solved);
        let solved = self.grammar.join(one, other);
        let joined = self.mark(solved);
        *self.joins.entry((first, second)).or_insert(joined)
    }
}
