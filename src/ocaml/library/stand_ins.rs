//! Stand-ins for libraries that tests need and that Debian installs without sources. Each is ordinary OCaml, which the
//! tests compare with the real library on generated input.

/// A module, how the versions that it stands for start, and its text.
const STAND_INS: [(&str, &str, &str); 6] = [
    ("Astring", "0.8.", include_str!("stand_ins/astring.ml")),
    ("Cmdliner", "1.", include_str!("stand_ins/cmdliner.ml")),
    ("Fmt", "0.", include_str!("stand_ins/fmt.ml")),
    ("Fmt_cli", "0.", include_str!("stand_ins/fmt_cli.ml")),
    ("Fmt_tty", "0.", include_str!("stand_ins/fmt_tty.ml")),
    ("Uutf", "1.", include_str!("stand_ins/uutf.ml")),
];

/// The text that stands in for a module of a library of this version.
pub fn stand_in(module: &str, version: &str) -> Option<&'static str> {
    let mut rows = STAND_INS.into_iter();
    rows.find(|&(name, start, _)| name == module && version.starts_with(start))
        .map(|(_, _, text)| text)
}
