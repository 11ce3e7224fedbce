//! Hovers, watches and the debug console, which takes every command of the REPL's.

use super::wire::because;
use super::{Adapter, Answer, breakpoints, checked, motion, stack, variables};
use crate::debugger::{Body, Command, Reply, Switch, parse};
use dapts::{
    CompletionItem, CompletionsArguments, CompletionsResponse, EvaluateArguments,
    EvaluateArgumentsContext, EvaluateResponse, Variable,
};

/// The width that replies are wrapped to.
const COLUMNS: usize = 100;
const MOST_COMPLETIONS: usize = 500;

fn response(variable: Variable, printed: String) -> EvaluateResponse {
    EvaluateResponse {
        result: printed + &variable.value,
        ty: variable.ty,
        variables_reference: variable.variables_reference,
        indexed_variables: variable.indexed_variables,
        ..EvaluateResponse::default()
    }
}

/// The expression of a line that has only been evaluated.
fn evaluated<'l>(line: &'l str, command: &'l Command, reply: &Reply) -> Option<&'l str> {
    let Body::Value {
        value: Some(value),
        defined,
        ..
    } = &reply.body
    else {
        return None;
    };
    let code = match command {
        Command::Print(code) => code,
        Command::Code(_) => line.trim_end().trim_end_matches(";;"),
        _ => return None,
    };
    (defined.is_empty() && !value.parts.is_empty()).then_some(code)
}

fn execute(adapter: &mut Adapter, line: &str, frame: Option<u64>) -> Answer<EvaluateResponse> {
    let command = parse(line).map_err(|error| because(super::explained(&error)))?;
    // The frames of a thread that waits can be read, but no move or question starts from them.
    let only_looks = matches!(
        command,
        Command::Code(_) | Command::Print(_) | Command::Whatis(_) | Command::Locals
    );
    if only_looks || stack::select_own(adapter, frame).is_err() {
        stack::select(adapter, frame.filter(|_| only_looks))?;
    }
    let before = adapter.perform(Command::Status)?;
    let reply = adapter.with_debugger(|debugger, watcher| debugger.execute(line, watcher))?;
    let has_loaded = reply.ok
        && matches!(
            command,
            Command::Load(_) | Command::Reload | Command::ReloadWithSameInput
        );
    let has_moved =
        has_loaded || (reply.tock(), reply.timeline) != (before.tock(), before.timeline);
    breakpoints::notice_deletions(adapter);
    match reply.switch() {
        Some(Switch::Quit) => motion::end_session(adapter),
        Some(_) => return Err(because("the terminal UI needs a terminal")),
        None if has_moved => motion::announce(adapter),
        None => {}
    }
    let reply = checked(reply)?;
    let lines = reply
        .page(COLUMNS, 0)
        .lines
        .into_iter()
        .map(|(_, line)| line);
    let result = lines.collect::<Vec<_>>().join("\n");
    if let Some(code) = evaluated(line, &command, &reply)
        && !has_moved
        && let Ok((variable, _)) = variables::of_code(adapter, frame, code)
    {
        return Ok(EvaluateResponse {
            result,
            ..response(variable, String::new())
        });
    }
    Ok(EvaluateResponse {
        result,
        ..EvaluateResponse::default()
    })
}

/// Without a context, a line is for the console only if it reads as a command, and is not also a name in scope.
fn is_for_console(adapter: &mut Adapter, arguments: &EvaluateArguments) -> bool {
    let line = &arguments.expression;
    let is_command = !matches!(parse(line), Ok(Command::Code(_)));
    arguments.context.is_some()
        || is_command
            && (stack::select(adapter, arguments.frame_id)
                .and_then(|()| adapter.ask(Command::Whatis(line.clone()))))
            .is_err()
}

pub fn evaluate(adapter: &mut Adapter, arguments: EvaluateArguments) -> Answer<EvaluateResponse> {
    // Helix names no context for what is typed.
    if matches!(
        arguments.context,
        None | Some(EvaluateArgumentsContext::Repl)
    ) && is_for_console(adapter, &arguments)
    {
        return execute(adapter, &arguments.expression, arguments.frame_id);
    }
    stack::select(adapter, arguments.frame_id)?;
    let (variable, printed) =
        variables::of_code(adapter, arguments.frame_id, &arguments.expression)?;
    Ok(response(variable, printed))
}

pub fn completions(
    adapter: &mut Adapter,
    arguments: CompletionsArguments,
) -> Answer<CompletionsResponse> {
    stack::select(adapter, arguments.frame_id)?;
    let index = arguments
        .line
        .map_or(0, |line| adapter.client.own_line(line).saturating_sub(1));
    let line = arguments
        .text
        .lines()
        .nth(index as usize)
        .unwrap_or_default();
    let typed = adapter.client.before_column(line, arguments.column);
    let (start, words) = adapter.with_debugger(|debugger, _| debugger.complete(typed))?;
    let item = |label| CompletionItem {
        label,
        start: Some(adapter.client.completion_start(&typed[..start]).into()),
        length: Some(super::client::utf16_length(&typed[start..]).into()),
        text: None,
        detail: None,
        sort_text: None,
        ty: None,
        selection_start: None,
        selection_length: None,
    };
    Ok(CompletionsResponse {
        targets: words.into_iter().take(MOST_COMPLETIONS).map(item).collect(),
    })
}
