//! The `cekr` command.

fn main() -> std::process::ExitCode {
    cekr::cli::main()
}
