//! What the standard library has gained since OCaml 5.3, for a program that uses it where no such OCaml is installed. None
//! of these names shadows one of the program's own.

/// The modules that are new as a whole.
const MODULES: [&str; 4] = ["Iarray", "Pair", "Pqueue", "Repr"];

/// Each text goes after that of its module.
const ADDITIONS: [(&str, &str); 17] = [
    ("Array", include_str!("latest/array.ml")),
    ("ArrayLabels", include_str!("latest/array_labels.ml")),
    ("Atomic", include_str!("latest/atomic.ml")),
    ("Bool", include_str!("latest/bool.ml")),
    ("Char", include_str!("latest/char.ml")),
    ("Either", include_str!("latest/either.ml")),
    ("Gc", include_str!("latest/gc.ml")),
    ("Hashtbl", include_str!("latest/hashtbl.ml")),
    ("Int", include_str!("latest/int.ml")),
    ("Lazy", include_str!("latest/lazy.ml")),
    ("List", include_str!("latest/list.ml")),
    ("ListLabels", include_str!("latest/list_labels.ml")),
    ("Option", include_str!("latest/option.ml")),
    ("Result", include_str!("latest/result.ml")),
    ("Seq", include_str!("latest/seq.ml")),
    ("String", include_str!("latest/string.ml")),
    ("StringLabels", include_str!("latest/string_labels.ml")),
];

pub fn additions_to(module: &str) -> &'static str {
    let found = ADDITIONS.iter().find(|(name, _)| *name == module);
    found.map_or("", |(_, text)| text)
}

/// The values and modules that a module has gained, each after the keyword that defines it.
fn definitions(module: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let plain = module.strip_suffix("Labels").map_or("", additions_to);
    let lines = plain.lines().chain(additions_to(module).lines());
    lines.filter_map(|line| {
        let mut words = line.split(' ').filter(|&word| word != "rec");
        let keyword = words
            .next()
            .filter(|word| ["let", "module"].contains(word))?;
        Some((keyword, words.next()?))
    })
}

/// Whether a module has gained a value or a module of this name. Those of `Stdlib` are the new modules.
pub fn is_latest_addition(module: &str, name: &str) -> bool {
    (module == "Stdlib" && MODULES.contains(&name))
        || definitions(module).any(|(_, each)| each == name)
}

/// The part of a module's signature for what it has gained, whose types are left unknown.
pub fn specifications(module: &str) -> String {
    let specify = |(keyword, name)| match keyword {
        "let" => format!("val {name} : [%other]\n"),
        _ => format!("module {name} : [%others]\n"),
    };
    definitions(module).map(specify).collect()
}
