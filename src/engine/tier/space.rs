//! The room on the disk, given out in slots of one size so that it never fragments.

use super::Refusal;
use crate::engine::settings::Bytes;
use std::ops::Range;

/// A segment wastes half of one, and its index has four bytes for each.
const SLOT_BYTES: usize = 8 << 10;

/// The disk did not do what it was asked. The engine has no use for the cause.
pub struct DiskFault;

/// A file that the engine is lent. Any call may fail, and a read may give other bytes than were written.
pub trait Disk {
    fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<(), DiskFault>;
    fn read(&mut self, offset: u64, bytes: &mut [u8]) -> Result<(), DiskFault>;
    /// Gives all of its room back.
    fn clear(&mut self);
}

#[derive(Default)]
pub struct Space {
    disk: Option<Box<dyn Disk>>,
    cap: Bytes,
    /// The slots that may be used: those under the cap, or fewer once the disk has refused to grow.
    limit: u32,
    /// The slots that have ever been given out.
    length: u32,
    /// A bit for each of those, which is set if the slot is free again.
    free: Vec<u64>,
    free_count: usize,
}

/// Where on the disk some of the bytes of these slots are, in as few pieces as possible.
fn pieces(slots: &[u32], bytes: Range<usize>) -> impl Iterator<Item = (u64, Range<usize>)> {
    let slots = &slots[bytes.start / SLOT_BYTES..bytes.end.div_ceil(SLOT_BYTES)];
    let mut done = 0;
    slots
        .chunk_by(|&slot, &next| slot + 1 == next)
        .map(move |run| {
            let skipped = (bytes.start + done) % SLOT_BYTES;
            let start = done;
            done = (done + run.len() * SLOT_BYTES - skipped).min(bytes.len());
            (
                u64::from(run[0]) * SLOT_BYTES as u64 + skipped as u64,
                start..done,
            )
        })
}

/// The numbers of the bits that are set, lowest first.
fn set_bits(words: &[u64]) -> impl Iterator<Item = u32> {
    let used = (0..).zip(words).filter(|&(_, &word)| word != 0);
    used.flat_map(|(index, &word)| {
        let bits = (0..u64::BITS).filter(move |bit| word >> bit & 1 == 1);
        bits.map(move |bit| index * u64::BITS + bit)
    })
}

fn in_bytes(slots: usize) -> Bytes {
    Bytes(slots as u64 * SLOT_BYTES as u64)
}

impl Space {
    pub fn new(disk: Box<dyn Disk>) -> Space {
        Space {
            disk: Some(disk),
            ..Space::default()
        }
    }

    pub fn set_cap(&mut self, cap: Bytes) {
        if self.disk.is_some() {
            self.cap = cap;
            self.limit = u32::try_from(cap.0 / SLOT_BYTES as u64).unwrap_or(u32::MAX);
        }
    }

    pub fn cap(&self) -> Bytes {
        self.cap
    }

    pub fn is_over_cap(&self) -> bool {
        self.length > self.limit
    }

    pub fn room(&self) -> Bytes {
        in_bytes(self.limit as usize)
    }

    pub fn slots_used(&self) -> usize {
        self.length as usize - self.free_count
    }

    pub fn has_room_for(&self, bytes: usize) -> bool {
        self.slots_used() + bytes.div_ceil(SLOT_BYTES) <= self.limit as usize
    }

    pub fn used(&self) -> Bytes {
        in_bytes(self.slots_used())
    }

    pub fn index_bytes(&self) -> usize {
        self.free.capacity() * size_of::<u64>()
    }

    pub fn clear(&mut self) {
        self.length = 0;
        self.free = Vec::new();
        self.free_count = 0;
        if let Some(disk) = &mut self.disk {
            disk.clear();
        }
    }

    /// Gives the slots that it has written to.
    pub fn write(&mut self, bytes: &[u8]) -> Result<Box<[u32]>, Refusal> {
        let count = bytes.len().div_ceil(SLOT_BYTES);
        let has_room = self.has_room_for(bytes.len());
        let disk = self.disk.as_mut().filter(|_| has_room).ok_or(Refusal)?;
        let reused = count.min(self.free_count);
        let length = self.length + (count - reused) as u32;
        let freed = set_bits(&self.free).take(reused);
        let slots: Box<[u32]> = freed.chain(self.length..length).collect();
        for (offset, piece) in pieces(&slots, 0..bytes.len()) {
            if disk.write(offset, &bytes[piece]).is_err() {
                // If even slots that it had cannot be written, it is not worth trying again.
                self.limit = if reused < count { self.length } else { 0 };
                return Err(Refusal);
            }
        }
        for &slot in &slots[..reused] {
            self.free[(slot / u64::BITS) as usize] &= !(1 << (slot % u64::BITS));
        }
        self.free_count -= reused;
        self.length = length;
        Ok(slots)
    }

    /// Fills `bytes` from `start` on in what was written to `slots`.
    pub fn read(&mut self, slots: &[u32], start: usize, bytes: &mut [u8]) -> Option<()> {
        let disk = self.disk.as_mut()?;
        for (offset, piece) in pieces(slots, start..start + bytes.len()) {
            disk.read(offset, &mut bytes[piece]).ok()?;
        }
        Some(())
    }

    pub fn free(&mut self, slots: &[u32]) {
        let words = self.length.div_ceil(u64::BITS) as usize;
        self.free.reserve_exact(words - self.free.len());
        self.free.resize(words, 0);
        for &slot in slots {
            self.free[(slot / u64::BITS) as usize] |= 1 << (slot % u64::BITS);
        }
        self.free_count += slots.len();
    }
}
