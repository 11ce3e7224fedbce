//! Preprocessors, and printing what they make as source. Without a plan from dune, installed ppx rewriters are linked
//! into a driver of cekr's own. The rewriters that elaboration expands itself are always left out.

use super::description::{Library, Preprocessor};
use super::findlib::Installed;
use super::flags::Flags;
use super::tools::{Failure, Toolbox};
use crate::source::{File, file_name, to_text};
use std::path::{Path, PathBuf};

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

/// This rewriter is only a bundle of others, some of which are built in.
pub const BUNDLE: &str = "ppx_jane";

/// What stands for the output of a preprocessor that has left its input as it was.
pub const UNCHANGED: &[u8] = b"(* unchanged *)";

/// The start of a file that holds the compiler's own syntax tree.
const TREE_MARK: &[u8] = b"Caml1999";

/// Those of some rewriters that have to be run.
pub fn not_built_in(installed: &mut Installed<'_>, named: Vec<String>) -> Vec<String> {
    let unbundled = named.into_iter().flat_map(|name| {
        if name == BUNDLE {
            installed.parts_of_rewriter(&name)
        } else {
            vec![name]
        }
    });
    unbundled.filter(|name| !is_built_in(name)).collect()
}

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
    let packages = not_built_in(installed, named);
    for name in installed.runtime_of_rewriters(&packages) {
        requires.extend(installed.add(&name, libraries));
    }
    (!packages.is_empty()).then_some(Preprocessor::Rewriters { packages, flags })
}

/// Whether a file has anything in it that asks for a rewriter: an attribute, an extension, or a format such as `!"…"`.
fn has_marks(file: &File) -> bool {
    let is_mark = |pair: &[u8]| {
        matches!(
            pair,
            [b'[', b'@' | b'%'] | [b'!', b'"'] | [b'a'..=b'z' | b';' | b'{', b'%']
        )
    };
    file.bytes.windows(2).any(is_mark)
}

/// Whether a preprocessor has to be run on a file to know what the file means.
pub fn could_change(preprocessor: &Preprocessor, file: &File) -> bool {
    !matches!(preprocessor, Preprocessor::Rewriters { .. }) || has_marks(file)
}

/// Has the compiler parse a file with some options, and print it as source.
fn print_parsed(
    toolbox: &Toolbox<'_>,
    path: &Path,
    options: &[&str],
    folder: &Path,
) -> Result<Vec<u8>, Failure> {
    let name = path.to_string_lossy();
    let kind = if name.ends_with('i') {
        "-intf"
    } else {
        "-impl"
    };
    let mut command = vec![
        "ocamlc",
        "-w",
        "-a",
        "-dsource",
        "-stop-after",
        "parsing",
        "-c",
    ];
    command.extend(options);
    command.extend([kind, &name]);
    Ok(toolbox
        .run_routine(&command, folder, "print a preprocessor's output")?
        .errors)
}

/// Printed source without the attribute in which a rewriter notes its settings.
fn without_context(text: &[u8]) -> &[u8] {
    let end =
        memchr::memmem::find(text, b"}]\n").filter(|_| text.starts_with(b"[@@@ocaml.ppx.context"));
    end.map_or(text, |end| &text[end + 3..])
}

/// The text of a file that dune has built, which may hold a syntax tree. `input` is what a preprocessor made it from.
pub fn built_text(
    toolbox: &Toolbox<'_>,
    path: &str,
    input: Option<&File>,
) -> Result<Vec<u8>, Failure> {
    let build = toolbox.build_folder()?;
    let built = build.join(path);
    let bytes = toolbox.disk.read_bytes(&built);
    let bytes = bytes.ok_or_else(|| Failure::Other(format!("dune has not made {path}")))?;
    if !bytes.starts_with(TREE_MARK) {
        let is_same = input.is_some_and(|input| input.bytes == bytes);
        return Ok(if is_same { UNCHANGED.to_vec() } else { bytes });
    }
    let output = toolbox.workshop([&b"print"[..], &bytes])?.join("output");
    toolbox.keep_made(&output, || {
        let printed = print_parsed(toolbox, &built, &[], &build)?;
        // The user's own text is better to step through than a printer's, so it is kept if it means the same.
        let original =
            || print_parsed(toolbox, &build.join(path.replace(".pp.", ".")), &[], &build);
        let is_same = input.is_some_and(|input| !has_marks(input))
            && original().is_ok_and(|original| original == without_context(&printed));
        toolbox.write(&output, if is_same { UNCHANGED } else { &printed })
    })?;
    toolbox.read(&output)
}

/// Puts back the literal of each format, which a typed tree has as the constructors that the literal stands for.
fn with_format_literals(mut printed: &str) -> String {
    const START: &str = "CamlinternalFormatBasics.Format";
    let mut text = String::new();
    while let Some((before, rest)) = printed.split_once(START) {
        text += before;
        let Some((literal, after)) = last_string_in_group(rest) else {
            text += START;
            printed = rest;
            continue;
        };
        text += literal;
        printed = after;
    }
    text + printed
}

/// For text that starts with a bracketed group that ends in a string: that string, and what follows the group.
fn last_string_in_group(text: &str) -> Option<(&str, &str)> {
    let bytes = text.as_bytes();
    let mut index = text.len() - text.trim_start().strip_prefix('(')?.len();
    let (mut depth, mut last) = (1, None);
    while depth > 0 {
        match *bytes.get(index)? {
            b'(' => depth += 1,
            b')' => depth -= 1,
            quote @ (b'"' | b'\'') => {
                let start = index;
                index += 1;
                while *bytes.get(index)? != quote {
                    index += if bytes[index] == b'\\' { 2 } else { 1 };
                }
                last = (quote == b'"').then(|| &text[start..=index]);
            }
            _ => {}
        }
        index += 1;
    }
    Some((last?, &text[index..]))
}

/// The source of an installed unit, printed from the typed tree in its `.cmt` or `.cmti` file.
pub fn typed_text(
    toolbox: &Toolbox<'_>,
    typed: &str,
    input: Option<&File>,
) -> Result<Vec<u8>, Failure> {
    let version = toolbox.disk.version(typed.as_ref()).unwrap_or_default();
    let folder = toolbox.workshop([&b"typed"[..], typed.as_bytes(), version.as_bytes()])?;
    let output = folder.join("output");
    toolbox.keep_made(&output, || {
        let command = ["ocamlcmt", "-src", "-o", "printed", typed];
        toolbox.run_routine(&command, &folder, "read an installed library")?;
        let printed = toolbox.read(&folder.join("printed"))?;
        if without_context(&printed).len() < printed.len()
            && input.is_some_and(|input| !has_marks(input))
        {
            return toolbox.write(&output, UNCHANGED);
        }
        // The type checker makes up names that no source could have, for the defaults of optional arguments.
        let text = with_format_literals(&to_text(&printed))
            .replace("( *opt* )", "opt'")
            .replace("( *sth* )", "sth'")
            .replace("( *predef* ).", "")
            .replace("*predef*.", "");
        toolbox.write(&output, text.as_bytes())
    })?;
    toolbox.read(&output)
}

/// The source that the commands of `-pp` and `-ppx` make of a file. They are run every time, as the compiler runs them.
pub fn run_commands(
    toolbox: &Toolbox<'_>,
    flags: &Flags,
    file: &File,
    compiled_name: &str,
) -> Result<Vec<u8>, Failure> {
    let root = toolbox.description.root.as_ref();
    let build = toolbox.build_folder()?;
    let folder = if toolbox.disk.modified(&build.join(compiled_name)).is_some() {
        &build
    } else {
        root.unwrap_or(&build)
    };
    let mut options: Vec<&str> = flags
        .preprocessor
        .iter()
        .flat_map(|command| ["-pp", command])
        .collect();
    if let Some(command) = &flags.preprocessor
        && flags.rewriters.is_empty()
    {
        let command = ["sh", "-c", &format!("{command} \"$0\""), compiled_name];
        let text = toolbox
            .run(&command, folder, &format!("preprocess {}", file.name))?
            .text;
        if !text.starts_with(TREE_MARK) {
            return Ok(text);
        }
    }
    options.extend(flags.rewriters.iter().flat_map(|command| ["-ppx", command]));
    print_parsed(toolbox, compiled_name.as_ref(), &options, folder)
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
    let (packages, flags) = match preprocessor {
        Preprocessor::Rewriters { packages, flags } => (packages, flags),
        Preprocessor::Built(path) => return built_text(toolbox, path, Some(file)),
        Preprocessor::Typed(typed) => return typed_text(toolbox, typed, Some(file)),
        Preprocessor::Dune => return Err(Failure::missing("dune", &purpose)),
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
