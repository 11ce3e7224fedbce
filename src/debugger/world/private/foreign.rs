//! A timeline's calls of C. It needs a helper of its own, in the state that the earlier calls left. Those can be made again
//! only if they had no effect outside the helper, so they are first tried in a sealed one, which the system ends if they do.

use super::{Loss, Private};
use crate::debugger::world::helper::Helper;
use crate::debugger::world::kept::{Record, Records};
use crate::debugger::world::ready::PATIENCE;
use crate::debugger::world::system::System;
use crate::debugger::world::wait::Wait;
use crate::language::Call;
use crate::source::to_text;

/// The earlier calls, as they are being made again.
pub struct Rehearsal {
    helper: Helper,
    is_sealed: bool,
    left: Records,
}

fn state_is_lost(cause: String) -> Wait {
    Wait::Impossible(format!(
        "call C, but the C code's state cannot be had again: {cause}"
    ))
}

impl Private {
    /// Takes note of a request of the past for the helper.
    pub(super) fn note_foreign(&mut self, record: &Record, made: i64) {
        self.has_called_c = true;
        if record.call == Call::LendToC {
            self.lent_to_c.insert(record.channel, record.number);
        } else if record.call == Call::TakeFromC {
            self.lost.insert(made, Loss::Device);
        }
    }

    fn start_rehearsal(&self, system: &System, is_sealed: bool) -> Result<Rehearsal, Wait> {
        let Some(Ok(command)) = system.foreign.command.as_deref() else {
            return Err(state_is_lost(
                "a recording does not hold that code".to_owned(),
            ));
        };
        let mut helper = Helper::start(command, system, None)?;
        if is_sealed {
            helper.seal();
        }
        Ok(Rehearsal {
            helper,
            is_sealed,
            left: self.history.records(),
        })
    }

    /// Gives the timeline a helper that has made the calls of its past.
    pub(super) fn restore_helper(&mut self, system: &mut System) -> Result<(), Wait> {
        if !self.has_called_c && system.foreign.command.is_some() {
            return Ok(());
        }
        while system.foreign.helper.is_none() {
            if self.lent_to_c.keys().any(|channel| {
                !system.channels.contains_key(channel) || self.put_off.contains_key(channel)
            }) {
                return Err(state_is_lost(
                    "it has a connection or a device of the run that this one left".to_owned(),
                ));
            }
            let mut rehearsal = match self.rehearsal.take() {
                Some(rehearsal) => rehearsal,
                None => self.start_rehearsal(system, true)?,
            };
            match self.rehearse(&mut rehearsal) {
                Ok(()) if rehearsal.is_sealed => {
                    self.rehearsal = Some(self.start_rehearsal(system, false)?)
                }
                Ok(()) => system.foreign.helper = Some(rehearsal.helper),
                Err(Wait::Stream) => {
                    self.rehearsal = Some(rehearsal);
                    return Err(Wait::Stream);
                }
                Err(failure) => return Err(failure),
            }
        }
        for (channel, descriptor) in std::mem::take(&mut self.lent_to_c) {
            system.lend_to_c(channel, descriptor)?;
        }
        Ok(())
    }

    fn rehearse(&mut self, rehearsal: &mut Rehearsal) -> Result<(), Wait> {
        loop {
            self.pace.give_turn()?;
            let mut further = rehearsal.left.clone();
            let Some(record) = further.read_next()? else {
                return Ok(());
            };
            self.pace.count(&record);
            if record.call == Call::CallC {
                let [name, message] = record.request().texts();
                let answer = rehearsal
                    .helper
                    .call(message, PATIENCE)?
                    .ok_or(Wait::Stream)?;
                if answer != record.answer {
                    return Err(state_is_lost(format!(
                        "an earlier call of {} reaches outside its process, or does not give the same result twice",
                        to_text(name)
                    )));
                }
            }
            rehearsal.left = further;
        }
    }
}
