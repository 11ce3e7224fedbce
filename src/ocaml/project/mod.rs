//! The files that a program is made of: the text of each, and the order in which they start.
//! All reading and running goes through the host, so a recording can stand in for the disk.

mod align;
mod compiled;
mod cram;
mod description;
mod dune;
mod entry;
mod findlib;
mod flags;
mod folders;
mod freshness;
mod helper;
mod limits;
mod link;
mod lookup;
mod meta;
mod paths;
mod plan;
mod preprocess;
mod reader;
mod relocate;
mod sexp;
mod sourceless;
mod standard;
mod stanzas;
mod test_files;
mod tools;
mod units;
mod workspace;

pub use cram::{CramCommand, cram_command, is_cram_test};
pub use description::Description;
pub use entry::{entry_points, is_made_by_rule, open, source_of_copy};
pub use flags::Flags;
pub use link::{Needs, dependencies_first};
pub use paths::module_name;
pub use reader::{UnitText, built_in_interface};
pub use units::UnitId;

use super::legacy::Legacy;
use super::library::{self, Externals};
use super::syntax::ast::{self, Name};
use crate::language::SharedHost;
use crate::source::{File, FileId, Origin, Problem, Sources, Span};
use description::{Kind, Rules};
use reader::Reader;
use units::{Unit, Units};

pub struct Project {
    description: Description,
    host: SharedHost,
    units: Units,
    reader: Reader,
    externals: Externals,
    /// A file beside the program has taken the name of a module of the standard library.
    shadows_standard_library: bool,
    /// Whether the program is compiled is settled, as it is once the main file has been linked.
    is_settled: bool,
    /// The main file has directives or a `#!` line, so no compiler could build it.
    is_script: bool,
}

impl Project {
    fn new(description: Description, host: SharedHost, is_settled: bool) -> Project {
        let mut units = Units::new(&description);
        if let Some(standard) = &description.standard {
            // A recording holds only the modules that ran. For any other that a query names, the built-in one serves.
            let is_live = host.borrow().disk().is_some();
            let is_there =
                |name: &&String| is_live || host.borrow().holds_source(&standard.file(name, "ml"));
            standard
                .modules
                .iter()
                .filter(is_there)
                .for_each(|name| units.add_standard(name));
        }
        let reader = Reader::new(host.clone());
        let externals = Externals::parse(
            &reader.built_in_text("externals.txt", || library::EXTERNALS.to_owned()),
        );
        Project {
            description,
            reader,
            externals,
            host,
            units,
            shadows_standard_library: false,
            is_settled,
            is_script: false,
        }
    }

    /// The project with the built-in standard library, if it has the installed one. The built-in one has the names of
    /// every version, so it runs a program that is for another version than the installed.
    pub fn with_built_in_library(&self) -> Option<Project> {
        let description = Description {
            standard: None,
            ..self.description.clone()
        };
        (self.description.standard.is_some() && !self.is_settled)
            .then(|| Project::new(description, self.host.clone(), false))
    }

    /// Tells the host how to build the program's C code, now that the program may call some.
    pub fn offer_helper(&self) {
        if self.host.borrow().disk().is_some() {
            self.host
                .borrow_mut()
                .offer_helper(helper::builder(&self.description));
        }
    }

    pub fn externals(&self) -> &Externals {
        &self.externals
    }

    /// Whether the OCaml to behave as is this release, or a later one.
    pub fn is_at_least(&self, release: (u32, u32)) -> bool {
        self.description.is_at_least(release)
    }

    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The project read as `ocaml FILE` would, if that could mean something else. A folder of exercises may have a
    /// `stack.ml` that its other programs know nothing of.
    pub fn as_script(&self) -> Option<Project> {
        let mut description = Description {
            rules: Rules::Script,
            is_compiled: false,
            ..self.description.clone()
        };
        description.libraries[0].modules.truncate(1);
        (self.shadows_standard_library && !self.is_settled)
            .then(|| Project::new(description, self.host.clone(), false))
    }

    pub fn arguments(&self) -> Vec<Vec<u8>> {
        let mut arguments = self.host.borrow().arguments().to_vec();
        if !self.description.command.is_empty() {
            let command = self.description.command.iter();
            arguments.splice(
                ..1.min(arguments.len()),
                command.map(|word| word.clone().into_bytes()),
            );
        }
        arguments
    }

    pub fn version(&self) -> crate::language::OcamlVersion {
        self.description.version
    }

    pub fn legacy(&self) -> Legacy {
        // A recording of version 1 that the next release saved again has these rules, and names no format.
        match self.description.rules {
            Rules::Version1 => Legacy::of_format(1),
            _ => Legacy::of_format(self.description.format),
        }
    }

    /// Whether a unit of the standard library has a value that the version in force lacks.
    pub fn is_later_addition(&self, unit: UnitId, value: &str) -> bool {
        let module = self.name(unit);
        let is_since_4 = || {
            self.version() == crate::language::OcamlVersion::Four
                && !self.legacy().has_newest_library
                && library::is_later_addition(module, value)
        };
        let is_since_5_3 =
            || !self.is_at_least((5, 4)) && library::is_latest_addition(module, value);
        match self.origin(unit) {
            Origin::Library => is_since_4() || is_since_5_3(),
            // The installed `Stdlib` shows the built-in modules that it lacks.
            Origin::Standard => &**module == "Stdlib" && is_since_5_3(),
            _ => false,
        }
    }

    pub fn entry(&self) -> UnitId {
        self.units.entry()
    }

    /// Whether the main file is a library's module, which is there to be called.
    pub fn is_library(&self) -> bool {
        self.description.libraries[0].kind == Kind::Library
    }

    pub fn runs_inline_tests(&self, unit: UnitId) -> bool {
        unit == self.entry() && self.description.libraries[0].kind != Kind::Executable
    }

    pub fn name(&self, unit: UnitId) -> &Name {
        self.units.name(unit)
    }

    fn library_of(&self, unit: UnitId) -> Option<&description::Library> {
        self.units
            .get(unit)
            .library()
            .map(|library| &self.description.libraries[library])
    }

    pub fn origin(&self, unit: UnitId) -> Origin {
        match self.library_of(unit).map(|library| &library.kind) {
            None if matches!(self.units.get(unit), Unit::Standard(_)) => Origin::Standard,
            None => Origin::Library,
            Some(Kind::Installed) => Origin::Installed,
            Some(_) => Origin::Program,
        }
    }

    fn module_of(&self, unit: UnitId) -> Option<&description::Module> {
        match *self.units.get(unit) {
            Unit::Module { library, module } => {
                Some(&self.description.libraries[library].modules[module])
            }
            Unit::BuiltIn(_) | Unit::Standard(_) | Unit::Group { .. } => None,
        }
    }

    /// The flags that a unit is compiled with. A module of the built-in library has none.
    pub fn flags(&self, unit: UnitId) -> Option<&Flags> {
        let own = self
            .module_of(unit)
            .and_then(|module| module.flags.as_ref());
        own.or(self.library_of(unit).map(|library| &library.flags))
    }

    /// Whether a unit is compiled with the flag that `test` looks at.
    pub fn has_flag(&self, unit: UnitId, test: fn(&Flags) -> bool) -> bool {
        self.flags(unit).is_some_and(test)
    }

    pub fn opens(&self, unit: UnitId) -> Vec<String> {
        let opens = self.flags(unit).map_or(&[][..], |flags| &flags.opens);
        let own = self
            .module_of(unit)
            .and_then(|module| module.unit.as_deref())
            .unwrap_or(self.name(unit));
        // A library may open one of its own modules in all the others.
        opens
            .iter()
            .filter(|path| path.split('.').next() != Some(own))
            .cloned()
            .collect()
    }

    /// Whether the main file is known to be for a compiler, and not for `ocaml FILE`.
    pub fn is_compiled(&self) -> bool {
        self.description.is_compiled
    }

    /// Whether a unit is compiled with `-rectypes`.
    pub fn allows_cyclic_types(&self, unit: UnitId) -> bool {
        self.has_flag(unit, |flags| flags.allows_cyclic_types)
    }

    /// Adds the libraries that a `#require` names. One that is not installed is passed over, as it may not be used.
    /// Gives those of them that are not installed.
    pub fn require(&mut self, packages: &str) -> Vec<Name> {
        let mut missing = Vec::new();
        let Some(disk) = self.host.borrow().disk() else {
            return missing;
        };
        let mut installed =
            findlib::Installed::new(&*disk, &self.description.current_folder.clone());
        for package in packages
            .split([',', ' '])
            .filter(|package| !package.is_empty())
        {
            if let Some(library) = installed.add(package, &mut self.description.libraries) {
                self.description.libraries[0].requires.push(library);
            } else if !installed.has(package) {
                missing.push(package.into());
            }
        }
        sourceless::supply_stand_ins(&mut self.description.libraries);
        self.units.catch_up(&self.description);
        missing
    }

    /// The text of a unit, which is named at `span`.
    pub fn read(
        &mut self,
        unit: UnitId,
        sources: &mut Sources,
        span: Span,
    ) -> Result<UnitText, Problem> {
        match self.units.get(unit).clone() {
            Unit::BuiltIn(index) => {
                self.reader
                    .built_in(&library::MODULES[index], self.version(), sources)
            }
            Unit::Standard(name) => {
                self.reader
                    .standard(unit, &name, &self.description, sources, span)
            }
            Unit::Group { library, path } => Ok(UnitText::Aliases(self.units.members(
                &self.description,
                library,
                &path,
            ))),
            Unit::Module { library, module } => {
                let library = &self.description.libraries[library];
                self.reader.module(
                    unit,
                    (library, &library.modules[module]),
                    self.origin(unit),
                    &self.description,
                    sources,
                    span,
                )
            }
        }
    }

    /// The interface of a module of the standard library, installed or built in, if it has one.
    pub fn read_standard_interface(
        &mut self,
        unit: UnitId,
        sources: &mut Sources,
    ) -> Option<Vec<ast::Specification>> {
        let name = self.name(unit).clone();
        if self.origin(unit) == Origin::Standard {
            return self
                .reader
                .standard_interface(unit, &name, &self.description, sources)
                .ok();
        }
        library::has_interface(&name).then_some(())?;
        let text = || library::interface(&name, self.description.version).unwrap_or_default();
        Some(reader::built_in_interface(
            self.reader.built_in_text(&format!("{name}.mli"), text),
        ))
    }

    /// Gives the main file's number and its items. They come from a tool if it is a lexer or a grammar.
    pub fn read_main(
        &mut self,
        main: File,
        sources: &mut Sources,
    ) -> Result<(FileId, Vec<ast::Item>), Problem> {
        let module = description::Module {
            interface: None,
            ..self.description.libraries[0].modules[self.description.entry].clone()
        };
        let stands_in = module.implementation.as_ref().is_some_and(|source| {
            source.recipe.inputs().is_empty()
                && (source.name != main.name || source.recipe != description::Recipe::Written)
        });
        let id = if stands_in {
            // The file only holds the place of what a rule makes.
            sources.add(File::new(main.name, main.origin, Vec::new()))
        } else {
            self.reader.add(main, Some(self.entry()), sources)
        };
        let text = self.reader.module(
            self.entry(),
            (&self.description.libraries[0], &module),
            Origin::Program,
            &self.description,
            sources,
            Span {
                file: id,
                start: 0,
                end: 0,
            },
        )?;
        let UnitText::Source {
            implementation,
            span,
            ..
        } = text
        else {
            unreachable!("a module has a source")
        };
        let id = if sources.file(id).bytes.is_empty() {
            span.file
        } else {
            id
        };
        let items = implementation.unwrap_or_default();
        self.is_script = sources.file(id).bytes.starts_with(b"#!");
        let has_directives = items
            .iter()
            .any(|item| matches!(item.kind, ast::ItemKind::Directive(..)));
        self.is_script |= has_directives;
        if has_directives
            && self.description.rules == Rules::Compiler
            && self.description.root.is_none()
        {
            self.description.rules = Rules::Script;
        }
        Ok((id, items))
    }

    /// The path and the items of the file that a `#use` at `span` names.
    pub fn read_script(
        &mut self,
        name: &str,
        sources: &mut Sources,
        span: Span,
    ) -> Result<(String, Vec<ast::Item>), Problem> {
        let here = sources.file(span.file);
        let main = sources
            .files()
            .map(|(_, file)| file)
            .find(|file| file.origin == Origin::Program);
        let beside = if here.origin == Origin::Program {
            Some(&**here)
        } else {
            main
        };
        let path = paths::beside(beside.map_or("", |file| &file.name), name);
        let bytes = self
            .host
            .borrow_mut()
            .source(&path)
            .map_err(|error| Problem::new(span, error.to_string()))?;
        let id = sources.add(File::new(path.clone(), Origin::Program, bytes));
        Ok((path, super::syntax::parse(sources.file(id), id)?))
    }

    /// The unit that a file is part of.
    pub fn unit_of(&self, file: FileId) -> Option<UnitId> {
        self.reader.unit_of(file)
    }

    /// The modules that are linked even if nothing uses them.
    pub fn always_linked(&mut self) -> Vec<UnitId> {
        let entry = self.entry();
        let mut linked = Vec::new();
        for index in self.description.closure(0) {
            let library = &self.description.libraries[index];
            let is_whole = if index == 0 {
                self.description.links_whole_executable
            } else {
                library.flags.links_all
            };
            let units = self.units.all_in(&self.description, index);
            for (unit, module) in units.into_iter().zip(&library.modules) {
                let is_forced =
                    index != 0 && module.flags.as_ref().is_some_and(|flags| flags.links_all);
                if (is_whole || is_forced) && unit != entry && module.implementation.is_some() {
                    linked.push(unit);
                }
            }
        }
        linked
    }

    /// The units that some text needs, in the order in which the linker would start them.
    pub fn link<'n>(
        &mut self,
        text: Needs<'n>,
        needs: impl Fn(UnitId) -> Option<Needs<'n>>,
    ) -> Vec<UnitId> {
        if !std::mem::replace(&mut self.is_settled, true) {
            self.description.is_compiled |=
                self.description.rules == Rules::Compiler && !text.mentioned.is_empty();
        }
        if self.legacy().starts_units_when_named {
            return Vec::new();
        }
        link::order(&self.description, &mut self.units, &self.host, text, needs)
    }

    /// The modules that a unit is in, and itself: `Lib.Util`.
    pub fn path(&self, unit: UnitId) -> String {
        self.units.path(&self.description, unit)
    }

    /// What the debugger puts before the names of a unit's functions.
    pub fn qualifier(&self, unit: UnitId) -> String {
        if self.origin(unit).is_standard_library() && &**self.name(unit) == "Stdlib" {
            String::new()
        } else {
            format!("{}.", self.path(unit))
        }
    }

    /// The name of a unit's library, if it is in one.
    pub fn library_name(&self, unit: UnitId) -> Option<&str> {
        if self.origin(unit) == Origin::Standard {
            return Some("stdlib");
        }
        self.library_of(unit)
            .filter(|library| matches!(library.kind, Kind::Library | Kind::Installed))
            .map(|library| &*library.name)
    }

    /// A unit's name as the program sees it, in its exceptions. A script's is empty.
    pub fn compiled_name(&self, unit: UnitId) -> String {
        let name = self.name(unit);
        if let Some(compiled) = self.module_of(unit).and_then(|module| module.unit.as_ref()) {
            // The compiler writes `Shop__Cart` as `Shop.Cart` if that alias is in sight, as it is where `Shop` is open.
            return match compiled.split_once("__") {
                Some((outer, inner))
                    if !inner.contains("__")
                        && self.opens(unit).iter().any(|open| open == outer) =>
                {
                    format!("{outer}.{inner}")
                }
                _ => compiled.clone(),
            };
        }
        match self.library_of(unit) {
            None if &**name == "Lazy" => "CamlinternalLazy".to_owned(),
            None if self.is_in_stdlib(unit) => {
                format!("Stdlib.{name}")
            }
            None => name.to_string(),
            Some(_) if unit == self.entry() && !self.description.is_compiled => String::new(),
            Some(description::Library {
                kind: Kind::Executable,
                wrapper: Some(wrapper),
                ..
            }) => format!("{wrapper}__{name}"),
            Some(_) => self.path(unit),
        }
    }

    /// The main file's `__MODULE__`, unless that is the toplevel's.
    pub fn main_module_name(&self) -> Option<&Name> {
        let name = self.name(self.entry());
        (!self.is_script && !name.is_empty() && !self.legacy().has_script_module_names)
            .then_some(name)
    }

    /// `Sys.executable_name`.
    pub fn executable_name(&self) -> String {
        let main = self.description.libraries[0].modules[self.description.entry]
            .implementation
            .as_ref();
        match main.filter(|_| self.description.is_compiled) {
            Some(main) => paths::with_extension(
                &self
                    .description
                    .current_folder
                    .join(&main.name)
                    .to_string_lossy(),
                "exe",
            ),
            None => "ocaml".to_owned(),
        }
    }
}
