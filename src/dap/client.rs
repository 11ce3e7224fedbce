//! The client's conventions: where it counts lines and columns from, its UTF-16 columns, and how it writes paths.

use crate::debugger::Debugger;
use crate::source::{File, FileId, Origin, Place, file_name, to_text};
use dapts::{InitializeRequestArguments, InitializeRequestArgumentsPathFormat, Source};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use std::path::Path;

const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'_')
    .remove(b'-')
    .remove(b'~');

#[derive(Default)]
pub struct Client {
    first_line: u32,
    first_column: u32,
    wants_uris: bool,
    /// nvim-dap counts the start of a completion from 0, though it says that its columns start at 1.
    is_neovim: bool,
    pub shows_progress: bool,
}

/// A line and a column, as the client counts them.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

pub fn utf16_length(text: &str) -> u32 {
    text.encode_utf16().count() as u32
}

/// A path, from either way of writing one.
pub fn path_of(written: &str) -> String {
    match written.strip_prefix("file://") {
        Some(rest) => percent_decode_str(rest.trim_start_matches("localhost"))
            .decode_utf8_lossy()
            .into_owned(),
        None => written.to_owned(),
    }
}

fn line_text(file: &File, line: u32) -> String {
    if (1..=file.line_count()).contains(&line) {
        to_text(&file.bytes[file.line_range(line)]).into_owned()
    } else {
        String::new()
    }
}

impl Client {
    pub fn new(arguments: &InitializeRequestArguments) -> Client {
        Client {
            first_line: arguments.lines_start_at1.unwrap_or(true).into(),
            first_column: arguments.columns_start_at1.unwrap_or(true).into(),
            wants_uris: arguments.path_format == Some(InitializeRequestArgumentsPathFormat::Uri),
            is_neovim: arguments.client_id.as_deref() == Some("neovim"),
            shows_progress: arguments.supports_progress_reporting == Some(true),
        }
    }

    /// The client's line, counted from 1.
    pub fn own_line(&self, line: u32) -> u32 {
        line.saturating_add(1 - self.first_line)
    }

    /// The part of a line that comes before the client's column.
    pub fn before_column<'t>(&self, text: &'t str, column: u32) -> &'t str {
        let wanted = column.saturating_sub(self.first_column) as usize;
        let mut units = 0;
        let end = text.find(|character: char| {
            units += character.len_utf16();
            units > wanted
        });
        &text[..end.unwrap_or(text.len())]
    }

    /// The client's column on one of cekr's lines, in characters from 1.
    pub fn own_column(&self, file: &File, line: u32, column: u32) -> u32 {
        self.before_column(&line_text(file, line), column)
            .chars()
            .count() as u32
            + 1
    }

    pub fn column_after(&self, text: &str) -> u32 {
        utf16_length(text) + self.first_column
    }

    pub fn completion_start(&self, before: &str) -> u32 {
        if self.is_neovim {
            utf16_length(before)
        } else {
            self.column_after(before)
        }
    }

    pub fn position(&self, file: &File, offset: u32) -> Position {
        let line = file.line_of(offset);
        let start = file.line_range(line).start.min(offset as usize);
        Position {
            line: line - 1 + self.first_line,
            column: self.column_after(&to_text(&file.bytes[start..offset as usize])),
        }
    }

    /// An error's place. Its file need not have been loaded, so it is read again.
    pub fn place(&self, place: &Place) -> (Source, Position) {
        let bytes = crate::source::read_file(Path::new(&place.file)).unwrap_or_default();
        let text = line_text(&File::new("", Origin::Program, bytes), place.line);
        let characters = place.column.saturating_sub(1);
        let before: String = text
            .chars()
            .chain(std::iter::repeat(' '))
            .take(characters as usize)
            .collect();
        let position = Position {
            line: place.line.saturating_sub(1) + self.first_line,
            column: self.column_after(&before),
        };
        (self.on_disk(&place.file), position)
    }

    fn on_disk(&self, name: &str) -> Source {
        // A path through `..` is resolved, since an editor would take it for another file. Others keep their links.
        let goes_up = Path::new(name).iter().any(|part| part == "..");
        let path = std::fs::canonicalize(name).and_then(|real| {
            if goes_up {
                Ok(real)
            } else {
                std::path::absolute(name)
            }
        });
        let path = path.unwrap_or_else(|_| name.into());
        let mut path = path.to_string_lossy().into_owned();
        if self.wants_uris {
            path = format!("file://{}", utf8_percent_encode(&path, ESCAPED_IN_PATHS));
        }
        Source {
            name: Some(file_name(name).to_owned()),
            path: Some(path),
            ..Source::default()
        }
    }

    /// A file that the editor cannot open for itself is named by a number, which the `source` request takes.
    pub fn source(&self, debugger: &Debugger, id: FileId) -> Source {
        let file = debugger.sources().file(id);
        let origin = match file.origin {
            _ if debugger.is_recording() => "the recording",
            Origin::Program if Path::new(&file.name).is_file() => return self.on_disk(&file.name),
            Origin::Program | Origin::Generated => "generated",
            Origin::Typed => "the console",
            Origin::Library | Origin::Standard | Origin::Installed => "a library",
        };
        Source {
            name: Some(file_name(&file.name).to_owned()),
            source_reference: Some(id.0 + 1),
            origin: Some(origin.to_owned()),
            ..Source::default()
        }
    }
}

/// The loaded file that a source means, if it is one.
pub fn file_of<'d>(debugger: &'d Debugger, source: &Source) -> Option<&'d File> {
    let mut files = debugger.sources().files();
    if let Some(reference) = source.source_reference.filter(|&reference| reference > 0) {
        return files
            .find(|(id, _)| id.0 + 1 == reference)
            .map(|(_, file)| file);
    }
    let path = path_of(source.path.as_ref()?);
    let real = std::fs::canonicalize(&path).ok();
    let is_it = |file: &&File| {
        let has_name = file_name(&file.name) == file_name(&path);
        file.name == path
            || (has_name && real.is_some() && std::fs::canonicalize(&file.name).ok() == real)
    };
    files.map(|(_, file)| file).rfind(is_it)
}
