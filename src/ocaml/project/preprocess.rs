//! Preprocessors. Installed ppx rewriters are linked into a driver of cekr's own, which prints source; anything else
//! is left to dune. The rewriters that the resolver expands itself are left out of both.

use super::description::{Library, Preprocessor};
use super::findlib::Installed;
use super::paths::with_extension;
use super::tools::{Failure, Toolbox};
use crate::source::{File, ReadError, file_name};
use std::path::PathBuf;

/// The rewriters that cekr expands itself, and those that only measure the program.
const BUILT_IN: [&str; 7] = [
    "ppx_let",
    "ppx_inline_test",
    "ppx_expect",
    "ppx_here",
    "ppx_bench",
    "ppx_module_timer",
    "bisect_ppx",
];

pub fn is_built_in(rewriter: &str) -> bool {
    BUILT_IN.contains(&rewriter)
}

/// The preprocessor that some rewriters make, if any needs running. Adds the libraries that their output needs.
pub fn rewriters(
    installed: &mut Installed<'_>,
    named: Vec<String>,
    flags: Vec<String>,
    libraries: &mut Vec<Library>,
    requires: &mut Vec<usize>,
) -> Option<Preprocessor> {
    // This one is only a bundle of others, some of which are built in.
    let unbundled = named.into_iter().flat_map(|name| {
        if name == "ppx_jane" {
            installed.parts_of_rewriter(&name)
        } else {
            vec![name]
        }
    });
    let packages: Vec<String> = unbundled.filter(|name| !is_built_in(name)).collect();
    for name in installed.runtime_of_rewriters(&packages) {
        requires.extend(installed.add(&name, libraries));
    }
    (!packages.is_empty()).then_some(Preprocessor::Rewriters { packages, flags })
}

/// Whether a file has anything in it for a preprocessor: an attribute, an extension, or a format such as `!"…"`.
pub fn could_change(preprocessor: &Preprocessor, file: &File) -> bool {
    let is_mark = |pair: &[u8]| {
        matches!(
            pair,
            [b'[', b'@' | b'%'] | [b'!', b'"'] | [b'a'..=b'z' | b';' | b'{', b'%']
        )
    };
    *preprocessor == Preprocessor::Dune || file.bytes.windows(2).any(is_mark)
}

/// The source that a preprocessor makes of a file, which it knows as `compiled_name`.
pub fn run(
    toolbox: &Toolbox<'_>,
    preprocessor: &Preprocessor,
    file: &File,
    compiled_name: &str,
) -> Result<Vec<u8>, Failure> {
    let is_interface = file.name.ends_with(".mli");
    let purpose = format!("preprocess {}", file.name);
    let Preprocessor::Rewriters { packages, flags } = preprocessor else {
        let built = toolbox.build(&with_extension(
            &file.name,
            if is_interface { "pp.mli" } else { "pp.ml" },
        ))?;
        return match toolbox.disk.read(&built) {
            Ok(text) if !text.starts_with(b"Caml1999") => Ok(text),
            // It is the compiler's own tree, which only the compiler can print.
            Ok(_) | Err(ReadError::Binary(_)) => {
                let kind = if is_interface { "-intf" } else { "-impl" };
                let command = [
                    "ocamlc",
                    "-w",
                    "-a",
                    "-dsource",
                    "-stop-after",
                    "parsing",
                    "-c",
                    kind,
                    &built.to_string_lossy(),
                ];
                Ok(toolbox
                    .run(&command, &toolbox.workshop([&b"print"[..]])?, &purpose)?
                    .errors)
            }
            Err(error) => Err(Failure::Other(error.to_string())),
        };
    };
    let name = file_name(&file.name);
    let settings = [packages.join(","), flags.join(" ")];
    let description = toolbox.description;
    let project = description
        .root
        .as_ref()
        .unwrap_or(&description.current_folder);
    let mut installed = Installed::new(toolbox.disk, project);
    let versions: String = packages
        .iter()
        .filter_map(|name| installed.version_of(name))
        .collect();
    let folder = toolbox.workshop([
        settings[0].as_bytes(),
        settings[1].as_bytes(),
        versions.as_bytes(),
        compiled_name.as_bytes(),
        &file.bytes,
    ])?;
    let output = folder.join("output");
    toolbox.keep_made(&output, || {
        let driver = driver(toolbox, &settings[0], &versions)?;
        let driver = driver.to_string_lossy();
        toolbox.write(&folder.join(name), &file.bytes)?;
        let input = [
            "-loc-filename",
            compiled_name,
            if is_interface { "--intf" } else { "--impl" },
            name,
        ];
        let command: Vec<&str> = [&*driver]
            .into_iter()
            .chain(flags.iter().map(String::as_str))
            .chain(input)
            .collect();
        toolbox.write(&output, &toolbox.run(&command, &folder, &purpose)?.text)
    })?;
    toolbox.read(&output)
}

/// The program that runs some rewriters, which is linked the first time that it is needed.
fn driver(toolbox: &Toolbox<'_>, packages: &str, versions: &str) -> Result<PathBuf, Failure> {
    let switch = toolbox
        .disk
        .variable("OPAM_SWITCH_PREFIX")
        .unwrap_or_default();
    let folder = toolbox.workshop([
        &b"driver"[..],
        packages.as_bytes(),
        versions.as_bytes(),
        switch.as_bytes(),
    ])?;
    let driver = folder.join("ppx");
    toolbox.keep_made(&driver, || {
        toolbox.write(
            &folder.join("driver.ml"),
            b"let () = Ppxlib.Driver.standalone ()\n",
        )?;
        let link = |compiler| {
            let command = [
                "ocamlfind",
                compiler,
                "-predicates",
                "ppx_driver",
                "-package",
                "ppxlib",
                "-package",
                packages,
                "-linkpkg",
                "-linkall",
                "driver.ml",
                "-o",
                "ppx",
            ];
            toolbox.run(&command, &folder, &format!("link the rewriters {packages}"))
        };
        link("ocamlopt").or_else(|_| link("ocamlc")).map(drop)
    })?;
    Ok(driver)
}
