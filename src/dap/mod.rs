//! `cekr dap`: the Debug Adapter Protocol, as a thin front end over the typed commands.

mod breakpoints;
mod client;
mod console;
mod launch;
mod motion;
mod stack;
mod variables;
mod watcher;
mod wire;

use crate::debugger::clean_up;
use crate::debugger::{Command, Debugger, Direction, Options, Reply, Stride};
use crate::source::Diagnostic;
use crate::terminal::server::{leave, take_streams};
use client::Client;
use dapts::{OutputEventCategory, Request, ThreadsResponse, event};
use motion::Motion;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::io::BufReader;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use watcher::{Link, Watcher, Work};
use wire::{Incoming, Outbox, Refusal, because};

/// Breakpoints are best asked for after `launch`, when they can be verified. But a client may wait to be asked first.
const LAUNCH_PATIENCE: Duration = Duration::from_millis(200);
/// Once the client has gone, work that cannot be interrupted is given this long.
const GRACE: Duration = Duration::from_secs(1);

type Answer<T> = Result<T, Refusal>;

/// How far the session has come.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    New,
    /// The client has yet to be asked for its breakpoints.
    Greeted,
    Configuring,
    Configured,
    Ended,
}

struct Adapter {
    link: Link,
    client: Client,
    phase: Phase,
    /// From the command line and the config.
    options: Options,
    /// The folder that a relative `cwd` is taken from.
    first_folder: std::path::PathBuf,
    /// The threads that the client has been told of by an event.
    announced_threads: Vec<u64>,
    launch: Option<launch::Arguments>,
    debugger: Option<Debugger>,
    breakpoints: breakpoints::Breakpoints,
    /// What has been handed out since the run last moved.
    handles: stack::Handles,
    work: Work,
    /// The move that is under way, or is to start once the request has been answered.
    motion: Option<Motion>,
}

/// Whether a request means nothing while the program runs.
fn needs_stop(command: &str) -> bool {
    const LOOKS: [&str; 8] = [
        "stackTrace",
        "scopes",
        "variables",
        "evaluate",
        "setVariable",
        "completions",
        "exceptionInfo",
        "dataBreakpointInfo",
    ];
    LOOKS.contains(&command) || command == "restartFrame" || stride_of(command).is_some()
}

fn stride_of(command: &str) -> Option<(Stride, Direction)> {
    Some(match command {
        "continue" => (Stride::Run, Direction::Forwards),
        "reverseContinue" => (Stride::Run, Direction::Backwards),
        "next" => (Stride::Over, Direction::Forwards),
        "stepBack" => (Stride::Over, Direction::Backwards),
        "stepIn" => (Stride::Step, Direction::Forwards),
        "stepOut" => (Stride::Out, Direction::Forwards),
        _ => return None,
    })
}

fn explained(error: &Diagnostic) -> String {
    match &error.help {
        Some(help) => format!("{}; {help}", error.message),
        None => error.message.clone(),
    }
}

/// A reply, unless it is an error.
fn checked(reply: Reply) -> Answer<Reply> {
    match &reply.error {
        _ if reply.interrupted => Err(Refusal::Cancelled),
        Some(error) => Err(because(explained(error))),
        None => Ok(reply),
    }
}

impl Adapter {
    fn debugger(&self) -> Answer<&Debugger> {
        self.debugger
            .as_ref()
            .ok_or_else(|| because("no program has been launched"))
    }

    /// Works with the debugger, and keeps listening to the client meanwhile.
    fn with_debugger<T>(
        &mut self,
        work: impl FnOnce(&mut Debugger, &mut Watcher<'_>) -> T,
    ) -> Answer<T> {
        let debugger = self
            .debugger
            .as_mut()
            .ok_or_else(|| because("no program has been launched"))?;
        Ok(work(
            debugger,
            &mut Watcher {
                link: &mut self.link,
                work: &mut self.work,
            },
        ))
    }

    fn perform(&mut self, command: Command) -> Answer<Reply> {
        let reply = self.with_debugger(|debugger, watcher| debugger.perform(command, watcher))?;
        for warning in &reply.warnings {
            self.link
                .outbox
                .say(OutputEventCategory::Console, &format!("warning: {warning}"));
        }
        Ok(reply)
    }

    /// Carries out a command that only looks.
    fn ask(&mut self, command: Command) -> Answer<Reply> {
        checked(self.with_debugger(|debugger, watcher| debugger.glance(command, watcher))?)
    }

    /// Does a part of a move that could not be taken up again half way.
    fn without_giving_way<T>(&mut self, work: impl FnOnce(&mut Adapter) -> T) -> T {
        let gives_way = std::mem::take(&mut self.work.gives_way);
        let result = work(self);
        self.work.gives_way = gives_way;
        result
    }

    fn call<Arguments: DeserializeOwned, Body: Serialize>(
        &mut self,
        request: &Request,
        handler: fn(&mut Adapter, Arguments) -> Answer<Body>,
    ) -> Answer<Value> {
        let given = if request.arguments.is_null() {
            json!({})
        } else {
            request.arguments.clone()
        };
        let arguments = serde_path_to_error::deserialize(given).map_err(|error| {
            because(format!(
                "the arguments of `{}` do not fit: {error}",
                request.command
            ))
        })?;
        Ok(json!(handler(self, arguments)?))
    }

    fn answer(&mut self, request: &Request) -> Answer<Value> {
        let command = request.command.as_str();
        match (command, self.phase) {
            ("disconnect", _) => self.link.has_ended = true,
            ("initialize", Phase::New) => return self.call(request, launch::initialize),
            ("initialize", _) => return Err(because("the session has been initialized already")),
            (_, Phase::New) => return Err(because("`initialize` must come first")),
            // dape answers the event `terminated` with this request.
            ("terminate", Phase::Ended) => {}
            ("terminate", _) => motion::end_session(self),
            ("launch", _) => return self.call(request, launch::launch),
            ("restart", _) => return self.call(request, launch::restart),
            ("configurationDone", Phase::Greeted | Phase::Configuring) => {
                launch::finish_configuring(self)
            }
            ("configurationDone", _) => return Err(because("the configuration is done already")),
            ("cancel", _) => {}
            ("pause", _) => motion::pause(self),
            ("threads", _) => {
                return Ok(json!(ThreadsResponse {
                    threads: self.link.threads.clone()
                }));
            }
            ("setBreakpoints", _) => return self.call(request, breakpoints::set_in_source),
            ("setFunctionBreakpoints", _) => {
                return self.call(request, breakpoints::set_on_functions);
            }
            ("setExceptionBreakpoints", _) => {
                return self.call(request, breakpoints::set_on_exceptions);
            }
            ("setDataBreakpoints", _) => return self.call(request, breakpoints::set_on_data),
            ("source", _) => return self.call(request, stack::source),
            _ if !needs_stop(command) => {
                return Err(because(format!(
                    "cekr does not have the request `{command}`"
                )));
            }
            (_, Phase::Greeted | Phase::Configuring) => {
                return Err(because("`configurationDone` must come first"));
            }
            (_, Phase::Ended) => return Err(because("the session has ended")),
            _ if self.motion.is_some() => return Err(Refusal::NotStopped),
            _ => return self.answer_at_stop(request),
        }
        Ok(Value::Null)
    }

    fn answer_at_stop(&mut self, request: &Request) -> Answer<Value> {
        self.debugger()?;
        if let Some((stride, direction)) = stride_of(&request.command) {
            motion::start(self, stride, direction)?;
            let is_continue = request.command == "continue";
            return Ok(if is_continue {
                json!({"allThreadsContinued": true})
            } else {
                Value::Null
            });
        }
        match request.command.as_str() {
            "restartFrame" => self.call(request, motion::restart_frame),
            "stackTrace" => self.call(request, stack::stack_trace),
            "scopes" => self.call(request, stack::scopes),
            "exceptionInfo" => self.call(request, stack::exception_info),
            "variables" => self.call(request, variables::variables),
            "setVariable" => self.call(request, variables::set_variable),
            "dataBreakpointInfo" => self.call(request, breakpoints::data_info),
            "completions" => self.call(request, console::completions),
            _ => self.call(request, console::evaluate),
        }
    }

    fn ask_for_breakpoints(&mut self) {
        if self.phase == Phase::Greeted {
            self.phase = Phase::Configuring;
            self.link.outbox.event::<event::Initialized>(None);
        }
    }

    /// The next request. `None` if there is something else to do first.
    fn next_request(&mut self) -> Option<Request> {
        if let Some(request) = self.link.waiting.pop_front() {
            return Some(request);
        }
        let incoming = match self.phase {
            _ if self.motion.is_some() => return None,
            Phase::Greeted => self.link.inbox.recv_timeout(LAUNCH_PATIENCE),
            _ => self.link.inbox.recv().map_err(RecvTimeoutError::from),
        };
        match incoming {
            Ok(Incoming::Request(request)) => return Some(request),
            Ok(Incoming::Malformed(malformed)) => self.link.outbox.complain(&malformed),
            Err(RecvTimeoutError::Timeout) => self.ask_for_breakpoints(),
            Ok(Incoming::End) | Err(_) => self.link.has_ended = true,
        }
        None
    }

    fn serve(&mut self) {
        while !self.link.has_ended {
            if let Some(request) = self.next_request() {
                self.work = Work::for_request(&request);
                let answer = self.answer(&request);
                self.work.end(&self.link.outbox);
                self.link.outbox.respond(&request, answer);
                if request.command == "launch" && self.debugger.is_some() {
                    self.ask_for_breakpoints();
                }
            }
            // What the client has asked meanwhile is answered first, unless it could only be refused.
            if self.link.waiting.is_empty() || self.motion.as_ref().is_some_and(Motion::is_instant)
            {
                motion::advance(self);
            }
        }
    }
}

/// Speaks the protocol on standard input and output until the client leaves.
pub fn serve(options: Options) -> Result<std::convert::Infallible, Diagnostic> {
    let (input, output) = take_streams(clean_up)
        .map_err(|error| Diagnostic::new(format!("cannot use the standard streams: {error}")))?;
    let (sender, inbox) = channel();
    std::thread::spawn(move || {
        let mut reader = wire::Reader::new(BufReader::new(input));
        loop {
            let incoming = reader.next();
            let is_last = matches!(incoming, Incoming::End);
            if sender.send(incoming).is_err() || is_last {
                std::thread::sleep(GRACE);
                leave(clean_up)
            }
        }
    });
    let outbox = Outbox::new(output);
    options.console.replace(Box::new(outbox.clone()));
    let mut adapter = Adapter {
        link: Link {
            inbox,
            outbox,
            waiting: Default::default(),
            threads: stack::main_thread(),
            shows_progress: false,
            has_ended: false,
        },
        client: Client::default(),
        phase: Phase::New,
        options,
        first_folder: std::env::current_dir().unwrap_or_default(),
        announced_threads: Vec::new(),
        launch: None,
        debugger: None,
        breakpoints: Default::default(),
        handles: Default::default(),
        work: Work::for_request(&Request::new(0, String::new(), ())),
        motion: None,
    };
    adapter.serve();
    drop(adapter);
    leave(clean_up)
}
