//! Finding the instructions that a line, a function or a variable stands for.

use crate::language::{Events, Point, Target, VariableId};
use crate::ocaml::program::{Detail, Function, Op, Program, Slot};
use crate::source::{FileId, Span};

pub fn user_functions(program: &Program) -> impl Iterator<Item = &Function> {
    program
        .functions
        .iter()
        .filter(|function| !function.in_library && !function.in_query)
}

/// Where a function keeps a variable that it binds or captures.
pub fn slot_of(program: &Program, function_id: u32, id: VariableId) -> Option<Slot> {
    let (function, variable) = (
        &program.functions[function_id as usize],
        program.variable(id),
    );
    if variable.owner == function_id {
        return variable.slot;
    }
    let captured = function
        .captures
        .iter()
        .position(|&each| each == id)
        .map(|index| index + 1);
    (function.own == Some(id))
        .then_some(0)
        .or(captured)
        .map(|offset| function.closure_slot().plus(offset))
}

/// The points that pass `test` in the function that binds a variable.
pub fn in_owner(
    program: &Program,
    variable: VariableId,
    test: impl Fn(Events, &Detail) -> bool,
) -> Vec<Point> {
    let owner = program
        .functions
        .get(program.variable(variable).owner as usize);
    let pcs = owner
        .into_iter()
        .flat_map(|function| function.entry..function.end);
    pcs.filter(|&pc| {
        test(
            program.code[pc as usize].events,
            &program.details[pc as usize],
        )
    })
    .map(Point)
    .collect()
}

fn entries(program: &Program, function: &Function) -> impl Iterator<Item = Point> {
    (function.entry..function.end)
        .filter(|&pc| program.code[pc as usize].events.meets(Events::ENTRY))
        .map(Point)
}

pub fn of_target(program: &Program, target: &Target<'_>) -> Vec<Point> {
    match *target {
        Target::Line(file, line) => of_line(program, file, line),
        Target::Function(name) => {
            let suffix = format!(".{name}");
            let named = |function: &&Function| {
                function
                    .name
                    .as_deref()
                    .is_some_and(|own| own == name || own.ends_with(&suffix))
            };
            user_functions(program)
                .filter(named)
                .flat_map(|function| entries(program, function))
                .collect()
        }
    }
}

fn of_line(program: &Program, file: FileId, line: u32) -> Vec<Point> {
    let range = program.sources.file(file).line_range(line);
    let on_line = |span: Span| {
        span.file == file && (range.start..=range.end).contains(&(span.start as usize))
    };
    let steps = |definitions: bool| {
        let is_step = |pc: u32| {
            let detail = &program.details[pc as usize];
            program.code[pc as usize].events.meets(Events::STEP)
                && on_line(detail.span)
                && detail.defines_function == definitions
        };
        user_functions(program)
            .flat_map(|function| first_steps(program, function, is_step))
            .collect::<Vec<_>>()
    };
    // On the line that only names a function and its parameters, what is meant is each call.
    let calls = || {
        let headed = user_functions(program)
            .filter(|function| !function.is_top_level && on_line(function.span));
        headed
            .flat_map(|function| entries(program, function))
            .collect()
    };
    let choices: [&dyn Fn() -> Vec<Point>; 3] = [&|| steps(false), &calls, &|| steps(true)];
    choices
        .into_iter()
        .map(|choice| choice())
        .find(|points| !points.is_empty())
        .unwrap_or_default()
}

/// The steps that a call, or a round of a loop, can reach without passing another.
fn first_steps(
    program: &Program,
    function: &Function,
    is_step: impl Fn(u32) -> bool,
) -> Vec<Point> {
    let pcs = function.entry..function.end;
    if !pcs.clone().any(&is_step) {
        return Vec::new();
    }
    let rounds = pcs
        .clone()
        .filter_map(|pc| match program.code[pc as usize].op {
            Op::Jump { target } | Op::Loop { target, .. } if target <= pc => Some(target),
            _ => None,
        });
    let mut pending: Vec<u32> = rounds.chain([function.entry]).collect();
    let (mut seen, mut found) = (vec![false; pcs.len()], Vec::new());
    while let Some(pc) = pending.pop() {
        if !pcs.contains(&pc) || std::mem::replace(&mut seen[(pc - function.entry) as usize], true)
        {
            continue;
        }
        match is_step(pc) {
            true => found.push(Point(pc)),
            false => {
                program.successors(program.code[pc as usize].op, pc, |next| pending.push(next))
            }
        }
    }
    found.sort();
    found
}
