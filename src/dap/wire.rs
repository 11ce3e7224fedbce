//! The protocol's framing: a thread that reads the client's requests, and the one writer of all that goes back.

use crate::debugger::{Console, Notice, Stream};
use dapts::{IEvent, OutputEvent, OutputEventCategory, Request, event};
use serde::Serialize;
use serde_json::{Value, json};
use std::cell::RefCell;
use std::io::{self, BufRead, Read, Write};
use std::rc::Rc;
use thiserror::Error;

/// No request that an editor makes comes near this.
const LARGEST_MESSAGE: u64 = 4 << 20;
/// Parsing makes about 1 KiB of each object, however short its text, and a breakpoint takes more in its answer.
const MOST_OBJECTS: usize = 2_000;
const MOST_VALUES: usize = 50_000;
/// A header is looked for in pieces of this size, so that text without newlines costs no memory.
const LINE_PIECE: u64 = 4096;
const LENGTH_FIELD: &[u8] = b"content-length:";
/// The program's output is passed on once there is this much.
const OUTPUT_BUFFER: usize = 32 << 10;

#[derive(Debug, Error, PartialEq, Eq)]
pub enum Malformed {
    #[error("a message has no Content-Length that is a number")]
    NoLength,
    #[error("a message of {0} bytes is refused, since the most is {LARGEST_MESSAGE}")]
    TooLarge(u64),
    #[error(
        "a message is refused, since the most is {MOST_OBJECTS} objects and {MOST_VALUES} values"
    )]
    TooIntricate { seq: i64, command: String },
    #[error("a message is not JSON: {0}")]
    NotJson(String),
    #[error("a message is not a request, with a `type`, a `seq` and a `command`")]
    NotRequest { seq: i64, command: String },
}

pub enum Incoming {
    Request(Request),
    Malformed(Malformed),
    /// The client has gone.
    End,
}

pub struct Reader<R> {
    input: R,
    /// What comes next is the rest of a message that was refused, and is passed over up to the next header.
    is_lost: bool,
}

impl<R: BufRead> Reader<R> {
    pub fn new(input: R) -> Reader<R> {
        Reader {
            input,
            is_lost: false,
        }
    }

    /// The end of the next line, in lower case.
    fn line(&mut self) -> io::Result<Vec<u8>> {
        let mut line = Vec::new();
        while !line.ends_with(b"\n") {
            line.drain(..line.len().saturating_sub(LINE_PIECE as usize));
            if self
                .input
                .by_ref()
                .take(LINE_PIECE)
                .read_until(b'\n', &mut line)?
                == 0
            {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(line.trim_ascii().to_ascii_lowercase())
    }

    fn length(&mut self) -> io::Result<Result<u64, Malformed>> {
        let mut length = None;
        let mut has_text = false;
        loop {
            let line = self.line()?;
            if let Some(at) = memchr::memmem::rfind(&line, LENGTH_FIELD) {
                let digits = str::from_utf8(line[at + LENGTH_FIELD.len()..].trim_ascii());
                length = digits.ok().and_then(|digits| digits.parse().ok());
                self.is_lost = false;
            }
            if line.is_empty() && has_text && !self.is_lost {
                return Ok(match length {
                    Some(length @ ..=LARGEST_MESSAGE) => Ok(length),
                    Some(length) => Err(Malformed::TooLarge(length)),
                    None => Err(Malformed::NoLength),
                });
            }
            has_text |= !line.is_empty();
        }
    }

    fn message(&mut self) -> io::Result<Result<Request, Malformed>> {
        let length = match self.length()? {
            Ok(length) => length,
            Err(malformed) => {
                self.is_lost = true;
                return Ok(Err(malformed));
            }
        };
        let mut body = vec![0; length as usize];
        self.input.read_exact(&mut body)?;
        Ok(request(&body))
    }

    pub fn next(&mut self) -> Incoming {
        match self.message() {
            Ok(Ok(request)) => Incoming::Request(request),
            Ok(Err(malformed)) => Incoming::Malformed(malformed),
            Err(_) => Incoming::End,
        }
    }
}

/// Whether some JSON has too many parts to be parsed within the budget.
fn is_too_intricate(body: &[u8]) -> bool {
    let (mut objects, mut values) = (0, 0);
    let (mut is_in_string, mut is_escaped) = (false, false);
    for &byte in body {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = is_in_string,
            b'"' => is_in_string = !is_in_string,
            b'{' if !is_in_string => objects += 1,
            b',' | b'[' if !is_in_string => values += 1,
            _ => {}
        }
    }
    objects > MOST_OBJECTS || values > MOST_VALUES
}

/// What a refusal needs of a request, so that the client can match the two. The rest is passed over unparsed.
#[derive(Default, serde::Deserialize)]
#[serde(default)]
struct Heading {
    seq: i64,
    command: String,
}

fn request(body: &[u8]) -> Result<Request, Malformed> {
    if is_too_intricate(body) {
        let Heading { seq, command } = serde_json::from_slice(body).unwrap_or_default();
        return Err(Malformed::TooIntricate { seq, command });
    }
    let message: Value =
        serde_json::from_slice(body).map_err(|error| Malformed::NotJson(error.to_string()))?;
    let refusal = Malformed::NotRequest {
        seq: message["seq"].as_i64().unwrap_or(0),
        command: message["command"].as_str().unwrap_or_default().to_owned(),
    };
    if message["type"] != "request" {
        return Err(refusal);
    }
    serde_json::from_value(message).map_err(|_| refusal)
}

/// Why a request has no result.
#[derive(Debug, Error)]
pub enum Refusal {
    /// The protocol fixes the text of this and the next.
    #[error("cancelled")]
    Cancelled,
    #[error("notStopped")]
    NotStopped,
    #[error("{0}")]
    Because(String),
    /// One that the editor is to put before the user.
    #[error("{0}")]
    Shown(String),
}

pub fn because(cause: impl Into<String>) -> Refusal {
    Refusal::Because(cause.into())
}

struct Writer {
    output: Box<dyn Write>,
    seq: i64,
    /// What the program has printed and the client has not had.
    unsent: (Stream, Vec<u8>),
}

#[derive(Clone)]
pub struct Outbox(Rc<RefCell<Writer>>);

impl Outbox {
    pub fn new(output: impl Write + 'static) -> Outbox {
        Outbox(Rc::new(RefCell::new(Writer {
            output: Box::new(output),
            seq: 0,
            unsent: (Stream::Output, Vec::new()),
        })))
    }

    fn put(&self, mut message: Value) {
        let writer = &mut *self.0.borrow_mut();
        writer.seq += 1;
        message["seq"] = writer.seq.into();
        if let Some(fields) = message.as_object_mut() {
            fields.retain(|_, value| !value.is_null());
        }
        let body = message.to_string();
        let frame = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        if writer.output.write_all(frame.as_bytes()).is_err() {
            crate::terminal::server::leave(crate::debugger::clean_up);
        }
    }

    /// Passes on the program's output, but for a character whose last bytes are yet to come.
    pub fn flush(&self) {
        let (stream, text) = {
            let (stream, bytes) = &mut self.0.borrow_mut().unsent;
            let rest = bytes.split_off(crate::source::whole_characters(bytes));
            (*stream, std::mem::replace(bytes, rest))
        };
        if text.is_empty() {
            return;
        }
        let category = match stream {
            Stream::Output => OutputEventCategory::Stdout,
            Stream::Error => OutputEventCategory::Stderr,
        };
        let body = OutputEvent {
            category: Some(category),
            output: crate::source::to_text(&text).into_owned(),
            ..OutputEvent::default()
        };
        self.put(json!({"type": "event", "event": event::Output::EVENT, "body": body}));
    }

    pub fn event<E: IEvent>(&self, body: E::Body) {
        self.flush();
        self.put(json!({"type": "event", "event": E::EVENT, "body": body}));
    }

    /// A line from cekr itself in the debug console.
    pub fn say(&self, category: OutputEventCategory, line: &str) {
        self.event::<event::Output>(OutputEvent {
            category: Some(category),
            output: format!("{line}\n"),
            ..OutputEvent::default()
        });
    }

    pub fn respond(&self, request: &Request, result: Result<impl Serialize, Refusal>) {
        self.flush();
        let mut response = json!({
            "type": "response",
            "request_seq": request.seq,
            "command": request.command,
            "success": result.is_ok(),
        });
        match result {
            Ok(body) => response["body"] = json!(body),
            Err(refusal) => {
                response["message"] = refusal.to_string().into();
                // Helix shows the start of the body, and not the message. Braces in the format would be taken for variables.
                let text = refusal.to_string();
                let format = if text.contains('{') {
                    "{_cause}"
                } else {
                    &text
                };
                let is_shown = matches!(refusal, Refusal::Shown(_));
                response["body"] = json!({"error": {"id": 1, "format": format, "variables": {"_cause": text}, "showUser": is_shown}});
            }
        }
        self.put(response);
    }

    pub fn refuse(&self, request: &Request, refusal: Refusal) {
        self.respond(request, Err::<(), _>(refusal));
    }

    pub fn complain(&self, malformed: &Malformed) {
        let request = match malformed {
            Malformed::NotRequest { seq, command } | Malformed::TooIntricate { seq, command } => {
                Request::new(*seq, command.clone(), ())
            }
            _ => Request::new(0, String::new(), ()),
        };
        self.refuse(&request, because(malformed.to_string()));
    }
}

impl Console for Outbox {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        if self.0.borrow().unsent.0 != stream {
            self.flush();
        }
        for piece in bytes.chunks(OUTPUT_BUFFER) {
            let length = {
                let unsent = &mut self.0.borrow_mut().unsent;
                unsent.0 = stream;
                unsent.1.extend(piece);
                unsent.1.len()
            };
            if length >= OUTPUT_BUFFER {
                self.flush();
            }
        }
    }

    fn warn_at_once(&mut self, text: &str) -> bool {
        self.notify(Notice::Warning, text);
        true
    }

    fn notify(&mut self, notice: Notice, text: &str) {
        let label = if notice == Notice::Warning {
            "warning"
        } else {
            "cekr"
        };
        self.say(OutputEventCategory::Console, &format!("{label}: {text}"));
    }
}

#[cfg(test)]
mod tests {
    use super::{Incoming, Reader};

    #[test]
    fn the_reader_finds_its_place_again_after_each_bad_message() {
        let frame = |body: &str| format!("Content-Length: {}\r\n\r\n{body}", body.len());
        let good = frame(r#"{"seq": 1, "type": "request", "command": "threads"}"#);
        let long = "x".repeat(5 << 20);
        let bad = [
            "Content-Length: 99999999999999\r\n\r\n".to_owned(),
            frame(&long),
            "Content-Length: many\r\n\r\n{}".to_owned(),
            "Accept: all\r\n\r\n{}".to_owned(),
            frame("{nonsense"),
            frame(r#"{"seq": 2, "type": "event"}"#),
            frame(&"[".repeat(100_000)),
        ];
        let stream = bad
            .iter()
            .flat_map(|bad| [bad, &good])
            .cloned()
            .collect::<String>();
        let mut reader = Reader::new(stream.as_bytes());
        for _ in &bad {
            assert!(matches!(reader.next(), Incoming::Malformed(_)));
            assert!(
                matches!(reader.next(), Incoming::Request(request) if request.command == "threads")
            );
        }
        assert!(matches!(reader.next(), Incoming::End));
    }
}
