//! The two compilers that cekr is compared with.

use super::{CEKR, Folder, Ran};

/// The folder of an OCaml 5.3, which `.ci/run` installs.
const OCAML_5: &str = "CEKR_OCAML_5";

/// An OCaml that is a reference.
#[derive(Clone, Copy, PartialEq)]
pub enum Oracle {
    Four,
    /// With the libraries that are C in OCaml, and that cekr has its own of.
    FourWithLibraries,
    Five,
}

impl Oracle {
    /// The variables under which this is the OCaml that a command finds.
    pub fn environment(self) -> String {
        match self {
            Oracle::Four | Oracle::FourWithLibraries => String::new(),
            Oracle::Five => {
                let home =
                    std::env::var(OCAML_5).unwrap_or_else(|_| panic!("{OCAML_5} is not set"));
                format!("PATH={home}/bin:$PATH OCAMLLIB={home}/lib/ocaml")
            }
        }
    }

    pub fn run(self, folder: &Folder, tool: &str, arguments: &str) -> Ran {
        let libraries = match self {
            Oracle::FourWithLibraries => "-I +zarith str.cma nums.cma zarith.cma",
            _ => "",
        };
        let environment = self.environment();
        folder.shell(&format!(
            "{environment} {tool} -w -a -alert -all {libraries} {arguments}"
        ))
    }

    /// Runs cekr as this OCaml. It finds this one's installed library, if the folder lets it look.
    pub fn cekr(self, folder: &Folder, arguments: &str) -> Ran {
        let (command, rest) = arguments.split_once(' ').unwrap_or((arguments, ""));
        folder.shell(&format!(
            "{} {CEKR} {command} {} {rest}",
            self.environment(),
            self.flag()
        ))
    }

    pub fn flag(self) -> &'static str {
        match self {
            Oracle::Four => "--ocaml 4",
            Oracle::FourWithLibraries => "--ocaml 4 --package str --package num --package zarith",
            Oracle::Five => "--ocaml 5",
        }
    }
}
