//! Writing a session to a `.cekr` file, and opening one.

use super::{Opened, Options, new_world};
use crate::debugger::interface::{Observer, Result, file_error, is_halt, refused};
use crate::debugger::recordings::{Blob, Recording, archive};
use crate::language::Opening;
use crate::source::{ReadError, grouped};
use std::path::Path;

pub(super) fn open(path: &Path, options: &Options, observer: &mut dyn Observer) -> Result<Opened> {
    let cannot_open =
        |cause: String| file_error(format!("cannot open {}: {cause}", path.display()));
    let file = std::fs::File::open(path).map_err(|error| ReadError::new(path, error))?;
    let (recording, log) = archive::read(file).map_err(|error| cannot_open(error.to_string()))?;

    let arguments = recording
        .arguments
        .iter()
        .map(|argument| argument.0.clone());
    let mut world = new_world(arguments.collect(), options)?;
    let sources = recording.sources.iter();
    world.sources = sources
        .map(|(name, text)| (name.clone(), text.0.clone()))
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

    let mut opened = Opened::start(
        recording.language.parse()?,
        recording.main.clone(),
        world,
        options,
    )?;
    match opened.session.resume(&recording, observer) {
        Ok(()) => Ok(opened),
        Err(error) if is_halt(&error) => Err(error),
        Err(error) => Err(cannot_open(error.message)),
    }
}

/// Refuses to replace a file that is not a recording, unless the user agrees.
pub fn check_target(path: &Path, observer: &mut dyn Observer) -> Result {
    let name = path.display();
    let has_contents = path
        .metadata()
        .is_ok_and(|file| file.is_file() && file.len() > 0);
    if has_contents
        && !archive::is_recording(path)
        && !observer.confirm(&format!("{name} is not a recording. Replace it?"))
    {
        let message = format!("{name} is not a recording, so it is left as it is");
        return Err(refused(message).help("choose another name, or remove it first"));
    }
    Ok(())
}

/// Gives what to tell the user.
pub fn save(opened: &mut Opened, path: &Path, observer: &mut dyn Observer) -> Result<String> {
    check_target(path, observer)?;
    let mut recording = Recording {
        language: opened.lang.name().into(),
        main: opened.main.clone(),
        project: opened.session.project(),
        ..Recording::default()
    };
    opened.session.record(&mut recording, observer)?;

    let mut world = opened.session.world().borrow_mut();
    let sources = world.sources.iter();
    recording.sources = sources
        .map(|(name, text)| (name.clone(), Blob(text.clone())))
        .collect();
    recording.arguments = world.arguments.iter().cloned().map(Blob).collect();
    recording.printed = world.shown;
    recording.log_bytes = world.log.len();

    let name = path.display();
    archive::write(path, &recording, &mut world.log)
        .map_err(|error| file_error(format!("cannot save {name}: {error}")))?;
    let bytes = path.metadata().map_or(0, |file| file.len());
    Ok(format!("saved {name} ({} bytes)", grouped(bytes)))
}
