//! The commands about breakpoints, catchpoints and watchpoints.

use super::syntax::{
    Read, Syntax, condition, expression, location, misfit, name, number, optional, table,
};
use crate::debugger::interface::text::Page;
use crate::debugger::interface::{
    Body, BreakpointRow, Command, HitRule, Location, Result, Stopping, StoppingText, first_word,
};
use crate::debugger::session::Context;
use crate::debugger::stops::{self, Breakpoint, Trigger, Watched};
use crate::engine::Tock;
use crate::language::Debuggable;
use std::ops::Range;

const NUMBER: &str = "a breakpoint's number";

pub const SYNTAX: &[Syntax] = table! {
    "break" | "b" "LINE|FUNCTION [if EXPR]" "stops there, in both directions; LINE:COLUMN is one step"
        "break insert if key = 3" => |rest| read_break(rest, Command::Break),
    "tbreak" "PLACE [if EXPR]" "a breakpoint that goes once it is hit" "tbreak insert"
        => |rest| read_break(rest, Command::TemporaryBreak),
    "catch" "[EXCEPTION]" "stops where an exception is raised" "catch Not_found"
        => |rest| optional(rest, |rest| name(rest, "an exception")).map(Command::Catch),
    "watch" "EXPR" "stops just after its value changes" "watch !total"
        => |rest| expression(rest).map(Command::Watch),
    "condition" "N [EXPR]" "gives a breakpoint another condition, or none" "condition 1 key > 3"
        => read_condition,
    "disable" "[N]" "turns a breakpoint off, or all of them" "disable 1"
        => |rest| Ok(Command::Enable(optional(rest, |rest| number(rest, NUMBER))?, false)),
    "enable" "[N]" "turns it on again" "enable 1"
        => |rest| Ok(Command::Enable(optional(rest, |rest| number(rest, NUMBER))?, true)),
    "delete" "[N]" "removes a breakpoint, or all of them" "delete 1"
        => |rest| optional(rest, |rest| number(rest, NUMBER)).map(Command::Delete),
    "info" "breakpoints" "lists the breakpoints" "info breakpoints"
        => read_info,
};

fn read_break(rest: &str, command: fn(Location, Option<String>) -> Command) -> Read {
    let (place, after) = first_word(rest);
    Ok(command(location(place)?, condition(after)?))
}

fn read_condition(rest: &str) -> Read {
    let (first, after) = first_word(rest);
    Ok(Command::Condition(
        number(first, NUMBER)?,
        optional(after, expression)?,
    ))
}

fn read_info(rest: &str) -> Read {
    match rest {
        "breakpoints" | "break" | "b" | "watchpoints" => Ok(Command::Breakpoints),
        "locals" => Ok(Command::Locals),
        "marks" => Ok(Command::Mark(None)),
        "display" | "displays" => Ok(Command::Display(None)),
        _ => Err(misfit("`breakpoints`", rest)),
    }
}

fn add<L: Debuggable>(context: &mut Context<'_, '_, L>, trigger: Trigger) -> Body {
    let added = context.state.breakpoints.add(trigger);
    let breakpoints = vec![added.row(context.run.machine())];
    Body::Breakpoints { breakpoints }
}

fn change<L: Debuggable>(
    context: &mut Context<'_, '_, L>,
    number: u32,
    edit: impl FnOnce(&mut Breakpoint),
) -> Result<Body> {
    let breakpoint = context.state.breakpoints.get_mut(number)?;
    edit(breakpoint);
    let breakpoints = vec![breakpoint.row(context.run.machine())];
    Ok(Body::Breakpoints { breakpoints })
}

impl<L: Debuggable> Stopping for Context<'_, '_, L> {
    fn add_break(&mut self, location: Location, condition: Option<String>) -> Result<Body> {
        let trigger = Trigger::at(self.run, &self.state.selection, &location, condition)?;
        Ok(add(self, trigger))
    }

    fn add_temporary_break(
        &mut self,
        location: Location,
        condition: Option<String>,
    ) -> Result<Body> {
        let number = self.state.breakpoints.next_number();
        self.add_break(location, condition)?;
        change(self, number, |breakpoint| {
            breakpoint.filter.is_temporary = true
        })
    }

    fn enable(&mut self, number: Option<u32>, is_enabled: bool) -> Result<Body> {
        self.state.breakpoints.enable(number, is_enabled)?;
        match number {
            Some(number) => change(self, number, |_| {}),
            None => Stopping::breakpoints(self),
        }
    }

    fn add_catch(&mut self, exception: Option<String>) -> Result<Body> {
        let trigger = Trigger::catch(self.run.machine(), exception)?;
        Ok(add(self, trigger))
    }

    fn add_watch(&mut self, expression: String) -> Result<Body> {
        let watched = Watched::new(self.run, &self.state.selection, expression)?;
        Ok(add(self, Trigger::Watch(Box::new(watched))))
    }

    fn set_condition(&mut self, number: u32, condition: Option<String>) -> Result<Body> {
        let trigger = &self.state.breakpoints.get_mut(number)?.trigger;
        if let Trigger::At { location, .. } = trigger {
            let trigger = Trigger::at(self.run, &self.state.selection, location, condition)?;
            return change(self, number, |breakpoint| breakpoint.trigger = trigger);
        }
        // A catchpoint or a watchpoint may stop anywhere, so only the condition's syntax can be checked now.
        condition.as_deref().map(L::is_definition).transpose()?;
        change(self, number, |breakpoint| {
            breakpoint.filter.condition = condition
        })
    }

    fn set_hit_rule(&mut self, number: u32, rule: Option<HitRule>) -> Result<Body> {
        change(self, number, |breakpoint| breakpoint.filter.hits = rule)
    }

    fn set_log_message(&mut self, number: u32, message: Option<String>) -> Result<Body> {
        change(self, number, |breakpoint| {
            breakpoint.filter.message = message
        })
    }

    fn delete(&mut self, number: Option<u32>) -> Result<Body> {
        self.state.breakpoints.delete(number)?;
        Ok(Body::Nothing)
    }

    fn breakpoints(&mut self) -> Result<Body> {
        let breakpoints = self.state.breakpoints.rows(self.run.machine());
        Ok(Body::Breakpoints { breakpoints })
    }

    fn first_hit(&mut self, tocks: Range<Tock>) -> Result<Body> {
        let hit = stops::first_among(
            self.run,
            &self.state.breakpoints,
            tocks,
            self.state.page_size,
        )?;
        Ok(Body::FirstHit { hit })
    }
}

impl StoppingText for Page {
    fn breakpoints(&mut self, breakpoints: &Vec<BreakpointRow>) {
        self.rows(
            breakpoints.iter().map(ToString::to_string),
            "no breakpoints",
        );
    }
}
