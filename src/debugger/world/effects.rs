//! What one timeline has had from the world, and has put out.

use super::beginning::{Beginning, Input};
use super::calls::{self};
use super::channel::Channel;
use super::clock::wall_time;
use super::console::Console;
use super::guide::Guide;
use super::imaging::Imaging;
use super::kept::{History, Output, Quota, Spill};
use super::private::Private;
use super::reopening::CannotReopen;
use super::system::System;
use super::trial::Conditions;
use super::version_2::Version2Borrowing;
use super::wait::Wait;
use crate::language::{Answer, Call, Concern, Request, Stream, WorkingCopy};
use std::cell::Cell;
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::rc::Rc;

/// The user gets a turn after this much traffic, which takes some milliseconds.
const TRAFFIC_IN_TURN: usize = 4 << 20;
const REQUEST_CHARGE: usize = 4 << 10;

/// A recording has no checkpoints if the output and the requests that they stand for take more than this.
pub const MOST_KEPT_FOR_SAVING: u64 = 64 << 20;

/// What the user has set for every timeline of a session.
#[derive(Clone, Default)]
pub struct Allowance {
    pub quota: Rc<Quota>,
    /// `set effects on` is in force.
    pub has_effects_on: Rc<Cell<bool>>,
    /// The longest that one command may take.
    pub timeout: Rc<Cell<Option<std::time::Duration>>>,
}

pub struct Effects {
    pub beginning: Rc<Beginning>,
    pub history: History,
    /// What has been printed, for those who will ask for it again. A run that never goes back has none, and no journal.
    pub output: Option<Output>,
    /// The run never goes back, and keeps its output and journal only for a recording's checkpoints.
    pub keeps_only_for_saving: bool,
    pub allowance: Allowance,
    pub(super) system: System,
    /// The world of a timeline that has diverged, once it has needed one.
    private: Option<Box<Private>>,
    imaging: Imaging,
    pub version_2_borrowing: Option<Version2Borrowing>,
    /// Since the user last had a turn, the bytes that have come or gone, with a charge for each request.
    traffic: usize,
    /// The system knows of the requests in the log up to here.
    retraced: u64,
    /// The bytes that have been printed once, to both streams and to standard output alone.
    printed: u64,
    printed_to_output: u64,
    /// What it prints goes to no terminal.
    pub is_silent: bool,
    /// The run may not have new effects until the user allows them.
    pub guarded: bool,
    /// The run is a recording of a test, whose copy of its folder has gone.
    pub has_lost_folder: bool,
}

impl Effects {
    pub fn new(input: Option<File>, allowance: Allowance) -> Effects {
        let beginning = Beginning {
            folder: std::env::current_dir().unwrap_or_default(),
            input: Input::of(input.as_ref()),
            is_live: true,
            clock: Rc::default(),
            copy: None,
            seed: fastrand::u64(..),
            variables: Vec::new(),
            schedule: Default::default(),
            substitute: None,
            is_trial: false,
        };
        let history = History::new(Spill::default(), &allowance.quota);
        let mut effects = Effects::of(history, beginning.into(), allowance);
        effects.system.channels.insert(0, Channel::new(input));
        effects.system.entropy.seed(effects.beginning.seed);
        effects
    }

    fn of(history: History, beginning: Rc<Beginning>, allowance: Allowance) -> Effects {
        Effects {
            system: beginning.private_system(),
            beginning,
            history,
            output: Some(Output::new(&allowance.quota)),
            allowance,
            keeps_only_for_saving: false,
            private: None,
            imaging: Imaging::default(),
            version_2_borrowing: None,
            traffic: 0,
            retraced: 0,
            printed: 0,
            printed_to_output: 0,
            is_silent: false,
            guarded: false,
            has_lost_folder: false,
        }
    }

    pub fn start_in_copy(&mut self, copy: &WorkingCopy) -> Result<(), String> {
        Rc::make_mut(&mut self.beginning).start_in_copy(copy)?;
        self.system.folder = self.beginning.folder.clone();
        self.system.add_variables(&self.beginning.variables);
        if let Some(name) = &copy.input {
            let file = File::open(self.system.folder.join(name)).map_err(|error| {
                format!("cannot read {name}, which is the test's input: {error}")
            })?;
            Rc::make_mut(&mut self.beginning).input = Input::of(Some(&file));
            self.system.channels.insert(0, Channel::new(Some(file)));
        }
        Ok(())
    }

    /// Adds to the environment of a run that has not started.
    pub fn add_variables(&mut self, variables: &[(String, String)]) {
        Rc::make_mut(&mut self.beginning)
            .variables
            .extend_from_slice(variables);
        self.system.add_variables(variables);
    }

    /// Gives a run that has not started the random seeds of an earlier one, and what was typed for that.
    pub fn repeat_inputs_of(&mut self, earlier: &Effects) -> io::Result<()> {
        Rc::make_mut(&mut self.beginning).seed = earlier.beginning.seed;
        self.system.entropy.seed(earlier.beginning.seed);
        Rc::make_mut(&mut self.beginning).schedule = earlier.beginning.schedule.clone();
        self.system.guide = Guide::new(earlier.beginning.schedule.clone());
        let mut offset = 0;
        while let Some(typed) = earlier.beginning.typed_from(offset)? {
            offset += typed.len() as u64;
            self.feed(Some(&typed));
        }
        Ok(())
    }

    /// Takes the log of a recording, which started in `folder`.
    pub fn replay_recording(&mut self, log: Spill, folder: Option<PathBuf>) {
        self.history = History::new(log, &self.allowance.quota);
        self.guarded = true;
        let beginning = Rc::make_mut(&mut self.beginning);
        beginning.is_live = false;
        beginning.input = Input::of(None);
        if let Some(folder) = folder {
            if folder.is_dir() {
                self.system.folder = folder.clone();
            }
            beginning.folder = folder;
        }
    }

    /// The effects of a timeline that leaves this one where it has logged and printed so many bytes.
    pub fn fork(&self, logged: u64, printed: u64) -> io::Result<Effects> {
        let quota = &self.allowance.quota;
        let history = self.history.fork(logged, Spill::default(), quota);
        let mut forked = Effects::of(history, self.beginning.clone(), self.allowance.clone());
        forked.output = None;
        if let Some(output) = &self.output {
            forked.output = Some(output.fork(printed, quota)?);
            forked.printed_to_output = output.output_before(printed)?;
        }
        forked.printed = printed;
        forked.is_silent = true;
        forked.guarded = true;
        forked.has_lost_folder = self.has_lost_folder;
        Ok(forked)
    }

    /// The effects of a trial run of the same program, from its start.
    pub fn for_trial(&self, conditions: &Conditions) -> io::Result<Effects> {
        let mut beginning = Beginning {
            seed: conditions.seed,
            schedule: conditions.schedule.clone(),
            substitute: conditions.substitute.clone(),
            is_trial: true,
            ..(*self.beginning).clone()
        };
        if let Some(path) = &conditions.input {
            beginning.input = Input::of(Some(&File::open(path)?));
        }
        beginning.clock.set_back(std::time::Duration::ZERO);
        let empty = History::new(Spill::default(), &self.allowance.quota);
        let mut effects =
            Effects::of(empty, beginning.into(), self.allowance.clone()).fork(0, 0)?;
        effects.guarded = !conditions.has_effects;
        Ok(effects)
    }

    /// Whether a trial has started a thread or asked for a random seed, so that another could go another way.
    pub fn has_met_chance(&self) -> bool {
        self.system.guide.has_been_asked() || self.system.entropy.get_seed() != self.beginning.seed
    }

    pub fn guide(&self) -> &Guide {
        &self.system.guide
    }

    /// Effects that replay the same history, and have no room to add to it.
    pub fn twin(&self) -> Effects {
        let allowance = Allowance::default();
        allowance.quota.limit.set(crate::engine::Bytes(0));
        let mut twin = Effects::of(self.history.clone(), self.beginning.clone(), allowance);
        twin.output.clone_from(&self.output);
        twin.printed = u64::MAX;
        twin.retraced = u64::MAX;
        twin.guarded = true;
        twin
    }

    /// What has been printed. A run that never goes back has kept none of it.
    pub fn kept_output(&self) -> Output {
        let kept = self.output.clone();
        kept.unwrap_or_else(|| Output::new(&self.allowance.quota))
    }

    /// Gives a timeline that has just been forked the log that it had from there on when it was saved.
    pub fn adopt_log(&mut self, log: Spill) {
        if let Some((lender, shared)) = self.history.lender() {
            self.history = lender.fork(shared, log, &self.allowance.quota);
        }
    }

    /// Gives back its buffers and its overlay, for the time in which it does not run.
    pub fn park(&mut self) {
        self.system.flush();
        self.history.park();
        self.output.iter().for_each(Output::park);
        if self
            .private
            .as_ref()
            .is_some_and(|private| !private.is_real)
        {
            self.drop_private();
        }
    }

    fn drop_private(&mut self) {
        self.private = None;
        self.system = self.beginning.private_system();
    }

    fn is_timeline(&self) -> bool {
        self.history.lender().is_some()
    }

    /// Gives the program typed input, or with `None` the end of it. Refused if its input is a file.
    pub fn feed(&mut self, bytes: Option<&[u8]>) -> bool {
        let is_timeline = self.is_timeline();
        let input = self.system.channels.get_mut(&0);
        let Some(input) = input.filter(|input| input.is_typed()) else {
            return false;
        };
        match &self.beginning.input {
            Input::Typed(typed) if !is_timeline => {
                typed.borrow_mut().push(bytes.unwrap_or_default())
            }
            Input::Typed(_) => {}
            Input::File(..) | Input::Stream => return false,
        }
        input.feed(bytes);
        true
    }

    pub fn flush(&mut self) {
        self.system.flush();
    }

    pub fn may_go_back(&self) -> bool {
        self.output.is_some() && !self.keeps_only_for_saving
    }

    pub fn is_guarded(&self) -> bool {
        self.guarded && !self.allowance.has_effects_on.get()
    }

    fn give_turn(&mut self, bytes: usize) -> Result<(), Wait> {
        if self.traffic > TRAFFIC_IN_TURN {
            self.traffic = 0;
            return Err(Wait::Stream);
        }
        self.traffic += bytes;
        Ok(())
    }

    /// Comes before anything new is kept.
    fn make_room(&mut self) -> Result<(), Wait> {
        /// Checkpoints must not be the reason why a run reaches its limit.
        const SHARE_FOR_SAVING: u64 = 64;
        let quota = &self.allowance.quota;
        if self.keeps_only_for_saving {
            let most = MOST_KEPT_FOR_SAVING.min(quota.limit.get().0 / SHARE_FOR_SAVING);
            self.output
                .take_if(|output| output.len() + self.history.journal_bytes() > most);
        }
        if quota.room() == 0 {
            return Err(Wait::Limit(quota.limit.get()));
        }
        self.history.settle()?;
        Ok(self.output.as_ref().map_or(Ok(()), Output::settle)?)
    }

    pub(super) fn print(
        &mut self,
        stream: Stream,
        position: u64,
        bytes: &[u8],
        console: &mut dyn Console,
    ) -> Result<(), Wait> {
        if position < self.printed || bytes.is_empty() {
            return Ok(());
        }
        self.give_turn(bytes.len())?;
        if !self
            .output
            .as_ref()
            .is_some_and(|output| output.would_share(bytes))
        {
            self.make_room()?;
        }
        if !self.is_silent {
            console.write(stream, bytes);
        }
        self.printed = position;
        self.keep_output(stream, bytes);
        Ok(())
    }

    /// Takes the next bytes that a recorded run has printed, without a replay.
    pub fn restore_output(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()> {
        self.keep_output(stream, bytes);
        self.output.as_ref().map_or(Ok(()), Output::settle)
    }

    fn keep_output(&mut self, stream: Stream, bytes: &[u8]) {
        if let Some(output) = &self.output {
            output.push(stream, bytes, self.printed_to_output);
        }
        self.printed += bytes.len() as u64;
        if stream == Stream::Output {
            self.printed_to_output += bytes.len() as u64;
        }
    }

    pub(super) fn answer(
        &mut self,
        position: &mut u64,
        request: Request<'_>,
        console: &mut dyn Console,
    ) -> Result<Answer, Wait> {
        if *position < self.history.len() {
            return self.replay(position, request);
        }
        self.give_turn(REQUEST_CHARGE + request.text.len())?;
        let answer = match self.follow(request)? {
            Some(answer) => answer,
            None => self.answer_anew(request, console)?,
        };
        self.traffic += (self.history.len() - *position) as usize;
        *position = self.history.len();
        self.retraced = *position;
        Ok(answer)
    }

    fn replay(&mut self, position: &mut u64, request: Request<'_>) -> Result<Answer, Wait> {
        let entry = self.history.entry_at(*position)?;
        if !entry.answers(request) {
            return Err(Wait::Mismatch(calls::describe(request)));
        }
        if *position == self.history.journalled() && self.output.is_some() {
            self.history.settle()?;
            self.history.journal(request, None, entry.end);
        }
        if *position >= self.retraced && !self.is_timeline() {
            self.system.retrace(request, &entry.answer);
            self.retraced = entry.end;
        }
        *position = entry.end;
        Ok(entry.answer)
    }

    /// The lender's answer, unless the user has typed other input for this timeline.
    fn follow(&mut self, request: Request<'_>) -> io::Result<Option<Answer>> {
        let is_read = matches!(request.call, Call::Read | Call::ReadLine);
        let channel = self.system.channels.get(&request.channel);
        if (is_read && channel.is_some_and(Channel::has_typed_input)) || self.private.is_some() {
            return Ok(None);
        }
        let answer = self.history.follow(request)?;
        if let Some(borrowing) = self.version_2_borrowing.as_mut()
            && answer.is_some()
        {
            borrowing.take(request)?;
        }
        Ok(answer)
    }

    fn answer_anew(
        &mut self,
        request: Request<'_>,
        console: &mut dyn Console,
    ) -> Result<Answer, Wait> {
        self.make_room()?;
        let concern = request.call.row().concern;
        let is_real =
            !self.is_timeline() || self.private.as_ref().is_some_and(|private| private.is_real);
        let is_dated = is_real && !matches!(concern, Concern::Harmless(_) | Concern::Channel);
        if is_dated && self.may_go_back() && !self.is_guarded() {
            let keepers = (&self.history, &*self.allowance.quota);
            self.imaging.before(request, &self.system.folder, keepers)?;
        }
        let time = is_dated.then(wall_time);
        let answer = self.perform(request, console)?;
        if !matches!(answer, Answer::TooLarge(_)) {
            self.history.append(request, &answer);
            if self.output.is_some() {
                self.history.journal(request, time, self.history.len());
            }
        }
        // A long answer leaves memory at once. If it cannot, the next request says why.
        let _ = self.history.settle();
        Ok(answer)
    }

    fn perform(&mut self, request: Request<'_>, console: &mut dyn Console) -> Result<Answer, Wait> {
        if let Some(borrowing) = &mut self.version_2_borrowing
            && let Some(answer) = borrowing.take(request)?
        {
            return Ok(answer);
        }
        if request.call == Call::Position
            && request.channel == 1
            && !self.system.channels.contains_key(&1)
        {
            return Ok(Answer::Number(self.printed_to_output as i64));
        }
        let is_allowed = !self.is_guarded();
        if self.is_timeline() {
            let room = self.allowance.quota.room();
            let new = || Box::new(Private::new(&self.history, &self.beginning, room));
            let private = self.private.get_or_insert_with(new);
            let answer = private.answer(&mut self.system, request, is_allowed, console);
            // While nothing of its own has been logged, the timeline may yet go on following its lender.
            let may_follow = self.history.is_following()
                && matches!(
                    answer,
                    Err(Wait::Departure(_) | Wait::UnknownFile(_) | Wait::Impossible(_))
                );
            if private.is_spoilt || may_follow {
                self.drop_private();
            }
            return answer;
        }
        if !is_allowed {
            return Err(Wait::Permission);
        }
        let needs_folder = !matches!(
            request.call.row().concern,
            Concern::Harmless(_) | Concern::Channel
        );
        if self.has_lost_folder && needs_folder {
            return Err(Wait::Reopening(CannotReopen::Folder));
        }
        self.system.reopen(request).map_err(Wait::Reopening)?;
        // A channel is numbered by its place in the log, so that one from a recording is never taken for a new one.
        let fresh_channel = self.history.len() as i64 + 3;
        self.system.perform(request, fresh_channel, console)
    }
}
