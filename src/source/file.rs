//! Source files as people save them, and positions in them.

use super::{Diagnostic, Place, Problem, printable, to_text};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use thiserror::Error;

/// Far above any hand-written program, and low enough that compiling one cannot exhaust memory.
pub const LARGEST_FILE: u64 = 16 << 20;

/// Why a text file could not be read.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum ReadError {
    /// There is nothing at the path.
    #[error("cannot read {0}: there is no such file")]
    Missing(String),
    /// The path is a folder.
    #[error("cannot read {0}: it is a folder, not a file")]
    Folder(String),
    /// The file is not text.
    #[error("cannot read {0}: it is a binary file, or UTF-16 without a byte-order mark")]
    Binary(String),
    /// The file is over the limit.
    #[error("cannot read {0}: it is larger than the limit of 16 MiB")]
    TooLarge(String),
    /// The system refused.
    #[error("cannot read {0}: {1}")]
    System(String, std::io::Error),
}

impl ReadError {
    pub(crate) fn new(path: &Path, error: std::io::Error) -> ReadError {
        let name = path.display().to_string();
        match error.kind() {
            std::io::ErrorKind::NotFound => ReadError::Missing(name),
            _ if path.is_dir() => ReadError::Folder(name),
            _ => ReadError::System(name, error),
        }
    }
}

/// Honours a byte-order mark: it is dropped, and UTF-16 becomes UTF-8. Without one the bytes stay as they are, since
/// OCaml's strings are bytes.
pub fn decoded(bytes: impl Read) -> impl Read {
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.utf8_passthru(true).strip_bom(true).build(bytes)
}

/// Reads a text file.
pub fn read_file(path: &Path) -> Result<Vec<u8>, ReadError> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| decoded(file).take(LARGEST_FILE + 1).read_to_end(&mut bytes));
    read.map_err(|error| ReadError::new(path, error))?;
    // A string literal may hold a stray zero byte, but text does not have several near its start.
    if bytes.iter().take(1024).filter(|&&byte| byte == 0).count() > 2 {
        return Err(ReadError::Binary(path.display().to_string()));
    }
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(ReadError::TooLarge(path.display().to_string()));
    }
    // The lines of an old Mac file end in a return alone.
    if !bytes.contains(&b'\n') {
        for byte in bytes.iter_mut().filter(|byte| **byte == b'\r') {
            *byte = b'\n';
        }
    }
    Ok(bytes)
}

/// One of the files that a program is made of, by the order in which they were loaded.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
)]
pub struct FileId(pub u32);

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this to the end of `last`. Generated code can have its ends in two files.
    pub fn to(self, last: Span) -> Span {
        if last.file != self.file {
            return self;
        }
        Span {
            end: last.end.max(self.start),
            ..self
        }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Where a file's text came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Origin {
    /// One of the user's files.
    #[default]
    Program,
    /// Typed at the prompt.
    Typed,
    /// The language's own library, which is built in.
    Library,
    /// The standard library that is installed on the machine.
    Standard,
    /// A library that is installed on the machine.
    Installed,
    /// Written by a tool, from one of the user's files.
    Generated,
}

impl Origin {
    pub fn is_users(self) -> bool {
        matches!(self, Origin::Program | Origin::Typed)
    }

    /// Whether it is the standard library, built in or installed.
    pub fn is_standard_library(self) -> bool {
        matches!(self, Origin::Library | Origin::Standard)
    }
}

#[derive(Clone, Debug)]
pub struct File {
    pub name: String,
    pub origin: Origin,
    pub bytes: Vec<u8>,
    line_starts: Vec<u32>,
}

impl File {
    pub fn new(name: impl Into<String>, origin: Origin, bytes: Vec<u8>) -> File {
        let breaks = bytes
            .iter()
            .enumerate()
            .filter(|&(at, &byte)| byte == b'\n' && at + 1 < bytes.len());
        let line_starts = std::iter::once(0)
            .chain(breaks.map(|(at, _)| at as u32 + 1))
            .collect();
        File {
            name: name.into(),
            origin,
            bytes,
            line_starts,
        }
    }

    /// Where the code starts: after a `#!` line, if there is one.
    pub fn code_start(&self) -> usize {
        if self.bytes.starts_with(b"#!") {
            self.line_range(1).end
        } else {
            0
        }
    }

    pub fn line_count(&self) -> u32 {
        self.line_starts.len() as u32
    }

    /// The line, from 1, that holds a byte.
    pub fn line_of(&self, offset: u32) -> u32 {
        self.line_starts.partition_point(|&start| start <= offset) as u32
    }

    /// The bytes of a line, without its ending.
    pub fn line_range(&self, line: u32) -> Range<usize> {
        let start = self
            .line_starts
            .get(line as usize - 1)
            .map_or(self.bytes.len(), |&start| start as usize);
        let end = self
            .line_starts
            .get(line as usize)
            .map_or(self.bytes.len(), |&next| next as usize);
        let ending = self.bytes[start..end]
            .iter()
            .rev()
            .take_while(|byte| matches!(byte, b'\r' | b'\n'))
            .count();
        start..end - ending
    }

    /// Some of the file's bytes, as they should be shown.
    pub fn show(&self, range: Range<usize>) -> String {
        printable(&to_text(&self.bytes[range])).into_owned()
    }

    /// The first line of a span. Of a huge line, only a window around the span's start is kept.
    pub fn place(&self, span: Span) -> Place {
        const WINDOW: usize = 100;
        let number = self.line_of(span.start);
        let line = self.line_range(number);
        let start = (span.start as usize).clamp(line.start, line.end);
        let whole_character = |at: usize| {
            (at..line.end)
                .take(4)
                .find(|&at| self.bytes[at] & 0xc0 != 0x80)
        };
        let huge = line.len() > WINDOW * 2;
        let from = if huge && start - line.start > WINDOW / 2 {
            start - WINDOW / 3
        } else {
            line.start
        };
        let to = if huge {
            line.end.min(start + WINDOW * 2 / 3)
        } else {
            line.end
        };
        let from = if from == line.start {
            from
        } else {
            whole_character(from).unwrap_or(from)
        };
        let to = whole_character(to).unwrap_or(to);
        let lead = if from > line.start { "…" } else { "" };
        let upto = |end: usize| lead.len() + self.show(from..end).len();
        let text = format!(
            "{lead}{}{}",
            self.show(from..to),
            if to < line.end { "…" } else { "" }
        );
        let boundary = |at: usize| {
            (0..=at.min(text.len()))
                .rev()
                .find(|&at| text.is_char_boundary(at))
                .unwrap_or(0)
        };
        Place {
            file: printable(&self.name).into_owned(),
            line: number,
            column: to_text(&self.bytes[line.start..start]).chars().count() as u32 + 1,
            underline: boundary(upto(start))..boundary(upto((span.end as usize).clamp(start, to))),
            text,
        }
    }
}

/// Every file that a program is made of.
#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<std::rc::Rc<File>>,
}

impl Sources {
    pub fn add(&mut self, file: File) -> FileId {
        self.files.push(file.into());
        FileId(self.files.len() as u32 - 1)
    }

    pub fn truncate(&mut self, count: usize) {
        self.files.truncate(count);
    }

    pub fn file(&self, id: FileId) -> &std::rc::Rc<File> {
        &self.files[id.0 as usize]
    }

    pub fn files(&self) -> impl DoubleEndedIterator<Item = (FileId, &File)> {
        self.files
            .iter()
            .enumerate()
            .map(|(id, file)| (FileId(id as u32), &**file))
    }

    /// A file's name without its folders, unless another of the user's files has that name too.
    pub fn short_name<'n>(&self, name: &'n str) -> &'n str {
        let short = super::file_name(name);
        let is_namesake = |file: &File| {
            file.origin == Origin::Program
                && file.name != name
                && super::file_name(&file.name) == short
        };
        if short != name && self.files.iter().any(|file| is_namesake(file)) {
            name
        } else {
            short
        }
    }

    pub fn line(&self, span: Span) -> u32 {
        self.file(span.file).line_of(span.start)
    }

    /// The text of a span on one line, cut short if it is long.
    pub fn excerpt(&self, span: Span) -> String {
        const MOST_COLUMNS: usize = 100;
        let bytes = self
            .file(span.file)
            .bytes
            .get(span.range())
            .unwrap_or_default();
        let text = to_text(&bytes[..bytes.len().min(40 * MOST_COLUMNS)]);
        let lines: Vec<&str> = text.lines().map(str::trim).collect();
        super::clipped(&lines.join(" "), MOST_COLUMNS).into_owned()
    }

    pub fn origin(&self, span: Span) -> Origin {
        self.file(span.file).origin
    }

    pub fn place(&self, span: Span) -> Place {
        self.file(span.file).place(span)
    }

    pub fn diagnose(&self, problem: Problem) -> Diagnostic {
        let Problem {
            span,
            message,
            help,
            kind,
            ..
        } = problem;
        Diagnostic {
            message,
            help,
            place: Some(Box::new(self.place(span))),
            remarks: Vec::new(),
            kind,
        }
    }
}

/// Parses typed text that is to be no part of any program.
pub fn parse_typed<T>(
    text: &str,
    parse: impl FnOnce(&File, FileId) -> Result<T, Problem>,
) -> Result<T, Diagnostic> {
    let mut sources = Sources::default();
    let id = sources.add(File::new("<input>", Origin::Typed, text.into()));
    parse(sources.file(id), id).map_err(|problem| sources.diagnose(problem))
}
