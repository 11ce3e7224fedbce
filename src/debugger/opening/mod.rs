//! From a file, a folder or a recording to a session, and from a session to a recording or a reloaded program.
//! Whatever fails here leaves the session that there was.

pub mod diff;
mod dormant;
mod languages;
mod options;
mod program;
mod programs;
pub mod reload;
pub mod saving;

pub use languages::Lang;
pub use options::Options;
pub use program::Program;
pub use programs::Programs;

use super::interface::{Observer, Result, TimelineRow, file_error};
use super::recordings::Blob;
use super::session::Session;
use super::world::{Effects, World};
use crate::engine::Settings;
use crate::language::{Choices, Opening};
use crate::source::{File, Origin, ReadError};
use program::Contents;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::rc::Rc;

pub struct Opened {
    pub session: Box<dyn Session>,
    /// What the user named. The programs that `reload` makes of it share this.
    pub program: Rc<Program>,
    pub lang: Lang,
    /// The name and the text of the main file.
    main: Option<(String, Blob)>,
}

/// A source file gives one program, and a recording all that it holds.
pub fn open(program: Program, options: &Options, observer: &mut dyn Observer) -> Result<Programs> {
    let program = &Rc::new(program);
    let mut rest: Vec<Vec<u8>> = options
        .arguments
        .iter()
        .cloned()
        .map(OsStringExt::into_vec)
        .collect();
    let mut contents = program.contents(options)?;
    let mut working_copy = None;
    let (lang, main) = loop {
        match contents {
            Contents::Recording(path) => return saving::open(&path, program, options, observer),
            Contents::Nothing => break (options.lang.unwrap_or_default(), None),
            Contents::Source { name, text, lang } => break (lang, Some((name, Blob(text)))),
            Contents::Started(started, arguments, copy) => {
                contents = *started;
                rest = arguments;
                working_copy = Some(copy);
            }
        }
    };
    let name = main.as_ref().map_or("cekr", |(name, _)| name);
    let mut world = new_world(std::iter::once(name.into()).chain(rest).collect(), options)?;
    if let Some(copy) = working_copy {
        world.effects.start_in_copy(&copy).map_err(file_error)?;
    }
    let opened = Opened::start(program, lang, main, world, options)?;
    Ok(Programs::new(opened, Vec::new()))
}

impl Opened {
    fn start(
        program: &Rc<Program>,
        lang: Lang,
        main: Option<(String, Blob)>,
        world: World,
        options: &Options,
    ) -> Result<Opened> {
        let mut settings = options.settings.clone();
        if lang.is_for_learning() && !options.is_batch {
            settings.node_size.get_or_insert(1);
        }
        let file = main
            .clone()
            .map(|(name, text)| File::new(name, Origin::Program, text.0));
        let mut session = lang.load(file, world, settings)?;
        session.state_mut().page_size = options.page_size;
        if !options.is_batch {
            session.install_marked_printers();
        }
        Ok(Opened {
            session,
            program: program.clone(),
            lang,
            main,
        })
    }

    fn rows(&self, is_current: bool) -> Vec<TimelineRow> {
        self.session.state().timelines.rows(is_current).collect()
    }

    /// The name of the main file.
    pub fn name(&self) -> Option<&str> {
        self.main.as_ref().map(|(name, _)| name.as_str())
    }

    /// Whether the user is watching the machine and its nodes, which then must not change unasked.
    pub fn is_experiment(&self) -> bool {
        let settings = self.session.settings();
        self.lang.is_for_learning() || settings.max_nodes.is_some() || settings.node_size.is_some()
    }

    /// The settings that the next program is to have, given those that this one was opened with.
    pub fn settings_to_pass_on(&self, original: &Settings) -> Settings {
        let mut settings = self.session.settings().clone();
        // A node size that the language chose must not follow the user to another language.
        if self.lang.is_for_learning() {
            settings.node_size = original.node_size;
        }
        settings
    }

    /// Opens the run again from its start. The new run replays this one's log, and has no effects.
    pub fn rerun(&self, options: &Options) -> Result<Opened> {
        let mut old = self.session.world().borrow_mut();
        let mut effects = old.effects.twin();
        effects.output = None;
        let mut world = World::new(old.arguments.clone(), effects, options.console.clone());
        world.sources = std::mem::take(&mut old.sources);
        world.opening = Opening::Recorded(self.session.project().unwrap_or_default());
        Opened::start(&self.program, self.lang, self.main.clone(), world, options)
    }
}

fn open_file(path: &Path) -> Result<std::fs::File> {
    let file = if path.is_dir() {
        Err(std::io::ErrorKind::IsADirectory.into())
    } else {
        std::fs::File::open(path)
    };
    Ok(file.map_err(|error| ReadError::new(path, error))?)
}

fn new_effects(options: &Options) -> Result<Effects> {
    let input = match &options.input {
        Some(path) => Some(open_file(path)?),
        None if options.is_batch => rustix::io::dup(std::io::stdin()).ok().map(Into::into),
        None => None,
    };
    let mut effects = Effects::new(input, options.allowance.clone());
    effects.add_variables(&options.environment);
    effects.keeps_only_for_saving = options.is_batch;
    if options.is_batch && !options.is_recorded {
        effects.output = None;
    }
    Ok(effects)
}

fn new_world(arguments: Vec<Vec<u8>>, options: &Options) -> Result<World> {
    let mut world = World::new(arguments, new_effects(options)?, options.console.clone());
    world.opening = Opening::Fresh(Choices {
        folders: options.folders.clone(),
        packages: options.packages.clone(),
        version: options.ocaml,
        has_built_in_library: options.built_in_library,
        stack_limit: options.stack_limit,
        seed: options.settings.seed,
        is_guided: options.is_guided,
    });
    Ok(world)
}
