//! How a trial has ended, in a form that tells whether another has ended in the same way.

use crate::debugger::interface::Result;
use crate::debugger::questions::inquiries::{ask, only, users_step};
use crate::debugger::questions::output::cannot_read;
use crate::debugger::questions::tests::{self, KnownTests};
use crate::debugger::travel::Run;
use crate::debugger::values::{frames, printer};
use crate::debugger::world::{Output, Stream};
use crate::engine::Word;
use crate::language::{Debuggable, Outcome, Question};
use crate::source::{Sources, Span, clipped, to_text};
use std::io::{self, Read};

const SHOWN_COLUMNS: usize = 200;

#[derive(Clone, Debug)]
pub struct Failure {
    /// For a person to read.
    pub text: String,
    /// Two runs have the same signature if they fail in the same way at the same place, whatever their data.
    pub signature: String,
    /// The trial was given up at its limit.
    pub is_endless: bool,
}

/// What a trial has printed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Printed {
    /// The first part of standard output, and of standard error.
    starts: [Vec<u8>; 2],
    digest: blake2b_simd::Hash,
}

impl Printed {
    const MOST_KEPT: u64 = 1 << 18;

    pub fn of(output: &Output) -> Result<Printed> {
        let mut starts = [Vec::new(), Vec::new()];
        let mut rest = blake2b_simd::State::new();
        for (stream, start) in [Stream::Output, Stream::Error].into_iter().zip(&mut starts) {
            let mut reader = output.stream_reader(stream);
            reader
                .by_ref()
                .take(Self::MOST_KEPT)
                .read_to_end(start)
                .map_err(cannot_read)?;
            io::copy(&mut reader, &mut rest).map_err(cannot_read)?;
        }
        Ok(Printed {
            starts,
            digest: rest.finalize(),
        })
    }

    /// Says where this first differs from what the first run has printed.
    pub fn contrast(&self, first: &Printed) -> String {
        let shown = |line: Option<&str>| match line {
            Some(line) => format!("`{}`", clipped(line, SHOWN_COLUMNS)),
            None => "nothing".to_owned(),
        };
        for (index, stream) in ["the output", "standard error"].into_iter().enumerate() {
            let [own, other] = [self, first].map(|it| to_text(&it.starts[index]));
            let [mut own, mut other] = [&own, &other].map(|text| text.split_terminator('\n'));
            for number in 1.. {
                match (own.next(), other.next()) {
                    (None, None) => break,
                    (own, other) if own != other => {
                        let (own, other) = (shown(own), shown(other));
                        return format!(
                            "line {number} of {stream} is {own}, where the first run has {other}"
                        );
                    }
                    _ => {}
                }
            }
        }
        "the output differs from that of the first run".to_owned()
    }

    fn errors(&self) -> std::borrow::Cow<'_, str> {
        to_text(&self.starts[1])
    }
}

/// The words at the start of a message that the program has as the start of a string. The rest may quote its input.
fn written_part<'m>(message: &'m str, sources: &Sources) -> &'m str {
    const MOST_WORDS: usize = 8;
    let is_written = |start: &&str| {
        let needle = format!("\"{start}");
        sources.files().any(|(_, file)| {
            let mut found = memchr::memmem::find_iter(&file.bytes, &needle);
            found.any(|at| {
                !file
                    .bytes
                    .get(at + needle.len())
                    .is_some_and(u8::is_ascii_alphanumeric)
            })
        })
    };
    let is_word_end = |&end: &usize| {
        message[..end].ends_with(char::is_alphanumeric)
            && !message[end..].starts_with(char::is_alphanumeric)
    };
    let ends = message
        .char_indices()
        .map(|(at, letter)| at + letter.len_utf8())
        .filter(is_word_end);
    let starts = ends.take(MOST_WORDS).map(|end| &message[..end]);
    starts.take_while(is_written).last().unwrap_or_default()
}

fn failure_at(text: String, kind: &str, span: Option<Span>, sources: &Sources) -> Failure {
    let text = clipped(&text, 2 * SHOWN_COLUMNS).into_owned();
    let Some(span) = span else {
        return Failure {
            text,
            signature: kind.to_owned(),
            is_endless: false,
        };
    };
    let file = &sources.file(span.file).name;
    Failure {
        text: format!(
            "{text}, at {}:{}",
            sources.short_name(file),
            sources.line(span)
        ),
        signature: format!("{kind} {file} {:?}", span.range()),
        is_endless: false,
    }
}

/// The run has ended with an exception, a deadlock or a value of the wrong shape.
fn crash<L: Debuggable>(
    run: &mut Run<'_, L>,
    message: String,
    value: Option<Word>,
) -> Result<Failure> {
    let state = run.state().clone();
    let shown = value
        .map(|word| printer::failure_value(run, &state, word))
        .transpose()?;
    let text = shown
        .iter()
        .fold(message.clone(), |text, value| format!("{text} {value}"));
    let Some(exception) = run.machine().raised(&state) else {
        let kind = message.split(':').next().unwrap_or_default();
        // A deadlock is noticed in whichever thread is the last to wait.
        let span = frames::numbered(run, 0)?
            .frame
            .span
            .filter(|_| kind != "deadlock");
        return Ok(failure_at(text, kind, span, run.machine().sources()));
    };
    let name = run
        .inspect(|machine, cells| machine.exception_name(exception, cells))?
        .unwrap_or_default();
    if run.machine().may_be_raised_again(&state) {
        let raise = only(ask(run, Question::Exception)?)?;
        run.go_to(raise.transitions + 1)?;
    }
    // The stack may run out at any call of a recursion.
    let span = frames::numbered(run, 0)?
        .frame
        .span
        .filter(|_| name != "Stack_overflow");
    let sources = run.machine().sources();
    let quoted = text.split_once('"').map_or("", |(_, rest)| rest);
    let kind = format!("{name} {}", written_part(quoted, sources));
    Ok(failure_at(text, &kind, span, sources))
}

/// `None` if the trial has passed. The run must be as far as it has gone, and is left anywhere.
pub fn failure<L: Debuggable>(run: &mut Run<'_, L>, printed: &Printed) -> Result<Option<Failure>> {
    let (outcome, end) = (run.outcome(), run.now());
    if outcome == Outcome::Running {
        let text = "the run goes on for far longer than the first".to_owned();
        return Ok(Some(Failure {
            signature: text.clone(),
            text,
            is_endless: true,
        }));
    }
    let cases = tests::cases(run);
    if !cases.is_empty()
        && let Ok((case, row)) = KnownTests::default().failing(run, 1)?
        && !case.is_open
    {
        let text = format!("the test `{}` fails", row.name);
        return Ok(Some(failure_at(
            text.clone(),
            &text,
            None,
            run.machine().sources(),
        )));
    }
    run.go_to(end.transitions)?;
    let errors = printed.errors();
    match outcome {
        Outcome::Failed { message, value } => crash(run, message, value).map(Some),
        Outcome::Finished {
            exit_code: code, ..
        } if code != 0 => {
            let exit = users_step(run, end.transitions.saturating_sub(1))?;
            let sources = run.machine().sources();
            let report = written_part(errors.lines().next_back().unwrap_or_default(), sources);
            let text = format!("the program exits with {code}");
            let kind = format!("{text} {report}");
            Ok(Some(failure_at(
                text,
                &kind,
                exit.and_then(|step| step.span),
                sources,
            )))
        }
        // The program goes on without such a thread, and may well exit with 0.
        _ => Ok(errors
            .lines()
            .find(|line| {
                line.starts_with("Thread ") && line.contains(" killed on uncaught exception ")
            })
            .map(|line| {
                failure_at(
                    line.to_owned(),
                    "a thread is killed",
                    None,
                    run.machine().sources(),
                )
            })),
    }
}
