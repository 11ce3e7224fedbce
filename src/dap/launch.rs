//! The start of a session: what the adapter can do, and opening a program.

use super::client::{Client, path_of};
use super::watcher::Watcher;
use super::wire::{Refusal, because};
use super::{Adapter, Answer, Phase, breakpoints, explained, motion};
use crate::debugger::{Debugger, PageSize, Program};
use crate::engine::Bytes;
use crate::source::Diagnostic;
use dapts::{
    Capabilities, ExceptionBreakpointsFilter, InitializeRequestArguments, OutputEvent,
    OutputEventCategory, event,
};
use serde::Deserialize;
use serde_json::Value;
use std::collections::BTreeMap;

/// Rows in a page of the console's lists, and the parts of a value in one row.
const PAGE_SIZE: PageSize = PageSize {
    rows: 200,
    row_parts: 40,
};
/// More would bury the first.
const MOST_TYPE_ERRORS: usize = 20;

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Arguments {
    program: String,
    #[serde(alias = "arguments")]
    args: Option<Vec<String>>,
    env: Option<Environment>,
    cwd: Option<String>,
    input: Option<String>,
    /// A size such as `"64MiB"`, or a number of bytes.
    budget: Option<Value>,
    #[serde(default, deserialize_with = "false_if_null")]
    pub stop_on_entry: bool,
    #[serde(default, deserialize_with = "false_if_null")]
    pub no_debug: bool,
}

/// Editors write the variables in either way.
#[derive(Clone, Deserialize)]
#[serde(
    untagged,
    expecting = "`env` must be an object of strings, or a list such as [\"NAME=value\"]"
)]
enum Environment {
    Object(BTreeMap<String, Option<String>>),
    List(Vec<String>),
}

impl Environment {
    fn variables(self) -> Answer<Vec<(String, String)>> {
        let pair = |text: String| {
            let (name, value) = text
                .split_once('=')
                .ok_or_else(|| Refusal::Shown(format!("`env`: `{text}` has no `=`")))?;
            Ok((name.to_owned(), value.to_owned()))
        };
        match self {
            Environment::Object(all) => Ok(all
                .into_iter()
                .filter_map(|(name, value)| Some((name, value?)))
                .collect()),
            Environment::List(all) => all.into_iter().map(pair).collect(),
        }
    }
}

fn false_if_null<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or_default())
}

#[derive(Deserialize)]
pub struct Restart {
    arguments: Option<Arguments>,
}

pub fn initialize(
    adapter: &mut Adapter,
    arguments: InitializeRequestArguments,
) -> Answer<Capabilities> {
    adapter.client = Client::new(&arguments);
    adapter.link.shows_progress = adapter.client.shows_progress;
    adapter.phase = Phase::Greeted;
    let raised = ExceptionBreakpointsFilter {
        filter: breakpoints::RAISED.to_owned(),
        label: "Raised exceptions".to_owned(),
        description: Some("Stop at every raise. An uncaught exception always stops.".to_owned()),
        default: Some(false),
        supports_condition: Some(true),
        condition_description: Some("Names of exceptions, such as Not_found, Failure".to_owned()),
    };
    Ok(Capabilities {
        exception_breakpoint_filters: Some(vec![raised]),
        completion_trigger_characters: Some(vec![".".to_owned()]),
        supports_cancel_request: Some(true),
        supports_completions_request: Some(true),
        supports_conditional_breakpoints: Some(true),
        supports_configuration_done_request: Some(true),
        supports_data_breakpoints: Some(true),
        supports_delayed_stack_trace_loading: Some(true),
        supports_evaluate_for_hovers: Some(true),
        supports_exception_filter_options: Some(true),
        supports_exception_info_request: Some(true),
        supports_function_breakpoints: Some(true),
        supports_hit_conditional_breakpoints: Some(true),
        supports_log_points: Some(true),
        supports_restart_frame: Some(true),
        supports_restart_request: Some(true),
        supports_set_variable: Some(true),
        supports_step_back: Some(true),
        supports_terminate_request: Some(true),
        ..Capabilities::default()
    })
}

/// Puts an error in the console, where a click leads to its place.
fn show(adapter: &Adapter, label: &str, error: &Diagnostic) {
    let place = error
        .place
        .as_ref()
        .map(|place| adapter.client.place(place));
    let (source, position) = place.unzip();
    adapter.link.outbox.event::<event::Output>(OutputEvent {
        category: Some(OutputEventCategory::Console),
        output: format!("{label}: {}\n", error.untitled().trim_end()),
        source,
        line: position.map(|position| position.line),
        column: position.map(|position| position.column),
        ..OutputEvent::default()
    });
}

fn show_warnings(adapter: &Adapter, debugger: &mut Debugger) {
    let mut warnings = debugger.take_warnings();
    if !warnings.is_empty()
        && let Some(checked) = debugger.checked()
    {
        let doubts = checked.doubts;
        for doubt in doubts
            .errors
            .iter()
            .chain(&doubts.guesses)
            .take(MOST_TYPE_ERRORS)
        {
            warnings.retain(|warning| !warning.ends_with(&doubt.untitled()));
            show(adapter, "warning", doubt);
        }
    }
    for warning in warnings {
        adapter
            .link
            .outbox
            .say(OutputEventCategory::Console, &format!("warning: {warning}"));
    }
}

fn open(adapter: &mut Adapter, arguments: &Arguments) -> Answer<Debugger> {
    let mut options = adapter.options.clone();
    if let Some(folder) = arguments.cwd.as_deref().filter(|folder| !folder.is_empty()) {
        std::env::set_current_dir(adapter.first_folder.join(path_of(folder)))
            .map_err(|error| Refusal::Shown(format!("cannot work in {folder}: {error}")))?;
    }
    if let Some(budget) = &arguments.budget {
        let written = budget
            .as_str()
            .map_or_else(|| budget.to_string(), String::from);
        options.settings.budget = Bytes::parse_budget(&written)
            .map_err(|error| Refusal::Shown(format!("`budget`: {error}")))?;
    }
    options.arguments = arguments.args.iter().flatten().map(Into::into).collect();
    options.environment = arguments
        .env
        .clone()
        .map_or(Ok(Vec::new()), Environment::variables)?;
    options.input = arguments
        .input
        .as_deref()
        .map(|path| path_of(path).into())
        .or(options.input);
    options.page_size = PAGE_SIZE;
    let program = Program::File(path_of(&arguments.program).into());
    let watcher = &mut Watcher {
        link: &mut adapter.link,
        work: &mut adapter.work,
    };
    match Debugger::start(program, options, watcher) {
        Ok(mut debugger) => {
            show_warnings(adapter, &mut debugger);
            Ok(debugger)
        }
        Err(_) if adapter.work.is_cancelled => Err(Refusal::Cancelled),
        Err(error) => {
            show(adapter, "error", &error);
            let place = error
                .place
                .as_ref()
                .map_or(String::new(), |place| format!("{place}: "));
            Err(Refusal::Shown(place + &explained(&error)))
        }
    }
}

/// A failure leaves the program that there was.
fn replace_program(adapter: &mut Adapter, arguments: Arguments) -> Answer<()> {
    adapter.debugger = Some(open(adapter, &arguments)?);
    adapter.launch = Some(arguments);
    motion::abandon(adapter);
    adapter.announced_threads.clear();
    breakpoints::set_again(adapter);
    if matches!(adapter.phase, Phase::Configured | Phase::Ended) {
        finish_configuring(adapter);
    }
    Ok(())
}

pub fn launch(adapter: &mut Adapter, arguments: Arguments) -> Answer<()> {
    if adapter.debugger.is_some() {
        return Err(because("a program has been launched already"));
    }
    replace_program(adapter, arguments)
}

/// The program is read from the disk again, so it may have been edited.
pub fn restart(adapter: &mut Adapter, restart: Restart) -> Answer<()> {
    let arguments = restart.arguments.or_else(|| adapter.launch.clone());
    replace_program(
        adapter,
        arguments.ok_or_else(|| because("no program has been launched"))?,
    )
}

pub fn finish_configuring(adapter: &mut Adapter) {
    adapter.phase = Phase::Configured;
    if adapter.debugger.is_some() {
        motion::begin_program(adapter);
    }
}
