//! A reply as a line of JSON. It is written as it is made, since copies of a long one would raise the peak.

use serde::Serialize;
use serde_json::Serializer;
use serde_json::ser::Formatter;
use std::io::{self, BufWriter, Write};

/// JSON allows the controls from DEL on as they are, but a terminal would obey them.
struct EscapingControls;

impl Formatter for EscapingControls {
    fn write_string_fragment<W>(&mut self, writer: &mut W, fragment: &str) -> io::Result<()>
    where
        W: ?Sized + Write,
    {
        let mut rest = fragment;
        while let Some((at, control)) = rest.char_indices().find(|(_, it)| it.is_control()) {
            write!(writer, "{}\\u{:04x}", &rest[..at], u32::from(control))?;
            rest = &rest[at + control.len_utf8()..];
        }
        writer.write_all(rest.as_bytes())
    }
}

pub fn write_line(writer: impl Write, value: &impl Serialize) -> io::Result<()> {
    let mut writer = BufWriter::new(writer);
    let mut serializer = Serializer::with_formatter(&mut writer, EscapingControls);
    value.serialize(&mut serializer)?;
    writer.write_all(b"\n")?;
    writer.flush()
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_control_is_escaped() {
        let mut line = Vec::new();
        super::write_line(&mut line, &["a\x1b\x7fé\u{9b}b\n"]).unwrap();
        let expected = "[\"a\\u001b\\u007fé\\u009bb\\n\"]\n";
        assert_eq!(String::from_utf8(line).unwrap(), expected);
    }
}
