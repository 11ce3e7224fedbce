//! Finding the instructions that a line, a function or a variable stands for.

use super::grammars;
use crate::language::{Events, Point, Target, VariableId};
use crate::ocaml::compiler::Compiler;
use crate::ocaml::lower::Known;
use crate::ocaml::program::{Detail, Function, FunctionId, Op, Pc, Program, Slot};
use crate::source::{File, FileId, Origin, Span};
use std::collections::BTreeMap;

/// The functions that may have code which the user looks at. A generated one may have their actions in it.
fn user_functions(program: &Program) -> impl Iterator<Item = &Function> {
    program.functions.iter().filter(|function| {
        !function.in_query && (function.origin.is_users() || program.is_shown(function.span))
    })
}

/// The functions that the user wrote, or has asked to step into.
fn written_functions(program: &Program) -> impl Iterator<Item = &Function> {
    user_functions(program)
        .filter(|function| program.sources.origin(function.span) != Origin::Generated)
}

/// The functions of the modules that functors made, each with the name that its module gives it.
fn instances(compiler: &Compiler) -> impl Iterator<Item = (String, &Function)> {
    let program = &compiler.program;
    compiler
        .layout
        .applications
        .iter()
        .flat_map(move |application| {
            let members = if let Known::Module(members) = &application.location.known {
                &members.in_order[..]
            } else {
                &[]
            };
            members.iter().filter_map(move |(name, known)| {
                let Known::Function(id) = known else {
                    return None;
                };
                let function = Some(&program.functions[*id])
                    .filter(|function| program.is_shown(function.span))?;
                Some((
                    format!("{}.{}", application.name, program.names.text(*name)),
                    function,
                ))
            })
        })
}

fn grammar_files(program: &Program) -> impl Iterator<Item = (FileId, &File)> {
    program
        .sources
        .files()
        .filter(|(_, file)| grammars::is_grammar(file))
}

pub fn function_names(compiler: &Compiler) -> Vec<String> {
    let written = written_functions(&compiler.program)
        .filter_map(|function| Some(function.name.as_deref()?.to_owned()));
    let rules = grammar_files(&compiler.program).flat_map(|(_, file)| grammars::rules(file));
    written
        .chain(instances(compiler).map(|(name, _)| name))
        .chain(rules)
        .collect()
}

/// Whether a function's full name is `name`, with or without the modules around it.
pub fn has_name(full: &str, name: &str) -> bool {
    full.strip_suffix(name)
        .is_some_and(|modules| modules.is_empty() || modules.ends_with('.'))
}

/// The functions that are written with a name. One whose whole path is given beats those that only end so.
fn written_as<'c>(compiler: &'c Compiler, name: &str) -> Vec<&'c Function> {
    let named = |test: &dyn Fn(&str) -> bool| {
        written_functions(&compiler.program)
            .filter(|function| function.name.as_deref().is_some_and(test))
            .collect::<Vec<_>>()
    };
    // The main file's functions are shown without its module.
    let main = compiler.project.qualifier(compiler.project.entry());
    let in_main = |own: &str| name.contains('.') && has_name(&format!("{main}{own}"), name);
    let tests: [&dyn Fn(&str) -> bool; 3] = [
        &|own| own == name && name.contains('.'),
        &|own| has_name(own, name),
        &in_main,
    ];
    tests
        .into_iter()
        .map(named)
        .find(|found| !found.is_empty())
        .unwrap_or_else(|| written_inside(compiler, name))
}

/// The functions that `outer.inner` means, where `inner` is local to the function `outer`.
fn written_inside<'c>(compiler: &'c Compiler, name: &str) -> Vec<&'c Function> {
    let Some((outer, inner)) = name.rsplit_once('.') else {
        return Vec::new();
    };
    let outers = written_as(compiler, outer);
    let is_inside = |span: Span| {
        let mut around = outers.iter().map(|outer| outer.span);
        around.any(|outer| {
            outer.file == span.file && outer.start < span.start && span.end <= outer.end
        })
    };
    let mut found = written_as(compiler, inner);
    found.retain(|function| is_inside(function.span));
    found
}

/// Whether a name is that of one functor application's function, whose code those of the others share.
pub fn is_instance_name(compiler: &Compiler, name: &str) -> bool {
    name.contains('.')
        && instances(compiler).any(|(own, _)| has_name(&own, name))
        && written_as(compiler, name).is_empty()
}

fn of_function(compiler: &Compiler, name: &str) -> Vec<Point> {
    let program = &compiler.program;
    let mut functions = written_as(compiler, name);
    if functions.is_empty() {
        functions.extend(
            instances(compiler)
                .filter(|(own, _)| has_name(own, name))
                .map(|(_, function)| function),
        );
    }
    let mut points: Vec<Point> = functions
        .into_iter()
        .flat_map(|function| entries(program, function))
        .collect();
    for (id, file) in grammar_files(program) {
        let module = compiler
            .project
            .unit_of(id)
            .map_or(String::new(), |unit| compiler.project.qualifier(unit));
        let Some(rule) =
            grammars::rules(file).find(|rule| has_name(&format!("{module}{rule}"), name))
        else {
            continue;
        };
        let is_in_action = |pc: Pc| {
            let span = program.details[pc].span;
            program.code[pc].events().intersects(Events::STEP)
                && span.file == id
                && grammars::rule_at(file, span.start).as_ref() == Some(&rule)
        };
        let generated = user_functions(program).filter(|function| {
            program.sources.origin(function.span) == Origin::Generated && !function.is_top_level
        });
        points.extend(generated.flat_map(|function| first_steps(program, function, is_in_action)));
    }
    points.sort();
    points.dedup();
    points
}

/// Where a function keeps a variable that it binds or captures.
pub fn slot_of(program: &Program, function_id: FunctionId, id: VariableId) -> Option<Slot> {
    let (function, variable) = (&program.functions[function_id], program.variable(id));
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
        .get(program.variable(variable).owner.index());
    let pcs = owner.into_iter().flat_map(Function::pcs);
    pcs.filter(|&pc| test(program.code[pc].events(), &program.details[pc]))
        .collect()
}

fn entries(program: &Program, function: &Function) -> impl Iterator<Item = Point> {
    function
        .pcs()
        .filter(|&pc| program.code[pc].events().intersects(Events::ENTRY))
}

pub fn of_target(compiler: &Compiler, target: &Target<'_>) -> Vec<Point> {
    match *target {
        Target::Line(file, line) => {
            let functions: Vec<_> = user_functions(&compiler.program).collect();
            of_line(&compiler.program, &functions, file, line)
        }
        Target::Column(file, line, offset) => of_column(&compiler.program, file, line, offset),
        Target::Steps(file, line) => steps_on(&compiler.program, file, line).collect(),
        Target::Function(name) => of_function(compiler, name),
        Target::FunctionAt(file, line) => of_function_at(&compiler.program, file, line),
    }
}

fn of_function_at(program: &Program, id: FileId, line: u32) -> Vec<Point> {
    let file = program.sources.file(id);
    let is_around = |function: &&Function| {
        let span = function.span;
        span.file == id
            && !function.is_top_level
            && function.continues.is_none()
            && (file.line_of(span.start)..=file.line_of(span.end.max(span.start + 1) - 1))
                .contains(&line)
    };
    let around: Vec<&Function> = written_functions(program).filter(is_around).collect();
    // Of those that start on the line the outermost is meant, and of the others the innermost that has a name.
    let chosen =
        around
            .iter()
            .max_by_key(|function| match file.line_of(function.span.start) == line {
                true => (2, u32::MAX - function.span.start),
                false => (u8::from(function.name.is_some()), function.span.start),
            });
    let copies = around
        .iter()
        .filter(|function| Some(function.span) == chosen.map(|chosen| chosen.span));
    copies
        .flat_map(|function| entries(program, function))
        .collect()
}

pub fn repeated_code(program: &Program, point: Point) -> Option<std::ops::Range<Point>> {
    let function = program.function_at(point);
    let innermost_loop = Pc::each(point..function.end).find_map(|pc| match program.code[pc].op {
        Op::Jump { target } | Op::Loop { target, .. } if target <= point => Some(target..pc + 1),
        _ => None,
    });
    innermost_loop.or((!function.is_top_level).then_some(function.entry..function.end))
}

fn is_step(program: &Program, pc: Pc) -> bool {
    program.code[pc]
        .events()
        .intersects(Events::STEP | Events::LIBRARY_STEP)
}

fn steps_on(program: &Program, file: FileId, line: u32) -> impl Iterator<Item = Point> {
    let is_on_line = move |span: Span| span.file == file && program.sources.line(span) == line;
    let pcs = user_functions(program).flat_map(Function::pcs);
    pcs.filter(move |&pc| is_step(program, pc) && is_on_line(program.details[pc].span))
}

/// The steps that start at a byte, or else nearest after it, or else nearest before.
fn of_column(program: &Program, file: FileId, line: u32, offset: u32) -> Vec<Point> {
    let start = |&point: &Point| program.details[point].span.start;
    let mut steps: Vec<Point> = steps_on(program, file, line).collect();
    let nearest = steps
        .iter()
        .map(start)
        .min_by_key(|&start| (start < offset, start.abs_diff(offset)));
    steps.retain(|point| Some(start(point)) == nearest);
    first_among(program, &steps)
}

pub fn first_among(program: &Program, points: &[Point]) -> Vec<Point> {
    let mut functions: Vec<FunctionId> = points
        .iter()
        .map(|&point| program.details[point].function)
        .collect();
    functions.sort_unstable();
    functions.dedup();
    let first =
        |id: FunctionId| first_steps(program, &program.functions[id], |pc| points.contains(&pc));
    functions.into_iter().flat_map(first).collect()
}

pub fn of_each_line(program: &Program, file: FileId) -> Vec<(u32, Vec<Point>)> {
    let mut functions_by_line = BTreeMap::<u32, Vec<&Function>>::new();
    for function in user_functions(program) {
        let steps = function.pcs().filter(|&pc| is_step(program, pc));
        let spans = steps
            .map(|pc| program.details[pc].span)
            .chain([function.span]);
        for span in spans.filter(|span| span.file == file) {
            let functions = functions_by_line
                .entry(program.sources.line(span))
                .or_default();
            if !functions
                .last()
                .is_some_and(|&last| std::ptr::eq(last, function))
            {
                functions.push(function);
            }
        }
    }
    let lines = functions_by_line.into_iter();
    let lines = lines.map(|(line, functions)| (line, of_line(program, &functions, file, line)));
    lines.filter(|(_, points)| !points.is_empty()).collect()
}

fn of_line(program: &Program, functions: &[&Function], file: FileId, line: u32) -> Vec<Point> {
    let range = program.sources.file(file).line_range(line);
    let on_line = |span: Span| {
        span.file == file && (range.start..=range.end).contains(&(span.start as usize))
    };
    let steps = |definitions: bool| {
        let is_step = |pc: Pc| {
            let detail = &program.details[pc];
            program.code[pc]
                .events()
                .intersects(Events::STEP | Events::LIBRARY_STEP)
                && on_line(detail.span)
                && detail.defines_function == definitions
        };
        functions
            .iter()
            .flat_map(|function| first_steps(program, function, is_step))
            .collect::<Vec<_>>()
    };
    // On the line that only names a function and its parameters, what is meant is each call.
    let calls = || {
        let headed = functions
            .iter()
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
fn first_steps(program: &Program, function: &Function, is_step: impl Fn(Pc) -> bool) -> Vec<Point> {
    let code = function.entry..function.end;
    if !function.pcs().any(&is_step) {
        return Vec::new();
    }
    let rounds = function.pcs().filter_map(|pc| match program.code[pc].op {
        Op::Jump { target } | Op::Loop { target, .. } if target <= pc => Some(target),
        _ => None,
    });
    let mut pending: Vec<Pc> = rounds.chain([function.entry]).collect();
    let (mut seen, mut found) = (vec![false; function.pcs().count()], Vec::new());
    while let Some(pc) = pending.pop() {
        if !code.contains(&pc) || std::mem::replace(&mut seen[(pc - function.entry) as usize], true)
        {
            continue;
        }
        match is_step(pc) {
            true => found.push(pc),
            false => program.successors(program.code[pc].op, pc, |next| pending.push(next)),
        }
    }
    found.sort();
    found
}
