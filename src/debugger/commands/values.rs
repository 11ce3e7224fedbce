//! Typed code, and the commands that show values.

use super::parse;
use super::syntax::{Syntax, bare, expression, name, number, optional, table};
use crate::debugger::interface::text::{Ink, Page, SCREEN_LINES};
use crate::debugger::interface::{
    Binding, Body, Command, Handle, Result, Value, ValuePage, Values, ValuesText, not_found,
};
use crate::debugger::questions::why;
use crate::debugger::session::{Context, toplevel};
use crate::debugger::values::{evaluate, locals, printer};
use crate::language::Debuggable;
use std::ops::Range;

pub const SYNTAX: &[Syntax] = table! {
    "print" | "p" "EXPR" "its value at this moment; its effects are thrown away" "print List.length xs"
        => |rest| expression(rest).map(Command::Print),
    "whatis" "EXPR" "its type, without running it" "whatis List.map fst"
        => |rest| expression(rest).map(Command::Whatis),
    "display" "[EXPR]" "prints it after every move" "display !total"
        => |rest| optional(rest, expression).map(Command::Display),
    "undisplay" "[N]" "removes a display, or all of them" "undisplay 1"
        => |rest| optional(rest, |rest| number(rest, "a display's number")).map(Command::Undisplay),
    "locals" "" "every variable in scope" "locals"
        => |rest| bare(rest, Command::Locals),
    "install_printer" "NAME" "shows a type's values with the program's own function" "install_printer pp_term"
        => |rest| name(rest, "a function").map(Command::InstallPrinter),
    "remove_printer" "NAME" "takes that back" "remove_printer pp_term"
        => |rest| name(rest, "a function").map(Command::RemovePrinter),
    "more" "" "the next page of the last list or value" "more"
        => |rest| bare(rest, Command::More),
};

/// Gets ready for an expression that may call the program's own functions.
fn prepare_to_run_code<L: Debuggable>(context: &mut Context<'_, '_, L>) -> Result {
    context.discard_compiled_code_afterwards();
    toplevel::load_library(context.run, &mut context.state.selection)
}

impl<L: Debuggable> Values for Context<'_, '_, L> {
    fn code(&mut self, text: String) -> Result<Body> {
        self.stay_where_interrupted();
        prepare_to_run_code(self)?;
        let explain = |error| parse::explain_as_command(&text, error);
        toplevel::code(self.run, self.state, &text, explain, self.reply)
    }

    fn print(&mut self, expression: String) -> Result<Body> {
        self.print_page(expression, ValuePage::default())
    }

    fn print_page(&mut self, expression: String, page: ValuePage) -> Result<Body> {
        prepare_to_run_code(self)?;
        evaluate::print(
            self.run,
            &self.state.selection,
            &expression,
            page,
            self.reply,
        )
    }

    fn defined_page(&mut self, value: Handle, page: ValuePage) -> Result<Body> {
        let value = self.value_of(value)?;
        let printed = toplevel::print_defined(self.run, (value, None), page, self.reply)?;
        Ok(Body::value(printed, None))
    }

    fn whatis(&mut self, expression: String) -> Result<Body> {
        self.discard_compiled_code_afterwards();
        evaluate::whatis(self.run, &self.state.selection, &expression)
    }

    fn display(&mut self, expression: Option<String>) -> Result<Body> {
        let state = &mut *self.state;
        if let Some(expression) = expression {
            state.displays.add::<L>(expression)?;
        }
        self.reply.displays = state
            .displays
            .rows(self.run, &state.selection, state.page_size);
        Ok(Body::Nothing)
    }

    fn undisplay(&mut self, number: Option<u32>) -> Result<Body> {
        self.state.displays.remove(number)?;
        Ok(Body::Nothing)
    }

    fn locals(&mut self) -> Result<Body> {
        locals::of_frame(self.run, &self.state.selection, self.state.page_size)
    }

    fn evaluate(&mut self, expression: String) -> Result<Body> {
        prepare_to_run_code(self)?;
        let size = self.state.page_size;
        locals::of_code(
            self.run,
            &self.state.selection,
            expression,
            size,
            self.reply,
        )
    }

    fn parts(
        &mut self,
        value: Handle,
        expression: Option<String>,
        range: Range<usize>,
    ) -> Result<Body> {
        let value = self.value_of(value)?;
        let now = self.run.state().clone();
        let size = self.state.page_size;
        locals::parts(self.run, &now, (value, expression), range, size, self.reply)
    }

    fn parts_of(
        &mut self,
        code: String,
        path: Vec<usize>,
        expression: Option<String>,
        range: Range<usize>,
    ) -> Result<Body> {
        self.discard_compiled_code_afterwards();
        let found = locals::part_of_code(self.run, &self.state.selection, &code, &path)?;
        let whole = (found.word, expression);
        let size = self.state.page_size;
        locals::parts(self.run, &found.state, whole, range, size, self.reply)
    }

    fn operands(&mut self) -> Result<Body> {
        // An outer frame waits for a call, and is in the middle of no step.
        if self
            .state
            .selection
            .known_frame()
            .is_none_or(|frame| frame.number > 0)
        {
            return Ok(Body::Locals { locals: Vec::new() });
        }
        why::operands(self.run, self.state.page_size)
    }

    fn raised(&mut self) -> Result<Body> {
        let exception = self.run.machine().raised(self.run.state());
        let exception = exception.ok_or_else(|| not_found("no exception is under way"))?;
        let printed = printer::show(self.run, exception, self.state.page_size)?;
        Ok(Body::value(printed, None))
    }

    fn install_printer(&mut self, name: String) -> Result<Body> {
        let point = self.state.selection.frame(self.run)?.frame.point;
        let progress = evaluate::progress(self.run);
        let ty = self
            .run
            .machine_mut()
            .install_printer(&name, Some(point), progress)?;
        self.reply
            .note(format!("values of the type {ty} are shown by `{name}`"));
        Ok(Body::Nothing)
    }

    fn remove_printer(&mut self, name: String) -> Result<Body> {
        if !self.run.machine_mut().remove_printer(&name) {
            return Err(not_found(format!("no printer `{name}` is installed")));
        }
        Ok(Body::Nothing)
    }

    fn more(&mut self) -> Result<Body> {
        self.state.pager.take_next()?.dispatch_in_session(self)
    }
}

/// What goes before a value: `name : type = `.
fn lead(name: &str, ty: &Option<String>) -> String {
    match ty {
        Some(ty) => format!("{name} : {ty} = "),
        None => format!("{name} = "),
    }
}

/// A defined name as OCaml's toplevel announces it.
fn announced(name: &str) -> String {
    let is_operator =
        name.contains(|letter: char| letter.is_ascii_punctuation() && !"_'".contains(letter));
    match name {
        "-" => name.to_owned(),
        _ if is_operator => format!("val ( {name} )"),
        _ => format!("val {name}"),
    }
}

impl ValuesText for Page {
    fn values(
        &mut self,
        value: &Option<Value>,
        ty: &Option<String>,
        is_announced: &bool,
        defined: &Vec<Binding>,
    ) {
        for binding in defined {
            let lead = lead(&announced(&binding.name), &binding.ty);
            self.value(Ink::Plain, &lead, &binding.value);
        }
        if let Some(value) = value
            && defined.is_empty()
        {
            let lead = if *is_announced && ty.is_some() {
                lead("-", ty)
            } else {
                String::new()
            };
            self.value(Ink::Plain, &lead, value);
        }
    }

    fn ty(&mut self, ty: &String) {
        self.add(Ink::Plain, ty);
    }

    fn locals(&mut self, locals: &Vec<Binding>) {
        if locals.is_empty() {
            self.add(Ink::Dim, "no variables are in scope here");
        }
        let lines_of = |local: &Binding| {
            local
                .value
                .wrapped(&lead(&local.name, &local.ty), self.width())
                .len()
        };
        let needed: Vec<usize> = locals.iter().map(lines_of).collect();
        // The longest values are cut, so that all of them fit a screen.
        let fits = |&most: &usize| {
            needed.iter().map(|&lines| lines.min(most)).sum::<usize>() <= SCREEN_LINES
        };
        let most = (1..=SCREEN_LINES / 2).rev().find(fits).unwrap_or(1);
        for local in locals {
            let ink = if local.dead { Ink::Dim } else { Ink::Plain };
            self.value_within(ink, &lead(&local.name, &local.ty), &local.value, most);
        }
    }
}
