//! The checkpoints that follow a recording, so that it opens without running the program from its start. They are a
//! cache, which only the build of cekr that wrote them reads.
//!
//! Each part is a line of JSON and then the bytes that it announces: the nodes of an excerpt, the machine's context, and
//! then the requests and the output up to the last node, which a replay would have told the world of.

use crate::debugger::travel::Run;
use crate::debugger::world::{MOST_KEPT_FOR_SAVING, Spill, Stream};
use crate::engine::{ExcerptNode, Snapshot, Tock};
use crate::language::{Call, Host, Portable, Request};
use serde::{Deserialize, Serialize};
use std::io::{self, BufRead, BufReader, Read, Write};

/// A shorter run is replayed in a few hundredths of a second.
const LEAST_TRANSITIONS: u64 = 4 << 20;
/// Checkpoints that would take more than the budget divided by this are not loaded.
const BUDGET_SHARE: u64 = 2;
const OUTPUT_PIECE: u64 = 64 << 10;

#[derive(Serialize, Deserialize)]
enum Part {
    Node {
        tock: Tock,
        transitions: u64,
        is_checkpoint: bool,
        state: serde_json::Value,
    },
    Context,
    Request {
        call: u32,
        channel: i64,
        number: i64,
    },
    Output(Stream),
}

fn write_part(target: &mut Spill, part: Part, bytes: &[u8]) -> io::Result<()> {
    serde_json::to_writer(&mut *target, &(part, bytes.len()))?;
    writeln!(target)?;
    target.write_all(bytes)
}

/// Gives `None` at the end, and where the part is larger than `room`.
fn read_part(source: &mut impl BufRead, room: u64) -> io::Result<Option<(Part, Vec<u8>)>> {
    let mut line = Vec::new();
    if source.read_until(b'\n', &mut line)? == 0 {
        return Ok(None);
    }
    let (part, length): (Part, u64) = serde_json::from_slice(&line)?;
    if length > room {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    source.take(length).read_to_end(&mut bytes)?;
    Ok(Some((part, bytes)))
}

fn impossible() -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidData,
        "its checkpoints are not those of its program",
    )
}

/// Makes checkpoints for some moments, which are counts of transitions. Gives `None` if they would not be worth it, or
/// would be too large.
pub fn export<L: Portable>(run: &mut Run<'_, L>, moments: &[u64]) -> io::Result<Option<Spill>> {
    let (output, history) = {
        let effects = &run.world().effects;
        (effects.output.clone(), effects.history.clone())
    };
    let Some(output) =
        output.filter(|output| output.len() + history.journal_bytes() <= MOST_KEPT_FOR_SAVING)
    else {
        return Ok(None);
    };
    if run.engine().frontier().1 < LEAST_TRANSITIONS {
        return Ok(None);
    }
    let (mut section, mut reached) = (Spill::default(), None);
    run.engine_mut()
        .excerpt(moments, L::is_portable, |machine, node| {
            let Snapshot {
                tock,
                transitions,
                state,
            } = &node.snapshot;
            reached = Some((L::logged(state), L::printed(state)));
            let part = Part::Node {
                tock: *tock,
                transitions: *transitions,
                is_checkpoint: node.is_checkpoint,
                state: machine.export_state(state).ok_or_else(impossible)?,
            };
            write_part(&mut section, part, bytemuck::cast_slice(&node.words))
        })?;
    let Some(((logged, printed), context)) = reached.zip(run.machine_mut().export_context()) else {
        return Ok(None);
    };
    write_part(&mut section, Part::Context, context.as_bytes())?;
    let mut records = history.records();
    while records.position() < logged {
        let Some(record) = records.read_next()? else {
            return Ok(None);
        };
        let part = Part::Request {
            call: record.call as u32,
            channel: record.channel,
            number: record.number,
        };
        write_part(&mut section, part, &record.text)?;
    }
    for piece in output.pieces(0..printed) {
        let piece = piece?;
        for start in piece.range.clone().step_by(OUTPUT_PIECE as usize) {
            let mut bytes = Vec::new();
            output
                .reader(start..piece.range.end.min(start + OUTPUT_PIECE))
                .read_to_end(&mut bytes)?;
            write_part(&mut section, Part::Output(piece.stream), &bytes)?;
        }
    }
    Ok(Some(section))
}

/// Gives checkpoints to a run that has yet to start, unless they do not fit its budget.
pub fn import<L: Portable>(run: &mut Run<'_, L>, mut section: Spill) -> io::Result<()> {
    let source = &mut BufReader::new(section.reader(0));
    let (mut nodes, mut room) = (Vec::new(), run.engine().settings().budget.0 / BUDGET_SHARE);
    let context = loop {
        match read_part(source, room)? {
            None => return Ok(()),
            Some((
                Part::Node {
                    tock,
                    transitions,
                    is_checkpoint,
                    state,
                },
                bytes,
            )) => {
                room -= bytes.len() as u64;
                let state = run.machine().import_state(state).ok_or_else(impossible)?;
                nodes.push(ExcerptNode {
                    snapshot: Snapshot {
                        tock,
                        transitions,
                        state,
                    },
                    is_checkpoint,
                    words: bytemuck::pod_collect_to_vec(&bytes),
                });
            }
            Some((Part::Context, context)) => break context,
            Some(_) => return Err(impossible()),
        }
    };
    let last = &nodes.last().ok_or_else(impossible)?.snapshot;
    let expected = (L::logged(&last.state), L::printed(&last.state));
    run.machine_mut()
        .import_context(&context, last)
        .ok_or_else(impossible)?;
    let machine = run.machine();
    let is_possible = |node: &ExcerptNode<L::State>| {
        machine.is_possible_state(&node.snapshot)
            && node.cells().all(|(_, cell)| machine.is_possible_cell(cell))
    };
    if !nodes.iter().all(is_possible) || tell_world(run, source)? != expected {
        return Err(impossible());
    }
    run.engine_mut().adopt(nodes).ok_or_else(impossible)
}

/// Makes the requests and prints the output as a replay would. Gives the bytes that have then been logged and printed.
fn tell_world<L: Portable>(run: &Run<'_, L>, source: &mut impl BufRead) -> io::Result<(u64, u64)> {
    let (mut logged, mut printed) = (0, 0);
    let world = &mut *run.world();
    while let Some((part, bytes)) = read_part(source, MOST_KEPT_FOR_SAVING)? {
        match part {
            Part::Request {
                call,
                channel,
                number,
            } if logged < world.effects.history.len() => {
                let call = Call::from_repr(call).ok_or_else(impossible)?;
                world
                    .ask(&mut logged, Request::new(call, channel, number, &bytes))
                    .ok_or_else(impossible)?;
            }
            Part::Output(stream) => {
                world.effects.restore_output(stream, &bytes)?;
                printed += bytes.len() as u64;
            }
            _ => return Err(impossible()),
        }
    }
    Ok((logged, printed))
}
