//! A file that is written by a thread of its own. The system can take a third as long to find pages for a run's cells
//! as the run takes to make them, and the run need not wait for that.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

/// Less than this is written at once, so a small budget pays for no thread and no copies.
const LEAST_PIECE: usize = 192 << 10;
/// Together these bound the memory that waiting copies take.
const LARGEST_PIECE: usize = 512 << 10;
const MOST_WAITING: usize = 3;

/// Bytes, and where in the file they go.
type Piece = (u64, Vec<u8>);

struct Thread {
    pieces: Sender<Piece>,
    /// For each piece, in order, whether it was written.
    outcomes: Receiver<bool>,
}

impl Thread {
    /// Starts the thread, which ends when the result is dropped.
    fn start(file: Arc<File>) -> io::Result<Thread> {
        let (pieces, to_write) = channel::<Piece>();
        let (written, outcomes) = channel();
        std::thread::Builder::new().spawn(move || {
            for (offset, bytes) in to_write {
                let is_written = file.write_all_at(&bytes, offset).is_ok();
                drop(bytes);
                if written.send(is_written).is_err() {
                    return;
                }
            }
        })?;
        Ok(Thread { pieces, outcomes })
    }
}

pub struct Writer {
    file: Arc<File>,
    thread: Option<Thread>,
    /// The places of the pieces that the thread has yet to answer for, oldest first.
    waiting: VecDeque<Range<u64>>,
    /// The places that the thread could not write. They may hold older bytes, which would pass for the new ones.
    lost: Vec<Range<u64>>,
}

fn place_of(offset: u64, bytes: &[u8]) -> Range<u64> {
    offset..offset + bytes.len() as u64
}

fn overlap(one: &Range<u64>, other: &Range<u64>) -> bool {
    one.start < other.end && other.start < one.end
}

impl Writer {
    pub fn new(file: File) -> Writer {
        Writer {
            file: file.into(),
            thread: None,
            waiting: VecDeque::new(),
            lost: Vec::new(),
        }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// A failure may come to light only later. Then reading those bytes fails, and so does every write.
    pub fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        if !self.lost.is_empty() {
            return Err(io::ErrorKind::WriteZero.into());
        }
        if bytes.len() >= LEAST_PIECE && self.thread.is_none() {
            self.thread = Thread::start(self.file.clone()).ok();
        }
        if bytes.len() < LEAST_PIECE || self.thread.is_none() {
            self.wait_for(&place_of(offset, bytes));
            return self.file.write_all_at(bytes, offset);
        }
        let offsets = (offset..).step_by(LARGEST_PIECE);
        for (offset, piece) in offsets.zip(bytes.chunks(LARGEST_PIECE)) {
            self.send(offset, piece);
        }
        Ok(())
    }

    pub fn read(&mut self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let place = place_of(offset, bytes);
        self.wait_for(&place);
        if self.lost.iter().any(|lost| overlap(lost, &place)) {
            return Err(io::ErrorKind::InvalidData.into());
        }
        self.file.read_exact_at(bytes, offset)
    }

    fn send(&mut self, offset: u64, piece: &[u8]) {
        if self.waiting.len() == MOST_WAITING {
            self.wait_for_oldest();
        }
        self.waiting.push_back(place_of(offset, piece));
        if let Some(thread) = &self.thread {
            // If the thread has gone, no outcome comes, and the piece counts as lost.
            let _ = thread.pieces.send((offset, piece.to_vec()));
        }
    }

    fn wait_for(&mut self, place: &Range<u64>) {
        while self.waiting.iter().any(|piece| overlap(piece, place)) {
            self.wait_for_oldest();
        }
    }

    fn wait_for_oldest(&mut self) {
        let place = self.waiting.pop_front();
        let outcome = self.thread.as_ref().map(|thread| thread.outcomes.recv());
        if outcome != Some(Ok(true)) {
            self.lost.extend(place);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_read_sees_every_earlier_write_of_any_size() {
        let mut model = vec![0; 4 << 20];
        let mut writer = Writer::new(tempfile::tempfile().unwrap());
        writer.write(0, &model).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..=u8::MAX {
            let start = random.usize(..2 << 20);
            let place = start..start + (1 << random.u32(15..=21));
            if random.bool() {
                model[place.clone()].fill(round);
                writer.write(start as u64, &model[place]).unwrap();
            } else {
                let mut read = vec![0; place.len()];
                writer.read(start as u64, &mut read).unwrap();
                assert!(read == model[place]);
            }
        }
    }

    #[test]
    fn older_bytes_never_pass_for_those_of_a_write_that_failed() {
        let named = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&named, vec![1; 2 * LEAST_PIECE]).unwrap();
        let mut writer = Writer::new(File::open(&named).unwrap());
        writer.write(0, &vec![2; LEAST_PIECE]).unwrap();
        assert!(writer.read(0, &mut [0]).is_err());
        assert!(writer.read(LEAST_PIECE as u64, &mut [0]).is_ok());
        assert!(writer.write(0, &vec![3; LEAST_PIECE]).is_err());
    }
}
