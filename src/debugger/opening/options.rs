//! What the user chooses before a program is opened.

use super::Lang;
use crate::debugger::values::PageSize;
use crate::debugger::world::{Allowance, SharedConsole};
use crate::engine::{Bytes, Settings};
use crate::language::OcamlVersion;
use std::cell::RefCell;
use std::ffi::OsString;
use std::path::PathBuf;
use std::rc::Rc;

/// How a program is to be run. Start from [`Options::default`] and change what you need.
#[derive(Clone)]
pub struct Options {
    /// The budget and the policy.
    pub settings: Settings,
    /// The language, where no file name tells it.
    pub lang: Option<Lang>,
    /// The program's arguments.
    pub arguments: Vec<OsString>,
    /// Variables that the program has besides those of this process, each with its value.
    pub environment: Vec<(String, String)>,
    /// A file to be the program's standard input. Without one, the [`Observer`](crate::debugger::Observer) is asked.
    pub input: Option<PathBuf>,
    /// More folders to look for modules in, where no dune file says.
    pub folders: Vec<PathBuf>,
    /// Installed libraries to use, by their findlib names.
    pub packages: Vec<String>,
    /// Which OCaml to behave as. Without one, the installed compiler decides.
    pub ocaml: Option<OcamlVersion>,
    /// Runs the built-in standard library, even where OCaml has installed its own.
    pub built_in_library: bool,
    /// The depth of calls past which `Stack_overflow` is raised.
    pub stack_limit: Option<u64>,
    /// The most that the logs and the output of all timelines may take. Without one, that is 1 GiB.
    pub log_limit: Option<Bytes>,
    /// The longest that one command may take. It then replies as after an interrupt, with what it has found so far.
    pub timeout: Option<std::time::Duration>,
    /// Each debugger makes its own, which all of its programs share.
    pub(crate) allowance: Allowance,
    pub(crate) console: SharedConsole,
    /// The program is only run to its end: it has this process's input, and its output is not kept.
    pub(crate) is_batch: bool,
    /// A batch run is saved when it ends.
    pub(crate) is_recorded: bool,
    /// The order of the program's threads is the debugger's to choose.
    pub(crate) is_guided: bool,
    pub(crate) page_size: PageSize,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            settings: Settings::default(),
            lang: None,
            arguments: Vec::new(),
            environment: Vec::new(),
            input: None,
            folders: Vec::new(),
            packages: Vec::new(),
            ocaml: None,
            built_in_library: false,
            stack_limit: None,
            log_limit: None,
            timeout: None,
            allowance: Allowance::default(),
            console: Rc::new(RefCell::new(Box::new(()))),
            is_batch: false,
            is_recorded: false,
            is_guided: false,
            page_size: PageSize::default(),
        }
    }
}
