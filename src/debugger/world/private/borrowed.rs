//! The inputs that a timeline still takes from its lenders after it has diverged: seeds, the clock and standard input.
//! The timeline's fifth reading of the clock is its lenders' fifth, so two runs differ only where the change makes them.

use super::Pace;
use crate::debugger::world::kept::{History, Record, Records};
use crate::debugger::world::polling::time_taken;
use crate::debugger::world::wait::Wait;
use crate::language::{Answer, Call, Concern, Request, Source};
use rustc_hash::FxHashMap;

/// Of a recording's questions about its environment, this many are remembered.
const MOST_FACTS: usize = 1000;

/// One kind of input, which is counted in readings or in bytes.
struct Sequence {
    /// How much the timeline has had.
    taken: u64,
    /// Each lender's history, nearest first, with how much of this input it has had up to there.
    sources: Vec<(Records, u64)>,
}

impl Sequence {
    fn new(history: &History) -> Sequence {
        let sources = history.lenders().map(|(lender, _)| (lender.records(), 0));
        Sequence {
            taken: 0,
            sources: sources.collect(),
        }
    }

    /// The first record that goes beyond what the timeline has had, with how much came before it. `amount` tells how
    /// much of this input a record has, where zero stands for its end.
    fn next(
        &mut self,
        amount: impl Fn(&Record) -> Option<u64>,
        pace: &mut Pace,
    ) -> Result<Option<(Record, u64)>, Wait> {
        for (records, passed) in &mut self.sources {
            loop {
                pace.give_turn()?;
                let Some(record) = records.read_next()? else {
                    break;
                };
                pace.count(&record);
                let Some(amount) = amount(&record) else {
                    continue;
                };
                let before = *passed;
                *passed += amount;
                if *passed > self.taken || (amount == 0 && before == self.taken) {
                    return Ok(Some((record, before)));
                }
            }
        }
        Ok(None)
    }

    fn next_of(&mut self, call: Call, pace: &mut Pace) -> Result<Option<Record>, Wait> {
        let found = self.next(|record| (record.call == call).then_some(1), pace)?;
        Ok(found.map(|(record, _)| record))
    }
}

/// A clock whose readings come from several runs, and still never go back or skip a sleep.
#[derive(Default)]
struct Clock {
    earliest: i64,
    skew: i64,
}

impl Clock {
    fn adjust(&mut self, reading: i64) -> i64 {
        self.skew = self.skew.max(self.earliest.saturating_sub(reading));
        reading.saturating_add(self.skew)
    }
}

pub struct Borrowed {
    /// One for each call whose answers are borrowed in turn.
    turns: FxHashMap<Call, Sequence>,
    wall: Clock,
    processor: Clock,
    input: Sequence,
    /// The part of the lenders' histories that has yet to be read for `facts`.
    unread: Vec<Records>,
    facts: FxHashMap<(Call, i64, Vec<u8>), Answer>,
}

fn is_fact(call: Call) -> bool {
    call.row().concern == Concern::Harmless(Source::Recording)
}

impl Borrowed {
    pub fn new(history: &History) -> Borrowed {
        let lenders = history.lenders().map(|(lender, _)| lender.records());
        let is_in_turn = |call: &&Call| call.row().concern == Concern::Harmless(Source::SameTurn);
        let in_turn = <Call as strum::VariantArray>::VARIANTS
            .iter()
            .filter(is_in_turn);
        Borrowed {
            turns: in_turn
                .map(|&call| (call, Sequence::new(history)))
                .collect(),
            wall: Clock::default(),
            processor: Clock::default(),
            input: Sequence::new(history),
            unread: lenders.collect(),
            facts: FxHashMap::default(),
        }
    }

    /// Counts a harmless request that the timeline has had an answer to.
    pub fn note(&mut self, request: Request<'_>, answer: &Answer) {
        if let Some(sequence) = self.turns.get_mut(&request.call) {
            sequence.taken += 1;
        }
        match (request.call, answer) {
            (Call::Sleep, _) => {
                self.wall.earliest = self.wall.earliest.saturating_add(request.number.max(0));
            }
            (Call::Poll, Answer::Text(text)) => {
                self.wall.earliest = self.wall.earliest.saturating_add(time_taken(text));
            }
            (Call::WallTime, &Answer::Number(time)) => self.wall.earliest = time,
            (Call::ProcessorTime, &Answer::Number(time)) => self.processor.earliest = time,
            _ => {}
        }
    }

    /// A lender's answer to a request for a seed or the time, or to a sleep that it has slept already.
    pub fn answer(
        &mut self,
        request: Request<'_>,
        pace: &mut Pace,
    ) -> Result<Option<Answer>, Wait> {
        let Some(sequence) = self.turns.get_mut(&request.call) else {
            return Ok(None);
        };
        let record = sequence.next_of(request.call, pace)?;
        let same = record.filter(|record| record.number == request.number);
        Ok(same.map(|record| record.answer))
    }

    /// Makes a reading of a clock agree with those before it.
    pub fn adjust(&mut self, call: Call, answer: Answer) -> Answer {
        match (call, answer) {
            (Call::WallTime, Answer::Number(time)) => Answer::Number(self.wall.adjust(time)),
            (Call::ProcessorTime, Answer::Number(time)) => {
                Answer::Number(self.processor.adjust(time))
            }
            (_, answer) => answer,
        }
    }

    /// What a recording was told of its environment, which may be another machine's.
    pub fn fact(&mut self, request: Request<'_>, pace: &mut Pace) -> Result<Option<Answer>, Wait> {
        if !is_fact(request.call) {
            return Ok(None);
        }
        while let Some(records) = self.unread.last_mut() {
            pace.give_turn()?;
            let Some(record) = records.read_next()? else {
                self.unread.pop();
                continue;
            };
            pace.count(&record);
            if is_fact(record.call) && self.facts.len() < MOST_FACTS {
                let key = (record.call, record.channel, record.text);
                self.facts.entry(key).or_insert(record.answer);
            }
        }
        let key = (request.call, request.channel, request.text.to_vec());
        Ok(self.facts.get(&key).cloned())
    }

    /// The bytes of standard input that the timeline has been given.
    pub fn input_offset(&mut self) -> &mut u64 {
        &mut self.input.taken
    }

    /// The next bytes of standard input that a lender has read. They are empty at its end.
    pub fn next_input(&mut self, pace: &mut Pace) -> Result<Option<Vec<u8>>, Wait> {
        let amount = |record: &Record| record.bytes_read().filter(|_| record.channel == 0);
        let Some((record, before)) = self.input.next(amount, pace)? else {
            return Ok(None);
        };
        let Answer::Text(mut bytes) = record.answer else {
            return Ok(Some(Vec::new()));
        };
        if record.call == Call::ReadLine {
            bytes.push(b'\n');
        }
        bytes.drain(..self.input.taken.saturating_sub(before) as usize);
        Ok(Some(bytes))
    }
}
