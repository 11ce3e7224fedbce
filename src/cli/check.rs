//! `cekr check`: the signature of a file, and the type errors in its program. Nothing is run.

use crate::debugger::{Debugger, Options, Program};
use crate::repl::{Printer, Watcher};
use crate::source::{Diagnostic, printable};
use std::path::PathBuf;

const ILL_TYPED: u8 = 2;

pub fn check(file: PathBuf, options: Options, printer: &Printer) -> Result<u8, Diagnostic> {
    options.console.replace(Box::new(printer.clone()));
    let opened = Debugger::start(Program::File(file), options, &mut Watcher::new(printer));
    printer.make_way();
    let checked = opened?
        .checked()
        .ok_or_else(|| Diagnostic::new("this language has no types to check"))?;
    for definition in &checked.signature {
        printer.text(&format!("{}\n", printable(definition)));
    }
    for guess in &checked.doubts.guesses {
        printer.aside(&format!("warning: {}", guess.untitled()));
    }
    for error in &checked.doubts.errors {
        printer.error(error);
    }
    Ok(if checked.doubts.errors.is_empty() {
        0
    } else {
        ILL_TYPED
    })
}
