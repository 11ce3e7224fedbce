//! Opening programs and recordings, opening them again, and saving them.

use super::archive;
use super::command::{Command, Location};
use super::languages::Lang;
use super::recording::{Blob, Recording};
use super::session::{Error, Outcome, Session, wrong, wrong_with};
use super::stops::Trigger;
use super::world::{RealDisk, World};
use super::{Debugger, Observer, Options};
use crate::language::Opening;
use crate::source::{Diagnostic, File, Origin, ReadError, Sources, grouped, read_file};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

/// What is to be debugged.
#[derive(Clone, Debug, Default)]
pub enum Program {
    /// Only what is typed.
    #[default]
    None,
    /// A source file or a recording.
    File(PathBuf),
    /// Source text, with a file name that tells its language.
    Text(String, Vec<u8>),
}

pub struct Opened {
    pub session: Box<dyn Session>,
    pub lang: Lang,
    /// The name and the text of the main file.
    pub main: Option<(String, Blob)>,
}

fn language_of(path: &Path, options: &Options, bytes: &[u8]) -> Outcome<Lang> {
    let script = bytes.starts_with(b"#!").then_some(Lang::default());
    options
        .lang
        .filter(|_| Lang::of_file(path).is_none())
        .or(Lang::of_file(path))
        .or(script)
        .map_or_else(
            || {
                wrong_with(
                    format!("cannot tell the language of {}", path.display()),
                    "cekr opens .ml, .lz and .cekr files and the folders of projects; or choose with --lang",
                )
            },
            Ok,
        )
}

/// Whether a path is a project's folder or an executable that is built from one, and not a file to read.
fn names_project(path: &Path) -> bool {
    path.is_dir()
        || path
            .extension()
            .is_some_and(|extension| extension == "exe" || extension == "bc")
}

fn only_entry_point(path: &Path, options: &Options) -> Result<PathBuf, Diagnostic> {
    const MOST_LISTED: usize = 20;
    let mut found = Program::File(path.to_owned()).entry_points(options)?;
    let folder = path.display();
    match found.len() {
        0 => Err(Diagnostic::new(format!(
            "{folder} is a folder with no program or test in it"
        ))
        .help("name a file to open")),
        1 => Ok(found.remove(0)),
        count => {
            let listed: Vec<String> = found
                .iter()
                .take(MOST_LISTED)
                .map(|each| each.display().to_string())
                .collect();
            let rest = if count > MOST_LISTED { ", …" } else { "" };
            Err(
                Diagnostic::new(format!("{folder} has {count} programs and tests"))
                    .help(format!("name one: {}{rest}", listed.join(", "))),
            )
        }
    }
}

impl Program {
    /// The main files that a project's folder has. A file has none but itself.
    pub fn entry_points(&self, options: &Options) -> Result<Vec<PathBuf>, Diagnostic> {
        match self {
            Program::File(path) if names_project(path) => {
                super::languages::entry_points(&RealDisk::new(options.console.clone()), path)
            }
            _ => Ok(Vec::new()),
        }
    }
}

pub fn open(program: &Program, options: &Options, observer: &mut dyn Observer) -> Outcome<Opened> {
    let main = match program {
        Program::File(path)
            if archive::is_recording(path)
                || path
                    .extension()
                    .is_some_and(|it| it.eq_ignore_ascii_case("cekr")) =>
        {
            return open_recording(path, options, observer);
        }
        Program::File(path) if names_project(path) => {
            return open(
                &Program::File(only_entry_point(path, options)?),
                options,
                observer,
            );
        }
        Program::File(path)
            if super::languages::is_generated(&RealDisk::new(options.console.clone()), path) =>
        {
            Some((path.to_string_lossy().into_owned(), Blob::default()))
        }
        Program::File(path) => Some((
            path.to_string_lossy().into_owned(),
            Blob(read_file(path).map_err(Diagnostic::from)?),
        )),
        Program::Text(name, text) => Some((name.clone(), Blob(text.clone()))),
        Program::None => None,
    };
    let lang = main
        .as_ref()
        .map_or(Ok(options.lang.unwrap_or_default()), |(name, text)| {
            language_of(name.as_ref(), options, &text.0)
        })?;
    let name = main.as_ref().map_or("cekr", |(name, _)| name);
    let arguments = std::iter::once(name.into())
        .chain(options.arguments.iter().cloned().map(OsStringExt::into_vec));
    Ok(start(
        lang,
        main.clone(),
        new_world(arguments.collect(), options)?,
        options,
    )?)
}

fn new_world(arguments: Vec<Vec<u8>>, options: &Options) -> Outcome<World> {
    let open = |path: &PathBuf| {
        let file = if path.is_dir() {
            Err(std::io::ErrorKind::IsADirectory.into())
        } else {
            std::fs::File::open(path)
        };
        file.map_err(|error| Diagnostic::from(ReadError::new(path, error)))
    };
    let inherited = || {
        rustix::io::dup(std::io::stdin())
            .ok()
            .filter(|_| options.is_batch)
            .map(std::fs::File::from)
    };
    let mut world = World::new(
        arguments,
        options
            .input
            .as_ref()
            .map(open)
            .transpose()?
            .or_else(inherited),
        options.console.clone(),
    );
    world.output.take_if(|_| options.is_batch);
    world.opening = Opening::Fresh {
        folders: options.folders.clone(),
        packages: options.packages.clone(),
    };
    Ok(world)
}

fn start(
    lang: Lang,
    main: Option<(String, Blob)>,
    world: World,
    options: &Options,
) -> Result<Opened, Diagnostic> {
    let mut settings = options.settings.clone();
    settings.node_size = settings
        .node_size
        .or((lang.is_for_learning() && !options.is_batch).then_some(1));
    let file = main
        .clone()
        .map(|(name, text)| File::new(name, Origin::Program, text.0));
    let mut session = lang.load(file, world, settings)?;
    (session.notes_mut().page, session.notes_mut().row_parts) = options.pages;
    Ok(Opened {
        session,
        lang,
        main,
    })
}

fn open_recording(path: &Path, options: &Options, observer: &mut dyn Observer) -> Outcome<Opened> {
    let refuse = |cause: &dyn std::fmt::Display| {
        Diagnostic::new(format!("cannot open {}: {cause}", path.display()))
    };
    let file =
        std::fs::File::open(path).map_err(|error| Diagnostic::from(ReadError::new(path, error)))?;
    let (recording, log) = archive::read(file).map_err(|error| refuse(&error))?;
    let mut world = new_world(
        recording
            .arguments
            .iter()
            .map(|argument| argument.0.clone())
            .collect(),
        options,
    )?;
    world.sources = recording
        .sources
        .iter()
        .map(|(path, text)| (path.clone(), text.0.clone()))
        .collect();
    world.log = log;
    world.guarded = true;
    world.opening = recording
        .project
        .clone()
        .map_or(Opening::RecordedVersion1, Opening::Recorded);
    // Under `run` the output is the whole point.
    world.shown = if options.is_batch {
        0
    } else {
        recording.printed
    };
    let mut opened = start(
        recording.language.parse()?,
        recording.main.clone(),
        world,
        options,
    )?;
    match opened.session.resume(&recording, observer) {
        Err(Error::Wrong(diagnostic)) => Err(refuse(&diagnostic.message).into()),
        resumed => resumed.map(|()| opened),
    }
}

/// Where a line has gone in an edit: to the nearest line with the same text, or else nowhere else.
fn follow_line(name: &str, line: u32, before: &Sources, after: &Sources) -> Option<u32> {
    fn named<'a>(sources: &'a Sources, name: &str) -> Option<&'a File> {
        sources
            .files()
            .map(|(_, file)| file)
            .rfind(|file| file.name == name)
    }
    let (old, new) = (named(before, name)?, named(after, name)?);
    let text = &old.bytes[old.line_range(line)];
    let reach = old.line_count().abs_diff(new.line_count());
    let near = (line.saturating_sub(reach).max(1)..=new.line_count().min(line + reach))
        .filter(|&each| new.bytes[new.line_range(each)] == *text);
    near.min_by_key(|each| each.abs_diff(line))
}

impl Debugger {
    pub(super) fn load(
        &mut self,
        program: Program,
        observer: &mut dyn Observer,
    ) -> Outcome<Opened> {
        let settings = self.opened.session.settings().clone();
        // A node size that the language chose must not follow the user to another language.
        let node_size = if self.opened.lang.is_for_learning() {
            self.options.settings.node_size
        } else {
            settings.node_size
        };
        self.options.settings = settings;
        self.options.settings.node_size = node_size;
        let opened = open(&program, &self.options, observer)?;
        self.program = program;
        Ok(std::mem::replace(&mut self.opened, opened))
    }

    /// Starts the run afresh under other settings. It reads the log of the run so far, and has no effects.
    pub(crate) fn rerun(&mut self, settings: crate::engine::Settings) -> Result<(), Diagnostic> {
        let mut old = self.opened.session.world().borrow_mut();
        let mut world = World::new(old.arguments.clone(), None, self.options.console.clone());
        (world.log, world.sources) = (
            std::mem::take(&mut old.log),
            std::mem::take(&mut old.sources),
        );
        world.guarded = true;
        world.shown = u64::MAX;
        world.output = None;
        world.opening = Opening::Recorded(self.opened.session.project().unwrap_or_default());
        drop(old);
        self.options.settings = settings;
        start(
            self.opened.lang,
            self.opened.main.clone(),
            world,
            &self.options,
        )
        .map(|opened| self.opened = opened)
    }

    /// Gives a note for each breakpoint that could not be kept.
    pub(super) fn reload(&mut self, observer: &mut dyn Observer) -> Outcome<Vec<String>> {
        if matches!(self.program, Program::None) {
            return wrong_with("no file is loaded", "`load FILE` opens one");
        }
        let old = self.load(self.program.clone(), observer)?.session;
        let (session, mut notes) = (&mut self.opened.session, Vec::new());
        session.notes_mut().breakpoints.clear();
        for (name, stepping) in old.notes().stepping.iter().cloned() {
            notes.extend(
                session
                    .execute(Command::Stepping(name, stepping), observer)
                    .error
                    .map(|error| error.message),
            );
        }
        for breakpoint in old.notes().breakpoints.iter().cloned() {
            let command = match breakpoint.trigger {
                Trigger::At {
                    mut location,
                    condition,
                } => {
                    if let Location::Line {
                        file: Some(file),
                        line,
                    } = &mut location
                    {
                        *line = follow_line(file, *line, old.sources(), session.sources())
                            .unwrap_or(*line);
                    }
                    Command::Break(location, condition)
                }
                Trigger::Catch(name) => Command::Catch(name),
                Trigger::Watch(watched) => Command::Watch(watched.text),
            };
            session.notes_mut().last_breakpoint = breakpoint.number - 1;
            let refused = session.execute(command, observer).error;
            notes.extend(refused.map(|error| {
                format!(
                    "breakpoint {} is gone: {}",
                    breakpoint.number, error.message
                )
            }));
        }
        session.notes_mut().last_breakpoint = old.notes().last_breakpoint;
        session.notes_mut().displays = old.notes().displays.clone();
        Ok(notes)
    }

    /// Refuses to replace a file that is not a recording, unless the user agrees.
    pub(crate) fn check_save(path: &Path, observer: &mut dyn Observer) -> Result<(), Diagnostic> {
        let (name, is_other) = (
            path.display(),
            path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0)
                && !archive::is_recording(path),
        );
        if is_other && !observer.confirm(&format!("{name} is not a recording. Replace it?")) {
            return Err(Diagnostic::new(format!(
                "{name} is not a recording, so it is left as it is"
            ))
            .help("choose another name, or remove it first"));
        }
        Ok(())
    }

    pub(super) fn save(&mut self, path: &Path, observer: &mut dyn Observer) -> Outcome<String> {
        Debugger::check_save(path, observer)?;
        let Opened {
            session,
            lang,
            main,
        } = &mut self.opened;
        let mut recording = Recording {
            language: lang.name().into(),
            main: main.clone(),
            project: session.project(),
            ..Recording::default()
        };
        session.record(&mut recording, observer)?;
        let mut world = session.world().borrow_mut();
        recording.sources = world
            .sources
            .iter()
            .map(|(path, text)| (path.clone(), Blob(text.clone())))
            .collect();
        recording.arguments = world.arguments.iter().cloned().map(Blob).collect();
        (recording.printed, recording.log_bytes) = (world.shown, world.log.len());
        match archive::write(path, &recording, &mut world.log) {
            Ok(()) => Ok(format!(
                "saved {} ({} bytes)",
                path.display(),
                grouped(path.metadata().map_or(0, |it| it.len()))
            )),
            Err(error) => wrong(format!("cannot save {}: {error}", path.display())),
        }
    }
}
