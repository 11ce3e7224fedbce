//! What Tab offers: commands, their arguments, names in scope, module members and paths.

use super::help;
use crate::debugger::interface::first_word;
use crate::debugger::session::Session;
use crate::engine::{Policy, Thinning};

fn paths(start: &str) -> Vec<String> {
    let folder = &start[..start.rfind('/').map_or(0, |slash| slash + 1)];
    let entries = std::fs::read_dir(if folder.is_empty() { "." } else { folder })
        .into_iter()
        .flatten()
        .flatten();
    let named = entries
        .filter_map(|entry| Some((entry.file_name().into_string().ok()?, entry.path().is_dir())));
    let visible =
        named.filter(|(name, _)| !name.starts_with('.') || start[folder.len()..].starts_with('.'));
    visible
        .map(|(name, is_folder)| format!("{folder}{name}{}", if is_folder { "/" } else { "" }))
        .collect()
}

fn owned<T: ToString>(words: impl IntoIterator<Item = T>) -> Vec<String> {
    words.into_iter().map(|word| word.to_string()).collect()
}

/// Where the last word of `line` starts, and what could take its place.
pub fn complete(session: &mut dyn Session, line: &str) -> (usize, Vec<String>) {
    let (name, rest) = first_word(line.trim_start().trim_start_matches(':'));
    let after = |breaks: fn(char) -> bool| line.rsplit(breaks).next().unwrap_or(line);
    let (word, identifier) = (
        after(|c| c.is_whitespace() || c == ':'),
        after(|c| !(c.is_alphanumeric() || "_'.".contains(c))),
    );
    let is_first = rest.is_empty() && word == name;
    let (start, mut choices) = match (
        help::find(name).map(|entry| entry.names[0]),
        first_word(rest).0,
    ) {
        _ if is_first && identifier != word && !word.contains('-') => {
            (identifier, session.complete(identifier))
        }
        _ if is_first && word.is_empty() => {
            (word, owned(help::entries().map(|entry| entry.names[0])))
        }
        _ if is_first => (
            word,
            [owned(help::names()), session.complete(word)].concat(),
        ),
        (Some("load" | "save" | "source"), _) => (rest, paths(rest)),
        (Some("help"), _) => (word, owned(help::names())),
        (Some("enter" | "skip"), _) => (word, session.library_names()),
        (Some("timeline"), _) if rest == word => (word, owned(["delete"])),
        (Some("micro"), _) => (word, owned(["miss"])),
        (Some("info"), _) => (word, owned(["breakpoints"])),
        (Some("goto"), _) => (
            word,
            [
                owned(["start", "end"]),
                owned(session.state().marks.iter().map(|(name, _)| name)),
            ]
            .concat(),
        ),
        (Some("set"), "policy") if rest != word => (word, owned(Policy::ALL)),
        (Some("set"), "thin") if rest != word => (word, owned(Thinning::ALL)),
        (Some("set"), _) => (
            word,
            owned([
                "budget",
                "policy",
                "disk",
                "log-limit",
                "max-nodes",
                "thin",
                "node-size",
                "seed",
                "effects",
            ]),
        ),
        (Some("break" | "calls" | "log" | "list" | "calltree" | "install_printer"), _)
            if rest == word =>
        {
            (word, session.function_names())
        }
        _ => (identifier, session.complete(identifier)),
    };
    choices.retain(|choice| choice.starts_with(start) && !choice.contains(char::is_control));
    choices.sort();
    choices.dedup();
    (line.len() - start.len(), choices)
}
