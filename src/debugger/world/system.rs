//! Performing a program's requests for real. Each is done once, and its answer is logged.

use super::channel::Channel;
use super::{Console, Stream};
use crate::language::{Answer, Call, Request};
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

/// No budget has room for a longer string.
const LONGEST_LINE: usize = 1 << 30;

pub struct System {
    pub channels: BTreeMap<i64, Channel>,
    /// The program's own current folder, so that it cannot move the debugger's.
    folder: PathBuf,
    started: Instant,
}

/// An error as OCaml words it: the path, if one is to blame, and the system's message.
fn message(path: &[u8], error: &io::Error) -> Answer {
    let text = error.to_string();
    let text = text.split(" (os error").next().unwrap_or_default();
    Answer::Error(
        [
            path,
            if path.is_empty() { b"" } else { b": " },
            text.as_bytes(),
        ]
        .concat(),
    )
}

fn microseconds(time: Duration) -> Answer {
    Answer::Number(time.as_micros() as i64)
}

impl System {
    pub fn new(input: Option<File>) -> System {
        let channels = BTreeMap::from([(0, Channel::new(input))]);
        System {
            channels,
            folder: std::env::current_dir().unwrap_or_default(),
            started: Instant::now(),
        }
    }

    fn path(&self, bytes: &[u8]) -> PathBuf {
        if bytes.is_empty() {
            PathBuf::new()
        } else {
            self.folder.join(OsStr::from_bytes(bytes))
        }
    }

    fn channel(&mut self, number: i64) -> io::Result<&mut Channel> {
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
                let value = name.and_then(|name| std::env::var_os(OsStr::from_bytes(name)));
                Ok(value.map_or(Answer::Nothing, |value| Answer::Text(value.into_vec())))
            }
            Call::ProcessorTime => Ok(microseconds(self.started.elapsed())),
            Call::WallTime => Ok(microseconds(
                SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
            )),
            Call::Entropy => Ok(Answer::Number(fastrand::i64(0..1 << 62))),
            Call::Exists => Ok(Answer::Number(path.exists().into())),
            Call::IsFolder => fs::metadata(path).map(|found| Answer::Number(found.is_dir().into())),
            Call::ListFolder => list(&path),
            Call::CurrentFolder => Ok(Answer::Text(self.folder.as_os_str().as_bytes().into())),
            _ => return None,
        };
        Some(answer.unwrap_or_else(|error| message(request.text, &error)))
    }

    /// Performs a request. A channel that it opens gets the number `fresh`. `None` if input has yet to come.
    pub fn perform(
        &mut self,
        request: Request<'_>,
        fresh: i64,
        console: &mut dyn Console,
    ) -> Option<Answer> {
        let names_path = !matches!(request.call, Call::Write | Call::Rename | Call::Command);
        self.look(request).or_else(|| {
            let changed = self.change(request, fresh, console);
            changed.unwrap_or_else(|error| {
                Some(message(if names_path { request.text } else { b"" }, &error))
            })
        })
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
        } = request;
        match call {
            Call::ReadLine => {
                let line = self.channel(channel)?.read_line(LONGEST_LINE)?;
                return Ok(
                    line.map(|mut line| match line.pop_if(|last| *last == b'\n') {
                        None if line.is_empty() => Answer::Nothing,
                        _ => Answer::Text(line),
                    }),
                );
            }
            Call::Read => {
                return Ok(self
                    .channel(channel)?
                    .read(number as usize)?
                    .map(Answer::Text));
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
            Call::Open => {
                let flag = |bit: i64| number & bit != 0;
                let mut options = File::options();
                options
                    .read(!flag(3))
                    .write(flag(3))
                    .append(flag(2))
                    .create(flag(4))
                    .truncate(flag(8) && !flag(2));
                let file = options
                    .create_new(flag(4) && flag(16))
                    .open(self.path(text))?;
                self.channels.insert(fresh, Channel::new(Some(file)));
                return Ok(Some(Answer::Number(fresh)));
            }
            Call::Command => {
                let mut command = Command::new("/bin/sh");
                command
                    .arg("-c")
                    .arg(OsStr::from_bytes(text))
                    .current_dir(&self.folder)
                    .stdin(Stdio::null());
                let done = command.output()?;
                console.write(Stream::Output, &done.stdout);
                console.write(Stream::Error, &done.stderr);
                return Ok(Some(Answer::Number(
                    done.status.code().unwrap_or(255).into(),
                )));
            }
            Call::Write if channel == 2 => console.write(Stream::Error, text),
            Call::Write => self.channel(channel)?.write(text)?,
            Call::Flush if channel < 0 => self.flush(),
            Call::Flush => self
                .channels
                .get_mut(&channel)
                .map_or(Ok(()), Channel::flush)?,
            Call::Close => self
                .channels
                .remove(&channel)
                .map_or(Ok(()), |mut channel| channel.flush())?,
            Call::Seek => self.channel(channel)?.seek(number as u64)?,
            Call::Remove => fs::remove_file(self.path(text))?,
            Call::Rename => {
                let (from, to) =
                    text.split_at(text.iter().position(|&byte| byte == 0).unwrap_or(0));
                fs::rename(self.path(from), self.path(to.get(1..).unwrap_or_default()))?;
            }
            Call::ChangeFolder => {
                self.folder = fs::read_dir(self.path(text)).and(self.path(text).canonicalize())?
            }
            Call::MakeFolder => fs::create_dir(self.path(text))?,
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

fn list(path: &Path) -> io::Result<Answer> {
    let names = fs::read_dir(path)?.map(|entry| Ok(entry?.file_name().into_vec()));
    Ok(Answer::Text(
        names.collect::<io::Result<Vec<_>>>()?.join(&b'/'),
    ))
}
