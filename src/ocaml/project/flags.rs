//! The compiler's flags. Each one is honoured, known to be harmless, or refused, so none is passed over in silence.

use serde::{Deserialize, Serialize};

/// Flags that change warnings, checks, optimization or the files that the compiler writes, and nothing that a program
/// does. The second group takes an argument.
#[rustfmt::skip]
const HARMLESS: &[&str] = &[
    "-a", "-absname", "-afl-instrument", "-alias-deps", "-annot", "-app-funct", "-bin-annot", "-bin-annot-occurrences",
    "-c", "-compact", "-compat-32", "-custom", "-dynlink", "-fPIC", "-fno-PIC", "-function-sections",
    "-g", "-insn-sched", "-keep-docs", "-keep-locs", "-labels", "-linscan", "-no-absname", "-no-alias-deps",
    "-no-app-funct", "-no-check-prims", "-no-float-const-prop", "-no-g", "-no-insn-sched", "-no-keep-docs",
    "-no-keep-locs", "-no-principal", "-no-rectypes", "-no-strict-formats", "-no-strict-sequence",
    "-no-unbox-free-vars-of-closures", "-no-unbox-specialised-args", "-no-unboxed-types", "-noautolink", "-nodynlink",
    "-nopervasives", "-nostdlib", "-O2", "-O3", "-Oclassic", "-opaque", "-output-complete-exe", "-principal",
    "-remove-unused-arguments", "-S", "-safe-matching", "-safe-string", "-short-paths", "-strict-formats",
    "-strict-sequence", "-thread", "-unbox-closures", "-verbose", "-inlining-report", "-without-runtime",
    "-with-runtime", "-dtypes",
];
#[rustfmt::skip]
const HARMLESS_WITH_ARGUMENT: &[&str] = &[
    "-afl-inst-ratio", "-alert", "-cc", "-cmi-file", "-color", "-dllib", "-dllpath", "-error-style",
    "-inline", "-inline-alloc-cost", "-inline-branch-cost", "-inline-branch-factor", "-inline-call-cost",
    "-inline-indirect-cost", "-inline-lifting-benefit", "-inline-max-depth", "-inline-max-unroll", "-inline-prim-cost",
    "-inline-toplevel", "-intf-suffix", "-match-context-rows", "-rounds", "-runtime-variant", "-unbox-closures-factor",
    "-use-runtime", "-w", "-warn-error",
];

/// The flags that change what a unit means. Recordings hold this.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Flags {
    /// `-open`.
    pub opens: Vec<String>,
    /// `-rectypes`.
    pub allows_cyclic_types: bool,
    /// `-linkall`: the unit is linked even if nothing uses it.
    pub links_all: bool,
    /// `-noassert`.
    pub drops_assertions: bool,
    /// `-unsafe`: `a.(i)` means `Array.unsafe_get a i`.
    pub indexes_unsafely: bool,
    /// `-nolabels`.
    pub ignores_labels: bool,
    /// `-pp`: a shell command that prints the source.
    #[serde(rename = "source_command")]
    pub preprocessor: Option<String>,
    /// `-ppx`: shell commands that rewrite the syntax tree.
    pub rewriters: Vec<String>,
    /// The first flag whose effect cekr does not have. A unit that has one is refused when it is needed.
    pub refused: Option<String>,
}

/// The arguments of one run of `ocamlc` or `ocamlopt`.
#[derive(Debug, Default)]
pub struct CompilerCall {
    pub flags: Flags,
    /// The folders given with `-I` or `-H`.
    pub folders: Vec<String>,
    pub output: Option<String>,
    /// The sources, objects and archives, in order.
    pub files: Vec<String>,
    /// The source was given with `-intf`.
    pub is_interface: bool,
    /// What `-cclib` and `-ccopt` give the C linker.
    pub linker_flags: Vec<String>,
}

impl CompilerCall {
    pub fn parse<'a>(arguments: impl IntoIterator<Item = &'a str>) -> CompilerCall {
        let mut call = CompilerCall::default();
        let mut arguments = arguments.into_iter();
        while let Some(word) = arguments.next() {
            // The compiler takes `-w=+a` as it takes `-w +a`.
            let (flag, mut attached) = match word.split_once('=') {
                Some((flag, value)) if flag.starts_with('-') => (flag, Some(value)),
                _ => (word, None),
            };
            let mut value = || {
                attached
                    .take()
                    .or_else(|| arguments.next())
                    .unwrap_or_default()
                    .to_owned()
            };
            match flag {
                "-open" => call
                    .flags
                    .opens
                    .extend(value().split(',').map(String::from)),
                "-rectypes" => call.flags.allows_cyclic_types = true,
                "-linkall" => call.flags.links_all = true,
                "-noassert" => call.flags.drops_assertions = true,
                "-unsafe" => call.flags.indexes_unsafely = true,
                "-nolabels" => call.flags.ignores_labels = true,
                "-pp" => call.flags.preprocessor = Some(value()),
                "-ppx" => call.flags.rewriters.push(value()),
                "-I" | "-H" => call.folders.push(value()),
                "-cclib" | "-ccopt" => call.linker_flags.push(value()),
                "-o" => call.output = Some(value()),
                "-impl" | "-intf" => {
                    call.is_interface = flag == "-intf";
                    call.files.push(value());
                }
                _ if HARMLESS.contains(&flag) => {}
                _ if HARMLESS_WITH_ARGUMENT.contains(&flag) => drop(value()),
                _ if flag.starts_with('-') => {
                    call.flags.refused.get_or_insert(flag.to_owned());
                }
                file => call.files.push(file.to_owned()),
            }
        }
        call
    }

    pub fn changes_meaning(arguments: &[&str]) -> bool {
        CompilerCall::parse(arguments.iter().copied()).flags != Flags::default()
    }
}

#[cfg(test)]
mod tests {
    use super::CompilerCall;

    #[test]
    fn a_flag_is_honoured_or_harmless_or_refused() {
        let words = "-w -noassert -g -open A,B -unsafe -I x -o m.cmo -c -impl m.ml";
        let call = CompilerCall::parse(words.split(' '));
        assert!(call.flags.indexes_unsafely && !call.flags.drops_assertions);
        assert_eq!(
            (call.flags.opens, call.files),
            (vec!["A".into(), "B".into()], vec!["m.ml".into()])
        );
        assert_eq!(
            CompilerCall::parse(["-g", "-unsafe-string"])
                .flags
                .refused
                .unwrap(),
            "-unsafe-string"
        );
    }
}
