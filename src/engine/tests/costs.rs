//! What the engine keeps and replays in fixed scenarios. No answer depends on its heuristics, so only these counts
//! show a change in one.

use super::juggler::{Juggler, State};
use crate::engine::{Bytes, Engine, Policy, Settings, StretchKind, Thinning, Tock};
use std::fmt::Write;

const COLUMNS: usize = 60;

fn describe(engine: &Engine<Juggler>, text: &mut String) {
    let stats = engine.stats();
    let end = engine.end_tock();
    let stretches = engine.stretches(Tock(0), end, usize::MAX, true);
    let nodes = || stretches.iter().filter_map(|stretch| stretch.node.as_ref());
    let victim = stretches
        .iter()
        .find(|stretch| stretch.node.as_ref().is_some_and(|node| node.next_victim));
    let symbol = |kind| match kind {
        StretchKind::Evicted => '.',
        StretchKind::Thinned => '+',
        StretchKind::Whole => '#',
    };
    let timeline: String = engine
        .residency()
        .timeline(Tock(0), end, COLUMNS)
        .into_iter()
        .map(symbol)
        .collect();
    writeln!(
        text,
        "  {timeline}\n  {} bytes, peak {}, {} nodes, {} checkpoints, {} cells, next victim {:?}\n  \
         {} replayed, depth {}, {} evictions, {} collections kept {}, {} samples",
        stats.resident_bytes.0,
        stats.peak_bytes.0,
        stats.resident_nodes,
        nodes().filter(|node| node.checkpoint).count(),
        nodes().map(|node| node.cells).sum::<usize>(),
        victim.map(|stretch| stretch.to.0),
        stats.steps_replayed,
        stats.max_replay_depth,
        stats.evictions,
        stats.collections,
        stats.cells_kept,
        engine.residency().samples().len(),
    )
    .unwrap();
}

/// Records a run, and then jumps about in it, walks backwards, and goes on after an eviction.
fn tour(juggler: Juggler, settings: Settings, text: &mut String) {
    let Settings {
        budget,
        policy,
        thinning,
        max_nodes,
        node_size,
        ..
    } = settings;
    let Juggler {
        transitions,
        cell_words,
    } = juggler;
    writeln!(text, "{transitions} × {cell_words} words, {budget}, {policy}, {thinning}, {max_nodes:?} nodes of {node_size:?}").unwrap();
    let mut engine = Engine::new(juggler, State::default(), settings);
    engine.advance(u64::MAX, false, &mut |_| true).unwrap();
    describe(&engine, text);
    let end = engine.end_tock().0;
    let jumps = [50, 13, 91, 37, 74].map(|percent| end * percent / 100);
    for tock in jumps.into_iter().chain((end / 2 - 40..end / 2).rev()) {
        engine.seek(Tock(tock), &mut |_| true).unwrap();
    }
    engine.evict(Tock(end / 4), Tock(end / 2));
    engine
        .advance(transitions / 10, false, &mut |_| true)
        .unwrap();
    describe(&engine, text);
}

#[test]
fn the_costs_of_forgetting() {
    let least = Settings::with_budget(Bytes::LEAST_BUDGET);
    let juggler = |transitions, cell_words| Juggler {
        transitions,
        cell_words,
    };
    let text = &mut String::new();
    for &policy in Policy::ALL {
        tour(
            juggler(6000, 60),
            Settings {
                policy,
                ..least.clone()
            },
            text,
        );
    }
    tour(
        juggler(3000, 60),
        Settings {
            thinning: Thinning::Off,
            ..least.clone()
        },
        text,
    );
    tour(
        juggler(15_000, 2),
        Settings {
            node_size: Some(8),
            ..least.clone()
        },
        text,
    );
    tour(
        juggler(15_000, 2),
        Settings {
            max_nodes: Some(40),
            ..least.clone()
        },
        text,
    );
    tour(
        juggler(600, 2),
        Settings {
            max_nodes: Some(40),
            node_size: Some(8),
            ..least.clone()
        },
        text,
    );
    tour(juggler(60_000, 4), least, text);
    tour(
        juggler(300_000, 2),
        Settings::with_budget(Bytes(1 << 20)),
        text,
    );
    insta::assert_snapshot!(text);
}
