//! From the rules that link an executable to its parts: each unit, with its flags and the files that it comes from.

use super::rules::{Place, Rules};
use super::{Part, Plan};
use crate::ocaml::project::description::OwnCode;
use crate::ocaml::project::description::{Kind, Library, Module, Preprocessor, Recipe, Source};
use crate::ocaml::project::flags::CompilerCall;
use crate::ocaml::project::paths::module_name;
use crate::ocaml::project::tools::Failure;
use crate::ocaml::project::workspace::BUILD_FOLDER;
use crate::source::file_name;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

type Read<T> = Result<T, Failure>;

/// dune refuses rules that go round in a circle, so this only guards against output that is damaged.
const LONGEST_CHAIN_OF_COPIES: usize = 64;

fn has_extension(file: &str, extensions: &[&str]) -> bool {
    file.rsplit_once('.')
        .is_some_and(|(_, own)| extensions.contains(&own))
}

fn folder_of(file: &str) -> PathBuf {
    Path::new(file).with_file_name("")
}

/// The executables of one stanza share a module of aliases, which also names the units that only the others link.
fn drop_unlinked_aliases(modules: &mut [Module]) {
    let units: BTreeSet<String> = modules
        .iter()
        .filter_map(|module| module.unit.clone())
        .collect();
    let is_kept = |line: &&str| {
        line.split_once(" = ")
            .is_none_or(|(_, unit)| !unit.starts_with("Dune__exe__") || units.contains(unit.trim()))
    };
    for source in modules
        .iter_mut()
        .filter_map(|module| module.implementation.as_mut())
    {
        if let Recipe::Text(text) = &mut source.recipe {
            *text = text.split_inclusive('\n').filter(is_kept).collect();
        }
    }
}

pub struct Reader<'r> {
    rules: &'r Rules,
    /// The compiled interfaces in each folder.
    interfaces: BTreeMap<PathBuf, BTreeSet<&'r str>>,
    /// The files that dune has to build before cekr can read the program.
    pub to_build: BTreeSet<String>,
}

impl<'r> Reader<'r> {
    pub fn new(rules: &'r Rules) -> Reader<'r> {
        let mut interfaces = BTreeMap::<_, BTreeSet<_>>::new();
        for target in rules.targets().filter(|target| target.ends_with(".cmi")) {
            interfaces
                .entry(folder_of(target))
                .or_default()
                .insert(target);
        }
        Reader {
            rules,
            interfaces,
            to_build: BTreeSet::new(),
        }
    }

    /// Follows a file of the build folder back through the rules that only copy it.
    fn original(&self, file: &str) -> String {
        let mut file = file.to_owned();
        for _ in 0..LONGEST_CHAIN_OF_COPIES {
            match self.rules.copied_from(&file) {
                Some((Place::Built(from), _)) => file = from,
                _ => break,
            }
        }
        file
    }

    /// The run of the compiler that makes a file, and whether that is the native compiler.
    fn call_that_makes(&self, file: &str) -> Read<(CompilerCall, bool)> {
        let steps = self
            .rules
            .maker(&self.original(file))
            .map(|rule| rule.steps());
        let mut commands = steps.iter().flatten().filter_map(|step| step.command());
        let is_compiler = |command: &Vec<&str>| command.contains(&"-o");
        let Some(command) = commands.find(is_compiler) else {
            return Err(Failure::Other(format!(
                "dune does not make {file} with OCaml's compiler"
            )));
        };
        let call = CompilerCall::parse(command[1..].iter().copied());
        Ok((call, file_name(command[0]).contains("ocamlopt")))
    }

    /// Where a file of the build folder comes from.
    fn source(&mut self, file: &str) -> Source {
        let steps = self
            .rules
            .maker(file)
            .map_or(Vec::new(), |rule| rule.steps());
        if let Some((stem, extension)) = file.rsplit_once(".pp.")
            && let input = format!("{stem}.{extension}")
            && self.rules.maker(&input).is_some()
        {
            self.to_build.insert(file.to_owned());
            let preprocessor = Some(Preprocessor::Built(file.to_owned()));
            return Source {
                preprocessor,
                ..self.source(&input)
            };
        }
        let first = self.original(file);
        let has_directive = self.rules.copied_from(file).is_some_and(|(_, has)| has);
        let (name, recipe) = match (self.rules.copied_from(&first), &steps[..]) {
            (Some((Place::Source(written), _)), _) => (written, Recipe::Written),
            // This is the module of aliases that dune writes for a library.
            (_, [step]) if file.ends_with("-gen") && step.action.head() == "write-file" => {
                let text = step.action.arguments().last().and_then(|text| text.atom());
                (
                    file.to_owned(),
                    Recipe::Text(text.unwrap_or_default().to_owned()),
                )
            }
            _ => {
                self.to_build.insert(file.to_owned());
                let path = file.to_owned();
                (
                    file.to_owned(),
                    Recipe::Built {
                        path,
                        inputs: self.grammars_of(&first),
                    },
                )
            }
        };
        Source {
            compiled_as: (name != file && !has_directive).then(|| file.to_owned()),
            ..Source::new(name, recipe)
        }
    }

    /// The lexers and the grammars of the user's that a file is generated from.
    fn grammars_of(&self, file: &str) -> Vec<String> {
        let inputs = self
            .rules
            .maker(file)
            .map_or(Vec::new(), |rule| rule.dependencies());
        let written = |input: &String| match self.rules.copied_from(&self.original(input))? {
            (Place::Source(written), _) => Some(written),
            _ => None,
        };
        inputs
            .iter()
            .filter(|input| has_extension(input, &["mll", "mly"]))
            .filter_map(written)
            .collect()
    }

    /// Adds to a module what the compiler read to make one of its compiled files.
    fn add_compiled(
        &mut self,
        module: &mut Module,
        compiled: &str,
        sees: &mut BTreeSet<PathBuf>,
    ) -> Read<()> {
        let (call, _) = self.call_that_makes(compiled)?;
        let Some(file) = call.files.last() else {
            return Err(Failure::Other(format!(
                "dune makes {compiled} from no source"
            )));
        };
        let part = if call.is_interface {
            &mut module.interface
        } else {
            &mut module.implementation
        };
        if part.is_some() {
            return Ok(());
        }
        *part = Some(self.source(file));
        if call.flags.preprocessor.is_some() || !call.flags.rewriters.is_empty() {
            // The compiler itself would run these commands, which may be programs of the workspace.
            let needed = self
                .rules
                .maker(compiled)
                .map_or(Vec::new(), |rule| rule.dependencies());
            self.to_build.extend(
                needed
                    .into_iter()
                    .filter(|file| !has_extension(file, &["cmx", "cmo"])),
            );
        }
        sees.extend(call.folders.iter().map(PathBuf::from));
        module.flags.get_or_insert(call.flags);
        Ok(())
    }

    /// The part that is made of these compiled units, in this order.
    fn own_part(&mut self, name: &str, kind: Kind, objects: &[&String]) -> Read<Part> {
        let (mut folders, mut sees) = (BTreeSet::new(), BTreeSet::new());
        let mut modules = Vec::new();
        for object in objects {
            let mut module = Module::of_unit(&module_name(file_name(object)));
            self.add_compiled(&mut module, object, &mut sees)?;
            modules.push(module);
            // Interfaces are compiled into `byte`, beside the folder that has the objects.
            folders.extend(
                [object.as_str(), &self.original(object)]
                    .map(|file| folder_of(file).with_file_name("byte")),
            );
        }
        let interfaces = folders
            .iter()
            .filter_map(|folder| self.interfaces.get(folder))
            .flatten();
        for interface in interfaces.copied().collect::<Vec<_>>() {
            if !self
                .call_that_makes(interface)
                .is_ok_and(|(call, _)| call.is_interface)
            {
                continue;
            }
            let unit = module_name(file_name(interface));
            let known = modules
                .iter()
                .position(|module| module.unit.as_deref() == Some(&unit));
            let module = match known {
                Some(index) => &mut modules[index],
                // An interface with no implementation is not linked, so its place in the order does not matter.
                None => modules.insert_mut(0, Module::of_unit(&unit)),
            };
            self.add_compiled(module, interface, &mut sees)?;
        }
        if kind == Kind::Executable {
            drop_unlinked_aliases(&mut modules);
        }
        let library = Library {
            name: name.to_owned(),
            kind,
            modules,
            ..Library::default()
        };
        Ok(Part::Own {
            library: Box::new(library),
            folders,
            sees,
        })
    }

    /// The C code that an executable is linked with. `flags` are all that its link and its libraries give the C linker.
    fn c_code(&self, executable: &str, link: &CompilerCall, mut flags: Vec<String>) -> OwnCode {
        let needs = |file: &str, extension| {
            let mut all = self
                .rules
                .maker(file)
                .map_or(Vec::new(), |rule| rule.dependencies());
            all.retain(|file| has_extension(file, &[extension]) && !Path::new(file).is_absolute());
            all
        };
        let mut code = OwnCode::default();
        code.objects.extend(
            link.files
                .iter()
                .filter(|file| has_extension(file, &["o"]))
                .cloned(),
        );
        for archive in needs(executable, "a") {
            let is_of_ocaml = self
                .rules
                .maker(&format!("{}.cmxa", archive.trim_end_matches(".a")))
                .is_some();
            let Some(name) = file_name(&archive)
                .strip_prefix("lib")
                .filter(|_| !is_of_ocaml)
            else {
                continue;
            };
            flags.retain(|flag| flag.strip_prefix("-l") != name.strip_suffix(".a"));
            match needs(&archive, "o") {
                objects if objects.is_empty() => code.archives.push(archive),
                objects => code.objects.extend(objects),
            }
        }
        // A shared library cannot be linked as a static program is.
        flags.retain(|flag| flag != "-static");
        OwnCode { flags, ..code }
    }

    /// The plan for an executable, if one of its own units or libraries has the file `main`.
    pub fn plan(&mut self, executable: &str, main: &str) -> Read<Option<Plan>> {
        let (link, is_native) = self.call_that_makes(executable)?;
        let is_object =
            |file: &&String| has_extension(file, &["cmx", "cmo"]) && !Path::new(file).is_absolute();
        let stem = |file: &str| {
            file_name(file)
                .split('.')
                .next()
                .unwrap_or_default()
                .to_owned()
        };
        let mut parts = Vec::new();
        let mut linker_flags = link.linker_flags.clone();
        for archive in link
            .files
            .iter()
            .filter(|file| has_extension(file, &["cmxa", "cma"]))
        {
            match Place::of(Path::new(BUILD_FOLDER), archive) {
                Place::External(installed) => parts.push(Part::Installed(installed)),
                _ => {
                    let (call, _) = self.call_that_makes(archive)?;
                    linker_flags.extend(call.linker_flags);
                    let objects: Vec<_> = call.files.iter().filter(is_object).collect();
                    let part =
                        parts.push_mut(self.own_part(&stem(archive), Kind::Library, &objects)?);
                    if let Part::Own { library, .. } = part {
                        library.flags.links_all = call.flags.links_all;
                        library.flags.refused = call.flags.refused;
                    }
                }
            }
        }
        let c_code = self.c_code(executable, &link, linker_flags);
        let objects: Vec<_> = link.files.iter().filter(is_object).collect();
        if let Part::Own { library, .. } =
            parts.push_mut(self.own_part(&stem(executable), Kind::Executable, &objects)?)
        {
            library.flags.refused = link.flags.refused;
        }

        let is_main = |module: &Module| {
            let compiled_as = module
                .implementation
                .as_ref()
                .and_then(|source| source.compiled_as.as_deref());
            module.is_written_in(main) || compiled_as == Some(main)
        };
        let found = parts
            .iter()
            .enumerate()
            .rev()
            .find_map(|(index, part)| match part {
                Part::Own { library, .. } => {
                    let position = library.modules.iter().rposition(is_main)?;
                    let starts_there =
                        library.kind == Kind::Executable && position + 1 == library.modules.len();
                    Some(((index, position), starts_there))
                }
                Part::Installed(_) => None,
            });
        Ok(found.map(|(entry, starts_there)| Plan {
            parts,
            entry,
            executable: starts_there.then(|| executable.to_owned()),
            is_native,
            links_all: link.flags.links_all,
            c_code,
            test: None,
        }))
    }
}
