//! One timeline's requests to the world, and their answers.
//!
//! A timeline *follows* the one that it left, its *lender*, for as long as it makes exactly the same requests. It then
//! keeps nothing of its own, and a position means the same in both. From its first different request it has *diverged*.

use super::journal::{Cursor, Image, Journal};
use super::log::{self, Entry};
use super::{Quota, Spill};
use crate::debugger::world::messages::{data_received, data_sent};
use crate::language::{Answer, Call, Request};
use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{self, Read, Write};
use std::rc::Rc;

struct Parts {
    lender: Option<History>,
    /// The bytes at the start of the log that are the lender's.
    shared: u64,
    /// The rest of the log.
    log: Spill,
    journal: Journal,
    /// The journal has an entry for each of the log's up to this position.
    journalled: u64,
}

/// A clone is another handle on the same history.
#[derive(Clone)]
pub struct History(Rc<RefCell<Parts>>);

impl History {
    /// A history that starts with `log`, which is empty unless it comes from a recording.
    pub fn new(mut log: Spill, quota: &Rc<Quota>) -> History {
        log.charge_to(quota);
        History(Rc::new(RefCell::new(Parts {
            lender: None,
            shared: 0,
            log,
            journal: Journal::new(Spill::charged_to(quota)),
            journalled: 0,
        })))
    }

    /// The history of a timeline that leaves this one at a position, and has `log` from there on.
    pub fn fork(&self, position: u64, log: Spill, quota: &Rc<Quota>) -> History {
        let forked = History::new(log, quota);
        let mut parts = forked.0.borrow_mut();
        parts.lender = Some(self.clone());
        parts.shared = position;
        parts.journalled = position;
        drop(parts);
        forked
    }

    pub fn len(&self) -> u64 {
        let parts = self.0.borrow();
        parts.shared + parts.log.len()
    }

    /// The lender, and the position up to which the two are the same.
    pub fn lender(&self) -> Option<(History, u64)> {
        let parts = self.0.borrow();
        Some((parts.lender.clone()?, parts.shared))
    }

    /// The lender, its lender and so on, each with the position from which it goes another way than this history.
    pub fn lenders(&self) -> impl Iterator<Item = (History, u64)> + use<> {
        std::iter::successors(self.lender(), |(lender, shared)| {
            let (further, its_shared) = lender.lender()?;
            Some((further, its_shared.min(*shared)))
        })
    }

    pub fn is_following(&self) -> bool {
        let parts = self.0.borrow();
        parts.lender.is_some() && parts.log.len() == 0
    }

    pub fn is_same(&self, other: &History) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    /// The history that holds the bytes at a position.
    fn owner_of(&self, position: u64) -> History {
        let mut owner = self.clone();
        while let Some((lender, shared)) = owner.lender()
            && position < shared
        {
            owner = lender;
        }
        owner
    }

    pub fn entry_at(&self, position: u64) -> io::Result<Entry> {
        let owner = self.owner_of(position);
        let parts = &mut *owner.0.borrow_mut();
        let mut entry = Entry::read(&mut parts.log, position - parts.shared)?;
        entry.end += parts.shared;
        Ok(entry)
    }

    /// The lender's answer, if this history still follows it and the request is what it asked next.
    pub fn follow(&self, request: Request<'_>) -> io::Result<Option<Answer>> {
        if !self.is_following() {
            return Ok(None);
        }
        let Some((mut lender, position)) = self.lender() else {
            return Ok(None);
        };
        // A lender that only follows, and has not come this far, hands over to its own lender.
        while lender.len() <= position
            && lender.is_following()
            && let Some((further, _)) = lender.lender()
        {
            lender = further;
        }
        if lender.len() <= position {
            return Ok(None);
        }
        let entry = lender.entry_at(position)?;
        if !entry.answers(request) {
            return Ok(None);
        }
        let parts = &mut *self.0.borrow_mut();
        parts.lender = Some(lender);
        parts.shared = entry.end;
        parts.journalled = entry.end;
        Ok(Some(entry.answer))
    }

    pub fn append(&self, request: Request<'_>, answer: &Answer) {
        log::append(&mut self.0.borrow_mut().log, request, answer);
    }

    /// The bytes of this history's journal, with its lenders'.
    pub fn journal_bytes(&self) -> u64 {
        let all = self
            .lenders()
            .map(|(lender, _)| lender)
            .chain([self.clone()]);
        all.map(|history| history.0.borrow().journal.bytes.len())
            .sum()
    }

    pub fn journalled(&self) -> u64 {
        self.0.borrow().journalled
    }

    /// Adds to the journal the request whose entry in the log ends at `end`.
    pub fn journal(&self, request: Request<'_>, time: Option<i64>, end: u64) {
        let parts = &mut *self.0.borrow_mut();
        parts.journal.append(request, time);
        parts.journalled = end;
    }

    pub fn keep_image(&self, image: &Image, contents: impl Read) -> io::Result<()> {
        self.0.borrow_mut().journal.append_image(image, contents)
    }

    /// Writes out the contents of an image that this history's journal holds.
    pub fn copy_image(&self, image: &Image, target: &mut impl Write) -> io::Result<()> {
        let journal = &mut self.0.borrow_mut().journal.bytes;
        io::copy(&mut journal.reader(image.offset).take(image.length), target).map(drop)
    }

    /// Writes out the log from a position on.
    pub fn copy_log(&self, mut position: u64, target: &mut impl Write) -> io::Result<()> {
        let mut owners: Vec<_> = self.lenders().collect();
        owners.reverse();
        owners.push((self.clone(), self.len()));
        for (owner, end) in owners {
            if position < end {
                let parts = &mut *owner.0.borrow_mut();
                let reader = parts.log.reader(position - parts.shared);
                position += io::copy(&mut reader.take(end - position), target)?;
            }
        }
        Ok(())
    }

    /// Moves what has grown long out of memory.
    pub fn settle(&self) -> io::Result<()> {
        let parts = &mut *self.0.borrow_mut();
        parts.log.settle()?;
        parts.journal.bytes.settle()
    }

    /// Gives back its buffers, and those that it has made its lenders fill.
    pub fn park(&self) {
        let lenders = self.lenders().map(|(lender, _)| lender);
        for history in lenders.chain([self.clone()]) {
            let parts = &mut *history.0.borrow_mut();
            parts.log.park();
            parts.journal.bytes.park();
        }
    }

    pub fn records(&self) -> Records {
        Records {
            history: self.clone(),
            position: 0,
            owner: self.owner_of(0),
            cursor: Cursor::default(),
        }
    }
}

/// A request that has been made, with its answer.
pub struct Record {
    /// Where its entry in the log starts.
    pub position: u64,
    pub call: Call,
    pub channel: i64,
    pub number: i64,
    pub text: Vec<u8>,
    pub answer: Answer,
    /// When it was made, in microseconds, if it named a real file or started a real process.
    pub time: Option<i64>,
    /// The files that it was the first to change, as they were before.
    pub images: Vec<Image>,
    /// The history whose journal has the contents of those images.
    pub owner: History,
}

impl Record {
    pub fn request(&self) -> Request<'_> {
        Request::new(self.call, self.channel, self.number, &self.text)
    }

    /// What the request has written to its channel or sent from it.
    pub fn sent(&self) -> Option<&[u8]> {
        match (self.call, &self.answer) {
            (Call::Write, Answer::Number(_)) => Some(&self.text),
            (Call::WriteSome, &Answer::Number(count)) => self.text.get(..count as usize),
            (Call::SendTo, &Answer::Number(count)) => data_sent(&self.text).get(..count as usize),
            _ => None,
        }
    }

    /// What the request has read from its channel or received on it.
    pub fn received(&self) -> Option<Cow<'_, [u8]>> {
        match (self.call, &self.answer) {
            (Call::Read, Answer::Text(text)) => Some(text.into()),
            (Call::ReadLine, Answer::Text(line)) => Some([line, &b"\n"[..]].concat().into()),
            (Call::Receive, Answer::Text(message)) => Some(data_received(message).into()),
            _ => None,
        }
    }

    /// The bytes that a read has taken from its channel. A last line may have had no newline, which this counts.
    pub fn bytes_read(&self) -> Option<u64> {
        match (self.call, &self.answer) {
            (Call::Read, Answer::Text(text)) => Some(text.len() as u64),
            (Call::ReadLine, Answer::Text(text)) => Some(text.len() as u64 + 1),
            (Call::ReadLine, Answer::Nothing) => Some(0),
            _ => None,
        }
    }
}

/// Reads a history from its start. At its end it gives `None`, and can go on if the history grows.
#[derive(Clone)]
pub struct Records {
    history: History,
    position: u64,
    owner: History,
    /// In the owner's journal.
    cursor: Cursor,
}

impl Records {
    /// Where the next record's entry in the log starts.
    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn read_next(&mut self) -> io::Result<Option<Record>> {
        let owner = self.history.owner_of(self.position);
        if self.position >= owner.journalled() {
            return Ok(None);
        }
        if !owner.is_same(&self.owner) {
            self.owner = owner.clone();
            self.cursor = Cursor::default();
        }
        let entry = owner.entry_at(self.position)?;
        let mut cursor = self.cursor;
        let details = owner.0.borrow_mut().journal.read(&mut cursor)?;
        let record = Record {
            position: self.position,
            call: entry.call().ok_or(io::ErrorKind::InvalidData)?,
            channel: cursor.channel,
            number: cursor.number,
            text: details.text,
            answer: entry.answer,
            time: details.time,
            images: details.images,
            owner,
        };
        self.position = entry.end;
        self.cursor = cursor;
        Ok(Some(record))
    }
}
