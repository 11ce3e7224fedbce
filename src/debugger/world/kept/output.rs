//! What a timeline has printed to standard output and standard error, as one text in the order of printing.

use super::{Quota, Spill};
use crate::language::Stream;
use std::cell::RefCell;
use std::io::{self, Read};
use std::ops::Range;
use std::rc::Rc;

struct TapeParts {
    lender: Option<Tape>,
    /// The bytes at the start that are the lender's.
    shared: u64,
    own: Spill,
}

/// Bytes that are only appended to. A fork keeps nothing of its own until it is given other bytes than its lender has.
#[derive(Clone)]
struct Tape(Rc<RefCell<TapeParts>>);

impl Tape {
    fn new(lender: Option<Tape>, shared: u64, quota: &Rc<Quota>) -> Tape {
        let own = Spill::charged_to(quota);
        Tape(Rc::new(RefCell::new(TapeParts {
            lender,
            shared,
            own,
        })))
    }

    fn len(&self) -> u64 {
        let parts = self.0.borrow();
        parts.shared + parts.own.len()
    }

    fn lender(&self) -> Option<Tape> {
        self.0.borrow().lender.clone()
    }

    fn reader(&self, position: u64) -> TapeReader {
        TapeReader {
            tape: self.clone(),
            position,
        }
    }

    fn has_at(&self, position: u64, bytes: &[u8]) -> bool {
        let mut reader = self.reader(position);
        let mut own = [0; 512];
        bytes.chunks(own.len()).all(|piece| {
            let own = &mut own[..piece.len()];
            reader.read_exact(own).is_ok() && own == piece
        })
    }

    fn would_share(&self, bytes: &[u8]) -> bool {
        let parts = self.0.borrow();
        let has_them = |lender: &Tape| lender.has_at(parts.shared, bytes);
        parts.own.len() == 0 && parts.lender.as_ref().is_some_and(has_them)
    }

    fn push(&self, bytes: &[u8]) {
        if self.would_share(bytes) {
            self.0.borrow_mut().shared += bytes.len() as u64;
        } else {
            self.0.borrow_mut().own.push(bytes);
        }
    }

    fn park(&self) {
        for tape in std::iter::successors(Some(self.clone()), Tape::lender) {
            tape.0.borrow_mut().own.park();
        }
    }
}

struct TapeReader {
    tape: Tape,
    position: u64,
}

impl Read for TapeReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut owner = self.tape.clone();
        let mut end = u64::MAX;
        while self.position < owner.0.borrow().shared
            && let Some(lender) = owner.lender()
        {
            end = end.min(owner.0.borrow().shared);
            owner = lender;
        }
        let parts = &mut *owner.0.borrow_mut();
        let own = parts.own.reader(self.position - parts.shared);
        let count = own.take(end - self.position).read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

/// A stretch of the text that went to one stream.
#[derive(Clone, Debug)]
pub struct Piece {
    pub stream: Stream,
    pub range: Range<u64>,
}

/// A switch is two numbers: its place in the text, and the bytes that standard output had by then.
const SWITCH_BYTES: u64 = 16;

/// A clone is another handle on the same text.
#[derive(Clone)]
pub struct Output {
    text: Tape,
    /// Where the text turns from one stream to the other. It starts with standard output.
    switches: Tape,
}

fn stream_after(switches: u64) -> Stream {
    if switches.is_multiple_of(2) {
        Stream::Output
    } else {
        Stream::Error
    }
}

impl Output {
    pub fn new(quota: &Rc<Quota>) -> Output {
        Output {
            text: Tape::new(None, 0, quota),
            switches: Tape::new(None, 0, quota),
        }
    }

    /// The output of a timeline that leaves this one after so many bytes.
    pub fn fork(&self, position: u64, quota: &Rc<Quota>) -> io::Result<Output> {
        let switches = self.switches_before(position)?;
        Ok(Output {
            text: Tape::new(Some(self.text.clone()), position, quota),
            switches: Tape::new(Some(self.switches.clone()), switches * SWITCH_BYTES, quota),
        })
    }

    pub fn len(&self) -> u64 {
        self.text.len()
    }

    fn switch_count(&self) -> u64 {
        self.switches.len() / SWITCH_BYTES
    }

    /// Whether printing these bytes next would take no room, since the lender has printed them too.
    pub fn would_share(&self, bytes: &[u8]) -> bool {
        self.text.would_share(bytes)
    }

    /// `output_before` is what standard output alone has had so far.
    pub fn push(&self, stream: Stream, bytes: &[u8], output_before: u64) {
        if stream != stream_after(self.switch_count()) {
            let switch = [self.len(), output_before].map(u64::to_le_bytes);
            self.switches.push(switch.as_flattened());
        }
        self.text.push(bytes);
    }

    /// Where the piece that has so many switches before it starts, and what standard output had by then.
    fn start_of_piece(&self, switches: u64) -> io::Result<[u64; 2]> {
        let mut switch = [[0; 8]; 2];
        if let Some(index) = switches.checked_sub(1) {
            let mut reader = self.switches.reader(index * SWITCH_BYTES);
            reader.read_exact(switch.as_flattened_mut())?;
        }
        Ok(switch.map(u64::from_le_bytes))
    }

    fn switches_before(&self, position: u64) -> io::Result<u64> {
        let mut low = 0;
        let mut high = self.switch_count();
        while low < high {
            let middle = low.midpoint(high);
            let [start, _] = self.start_of_piece(middle + 1)?;
            if start < position {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        Ok(low)
    }

    /// The pieces that a range of the text is made of, in order.
    pub fn pieces(&self, range: Range<u64>) -> impl Iterator<Item = io::Result<Piece>> {
        let mut position = range.start;
        let mut known_switches = None;
        let mut next = move || {
            let switches = match known_switches {
                Some(before) => before + 1,
                None => self.switches_before(position + 1)?,
            };
            known_switches = Some(switches);
            let stream = stream_after(switches);
            let mut end = range.end;
            if switches < self.switch_count() {
                end = end.min(self.start_of_piece(switches + 1)?[0]);
            }
            let range = std::mem::replace(&mut position, end)..end;
            Ok(Piece { stream, range })
        };
        let mut is_over = range.is_empty();
        std::iter::from_fn(move || {
            let piece = (!is_over).then(&mut next)?;
            is_over = !matches!(&piece, Ok(piece) if piece.range.end < range.end);
            Some(piece)
        })
    }

    /// The bytes that standard output alone had when the text was this long.
    pub fn output_before(&self, position: u64) -> io::Result<u64> {
        let switches = self.switches_before(position)?;
        let [start, before] = self.start_of_piece(switches)?;
        Ok(match stream_after(switches) {
            Stream::Output => before + position - start,
            Stream::Error => before,
        })
    }

    pub fn reader(&self, range: Range<u64>) -> impl Read + use<> {
        self.text.reader(range.start).take(range.end - range.start)
    }

    /// Reads all that one stream has had.
    pub fn stream_reader(&self, stream: Stream) -> impl Read {
        StreamReader {
            output: self,
            stream,
            pieces: self.pieces(0..self.len()),
            unread: 0..0,
        }
    }

    /// Moves what has grown long out of memory.
    pub fn settle(&self) -> io::Result<()> {
        self.text.0.borrow_mut().own.settle()?;
        self.switches.0.borrow_mut().own.settle()
    }

    pub fn park(&self) {
        self.text.park();
        self.switches.park();
    }
}

struct StreamReader<'a, Pieces> {
    output: &'a Output,
    stream: Stream,
    pieces: Pieces,
    /// Of the piece under way.
    unread: Range<u64>,
}

impl<Pieces: Iterator<Item = io::Result<Piece>>> Read for StreamReader<'_, Pieces> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty()
            && let Some(piece) = self.pieces.next().transpose()?
        {
            if piece.stream == self.stream {
                self.unread = piece.range;
            }
        }
        let count = self.output.reader(self.unread.clone()).read(buffer)?;
        self.unread.start += count as u64;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Model = Vec<(Stream, u8)>;

    fn output_in(model: &[(Stream, u8)]) -> u64 {
        let to_output = model.iter().filter(|(stream, _)| *stream == Stream::Output);
        to_output.count() as u64
    }

    #[test]
    fn forks_of_forks_give_back_each_byte_with_its_stream() {
        let quota = Rc::default();
        let mut random = fastrand::Rng::with_seed(3);
        let mut all = vec![(Output::new(&quota), Model::new())];
        for _ in 0..2000 {
            let index = random.usize(..all.len());
            let (output, model) = &mut all[index];
            let cut = random.usize(..=model.len());
            if random.u8(..30) == 0 {
                let forked = (
                    output.fork(cut as u64, &quota).unwrap(),
                    model[..cut].into(),
                );
                all.push(forked);
                continue;
            }
            let stream = random.choice([Stream::Output, Stream::Error]).unwrap();
            let bytes = vec![random.u8(..2); random.usize(1..3)];
            output.push(stream, &bytes, output_in(model));
            model.extend(bytes.iter().map(|&byte| (stream, byte)));

            let mut read = Model::new();
            for piece in output.pieces(cut as u64..output.len()) {
                let piece = piece.unwrap();
                let before = output_in(&model[..piece.range.start as usize]);
                assert_eq!(output.output_before(piece.range.start).unwrap(), before);
                let mut bytes = Vec::new();
                output.reader(piece.range).read_to_end(&mut bytes).unwrap();
                read.extend(bytes.into_iter().map(|byte| (piece.stream, byte)));
            }
            assert_eq!(read, model[cut..]);
        }
    }
}
