//! The primitives that reach the outside world: printing, and requests to the system.

use super::read::{Expected, Trap, byte};
use super::registers::Interpreter;
use crate::engine::Word;
use crate::language::{Answer, Call, Operand, Request, Stream};
use crate::ocaml::value::{Constant, END_OF_FILE, INVALID_ARGUMENT, SYS_ERROR, UNIT};
use std::borrow::Cow;
use std::cmp::Ordering;

/// The name of a read that takes no more from the file than it gives. The log has it as any other read.
const UNBUFFERED_READ: &[u8] = b"read_unbuffered";
/// Before the name of a request, this has it fail where it would otherwise wait.
const WITHOUT_WAITING: &[u8] = b"try_";

impl Interpreter<'_, '_, '_> {
    /// Prints bytes, and gives the count that the state is then to have.
    fn show(&self, stream: Stream, bytes: &[u8]) -> Result<u64, Trap> {
        let mut host = self.cold.host.borrow_mut();
        if self.heap.now().is_in_branch() {
            host.print_aside(self.state.printed, bytes);
        } else {
            host.print(stream, self.state.printed, bytes)
                .ok_or(Trap::Blocked)?;
        }
        Ok(self.state.printed + bytes.len() as u64)
    }

    pub fn print(&mut self, text: Word) -> Result<Word, Trap> {
        let single = byte(text).ok().map(|byte| [byte]);
        let bytes = single.as_ref().map_or_else(
            || self.reader().string(text),
            |single| Ok(single[..].into()),
        )?;
        let bytes = &*bytes;
        if self.state.is_redirected[Stream::Output as usize] {
            let answer = self.ask(Request::new(Call::Write, 1, 0, bytes))?;
            return self.take_answer(answer).map(|_| UNIT);
        }
        self.state.printed = self.show(Stream::Output, bytes)?;
        Ok(UNIT)
    }

    /// The stream that a channel leads to at this moment, unless it leads to a file.
    fn stream_of(&self, channel: i64) -> Option<Stream> {
        let stream = Stream::of_channel(channel)?;
        let is_redirected = channel > 0 && self.state.is_redirected[stream as usize];
        (!is_redirected).then_some(stream)
    }

    /// Asks the host. The call's row in the table says what each operand must be.
    pub fn system(&mut self, name: Word, first: Word, second: Word) -> Result<Word, Trap> {
        let reader = self.reader();
        let call_name = &*reader.string(name)?;
        let may_wait = !call_name.starts_with(WITHOUT_WAITING);
        let call_name = call_name.strip_prefix(WITHOUT_WAITING).unwrap_or(call_name);
        let reads_ahead = call_name != UNBUFFERED_READ;
        let call = if reads_ahead {
            Call::named(call_name)
        } else {
            Some(Call::Read)
        };
        let call = call.ok_or_else(|| Expected::String.found(name))?;
        let are_texts = call.row().operands.map(Operand::is_text);
        let text = match are_texts {
            [false, false] => Cow::Borrowed(&[][..]),
            [true, false] => reader.string(first)?,
            [false, true] => reader.string(second)?,
            [true, true] => [reader.string(first)?, reader.string(second)?]
                .join(&0)
                .into(),
        };
        let integer = |word: Word| word.as_int().ok_or_else(|| Expected::Integer.found(word));
        let channel = if are_texts[0] { -1 } else { integer(first)? };
        let number = if are_texts[1] { 0 } else { integer(second)? };
        let request = Request {
            room: self.heap.largest_cell(),
            reads_ahead,
            may_wait,
            ..Request::new(call, channel, number, &text)
        };
        let mut printed = self.state.printed;
        if call == Call::Write
            && let Some(stream) = self.stream_of(channel)
        {
            printed = self.show(stream, &text)?;
            if !self.program.legacy.logs_error_output {
                self.state.printed = printed;
                return Ok(Word::int(0));
            }
        }
        let answer = self.ask(request)?;
        let answer = self.take_answer(answer)?;
        self.state.printed = printed;
        self.note_redirection(call, channel, number);
        Ok(answer)
    }

    /// Has the helper compare two values that C has made. `project/helper/main.ml` describes the messages.
    #[cold]
    pub fn compare_in_c(&mut self, [left, right]: [i64; 2]) -> Result<Ordering, Trap> {
        if self.cold.is_guarding {
            return Err(Trap::Blocked);
        }
        let message = format!("compare\0o0 h{left} h{right} ");
        let (answer, position) = self.ask(Request::new(Call::CallC, -1, 0, message.as_bytes()))?;
        self.state.log_position = position;
        match answer {
            Answer::Text(reply) if reply.ends_with(b"vi-1 ") => Ok(Ordering::Less),
            Answer::Text(reply) if reply.ends_with(b"vi0 ") => Ok(Ordering::Equal),
            Answer::Text(reply) if reply.ends_with(b"vi1 ") => Ok(Ordering::Greater),
            _ => Err(Trap::Fail(INVALID_ARGUMENT, &"compare: abstract value")),
        }
    }

    fn note_redirection(&mut self, call: Call, channel: i64, number: i64) {
        let (stream, is_redirected) = match (call, channel, number) {
            // Printing is then a request, which the system refuses.
            (Call::CloseOutput, ..) => (Stream::Output, true),
            (Call::Close, 2, _) => (Stream::Error, false),
            (Call::Duplicate, _, 1) => (Stream::Output, self.stream_of(channel).is_none()),
            (Call::Duplicate, _, 2) => (Stream::Error, self.stream_of(channel).is_none()),
            _ => return,
        };
        self.state.is_redirected[stream as usize] = is_redirected;
    }

    /// Gives the answer, and the position in the log after it.
    fn ask(&self, request: Request<'_>) -> Result<(Answer, u64), Trap> {
        let mut position = self.state.log_position;
        let answer = if self.heap.now().is_in_branch() {
            let pretended = self.cold.host.borrow().pretend(request);
            pretended.ok_or_else(|| Expected::Present.found(UNIT))?
        } else {
            let answer = self.cold.host.borrow_mut().ask(&mut position, request);
            answer.ok_or(Trap::Blocked)?
        };
        Ok((answer, position))
    }

    fn take_answer(&mut self, (answer, position): (Answer, u64)) -> Result<Word, Trap> {
        let result = match answer {
            Answer::Number(number) => Ok(Word::int(number)),
            Answer::Text(text) => Ok(self.string(&text)?),
            Answer::TooLarge(bytes) => return Err(Trap::TooLarge(bytes)),
            Answer::Nothing => Err(Trap::Raise(Constant::Constructor(END_OF_FILE).word())),
            Answer::Error(error) => {
                self.state.last_error = error.code;
                Err(Trap::Raise(self.exception_with(SYS_ERROR, &error.message)))
            }
        };
        self.state.log_position = position;
        result
    }
}
