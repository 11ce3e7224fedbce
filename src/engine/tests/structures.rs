//! The engine's data structures against plain models of them.

use crate::engine::cells::{Cell, Pack, Tag, Tock, Word};
use crate::engine::tree::Tree;
use fastrand::Rng;
use std::collections::BTreeMap;

#[test]
fn the_tree_is_an_ordered_map() {
    for seed in 0..30 {
        let (random, mut tree, mut model) =
            (&mut Rng::with_seed(seed), Tree::new(), BTreeMap::new());
        for round in 0..400 {
            let key = random.u64(..200);
            let floor = tree.floor(Tock(key));
            assert_eq!(
                floor.map(|id| tree[id]),
                model.range(..=key).next_back().map(|(&key, _)| key)
            );
            assert_eq!(tree.last_where(|&each| each <= key), floor);
            match model.insert(key, ()) {
                None => _ = tree.insert(Tock(key), key),
                Some(()) => assert_eq!(
                    Some((tree.remove(floor.unwrap()), ())),
                    model.remove_entry(&key)
                ),
            }
            if round % 97 == 0 {
                tree.compact();
            }
            assert!(tree.ids().map(|id| tree[id]).eq(model.keys().copied()));
            assert!(
                std::iter::successors(tree.ids().last(), |&id| tree.previous(id))
                    .map(|id| tree[id])
                    .eq(model.keys().rev().copied())
            );
        }
    }
}

#[test]
fn a_pack_finds_its_cells_however_they_are_spread() {
    for seed in 0..300 {
        let (random, mut tock) = (&mut Rng::with_seed(seed), 1000);
        let widest = random.u32(1..24);
        let mut next = |index| {
            let bits = random.u32(0..=widest);
            tock += random.u64(1..=1 << bits);
            (Tock(tock), vec![Word::int(index); random.usize(..6)])
        };
        let model: Vec<_> = (0..seed as i64 % 150).map(&mut next).collect();
        let cells = model.iter().map(|(tock, words)| {
            (
                *tock,
                Cell {
                    tag: Tag(tock.0 as u32),
                    words,
                },
            )
        });
        let pack = Pack::new(cells.clone());
        assert!(pack.cells().eq(cells.clone()));
        for probe in model
            .iter()
            .flat_map(|(tock, _)| [tock.0 - 40, tock.0 - 1, tock.0, tock.0 + 1, tock.0 + 1500])
            .chain([0, 1 << 57])
            .map(Tock)
        {
            assert_eq!(
                pack.cell(probe),
                cells
                    .clone()
                    .find(|&(tock, _)| tock == probe)
                    .map(|(_, cell)| cell)
            );
            assert_eq!(
                pack.count_before(probe),
                model.partition_point(|&(tock, _)| tock < probe)
            );
        }
        for slice in pack.slices(20).into_iter().flatten() {
            let last = slice.last;
            let mut words = Vec::new();
            slice.append_to(&mut words);
            let slice = Pack::from_words(&words).unwrap();
            let within = |&(tock, _): &(Tock, Cell<'_>)| (slice.first()..=last).contains(&tock);
            let expected: Vec<_> = cells.clone().filter(within).collect();
            assert_eq!(slice.cells().collect::<Vec<_>>(), expected);
            assert!(
                slice
                    .cells()
                    .all(|(tock, cell)| slice.cell(tock) == Some(cell))
            );
        }
        let marks: Vec<u8> = model.iter().map(|_| random.u8(..2)).collect();
        assert!(
            pack.thinned(|rank| marks[rank] != 0).cells().eq(cells
                .zip(&marks)
                .filter(|&(_, &mark)| mark != 0)
                .map(|(cell, _)| cell))
        );
    }
}
