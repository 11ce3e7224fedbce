//! The standard library, written in OCaml over the machine's primitives so that it can be stepped through, can miss
//! and resume, and can be cancelled. What OCaml and its libraries write in C is here too, for the same reasons.

mod externals;
mod interfaces;
mod latest;
mod stand_ins;

pub use externals::{EXTERNALS, Externals};
pub use interfaces::{WORD_OPERATORS, has_interface, interface};
pub use latest::is_latest_addition;
pub use stand_ins::stand_in;

use crate::language::OcamlVersion;

/// A path that starts with this goes on in the standard library, whatever the program has named so.
pub const ROOT: &str = "%library";

/// Which programs can name a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visibility {
    /// All of them, as a part of `Stdlib`, unless the installed standard library has the module.
    Stdlib,
    /// All of them, as a part of `Stdlib`, even if that is installed. Most such modules are a face of OCaml's runtime. The
    /// others put labels on a module's functions, which only a compiler can do without code.
    Runtime,
    /// All of them. OCaml has it in a library that is mostly C, so this takes the place of an installed one.
    Linked,
    /// Only those in a recording of version 1 or 2, where the module stood in for an installed one that had no source.
    OldStandIn,
    /// Only the other modules here.
    Internal,
}

impl Visibility {
    pub fn needs_no_library(self) -> bool {
        matches!(
            self,
            Visibility::Stdlib | Visibility::Runtime | Visibility::Linked
        )
    }

    pub fn is_in_stdlib(self) -> bool {
        matches!(self, Visibility::Stdlib | Visibility::Runtime)
    }

    /// Whether the module's code uses the standard library that the program does, and so can share values with it.
    pub fn uses_installed_library(self) -> bool {
        !matches!(self, Visibility::Stdlib | Visibility::Internal)
    }

    /// Whether the module is used in place of an installed one of its name.
    pub fn replaces(self, has_source: bool) -> bool {
        match self {
            Visibility::Linked => true,
            Visibility::Stdlib | Visibility::Runtime | Visibility::OldStandIn => !has_source,
            Visibility::Internal => false,
        }
    }
}

pub struct Module {
    pub name: &'static str,
    text: &'static str,
    pub visibility: Visibility,
}

/// What OCaml 5 does otherwise. Each text goes after that of its module, and so shadows a part of it.
const OCAML_5: [(&str, &str); 7] = [
    ("Buffer", include_str!("ocaml_5/buffer.ml")),
    ("Digest", include_str!("ocaml_5/digest.ml")),
    ("Filename", include_str!("ocaml_5/filename.ml")),
    ("Hashtbl", include_str!("ocaml_5/hashtbl.ml")),
    ("Random", include_str!("ocaml_5/random.ml")),
    ("Sys", include_str!("ocaml_5/sys.ml")),
    ("Uchar", include_str!("ocaml_5/uchar.ml")),
];

impl Module {
    pub fn source(&self, version: OcamlVersion) -> String {
        let changes = OCAML_5.iter().find(|(name, _)| *name == self.name);
        let changes = changes.filter(|_| version == OcamlVersion::Five);
        let changes = changes.map_or("", |(_, text)| text);
        [self.text, changes, latest::additions_to(self.name)].join("\n")
    }
}

/// Whether a module has gained a value since OCaml 4.13.
pub fn is_later_addition(module: &str, value: &str) -> bool {
    let module = module.trim_end_matches("Labels");
    let mut rows = include_str!("later.txt")
        .lines()
        .filter_map(|row| row.split_once(' '));
    rows.any(|(name, values)| name == module && values.split(' ').any(|each| each == value))
}

pub fn find(name: &str) -> Option<&'static Module> {
    MODULES.iter().find(|module| module.name == name)
}

macro_rules! modules {
    ($($visibility:ident $name:literal $($file:literal)+,)*) => {
        &[$(Module { name: $name, text: concat!($(include_str!($file)),+), visibility: Visibility::$visibility },)*]
    };
}

pub const MODULES: &[Module] = modules! {
    Stdlib "Arg" "arg.ml",
    Stdlib "Array" "array.ml",
    Runtime "ArrayLabels" "array_labels.ml",
    OldStandIn "Astring" "version_2/astring.ml",
    Runtime "Atomic" "atomic.ml",
    Linked "Big_int" "linked/big_int.ml",
    Linked "Big_int_Z" "linked/big_int_z.ml",
    Stdlib "Bigarray" "bigarray.ml",
    Stdlib "Bool" "bool.ml",
    Stdlib "Buffer" "buffer.ml",
    Stdlib "Bytes" "bytes.ml",
    Runtime "BytesLabels" "bytes_labels.ml",
    Runtime "Callback" "callback.ml",
    Stdlib "Char" "char.ml",
    OldStandIn "Cmdliner" "version_2/cmdliner.ml",
    Stdlib "Complex" "complex.ml",
    Runtime "Condition" "condition.ml",
    Stdlib "Digest" "digest.ml",
    Runtime "Domain" "domain.ml",
    Stdlib "Dynarray" "dynarray.ml",
    Runtime "Effect" "effect.ml",
    Stdlib "Either" "either.ml",
    Stdlib "Ephemeron" "ephemeron.ml",
    Linked "Event" "linked/event.ml",
    Stdlib "Filename" "filename.ml",
    Stdlib "Float" "float.ml",
    OldStandIn "Fmt" "version_2/fmt.ml",
    OldStandIn "Fmt_cli" "version_2/fmt_cli.ml",
    OldStandIn "Fmt_tty" "version_2/fmt_tty.ml",
    Stdlib "Format" "format.ml",
    Stdlib "Fun" "fun.ml",
    Runtime "Gc" "gc.ml",
    Stdlib "Genlex" "genlex.ml",
    Stdlib "Hashtbl" "hashtbl.ml",
    Stdlib "Iarray" "iarray.ml",
    Stdlib "In_channel" "in_channel.ml",
    Stdlib "Int" "int.ml",
    Stdlib "Int32" "int32.ml",
    Stdlib "Int64" "int64.ml",
    Internal "Internal_buffers" "internal_buffers.ml",
    Internal "Internal_c" "internal_c.ml",
    Internal "Internal_calendar" "linked/internal_calendar.ml",
    Internal "Internal_collector" "internal_collector.ml",
    Internal "Internal_descriptors" "internal_descriptors.ml",
    Internal "Internal_ephemerons" "internal_ephemerons.ml",
    Internal "Internal_errors" "internal_errors.ml",
    Internal "Internal_externals" "internal_externals.ml",
    Internal "Internal_fibers" "internal_fibers.ml",
    Internal "Internal_format" "internal_format.ml",
    Internal "Internal_layout" "internal_layout.ml",
    Internal "Internal_lwt" "linked/internal_lwt.ml",
    Internal "Internal_lwt_loop" "linked/internal_lwt_loop.ml",
    Internal "Internal_objects" "internal_objects.ml",
    Internal "Internal_parser" "internal_parser.ml",
    Internal "Internal_regexp" "linked/internal_regexp.ml",
    Internal "Internal_runtime" "internal_runtime.ml",
    Internal "Internal_seq" "internal_seq.ml",
    Internal "Internal_signals" "internal_signals.ml",
    Internal "Internal_tests" "internal_tests.ml",
    Internal "Internal_text" "internal_text.ml",
    Internal "Internal_thread_sets" "internal_thread_sets.ml",
    Internal "Internal_threads" "internal_threads.ml",
    Internal "Internal_waiting" "internal_waiting.ml",
    Internal "Internal_watchers" "internal_watchers.ml",
    Internal "Internal_wide" "internal_wide.ml",
    Internal "Internal_wire" "internal_wire.ml",
    Runtime "Lazy" "lazy.ml",
    Stdlib "Lexing" "lexing.ml",
    Stdlib "List" "list.ml",
    Runtime "ListLabels" "list_labels.ml",
    Stdlib "Map" "map.ml",
    Stdlib "Marshal" "marshal.ml",
    Runtime "MoreLabels" "more_labels.ml",
    Runtime "Mutex" "mutex.ml",
    Stdlib "Nativeint" "nativeint.ml",
    Linked "Num" "linked/num.ml",
    Stdlib "Obj" "obj.ml",
    Runtime "Oo" "oo.ml",
    Stdlib "Option" "option.ml",
    Stdlib "Out_channel" "out_channel.ml",
    Stdlib "Pair" "pair.ml",
    Stdlib "Parsing" "parsing.ml",
    Stdlib "Pqueue" "pqueue.ml",
    Stdlib "Printexc" "printexc.ml",
    Stdlib "Printf" "printf.ml",
    Linked "Q" "linked/q.ml",
    Stdlib "Queue" "queue.ml",
    Stdlib "Random" "random.ml",
    Linked "Ratio" "linked/ratio.ml",
    Stdlib "Repr" "repr.ml",
    Stdlib "Result" "result.ml",
    Linked "Runtime_events" "linked/runtime_events.ml",
    Stdlib "Scanf" "scanf.ml",
    Runtime "Semaphore" "semaphore.ml",
    Stdlib "Seq" "seq.ml",
    Stdlib "Set" "set.ml",
    Stdlib "Stack" "stack.ml",
    Runtime "StdLabels" "std_labels.ml",
    Stdlib "Stdlib" "stdlib.ml",
    Linked "Str" "linked/str.ml",
    Stdlib "Stream" "stream.ml",
    Stdlib "String" "string.ml",
    Runtime "StringLabels" "string_labels.ml",
    Stdlib "Sys" "sys.ml",
    Linked "Thread" "linked/thread.ml",
    Stdlib "Type" "type.ml",
    Stdlib "Uchar" "uchar.ml",
    Stdlib "Unit" "unit.ml",
    Linked "Unix" "linked/unix/errors.ml" "linked/unix/time.ml" "linked/unix/environment.ml" "linked/unix/descriptors.ml"
        "linked/unix/paths.ml" "linked/unix/mappings.ml" "linked/unix/processes.ml" "linked/unix/sockets.ml"
        "linked/unix/hosts.ml" "linked/unix/terminals.ml",
    Linked "UnixLabels" "linked/unix_labels.ml",
    OldStandIn "Uutf" "version_2/uutf.ml",
    Stdlib "Weak" "weak.ml",
    Linked "Z" "linked/z.ml",
};
