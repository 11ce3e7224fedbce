//! Reading a value out of the heap, as far as a limit, replaying whatever is missing.

use super::PageSize;
use crate::debugger::interface::{CUT, Result, Value, ValuePage, is_interrupt};
use crate::debugger::travel::Run;
use crate::engine::Word;
use crate::language::{Child, ELEMENT_SIGN, Language, Outcome, Shape, Style};
use crate::source::{grouped, to_text};
use std::ops::Range;

/// As deep as OCaml's toplevel goes. It also bounds the recursion here.
const DEEPEST: usize = 100;
const CYCLE: &str = "<cycle>";
/// A printer that takes more transitions than this is taken not to end.
const PRINTER_FUEL: u64 = 10_000_000;
/// Each later field of a record or a tuple is left this many parts, so that a large one does not hide it.
const PARTS_PER_FIELD: usize = 20;
/// The parts that `print` shows before it cuts.
pub const PRINT_PARTS: usize = 1000;
/// `more` stops doubling the limits here, at a million parts and a depth of 800.
const MOST_DOUBLINGS_OF_PARTS: u32 = 10;
const MOST_DOUBLINGS_OF_DEPTH: u32 = 3;
/// A long text counts as a part for every so many bytes.
const BYTES_PER_PART: usize = 32;

pub struct Printed {
    pub value: Value,
    /// What to show next, if something was cut.
    pub rest: Option<ValuePage>,
    /// Some of it is a placeholder for a cell that was not replayed.
    pub evicted: bool,
}

pub fn placeholder(word: Word) -> Value {
    let tock = word.as_pointer().unwrap_or_default();
    Value::text(format!("‹evicted @{}›", grouped(tock.0)))
}

/// Gives `None` for work that was cancelled, if the front end would rather have a placeholder than wait.
pub fn unless_given_up<L: Language, T>(
    run: &mut Run<'_, L>,
    result: Result<T>,
) -> Result<Option<T>> {
    match result {
        Err(error) if is_interrupt(&error) && run.observer().takes_placeholders() => Ok(None),
        result => result.map(Some),
    }
}

/// The outside of a value, unless the look is given up.
pub fn shape<L: Language>(
    run: &mut Run<'_, L>,
    state: &L::State,
    word: Word,
    parts: Range<usize>,
) -> Result<Option<Shape>> {
    let shape = run.inspect(|machine, cells| machine.shape(state, word, parts.clone(), cells));
    unless_given_up(run, shape)
}

/// A value as it is at this moment, within the limit for one row of a list.
pub fn show<L: Language>(run: &mut Run<'_, L>, word: Word, size: PageSize) -> Result<Value> {
    let state = run.state().clone();
    Ok(print(run, &state, word, size.row_parts, ValuePage::default())?.value)
}

/// A value as it is in `state`.
pub fn print<L: Language>(
    run: &mut Run<'_, L>,
    state: &L::State,
    word: Word,
    parts: usize,
    page: ValuePage,
) -> Result<Printed> {
    print_as(run, state, (word, None), parts, page)
}

/// Prints a value as it is in `state`, given its type where that is known.
pub fn print_as<L: Language>(
    run: &mut Run<'_, L>,
    state: &L::State,
    (word, ty): (Word, Option<&str>),
    parts: usize,
    page: ValuePage,
) -> Result<Printed> {
    let mut walk = Walk {
        run,
        state,
        ty,
        parts_left: parts << page.doublings.min(MOST_DOUBLINGS_OF_PARTS),
        deepest: DEEPEST << page.doublings.min(MOST_DOUBLINGS_OF_DEPTH),
        path: Vec::new(),
        outermost: page.skip,
        is_cut: false,
        evicted: false,
    };
    let value = walk.read(word, Context::Alone)?;
    let rest = if walk.outermost > page.skip {
        ValuePage {
            skip: walk.outermost,
            ..page
        }
    } else {
        ValuePage {
            doublings: page.doublings + 1,
            ..page
        }
    };
    Ok(Printed {
        value,
        rest: walk.is_cut.then_some(rest),
        evicted: walk.evicted,
    })
}

/// Where a value is written, which decides whether it needs parentheses.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    Alone,
    Argument,
}

struct Walk<'w, 'a, L: Language> {
    run: &'w mut Run<'a, L>,
    state: &'w L::State,
    /// The type of the outermost value, until that value has been read.
    ty: Option<&'w str>,
    parts_left: usize,
    deepest: usize,
    /// The values that are being printed, outermost first.
    path: Vec<Word>,
    /// The outermost parts to pass over, and then the number that are done with.
    outermost: usize,
    is_cut: bool,
    evicted: bool,
}

impl<L: Language> Walk<'_, '_, L> {
    /// What the value's type, or a printer that has been installed for it, says.
    fn special_text(&mut self, word: Word) -> Result<Option<String>> {
        let (state, ty) = (self.state, self.ty.take());
        let start = self
            .run
            .inspect(|machine, cells| machine.start_printer(state, word, ty, cells));
        let Some(start) = unless_given_up(self.run, start)?.flatten() else {
            return Ok(ty.and_then(|ty| self.run.machine().typed_text(word, ty)));
        };
        let end = self.run.further_branch(start, PRINTER_FUEL);
        let end = unless_given_up(self.run, end)?;
        let mut text = to_text(&self.run.world().take_aside()).into_owned();
        let Some(end) = end else { return Ok(None) };
        let elements = match self.run.machine().outcome(&end) {
            Outcome::Finished {
                value: Some(elements),
                ..
            } => elements,
            Outcome::Running => return Ok(Some("<its printer does not end>".to_owned())),
            _ => return Ok(Some("<its printer has failed>".to_owned())),
        };
        let listed = shape(self.run, &end.state, elements, 0..self.parts_left + 1)?;
        let mut elements = match listed {
            Some(Shape::Group { parts, .. }) => parts.into_iter(),
            _ => Vec::new().into_iter(),
        };
        if let Some(Child::Plain(own)) = elements.next() {
            let own = self
                .run
                .inspect(|machine, cells| machine.text_of(own, cells))?;
            text += &own.unwrap_or_default();
        }
        let mut pieces = text.trim_end().split(ELEMENT_SIGN);
        let mut whole = pieces.next().unwrap_or_default().to_owned();
        self.path.push(word);
        for piece in pieces {
            let Some(element) = elements.next().filter(|_| self.path.len() < self.deepest) else {
                whole += CUT;
                break;
            };
            whole += &(self.read_child(element, Context::Alone)?.to_string() + piece);
        }
        self.path.pop();
        Ok(Some(whole))
    }

    fn read(&mut self, word: Word, context: Context) -> Result<Value> {
        if self.path.contains(&word) {
            return Ok(Value::text(CYCLE));
        }
        if let Some(text) = self.special_text(word)? {
            self.parts_left = self
                .parts_left
                .saturating_sub(1 + text.len() / BYTES_PER_PART);
            return Ok(Value::text(text));
        }
        if self.path.len() >= self.deepest && word.as_pointer().is_some() {
            self.is_cut = true;
            return Ok(Value::text(CUT));
        }
        self.parts_left = self.parts_left.saturating_sub(1);
        let skip = if self.path.is_empty() {
            self.outermost
        } else {
            0
        };
        let wanted = skip..skip + self.parts_left.max(1);
        let (value, is_applied) = match shape(self.run, self.state, word, wanted)? {
            None => {
                self.evicted = true;
                return Ok(placeholder(word));
            }
            Some(Shape::Atom {
                text,
                applied,
                more,
            }) => {
                self.is_cut |= more;
                self.parts_left = self.parts_left.saturating_sub(text.len() / BYTES_PER_PART);
                (Value::text(text), applied)
            }
            Some(Shape::Group {
                style,
                parts: children,
                more,
            }) => {
                let count = children.len();
                let mut parts = self.read_children(word, children, &style)?;
                if more || parts.len() < count {
                    self.is_cut = true;
                    parts.push(Value::text(CUT));
                }
                if skip > 0 {
                    parts.insert(0, Value::text(CUT));
                }
                let Style {
                    open,
                    separator,
                    close,
                    applied,
                    ..
                } = style;
                (
                    Value {
                        open,
                        parts,
                        separator,
                        close,
                    },
                    applied,
                )
            }
        };
        if is_applied && context == Context::Argument {
            return Ok(Value::around("(", value, ")"));
        }
        Ok(value)
    }

    /// As many as the limit allows.
    fn read_children(
        &mut self,
        parent: Word,
        children: Vec<Child>,
        style: &Style,
    ) -> Result<Vec<Value>> {
        let context = if style.takes_argument {
            Context::Argument
        } else {
            Context::Alone
        };
        let is_outermost = self.path.is_empty();
        let mut parts = Vec::new();
        self.path.push(parent);
        let has_fields =
            style.separator == "," || matches!(children.first(), Some(Child::Named(..)));
        let count = children.len();
        for (index, child) in children.into_iter().enumerate() {
            if self.parts_left == 0 {
                break;
            }
            let later_fields = if has_fields { count - index - 1 } else { 0 };
            let reserved = (later_fields * PARTS_PER_FIELD).min(self.parts_left / 2);
            self.parts_left -= reserved;
            // A stack frame here is small, but `more` may multiply the depth.
            parts.push(stacker::maybe_grow(64 << 10, 1 << 20, || {
                self.read_child(child, context)
            })?);
            self.parts_left += reserved;
            if is_outermost && !self.is_cut {
                self.outermost += 1;
            }
        }
        self.path.pop();
        Ok(parts)
    }

    fn read_child(&mut self, child: Child, context: Context) -> Result<Value> {
        Ok(match child {
            Child::Plain(word) => self.read(word, context)?,
            Child::Cycle => Value::text(CYCLE),
            Child::Named(name, word) => {
                Value::around(format!("{name} = "), self.read(word, Context::Alone)?, "")
            }
            Child::Labelled(label, word) => Value::around(
                format!("~{label}:"),
                self.read(word, Context::Argument)?,
                "",
            ),
            Child::Pair(key, value) => Value {
                open: "(".into(),
                parts: vec![
                    self.read(key, Context::Alone)?,
                    self.read(value, Context::Alone)?,
                ],
                separator: ",",
                close: ")",
            },
        })
    }
}

/// A failure's message, with the value that it is about.
pub fn describe_failure<L: Language>(
    run: &mut Run<'_, L>,
    state: &L::State,
    message: &str,
    value: Option<Word>,
) -> Result<String> {
    Ok(match value {
        Some(word) => format!("{message} {}", failure_value(run, state, word)?),
        None => message.to_owned(),
    })
}

pub fn failure_value<L: Language>(
    run: &mut Run<'_, L>,
    state: &L::State,
    word: Word,
) -> Result<Value> {
    const PARTS: usize = PRINT_PARTS / 4;
    Ok(print(run, state, word, PARTS, ValuePage::default())?.value)
}
