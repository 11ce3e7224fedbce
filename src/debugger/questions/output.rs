//! What the program has printed: a page of it, and the moment at which some text first appears.

use crate::debugger::interface::{
    Body, Command, OutputPiece, Reply, Result, file_error, not_found,
};
use crate::debugger::travel::{Limits, Run};
use crate::debugger::values::PageSize;
use crate::debugger::world::{Output, Piece, Record, Records, Stream};
use crate::engine::Stop;
use crate::language::{Answer, Call, Events, Language, Watch};
use crate::source::{Diagnostic, to_text};
use std::collections::{BTreeMap, VecDeque};
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

/// A page of output has this many bytes for each row of other pages.
const BYTES_PER_ROW: u64 = 1024;
/// A page of both streams holds its text twice, and something for each turn from one to the other. So it is shorter.
const LONGEST_MIXED_PAGE: u64 = 256 << 10;
const MOST_PIECES: usize = 4096;
/// A search for text that has yet to be printed runs on this far, and twice as far each time after.
const FIRST_RUN_ON: u64 = 1 << 16;
/// The user can interrupt a search after each part of this size.
const SEARCHED_PART: u64 = 256 << 10;

pub fn cannot_read(error: io::Error) -> Diagnostic {
    file_error(format!("cannot read the program's output back: {error}"))
}

fn read(output: &Output, range: Range<u64>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
    output.reader(range).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Where the page that ends at `end` starts: at the start of a line, unless it is all one line.
fn page_start(output: &Output, end: u64, size: PageSize) -> io::Result<u64> {
    let mut start = end.saturating_sub(size.rows as u64 * BYTES_PER_ROW);
    // Text that is not UTF-8 is held both as it is and decoded. A page may start and end inside a character.
    let is_undecoded = |bytes: Vec<u8>| bytes.utf8_chunks().nth(4).is_some();
    let is_mixed = output.pieces(start..end).nth(1).is_some();
    let is_long = end - start > LONGEST_MIXED_PAGE;
    if is_mixed || (is_long && is_undecoded(read(output, start..end)?)) {
        let mut starts = VecDeque::new();
        for piece in output.pieces(start.max(end.saturating_sub(LONGEST_MIXED_PAGE))..end) {
            starts.push_back(piece?.range.start);
            starts.drain(..starts.len().saturating_sub(MOST_PIECES));
        }
        start = starts.front().copied().unwrap_or(start);
    }
    if start > 0 {
        let cut_line = BufReader::new(output.reader(start..end)).skip_until(b'\n')? as u64;
        if start + cut_line < end {
            start += cut_line;
        }
    }
    Ok(start)
}

fn read_page(output: &Output, range: Range<u64>) -> io::Result<Body> {
    let pieces: Vec<Piece> = output.pieces(range.clone()).collect::<io::Result<_>>()?;
    let is_mixed = pieces.len() > 1;
    let mut streams = [Vec::new(), Vec::new()];
    let mut interleaved = Vec::new();
    for Piece { stream, range } in pieces {
        let bytes = read(output, range.clone())?;
        if is_mixed {
            streams[stream as usize].extend(&bytes);
            interleaved.push(OutputPiece { stream, bytes });
        } else {
            streams[stream as usize] = bytes;
        }
    }
    let mut latin_1 = None;
    let [text, stderr] = streams.map(|bytes| {
        String::from_utf8(bytes).unwrap_or_else(|error| {
            let text = to_text(error.as_bytes()).into_owned();
            latin_1 = (!is_mixed).then(|| error.into_bytes());
            text
        })
    });
    Ok(Body::Output {
        output: text,
        stderr,
        from: output.output_before(range.start)?,
        interleaved,
        start: range.start,
        latin_1,
    })
}

/// The last page of what had been printed when both streams together had `end` bytes.
pub fn page<L: Language>(
    run: &Run<'_, L>,
    end: u64,
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    let output = run.world().effects.kept_output();
    let end = end.min(output.len());
    let start = page_start(&output, end, size).map_err(cannot_read)?;
    reply.offer((start > 0).then_some(Command::OutputPage(start)));
    read_page(&output, start..end).map_err(cannot_read)
}

/// Looks for some text in a stream that comes in pieces.
#[derive(Clone)]
struct Matcher<'t> {
    text: &'t [u8],
    /// The end of what has come so far, in which a match may have begun.
    window: Vec<u8>,
}

impl Matcher<'_> {
    /// How far into these bytes the first match ends.
    fn feed(&mut self, bytes: &[u8]) -> Option<usize> {
        let carried = self.window.len();
        self.window.extend(bytes);
        let found = memchr::memmem::find(&self.window, self.text);
        let kept_from = self.window.len().saturating_sub(self.text.len() - 1);
        self.window.drain(..kept_from);
        found.map(|start| start + self.text.len() - carried)
    }
}

/// A search through all that is printed, which goes on where it left off as the run grows.
struct Search<'t> {
    output: Output,
    searched: u64,
    /// Requests up to this position in the log come before the search's start.
    logged: u64,
    shown: [Matcher<'t>; 2],
    /// What goes to a stream that the program has sent to a file, as a test runner does, is among its requests.
    requests: Records,
    redirected: [Matcher<'t>; 2],
    /// For each open socket, a search of what it has sent and one of what it has received.
    sockets: BTreeMap<i64, [Matcher<'t>; 2]>,
    fresh: [Matcher<'t>; 2],
}

impl Search<'_> {
    /// Whether a request completes the text, on a socket or on a stream that leads to a file.
    fn is_completed_by(&mut self, record: &Record) -> bool {
        let made = match (record.call, &record.answer) {
            (Call::Socket | Call::Accept, &Answer::Number(socket)) => vec![socket],
            (Call::SocketPair, &Answer::Number(first)) => vec![first, first.wrapping_add(1)],
            (Call::Duplicate, &Answer::Number(copy))
                if self.sockets.contains_key(&record.channel) =>
            {
                vec![copy]
            }
            _ => Vec::new(),
        };
        self.sockets
            .extend(made.into_iter().map(|socket| (socket, self.fresh.clone())));
        if (record.call, &record.answer) == (Call::Close, &Answer::DONE) {
            self.sockets.remove(&record.channel);
        }
        let (sending, receiving) = match (
            self.sockets.get_mut(&record.channel),
            Stream::of_channel(record.channel),
        ) {
            (Some([sending, receiving]), _) => (sending, Some(receiving)),
            (None, Some(stream)) => (&mut self.redirected[stream as usize], None),
            (None, None) => return false,
        };
        let received = receiving.and_then(|matcher| matcher.feed(&record.received()?));
        received.or_else(|| sending.feed(record.sent()?)).is_some()
    }

    /// How many bytes had been printed when the text was first complete.
    fn in_output<L: Language>(&mut self, run: &mut Run<'_, L>) -> Result<Option<u64>> {
        while self.searched < self.output.len() {
            run.report_progress()?;
            let part = self.searched..self.output.len().min(self.searched + SEARCHED_PART);
            self.searched = part.end;
            for piece in self.output.pieces(part) {
                let Piece { stream, range } = piece.map_err(cannot_read)?;
                let bytes = read(&self.output, range.clone()).map_err(cannot_read)?;
                if let Some(end) = self.shown[stream as usize].feed(&bytes) {
                    return Ok(Some(range.start + end as u64));
                }
            }
        }
        Ok(None)
    }

    /// The position in the log after the request that first completed the text, if that is no later than `end`.
    fn in_requests<L: Language>(&mut self, run: &mut Run<'_, L>, end: u64) -> Result<Option<u64>> {
        while self.requests.position() < end
            && let Some(record) = self.requests.read_next().map_err(cannot_read)?
        {
            run.report_progress()?;
            if self.is_completed_by(&record) && self.requests.position() > self.logged {
                return Ok(Some(self.requests.position()));
            }
        }
        Ok(None)
    }
}

/// Moves to just after some text is first printed within the limits. With `goes_on`, that is after this moment if it can be.
pub fn printed<L: Language>(
    run: &mut Run<'_, L>,
    text: &[u8],
    limits: Limits,
    goes_on: bool,
    reply: &mut Reply,
) -> Result {
    let is_inside = (limits.first.transitions..limits.end).contains(&run.now().transitions);
    if goes_on && is_inside {
        if next_match(run, text, limits)? {
            return Ok(());
        }
        reply.note("it is not printed again, so this is the first time");
    }
    run.go_to(limits.first.transitions)?;
    if next_match(run, text, limits)? {
        return Ok(());
    }
    Err(not_found(format!(
        "the program never prints `{}`{}",
        to_text(text),
        limits.proviso()
    )))
}

/// Moves to just after some text is next printed to either stream or passes through a socket, running on if need be.
fn next_match<L: Language>(run: &mut Run<'_, L>, text: &[u8], limits: Limits) -> Result<bool> {
    let window = Vec::new();
    let matchers = [
        Matcher {
            text,
            window: window.clone(),
        },
        Matcher { text, window },
    ];
    let requests = run.world().effects.history.records();
    let mut search = Search {
        output: run.world().effects.kept_output(),
        searched: L::printed(run.state()),
        logged: L::logged(run.state()),
        shown: matchers.clone(),
        requests,
        redirected: matchers.clone(),
        sockets: BTreeMap::new(),
        fresh: matchers,
    };
    let mut fuel = FIRST_RUN_ON;
    let mut has_ended = !limits.is_whole_run();
    loop {
        let shown = search.in_output(run)?;
        let mut log_end = u64::MAX;
        if let Some(count) = shown {
            printed_byte(run, count)?;
            log_end = L::logged(run.state());
        }
        let logged = search.in_requests(run, log_end)?;
        if let Some(position) = logged {
            until_count(run, L::logged, position)?;
        }
        if shown.is_some() || logged.is_some() {
            return Ok(run.now().transitions < limits.end);
        }
        if has_ended {
            return Ok(false);
        }
        run.seek(run.end_tock())?;
        if run.forward_to_wait(fuel)? != Stop::Blocked {
            fuel *= 2;
        }
        has_ended = run.has_ended();
    }
}

/// Moves to just after the print that brought the output to `count` bytes.
pub fn printed_byte<L: Language>(run: &mut Run<'_, L>, count: u64) -> Result {
    until_count(run, L::printed, count)
}

/// Moves to just after the effect that brought one of the state's counts to `count`.
fn until_count<L: Language>(
    run: &mut Run<'_, L>,
    counter: fn(&L::State) -> u64,
    count: u64,
) -> Result {
    run.engine_mut()
        .rewind(|known| counter(&known.state) < count);
    while counter(run.state()) < count && run.on_to(Watch::anywhere(Events::EFFECT))? {}
    Ok(())
}
