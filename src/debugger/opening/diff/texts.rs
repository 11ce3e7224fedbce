//! The first line in which the output of two runs differs, and the first file that they leave different.

use crate::debugger::interface::{DifferentFile, Pair, Result, refused};
use crate::debugger::questions::output::cannot_read;
use crate::debugger::session::Ending;
use crate::debugger::session::timelines::cannot_keep;
use crate::debugger::world::{Stream, Wait, first_different_file};
use crate::engine::Halt;
use crate::source::{clipped, to_text};
use std::io::{self, BufRead, BufReader, Read};

const SHOWN_COLUMNS: usize = 200;

/// A line's number, and what each side has there.
type DifferentLine = (u64, Pair<Option<String>>);

/// The first line in which two texts differ. `goes_on` tells whether the user still wants it.
fn first_different_line(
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

pub fn different_output(
    endings: [&Ending; 2],
    goes_on: &mut dyn FnMut() -> bool,
) -> Result<Option<(Stream, DifferentLine)>> {
    for stream in [Stream::Output, Stream::Error] {
        let texts = endings.map(|ending| Box::new(ending.output.stream_reader(stream)) as _);
        if let Some(line) = first_different_line(texts, goes_on)? {
            return Ok(Some((stream, line)));
        }
    }
    Ok(None)
}

pub fn different_file(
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
    let (line, lines) = first_different_line(texts, goes_on)?.unwrap_or((1, no_lines));
    Ok(Some(DifferentFile {
        path: file.path.display().to_string(),
        exists: Pair { here, there },
        line,
        lines,
    }))
}
