//! `help`, and the list of all the commands that can be typed.

use super::syntax::Syntax;
use super::{files, looking, memory, moving, searching, stopping, tests, timelines, values};
use crate::source::{Diagnostic, ErrorKind, nearest};

const GROUPS: [(&str, &[Syntax]); 9] = [
    ("Tests", tests::SYNTAX),
    ("Moving", moving::SYNTAX),
    ("Stopping", stopping::SYNTAX),
    ("Values", values::SYNTAX),
    ("Looking", looking::SYNTAX),
    ("Searching", searching::SYNTAX),
    ("Timelines", timelines::SYNTAX),
    ("Memory", memory::SYNTAX),
    ("Files", files::SYNTAX),
];

/// The words of the machine that `help` explains.
const TERMS: [(&[&str], &str); 4] = [
    (
        &["tock", "tocks"],
        "A tock is a moment of the run. The count goes up by one for each transition of\n\
         the machine, and by one for each cell that it allocates. A cell is named by the\n\
         tock that made it, so a cell that is forgotten and made again is the same cell.\n\
         `goto 500` goes to a tock, and `cell 7` shows a cell.",
    ),
    (
        &["node"],
        "A node is a stretch of the run: the cells that it allocated, and the state that\n\
         it arrived at. A node is named by its first tock, and is kept in the tock tree.\n\
         It is whole, or thinned of dead cells, until it is evicted and nothing of it is\n\
         left.\n\
         `nodes` lists them, and `evict` forgets some.",
    ),
    (
        &["replay", "miss"],
        "A lookup of a cell that has been evicted is a miss. The machine then pushes a\n\
         hole on the replay stack, and runs again from the last state before that cell.\n\
         This replay may miss too. Once it has made the cell, it returns it to the hole.\n\
         `micro` shows each of these moves, and `rewind` shows a jump backwards.",
    ),
    (
        &["calculus", "lambda", "lz"],
        "The calculus is the language of `.lz` files and of `cekr --lang lambda`.\n  \
         \\x. e    f(a)    Let x = e in e    (a, b)    p.0    p.1    + - * / < =\n  \
         Left e    Right e    Case e of Left x => e || Right y => e\n\
         True is `Left 0`, and false is `Right 0`. A typed `Let x = e` defines a name.",
    ),
];

pub fn entries() -> impl Iterator<Item = &'static Syntax> {
    GROUPS.iter().flat_map(|(_, entries)| entries.iter())
}

pub fn names() -> impl Iterator<Item = &'static str> {
    entries().flat_map(|entry| entry.names.iter().copied())
}

pub fn find(name: &str) -> Option<&'static Syntax> {
    entries().find(|entry| entry.names.contains(&name))
}

pub fn unknown(name: &str) -> Diagnostic {
    let help = nearest(name, names()).map_or("`help` lists the commands".into(), |near| {
        format!("did you mean `{near}`?")
    });
    Diagnostic::of_kind(ErrorKind::Usage, format!("there is no command `{name}`")).help(help)
}

/// The text of `help`, or of `help topic`.
pub fn text(topic: Option<&str>) -> Result<String, Diagnostic> {
    let Some(topic) = topic else {
        let group = |(title, entries): &(&str, &[Syntax])| {
            let rows = entries
                .iter()
                .map(|entry| format!("  {:<30} {}\n", entry.usage(), entry.summary));
            format!("{title}\n{}", rows.collect::<String>())
        };
        let code = "Any other line is code. A leading `:` forces a command, and a trailing `;;` forces code.\n\
                    Code may go on over several lines, up to `;;` or an empty line.\n\
                    `help` also explains these: tock, node, replay, calculus.";
        return Ok(format!(
            "{}\n{code}",
            GROUPS.iter().map(group).collect::<String>()
        ));
    };
    if let Some((_, text)) = TERMS.iter().find(|(names, _)| names.contains(&topic)) {
        return Ok((*text).to_owned());
    }
    let entry = find(topic).ok_or_else(|| unknown(topic))?;
    let also = if entry.names.len() > 1 {
        format!("\n  also: {}", entry.names[1..].join(", "))
    } else {
        String::new()
    };
    Ok(format!(
        "{}\n  {}\n  example: {}{also}",
        entry.usage(),
        entry.summary,
        entry.example
    ))
}
