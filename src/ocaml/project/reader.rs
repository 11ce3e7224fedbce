//! A module's text as syntax: read, generated or preprocessed, with its places in the files that the user wrote.

use super::description::{Description, Library, Module, Recipe, Source};
use super::flags::Flags;
use super::tools::{self, Failure};
use super::units::UnitId;
use super::{align, paths, preprocess, relocate, standard};
use crate::language::{OcamlVersion, SharedHost};
use crate::ocaml::legacy::Legacy;
use crate::ocaml::library;
use crate::ocaml::syntax::ast::{Item, Name, Specification};
use crate::ocaml::syntax::{self, Token};
use crate::source::{File, FileId, Origin, Problem, Sources, Span, file_name, to_text};
use rustc_hash::FxHashMap;

pub enum UnitText {
    /// `span` is the start of its file.
    Source {
        implementation: Option<Vec<Item>>,
        interface: Option<Vec<Specification>>,
        span: Span,
    },
    /// The unit is nothing but other names for these units.
    Aliases(Vec<(Name, UnitId)>),
}

fn start_of(file: FileId) -> Span {
    Span {
        file,
        start: 0,
        end: 0,
    }
}

/// Parses one of the interfaces that are built in. No place in one is ever shown.
pub fn built_in_interface(text: String) -> Vec<Specification> {
    let file = File::new("", Origin::Library, text.into());
    let parsed = syntax::tokens(&file, FileId::default())
        .and_then(|tokens| syntax::parse_interface(&tokens));
    parsed.unwrap_or_else(|problem| {
        debug_assert!(
            false,
            "{}: {}",
            file.place(problem.span).text,
            problem.message
        );
        Vec::new()
    })
}

pub struct Reader {
    host: SharedHost,
    files: FxHashMap<String, FileId>,
    units: FxHashMap<FileId, UnitId>,
}

/// One module that is being read.
struct Reading<'a> {
    unit: UnitId,
    module: &'a Module,
    flags: &'a Flags,
    origin: Origin,
    description: &'a Description,
    sources: &'a mut Sources,
    /// Where the module is named.
    named_at: Span,
}

impl Reader {
    pub fn new(host: SharedHost) -> Reader {
        Reader {
            host,
            files: FxHashMap::default(),
            units: FxHashMap::default(),
        }
    }

    /// A part of the built-in library. A recording holds each part that it ran, so the library is free to change.
    pub fn built_in_text(&self, name: &str, current: impl FnOnce() -> String) -> String {
        let name = format!("{name} (built in)");
        let mut host = self.host.borrow_mut();
        if host.disk().is_none()
            && host.holds_source(&name)
            && let Ok(held) = host.source(&name)
        {
            return to_text(&held).into_owned();
        }
        let text = current();
        host.keep_source(&name, text.as_bytes());
        text
    }

    pub fn built_in(
        &self,
        module: &library::Module,
        version: OcamlVersion,
        sources: &mut Sources,
    ) -> Result<UnitText, Problem> {
        let name = format!("{}.ml", module.name.to_lowercase());
        let text = self.built_in_text(&name, || module.source(version));
        let id = sources.add(File::new(name, Origin::Library, text.into()));
        Ok(UnitText::Source {
            implementation: Some(syntax::parse(sources.file(id), id)?),
            interface: None,
            span: start_of(id),
        })
    }

    /// The implementation and the interface of a module of the installed standard library. They are read together, so a
    /// recording has both or neither.
    fn standard_files(
        &mut self,
        unit: UnitId,
        name: &str,
        description: &Description,
        sources: &mut Sources,
    ) -> Result<[FileId; 2], Problem> {
        let library = description
            .standard
            .as_ref()
            .expect("the unit is one of its modules");
        let [implementation, interface] = ["ml", "mli"].map(|extension| {
            let name = library.file(name, extension);
            if let Some(&id) = self.files.get(&name) {
                return Ok(id);
            }
            let read = self.host.borrow_mut().source(&name);
            let bytes = read.map_err(|error| Problem::new(Span::default(), error.to_string()))?;
            Ok(self.add(
                File::new(name, Origin::Standard, bytes),
                Some(unit),
                sources,
            ))
        });
        Ok([implementation?, interface?])
    }

    pub fn standard_interface(
        &mut self,
        unit: UnitId,
        name: &str,
        description: &Description,
        sources: &mut Sources,
    ) -> Result<Vec<Specification>, Problem> {
        let [_, id] = self.standard_files(unit, name, description, sources)?;
        let mut interface = syntax::parse_interface(&syntax::tokens(sources.file(id), id)?)?;
        interface.retain(|each| name != "Stdlib" || !standard::specifies_own_alias(each));
        Ok(interface)
    }

    pub fn standard(
        &mut self,
        unit: UnitId,
        name: &str,
        description: &Description,
        sources: &mut Sources,
        named_at: Span,
    ) -> Result<UnitText, Problem> {
        let located = |problem| Problem {
            span: named_at,
            ..problem
        };
        let [id, _] = self
            .standard_files(unit, name, description, sources)
            .map_err(located)?;
        let mut implementation = syntax::parse(sources.file(id), id)?;
        implementation.retain(|item| name != "Stdlib" || !standard::is_own_alias(item));
        Ok(UnitText::Source {
            implementation: Some(implementation),
            interface: Some(self.standard_interface(unit, name, description, sources)?),
            span: start_of(id),
        })
    }

    pub fn unit_of(&self, file: FileId) -> Option<UnitId> {
        self.units.get(&file).copied()
    }

    pub fn add(&mut self, file: File, unit: Option<UnitId>, sources: &mut Sources) -> FileId {
        let name = file.name.clone();
        let id = sources.add(file);
        self.files.insert(name, id);
        self.units.extend(unit.map(|unit| (id, unit)));
        id
    }

    pub fn module(
        &mut self,
        unit: UnitId,
        (library, module): (&Library, &Module),
        origin: Origin,
        description: &Description,
        sources: &mut Sources,
        named_at: Span,
    ) -> Result<UnitText, Problem> {
        let flags = module.flags.as_ref().unwrap_or(&library.flags);
        if let Some(flag) = flags.refused.as_ref().or(library.flags.refused.as_ref()) {
            let message = format!(
                "`{}` is built with the flag `{flag}`, whose effect cekr does not have",
                module.name
            );
            return Err(Problem::new(named_at, message));
        }
        let reading = &mut Reading {
            unit,
            module,
            flags,
            origin,
            description,
            sources,
            named_at,
        };
        let mut text = |source: &Option<Source>| {
            source
                .as_ref()
                .map(|source| self.tokens(source, reading))
                .transpose()
        };
        let read = text(&module.implementation).and_then(|code| {
            let implementation = code
                .as_ref()
                .map(|(_, tokens)| syntax::parse_structure(tokens))
                .transpose()?;
            let declarations = text(&module.interface)?;
            let interface = declarations
                .as_ref()
                .map(|(_, tokens)| syntax::parse_interface(tokens))
                .transpose()?;
            let span = code
                .or(declarations)
                .map_or(named_at, |(file, _)| start_of(file));
            Ok(UnitText::Source {
                implementation,
                interface,
                span,
            })
        });
        if read.is_err() {
            // The user may mend the file and name the module again.
            self.files.retain(|_, id| self.units.get(id) != Some(&unit));
        }
        read
    }

    /// A file that is there to be read.
    fn written(&mut self, name: &str, reading: &mut Reading<'_>) -> Result<FileId, Problem> {
        if let Some(&id) = self.files.get(name) {
            return Ok(id);
        }
        let bytes = self
            .host
            .borrow_mut()
            .source(name)
            .map_err(|error| Problem::new(reading.named_at, error.to_string()))?;
        Ok(self.add(
            File::new(name, reading.origin, bytes),
            Some(reading.unit),
            reading.sources,
        ))
    }

    /// The text that a tool makes, which a recording has in place of the tool.
    fn made(
        &mut self,
        name: &str,
        inputs: &[FileId],
        reading: &Reading<'_>,
        make: impl FnOnce(&tools::Toolbox<'_>, &[&File]) -> Result<Vec<u8>, Failure>,
    ) -> Result<Vec<u8>, Problem> {
        let place = inputs
            .first()
            .map_or(reading.named_at, |&first| start_of(first));
        let Some(disk) = self.host.borrow().disk() else {
            return self
                .host
                .borrow_mut()
                .source(name)
                .map_err(|error| Problem::new(place, error.to_string()));
        };
        let files: Vec<&File> = inputs
            .iter()
            .map(|&id| &**reading.sources.file(id))
            .collect();
        let toolbox = tools::Toolbox {
            disk: &*disk,
            description: reading.description,
        };
        let bytes = make(&toolbox, &files).map_err(|failure| {
            failure.into_problem(inputs.iter().copied().zip(files.iter().copied()), place)
        })?;
        self.host.borrow_mut().keep_source(name, &bytes);
        Ok(bytes)
    }

    fn tokens(
        &mut self,
        source: &Source,
        reading: &mut Reading<'_>,
    ) -> Result<(FileId, Vec<Token>), Problem> {
        let inputs = source
            .recipe
            .inputs()
            .iter()
            .map(|input| self.written(input, reading))
            .collect::<Result<Vec<_>, _>>()?;
        let file = match (&source.recipe, self.files.get(&source.name)) {
            (_, Some(&id)) => (**reading.sources.file(id)).clone(),
            (Recipe::Written, None) => {
                let bytes = self
                    .host
                    .borrow_mut()
                    .source(&source.name)
                    .map_err(|error| Problem::new(reading.named_at, error.to_string()))?;
                File::new(&source.name, reading.origin, bytes)
            }
            (Recipe::Text(text), None) => {
                File::new(&source.name, reading.origin, text.clone().into())
            }
            _ => File::new(
                &source.name,
                reading.origin,
                self.made(&source.name, &inputs, reading, |toolbox, inputs| {
                    toolbox.generate(source, inputs)
                })?,
            ),
        };
        let directives = if reading.origin == Origin::Program {
            syntax::line_directives(&file)
        } else {
            Vec::new()
        };
        let mut originals: FxHashMap<&str, Option<FileId>> = FxHashMap::default();
        for directive in &directives {
            if !originals.contains_key(&*directive.file) {
                originals.insert(
                    &directive.file,
                    self.original(&directive.file, source, &inputs, reading),
                );
            }
        }
        let is_aliases = matches!(source.recipe, Recipe::Text(_));
        let is_generated =
            is_aliases || !inputs.is_empty() || originals.values().any(Option::is_some);
        let id = match self.files.get(&source.name) {
            Some(&id) if !is_generated => id,
            _ => {
                let mut file = file;
                file.origin = if is_generated {
                    Origin::Generated
                } else {
                    file.origin
                };
                self.add(file, Some(reading.unit), reading.sources)
            }
        };
        let mut tokens = match syntax::tokens(reading.sources.file(id), id) {
            // What a preprocessor reads need not be OCaml.
            Err(_) if source.preprocessor.is_some() || reading.flags.preprocessor.is_some() => {
                Vec::new()
            }
            tokens => tokens?,
        };
        if reading.description.is_at_least((5, 2))
            && !Legacy::of_format(reading.description.format).keeps_returns_in_strings
        {
            syntax::normalize_line_ends(&mut tokens, reading.sources.file(id));
        }
        relocate::by_directives(
            &mut tokens,
            id,
            &directives,
            |name| originals[name],
            reading.sources,
        );
        Ok((id, self.preprocessed(id, tokens, source, reading)?))
    }

    /// The user's file that a line directive in `source` names, if there is one.
    fn original(
        &mut self,
        named: &str,
        source: &Source,
        inputs: &[FileId],
        reading: &mut Reading<'_>,
    ) -> Option<FileId> {
        let is_named =
            |&&id: &&FileId| file_name(&reading.sources.file(id).name) == file_name(named);
        if !inputs.is_empty() || file_name(named) == file_name(&source.name) {
            return inputs.iter().find(is_named).copied();
        }
        let Description {
            root,
            current_folder,
            ..
        } = reading.description;
        let from_root = root
            .iter()
            .map(|root| paths::shown(&paths::normalized(&root.join(named)), current_folder));
        let candidates: Vec<String> = from_root
            .chain([paths::beside(&source.name, file_name(named))])
            .collect();
        candidates
            .iter()
            .find_map(|name| self.written(name, reading).ok())
    }

    fn preprocessed(
        &mut self,
        id: FileId,
        tokens: Vec<Token>,
        source: &Source,
        reading: &mut Reading<'_>,
    ) -> Result<Vec<Token>, Problem> {
        let preprocessor = source
            .preprocessor
            .as_ref()
            .or(reading.module.preprocessor.as_ref());
        let is_rewritten = preprocessor
            .is_some_and(|each| preprocess::could_change(each, reading.sources.file(id)));
        let has_commands =
            reading.flags.preprocessor.is_some() || !reading.flags.rewriters.is_empty();
        if !(is_rewritten || has_commands) || matches!(source.recipe, Recipe::Text(_)) {
            return Ok(tokens);
        }
        let name = format!("{} (preprocessed)", source.name);
        let compiled_name = reading.description.compiled_file_name(&source.name);
        let bytes = self.made(
            &name,
            &[id],
            reading,
            |toolbox, inputs| match preprocessor {
                Some(preprocessor) if is_rewritten => {
                    preprocess::run(toolbox, preprocessor, inputs[0], &compiled_name)
                }
                _ => preprocess::run_commands(toolbox, reading.flags, inputs[0], &compiled_name),
            },
        )?;
        if bytes == preprocess::UNCHANGED {
            return Ok(tokens);
        }
        let output = self.add(
            File::new(name, Origin::Generated, bytes),
            Some(reading.unit),
            reading.sources,
        );
        let mut rewritten = syntax::tokens(reading.sources.file(output), output)?;
        if !source.name.ends_with(".mli") && !tokens.is_empty() {
            align::with_original(&mut rewritten, &tokens);
        }
        Ok(rewritten)
    }
}
