//! cekr is a time-travel debugger whose memory is a number that you choose. It keeps a run as a cache: what does
//! not fit is forgotten, and is computed again when someone looks at it.
//!
//! [`debugger`] scripts it with the commands of the REPL, and [`engine`] runs a machine of your own.
//!
//! ```
//! use cekr::debugger::{Debugger, Options};
//!
//! let program = "let total = ref 0\nlet () = for i = 1 to 100 do total := !total + i done";
//! let mut debugger = Debugger::open_text("sum.ml", program, Options::default())?;
//! debugger.execute("bisect !total > 50", &mut ());
//! assert_eq!(debugger.execute("print i, !total", &mut ()).value().as_deref(), Some("(10, 55)"));
//! # Ok::<(), cekr::source::Diagnostic>(())
//! ```

#![warn(missing_docs)]

#[doc(hidden)]
pub mod cli;
pub mod debugger;
pub mod engine;
pub mod source;

mod config;
mod dap;
mod lambda;
mod language;
mod mcp;
mod ocaml;
mod repl;
mod terminal;
mod tui;
