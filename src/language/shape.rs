//! One level of a value. A language gives shapes; the debugger decides how deep to go and how to lay them out.

use crate::engine::Word;
use crate::source::{Place, file_name};
use std::ops::Range;

/// How a value with parts is written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Style {
    pub open: String,
    pub separator: &'static str,
    pub close: &'static str,
    /// The value is a word applied to an argument, so it needs parentheses where it is an argument itself.
    pub applied: bool,
    /// The value's one part is written as an argument.
    pub takes_argument: bool,
}

impl Style {
    pub fn brackets(
        open: impl Into<String>,
        separator: &'static str,
        close: &'static str,
    ) -> Style {
        Style {
            open: open.into(),
            separator,
            close,
            applied: false,
            takes_argument: false,
        }
    }

    /// `Name part`, or `Name (part, part)`.
    pub fn constructor(name: &str, parts: usize) -> Style {
        let (open, close) = if parts == 1 {
            (format!("{name} "), "")
        } else {
            (format!("{name} ("), ")")
        };
        Style {
            open,
            separator: ",",
            close,
            applied: true,
            takes_argument: parts == 1,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Child {
    Plain(Word),
    Named(String, Word),
    /// A part of a tuple, with its label.
    Labelled(String, Word),
    /// A key and its value.
    Pair(Word, Word),
    /// The parts go round again from an earlier one.
    Cycle,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Text with no parts. As an argument, a negative number is `applied`.
    Atom {
        text: String,
        applied: bool,
        more: bool,
    },
    Group {
        style: Style,
        parts: Vec<Child>,
        more: bool,
    },
}

impl Shape {
    pub fn atom(text: impl Into<String>) -> Shape {
        let text = text.into();
        Shape::Atom {
            applied: text.starts_with('-'),
            text,
            more: false,
        }
    }

    /// `<fun name at file:line with x = 1>`.
    pub fn closure(
        name: Option<&str>,
        place: Option<Place>,
        captured: Vec<Child>,
        range: Range<usize>,
    ) -> Shape {
        let name = name.map_or(String::new(), |name| format!(" {name}"));
        let place = place.map_or(String::new(), |place| {
            format!(" at {}:{}", file_name(&place.file), place.line)
        });
        if captured.is_empty() {
            return Shape::atom(format!("<fun{name}{place}>"));
        }
        Shape::group(
            Style::brackets(format!("<fun{name}{place} with "), ";", ">"),
            captured,
            range,
        )
    }

    /// The parts in `range` of a value whose parts are all at hand.
    pub fn group(style: Style, all: impl IntoIterator<Item = Child>, range: Range<usize>) -> Shape {
        let mut parts: Vec<Child> = all
            .into_iter()
            .skip(range.start)
            .take(range.len() + 1)
            .collect();
        let more = parts.len() > range.len();
        parts.truncate(range.len());
        Shape::Group { style, parts, more }
    }
}
