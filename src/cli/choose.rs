//! Asking which program is meant, when a folder has several.

use crate::debugger::{Options, Program};
use crate::repl::Printer;
use crate::source::{Diagnostic, printable};

pub fn entry_point(
    program: Program,
    options: &Options,
    printer: &Printer,
) -> Result<Program, Diagnostic> {
    let mut found = program.entry_points(options)?;
    if found.len() < 2 {
        return Ok(program);
    }
    for (number, each) in (1..).zip(&found) {
        let kind = if each.is_test { "tests  " } else { "program" };
        printer.aside(&format!(
            "{number:>3}  {kind}  {}",
            printable(&each.path.to_string_lossy())
        ));
    }
    let unchosen = |_| Diagnostic::new("no program was chosen");
    let mut editor = rustyline::DefaultEditor::new().map_err(unchosen)?;
    loop {
        let answer = editor
            .readline(&format!("Which one, from 1 to {}? ", found.len()))
            .map_err(unchosen)?;
        if let Some(number) = answer
            .trim()
            .parse::<usize>()
            .ok()
            .filter(|number| (1..=found.len()).contains(number))
        {
            return Ok(Program::File(found.swap_remove(number - 1).path));
        }
    }
}
