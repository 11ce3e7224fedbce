//! The share of the budget that a machine's own copies of cells get. With a disk, memory is better spent on copies that
//! are used at random than on nodes, as long as it can hold them all.

use crate::engine::settings::Settings;

/// Copies thrash when they fill their room at this many bytes a transition. A pass in order stays below it.
const THRASHING_BYTES_PER_TRANSITION: u64 = 2;
/// If they thrash in the large room too, this many times as long as they took to fill it passes before the next try.
const PATIENCE: u64 = 32;
/// The least room is the usual one divided by this.
const SQUEEZE: usize = 8;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Room {
    /// Live cells needed the rest.
    Least,
    #[default]
    Usual,
    Large,
}

#[derive(Default)]
pub struct Cache {
    /// What the machine holds in copies.
    pub bytes: usize,
    /// What it held when room was last made.
    pub bytes_seen: usize,
    room: Room,
    /// The transitions since the copies last outgrew their room.
    filling: u64,
    /// The transitions before the large room may be tried again.
    waiting: u64,
}

impl Cache {
    /// The machine drops its copies when they take more.
    pub fn room(&self, settings: &Settings) -> usize {
        match self.room {
            Room::Least => settings.cache_room() / SQUEEZE,
            Room::Usual => settings.cache_room(),
            Room::Large => settings.large_cache_room(),
        }
    }

    /// The machine pauses when they take more, so that nodes make way for them a little at a time.
    pub fn limit(&self, settings: &Settings) -> usize {
        let step = self.bytes_seen + settings.cache_growth();
        step.max(settings.cache_room()).min(self.room(settings))
    }

    pub fn is_at_limit(&self, settings: &Settings) -> bool {
        self.room(settings) > settings.cache_room() && self.bytes > self.limit(settings)
    }

    pub fn after_running(&mut self, transitions: u64, bytes: usize) {
        self.bytes = bytes;
        self.filling += transitions;
        self.waiting = self.waiting.saturating_sub(transitions);
    }

    /// Chooses the room in which they start again.
    pub fn after_overflow(&mut self, settings: &Settings, has_disk: bool) {
        let filling = std::mem::take(&mut self.filling);
        let is_thrashing = filling * THRASHING_BYTES_PER_TRANSITION < self.room(settings) as u64;
        if self.room == Room::Large && is_thrashing {
            self.waiting = filling * PATIENCE;
        }
        self.room = match self.room {
            Room::Least if !has_disk => Room::Least,
            _ if has_disk && is_thrashing && self.waiting == 0 => Room::Large,
            _ => Room::Usual,
        };
    }

    /// Takes most of their room away, and tells whether they now have to be dropped.
    pub fn squeeze(&mut self, settings: &Settings) -> bool {
        self.room = Room::Least;
        self.bytes > self.room(settings)
    }
}
