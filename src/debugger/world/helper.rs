//! The helper process, which runs the program's C code. The library and the helper agree on what the messages of a call
//! mean. This only carries them, with the descriptors and the output that go with them.
//!
//! A frame is its length in eight bytes, the lowest first, and then that many bytes. In a frame for the helper, the first of
//! those says what the rest is.

use super::children;
use super::perform::Attempt;
use super::ready::can_read;
use super::signals;
use super::system::System;
use crate::language::Answer;
use rustix::io::Errno;
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags,
};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut, IsTerminal, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::rc::Rc;
use std::time::Duration;

/// A message of the library's.
const MESSAGE: u8 = b'm';
const FOLDER: u8 = b'f';
/// A variable's name, `=` and its value.
const VARIABLE: u8 = b'v';
/// The number that the program has for a descriptor, which follows the frame. The helper gives it the same number.
const LEND: u8 = b'l';
/// The number of a descriptor that the C code has made. The helper sends that descriptor.
const TAKE: u8 = b't';
const CLOSE: u8 = b'c';
/// From here on, the system ends the helper if the C code reaches out of it.
const SEAL: u8 = b's';

/// The helper's program and its arguments, or why there is none.
pub type HelperCommand = Rc<Result<Vec<String>, String>>;

pub struct Helper {
    child: Child,
    socket: UnixStream,
    /// What the C code writes to standard output and standard error.
    captured: [File; 2],
    /// A message has been sent, and these bytes of its reply have come.
    reply: Option<Vec<u8>>,
    /// The program's folder and variables, as the helper has them.
    folder: PathBuf,
    variables: BTreeMap<OsString, OsString>,
    /// The descriptor that it has for each of the program's channels.
    descriptors: BTreeMap<i64, i64>,
}

/// What a run has of C.
#[derive(Default)]
pub struct Foreign {
    pub command: Option<HelperCommand>,
    pub helper: Option<Helper>,
}

impl Foreign {
    /// Closes the helper's copy of a channel too, so that the other end sees the end.
    pub fn note_closed(&mut self, channel: i64) {
        if let Some(helper) = &mut self.helper
            && let Some(descriptor) = helper.descriptors.remove(&channel)
        {
            helper.send(CLOSE, descriptor.to_string().as_bytes());
        }
    }
}

fn capture() -> io::Result<File> {
    let file = tempfile::tempfile()?;
    rustix::fs::fcntl_setfl(&file, rustix::fs::OFlags::APPEND)?;
    Ok(file)
}

/// Empties a file, and gives what was in it.
fn drain(file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; file.metadata()?.len() as usize];
    if !bytes.is_empty() {
        file.read_exact_at(&mut bytes, 0)?;
        file.set_len(0)?;
    }
    Ok(bytes)
}

impl Helper {
    /// `input` is the program's standard input, if that is a file which can be shared.
    pub fn start(command: &[String], system: &System, input: Option<&File>) -> io::Result<Helper> {
        let (socket, theirs) = UnixStream::pair()?;
        let captured = [capture()?, capture()?];
        let mut process = Command::new(&command[0]);
        process
            .args(&command[1..])
            .current_dir(&system.folder)
            .envs(&system.variables);
        process
            .stdin(OwnedFd::from(theirs))
            .stdout(captured[0].try_clone()?)
            .stderr(captured[1].try_clone()?);
        let mut helper = Helper {
            child: children::spawn(&mut process, input.is_some_and(File::is_terminal))?,
            socket,
            captured,
            reply: None,
            folder: system.folder.clone(),
            variables: system.variables.clone(),
            descriptors: BTreeMap::new(),
        };
        if let Some(input) = input {
            helper.lend(0, 0, input);
        }
        Ok(helper)
    }

    /// A failure means that the helper has gone, which the next reply says.
    fn send(&mut self, kind: u8, bytes: &[u8]) {
        let length = (bytes.len() as u64 + 1).to_le_bytes();
        let _ = self
            .socket
            .write_all(&[&length[..], &[kind], bytes].concat());
    }

    pub fn seal(&mut self) {
        self.send(SEAL, &[]);
    }

    fn lend(&mut self, channel: i64, descriptor: i64, file: &File) {
        self.send(LEND, descriptor.to_string().as_bytes());
        let mut room = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let (mut control, files) = (SendAncillaryBuffer::new(&mut room), [file.as_fd()]);
        control.push(SendAncillaryMessage::ScmRights(&files));
        let _ = rustix::net::sendmsg(
            &self.socket,
            &[IoSlice::new(&[0])],
            &mut control,
            SendFlags::empty(),
        );
        self.descriptors.insert(channel, descriptor);
    }

    fn take(&mut self, descriptor: i64, channel: i64) -> io::Result<OwnedFd> {
        self.send(TAKE, descriptor.to_string().as_bytes());
        let mut room = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut control = RecvAncillaryBuffer::new(&mut room);
        rustix::net::recvmsg(
            &self.socket,
            &mut [IoSliceMut::new(&mut [0])],
            &mut control,
            RecvFlags::empty(),
        )?;
        let file = control.drain().find_map(|message| match message {
            RecvAncillaryMessage::ScmRights(mut files) => files.next(),
            _ => None,
        });
        let file = file.ok_or(Errno::BADF)?;
        rustix::io::fcntl_setfd(&file, rustix::io::FdFlags::CLOEXEC)?;
        self.descriptors.insert(channel, descriptor);
        Ok(file)
    }

    /// Tells the helper what the program has changed of its surroundings.
    fn follow(&mut self, folder: &PathBuf, variables: &BTreeMap<OsString, OsString>) {
        if self.folder != *folder {
            self.send(FOLDER, folder.as_os_str().as_bytes());
            self.folder.clone_from(folder);
        }
        if self.variables != *variables {
            for (name, value) in variables {
                self.send(VARIABLE, &[name.as_bytes(), value.as_bytes()].join(&b'='));
            }
            self.variables.clone_from(variables);
        }
    }

    /// The reply to a message, or `None` if that has yet to come. The message is sent only the first time. The reply of a
    /// helper that has gone is `x`, its exit status and the signal that ended it.
    fn reply_to(&mut self, message: &[u8], patience: Duration) -> io::Result<Option<Vec<u8>>> {
        const LENGTH: usize = 8;
        if self.reply.is_none() {
            self.send(MESSAGE, message);
        }
        let reply = self.reply.get_or_insert_default();
        loop {
            let length = reply
                .first_chunk()
                .map(|&bytes| u64::from_le_bytes(bytes) as usize);
            if length.is_some_and(|length| reply.len() - LENGTH >= length) {
                return Ok(self.reply.take().map(|mut whole| whole.split_off(LENGTH)));
            }
            let mut piece = [0; 16 << 10];
            let is_readable = can_read(&[&self.socket], patience);
            let count = if is_readable {
                self.socket.read(&mut piece).unwrap_or(0)
            } else {
                0
            };
            if count == 0 {
                break;
            }
            reply.extend(&piece[..count]);
        }
        let Some(status) = children::try_wait(&mut self.child)? else {
            return Ok(None);
        };
        self.reply = None;
        let signal = signals::for_library(status.signal().unwrap_or(0));
        Ok(Some(
            format!("x{} {signal} ", status.code().unwrap_or(0)).into(),
        ))
    }

    /// The answer has the lengths of what the C code has printed to each stream, those two texts, and the reply.
    pub fn call(&mut self, message: &[u8], patience: Duration) -> Attempt {
        let Some(reply) = self.reply_to(message, patience)? else {
            return Ok(None);
        };
        let [output, errors] = [drain(&self.captured[0])?, drain(&self.captured[1])?];
        let lengths = format!("{} {} ", output.len(), errors.len());
        Ok(Some(Answer::Text(
            [lengths.into_bytes(), output, errors, reply].concat(),
        )))
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            children::end(&mut self.child);
        }
    }
}

impl System {
    /// The helper, started if need be, or why there is none.
    fn helper(&mut self) -> Result<&mut Helper, String> {
        let mut helper = match (self.foreign.helper.take(), self.foreign.command.as_deref()) {
            (Some(helper), _) => helper,
            (None, Some(Ok(command))) => {
                let input = self
                    .channels
                    .get(&0)
                    .and_then(|input| input.shareable_file());
                Helper::start(command, self, input)
                    .map_err(|error| format!("its helper cannot be started: {error}"))?
            }
            (None, Some(Err(cause))) => return Err(cause.clone()),
            (None, None) => return Err("this run has no C code".to_owned()),
        };
        helper.follow(&self.folder, &self.variables);
        Ok(self.foreign.helper.insert(helper))
    }

    /// Where there is no helper, the reply is `n` and the cause.
    pub(super) fn call_c(&mut self, message: &[u8]) -> Attempt {
        let patience = self.patience;
        match self.helper() {
            Ok(helper) => helper.call(message, patience),
            Err(cause) => Ok(Some(Answer::Text(format!("0 0 n{cause}").into()))),
        }
    }

    /// The call that follows says why, if there is no helper. A standard channel that is no file is the helper's own.
    pub(super) fn lend_to_c(&mut self, channel: i64, descriptor: i64) -> Attempt {
        let _ = self.helper();
        let file = self
            .channels
            .get(&channel)
            .and_then(|open| open.shareable_file());
        if let (Some(helper), Some(file)) = (&mut self.foreign.helper, file) {
            helper.lend(channel, descriptor, file);
        }
        Ok(Some(Answer::DONE))
    }

    pub(super) fn take_from_c(&mut self, descriptor: i64, fresh: i64) -> Attempt {
        let file = self
            .foreign
            .helper
            .as_mut()
            .ok_or(Errno::BADF)?
            .take(descriptor, fresh)?;
        Ok(self.open(file, fresh))
    }
}
