//! A file or a stream that the program has open. Nothing here waits for long, so that it can be interrupted: `None`
//! means "not yet".

use super::kept::Spill;
use super::ready::{PATIENCE, can_read, can_write, without_waiting};
use crate::engine::Bytes;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::time::Duration;

/// As in OCaml, so that a read leaves a shared file at the same offset.
const BUFFER: usize = 64 << 10;
/// A pipe that is ready takes this much without waiting, on every system.
pub const PIPE_WRITE: usize = 512;
/// A line that is too long is measured in pieces of this size.
const MEASURED_PIECE: u64 = 8 << 20;

pub enum Line {
    /// With its newline, of which there is nothing at the end.
    Whole(Vec<u8>),
    /// The line's length, or one more than any budget has room for.
    TooLong(usize),
}

/// A line that had no room, and what came with it. It is set aside, since a pipe cannot be read twice.
#[derive(Default)]
struct Overflow {
    bytes: Spill,
    /// The line's length, once its end has been seen.
    length: Option<usize>,
    /// The bytes that have been read back.
    taken: u64,
}

#[derive(Default)]
pub struct Channel {
    /// Without one, what is read is what the user has typed.
    file: Option<File>,
    /// The channel's file is a regular one, so reading and writing never wait.
    is_regular: bool,
    unread: Vec<u8>,
    taken: usize,
    /// Of the unread bytes, these many have no newline.
    searched: usize,
    /// The end has been seen, and is the next thing to report once the bytes run out.
    ended: bool,
    overflow: Option<Box<Overflow>>,
    unwritten: Vec<u8>,
    /// In a timeline's view of its standard input, where it reads next. The file's own position is the original's.
    offset: Option<u64>,
    /// How long the request under way may wait for the file before it gives "not yet".
    pub patience: Duration,
}

fn write_now(mut file: &File, bytes: &[u8]) -> io::Result<Option<usize>> {
    without_waiting(file, || file.write(bytes))
}

impl Channel {
    pub fn new(file: Option<File>) -> Channel {
        let mut channel = Channel::default();
        channel.is_regular = file
            .as_ref()
            .is_some_and(|file| file.metadata().is_ok_and(|found| found.is_file()));
        channel.file = file;
        channel
    }

    pub fn is_typed(&self) -> bool {
        self.file.is_none()
    }

    /// A channel that reads a file from an offset, and leaves the file's own position alone.
    pub fn view(file: File, offset: u64) -> Channel {
        let mut channel = Channel::new(Some(file));
        channel.offset = Some(offset);
        channel
    }

    /// The file, if a child could be given it and would go on where this channel is.
    pub fn shareable_file(&self) -> Option<&File> {
        self.file.as_ref().filter(|_| self.offset.is_none())
    }

    /// Puts bytes before those that have yet to be read.
    pub fn put_back(&mut self, bytes: &[u8]) {
        self.unread.splice(..self.taken, bytes.iter().copied());
        self.taken = 0;
        self.searched = 0;
    }

    /// Whether a read of what the user types would have an answer.
    pub fn is_fed(&self) -> bool {
        self.has_typed_input() || self.ended
    }

    /// The file, for waiting on.
    pub fn as_file(&self) -> Option<&File> {
        self.file.as_ref()
    }

    pub fn has_typed_input(&self) -> bool {
        self.is_typed() && self.taken < self.unread.len()
    }

    /// Adds typed bytes, or with `None` the end of the input.
    pub fn feed(&mut self, bytes: Option<&[u8]>) {
        self.ended = bytes.is_none();
        self.unread.extend(bytes.unwrap_or_default());
    }

    /// Gives back its buffers while other channels are in use. A file's bytes can be read again.
    pub fn park(&mut self) {
        self.patience = Duration::ZERO;
        if self.is_regular && self.taken < self.unread.len() {
            // A file that cannot be sought keeps its buffer.
            let _ = self.position().and_then(|position| self.seek(position));
        } else {
            // What a full pipe does not take stays here, and a failure comes again with the next write.
            let _ = self.flush();
        }
        self.unread.drain(..std::mem::take(&mut self.taken));
        self.unread.shrink_to_fit();
        self.unwritten.shrink_to_fit();
    }

    fn read_file(&mut self, room: &mut [u8]) -> io::Result<Option<usize>> {
        let Some(file) = self
            .file
            .as_mut()
            .filter(|file| self.is_regular || can_read(&[*file], self.patience))
        else {
            return Ok(None);
        };
        let count = match &mut self.offset {
            Some(offset) => file
                .read_at(room, *offset)
                .inspect(|&count| *offset += count as u64)?,
            None => file.read(room)?,
        };
        Ok(Some(count))
    }

    /// Reads more, and tells whether there is anything new to look at.
    fn fill(&mut self) -> io::Result<bool> {
        self.unread.drain(..std::mem::take(&mut self.taken));
        if let Some(overflow) = &mut self.overflow {
            let piece = overflow.bytes.chunk(overflow.taken)?;
            self.unread.extend(piece);
            overflow.taken += piece.len() as u64;
            self.overflow
                .take_if(|overflow| overflow.taken == overflow.bytes.len());
            return Ok(true);
        }
        let mut piece = vec![0; BUFFER];
        let Some(count) = self.read_file(&mut piece)? else {
            return Ok(false);
        };
        self.unread.extend(&piece[..count]);
        self.ended = count == 0;
        Ok(true)
    }

    fn take(&mut self, count: usize) -> Vec<u8> {
        self.searched = 0;
        self.ended &= count > 0;
        if count > BUFFER && self.taken == 0 {
            let rest = self.unread.split_off(count);
            return std::mem::replace(&mut self.unread, rest);
        }
        self.taken += count;
        self.unread[self.taken - count..self.taken].to_vec()
    }

    /// Puts the start of a line, and all that is known to follow it, aside.
    fn overflow(&mut self) -> io::Result<()> {
        let mut bytes = Spill::default();
        for piece in self.unread[self.taken..].chunks(BUFFER) {
            bytes.write_all(piece)?;
        }
        let mut length = None;
        if let Some(old) = &mut self.overflow {
            length = old
                .bytes
                .find(b"\n", old.taken..u64::MAX)?
                .map(|end| (bytes.len() + end - old.taken - 1) as usize);
            io::copy(&mut old.bytes.reader(old.taken), &mut bytes)?;
        }
        self.unread = Vec::new();
        self.taken = 0;
        self.searched = 0;
        self.overflow = Some(Box::new(Overflow {
            bytes,
            length,
            taken: 0,
        }));
        Ok(())
    }

    /// Reads on towards the end of the line that has been put aside.
    fn measure(&mut self, overflow: &mut Overflow) -> io::Result<()> {
        let start = overflow.bytes.len();
        let mut piece = vec![0; BUFFER];
        while overflow.length.is_none() && overflow.bytes.len() < start + MEASURED_PIECE {
            overflow.bytes.settle()?;
            let Some(count) = self.read_file(&mut piece)? else {
                break;
            };
            let known = overflow.bytes.len();
            let is_over = count == 0 || known > Bytes::LARGEST_CELL.0;
            let end = memchr::memchr(b'\n', &piece[..count]).or(is_over.then_some(0));
            overflow.length = end.map(|end| known as usize + end);
            overflow.bytes.push(&piece[..count]);
        }
        Ok(())
    }

    /// The next line, if it is no longer than `room`.
    pub fn read_line(&mut self, room: usize) -> io::Result<Option<Line>> {
        if let Some(mut overflow) = self.overflow.take_if(|overflow| overflow.taken == 0) {
            let measured = self.measure(&mut overflow);
            let length = overflow.length;
            self.overflow = Some(overflow);
            measured?;
            if length.is_none_or(|length| length > room) {
                return Ok(length.map(Line::TooLong));
            }
        }
        let mut fresh = 0;
        loop {
            let unread = &self.unread[self.taken..];
            match memchr::memchr(b'\n', &unread[self.searched..]).map(|at| self.searched + at) {
                Some(length) if length > room => return Ok(Some(Line::TooLong(length))),
                Some(length) => return Ok(Some(Line::Whole(self.take(length + 1)))),
                None if unread.len() > room && !self.is_typed() => {
                    return self.overflow().map(|()| None);
                }
                None if self.ended => return Ok(Some(Line::Whole(self.take(unread.len())))),
                None => self.searched = unread.len(),
            }
            fresh += BUFFER as u64;
            if fresh > MEASURED_PIECE || !self.fill()? {
                return Ok(None);
            }
        }
    }

    pub fn read(&mut self, most: usize) -> io::Result<Option<Vec<u8>>> {
        let ready = self.taken < self.unread.len() || self.ended || self.fill()?;
        Ok(ready.then(|| self.take(most.min(self.unread.len() - self.taken))))
    }

    /// Reads as the system call does: straight from the file, and no more than is asked for.
    pub fn read_unbuffered(&mut self, most: usize) -> io::Result<Option<Vec<u8>>> {
        if self.is_typed() {
            return self.read(most);
        }
        let mut bytes = vec![0; most.min(BUFFER)];
        let count = self.read_file(&mut bytes)?;
        Ok(count.map(|count| bytes[..count].to_vec()))
    }

    /// Passes over bytes of an ordinary file, as far as its end.
    pub fn skip(&mut self, count: u64) -> io::Result<()> {
        if count <= (self.unread.len() - self.taken) as u64 {
            self.taken += count as usize;
            self.searched = 0;
            return Ok(());
        }
        let position = self.position()?;
        let end = self.length()?.max(position);
        self.seek(end.min(position + count))?;
        self.fill().map(drop)
    }

    /// Takes none of the bytes until those before them have gone.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<Option<()>> {
        if self.unwritten.len() >= BUFFER && self.flush()?.is_none() {
            return Ok(None);
        }
        self.unwritten.extend(bytes);
        if self.unwritten.len() >= BUFFER {
            self.flush()?;
        }
        Ok(Some(()))
    }

    pub fn flush(&mut self) -> io::Result<Option<()>> {
        let mut unwritten = std::mem::take(&mut self.unwritten);
        let Some(file) = &mut self.file else {
            return Ok(Some(()));
        };
        if self.is_regular {
            return file.write_all(&unwritten).map(Some);
        }
        let started = std::time::Instant::now();
        let mut written = 0;
        while written < unwritten.len() {
            match write_now(file, &unwritten[written..])? {
                Some(count) => written += count,
                None if started.elapsed() < self.patience && can_write(file, self.patience) => {}
                None => break,
            }
        }
        unwritten.drain(..written);
        self.unwritten = unwritten;
        Ok(self.unwritten.is_empty().then_some(()))
    }

    /// Writes as the system call does: past the buffer, and only as much as the file takes.
    pub fn write_some(&mut self, bytes: &[u8]) -> io::Result<Option<usize>> {
        let patience = self.patience;
        let is_regular = self.is_regular;
        let file = self.file.as_mut().ok_or(rustix::io::Errno::BADF)?;
        if is_regular {
            return file.write(bytes).map(Some);
        }
        match write_now(file, bytes)? {
            None if can_write(file, patience) => write_now(file, bytes),
            written => Ok(written),
        }
    }

    /// The file, with as much of what has been written in it as it takes now.
    pub fn flushed_file(&mut self) -> io::Result<&File> {
        self.flush()?;
        Ok(self.file()?)
    }

    /// Another handle on the file. Closing that would give up the program's locks on it.
    pub fn duplicate(&mut self) -> io::Result<File> {
        self.flushed_file()?.try_clone()
    }

    fn file(&mut self) -> io::Result<&mut File> {
        self.file
            .as_mut()
            .ok_or_else(|| rustix::io::Errno::SPIPE.into())
    }

    pub fn seek(&mut self, position: u64) -> io::Result<()> {
        self.flush()?;
        match &mut self.offset {
            Some(offset) => *offset = position,
            None => drop(self.file()?.seek(SeekFrom::Start(position))?),
        }
        self.taken = self.unread.len();
        self.searched = 0;
        self.ended = false;
        self.overflow = None;
        Ok(())
    }

    pub fn position(&mut self) -> io::Result<u64> {
        let aside = self
            .overflow
            .as_ref()
            .map_or(0, |overflow| overflow.bytes.len() - overflow.taken);
        let ahead = (self.unread.len() - self.taken) as u64 + aside;
        let reached = match self.offset {
            Some(offset) => offset,
            None => self.file()?.stream_position()?,
        };
        Ok((reached + self.unwritten.len() as u64).saturating_sub(ahead))
    }

    pub fn length(&mut self) -> io::Result<u64> {
        Ok(self.file()?.metadata()?.len())
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        // As at OCaml's exit, what is left is written and a failure has nobody to go to. A pipe is waited for only
        // while its reader keeps taking.
        const TRIES: usize = 40;
        self.patience = PATIENCE;
        let mut idle_tries = 0;
        while idle_tries < TRIES {
            let before = self.unwritten.len();
            if !matches!(self.flush(), Ok(None)) {
                break;
            }
            idle_tries = if self.unwritten.len() < before {
                0
            } else {
                idle_tries + 1
            };
        }
    }
}
