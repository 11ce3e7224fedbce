//! Reading a value out of the heap, as far as a limit, replaying whatever is missing.

use super::command::Opening;
use super::session::{Outcome, Work};
use super::value::{CUT, Value};
use crate::engine::{Halt, Word};
use crate::language::{Child, Language, Shape};
use crate::source::grouped;

/// As deep as OCaml's toplevel goes. It also bounds the recursion here.
const DEEPEST: usize = 100;

/// The parts that `print` shows before it cuts.
pub const PRINT_PARTS: usize = 1000;

pub struct Printed {
    pub value: Value,
    /// What to open next, if something was cut.
    pub rest: Option<Opening>,
    pub has_parts: bool,
    /// Some of it is a placeholder for a cell that was not replayed.
    pub evicted: bool,
}

struct Walk<'s, State> {
    state: &'s State,
    parts_left: usize,
    deepest: usize,
    /// The values that are being printed, outermost first.
    path: Vec<Word>,
    /// The outermost parts to pass over, and then the number that are done with.
    outermost: usize,
    cut: bool,
    evicted: bool,
}

pub fn placeholder(word: Word) -> Value {
    Value::text(format!(
        "‹evicted @{}›",
        grouped(word.as_pointer().unwrap_or_default().0)
    ))
}

impl<L: Language> Work<'_, L> {
    /// A value as it is at this moment, within the limit for one row of a list.
    pub fn show(&mut self, word: Word) -> Outcome<Value> {
        let state = self.engine.now().state.clone();
        Ok(self
            .print(&state, word, self.notes.row_parts, Opening::default())?
            .value)
    }

    pub fn print(
        &mut self,
        state: &L::State,
        word: Word,
        parts: usize,
        opening: Opening,
    ) -> Outcome<Printed> {
        let (parts_left, deepest) = (
            parts << opening.doublings.min(10),
            DEEPEST << opening.doublings.min(3),
        );
        let mut walk = Walk {
            state,
            parts_left,
            deepest,
            path: Vec::new(),
            outermost: opening.skip,
            cut: false,
            evicted: false,
        };
        let value = self.read(&mut walk, word, false)?;
        let rest = walk.cut.then_some(match walk.outermost > opening.skip {
            true => Opening {
                skip: walk.outermost,
                ..opening
            },
            false => Opening {
                doublings: opening.doublings + 1,
                ..opening
            },
        });
        Ok(Printed {
            has_parts: !value.parts.is_empty(),
            value,
            rest,
            evicted: walk.evicted,
        })
    }

    /// The outside of a value. `None` if the front end would rather have a placeholder than wait.
    pub fn shape(
        &mut self,
        state: &L::State,
        word: Word,
        parts: std::ops::Range<usize>,
    ) -> Outcome<Option<Shape>> {
        let shape = self
            .engine
            .inspect(&mut self.observer.pace(), |machine, cells| {
                machine.shape(state, word, parts.clone(), cells)
            });
        match shape {
            Err(Halt::Cancelled) if self.observer.takes_placeholders() => Ok(None),
            shape => Ok(Some(shape?)),
        }
    }

    fn read(
        &mut self,
        walk: &mut Walk<'_, L::State>,
        word: Word,
        is_argument: bool,
    ) -> Outcome<Value> {
        let (is_outermost, is_cycle) = (walk.path.is_empty(), walk.path.contains(&word));
        if is_cycle || (walk.path.len() >= walk.deepest && word.as_pointer().is_some()) {
            walk.cut |= !is_cycle;
            return Ok(Value::text(CUT));
        }
        walk.parts_left = walk.parts_left.saturating_sub(1);
        let skip = if is_outermost { walk.outermost } else { 0 };
        let Some(shape) = self.shape(walk.state, word, skip..skip + walk.parts_left.max(1))? else {
            walk.evicted = true;
            return Ok(placeholder(word));
        };
        let (value, applied) = match shape {
            Shape::Atom {
                text,
                applied,
                more,
            } => {
                walk.cut |= more;
                walk.parts_left = walk.parts_left.saturating_sub(text.len() / 32);
                (Value::text(text), applied)
            }
            Shape::Group {
                style,
                parts: children,
                more,
            } => {
                let mut parts: Vec<Value> =
                    (skip > 0).then(|| Value::text(CUT)).into_iter().collect();
                let mut children = children.into_iter().peekable();
                walk.path.push(word);
                while let Some(child) = children.next_if(|_| walk.parts_left > 0) {
                    parts.push(self.read_child(walk, child, style.takes_argument)?);
                    walk.outermost += usize::from(is_outermost && !walk.cut);
                }
                walk.path.pop();
                if more || children.peek().is_some() {
                    walk.cut = true;
                    parts.push(Value::text(CUT));
                }
                (
                    Value {
                        open: style.open,
                        parts,
                        separator: style.separator,
                        close: style.close,
                    },
                    style.applied,
                )
            }
        };
        Ok(if applied && is_argument {
            Value::around("(", value, ")")
        } else {
            value
        })
    }

    fn read_child(
        &mut self,
        walk: &mut Walk<'_, L::State>,
        child: Child,
        is_argument: bool,
    ) -> Outcome<Value> {
        // A stack frame here is small, but `more` may multiply the depth.
        stacker::maybe_grow(64 << 10, 1 << 20, || {
            Ok(match child {
                Child::Plain(word) => self.read(walk, word, is_argument)?,
                Child::Named(name, word) => {
                    Value::around(format!("{name} = "), self.read(walk, word, false)?, "")
                }
                Child::Pair(key, value) => {
                    let parts = vec![self.read(walk, key, false)?, self.read(walk, value, false)?];
                    Value {
                        open: "(".into(),
                        parts,
                        separator: ",",
                        close: ")",
                    }
                }
            })
        })
    }
}
