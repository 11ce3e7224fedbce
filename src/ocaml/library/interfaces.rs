//! The types of the library's modules. Their code does without types, so these are kept apart, as tables that expand
//! to the text of a signature. A test compares them with those of OCaml.
//!
//! | In a table | Means |
//! |---|---|
//! | `== Name` | a section starts: a module's, or one that others include |
//! | `val a b : t` | each of these values has the type |
//! | `both a : t` | in `Format`, `a` has the type, and `pp_a` takes a formatter first, or at `{formatter}` |
//! | `~f:t` | the parameter has a label only where the section is included with `#labelled` |
//! | `#include Name`, `#labelled Name` | another section |
//! | `#types Module a b` | those types, as the module's code declares them |
//! | `4 …`, `5 …` | a line for one version of OCaml |
//! | `[%other]`, `[%others]` | a type or a signature that is left unknown |

use crate::language::OcamlVersion;

const TABLES: [&str; 7] = [
    include_str!("interfaces/stdlib.txt"),
    include_str!("interfaces/collections.txt"),
    include_str!("interfaces/text.txt"),
    include_str!("interfaces/numbers.txt"),
    include_str!("interfaces/system.txt"),
    include_str!("interfaces/concurrency.txt"),
    include_str!("interfaces/unix.txt"),
];

/// The infix operators that are spelt with letters.
pub const WORD_OPERATORS: [&str; 8] = ["mod", "land", "lor", "lxor", "lsl", "lsr", "asr", "or"];

#[derive(Clone, Copy)]
enum Labels {
    Kept,
    Dropped,
}

fn section(name: &str) -> Option<&'static str> {
    let heading = format!("== {name}\n");
    let (_, rest) = TABLES.iter().find_map(|table| table.split_once(&heading))?;
    rest.split("\n== ").next()
}

pub fn has_interface(module: &str) -> bool {
    section(module).is_some()
}

/// The text of a module's signature.
pub fn interface(module: &str, version: OcamlVersion) -> Option<String> {
    let mut text = String::new();
    expand(section(module)?, version, Labels::Dropped, &mut text);
    Some(text + &super::latest::specifications(module))
}

fn expand(table: &str, version: OcamlVersion, labels: Labels, text: &mut String) {
    for line in table.lines().map(str::trim_start) {
        let line = match (line.split_once(' '), version) {
            (Some(("4", rest)), OcamlVersion::Four) | (Some(("5", rest)), OcamlVersion::Five) => {
                rest
            }
            (Some(("4" | "5", _)), _) => continue,
            _ => line,
        };
        match line.split_once(' ').unwrap_or_default() {
            ("#include", name) => expand(section(name).unwrap_or_default(), version, labels, text),
            ("#labelled", name) => expand(
                section(name).unwrap_or_default(),
                version,
                Labels::Kept,
                text,
            ),
            ("#types", names) => declared_types(names, text),
            (keyword @ ("val" | "both"), rest)
                if let Some((names, ty)) = rest.split_once(" : ") =>
            {
                let ty = with_labels(ty, labels);
                for name in names.split(' ') {
                    let is_operator = !name
                        .starts_with(|first: char| first.is_alphabetic() || first == '_')
                        || WORD_OPERATORS.contains(&name);
                    let written = if is_operator {
                        &format!("( {name} )")
                    } else {
                        name
                    };
                    *text += &format!("val {written} : {}\n", ty.replace("{formatter} ", ""));
                    if keyword == "both" {
                        let (before, after) = ty.split_once("{formatter} ").unwrap_or(("", &ty));
                        *text += &format!("val pp_{name} : {before}formatter -> {after}\n");
                    }
                }
            }
            _ => text.extend([line, "\n"]),
        }
    }
}

fn with_labels(ty: &str, labels: Labels) -> String {
    let mut pieces = ty.split('~');
    let first = pieces.next();
    let shown = pieces.map(|piece| match labels {
        Labels::Kept => piece,
        Labels::Dropped => piece.split_once(':').map_or(piece, |(_, rest)| rest),
    });
    first.into_iter().chain(shown).collect()
}

/// `names` are a module's, and then those of some of its types.
fn declared_types(names: &str, text: &mut String) {
    let mut names = names.split(' ');
    let code = names
        .next()
        .and_then(super::find)
        .map_or("", |module| module.text);
    for name in names {
        let start = format!("type {name} =");
        let mut lines = code.lines().skip_while(|line| !line.starts_with(&start));
        let first = lines.next();
        for line in first
            .into_iter()
            .chain(lines.take_while(|line| line.starts_with([' ', '}'])))
        {
            text.extend([line, "\n"]);
        }
    }
}
