//! Files, spans and diagnostics: what every other part uses to say where something is.

mod diagnostic;
mod file;
mod text;
mod tokens;

pub use diagnostic::{Diagnostic, ErrorKind, Place};
pub use file::{FileId, ReadError};
pub use text::Highlight;

pub(crate) use diagnostic::{Problem, nearest};
pub(crate) use file::{File, Origin, Sources, Span, decoded, parse_typed, read_file};
pub(crate) use text::{
    Name, clipped, columns, counted, file_name, grouped, printable, to_text, whole_characters,
};
pub(crate) use tokens::{Lexeme, Parsed, Token, Tokens, expect, finish, nested, token, with_stack};
