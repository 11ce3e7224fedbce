//! The standard input of a child process, where the program's own is no file that could be handed over: what the user
//! types, or a timeline's view of a file. The child gets a pipe, and what it leaves unread goes back to the program.

use super::channel::{Channel, PIPE_WRITE};
use super::ready::can_write;
use std::fs;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub struct Feeder {
    reader: PipeReader,
    /// `None` once the input has ended.
    writer: Option<PipeWriter>,
}

impl Feeder {
    pub fn new() -> io::Result<Feeder> {
        let (reader, writer) = io::pipe()?;
        Ok(Feeder {
            reader,
            writer: Some(writer),
        })
    }

    pub fn child_end(&self) -> io::Result<PipeReader> {
        self.reader.try_clone()
    }

    /// Whether the pipe is open and has nothing in it.
    pub fn is_dry(&self) -> bool {
        self.writer.is_some() && rustix::io::ioctl_fionread(&self.reader) == Ok(0)
    }

    /// Passes on as much of the input as is at hand and fits the pipe.
    pub fn pump(&mut self, input: &mut Channel) -> io::Result<()> {
        while let Some(writer) = &mut self.writer
            && can_write(writer, Duration::ZERO)
            && let Some(bytes) = input.read(PIPE_WRITE)?
        {
            writer.write_all(&bytes)?;
            if bytes.is_empty() {
                self.writer = None;
            }
        }
        Ok(())
    }

    pub fn give_back(mut self, input: &mut Channel) -> io::Result<()> {
        // With the writer closed, the read cannot wait.
        self.writer = None;
        let mut unread = Vec::new();
        self.reader.read_to_end(&mut unread)?;
        input.put_back(&unread);
        Ok(())
    }

    /// Whether one of this process's descendants waits to read the pipe. Only Linux tells.
    pub fn has_waiting_reader(&self) -> bool {
        let Ok(status) = rustix::fs::fstat(&self.reader) else {
            return false;
        };
        let pipe = PathBuf::from(format!("pipe:[{}]", status.st_ino));
        let mut processes = vec!["self".to_owned()];
        while let Some(process) = processes.pop() {
            let threads = fs::read_dir(format!("/proc/{process}/task"));
            for thread in threads.into_iter().flatten().flatten() {
                let thread = thread.path();
                if pipe_being_read(&thread).as_ref() == Some(&pipe) {
                    return true;
                }
                let children = fs::read_to_string(thread.join("children")).unwrap_or_default();
                processes.extend(children.split_whitespace().map(String::from));
            }
        }
        false
    }
}

/// The pipe that a thread sleeps on, given its folder in `/proc`. The descriptor is its system call's first argument.
fn pipe_being_read(thread: &Path) -> Option<PathBuf> {
    let sleeps_in = fs::read_to_string(thread.join("wchan")).ok()?;
    if !sleeps_in.contains("pipe_read") {
        return None;
    }
    let call = fs::read_to_string(thread.join("syscall")).ok()?;
    let argument = call.split(' ').nth(1)?.strip_prefix("0x")?;
    let descriptor = u32::from_str_radix(argument, 16).ok()?;
    fs::read_link(thread.join(format!("fd/{descriptor}"))).ok()
}
