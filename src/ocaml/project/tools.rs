//! Running the tools that generate a project's files. They work in cekr's cache, so the project is left as it is, and
//! what they make is kept there for as long as its inputs stay the same.

use super::description::{Description, Recipe, Source};
use super::freshness::{self, Seal};
use super::paths::{normalized, with_extension};
use super::workspace::BUILD_FOLDER;
use crate::language::{Disk, Tool, ToolError, ToolOutput};
use crate::source::{File, FileId, Problem, Span, file_name, to_text};
use std::path::{Path, PathBuf};

/// Why a file could not be made.
#[derive(serde::Serialize, serde::Deserialize)]
pub enum Failure {
    MissingTool {
        tool: String,
        purpose: String,
    },
    /// With what the tool said.
    Refused {
        tool: String,
        message: String,
    },
    Interrupted {
        tool: String,
    },
    Other(String),
}

impl Failure {
    /// `purpose` completes "to …".
    pub fn missing(tool: &str, purpose: &str) -> Failure {
        Failure::MissingTool {
            tool: tool.to_owned(),
            purpose: purpose.to_owned(),
        }
    }

    /// The failure in a line, for where it has no place in a file.
    pub fn cause(&self) -> String {
        match self {
            Failure::MissingTool { tool, .. } => format!("`{tool}` is not installed"),
            Failure::Refused { tool, message } => format!("{tool}: {}", message.trim()),
            Failure::Interrupted { tool } => format!("`{tool}` {}", ToolError::Interrupted),
            Failure::Other(message) => message.clone(),
        }
    }

    /// The failure at the place in one of `inputs` that the tool names, or else at `place`.
    pub fn into_problem<'f>(
        self,
        inputs: impl Iterator<Item = (FileId, &'f File)> + Clone,
        place: Span,
    ) -> Problem {
        match self {
            Failure::MissingTool { tool, purpose } => {
                let (opam, debian) = match &*tool {
                    "menhir" => ("opam install menhir", "menhir"),
                    "dune" => ("opam install dune", "ocaml-dune"),
                    "ocamlfind" => ("opam install ocamlfind", "ocaml-findlib"),
                    _ => ("opam init", "ocaml-nox"),
                };
                Problem::new(
                    place,
                    format!("`{tool}` is needed to {purpose}, and it is not installed"),
                )
                .help(format!(
                    "install it with `{opam}`, or on Debian with `apt install {debian}`"
                ))
            }
            Failure::Refused { tool, message } => {
                let lines: Vec<&str> = message
                    .lines()
                    .map(str::trim)
                    .filter(|line| !line.is_empty())
                    .collect();
                // A tool may warn of many things before the error.
                let error = lines
                    .iter()
                    .position(|line| line.starts_with("Error"))
                    .unwrap_or(lines.len().saturating_sub(1));
                let located = (0..lines.len().min(error + 1))
                    .rev()
                    .find_map(|index| Some((index, reported_place(lines[index], inputs.clone())?)));
                let (said, span) = match located {
                    Some((index, (span, ""))) if index < error => (lines[error..].join(" "), span),
                    Some((index, (span, rest))) => {
                        ([&[rest], &lines[index + 1..]].concat().join(" "), span)
                    }
                    None => (lines.join(" "), place),
                };
                Problem::new(
                    span,
                    format!("{tool}: {}", said.trim().trim_start_matches("Error: ")),
                )
            }
            Failure::Interrupted { .. } | Failure::Other(_) => Problem::new(place, self.cause()),
        }
    }
}

/// The place in a line such as `File "a.mly", line 3, characters 4-9: text`, and the text.
fn reported_place<'l, 'f>(
    line: &'l str,
    mut inputs: impl Iterator<Item = (FileId, &'f File)>,
) -> Option<(Span, &'l str)> {
    let (name, rest) = line.split_once("File \"")?.1.split_once('"')?;
    let (numbers, text) = rest.split_once(':').unwrap_or((rest, ""));
    let mut numbers = numbers
        .split(|each: char| !each.is_ascii_digit())
        .filter_map(|number| number.parse::<u32>().ok());
    let (id, file) = inputs.find(|(_, file)| file_name(&file.name) == file_name(name))?;
    let range = file.line_range(numbers.next()?.clamp(1, file.line_count()));
    let mut column = |otherwise| {
        numbers.next().map_or(otherwise, |column| {
            (range.start + column as usize).min(range.end)
        })
    };
    let start = column(range.start);
    let end = column(range.end).max(start);
    Some((
        Span {
            file: id,
            start: start as u32,
            end: end as u32,
        },
        text.trim(),
    ))
}

/// Runs a tool, and fails if the tool does.
pub fn run(disk: &dyn Disk, tool: &Tool<'_>) -> Result<ToolOutput, Failure> {
    let name = file_name(tool.command[0]);
    match disk.run(tool) {
        Ok(output) if output.succeeded => Ok(output),
        Ok(output) => Err(Failure::Refused {
            tool: name.to_owned(),
            message: to_text(&[output.errors, output.text].concat()).into_owned(),
        }),
        Err(ToolError::Missing) => Err(Failure::missing(name, tool.purpose)),
        Err(ToolError::Interrupted) => Err(Failure::Interrupted {
            tool: name.to_owned(),
        }),
        Err(error) => Err(Failure::Other(format!("`{name}` {error}"))),
    }
}

/// The folder in the cache in which dune works on a mirror of a workspace.
pub fn mirror(disk: &dyn Disk, root: &Path) -> Result<PathBuf, Failure> {
    let name = freshness::digest([&b"mirror"[..], root.as_os_str().as_encoded_bytes()]);
    Ok(disk
        .cache_folder(&name)
        .map_err(Failure::Other)?
        .join("mirror"))
}

pub struct Toolbox<'a> {
    pub disk: &'a dyn Disk,
    pub description: &'a Description,
}

impl Toolbox<'_> {
    /// A folder in the cache that is the same whenever `parts` are.
    pub fn workshop<'p>(
        &self,
        parts: impl IntoIterator<Item = &'p [u8]>,
    ) -> Result<PathBuf, Failure> {
        self.disk
            .cache_folder(&freshness::digest(parts))
            .map_err(Failure::Other)
    }

    /// Has `make` write `output`, in a workshop that is named for its inputs, unless the file is there undamaged.
    pub fn keep_made(
        &self,
        output: &Path,
        make: impl FnOnce() -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let mut path = output.as_os_str().to_owned();
        path.push(".seal");
        let seal = Seal {
            disk: self.disk,
            path: path.into(),
            output,
            inputs: "",
        };
        if seal.is_intact() {
            return Ok(());
        }
        make()?;
        seal.renew().map_err(Failure::Other)
    }

    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<(), Failure> {
        self.disk.write(path, bytes).map_err(Failure::Other)
    }

    pub fn read(&self, path: &Path) -> Result<Vec<u8>, Failure> {
        self.disk
            .read(path)
            .map_err(|error| Failure::Other(error.to_string()))
    }

    /// Runs a command in a folder. `purpose` completes "to …".
    pub fn run(
        &self,
        command: &[&str],
        folder: &Path,
        purpose: &str,
    ) -> Result<ToolOutput, Failure> {
        run(self.disk, &Tool::new(command, folder, purpose))
    }

    /// Runs a command of which only a terminal is told.
    pub fn run_routine(
        &self,
        command: &[&str],
        folder: &Path,
        purpose: &str,
    ) -> Result<ToolOutput, Failure> {
        let tool = Tool {
            is_routine: true,
            ..Tool::new(command, folder, purpose)
        };
        run(self.disk, &tool)
    }

    /// The folder in which dune has built what the plan needs.
    pub fn build_folder(&self) -> Result<PathBuf, Failure> {
        let root = self
            .description
            .root
            .as_ref()
            .unwrap_or(&self.description.current_folder);
        Ok(mirror(self.disk, root)?.join(BUILD_FOLDER))
    }

    /// The text of a generated file.
    pub fn generate(&self, source: &Source, inputs: &[&File]) -> Result<Vec<u8>, Failure> {
        match &source.recipe {
            Recipe::Built { path, .. } => return super::preprocess::built_text(self, path, None),
            Recipe::Typed(typed) => return super::preprocess::typed_text(self, typed, None),
            Recipe::Rule(_) => {
                let missing = || Failure::missing("dune", &format!("generate {}", source.name));
                return self.read(&self.already_built(&source.name).ok_or_else(missing)?);
            }
            _ => {}
        }
        // The names of folders are left out, so that moving a project does not make its files again.
        let flags = if let Recipe::Menhir { flags, .. } = &source.recipe {
            flags.join(" ")
        } else {
            String::new()
        };
        let kind = format!("{:?}", std::mem::discriminant(&source.recipe));
        let base = with_extension(file_name(&source.name), "");
        let texts = inputs
            .iter()
            .flat_map(|input| [file_name(&input.name).as_bytes(), &input.bytes]);
        let folder = self.workshop(
            [kind.as_bytes(), flags.as_bytes(), base.as_bytes()]
                .into_iter()
                .chain(texts),
        )?;
        let output = folder.join(file_name(&source.name));
        let generate = || self.run_generator(&source.recipe, &base, inputs, &folder);
        match self.keep_made(&output, generate) {
            Err(Failure::MissingTool { .. })
                if let Some(built) = self.already_built(&source.name) =>
            {
                self.read(&built)
            }
            made => made.and_then(|()| self.read(&output)),
        }
    }

    fn run_generator(
        &self,
        recipe: &Recipe,
        base: &str,
        inputs: &[&File],
        folder: &Path,
    ) -> Result<(), Failure> {
        let names: Vec<&str> = inputs.iter().map(|input| file_name(&input.name)).collect();
        for (name, input) in names.iter().zip(inputs) {
            self.write(&folder.join(name), &input.bytes)?;
        }
        let purpose = format!("generate code from {}", inputs[0].name);
        let ocamlyacc = || {
            self.run(&["ocamlyacc", "-b", base, names[0]], folder, &purpose)
                .map(drop)
        };
        match recipe {
            Recipe::Ocamllex(_) => self
                .run(
                    &["ocamllex", "-q", "-o", &format!("{base}.ml"), names[0]],
                    folder,
                    &purpose,
                )
                .map(drop),
            Recipe::Menhir { flags, .. } => self.menhir(flags, base, &names, folder, &purpose),
            Recipe::AnyParser(_) => ocamlyacc().or_else(|refusal| {
                match self.menhir(&[], base, &names, folder, &purpose) {
                    Err(Failure::MissingTool { .. }) => Err(refusal),
                    by_menhir => by_menhir,
                }
            }),
            _ => ocamlyacc(),
        }
    }

    /// Menhir wants the type of each nonterminal, which dune has the compiler infer. cekr runs the code whatever
    /// types it is annotated with, so it answers that question itself, and needs no compiler.
    fn menhir(
        &self,
        flags: &[String],
        base: &str,
        grammars: &[&str],
        folder: &Path,
        purpose: &str,
    ) -> Result<(), Failure> {
        let flags = flags
            .iter()
            .map(String::as_str)
            .filter(|&flag| flag != "--infer");
        let command: Vec<&str> = ["menhir", "--base", base]
            .into_iter()
            .chain(flags)
            .chain(grammars.iter().copied())
            .collect();
        if command.contains(&"--only-tokens") {
            return self.run(&command, folder, purpose).map(drop);
        }
        self.run(
            &[&command[..], &["--infer-write-query", "query.ml"]].concat(),
            folder,
            purpose,
        )?;
        let query = self.read(&folder.join("query.ml"))?;
        let query = to_text(&query);
        let mut nonterminals: Vec<&str> = query
            .split(|each: char| !each.is_alphanumeric() && each != '_')
            .filter(|word| word.starts_with("xv_"))
            .collect();
        nonterminals.sort_unstable();
        nonterminals.dedup();
        let types: String = nonterminals
            .iter()
            .map(|name| format!("val {name} : _\n"))
            .collect();
        let reply = format!("val menhir_begin_marker : int\n{types}val menhir_end_marker : int\n");
        self.write(&folder.join("reply.mli"), reply.as_bytes())?;
        self.run(
            &[&command[..], &["--infer-read-reply", "reply.mli"]].concat(),
            folder,
            purpose,
        )
        .map(drop)
    }

    /// The root, and the path from it to a file.
    fn in_workspace(&self, name: &str) -> Option<(&Path, PathBuf)> {
        let root = self.description.root.as_deref()?;
        Some((
            root,
            normalized(&self.description.current_folder.join(name))
                .strip_prefix(root)
                .ok()?
                .to_owned(),
        ))
    }

    /// What the user's own dune has made of a file from today's sources, for when a tool is missing.
    pub fn already_built(&self, name: &str) -> Option<PathBuf> {
        let (root, inside) = self.in_workspace(name)?;
        let built = root.join(BUILD_FOLDER).join(inside);
        freshness::is_build_current(self.disk, root, &built).then_some(built)
    }
}
