//! The command line, defined once for `--help`, the shell completions and the man page.

use crate::debugger::{Lang, OcamlVersion};
use crate::engine::{Bytes, MachineCode, Policy, Thinning};
use clap::{Args, Parser, Subcommand, ValueHint};
use std::ffi::OsString;
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

/// A time-travel debugger for OCaml and a lambda calculus, in a memory budget that you pick.
///
/// With a FILE it opens the terminal UI, or the REPL if there is no terminal. Without one it opens the REPL.
#[derive(Parser)]
#[command(name = "cekr", version, after_help = "Start with: cekr examples sort")]
pub struct Arguments {
    #[command(flatten)]
    pub target: Target,
    #[command(subcommand)]
    pub action: Option<Action>,
    #[command(flatten)]
    pub flags: Flags,
}

#[derive(Args)]
pub struct Target {
    /// A program (.ml or .lz), the folder of a project, or a recording (.cekr)
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

#[derive(Args)]
pub struct Subject {
    /// A program (.ml or .lz), or the folder of a project
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

#[derive(Args)]
pub struct TrialFlags {
    /// Save the failing run as a recording
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// Let trial runs start processes, use the network, call C and write real files
    #[arg(long)]
    pub allow_effects: bool,
}

#[derive(Subcommand)]
pub enum Action {
    /// Open the REPL
    Repl(Target),
    /// Run a program to its end, within the budget
    Run {
        #[command(flatten)]
        subject: Subject,
        /// Add one line of JSON with the counters, on standard error
        #[arg(long)]
        stats: bool,
        /// Save a recording, also when the program fails
        #[arg(long, value_name = "FILE")]
        record: Option<PathBuf>,
    },
    /// Find the order of threads, or the random seed, under which a program fails
    Explore {
        #[command(flatten)]
        subject: Subject,
        /// The most runs to try
        #[arg(long, value_name = "N", default_value = "1000")]
        runs: NonZeroU64,
        /// Do not count other output as a failure
        #[arg(long)]
        any_output: bool,
        #[command(flatten)]
        trials: TrialFlags,
    },
    /// Print the smallest input on which a program fails in the same way
    Shrink {
        #[command(flatten)]
        subject: Subject,
        /// Shrink this file, which the program reads, and not its standard input
        #[arg(long = "file", id = "data", value_name = "PATH")]
        data: Option<PathBuf>,
        #[command(flatten)]
        trials: TrialFlags,
    },
    /// Open two recordings as timelines 0 and 1, and say where they first differ
    Diff {
        /// The recording that is timeline 0
        #[arg(value_hint = ValueHint::FilePath)]
        first: PathBuf,
        /// The recording that is timeline 1
        #[arg(value_hint = ValueHint::FilePath)]
        second: PathBuf,
    },
    /// Speak the Model Context Protocol on standard input and output, for a coding agent
    Mcp,
    /// Print a file's signature, and report its type errors
    Check {
        /// An OCaml file, or the folder of a project
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
    },
    /// Speak the Debug Adapter Protocol on standard input and output, for an editor
    Dap,
    /// List the built-in examples, or open one
    Examples {
        /// The example to open
        name: Option<String>,
    },
    /// Run and seek under each policy and several budgets, and show the cost of each
    Compare {
        #[command(flatten)]
        subject: Subject,
        /// The budgets to try [default: --budget, or 1MiB,4MiB,16MiB,64MiB]
        #[arg(long, value_name = "SIZES", value_delimiter = ',', value_parser = Bytes::parse_budget)]
        budgets: Vec<Bytes>,
        /// Give a run up at this many times the useful work
        #[arg(long, value_name = "N", default_value = "20")]
        cap: NonZeroU64,
        /// Print CSV
        #[arg(long, conflicts_with = "json")]
        csv: bool,
    },
    /// Show what the liveness analysis found, and reachable against live memory over the run
    Liveness {
        #[command(flatten)]
        subject: Subject,
        /// Print the automata for Graphviz
        #[arg(long, visible_alias = "graphviz", conflicts_with = "json")]
        dot: bool,
    },
    /// Print completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

fn ocaml_version(number: &str) -> Result<OcamlVersion, &'static str> {
    match number {
        "4" => Ok(OcamlVersion::Four),
        "5" => Ok(OcamlVersion::Five),
        _ => Err("choose 4 or 5"),
    }
}

fn language(name: &str) -> Result<Lang, String> {
    name.parse()
        .map_err(|wrong: crate::source::Diagnostic| wrong.message)
}

#[derive(Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Flags {
    /// The most memory that the run may hold, such as 64MiB [default: 256MiB]
    #[arg(long, global = true, value_name = "SIZE", value_parser = Bytes::parse_budget)]
    pub budget: Option<Bytes>,
    /// The most to keep on disk of what memory forgets, or 0 for none [default: 2GiB, and 0 for .lz and compare]
    #[arg(long, global = true, value_name = "SIZE")]
    pub disk: Option<Bytes>,
    /// Pause the run when its logged input and its output reach this size [default: 1GiB]
    #[arg(long, global = true, value_name = "SIZE")]
    pub log_limit: Option<Bytes>,
    /// The longest that one command may take; it then replies with what it has found so far
    #[arg(long, global = true, value_name = "SECONDS", value_parser = crate::debugger::parse_seconds)]
    pub timeout: Option<std::time::Duration>,
    /// Keep at most N nodes, the root included
    #[arg(long, global = true, value_name = "N")]
    pub max_nodes: Option<NonZeroUsize>,
    /// Transitions in a node [default: follows the budget, and 1 for .lz in the REPL and the UI]
    #[arg(long, global = true, value_name = "N")]
    pub node_size: Option<NonZeroU64>,
    /// How victims are chosen: cost, gdsf, lru or random [default: cost]
    #[arg(long, global = true, value_name = "NAME")]
    pub policy: Option<Policy>,
    /// The seed of the order in which threads run, and of the random policy
    #[arg(long, global = true, value_name = "N")]
    pub seed: Option<u64>,
    /// Which cells survive when the budget is reached: off, reachable, live or live-mixed [default: live]
    #[arg(long, global = true, value_name = "MODE")]
    pub thin: Option<Thinning>,
    /// Which OCaml code is compiled for the processor: off, hot or all [default: hot]
    #[arg(long, global = true, value_name = "WHICH", env = "CEKR_MACHINE_CODE")]
    pub machine_code: Option<MachineCode>,
    /// The program's standard input
    #[arg(long, global = true, value_name = "FILE")]
    pub input: Option<PathBuf>,
    /// Look for modules in this folder too, where no dune file says
    #[arg(short = 'I', global = true, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    pub folders: Vec<PathBuf>,
    /// Use this installed library or ppx rewriter, where no dune file says
    #[arg(long = "package", global = true, value_name = "NAME")]
    pub packages: Vec<String>,
    /// Which OCaml to behave as [default: the installed one, or 4]
    #[arg(long, global = true, value_name = "4|5", value_parser = ocaml_version)]
    pub ocaml: Option<OcamlVersion>,
    /// Run the built-in standard library, and not the installed one
    #[arg(long, global = true, env = "CEKR_BUILT_IN_LIBRARY", value_parser = clap::builder::FalseyValueParser::new())]
    pub built_in_library: bool,
    /// Raise Stack_overflow past N frames
    #[arg(long, global = true, value_name = "N")]
    pub stack_limit: Option<NonZeroU64>,
    /// The language, where no file name tells it: ocaml or lambda
    #[arg(long, global = true, value_name = "NAME", value_parser = language)]
    pub lang: Option<Lang>,
    /// Reply in JSON, one object a line
    #[arg(long, global = true)]
    pub json: bool,
    /// The terminal UI's theme: default, dark, light, high-contrast, or one of your own
    #[arg(long, global = true, value_name = "NAME")]
    pub theme: Option<String>,
    /// Draw the terminal UI in ASCII
    #[arg(long, global = true)]
    pub ascii: bool,
}
