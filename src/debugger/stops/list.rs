//! The breakpoints that have been set, and what sets each off.

use super::filter::Filter;
use super::places;
use super::watch::Watched;
use crate::debugger::interface::{BreakpointRow, Location, Result, not_found, refused};
use crate::debugger::travel::Run;
use crate::debugger::values::Selection;
use crate::language::{Breakpoints, Exceptions, Expressions, Point};
use crate::source::nearest;

#[derive(Clone)]
pub enum Trigger {
    At {
        location: Location,
        condition: Option<String>,
    },
    Catch(Option<String>),
    Watch(Box<Watched>),
}

impl Trigger {
    /// Checks that the place has code, and that the condition makes sense there.
    pub fn at<L: Breakpoints + Expressions>(
        run: &mut Run<'_, L>,
        selection: &Selection,
        location: &Location,
        condition: Option<String>,
    ) -> Result<Trigger> {
        let resolved = places::resolve_typed(run, selection, location)?;
        if let Some(condition) = &condition {
            places::points_knowing(run, &resolved, condition)?;
        }
        Ok(Trigger::At {
            location: resolved.location,
            condition,
        })
    }

    /// Checks that there is such an exception.
    pub fn catch(machine: &impl Exceptions, exception: Option<String>) -> Result<Trigger> {
        let known = machine.exception_names();
        if known.is_empty() {
            return Err(
                refused("this language has no exceptions").help("`run` stops at a failure anyway")
            );
        }
        if let Some(name) = &exception
            && !known.iter().any(|each| is_same_exception(each, name))
        {
            let help = match nearest(name, known.iter().map(String::as_str)) {
                Some(near) => format!("did you mean `{near}`?"),
                None => "`catch` alone stops at every exception".into(),
            };
            return Err(not_found(format!("there is no exception `{name}`")).help(help));
        }
        Ok(Trigger::Catch(exception))
    }

    /// Where it is tested, in order.
    pub(super) fn tested_points<L: Breakpoints + Exceptions + Expressions>(
        &self,
        run: &mut Run<'_, L>,
    ) -> Vec<Point> {
        if let Trigger::Catch(_) = self {
            return run.machine().rejection_points();
        }
        let Trigger::At {
            location,
            condition: Some(condition),
        } = self
        else {
            return self.points(run.machine());
        };
        let resolved = places::resolve(run.machine(), location, None);
        let knowing =
            resolved.and_then(|resolved| places::points_knowing(run, &resolved, condition));
        // Where it makes no sense any more, testing it says why.
        knowing.unwrap_or_else(|_| self.points(run.machine()))
    }

    /// Where it is set, in order. A place that `skip` has since hidden has no points.
    fn points(&self, machine: &impl Breakpoints) -> Vec<Point> {
        match self {
            Trigger::At { location, .. } => places::resolve(machine, location, None)
                .map_or(Vec::new(), |resolved| resolved.points),
            Trigger::Watch(watched) => watched.points().to_vec(),
            Trigger::Catch(_) => Vec::new(),
        }
    }
}

/// Whether two names of an exception agree, when either may leave its modules out.
pub(super) fn is_same_exception(full: &str, name: &str) -> bool {
    let ends = |long: &str, short: &str| {
        long.strip_suffix(short)
            .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    };
    // One that a functor defines is called after the functor, and the user may give the name of its result.
    let last = |path: &str| path.rsplit('.').next().map(String::from);
    ends(full, name) || ends(name, full) || (full.contains(')') && last(full) == last(name))
}

#[derive(Clone)]
pub struct Breakpoint {
    pub number: u32,
    pub trigger: Trigger,
    pub filter: Filter,
}

impl Breakpoint {
    pub fn row(&self, machine: &impl Breakpoints) -> BreakpointRow {
        let row = |kind: &str, on| BreakpointRow {
            number: self.number,
            kind: kind.to_owned(),
            on,
            condition: self.filter.condition.clone(),
            disabled: self.filter.is_disabled,
            temporary: self.filter.is_temporary,
            spans: Vec::new(),
        };
        match &self.trigger {
            Trigger::At {
                location,
                condition,
            } => {
                let points = self.trigger.points(machine).into_iter();
                BreakpointRow {
                    condition: condition.clone(),
                    spans: points.filter_map(|point| machine.span_of(point)).collect(),
                    ..row("break", places::spell(machine.sources(), location))
                }
            }
            Trigger::Catch(name) => row("catch", name.as_deref().unwrap_or("any exception").into()),
            Trigger::Watch(watched) => row("watch", watched.text().into()),
        }
    }
}

/// No number is given out twice.
#[derive(Default)]
pub struct BreakpointList {
    breakpoints: Vec<Breakpoint>,
    last_number: u32,
}

impl BreakpointList {
    pub fn all(&self) -> &[Breakpoint] {
        &self.breakpoints
    }

    /// The breakpoints that can stop the run.
    pub fn enabled(&self) -> impl Iterator<Item = &Breakpoint> {
        self.breakpoints
            .iter()
            .filter(|each| !each.filter.is_disabled)
    }

    /// Turns one on or off, or all.
    pub fn enable(&mut self, number: Option<u32>, is_enabled: bool) -> Result {
        number.map(|number| self.get(number)).transpose()?;
        for breakpoint in &mut self.breakpoints {
            if number.is_none_or(|number| number == breakpoint.number) {
                breakpoint.filter.is_disabled = !is_enabled;
            }
        }
        Ok(())
    }

    /// Removes those of some breakpoints that are temporary.
    pub fn use_up(&mut self, numbers: &[u32]) {
        self.breakpoints
            .retain(|each| !(each.filter.is_temporary && numbers.contains(&each.number)));
    }

    pub fn rows(&self, machine: &impl Breakpoints) -> Vec<BreakpointRow> {
        self.breakpoints
            .iter()
            .map(|breakpoint| breakpoint.row(machine))
            .collect()
    }

    fn index_of(&self, number: u32) -> Result<usize> {
        let index = self
            .breakpoints
            .iter()
            .position(|each| each.number == number);
        index.ok_or_else(|| {
            not_found(format!("there is no breakpoint {number}"))
                .help("`info breakpoints` lists them")
        })
    }

    pub fn get(&self, number: u32) -> Result<&Breakpoint> {
        Ok(&self.breakpoints[self.index_of(number)?])
    }

    pub fn get_mut(&mut self, number: u32) -> Result<&mut Breakpoint> {
        let index = self.index_of(number)?;
        Ok(&mut self.breakpoints[index])
    }

    pub fn only(&self, number: u32) -> BreakpointList {
        let mut breakpoints = self.breakpoints.clone();
        breakpoints.retain(|each| each.number == number);
        BreakpointList {
            breakpoints,
            ..*self
        }
    }

    pub fn next_number(&self) -> u32 {
        self.last_number + 1
    }

    /// For carrying numbers over from a recording, which may be damaged, or from before a reload.
    pub fn set_next_number(&mut self, number: u32) {
        self.last_number = number.clamp(1, u32::MAX / 2) - 1;
    }

    pub fn add(&mut self, trigger: Trigger) -> &mut Breakpoint {
        self.last_number += 1;
        self.breakpoints.push_mut(Breakpoint {
            number: self.last_number,
            trigger,
            filter: Filter::default(),
        })
    }

    /// Removes the watchpoints that were set after so many transitions, and gives their numbers.
    pub fn drop_watches_after(&mut self, transitions: u64) -> Vec<u32> {
        let is_later = |breakpoint: &mut Breakpoint| match &breakpoint.trigger {
            Trigger::Watch(watched) => {
                watched.holds_objects() && watched.set_at().0.transitions > transitions
            }
            Trigger::At { .. } | Trigger::Catch(_) => false,
        };
        self.breakpoints
            .extract_if(.., is_later)
            .map(|breakpoint| breakpoint.number)
            .collect()
    }

    /// Removes one, or all.
    pub fn delete(&mut self, number: Option<u32>) -> Result {
        let Some(number) = number else {
            self.breakpoints.clear();
            return Ok(());
        };
        self.get(number)?;
        self.breakpoints.retain(|each| each.number != number);
        Ok(())
    }
}
