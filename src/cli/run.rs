//! `cekr run`: a program from start to end, with the output and the exit status that `ocaml` would give.

use super::{INTERRUPTED, WRONG_CALL};
use crate::debugger::{
    Command, Debugger, Direction, Options, Program, Status, Stride, check_target, clean_up,
};
use crate::repl::{Printer, Rendering, Watcher};
use crate::source::{Diagnostic, printable};
use crate::terminal;
use std::io::{IsTerminal, stderr, stdout};
use std::path::PathBuf;

const FAILED: u8 = 2;

pub fn run(
    file: PathBuf,
    mut options: Options,
    stats: bool,
    record: Option<PathBuf>,
) -> Result<u8, Diagnostic> {
    let program = Program::File(file);
    // A recording may be someone else's, and must not be able to drive the terminal.
    let is_seen = stdout().is_terminal() || stderr().is_terminal();
    let printer = Printer::new(if is_seen && program.is_recording() {
        Rendering::Guarded
    } else {
        Rendering::Raw
    });
    let watcher = &mut Watcher::new(&printer);
    record
        .iter()
        .try_for_each(|path| check_target(path, watcher))?;
    options.is_batch = true;
    options.is_recorded = record.is_some();
    options.console.replace(Box::new(printer.clone()));
    let mut debugger =
        Debugger::start(program, options, watcher).inspect_err(|_| printer.make_way())?;
    for warning in debugger.take_warnings() {
        printer.aside(&format!("warning: {}", printable(&warning)));
    }
    if record.is_some() {
        terminal::defer_endings(clean_up);
    }
    debugger.perform(Command::Delete(None), watcher);
    let ended = debugger.perform(Command::Move(Stride::Run, Direction::Forwards, 1), watcher);
    let counters = debugger.perform(Command::Stats, watcher);
    let unsaved = record.and_then(|path| {
        let mut saved = debugger.perform(Command::Save(path.clone()), watcher);
        if saved.interrupted && terminal::is_ending() {
            saved = debugger.perform(Command::Save(path), watcher);
        }
        saved.error
    });
    debugger.perform(Command::RunExitHooks, watcher);
    printer.make_way();
    if ended.interrupted {
        clean_up();
    }

    for warning in &ended.warnings {
        printer.aside(&format!("warning: {}", printable(warning)));
    }
    let location = ended.location;
    location
        .result
        .iter()
        .for_each(|result| printer.text(&format!("{}\n", printable(&result.to_string()))));
    if let Some(failure) = &location.failure {
        if let Some(exception) = &location.exception {
            printer.aside(&printable(&format!("Exception: {exception}.")));
        }
        printer.error(&Diagnostic {
            place: location.place.map(Box::new),
            ..Diagnostic::new(failure)
        });
    }
    ended
        .error
        .iter()
        .chain(&unsaved)
        .for_each(|error| printer.error(error));
    if stats {
        printer.aside(&serde_json::to_string(&counters).unwrap_or_default());
    }
    terminal::end_if_asked(clean_up);
    Ok(match location.status {
        _ if unsaved.is_some() => WRONG_CALL,
        Status::Finished => location.exit_code.unwrap_or(0) as u8,
        Status::Paused if ended.interrupted => INTERRUPTED,
        Status::Paused | Status::Failed => FAILED,
    })
}
