//! Variables as a tree that is read a page at a time, and changing one in a new timeline.

use super::wire::because;
use super::{Adapter, Answer, checked, motion, stack};
use crate::debugger::{Binding, Body, Command, Handle};
use crate::engine::Word;
use dapts::{
    OutputEventCategory, SetVariableArguments, SetVariableResponse, Variable, VariablesArguments,
    VariablesArgumentsFilter, VariablesResponse,
};

/// The parts in a page where the client has not said. The rest are under a last row.
const PAGE: usize = 100;
const LARGEST_PAGE: usize = 2_000;
/// No value has so many parts, and twice as many can still be counted.
const MOST_PARTS: u64 = 1 << 40;

#[derive(Clone)]
enum Contents {
    Locals {
        is_innermost: bool,
    },
    /// A value of the run's.
    Cell(Word),
    /// A part of the value of some code, by the index of each part on the way.
    Computed(String, Vec<usize>),
}

/// What a `variablesReference` stands for.
#[derive(Clone)]
pub struct Container {
    frame: Option<u64>,
    contents: Contents,
    expression: Option<String>,
    /// The parts before this are under earlier rows.
    first: usize,
    is_array: bool,
    /// The names of the parts that the client has had, with an expression for each.
    shown: Vec<(String, Option<String>)>,
}

impl Container {
    fn new(frame: Option<u64>, contents: Contents) -> Container {
        Container {
            frame,
            contents,
            expression: None,
            first: 0,
            is_array: false,
            shown: Vec::new(),
        }
    }

    pub fn locals(frame: u64, is_innermost: bool) -> Container {
        Container::new(Some(frame), Contents::Locals { is_innermost })
    }

    pub fn hand_out(self, adapter: &mut Adapter) -> u32 {
        adapter.handles.containers.push(self);
        adapter.handles.containers.len() as u32
    }
}

fn container(adapter: &mut Adapter, reference: u32) -> Answer<&mut Container> {
    let found = reference
        .checked_sub(1)
        .and_then(|index| adapter.handles.containers.get_mut(index as usize));
    found.ok_or_else(|| {
        because(format!(
            "there are no variables numbered {reference} at this stop"
        ))
    })
}

fn row(name: String, value: String, variables_reference: u32) -> Variable {
    Variable {
        name,
        value,
        variables_reference,
        ty: None,
        evaluate_name: None,
        indexed_variables: None,
        named_variables: None,
        presentation_hint: None,
        memory_reference: None,
        declaration_location_reference: None,
        value_location_reference: None,
    }
}

fn variable(
    adapter: &mut Adapter,
    frame: Option<u64>,
    binding: Binding,
    contents: Option<Contents>,
) -> Variable {
    let opened = contents
        .filter(|_| binding.opens)
        .map(|contents| Container {
            expression: binding.expression.clone(),
            is_array: binding.length.is_some(),
            ..Container::new(frame, contents)
        });
    let reference = opened.map_or(0, |container| container.hand_out(adapter));
    Variable {
        ty: binding.ty,
        evaluate_name: binding.expression,
        indexed_variables: binding
            .length
            .filter(|_| reference > 0)
            .map(|length| length.min(i32::MAX as usize) as u32),
        ..row(binding.name, binding.value.to_string(), reference)
    }
}

/// The value of some code in the frame that is being looked at, and what the code printed.
pub fn of_code(
    adapter: &mut Adapter,
    frame: Option<u64>,
    code: &str,
) -> Answer<(Variable, String)> {
    let reply = adapter.ask(Command::Evaluate(code.to_owned()))?;
    match reply.body {
        Body::Locals { mut locals } if !locals.is_empty() => {
            let contents = Contents::Computed(code.to_owned(), Vec::new());
            Ok((
                variable(adapter, frame, locals.remove(0), Some(contents)),
                reply.printed,
            ))
        }
        _ => Err(because("that has no value")),
    }
}

/// A part has no type of its own on record, so its expression is asked about. Elements all have the first one's.
fn add_types(adapter: &mut Adapter, parts: &mut [Binding]) {
    const MOST_ASKED: usize = 40;
    let are_elements = parts.len() > MOST_ASKED;
    let mut last = None;
    for (index, part) in parts.iter_mut().enumerate() {
        if index == 0 || !are_elements {
            let asked = part
                .expression
                .clone()
                .and_then(|code| adapter.ask(Command::Whatis(code)).ok());
            last = asked.and_then(|reply| {
                if let Body::Type { ty } = reply.body {
                    Some(ty)
                } else {
                    None
                }
            });
        }
        if index == 0 || !are_elements || part.name.parse::<usize>().is_ok() {
            part.ty = last.clone();
        }
    }
}

pub fn variables(
    adapter: &mut Adapter,
    arguments: VariablesArguments,
) -> Answer<VariablesResponse> {
    let own = container(adapter, arguments.variables_reference)?.clone();
    let wanted = if own.is_array {
        VariablesArgumentsFilter::Indexed
    } else {
        VariablesArgumentsFilter::Named
    };
    let is_paged = arguments.count.is_some_and(|count| count > 0);
    if arguments
        .filter
        .is_some_and(|filter| filter != wanted && (own.is_array || !is_paged))
    {
        return Ok(VariablesResponse {
            variables: Vec::new(),
        });
    }
    stack::select(adapter, own.frame)?;
    let start = own.first + arguments.start.unwrap_or(0).min(MOST_PARTS) as usize;
    let count = arguments
        .count
        .filter(|_| is_paged)
        .map_or(PAGE, |count| count.min(LARGEST_PAGE as u64) as usize);
    let (expression, range) = (own.expression.clone(), start..start + count);
    let reply = match own.contents.clone() {
        Contents::Locals { .. } => adapter.ask(Command::Locals)?,
        Contents::Cell(word) => adapter.ask(Command::Parts(Handle(word), expression, range))?,
        Contents::Computed(code, path) => {
            adapter.ask(Command::PartsOf(code, path, expression, range))?
        }
    };
    let Body::Locals { mut locals } = reply.body else {
        return Ok(VariablesResponse {
            variables: Vec::new(),
        });
    };
    let mut variables = Vec::new();
    if let Contents::Locals { is_innermost } = own.contents {
        let returned = if is_innermost && start == 0 {
            adapter.handles.returned.clone()
        } else {
            None
        };
        variables.extend(returned.map(|value| row("(returned)".to_owned(), value, 0)));
        locals.drain(..start.min(locals.len()));
        locals.truncate(if is_paged { count } else { usize::MAX });
    } else {
        add_types(adapter, &mut locals);
    }
    let names = locals
        .iter()
        .map(|binding| (binding.name.clone(), binding.expression.clone()));
    container(adapter, arguments.variables_reference)?
        .shown
        .extend(names);
    for (index, binding) in (start..).zip(locals) {
        let contents = match &own.contents {
            Contents::Computed(code, path) => Some(Contents::Computed(
                code.clone(),
                [path, &[index][..]].concat(),
            )),
            _ => binding.word.map(Contents::Cell),
        };
        variables.push(variable(adapter, own.frame, binding, contents));
    }
    if reply.more && !is_paged {
        let rest = Container {
            first: start + count,
            is_array: false,
            shown: Vec::new(),
            ..own
        };
        variables.push(row(
            "…".to_owned(),
            format!("from {} on", start + count),
            rest.hand_out(adapter),
        ));
    }
    Ok(VariablesResponse { variables })
}

/// Code for a variable or a part that the client has been shown, and its frame.
pub fn expression_of(
    adapter: &mut Adapter,
    reference: u32,
    name: &str,
) -> Answer<(Option<u64>, String)> {
    if container(adapter, reference)?.shown.is_empty() {
        let all = VariablesArguments {
            variables_reference: reference,
            start: None,
            count: None,
            filter: None,
            format: None,
        };
        variables(adapter, all)?;
    }
    let own = container(adapter, reference)?;
    match own.shown.iter().rfind(|(shown, _)| shown == name) {
        Some((_, Some(expression))) => Ok((own.frame, expression.clone())),
        Some(_) => Err(because(format!("no expression gives `{name}` by itself"))),
        None => Err(because(format!("there is no `{name}` here"))),
    }
}

pub fn set_variable(
    adapter: &mut Adapter,
    arguments: SetVariableArguments,
) -> Answer<SetVariableResponse> {
    let (frame, target) = expression_of(adapter, arguments.variables_reference, &arguments.name)?;
    stack::select_own(adapter, frame)?;
    let (shown, _) = of_code(adapter, frame, &arguments.value)?;
    let reply =
        checked(adapter.perform(Command::Whatif(target.clone(), arguments.value.clone()))?)?;
    let news = format!(
        "What if {target} = {}? The run itself is unchanged: {}",
        arguments.value,
        reply.notes.join("; ")
    );
    adapter
        .link
        .outbox
        .say(OutputEventCategory::Important, &news);
    motion::announce(adapter);
    Ok(SetVariableResponse {
        value: shown.value,
        ty: shown.ty,
        ..SetVariableResponse::default()
    })
}
