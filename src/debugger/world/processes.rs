//! The processes that a program starts.

use super::channel::Channel;
use super::system::standard_stream;
use crate::language::Answer;
use rustix::io::Errno;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// How long a wait lasts before the user gets a chance to interrupt it.
pub const PATIENCE: Duration = Duration::from_millis(5);

struct Process {
    child: Child,
    /// What it writes to the program's own standard output and error.
    captured: [File; 2],
}

#[derive(Default)]
pub struct Processes(BTreeMap<i64, Process>);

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
        prepare: impl FnOnce(&mut Command),
    ) -> io::Result<Answer> {
        let mut fields = request.split(|&byte| byte == 0);
        let captured = [tempfile::tempfile()?, tempfile::tempfile()?];
        let mut stream = || -> io::Result<Stdio> {
            Ok(match number(fields.next())? {
                0 => Stdio::null(),
                own if let Some(stream) = standard_stream(own)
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
        let child = command
            .args(fields.map(OsStr::from_bytes))
            .stdin(input)
            .stdout(output)
            .stderr(errors)
            .spawn()?;
        let id = child.id().into();
        self.0.insert(id, Process { child, captured });
        Ok(Answer::Number(id))
    }

    /// The end of the process `id`, or of any if that is not positive: a line with its number, its exit status, its
    /// signal and the length of its output, then that output and its errors. `None` if it has not ended.
    pub fn reap(&mut self, id: i64) -> io::Result<Option<Answer>> {
        let candidates: Vec<i64> = self
            .0
            .keys()
            .copied()
            .filter(|&each| id <= 0 || each == id)
            .collect();
        if candidates.is_empty() {
            return Err(Errno::CHILD.into());
        }
        for id in candidates {
            let Some(status) = self
                .0
                .get_mut(&id)
                .map_or(Ok(None), |process| process.child.try_wait())?
            else {
                continue;
            };
            let mut texts = [Vec::new(), Vec::new()];
            for (mut file, text) in self
                .0
                .remove(&id)
                .into_iter()
                .flat_map(|process| process.captured)
                .zip(&mut texts)
            {
                file.rewind()?;
                file.read_to_end(text)?;
            }
            let head = format!(
                "{id} {} {} {}\n",
                status.code().unwrap_or(0),
                status.signal().unwrap_or(0),
                texts[0].len()
            );
            return Ok(Some(Answer::Text(
                [head.as_bytes(), &texts[0], &texts[1]].concat(),
            )));
        }
        Ok(None)
    }

    /// Signals one of the program's own children. The debugger is no process of the program's.
    pub fn signal(&mut self, id: i64, signal: i64) -> io::Result<()> {
        let process = self.0.get(&id).ok_or(Errno::SRCH)?;
        let pid = rustix::process::Pid::from_child(&process.child);
        match rustix::process::Signal::from_named_raw(signal as i32) {
            Some(signal) => Ok(rustix::process::kill_process(pid, signal)?),
            None => Ok(rustix::process::test_kill_process(pid)?),
        }
    }
}
