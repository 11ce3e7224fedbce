//! Modules that come from outside the text: the library, compiled only when used, and files beside the program.

use super::scope::{Entry, Layer, Module, Scope, Space, Table};
use super::{Compiler, Context, Level, Resolved};
use crate::engine::Word;
use crate::ocaml::library::MODULES;
use crate::ocaml::syntax::ast::{Item, Name};
use crate::ocaml::syntax::unsupported;
use crate::ocaml::value::{FAILURE, FLOAT, Kind, PREDEFINED, TUPLE, character};
use crate::source::{File, Origin, Problem, ReadError, Span};
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Default)]
pub struct Files {
    library: FxHashMap<&'static str, Rc<Table>>,
    /// The scope that every library module starts in.
    library_scope: Scope,
    /// The scope that every file of the program starts in.
    program_scope: Scope,
    siblings: Vec<(Name, Module)>,
    /// Of `siblings`, those whose code is part of a phrase that compiled.
    settled: usize,
    /// The files being read, outermost first.
    reading: Vec<String>,
}

impl Files {
    pub fn settle(&mut self, compiled: bool) {
        self.siblings
            .truncate(if compiled { usize::MAX } else { self.settled });
        self.settled = self.siblings.len();
        self.reading.clear();
    }
}

pub fn library_names() -> impl Iterator<Item = &'static str> {
    MODULES
        .iter()
        .map(|&(name, _)| name)
        .filter(|name| !name.starts_with("Internal"))
}

/// Whether a module is a well-known one that cekr does not have.
pub fn is_foreign(name: &str) -> bool {
    const FOREIGN: &str = "Arith_status Base Batteries Big_int Bigarray Callback Condition Core Domain Dynlink Effect \
        Ephemeron Event Genlex Graphics Lexing Lwt Marshal Mutex Num Obj OUnit OUnit2 Parsing Q Ratio Semaphore Str \
        Thread Tk Weak Z";
    FOREIGN.split(' ').any(|each| each == name)
}

/// Whether cekr has only part of a module.
pub fn is_partial(name: &str) -> bool {
    ["Gc", "Printexc", "Sys", "Unix"].contains(&name)
}

impl Compiler {
    /// Gives the scope that a program starts in.
    pub(super) fn load_standard_library(&mut self) -> Resolved<Scope> {
        let predefined = Rc::new(Table::default());
        for &(tag, name, _) in PREDEFINED {
            predefined.add(
                Space::Constructor,
                name.into(),
                Entry::Constructor(tag, None),
            );
            if tag.0 >= FAILURE.0 {
                predefined.add(Space::Exception, name.into(), Entry::Constructor(tag, None));
            }
        }
        predefined.add(Space::Field, "contents".into(), Entry::Shape(0));
        self.add_unspellable_constants();
        self.files.library_scope.open(predefined.clone());
        self.files.program_scope.open(predefined);
        self.library_module("Stdlib")?;
        let standard = self.files.library["Stdlib"].clone();
        self.files.program_scope.open(standard.without_private());
        self.files.library_scope.open(standard);
        Ok(self.files.program_scope.inner(Layer::TopLevel))
    }

    /// Constants that the library needs, but that no literal spells and that its top level cannot compute.
    fn add_unspellable_constants(&mut self) {
        let program = &mut self.program;
        let arguments: Vec<_> = self
            .host
            .borrow()
            .arguments()
            .iter()
            .map(|argument| program.add_string(argument))
            .collect();
        let arguments = [
            Word::int(arguments.len() as i64),
            program.add_static(TUPLE, arguments),
        ];
        let constants = [
            (
                "_nan",
                program.add_static(FLOAT, [Word(0x7ff8_0000_0000_0001)]),
            ),
            (
                "_empty_bytes",
                program.add_static(Kind::Bytes.tag(0), [Word::int(0), character(0)]),
            ),
            (
                "_arguments",
                program.add_static(Kind::Array.tag(1), arguments),
            ),
        ];
        for (name, word) in constants {
            self.files.library_scope.add(
                Space::Value,
                name.into(),
                Entry::Value(super::Value::Constant(word), 0),
            );
        }
    }

    pub(super) fn is_standard_library(&self, table: &Rc<Table>) -> bool {
        self.files
            .library
            .get("Stdlib")
            .is_some_and(|standard| Rc::ptr_eq(standard, table))
    }

    /// Resolves the items of a file in a context of their own, and gives what they define.
    fn structure_in(&mut self, context: Context, items: &[Item]) -> Resolved<Rc<Table>> {
        let exports = Rc::new(Table::default());
        let outer = std::mem::replace(
            &mut self.context,
            Context {
                exports: Some(exports.clone()),
                ..context
            },
        );
        let resolved = items.iter().try_for_each(|item| self.item(item));
        self.context = outer;
        resolved.map(|()| exports)
    }

    fn library_table(&mut self, name: &str) -> Resolved<Option<&Rc<Table>>> {
        let Some(&(name, text)) = MODULES.iter().find(|&&(each, _)| each == name) else {
            return Ok(None);
        };
        if !self.files.library.contains_key(name) {
            let file = File::new(
                format!("{}.ml", name.to_lowercase()),
                Origin::Library,
                text.into(),
            );
            let id = self.program.sources.add(file);
            let module_path = if name == "Stdlib" {
                String::new()
            } else {
                format!("{name}.")
            };
            let scope = self.files.library_scope.inner(Layer::TopLevel);
            let context = Context {
                scope,
                level: Level::Constant,
                in_library: true,
                module_path,
                ..Context::default()
            };
            let (items, query) = (self.parse(id)?, self.query.take());
            let whole = self.structure_in(context, &items);
            self.query = query;
            self.files.library.insert(name, whole?);
        }
        Ok(self.files.library.get(name))
    }

    pub(super) fn library_module(&mut self, name: &str) -> Resolved<Option<Module>> {
        self.has_exit_work |= name == "Format";
        let loaded = self.library_table(if name == "Pervasives" { "Stdlib" } else { name })?;
        Ok(loaded.cloned().map(Module::Structure))
    }

    /// A function of the library that some syntax stands for, such as `Lazy.force`.
    pub(super) fn runtime(&mut self, path: &str, span: Span) -> Resolved<super::Value> {
        let (module, name) = path.split_once('.').unwrap_or(("Stdlib", path));
        match self
            .library_table(module)?
            .and_then(|loaded| loaded.find(Space::Value, name))
        {
            Some(Entry::Value(value, _)) => Ok(value),
            _ => Err(Problem::new(
                span,
                format!("internal error: the library has no `{path}`"),
            )),
        }
    }

    /// A module that no definition in scope names.
    pub(super) fn outside_module(&mut self, name: &Name, span: Span) -> Resolved<Option<Module>> {
        let sibling = self
            .files
            .siblings
            .iter()
            .find(|(each, _)| each == name)
            .map(|(_, module)| module.clone());
        if let Some(module) = self.library_module(name)?.or(sibling) {
            return Ok(Some(module));
        }
        // A query cannot run the top level of a file.
        if self.query.is_some() || self.context.functions.is_empty() {
            return Ok(None);
        }
        let mut lower = name.to_string();
        lower
            .get_mut(..1)
            .into_iter()
            .for_each(str::make_ascii_lowercase);
        for file in [format!("{lower}.ml"), format!("{name}.ml")] {
            match self.read(&file, span) {
                Ok((path, _)) if self.is_main_file(&path) => {}
                Ok(source) => {
                    let module = self.file_module(name, source, span)?;
                    self.files.siblings.push((name.clone(), module.clone()));
                    return Ok(Some(module));
                }
                Err(ReadError::Missing(_)) => {}
                Err(error) => return Err(Problem::new(span, error.to_string())),
            }
        }
        Ok(None)
    }

    fn is_main_file(&self, path: &str) -> bool {
        self.program
            .sources
            .files()
            .find(|(_, file)| file.origin == Origin::Program)
            .is_some_and(|(_, file)| file.name == path)
    }

    fn read(&mut self, name: &str, span: Span) -> Result<(String, Vec<u8>), ReadError> {
        let here = self.program.sources.file(span.file);
        let main = self
            .program
            .sources
            .files()
            .map(|(_, file)| file)
            .find(|file| file.origin == Origin::Program);
        let beside = if here.origin == Origin::Program {
            Some(&**here)
        } else {
            main
        };
        self.host
            .borrow_mut()
            .source(beside.map_or("", |file| &file.name), name)
    }

    fn with_file<T>(
        &mut self,
        (path, bytes): (String, Vec<u8>),
        span: Span,
        work: impl FnOnce(&mut Self, &[Item]) -> Resolved<T>,
    ) -> Resolved<T> {
        const DEEPEST: usize = 200;
        if self.files.reading.contains(&path)
            || self.is_main_file(&path) && !self.is_typed(span)
            || self.files.reading.len() > DEEPEST
        {
            return Err(Problem::new(
                span,
                format!("`{path}` needs itself, directly or through other files"),
            ));
        }
        self.files.reading.push(path.clone());
        let id = self
            .program
            .sources
            .add(File::new(path, Origin::Program, bytes));
        let items = self.parse(id)?;
        let result = work(self, &items)?;
        self.files.reading.pop();
        Ok(result)
    }

    fn is_typed(&self, span: Span) -> bool {
        self.program.sources.file(span.file).origin == Origin::Typed
    }

    /// A file as a module. Its definitions run before the one that first names it.
    fn file_module(
        &mut self,
        name: &str,
        source: (String, Vec<u8>),
        span: Span,
    ) -> Resolved<Module> {
        let context = Context {
            scope: self.files.program_scope.inner(Layer::TopLevel),
            functions: self.context.functions[..1].to_vec(),
            module_path: format!("{name}."),
            ..Context::default()
        };
        self.with_file(source, span, |compiler, items| {
            compiler.structure_in(context, items)
        })
        .map(Module::Structure)
    }

    pub(super) fn directive(&mut self, name: &str, argument: Option<&str>, span: Span) -> Resolved {
        const HARMLESS: [&str; 9] = [
            "load",
            "require",
            "directory",
            "warnings",
            "warn_error",
            "print_depth",
            "print_length",
            "labels",
            "rectypes",
        ];
        let (("use" | "mod_use", Some(file)), Level::Top) = ((name, argument), self.context.level)
        else {
            return if HARMLESS.contains(&name) {
                Ok(())
            } else {
                Err(unsupported(span, &format!("the directive `#{name}` here")))
            };
        };
        if file == "topfind" {
            return Ok(());
        }
        let source = self
            .read(file, span)
            .map_err(|error| Problem::new(span, error.to_string()))?;
        if name == "use" {
            return self.with_file(source, span, |compiler, items| {
                items.iter().try_for_each(|item| compiler.item(item))
            });
        }
        let mut module_name = crate::source::file_name(file)
            .split('.')
            .next()
            .unwrap_or(file)
            .to_owned();
        module_name
            .get_mut(..1)
            .into_iter()
            .for_each(str::make_ascii_uppercase);
        let module = self.with_file(source, span, |compiler, items| {
            compiler.structure(items, &module_name)
        })?;
        self.define(Space::Module, module_name.into(), Entry::Module(module));
        Ok(())
    }
}
