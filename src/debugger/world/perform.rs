//! Carrying out each kind of request for real. It is done once, and its answer is logged.

use super::calls;
use super::channel::{Channel, Line};
use super::clock::wall_time;
use super::console::Console;
use super::ready::PATIENCE;
use super::shell::News;
use super::system::{System, stream_named};
use super::wait::Wait;
use super::{facts, files, privileges, signals, socket_options, sockets, terminals};
use crate::language::{Answer, Call, Concern, Request, Stream};
use rustix::io::Errno;
use std::ffi::OsStr;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

/// An answer, or `None` if the request has to be made again because the world is not ready.
pub(super) type Attempt = io::Result<Option<Answer>>;

pub(super) fn done<T>(outcome: Result<T, impl Into<io::Error>>) -> Attempt {
    outcome.map(|_| Some(Answer::DONE)).map_err(Into::into)
}

fn done_if_ready(outcome: io::Result<Option<()>>) -> Attempt {
    Ok(outcome?.map(|()| Answer::DONE))
}

fn number(number: impl Into<i64>) -> Attempt {
    Ok(Some(Answer::Number(number.into())))
}

fn path_text(path: PathBuf) -> Attempt {
    Ok(Some(Answer::Text(path.into_os_string().into_vec())))
}

/// The names in a folder, set apart by slashes.
fn list(path: &Path) -> Attempt {
    let names = fs::read_dir(path)?.map(|entry| Ok(entry?.file_name().into_vec()));
    let names = names.collect::<io::Result<Vec<_>>>()?;
    Ok(Some(Answer::Text(names.join(&b'/'))))
}

fn line_answer(line: Line) -> Answer {
    match line {
        Line::TooLong(length) => Answer::TooLarge(length),
        Line::Whole(mut line) => match line.pop_if(|last| *last == b'\n') {
            None if line.is_empty() => Answer::Nothing,
            _ => Answer::Text(line),
        },
    }
}

/// A letter tells the library whether the rest is output, errors or the exit status.
fn news_answer(news: News) -> Answer {
    Answer::Text(match news {
        News::Text(Stream::Output, text) => [b"o", &text[..]].concat(),
        News::Text(Stream::Error, text) => [b"e", &text[..]].concat(),
        News::Status(status) => format!("s{status}").into(),
    })
}

impl System {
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
        self.patience = if request.may_wait {
            self.usual_patience()
        } else {
            Duration::ZERO
        };
        let may_make_files = matches!(
            request.call.row().concern,
            Concern::Path | Concern::Process | Concern::Outside
        );
        let own_mask = self
            .creation_mask
            .filter(|_| may_make_files)
            .map(rustix::process::umask);
        let attempt = self.attempt(request, fresh, console);
        own_mask.map(rustix::process::umask);
        match attempt {
            Ok(Some(answer)) => Ok(answer),
            Err(error) => Ok(calls::failure(request, error)),
            Ok(None) if !request.may_wait => Ok(calls::failure(request, Errno::AGAIN)),
            Ok(None) if request.call == Call::Poll && self.poll_needs_typing(request) => {
                Err(Wait::Typing)
            }
            Ok(None) if is_input && self.channels.get(&0).is_some_and(Channel::is_typed) => {
                Err(Wait::Typing)
            }
            Ok(None) if !is_input && self.feed_children(console)? => Err(Wait::Typing),
            Ok(None) => Err(Wait::Stream),
        }
    }

    /// Answers a request whose row says that the debugger knows the answer.
    pub fn known(&self, request: Request<'_>) -> Answer {
        if request.call == Call::CurrentFolder {
            return Answer::Text(self.folder.as_os_str().as_bytes().into());
        }
        debug_assert_eq!(request.call, Call::Variable);
        let name = Some(request.text).filter(|name| !name.is_empty() && !name.contains(&0));
        let value = name.and_then(|name| self.variable(OsStr::from_bytes(name)));
        value.map_or(Answer::Nothing, |value| Answer::Text(value.into_vec()))
    }

    fn attempt(&mut self, request: Request<'_>, fresh: i64, console: &mut dyn Console) -> Attempt {
        let Request { channel, text, .. } = request;
        let [first, second] = request.texts();
        let path = |text| self.path(text);
        match request.call {
            // Channels.
            Call::Write => self.write(channel, text),
            Call::Flush if channel < 0 => {
                self.flush();
                Ok(Some(Answer::DONE))
            }
            Call::Flush => done_if_ready(self.flush_one(channel)),
            Call::ReadLine => Ok(self
                .channel(channel)?
                .read_line(request.room)?
                .map(line_answer)),
            Call::Read => {
                let (channel, most) = (self.channel(channel)?, request.number as usize);
                let bytes = if request.reads_ahead {
                    channel.read(most)?
                } else {
                    channel.read_unbuffered(most)?
                };
                Ok(bytes.map(Answer::Text))
            }
            // Opened for real, these would bypass the record of what has been printed.
            Call::Open if let Some(stream) = stream_named(text) => self.duplicate(stream, fresh),
            Call::Open => {
                let file = self.open_path(path(first), request.flags())?;
                Ok(file.and_then(|file| self.open(file, fresh)))
            }
            Call::Close => {
                let flushed = self.flush_one(channel);
                if !matches!(flushed, Ok(None)) {
                    self.channels.remove(&channel);
                    self.foreign.note_closed(channel);
                }
                done_if_ready(flushed)
            }
            Call::CloseOutput => {
                self.is_output_closed = true;
                Ok(Some(Answer::DONE))
            }
            Call::Seek => done(self.channel(channel)?.seek(request.number as u64)),
            Call::Position => number(self.channel(channel)?.position()? as i64),
            Call::Length => number(self.channel(channel)?.length()? as i64),
            Call::Truncate => done(
                self.channel(channel)?
                    .flushed_file()?
                    .set_len(request.number as u64),
            ),
            Call::ChannelStatus => {
                let file = self.channel(channel)?.flushed_file()?;
                Ok(Some(facts::status(&file.metadata()?)))
            }
            Call::IsTerminal => number(self.is_terminal(channel, console)),
            // An entry in the log takes at least two bytes, so no later channel gets the next number.
            Call::Pipe => {
                let (reader, writer) = io::pipe()?;
                self.open(writer, fresh + 1);
                Ok(self.open(reader, fresh))
            }
            Call::Duplicate if request.number < 0 => self.duplicate(channel, fresh),
            Call::Duplicate => self.duplicate(channel, request.number),
            Call::WriteSome => {
                let count = self.channel(channel)?.write_some(text)?;
                Ok(count.map(|count| Answer::Number(count as i64)))
            }
            Call::Poll => self.poll(request),
            // The standard channels are shared with the debugger, so only the library knows that they do not wait.
            Call::SetBlocking if channel <= 2 => Ok(Some(Answer::DONE)),
            Call::SetBlocking => done(rustix::io::ioctl_fionbio(
                self.file(channel)?,
                request.number == 0,
            )),
            Call::Lock => files::lock(self.file(channel)?, text),
            Call::Sync => done(rustix::fs::fsync(self.channel(channel)?.flushed_file()?)),
            Call::ChannelMode => done(
                self.file(channel)?
                    .set_permissions(fs::Permissions::from_mode(request.number as u32)),
            ),
            Call::ChannelOwner => {
                let [user, group] = files::owner(text)?;
                done(std::os::unix::fs::fchown(self.file(channel)?, user, group))
            }
            Call::GetTerminal | Call::SetTerminal | Call::DriveTerminal => {
                terminals::perform(self, request, console)
            }

            // The network.
            Call::Socket => Ok(self.open(sockets::make(text)?, fresh)),
            Call::SocketPair => {
                let (one, other) = sockets::make_pair(text)?;
                self.open(other, fresh + 1);
                Ok(self.open(one, fresh))
            }
            Call::Bind => self.bind(channel, text),
            Call::Listen => done(rustix::net::listen(
                self.socket(channel)?,
                request.number as i32,
            )),
            Call::Accept => self.accept(channel, fresh),
            Call::Connect => self.connect(channel, text),
            Call::Shutdown => sockets::shut_down(self.socket(channel)?, request.number),
            Call::Address => self.address(channel, request.number),
            Call::GetOption => number(socket_options::get(self.socket(channel)?, text)?),
            Call::SetOption => done(socket_options::set(self.socket(channel)?, text)),
            Call::SendTo => self.send_to(channel, text),
            Call::Receive => self.receive(channel, request.number),
            Call::LookUpHost | Call::LookUpName => self.lookups.answer(request),

            // Questions about paths.
            Call::Exists => number(path(first).exists()),
            Call::IsFolder => number(fs::metadata(path(first))?.is_dir()),
            Call::Status => Ok(Some(facts::status(&fs::metadata(path(first))?))),
            Call::LinkStatus => Ok(Some(facts::status(&fs::symlink_metadata(path(first))?))),
            Call::ReadLink => path_text(fs::read_link(path(first))?),
            Call::RealPath => path_text(fs::canonicalize(path(first))?),
            Call::ListFolder => list(&path(first)),
            Call::Access => {
                let wanted = rustix::fs::Access::from_bits_truncate(request.number as _);
                done(rustix::fs::access(path(first), wanted))
            }

            // Changes to paths.
            Call::Remove => done(fs::remove_file(path(first))),
            Call::Rename => done(fs::rename(path(first), path(second))),
            Call::Link => done(fs::hard_link(path(first), path(second))),
            Call::SymbolicLink => done(std::os::unix::fs::symlink(
                OsStr::from_bytes(first),
                path(second),
            )),
            Call::ChangeMode => {
                let permissions = fs::Permissions::from_mode(request.number as u32);
                done(fs::set_permissions(path(first), permissions))
            }
            Call::MakeFolder => done(
                fs::DirBuilder::new()
                    .mode(request.number as u32)
                    .create(path(first)),
            ),
            Call::RemoveFolder => done(fs::remove_dir(path(first))),
            Call::SetTimes => files::set_times(&path(first), second),
            Call::MakePipe => files::make_pipe(&path(first), request.number),
            Call::ChangeOwner => {
                let [user, group] = files::owner(second)?;
                done(std::os::unix::fs::chown(path(first), user, group))
            }
            Call::CreationMask => number(self.set_creation_mask(request.number)),
            Call::ChangeFolder => {
                self.folder = fs::read_dir(path(first)).and(path(first).canonicalize())?;
                Ok(Some(Answer::DONE))
            }

            // The clock and the environment.
            Call::Variable | Call::CurrentFolder => Ok(Some(self.known(request))),
            Call::Environment => Ok(Some(Answer::Text(self.environment()))),
            Call::SetVariable => {
                self.set_variable(request);
                Ok(Some(Answer::DONE))
            }
            Call::ProcessorTime => number(self.clock.read().as_micros() as i64),
            Call::ProcessTimes => Ok(Some(facts::process_times(self.clock.read()))),
            Call::WallTime => number(wall_time()),
            Call::LocalOffset => {
                let (seconds, zone) = (request.channel, self.variable("TZ".as_ref()));
                let zone = zone.as_deref().and_then(OsStr::to_str);
                Ok(Some(facts::local_offset(seconds, zone)))
            }
            Call::Sleep => Ok(self
                .sleep(request.number.max(0) as u64)
                .then_some(Answer::DONE)),
            Call::Entropy => number(self.entropy.i64(0..1 << 62)),
            Call::NextThread => number(
                self.guide
                    .answer(text, request.number as u64)
                    .ok_or(Errno::INVAL)?,
            ),
            Call::Identity => Ok(Some(facts::identity())),
            Call::Groups => privileges::groups(),
            Call::Privileges => number(privileges::change(first, second, &self.folder)?),
            Call::CatchSignal => done(signals::catch(channel, request.number != 0)),
            Call::Warn => Ok(Some(Answer::DONE)),

            // C code.
            Call::CallC => self.call_c(second),
            Call::LendToC => self.lend_to_c(channel, request.number),
            Call::TakeFromC => self.take_from_c(request.number, fresh),

            // Processes.
            Call::Spawn => self.spawn(text).map(Some),
            Call::Wait => self.wait(request.channel, request.number != 0),
            Call::Signal => done(self.processes.signal(request.channel, request.number)),
            Call::StartCommand => done(self.start_command(text)),
            Call::CommandNews => Ok(self.command_news()?.map(news_answer)),
            Call::Command => self.run_command(text, console),
        }
    }

    fn write(&mut self, channel: i64, text: &[u8]) -> Attempt {
        if channel == 1 && self.is_output_closed && !text.is_empty() {
            return Err(Errno::BADF.into());
        }
        // An old recording logs these writes. The machine has printed them already.
        if self.stream(channel).is_some() {
            return Ok(Some(Answer::DONE));
        }
        let taken = self.channel(channel)?.write(text)?;
        // The two streams may have been sent to one file, where their order matters.
        if matches!(channel, 1 | 2) {
            self.channel(channel)?.flush()?;
        }
        done_if_ready(Ok(taken))
    }

    fn flush_one(&mut self, channel: i64) -> io::Result<Option<()>> {
        self.channel(channel).map_or(Ok(Some(())), Channel::flush)
    }

    /// The file of a channel, without regard to its buffers.
    pub(super) fn file(&self, channel: i64) -> io::Result<&fs::File> {
        let file = self.channels.get(&channel).and_then(Channel::as_file);
        Ok(file.ok_or(Errno::BADF)?)
    }

    /// Sets the program's own mask of permissions, and gives the one before.
    pub(super) fn set_creation_mask(&mut self, mask: i64) -> u32 {
        use rustix::process::umask;
        let mask = rustix::fs::Mode::from_bits_truncate((mask & 0o777) as _);
        let before = self.creation_mask.replace(mask).unwrap_or_else(|| {
            // The process's mask can only be read by setting it.
            let own = umask(mask);
            umask(own);
            own
        });
        before.bits() as _
    }

    fn wait(&mut self, process: i64, is_blocking: bool) -> Attempt {
        let ended = self.processes.reap(process)?;
        if ended.is_none() && !is_blocking {
            return Ok(Some(Answer::Nothing));
        }
        if ended.is_none() {
            std::thread::sleep(PATIENCE);
        }
        Ok(ended)
    }

    /// Only a recording of version 1 asks for this. There a command's output is no part of the run.
    fn run_command(&mut self, line: &[u8], console: &mut dyn Console) -> Attempt {
        if !self.has_busy_shell() {
            self.start_command(line)?;
        }
        match self.command_news()? {
            Some(News::Status(status)) => return number(status),
            Some(News::Text(stream, text)) => console.write(stream, &text),
            None => {}
        }
        Ok(None)
    }
}
