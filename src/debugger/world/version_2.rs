//! A recording of version 2 holds no log for a timeline that never touched the world. Such a timeline took each answer
//! from its parent's log, whatever it had written. Its moments are found only on that same run, so its log is made
//! again by that rule.

use super::kept::History;
use crate::language::{Answer, Call, Request};
use std::io;

/// The requests that only put something out, which the rule passed over.
const OUTPUT: [Call; 5] = [
    Call::Write,
    Call::Flush,
    Call::Close,
    Call::CloseOutput,
    Call::Warn,
];

/// The logs that have yet to be borrowed from, nearest last, each with the position that has been reached in it.
#[derive(Clone, Default)]
pub struct Version2Borrowing(Vec<(History, u64)>);

impl Version2Borrowing {
    /// The borrowing of a timeline which leaves `parent` at a position, given what the parent has left unborrowed.
    pub fn after(mut self, parent: History, position: u64) -> Version2Borrowing {
        self.0.push((parent, position));
        self
    }

    pub fn take(&mut self, request: Request<'_>) -> io::Result<Option<Answer>> {
        if OUTPUT.contains(&request.call) {
            return Ok(Some(Answer::Number(0)));
        }
        while let Some((history, position)) = self.0.last_mut() {
            if *position >= history.len() {
                self.0.pop();
                continue;
            }
            let entry = history.entry_at(*position)?;
            if entry.answers(request) {
                *position = entry.end;
                return Ok(Some(entry.answer));
            }
            if !entry.call().is_some_and(|call| OUTPUT.contains(&call)) {
                break;
            }
            *position = entry.end;
        }
        Ok(None)
    }
}
