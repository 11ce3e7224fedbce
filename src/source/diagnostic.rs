//! The one kind of error that points into source text, and how it is drawn.

use super::{Span, clipped, printable};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

/// A position in a file, with the text of its line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Place {
    /// The file's name.
    pub file: String,
    /// From 1.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
    /// The line, safe to show on a terminal.
    pub text: String,
    /// The bytes of `text` that are meant.
    pub underline: Range<usize>,
}

/// Stands for a path in what the renderer draws. It is a noncharacter, which no text is meant to have.
const PATH_MARK: &str = "\u{fdd0}";

impl Place {
    fn is_on_line_of(&self, other: &Place) -> bool {
        (&self.file, self.line, &self.text) == (&other.file, other.line, &other.text)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// The sorts of error that a caller may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// A program, its project or some typed code cannot be compiled.
    Source,
    /// Some code ends too soon, so more lines might mend it.
    Incomplete,
    /// Some code uses a name that is not in scope.
    Unbound,
    /// A command is misspelled, or its arguments do not fit.
    Usage,
    /// There is no such line, function, frame, mark or breakpoint, or a search found nothing.
    NotFound,
    /// Typed code or a condition failed as it ran.
    Evaluation,
    /// A file cannot be read or written, or a recording is damaged.
    File,
    /// The observer cancelled the command.
    Interrupted,
    /// The work needs a larger budget.
    Budget,
    /// A replay went differently from the run, which is a fault in cekr.
    Replay,
    /// The command makes no sense for this program, or at this moment.
    Refused,
}

/// A [`Diagnostic`] before its span has been looked up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub span: Span,
    pub message: String,
    pub help: Option<String>,
    pub kind: ErrorKind,
    /// Only the code's types are wrong, so the rest of the program can run.
    pub is_type_error: bool,
}

impl Problem {
    pub fn new(span: Span, message: impl Into<String>) -> Problem {
        Problem {
            span,
            message: message.into(),
            help: None,
            kind: ErrorKind::Source,
            is_type_error: false,
        }
    }

    pub fn ill_typed(span: Span, message: impl Into<String>) -> Problem {
        Problem {
            is_type_error: true,
            ..Problem::new(span, message)
        }
    }

    pub fn help(self, help: impl Into<String>) -> Problem {
        Problem {
            help: Some(help.into()),
            ..self
        }
    }

    pub fn unfinished(self) -> Problem {
        Problem {
            kind: ErrorKind::Incomplete,
            ..self
        }
    }

    /// A name that is not in scope, with the closest of those that are.
    pub fn unbound<'a>(
        span: Span,
        kind: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Problem {
        let last = name.rsplit('.').next().unwrap_or(name);
        let help = nearest(last, known).map(|near| format!("did you mean `{near}`?"));
        Problem {
            help,
            kind: ErrorKind::Unbound,
            ..Problem::new(span, format!("unbound {kind} `{name}`"))
        }
    }
}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = [0, 1, 1, 1, 1, 2, 2, 2]
        .get(word.len())
        .copied()
        .unwrap_or(3);
    let close = candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= allowed);
    let scored = close
        .filter(|_| word.len() < 200)
        .map(|candidate| (strsim::osa_distance(word, candidate), candidate));
    let plausible =
        scored.filter(|&(distance, _)| (1..=allowed).contains(&distance) && distance < word.len());
    plausible
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// What is wrong, where, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The cause.
    pub message: String,
    /// What would be right.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
    /// Where it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<Box<Place>>,
    pub(crate) kind: ErrorKind,
    /// Other places that bear on it, with what each has to do with it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) remarks: Vec<(Place, String)>,
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Diagnostic {
        Diagnostic::of_kind(ErrorKind::Refused, message)
    }

    pub(crate) fn of_kind(kind: ErrorKind, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            message: message.into(),
            help: None,
            place: None,
            kind,
            remarks: Vec::new(),
        }
    }

    /// What sort of error it is. Decide by this, since the message may be reworded.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Diagnostic {
        Diagnostic {
            help: Some(help.into()),
            ..self
        }
    }

    /// Draws the message over the underlined line, with terminal colours if `styled`.
    pub fn render(&self, styled: bool) -> String {
        const LONGEST_MESSAGE: usize = 2000;
        let message = printable(&clipped(&self.message, LONGEST_MESSAGE)).into_owned();
        let help = self.help.as_deref().map(printable);
        let Some(place) = &self.place else {
            let title = if styled {
                "\x1b[1;31merror\x1b[0m"
            } else {
                "error"
            };
            return format!(
                "{title}: {message}{}",
                help.map_or(String::new(), |help| format!("\n  help: {help}"))
            );
        };
        // One snippet for each line, with the diagnostic's own first.
        let mut lines = vec![&**place];
        for (other, _) in &self.remarks {
            if !lines.iter().any(|line| line.is_on_line_of(other)) {
                lines.push(other);
            }
        }
        let snippets = lines.iter().map(|&line| {
            let here = self
                .remarks
                .iter()
                .filter(|(other, _)| other.is_on_line_of(line));
            let mut annotations: Vec<_> = here
                .map(|(other, text)| {
                    let kind = if other == &**place {
                        AnnotationKind::Primary
                    } else {
                        AnnotationKind::Context
                    };
                    kind.span(other.underline.clone()).label(printable(text))
                })
                .collect();
            if line == &**place && self.remarks.iter().all(|(other, _)| other != line) {
                annotations.push(AnnotationKind::Primary.span(place.underline.clone()));
            }
            Snippet::source(&line.text)
                .line_start(line.line as usize)
                .path(PATH_MARK)
                .annotations(annotations)
        });
        let group = Group::with_title(Level::ERROR.primary_title(message)).elements(snippets);
        let group = group.elements(help.map(|help| Level::HELP.message(help)));
        let renderer = if styled {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        // The renderer counts columns in the text that it is given, where tabs are spaces and a huge line is cut.
        let drawn = renderer.term_width(240).render(&[group]);
        let mut pieces = drawn.split(PATH_MARK);
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for (line, piece) in lines.iter().zip(pieces) {
            text += &format!(
                "{line}{}",
                &piece[piece.find('\n').unwrap_or(piece.len())..]
            );
        }
        text
    }

    /// The rendered diagnostic without its title, for a reply or a warning to put its own before.
    pub(crate) fn untitled(&self) -> String {
        let text = self.render(false);
        text.strip_prefix("error: ").unwrap_or(&text).to_owned()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}

impl From<super::ReadError> for Diagnostic {
    fn from(error: super::ReadError) -> Self {
        Diagnostic::of_kind(ErrorKind::File, error.to_string())
    }
}
