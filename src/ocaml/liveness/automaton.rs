//! Sets of access paths as automata, and the way from any automaton to the one minimal form of its set.

use rustc_hash::FxHashMap;

/// A way from a cell to one that it points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Field {
    /// A constructor's argument, by the number of the constructor's name.
    Argument {
        name: u32,
        index: u32,
    },
    Component(u32),
    /// A record's field, by its name.
    Named(crate::ocaml::program::NameId),
    /// The result of a lazy value.
    Forced,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    /// Whatever can be reached from here. It ends a path.
    Everything,
    Select(Field),
    /// The value goes into this field, so of the demand that follows, only what is under the field counts.
    Build(Field),
}

/// A minimal automaton that starts in state 0, numbered so that equal sets are equal values. Every state leads to
/// one that accepts. Its words are selectors and then constructors, since the other order has been cancelled.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dfa(pub Vec<DfaState>);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct DfaState {
    pub accepts: bool,
    /// In order of symbol.
    pub edges: Vec<(Symbol, usize)>,
}

/// Real demands need a handful of states. Beyond these sizes the work would be felt, and "everything" is sound.
const MOST_DFA_STATES: usize = 64;
const MOST_NFA_STATES: usize = 1500;

impl Dfa {
    pub fn word(symbol: Option<Symbol>) -> Dfa {
        let first = symbol.map(|symbol| DfaState {
            accepts: false,
            edges: vec![(symbol, 1)],
        });
        Dfa(first
            .into_iter()
            .chain([DfaState {
                accepts: true,
                edges: Vec::new(),
            }])
            .collect())
    }

    pub fn is_everything(&self, state: usize) -> bool {
        matches!(self.0[state].edges.first(), Some((Symbol::Everything, _)))
    }

    /// The automaton of what is left after reaching `start`.
    pub fn from(&self, start: usize) -> Dfa {
        let (mut order, mut states) = (vec![start], Vec::new());
        while let Some(&next) = order.get(states.len()) {
            let mut number = |target| {
                order
                    .iter()
                    .position(|&each| each == target)
                    .unwrap_or_else(|| (order.len(), order.push(target)).0)
            };
            let edges = self.0[next]
                .edges
                .iter()
                .map(|&(symbol, target)| (symbol, number(target)))
                .collect();
            states.push(DfaState {
                accepts: self.0[next].accepts,
                edges,
            });
        }
        Dfa(states)
    }

    /// Drops the states that lead nowhere, and merges those that cannot be told apart. A `demand` has every
    /// prefix of its paths, since reading a cell means reading those that lead to it.
    fn minimized(mut self, demand: bool) -> Dfa {
        let mut useful: Vec<bool> = self.0.iter().map(|state| state.accepts).collect();
        while let Some(index) = (0..useful.len())
            .rfind(|&at| !useful[at] && self.0[at].edges.iter().any(|&(_, to)| useful[to]))
        {
            useful[index] = true;
        }
        if !useful[0] {
            return Dfa::default();
        }
        for state in &mut self.0 {
            state.edges.retain(|&(_, to)| useful[to]);
            state.accepts = (state.accepts || demand)
                && !matches!(state.edges.first(), Some((Symbol::Everything, _)));
        }
        let (mut classes, mut count) = (vec![0; self.0.len()], 0);
        loop {
            let (mut numbers, mut merged) = (FxHashMap::default(), Vec::new());
            let class_of = |(state, &class): (&DfaState, &usize)| {
                let state = DfaState {
                    accepts: state.accepts,
                    edges: state
                        .edges
                        .iter()
                        .map(|&(symbol, to)| (symbol, classes[to]))
                        .collect(),
                };
                *numbers
                    .entry((class, state.clone()))
                    .or_insert_with(|| (merged.len(), merged.push(state)).0)
            };
            classes = self.0.iter().zip(&classes).map(class_of).collect();
            if std::mem::replace(&mut count, merged.len()) == count {
                return Dfa(merged).from(0);
            }
        }
    }
}

/// State 0 is where [`Symbol::Everything`] leads, and accepts.
pub struct Nfa(Vec<Vec<(Option<Symbol>, usize)>>);

impl Nfa {
    pub fn new(states: usize) -> Nfa {
        Nfa(vec![Vec::new(); states + 1])
    }

    pub fn add_state(&mut self) -> usize {
        self.0.push(Vec::new());
        self.0.len() - 1
    }

    pub fn link(&mut self, from: usize, to: usize) {
        self.0[from].push((None, to));
    }

    /// Lays a copy of `dfa` between two states.
    pub fn splice(&mut self, from: usize, dfa: &Dfa, to: usize) {
        let base = self.0.len();
        self.0[from].extend(dfa.0.first().map(|_| (None, base)));
        for state in &dfa.0 {
            let edges = state.edges.iter().map(|&(symbol, next)| {
                (
                    Some(symbol),
                    if symbol == Symbol::Everything {
                        0
                    } else {
                        base + next
                    },
                )
            });
            self.0
                .push(edges.chain(state.accepts.then_some((None, to))).collect());
        }
    }

    /// All that can be reached from `states` by no symbol, in order.
    fn closure(&self, mut states: Vec<usize>) -> Vec<usize> {
        let (mut seen, mut found) = (vec![false; self.0.len()], Vec::new());
        while let Some(state) = states.pop() {
            if !std::mem::replace(&mut seen[state], true) {
                found.push(state);
                states.extend(
                    self.0[state]
                        .iter()
                        .filter(|(symbol, _)| symbol.is_none())
                        .map(|&(_, to)| to),
                );
            }
        }
        found.sort_unstable();
        found
    }

    /// Adds a short cut wherever a constructor meets its own selector. `None` if the automaton is too large.
    pub fn cancelled(mut self) -> Option<Nfa> {
        let build = |from: usize, edge: &(Option<Symbol>, usize)| {
            if let (Some(Symbol::Build(field)), to) = *edge {
                Some((from, field, to))
            } else {
                None
            }
        };
        let builds: Vec<_> = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(from, edges)| edges.iter().filter_map(move |edge| build(from, edge)))
            .collect();
        let mut changed = (self.0.len() <= MOST_NFA_STATES).then_some(true)?;
        while std::mem::take(&mut changed) {
            for &(from, field, to) in &builds {
                let met = self
                    .closure(vec![to])
                    .into_iter()
                    .flat_map(|state| &self.0[state])
                    .filter_map(|&edge| match edge {
                        (Some(Symbol::Select(selected)), after) if selected == field => {
                            Some((None, after))
                        }
                        (Some(Symbol::Everything), _) => Some(edge),
                        _ => None,
                    });
                for edge in met.collect::<Vec<_>>() {
                    if !self.0[from].contains(&edge) {
                        self.0[from].push(edge);
                        changed = true;
                    }
                }
            }
        }
        Some(self)
    }

    /// The words from `start` to `end` in which nothing is left to cancel. In a `demand`, a constructor that has
    /// found no selector means a field that is not read. `None` if the automaton would be too large.
    pub fn determinized(&self, start: usize, end: usize, demand: bool) -> Option<Dfa> {
        // Each set of states goes with whether a constructor has been passed.
        let (mut sets, mut states) = (vec![(self.closure(vec![start]), false)], Vec::new());
        while let Some((set, has_built)) = sets.get(states.len()) {
            let allowed = |symbol: &Symbol| {
                if matches!(symbol, Symbol::Build(_)) {
                    !demand
                } else {
                    !has_built
                }
            };
            let edges = set
                .iter()
                .flat_map(|&state| &self.0[state])
                .filter_map(|&(symbol, to)| Some((symbol.filter(allowed)?, to)));
            let mut edges: Vec<(Symbol, usize)> = edges.collect();
            edges.sort_unstable();
            edges.truncate(if matches!(edges.first(), Some((Symbol::Everything, _))) {
                1
            } else {
                usize::MAX
            });
            let mut state = DfaState {
                accepts: set.contains(&0) || set.contains(&end),
                edges: Vec::new(),
            };
            for group in edges.chunk_by(|a, b| a.0 == b.0) {
                let next = (
                    self.closure(group.iter().map(|&(_, to)| to).collect()),
                    matches!(group[0].0, Symbol::Build(_)),
                );
                state.edges.push((
                    group[0].0,
                    sets.iter()
                        .position(|each| *each == next)
                        .unwrap_or_else(|| (sets.len(), sets.push(next)).0),
                ));
            }
            states.push(state);
            if sets.len() > MOST_DFA_STATES {
                return None;
            }
        }
        Some(Dfa(states).minimized(demand))
    }
}
