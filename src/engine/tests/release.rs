//! The process's size is looked at while a machine's copies of cells grow, and not only between nodes.

use crate::engine::{Bytes, Engine, Heap, Machine, Pause, Settings, Word};
use std::cell::Cell;

thread_local! {
    static MEASUREMENTS: Cell<usize> = Cell::default();
}

/// A machine whose copies of cells grow by this many bytes with each transition.
struct Hoarder(usize);

impl Machine for Hoarder {
    type State = usize;

    fn run(&mut self, cache_bytes: &mut usize, heap: &mut Heap<'_, usize>) -> Pause {
        heap.repeat(|heap| {
            *cache_bytes += self.0;
            heap.note_cache_bytes(*cache_bytes);
            Ok(())
        })
    }

    fn roots(&self, _: &usize, _: &mut dyn FnMut(Word)) {}
}

fn measurements_in_one_node(growth: usize) -> usize {
    let mut engine = Engine::new(Hoarder(growth), 0, Settings::with_budget(Bytes(16 << 20)));
    engine.measure_process_with(|| {
        MEASUREMENTS.set(MEASUREMENTS.get() + 1);
        Some(0)
    });
    engine.advance(8, false, &mut |_| true).unwrap();
    MEASUREMENTS.take()
}

#[test]
fn the_process_is_measured_whenever_copies_have_grown_much() {
    assert_eq!(measurements_in_one_node(256 << 10), 8);
    assert_eq!(measurements_in_one_node(1 << 10), 0);
}
