//! Fibers, threads and captured continuations, read from the records that the library keeps of them.

use super::{Ocaml, frames, shapes};
use crate::engine::{Cells, Miss, Word};
use crate::language::{Fiber, Fibers, FrameId, Shape};
use crate::ocaml::machine::{Context, Reader, State};
use crate::ocaml::program::FunctionId;
use crate::ocaml::value::{Constant, Kind, NOTHING};
use crate::source::{Span, to_text};

/// A continuation shows this many of the user's frames, and looks for them among so many of any kind.
const SHOWN_FRAMES: usize = 8;
const SEARCHED_FRAMES: u64 = 1000;

/// Where the handler of a fiber is written.
pub fn handler_span<C: Cells>(reader: &Reader<'_, C>, fiber: Word) -> Result<Option<Span>, Miss> {
    let written = reader.named_field(fiber, "written'")?.unwrap_or(NOTHING);
    let handler = reader.named_field(written, "effc")?.unwrap_or(written);
    let function = match (Constant::of(handler), reader.cell(handler)?) {
        (Some(Constant::Function(id)), _) => id,
        (_, Some(cell)) if Kind::of(cell.tag) == Kind::Closure => FunctionId::of_tag(cell.tag),
        _ => return Ok(None),
    };
    Ok(Some(reader.program.functions[function].span))
}

pub(super) fn text<C: Cells>(
    reader: &Reader<'_, C>,
    record: Word,
    field: &str,
) -> Result<String, Miss> {
    let cell = reader.cell(reader.named_field(record, field)?.unwrap_or(NOTHING))?;
    Ok(cell.map_or(String::new(), |cell| to_text(cell.bytes()).into_owned()))
}

/// The frames of a continuation that has not been resumed, from the innermost.
struct Captured {
    context: Context,
    count: u64,
}

fn captured<C: Cells>(
    reader: &Reader<'_, C>,
    continuation: Word,
) -> Result<Option<Captured>, Miss> {
    let field = |name| Ok(reader.named_field(continuation, name)?.unwrap_or(NOTHING));
    let number = |name| field(name).map(|word: Word| word.as_int().unwrap_or(0));
    let Some(context) = reader.context(field("context'")?)? else {
        return Ok(None);
    };
    let below = (number("inner_base'")? - number("outer_base'")?).max(0) as u64;
    Ok(Some(Captured {
        context,
        count: context.depth + below,
    }))
}

fn waiting(context: Context) -> Option<FrameId> {
    context.continuation.as_pointer().map(FrameId::Waiting)
}

/// A lock or the like in a few words. Its record leads to all of the scheduler's.
pub fn synchronizer<C: Cells>(
    reader: &Reader<'_, C>,
    value: Word,
    first_field: &str,
) -> Result<Option<Shape>, Miss> {
    let kind = match first_field {
        "mutex'" | "condition'" | "semaphore'" | "domain'" => first_field.trim_end_matches('\''),
        _ => return Ok(None),
    };
    let number = |name| Ok(reader.named_field(value, name)?.and_then(Word::as_int));
    let owner = text(
        reader,
        reader.named_field(value, "owner'")?.unwrap_or(NOTHING),
        "name'",
    )?;
    let detail = match number("permits'")? {
        Some(permits) => format!(" at {permits}"),
        None if owner.is_empty() => String::new(),
        None => format!(", held by {owner}"),
    };
    Ok(Some(Shape::atom(format!(
        "<{kind} {}{detail}>",
        number(first_field)?.unwrap_or(0)
    ))))
}

impl Ocaml {
    /// A value as its frames, if it is a continuation.
    pub(super) fn continuation_shape(
        &self,
        state: &State,
        value: Word,
        cells: &impl Cells,
    ) -> Result<Option<Shape>, Miss> {
        let reader = self.reader(state, cells);
        if state.stack.fiber == NOTHING || reader.named_field(value, "outer_base'")?.is_none() {
            return Ok(None);
        }
        let Some(Captured { context, count }) = captured(&reader, value)? else {
            return Ok(Some(Shape::atom("<continuation, resumed already>")));
        };
        let mut places = Vec::new();
        let mut next = waiting(context);
        for _ in 0..count.min(SEARCHED_FRAMES) {
            let Some(id) = next else { break };
            let frame = frames::frame(&self.compiler, state, id, cells)?;
            if let Some(span) = frame.span
                && !frame.in_library
            {
                if places.len() == SHOWN_FRAMES {
                    places.push("…".to_owned());
                    break;
                }
                let sources = &self.program().sources;
                let file = sources.short_name(&sources.file(span.file).name);
                places.push(format!(
                    "{} at {file}:{}",
                    frame.function,
                    sources.line(span)
                ));
            }
            next = frame.caller;
        }
        let joint = if places.is_empty() { "" } else { ": " };
        Ok(Some(Shape::atom(format!(
            "<continuation{joint}{}>",
            places.join("; ")
        ))))
    }
}

/// Adds the fibers of one thread, innermost first. The last of them is the thread itself.
fn add_thread<C: Cells>(
    reader: &Reader<'_, C>,
    mut row: Fiber,
    mut fiber: Word,
    most: usize,
    all: &mut Vec<Fiber>,
) -> Result<(), Miss> {
    while let Some(parent) = reader.parent(fiber)?
        && all.len() < most
    {
        all.push(Fiber {
            name: format!("a fiber of {}", row.name),
            ..row.clone()
        });
        row.status = "handles the fiber above".to_owned();
        row.innermost = waiting(parent);
        row.frames = parent.depth;
        fiber = parent.fiber;
    }
    all.push(row);
    Ok(())
}

/// The first threads of one of the scheduler's sets, which is a binary tree.
fn threads_in<C: Cells>(
    reader: &Reader<'_, C>,
    mut set: Word,
    most: usize,
) -> Result<Vec<Word>, Miss> {
    let mut threads = Vec::new();
    let mut ancestors = Vec::new();
    while threads.len() < most {
        while let Some(left) = reader.named_field(set, "left'")? {
            ancestors.push(set);
            set = left;
        }
        let Some(node) = ancestors.pop() else { break };
        threads.extend(reader.named_field(node, "item'")?);
        set = reader.named_field(node, "right'")?.unwrap_or(NOTHING);
    }
    Ok(threads)
}

impl Fibers for Ocaml {
    fn fibers(&self, state: &State, most: usize, cells: &impl Cells) -> Result<Vec<Fiber>, Miss> {
        let reader = self.reader(state, cells);
        let field = |record, name| Ok(reader.named_field(record, name)?.unwrap_or(NOTHING));
        let shared = field(state.stack.root, "shared'")?;
        let table = field(shared, "threads'")?;
        let current = Fiber {
            name: "the main thread".to_owned(),
            status: "runs".to_owned(),
            innermost: Some(FrameId::Current),
            frames: state.depth.saturating_sub(state.stack.base) + 1,
        };
        let mut all = Vec::new();
        for thread in threads_in(&reader, table, most)? {
            let waits = text(&reader, thread, "waits'")?;
            let mut row = Fiber {
                name: text(&reader, thread, "name'")?,
                ..current.clone()
            };
            let mut fiber = state.stack.fiber;
            if field(thread, "root'")? != state.stack.root
                && let Some(place) = reader.context(field(thread, "place'")?)?
            {
                row.status = if place.depth == 0 {
                    "has yet to start"
                } else {
                    "can run"
                }
                .to_owned();
                row.innermost = waiting(place);
                row.frames = place.depth;
                fiber = place.fiber;
            }
            if !waits.is_empty() {
                row.status = format!("waits for {waits}");
            }
            add_thread(&reader, row, fiber, most, &mut all)?;
        }
        if all.is_empty() {
            add_thread(&reader, current, state.stack.fiber, most, &mut all)?;
        }
        // The library keeps at most about as many that have been resumed as that have not.
        let mut continuations = Vec::new();
        shapes::list(
            &reader,
            field(shared, "captured'")?,
            most * 3,
            &mut continuations,
        )?;
        for continuation in continuations {
            if let Some(Captured { context, count }) = captured(&reader, continuation)? {
                let status = "is suspended".to_owned();
                all.push(Fiber {
                    name: "a fiber".to_owned(),
                    status,
                    innermost: waiting(context),
                    frames: count,
                });
            }
        }
        all.truncate(most);
        Ok(all)
    }
}
