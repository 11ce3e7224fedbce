//! The outside world, which happens once: effects are performed on the first pass and replayed from a log.

mod beginning;
mod calls;
mod channel;
mod children;
mod clock;
mod console;
mod disk;
mod effects;
mod facts;
mod feeder;
mod files;
mod footprint;
mod guide;
mod helper;
mod hosts;
mod imaging;
mod kept;
mod messages;
#[cfg(target_os = "linux")]
mod own_code;
mod perform;
mod polling;
mod private;
mod privileges;
mod processes;
mod ready;
mod reopening;
mod replacement;
mod scratch;
mod shell;
mod signals;
mod socket_options;
mod sockets;
mod system;
mod terminals;
mod tier;
mod trial;
mod version_2;
mod wait;
mod writer;

pub use crate::language::Stream;
pub use beginning::Beginning;
pub use children::before_clean_up_is_needed;
pub use console::{Console, Notice, SharedConsole};
pub use disk::RealDisk;
pub use effects::{Allowance, Effects, MOST_KEPT_FOR_SAVING};
pub use footprint::anonymous_bytes;
pub use guide::{Eagerness, PlannedSwitch, Preemption, Schedule};
pub use kept::{History, Output, Piece, Record, Records, Spill};
#[cfg(target_os = "linux")]
pub use own_code::release_code;
pub use private::first_different_file;
pub use replacement::Replacement;
pub use scratch::Scratch;
pub use signals::offer_signal;
pub use tier::TierFile;
pub use trial::{Conditions, Substitute};
pub use version_2::Version2Borrowing;
pub use wait::Wait;

use crate::language::{
    Answer, BuildHelper, Call, Concern, Disk, Host, InBranch, NoHelper, Opening, Request,
    WorkingCopy,
};
use crate::source::{ReadError, read_file, to_text};
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

/// Ends the programs' children and removes their temporary folders, for a process that is about to end abruptly.
pub fn clean_up() {
    children::end_all_children();
    scratch::remove_all();
}

/// Of what a branch prints, this much is kept.
const MOST_PRINTED_ASIDE: usize = 1 << 20;

pub struct World {
    pub arguments: Vec<Vec<u8>>,
    console: SharedConsole,
    /// The effects of the timeline that is running.
    pub effects: Effects,
    /// What the latest branch has printed, and the bytes that had been before it.
    aside: (u64, Vec<u8>),
    pub opening: Opening,
    disk: Rc<RealDisk>,
    /// Where the program has just done something that cekr cannot do as OCaml would.
    pub warnings: Vec<String>,
    pub waiting: Option<Wait>,
    /// The source files besides the main one, by path.
    pub sources: BTreeMap<String, Vec<u8>>,
    /// How to make the helper that runs the program's C code, and the outcome once that has been tried.
    build_helper: Option<BuildHelper>,
    helper: Option<helper::HelperCommand>,
}

impl World {
    pub fn new(arguments: Vec<Vec<u8>>, effects: Effects, console: SharedConsole) -> World {
        World {
            arguments,
            disk: Rc::new(RealDisk::new(console.clone())),
            console,
            effects,
            aside: Default::default(),
            opening: Opening::Fresh(Default::default()),
            warnings: Vec::new(),
            waiting: None,
            sources: BTreeMap::new(),
            build_helper: None,
            helper: None,
        }
    }

    /// Builds the helper, the first time that it is needed. `None` if the user has interrupted that.
    fn prepare_helper(&mut self) -> Option<()> {
        if self.helper.is_none()
            && let Some(build) = &self.build_helper
        {
            self.helper = Some(Rc::new(match build(&*self.disk) {
                Ok(command) => Ok(command),
                Err(NoHelper::Failed(cause)) => Err(cause),
                Err(NoHelper::Interrupted) => {
                    self.waiting = Some(Wait::Interrupted);
                    return None;
                }
            }));
        }
        self.effects.system.foreign.command.clone_from(&self.helper);
        Some(())
    }

    /// Gets ready for a branch, which starts where so many bytes have been printed.
    pub fn begin_aside(&mut self, printed: u64) {
        self.aside = (printed, Vec::new());
    }

    pub fn take_aside(&mut self) -> Vec<u8> {
        self.aside.0 = u64::MAX;
        std::mem::take(&mut self.aside.1)
    }

    /// Whether its sources come from a recording, and not from the disk.
    pub fn is_recorded(&self) -> bool {
        !matches!(self.opening, Opening::Fresh(_))
    }
}

impl Host for World {
    fn arguments(&self) -> &[Vec<u8>] {
        &self.arguments
    }

    fn print(&mut self, stream: Stream, position: u64, bytes: &[u8]) -> Option<()> {
        let console = &mut **self.console.borrow_mut();
        let printed = self.effects.print(stream, position, bytes, console);
        printed.map_err(|wait| self.waiting = Some(wait)).ok()
    }

    fn print_aside(&mut self, position: u64, bytes: &[u8]) {
        let (before, printed) = &mut self.aside;
        if position.checked_sub(*before) == Some(printed.len() as u64) {
            printed.extend(bytes.iter().take(MOST_PRINTED_ASIDE - printed.len()));
        }
    }

    fn ask(&mut self, position: &mut u64, request: Request<'_>) -> Option<Answer> {
        if request.call == Call::Warn
            && (*position == self.effects.history.len() || self.effects.guarded)
        {
            self.warn(to_text(request.text).into_owned());
        }
        if request.call.row().concern == Concern::Foreign && *position == self.effects.history.len()
        {
            self.prepare_helper()?;
        }
        let answer = self
            .effects
            .answer(position, request, &mut **self.console.borrow_mut());
        answer.map_err(|wait| self.waiting = Some(wait)).ok()
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn warn_at_once(&mut self, warning: String) {
        if !self.console.borrow_mut().warn_at_once(&warning) {
            self.warn(warning);
        }
    }

    fn pretend(&self, request: Request<'_>) -> Option<Answer> {
        match request.call.row().in_branch {
            InBranch::Zero => Some(Answer::Number(0)),
            InBranch::Known if !self.is_recorded() => Some(self.effects.system.known(request)),
            InBranch::Known | InBranch::Refused => None,
        }
    }

    fn opening(&self) -> &Opening {
        &self.opening
    }

    fn disk(&self) -> Option<Rc<dyn Disk>> {
        if self.is_recorded() {
            None
        } else {
            Some(self.disk.clone())
        }
    }

    fn offer_helper(&mut self, build: BuildHelper) {
        self.build_helper = Some(build);
    }

    fn start_in_copy(&mut self, copy: &WorkingCopy) -> Result<(), String> {
        self.effects.start_in_copy(copy)
    }

    fn source(&mut self, name: &str) -> Result<Vec<u8>, ReadError> {
        let bytes = match self.sources.get(name) {
            Some(bytes) if self.is_recorded() => return Ok(bytes.clone()),
            None if self.effects.is_guarded() && self.is_recorded() => {
                return Err(ReadError::Missing(name.to_owned()));
            }
            _ => read_file(Path::new(name))?,
        };
        self.keep_source(name, &bytes);
        Ok(bytes)
    }

    fn holds_source(&self, name: &str) -> bool {
        self.sources.contains_key(name)
    }

    fn keep_source(&mut self, name: &str, bytes: &[u8]) {
        self.sources.insert(name.to_owned(), bytes.to_vec());
    }
}
