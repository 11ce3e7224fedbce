//! A stream of tokens as input for nom, with errors that say what was expected and a limit on nesting.
//! Both languages parse from one.

use super::{Problem, Span};
use nom::error::{ErrorKind, ParseError};
use nom::{Err, IResult, Input, Needed};

/// Far deeper than people or their generators nest, and shallow enough for a tree to be dropped on a small stack.
const DEEPEST_NESTING: u32 = 5_000;

/// Gives a recursive pass over a syntax tree the stack that it needs.
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 8 << 20, work)
}

/// The kinds of token of one language.
pub trait Lexeme: Clone + PartialEq {
    /// What follows the last token.
    const END: Self;

    /// The text of a keyword or a symbol.
    fn fixed(&self) -> Option<&str>;

    /// How to name the token in a message.
    fn describe(&self) -> String;
}

#[derive(Clone, Debug)]
pub struct Token<Kind> {
    pub kind: Kind,
    pub span: Span,
    /// The attributes that come right after it, as bits whose meaning is the language's.
    pub attributes: u8,
}

impl<Kind> Token<Kind> {
    pub fn new(kind: Kind, span: Span) -> Token<Kind> {
        Token {
            kind,
            span,
            attributes: 0,
        }
    }
}

/// The tokens not yet parsed. The last is always [`Lexeme::END`].
#[derive(Debug)]
pub struct Tokens<'a, Kind> {
    all: &'a [Token<Kind>],
    position: u32,
    depth: u32,
    /// Where the innermost level starts. Rules that start together count as one level, as a reader would see them.
    level_start: u32,
}

impl<Kind> Clone for Tokens<'_, Kind> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Kind> Copy for Tokens<'_, Kind> {}

/// Why a parser did not match.
#[derive(Debug)]
pub enum Mismatch {
    /// Something else may match here.
    Other,
    Problem(Box<Problem>),
}

pub type Parsed<'a, Kind, T> = IResult<Tokens<'a, Kind>, T, Mismatch>;

impl<'a, Kind: Lexeme> Tokens<'a, Kind> {
    pub fn new(all: &'a [Token<Kind>]) -> Self {
        Tokens {
            all,
            position: 0,
            depth: 0,
            level_start: u32::MAX,
        }
    }

    fn token(self, ahead: usize) -> &'a Token<Kind> {
        &self.all[(self.position as usize + ahead).min(self.all.len() - 1)]
    }

    pub fn peek(self, ahead: usize) -> &'a Kind {
        &self.token(ahead).kind
    }

    /// The keyword or symbol that comes next, or nothing.
    pub fn word(self) -> &'a str {
        self.word_at(0)
    }

    pub fn word_at(self, ahead: usize) -> &'a str {
        self.peek(ahead).fixed().unwrap_or("")
    }

    pub fn is_done(self) -> bool {
        *self.peek(0) == Kind::END
    }

    pub fn skip(self, count: usize) -> Self {
        Tokens {
            position: (self.position + count as u32).min(self.all.len() as u32 - 1),
            ..self
        }
    }

    /// Skips `word` if it comes next, and says whether it did.
    pub fn eat(self, word: &str) -> (Self, bool) {
        if self.word() == word {
            (self.skip(1), true)
        } else {
            (self, false)
        }
    }

    pub fn span(self) -> Span {
        self.token(0).span
    }

    /// The attributes after the token that is so many before the next.
    pub fn attributes_before(self, behind: u32) -> u8 {
        let index = self.position.checked_sub(behind);
        index.map_or(0, |index| self.all[index as usize].attributes)
    }

    /// The text from `start` to here.
    pub fn since(self, start: Self) -> Span {
        start
            .span()
            .to(self.all[self.position.saturating_sub(1) as usize].span)
    }

    /// One level deeper, for a loop that builds a nested tree.
    pub fn deeper(self) -> Result<Self, Err<Mismatch>> {
        if self.depth < DEEPEST_NESTING {
            return Ok(Tokens {
                depth: self.depth + 1,
                ..self
            });
        }
        let problem = Problem::new(
            self.span(),
            format!("this is nested deeper than the limit of {DEEPEST_NESTING} levels"),
        );
        Err(Self::fail(
            problem.help("name some of the inner parts with `let`"),
        ))
    }

    pub fn fail(problem: Problem) -> Err<Mismatch> {
        Err::Failure(Mismatch::Problem(Box::new(problem)))
    }

    /// A syntax error at the next token.
    pub fn expected(self, wanted: &str) -> Err<Mismatch> {
        Self::fail(self.problem(wanted))
    }

    fn problem(self, wanted: &str) -> Problem {
        let message = format!(
            "syntax error: expected {wanted}, found {}",
            self.peek(0).describe()
        );
        match self.is_done() {
            true => Problem::new(
                self.all[self.position.saturating_sub(1) as usize].span,
                message,
            )
            .unfinished(),
            false => Problem::new(self.span(), message),
        }
    }
}

/// Matches a keyword or a symbol, or lets something else be tried.
pub fn token<'a, Kind: Lexeme + 'a>(
    word: &'static str,
) -> impl Fn(Tokens<'a, Kind>) -> Parsed<'a, Kind, ()> {
    move |input| {
        if input.word() == word {
            Ok((input.skip(1), ()))
        } else {
            Err(Err::Error(Mismatch::Other))
        }
    }
}

/// Matches a keyword or a symbol that must come next.
pub fn expect<'a, Kind: Lexeme + 'a>(
    word: &'static str,
) -> impl Fn(Tokens<'a, Kind>) -> Parsed<'a, Kind, ()> {
    move |input| {
        if input.word() == word {
            Ok((input.skip(1), ()))
        } else {
            Err(input.expected(&format!("`{word}`")))
        }
    }
}

/// Runs a parser one level deeper.
pub fn nested<'a, Kind: Lexeme, T>(
    input: Tokens<'a, Kind>,
    parser: impl FnOnce(Tokens<'a, Kind>) -> Parsed<'a, Kind, T>,
) -> Parsed<'a, Kind, T> {
    let deeper = if input.level_start == input.position {
        input
    } else {
        input.deeper()?
    };
    let deeper = Tokens {
        level_start: input.position,
        ..deeper
    };
    let (rest, value) = with_stack(|| parser(deeper))?;
    Ok((
        Tokens {
            depth: input.depth,
            ..rest
        },
        value,
    ))
}

/// The result of a parser that had to read all of `start`. `wanted` says what could have come next.
pub fn finish<Kind: Lexeme, T>(
    start: Tokens<'_, Kind>,
    parsed: Parsed<'_, Kind, T>,
    wanted: &str,
) -> Result<T, Problem> {
    match parsed {
        Ok((rest, value)) if rest.is_done() => Ok(value),
        Ok((rest, _)) => Err(rest.problem(wanted)),
        Err(Err::Error(Mismatch::Problem(problem)) | Err::Failure(Mismatch::Problem(problem))) => {
            Err(*problem)
        }
        Err(_) => Err(start.problem(wanted)),
    }
}

impl<Kind> ParseError<Tokens<'_, Kind>> for Mismatch {
    fn from_error_kind(_: Tokens<'_, Kind>, _: ErrorKind) -> Self {
        Mismatch::Other
    }

    fn append(_: Tokens<'_, Kind>, _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl<'a, Kind> Input for Tokens<'a, Kind> {
    type Item = &'a Token<Kind>;
    type Iter = std::slice::Iter<'a, Token<Kind>>;
    type IterIndices = std::iter::Enumerate<Self::Iter>;

    fn input_len(&self) -> usize {
        self.all.len() - self.position as usize
    }

    fn take(&self, index: usize) -> Self {
        Tokens {
            all: &self.all[..self.position as usize + index],
            ..*self
        }
    }

    fn take_from(&self, index: usize) -> Self {
        Tokens {
            position: self.position + index as u32,
            ..*self
        }
    }

    fn take_split(&self, index: usize) -> (Self, Self) {
        (self.take_from(index), self.take(index))
    }

    fn position<P: Fn(Self::Item) -> bool>(&self, predicate: P) -> Option<usize> {
        self.iter_elements().position(predicate)
    }

    fn iter_elements(&self) -> Self::Iter {
        self.all[self.position as usize..].iter()
    }

    fn iter_indices(&self) -> Self::IterIndices {
        self.iter_elements().enumerate()
    }

    fn slice_index(&self, count: usize) -> Result<usize, Needed> {
        if count <= self.input_len() {
            Ok(count)
        } else {
            Err(Needed::new(count - self.input_len()))
        }
    }
}
