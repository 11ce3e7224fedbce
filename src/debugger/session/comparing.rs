//! What `diff` asks of one of the two runs. Each method leaves the run anywhere in the timeline that was last visited.

use super::{Loaded, timelines};
use crate::debugger::interface::{Observer, PathStep, Result};
use crate::debugger::questions::edits::Edits;
use crate::debugger::questions::paths::{self, Outline, Series, Step, Visitor};
use crate::debugger::questions::readings::{self, Reading};
use crate::debugger::questions::unaffected;
use crate::debugger::travel::{Run, traces};
use crate::debugger::values::Selection;
use crate::debugger::world::{Beginning, History, Output};
use crate::language::{Debuggable, Milestone, TimelineId};
use crate::source::ErrorKind;
use std::ops::Range;
use std::rc::Rc;

/// How a timeline ends.
pub struct Ending {
    pub outcome: String,
    pub transitions: u64,
    pub output: Output,
    pub history: History,
    pub beginning: Rc<Beginning>,
}

pub trait Comparing {
    /// Makes a timeline the one that the other methods are about.
    fn visit(&mut self, timeline_id: TimelineId);
    /// Runs to the end, or as far as the timeline is allowed to go.
    fn ending(&mut self, observer: &mut dyn Observer) -> Result<Ending>;
    fn outline(&self, edits: &Edits) -> Outline;
    /// See [`unaffected::steps`].
    fn unaffected_steps(
        &mut self,
        edits: &Edits,
        logged: u64,
        observer: &mut dyn Observer,
    ) -> Result<u64>;
    /// The transitions before the step that has so many others before it.
    fn start_of_step(&mut self, step: u64, observer: &mut dyn Observer) -> Result<u64>;
    fn follow(
        &mut self,
        stretch: Range<u64>,
        series: (&Edits, Series<'_>),
        visit: &mut Visitor<'_>,
        observer: &mut dyn Observer,
    ) -> Result;
    /// See [`paths::milestones`].
    fn milestones(
        &mut self,
        stretch: Range<u64>,
        series: (&Edits, Series<'_>),
        is_enough: &dyn Fn(&[Milestone]) -> bool,
        observer: &mut dyn Observer,
    ) -> Result<Vec<Milestone>>;
    fn describe_step(&self, step: Step) -> Option<PathStep>;
    /// See [`readings::tests_in`].
    fn tests_in(
        &mut self,
        stretch: Range<u64>,
        observer: &mut dyn Observer,
    ) -> Result<Vec<Reading>>;
    /// See [`readings::used_at`].
    fn used_at(&mut self, transitions: u64, observer: &mut dyn Observer) -> Result<Vec<Reading>>;
    /// See [`readings::at_source`].
    fn at_source(
        &mut self,
        used: Reading,
        agreed: u64,
        edits: &Edits,
        observer: &mut dyn Observer,
    ) -> Result<Reading>;
}

impl<L: Debuggable> Loaded<L> {
    fn run<'r>(&'r mut self, observer: &'r mut dyn Observer) -> Run<'r, L> {
        Run::new(&mut self.engine, &self.world, observer)
    }
}

fn outcome<L: Debuggable>(run: &mut Run<'_, L>) -> String {
    let mut end = Selection::default();
    end.refresh(run);
    let location = end.location();
    match (&location.failure, location.exit_code) {
        (Some(failure), _) => format!("fails: {failure}"),
        (_, Some(code @ 1..)) => format!("exits with {code}"),
        _ if let Some(result) = &location.result => format!("finishes with {result}"),
        _ => "finishes".to_owned(),
    }
}

impl<L: Debuggable> Comparing for Loaded<L> {
    fn visit(&mut self, timeline_id: TimelineId) {
        timelines::switch(
            &mut Run::new(&mut self.engine, &self.world, &mut ()),
            &mut self.state,
            timeline_id,
        );
    }

    fn ending(&mut self, observer: &mut dyn Observer) -> Result<Ending> {
        traces::check_support::<L>("diff")?;
        let run = &mut self.run(observer);
        run.engine_mut().rewind(|_| true);
        let outcome = match run.forward(None, u64::MAX) {
            Err(error) if error.kind() == ErrorKind::Refused => {
                format!("stops, since {}", error.message)
            }
            ended => ended.map(|_| outcome(run))?,
        };
        let effects = &run.world().effects;
        Ok(Ending {
            outcome,
            transitions: run.now().transitions,
            output: effects.kept_output(),
            history: effects.history.clone(),
            beginning: effects.beginning.clone(),
        })
    }

    fn outline(&self, edits: &Edits) -> Outline {
        paths::outline(self.engine.machine(), edits)
    }

    fn unaffected_steps(
        &mut self,
        edits: &Edits,
        logged: u64,
        observer: &mut dyn Observer,
    ) -> Result<u64> {
        unaffected::steps(&mut self.run(observer), edits, logged)
    }

    fn start_of_step(&mut self, step: u64, observer: &mut dyn Observer) -> Result<u64> {
        let run = &mut self.run(observer);
        run.go_to_step(step)?;
        Ok(run.now().transitions)
    }

    fn follow(
        &mut self,
        stretch: Range<u64>,
        series: (&Edits, Series<'_>),
        visit: &mut Visitor<'_>,
        observer: &mut dyn Observer,
    ) -> Result {
        traces::check_support::<L>("diff")?;
        let run = &mut self.run(observer);
        run.go_to(stretch.start.min(stretch.end))?;
        paths::follow(run, stretch.end, series, visit)
    }

    fn milestones(
        &mut self,
        stretch: Range<u64>,
        series: (&Edits, Series<'_>),
        is_enough: &dyn Fn(&[Milestone]) -> bool,
        observer: &mut dyn Observer,
    ) -> Result<Vec<Milestone>> {
        let run = &mut self.run(observer);
        run.go_to(stretch.start.min(stretch.end))?;
        paths::milestones(run, stretch.end, series, is_enough)
    }

    fn describe_step(&self, step: Step) -> Option<PathStep> {
        paths::describe(self.engine.machine(), step.point, step.tock)
    }

    fn tests_in(
        &mut self,
        stretch: Range<u64>,
        observer: &mut dyn Observer,
    ) -> Result<Vec<Reading>> {
        readings::tests_in(&mut self.run(observer), stretch)
    }

    fn used_at(&mut self, transitions: u64, observer: &mut dyn Observer) -> Result<Vec<Reading>> {
        readings::used_at(&mut self.run(observer), transitions)
    }

    fn at_source(
        &mut self,
        used: Reading,
        agreed: u64,
        edits: &Edits,
        observer: &mut dyn Observer,
    ) -> Result<Reading> {
        readings::at_source(&mut self.run(observer), used, agreed, edits)
    }
}
