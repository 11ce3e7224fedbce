//! The languages that cekr runs. This is the only file of the debugger that names them.

use crate::debugger::session::{self, Session};
use crate::debugger::world::World;
use crate::engine::{Bytes, Settings};
use crate::lambda::Lambda;
use crate::language::{Disk, Expressions};
use crate::ocaml::Ocaml;
use crate::source::{Diagnostic, ErrorKind, File, with_stack};
use std::path::Path;
use std::str::FromStr;

/// Enough for every state of some seconds of a run that allocates hard, and for checkpoints all over a longer one.
const OCAML_DISK: Bytes = Bytes(2 << 30);

/// A language that a program can be in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lang {
    /// OCaml, in `.ml` files.
    #[default]
    Ocaml,
    /// The core calculus, in `.lz` files.
    Lambda,
}

impl FromStr for Lang {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<Lang, Diagnostic> {
        let found = [Lang::Ocaml, Lang::Lambda]
            .into_iter()
            .find(|lang| lang.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            Diagnostic::of_kind(
                ErrorKind::Usage,
                format!("`{name}` is not a language; choose ocaml or lambda"),
            )
        })
    }
}

impl Lang {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Lang::Ocaml => "ocaml",
            Lang::Lambda => "lambda",
        }
    }

    pub(super) fn of_file(path: &Path) -> Option<Lang> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "ml" | "mll" | "mly" => Some(Lang::Ocaml),
            "lz" => Some(Lang::Lambda),
            _ => None,
        }
    }

    /// Whether it is there to be learnt from, so that each transition deserves a node of its own.
    pub(super) fn is_for_learning(self) -> bool {
        self == Lang::Lambda
    }

    /// Advice on code that this language has refused, where the code is written as the other would have it.
    pub(crate) fn advice_on_foreign(self, code: &str) -> Option<&'static str> {
        let is_ocaml = || with_stack(|| Ocaml::is_definition(code)).is_ok();
        let is_lambda = || with_stack(|| Lambda::is_definition(code)).is_ok();
        match self {
            Lang::Ocaml if is_lambda() && (!is_ocaml() || code.starts_with("Let ")) => Some(
                "this is the calculus; `cekr --lang lambda` opens its prompt, and `help calculus` describes it",
            ),
            Lang::Lambda if !is_lambda() && is_ocaml() => Some(
                "in the calculus a call is `f(x)` and a function is `\\x. e`; `help calculus` has the rest",
            ),
            _ => None,
        }
    }

    pub(super) fn load(
        self,
        file: Option<File>,
        world: World,
        settings: Settings,
    ) -> Result<Box<dyn Session>, Diagnostic> {
        with_stack(|| match self {
            Lang::Ocaml => session::load::<Ocaml>(file, world, settings, OCAML_DISK),
            Lang::Lambda => session::load::<Lambda>(file, world, settings, Bytes(0)),
        })
    }
}

/// The main files that a folder has, or that an executable is built from. Only OCaml has projects.
pub(super) fn entry_points(
    disk: &dyn Disk,
    path: &Path,
) -> Result<Vec<crate::language::EntryPoint>, Diagnostic> {
    crate::ocaml::entry_points(disk, path)
}

/// Whether a main file that is not there is one that its project's build makes.
pub(super) fn is_generated(disk: &dyn Disk, path: &Path) -> bool {
    !path.exists() && crate::ocaml::is_made_by_rule(disk, path)
}

/// Whether a file is the copy that a build tool has made of a source.
pub(super) fn is_copy_in_build(path: &Path) -> bool {
    crate::ocaml::source_of_copy(path).is_some_and(|source| source.exists())
}

/// The program that a cram test is opened as, if the path names such a test.
pub(super) fn cram_command(
    disk: &dyn Disk,
    path: &Path,
) -> Option<Result<crate::ocaml::CramCommand, Diagnostic>> {
    crate::ocaml::is_cram_test(path).then(|| crate::ocaml::cram_command(disk, path))
}
