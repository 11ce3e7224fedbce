//! What the analysis found for each function's parameters, in words and as automata.

use super::Analysis;
use super::automaton::{Dfa, Field, Symbol};
use crate::engine::Tag;
use crate::language::{LiveParameter, LiveParameters, LiveState};
use crate::ocaml::program::{FunctionId, Program, Slot};
use crate::ocaml::value::{CONS, NAMESAKE_BITS};

const HEAD: Field = Field::Argument {
    name: CONS.0 >> NAMESAKE_BITS,
    index: 0,
};
const TAIL: Field = Field::Argument {
    name: CONS.0 >> NAMESAKE_BITS,
    index: 1,
};
/// Words give out sooner than automata do.
const DEEPEST: usize = 3;

fn name_of(program: &Program, field: Field) -> String {
    match field {
        HEAD => "head".into(),
        TAIL => "tail".into(),
        Field::Argument { name, index } => {
            format!(
                "{}.{index}",
                program.types.constructor(Tag(name << NAMESAKE_BITS)).name
            )
        }
        Field::Component(index) => format!("component {index}"),
        Field::Named(name) => format!(".{}", program.names.text(name)),
        Field::Forced => "force".into(),
    }
}

fn fields(dfa: &Dfa, state: usize) -> impl Iterator<Item = (Field, usize)> {
    dfa.0[state].edges.iter().filter_map(|&(symbol, next)| {
        if let Symbol::Select(field) = symbol {
            Some((field, next))
        } else {
            None
        }
    })
}

/// `path` is the states that have led here, and this one.
fn in_words(program: &Program, dfa: &Dfa, path: &[usize]) -> String {
    let (&state, earlier) = path.split_last().unwrap_or((&0, &[]));
    let (loops, others): (Vec<_>, Vec<_>) =
        fields(dfa, state).partition(|&(_, next)| next == state);
    let within = |next| in_words(program, dfa, &[path, &[next]].concat());
    let part = |&(field, next): &(Field, usize)| match dfa.0[next].edges.is_empty() {
        true => name_of(program, field),
        false => format!("{} ({})", name_of(program, field), within(next)),
    };
    let parts = || others.iter().map(part).collect::<Vec<_>>().join(", ");
    let along = loops
        .iter()
        .map(|&(field, _)| name_of(program, field))
        .collect::<Vec<_>>()
        .join(" and ");
    match (&loops[..], &others[..]) {
        _ if dfa.is_everything(state) => "everything".into(),
        ([], []) => "the value itself".into(),
        _ if earlier.contains(&state) || earlier.len() > DEEPEST => "and so on".into(),
        ([(TAIL, _)], []) => "the spine only".into(),
        ([(TAIL, _)], [(HEAD, next)]) => {
            format!("the spine, and of each element {}", within(*next))
        }
        ([], _) => format!("only {}", parts()),
        (_, []) => format!("the spine only, along {along}"),
        _ => format!("the spine along {along}, and at each cell {}", parts()),
    }
}

impl Analysis {
    pub fn describe(&mut self, program: &Program) -> Vec<LiveParameters> {
        let mut names = rustc_hash::FxHashMap::default();
        for variable in program.variables.iter().filter(|variable| {
            !variable.name.is_empty() && !crate::ocaml::program::is_hidden(&variable.name)
        }) {
            names
                .entry((variable.owner, variable.slot))
                .or_insert(&variable.name);
        }
        let own = program
            .functions
            .iter()
            .zip((0..).map(FunctionId))
            .filter(|(it, _)| {
                it.origin.is_users() && !it.in_query && !it.is_top_level && it.entry < it.end
            });
        let describe = |(function, id): (&crate::ocaml::program::Function, FunctionId)| {
            let parameter = |index: usize| {
                let solved = self.solve_at(program, function.entry, Slot(index as u16));
                let dfa = self.grammar.automaton(solved);
                let state = |state| LiveState {
                    everything: dfa.is_everything(state),
                    edges: fields(&dfa, state)
                        .map(|(field, next)| (name_of(program, field), next))
                        .collect(),
                };
                LiveParameter {
                    name: names
                        .get(&(id, Some(Slot(index as u16))))
                        .map_or(format!("argument {}", index + 1), |name| name.to_string()),
                    live: if dfa.0.is_empty() {
                        "nothing".into()
                    } else {
                        in_words(program, &dfa, &[0])
                    },
                    automaton: (0..dfa.0.len()).map(state).collect(),
                }
            };
            let (name, parameters) = (
                function.name.as_deref().unwrap_or("<fun>").into(),
                (0..function.arity).map(parameter).collect(),
            );
            LiveParameters {
                name,
                line: program.sources.line(function.span),
                parameters,
            }
        };
        own.map(describe).collect()
    }
}
