//! Any operations in any order, on a machine whose every state and cell is known beforehand. After each, the
//! invariants must hold.

use super::disk::{Damage, FaultyDisk};
use super::juggler::{Juggler, MOST_WORDS, State};
use crate::engine::{
    Bytes, Cells, Engine, Policy, Settings, Snapshot, Stop, StretchKind, Thinning, Tock, Word,
};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

const TRANSITIONS: u64 = 3000;
/// This machine's cells are so large that the run outgrows the least budget several times over.
const JUGGLER: Juggler = Juggler {
    transitions: TRANSITIONS,
    cell_words: MOST_WORDS,
};

/// Every state of the run, worked out with ordinary stacks.
fn model() -> Vec<Snapshot<State>> {
    let mut stacks = [Vec::new(), Vec::new()];
    let mut now = Snapshot {
        tock: Tock(0),
        transitions: 0,
        state: State::default(),
    };
    let mut all = vec![now.clone()];
    while now.transitions < TRANSITIONS {
        let (stack, pushes) = now.state.choice();
        if pushes {
            now.tock.0 += 1;
            stacks[stack].push((now.state.made, now.state.tops[stack]));
            now.state.tops[stack] = Word::pointer(now.tock);
        } else {
            let (number, below) = stacks[stack].pop().unwrap();
            now.state.sum += number;
            now.state.tops[stack] = below;
        }
        now.tock.0 += 1;
        now.transitions += 1;
        now.state.made += 1;
        all.push(now.clone());
    }
    all
}

#[derive(Clone, Debug)]
enum Operation {
    Advance(u64),
    /// With the number of reports after which it is cancelled.
    Seek(Tock, Option<u32>),
    StateAt(Tock),
    /// Reads the cell that a transition made, if it made one.
    Read(usize),
    Micro(u32),
    Branch(u64),
    Evict(Tock, Tock),
    Configure(Settings),
    Damage(Damage),
    /// Asks for the stretches between two tocks after the root's.
    Window(Tock, Tock),
}

fn settings() -> impl Strategy<Value = Settings> {
    let budgets = select(&[Bytes::LEAST_BUDGET, Bytes(1 << 20)][..]);
    let limits = select(
        &[
            (None, None),
            (None, Some(5)),
            (None, Some(64)),
            (Some(30), None),
            (Some(200), Some(16)),
        ][..],
    );
    let choices = (
        budgets,
        limits,
        select(Policy::ALL),
        select(Thinning::ALL),
        any::<u64>(),
        select(&[0, 0, 96 << 10, 400 << 10, 16 << 20][..]),
    );
    choices.prop_map(
        |(budget, (max_nodes, node_size), policy, thinning, seed, disk)| Settings {
            machine_code: Default::default(),
            budget,
            disk: Some(Bytes(disk)),
            max_nodes,
            node_size,
            policy,
            seed,
            thinning,
        },
    )
}

fn operation() -> impl Strategy<Value = Operation> {
    let tock = || (0..TRANSITIONS * 2).prop_map(Tock);
    prop_oneof![
        (0..TRANSITIONS).prop_map(Operation::Advance),
        (tock(), prop::option::weighted(0.3, 0..50u32))
            .prop_map(|(tock, patience)| Operation::Seek(tock, patience)),
        tock().prop_map(Operation::StateAt),
        (0..TRANSITIONS as usize).prop_map(Operation::Read),
        (1..40u32).prop_map(Operation::Micro),
        (1..200u64).prop_map(Operation::Branch),
        (tock(), tock()).prop_map(|(a, b)| Operation::Evict(a.min(b), a.max(b))),
        settings().prop_map(Operation::Configure),
        select(&[Damage::Scribble(9001), Damage::Truncate, Damage::Fill][..])
            .prop_map(Operation::Damage),
        (1..TRANSITIONS, 0..TRANSITIONS)
            .prop_map(|(from, length)| Operation::Window(Tock(from), Tock(from + length))),
    ]
}

fn last_at(model: &[Snapshot<State>], tock: Tock) -> &Snapshot<State> {
    &model[model.partition_point(|known| known.tock <= tock) - 1]
}

fn apply(
    engine: &mut Engine<Juggler>,
    disk: &FaultyDisk,
    operation: Operation,
    model: &[Snapshot<State>],
) {
    let before = engine.now().transitions;
    match operation {
        Operation::Advance(count) => {
            let run = engine.now().tock..=model[model.len() - 1].tock;
            let stop = engine
                .advance(count, false, &mut |progress| run.contains(&progress.tock()))
                .unwrap();
            assert_eq!(engine.now().transitions, (before + count).min(TRANSITIONS));
            assert_eq!(stop == Stop::End, before + count > TRANSITIONS);
        }
        Operation::Seek(tock, patience) => {
            let mut reports = 0..patience.unwrap_or(u32::MAX);
            match engine.seek(tock, &mut |_| reports.next().is_some()) {
                Ok(_) => assert_eq!(engine.now(), last_at(model, tock)),
                Err(halt) => assert_eq!(halt, crate::engine::Halt::Cancelled),
            }
        }
        Operation::StateAt(tock) => {
            let tock = tock.min(engine.end_tock());
            assert_eq!(
                &engine.state_at(tock, &mut |_| true).unwrap(),
                last_at(model, tock)
            );
            assert_eq!(engine.now().transitions, before);
        }
        Operation::Read(maker) => {
            if model[maker].state.choice().1 && (maker as u64) < before {
                let tock = Tock(model[maker].tock.0 + 1);
                let word = engine.inspect(&mut |_| true, |_, cells| Ok(cells.cell(tock)?.words[1]));
                assert_eq!(word, Ok(Word::int(maker as i64)));
            }
        }
        Operation::Micro(count) => {
            for _ in 0..count {
                let moved = engine.micro().unwrap().is_some();
                assert!(moved || engine.now().transitions == TRANSITIONS);
                engine.debug_assert_sound();
            }
        }
        Operation::Branch(count) => {
            engine.start_branch(engine.now().state.clone());
            let sum = engine
                .advance_branch(count, &mut |_| true)
                .unwrap()
                .state
                .sum;
            assert_eq!(
                sum,
                model[(before + count).min(TRANSITIONS) as usize].state.sum
            );
            engine.debug_assert_sound();
            engine.drop_branch();
        }
        Operation::Evict(from, to) => {
            let nodes = engine.stats().evictions;
            assert!(engine.evict(from, to) as u64 <= engine.stats().evictions - nodes);
            let left = engine.stretches(from, to, usize::MAX, false);
            assert!(
                left.iter()
                    .all(|stretch| stretch.node.is_none() || stretch.to == Tock(0)),
                "{left:?}"
            );
        }
        Operation::Configure(settings) => {
            engine.configure(settings.clone());
            assert_eq!(engine.settings(), &settings);
        }
        Operation::Damage(damage) => disk.suffer(damage),
        Operation::Window(from, to) => {
            let mut expected = engine.stretches(Tock(0), engine.end_tock(), usize::MAX, false);
            expected.retain(|stretch| stretch.from <= to && stretch.to > from);
            assert_eq!(engine.stretches(from, to, usize::MAX, false), expected);
        }
    }
}

fn assert_stretches_tile_the_run(engine: &Engine<Juggler>) {
    let mut end = Tock(0);
    for stretch in engine.stretches(Tock(0), engine.end_tock(), usize::MAX, true) {
        assert_eq!(stretch.from, end);
        assert_eq!(
            stretch.kind == StretchKind::Evicted,
            stretch.bytes == Bytes(0)
        );
        end = stretch.to;
    }
    assert_eq!(end, engine.end_tock());
}

proptest! {
    #![proptest_config(Config { cases: 160, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_engine_agrees_with_a_plain_run(settings in settings(), operations in prop::collection::vec(operation(), 30)) {
        let model = model();
        let mut engine = Engine::new(JUGGLER, State::default(), settings);
        let disk = FaultyDisk::default();
        engine.attach_disk(Box::new(disk.clone()), Bytes(0));
        for operation in operations {
            apply(&mut engine, &disk, operation, &model);
            engine.debug_assert_sound();
            assert_stretches_tile_the_run(&engine);
            assert_eq!(engine.now(), &model[engine.now().transitions as usize]);
            assert!(engine.stats().resident_bytes <= engine.settings().budget);
        }
    }
}
