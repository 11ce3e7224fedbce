//! The client's breakpoints, each with the debugger's own that stand for it.

use super::client::{file_of, path_of};
use super::wire::because;
use super::{Adapter, Answer, checked, stack, variables};
use crate::debugger::{Body, BreakpointRow, Command, Destination, HitRule, Location};
use crate::engine::Tock;
use dapts::{
    Breakpoint, BreakpointEvent, BreakpointEventReason, BreakpointReason, DataBreakpointAccessType,
    DataBreakpointInfoArguments, DataBreakpointInfoResponse, SetBreakpointsArguments,
    SetBreakpointsResponse, SetDataBreakpointsArguments, SetExceptionBreakpointsArguments,
    SetFunctionBreakpointsArguments, Source, StoppedEventReason, event,
};
use serde::{Deserialize, Serialize};

pub const RAISED: &str = "raised";

/// An expression to watch, with the moment and the frame that give its names their meaning.
#[derive(Clone, Serialize, Deserialize)]
struct Datum {
    expression: String,
    tock: u64,
    frame: usize,
}

#[derive(Clone)]
enum Site {
    Line {
        source: Box<Source>,
        line: u32,
        column: Option<u32>,
    },
    Function(String),
    /// The filter's name.
    Exception(String),
    /// A [`Datum`], as the client has it.
    Data(String),
}

/// Each request replaces all the breakpoints of one of these.
#[derive(Clone, PartialEq)]
enum Group {
    Source(Option<u32>, Option<String>),
    Functions,
    Exceptions,
    Data,
}

#[derive(Clone)]
struct RequestedBreakpoint {
    site: Site,
    condition: Option<String>,
    hit_condition: Option<String>,
    log_message: Option<String>,
}

struct Entry {
    id: u64,
    group: Group,
    requested: RequestedBreakpoint,
    numbers: Vec<u32>,
}

#[derive(Default)]
pub struct Breakpoints {
    entries: Vec<Entry>,
    last_id: u64,
}

impl Breakpoints {
    pub fn is_empty(&self) -> bool {
        self.entries.iter().all(|entry| entry.numbers.is_empty())
    }
}

fn given(text: &Option<String>) -> Option<&str> {
    text.as_deref()
        .map(str::trim)
        .filter(|text| !text.is_empty())
}

fn add(adapter: &mut Adapter, command: Command) -> Answer<BreakpointRow> {
    match checked(adapter.perform(command)?)?.body {
        Body::Breakpoints { ref breakpoints } if let [row] = &breakpoints[..] => Ok(row.clone()),
        _ => Err(because("the breakpoint was not set")),
    }
}

fn location(
    adapter: &Adapter,
    source: &Source,
    line: u32,
    column: Option<u32>,
) -> Answer<Location> {
    let loaded = file_of(adapter.debugger()?, source);
    let file = loaded
        .map(|file| file.name.clone())
        .or(source.path.as_deref().map(path_of));
    let file = Some(file.ok_or_else(|| because("there is no such source"))?);
    let line = adapter.client.own_line(line);
    Ok(match column.zip(loaded) {
        Some((column, text)) => Location::Column {
            file,
            line,
            column: adapter.client.own_column(text, line, column),
        },
        None => Location::Line { file, line },
    })
}

fn watch(adapter: &mut Adapter, id: &str) -> Answer<BreakpointRow> {
    let datum: Datum =
        serde_json::from_str(id).map_err(|_| because("that is not a `dataId` of cekr's"))?;
    if datum.tock > adapter.debugger()?.residency().stats().end_tock.0 {
        return Err(because(
            "the run has not reached the moment at which this was chosen",
        ));
    }
    let here = adapter.perform(Command::Status)?.tock();
    let go_to = |tock| Command::Goto(Destination::Tock(tock));
    let arrived = adapter
        .ask(go_to(Tock(datum.tock)))
        .and_then(|_| adapter.ask(Command::Frame(datum.frame)));
    let row = arrived.and_then(|_| add(adapter, Command::Watch(datum.expression)));
    adapter.with_debugger(|debugger, _| debugger.perform(go_to(here), &mut ()))?;
    row
}

fn set_rows(
    adapter: &mut Adapter,
    requested: &RequestedBreakpoint,
    rows: &mut Vec<BreakpointRow>,
) -> Answer<()> {
    let rule = given(&requested.hit_condition)
        .map(str::parse::<HitRule>)
        .transpose();
    let rule = rule.map_err(|error| because(error.message))?;
    let condition = given(&requested.condition).map(String::from);
    match &requested.site {
        Site::Line {
            source,
            line,
            column,
        } => {
            let location = location(adapter, source, *line, *column)?;
            rows.push(add(adapter, Command::Break(location, condition))?);
        }
        Site::Function(name) => rows.push(add(
            adapter,
            Command::Break(Location::Function(name.trim().into()), condition),
        )?),
        // Such a stop cannot be turned off, so there is nothing to set.
        Site::Exception(filter) if filter == "uncaught" => {}
        Site::Exception(filter) if filter != RAISED => {
            return Err(because(format!("there is no filter `{filter}`")));
        }
        Site::Exception(_) if let Some(names) = &condition => {
            for name in names.split([',', ' ']).filter(|name| !name.is_empty()) {
                rows.push(add(adapter, Command::Catch(Some(name.to_owned())))?);
            }
        }
        Site::Exception(_) => rows.push(add(adapter, Command::Catch(None))?),
        Site::Data(id) => {
            let number = rows.push_mut(watch(adapter, id)?).number;
            add(adapter, Command::Condition(number, condition))?;
        }
    }
    let message = given(&requested.log_message).map(String::from);
    for row in rows {
        add(adapter, Command::HitCount(row.number, rule))?;
        add(adapter, Command::LogPoint(row.number, message.clone()))?;
    }
    Ok(())
}

fn delete(adapter: &mut Adapter, numbers: impl IntoIterator<Item = u32>) {
    for number in numbers {
        // It may have been deleted in the console already.
        let _ = adapter.perform(Command::Delete(Some(number)));
    }
}

/// Sets the debugger's breakpoints for an entry, keeps the entry, and gives what the client is to be told.
fn set(adapter: &mut Adapter, mut entry: Entry) -> Breakpoint {
    let mut told = Breakpoint {
        id: Some(entry.id),
        ..Breakpoint::default()
    };
    let mut rows = Vec::new();
    let outcome = match &adapter.launch {
        None => Err((
            BreakpointReason::Pending,
            "the program has not been opened yet".to_owned(),
        )),
        Some(launch) if launch.no_debug => Err((
            BreakpointReason::Failed,
            "the program is run without debugging".to_owned(),
        )),
        Some(_) => set_rows(adapter, &entry.requested, &mut rows)
            .map_err(|refusal| (BreakpointReason::Failed, refusal.to_string())),
    };
    entry.numbers = rows.iter().map(|row| row.number).collect();
    if let Err((reason, message)) = outcome {
        delete(adapter, std::mem::take(&mut entry.numbers));
        told.reason = Some(reason);
        told.message = Some(message);
        if let Site::Line { line, .. } = entry.requested.site {
            told.line = Some(line);
        }
    } else {
        told.verified = true;
        let spans = rows.iter().flat_map(|row| &row.spans);
        if let (Some(span), Ok(debugger)) =
            (spans.min_by_key(|span| span.start), adapter.debugger())
        {
            let start = adapter
                .client
                .position(debugger.sources().file(span.file), span.start);
            let has_column = !matches!(entry.requested.site, Site::Line { column: None, .. });
            told.source = Some(adapter.client.source(debugger, span.file));
            told.line = Some(start.line);
            told.column = has_column.then_some(start.column);
        }
    }
    adapter.breakpoints.entries.push(entry);
    told
}

fn replace(
    adapter: &mut Adapter,
    group: Group,
    all_requested: impl IntoIterator<Item = RequestedBreakpoint>,
) -> Answer<SetBreakpointsResponse> {
    let old = adapter
        .breakpoints
        .entries
        .extract_if(.., |entry| entry.group == group);
    let numbers: Vec<u32> = old.flat_map(|entry| entry.numbers).collect();
    delete(adapter, numbers);
    let mut breakpoints = Vec::new();
    for requested in all_requested {
        adapter.breakpoints.last_id += 1;
        let entry = Entry {
            id: adapter.breakpoints.last_id,
            group: group.clone(),
            requested,
            numbers: Vec::new(),
        };
        breakpoints.push(set(adapter, entry));
    }
    Ok(SetBreakpointsResponse { breakpoints })
}

/// Tells the client of those of its breakpoints that a command in the console has deleted.
pub fn notice_deletions(adapter: &mut Adapter) {
    let Ok(Body::Breakpoints { breakpoints: left }) =
        adapter.ask(Command::Breakpoints).map(|reply| reply.body)
    else {
        return;
    };
    let is_gone = |entry: &mut Entry| {
        !entry.numbers.is_empty() && !left.iter().any(|row| entry.numbers.contains(&row.number))
    };
    for entry in adapter.breakpoints.entries.extract_if(.., is_gone) {
        let breakpoint = Breakpoint {
            id: Some(entry.id),
            ..Breakpoint::default()
        };
        let reason = BreakpointEventReason::Removed;
        adapter
            .link
            .outbox
            .event::<event::Breakpoint>(BreakpointEvent { breakpoint, reason });
    }
}

/// Sets them all in a program that has just been opened.
pub fn set_again(adapter: &mut Adapter) {
    // A recording's own would stop the run at places that the editor does not show.
    let _ = adapter.perform(Command::Delete(None));
    for entry in std::mem::take(&mut adapter.breakpoints.entries) {
        let breakpoint = set(adapter, entry);
        let reason = BreakpointEventReason::Changed;
        adapter
            .link
            .outbox
            .event::<event::Breakpoint>(BreakpointEvent { breakpoint, reason });
    }
}

fn requested(
    site: Site,
    condition: Option<String>,
    hit_condition: Option<String>,
) -> RequestedBreakpoint {
    RequestedBreakpoint {
        site,
        condition,
        hit_condition,
        log_message: None,
    }
}

pub fn set_in_source(
    adapter: &mut Adapter,
    arguments: SetBreakpointsArguments,
) -> Answer<SetBreakpointsResponse> {
    let source = arguments.source;
    let site = |line, column| Site::Line {
        source: Box::new(source.clone()),
        line,
        column,
    };
    let all_requested: Vec<RequestedBreakpoint> = match arguments.breakpoints {
        Some(all) => all
            .into_iter()
            .map(|each| RequestedBreakpoint {
                log_message: each.log_message,
                ..requested(
                    site(each.line, each.column),
                    each.condition,
                    each.hit_condition,
                )
            })
            .collect(),
        None => {
            let lines = arguments.lines.into_iter().flatten();
            lines
                .map(|line| requested(site(line.try_into().unwrap_or(u32::MAX), None), None, None))
                .collect()
        }
    };
    let group = match source.source_reference {
        Some(reference @ 1..) => Group::Source(Some(reference), None),
        _ => Group::Source(None, source.path.clone()),
    };
    replace(adapter, group, all_requested)
}

pub fn set_on_functions(
    adapter: &mut Adapter,
    arguments: SetFunctionBreakpointsArguments,
) -> Answer<SetBreakpointsResponse> {
    let all = arguments.breakpoints.into_iter();
    replace(
        adapter,
        Group::Functions,
        all.map(|each| {
            requested(
                Site::Function(each.name),
                each.condition,
                each.hit_condition,
            )
        }),
    )
}

pub fn set_on_exceptions(
    adapter: &mut Adapter,
    arguments: SetExceptionBreakpointsArguments,
) -> Answer<SetBreakpointsResponse> {
    let plain = arguments.filters.into_iter().map(|filter| (filter, None));
    let options = arguments.filter_options.into_iter().flatten();
    let all = plain.chain(options.map(|each| (each.filter_id, each.condition)));
    replace(
        adapter,
        Group::Exceptions,
        all.map(|(filter, names)| requested(Site::Exception(filter), names, None)),
    )
}

pub fn set_on_data(
    adapter: &mut Adapter,
    arguments: SetDataBreakpointsArguments,
) -> Answer<SetBreakpointsResponse> {
    let all = arguments.breakpoints.into_iter();
    replace(
        adapter,
        Group::Data,
        all.map(|each| requested(Site::Data(each.data_id), each.condition, each.hit_condition)),
    )
}

pub fn data_info(
    adapter: &mut Adapter,
    arguments: DataBreakpointInfoArguments,
) -> Answer<DataBreakpointInfoResponse> {
    let named = match arguments.variables_reference {
        Some(reference @ 1..) => variables::expression_of(adapter, reference, &arguments.name),
        _ => Ok((arguments.frame_id, arguments.name)),
    };
    let datum = named.and_then(|(frame, expression)| {
        let frame = stack::select_own(adapter, frame)?;
        // Only setting it tells whether it can be watched.
        let trial = add(adapter, Command::Watch(expression.clone()))?;
        let tock = adapter
            .perform(Command::Delete(Some(trial.number)))?
            .tock()
            .0;
        Ok(Datum {
            expression,
            tock,
            frame,
        })
    });
    Ok(match datum {
        Ok(datum) => DataBreakpointInfoResponse {
            data_id: serde_json::to_string(&datum).ok(),
            description: datum.expression,
            access_types: Some(vec![DataBreakpointAccessType::Write]),
            can_persist: Some(false),
        },
        Err(refusal) => DataBreakpointInfoResponse {
            description: refusal.to_string(),
            ..Default::default()
        },
    })
}

/// Why the run has stopped at one of the debugger's breakpoints, with the client's number for it. One that was set in
/// the console has no such number.
pub fn reason_for(adapter: &Adapter, number: u32) -> (StoppedEventReason, Option<u64>) {
    let mut entries = adapter.breakpoints.entries.iter();
    let Some(entry) = entries.find(|entry| entry.numbers.contains(&number)) else {
        return (StoppedEventReason::Breakpoint, None);
    };
    let reason = match entry.requested.site {
        Site::Line { .. } => StoppedEventReason::Breakpoint,
        Site::Function(_) => StoppedEventReason::FunctionBreakpoint,
        Site::Exception(_) => StoppedEventReason::Exception,
        Site::Data(_) => StoppedEventReason::DataBreakpoint,
    };
    (reason, Some(entry.id))
}
