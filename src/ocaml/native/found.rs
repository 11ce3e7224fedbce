//! A cache of where cells outside the open node are. Finding one through the tock tree reads five or six places in
//! memory that are far apart, and this reads one.

use crate::engine::Word;
use crate::ocaml::machine::Interpreter;
use crate::ocaml::value::Constant;
use bytemuck::Zeroable;

/// The cache has at most two to the power of this many entries.
const MOST_BITS: u32 = 15;
/// It may take the room for machine code divided by this.
const SHARE: usize = 4;

#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub struct FoundCell {
    /// The pointer or the constant that stands for the cell. Tock 0 has no cell, so 0 stands for none.
    pub key: u64,
    pub words: *const Word,
    pub tag: u32,
    /// The number of words, and one more, as in the open node.
    pub size: u32,
}

pub struct FoundCells {
    entries: Vec<FoundCell>,
    /// The entries that have a key, so that forgetting them takes no longer than finding them did.
    filled: Vec<u16>,
    /// How often the engine had moved cells when the entries were made.
    moves: u64,
}

impl FoundCells {
    pub fn new(room: usize) -> FoundCells {
        let bits = (room / SHARE / size_of::<FoundCell>())
            .ilog2()
            .min(MOST_BITS);
        FoundCells {
            entries: bytemuck::zeroed_vec(1 << bits),
            filled: Vec::new(),
            moves: 0,
        }
    }

    pub fn bits(&self) -> u32 {
        self.entries.len().ilog2()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.entries) + size_of_val(&*self.filled)
    }

    pub fn as_mut_ptr(&mut self) -> *mut FoundCell {
        self.entries.as_mut_ptr()
    }

    pub fn forget(&mut self) {
        for index in self.filled.drain(..) {
            self.entries[usize::from(index)].key = 0;
        }
    }

    /// Forgets every cell if the engine has moved any.
    pub fn follow(&mut self, moves: u64) {
        if std::mem::replace(&mut self.moves, moves) != moves {
            self.forget();
        }
    }

    /// Machine code calls this for a cell that the entry at `index` does not have. Tells whether the cell is resident.
    pub extern "C" fn find(
        machine: &Interpreter<'_, '_, '_>,
        word: Word,
        cells: &mut FoundCells,
        index: u16,
    ) -> bool {
        let found = match (word.as_pointer(), Constant::of(word)) {
            (Some(tock), _) => machine.heap.cell_before_open_node(tock),
            (_, Some(Constant::Static(number))) => {
                Some((machine.program.static_cell(number), true))
            }
            _ => None,
        };
        let Some((cell, stays)) = found else {
            return false;
        };
        let entry = &mut cells.entries[usize::from(index)];
        // An entry that has had a key stays on the list, under one that no word has.
        const SPENT: u64 = u64::MAX << 2;
        if entry.key == 0 {
            cells.filled.push(index);
        }
        *entry = FoundCell {
            key: if stays { word.0 } else { SPENT },
            words: cell.words.as_ptr(),
            tag: cell.tag.0,
            size: cell.words.len() as u32 + 1,
        };
        true
    }
}
