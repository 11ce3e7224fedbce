//! Functions whose code is not generated until it is first needed. Most of a library's never is.
//!
//! When that happens must not change a tock. The one thing that could is the order in which constants get registers,
//! since a register that no slot can name takes an instruction to load. So they get theirs before anything runs.

use super::calls::known_callee;
use super::function;
use super::patterns::sample;
use crate::engine::Word;
use crate::ocaml::lower::term::{Body, Case, Form, Pattern, Statement, Term};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{FunctionId, Program};
use crate::ocaml::value::{Constant, character};
use crate::source::with_stack;
use rustc_hash::FxHashMap;

/// Where a function's code and sites start.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Placement {
    function: FunctionId,
    instruction: usize,
    site: usize,
}

#[derive(Default)]
pub struct Deferred {
    /// The functions that have been generated, in order.
    pub placements: Vec<Placement>,
    bodies: FxHashMap<FunctionId, Body>,
    /// The sites before this one have been pointed at their code.
    linked: usize,
}

impl Deferred {
    pub fn add(&mut self, program: &mut Program, body: Body) {
        reserve(program, &body.term);
        self.bodies.insert(body.function, body);
    }

    pub fn forget_sites_from(&mut self, site: usize) {
        self.linked = self.linked.min(site);
    }

    /// Generates a function, if that is still to do, and all that it is known to call.
    pub fn generate(&mut self, program: &mut Program, id: FunctionId) {
        self.generate_alone(program, id);
        self.link(program);
    }

    /// Generates functions where another process has. What that process had between them, for its queries, is left
    /// unused. `None` if a place is taken already.
    pub fn generate_as_placed(
        &mut self,
        program: &mut Program,
        placements: &[Placement],
    ) -> Option<()> {
        /// No session's queries leave this many instructions or sites in one place.
        const LONGEST_GAP: usize = 1 << 20;
        for &Placement {
            function,
            instruction,
            site,
        } in placements
        {
            if self.bodies.contains_key(&function) {
                let gaps = [
                    instruction.checked_sub(program.code.len())?,
                    site.checked_sub(program.sites.len())?,
                ];
                gaps.iter().all(|&gap| gap < LONGEST_GAP).then_some(())?;
                program.pad(instruction, site);
                self.generate_alone(program, function);
            }
        }
        self.link(program);
        Some(())
    }

    fn generate_alone(&mut self, program: &mut Program, id: FunctionId) {
        let Some(body) = self.bodies.remove(&id) else {
            return;
        };
        self.placements.push(Placement {
            function: id,
            instruction: program.code.len(),
            site: program.sites.len(),
        });
        let registers = program.registers_used();
        let Err(problem) = function(program, &body) else {
            debug_assert_eq!(
                program.registers_used(),
                registers,
                "a deferred function had a constant with no register"
            );
            return;
        };
        // The run is under way, so the problem becomes a stop for whoever calls the function.
        let what = program.add_string(
            format!("room for a function of this library ({})", problem.message).as_bytes(),
        );
        let term = Term::primitive(
            Primitive::Lacking,
            [Term::constant(what, problem.span)],
            problem.span,
        );
        program.functions[id].captures.clear();
        function(
            program,
            &Body {
                parameters: Vec::new(),
                term,
                ..body
            },
        )
        .expect("one constant takes no slots");
    }

    /// Points the calls of known functions at their code, which is generated if need be.
    pub fn link(&mut self, program: &mut Program) {
        while let Some(site) = program.sites.get(self.linked) {
            let index = self.linked;
            self.linked += 1;
            if let Some(callee) = site.known {
                self.generate_alone(program, callee);
                program.sites[index].entry = program.functions[callee].entry;
            }
        }
    }
}

fn reserve_all<'t>(program: &mut Program, terms: impl IntoIterator<Item = &'t Term>) {
    for term in terms {
        with_stack(|| reserve(program, term));
    }
}

fn reserve_words(program: &mut Program, words: impl IntoIterator<Item = Word>) {
    for word in words {
        program.constant_register(word);
    }
}

/// Gives a register to each constant that a term's code will name.
fn reserve(program: &mut Program, term: &Term) {
    match &*term.form {
        Form::Constant(word) => reserve_words(program, [*word]),
        Form::Global(register) => drop(program.read_by_deferred_code.insert(*register)),
        Form::Local(_) => {}
        Form::Closure(id) if program.functions[*id].has_closure => {}
        Form::Closure(id) => reserve_words(program, [Constant::Function(*id).word()]),
        Form::Make(_, parts) | Form::Primitive(_, parts) => reserve_all(program, parts),
        Form::List(heads, tail) => reserve_all(program, heads.iter().chain([tail])),
        Form::Field(inner, _) | Form::Member(inner, _) | Form::Entry(inner) => {
            reserve_all(program, [inner])
        }
        Form::SetField(first, _, second) | Form::While(first, second) => {
            reserve_all(program, [first, second])
        }
        Form::With(base, _, fields) => {
            reserve_all(program, fields.iter().map(|(_, value)| value).chain([base]))
        }
        Form::Call {
            callee,
            arguments,
            labels,
            ..
        } => {
            let is_named_directly = match *callee.form {
                Form::Constant(word) if let Some(Constant::Function(id)) = Constant::of(word) => {
                    known_callee(program, id, arguments, labels)
                }
                _ => false,
            };
            reserve_all(
                program,
                arguments
                    .iter()
                    .chain([callee].into_iter().filter(|_| !is_named_directly)),
            );
        }
        Form::Block(statements, last) => {
            for statement in statements {
                reserve_statement(program, statement);
            }
            reserve_all(program, [last]);
        }
        Form::If(test, then, otherwise) => {
            reserve_all(program, [test, then].into_iter().chain(otherwise))
        }
        Form::For { from, to, body, .. } => reserve_all(program, [from, to, body]),
        Form::Match(cases) => {
            reserve_all(program, [&cases.subject]);
            let first = cases.cases.iter().flatten().next();
            reserve_words(
                program,
                first
                    .and_then(|case| sample(&case.pattern))
                    .into_iter()
                    .chain([cases.failure]),
            );
            for Case {
                pattern,
                guard,
                body,
                ..
            } in cases.cases.iter().flatten().chain(&cases.handlers)
            {
                reserve_pattern(program, pattern);
                reserve_all(program, guard.iter().chain([body]));
            }
        }
    }
}

fn reserve_statement(program: &mut Program, statement: &Statement) {
    match statement {
        Statement::Do(term) | Statement::Define(_, term) => reserve_all(program, [term]),
        Statement::Bind {
            pattern,
            value,
            failure,
            ..
        } => {
            reserve_words(program, sample(pattern).into_iter().chain([*failure]));
            reserve_pattern(program, pattern);
            reserve_all(program, [value]);
        }
        Statement::Recursive(bindings) => {
            reserve_all(program, bindings.iter().map(|(_, value)| value))
        }
        Statement::Step(..) | Statement::Scope(_) | Statement::Item { .. } => {}
    }
}

fn reserve_pattern(program: &mut Program, pattern: &Pattern) {
    let indices = |count: usize| (0..=count as i64).map(Word::int);
    let inner: Vec<&Pattern> = match pattern {
        Pattern::Any | Pattern::Constant(_) => Vec::new(),
        Pattern::Same(word) | Pattern::Equal(word) => return reserve_words(program, [*word]),
        Pattern::Range(first, last) => {
            return reserve_words(program, [character(*first), character(*last)]);
        }
        Pattern::Identical(term) => return reserve_all(program, [term]),
        Pattern::Bind(_, inner) => vec![inner],
        Pattern::Unpack(_, parts) | Pattern::Or(parts, _) => parts.iter().collect(),
        Pattern::List(heads, tail) => heads.iter().chain([&**tail]).collect(),
        Pattern::Fields(fields) => fields.iter().map(|(_, inner)| inner).collect(),
        Pattern::Array(parts) => {
            reserve_words(program, indices(parts.len()));
            parts.iter().collect()
        }
        Pattern::Extension(slot, parts) => {
            reserve_all(program, [slot]);
            reserve_words(program, indices(parts.len()));
            parts.iter().collect()
        }
        Pattern::Lazy(force, inner) => {
            reserve_words(program, [*force]);
            vec![inner]
        }
    };
    for each in inner {
        with_stack(|| reserve_pattern(program, each));
    }
}
