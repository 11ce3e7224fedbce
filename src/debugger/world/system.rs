//! Performing a program's requests for real. Each is done once, and its answer is logged.

use super::calls::{APPEND, CREATE, EXCLUSIVE, FLAG_BITS, READ_TOO, TRUNCATE, WRITE, split};
use super::channel::{Channel, Line};
use super::clock::{ProcessorClock, wall_time};
use super::console::Console;
use super::facts;
use super::feeder::Feeder;
use super::processes::{ChildInput, Processes};
use super::ready::PATIENCE;
use super::reopening::{CannotReopen, Reopening};
use super::shell::{News, Shell};
use super::wait::Wait;
use crate::language::{Answer, Call, ORIGINAL_ERRORS, ORIGINAL_OUTPUT, Request, Stream};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ffi::OsStr;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{DirBuilderExt, FileTypeExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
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
    variables: BTreeMap<OsString, OsString>,
    processes: Processes,
    shell: Option<Shell>,
    feeder: Option<Feeder>,
    /// Newest last.
    buffered: VecDeque<i64>,
    /// The thread that waits for the other end of a named pipe.
    opening: Option<Receiver<io::Result<File>>>,
    reopening: Reopening,
    /// Those that a recording had started.
    lost_processes: BTreeSet<i64>,
    clock: Rc<ProcessorClock>,
    /// When the sleep that is under way ends.
    wakes_at: Option<Instant>,
    is_output_closed: bool,
}

/// An error as OCaml words it: the path, if one is to blame, and the system's message.
pub fn message(path: Option<&[u8]>, error: &io::Error) -> Answer {
    let text = error.to_string();
    let text = text.split(" (os error").next().unwrap_or_default();
    let lead = path.map_or(Vec::new(), |path| [path, b": "].concat());
    Answer::Error([&lead, text.as_bytes()].concat())
}

fn microseconds(time: Duration) -> Answer {
    Answer::Number(time.as_micros() as i64)
}

impl System {
    pub fn new(input: Channel, folder: PathBuf, clock: Rc<ProcessorClock>) -> System {
        System {
            channels: BTreeMap::from([(0, input)]),
            folder,
            feeder: None,
            variables: BTreeMap::new(),
            processes: Processes::default(),
            shell: None,
            buffered: VecDeque::new(),
            opening: None,
            reopening: Reopening::default(),
            lost_processes: BTreeSet::new(),
            clock,
            wakes_at: None,
            is_output_closed: false,
        }
    }

    fn path(&self, bytes: &[u8]) -> PathBuf {
        if bytes.is_empty() {
            PathBuf::new()
        } else {
            self.folder.join(OsStr::from_bytes(bytes))
        }
    }

    /// The two paths of a request.
    fn paths(&self, text: &[u8]) -> (PathBuf, PathBuf) {
        let (first, second) = split(text);
        (self.path(first), self.path(second))
    }

    fn variable(&self, name: &OsStr) -> Option<OsString> {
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

    fn open(&mut self, file: impl Into<OwnedFd>, number: i64) -> Option<Answer> {
        self.channels
            .insert(number, Channel::new(Some(File::from(file.into()))));
        Some(Answer::Number(number))
    }

    /// The debugger's own stream that a channel leads to, unless it leads to a file.
    fn stream(&self, channel: i64) -> Option<Stream> {
        Stream::of_channel(channel).filter(|_| !self.channels.contains_key(&channel))
    }

    fn duplicate(&mut self, source: i64, target: i64) -> io::Result<Option<Answer>> {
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
    fn sleep(&mut self, microseconds: u64) -> bool {
        const LONGEST: u64 = 1 << 50;
        let now = Instant::now();
        let left = self
            .wakes_at
            .get_or_insert(now + Duration::from_micros(microseconds.min(LONGEST)))
            .saturating_duration_since(now);
        std::thread::sleep(left.min(PATIENCE));
        self.wakes_at.take_if(|_| left <= PATIENCE).is_some()
    }

    /// Opening a named pipe waits for its other end, which no system can be asked about. So a thread does it.
    fn open_path(&mut self, path: PathBuf, flags: i64) -> io::Result<Option<File>> {
        let options = open_options(flags);
        let opening = match self.opening.take() {
            Some(opening) => opening,
            None if path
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
        self.opening = opened.is_none().then_some(opening);
        opened.transpose()
    }

    /// Takes back what children were offered of the program's input, and have not read.
    fn reclaim_input(&mut self) -> io::Result<()> {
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
    fn feed_children(&mut self, console: &dyn Console) -> io::Result<bool> {
        let (Some(feeder), Some(input)) = (&mut self.feeder, self.channels.get_mut(&0)) else {
            return Ok(false);
        };
        feeder.pump(input)?;
        // Asking a script costs nothing, but a person is asked only when a child is seen to wait.
        Ok(input.is_typed()
            && feeder.is_dry()
            && (!console.is_terminal(None) || feeder.has_waiting_reader()))
    }

    fn is_terminal(&self, channel: i64, console: &dyn Console) -> bool {
        match self.channels.get(&channel) {
            Some(open) if open.is_typed() => console.is_terminal(None),
            Some(open) => open.shareable_file().is_some_and(File::is_terminal),
            None => self
                .stream(channel)
                .is_some_and(|stream| console.is_terminal(Some(stream))),
        }
    }

    fn start_command(&mut self, line: &[u8]) -> io::Result<()> {
        let input = self.child_input()?;
        let mut command = Command::new("/bin/sh");
        command.arg("-c").arg(OsStr::from_bytes(line));
        command.current_dir(&self.folder).envs(&self.variables);
        command.stdin(input.file);
        let shell = self.shell.take().map_or_else(Shell::new, Ok)?;
        self.shell.insert(shell).start(command, input.is_terminal)
    }

    fn command_news(&mut self) -> io::Result<Option<News>> {
        self.shell.as_mut().ok_or(rustix::io::Errno::CHILD)?.news()
    }

    /// Takes note of a request that a recording has answered.
    pub fn retrace(&mut self, request: Request<'_>, answer: &Answer) {
        self.reopening.note(request, answer);
        match (request.call, answer) {
            (Call::Open, &Answer::Number(channel)) => {
                let options = open_options(request.number & !(CREATE | TRUNCATE | EXCLUSIVE));
                self.reopening
                    .note_open(channel, self.path(request.text), options);
            }
            (Call::ChangeFolder, Answer::Number(_)) => self.folder = self.path(request.text),
            (Call::SetVariable, _) => self.set_variable(request.text),
            (Call::Spawn, &Answer::Number(id)) => drop(self.lost_processes.insert(id)),
            _ => {}
        }
    }

    /// Opens again what a recording had open, if a request needs it.
    pub fn reopen(&mut self, request: Request<'_>) -> Result<(), CannotReopen> {
        let is_lost = match request.call {
            Call::CommandNews => !self.shell.as_ref().is_some_and(Shell::is_busy),
            Call::Wait | Call::Signal => self.lost_processes.contains(&request.channel),
            _ => false,
        };
        if is_lost {
            return Err(CannotReopen::Process);
        }
        if let Some(file) = self.reopening.take(request)? {
            self.open(file, request.channel);
        }
        Ok(())
    }

    fn set_variable(&mut self, text: &[u8]) {
        let (name, value) = split(text);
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
        self.channels
            .get_mut(&number)
            .ok_or_else(|| rustix::io::Errno::BADF.into())
    }

    /// Answers a request that changes nothing. `None` if it is not one of those.
    pub fn look(&self, request: Request<'_>) -> Option<Answer> {
        let path = self.path(request.text);
        let answer = match request.call {
            Call::Variable => {
                let name = Some(request.text).filter(|name| !name.is_empty() && !name.contains(&0));
                let value = name.and_then(|name| self.variable(OsStr::from_bytes(name)));
                Ok(value.map_or(Answer::Nothing, |value| Answer::Text(value.into_vec())))
            }
            Call::ProcessorTime => Ok(microseconds(self.clock.read())),
            Call::ProcessTimes => Ok(facts::process_times(self.clock.read())),
            Call::WallTime => Ok(Answer::Number(wall_time())),
            Call::Entropy => Ok(Answer::Number(fastrand::i64(0..1 << 62))),
            Call::Exists => Ok(Answer::Number(path.exists().into())),
            Call::IsFolder => fs::metadata(path).map(|found| Answer::Number(found.is_dir().into())),
            Call::Status => fs::metadata(path).map(|found| facts::status(&found)),
            Call::LinkStatus => fs::symlink_metadata(path).map(|found| facts::status(&found)),
            Call::ReadLink => {
                fs::read_link(path).map(|target| Answer::Text(target.into_os_string().into_vec()))
            }
            Call::RealPath => {
                fs::canonicalize(path).map(|real| Answer::Text(real.into_os_string().into_vec()))
            }
            Call::Access => {
                let wanted = rustix::fs::Access::from_bits_truncate(request.number as _);
                rustix::fs::access(&path, wanted)
                    .map(|()| Answer::Number(0))
                    .map_err(io::Error::from)
            }
            Call::Environment => {
                let mut all: BTreeMap<OsString, OsString> = std::env::vars_os().collect();
                all.extend(self.variables.clone());
                let entries: Vec<Vec<u8>> = all
                    .iter()
                    .map(|(name, value)| [name.as_bytes(), value.as_bytes()].join(&b'='))
                    .collect();
                Ok(Answer::Text(entries.join(&0)))
            }
            Call::LocalOffset => Ok(facts::local_offset(
                request.number,
                self.variable("TZ".as_ref())
                    .as_deref()
                    .and_then(OsStr::to_str),
            )),
            Call::Identity => Ok(facts::identity()),
            Call::Warn => Ok(Answer::Number(0)),
            Call::ListFolder => list(&path),
            Call::CurrentFolder => Ok(Answer::Text(self.folder.as_os_str().as_bytes().into())),
            _ => return None,
        };
        Some(answer.unwrap_or_else(|error| {
            message(Some(request.text).filter(|text| !text.is_empty()), &error)
        }))
    }

    /// Performs a request. A channel that it opens gets the number `fresh`.
    pub fn perform(
        &mut self,
        request: Request<'_>,
        fresh: i64,
        console: &mut dyn Console,
    ) -> Result<Answer, Wait> {
        let is_input = request.channel == 0 && matches!(request.call, Call::Read | Call::ReadLine);
        if is_input {
            self.reclaim_input()?;
        }
        let changed = match self.look(request) {
            Some(answer) => return Ok(answer),
            None => self.change(request, fresh, console),
        };
        match changed {
            Ok(Some(answer)) => Ok(answer),
            Err(error) => Ok(message(blamed_path(request), &error)),
            Ok(None) if is_input && self.channels.get(&0).is_some_and(Channel::is_typed) => {
                Err(Wait::Typing)
            }
            Ok(None) if !is_input && self.feed_children(console)? => Err(Wait::Typing),
            Ok(None) => Err(Wait::Stream),
        }
    }

    fn change(
        &mut self,
        request: Request<'_>,
        fresh: i64,
        console: &mut dyn Console,
    ) -> io::Result<Option<Answer>> {
        let Request {
            call,
            channel,
            number,
            text,
            room,
            reads_ahead,
        } = request;
        let done = |outcome: Option<()>| Ok(outcome.map(|()| Answer::Number(0)));
        match call {
            Call::ReadLine => {
                let answer = |line| match line {
                    Line::TooLong(length) => Answer::TooLarge(length),
                    Line::Whole(mut line) => match line.pop_if(|last| *last == b'\n') {
                        None if line.is_empty() => Answer::Nothing,
                        _ => Answer::Text(line),
                    },
                };
                return Ok(self.channel(channel)?.read_line(room)?.map(answer));
            }
            Call::Read if reads_ahead => {
                let bytes = self.channel(channel)?.read(number as usize)?;
                return Ok(bytes.map(Answer::Text));
            }
            Call::Read => {
                let bytes = self.channel(channel)?.read_unbuffered(number as usize)?;
                return Ok(bytes.map(Answer::Text));
            }
            Call::IsTerminal => {
                let is_terminal = self.is_terminal(channel, console);
                return Ok(Some(Answer::Number(is_terminal.into())));
            }
            Call::Position => {
                return Ok(Some(Answer::Number(
                    self.channel(channel)?.position()? as i64
                )));
            }
            Call::Length => {
                return Ok(Some(
                    Answer::Number(self.channel(channel)?.length()? as i64),
                ));
            }
            // Opened for real, these would bypass the record of what has been printed.
            Call::Open if let Some(stream) = stream_named(text) => {
                return self.duplicate(stream, fresh);
            }
            Call::Open => {
                let file = self.open_path(self.path(text), number)?;
                return Ok(file.and_then(|file| self.open(file, fresh)));
            }
            // An entry in the log takes at least two bytes, so no later channel gets the next number.
            Call::Pipe => {
                let (reader, writer) = io::pipe()?;
                self.open(writer, fresh + 1);
                return Ok(self.open(reader, fresh));
            }
            Call::Duplicate => {
                return self.duplicate(channel, if number < 0 { fresh } else { number });
            }
            Call::ChannelStatus => {
                return Ok(Some(facts::status(
                    &self.channel(channel)?.duplicate()?.metadata()?,
                )));
            }
            Call::Spawn => {
                let input = self.child_input()?;
                let prepare = |command: &mut Command| {
                    _ = command.current_dir(&self.folder).envs(&self.variables)
                };
                return self
                    .processes
                    .spawn(text, &mut self.channels, input, prepare)
                    .map(Some);
            }
            // With the number 0 it does not wait, and has no answer for a process that goes on.
            Call::Wait => match self.processes.reap(channel)? {
                None if number == 0 => return Ok(Some(Answer::Nothing)),
                None => {
                    std::thread::sleep(PATIENCE);
                    return Ok(None);
                }
                ended => return Ok(ended),
            },
            Call::Sleep if !self.sleep(number.max(0) as u64) => return Ok(None),
            Call::Sleep => {}
            Call::Signal => self.processes.signal(channel, number)?,
            Call::SetVariable => self.set_variable(text),
            Call::Link => fs::hard_link(self.paths(text).0, self.paths(text).1)?,
            Call::SymbolicLink => {
                std::os::unix::fs::symlink(OsStr::from_bytes(split(text).0), self.paths(text).1)?
            }
            Call::ChangeMode => {
                fs::set_permissions(self.path(text), fs::Permissions::from_mode(number as u32))?
            }
            Call::Truncate => self.channel(channel)?.duplicate()?.set_len(number as u64)?,
            Call::StartCommand => self.start_command(text)?,
            Call::CommandNews => {
                let answer = |news| match news {
                    News::Text(Stream::Output, text) => [b"o", &text[..]].concat(),
                    News::Text(Stream::Error, text) => [b"e", &text[..]].concat(),
                    News::Status(status) => format!("s{status}").into(),
                };
                return Ok(self.command_news()?.map(answer).map(Answer::Text));
            }
            // The programs of version 1 ask this, and the command's output is no part of their run.
            Call::Command => {
                if !self.shell.as_ref().is_some_and(Shell::is_busy) {
                    self.start_command(text)?;
                }
                match self.command_news()? {
                    Some(News::Status(status)) => return Ok(Some(Answer::Number(status.into()))),
                    Some(News::Text(stream, text)) => console.write(stream, &text),
                    None => {}
                }
                return Ok(None);
            }
            Call::CloseOutput => self.is_output_closed = true,
            Call::Write if channel == 1 && self.is_output_closed && !text.is_empty() => {
                return Err(rustix::io::Errno::BADF.into());
            }
            // An old recording logs these writes. The machine has printed them already.
            Call::Write if self.stream(channel).is_some() => {}
            // The two streams may have been sent to one file, where their order matters.
            Call::Write if matches!(channel, 1 | 2) => {
                let taken = self.channel(channel)?.write(text)?;
                self.channel(channel)?.flush()?;
                return done(taken);
            }
            Call::Write => return done(self.channel(channel)?.write(text)?),
            Call::Flush if channel < 0 => self.flush(),
            Call::Flush => {
                return done(
                    self.channels
                        .get_mut(&channel)
                        .map_or(Ok(Some(())), Channel::flush)?,
                );
            }
            Call::Close => {
                let flushed = self
                    .channels
                    .get_mut(&channel)
                    .map_or(Ok(Some(())), Channel::flush);
                if !matches!(flushed, Ok(None)) {
                    self.channels.remove(&channel);
                }
                return done(flushed?);
            }
            Call::Seek => self.channel(channel)?.seek(number as u64)?,
            Call::Remove => fs::remove_file(self.path(text))?,
            Call::Rename => fs::rename(self.paths(text).0, self.paths(text).1)?,
            Call::ChangeFolder => {
                self.folder = fs::read_dir(self.path(text)).and(self.path(text).canonicalize())?
            }
            Call::MakeFolder => fs::DirBuilder::new()
                .mode(number as u32)
                .create(self.path(text))?,
            Call::RemoveFolder => fs::remove_dir(self.path(text))?,
            _ => return Ok(self.look(request)),
        }
        Ok(Some(Answer::Number(0)))
    }

    /// Writes out every file's buffer, as OCaml does at exit, where failures are passed over too.
    pub fn flush(&mut self) {
        self.channels
            .values_mut()
            .for_each(|channel| drop(channel.flush()));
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

/// The path that OCaml names in the error of a request.
pub fn blamed_path<'a>(request: Request<'a>) -> Option<&'a [u8]> {
    match request.call {
        Call::Write | Call::Rename | Call::Command | Call::StartCommand | Call::Spawn => None,
        Call::Open => Some(request.text),
        _ => Some(request.text).filter(|text| !text.is_empty()),
    }
}

/// How to open a file. The request's number has the flags, and above them the permissions of a new file.
pub fn open_options(number: i64) -> fs::OpenOptions {
    let has = |flags: i64| number & flags != 0;
    let mut flags = rustix::fs::OFlags::empty();
    flags.set(rustix::fs::OFlags::APPEND, has(APPEND));
    flags.set(rustix::fs::OFlags::CREATE, has(CREATE));
    flags.set(rustix::fs::OFlags::TRUNC, has(TRUNCATE));
    flags.set(rustix::fs::OFlags::EXCL, has(EXCLUSIVE) && has(CREATE));
    let mut options = File::options();
    options
        .read(!has(WRITE | APPEND) || has(READ_TOO))
        .write(has(WRITE | APPEND));
    options
        .custom_flags(flags.bits() as i32)
        .mode((number >> FLAG_BITS) as u32);
    options
}

fn list(path: &Path) -> io::Result<Answer> {
    let names = fs::read_dir(path)?.map(|entry| Ok(entry?.file_name().into_vec()));
    Ok(Answer::Text(
        names.collect::<io::Result<Vec<_>>>()?.join(&b'/'),
    ))
}
