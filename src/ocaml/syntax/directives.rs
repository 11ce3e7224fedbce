//! Line directives, such as `# 12 "lexer.mll"`, by which generated code says where it came from.

use crate::source::{File, to_text};
use nom::Parser;
use nom::bytes::complete::{tag, take_till};
use nom::character::complete::{space0, u32 as number};
use nom::sequence::delimited;

#[derive(Clone, Debug)]
pub struct LineDirective {
    /// The line of the file that holds it. It speaks of the next.
    pub own_line: u32,
    pub line: u32,
    pub file: String,
}

impl LineDirective {
    /// The directive that holds at a line of its own file, and what it calls that line.
    pub fn at(directives: &[LineDirective], line: u32) -> Option<(&LineDirective, u32)> {
        let latest =
            directives[..directives.partition_point(|each| each.own_line < line)].last()?;
        Some((
            latest,
            latest.line.saturating_add(line - latest.own_line - 1),
        ))
    }
}

fn read(bytes: &[u8]) -> Option<(u32, &[u8])> {
    let name = delimited(
        tag("\""),
        take_till(|byte| byte == b'"' || byte == b'\n'),
        tag("\""),
    );
    let read: nom::IResult<_, _, ()> = (tag("#"), space0, number, space0, name).parse(bytes);
    read.ok().map(|(_, (_, _, line, _, file))| (line, file))
}

/// The length of the directive that a line starts with, if it does.
pub fn length(bytes: &[u8]) -> Option<usize> {
    read(bytes).map(|_| {
        bytes
            .iter()
            .position(|&byte| byte == b'\n')
            .unwrap_or(bytes.len())
    })
}

pub fn line_directives(file: &File) -> Vec<LineDirective> {
    let directive = |own_line| {
        let (line, name) = read(&file.bytes[file.line_range(own_line)])?;
        Some(LineDirective {
            own_line,
            line,
            file: to_text(name).into_owned(),
        })
    };
    (1..=file.line_count()).filter_map(directive).collect()
}
