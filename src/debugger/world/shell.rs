//! `Sys.command`: a shell whose output is passed to the program as it comes.

use super::children;
use super::ready::{PATIENCE, can_read};
use crate::language::Stream;
use std::io::{self, PipeReader, PipeWriter, Read};
use std::process::{Child, Command};
use std::time::Duration;

const PIECE: usize = 64 << 10;
/// What OCaml gives for a shell that a signal has ended.
const KILLED: i32 = 255;

pub enum News {
    Text(Stream, Vec<u8>),
    Status(i32),
}

/// The pipes outlast each command, so that a child which it has left in the background can still write to them.
pub struct Shell {
    pipes: [(PipeReader, PipeWriter); 2],
    child: Option<Child>,
    /// Once it has ended, its status and the bytes that were then in each pipe. Later ones are not its own.
    ending: Option<(i32, [u64; 2])>,
}

impl Shell {
    pub fn new() -> io::Result<Shell> {
        Ok(Shell {
            pipes: [io::pipe()?, io::pipe()?],
            child: None,
            ending: None,
        })
    }

    pub fn is_busy(&self) -> bool {
        self.child.is_some() || self.ending.is_some()
    }

    pub fn start(&mut self, mut command: Command, has_terminal: bool) -> io::Result<()> {
        let [(_, output), (_, errors)] = &self.pipes;
        command
            .stdout(output.try_clone()?)
            .stderr(errors.try_clone()?);
        self.child = Some(children::spawn(&mut command, has_terminal)?);
        self.ending = None;
        Ok(())
    }

    /// `None` if there is none yet.
    pub fn news(&mut self) -> io::Result<Option<News>> {
        if let Some(child) = &mut self.child
            && let Some(status) = children::try_wait(child)?
        {
            let [output, errors] = self
                .pipes
                .each_ref()
                .map(|(reader, _)| rustix::io::ioctl_fionread(reader));
            self.ending = Some((status.code().unwrap_or(KILLED), [output?, errors?]));
            self.child = None;
        }
        for (index, stream) in [Stream::Output, Stream::Error].into_iter().enumerate() {
            let reader = &mut self.pipes[index].0;
            let left = self.ending.as_mut().map(|(_, left)| &mut left[index]);
            let most = left
                .as_ref()
                .map_or(PIECE, |left| PIECE.min(**left as usize));
            if most > 0 && can_read(&[reader], Duration::ZERO) {
                let mut text = vec![0; most];
                let count = reader.read(&mut text)?;
                text.truncate(count);
                if let Some(left) = left {
                    *left -= count as u64;
                }
                return Ok(Some(News::Text(stream, text)));
            }
        }
        if self.child.is_some() {
            can_read(&[&self.pipes[0].0, &self.pipes[1].0], PATIENCE / 5);
            return Ok(None);
        }
        let (status, _) = self.ending.take().ok_or(rustix::io::Errno::CHILD)?;
        Ok(Some(News::Status(status)))
    }
}

impl Drop for Shell {
    fn drop(&mut self) {
        if let Some(child) = &mut self.child {
            children::end(child);
        }
    }
}
