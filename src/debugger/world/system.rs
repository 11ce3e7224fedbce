//! What the operating system holds for one run: its channels, its folder, its variables and its child processes.

use super::channel::Channel;
use super::clock::ProcessorClock;
use super::console::Console;
use super::feeder::Feeder;
use super::helper::Foreign;
use super::hosts::Lookups;
use super::polling;
use super::processes::{ChildInput, Processes};
use super::ready::{LONG_PATIENCE, PATIENCE};
use super::reopening::{CannotReopen, Reopening};
use super::shell::{News, Shell};
use crate::language::{
    Answer, Call, Needs, ORIGINAL_ERRORS, ORIGINAL_OUTPUT, OpenFlags, Request, Stream,
};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ffi::OsStr;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::PathBuf;
use std::process::Command;
use std::rc::Rc;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// Only the channels that were last used have buffers, so that many open files fit the process's slack.
const BUFFERED_CHANNELS: usize = 8;

pub struct System {
    pub channels: BTreeMap<i64, Channel>,
    /// The program's own current folder, so that it cannot move the debugger's.
    pub folder: PathBuf,
    /// The variables that the program has set, likewise.
    pub(super) variables: BTreeMap<OsString, OsString>,
    pub(super) processes: Processes,
    /// Gives the seeds that the program asks for.
    pub(super) entropy: fastrand::Rng,
    shell: Option<Shell>,
    feeder: Option<Feeder>,
    /// Newest last.
    buffered: VecDeque<i64>,
    /// The threads that wait for the other end of a named pipe, by its path and the flags.
    openings: BTreeMap<(PathBuf, i64), Receiver<io::Result<File>>>,
    reopening: Reopening,
    /// The processes that a recording had started, which no longer exist.
    lost_processes: BTreeSet<i64>,
    pub(super) clock: Rc<ProcessorClock>,
    /// When the sleep that is under way ends.
    wakes_at: Option<Instant>,
    pub(super) is_output_closed: bool,
    /// How long the request under way may wait for a channel before it gives "not yet".
    pub(super) patience: Duration,
    /// When the poll that is under way began.
    pub(super) polls_since: Option<Instant>,
    /// Since when no poll has found a channel ready.
    pub(super) quiet_since: Option<Instant>,
    /// The address that the latest accepted connection came from. The system forgets it if the client hangs up.
    pub(super) latest_client: Vec<u8>,
    pub(super) lookups: Lookups,
    /// The program's own mask of permissions for new files, once it has set one.
    pub(super) creation_mask: Option<rustix::fs::Mode>,
    /// The modes that the program has given the debugger's own terminal, which keeps its real ones.
    pub(super) terminal_modes: Option<Vec<u8>>,
    pub(super) foreign: Foreign,
    pub(super) guide: super::guide::Guide,
}

impl System {
    pub fn new(input: Channel, folder: PathBuf, clock: Rc<ProcessorClock>) -> System {
        System {
            channels: BTreeMap::from([(0, input)]),
            folder,
            feeder: None,
            variables: BTreeMap::new(),
            processes: Processes::default(),
            entropy: fastrand::Rng::new(),
            shell: None,
            buffered: VecDeque::new(),
            openings: BTreeMap::new(),
            reopening: Reopening::default(),
            lost_processes: BTreeSet::new(),
            clock,
            wakes_at: None,
            is_output_closed: false,
            patience: PATIENCE,
            polls_since: None,
            quiet_since: None,
            latest_client: Vec::new(),
            lookups: Lookups::default(),
            creation_mask: None,
            terminal_modes: None,
            foreign: Foreign::default(),
            guide: Default::default(),
        }
    }

    /// How long a request that may wait does so in one go. Children that read the program's input need looking after.
    pub(super) fn usual_patience(&self) -> Duration {
        if self.feeder.is_some() {
            PATIENCE
        } else {
            LONG_PATIENCE
        }
    }

    pub(super) fn path(&self, bytes: &[u8]) -> PathBuf {
        if bytes.is_empty() {
            PathBuf::new()
        } else {
            self.folder.join(OsStr::from_bytes(bytes))
        }
    }

    pub(super) fn variable(&self, name: &OsStr) -> Option<OsString> {
        self.variables
            .get(name)
            .cloned()
            .or_else(|| std::env::var_os(name))
    }

    /// Whether the answer to a question about the environment depends on a variable that the program has set.
    pub fn has_set(&self, request: Request<'_>) -> bool {
        match request.call {
            Call::Variable => self.variables.contains_key(OsStr::from_bytes(request.text)),
            Call::Environment | Call::LocalOffset => !self.variables.is_empty(),
            _ => false,
        }
    }

    pub fn add_variables(&mut self, variables: &[(String, String)]) {
        self.variables.extend(
            variables
                .iter()
                .map(|(name, value)| (name.into(), value.into())),
        );
    }

    pub(super) fn open(&mut self, file: impl Into<OwnedFd>, number: i64) -> Option<Answer> {
        self.channels
            .insert(number, Channel::new(Some(File::from(file.into()))));
        Some(Answer::Number(number))
    }

    /// The debugger's own stream that a channel leads to, unless it leads to a file.
    pub(super) fn stream(&self, channel: i64) -> Option<Stream> {
        Stream::of_channel(channel).filter(|_| !self.channels.contains_key(&channel))
    }

    pub(super) fn duplicate(&mut self, source: i64, target: i64) -> io::Result<Option<Answer>> {
        let Some(stream) = self.stream(source) else {
            let file = self.channel(source)?.duplicate()?;
            return Ok(self.open(file, target));
        };
        if Stream::of_channel(target) == Some(stream) {
            self.channels.remove(&target);
        } else if Stream::of_channel(target).is_some() {
            return Err(rustix::io::Errno::NOTSUP.into());
        }
        Ok(Some(Answer::Number(if stream == Stream::Output {
            ORIGINAL_OUTPUT
        } else {
            ORIGINAL_ERRORS
        })))
    }

    /// Sleeps a little, and tells whether that was the end of it.
    pub(super) fn sleep(&mut self, microseconds: u64) -> bool {
        const LONGEST: u64 = 1 << 50;
        let now = Instant::now();
        let left = self
            .wakes_at
            .get_or_insert(now + Duration::from_micros(microseconds.min(LONGEST)))
            .saturating_duration_since(now);
        std::thread::sleep(left.min(self.patience));
        self.wakes_at.take_if(|_| left <= self.patience).is_some()
    }

    /// Opening a named pipe waits for its other end, which no system can be asked about. So a thread does it.
    pub(super) fn open_path(
        &mut self,
        path: PathBuf,
        flags: OpenFlags,
    ) -> io::Result<Option<File>> {
        let options = open_options(flags);
        let key = (path.clone(), flags.bits());
        let opening = match self.openings.remove(&key) {
            Some(opening) => opening,
            None if !flags.contains(OpenFlags::NON_BLOCKING)
                && path
                    .metadata()
                    .is_ok_and(|found| found.file_type().is_fifo()) =>
            {
                let (sender, receiver) = channel();
                std::thread::Builder::new().spawn(move || sender.send(options.open(path)))?;
                receiver
            }
            None => return options.open(path).map(Some),
        };
        let opened = opening.recv_timeout(PATIENCE).ok();
        if opened.is_none() {
            self.openings.insert(key, opening);
        }
        opened.transpose()
    }

    /// Takes back what children were offered of the program's input, and have not read.
    pub(super) fn reclaim_input(&mut self) -> io::Result<()> {
        match (
            self.feeder.take_if(|feeder| !feeder.is_dry()),
            self.channels.get_mut(&0),
        ) {
            (Some(feeder), Some(input)) => feeder.give_back(input),
            _ => Ok(()),
        }
    }

    fn child_input(&mut self) -> io::Result<ChildInput> {
        self.reclaim_input()?;
        let file: OwnedFd = match self.channels.get(&0).map(Channel::shareable_file) {
            Some(Some(file)) => file.try_clone()?.into(),
            Some(None) => {
                let feeder = self.feeder.take().map_or_else(Feeder::new, Ok)?;
                self.feeder.insert(feeder).child_end()?.into()
            }
            None => File::open("/dev/null")?.into(),
        };
        let is_terminal = file.is_terminal();
        Ok(ChildInput { file, is_terminal })
    }

    /// Passes input on to the children, and tells whether they need more than the user has typed.
    pub(super) fn feed_children(&mut self, console: &dyn Console) -> io::Result<bool> {
        let (Some(feeder), Some(input)) = (&mut self.feeder, self.channels.get_mut(&0)) else {
            return Ok(false);
        };
        feeder.pump(input)?;
        // Asking a script costs nothing, but a person is asked only when a child is seen to wait.
        Ok(input.is_typed()
            && feeder.is_dry()
            && (!console.is_terminal(None) || feeder.has_waiting_reader()))
    }

    pub(super) fn is_terminal(&self, channel: i64, console: &dyn Console) -> bool {
        match self.channels.get(&channel) {
            Some(open) if open.is_typed() => console.is_terminal(None),
            Some(open) => open.shareable_file().is_some_and(File::is_terminal),
            None => self
                .stream(channel)
                .is_some_and(|stream| console.is_terminal(Some(stream))),
        }
    }

    pub(super) fn start_command(&mut self, line: &[u8]) -> io::Result<()> {
        let input = self.child_input()?;
        let mut command = Command::new("/bin/sh");
        command.arg("-c").arg(OsStr::from_bytes(line));
        command.current_dir(&self.folder).envs(&self.variables);
        command.stdin(input.file);
        let shell = self.shell.take().map_or_else(Shell::new, Ok)?;
        self.shell.insert(shell).start(command, input.is_terminal)
    }

    pub(super) fn command_news(&mut self) -> io::Result<Option<News>> {
        self.shell.as_mut().ok_or(rustix::io::Errno::CHILD)?.news()
    }

    /// Takes note of a request that a recording has answered.
    pub fn retrace(&mut self, request: Request<'_>, answer: &Answer) {
        self.reopening.note(request, answer);
        match (request.call, answer) {
            (Call::Open, &Answer::Number(channel)) => {
                let options = open_options(
                    request.flags()
                        - (OpenFlags::CREATE | OpenFlags::TRUNCATE | OpenFlags::EXCLUSIVE),
                );
                self.reopening
                    .note_open(channel, self.path(request.text), options);
            }
            (Call::ChangeFolder, Answer::Number(_)) => self.folder = self.path(request.text),
            (Call::SetVariable, _) => self.set_variable(request),
            (Call::CreationMask, _) => drop(self.set_creation_mask(request.number)),
            (Call::Spawn, &Answer::Number(id)) => drop(self.lost_processes.insert(id)),
            _ => {}
        }
    }

    /// Opens again what a recording had open, if a request needs it.
    pub fn reopen(&mut self, request: Request<'_>) -> Result<(), CannotReopen> {
        let is_lost = match request.call.row().needs {
            Needs::Shell => !self.has_busy_shell(),
            Needs::Child => self.lost_processes.contains(&request.channel),
            Needs::Helper if self.foreign.command.is_none() => return Err(CannotReopen::Helper),
            Needs::Nothing | Needs::OpenFile | Needs::Helper => false,
        };
        if is_lost {
            return Err(CannotReopen::Process);
        }
        for channel in polling::channels_of(request) {
            if let Some(file) = self.reopening.take(Request { channel, ..request })? {
                self.open(file, channel);
            }
        }
        Ok(())
    }

    pub(super) fn set_variable(&mut self, request: Request<'_>) {
        let [name, value] = request.texts();
        self.variables.insert(
            OsStr::from_bytes(name).into(),
            OsStr::from_bytes(value).into(),
        );
    }

    pub fn channel(&mut self, number: i64) -> io::Result<&mut Channel> {
        if self.buffered.back() != Some(&number) {
            self.buffered.retain(|&each| each != number);
            self.buffered.push_back(number);
        }
        if self.buffered.len() > BUFFERED_CHANNELS
            && let Some(oldest) = self
                .buffered
                .pop_front()
                .and_then(|oldest| self.channels.get_mut(&oldest))
        {
            oldest.park();
        }
        let channel = self
            .channels
            .get_mut(&number)
            .ok_or(rustix::io::Errno::BADF)?;
        channel.patience = self.patience;
        Ok(channel)
    }

    /// Every variable as `NAME=value`, set apart by zero bytes.
    pub(super) fn environment(&self) -> Vec<u8> {
        let mut all: BTreeMap<OsString, OsString> = std::env::vars_os().collect();
        all.extend(self.variables.clone());
        let entry =
            |(name, value): (&OsString, &OsString)| [name.as_bytes(), value.as_bytes()].join(&b'=');
        all.iter().map(entry).collect::<Vec<_>>().join(&0)
    }

    pub(super) fn has_busy_shell(&self) -> bool {
        self.shell.as_ref().is_some_and(Shell::is_busy)
    }

    pub(super) fn spawn(&mut self, text: &[u8]) -> io::Result<Answer> {
        let input = self.child_input()?;
        let prepare = |command: &mut Command| {
            command.current_dir(&self.folder).envs(&self.variables);
        };
        self.processes
            .spawn(text, &mut self.channels, input, prepare)
    }

    /// Writes out every file's buffer, as OCaml does at exit, where failures are passed over too.
    pub fn flush(&mut self) {
        for channel in self.channels.values_mut() {
            channel.patience = PATIENCE;
            let _ = channel.flush();
        }
    }
}

/// The standard channel that a path to be opened stands for.
pub fn stream_named(path: &[u8]) -> Option<i64> {
    match path {
        b"/dev/stdout" => Some(1),
        b"/dev/stderr" => Some(2),
        _ => None,
    }
}

fn open_options(flags: OpenFlags) -> fs::OpenOptions {
    use rustix::fs::OFlags;
    let mut custom = OFlags::empty();
    custom.set(OFlags::NONBLOCK, flags.contains(OpenFlags::NON_BLOCKING));
    custom.set(OFlags::APPEND, flags.contains(OpenFlags::APPEND));
    custom.set(OFlags::CREATE, flags.contains(OpenFlags::CREATE));
    custom.set(OFlags::TRUNC, flags.contains(OpenFlags::TRUNCATE));
    custom.set(
        OFlags::EXCL,
        flags.contains(OpenFlags::EXCLUSIVE | OpenFlags::CREATE),
    );
    let writes = flags.intersects(OpenFlags::WRITE | OpenFlags::APPEND);
    let mut options = File::options();
    options
        .read(!writes || flags.contains(OpenFlags::READ_TOO))
        .write(writes)
        .custom_flags(custom.bits() as i32)
        .mode(flags.permissions());
    options
}
