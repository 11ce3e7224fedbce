//! cekr as its users meet it: through the library, the command line and a real pseudo-terminal.

mod architecture;
mod builds;
mod causes;
mod checkpoints;
mod conformance;
mod differences;
mod docs;
mod edits;
#[cfg(target_os = "linux")]
mod experiments;
mod faults;
mod files;
mod forgetting;
mod hunting;
mod ill_typed;
mod lambda;
mod library;
#[cfg(target_os = "linux")]
mod limits;
mod liveness;
mod machine_code;
mod misses;
#[cfg(target_os = "linux")]
mod peak;
mod projects;
mod promises;
mod recordings;
mod repl;
mod searches;
mod servers;
mod stops;
#[cfg(target_os = "linux")]
mod stubs;
mod support;
mod system;
mod timelines;
mod transcripts;
mod tui;
mod typed;
mod types;
mod world;
