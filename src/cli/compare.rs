//! `cekr compare`: one program under each policy, with thinning on and off, over a range of budgets.

use super::INTERRUPTED;
use super::comparison::{self, Trial};
use crate::debugger::{Body, Reply};
use crate::debugger::{
    Command, Debugger, Destination, Direction, Observer, Options, Program, Stride,
};
use crate::engine::{Bytes, Policy, Progress, Settings, Stats, Thinning};
use crate::repl::{Printer, Rendering, Watcher};
use crate::source::{Diagnostic, grouped};
use crate::terminal;
use std::path::PathBuf;

const JUMPS: [f64; 10] = [50.0, 13.0, 91.0, 37.0, 74.0, 5.0, 62.0, 26.0, 98.0, 44.0];
/// The usual budgets are this many, each a quarter of the next.
const USUAL_BUDGETS: u32 = 4;
/// The cap is never below this many transitions, so that a tiny program is not given up for a moment's work.
const LEAST_CAP: u64 = 1_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Text,
    Json,
    Csv,
}

pub struct Plan {
    pub budgets: Vec<Bytes>,
    pub cap: u64,
    pub form: Form,
}

/// Gives work up at a count of transitions, which is the same on every machine.
struct Cap {
    most: u64,
    interrupted: bool,
}

impl Observer for Cap {
    fn progress(&mut self, progress: &Progress<'_>) -> bool {
        self.interrupted |= terminal::take_interrupt();
        progress.work < self.most && !self.interrupted
    }
}

const RUN: Command = Command::Move(Stride::Run, Direction::Forwards, 1);

fn stats(debugger: &mut Debugger) -> Stats {
    if let Body::Stats { stats } = debugger.perform(Command::Stats, &mut ()).body {
        stats
    } else {
        Stats::default()
    }
}

/// The run, and then some jumps, after each of which the variables are read.
fn commands() -> impl Iterator<Item = Command> {
    let look = |percent| {
        [
            Command::Goto(Destination::Percent(percent)),
            Command::Locals,
        ]
    };
    std::iter::once(RUN).chain(JUMPS.into_iter().flat_map(look))
}

/// All in a reply that must not depend on what is resident.
fn answer(reply: &Reply) -> serde_json::Value {
    serde_json::json!([reply.location, reply.body])
}

/// Budgets from one that holds the whole run down to a sixty-fourth of that, between which eviction starts to tell.
fn usual_budgets(whole: Bytes) -> Vec<Bytes> {
    let largest = whole.0.next_power_of_two();
    let budget = |quarters: u32| Bytes(largest >> (2 * quarters)).max(Bytes::LEAST_BUDGET);
    let mut budgets: Vec<Bytes> = (0..USUAL_BUDGETS).rev().map(budget).collect();
    budgets.dedup();
    budgets
}

/// What every trial is measured against.
struct Reference {
    useful: u64,
    /// The answer to each of [`commands`].
    answers: Vec<serde_json::Value>,
}

/// `None` if the user has interrupted it.
fn trial(
    debugger: &mut Debugger,
    settings: Settings,
    reference: &Reference,
    cap: u64,
) -> Result<Option<Trial>, Diagnostic> {
    debugger.rerun(settings.clone())?;
    let useful = reference.useful;
    let allowance = useful.saturating_mul(cap).max(LEAST_CAP);
    let mut cap = Cap {
        most: allowance,
        interrupted: false,
    };
    let (mut run, mut answered, mut same_result, mut no_room) = (Stats::default(), 0, true, false);
    for (command, expected) in commands().zip(&reference.answers) {
        let reply = debugger.perform(command, &mut cap);
        if answered == 0 {
            run = stats(debugger);
            no_room = !reply.ok && !reply.interrupted;
            cap.most = (run.steps_run + run.steps_replayed).saturating_add(allowance);
        }
        if !reply.ok || reply.interrupted {
            break;
        }
        same_result &= answer(&reply) == *expected;
        answered += 1;
    }
    let (ended, jumped) = (answered > 0, answered == reference.answers.len());
    let all = stats(debugger);
    if cap.interrupted {
        return Ok(None);
    }
    Ok(Some(Trial {
        budget_bytes: settings.budget,
        thin: settings.thinning,
        policy: settings.policy,
        work: (if ended {
            useful + run.steps_replayed
        } else {
            allowance
        })
        .max(1) as f64
            / useful.max(1) as f64,
        jump: jumped.then(|| {
            (all.steps_replayed - run.steps_replayed) as f64
                / useful.max(1) as f64
                / JUMPS.len() as f64
        }),
        steps_replayed: all.steps_replayed,
        max_replay_depth: all.max_replay_depth,
        evictions: all.evictions,
        peak_bytes: all.peak_bytes,
        capped: !ended,
        no_room,
        same_result,
    }))
}

pub fn compare(file: PathBuf, mut options: Options, plan: Plan) -> Result<u8, Diagnostic> {
    let (printer, given) = (Printer::new(Rendering::Text), options.settings.clone());
    let watcher = &mut Watcher::new(&printer);
    // The first run has the program's effects, and gives the length that the others are measured by.
    options.settings = Settings {
        disk: given.disk,
        ..Settings::default()
    };
    options.is_batch = true;
    let mut debugger = Debugger::start(Program::File(file), options, watcher)?;
    let (mut answers, mut first) = (Vec::new(), None);
    for command in commands() {
        let reply = debugger.perform(command, watcher);
        answers.push(answer(&reply));
        let interruption = reply.interrupted.then(|| Diagnostic::new("interrupted"));
        reply
            .error
            .or(interruption)
            .map_or(Ok(()), Err)
            .inspect_err(|_| printer.make_way())?;
        first = first.or_else(|| Some(stats(&mut debugger)));
    }
    let first = first.unwrap_or_default();
    let (useful, mut budgets) = (first.steps_run, plan.budgets);
    let reference = Reference { useful, answers };
    if budgets.is_empty() {
        budgets = usual_budgets(first.peak_bytes);
    }

    let ways = [
        if given.thinning == Thinning::Off {
            Thinning::default()
        } else {
            given.thinning
        },
        Thinning::Off,
    ];
    let choices = budgets.iter().flat_map(|&budget| {
        ways.into_iter().flat_map(move |thinning| {
            Policy::ALL
                .iter()
                .map(move |&policy| (budget, thinning, policy))
        })
    });
    let (count, mut trials) = (choices.clone().count(), Vec::new());
    for (budget, thinning, policy) in choices {
        let done = trials.len() * 20 / count;
        printer.show_progress(&format!(
            "[{:<20}] {} of {count}: {budget}, thin {thinning}, {policy}",
            "#".repeat(done),
            trials.len() + 1
        ));
        let settings = Settings {
            budget,
            thinning,
            policy,
            ..given.clone()
        };
        match trial(&mut debugger, settings, &reference, plan.cap)? {
            Some(finished) => trials.push(finished),
            None => break,
        }
    }
    printer.make_way();
    match plan.form {
        Form::Json => printer
            .json(&serde_json::json!({ "steps_run": useful, "seed": given.seed, "cap": plan.cap, "runs": trials })),
        Form::Csv => printer.text(&comparison::csv(&trials)),
        Form::Text => printer.text(&format!("The run is {} transitions.\n\n{}", grouped(useful), comparison::report(&trials, plan.cap))),
    }
    if trials.len() < count {
        printer.aside(&format!(
            "interrupted after {} of {count} runs",
            trials.len()
        ));
        return Ok(INTERRUPTED);
    }
    Ok(u8::from(trials.iter().any(|trial| !trial.same_result)))
}
