//! `cekr diff`: two recordings as timelines 0 and 1, and where they first differ.

use crate::debugger::{Body, Command, Debugger, Destination, Options, Program, Reply};
use crate::repl::{Printer, Rendering, Watcher};
use crate::source::Diagnostic;
use std::path::PathBuf;

/// Prints the answer of `diff` in the second recording, and leaves the debugger there. With `goes_on`, it is at the first
/// value that differs.
pub fn diff(
    [first, second]: [PathBuf; 2],
    options: Options,
    is_json: bool,
    goes_on: bool,
) -> Result<(Debugger, Reply), Diagnostic> {
    for path in [&first, &second] {
        if path.exists() && !Program::File(path.clone()).is_recording() {
            let help = "`cekr run FILE --record NAME.cekr` makes one";
            return Err(
                Diagnostic::new(format!("{} is not a recording", path.display())).help(help),
            );
        }
    }
    let printer = Printer::new(if is_json {
        Rendering::Json
    } else {
        Rendering::Text
    });
    let watcher = &mut Watcher::new(&printer);
    let compared = Debugger::open_both([first, second], options, watcher);
    printer.make_way();
    let (mut debugger, against) = compared?;
    let reply = debugger.perform(Command::Diff(Some(against)), watcher);
    printer.make_way();
    reply.error().cloned().map_or(Ok(()), Err)?;
    printer.reply(&reply, 0);
    if let Body::Difference(difference) = reply.body()
        && let Some(first) = difference.first_difference.as_ref().filter(|_| goes_on)
    {
        debugger.perform(Command::Goto(Destination::Tock(first.step.tock)), watcher);
    }
    Ok((debugger, reply))
}
