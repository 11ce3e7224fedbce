//! Comparing the files that two timelines have written. The real files cannot tell, since later runs have overwritten
//! them, so each timeline's are made again in an overlay.

use super::overlay::Kind;
use super::{Pace, Private};
use crate::debugger::world::beginning::Beginning;
use crate::debugger::world::kept::History;
use crate::debugger::world::wait::Wait;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A file that two timelines leave in different states.
pub struct FileDifference {
    /// From the folder that the program started in, if it is inside that.
    pub path: PathBuf,
    /// The file's contents in each timeline. `None` where there is no such file.
    pub contents: [Option<Box<dyn Read>>; 2],
}

struct Side {
    private: Private,
}

/// Tells whether the user wants the work to go on.
type Progress<'a> = dyn FnMut() -> bool + 'a;

fn until_done(
    progress: &mut Progress<'_>,
    mut work: impl FnMut() -> Result<(), Wait>,
) -> Result<(), Wait> {
    loop {
        match work() {
            Err(Wait::Stream) if progress() => {}
            done => return done,
        }
    }
}

impl Side {
    fn new(
        history: &History,
        beginning: &Rc<Beginning>,
        progress: &mut Progress<'_>,
    ) -> Result<Side, Wait> {
        let mut private = Private::new(history, beginning, u64::MAX);
        let mut system = beginning.private_system();
        private.forgets_at_children = false;
        until_done(progress, || private.catch_up(&mut system, &mut ()))?;
        let originals = &mut private.files.overlay.originals;
        until_done(progress, || originals.survey(&mut Pace::default()))?;
        system.flush();
        Ok(Side { private })
    }

    /// Each reload of a test has another copy of its folder, so paths are compared from there.
    fn name(&self, path: &Path) -> PathBuf {
        let inside = path.strip_prefix(&self.private.beginning.folder);
        inside.unwrap_or(path).to_owned()
    }

    fn changed_names(&self) -> impl Iterator<Item = PathBuf> {
        let overlay = &self.private.files.overlay;
        let copies = overlay.copies().map(|(path, ..)| path);
        let changed = copies.filter(|path| !overlay.unchanged.contains(path));
        let all = changed.chain(overlay.removed.iter().cloned());
        all.map(|path| self.name(&path))
    }

    /// What a path holds, as text. One that is not known holds nothing, like one that is absent.
    fn contents(&self, name: &Path) -> io::Result<Option<Box<dyn Read>>> {
        let path = self.private.beginning.folder.join(name);
        let overlay = &self.private.files.overlay;
        let text = |bytes: Vec<u8>| Some(Box::new(io::Cursor::new(bytes)) as Box<dyn Read>);
        Ok(match (overlay.kind(&path)?, overlay.copy_of(&path)) {
            (Kind::Absent | Kind::Unknown | Kind::Special, _) => None,
            (Kind::Folder, _) => text("‹a folder›".into()),
            (Kind::Link(target), _) => text(target.into_os_string().into_vec()),
            (Kind::File, Some((place, _))) => Some(Box::new(File::open(place)?)),
            (Kind::File, None) => text("‹the file as it was before the run›".into()),
        })
    }

    /// Whether a path is a folder that the overlay has only because the way to some file leads through it.
    fn is_only_a_way(&self, name: &Path, other: &Side) -> io::Result<bool> {
        let kinds = [self, other].map(|side| {
            let path = side.private.beginning.folder.join(name);
            side.private.files.overlay.kind(&path)
        });
        let is_around_start = self.private.beginning.folder.starts_with(name) && name.is_absolute();
        let [own, others] = kinds;
        Ok(own? == Kind::Folder && (is_around_start || others? == Kind::Unknown))
    }
}

fn are_same(
    contents: [Option<Box<dyn Read>>; 2],
    progress: &mut Progress<'_>,
) -> Result<bool, Wait> {
    const PIECE: u64 = 256 << 10;
    let [Some(mut here), Some(mut there)] = contents else {
        return Ok(contents.iter().all(Option::is_none));
    };
    let mut pieces = [Vec::new(), Vec::new()];
    while progress() {
        for (reader, piece) in [&mut here, &mut there].into_iter().zip(&mut pieces) {
            piece.clear();
            reader.take(PIECE).read_to_end(piece)?;
        }
        if pieces[0] != pieces[1] || pieces[0].is_empty() {
            return Ok(pieces[0] == pieces[1]);
        }
    }
    Err(Wait::Stream)
}

/// Of the files that two histories leave different, the first by name. [`Wait::Stream`] means that it was cancelled.
pub fn first_different_file(
    runs: [(&History, &Rc<Beginning>); 2],
    progress: &mut Progress<'_>,
) -> Result<Option<FileDifference>, Wait> {
    let [(here, here_began), (there, there_began)] = runs;
    let sides = [
        Side::new(here, here_began, progress)?,
        Side::new(there, there_began, progress)?,
    ];
    let contents =
        |name: &Path| -> io::Result<_> { Ok([sides[0].contents(name)?, sides[1].contents(name)?]) };
    let mut first: Option<PathBuf> = None;
    for (side, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
        for name in side.changed_names() {
            if first.as_ref().is_none_or(|first| name < *first)
                && !side.is_only_a_way(&name, other)?
                && !are_same(contents(&name)?, progress)?
            {
                first = Some(name);
            }
        }
    }
    let difference = first.map(|path| {
        let contents = contents(&path)?;
        Ok(FileDifference { path, contents })
    });
    difference.transpose()
}
