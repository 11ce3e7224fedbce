//! `diff`: where two timelines part, and how their output, their files and their outcome differ.
//!
//! Only one runs at a time. So the first leaves a digest of each batch of its steps in a file, the second finds the first
//! batch that differs, and the first runs again as far as that.

use super::{Opened, Options, Programs};
use crate::debugger::interface::{
    Body, Difference, DifferentFile, Observer, Pair, PathStep, Result, refused,
};
use crate::debugger::questions::output::cannot_read;
use crate::debugger::questions::paths::{Edits, Naming, Step};
use crate::debugger::session::Session;
use crate::debugger::session::timelines::cannot_keep;
use crate::debugger::world::{
    Beginning, History, Output, Spill, Stream, Wait, first_different_file,
};
use crate::engine::Halt;
use crate::language::TimelineId;
use crate::source::{clipped, to_text};
use rustc_hash::FxHasher;
use std::hash::Hasher;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::{ControlFlow, Range};
use std::rc::Rc;

const BATCH: usize = 4096;
/// The comparison starts this many transitions before the fork, since the last step in common may be there.
const LEAD_IN: u64 = 1 << 14;
const SHOWN_COLUMNS: usize = 200;

fn digest(steps: &[Step]) -> [u8; 8] {
    let mut hasher = FxHasher::default();
    hasher.write_usize(steps.len());
    for step in steps {
        hasher.write_u64(step.key);
    }
    hasher.finish().to_le_bytes()
}

/// One of the two timelines.
struct Side {
    timeline_id: TimelineId,
    /// The transitions in which it is compared.
    stretch: Range<u64>,
    naming: Naming,
}

/// How a timeline ends.
struct Ending {
    outcome: String,
    output: Output,
    history: History,
    beginning: Rc<Beginning>,
}

impl Side {
    /// Shows `visit` each batch of steps. The last is short, and may be empty.
    fn run(
        &self,
        session: &mut dyn Session,
        observer: &mut dyn Observer,
        mut visit: impl FnMut(&[Step]) -> io::Result<ControlFlow<()>>,
    ) -> Result<String> {
        let mut batch = Vec::with_capacity(BATCH);
        let mut is_stopped = false;
        let mut gather = |steps: &[Step]| {
            for &step in steps {
                batch.push(step);
                if batch.len() == BATCH {
                    is_stopped = visit(&batch).map_err(cannot_keep)?.is_break();
                    batch.clear();
                    if is_stopped {
                        return Ok(ControlFlow::Break(()));
                    }
                }
            }
            Ok(ControlFlow::Continue(()))
        };
        let outcome = session.follow(
            (self.timeline_id, self.stretch.clone()),
            &self.naming,
            &mut gather,
            observer,
        )?;
        if !is_stopped {
            let _ = visit(&batch).map_err(cannot_keep)?;
        }
        Ok(outcome)
    }

    fn run_to_end(
        &self,
        session: &mut dyn Session,
        observer: &mut dyn Observer,
        mut visit: impl FnMut(&[Step]) -> io::Result<()>,
    ) -> Result<Ending> {
        let outcome = self.run(session, observer, |batch| {
            visit(batch).map(ControlFlow::Continue)
        })?;
        let effects = &session.world().borrow().effects;
        Ok(Ending {
            outcome,
            output: effects.kept_output(),
            history: effects.history.clone(),
            beginning: effects.beginning.clone(),
        })
    }
}

/// A line's number, and what each side has there.
type DifferentLine = (u64, Pair<Option<String>>);

/// The first line in which two texts differ. `goes_on` tells whether the user still wants it.
fn first_difference(
    texts: [Box<dyn Read + '_>; 2],
    goes_on: &mut dyn FnMut() -> bool,
) -> Result<Option<DifferentLine>> {
    /// A longer line is compared in pieces.
    const PIECE: u64 = 4096;
    let mut readers = texts.map(BufReader::new);
    let mut pieces = [Vec::new(), Vec::new()];
    let mut line = 1;
    while goes_on() {
        for (reader, piece) in readers.iter_mut().zip(&mut pieces) {
            piece.clear();
            let read = reader.by_ref().take(PIECE).read_until(b'\n', piece);
            read.map_err(cannot_read)?;
        }
        if pieces[0] != pieces[1] {
            let shown = |piece: Vec<u8>| {
                (!piece.is_empty()).then(|| {
                    clipped(to_text(&piece).trim_end_matches('\n'), SHOWN_COLUMNS).into_owned()
                })
            };
            let [here, there] = pieces.map(shown);
            return Ok(Some((line, Pair { here, there })));
        }
        if pieces[0].is_empty() {
            return Ok(None);
        }
        line += u64::from(pieces[0].ends_with(b"\n"));
    }
    Err(Halt::Cancelled.into())
}

fn different_output(
    endings: [&Ending; 2],
    goes_on: &mut dyn FnMut() -> bool,
) -> Result<Option<(Stream, DifferentLine)>> {
    for stream in [Stream::Output, Stream::Error] {
        let texts = endings.map(|ending| Box::new(ending.output.stream_reader(stream)) as _);
        if let Some(line) = first_difference(texts, goes_on)? {
            return Ok(Some((stream, line)));
        }
    }
    Ok(None)
}

fn different_file(
    endings: [&Ending; 2],
    goes_on: &mut dyn FnMut() -> bool,
) -> Result<Option<DifferentFile>> {
    let runs = endings.map(|ending| (&ending.history, &ending.beginning));
    let found = first_different_file(runs, goes_on).map_err(|wait| match wait {
        Wait::Stream => Halt::Cancelled.into(),
        Wait::Log(error) => cannot_keep(error),
        _ => refused(
            "the files that these timelines wrote cannot be made again, so they cannot be compared",
        ),
    })?;
    let Some(file) = found else {
        return Ok(None);
    };
    let [here, there] = file.contents.each_ref().map(Option::is_some);
    let texts = file
        .contents
        .map(|text| text.unwrap_or_else(|| Box::new(io::empty())));
    let no_lines = Pair {
        here: None,
        there: None,
    };
    let (line, lines) = first_difference(texts, goes_on)?.unwrap_or((1, no_lines));
    Ok(Some(DifferentFile {
        path: file.path.display().to_string(),
        exists: Pair { here, there },
        line,
        lines,
    }))
}

/// The last step that two timelines have in common, and those that they take next.
type Parting = (Option<PathStep>, Pair<Option<PathStep>>);

/// The session that has each side. They may be one.
struct Sessions<'s> {
    here: &'s mut Opened,
    there: Option<&'s mut Opened>,
}

impl Sessions<'_> {
    fn there(&mut self) -> &mut dyn Session {
        &mut *self.there.as_deref_mut().unwrap_or(self.here).session
    }

    /// Finds where the two sides take different steps, and how each ends.
    fn follow_both(
        &mut self,
        sides: &Pair<Side>,
        observer: &mut dyn Observer,
    ) -> Result<(Option<Parting>, Ending, Ending)> {
        let mut digests = Spill::default();
        let there = sides.there.run_to_end(self.there(), observer, |batch| {
            digests.write_all(&digest(batch))
        })?;

        let mut expected = digests.reader(0);
        let mut same_batches = 0;
        let mut last_common = None;
        let mut differing = None;
        let here = sides
            .here
            .run_to_end(&mut *self.here.session, observer, |batch| {
                if differing.is_none() {
                    let mut theirs = [0; 8];
                    expected.read_exact(&mut theirs)?;
                    if theirs == digest(batch) {
                        same_batches += 1;
                        last_common = batch.last().copied();
                    } else {
                        differing = Some(batch.to_vec());
                    }
                }
                Ok(())
            })?;

        let mut parting = None;
        if let Some(ours) = differing {
            let mut theirs = Vec::new();
            sides.there.run(self.there(), observer, |batch| {
                if same_batches > 0 {
                    same_batches -= 1;
                    return Ok(ControlFlow::Continue(()));
                }
                theirs = batch.to_vec();
                Ok(ControlFlow::Break(()))
            })?;
            let common = ours
                .iter()
                .zip(&theirs)
                .take_while(|(ours, theirs)| ours.key == theirs.key)
                .count();
            let last = ours[..common].last().copied().or(last_common);
            let next = Pair {
                here: ours
                    .get(common)
                    .and_then(|&step| self.here.session.describe_step(step)),
                there: theirs
                    .get(common)
                    .and_then(|&step| self.there().describe_step(step)),
            };
            let parted = last.and_then(|step| self.here.session.describe_step(step));
            parting = Some((parted.or(next.here.clone()).or(next.there.clone()), next));
        }
        Ok((parting, here, there))
    }

    fn compare(
        &mut self,
        sides: &Pair<Side>,
        against: u32,
        observer: &mut dyn Observer,
    ) -> Result<Difference> {
        let (parting, here, there) = self.follow_both(sides, observer)?;
        let (parted, next) = parting.unzip();
        let session = &mut self.here.session;
        let goes_on = &mut || session.report_progress(observer).is_ok();
        let (output_stream, line) = different_output([&here, &there], goes_on)?.unzip();
        let (output_line, outputs) = line.unzip();
        let different_file = different_file([&here, &there], goes_on)?;
        Ok(Difference {
            against,
            parted: parted.flatten(),
            next,
            same_output: outputs.is_none(),
            output_stream,
            same_files: different_file.is_none(),
            different_file,
            output_line,
            outputs,
            same_outcome: here.outcome == there.outcome,
            outcomes: Pair {
                here: here.outcome,
                there: there.outcome,
            },
        })
    }
}

/// Without a number, the other timeline is the first that the program's file has had.
pub fn diff(
    programs: &mut Programs,
    against: Option<u32>,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Body> {
    let first = programs.related_numbers().first().copied();
    let against = against.or(first).unwrap_or_default();
    let (is_other, timeline_id) = programs.find(against, options, observer)?;
    let session = &mut *programs.current.session;
    let own = session.state().timelines.current();
    if !is_other && timeline_id == own {
        let help = "`whatif` opens another, as does `reload`; `diff N` names one";
        return Err(refused(format!(
            "this is timeline {against}, so there is nothing to compare"
        ))
        .help(help));
    }
    session.hold_place();
    let side = |timeline_id, start, naming| Side {
        timeline_id,
        stretch: start..u64::MAX,
        naming,
    };
    let difference = match is_other {
        false => {
            let start = session
                .shared_transitions(timeline_id)
                .saturating_sub(LEAD_IN);
            let sides = Pair {
                here: side(own, start, Naming::Points),
                there: side(timeline_id, start, Naming::Points),
            };
            Sessions {
                here: &mut programs.current,
                there: None,
            }
            .compare(&sides, against, observer)
        }
        true => programs.with_other(|here, there| {
            let its_own = there.session.state().timelines.current();
            let edits = Naming::Lines(Edits::between(
                there.session.sources(),
                here.session.sources(),
            ));
            let sides = Pair {
                here: side(own, 0, Naming::Lines(Default::default())),
                there: side(timeline_id, 0, edits),
            };
            let mut sessions = Sessions {
                here,
                there: Some(there),
            };
            let difference = sessions.compare(&sides, against, observer);
            there.session.come_back(its_own);
            difference
        }),
    };
    programs.current.session.come_back(own);
    Ok(Body::Difference(difference?.into()))
}

/// Where the run after a `reload` first takes another step than the one before did, in a stretch of each. The old run is not
/// taken past its stretch, so it has no new effects.
pub fn parting_after_reload(
    programs: &mut Programs,
    stretches: Pair<Range<u64>>,
    observer: &mut dyn Observer,
) -> Result<Option<PathStep>> {
    programs.with_other(|here, there| {
        let edits = Edits::between(there.session.sources(), here.session.sources());
        let side = |opened: &mut Opened, stretch, edits| {
            opened.session.hold_place();
            Side {
                timeline_id: opened.session.state().timelines.current(),
                stretch,
                naming: Naming::Lines(edits),
            }
        };
        let sides = Pair {
            here: side(here, stretches.here, Edits::default()),
            there: side(there, stretches.there, edits),
        };
        let followed = Sessions {
            here,
            there: Some(there),
        }
        .follow_both(&sides, observer);
        here.session.come_back(sides.here.timeline_id);
        there.session.come_back(sides.there.timeline_id);
        Ok(followed?.0.and_then(|(parted, _)| parted))
    })
}
