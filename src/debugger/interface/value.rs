//! A value that has been read out of the heap, and how it is laid out: on one line, or wrapped to a width.

use crate::source::columns;
use std::fmt;

pub const CUT: &str = "…";

/// A value of the program, as far as it is shown. It displays on one line.
// Its depth is bounded by whoever builds it, so recursion over it is safe.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Value {
    pub(crate) open: String,
    pub(crate) parts: Vec<Value>,
    pub(crate) separator: &'static str,
    pub(crate) close: &'static str,
}

impl Value {
    pub(crate) fn text(text: impl Into<String>) -> Value {
        Value {
            open: text.into(),
            ..Value::default()
        }
    }

    pub(crate) fn around(open: impl Into<String>, inner: Value, close: &'static str) -> Value {
        Value {
            open: open.into(),
            parts: vec![inner],
            separator: "",
            close,
        }
    }

    /// About the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        size_of::<Value>() + self.open.len() + self.parts.iter().map(Value::bytes).sum::<usize>()
    }

    fn width(&self) -> usize {
        let gaps = self.parts.len().saturating_sub(1) * (self.separator.len() + 1);
        columns(&self.open)
            + self.parts.iter().map(Value::width).sum::<usize>()
            + gaps
            + self.close.len()
    }

    /// The lines of `lead` followed by the value, filled as OCaml's toplevel fills them.
    pub(crate) fn wrapped(&self, lead: &str, width: usize) -> Vec<String> {
        let mut lines = vec![lead.to_owned()];
        if columns(lead) + self.width() > width && columns(lead) > 8 && !self.parts.is_empty() {
            lines = vec![lead.trim_end().to_owned(), "  ".to_owned()];
        }
        self.fill(&mut lines, 2, width.max(20));
        lines
    }

    fn fill(&self, lines: &mut Vec<String>, outer_indent: usize, width: usize) {
        let column = |lines: &[String]| lines.last().map_or(0, |line| columns(line));
        let push = |lines: &mut Vec<String>, text: &str| {
            lines
                .last_mut()
                .into_iter()
                .for_each(|line| line.push_str(text))
        };
        push(lines, &self.open);
        // Parts line up after the bracket while that leaves them room.
        let indent = if column(lines) <= width / 3 {
            column(lines)
        } else {
            (outer_indent + 1).min(width / 2)
        };
        let mut broke = false;
        for (index, part) in self.parts.iter().enumerate() {
            if index > 0 {
                push(lines, self.separator);
                match broke || column(lines) + part.width() + 3 > width {
                    true => lines.push(" ".repeat(indent)),
                    false => push(lines, " "),
                }
            } else if column(lines) > width * 2 / 3 && column(lines) + part.width() > width {
                lines
                    .last_mut()
                    .into_iter()
                    .for_each(|line| line.truncate(line.trim_end().len()));
                lines.push(" ".repeat(indent));
            }
            let before = lines.len();
            part.fill(lines, indent, width);
            broke = lines.len() > before;
        }
        push(lines, self.close);
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.open)?;
        for (index, part) in self.parts.iter().enumerate() {
            if index > 0 {
                write!(formatter, "{} ", self.separator)?;
            }
            part.fmt(formatter)?;
        }
        formatter.write_str(self.close)
    }
}

impl serde::Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// JSON has only a value's text, so what is read back has no parts and does not wrap.
impl<'de> serde::Deserialize<'de> for Value {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Value, D::Error> {
        String::deserialize(deserializer).map(Value::text)
    }
}
