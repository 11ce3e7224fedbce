//! A timeline's requests about files, carried out in its overlay.

use super::originals::Original;
use super::overlay::{Failure, Kind, Overlay, Partial};
use crate::debugger::world::calls::{self};
use crate::debugger::world::channel::Channel;
use crate::debugger::world::system::System;
use crate::debugger::world::wait::Wait;
use crate::language::{Answer, Call, Concern, OpenFlags, Request};
use rustix::fs::Access;
use rustix::io::Errno;
use std::collections::BTreeMap;
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Using these changes nothing outside the program.
const HARMLESS_DEVICES: [&str; 5] = [
    "/dev/null",
    "/dev/zero",
    "/dev/full",
    "/dev/random",
    "/dev/urandom",
];

/// Whether a request is new, or is made again to bring the overlay to the timeline's moment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    First,
    /// The request has succeeded before, so what it needed was there.
    Again,
}

/// A channel that reads an original. If the timeline changes that file, the channel must move to the copy.
struct OriginalReader {
    path: PathBuf,
    /// While the past is gone through, the file is not opened, and only this is kept.
    unopened_at: Option<u64>,
}

pub struct Files {
    pub overlay: Overlay,
    readers: BTreeMap<i64, OriginalReader>,
}

/// Why a request about files has no answer from the overlay.
enum Refusal {
    Path(Failure),
    Wait(Wait),
}

impl<Cause: Into<Failure>> From<Cause> for Refusal {
    fn from(cause: Cause) -> Refusal {
        Refusal::Path(cause.into())
    }
}

fn refused<T>(errno: Errno) -> Result<T, Refusal> {
    Err(Failure::Refused(errno).into())
}

pub fn file_of(system: &System, channel: i64) -> Option<Metadata> {
    system
        .channels
        .get(&channel)?
        .shareable_file()?
        .metadata()
        .ok()
}

fn open_at(system: &mut System, channel: i64, path: &Path, position: u64) -> io::Result<()> {
    let mut opened = Channel::new(Some(File::open(path)?));
    if position > 0 {
        opened.seek(position)?;
    }
    system.channels.insert(channel, opened);
    Ok(())
}

fn unknown_contents(verb: &str) -> Wait {
    Wait::Impossible(format!(
        "{verb} a file whose contents at this moment were not kept: it is too large, a child process wrote it, or the recording has only part of it"
    ))
}

/// Makes a request of the system about other paths than the program gave, and words an error with the program's own.
fn perform_at(
    system: &mut System,
    request: Request<'_>,
    places: &[PathBuf],
    fresh: i64,
) -> Result<Answer, Refusal> {
    let mut texts: Vec<&[u8]> = places
        .iter()
        .map(|place| place.as_os_str().as_bytes())
        .collect();
    if request.call == Call::SymbolicLink {
        texts.insert(0, request.texts()[0]);
    } else if request.call == Call::SetTimes {
        texts.push(request.texts()[1]);
    }
    let text = &texts.join(&0);
    let answer = system.perform(Request { text, ..request }, fresh, &mut ());
    Ok(match answer.map_err(Refusal::Wait)? {
        Answer::Error(mut error) if error.message.starts_with(text) => {
            error
                .message
                .splice(..text.len(), request.text.iter().copied());
            Answer::Error(error)
        }
        answer => answer,
    })
}

impl Files {
    pub fn new(overlay: Overlay) -> Files {
        Files {
            overlay,
            readers: BTreeMap::new(),
        }
    }

    /// Carries out a request that names paths.
    pub fn on_paths(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        fresh: i64,
        pass: Pass,
    ) -> Result<Answer, Wait> {
        match self.attempt(system, request, fresh, pass) {
            Ok(answer) => Ok(answer),
            Err(Refusal::Path(Failure::Refused(_))) if request.call == Call::Exists => {
                Ok(Answer::Number(0))
            }
            Err(Refusal::Path(Failure::Refused(errno))) => Ok(calls::failure(request, errno)),
            Err(Refusal::Path(Failure::Unknown)) => {
                Err(Wait::UnknownFile(calls::describe(request)))
            }
            Err(Refusal::Path(Failure::Broken(error))) => Err(error.into()),
            Err(Refusal::Wait(wait)) => Err(wait),
        }
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        fresh: i64,
        pass: Pass,
    ) -> Result<Answer, Refusal> {
        let operands = calls::paths(request);
        let mut paths = Vec::new();
        for operand in &operands {
            if operand.path.as_os_str().is_empty()
                || operand.path.as_os_str().as_bytes().contains(&0)
            {
                return refused(Errno::NOENT);
            }
            let path = system.folder.join(operand.path);
            let is_known = pass == Pass::Again;
            paths.push(
                self.overlay
                    .resolve(&path, operand.follows_link, is_known)?,
            );
        }
        let path = paths[0].clone();
        match (request.call, self.overlay.kind(&path)?) {
            (Call::Open, Kind::Special)
                if HARMLESS_DEVICES.iter().any(|each| path == Path::new(each)) =>
            {
                perform_at(system, request, &paths, fresh)
            }
            (Call::Open, Kind::Special) => {
                Err(Refusal::Wait(Wait::Departure(calls::describe(request))))
            }
            _ if operands[0].is_changed => self.change(system, request, &paths, fresh, pass),
            (Call::Open, _) if pass == Pass::Again && self.overlay.copy_of(&path).is_none() => {
                let unopened_at = Some(0);
                self.readers
                    .insert(fresh, OriginalReader { path, unopened_at });
                Ok(Answer::Number(fresh))
            }
            (Call::ChangeFolder, kind) if kind == Kind::Folder || pass == Pass::Again => {
                system.folder = path;
                Ok(Answer::Number(0))
            }
            (_, Kind::Absent) => refused(Errno::NOENT),
            (_, Kind::Unknown) => Err(Failure::Unknown.into()),
            (Call::Open, _) => {
                let place = self.place_to_read(&path)?;
                let answer = perform_at(system, request, std::slice::from_ref(&place), fresh)?;
                if place == path && answer == Answer::Number(fresh) {
                    let unopened_at = None;
                    self.readers
                        .insert(fresh, OriginalReader { path, unopened_at });
                }
                Ok(answer)
            }
            (_, kind) => self.ask(system, request, &path, kind),
        }
    }

    /// The real file, if that is the original, and otherwise a copy.
    fn place_to_read(&mut self, path: &Path) -> io::Result<PathBuf> {
        let copy = self.overlay.copy_of(path);
        let is_real = matches!(self.overlay.original(path), Original::Real(_));
        if is_real && copy.is_none_or(|(_, found)| found.is_dir() && path.is_dir()) {
            return Ok(path.to_owned());
        }
        self.overlay.copy_up(path, true)?;
        self.overlay.make_place(path)
    }

    /// Answers a question about a path that exists.
    fn ask(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        path: &Path,
        kind: Kind,
    ) -> Result<Answer, Refusal> {
        debug_assert!(
            request.call.row().concern == Concern::Question || request.call == Call::ChangeFolder
        );
        match request.call {
            Call::Exists => return Ok(Answer::Number(1)),
            Call::IsFolder => return Ok(Answer::Number((kind == Kind::Folder).into())),
            Call::RealPath => return Ok(Answer::Text(path.as_os_str().as_bytes().into())),
            Call::ListFolder | Call::ChangeFolder if kind != Kind::Folder => {
                return refused(Errno::NOTDIR);
            }
            Call::ListFolder => {
                let names = self.overlay.list(path)?;
                let names: Vec<&[u8]> = names.iter().map(|name| name.as_bytes()).collect();
                return Ok(Answer::Text(names.join(&b'/')));
            }
            _ => {}
        }
        let is_own = self.overlay.copy_of(path).is_some() && !self.overlay.unchanged.contains(path);
        let place = match self.overlay.original(path) {
            _ if is_own => self.place_to_read(path)?,
            Original::Seen(seen)
                if let Some(answer) = seen.answer(request.call, request.number)? =>
            {
                return Ok(answer);
            }
            Original::Seen(_) if self.overlay.originals.may_guess => path.to_owned(),
            Original::Seen(_) | Original::Folder => return Err(Failure::Unknown.into()),
            _ => self.place_to_read(path)?,
        };
        let copy = self.overlay.copy_of(path);
        let partial = copy.and_then(|(_, found)| self.overlay.partial.get(&found.ino()).copied());
        if is_own && request.call != Call::Access && partial.is_some_and(|it| !it.has_length) {
            return Err(Refusal::Wait(unknown_contents("ask for the size of")));
        }
        perform_at(system, request, &[place], 0)
    }

    /// Refuses a change that the real file system would, and that a copy in the user's own folder would allow.
    fn check_permission(
        &self,
        request: Request<'_>,
        path: &Path,
        kind: &Kind,
    ) -> Result<(), Refusal> {
        let guarded = match (request.call, kind) {
            (Call::Open, Kind::File) if self.overlay.copy_of(path).is_none() => path,
            (Call::Open, Kind::File | Kind::Folder) | (Call::ChangeMode | Call::SetTimes, _) => {
                return Ok(());
            }
            (Call::MakeFolder, kind) if *kind != Kind::Absent => return Ok(()),
            _ => path.parent().unwrap_or(path),
        };
        let is_real = matches!(self.overlay.original(guarded), Original::Real(_));
        match rustix::fs::access(guarded, Access::WRITE_OK) {
            Err(errno) if is_real => refused(errno),
            _ => Ok(()),
        }
    }

    fn change(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        paths: &[PathBuf],
        fresh: i64,
        pass: Pass,
    ) -> Result<Answer, Refusal> {
        let has = |flags| request.flags().contains(flags);
        let mut places = Vec::new();
        for (index, path) in paths.iter().enumerate() {
            let kind = self.overlay.kind(path)?;
            let is_replaced = index == 1 || has(OpenFlags::CREATE | OpenFlags::TRUNCATE);
            let must_be_new = has(OpenFlags::CREATE | OpenFlags::EXCLUSIVE)
                || matches!(request.call, Call::MakeFolder | Call::SymbolicLink)
                || (request.call == Call::Link && index == 1);
            let may_be_new = is_replaced || must_be_new || has(OpenFlags::CREATE);
            if pass == Pass::First {
                self.check_permission(request, path, &kind)?;
                let must_be_empty = request.call == Call::RemoveFolder || index == 1;
                if must_be_empty && kind == Kind::Folder && !self.overlay.list(path)?.is_empty() {
                    return refused(Errno::NOTEMPTY);
                }
            }
            let is_new = match kind {
                _ if must_be_new && pass == Pass::Again => true,
                Kind::Absent => may_be_new || pass == Pass::First,
                Kind::Unknown if is_replaced || must_be_new => true,
                // Appending needs nothing of what was there.
                Kind::Unknown
                    if pass == Pass::First && !has(OpenFlags::CREATE | OpenFlags::APPEND) =>
                {
                    return Err(Failure::Unknown.into());
                }
                _ => false,
            };
            if is_new {
                self.overlay.hide(path);
            } else if request.call == Call::Rename && index == 0 {
                self.copy_tree(system, path, pass)?;
            } else {
                let is_dropped = is_replaced || request.call == Call::Remove;
                self.copy_up(system, path, !is_dropped)?;
            }
            places.push((self.overlay.make_place(path)?, is_new));
        }
        let is_new = places[0].1;
        let places: Vec<_> = places.into_iter().map(|(place, _)| place).collect();
        let answer = perform_at(system, request, &places, fresh)?;
        if let Answer::Error(_) = answer {
            return Ok(answer);
        }
        for path in paths {
            self.overlay.unchanged.remove(path);
        }
        if matches!(
            request.call,
            Call::Remove | Call::RemoveFolder | Call::Rename
        ) {
            paths.iter().for_each(|path| self.overlay.hide(path));
        }
        let is_emptied =
            has(OpenFlags::TRUNCATE) && (has(OpenFlags::WRITE) || has(OpenFlags::APPEND));
        if let Some(file) = file_of(system, fresh)
            && request.call == Call::Open
            && (is_new || is_emptied)
        {
            self.overlay.partial.remove(&file.ino());
        }
        Ok(answer)
    }

    fn copy_tree(&mut self, system: &mut System, top: &Path, pass: Pass) -> Result<(), Refusal> {
        let mut left = vec![top.to_owned()];
        while let Some(path) = left.pop() {
            if self.overlay.kind(&path)? == Kind::Folder {
                match self.overlay.list(&path) {
                    Ok(names) => left.extend(names.iter().map(|name| path.join(name))),
                    Err(Failure::Unknown) if pass == Pass::Again => {}
                    Err(failure) => return Err(failure.into()),
                }
            }
            self.copy_up(system, &path, true)?;
        }
        Ok(())
    }

    fn copy_up(
        &mut self,
        system: &mut System,
        path: &Path,
        needs_contents: bool,
    ) -> io::Result<()> {
        let is_read = self.readers.values().any(|reader| reader.path == path);
        self.overlay.copy_up(path, needs_contents || is_read)?;
        let place = self.overlay.make_place(path)?;
        let moved = self.readers.extract_if(.., |_, reader| reader.path == path);
        for (channel, reader) in moved.collect::<Vec<_>>() {
            let position = match reader.unopened_at {
                Some(position) => position,
                None => system.channel(channel)?.position()?,
            };
            open_at(system, channel, &place, position)?;
        }
        Ok(())
    }

    /// Keeps the position of a channel that the past has opened, without opening it. Tells whether that was all that
    /// the request needed.
    pub fn note_unopened(&mut self, request: Request<'_>, bytes_read: Option<u64>) -> bool {
        let reader = self.readers.get_mut(&request.channel);
        let Some(position) = reader.and_then(|reader| reader.unopened_at.as_mut()) else {
            return false;
        };
        match request.call {
            Call::Duplicate => return false,
            Call::Seek => *position = request.number as u64,
            Call::Close => drop(self.readers.remove(&request.channel)),
            _ => *position += bytes_read.unwrap_or(0),
        }
        true
    }

    /// Opens the originals that the past has left open. Gives the channels of those that are no longer known.
    pub fn open_unopened(&mut self, system: &mut System) -> io::Result<Vec<i64>> {
        let mut lost = Vec::new();
        for (channel, mut reader) in std::mem::take(&mut self.readers) {
            if let Some(position) = reader.unopened_at.take() {
                if !matches!(self.overlay.kind(&reader.path)?, Kind::File | Kind::Folder) {
                    lost.push(channel);
                    continue;
                }
                let place = self.place_to_read(&reader.path)?;
                open_at(system, channel, &place, position)?;
                if place != reader.path {
                    continue;
                }
            }
            self.readers.insert(channel, reader);
        }
        Ok(lost)
    }

    /// Notes that a child process, which the timeline does not run, has written to a channel's file.
    pub fn note_written_by_child(&mut self, file: &Metadata) {
        self.overlay.partial.insert(file.ino(), Partial::default());
    }

    /// Carries out a request about an open channel, unless its answer depends on contents that are not known.
    pub fn on_channel(
        &mut self,
        system: &mut System,
        request: Request<'_>,
        perform: impl FnOnce(&mut System) -> Result<Answer, Wait>,
    ) -> Result<Answer, Wait> {
        if request.call == Call::Close {
            self.readers.remove(&request.channel);
        }
        let inode = (!self.overlay.partial.is_empty())
            .then(|| file_of(system, request.channel))
            .flatten()
            .filter(|file| file.is_file() && !self.readers.contains_key(&request.channel))
            .map(|file| file.ino());
        let Some((inode, &partial)) =
            inode.and_then(|inode| Some((inode, self.overlay.partial.get(&inode)?)))
        else {
            return perform(system);
        };
        match request.call {
            Call::Length | Call::ChannelStatus if !partial.has_length => {
                Err(unknown_contents("ask for the size of"))
            }
            Call::Truncate if request.number as u64 <= partial.known => {
                self.overlay.partial.remove(&inode);
                perform(system)
            }
            Call::Read | Call::ReadLine => {
                let start = system.channel(request.channel)?.position()?;
                if start >= partial.known {
                    return Err(unknown_contents("read"));
                }
                let answer = perform(system)?;
                let channel = system.channel(request.channel)?;
                let end = channel.position()?;
                match answer {
                    // A read may give less than it was asked for.
                    Answer::Text(mut text) if request.call == Call::Read && end > partial.known => {
                        channel.seek(partial.known)?;
                        text.truncate((partial.known - start) as usize);
                        Ok(Answer::Text(text))
                    }
                    Answer::Text(line)
                        if request.call == Call::ReadLine
                            && start + line.len() as u64 >= partial.known =>
                    {
                        channel.seek(start)?;
                        Err(unknown_contents("read"))
                    }
                    answer => Ok(answer),
                }
            }
            _ => perform(system),
        }
    }
}
