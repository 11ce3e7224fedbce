//! The disk tier on a disk in memory, which fails when it is told to.

use super::juggler::{Juggler, State};
use crate::engine::cells::{Cell, Pack, Tag, Word};
use crate::engine::tier::{DiskTier, Draft, Source};
use crate::engine::{Bytes, Disk, DiskFault, Engine, Interruption, Settings, Stop, Tock};
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

#[derive(Clone, Copy, Debug)]
pub enum Damage {
    /// One byte in this many changes.
    Scribble(usize),
    Truncate,
    /// The disk grows no further.
    Fill,
}

#[derive(Default)]
struct Platter {
    bytes: Vec<u8>,
    is_full: bool,
}

#[derive(Clone, Default)]
pub struct FaultyDisk(Rc<RefCell<Platter>>);

impl FaultyDisk {
    pub fn suffer(&self, damage: Damage) {
        let mut platter = self.0.borrow_mut();
        let length = platter.bytes.len();
        match damage {
            Damage::Scribble(period) => {
                for byte in platter.bytes.iter_mut().step_by(period) {
                    *byte = byte.wrapping_add(1);
                }
            }
            Damage::Truncate => platter.bytes.truncate(length / 2),
            Damage::Fill => platter.is_full = true,
        }
    }

    fn length(&self) -> Bytes {
        Bytes(self.0.borrow().bytes.len() as u64)
    }
}

thread_local! {
    /// The bytes written since the process's size was last asked for, and the most that this has been.
    static UNMEASURED: RefCell<(usize, usize)> = RefCell::default();
}

impl Disk for FaultyDisk {
    fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<(), DiskFault> {
        UNMEASURED.with_borrow_mut(|(now, most)| {
            *now += bytes.len();
            *most = (*most).max(*now);
        });
        let mut platter = self.0.borrow_mut();
        let end = offset as usize + bytes.len();
        if end > platter.bytes.len() {
            if platter.is_full {
                return Err(DiskFault);
            }
            platter.bytes.resize(end, 0);
        }
        platter.bytes[offset as usize..end].copy_from_slice(bytes);
        Ok(())
    }

    fn read(&mut self, offset: u64, bytes: &mut [u8]) -> Result<(), DiskFault> {
        let platter = self.0.borrow();
        let stored = platter
            .bytes
            .get(offset as usize..offset as usize + bytes.len());
        bytes.copy_from_slice(stored.ok_or(DiskFault)?);
        Ok(())
    }

    fn clear(&mut self) {
        self.0.borrow_mut().bytes.clear();
    }
}

const TRANSITIONS: u64 = 100_000;

fn recorded(budget: Bytes, cap: Bytes) -> (Engine<Juggler>, FaultyDisk) {
    let juggler = Juggler {
        transitions: TRANSITIONS,
        cell_words: 20,
    };
    let mut engine = Engine::new(juggler, State::default(), Settings::with_budget(budget));
    let disk = FaultyDisk::default();
    engine.attach_disk(Box::new(disk.clone()), cap);
    engine.measure_process_with(|| {
        UNMEASURED.with_borrow_mut(|(now, _)| *now = 0);
        Some(0)
    });
    assert_eq!(
        engine.advance(u64::MAX, false, &mut |_| true),
        Ok(Stop::End)
    );
    (engine, disk)
}

/// Reads every cell that the last state reaches. Gives the sum of their numbers, and the transitions that it replayed.
fn read_everything(engine: &mut Engine<Juggler>) -> (i64, u64) {
    use crate::engine::Cells;
    let before = engine.stats().steps_replayed;
    let mut sum = 0;
    for mut next in engine.now().state.tops {
        while let Some(tock) = next.as_pointer() {
            let read = engine.inspect(&mut |_| true, |_, cells| {
                let words = cells.cell(tock)?.words;
                Ok((words[0], words[1]))
            });
            let (below, number) = read.unwrap();
            sum += number.as_int().unwrap();
            next = below;
        }
    }
    engine.debug_assert_sound();
    (sum, engine.stats().steps_replayed - before)
}

fn right_sum() -> i64 {
    read_everything(&mut recorded(Bytes(1 << 30), Bytes(0)).0).0
}

#[test]
fn what_memory_has_lost_is_read_and_not_replayed() {
    let (mut engine, _) = recorded(Bytes(1 << 20), Bytes(64 << 20));
    assert_eq!(read_everything(&mut engine), (right_sum(), 0));
    assert!(engine.stats().disk_reads > 0);
    assert!(engine.stats().peak_bytes <= Bytes(1 << 20));
}

#[test]
fn a_damaged_disk_costs_a_replay() {
    let right = right_sum();
    for damage in [
        Damage::Scribble(1),
        Damage::Scribble(100_003),
        Damage::Truncate,
    ] {
        let (mut engine, disk) = recorded(Bytes(1 << 20), Bytes(64 << 20));
        disk.suffer(damage);
        let (sum, replayed) = read_everything(&mut engine);
        assert_eq!(sum, right, "{damage:?}");
        assert!(replayed > 0, "{damage:?}");
    }
}

#[test]
fn the_file_never_passes_its_cap() {
    let right = right_sum();
    let needed = recorded(Bytes(1 << 20), Bytes(64 << 20)).1.length();
    for divisor in [2, 8, 64] {
        let cap = Bytes(needed.0 / divisor);
        let (mut engine, disk) = recorded(Bytes(1 << 20), cap);
        assert_eq!(read_everything(&mut engine).0, right);
        assert!(Bytes(0) < disk.length() && disk.length() <= cap);
    }
}

#[test]
fn the_process_is_measured_all_through_a_sweep() {
    let needed = recorded(Bytes(1 << 20), Bytes(64 << 20)).1.length();
    let (mut engine, _) = recorded(Bytes(1 << 20), Bytes(needed.0 / 2));
    read_everything(&mut engine);
    let (_, most) = UNMEASURED.take();
    assert!((1..=256 << 10).contains(&most), "{most}");
}

#[test]
fn a_large_node_goes_to_the_disk_in_small_segments_and_goes_on_after_a_refusal() {
    let words: Vec<Word> = (0..200_000).map(Word::int).collect();
    let cells = (1..)
        .zip(words.chunks(20))
        .map(|(tock, words)| (Tock(tock), Cell { tag: Tag(0), words }));
    let pack = Pack::new(cells.collect::<Vec<_>>().iter().copied());
    let mut settings = Settings::with_budget(Bytes(1 << 20));
    let mut tier = DiskTier::default();
    tier.attach(Box::new(FaultyDisk::default()), Bytes(1 << 20));
    assert!(tier.configure(&settings).is_ok());
    assert!(tier.add_recorded([&pack].into_iter()).is_err());
    assert!(tier.is_in_use() && tier.adds_up());

    settings.disk = Some(Bytes(64 << 20));
    assert!(tier.configure(&settings).is_ok());
    assert!(tier.add_recorded([&pack].into_iter()).is_ok());
    assert!(tier.adds_up());

    let mut stored = Vec::new();
    while let Some(Ok((_, blocks))) = tier.take_before(Source::Recording, Tock::BRANCH) {
        assert!(blocks.iter().map(Pack::bytes).sum::<usize>() < pack.bytes() / 16);
        stored.splice(..0, blocks);
    }
    assert!(stored.iter().flat_map(Pack::cells).eq(pack.cells()));
}

#[test]
fn idle_time_brings_a_checkpoint_near_and_yields_at_once() {
    let juggler = Juggler {
        transitions: 2_000_000,
        cell_words: 2,
    };
    let mut engine = Engine::new(juggler, State::default(), Settings::default());
    engine.advance(u64::MAX, false, &mut |_| true).unwrap();
    let end = engine.now().clone();
    engine.evict(Tock(0), end.tock);
    engine.configure(engine.settings().clone());

    assert!(!engine.lay_checkpoints(Interruption::when(|| true)));
    assert!(engine.lay_checkpoints(Interruption::default()));
    assert_eq!(engine.now(), &end);
    assert!(!engine.lay_checkpoints(Interruption::default()));

    let before = engine.stats().steps_replayed;
    engine
        .seek(Tock(end.tock.0 - 100_000), &mut |_| true)
        .unwrap();
    assert!(engine.stats().steps_replayed - before < engine.settings().stretch());
}

/// The least budget has room to list only a megabyte or two of the disk.
#[test]
fn a_small_budget_pages_its_index_and_so_uses_a_large_disk() {
    let right = right_sum();
    let (mut engine, disk) = recorded(Bytes::LEAST_BUDGET, Bytes(1 << 30));
    assert!(disk.length().0 > 20 * Bytes::LEAST_BUDGET.0);
    assert_eq!(read_everything(&mut engine), (right, 0));
    assert!(engine.stats().peak_bytes <= Bytes::LEAST_BUDGET);
}

#[test]
fn a_paged_index_survives_damage_sweeps_and_eviction() {
    let settings = Settings::with_budget(Bytes::LEAST_BUDGET);
    let words: Vec<Word> = (0..100).map(Word::int).collect();
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let disk = FaultyDisk::default();
        let mut tier = DiskTier::default();
        tier.attach(Box::new(disk.clone()), Bytes(1 << 30));
        assert!(tier.configure(&settings).is_ok());
        let cell = Cell {
            tag: Tag(0),
            words: &words,
        };
        let mut model = BTreeSet::new();
        for tock in (1..=2000).map(|number| Tock(number * 10)) {
            let pack = Pack::new([(tock, cell)].into_iter());
            assert!(tier.add_recorded([&pack].into_iter()).is_ok());
            model.insert(tock);
        }
        assert!(tier.index_bytes() < settings.budget.0 as usize / 8);
        let is_damaged = seed % 2 == 1;
        if is_damaged {
            disk.suffer(Damage::Scribble(50_021));
        }
        for _ in 0..400 {
            let tock = Tock(random.u64(1..=2000) * 10);
            match random.u8(..4) {
                0 => {
                    tier.forget(tock, Tock(tock.0 + 30));
                    model.retain(|each| !(tock.0..=tock.0 + 30).contains(&each.0));
                }
                1 => {
                    if let Some(Ok((first, blocks))) = tier.take_before(Source::Recording, tock) {
                        assert!(is_damaged || model.range(..tock).next_back() == Some(&first));
                        _ = tier.add(Source::Recording, Draft::new(blocks.iter()));
                    }
                }
                _ => {
                    let is_found = matches!(tier.read_block(tock), Ok(Some(_)));
                    let is_there = model.contains(&tock);
                    assert!(is_found == is_there || (is_damaged && is_there));
                }
            }
            assert!(tier.adds_up());
        }
    }
}
