//! Moments as a recording has them. Tocks hold only within one version of cekr, and source-level steps for good.

use crate::debugger::interface::Result;
use crate::debugger::travel::Run;
use crate::language::{Events, Language, Watch};
use serde::{Deserialize, Serialize};

/// A moment in terms that outlast a change in how programs are lowered.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum When {
    #[default]
    Start,
    /// At the source-level step that has this many before it.
    Step(u64),
    /// This many transitions after the last of `steps` steps, but no later than the next.
    Between { steps: u64, offset: u64 },
    /// Where the program, or the last phrase so far, ends.
    End,
}

impl When {
    /// The state after this many transitions. It moves the run.
    pub fn after<L: Language>(run: &mut Run<'_, L>, transitions: u64) -> Result<When> {
        run.go_to(transitions)?;
        let steps = run.steps();
        if transitions == 0 {
            return Ok(When::Start);
        }
        if run.has_ended() {
            return Ok(When::End);
        }
        if run.is_at(Events::STEP) {
            return Ok(When::Step(steps));
        }
        go_to_last_of(run, steps)?;
        Ok(When::Between {
            steps,
            offset: transitions - run.now().transitions,
        })
    }

    pub fn go<L: Language>(self, run: &mut Run<'_, L>) -> Result {
        match self {
            When::Start => run.go_to(0),
            When::Step(step) => run.go_to_step(step),
            When::End => run.go_to(u64::MAX),
            When::Between { steps, offset } => {
                go_to_last_of(run, steps)?;
                run.forward(Some(Watch::anywhere(Events::STEP)), offset)
                    .map(drop)
            }
        }
    }
}

fn go_to_last_of<L: Language>(run: &mut Run<'_, L>, steps: u64) -> Result {
    match steps.checked_sub(1) {
        Some(last) => run.go_to_step(last),
        None => run.go_to(0),
    }
}
