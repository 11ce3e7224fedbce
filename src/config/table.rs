//! A TOML file in which every mistake can be pinned to a line and a key, and costs only that key.

use crate::source::{File, Origin, nearest, printable, to_text};
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

/// What is wrong with a value.
pub type Wrong = String;

pub struct Entry {
    /// With the tables that it is in: `keys.step`.
    pub key: String,
    pub value: toml::Value,
    place: String,
}

impl Entry {
    pub fn complaint(&self, wrong: &str) -> String {
        printable(&format!("{}: `{}`: {wrong}", self.place, self.key)).into_owned()
    }
}

pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Wrong {
    let near =
        nearest(name, known).map_or(String::new(), |near| format!("; did you mean `{near}`?"));
    format!("there is no {what} `{name}`{near}")
}

pub fn text(value: &toml::Value) -> Result<&str, Wrong> {
    value
        .as_str()
        .ok_or_else(|| format!("expected text in quotes, found `{value}`"))
}

/// One text, or a list of them.
pub fn texts(value: &toml::Value) -> Result<Vec<&str>, Wrong> {
    value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
        .iter()
        .map(text)
        .collect()
}

/// The entries at the top and those in the table `section`, in the file's order. Bad syntax costs its line.
pub fn entries(
    name: &str,
    bytes: &[u8],
    section: &str,
    complaints: &mut Vec<String>,
) -> Vec<Entry> {
    const MOST_COMPLAINTS: usize = 5;
    let source = to_text(bytes);
    let file = File::new(name, Origin::Program, source.as_bytes().into());
    let (table, errors) = DeTable::parse_recoverable(&source);
    let mut bad_lines = Vec::new();
    for error in errors {
        let line = file.line_of(error.span().map_or(0, |span| span.start as u32));
        if !bad_lines.contains(&line) && bad_lines.len() < MOST_COMPLAINTS {
            let key = file.show(file.line_range(line));
            let key = crate::source::clipped(key.split('=').next().unwrap_or_default().trim(), 40);
            complaints.push(
                printable(&format!("{name}:{line}: `{key}`: {}", error.message())).into_owned(),
            );
        }
        bad_lines.push(line);
    }
    let entry = |prefix: &str, key: &Spanned<DeString<'_>>, value: &Spanned<DeValue<'_>>| {
        let line = file.line_of(key.span().start as u32);
        let value =
            serde::Deserialize::deserialize(toml::de::ValueDeserializer::from(value.clone())).ok();
        let entry = |value| {
            (
                line,
                Entry {
                    key: format!("{prefix}{}", key.get_ref()),
                    value,
                    place: format!("{name}:{line}"),
                },
            )
        };
        value.filter(|_| !bad_lines.contains(&line)).map(entry)
    };
    let mut found = Vec::new();
    for (key, value) in table.get_ref() {
        match value.get_ref() {
            DeValue::Table(inner) if key.get_ref() == section => {
                found.extend(
                    inner
                        .iter()
                        .filter_map(|(key, value)| entry(&format!("{section}."), key, value)),
                );
            }
            _ => found.extend(entry("", key, value)),
        }
    }
    found.sort_by_key(|&(line, _)| line);
    found.into_iter().map(|(_, entry)| entry).collect()
}
