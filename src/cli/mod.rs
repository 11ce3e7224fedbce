//! From the command line to a front end, and from its outcome to an exit status.

mod arguments;
mod check;
mod choose;
mod compare;
mod comparison;
mod diff;
mod examples;
mod experiments;
mod liveness;
mod run;

use crate::config::Config;
use crate::debugger::Switch;
use crate::debugger::experiments::{Search, Subject};
use crate::debugger::{
    Debugger, Options, Program, before_clean_up_is_needed, clean_up, offer_signal,
};
use crate::engine::{Bytes, Settings};
use crate::repl::{self, Printer, Rendering, Watcher};
use crate::source::Diagnostic;
use crate::tui::Greeting;
use crate::{terminal, tui};
use arguments::{Action, Arguments, Flags, Target};
use clap::{CommandFactory, Parser};
use experiments::Setup;
use std::ffi::OsString;
use std::io::IsTerminal;
use std::process::ExitCode;

const COMMAND_FAILED: u8 = 1;
const WRONG_CALL: u8 = 2;
/// As a shell reports a process that an interrupt has ended.
const INTERRUPTED: u8 = 130;

/// Runs cekr with this process's arguments.
pub fn main() -> ExitCode {
    let (arguments, printer) = (Arguments::parse(), Printer::new(Rendering::Text));
    terminal::catch_interrupts();
    terminal::survive_file_size_limit();
    // A server sees to its own ending.
    if !matches!(arguments.action, Some(Action::Dap | Action::Mcp)) {
        before_clean_up_is_needed(|| terminal::catch_endings(clean_up));
    }
    ExitCode::from(dispatch(arguments, &printer).unwrap_or_else(|error| {
        printer.error(&error);
        WRONG_CALL
    }))
}

fn options(flags: &Flags, config: &Config, arguments: Vec<OsString>) -> Options {
    let usual = Settings::default();
    let settings = Settings {
        machine_code: flags.machine_code.unwrap_or_default(),
        budget: flags.budget.or(config.budget).unwrap_or(usual.budget),
        disk: flags.disk.or(config.disk),
        max_nodes: flags.max_nodes.map(Into::into),
        node_size: flags.node_size.map(Into::into),
        policy: flags.policy.or(config.policy).unwrap_or(usual.policy),
        seed: flags.seed.unwrap_or(usual.seed),
        thinning: flags.thin.or(config.thinning).unwrap_or(usual.thinning),
    };
    Options {
        settings,
        lang: flags.lang,
        arguments,
        input: flags.input.clone(),
        folders: flags.folders.clone(),
        packages: flags.packages.clone(),
        ocaml: flags.ocaml,
        built_in_library: flags.built_in_library,
        log_limit: flags.log_limit,
        timeout: flags.timeout,
        stack_limit: flags.stack_limit.map(Into::into),
        ..Options::default()
    }
}

fn dispatch(
    Arguments {
        target,
        action,
        flags,
    }: Arguments,
    printer: &Printer,
) -> Result<u8, Diagnostic> {
    let config = Config::load();
    config
        .complaints
        .iter()
        .for_each(|complaint| printer.aside(&format!("warning: {complaint}")));
    let options = |arguments| options(&flags, &config, arguments);
    let debug = |program, arguments, first| {
        debug(
            program,
            options(arguments),
            first,
            (&flags, &config),
            printer,
        )
    };
    let program = |target: &Target| target.file.clone().map_or(Program::None, Program::File);
    let is_watched = terminal::is_interactive() && !flags.json;
    let mut text = Vec::new();
    match action {
        Some(_) if target.file.is_some() => {
            return Err(Diagnostic::new(
                "the file goes after the command, as in `cekr run FILE`",
            ));
        }
        None if target.file.is_some() => {
            return debug(program(&target), target.arguments, Switch::Tui);
        }
        None => return debug(Program::None, target.arguments, Switch::Repl),
        Some(Action::Repl(target)) => {
            return debug(program(&target), target.arguments, Switch::Repl);
        }
        Some(Action::Examples { name: Some(name) }) => {
            // The manual's tours of the examples name tocks, which depend on the library.
            let options = Options {
                built_in_library: true,
                ..options(Vec::new())
            };
            return self::debug(
                examples::find(&name)?,
                options,
                Switch::Tui,
                (&flags, &config),
                printer,
            );
        }
        Some(Action::Run {
            subject,
            stats,
            record,
        }) => {
            terminal::offer_signals(offer_signal);
            return run::run(subject.file, options(subject.arguments), stats, record);
        }
        Some(Action::Explore {
            subject,
            runs,
            any_output,
            trials,
        }) => {
            let usual = options(subject.arguments);
            let search = Search {
                runs: runs.get(),
                seed: usual.settings.seed,
                ignores_output: any_output,
            };
            let arguments = usual.arguments;
            let setup = Setup {
                program: Program::File(subject.file),
                options: &|| Options {
                    is_guided: true,
                    ..options(arguments.clone())
                },
                flags: trials,
                is_json: flags.json,
                printer,
            };
            let (status, found) = experiments::explore(&setup, search)?;
            if let Some((debugger, lines)) = found.filter(|_| is_watched) {
                converse(
                    debugger,
                    Switch::Tui,
                    Some(Greeting::Findings(lines)),
                    (&flags, &config),
                    printer,
                )?;
            }
            return Ok(status);
        }
        Some(Action::Shrink {
            subject,
            data,
            trials,
        }) => {
            let is_opened = data.is_some();
            let path = data.or(flags.input.clone()).ok_or_else(|| {
                Diagnostic::new("`shrink` needs an input").help("give --input DATA for standard input, or --file PATH for a file that the program reads")
            })?;
            let setup = Setup {
                program: Program::File(subject.file),
                options: &|| options(subject.arguments.clone()),
                flags: trials,
                is_json: flags.json,
                printer,
            };
            return experiments::shrink(&setup, &Subject { path, is_opened });
        }
        Some(Action::Diff { first, second }) => {
            let (mut debugger, reply) =
                diff::diff([first, second], options(Vec::new()), flags.json, is_watched)?;
            if is_watched {
                converse(
                    debugger,
                    Switch::Tui,
                    Some(Greeting::Reply(reply.into())),
                    (&flags, &config),
                    printer,
                )?;
            } else if !std::io::stdin().is_terminal() {
                return Ok(serve(&mut debugger, &flags));
            }
        }
        Some(Action::Mcp) => match crate::mcp::serve(options(Vec::new()))? {},
        Some(Action::Dap) => match crate::dap::serve(options(Vec::new()))? {},
        Some(Action::Check { file }) => return check::check(file, options(Vec::new()), printer),
        Some(Action::Compare {
            subject,
            budgets,
            cap,
            csv,
        }) => {
            let form = if flags.json {
                compare::Form::Json
            } else if csv {
                compare::Form::Csv
            } else {
                compare::Form::Text
            };
            let plan = compare::Plan {
                budgets: budgets.into_iter().chain(flags.budget).collect(),
                cap: cap.into(),
                form,
            };
            let mut options = options(subject.arguments);
            // Policies are told apart by what they replay, and a disk would spare them all.
            options.settings.disk = Some(flags.disk.unwrap_or_default());
            return compare::compare(subject.file, options, plan);
        }
        Some(Action::Liveness { subject, dot }) => {
            let form = if flags.json {
                liveness::Form::Json
            } else if dot {
                liveness::Form::Graphviz
            } else {
                liveness::Form::Text
            };
            let mut options = options(subject.arguments);
            // Cells are counted by marking, which does not look on the disk.
            options.settings.disk = Some(Bytes(0));
            return liveness::liveness(subject.file, options, form);
        }
        Some(Action::Examples { name: None }) => text = examples::list().into(),
        Some(Action::Completions { shell }) => {
            clap_complete::generate(shell, &mut Arguments::command(), "cekr", &mut text)
        }
        Some(Action::Man) => clap_mangen::Man::new(Arguments::command())
            .render(&mut text)
            .map_err(|error| Diagnostic::new(error.to_string()))?,
    }
    printer.text(&String::from_utf8_lossy(&text));
    Ok(0)
}

/// Carries out the commands that come through a pipe, and gives the exit status.
fn serve(debugger: &mut Debugger, flags: &Flags) -> u8 {
    let rendering = if flags.json {
        Rendering::Json
    } else {
        Rendering::Text
    };
    if repl::serve(debugger, rendering) {
        0
    } else {
        COMMAND_FAILED
    }
}

fn debug(
    program: Program,
    options: Options,
    front_end: Switch,
    (flags, config): (&Flags, &Config),
    printer: &Printer,
) -> Result<u8, Diagnostic> {
    options.console.replace(Box::new(printer.clone()));
    let program = if terminal::is_interactive() && !flags.json {
        choose::entry_point(program, &options, printer)?
    } else {
        program
    };
    let opened = Debugger::start(program.clone(), options.clone(), &mut Watcher::new(printer));
    printer.make_way();
    if flags.json || !terminal::is_interactive() {
        return Ok(serve(&mut opened?, flags));
    }
    let (debugger, load_error) = match opened {
        // A mistake in the text is shown on the screen, where it can be reloaded once it is mended.
        Err(error) if error.place.is_some() && front_end == Switch::Tui && !terminal::is_dumb() => {
            let mut empty = Debugger::start(Program::None, options, &mut ())?;
            empty.expect(program);
            (empty, Some(error))
        }
        opened => (opened?, None),
    };
    converse(
        debugger,
        front_end,
        load_error.map(Greeting::LoadError),
        (flags, config),
        printer,
    )
}

/// Gives the user the terminal UI and the REPL in turn, until they leave.
fn converse(
    mut debugger: Debugger,
    mut front_end: Switch,
    mut greeting: Option<Greeting>,
    (flags, config): (&Flags, &Config),
    printer: &Printer,
) -> Result<u8, Diagnostic> {
    terminal::guard(clean_up);
    let (mut preferences, mut has_loaded) = (None, true);
    while front_end != Switch::Quit {
        (debugger, front_end) = match front_end {
            Switch::Tui if !terminal::is_dumb() => {
                let preferences = preferences.get_or_insert_with(|| {
                    tui::Preferences::new(config, flags.theme.as_deref(), flags.ascii)
                });
                let failed = match &greeting {
                    Some(Greeting::LoadError(error)) => Some(error.clone()),
                    _ => None,
                };
                let left = tui::show(debugger, preferences, greeting.take())?;
                has_loaded = failed.is_none() || left.0.name().is_some();
                failed
                    .iter()
                    .filter(|_| !has_loaded)
                    .for_each(|error| printer.error(error));
                left
            }
            _ => repl::interact(debugger),
        };
    }
    Ok(if has_loaded { 0 } else { WRONG_CALL })
}
