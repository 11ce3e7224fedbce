//! Writing a session to a `.cekr` file, and opening one.

use super::dormant::Dormant;
use super::{Opened, Options, Program, Programs, new_effects};
use crate::debugger::interface::{Observer, Result, file_error, is_halt, refused};
use crate::debugger::recordings::archive::Archive;
use crate::debugger::recordings::{Blob, Recording, archive};
use crate::debugger::session::{Past, Pasts};
use crate::debugger::world::{Effects, Replacement, Spill, World};
use crate::language::Opening;
use crate::source::{Diagnostic, ReadError, grouped};
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

pub(super) fn open(
    path: &Path,
    program: &Rc<Program>,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Programs> {
    let cannot_open =
        |cause: String| file_error(format!("cannot open {}: {cause}", path.display()));
    let file = std::fs::File::open(path).map_err(|error| ReadError::new(path, error))?;
    let Archive {
        recording,
        logs,
        checkpoints,
    } = archive::read(file).map_err(|error| cannot_open(error.to_string()))?;
    let mut pasts: Pasts = logs
        .into_iter()
        .map(|(number, log)| (number, Past::Log(log)))
        .collect();

    let mut resume = |recording: &Recording, checkpoints: Option<Spill>| {
        let log = match pasts.remove(&recording.original.number) {
            Some(Past::Log(log)) => log,
            _ => Spill::default(),
        };
        let mut effects = new_effects(options)?;
        let folder = recording.folder.as_ref();
        effects.replay_recording(
            log,
            folder.map(|folder| OsStr::from_bytes(&folder.0).into()),
        );
        effects.has_lost_folder = recording.ran_in_copy;
        // What has been printed once is not shown again, except under `run`, where the output is the whole point.
        effects.is_silent = !options.is_batch;
        let mut opened = compile(recording, effects, program, options)?;
        if let Some(section) = checkpoints.filter(|_| !options.is_batch) {
            let imported = opened.session.import_checkpoints(section);
            imported.map_err(|error| cannot_open(error.to_string()))?;
        }
        // A recording was made without a question, so none is asked or taken as answered while it is replayed.
        let effects_were_on = options.allowance.has_effects_on.replace(false);
        let resumed = opened.session.resume(recording, &mut pasts, observer);
        options.allowance.has_effects_on.set(effects_were_on);
        resumed.map_err(|error| {
            if is_halt(&error) {
                error
            } else {
                cannot_open(error.message)
            }
        })?;
        let original = recording.original.number;
        opened
            .session
            .each_effects(&mut |number, effects| effects.is_silent = number != original);
        Ok::<_, Diagnostic>(opened)
    };
    let mut dormant = Vec::new();
    for (other, _) in &recording.other_programs {
        dormant.push(Dormant::of(&mut resume(other, None)?)?);
    }
    Ok(Programs::new(resume(&recording, checkpoints)?, dormant))
}

/// Compiles a recording's sources, and gives a session at tock 0.
pub(super) fn compile(
    recording: &Recording,
    effects: Effects,
    program: &Rc<Program>,
    options: &Options,
) -> Result<Opened> {
    let arguments = recording
        .arguments
        .iter()
        .map(|argument| argument.0.clone());
    let mut world = World::new(arguments.collect(), effects, options.console.clone());
    let sources = recording.sources.iter();
    world.sources = sources
        .map(|(name, text)| (name.clone(), text.0.clone()))
        .collect();
    world.opening = recording
        .project
        .clone()
        .map_or(Opening::RecordedVersion1, Opening::Recorded);
    let lang = recording.language.parse()?;
    Opened::start(program, lang, recording.main.clone(), world, options)
}

/// Refuses a place where no recording can be written, and a file that is not a recording unless the user agrees.
pub fn check_target(path: &Path, observer: &mut dyn Observer) -> Result {
    let name = path.display();
    Replacement::of(path).map_err(|error| file_error(format!("cannot save {name}: {error}")))?;
    let has_contents = path.metadata().is_ok_and(|file| file.len() > 0);
    if has_contents
        && !archive::is_recording(path)
        && !observer.confirm(&format!("{name} is not a recording. Replace it?"))
    {
        let message = format!("{name} is not a recording, so it is left as it is");
        return Err(refused(message).help("choose another name, or remove it first"));
    }
    Ok(())
}

/// A recording without its logs, whose moments hold only for this version of cekr.
pub(super) fn describe(opened: &mut Opened) -> Recording {
    let mut recording = Recording {
        language: opened.lang.name().into(),
        main: opened.main.clone(),
        project: opened.session.project(),
        has_timeline_logs: true,
        ..Recording::default()
    };
    opened.session.describe(&mut recording);
    let world = opened.session.world().borrow();
    let sources = world.sources.iter();
    recording.sources = sources
        .map(|(name, text)| (name.clone(), Blob(text.clone())))
        .collect();
    let beginning = &world.effects.beginning;
    recording.folder = Some(Blob(beginning.folder.as_os_str().as_bytes().into()));
    recording.ran_in_copy = beginning.copy.is_some() || world.effects.has_lost_folder;
    recording.arguments = world.arguments.iter().cloned().map(Blob).collect();
    recording
}

/// Saves the current program with those that it was before or after a `reload`. Gives what to tell the user.
pub fn save(
    programs: &mut Programs,
    path: &Path,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<String> {
    check_target(path, observer)?;
    let name = path.display();
    let opened = &mut programs.current;
    let mut recording = describe(opened);
    // Checkpoints only save time, so a recording is written without them if they cannot be made.
    let checkpoints = opened
        .session
        .export_checkpoints(&recording)
        .unwrap_or(None);
    recording.has_checkpoints = checkpoints.is_some();
    let mut logs = opened.session.anchor(&mut recording, observer)?;
    let mut saved: BTreeSet<u32> = recording.numbers().collect();
    for number in programs.related_numbers() {
        if !saved.contains(&number) {
            programs.find(number, options, observer)?;
            let other = programs.with_other(|_, other| {
                let mut recording = describe(other);
                logs.extend(other.session.anchor(&mut recording, observer)?);
                Ok::<_, Diagnostic>(recording)
            })?;
            saved.extend(other.numbers());
            recording.other_programs.push((other, Blob::default()));
        }
    }
    recording.logs = logs
        .iter()
        .map(|log| (log.number, log.history.len() - log.from))
        .collect();
    let write_logs = |mut writer: &mut dyn std::io::Write| {
        logs.iter()
            .try_for_each(|log| log.history.copy_log(log.from, &mut writer))
    };
    archive::write(path, &recording, checkpoints, write_logs)
        .map_err(|error| file_error(format!("cannot save {name}: {error}")))?;
    let bytes = path.metadata().map_or(0, |file| file.len());
    Ok(format!("saved {name} ({} bytes)", grouped(bytes)))
}
