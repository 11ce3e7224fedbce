//! The processes that a program starts.

use super::channel::Channel;
use super::{children, signals};
use crate::language::{Answer, Stream};
use rustix::io::Errno;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

/// What a process has written is passed on in pieces of this size.
const PIECE: u64 = 64 << 10;

struct Process {
    child: Child,
    /// What it writes to the program's own standard output and error.
    captured: [File; 2],
    /// The bytes of each that the program has had.
    passed_on: [u64; 2],
    /// The program has had the signal that tells of its end.
    is_announced: bool,
}

impl Process {
    /// The next piece of each of its streams, and whether those are the last.
    fn read_pieces(&mut self) -> io::Result<([Vec<u8>; 2], bool)> {
        let mut texts = [Vec::new(), Vec::new()];
        for ((file, passed_on), text) in self
            .captured
            .iter()
            .zip(&mut self.passed_on)
            .zip(&mut texts)
        {
            let left = file.metadata()?.len().saturating_sub(*passed_on);
            text.resize(left.min(PIECE) as usize, 0);
            file.read_exact_at(text, *passed_on)?;
            *passed_on += text.len() as u64;
            if left > PIECE {
                return Ok((texts, false));
            }
        }
        Ok((texts, true))
    }
}

/// What a child gets for the program's standard input.
pub struct ChildInput {
    pub file: std::os::fd::OwnedFd,
    pub is_terminal: bool,
}

/// The channels that a request to start a process gives it.
pub fn streams_of(request: &[u8]) -> impl Iterator<Item = i64> {
    let fields = request.split(|&byte| byte == 0).take(3);
    fields.filter_map(|field| number(Some(field)).ok())
}

/// The process whose end an answer of [`Processes::reap`] reports, unless more of its output has yet to come.
pub fn ended_process(answer: &Answer) -> Option<i64> {
    let Answer::Text(text) = answer else {
        return None;
    };
    let first = text.split(|&byte| byte == b' ').next();
    number(first).ok().filter(|&id| id != 0)
}

#[derive(Default)]
pub struct Processes {
    all: BTreeMap<i64, Process>,
    /// A child has been waited for before the signal of its end was sent.
    owes_signal: bool,
}

fn number(field: Option<&[u8]>) -> io::Result<i64> {
    field
        .and_then(|field| str::from_utf8(field).ok()?.parse().ok())
        .ok_or_else(|| Errno::INVAL.into())
}

impl Processes {
    /// Starts a process, and gives its number. `request` has these, set apart by zero bytes: the three channels that
    /// are its standard streams; the number of variables in its environment, or -1 for the program's own; those
    /// variables; the program; and its arguments from the zeroth.
    pub fn spawn(
        &mut self,
        request: &[u8],
        channels: &mut BTreeMap<i64, Channel>,
        input: ChildInput,
        prepare: impl FnOnce(&mut Command),
    ) -> io::Result<Answer> {
        let mut fields = request.split(|&byte| byte == 0);
        let captured = [tempfile::tempfile()?, tempfile::tempfile()?];
        let has_terminal = input.is_terminal;
        let mut stream = || -> io::Result<Stdio> {
            Ok(match number(fields.next())? {
                0 => input.file.try_clone()?.into(),
                own if let Some(stream) = Stream::of_channel(own)
                    && !channels.contains_key(&own) =>
                {
                    captured[stream as usize].try_clone()?.into()
                }
                other => channels
                    .get_mut(&other)
                    .ok_or(Errno::BADF)?
                    .duplicate()?
                    .into(),
            })
        };
        let [input, output, errors] = [stream()?, stream()?, stream()?];
        let variables = usize::try_from(number(fields.next())?)
            .ok()
            .map(|count| fields.by_ref().take(count).collect::<Vec<_>>());
        let mut command = Command::new(OsStr::from_bytes(fields.next().unwrap_or_default()));
        prepare(&mut command);
        if let Some(variables) = variables {
            command.env_clear();
            for variable in variables {
                let (name, value) = variable.split_at(
                    variable
                        .iter()
                        .position(|&byte| byte == b'=')
                        .unwrap_or(variable.len()),
                );
                command.env(
                    OsStr::from_bytes(name),
                    OsStr::from_bytes(value.get(1..).unwrap_or_default()),
                );
            }
        }
        if let Some(name) = fields.next() {
            command.arg0(OsStr::from_bytes(name));
        }
        command
            .args(fields.map(OsStr::from_bytes))
            .stdin(input)
            .stdout(output)
            .stderr(errors);
        let child = children::spawn(&mut command, has_terminal)?;
        let id = child.id().into();
        self.all.insert(
            id,
            Process {
                child,
                captured,
                passed_on: [0; 2],
                is_announced: false,
            },
        );
        Ok(Answer::Number(id))
    }

    /// The end of the process `id`, or of any if that is not positive: a line with its number, its exit status, its
    /// signal and the length of its output, then that output and its errors. Until the last piece of those, the number
    /// is 0. `None` if it has not ended.
    pub fn reap(&mut self, id: i64) -> io::Result<Option<Answer>> {
        let mut candidates = self
            .all
            .iter_mut()
            .filter(|(each, _)| id <= 0 || **each == id)
            .peekable();
        candidates.peek().ok_or(Errno::CHILD)?;
        for (&id, process) in candidates {
            let Some(status) = children::try_wait(&mut process.child)? else {
                continue;
            };
            let ([output, errors], is_last) = process.read_pieces()?;
            let signal = signals::for_library(status.signal().unwrap_or(0));
            let code = status.code().unwrap_or(0);
            let head = format!(
                "{} {code} {signal} {}\n",
                if is_last { id } else { 0 },
                output.len()
            );
            if is_last {
                self.owes_signal |= !process.is_announced;
                self.all.remove(&id);
            }
            return Ok(Some(Answer::Text(
                [head.into_bytes(), output, errors].concat(),
            )));
        }
        Ok(None)
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Whether a child has ended since the last call.
    pub fn take_ending(&mut self) -> io::Result<bool> {
        let mut has_news = std::mem::take(&mut self.owes_signal);
        for process in self
            .all
            .values_mut()
            .filter(|process| !process.is_announced)
        {
            process.is_announced = children::try_wait(&mut process.child)?.is_some();
            has_news |= process.is_announced;
        }
        Ok(has_news)
    }

    /// Signals a process, or with a negative number its group. The library sees to those that the program sends itself.
    pub fn signal(&mut self, id: i64, signal: i64) -> io::Result<()> {
        use rustix::process::{self, Pid};
        // These two would reach the debugger's own group, and every process of the user's.
        if id == 0 || id == -1 {
            return Err(Errno::PERM.into());
        }
        let pid = i32::try_from(id.abs())
            .ok()
            .and_then(Pid::from_raw)
            .ok_or(Errno::SRCH)?;
        Ok(match signals::of_library(signal) {
            Some(signal) if id < 0 => process::kill_process_group(pid, signal),
            Some(signal) => process::kill_process(pid, signal),
            None if signal != 0 => Err(Errno::INVAL),
            None if id < 0 => process::test_kill_process_group(pid),
            None => process::test_kill_process(pid),
        }?)
    }
}
