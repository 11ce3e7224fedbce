//! An append-only run of bytes whose older part lives in a private temporary file, so that it costs no memory.

use super::Quota;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::rc::Rc;

/// The most that is held before it is written out. It fits the process's slack many times.
const BLOCK: usize = 128 << 10;
/// A read is smaller, since several readers may take turns at different places.
const READ_BLOCK: usize = 16 << 10;

#[derive(Default)]
pub struct Spill {
    /// Unlinked from the start, so it cannot outlive the process.
    file: Option<File>,
    written: u64,
    tail: Vec<u8>,
    /// The block last read from the file, and where it starts.
    cache: (u64, Vec<u8>),
    quota: Option<Rc<Quota>>,
}

impl Drop for Spill {
    fn drop(&mut self) {
        self.truncate(0);
    }
}

impl Spill {
    pub fn charged_to(quota: &Rc<Quota>) -> Spill {
        let mut spill = Spill::default();
        spill.charge_to(quota);
        spill
    }

    /// Counts its bytes against a quota for as long as it lives.
    pub(super) fn charge_to(&mut self, quota: &Rc<Quota>) {
        quota.charge(self.len());
        if let Some(earlier) = self.quota.replace(quota.clone()) {
            earlier.refund(self.len());
        }
    }

    pub(super) fn truncate(&mut self, length: u64) {
        if let Some(quota) = &self.quota {
            quota.refund(self.len() - length);
        }
        self.written = self.written.min(length);
        self.tail.truncate((length - self.written) as usize);
        self.cache = Default::default();
    }

    pub fn len(&self) -> u64 {
        self.written + self.tail.len() as u64
    }

    pub fn push(&mut self, bytes: &[u8]) {
        if let Some(quota) = &self.quota {
            quota.charge(bytes.len() as u64);
        }
        self.tail.extend_from_slice(bytes);
    }

    /// Writes the tail out if it has grown long. On failure nothing is lost, and it can be tried again.
    pub fn settle(&mut self) -> io::Result<()> {
        if self.tail.len() < BLOCK {
            return Ok(());
        }
        self.write_tail()
    }

    /// Gives back its buffers, as far as the disk allows.
    pub fn park(&mut self) {
        const NEGLIGIBLE: usize = 4 << 10;
        if self.tail.len() > NEGLIGIBLE {
            let _ = self.write_tail();
        }
        self.tail.shrink_to_fit();
        self.cache = Default::default();
    }

    pub fn of(mut bytes: impl io::Read) -> io::Result<Spill> {
        let mut spill = Spill::default();
        io::copy(&mut bytes, &mut spill)?;
        Ok(spill)
    }

    fn write_tail(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.write_all_at(&self.tail, self.written)?;
        self.written += self.tail.len() as u64;
        self.tail.clear();
        self.tail.shrink_to(BLOCK * 2);
        Ok(())
    }

    /// Some of the bytes from `position` on: at least one, unless that is the end.
    pub fn chunk(&mut self, position: u64) -> io::Result<&[u8]> {
        let Some(file) = self.file.as_ref().filter(|_| position < self.written) else {
            return Ok(self
                .tail
                .get((position - self.written) as usize..)
                .unwrap_or_default());
        };
        let (start, block) = &mut self.cache;
        if !(*start..*start + block.len() as u64).contains(&position) {
            block.resize(READ_BLOCK.min((self.written - position) as usize), 0);
            *start = position;
            file.read_exact_at(block, position)
                .inspect_err(|_| *start = u64::MAX / 2)?;
        }
        Ok(&block[(position - *start) as usize..])
    }

    pub fn reader(&mut self, position: u64) -> Reader<'_> {
        Reader {
            spill: self,
            position,
        }
    }

    /// Where `needle` first ends, if it starts among some positions. It may be found a little beyond them too.
    pub fn find(&mut self, needle: &[u8], starts: Range<u64>) -> io::Result<Option<u64>> {
        let mut window = Vec::new();
        let mut position = starts.start;
        while position
            < self
                .len()
                .min(starts.end.saturating_add(needle.len() as u64))
        {
            window.drain(..window.len().saturating_sub(needle.len()));
            let chunk = self.chunk(position)?;
            window.extend_from_slice(chunk);
            position += chunk.len() as u64;
            if let Some(at) = memchr::memmem::find(&window, needle) {
                return Ok(Some(position - (window.len() - at - needle.len()) as u64));
            }
        }
        Ok(None)
    }
}

impl io::Write for Spill {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.settle()?;
        self.push(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct Reader<'a> {
    spill: &'a mut Spill,
    pub position: u64,
}

impl io::Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.spill.chunk(self.position)?.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::{Read, Write};

    #[test]
    fn bytes_come_back_from_the_file_and_the_tail() {
        let (mut spill, mut all) = (Spill::default(), Vec::new());
        for number in 0..100_000 {
            write!(spill, "{number},").unwrap();
            write!(all, "{number},").unwrap();
        }
        let mut read = Vec::new();
        spill.reader(7).read_to_end(&mut read).unwrap();
        assert_eq!(read, all[7..]);
        assert!(spill.tail.len() <= BLOCK + 8);
        let across = &all[BLOCK - 9..BLOCK + 9];
        assert_eq!(
            spill.find(across, 0..BLOCK as u64).unwrap(),
            Some(BLOCK as u64 + 9)
        );
        assert_eq!(spill.find(b"100000", 0..u64::MAX).unwrap(), None);
    }
}
