//! The outside world, which happens once: effects are performed on the first pass and replayed from a log.

mod borrowed;
mod channel;
mod children;
mod disk;
mod effects;
mod errors;
mod facts;
mod footprint;
mod log;
mod processes;
mod ready;
mod reopening;
mod shell;
mod spill;
mod system;
mod tier;
mod writer;

pub use children::{before_each_child, end_all_children};
pub use disk::RealDisk;
pub use effects::{Effects, Wait};
pub use footprint::anonymous_bytes;
pub use spill::Spill;
pub use tier::TierFile;

use crate::language::{Answer, Call, Disk, Host, Opening, Request};
use crate::source::{ReadError, read_file, to_text};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Which of a program's standard streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Output,
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// A tool is running.
    Working,
    Warning,
}

/// Where a program's output goes when it is first printed.
pub trait Console {
    fn write(&mut self, stream: Stream, bytes: &[u8]);

    /// Tells the user something of cekr's own at once, while a program is being opened.
    fn notify(&mut self, _notice: Notice, _text: &str) {}
}

/// The front end that has the terminal puts its own console here.
pub type SharedConsole = Rc<RefCell<Box<dyn Console>>>;

/// Nowhere.
impl Console for () {
    fn write(&mut self, _: Stream, _: &[u8]) {}
}

/// Of what a branch prints, this much is kept.
const MOST_PRINTED_ASIDE: usize = 1 << 20;

pub struct World {
    pub arguments: Vec<Vec<u8>>,
    /// The one that the program starts in.
    pub first_folder: PathBuf,
    console: SharedConsole,
    /// Those of the timeline that is running.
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
}

impl World {
    pub fn new(
        arguments: Vec<Vec<u8>>,
        input: Option<std::fs::File>,
        console: SharedConsole,
    ) -> World {
        World {
            arguments,
            first_folder: std::env::current_dir().unwrap_or_default(),
            disk: Rc::new(RealDisk::new(console.clone())),
            console,
            effects: Effects::new(input),
            aside: Default::default(),
            opening: Opening::Fresh(Default::default()),
            warnings: Vec::new(),
            waiting: None,
            sources: BTreeMap::new(),
        }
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

    fn print(&mut self, position: u64, bytes: &[u8]) -> Option<()> {
        let printed = self
            .effects
            .print(position, bytes, &mut **self.console.borrow_mut());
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
            && (*position == self.effects.log.len() || self.effects.guarded)
        {
            self.warn(to_text(request.text).into_owned());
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

    fn pretend(&self, request: Request<'_>) -> Option<Answer> {
        // A branch may be replayed too, so its answers must not change from one time to the next.
        match request.call {
            Call::Warn
            | Call::Write
            | Call::Flush
            | Call::Close
            | Call::CloseOutput
            | Call::ProcessorTime
            | Call::Entropy => Some(Answer::Number(0)),
            Call::Variable | Call::CurrentFolder if !self.is_recorded() => {
                self.effects.system.look(request)
            }
            _ => None,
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

    fn start_in(&mut self, folder: &Path) {
        self.first_folder = folder.to_owned();
        self.effects.system.folder = folder.to_owned();
    }

    fn source(&mut self, name: &str) -> Result<Vec<u8>, ReadError> {
        let bytes = match self.sources.get(name) {
            Some(bytes) if self.is_recorded() => return Ok(bytes.clone()),
            None if self.effects.guarded && self.is_recorded() => {
                return Err(ReadError::Missing(name.to_owned()));
            }
            _ => read_file(Path::new(name))?,
        };
        self.keep_source(name, &bytes);
        Ok(bytes)
    }

    fn keep_source(&mut self, name: &str, bytes: &[u8]) {
        self.sources.insert(name.to_owned(), bytes.to_vec());
    }
}
