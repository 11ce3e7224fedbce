//! The liveness equations as a grammar, and its solution: one automaton for each nonterminal, found when first asked.
//!
//! Nonterminals that depend on each other are solved together, by Mohri and Nederhof's regular approximation: each
//! gets a state where it starts and one where it ends, and the automaton forgets which rule it is inside of. That is
//! exact for right-linear rules, and otherwise gives more paths, which is the safe side.

use super::automaton::{Dfa, Nfa, Symbol};
use crate::source::with_stack;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A nonterminal: either a demand, or a transformer to be put in front of one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Paths(u32);

impl Paths {
    pub const NONE: Paths = Paths(0);
    pub const EVERYTHING: Paths = Paths(1);
    /// The demand for a cell and nothing that it points to.
    pub const HERE: Paths = Paths(2);
    /// The transformer that changes nothing.
    pub const SAME: Paths = Paths(3);
}

/// An automaton in the table of all of them, in which equal ones are shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Solved(usize);

impl Solved {
    pub const NONE: Solved = Solved(0);
    pub const EVERYTHING: Solved = Solved(1);
}

#[derive(Clone)]
enum Progress {
    Unseen,
    /// The nonterminal is on the stack of the search for components, at this place.
    Stacked(usize),
    /// The nonterminal's component has an automaton, in which the nonterminal has this number.
    Approximated(Rc<Nfa>, usize),
    Solved(Solved),
}

struct Nonterminal {
    /// Each is one nonterminal followed by another.
    rules: Vec<[Paths; 2]>,
    is_demand: bool,
    progress: Progress,
}

#[derive(Default)]
pub struct Grammar {
    nonterminals: Vec<Nonterminal>,
    symbols: FxHashMap<Symbol, Paths>,
    sequences: FxHashMap<[Paths; 2], Paths>,
    unions: FxHashMap<(Paths, Paths), Paths>,
    automata: Vec<Rc<Dfa>>,
    numbers: FxHashMap<Rc<Dfa>, Solved>,
    /// Most nonterminals are the same few combinations of the same few automata.
    combinations: FxHashMap<(Vec<[Solved; 2]>, bool), Solved>,
    stack: Vec<Paths>,
}

impl Grammar {
    pub fn new() -> Grammar {
        let mut grammar = Grammar::default();
        let first = [
            (Dfa::default(), true),
            (Dfa::word(Some(Symbol::Everything)), true),
            (Dfa::word(None), true),
            (Dfa::word(None), false),
        ];
        first
            .into_iter()
            .for_each(|(dfa, is_demand)| _ = grammar.known(dfa, is_demand));
        grammar
    }

    pub fn intern(&mut self, dfa: Dfa) -> Solved {
        let (dfa, automata) = (Rc::new(dfa), &mut self.automata);
        *self
            .numbers
            .entry(dfa.clone())
            .or_insert_with(|| (Solved(automata.len()), automata.push(dfa)).0)
    }

    pub fn automaton(&self, solved: Solved) -> Rc<Dfa> {
        self.automata[solved.0].clone()
    }

    fn known(&mut self, dfa: Dfa, is_demand: bool) -> Paths {
        let paths = self.unknown(is_demand);
        self.of(paths).progress = Progress::Solved(self.intern(dfa));
        paths
    }

    fn of(&mut self, paths: Paths) -> &mut Nonterminal {
        &mut self.nonterminals[paths.0 as usize]
    }

    /// A nonterminal whose rules are yet to come.
    pub fn unknown(&mut self, is_demand: bool) -> Paths {
        self.nonterminals.push(Nonterminal {
            rules: Vec::new(),
            is_demand,
            progress: Progress::Unseen,
        });
        Paths(self.nonterminals.len() as u32 - 1)
    }

    pub fn include(&mut self, whole: Paths, part: Paths) {
        if part != Paths::NONE
            && part != whole
            && self.of(whole).rules.last() != Some(&[Paths::SAME, part])
        {
            self.of(whole).rules.push([Paths::SAME, part]);
        }
    }

    pub fn symbol(&mut self, symbol: Symbol) -> Paths {
        let paths = self
            .symbols
            .get(&symbol)
            .copied()
            .unwrap_or_else(|| self.known(Dfa::word(Some(symbol)), false));
        *self.symbols.entry(symbol).or_insert(paths)
    }

    pub fn sequence(&mut self, first: Paths, then: Paths) -> Paths {
        match (first, then, self.sequences.get(&[first, then])) {
            (Paths::NONE, ..) | (_, Paths::NONE, _) => Paths::NONE,
            (Paths::SAME, other, _) | (other, Paths::SAME, _) | (.., Some(&other)) => other,
            _ => {
                let is_demand = self.of(then).is_demand;
                let paths = self.unknown(is_demand);
                self.of(paths).rules.push([first, then]);
                *self.sequences.entry([first, then]).or_insert(paths)
            }
        }
    }

    pub fn union(&mut self, first: Paths, second: Paths) -> Paths {
        match (first.min(second), first.max(second)) {
            (Paths::NONE, other) => other,
            (low, high) if low == high || low == Paths::EVERYTHING => low,
            both if let Some(&known) = self.unions.get(&both) => known,
            _ => {
                let is_demand = self.of(first).is_demand;
                let paths = self.unknown(is_demand);
                self.of(paths).rules = vec![[Paths::SAME, first], [Paths::SAME, second]];
                *self
                    .unions
                    .entry((first.min(second), first.max(second)))
                    .or_insert(paths)
            }
        }
    }

    pub fn solve(&mut self, paths: Paths) -> Solved {
        self.visit(paths);
        let solved = match self.of(paths).progress.clone() {
            Progress::Solved(solved) => solved,
            Progress::Approximated(nfa, number) => {
                let dfa = nfa.determinized(
                    start_of(number),
                    start_of(number) + 1,
                    self.of(paths).is_demand,
                );
                dfa.map_or(Solved::EVERYTHING, |dfa| self.intern(dfa))
            }
            Progress::Unseen | Progress::Stacked(_) => {
                unreachable!("a component is closed before it is used")
            }
        };
        self.of(paths).progress = Progress::Solved(solved);
        solved
    }

    /// Tarjan's search. Gives the lowest place on the stack that `paths` leads to.
    fn visit(&mut self, paths: Paths) -> usize {
        let place = self.stack.len();
        match &mut self.nonterminals[paths.0 as usize] {
            Nonterminal {
                progress: Progress::Stacked(place),
                ..
            } => return *place,
            Nonterminal {
                progress: Progress::Approximated(..) | Progress::Solved(_),
                ..
            } => return usize::MAX,
            known if known.rules.contains(&[Paths::SAME, Paths::EVERYTHING]) => {
                known.progress = Progress::Solved(Solved::EVERYTHING);
                return usize::MAX;
            }
            unseen => unseen.progress = Progress::Stacked(place),
        }
        self.stack.push(paths);
        let parts = self.of(paths).rules.concat();
        let lowest = with_stack(|| parts.into_iter().map(|part| self.visit(part)).min())
            .unwrap_or(usize::MAX);
        if lowest > place {
            let rules = std::mem::take(&mut self.of(paths).rules)
                .into_iter()
                .map(|rule| rule.map(|part| self.solve(part)))
                .collect();
            let is_demand = self.of(paths).is_demand;
            self.of(paths).progress = Progress::Solved(self.combine(rules, is_demand));
            self.stack.pop();
        } else if lowest == place {
            self.approximate(place);
        }
        if lowest < place { lowest } else { usize::MAX }
    }

    /// The union of some sequences of two automata.
    fn combine(&mut self, mut rules: Vec<[Solved; 2]>, is_demand: bool) -> Solved {
        rules.retain(|rule| !rule.contains(&Solved::NONE));
        rules.sort_unstable();
        rules.dedup();
        let key = (rules, is_demand);
        if let Some(&solved) = self.combinations.get(&key) {
            return solved;
        }
        let mut nfa = Nfa::new(2);
        for [first, then] in &key.0 {
            let middle = nfa.add_state();
            nfa.splice(start_of(0), &self.automata[first.0], middle);
            nfa.splice(middle, &self.automata[then.0], start_of(0) + 1);
        }
        let dfa = nfa
            .cancelled()
            .and_then(|nfa| nfa.determinized(start_of(0), start_of(0) + 1, is_demand));
        let solved = dfa.map_or(Solved::EVERYTHING, |dfa| self.intern(dfa));
        *self.combinations.entry(key).or_insert(solved)
    }

    /// The demand that covers two others.
    pub fn join(&mut self, first: Solved, second: Solved) -> Solved {
        let same = self.solve(Paths::SAME);
        self.combine(vec![[same, first], [same, second]], true)
    }

    /// Makes the automaton of the component that is on the stack from `place` on.
    fn approximate(&mut self, place: usize) {
        let members = self.stack.split_off(place);
        let mut nfa = Nfa::new(members.len() * 2);
        for (number, &member) in members.iter().enumerate() {
            for [first, then] in std::mem::take(&mut self.of(member).rules) {
                let middle = if first == Paths::SAME {
                    start_of(number)
                } else {
                    nfa.add_state()
                };
                let parts = [
                    (start_of(number), first, middle),
                    (middle, then, start_of(number) + 1),
                ];
                for (from, part, to) in parts.into_iter().filter(|(from, _, to)| from != to) {
                    if let Progress::Stacked(at) = self.of(part).progress {
                        nfa.link(from, start_of(at - place));
                        nfa.link(start_of(at - place) + 1, to);
                    } else {
                        let solved = self.solve(part);
                        nfa.splice(from, &self.automata[solved.0], to);
                    }
                }
            }
        }
        let nfa = nfa.cancelled().map(Rc::new);
        for (number, member) in members.into_iter().enumerate() {
            self.of(member).progress = nfa
                .clone()
                .map_or(Progress::Solved(Solved::EVERYTHING), |nfa| {
                    Progress::Approximated(nfa, number)
                });
        }
    }
}

/// The state at which a component's member starts. It ends at the next.
fn start_of(number: usize) -> usize {
    1 + number * 2
}
