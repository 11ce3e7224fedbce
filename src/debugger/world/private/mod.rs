//! The world of a timeline that has diverged. Its files are an overlay of the real ones, and its other inputs come from
//! the runs that it left. A child process cannot be given an overlay, so the timeline needs the user's permission to
//! start one. Its files are then put in their real places, and it is a real run from there on.
//!
//! All of this follows from the timeline's history, so it is dropped while the timeline is not looked at.

mod borrowed;
mod compare;
mod files;
mod foreign;
mod network;
mod originals;
mod overlay;
mod past;
mod publish;

pub use compare::first_different_file;

use super::beginning::{Beginning, Input};
use super::calls::{self};
use super::channel::Channel;
use super::console::Console;
use super::kept::{History, Record, Records};
use super::polling::channels_of;
use super::processes::ended_process;
use super::reopening::CannotReopen;
use super::system::{System, stream_named};
use super::wait::Wait;
use crate::language::{Answer, Call, Concern, Request};
use borrowed::Borrowed;
use files::{Files, Pass};
use originals::Originals;
use overlay::Overlay;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::rc::Rc;

/// Gives the user a turn after some milliseconds of reading a history.
#[derive(Default)]
pub struct Pace {
    work: usize,
}

impl Pace {
    fn count(&mut self, record: &Record) {
        const RECORD_CHARGE: usize = 1 << 10;
        let bytes_read = record.bytes_read().unwrap_or(0) as usize;
        self.work += RECORD_CHARGE + record.text.len() + bytes_read;
    }

    fn give_turn(&mut self) -> Result<(), Wait> {
        const WORK_IN_TURN: usize = 2 << 20;
        if self.work < WORK_IN_TURN {
            return Ok(());
        }
        self.work = 0;
        Err(Wait::Stream)
    }
}

/// Why a channel that the timeline's past opened cannot be used.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Loss {
    /// The channel leads to a child process of another timeline.
    Pipe,
    Device,
    /// The channel's file has changed or gone, and was not kept.
    File,
    /// The channel is a connection of another timeline's.
    Connection,
}

pub struct Private {
    beginning: Rc<Beginning>,
    history: History,
    /// What has yet to be made again of the timeline's past.
    past: Option<Records>,
    pace: Pace,
    files: Files,
    borrowed: Borrowed,
    lost: BTreeMap<i64, Loss>,
    highest_channel: i64,
    /// The program has put another channel in the place of its standard input.
    is_input_replaced: bool,
    has_had_child: bool,
    /// What a child may have changed is forgotten. A comparison wants only what the program itself wrote.
    forgets_at_children: bool,
    /// The children that the past has started and not waited for.
    running: BTreeSet<i64>,
    /// The children that are started for real as the past is gone through, and the ids that they get.
    to_restart: BTreeSet<i64>,
    restarted: BTreeMap<i64, i64>,
    /// The bytes that have been taken from a pipe for the record under way.
    reread: usize,
    /// By socket, the requests of the past that have yet to be made for real.
    put_off: BTreeMap<i64, Vec<network::PutOff>>,
    has_called_c: bool,
    /// By channel, the descriptors that the past has given to C code.
    lent_to_c: BTreeMap<i64, i64>,
    rehearsal: Option<foreign::Rehearsal>,
    /// A restart has failed halfway, so all of this must be made again.
    pub is_spoilt: bool,
    /// The timeline's files are in their real places.
    pub is_real: bool,
}

impl Private {
    /// `room` bounds the bytes of real files that it copies.
    pub fn new(history: &History, beginning: &Rc<Beginning>, room: u64) -> Private {
        let originals = Originals::new(history, &beginning.folder, beginning.is_live);
        Private {
            beginning: beginning.clone(),
            history: history.clone(),
            past: Some(history.records()),
            pace: Pace::default(),
            files: Files::new(Overlay::new(originals, room)),
            borrowed: Borrowed::new(history),
            lost: BTreeMap::new(),
            highest_channel: 0,
            is_input_replaced: false,
            has_had_child: false,
            forgets_at_children: true,
            running: BTreeSet::new(),
            to_restart: BTreeSet::new(),
            restarted: BTreeMap::new(),
            reread: 0,
            put_off: BTreeMap::new(),
            has_called_c: false,
            lent_to_c: BTreeMap::new(),
            rehearsal: None,
            is_spoilt: false,
            is_real: false,
        }
    }

    /// Answers a request that the timeline makes for the first time. Without `is_allowed` it leaves the world alone.
    pub fn answer(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        is_allowed: bool,
        console: &mut dyn Console,
    ) -> Result<Answer, Wait> {
        self.files.overlay.originals.may_guess = is_allowed;
        let answer = self
            .catch_up(system, console)
            .and_then(|()| self.finish_restart(system))
            .and_then(|()| self.perform(system, request, console));
        match answer {
            Err(Wait::Departure(_)) if is_allowed => self.become_real(system)?,
            Err(Wait::Typing) => self.find_input(system, is_allowed)?,
            answer => return answer,
        }
        // What was missing is now there, and the request is made again on the next turn.
        Err(Wait::Stream)
    }

    fn perform(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        console: &mut dyn Console,
    ) -> Result<Answer, Wait> {
        if self.beginning.is_trial
            && !self.is_real
            && let Some(answer) = super::trial::without_waiting(request)
        {
            self.borrowed.note(request, &answer);
            return Ok(answer);
        }
        let beginning = &self.beginning;
        let substituted = beginning
            .substitute
            .as_ref()
            .and_then(|it| it.text_for(request, &system.folder, beginning));
        let request = Request {
            text: substituted.as_deref().unwrap_or(request.text),
            ..request
        };
        // The past may have had its channels' numbers from a longer log.
        let fresh = (self.history.len() as i64 + 3).max(self.highest_channel + 1);
        match request.call.row().concern {
            Concern::Harmless(_) => self.answer_harmless(system, request, console),
            Concern::Process => self.on_process(system, request, console),
            Concern::Channel => {
                self.join_network(system, request, console)?;
                self.on_channel(system, request, fresh, console)
            }
            Concern::Outside => {
                self.join_network(system, request, console)?;
                if !self.is_real {
                    return Err(Wait::Departure(calls::describe(request)));
                }
                system.perform(request, fresh, console)
            }
            Concern::Foreign if !self.is_real => Err(Wait::Departure(calls::describe(request))),
            Concern::Foreign => {
                self.restore_helper(system)?;
                system.perform(request, fresh, console)
            }
            Concern::Question | Concern::Path
                if self.is_real
                    || (request.call == Call::Open && stream_named(request.text).is_some()) =>
            {
                system.perform(request, fresh, console)
            }
            Concern::Question | Concern::Path => {
                self.files.overlay.originals.survey(&mut self.pace)?;
                self.files.on_paths(system, request, fresh, Pass::First)
            }
        }
    }

    fn answer_harmless(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        console: &mut dyn Console,
    ) -> Result<Answer, Wait> {
        let mut answer = None;
        // A real child takes real time.
        if !self.is_real || request.call == Call::Entropy {
            answer = self.borrowed.answer(request, &mut self.pace)?;
        }
        if answer.is_none() && !self.beginning.is_live && !system.has_set(request) {
            answer = self.borrowed.fact(request, &mut self.pace)?;
        }
        let answer = answer.map_or_else(|| system.perform(request, 0, console), Ok)?;
        let answer = self.borrowed.adjust(request.call, answer);
        self.borrowed.note(request, &answer);
        Ok(answer)
    }

    /// Answers a request that needs nothing of a lost channel but its number.
    fn on_lost_channel(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        fresh: i64,
    ) -> Option<i64> {
        let &loss = self.lost.get(&request.channel)?;
        match request.call {
            Call::Close => drop(self.lost.remove(&request.channel)),
            Call::Duplicate => {
                let target = if request.number < 0 {
                    fresh
                } else {
                    request.number
                };
                self.note_duplicate(request);
                system.channels.remove(&target);
                self.lost.insert(target, loss);
                return Some(target);
            }
            _ => {}
        }
        Some(0)
    }

    fn note_duplicate(&mut self, request: Request<'_>) {
        if request.number != request.channel {
            self.lost.remove(&request.number);
            self.is_input_replaced |= request.number == 0;
        }
    }

    fn on_channel(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        fresh: i64,
        console: &mut dyn Console,
    ) -> Result<Answer, Wait> {
        let verb = if matches!(request.call, Call::Write | Call::WriteSome) {
            "write to"
        } else {
            "read from"
        };
        let impossible = |what: &str| Err(Wait::Impossible(format!("{verb} {what}")));
        let loss = channels_of(request)
            .into_iter()
            .find_map(|channel| self.lost.get(&channel));
        match (request.call, loss) {
            (Call::Pipe, _) | (_, None) => {}
            (
                Call::Close
                | Call::Duplicate
                | Call::Flush
                | Call::IsTerminal
                | Call::SetBlocking
                | Call::SetOption,
                Some(_),
            ) => {
                let answer = self.on_lost_channel(system, request, fresh);
                return Ok(Answer::Number(answer.unwrap_or_default()));
            }
            (_, Some(Loss::Pipe)) if !self.is_real && !self.running.is_empty() => {
                return Err(Wait::Departure(format!("{verb} a child process")));
            }
            (_, Some(Loss::Pipe)) => return impossible("a child process that has ended"),
            (_, Some(Loss::Device | Loss::Connection)) => {
                return impossible("a device or a named pipe that another timeline has opened");
            }
            (_, Some(Loss::File)) => {
                return impossible("a file that has changed or gone since it was opened");
            }
        }
        let is_about_file = matches!(request.call, Call::Seek | Call::Position | Call::Length);
        let is_fed = system
            .channels
            .get(&request.channel)
            .is_some_and(Channel::is_typed);
        if is_about_file && is_fed && !self.beginning.is_live {
            let message =
                "move in its standard input, of which the recording has only what was read";
            return Err(Wait::Impossible(message.into()));
        }
        if request.call == Call::Duplicate {
            self.note_duplicate(request);
        }
        if request.call == Call::Close {
            self.put_off.remove(&request.channel);
            self.lent_to_c.remove(&request.channel);
        }
        let perform = |system: &mut System| system.perform(request, fresh, console);
        let answer = self.files.on_channel(system, request, perform)?;
        self.borrowed.note(request, &answer);
        Ok(answer)
    }

    fn on_process(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        console: &mut dyn Console,
    ) -> Result<Answer, Wait> {
        if request.call == Call::CommandNews && !self.is_real {
            return Err(Wait::Reopening(CannotReopen::Process));
        }
        let needs_process = request.call != Call::Wait || !self.running.is_empty();
        if needs_process && !self.is_real && self.past.is_none() && self.to_restart.is_empty() {
            return Err(Wait::Departure(calls::describe(request)));
        }
        let channel = *self
            .restarted
            .get(&request.channel)
            .unwrap_or(&request.channel);
        let answer = system.perform(Request { channel, ..request }, 0, console)?;
        // The program knows a restarted child by its first id.
        let ended = if request.call == Call::Wait {
            ended_process(&answer)
        } else {
            None
        };
        let first_id = self.restarted.iter().find(|&(_, &new)| Some(new) == ended);
        Ok(match (first_id, answer) {
            (Some((first, new)), Answer::Text(text)) => {
                let rest = &text[new.to_string().len()..];
                Answer::Text([first.to_string().as_bytes(), rest].concat())
            }
            (_, answer) => answer,
        })
    }

    /// The children that were running belong to another timeline, so the past is gone through once more to start them.
    fn become_real(&mut self, system: &mut System) -> Result<(), Wait> {
        if self.running.is_empty() {
            return self.publish(system);
        }
        let room = self.files.overlay.room();
        let to_restart = std::mem::take(&mut self.running);
        *self = Private::new(&self.history, &self.beginning, room);
        self.to_restart = to_restart;
        *system = self.beginning.private_system();
        Ok(())
    }

    fn finish_restart(&mut self, system: &mut System) -> Result<(), Wait> {
        if !self.to_restart.is_empty() {
            self.publish(system)?;
            self.to_restart.clear();
        }
        Ok(())
    }

    fn publish(&mut self, system: &mut System) -> Result<(), Wait> {
        system.flush();
        let real_paths = publish::files(&self.files.overlay)?;
        publish::channels(system, &real_paths)?;
        self.is_real = true;
        Ok(())
    }

    /// Gives the timeline its own view of standard input, if that is a file which no child has read.
    fn open_input(&mut self, system: &mut System) -> io::Result<()> {
        let is_fed = system.channels.get(&0).is_some_and(Channel::is_typed);
        if let Input::File(file, start) = &self.beginning.input
            && is_fed
            && !self.has_had_child
        {
            let view = Channel::view(file.try_clone()?, start + *self.borrowed.input_offset());
            system.channels.insert(0, view);
        }
        Ok(())
    }

    /// Finds more of standard input, unless only the user can give it.
    fn find_input(&mut self, system: &mut System, is_allowed: bool) -> Result<(), Wait> {
        let mut bytes = self.borrowed.next_input(&mut self.pace)?;
        let offset = self.borrowed.input_offset();
        if bytes.is_none() {
            bytes = self.beginning.typed_from(*offset)?;
        }
        let Some(bytes) = bytes else {
            return Err(match self.beginning.input {
                Input::Typed(_) if self.beginning.is_live || is_allowed => Wait::Typing,
                Input::Typed(_) => Wait::Departure("read more of its standard input than was recorded".into()),
                Input::File(..) | Input::Stream => Wait::Impossible(
                    "read more of its standard input than the original has so far; `run` there reads on".into(),
                ),
            });
        };
        *offset += bytes.len() as u64;
        system
            .channel(0)?
            .feed(Some(&bytes[..]).filter(|bytes| !bytes.is_empty()));
        Ok(())
    }
}
