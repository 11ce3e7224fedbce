//! Frees the nodes that only the inference of one definition needed. Most nodes are instances of a scheme at one use of a
//! name, and nothing refers to them once the definition has its type.

use super::{Node, Store, Ty};

/// What has happened to the graph since a definition began.
#[derive(Default)]
pub struct Young {
    pub(super) made: Vec<Ty>,
    /// An older node that has been changed may lead to a new one.
    pub(super) changed: Vec<Ty>,
}

impl Store {
    /// Starts to note the nodes that are made. A query's are all taken back anyway.
    pub fn begin_definition(&mut self) {
        if self.progress.trail.is_none() {
            self.progress.young = Some(Young::default());
        }
    }

    /// Keeps every node of the current definition, since something else than a value may hold them.
    pub fn keep_definition(&mut self) {
        self.progress.young = None;
    }

    /// Frees the nodes of the current definition that neither `roots` nor an older node leads to.
    pub fn end_definition(&mut self, mut roots: Vec<Ty>) {
        let Some(Young { made, changed }) = self.progress.young.take() else {
            return;
        };
        self.walks += 2;
        let (unreached, reached) = (self.walks - 1, self.walks);
        for ty in &made {
            self.entries[ty.0 as usize].walk = unreached;
        }
        for ty in changed {
            let entry = &self.entries[ty.0 as usize];
            if entry.walk != unreached {
                roots.extend(entry.node.parts());
            }
        }
        while let Some(ty) = roots.pop() {
            let entry = &mut self.entries[ty.0 as usize];
            if entry.walk == unreached {
                entry.walk = reached;
                roots.extend(entry.node.parts());
            }
        }
        for ty in made {
            let entry = &mut self.entries[ty.0 as usize];
            if entry.walk == unreached {
                entry.node = Node::Unknown;
                self.free.push(ty);
            }
        }
    }
}
