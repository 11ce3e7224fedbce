//! Structural comparison. One transition does a bounded amount of it, and leaves the rest in cells, so that comparing
//! huge values can miss, resume and be cancelled.

use super::Mode;
use super::layout::{Block, OBJECT_TAG, STRING_TAG};
use super::read::{Expected, Trap};
use super::registers::Interpreter;
use crate::engine::{Cell, Tag, Word};
use crate::ocaml::fields::{self, lazy};
use crate::ocaml::numbers::Width;
use crate::ocaml::program::{Op, Pc, Relation};
use crate::ocaml::value::{BIG, Constant, FLOAT, FORCED, INVALID_ARGUMENT, Kind, NOTHING, payload};
use smallvec::SmallVec;
use std::cmp::Ordering;

/// The pairs of values that one transition looks at. Nearly all comparisons end well within it.
const PAIRS_PER_TRANSITION: usize = 128;

/// So many bytes of strings count as one more pair. A transition holds every cell that it has read until it ends, so
/// this bounds its memory as well as its time.
const BYTES_PER_PAIR: usize = 1 << 10;

const FUNCTIONAL: Trap = Trap::Fail(INVALID_ARGUMENT, &"compare: functional value");

/// Two values of one shape whose parts from `next` on have yet to be compared.
#[derive(Clone, Copy)]
struct Task {
    left: Word,
    right: Word,
    next: usize,
}

enum Verdict {
    /// `None` if a NaN leaves them unordered.
    Decided(Option<Ordering>),
    /// The two values are equal, which it took reading so many bytes of each to tell.
    EqualAfter(usize),
    /// The two values are equal so far, and have parts.
    ByParts,
    /// The two are handles with these numbers, which only C can compare.
    ByC([i64; 2]),
}

fn holds(relation: Relation, order: Option<Ordering>) -> bool {
    order.is_some_and(match relation {
        Relation::Less => Ordering::is_lt,
        Relation::LessOrEqual => Ordering::is_le,
        Relation::Equal => Ordering::is_eq,
    })
}

fn floats(left: f64, right: f64, total: bool) -> Verdict {
    let among_nans = total.then(|| right.is_nan().cmp(&left.is_nan()));
    Verdict::Decided(left.partial_cmp(&right).or(among_nans))
}

fn after_reading(cell: Cell<'_>, order: Ordering) -> Verdict {
    match order {
        Ordering::Equal => Verdict::EqualAfter(size_of_val(cell.words)),
        order => Verdict::Decided(Some(order)),
    }
}

fn order_word(order: Option<Ordering>) -> Word {
    Word::int(order.map_or(0, |order| order as i64))
}

impl Interpreter<'_, '_, '_> {
    #[inline(never)]
    pub fn relate(&mut self, relation: Relation, left: Word, right: Word) -> Result<bool, Trap> {
        self.compare(left, right, false)
            .map(|order| holds(relation, order))
    }

    /// Tests a relation if no part of either value need be looked at, and gives `None` otherwise.
    #[inline(never)]
    pub fn relate_outsides(&self, relation: Relation, left: Word, right: Word) -> Option<bool> {
        match self.outsides(left, right, false) {
            Ok(Verdict::Decided(order)) => Some(holds(relation, order)),
            Ok(Verdict::EqualAfter(_)) => Some(holds(relation, Some(Ordering::Equal))),
            _ => None,
        }
    }

    /// The order of two values whose parts need no look, if it is the same for `compare` as for the relations.
    #[inline]
    pub fn order_at_once(&self, left: Word, right: Word) -> Option<Ordering> {
        match self.outsides(left, right, false) {
            Ok(Verdict::Decided(order)) => order,
            Ok(Verdict::EqualAfter(_)) => Some(Ordering::Equal),
            _ => None,
        }
    }

    /// `compare`, under which NaN has a place in the order.
    #[inline(never)]
    pub fn order(&mut self, left: Word, right: Word) -> Result<Word, Trap> {
        self.compare(left, right, true).map(order_word)
    }

    #[inline(always)]
    fn compare(&mut self, left: Word, right: Word, total: bool) -> Result<Option<Ordering>, Trap> {
        match self.outsides(left, right, total)? {
            Verdict::Decided(order) => Ok(order),
            Verdict::EqualAfter(_) => Ok(Some(Ordering::Equal)),
            Verdict::ByC(handles) => self.compare_in_c(handles).map(Some),
            Verdict::ByParts => self.compare_parts(
                Some(Task {
                    left,
                    right,
                    next: 0,
                }),
                NOTHING,
                total,
            ),
        }
    }

    /// Goes on with the comparison or the hash that the current instruction began, and completes the instruction if that ends.
    pub fn resume_comparison(&mut self, work: Word) -> Result<Pc, Trap> {
        let (pc, op) = (self.state.pc, self.program.code[self.state.pc].op);
        if let Op::Primitive { to, .. } = op {
            let hash = self.resume_hash(work)?;
            self.set(to, hash);
            return Ok(pc + 1);
        }
        let order = self.compare_parts(None, work, matches!(op, Op::Compare { .. }))?;
        let jump = |relation, sense, target| {
            if holds(relation, order) == sense {
                target
            } else {
                pc + 1
            }
        };
        Ok(match op {
            Op::IfLess { sense, target, .. } => jump(Relation::Less, sense, target),
            Op::IfLessOrEqual { sense, target, .. } => jump(Relation::LessOrEqual, sense, target),
            Op::IfEqual { sense, target, .. } => jump(Relation::Equal, sense, target),
            Op::Compare { to, .. } => {
                self.set(to, order_word(order));
                pc + 1
            }
            _ => unreachable!("only comparisons leave work"),
        })
    }

    fn compare_parts(
        &mut self,
        mut current: Option<Task>,
        mut work: Word,
        total: bool,
    ) -> Result<Option<Ordering>, Trap> {
        let (reader, mut waiting) = (self.reader(), SmallVec::<[Task; 4]>::new());
        let mut pairs = 0;
        while pairs < PAIRS_PER_TRANSITION {
            pairs += 1;
            let task = match current.take().or_else(|| waiting.pop()) {
                Some(task) => task,
                None => match reader.cell(work)? {
                    Some(Cell {
                        words: &[rest, left, right, next],
                        ..
                    }) => {
                        work = rest;
                        Task {
                            left,
                            right,
                            next: next.as_int().unwrap_or(0) as usize,
                        }
                    }
                    _ => return Ok(Some(Ordering::Equal)),
                },
            };
            let (Some(left), Some(right)) = (reader.cell(task.left)?, reader.cell(task.right)?)
            else {
                continue;
            };
            // A `Bytes.t` that was made from a string has that string read for its first element.
            if task.next == 0 && Kind::of(left.tag) == Kind::Bytes {
                pairs += reader.length(left) / BYTES_PER_PAIR;
            }
            // After a cast, only OCaml's layout makes the parts of two kinds of cell line up.
            let is_cast = self.state.has_cast && left.tag != right.tag;
            let arrays = reader.big_array(left).zip(reader.big_array(right));
            let blocks = if is_cast && arrays.is_none() && Kind::of(left.tag) != Kind::Bytes {
                reader.block(task.left)?.zip(reader.block(task.right)?)
            } else {
                None
            };
            let lengths = match blocks {
                _ if let Some((array, _)) = arrays => {
                    [reader.dimensions(array)?.iter().product(); 2]
                }
                Some((left, right)) => [left.size(), right.size()],
                None => [left, right].map(|cell| {
                    if Kind::of(cell.tag) == Kind::Lazy {
                        1
                    } else {
                        reader.length(cell)
                    }
                }),
            };
            if task.next >= lengths[0].min(lengths[1]) {
                match lengths[0].cmp(&lengths[1]) {
                    Ordering::Equal => continue,
                    order => return Ok(Some(order)),
                }
            }
            // Nothing waits on a last part, so a list of any length needs no more room than a short one.
            let rest = Some(Task {
                next: task.next + 1,
                ..task
            })
            .filter(|rest| rest.next < lengths[0].max(lengths[1]));
            let (left, right) = match blocks {
                _ if let Some((left, right)) = arrays => (
                    reader.element(left, task.next)?,
                    reader.element(right, task.next)?,
                ),
                Some((left, right)) => (
                    reader.block_field(left, task.next)?,
                    reader.block_field(right, task.next)?,
                ),
                None => (
                    reader.part(task.left, left, task.next)?,
                    reader.part(task.right, right, task.next)?,
                ),
            };
            match self.outsides(left, right, total)? {
                Verdict::Decided(Some(Ordering::Equal)) => current = rest,
                Verdict::EqualAfter(bytes) => {
                    pairs += bytes / BYTES_PER_PAIR;
                    current = rest;
                }
                Verdict::Decided(order) => return Ok(order),
                // Nothing may miss once the log has moved on, so the transition ends here.
                Verdict::ByC(handles) => match self.compare_in_c(handles)? {
                    Ordering::Equal => {
                        current = rest;
                        break;
                    }
                    order => return Ok(Some(order)),
                },
                Verdict::ByParts => {
                    waiting.extend(rest);
                    current = Some(Task {
                        left,
                        right,
                        next: 0,
                    });
                }
            }
        }
        for Task { left, right, next } in waiting.into_iter().chain(current) {
            work = self.heap.allocate(
                Kind::Work.tag(0),
                [work, left, right, Word::int(next as i64)],
            );
        }
        self.state.mode = Mode::Comparing(work);
        Err(Trap::Switched)
    }

    #[inline(always)]
    fn outsides(&self, left: Word, right: Word, total: bool) -> Result<Verdict, Trap> {
        let (reader, types) = (self.reader(), &self.program.types);
        let order = match (
            left.as_int(),
            right.as_int(),
            Constant::of(left),
            Constant::of(right),
        ) {
            (Some(left), Some(right), ..) => left.cmp(&right),
            (.., Some(Constant::Char(left)), Some(Constant::Char(right))) => left.cmp(&right),
            (.., Some(Constant::Constructor(left)), Some(Constant::Constructor(right))) => {
                if self.is_across_types(left, right) {
                    return self.unlike(
                        Constant::Constructor(left).word(),
                        Constant::Constructor(right).word(),
                        total,
                    );
                }
                types.order(left, right)
            }
            _ if total && left == right => Ordering::Equal,
            (.., Some(Constant::Function(_)), _) | (.., Some(Constant::Function(_))) => {
                return Err(FUNCTIONAL);
            }
            (.., first, second) => {
                let is_variant = |cell: Cell<'_>| Kind::of(cell.tag) == Kind::Constructor;
                match (reader.cell(left)?, reader.cell(right)?, first, second) {
                    (Some(a), Some(b), ..) => return self.cells((left, a), (right, b), total),
                    (Some(a), _, _, Some(Constant::Constructor(b)))
                        if is_variant(a) && !self.is_across_types(a.tag, b) =>
                    {
                        types.order(a.tag, b).then(Ordering::Greater)
                    }
                    (_, Some(b), Some(Constant::Constructor(a)), _)
                        if is_variant(b) && !self.is_across_types(a, b.tag) =>
                    {
                        types.order(a, b.tag).then(Ordering::Less)
                    }
                    _ if let (Some(a), Some(b)) =
                        (reader.as_float(left)?, reader.as_float(right)?) =>
                    {
                        return Ok(floats(a, b, total));
                    }
                    _ => return self.unlike(left, right, total),
                }
            }
        };
        Ok(Verdict::Decided(Some(order)))
    }

    /// Whether a cast has brought together constructors of two types, so that only their layouts can be compared.
    #[inline(always)]
    fn is_across_types(&self, left: Tag, right: Tag) -> bool {
        self.state.has_cast
            && !self.program.types.are_siblings(left, right)
            && !self.program.legacy.goes_by_names
    }

    /// Compares values that are not of one kind: big integers and small, strings and bytes, or whatever a cast has made.
    #[cold]
    fn unlike(&self, left: Word, right: Word, total: bool) -> Result<Verdict, Trap> {
        let reader = self.reader();
        let inner = (reader.unwrapped(left)?, reader.unwrapped(right)?);
        if inner != (left, right) && reader.block(left)?.is_none_or(|block| block.size() == 0) {
            return self.outsides(inner.0, inner.1, total);
        }
        let blocks = (reader.block(left)?, reader.block(right)?);
        if let (
            Some(Block {
                tag: STRING_TAG, ..
            }),
            Some(Block {
                tag: STRING_TAG, ..
            }),
        ) = blocks
        {
            let (left, right) = (reader.string(inner.0)?, reader.string(inner.1)?);
            return Ok(match left.cmp(&right) {
                Ordering::Equal => Verdict::EqualAfter(left.len()),
                order => Verdict::Decided(Some(order)),
            });
        }
        let cells = [reader.cell(left)?, reader.cell(right)?];
        if let Some(&big) = cells.iter().flatten().find(|cell| cell.tag == BIG) {
            return Ok(after_reading(
                big,
                reader.big(left)?.cmp(&reader.big(right)?),
            ));
        }
        let mismatch = Expected::Alike.found(if right.as_int().is_some() {
            left
        } else {
            right
        });
        if !self.state.has_cast {
            return Err(mismatch);
        }
        let order = match blocks {
            (None, None) => reader.immediate(inner.0).cmp(&reader.immediate(inner.1)),
            (None, Some(_)) => Ordering::Less,
            (Some(_), None) => Ordering::Greater,
            (Some(a), Some(b)) if a.tag != b.tag || a.size() != b.size() => {
                (a.tag, a.size()).cmp(&(b.tag, b.size()))
            }
            (Some(a), Some(b)) if a.tag == OBJECT_TAG => reader
                .block_field(a, 1)?
                .as_int()
                .cmp(&reader.block_field(b, 1)?.as_int()),
            (Some(a), Some(_)) if a.size() > 0 || a.tag == 0 => return Ok(Verdict::ByParts),
            _ => return Err(mismatch),
        };
        Ok(Verdict::Decided(Some(order)))
    }

    #[inline(always)]
    fn cells(
        &self,
        (left, a): (Word, Cell<'_>),
        (right, b): (Word, Cell<'_>),
        total: bool,
    ) -> Result<Verdict, Trap> {
        let reader = self.reader();
        let then_parts = |order: Ordering| {
            if order.is_eq() {
                Verdict::ByParts
            } else {
                Verdict::Decided(Some(order))
            }
        };
        Ok(match (Kind::of(a.tag), Kind::of(b.tag)) {
            _ if a.tag == FLOAT && b.tag == FLOAT => {
                floats(fields::float_in(a), fields::float_in(b), total)
            }
            _ if reader.is_plain_string(left, a) && reader.is_plain_string(right, b) => {
                after_reading(a, a.bytes().cmp(b.bytes()))
            }
            (Kind::Constructor, Kind::Constructor) if !self.is_across_types(a.tag, b.tag) => {
                then_parts(self.program.types.order(a.tag, b.tag))
            }
            (Kind::Bytes, Kind::Bytes) => Verdict::ByParts,
            (Kind::Record, Kind::Record)
                if let Some((a, b)) = reader.handle(a).zip(reader.handle(b)) =>
            {
                Verdict::ByC([a.0, b.0])
            }
            (Kind::Record, Kind::Record)
                if let Some((a, b)) = reader.big_array(a).zip(reader.big_array(b)) =>
            {
                // Of two big arrays, the one with more axes comes first.
                let (a, b) = (reader.dimensions(a)?, reader.dimensions(b)?);
                then_parts(b.len().cmp(&a.len()).then(a.cmp(&b)))
            }
            (Kind::Tuple | Kind::Record | Kind::MutableRecord, _) if a.tag == b.tag => {
                then_parts(a.words.len().cmp(&b.words.len()))
            }
            (Kind::Record | Kind::MutableRecord, Kind::Record | Kind::MutableRecord)
                if !self.state.has_cast =>
            {
                Verdict::ByParts
            }
            (Kind::Array, Kind::Array) if payload(a.tag) > 1 || payload(b.tag) > 1 => {
                return self.unlike(left, right, total);
            }
            (Kind::Array, Kind::Array) => then_parts(reader.length(a).cmp(&reader.length(b))),
            (Kind::Members, Kind::Members) => Verdict::Decided(Some(left.cmp(&right))),
            (Kind::Lazy, Kind::Lazy)
                if reader.part(left, a, lazy::STATE)? == FORCED
                    && reader.part(right, b, lazy::STATE)? == FORCED =>
            {
                Verdict::ByParts
            }
            (Kind::Rest, Kind::Rest) => {
                return Err(Trap::Fail(INVALID_ARGUMENT, &"compare: continuation value"));
            }
            (Kind::Closure | Kind::Partial | Kind::Lazy, _) => return Err(FUNCTIONAL),
            _ if a.tag == b.tag && Width::of(a.tag).is_some() => {
                Verdict::Decided(Some(fields::integer_in(a).cmp(&fields::integer_in(b))))
            }
            _ => return self.unlike(left, right, total),
        })
    }
}
